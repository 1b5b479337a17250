//! What a trace says about each move: its access, why it was an RMR, and what it did with stall queues and
//! store buffers.

use crate::lang::code::Pc;
use crate::machine::{CacheState, QueueId};
use crate::program::MoveKind;
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, Action, CellId, Intent, ProcessId, Section, Word};

#[derive(Clone, Debug)]
pub struct TracedMove {
    pub process: ProcessId,
    pub action: Action,
    pub kind: MoveKind,
    pub from: Section,
    pub to: Section,
    /// The passage's mode and abort signal, including a mode that the move picks, but not a signal that it delivers.
    pub intent: Intent,
    /// Whether the move leaves the NCS or restarts after a crash.
    pub begins_passage: bool,
    /// Whether the process faults in this move, and so stays in its section.
    pub faults: bool,
    /// The instruction that the process was at or, for a flush, the one that issued the write.
    pub pc: Pc,
    /// The access, if the move is a step or the flush of a cell.
    pub step: Option<TracedStep>,
    /// The queue operations that returned in this move, with their results.
    pub returns: Vec<(QueueOp, Word)>,
    /// The RMRs so far of this passage or, for a flush, of the one that issued the write.
    pub rmrs: u64,
    /// The stalls so far of this passage.
    pub stalls: u64,
    /// The access that the move issues, if it is an issue.
    pub issue: Option<Box<TracedIssue>>,
    /// Whether the move is the service of an access that was issued earlier.
    pub is_service: bool,
    /// What the move did with store buffers, or `None` under sequential consistency.
    pub buffer: Option<Box<TracedBuffer>>,
}

impl TracedMove {
    pub fn is_rmr(&self) -> bool {
        self.step.as_ref().is_some_and(|step| step.reason.is_some())
    }

    /// Returns the stalls that this move itself incurs.
    pub fn own_stalls(&self) -> u64 {
        self.issue.as_ref().map_or(0, |issue| issue.stalls)
    }

    /// Whether the move leaves the NCS or the CS.
    pub fn is_leaving(&self) -> bool {
        !self.from.takes_steps() && self.action.runs_code()
    }

    /// Returns the move's access to memory. A step that only used the store buffer has none.
    pub fn access(&self) -> Option<&TracedStep> {
        self.step.as_ref().filter(|_| !matches!(self.kind, MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_)))
    }
}

/// A remote access that joins its stall queue.
#[derive(Clone, Debug)]
pub struct TracedIssue {
    pub cell: CellId,
    pub kind: AccessKind,
    pub queue: QueueId,
    /// The number of accesses ahead of it, and the processes of the first few of those.
    pub ahead: usize,
    pub first_ahead: Vec<ProcessId>,
    /// This is less than `ahead` only with snooping.
    pub stalls: u64,
    /// The position in the history of its service, if the history has that.
    pub served_at: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct TracedStep {
    pub cell: CellId,
    pub kind: AccessKind,
    pub before: Word,
    pub after: Word,
    /// The state of the atomic MutexQueue before and after, if the access is to it. That state does not fit in a word.
    pub queue_states: Option<Box<[String; 2]>>,
    /// Why the access was an RMR, or `None` if it was local.
    pub reason: Option<Reason>,
    /// The state of the cell's line in the cache of the process, or of its node, after the access.
    pub copy: CacheState,
    /// The processes whose cached copies the access invalidated. A node is listed as its leader.
    pub invalidated: Vec<ProcessId>,
    /// Whether the access was a `load_linked` or a `store_conditional`.
    pub uses_link: bool,
    /// The processes whose links to the cell the access broke. They may include the accessing process.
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

/// Why an access was an RMR: the cost rule's [`RmrCause`](crate::machine::RmrCause), with details from this history.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
pub enum Reason {
    #[strum(to_string = "remote home, at {0}")]
    RemoteHome(ProcessId),
    #[strum(to_string = "remote, no home")]
    NoHome,
    #[strum(to_string = "cold miss")]
    ColdMiss,
    #[strum(to_string = "copy lost in its crash")]
    LostInCrash,
    /// The cached copy was invalidated by the move at position `at` in the history.
    #[strum(to_string = "invalidated by {by}")]
    Invalidated { by: ProcessId, at: usize },
    /// The move at position `at` invalidated the cached copy by accessing a different cell of the same line.
    #[strum(to_string = "false sharing, invalidated by {by}")]
    FalseSharing { by: ProcessId, at: usize },
    #[strum(to_string = "failed compare-and-swap")]
    FailedCas,
    #[strum(to_string = "write")]
    Write,
    #[strum(to_string = "write, copy not exclusive")]
    WriteWithoutOwnership,
}

#[derive(Clone, Copy, Debug)]
pub struct WaitingWrite {
    pub writer: ProcessId,
    /// The cell that is written, or `None` for the write that stands for the data of the CS.
    pub cell: Option<CellId>,
    pub value: Word,
    /// The position in the history of the move that buffered the write.
    pub issued_at: usize,
    /// The number of the passage that issued the write, and so pays for its flush.
    pub passage: u32,
}

#[derive(Clone, Debug)]
pub struct TracedBuffer {
    /// The write that the move flushed, if the move is a flush.
    pub flushed: Option<WaitingWrite>,
    /// Whether the process's buffer held anything as the move began.
    pub held_writes: bool,
    /// Whether the move added a write to the buffer, or flushed one.
    pub has_changed: bool,
    /// The contents of the buffer after the move, oldest first.
    pub writes: Vec<WaitingWrite>,
    /// The newest write to the cell in another process's buffer, if this move read a different value from memory.
    pub missed: Option<WaitingWrite>,
    /// The number of the passage that pays for the move.
    pub passage: u32,
}
