//! The public enums in the result of an exhaustive search. They stay fixed while the internal ones change.

use crate::verify::{Answer, Limit};
use crate::vocabulary::Ratio;

/// What an exhaustive search says of one property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The property holds in every history within [`Exploration::passage_bound`](crate::Exploration::passage_bound).
    Holds,
    /// Some history violates the property.
    Violated,
    /// The property was not asked for, or the search stopped at a limit, a fault or a loss of mutual exclusion.
    Undecided,
    /// The property means nothing for this lock.
    NotApplicable,
}

impl Verdict {
    pub(super) fn of(answer: &Answer) -> Verdict {
        match answer {
            Answer::Holds => Verdict::Holds,
            Answer::Violated(_) => Verdict::Violated,
            Answer::NotApplicable => Verdict::NotApplicable,
            _ => Verdict::Undecided,
        }
    }
}

/// The greatest long-run ratio of the RMRs that all processes pay to the passages that they begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AmortizedCost {
    /// Some loop has exactly this ratio, and no loop has a greater one.
    Finite(Ratio),
    /// Some loop pays RMRs but begins no passage.
    Unbounded,
}

/// What cut an exhaustive search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchLimit {
    /// The budget of [`VerifyOptions::max_memory`](crate::VerifyOptions::max_memory).
    Memory,
    /// The cap on states that is set when a variable takes too many values even with passages bounded.
    States,
    /// One state is too large to search. A search is for a handful of processes.
    StateSize,
    /// The time limit of [`VerifyOptions::max_time`](crate::VerifyOptions::max_time).
    Time,
    /// A loop was found that is too long to replay.
    LoopLength,
}

impl SearchLimit {
    pub(super) fn of(limit: Limit) -> SearchLimit {
        match limit {
            Limit::Memory => SearchLimit::Memory,
            Limit::States => SearchLimit::States,
            Limit::Width => SearchLimit::StateSize,
            Limit::LoopLength => SearchLimit::LoopLength,
            // Only the command line listens for Ctrl-C.
            Limit::Time | Limit::Interrupt => SearchLimit::Time,
        }
    }
}
