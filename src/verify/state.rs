//! Represents a global state of a lock as a list of small numbers.
//!
//! The search numbers each process's distinct local states as it meets them, and each cell's distinct values too. A
//! global state then has one *field* for each participant, and one for each cell that has been accessed so far.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A set that numbers its items from 0, in the order in which they were first inserted.
pub type Numbering<T> = IndexSet<T, FxBuildHasher>;

/// The number of a local state or of a cell's value. The initial local state and the initial value have the number 0.
pub type Ordinal = u32;

/// An index into a global state. If K processes move, fields 0 to K - 1 hold their local states, field K counts the
/// crashes so far, and the later fields hold the cells. A move that accesses no cell reads field K instead, so that
/// every move can be looked up in the same way.
pub type Field = usize;

pub trait GlobalState {
    fn get(&self, field: Field) -> Ordinal;

    /// Sets `field` to `new`. The caller must pass the field's current contents as `old`.
    fn change(&mut self, field: Field, old: Ordinal, new: Ordinal);
}

/// A global state with a whole word for each field, which suits random walks: they hold few states, and cannot know how
/// many bits each field will need. The default is the initial state.
#[derive(Clone, Default)]
pub struct UnpackedState(Vec<Ordinal>);

impl UnpackedState {
    pub(super) fn copy_of(state: &impl GlobalState, field_count: usize) -> UnpackedState {
        UnpackedState((0..field_count).map(|field| state.get(field)).collect())
    }

    /// Makes room for the fields that the automaton has added since this state was created.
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
