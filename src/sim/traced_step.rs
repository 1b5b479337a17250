//! What one access of a traced history did, and why it cost what it did.

use crate::lang::code::Pc;
use crate::machine::CacheState;
use crate::vocabulary::{AccessKind, CellId, ProcessId, Word};
use std::fmt;

#[derive(Clone, Debug)]
pub struct TracedStep {
    pub pc: Pc,
    pub cell: CellId,
    pub kind: AccessKind,
    pub before: Word,
    pub after: Word,
    /// For the atomic MutexQueue, whose state is no word: that state, before and after.
    pub queue_states: Option<Box<[String; 2]>>,
    /// Why it was an RMR, if it was.
    pub reason: Option<Reason>,
    /// The process's own copy of the cell's line afterwards, or its node's.
    pub copy: CacheState,
    /// Those whose copies it destroyed, or the leaders of those nodes.
    pub invalidated: Vec<ProcessId>,
    /// Whether it was a `load_linked` or a `store_conditional`.
    pub uses_link: bool,
    /// Those whose links to the cell it broke, which may include its own process.
    pub unlinked: Vec<ProcessId>,
}

impl TracedStep {
    /// Whether the process learns something of the value `before`.
    pub fn reads_a_word(&self) -> bool {
        self.kind != AccessKind::Write && self.queue_states.is_none() && (!self.uses_link || self.is_load_linked())
    }

    pub fn is_load_linked(&self) -> bool {
        self.uses_link && self.kind == AccessKind::Read
    }
}

/// The cost rule's [`RmrCause`], with the particulars of this history.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    RemoteHome(ProcessId),
    NoHome,
    ColdMiss,
    LostInCrash,
    /// `at` is the position of the move that did it.
    Invalidated {
        by: ProcessId,
        at: usize,
        /// That move was on another cell of the line.
        is_false_sharing: bool,
    },
    FailedCas,
    Write,
    WriteWithoutOwnership,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Reason::RemoteHome(home) => write!(f, "remote home, at {home}"),
            Reason::NoHome => write!(f, "remote, no home"),
            Reason::ColdMiss => write!(f, "cold miss"),
            Reason::LostInCrash => write!(f, "copy lost in its crash"),
            Reason::Invalidated { by, is_false_sharing: true, .. } => write!(f, "false sharing, invalidated by {by}"),
            Reason::FailedCas => write!(f, "failed compare-and-swap"),
            Reason::Invalidated { by, .. } => write!(f, "invalidated by {by}"),
            Reason::Write => write!(f, "write"),
            Reason::WriteWithoutOwnership => write!(f, "write, copy not exclusive"),
        }
    }
}
