//! Remembers the first results of a costly function. Rule sets name the same few Unicode sets over
//! and over.

use crate::published::Published;

/// How many results are kept. They are never freed, so later ones are worked out each time.
const MOST: usize = 48;

pub struct Memo<K, V>([Published<(K, V)>; MOST]);

impl<K: PartialEq + Send + Sync, V: Clone + Send + Sync> Memo<K, V> {
    pub const fn new() -> Self {
        Self([const { Published::new() }; MOST])
    }

    pub fn get(&self, key: &K) -> Option<V> {
        let mut known = self.0.iter().map_while(Published::get);
        known.find(|(other, _)| other == key).map(|(_, value)| value.clone())
    }

    /// Keeps the value if there is room, and hands it back.
    pub fn keep(&self, key: K, value: V) -> V {
        if let Some(free) = self.0.iter().find(|slot| slot.get().is_none()) {
            free.get_or_init(|| (key, value.clone()));
        }
        value
    }
}
