//! Keeps the results of a pure computation, so that the runs of a sweep do not repeat it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The values that have been computed so far, each with its key. It suits a few keys, as it searches them in order.
pub struct Memo<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(Mutex::default())
    }
}

impl<K: PartialEq, V> Memo<K, V> {
    /// Returns the value for `key`, and calls `compute` if there is none yet. The value must depend only on the key.
    ///
    /// A thread never waits for another's result, so two threads may compute the same value. Waiting could deadlock,
    /// because the other thread may have handed part of its work to this one.
    pub fn get(&self, key: K, compute: impl FnOnce(&K) -> V) -> Arc<V> {
        if let Some((_, value)) = self.entries().iter().find(|(known, _)| *known == key) {
            return value.clone();
        }
        let value = Arc::new(compute(&key));
        self.entries().push((key, value.clone()));
        value
    }

    fn entries(&self) -> MutexGuard<'_, Vec<(K, Arc<V>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_key_is_computed_once() {
        let (memo, mut computed) = (super::Memo::default(), Vec::new());
        let doubled = [3, 4, 3].map(|key| {
            *memo.get(key, |&key| {
                computed.push(key);
                2 * key
            })
        });
        assert_eq!((doubled, computed), ([6, 8, 6], vec![3, 4]));
    }
}
