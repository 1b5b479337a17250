//! The values that a cell or a register may hold. The halves of a pair are kept apart.

use super::algebra::{Algebra, Term, ValueSet};
use crate::lang::BinaryOp;

#[derive(Clone, Debug, PartialEq)]
pub enum Contents {
    /// Integers or booleans, or pairs as the words that they are packed into.
    Words(ValueSet),
    Pairs([ValueSet; 2]),
}

impl Contents {
    pub fn nothing() -> Contents {
        Contents::Words(ValueSet::default())
    }

    pub fn anything() -> Contents {
        Contents::Words(ValueSet::any())
    }

    pub fn map(&self, function: impl Fn(&ValueSet) -> ValueSet) -> Contents {
        match self {
            Contents::Words(words) => Contents::Words(function(words)),
            Contents::Pairs(halves) => Contents::Pairs(halves.each_ref().map(function)),
        }
    }

    /// Applies `function` to the two, half by half if either is of pairs.
    pub fn combine(
        &self,
        other: &Contents,
        algebra: &Algebra,
        function: impl Fn(&Algebra, &ValueSet, &ValueSet) -> ValueSet,
    ) -> Contents {
        if let (Contents::Words(ours), Contents::Words(theirs)) = (self, other) {
            return Contents::Words(function(algebra, ours, theirs));
        }
        let (ours, theirs) = (self.halves(algebra), other.halves(algebra));
        Contents::Pairs([0, 1].map(|half| function(algebra, &ours[half], &theirs[half])))
    }

    pub fn union(&self, other: &Contents, algebra: &Algebra) -> Contents {
        self.combine(other, algebra, Algebra::union)
    }

    pub fn is_within(&self, outer: &Contents, algebra: &Algebra) -> bool {
        match (self, outer) {
            (Contents::Words(ours), Contents::Words(theirs)) => algebra.is_subset(ours, theirs),
            (_, Contents::Words(theirs)) => algebra.is_subset(&ValueSet::any(), theirs),
            (_, Contents::Pairs(theirs)) => {
                self.halves(algebra).iter().zip(theirs).all(|(ours, theirs)| algebra.is_subset(ours, theirs))
            }
        }
    }

    pub fn may_meet(&self, other: &Contents, algebra: &Algebra) -> bool {
        match self.combine(other, algebra, Algebra::intersection) {
            Contents::Words(words) => !words.is_empty(),
            Contents::Pairs(halves) => !halves.iter().any(ValueSet::is_empty),
        }
    }

    fn halves(&self, algebra: &Algebra) -> [ValueSet; 2] {
        let words = match self {
            Contents::Pairs(halves) => return halves.clone(),
            Contents::Words(words) => words,
        };
        let base = ValueSet::only(Term::number(Algebra::PAIR_BASE));
        let bias = ValueSet::only(Term::number(Algebra::PAIR_BASE / 2));
        let low_bits = algebra.apply_to_sets(BinaryOp::Modulo, words, &base);
        [
            algebra.apply_to_sets(BinaryOp::Divide, words, &base),
            algebra.apply_to_sets(BinaryOp::Subtract, &low_bits, &bias),
        ]
    }
}

/// Contents that are added to until they hold all that they must. They soon stop changing, whatever is added.
#[derive(Clone, Debug)]
pub struct Accumulated {
    contents: Contents,
    changes: u32,
}

impl Accumulated {
    /// The changes after which the contents leap ahead, and those after which they hold anything.
    const EXACT_CHANGES: u32 = 3;
    const MOST_CHANGES: u32 = 8;

    pub fn new(contents: Contents) -> Accumulated {
        Accumulated { contents, changes: 0 }
    }

    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    /// Whether they may hold much that was never added.
    pub fn has_leapt(&self) -> bool {
        self.changes > Self::EXACT_CHANGES
    }

    /// Says whether that changed them.
    pub fn add(&mut self, more: &Contents, algebra: &Algebra) -> bool {
        if more.is_within(&self.contents, algebra) {
            return false;
        }
        self.changes += 1;
        self.contents = match self.changes {
            ..=Self::EXACT_CHANGES => self.contents.union(more, algebra),
            Self::MOST_CHANGES.. => Contents::anything(),
            _ => self.contents.combine(more, algebra, Algebra::widened),
        };
        true
    }
}
