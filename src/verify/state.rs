//! A global state as a list of small numbers.
//!
//! Each process's distinct local states are numbered as the search meets them, and so are each cell's
//! distinct values. A global state then has one *field* for each participant, and one for each cell that
//! has been accessed so far. A search keeps states [packed](super::explore::packing) into a few words.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Gives each distinct item the next number.
pub type Numbering<T> = IndexSet<T, FxBuildHasher>;

/// The number of a local state or of a value. Each initial one is 0.
pub type Ordinal = u32;

/// A position in a global state. With K participants, fields 0 to K - 1 are their local states, and the
/// cells' values start at K + 1. Field K counts the crashes so far. A move with no access reads it in place of a cell,
/// so that every move can be looked up in the same way.
pub type Field = usize;

pub trait GlobalState {
    fn get(&self, field: Field) -> Ordinal;

    /// `old` is what the field holds now.
    fn change(&mut self, field: Field, old: Ordinal, new: Ordinal);
}

/// For walks, which hold few states and cannot know how wide the fields will be. The default is the
/// initial state.
#[derive(Clone, Default)]
pub struct UnpackedState(Vec<Ordinal>);

impl UnpackedState {
    pub(super) fn copy_of(state: &impl GlobalState, field_count: usize) -> UnpackedState {
        UnpackedState((0..field_count).map(|field| state.get(field)).collect())
    }

    /// Makes room for fields that the automaton has gained.
    #[inline]
    pub(super) fn widen(&mut self, field_count: usize) {
        self.0.resize(field_count, 0);
    }

    pub fn field_count(&self) -> usize {
        self.0.len()
    }
}

impl GlobalState for UnpackedState {
    #[inline]
    fn get(&self, field: Field) -> Ordinal {
        self.0.get(field).copied().unwrap_or(0)
    }

    #[inline]
    fn change(&mut self, field: Field, _old: Ordinal, new: Ordinal) {
        self.0[field] = new;
    }
}
