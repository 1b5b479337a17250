//! What the checker learns about a lock and passes on to the later stages of the compiler.

use crate::lang::source::Span;
use crate::vocabulary::Word;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The results of checking a lock. A variable is identified by the span of the name in its declaration.
#[derive(Debug, Default)]
pub struct CheckResults {
    /// The type of every constant, variable and parameter, and of the result of each function that has one.
    pub types: FxHashMap<Span, Type>,
    /// The operations and the uses of names whose values are pairs.
    pub pairs: FxHashSet<Span>,
    /// The sources of the values that each variable can hold.
    pub stored: Sources,
    /// The named constants that each variable is compared with. `nil` counts as one.
    pub compared: Sources,
    /// The first `fence` statement of the lock's files.
    pub first_fence: Option<Span>,
    /// The variables that some `load_linked` or `store_conditional` accesses.
    pub linkable: FxHashSet<Span>,
    /// The variables that are declared with `let` in the doorway and are used after it.
    pub outlast_doorway: FxHashSet<Span>,
    /// The labels that an invariant tests with `at`, although no process can ever be at them.
    pub labels_without_moves: Vec<Span>,
    pub has_choices: bool,
    /// Whether the lock reads `aborting`.
    pub is_abortable: bool,
    /// Whether the lock has an `abort` statement.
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

/// Something that holds a value: one component of a variable, a constant, a function's result or a quantifier's result.
/// The span is that of the declared name, or of the quantifier's body.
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

/// An expression that creates a value, rather than copying one from elsewhere.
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

/// What is known about a computed value, which is neither a literal nor a named constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ValueRange {
    /// The value is a process number, from 0 to N - 1.
    Process,
    NonNegative,
    Any,
}
