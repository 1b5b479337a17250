//! Sorts, which say how much a view keeps of a value.

use super::{Affine, VariableId};
use crate::vocabulary::Word;

/// The offset that encodes values above the domain of a sort of names: `BEYOND + r` stands for the value that is `r`
/// above it. Every number below a domain is less than this.
pub const BEYOND: Word = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SortId(pub usize);

impl SortId {
    pub const DATA: SortId = SortId(0);
}

/// The integers from `low` to `high`, which does not depend on `p`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Domain {
    pub low: Word,
    pub high: Affine,
}

impl Domain {
    pub const PROCESSES: Domain = Domain { low: 0, high: Affine { p: 0, n: 1, constant: -1 } };

    pub fn grows_with_n(self) -> bool {
        self.high.n > 0
    }

    /// Whether `other` is a part of this domain at every N.
    pub fn contains(self, other: Domain) -> bool {
        self.low <= other.low && other.high.is_at_most(self.high)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SortKind {
    /// The values are small numbers, which a view keeps exactly.
    Data,
    /// The values in the domain are names, of which a view keeps only which are equal.
    Opaque(Domain),
    /// The values are residues in a domain that begins at 0. A view keeps their cyclic order, and which neighbours
    /// differ by exactly 1.
    Ring(Domain),
    /// All the integers are names. A view keeps their order, and which neighbours differ by exactly 1.
    Counter,
    /// The values from `low` up, to `high` if there is one, are names. A view keeps only their order.
    Ordered { low: Word, high: Option<Affine> },
}

impl SortKind {
    /// Returns the range of the names, if they are finitely many at each N.
    pub fn domain(self) -> Option<Domain> {
        match self {
            SortKind::Opaque(domain) | SortKind::Ring(domain) => Some(domain),
            SortKind::Ordered { low, high } => high.map(|high| Domain { low, high }),
            SortKind::Data | SortKind::Counter => None,
        }
    }

    /// Returns the least name, if there is one.
    pub fn low(self) -> Option<Word> {
        if let SortKind::Ordered { low, .. } = self { Some(low) } else { self.domain().map(|domain| domain.low) }
    }

    /// Whether a view keeps the order of the names, be it cyclic or linear.
    pub fn keeps_order(self) -> bool {
        !matches!(self, SortKind::Data | SortKind::Opaque(_))
    }

    pub fn is_linear(self) -> bool {
        matches!(self, SortKind::Counter | SortKind::Ordered { .. })
    }

    pub fn keeps_adjacency(self) -> bool {
        matches!(self, SortKind::Ring(_) | SortKind::Counter)
    }
}

#[derive(Clone, Debug)]
pub struct Sort {
    pub kind: SortKind,
    /// A constant variable of this sort whose value is `p + offset`, with that offset. The process that has a name in
    /// this variable is the name's owner.
    pub owner: Option<(VariableId, Word)>,
}

impl Sort {
    /// Whether every name of the sort has an owner.
    pub fn is_covered_by_owners(&self) -> bool {
        let owned = self.owner.map(|(_, offset)| Domain { low: offset, high: Affine::N.plus(offset - 1) });
        owned.zip(self.kind.domain()).is_some_and(|(owned, domain)| owned.contains(domain))
    }
}
