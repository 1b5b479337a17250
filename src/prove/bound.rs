//! The result of a proof: a number of RMRs or of stalls that may depend on N.

use super::algebra::{Algebra, Atom, Growth, SizeRange, Term};
use crate::lang::BinaryOp;
use std::fmt;

/// An upper bound on the RMRs, or on the stalls, of one passage: a number, or a formula in N.
///
/// It is displayed as an expression of the lock language, such as `10 * log2_ceil(N)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound(Term);

impl Bound {
    /// Wraps `term`, which must mention no variable but N.
    pub(super) fn new(term: Term) -> Bound {
        Bound(term)
    }

    pub(crate) fn of_number(cost: u64) -> Bound {
        Bound(Term::number(cost.into()))
    }

    /// Returns `constant + per_rival * (N - 1)`.
    pub(super) fn linear(constant: u64, per_rival: u64) -> Bound {
        Bound(Term::atom(Atom::ProcessCount).plus(-1).times(per_rival.into()).plus(constant.into()))
    }

    pub(super) fn plus(&self, other: &Bound) -> Bound {
        Bound(&self.0 + &other.0)
    }

    /// Returns `self * (N - 1)`, or `None` if the formula would be too long.
    pub(crate) fn for_each_rival(&self) -> Option<Bound> {
        Some(&self.0 * &Bound::linear(0, 1).0).filter(Term::is_definite).map(Bound)
    }

    /// Returns the value of the bound with `n` processes, or `None` if that does not fit 64 bits.
    ///
    /// The value is meaningless at an N that the lock does not allow.
    pub fn at(&self, n: u32) -> Option<u64> {
        Algebra::new(SizeRange::ALL).value_at(&self.0, n)?.max(0).try_into().ok()
    }

    /// Returns the value of the bound, if the bound does not mention N.
    pub fn as_number(&self) -> Option<u64> {
        self.0.as_number()?.try_into().ok()
    }

    /// Returns an upper limit on how fast the bound grows with N.
    pub(crate) fn growth(&self) -> Growth {
        self.0.growth()
    }

    /// Returns the greatest value at any N up to `largest`, or `None` if that does not fit 64 bits.
    pub(crate) fn greatest_up_to(&self, largest: u32) -> Option<u64> {
        (1..=largest).try_fold(0, |greatest: u64, n| Some(greatest.max(self.at(n)?)))
    }

    /// Returns a bound that is at least `self` at every N, and at least `other` at N = `n`. Returns `None` if the
    /// formula would be too long.
    pub(crate) fn raised_to(&self, other: &Bound, n: u32) -> Option<Bound> {
        let algebra = Algebra::new(SizeRange::ALL);
        let needed = algebra.value_at(&other.0, n)?;
        if algebra.value_at(&self.0, n).is_some_and(|present| present >= needed) {
            return Some(self.clone());
        }
        Some(algebra.apply(BinaryOp::Max, &self.0, &Term::number(needed))).filter(Term::is_definite).map(Bound)
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}
