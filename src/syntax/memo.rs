//! Remembers the last few results of a dear function. Rule sets name the same few Unicode sets over
//! and over.

use std::sync::{Mutex, PoisonError};

const MOST: usize = 16;

pub struct Memo<K, V>(Mutex<Vec<(K, V)>>);

impl<K: PartialEq, V: Clone> Memo<K, V> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn get(&self, key: K, work_out: impl FnOnce(&K) -> V) -> V {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = known().iter().find(|(other, _)| *other == key) {
            return value.clone();
        }
        let (value, mut known) = (work_out(&key), known());
        known.truncate(MOST - 1);
        known.insert(0, (key, value.clone()));
        value
    }
}
