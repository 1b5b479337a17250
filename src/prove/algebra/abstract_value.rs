//! The set of values that a cell or a register may hold, and the widening that makes a growing set converge.

use super::{Algebra, Term, ValueSet};
use crate::lang::BinaryOp;

type SetOperation = fn(&Algebra, &ValueSet, &ValueSet) -> ValueSet;

/// The values that a cell or a register may hold. Each half of a pair has a set of its own, which is more precise.
#[derive(Clone)]
pub enum AbstractValue {
    /// Integers, booleans, or pairs in their packed form as single words.
    Words(ValueSet),
    Pairs([ValueSet; 2]),
}

impl AbstractValue {
    pub fn nothing() -> AbstractValue {
        AbstractValue::Words(ValueSet::default())
    }

    pub fn anything() -> AbstractValue {
        AbstractValue::Words(ValueSet::any())
    }

    pub fn map(&self, function: impl Fn(&ValueSet) -> ValueSet) -> AbstractValue {
        match self {
            AbstractValue::Words(words) => AbstractValue::Words(function(words)),
            AbstractValue::Pairs(halves) => AbstractValue::Pairs(halves.each_ref().map(function)),
        }
    }

    /// Applies `function` to the sets of `self` and `other`. If either holds pairs, it is applied to each half.
    fn combine(&self, other: &AbstractValue, algebra: &Algebra, function: SetOperation) -> AbstractValue {
        if let (AbstractValue::Words(ours), AbstractValue::Words(theirs)) = (self, other) {
            return AbstractValue::Words(function(algebra, ours, theirs));
        }
        let (ours, theirs) = (self.halves(algebra), other.halves(algebra));
        AbstractValue::Pairs([0, 1].map(|half| function(algebra, &ours[half], &theirs[half])))
    }

    pub fn union(&self, other: &AbstractValue, algebra: &Algebra) -> AbstractValue {
        self.combine(other, algebra, Algebra::union)
    }

    pub fn is_within(&self, outer: &AbstractValue, algebra: &Algebra) -> bool {
        match (self, outer) {
            (AbstractValue::Words(ours), AbstractValue::Words(theirs)) => algebra.is_subset(ours, theirs),
            (_, AbstractValue::Words(theirs)) => algebra.is_subset(&ValueSet::any(), theirs),
            (_, AbstractValue::Pairs(theirs)) => {
                self.halves(algebra).iter().zip(theirs).all(|(ours, theirs)| algebra.is_subset(ours, theirs))
            }
        }
    }

    pub fn may_overlap(&self, other: &AbstractValue, algebra: &Algebra) -> bool {
        match self.combine(other, algebra, Algebra::intersection) {
            AbstractValue::Words(words) => !words.is_empty(),
            AbstractValue::Pairs(halves) => !halves.iter().any(ValueSet::is_empty),
        }
    }

    /// Returns the possible first halves and the possible second halves, unpacking words if necessary.
    fn halves(&self, algebra: &Algebra) -> [ValueSet; 2] {
        let words = match self {
            AbstractValue::Pairs(halves) => return halves.clone(),
            AbstractValue::Words(words) => words,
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

/// An abstract value that only grows. It stops changing after a few additions, so a fixpoint iteration terminates.
#[derive(Clone)]
pub struct Widening {
    values: AbstractValue,
    changes: u32,
}

impl Widening {
    /// This many changes are plain unions. Later changes widen the value.
    const EXACT_CHANGES: u32 = 3;
    /// After this many changes, the value becomes the set of all values.
    const MOST_CHANGES: u32 = 8;

    pub fn new(values: AbstractValue) -> Widening {
        Widening { values, changes: 0 }
    }

    pub fn values(&self) -> &AbstractValue {
        &self.values
    }

    /// Whether the value has been widened, and so may hold much that was never added.
    pub fn has_widened(&self) -> bool {
        self.changes > Self::EXACT_CHANGES
    }

    /// Makes the value include `more`, and returns whether it changed.
    pub fn add(&mut self, more: &AbstractValue, algebra: &Algebra) -> bool {
        if more.is_within(&self.values, algebra) {
            return false;
        }
        self.changes += 1;
        self.values = match self.changes {
            ..=Self::EXACT_CHANGES => self.values.union(more, algebra),
            Self::MOST_CHANGES.. => AbstractValue::anything(),
            _ => self.values.combine(more, algebra, Algebra::widened),
        };
        true
    }
}
