//! Makes moves in a [`World`], with the interpreter or with fused code.

use super::{HostState, World};
use crate::machine::{Features, General, Plain, RmrCause};
use crate::program::{Fallback, Fault, Fused, MoveKind, Pending, Program, RawFault, Window};
use crate::vocabulary::{AccessKind, CellId, Move, ProcessId, Word};
use rustc_hash::FxHashSet;

/// An access that has taken effect.
#[derive(Clone, Copy)]
pub struct Performed {
    pub access: Pending,
    /// The kind that the access turned out to have. Unlike `access.kind`, it distinguishes a failed compare-and-swap.
    pub kind: AccessKind,
    pub cause: Option<RmrCause>,
}

impl Performed {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_rmr(self) -> bool {
        self.cause.is_some()
    }
}

/// The result of one access and of the private computation after it.
pub struct Step {
    pub performed: Performed,
    /// The next move of the process. After a fault it is still the access that was just made.
    pub next: Pending,
    pub fault: Option<Box<Fault>>,
}

impl World<'_> {
    /// Lets `p` take an offered branch of an `either`. Returns the fault, if `p` faults.
    pub fn branch(&mut self, p: ProcessId, branch: u8) -> Option<Box<Fault>> {
        self.move_freely(p, |program, pending, frame, host| program.branch(pending, branch, frame, host))
    }

    /// Runs the private code of `p` up to its next move, using `compute`. Returns the fault, if `p` faults.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn move_freely(
        &mut self,
        p: ProcessId,
        compute: impl FnOnce(&Program, Pending, &mut [Word], &mut HostState) -> Result<Pending, RawFault>,
    ) -> Option<Box<Fault>> {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let pending = &mut self.pendings[p.index()];
        match compute(self.program, *pending, frame, &mut self.host) {
            Ok(next) => *pending = next,
            Err(failure) => return Some(self.program.explain(failure, frame)),
        }
        None
    }

    /// Lets `p` leave the NCS or the CS, pass a fence, or restart after a crash. Returns the fault, if `p` faults.
    pub fn leave(&mut self, p: ProcessId) -> Option<Box<Fault>> {
        if self.has_buffers() {
            self.update_buffer_on_leaving(p);
        }
        self.move_freely(p, Program::leave)
    }

    /// Performs and prices the pending access of `p`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step(&mut self, p: ProcessId) -> Step {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let pending = &mut self.pendings[p.index()];
        let access = *pending;
        let stepped = self.program.step(access, frame, self.memory.value_mut(access.cell), &mut self.host);
        self.disturbed.clear();
        let cause = self.memory.settle::<General>(p, access.cell, stepped.kind, &mut self.disturbed);
        if !self.fetched.is_empty() && cause.is_some() {
            note_fetch(&mut self.fetched[p.index()], access.cell);
        }
        let (next, fault) = match stepped.next {
            Ok(next) => (next, None),
            Err(failure) => (access, Some(self.program.explain(failure, frame))),
        };
        *pending = next;
        Step { performed: Performed { access, kind: stepped.kind, cause }, next, fault }
    }

    /// Replays a local read that `p` has made before from the same local state. The read returns `value` whatever the
    /// cell holds now, and memory is not changed.
    pub fn repeat_read(&mut self, p: ProcessId, mut value: Word) {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let pending = &mut self.pendings[p.index()];
        let Ok(next) = self.program.step(*pending, frame, &mut value, &mut self.host).next else {
            unreachable!("this step has been taken before, with no fault")
        };
        *pending = next;
    }

    /// Makes the move if its process can make it now. Returns whether it was made without a fault.
    pub fn try_move(&mut self, made @ Move { process, .. }: Move) -> bool {
        if !self.offers(made) {
            return false;
        }
        let mut fault = None;
        match self.kind_of(made) {
            MoveKind::Step => fault = self.step(process).fault,
            MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => fault = self.step_in_buffer(process).fault,
            MoveKind::Leave | MoveKind::Fence | MoveKind::Restart => fault = self.leave(process),
            MoveKind::Begin(mode) => fault = self.begin(process, mode),
            MoveKind::Branch(branch) => fault = self.branch(process, branch),
            MoveKind::Flush(position) => _ = self.flush::<General>(process, position),
            MoveKind::Signal => self.signal(process),
            MoveKind::Crash => self.crash(process),
            MoveKind::Issue => {}
        }
        fault.is_none()
    }

    /// Makes a move that is known to be possible and not to fault, and panics otherwise.
    pub fn make_move(&mut self, made: Move) {
        assert!(self.try_move(made), "this history has been run before, with no fault");
    }

    pub fn make_moves(&mut self, moves: &[Move]) {
        for &made in moves {
            self.make_move(made);
        }
    }
}

/// Adds `cell` to the cells that a process has fetched. Few runs have crashes, so this stays out of the event loops.
#[inline(never)]
fn note_fetch(fetched: &mut FxHashSet<CellId>, cell: CellId) {
    fetched.insert(cell);
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn window(frames: &mut [Word], start: usize) -> &mut Window {
    frames[start..].first_chunk_mut().expect("there is room for a window")
}

/// The faster forms of the moves, which run [`Fused`] code on a machine with plain features.
impl World<'_> {
    /// Pads the frames, since fused code views each as a fixed-size array. Call this before any fused move.
    pub fn make_room_for_windows(&mut self) {
        self.frames.reserve_exact(Fused::WINDOW_LENGTH);
        self.frames.resize(self.frames.len() + Fused::WINDOW_LENGTH, 0);
    }

    /// Does what [`World::step`] does, and returns the next move of `p`. Returns `None`, and changes nothing, if
    /// `fused` does not cover the access. `on_access` is called before the private code runs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step_fused(
        &mut self,
        fused: &Fused,
        p: ProcessId,
        on_access: impl FnOnce(Performed),
    ) -> Option<Result<Pending, Fallback>> {
        let pending = &mut self.pendings[p.index()];
        let (access, window) = (*pending, window(&mut self.frames, p.index() * self.frame_length));
        let block = fused.access(access.pc, window, self.memory.value_mut(access.cell))?;
        self.disturbed.clear();
        let cause = self.memory.settle::<Plain>(p, access.cell, access.kind, &mut self.disturbed);
        on_access(Performed { access, kind: access.kind, cause });
        Some(fused.run(block, window).inspect(|&next| *pending = next))
    }

    /// Does what [`World::leave`] does, with fused code.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave_fused<F: Features>(&mut self, fused: &Fused, p: ProcessId) -> Option<Box<Fault>> {
        if F::MAY_BUFFER && self.has_buffers() {
            self.update_buffer_on_leaving(p);
        }
        let pending = &mut self.pendings[p.index()];
        match fused.run(fused.block_after(pending.pc), window(&mut self.frames, p.index() * self.frame_length)) {
            Ok(next) => *pending = next,
            Err(rest) => return self.compute_from(rest, p),
        }
        None
    }

    #[cold]
    #[inline(never)]
    pub fn compute_from(&mut self, rest: Fallback, p: ProcessId) -> Option<Box<Fault>> {
        self.move_freely(p, |program, pending, frame, host| program.compute_from(rest, pending, frame, host))
    }
}
