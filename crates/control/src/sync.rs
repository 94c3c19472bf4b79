//! Reads and writes KV, so that it comes to hold what the database says.

use crate::ledger::Ledger;
use crate::mirror::{self, KvCopy};
use crate::platform::Platform;
use crate::problem::{Kind, Problem};

/// No new KV write is begun after this, so that calls are not kept waiting.
const WRITING_TIME_MS: u64 = 5_000;

/// For the alarm: writes what is due, and sets the next alarm.
pub async fn catch_up(platform: &impl Platform) -> Result<(), Problem> {
    let mut ledger = Ledger::open(platform, platform.now_ms())?;
    let now_ms = ledger.now_ms;
    // One for each alarm, which goes off again at once for the next.
    if let Some((key, _)) = ledger.rechecks()?.into_iter().find(|(_, due)| *due <= now_ms) {
        let read = platform.read_kv(&key).await;
        ledger.now_ms = platform.now_ms();
        if let Ok(bytes) = &read {
            mirror::observe(&mut ledger, &key, bytes.as_deref())?;
        }
        mirror::rechecked(&mut ledger, &key, read.is_ok())?;
        ledger.commit()?;
    }
    write_due(platform, &mut ledger, None).await?;
    ledger.store()
}

/// Reads the keys that a call depends on, and gives KV's error, if any. While KV is down, changes go on from what
/// the database knows, and are merged when it is back.
pub(crate) async fn refresh(
    platform: &impl Platform,
    ledger: &mut Ledger<'_>,
    keys: &[&str],
) -> Result<Option<String>, Problem> {
    let mut kv_error = None;
    for key in keys {
        if kv_error.is_none() {
            kv_error = read(platform, ledger, key).await?.err();
        }
        if let Some(cause) = &kv_error
            && KvCopy::find(ledger, key)?.is_none()
        {
            return Err(Kind::Unavailable.because(format!("the KV key `{key}` cannot be read: {cause}")));
        }
    }
    Ok(kv_error)
}

/// Reads a key and takes in what it holds. The inner error is KV's.
async fn read(
    platform: &impl Platform,
    ledger: &mut Ledger<'_>,
    key: &str,
) -> Result<Result<(), String>, Problem> {
    let read = platform.read_kv(key).await;
    ledger.now_ms = platform.now_ms();
    if let Ok(bytes) = &read {
        mirror::observe(ledger, key, bytes.as_deref())?;
        ledger.commit()?;
    }
    Ok(read.map(drop))
}

pub(crate) async fn write_due(
    platform: &impl Platform,
    ledger: &mut Ledger<'_>,
    only: Option<&[String]>,
) -> Result<(), Problem> {
    let deadline = ledger.now_ms + WRITING_TIME_MS;
    for (key, due) in ledger.pending()? {
        if due <= ledger.now_ms && ledger.now_ms < deadline && only.is_none_or(|keys| keys.contains(&key)) {
            if let Err(cause) = write(platform, ledger, &key).await? {
                mirror::write_failed(ledger, &key, &cause)?;
            }
            ledger.commit()?;
        }
    }
    Ok(())
}

async fn write(
    platform: &impl Platform,
    ledger: &mut Ledger<'_>,
    key: &str,
) -> Result<Result<(), String>, Problem> {
    let was_read = read(platform, ledger, key).await?;
    if was_read.is_err() || !ledger.is_pending(key)? {
        return Ok(was_read.map_err(|cause| ["it must be read first: ", &cause].concat()));
    }
    let text = ledger.value(key)?;
    mirror::begin_write(ledger, key, text.as_deref())?;
    ledger.commit()?;
    let outcome = platform.write_kv(key, text.as_deref()).await;
    ledger.now_ms = platform.now_ms();
    if outcome.is_ok() {
        mirror::written(ledger, key, text.as_deref())?;
        // A read that shows the write confirms it.
        let _ = read(platform, ledger, key).await?;
    }
    Ok(outcome)
}
