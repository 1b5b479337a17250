//! Carries out events: it issues and serves accesses, and passes the other moves on.
//!
//! This code is compiled twice for each scheduler: for [`Plain`] features, which most runs have, and for
//! [`PlainWithBuffers`]. Each copy is large and slow to compile. The [`General`] case, the rarer events and manual
//! moves therefore take the scheduler as `dyn Scheduler`, so that all schedulers share one copy of them.

use super::{EventLoop, Simulation};
use crate::machine::{Features, General, Plain, PlainWithBuffers, QueueId};
use crate::program::Pending;
use crate::sim::schedulers::Scheduler;
use crate::sim::{Event, Finding, System};
use crate::vocabulary::{AccessKind, Action, CellId, Move, ProcessId};

impl Simulation<'_> {
    /// Carries out an enabled event, and tells `scheduler` of each event that is enabled by it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fire(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        self.response_times.clock.catch_up(scheduler.parked_steps());
        match self.event_loop {
            EventLoop::Plain => self.fire_on::<Plain>(event, scheduler),
            EventLoop::PlainWithBuffers => self.fire_plain_with_buffers(event, scheduler),
            EventLoop::General => self.fire_general(event, scheduler),
        }
    }

    // The functions that the plain loop does not use are marked as cold, so that it gets the host's registers.
    #[cold]
    #[inline(never)]
    fn fire_plain_with_buffers(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        self.fire_on::<PlainWithBuffers>(event, scheduler);
    }

    #[cold]
    #[inline(never)]
    fn fire_general(&mut self, event: Event, scheduler: &mut dyn Scheduler) {
        if !(self.planned_passages.are_in_use() && self.fire_with_disruptions(event, scheduler)) {
            self.fire_on::<General>(event, scheduler);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fire_on<F: Features>(&mut self, event: Event, scheduler: &mut (impl Scheduler + ?Sized)) {
        // Testing the constant right here keeps the compiler from generating the code for buffers where it is not used.
        if F::MAY_BUFFER && self.world().has_buffers() && self.fire_with_buffers::<F>(event, scheduler) {
            return;
        }
        // Each further turn of this loop serves a snooped read together with the one before it.
        loop {
            let (p, behind) = match event {
                Event::Advance(p) => match self.world().pending(p) {
                    pending if !pending.is_step() => return self.make_free_move::<F>(p, pending, scheduler),
                    pending if self.is_remote::<F>(p, pending) => return self.issue::<F>(p, pending, scheduler),
                    _ => (p, None),
                },
                Event::Serve(queue) => self.dequeue::<F>(queue, scheduler),
                Event::Flush(_) => return,
            };
            if F::ARE_PLAIN {
                self.take_plain_step::<F>(p, scheduler);
                return behind.into_iter().for_each(|_| scheduler.enable(event, &self.system));
            }
            let served = self.take_step(p, matches!(event, Event::Serve(_)), scheduler).access;
            let Some(next) = behind else { return };
            if !self.is_served_with(served, next, scheduler) || self.finding.is_some() {
                return scheduler.enable(event, &self.system);
            }
            if self.planned_passages.are_in_use() {
                self.signal_if_due(next, event);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_remote<F: Features>(&self, p: ProcessId, pending: Pending) -> bool {
        if F::ARE_PLAIN {
            self.world().memory.is_remote_on::<F>(p, pending.cell, pending.kind)
        } else {
            self.world().is_remote(p, pending)
        }
    }

    /// Puts a remote access in its queue.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn issue<F: Features>(
        &mut self,
        p: ProcessId,
        pending: Pending,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        if self.records_issues {
            self.system.record(Move { process: p, action: Action::Issue });
        }
        let queue = self.system.queues.queue_for::<F>(pending.cell, self.world().memory.placement);
        let joined = self.system.queues.join::<F>(queue, p, pending.kind == AccessKind::Read);
        if joined.is_first {
            return scheduler.enable(Event::Serve(queue), &self.system);
        }
        self.processes[p.index()].cost.stalls += u64::from(joined.stalls);
        self.statistics.charge_site(pending.pc, 0, joined.stalls.into());
    }

    /// Removes the first access from `queue`. Returns its process, and the process that is now first, if any.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn dequeue<F: Features>(
        &mut self,
        queue: QueueId,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) -> (ProcessId, Option<ProcessId>) {
        let System { world, queues, .. } = &mut self.system;
        let (p, behind) = queues.serve::<F>(queue, |p| world.pending(p).kind == AccessKind::Read);
        scheduler.access_served(p);
        (p, behind)
    }

    /// Whether the access of `next` is served together with `served`, which was just ahead of it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_served_with(
        &self,
        served: Pending,
        next: ProcessId,
        scheduler: &(impl Scheduler + ?Sized),
    ) -> bool {
        let (waiting, placement) = (self.world().pending(next), self.world().memory.placement);
        self.system.queues.is_snooped::<General>(served.kind == AccessKind::Read)
            && waiting.kind == served.kind
            && placement.line(waiting.cell) == placement.line(served.cell)
            && scheduler.is_due(next)
            && !self.planned_passages.has_pending_crash(next)
    }

    /// Prefetches the data of `cell`. At a million processes, almost every cell is a miss in the host's cache.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn prefetch<F: Features>(&self, cell: CellId) {
        self.world().memory.prefetch(cell);
        self.system.queues.prefetch(self.world().memory.line::<F>(cell));
    }

    /// Keeps the first finding. Only a fault replaces an earlier finding, because callers must see it in order to stop.
    #[cold]
    pub(super) fn report(&mut self, finding: Finding) {
        if self.finding.is_none() || matches!(finding, Finding::Fault(_)) {
            self.finding = Some(finding);
        }
    }
}
