//! Defines histories as lists of moves, the claims that they demonstrate, and the witness file that stores both.

mod witness;

pub use witness::{Witness, move_as_json, parse_schedule};

use crate::vocabulary::{Move, ProcessId, counted};
use serde::{Deserialize, Serialize};
use std::fmt;

/// The moves of one execution from the initial state: a stem, and perhaps a loop after it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    pub stem: Vec<Move>,
    /// The loop that is repeated for ever after the stem. It is empty in a finite history.
    pub cycle: Vec<Move>,
}

impl History {
    pub fn finite(stem: Vec<Move>) -> History {
        History { stem, cycle: Vec::new() }
    }

    /// Lists the moves of the stem and of one round of the loop.
    fn moves(&self) -> impl Iterator<Item = Move> {
        self.stem.iter().chain(&self.cycle).copied()
    }
}

/// The violation or the cost that a history demonstrates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
pub enum Shows {
    /// Two processes that conflict are in the CS together.
    TwoInCs,
    /// Under PSO, a process enters the CS while what another wrote there is still buffered. This too violates mutual
    /// exclusion.
    UnflushedData,
    /// The loop is fair, and no process changes section in it.
    Deadlock,
    /// The loop is fair, and `process` never gets through its entry or its exit.
    Lockout { process: ProcessId },
    /// A process that has ended its doorway is overtaken by one that arrived later.
    Overtaking,
    /// The loop keeps `process` taking steps in its doorway.
    EndlessDoorway { process: ProcessId },
    /// The loop keeps `process` taking steps in its exit.
    EndlessExit { process: ProcessId },
    /// The loop keeps `process` taking steps in its entry after it was signalled to abort.
    EndlessAbort { process: ProcessId },
    /// The loop keeps `process` waiting in a shared mode, although no process in a passage conflicts with it.
    EndlessEntry { process: ProcessId },
    /// A process enters the CS before a conflicting process that crashed there has come back.
    Intrusion,
    /// No order of the queue's operations fits the MutexQueue type.
    NotLinearizable,
    /// The history ends in a state in which an invariant does not hold.
    BrokenInvariant,
    /// The last move faults, for example on a failed `assert`.
    Fault,
    /// The latest passage of `process`, finished or not, costs exactly `count` RMRs. With store buffers, an earlier
    /// passage may be the one.
    Rmrs { process: ProcessId, count: u64 },
    /// `process` pays an RMR in every round of the loop, all within one passage.
    UnboundedRmrs { process: ProcessId },
    /// The latest passage of `process` passes exactly `count` fences.
    Fences { process: ProcessId, count: u64 },
    /// `process` passes a fence in every round of the loop, all within one passage.
    UnboundedFences { process: ProcessId },
    /// All processes together pay `rmrs` for every `passages` that they begin in the loop.
    Amortized { rmrs: u64, passages: u64 },
    /// The loop pays RMRs and begins no passage.
    UnboundedAmortized,
    /// The latest passage of `process`, finished or not, incurs exactly `count` stalls.
    Stalls { process: ProcessId, count: u64 },
    /// `process` incurs a stall in every round of the loop, all within one passage.
    UnboundedStalls { process: ProcessId },
}

impl Shows {
    /// Returns the process that the claim is about, if it is about a single process.
    pub fn process(mut self) -> Option<ProcessId> {
        self.subject().copied()
    }

    pub fn is_amortized(self) -> bool {
        matches!(self, Shows::Amortized { .. } | Shows::UnboundedAmortized)
    }

    pub fn is_about_stalls(self) -> bool {
        matches!(self, Shows::Stalls { .. } | Shows::UnboundedStalls { .. })
    }

    /// Returns the same claim about the process that `rename` gives.
    pub fn renamed(mut self, rename: impl Fn(ProcessId) -> ProcessId) -> Shows {
        if let Some(process) = self.subject() {
            *process = rename(*process);
        }
        self
    }

    fn subject(&mut self) -> Option<&mut ProcessId> {
        match self {
            Shows::Lockout { process }
            | Shows::EndlessDoorway { process }
            | Shows::EndlessExit { process }
            | Shows::EndlessAbort { process }
            | Shows::EndlessEntry { process }
            | Shows::Rmrs { process, .. }
            | Shows::Fences { process, .. }
            | Shows::UnboundedFences { process }
            | Shows::Stalls { process, .. }
            | Shows::UnboundedStalls { process }
            | Shows::UnboundedRmrs { process } => Some(process),
            Shows::TwoInCs
            | Shows::UnflushedData
            | Shows::Deadlock
            | Shows::Overtaking
            | Shows::Intrusion
            | Shows::Amortized { .. }
            | Shows::UnboundedAmortized
            | Shows::NotLinearizable
            | Shows::BrokenInvariant
            | Shows::Fault => None,
        }
    }
}

impl fmt::Display for Shows {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Shows::TwoInCs => write!(f, "two processes are in the CS together"),
            Shows::UnflushedData => write!(f, "a process enters the CS while what another wrote there is unflushed"),
            Shows::Fences { process, count } => {
                write!(f, "{process} passes {} in one passage", counted(*count, "fence"))
            }
            Shows::UnboundedFences { process } => write!(f, "{process} can pass any number of fences in one passage"),
            Shows::Deadlock => write!(f, "in a fair loop, no process changes section"),
            Shows::Lockout { process } => write!(f, "in a fair loop, {process} never gets through its section"),
            Shows::Overtaking => write!(f, "a process that ended its doorway is overtaken by a later arrival"),
            Shows::EndlessDoorway { process } => write!(f, "{process} can take any number of steps in its doorway"),
            Shows::EndlessExit { process } => write!(f, "{process} can take any number of steps in its exit"),
            Shows::EndlessAbort { process } => write!(f, "{process} can take any number of steps after its signal"),
            Shows::EndlessEntry { process } => write!(f, "{process} can wait for ever though nobody conflicts with it"),
            Shows::Intrusion => write!(f, "a process enters the CS before one that crashed there is back"),
            Shows::Amortized { rmrs, passages } => {
                let passages = if *passages == 1 { "passage".to_owned() } else { counted(*passages, "passage") };
                write!(f, "a loop pays {} for every {passages}", counted(*rmrs, "RMR"))
            }
            Shows::UnboundedAmortized => write!(f, "a loop pays, and begins no passage"),
            Shows::NotLinearizable => write!(f, "no order of these operations fits the MutexQueue type"),
            Shows::BrokenInvariant => write!(f, "an invariant does not hold"),
            Shows::Fault => write!(f, "the lock faults"),
            Shows::Rmrs { process, count } => write!(f, "{process} pays {} in one passage", counted(*count, "RMR")),
            Shows::Stalls { process, count } => {
                write!(f, "{process} incurs {} in one passage", counted(*count, "stall"))
            }
            Shows::UnboundedStalls { process } => write!(f, "{process} can incur any number of stalls in one passage"),
            Shows::UnboundedRmrs { process } => write!(f, "{process} can pay any number of RMRs in one passage"),
        }
    }
}

/// A history together with the claim that it is meant to demonstrate. A replay checks the claim.
#[derive(Clone, Debug, PartialEq)]
pub struct Evidence {
    pub shows: Shows,
    pub history: History,
}

impl Evidence {
    /// The most moves that a witness holds.
    pub const MAX_MOVES: usize = 2_000_000;

    pub fn move_count(&self) -> usize {
        self.history.stem.len() + self.history.cycle.len()
    }
}
