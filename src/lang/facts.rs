//! What the checker finds out about a lock, for the passes after it.

use super::source::Span;
use super::types::DeclaredTypes;
use rustc_hash::{FxHashMap, FxHashSet};

/// A variable is known by the span of its declared name.
#[derive(Debug, Default)]
pub struct Facts {
    pub types: DeclaredTypes,
    /// The variables that hold only members of one `enum`, each with the span of its keyword.
    pub enumerated: FxHashMap<Span, Span>,
    /// The variables that a `load_linked` or a `store_conditional` names.
    pub linkable: FxHashSet<Span>,
    /// The `let`s of the doorway that are used after it.
    pub outlast_doorway: FxHashSet<Span>,
    /// The labels that an invariant asks about, but that no process can be at.
    pub labels_without_moves: Vec<Span>,
    pub has_choices: bool,
    /// It mentions `aborting`.
    pub is_abortable: bool,
    /// It has an `abort`.
    pub can_abort: bool,
}
