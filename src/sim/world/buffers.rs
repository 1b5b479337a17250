//! The store buffers of a [`World`], and the moves that go through them.

use super::{Performed, Step, World};
use crate::lang::code::Pc;
use crate::machine::{Features, General};
use crate::program::{BufferedWrite, Course, Pending, StoreBuffer};
use crate::vocabulary::{AccessKind, Action, Move, ProcessId, Section};
use std::collections::BTreeSet;

/// The instruction and the passage that issued a buffered write.
#[derive(Clone, Copy, Default)]
pub struct WriteOrigin {
    pub pc: Pc,
    /// The number of the passage among those of its process, counted from 1. The count wraps round.
    pub passage: u32,
}

/// The store buffers of all processes. Under sequential consistency there are none.
#[derive(Clone, Default)]
pub(super) struct Buffers {
    by_process: Vec<OwnBuffer>,
    /// The processes whose buffers hold the write that stands for the data of the CS.
    holding_data_of_the_cs: BTreeSet<ProcessId>,
    /// Whether leaving the CS adds an entry to the buffer of a reader too. See [`World::buffer_entries_for_readers`].
    has_entries_for_readers: bool,
}

#[derive(Clone, Default)]
struct OwnBuffer {
    writes: StoreBuffer<WriteOrigin>,
    /// The number of the latest passage that the buffer's process has begun.
    passage: u32,
}

impl Buffers {
    pub(super) fn for_processes(count: u32) -> Buffers {
        Buffers { by_process: vec![OwnBuffer::default(); count as usize], ..Buffers::default() }
    }

    #[inline]
    pub(super) fn prefetch(&self, p: ProcessId) {
        prefetch_index::prefetch_index(&self.by_process, p.index());
    }
}

/// A buffered write that has taken effect, with the number of the passage that issued it.
pub struct Flushed {
    pub passage: u32,
    /// The access to memory, or `None` if the write stands for the data of the CS.
    pub performed: Option<Performed>,
}

impl World<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_buffers(&self) -> bool {
        !self.buffers.by_process.is_empty()
    }

    #[inline]
    pub fn buffer(&self, p: ProcessId) -> &StoreBuffer<WriteOrigin> {
        static EMPTY: StoreBuffer<WriteOrigin> = StoreBuffer(Vec::new());
        self.buffers.by_process.get(p.index()).map_or(&EMPTY, |own| &own.writes)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn course(&self, p: ProcessId) -> Course {
        self.program.course(self.pending(p), self.buffer(p))
    }

    /// Returns the number of the latest passage that `p` has begun, or 0 under sequential consistency.
    #[inline]
    pub fn passage_of(&self, p: ProcessId) -> u32 {
        self.buffers.by_process.get(p.index()).map_or(0, |own| own.passage)
    }

    /// Finds another process whose buffer still holds what it wrote in a CS whose mode conflicts with the mode of `p`.
    pub fn rival_with_data_of_the_cs(&self, p: ProcessId) -> Option<ProcessId> {
        let conflicts =
            |other| self.buffer(other).holds_data_against(self.intent(p).mode, self.program.definition.conflicts());
        self.buffers.holding_data_of_the_cs.iter().copied().find(|&other| other != p && conflicts(other))
    }

    /// Counts a new passage if `p` is leaving the NCS, and buffers the data of the CS if `p` is leaving the CS.
    #[inline(never)]
    pub(super) fn update_buffer_on_leaving(&mut self, p: ProcessId) {
        let (Pending { pc, section, .. }, own) = (self.pendings[p.index()], &mut self.buffers.by_process[p.index()]);
        own.passage = own.passage.wrapping_add(u32::from(section == Section::Ncs));
        let frame = &self.frames[p.index() * self.frame_length..][..self.frame_length];
        let origin = WriteOrigin { pc, passage: own.passage };
        let has_grown = if self.buffers.has_entries_for_readers && section == Section::Cs {
            own.writes.add_data_of_the_cs(self.program.intent(frame).mode, origin)
        } else {
            self.program.buffer_data_of_the_cs(section, frame, &mut own.writes, origin)
        };
        if has_grown {
            self.buffers.holding_data_of_the_cs.insert(p);
        }
    }

    /// Makes a reader that leaves the CS add an entry to its buffer, as the flushes of an old PSO witness expect. The
    /// entry conflicts with nobody and can only delay a fence, so whatever such a history shows is also true without
    /// it.
    pub fn buffer_entries_for_readers(&mut self) {
        self.buffers.has_entries_for_readers = true;
    }

    /// Performs the pending access of `p`, which must be a write into its buffer or a read from that buffer.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step_in_buffer(&mut self, p: ProcessId) -> Step {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let (access, own) = (self.pendings[p.index()], &mut self.buffers.by_process[p.index()]);
        let origin = WriteOrigin { pc: access.pc, passage: own.passage };
        let (next, fault) = match self.program.step_in_buffer(access, frame, &mut own.writes, origin, &mut self.host) {
            Ok(next) => (next, None),
            Err(failure) => (access, Some(self.program.explain(failure, frame))),
        };
        self.pendings[p.index()] = next;
        self.disturbed.clear();
        Step { performed: Performed { access, kind: access.kind, cause: None }, next, fault }
    }

    /// Returns the access that flushing a write of `p` would make. Flushing the data of the CS makes none.
    #[inline]
    pub fn access_of_flush(&self, p: ProcessId, write: &BufferedWrite<WriteOrigin>) -> Option<Pending> {
        let (pc, cell) = (write.note.pc, write.cell()?);
        Some(Pending { pc, section: self.section(p), cell, kind: AccessKind::Write, free_moves: 0 })
    }

    /// Returns the id under which a flush of `p` waits in a stall queue. It is N + p, because `p` itself may be waiting
    /// in a queue at the same time.
    #[inline]
    fn flush_id_of(&self, p: ProcessId) -> ProcessId {
        ProcessId(self.program.n() + p.0)
    }

    #[inline]
    pub fn prefetch_for_writing(&self, p: ProcessId) {
        prefetch_index::prefetch_index(&self.buffer(p).0, 0);
        prefetch_index::prefetch_index(&self.pendings, self.flush_id_of(p).index());
    }

    /// Makes `access` the [pending access](World::pending) of the flush id of `p`, and returns that id.
    #[inline]
    pub fn set_pending_flush(&mut self, p: ProcessId, access: Pending) -> ProcessId {
        let id = self.flush_id_of(p);
        self.pendings[id.index()] = access;
        id
    }

    /// Returns the process whose flush waits under the id `queued`, or `None` if that is a process's own id.
    #[inline]
    pub fn owner_of_flush(&self, queued: ProcessId) -> Option<ProcessId> {
        queued.0.checked_sub(self.program.n()).map(ProcessId)
    }

    /// Moves the write at `position` in the buffer of `p` to memory, and prices it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn flush<F: Features>(&mut self, p: ProcessId, position: usize) -> Flushed {
        let write = self.buffers.by_process[p.index()].writes.0.remove(position);
        self.disturbed.clear();
        let Some(access) = self.access_of_flush(p, &write) else {
            self.buffers.holding_data_of_the_cs.remove(&p);
            return Flushed { passage: write.note.passage, performed: None };
        };
        write.commit(self.memory.value_mut(access.cell), &mut self.host);
        let cause = self.memory.settle::<F>(p, access.cell, access.kind, &mut self.disturbed);
        Flushed { passage: write.note.passage, performed: Some(Performed { access, kind: access.kind, cause }) }
    }

    /// Flushes all that `p` has buffered, oldest first, and returns those moves.
    pub fn drain(&mut self, p: ProcessId) -> Vec<Move> {
        let flushes = vec![Move { process: p, action: Action::Flush(0) }; self.buffer(p).0.len()];
        for _ in &flushes {
            self.flush::<General>(p, 0);
        }
        flushes
    }
}
