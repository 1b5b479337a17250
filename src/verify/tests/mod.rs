mod buffers;
mod generator;
mod litmus;
mod notation;
mod paper;
mod simulated;
mod symmetry;
mod unreduced;

use super::{Answer, Limit, Query, Verification, verify};
use crate::machine::Machine;
use crate::program::Program;
use crate::spec::Property;
use crate::verify::Unwatched;

/// A few generated locks have millions of states. This stops their search within a second or so.
const MAX_MEMORY: u64 = 16 << 20;

/// A search was given up, as it had too many states for a quick test.
#[derive(Debug)]
struct TooLarge;

/// Every property and the worst case, with unlimited passages. Panics at a fault, or at a value that grows.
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

/// The length of the witness of a broken invariant. `None` if they all hold, or if there is none.
fn moves_to_break_invariant(result: &Verification) -> Option<usize> {
    match result.verdict(Property::Invariant) {
        Answer::Violated(evidence) => Some(evidence.move_count()),
        Answer::Holds | Answer::NotApplicable => None,
        other => panic!("the invariants are {}", other.name()),
    }
}

/// `None` if it is unbounded.
fn figure_of(worst_case: &Answer) -> Option<u64> {
    match worst_case {
        Answer::Exactly(most, _) => Some(*most),
        Answer::Unbounded(_) => None,
        other => panic!("the worst case is {}", other.name()),
    }
}
