//! Sorts short lists and builds ordered sets and maps, with little code to compile.
//!
//! The standard library compiles its stable sort again for each type of item and each closure, and `collect` into a
//! `BTreeSet` or a `BTreeMap` sorts too. Each copy is large, so code outside hot loops uses the functions here, which
//! share one copy.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

/// Sorts the items by their keys, and keeps the order of items whose keys are equal.
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key_of: impl FnMut(&T) -> K) {
    let keys: Vec<K> = items.iter().map(key_of).collect();
    for (position, other) in swaps_that_sort(keys.len(), &|a, b| keys[a].cmp(&keys[b])).into_iter().enumerate() {
        items.swap(position, other);
    }
}

/// Returns, for each position in rising order, the position to swap it with so that the list ends up sorted.
fn swaps_that_sort(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sources: Vec<_> = (0..length).collect();
    sources.sort_by(|&a, &b| compare(a, b));
    for position in 0..length {
        // An item that began at an earlier position has been moved since, so follow the swaps that moved it.
        while sources[position] < position {
            sources[position] = sources[sources[position]];
        }
    }
    sources
}

/// Builds a set by inserting the items one at a time.
pub fn set_of<T: Ord>(items: impl IntoIterator<Item = T>) -> BTreeSet<T> {
    let mut set = BTreeSet::new();
    set.extend(items);
    set
}

/// Builds a map by inserting the entries one at a time. If a key repeats, its last value is kept.
pub fn map_of<K: Ord, V>(entries: impl IntoIterator<Item = (K, V)>) -> BTreeMap<K, V> {
    let mut map = BTreeMap::new();
    map.extend(entries);
    map
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_short_list_is_sorted_as_the_standard_stable_sort_does() {
        for length in 0..=6 {
            for digits in 0..4_u32.pow(length) {
                let mut items: Vec<_> = (0..length).map(|place| (digits / 4_u32.pow(place) % 4, place)).collect();
                let mut expected = items.clone();
                expected.sort_by_key(|item| item.0);
                super::sort_by_key(&mut items, |item| item.0);
                assert_eq!(items, expected);
            }
        }
    }
}
