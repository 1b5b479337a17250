mod buffers;
mod generator;
mod litmus;
mod notation;
mod paper;
mod simulated;
mod symmetry;
mod unreduced;

use super::{Limit, Passages, Request, Verdict, Verification, WorstCase, verify};
use crate::input::Named;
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
    let request = Request {
        properties: Property::ALL.iter().copied().collect(),
        machines: vec![machine.rules()],
        passages: Passages::Automatic,
        max_memory: MAX_MEMORY,
        reduces: true,
        ..Request::default()
    };
    let result = verify(program, &request, &Unwatched);
    assert_eq!((result.passages, &result.fault), (None, &None));
    match result.limit {
        None => Ok(result),
        Some(Limit::Memory) => Err(TooLarge),
        Some(other) => panic!("the search stopped at the limit {other:?}"),
    }
}

/// The length of the witness of a broken invariant. `None` if they all hold, or if there is none.
fn moves_to_break_invariant(result: &Verification) -> Option<usize> {
    match &result.properties[&Property::Invariant] {
        Verdict::Violated(evidence) => Some(evidence.move_count()),
        Verdict::Holds | Verdict::NotApplicable => None,
        Verdict::Undecided => panic!("the invariants are undecided"),
    }
}

/// `None` if it is unbounded.
fn figure_of(worst_case: &WorstCase) -> Option<u64> {
    match worst_case {
        WorstCase::Exactly(most, _) => Some(*most),
        WorstCase::Unbounded(_) => None,
        WorstCase::Undecided => panic!("the worst case is undecided"),
    }
}
