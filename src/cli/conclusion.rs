//! How a command that was understood came out, which decides its exit code.

use crate::claims::Judgement;
use crate::confirm::{ConfirmedSearch, ProofStatus};
use crate::results::Status;
use crate::spec::Property;
use crate::verify::Verdict;
use std::process::ExitCode;

/// A later variant outranks an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Conclusion {
    Holds,
    Undecided,
    Violated,
}

impl Conclusion {
    pub fn of_run(status: Status) -> Conclusion {
        match status {
            Status::Ok => Conclusion::Holds,
            Status::Budget => Conclusion::Undecided,
            Status::Violation | Status::Deadlock | Status::Fault => Conclusion::Violated,
        }
    }

    pub fn of_claim(judgement: Judgement) -> Conclusion {
        match judgement {
            Judgement::Met => Conclusion::Holds,
            Judgement::Undecided => Conclusion::Undecided,
            Judgement::Missed => Conclusion::Violated,
        }
    }

    /// A violated property counts only if it is among the lock's `claims`.
    pub fn of_search(search: &ConfirmedSearch, claims: &[Property]) -> Conclusion {
        let result = &search.result;
        let is_violated = |property| matches!(result.properties.get(property), Some(Verdict::Violated(_)));
        if result.fault.is_some() || claims.iter().any(is_violated) {
            Conclusion::Violated
        } else if !result.is_all_decided() || search.stopped_short_of_a_wrap() {
            Conclusion::Undecided
        } else {
            Conclusion::Holds
        }
    }

    pub fn of_proof(status: ProofStatus) -> Conclusion {
        match status {
            ProofStatus::Proved | ProofStatus::Unbounded => Conclusion::Holds,
            ProofStatus::Undecided => Conclusion::Undecided,
        }
    }

    pub fn exit_code(self) -> ExitCode {
        ExitCode::from(match self {
            Conclusion::Holds => 0,
            Conclusion::Violated => 1,
            Conclusion::Undecided => 3,
        })
    }
}
