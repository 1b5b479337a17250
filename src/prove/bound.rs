//! A number of RMRs that may depend on N.

use super::algebra::{Algebra, Growth, Sizes, Term};
use crate::lang::BinaryOp;
use std::fmt;

/// An upper bound on the RMRs of one passage: a number, or a formula in N.
///
/// It is displayed as an expression of the lock language, such as `10 * log2_ceil(N)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound(Term);

impl Bound {
    /// `term` mentions nothing but N.
    pub(super) fn new(term: Term) -> Bound {
        Bound(term)
    }

    pub(crate) fn of_number(rmrs: u64) -> Bound {
        Bound(Term::number(rmrs.into()))
    }

    /// Its value with `n` processes. `None` if that does not fit 64 bits.
    ///
    /// It says nothing about a size that the lock does not allow.
    pub fn at(&self, n: u32) -> Option<u64> {
        Algebra::new(Sizes::ALL).value_at(&self.0, n)?.max(0).try_into().ok()
    }

    /// Its value, if it does not mention N.
    pub fn as_number(&self) -> Option<u64> {
        self.0.as_number()?.try_into().ok()
    }

    /// It grows no faster than this.
    pub(crate) fn growth(&self) -> Growth {
        self.0.growth()
    }

    /// Its greatest value for any N up to `largest`. `None` if that does not fit 64 bits.
    pub(crate) fn greatest_up_to(&self, largest: u32) -> Option<u64> {
        (1..=largest).try_fold(0, |greatest: u64, n| Some(greatest.max(self.at(n)?)))
    }

    /// A bound that is at least this one everywhere, and at least `other` at `n`. `None` if it would be too long.
    pub(super) fn raised_to(&self, other: &Bound, n: u32) -> Option<Bound> {
        let algebra = Algebra::new(Sizes::ALL);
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
