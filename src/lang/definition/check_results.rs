//! What the checker finds out about a lock, for the passes after it.

use crate::lang::source::Span;
use crate::vocabulary::Word;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// A variable is known by the span of its declared name.
#[derive(Debug, Default)]
pub struct CheckResults {
    pub types: FxHashMap<Span, Type>,
    /// Where the values of each variable come from.
    pub stored: Sources,
    /// The constants, and `nil`, that each variable is compared with.
    pub compared: Sources,
    /// The first `fence` statement of the lock's files.
    pub first_fence: Option<Span>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Integer,
    Boolean,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Scalar(Scalar),
    Pair(Scalar, Scalar),
}

impl Type {
    pub const INTEGER: Type = Type::Scalar(Scalar::Integer);
    pub const BOOLEAN: Type = Type::Scalar(Scalar::Boolean);
}

/// A part of a variable, a constant or a function's result, which is known by the span of its declared name.
/// The value of a quantifier is known by the span of its body.
pub type Slot = (Span, Component);

pub type Sources = FxHashMap<Slot, BTreeSet<Source>>;

/// A whole value, or one half of a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Component {
    Whole,
    First,
    Second,
}

impl Component {
    pub const ALL: [Component; 3] = [Component::Whole, Component::First, Component::Second];
}

/// An expression that makes a value, as opposed to copying one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Nil,
    Literal(Word),
    /// A `const` or a member of an `enum`, by its position among the constants of its module.
    Constant {
        module: usize,
        index: usize,
    },
    Computed(ValueRange),
}

/// The range of a value that the text does not spell out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ValueRange {
    /// From 0 to N - 1.
    Process,
    NonNegative,
    Any,
}
