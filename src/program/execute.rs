//! Which moves a process can make, what kind each is, and how to make them. The simulator and the exhaustive search
//! both run this code.
//!
//! [`super::interpreter`] runs the instructions. The moves that involve a store buffer are in [`super::store_buffers`],
//! and modes, signals and crashes are in [`super::disruptions`].

use super::fault::RawFault;
use super::interpreter::Interpreter;
use super::{Course, Host, Pending, Program, StoreBuffer};
use crate::lang::code::Pc;
use crate::vocabulary::{AccessKind, Action, Mode, Section, Word};

/// What an [`Action`] amounts to in the local state of the process that takes it. Code that makes or describes a move
/// matches on this, so the compiler asks for each new kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MoveKind {
    /// The process takes a step that goes to memory.
    Step,
    WriteToBuffer,
    /// A read gets this value from the process's own store buffer.
    ReadFromBuffer(Word),
    Fence,
    /// The process leaves the CS, or leaves the NCS of a lock that has no modes.
    Leave,
    /// The process leaves the NCS in this mode.
    Begin(Mode),
    /// The process starts its entry again after a crash.
    Restart,
    Branch(u8),
    /// The write at this position in the store buffer takes effect.
    Flush(usize),
    Signal,
    Crash,
    /// A remote access joins its stall queue, and has no effect yet.
    Issue,
}

/// A step that has been taken. If `next` is an error, the process has faulted and must not go on.
pub struct Stepped {
    pub kind: AccessKind,
    pub next: Result<Pending, RawFault>,
}

impl Program {
    /// Lists every action that a process of this program can ever take, in a fixed order.
    pub fn actions(&self) -> Vec<Action> {
        let most_branches = self.eithers().map(|(_, branches)| branches).max().unwrap_or(0);
        let own = [Action::Proceed].into_iter().chain(self.definition.modes().map(Action::Begin));
        own.chain((0..most_branches).map(Action::Branch))
            .chain(self.flushes())
            .chain(self.disruptive_actions())
            .collect()
    }

    /// Whether a process at `pending` can take `action`. For signals and crashes, see [`Program::may_disrupt`].
    /// An issue depends on the machine, so only a simulation offers one.
    #[inline]
    pub fn offers<Note>(&self, pending: Pending, buffer: &StoreBuffer<Note>, action: Action) -> bool {
        match action {
            Action::Proceed => {
                !pending.is_choice() && !self.picks_mode(pending) && !self.course(pending, buffer).waits()
            }
            Action::Begin(mode) => self.picks_mode(pending) && mode.index() < self.definition.modes().len(),
            Action::Branch(branch) => pending.is_choice() && branch < pending.free_moves,
            Action::Flush(position) => self.may_flush(buffer, position.into()),
            Action::Signal | Action::Crash | Action::Issue => false,
        }
    }

    /// Decides which kind of move a process at `pending` makes by `action`, which must be offered.
    #[inline]
    pub fn kind_of_move<Note>(&self, pending: Pending, buffer: &StoreBuffer<Note>, action: Action) -> MoveKind {
        match action {
            Action::Proceed => match self.course(pending, buffer) {
                Course::IntoBuffer => MoveKind::WriteToBuffer,
                Course::FromBuffer(value) => MoveKind::ReadFromBuffer(value),
                _ if pending.is_step() => MoveKind::Step,
                _ if pending.is_fence() => MoveKind::Fence,
                _ if pending == Pending::RESTART => MoveKind::Restart,
                _ => MoveKind::Leave,
            },
            Action::Begin(mode) => MoveKind::Begin(mode),
            Action::Branch(branch) => MoveKind::Branch(branch),
            Action::Flush(position) => MoveKind::Flush(position.into()),
            Action::Signal => MoveKind::Signal,
            Action::Crash => MoveKind::Crash,
            Action::Issue => MoveKind::Issue,
        }
    }

    /// Whether a process at `pending` is about to leave the NCS of a lock that has modes.
    #[inline]
    pub fn picks_mode(&self, pending: Pending) -> bool {
        pending.section == Section::Ncs && self.code.intent.is_some() && self.definition.has_modes()
    }

    /// Leaves the NCS or the CS, passes a fence, or restarts after a crash, and then computes up to the next move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave(&self, pending: Pending, frame: &mut [Word], host: &mut impl Host) -> Result<Pending, RawFault> {
        Interpreter::new(self, pending, frame, host).go_on()
    }

    /// Takes a branch that is offered, and computes up to the next move.
    #[inline(never)]
    pub fn branch(
        &self,
        pending: Pending,
        branch: u8,
        frame: &mut [Word],
        host: &mut impl Host,
    ) -> Result<Pending, RawFault> {
        let jump_to_branch = Pc(pending.pc.next().0 + u32::from(branch));
        Interpreter::new(self, pending, frame, host).compute(jump_to_branch)
    }

    /// Takes the pending step on `cell`, the word in memory that it accesses, and computes up to the next move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step(&self, pending: Pending, frame: &mut [Word], cell: &mut Word, host: &mut impl Host) -> Stepped {
        let mut process = Interpreter::new(self, pending, frame, host);
        let (kind, result) = process.access_memory(cell);
        let next = match result {
            Ok(result) => process.resume(result),
            Err(fault) => Err(fault),
        };
        Stepped { kind, next }
    }
}
