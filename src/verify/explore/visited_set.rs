//! The set of states that the search has visited. It stores whole states and not their hashes, so it is exact.

use super::state_packing::Key;
use prefetch_index::prefetch_index;

/// The number of parts into which the set is split by hash, so that threads can insert without locks and the set grows
/// one part at a time. The number is fixed, which keeps the order of states the same for any `--jobs`.
pub const PARTITIONS: usize = 32;

#[cfg_attr(not(debug_assertions), inline(always))]
fn hash<const W: usize>(key: &Key<W>) -> u64 {
    key.iter().fold(0, |hash: u64, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
    })
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn partition_of<const W: usize>(key: &Key<W>) -> usize {
    (hash(key) >> (u64::BITS - PARTITIONS.ilog2())) as usize
}

/// One part of the set, as a hash table with open addressing. The key of all zeros marks an empty slot. That key is the
/// initial state, which therefore always counts as visited.
pub struct Partition<const W: usize> {
    slots: Vec<Key<W>>,
    length: usize,
}

impl<const W: usize> Partition<W> {
    pub fn new() -> Self {
        Partition { slots: vec![[0; W]; 64], length: 0 }
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&self.slots[..]) as u64
    }

    /// Returns the slot at which probing starts. Slots are in the order of their hashes, so growing is sequential.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn first_slot(&self, key: &Key<W>) -> usize {
        ((u128::from(hash(key) << PARTITIONS.ilog2()) * self.slots.len() as u128) >> 64) as usize
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn insert(&mut self, key: &Key<W>) -> bool {
        let mut slot = self.first_slot(key);
        loop {
            if self.slots[slot] == *key {
                return false;
            }
            if self.slots[slot] == [0; W] {
                self.slots[slot] = *key;
                return true;
            }
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
    }

    /// Inserts `keys`, and appends each key that was new to `fresh`.
    pub fn insert_all(&mut self, keys: &[Key<W>], fresh: &mut Vec<Key<W>>) {
        const LOOKAHEAD: usize = 16;
        for (position, key) in keys.iter().enumerate() {
            if let Some(coming) = keys.get(position + LOOKAHEAD) {
                prefetch_index(&self.slots, self.first_slot(coming));
            }
            if self.insert(key) {
                fresh.push(*key);
                self.length += 1;
                if self.length * 4 > self.slots.len() * 3 {
                    self.grow();
                }
            }
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![[0; W]; self.slots.len() * 3 / 2];
        for key in std::mem::replace(&mut self.slots, larger).iter().filter(|&key| *key != [0; W]) {
            self.insert(key);
        }
    }
}
