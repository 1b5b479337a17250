//! The options with which a test chooses the size of generated locks and the language features that they use.

use strum::VariantArray;

#[derive(Clone, Copy)]
pub struct Options {
    pub size: Size,
    /// The features that the grammar may use in addition to [`Feature::Core`]. Each text uses a random subset, so that
    /// it exercises a few features heavily ("swarm testing"). This does not restrict the lines of a real algorithm.
    pub features: &'static [Feature],
}

impl Options {
    /// Returns options that allow every feature.
    pub fn of_size(size: Size) -> Options {
        Options { size, features: Feature::VARIANTS }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Feature {
    /// Reads and writes of integer variables, comparisons, and `if`. This feature is always on.
    Core,
    /// Boolean variables, and `and`, `or` and `not`.
    Booleans,
    Pairs,
    Arithmetic,
    /// Arrays, and cells that share a cache line.
    Arrays,
    /// The read-modify-write primitives.
    Primitives,
    /// Local variables: `let`, and assignment to a variable that it declared.
    Locals,
    Functions,
    ForLoops,
    /// The loops that may never end: `await`, `while`, `loop`, and a `goto` that leads back.
    Waiting,
    /// The forward jumps: `break`, `continue`, `return` from a section, and a `goto` to a later label.
    Jumps,
    /// Code that tells processes apart: `p` as a number, indices other than `p`, and homes at one fixed process. A lock
    /// without this feature may still be asymmetric, through a `for` or an array whose length is not N.
    Asymmetry,
    /// The convenience notation: `downto`, `where`, ordered pairs, `in { }`, `implies`, `enum`, records, `~` and `inf`.
    Notation,
    /// The quantifiers over a range: `forall`, `exists`, `max`, `min` and `sum`.
    Quantifiers,
    /// The `either` statement.
    Choices,
    /// The primitives `load_linked` and `store_conditional`.
    Links,
    /// Invariants, which are generated for locks but not for queues.
    Invariants,
}

/// The upper limits on the size of a generated text.
#[derive(Clone, Copy)]
pub struct Size {
    /// The most top-level statements in a section.
    pub statements: usize,
    /// The most uses of nested rules in one top-level statement.
    pub nesting: usize,
    /// The most shared variables of each type, and likewise the most private variables.
    pub variables: usize,
    /// The most edits to a real algorithm.
    pub edits: usize,
    /// The most random choices. After these, every choice picks the simplest alternative.
    pub choices: usize,
}

impl Size {
    /// Most locks of this size can be searched at N = 3 without any reduction.
    pub const TINY: Size = Size { statements: 1, nesting: 1, variables: 1, edits: 1, choices: 160 };
    /// Most locks of this size can be searched at N = 2 without any reduction.
    pub const SMALL: Size = Size { statements: 2, nesting: 2, variables: 2, edits: 2, choices: 300 };
    /// This size is for tests that compile or simulate a lock, but do not search its states.
    pub const LARGE: Size = Size { statements: 4, nesting: 6, variables: 3, edits: 5, choices: 1000 };
}
