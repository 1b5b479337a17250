//! Arithmetic with N and `p` left open.
//!
//! A [`Term`] is a polynomial. An [`Algebra`] knows the range of N, and so can simplify terms and compare them.
//! A [`ValueSet`] is a few intervals whose ends are terms. The comparison is the one of symbolic range analysis:
//! put a bound in place of each atom, the most deeply nested first.
//!
//! Integers here have no limit, and every operator has a value everywhere: see [`operators`]. Wherever the
//! lock's own arithmetic does not fault, the two agree. Nothing here assumes that it does not.

mod growth;
mod interval;
mod operators;
mod order;
mod set;
mod term;
mod text;

pub use growth::Growth;
pub use interval::Interval;
pub use order::{Algebra, Sizes};
pub use set::ValueSet;
pub use term::{Atom, Integer, Summand, Term, UnknownId};

#[cfg(test)]
mod tests;
