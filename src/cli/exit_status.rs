//! Decides the outcome of a command whose input was valid, and gives its exit code.

use crate::claims::Verdict;
use crate::crosscheck::{ConfirmedSearch, EveryN, Finding, ProofStatus};
use crate::lang::Definition;
use crate::results::Status;
use crate::spec::Property;
use crate::verify::Topic;
use std::process::ExitCode;

/// The variants are ordered from best to worst, so the conclusion of several results is their maximum.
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

    pub fn of_claim(verdict: Verdict) -> Conclusion {
        match verdict {
            Verdict::Met | Verdict::NotRefuted => Conclusion::Holds,
            Verdict::Undecided => Conclusion::Undecided,
            Verdict::Missed => Conclusion::Violated,
        }
    }

    /// A violated property counts only if the lock claims it, or if its history violates another claim.
    pub fn of_search(search: &ConfirmedSearch, definition: &Definition) -> Conclusion {
        let result = &search.result;
        if search.witnesses.iter().any(|replayed| replayed.breaks(definition)) {
            Conclusion::Violated
        } else if !result.is_all_decided() || search.stopped_short_of_a_wrap() {
            Conclusion::Undecided
        } else {
            Conclusion::Holds
        }
    }

    /// An undecided property counts only if the lock claims it, since most locks have some that no method can prove.
    pub fn of_every_n(found: &EveryN) -> Conclusion {
        let definition = &found.setup.definition;
        let claims_every_mode = Topic::Property(Property::LockoutFreedom).is_claimed_by(definition);
        let is_open_claim = |&topic: &Topic| {
            (topic.is_claimed_by(definition) || (claims_every_mode && matches!(topic, Topic::LockoutIn(_))))
                && matches!(found.finding(topic), Finding::Undecided(_))
        };
        if found.witnesses().any(|(_, replayed)| replayed.breaks(definition)) {
            Conclusion::Violated
        } else if found.topics.iter().any(is_open_claim) || !found.disputes().is_empty() {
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
