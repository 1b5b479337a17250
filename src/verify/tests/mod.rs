//! Tests of the exhaustive search, and the helpers that they share.

mod against_simulator;
mod generator_coverage;
mod litmus;
mod memory_models;
mod notation;
mod paper_invariants;
mod symmetry;
mod unreduced;

use super::{Answer, Limit, Query, Verification, verify};
use crate::machine::Machine;
use crate::program::Program;
use crate::spec::Property;
use crate::verify::Unwatched;

/// The memory limit of a search. A few generated locks have millions of states, and this stops them in about a second.
const MAX_MEMORY: u64 = 16 << 20;

/// The error of a search that had too many states for a quick test.
#[derive(Debug)]
struct TooLarge;

/// Verifies every property and the worst case, with unlimited passages. Panics at a fault, or if a value grows.
fn verify_everything(program: &Program, machine: &Machine) -> Result<Verification, TooLarge> {
    let query = Query { max_memory: Some(MAX_MEMORY), ..Query::usual(vec![machine.clone()]) };
    let result = verify(program, &query, &Unwatched);
    assert_eq!((result.passages, result.has_fault()), (None, false));
    match result.limit {
        None => Ok(result),
        Some(Limit::Memory) => Err(TooLarge),
        Some(other) => panic!("the search stopped at the limit {other:?}"),
    }
}

/// Returns the length of the witness of a broken invariant, or `None` if no invariant is broken.
fn moves_to_break_invariant(result: &Verification) -> Option<usize> {
    match result.verdict(Property::Invariant) {
        Answer::Violated(evidence) => Some(evidence.move_count()),
        Answer::Holds | Answer::NotApplicable => None,
        other => panic!("the invariants are {}", other.name()),
    }
}

/// Returns the number in a worst case, or `None` if the worst case is unbounded.
fn figure_of(worst_case: &Answer) -> Option<u64> {
    match worst_case {
        Answer::Exactly(most, _) => Some(*most),
        Answer::Unbounded(_) => None,
        other => panic!("the worst case is {}", other.name()),
    }
}
