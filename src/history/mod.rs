//! A schedule as a value, what it is said to show, and the file that holds both.

mod witness;
mod written_move;

pub use witness::Witness;

use crate::vocabulary::{Move, ProcessId, counted};
use serde::{Deserialize, Serialize};
use std::fmt;

/// The moves from the initial state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    pub stem: Vec<Move>,
    /// Repeated for ever after the stem. It is empty in a finite history.
    pub cycle: Vec<Move>,
}

impl History {
    pub fn finite(stem: Vec<Move>) -> History {
        History { stem, cycle: Vec::new() }
    }
}

/// What a history shows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
pub enum Shows {
    TwoInCs,
    /// The other way to lose mutual exclusion, under `pso`.
    UnflushedData,
    Deadlock,
    Lockout {
        process: ProcessId,
    },
    Overtaking,
    EndlessDoorway {
        process: ProcessId,
    },
    EndlessExit {
        process: ProcessId,
    },
    EndlessAbort {
        process: ProcessId,
    },
    /// In a shared mode, with nobody in a passage that conflicts with it.
    EndlessEntry {
        process: ProcessId,
    },
    /// A process enters the CS before one that crashed there, and conflicts with it, is back.
    Intrusion,
    NotLinearizable,
    /// It ends in a state where one does not hold.
    BrokenInvariant,
    Fault,
    /// Its latest passage, finished or not, costs exactly this. With store buffers it may be an earlier one.
    Rmrs {
        process: ProcessId,
        count: u64,
    },
    UnboundedRmrs {
        process: ProcessId,
    },
    /// Its latest passage passes exactly this many.
    Fences {
        process: ProcessId,
        count: u64,
    },
    UnboundedFences {
        process: ProcessId,
    },
    /// In its loop, all processes together pay `rmrs` for every `passages` that they begin.
    Amortized {
        rmrs: u64,
        passages: u64,
    },
    /// Its loop pays, and begins no passage.
    UnboundedAmortized,
}

impl Shows {
    /// The process that it is about, if it is about one.
    pub fn process(mut self) -> Option<ProcessId> {
        self.subject().copied()
    }

    pub fn is_amortized(self) -> bool {
        matches!(self, Shows::Amortized { .. } | Shows::UnboundedAmortized)
    }

    /// The same, of the process that `rename` gives.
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
                write!(
                    f,
                    "a loop pays {} for every {}",
                    counted(*rmrs, "RMR"),
                    if *passages == 1 { "passage".to_owned() } else { counted(*passages, "passage") }
                )
            }
            Shows::UnboundedAmortized => write!(f, "a loop pays, and begins no passage"),
            Shows::NotLinearizable => write!(f, "no order of these operations fits the MutexQueue type"),
            Shows::BrokenInvariant => write!(f, "an invariant does not hold"),
            Shows::Fault => write!(f, "the lock faults"),
            Shows::Rmrs { process, count } => write!(f, "{process} pays {} in one passage", counted(*count, "RMR")),
            Shows::UnboundedRmrs { process } => write!(f, "{process} can pay any number of RMRs in one passage"),
        }
    }
}

/// A history, and what it is said to show.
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
