//! What the control plane needs from where it runs. An error is a message.

/// A name, with its new text or `None` to remove it.
pub type Write = (String, Option<String>);

/// A sorted map of texts.
pub trait Database {
    fn get(&self, name: &str) -> Result<Option<String>, String>;
    fn names(&self, prefix: &str) -> Result<Vec<String>, String>;
    /// The first `limit` names with this prefix that sort after the prefix and `after`.
    fn names_after(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<String>, String> {
        let (mut names, start) = (self.names(prefix)?, [prefix, after].concat());
        names.retain(|name| *name > start);
        names.sort_unstable();
        names.truncate(limit);
        Ok(names)
    }
    /// Stores all or none, together with when [`crate::catch_up`] is next to be called.
    fn commit(&self, writes: &[Write], alarm_ms: Option<u64>) -> Result<(), String>;
    /// Sends an event to the log and the queue.
    fn announce(&self, event: &str);
}

/// KV and a clock, beside the database.
#[expect(async_fn_in_trait, reason = "a Durable Object has one thread")]
pub trait Platform: Database {
    fn now_ms(&self) -> u64;
    /// From a source that is fit for secrets. Only API keys need it.
    fn fill_random(&self, _bytes: &mut [u8]) -> Result<(), String> {
        Err("this platform has no random numbers".into())
    }
    async fn read_kv(&self, key: &str) -> Result<Option<Vec<u8>>, String>;
    /// `None` deletes the key.
    async fn write_kv(&self, key: &str, text: Option<&str>) -> Result<(), String>;
    /// One page of keys, and the cursor of the next.
    async fn list_kv(
        &self,
        prefix: &str,
        cursor: Option<&str>,
    ) -> Result<(Vec<String>, Option<String>), String>;
}
