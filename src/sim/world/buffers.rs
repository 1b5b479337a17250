//! The store buffers of a [`World`], and the moves that go through them.

use super::{Performed, Step, World};
use crate::lang::code::Pc;
use crate::machine::{Features, General};
use crate::program::{BufferedWrite, Course, Pending, StoreBuffer};
use crate::vocabulary::{AccessKind, Action, Move, ProcessId, Section};
use std::collections::BTreeSet;

/// Where a buffered write came from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Issue {
    pub pc: Pc,
    /// Of its process, counted from 1. It wraps round.
    pub passage: u32,
}

/// All are empty under sequential consistency.
#[derive(Clone, Default)]
pub(super) struct Buffers {
    by_process: Vec<OwnBuffer>,
    holding_data_of_the_cs: BTreeSet<ProcessId>,
    /// Whether leaving the CS adds an entry to the buffer of a reader too. See [`World::buffer_entries_for_readers`].
    has_entries_for_readers: bool,
}

#[derive(Clone, Default)]
struct OwnBuffer {
    writes: StoreBuffer<Issue>,
    /// The latest that its process has begun.
    passage: u32,
}

impl Buffers {
    pub(super) fn for_processes(count: u32) -> Buffers {
        Buffers { by_process: vec![OwnBuffer::default(); count as usize], ..Buffers::default() }
    }

    pub(super) fn hold_the_same_as(&self, other: &Buffers) -> bool {
        self.by_process
            .iter()
            .zip(&other.by_process)
            .all(|(ours, theirs)| ours.writes.holds_the_same_as(&theirs.writes))
    }

    #[inline]
    pub(super) fn prefetch(&self, p: ProcessId) {
        prefetch_index::prefetch_index(&self.by_process, p.index());
    }
}

/// A write that has taken effect.
pub struct Flushed {
    pub passage: u32,
    /// `None` for the data of the CS.
    pub performed: Option<Performed>,
}

impl World<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_buffers(&self) -> bool {
        !self.buffers.by_process.is_empty()
    }

    #[inline]
    pub fn buffer(&self, p: ProcessId) -> &StoreBuffer<Issue> {
        static EMPTY: StoreBuffer<Issue> = StoreBuffer(Vec::new());
        self.buffers.by_process.get(p.index()).map_or(&EMPTY, |own| &own.writes)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn course(&self, p: ProcessId) -> Course {
        self.program.course(self.pending(p), self.buffer(p))
    }

    /// The latest that `p` has begun, as an [`Issue`] counts. It is 0 under sequential consistency.
    #[inline]
    pub fn passage_of(&self, p: ProcessId) -> u32 {
        self.buffers.by_process.get(p.index()).map_or(0, |own| own.passage)
    }

    /// Another process than `p` whose buffer still holds what it wrote in a CS that conflicts with that of `p`.
    pub fn rival_with_data_of_the_cs(&self, p: ProcessId) -> Option<ProcessId> {
        let conflicts =
            |other| self.buffer(other).holds_data_against(self.intent(p).mode, self.program.definition.conflicts());
        self.buffers.holding_data_of_the_cs.iter().copied().find(|&other| other != p && conflicts(other))
    }

    #[inline(never)]
    pub(super) fn before_leaving(&mut self, p: ProcessId) {
        let (Pending { pc, section, .. }, own) = (self.pendings[p.index()], &mut self.buffers.by_process[p.index()]);
        own.passage = own.passage.wrapping_add(u32::from(section == Section::Ncs));
        let frame = &self.frames[p.index() * self.frame_length..][..self.frame_length];
        let issue = Issue { pc, passage: own.passage };
        let has_grown = if self.buffers.has_entries_for_readers && section == Section::Cs {
            own.writes.add_data_of_the_cs(self.program.intent(frame).mode, issue)
        } else {
            self.program.buffer_data_of_the_cs(section, frame, &mut own.writes, issue)
        };
        if has_grown {
            self.buffers.holding_data_of_the_cs.insert(p);
        }
    }

    /// Makes a reader that leaves the CS add an entry to its buffer, as the flushes of an old PSO witness expect. The
    /// entry conflicts with nobody and can only delay a fence, so whatever such a history shows is also true without it.
    pub fn buffer_entries_for_readers(&mut self) {
        self.buffers.has_entries_for_readers = true;
    }

    /// `p` takes a step whose course is into its buffer or from it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step_in_buffer(&mut self, p: ProcessId) -> Step {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let (access, own) = (self.pendings[p.index()], &mut self.buffers.by_process[p.index()]);
        let issue = Issue { pc: access.pc, passage: own.passage };
        let (next, fault) = match self.program.step_in_buffer(access, frame, &mut own.writes, issue, &mut self.hosted) {
            Ok(next) => (next, None),
            Err(failure) => (access, Some(self.program.explain(failure, frame))),
        };
        self.pendings[p.index()] = next;
        self.disturbed.clear();
        Step { performed: Performed { access, kind: access.kind, cause: None }, next, fault }
    }

    /// What flushing a write of `p` would do to memory. `None` for the data of the CS.
    #[inline]
    pub fn access_of_flush(&self, p: ProcessId, write: &BufferedWrite<Issue>) -> Option<Pending> {
        Some(Pending {
            pc: write.note.pc,
            section: self.section(p),
            cell: write.cell()?,
            kind: AccessKind::Write,
            free_moves: 0,
        })
    }

    /// A flush waits in a queue under a number of its own, beyond those of the processes, since its process may be in
    /// a queue too.
    #[inline]
    pub fn courier_of(&self, p: ProcessId) -> ProcessId {
        ProcessId(self.program.n() + p.0)
    }

    #[inline]
    pub fn prefetch_for_writing(&self, p: ProcessId) {
        prefetch_index::prefetch_index(&self.buffer(p).0, 0);
        prefetch_index::prefetch_index(&self.pendings, self.courier_of(p).index());
    }

    /// Gives the courier of `p`, whose [pending access](World::pending) is now `access`.
    #[inline]
    pub fn courier_for(&mut self, p: ProcessId, access: Pending) -> ProcessId {
        let courier = self.courier_of(p);
        self.pendings[courier.index()] = access;
        courier
    }

    /// The process whose flush this is, if what waits in a queue is one.
    #[inline]
    pub fn sender_of(&self, queued: ProcessId) -> Option<ProcessId> {
        queued.0.checked_sub(self.program.n()).map(ProcessId)
    }

    /// The write at `position` in the buffer of `p` takes effect, and is priced.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn flush<F: Features>(&mut self, p: ProcessId, position: usize) -> Flushed {
        let write = self.buffers.by_process[p.index()].writes.0.remove(position);
        self.disturbed.clear();
        let Some(access) = self.access_of_flush(p, &write) else {
            self.buffers.holding_data_of_the_cs.remove(&p);
            return Flushed { passage: write.note.passage, performed: None };
        };
        write.commit(self.memory.value_mut(access.cell), &mut self.hosted);
        let cause = self.memory.settle_on::<F>(p, access.cell, access.kind, &mut self.disturbed);
        Flushed { passage: write.note.passage, performed: Some(Performed { access, kind: access.kind, cause }) }
    }

    /// Flushes all that `p` has buffered, the oldest first, and tells `on_move` of each.
    pub fn drain(&mut self, p: ProcessId, mut on_move: impl FnMut(Move)) {
        while !self.buffer(p).0.is_empty() {
            self.flush::<General>(p, 0);
            on_move(Move { process: p, action: Action::Flush(0) });
        }
    }
}
