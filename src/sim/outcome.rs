//! The outcome of a run: how it ended, and the violation or fault that it found.

use super::Statistics;
use super::schedulers::Timing;
use crate::history::Shows;
use crate::program::Fault;
use crate::vocabulary::ProcessId;

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Completed,
    Found(Finding),
    /// The step budget or the time limit ran out.
    OutOfSteps,
    /// The run had no step budget, and gave up after this many steps with no change of section and no repeated state.
    NoProgress(u64),
    /// The adversary kept one passage paying RMRs until the budget ran out, but no state repeated.
    KeptPaying,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub ending: Ending,
    pub statistics: Statistics,
    pub timing: Option<Timing>,
    /// Whether the history ends in a loop in which one passage pays RMRs for ever.
    pub unbounded: bool,
}

/// A violation or a fault that a history shows.
#[derive(Clone, Debug, PartialEq, strum::Display)]
pub enum Finding {
    #[strum(to_string = "mutual_exclusion is violated: {entering} enters the CS while {inside} is in it")]
    BothInCs { inside: ProcessId, entering: ProcessId },
    #[strum(to_string = "mutual_exclusion is violated: {entering} enters the CS while what {writer} wrote there \
                         is still in its buffer")]
    UnflushedData { writer: ProcessId, entering: ProcessId },
    #[strum(to_string = "fcfs is violated: {by} enters the CS ahead of {waiter}, whose doorway ended before {by} \
                         left the NCS")]
    Overtaken { waiter: ProcessId, by: ProcessId },
    #[strum(to_string = "cs_reentry is violated: {entering} enters the CS before {crashed}, which crashed there, \
                         is back")]
    Intrusion { crashed: ProcessId, entering: ProcessId },
    #[strum(to_string = "deadlock: the processes outside the NCS can go on for ever without one changing section")]
    Deadlock,
    #[strum(to_string = "{0}")]
    Fault(Box<Fault>),
}

impl Finding {
    pub fn shows(&self) -> Shows {
        match self {
            Finding::BothInCs { .. } => Shows::TwoInCs,
            Finding::UnflushedData { .. } => Shows::UnflushedData,
            Finding::Overtaken { .. } => Shows::Overtaking,
            Finding::Intrusion { .. } => Shows::Intrusion,
            Finding::Deadlock => Shows::Deadlock,
            Finding::Fault(_) => Shows::Fault,
        }
    }
}
