//! A cache bounded by the memory that its entries keep.

use std::cell::{Cell, RefCell};

use hashlink::LruCache;

/// The map's own memory for an entry, with room for the allocator's.
const ENTRY_OVERHEAD: usize = 128;

pub(crate) struct Cache<V> {
    entries: RefCell<LruCache<Box<str>, (V, usize)>>,
    used: Cell<usize>,
    budget: usize,
}

impl<V: Clone> Cache<V> {
    pub(crate) fn with_budget(bytes: usize) -> Self {
        Self { entries: RefCell::new(LruCache::new_unbounded()), used: Cell::new(0), budget: bytes }
    }

    pub(crate) fn get(&self, key: &str) -> Option<V> {
        self.entries.borrow_mut().get(key).map(|(value, _)| value.clone())
    }

    /// Makes room by dropping the entries that have gone unused for longest.
    pub(crate) fn insert(&self, key: &str, value: V, bytes: usize) {
        let weight = key.len() + bytes + ENTRY_OVERHEAD;
        let mut entries = self.entries.borrow_mut();
        let replaced = entries.insert(key.into(), (value, weight)).map_or(0, |(_, weight)| weight);
        let mut used = self.used.get() - replaced + weight;
        while used > self.budget
            && let Some((_, (_, weight))) = entries.remove_lru()
        {
            used -= weight;
        }
        self.used.set(used);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_entry_unused_for_longest_makes_room() {
        let cache = Cache::with_budget(3_000);
        cache.insert("a", 1, 1_000);
        cache.insert("b", 2, 1_000);
        cache.get("a");
        cache.insert("c", 3, 1_000);
        assert_eq!(["a", "b", "c"].map(|key| cache.get(key)), [Some(1), None, Some(3)]);
    }

    #[test]
    fn replacing_an_entry_frees_what_it_took() {
        let cache = Cache::with_budget(3_000);
        cache.insert("kept", 0, 1_000);
        (1..=50).for_each(|value| cache.insert("replaced", value, 1_000));
        assert_eq!(["kept", "replaced"].map(|key| cache.get(key)), [Some(0), Some(50)]);
    }
}
