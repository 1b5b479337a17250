//! The events that store buffers add or change: buffered writes and reads, waits for a flush, fences and flushes.
//!
//! A process has one flush under way at a time. A passage is counted only once all its writes have been flushed.

use super::Simulation;
use crate::machine::{Features, QueueId};
use crate::program::Course;
use crate::sim::monitors::Transition;
use crate::sim::schedulers::Scheduler;
use crate::sim::statistics::{Charges, Statistics};
use crate::sim::world::{Flushed, Performed, Step};
use crate::sim::{Event, Finding};
use crate::vocabulary::{Action, Mode, Move, ProcessId, Section};
use rustc_hash::FxHashMap;

/// The simulation's bookkeeping for store buffers. It is empty under sequential consistency.
#[derive(Default)]
pub(super) struct BufferRecords {
    by_process: Vec<BufferRecord>,
    /// The mode and cost so far of each passage that has ended with unflushed writes, by process and passage number.
    awaiting_flush: FxHashMap<(ProcessId, u32), (Mode, Charges)>,
}

#[derive(Clone, Default)]
struct BufferRecord {
    /// The number of fences in the current passage.
    fences: u32,
    /// Whether the process is blocked until one of its writes is flushed.
    is_waiting: bool,
    /// Whether a flush of this buffer is enabled or is waiting in a stall queue.
    is_flushing: bool,
    /// The buffer index of the write whose flush is waiting in a stall queue.
    queued: u8,
}

impl BufferRecords {
    pub(super) fn for_processes(count: u32) -> BufferRecords {
        BufferRecords { by_process: vec![BufferRecord::default(); count as usize], ..BufferRecords::default() }
    }

    /// Adds the costs of passages that still have unflushed writes, and the fences of unfinished passages.
    pub(super) fn report(&self, statistics: &mut Statistics) {
        self.awaiting_flush.values().for_each(|&(mode, cost)| statistics.add_passage(mode, cost));
        let most_fences = self.by_process.iter().map(|record| record.fences.into()).max();
        statistics.fences.max = statistics.fences.max.max(most_fences.unwrap_or(0));
    }
}

impl Simulation<'_> {
    /// Carries out `event` if store buffers affect it, and returns whether it did.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn fire_with_buffers<F: Features>(
        &mut self,
        event: Event,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) -> bool {
        match event {
            Event::Advance(p) => return self.advance_with_buffer::<F>(p, scheduler),
            Event::Flush(_) if scheduler.postpones_flush() => scheduler.enable(event, &self.system),
            Event::Flush(p) => self.begin_flush::<F>(p, scheduler),
            Event::Serve(queue) => {
                let Some(p) = self.system.queues.first(queue).and_then(|first| self.world().owner_of_flush(first))
                else {
                    return false;
                };
                self.serve_flush::<F>(queue, p, scheduler);
            }
        }
        true
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance_with_buffer<F: Features>(&mut self, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) -> bool {
        match self.world().course(p) {
            Course::Ordinary if self.world().pending(p).is_fence() => self.pass_fence(p, scheduler.as_dyn()),
            Course::Ordinary => return false,
            Course::IntoBuffer | Course::FromBuffer(_) => {
                self.step_in_buffer::<F>(p, scheduler);
            }
            waiting @ (Course::WaitsForRoom | Course::WaitsForFlush) => {
                self.statistics.buffer_filled |= waiting == Course::WaitsForRoom;
                self.buffers.by_process[p.index()].is_waiting = true;
            }
        }
        true
    }

    /// Performs a write into the buffer of `p`, or a read from it. Such a read never parks the process, because its
    /// value is in no cell whose change could wake the process.
    pub(super) fn step_in_buffer<F: Features>(
        &mut self,
        p: ProcessId,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) -> Performed {
        let Step { performed, next, fault } = self.system.world.step_in_buffer(p);
        self.prefetch::<F>(next.cell);
        self.statistics.steps += 1;
        self.system.record(Move::proceeding(p));
        if let Some(fault) = fault {
            self.report(Finding::Fault(fault));
            return performed;
        }
        self.enable_flush(p, scheduler);
        let (transition, process) =
            (Transition { from: performed.access.section, to: next.section }, &mut self.processes[p.index()]);
        process.parking.reset();
        self.response_times.stepped(&mut process.stopwatch, transition, scheduler.parked_steps());
        self.after_move::<F>(p, transition, scheduler);
        performed
    }

    #[inline(never)]
    pub(super) fn pass_fence(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) {
        let (from, record) = (self.world().section(p), &mut self.buffers.by_process[p.index()]);
        record.fences = record.fences.saturating_add(1);
        self.system.record(Move::proceeding(p));
        let fault = self.system.world.leave(p);
        self.after_free_move(p, from, fault, scheduler);
    }

    fn enable_flush(&mut self, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) {
        let record = &mut self.buffers.by_process[p.index()];
        if !record.is_flushing && !self.system.world.buffer(p).0.is_empty() {
            record.is_flushing = true;
            scheduler.enable(Event::Flush(p), &self.system);
        }
    }

    /// Picks a write of `p` to flush. A local flush takes effect at once, and a remote one joins its stall queue.
    fn begin_flush<F: Features>(&mut self, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) {
        let (world, buffer) = (self.world(), self.world().buffer(p));
        let mut offered = (0..buffer.0.len()).filter(|&position| world.program.may_flush(buffer, position));
        let position = match offered.clone().count() {
            1 => 0,
            count => offered.nth(scheduler.pick_write(count)).expect("the scheduler picks an offered write"),
        };
        let write = buffer.0[position];
        let access = world.access_of_flush(p, &write);
        let Some(access) = access.filter(|access| world.memory.is_remote_on::<F>(p, access.cell, access.kind)) else {
            self.flush::<F>(p, position, scheduler);
            return;
        };

        self.buffers.by_process[p.index()].queued = position as u8;
        let flush_id = self.system.world.set_pending_flush(p, access);
        let queue = self.system.queues.queue_for::<F>(access.cell, self.world().memory.placement);
        let joined = self.system.queues.join::<F>(queue, flush_id, false);
        if joined.is_first {
            return scheduler.enable(Event::Serve(queue), &self.system);
        }
        self.statistics.charge_site(access.pc, 0, joined.stalls.into());
        self.charge(p, write.note.passage, 0, joined.stalls.into());
    }

    fn serve_flush<F: Features>(&mut self, queue: QueueId, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) {
        let (_, behind) = self.system.queues.serve::<F>(queue, |_| false);
        self.flush::<F>(p, self.buffers.by_process[p.index()].queued.into(), scheduler);
        if behind.is_some() {
            scheduler.enable(Event::Serve(queue), &self.system);
        }
    }

    /// Writes the entry at `position` in the buffer of `p` to memory, and charges the passage that issued it.
    pub(super) fn flush<F: Features>(
        &mut self,
        p: ProcessId,
        position: usize,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) -> Option<Performed> {
        let Flushed { passage, performed } = self.system.world.flush::<F>(p, position);
        if let Some(performed) = performed {
            self.statistics.charge_site(performed.access.pc, performed.is_rmr().into(), 0);
            self.wake_disturbed::<F>(performed.access.cell, scheduler);
        }
        self.system.record(Move { process: p, action: Action::Flush(position as u8) });
        self.charge(p, passage, performed.is_some_and(Performed::is_rmr).into(), 0);

        let record = &mut self.buffers.by_process[p.index()];
        record.is_flushing = false;
        if std::mem::take(&mut record.is_waiting) {
            scheduler.enable(Event::Advance(p), &self.system);
        }
        self.enable_flush(p, scheduler);
        performed
    }

    /// Charges a passage of `p` for a flush, and counts the passage if it has ended and has nothing left to flush.
    fn charge(&mut self, p: ProcessId, passage: u32, rmrs: u64, stalls: u64) {
        let charged = |cost: Charges| Charges { rmrs: cost.rmrs + rmrs, stalls: cost.stalls + stalls };
        if passage == self.world().passage_of(p) && self.world().section(p) != Section::Ncs {
            let process = &mut self.processes[p.index()];
            process.cost = charged(process.cost);
        } else {
            let ended = self.buffers.awaiting_flush.remove(&(p, passage));
            let (mode, cost) = ended.expect("the passage ended with this write unflushed");
            self.count_if_flushed(p, passage, mode, charged(cost));
        }
    }

    /// Counts a passage that has ended, or sets it aside if any of its writes is still buffered.
    fn count_if_flushed(&mut self, p: ProcessId, passage: u32, mode: Mode, cost: Charges) {
        if self.world().buffer(p).0.iter().any(|write| write.note.passage == passage) {
            self.buffers.awaiting_flush.insert((p, passage), (mode, cost));
        } else {
            self.statistics.add_passage(mode, cost);
        }
    }

    #[inline(never)]
    pub(super) fn change_section_with_buffers(
        &mut self,
        p: ProcessId,
        to: Section,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        if to == Section::Cs {
            // The exit will soon write to the buffer, which after a long wait is no longer in the host's cache.
            self.world().prefetch_for_writing(p);
        }
        // Leaving the CS may have put the CS's own write in the buffer.
        self.enable_flush(p, scheduler);
        if to == Section::Ncs {
            self.statistics.fences.add(std::mem::take(&mut self.buffers.by_process[p.index()].fences).into());
            let (passage, mode) = (self.world().passage_of(p), self.planned_passages.intent(p).mode);
            self.count_if_flushed(p, passage, mode, self.processes[p.index()].cost);
        } else if to == Section::Cs
            && self.monitors.checks_exclusion
            && let Some(writer) = self.world().rival_with_data_of_the_cs(p)
        {
            self.report(Finding::UnflushedData { writer, entering: p });
        }
    }
}
