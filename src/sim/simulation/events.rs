//! Carries out events: issues and serves accesses, changes sections, and parks and wakes spinning processes.
//!
//! This code is compiled twice for each scheduler: for [`Plain`] features, which most runs have, and for
//! [`PlainWithBuffers`]. Each copy is large and slow to compile. The [`General`] case, the rarer events and manual moves
//! therefore take the scheduler as `dyn Scheduler`, so that all schedulers share one copy of them.

use super::{EventLoop, Simulation};
use crate::machine::{Features, General, Plain, PlainWithBuffers, QueueId};
use crate::program::{Fault, Pending};
use crate::sim::monitors::{Finding, Transition};
use crate::sim::schedulers::Scheduler;
use crate::sim::world::{Performed, Step};
use crate::sim::{Event, System};
use crate::vocabulary::{AccessKind, Action, CellId, LineId, Mode, Move, ProcessId, Section};

impl Simulation<'_> {
    /// Carries out an enabled event, and tells `scheduler` of each event that is enabled by it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fire(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        self.response_times.before_event(scheduler.parked_steps());
        match self.event_loop {
            EventLoop::Plain => self.fire_on::<Plain>(event, scheduler),
            EventLoop::PlainWithBuffers => self.fire_plain_with_buffers(event, scheduler),
            EventLoop::General => self.fire_general(event, scheduler),
        }
    }

    #[inline(never)]
    fn fire_plain_with_buffers(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        self.fire_on::<PlainWithBuffers>(event, scheduler);
    }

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
    fn issue<F: Features>(&mut self, p: ProcessId, pending: Pending, scheduler: &mut (impl Scheduler + ?Sized)) {
        let queue = self.system.queues.queue_for::<F>(pending.cell, self.world().memory.placement);
        let joined = self.system.queues.join::<F>(queue, p, pending.kind == AccessKind::Read);
        if joined.is_first {
            return scheduler.enable(Event::Serve(queue), &self.system);
        }
        self.processes[p.index()].stalls += u64::from(joined.stalls);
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
    fn is_served_with(&self, served: Pending, next: ProcessId, scheduler: &(impl Scheduler + ?Sized)) -> bool {
        let waiting = self.world().pending(next);
        self.system.queues.is_snooped::<General>(served.kind == AccessKind::Read)
            && waiting.kind == served.kind
            && self.line::<General>(waiting.cell) == self.line::<General>(served.cell)
            && scheduler.is_due(next)
            && !self.planned_passages.has_pending_crash_or_signal(next)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn make_free_move<F: Features>(
        &mut self,
        p: ProcessId,
        pending: Pending,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        if pending.is_choice() {
            let branch = self.branch_rng.below(pending.free_moves.into()) as u8;
            self.take_branch(p, branch, scheduler.as_dyn());
        } else {
            self.stay_or_leave::<F>(p, pending.section, None, scheduler);
        }
    }

    #[inline(never)]
    pub(super) fn take_branch(&mut self, p: ProcessId, branch: u8, scheduler: &mut dyn Scheduler) {
        let from = self.world().section(p);
        self.system.record(Move { process: p, action: Action::Branch(branch) });
        let fault = self.system.world.branch(p, branch);
        self.after_free_move(p, from, fault, scheduler);
    }

    /// Updates the records after `p`, in the section `from`, has taken a branch, passed a fence or restarted.
    #[inline(never)]
    pub(super) fn after_free_move(
        &mut self,
        p: ProcessId,
        from: Section,
        fault: Option<Box<Fault>>,
        scheduler: &mut dyn Scheduler,
    ) {
        self.statistics.free_moves += 1;
        // A loop that contains a choice is never parked, because another branch might end it.
        self.processes[p.index()].parking.reset();
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }
        let transition = Transition { from, to: self.world().section(p) };
        self.response_times.moved_freely(
            &mut self.processes[p.index()].stopwatch,
            transition,
            scheduler.parked_steps(),
        );
        self.after_move::<General>(p, transition, scheduler);
    }

    /// Enables the next move of `p` after a move in its entry or exit, and handles any change of section.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn after_move<F: Features>(
        &mut self,
        p: ProcessId,
        transition: Transition,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        if transition.to == transition.from {
            scheduler.enable(Event::Advance(p), &self.system);
        } else {
            self.change_section::<F>(p, transition, scheduler);
        }
    }

    /// Lets `p` spend a turn in the NCS or the CS, or leave if it has no turns left. `given` is the mode of the new
    /// passage, if the caller has chosen one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn stay_or_leave<F: Features>(
        &mut self,
        p: ProcessId,
        from: Section,
        given: Option<Mode>,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        let process = &mut self.processes[p.index()];
        if process.turns_left > 0 {
            process.turns_left -= 1;
            return scheduler.enable(Event::Advance(p), &self.system);
        }
        if from == Section::Ncs {
            (process.rmrs, process.stalls) = (0, 0);
            self.system.in_passage += 1;
        }
        process.parking.reset();
        let fault = if self.planned_passages.are_in_use() && from == Section::Ncs {
            self.leave_ncs_as_planned(p, given)
        } else if F::ARE_PLAIN {
            self.system.record(Move::proceeding(p));
            self.system.world.leave_by::<F>(&self.fused, p)
        } else {
            self.system.record(Move::proceeding(p));
            self.system.world.leave(p)
        };
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }
        let Pending { section: to, cell, .. } = self.world().pending(p);
        self.prefetch::<F>(cell);
        let transition = Transition { from, to };
        self.response_times.left(&mut self.processes[p.index()].stopwatch, transition);
        self.change_section::<F>(p, transition, scheduler);
    }

    /// Performs the pending access of `p`. `has_queued` says whether the access came from a stall queue.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_step(&mut self, p: ProcessId, has_queued: bool, scheduler: &mut (impl Scheduler + ?Sized)) -> Performed {
        let step = self.system.world.step(p);
        self.after_step::<General>(p, step, has_queued, scheduler)
    }

    /// Performs the pending access of `p` with fused code, if that covers it. `has_queued` is not needed here, because
    /// with plain features an access that has queued is always an RMR.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_plain_step<F: Features>(&mut self, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) {
        match self.system.world.step_by(&self.fused, p) {
            Some(step) => {
                self.after_step::<F>(p, step, false, scheduler);
            }
            None => {
                self.take_interpreted_step(p, scheduler.as_dyn());
            }
        }
    }

    /// Calls `take_step` out of line, for an access that has not queued or is known to be an RMR.
    #[inline(never)]
    pub(super) fn take_interpreted_step(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) -> Performed {
        self.take_step(p, false, scheduler)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn after_step<F: Features>(
        &mut self,
        p: ProcessId,
        Step { performed, next, fault }: Step,
        has_queued: bool,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) -> Performed {
        self.prefetch::<F>(next.cell);
        self.statistics.steps += 1;
        self.statistics.charge_site(performed.access.pc, performed.is_rmr().into(), 0);
        if !self.world().disturbed.is_empty() && self.parks_spinners {
            self.wake_disturbed::<F>(self.line::<F>(performed.access.cell), scheduler);
        }
        // The move is recorded after the wake-ups, because the reads that woken processes replay precede this write.
        self.system.record(Move::proceeding(p));
        self.processes[p.index()].rmrs += u64::from(performed.is_rmr());
        if let Some(fault) = fault {
            self.report(Finding::Fault(fault));
            return performed;
        }

        let transition = Transition { from: performed.access.section, to: next.section };
        let (process, world) = (&mut self.processes[p.index()], &self.system.world);
        let may_spin = !performed.is_rmr()
            && world.memory.rules.counts_as_read(performed.kind)
            && transition.to == transition.from;
        // A queued read turns out local if its line arrived while it waited, but it still does not count as spinning.
        if !may_spin
            || has_queued
            || !self.parks_spinners
            || (!F::ARE_PLAIN && self.planned_passages.counts_turns(p, transition.to))
        {
            process.parking.reset();
        } else if process.parking.parks_after_local_read(world, p, performed.access) {
            scheduler.parked_steps().park(p);
            self.response_times.stepped(&mut process.stopwatch, transition, true, scheduler.parked_steps());
            return performed;
        }
        self.response_times.stepped(&mut process.stopwatch, transition, false, scheduler.parked_steps());
        self.after_move::<F>(p, transition, scheduler);
        performed
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn wake_disturbed<F: Features>(&mut self, written: LineId, scheduler: &mut (impl Scheduler + ?Sized)) {
        for position in 0..self.world().disturbed.len() {
            let other = self.world().disturbed[position];
            if self.processes[other.index()].parking.is_parked_on(written) {
                self.wake(other, scheduler);
            }
        }
    }

    /// Unparks `p`, at the point of its loop that it would have reached before the waking write.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wake(&mut self, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) {
        self.world().prefetch(p);
        let process = &mut self.processes[p.index()];
        let skipped_steps = scheduler.parked_steps().unpark(p);
        self.response_times.woke(&mut process.stopwatch, p, scheduler.parked_steps());
        for &(_, value) in process.parking.wake(skipped_steps) {
            self.system.world.repeat_read(p, value);
            self.statistics.steps += 1;
            self.system.record(Move::proceeding(p));
        }
        scheduler.enable(Event::Advance(p), &self.system);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn change_section<F: Features>(
        &mut self,
        p: ProcessId,
        Transition { from, to }: Transition,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        self.section_changes += u64::from(from.differs_from(to));
        let intent = self.planned_passages.intent(p);
        let arrival = &mut self.processes[p.index()].arrival;
        if let Some(finding) = self.monitors.observe(&self.system.world, p, intent, arrival, Transition { from, to }) {
            self.report(finding);
        }
        let has_buffers = F::MAY_BUFFER && self.world().has_buffers();
        if has_buffers {
            self.change_section_with_buffers(p, to, scheduler);
        }
        let process = &mut self.processes[p.index()];
        if to == Section::Cs {
            process.turns_left = self.workload.cs_turns;
        } else if to == Section::Ncs {
            if !has_buffers {
                self.statistics.add_passage_in(intent.mode, process.rmrs, process.stalls);
            }
            self.statistics.aborts += u64::from(!from.is_past_entry());
            self.system.in_passage -= 1;
            process.turns_left = self.workload.ncs_turns;
            process.passages_left -= 1;
            scheduler.passage_ended(p);
            if process.passages_left == 0 {
                return;
            }
        }
        scheduler.enable(Event::Advance(p), &self.system);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn line<F: Features>(&self, cell: CellId) -> LineId {
        self.world().memory.line::<F>(cell)
    }

    /// Prefetches the data of `cell`. At a million processes, almost every cell is a miss in the host's cache.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn prefetch<F: Features>(&self, cell: CellId) {
        self.world().memory.prefetch(cell);
        self.system.queues.prefetch(self.line::<F>(cell));
    }

    /// Keeps the first finding, except that a fault replaces it, because callers must see a fault in order to stop.
    #[cold]
    pub(super) fn report(&mut self, finding: Finding) {
        if self.finding.is_none() || matches!(finding, Finding::Fault(_)) {
            self.finding = Some(finding);
        }
    }
}
