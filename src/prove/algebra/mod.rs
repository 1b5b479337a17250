//! Symbolic arithmetic, in which N and the process number `p` are variables.
//!
//! A [`Term`] is a polynomial. An [`Algebra`] knows the range of N, and so can simplify terms and compare them. A
//! [`ValueSet`] is a few intervals whose ends are terms. A [`ValueDomain`] adds *unknowns*, which are values that N and
//! `p` do not determine, such as the result of a read.
//!
//! Integers here have no limit, and every operator has a value everywhere: see [`operators`]. This arithmetic agrees
//! with the lock's own wherever the lock's does not fault. Nothing here assumes that the lock is free of faults.

mod abstract_value;
mod comparison;
mod display;
mod growth;
mod interval;
mod operators;
mod term;
mod unknown_values;
mod value_set;

pub use abstract_value::{AbstractValue, Widening};
pub use comparison::{Algebra, SizeRange};
pub use growth::Growth;
pub use interval::Interval;
pub use term::{Atom, Integer, Summand, Term, UnknownId};
pub use unknown_values::{Facts, Impossible, ValueDomain};
pub use value_set::ValueSet;

#[cfg(test)]
mod tests;
