//! How a test asks for larger or smaller texts, or for part of the language.

use strum::VariantArray;

#[derive(Clone, Copy)]
pub struct Options {
    pub size: Size,
    /// What the grammar may use beside [`Feature::Core`]. Each text uses a random subset, so that it
    /// has much of a few features ("swarm testing"). A real algorithm keeps its own constructs.
    pub features: &'static [Feature],
}

impl Options {
    /// With every feature.
    pub fn of_size(size: Size) -> Options {
        Options { size, features: Feature::VARIANTS }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub enum Feature {
    /// Reads and writes of integer variables, comparisons, and `if`. It is always on.
    Core,
    /// Boolean variables, and `and`, `or` and `not`.
    Booleans,
    Pairs,
    Arithmetic,
    /// And cache lines.
    Arrays,
    /// The read-modify-write primitives.
    Primitives,
    /// `let`, and assignment to its variable.
    Locals,
    Functions,
    ForLoops,
    /// The loops that may never end: `await`, `while`, `loop`, and a `goto` that leads back.
    Waiting,
    /// `break`, `continue`, `return` from a section, and a `goto` that leads forward.
    Jumps,
    /// `p` as a number, indices other than `p`, and homes at one fixed process. Leaving it out does not
    /// make a lock symmetric: a `for` or an array of another length can still tell processes apart.
    Asymmetry,
    /// `downto`, `where`, ordered pairs, `in { }`, `implies`, `enum`, records, `~` and `inf`.
    Notation,
    /// `forall`, `exists`, `max`, `min` and `sum` over a range.
    Quantifiers,
    /// `either`.
    Choices,
    /// `load_linked` and `store_conditional`.
    Links,
    /// Only locks have them.
    Invariants,
}

/// Upper limits.
#[derive(Clone, Copy)]
pub struct Size {
    /// Of the top-level statements in a section.
    pub statements: usize,
    /// Of the nested rules in one top-level statement.
    pub nesting: usize,
    /// Of the shared variables of one type, and of the private ones.
    pub variables: usize,
    /// Of the edits to a real algorithm.
    pub edits: usize,
    /// Of the random choices. Any further choice is the simplest.
    pub choices: usize,
}

impl Size {
    /// Most fit a search with no reduction at N = 3.
    pub const TINY: Size = Size { statements: 1, nesting: 1, variables: 1, edits: 1, choices: 160 };
    /// Most fit a search with no reduction at N = 2.
    pub const SMALL: Size = Size { statements: 2, nesting: 2, variables: 2, edits: 2, choices: 300 };
    /// For tests that compile or simulate, and do not search.
    pub const LARGE: Size = Size { statements: 4, nesting: 6, variables: 3, edits: 5, choices: 1000 };
}
