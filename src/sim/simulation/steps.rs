//! Carries out a step: one access, and the private code after it.

use super::{ProcessRecord, Simulation};
use crate::lang::code::Pc;
use crate::machine::{Features, General};
use crate::program::{Fallback, Fault, Pending};
use crate::sim::monitors::Transition;
use crate::sim::schedulers::Scheduler;
use crate::sim::statistics::Statistics;
use crate::sim::world::{Performed, Step};
use crate::sim::{Event, Finding};
use crate::vocabulary::{AccessKind, CellId, Move, ProcessId, Section};

/// What the rest of a step needs to know of its access, once that has been charged.
#[derive(Clone, Copy)]
struct ChargedAccess {
    cell: CellId,
    section: Section,
    /// The instruction of the access, if it was a local read and so may be part of a spin.
    local_read: Option<Pc>,
}

impl ChargedAccess {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(Pending { pc, cell, section, .. }: Pending, is_local_read: bool) -> ChargedAccess {
        ChargedAccess { cell, section, local_read: is_local_read.then_some(pc) }
    }
}

/// Counts a step, and charges it to its process and its instruction.
#[cfg_attr(not(debug_assertions), inline(always))]
fn charge(statistics: &mut Statistics, process: &mut ProcessRecord, performed: Performed) {
    statistics.steps += 1;
    if performed.is_rmr() {
        statistics.charge_site(performed.access.pc, 1, 0);
        process.cost.rmrs += 1;
    }
}

impl Simulation<'_> {
    /// Performs the pending access of `p`. `has_queued` says whether the access came from a stall queue.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_step(
        &mut self,
        p: ProcessId,
        has_queued: bool,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) -> Performed {
        let Step { performed, next, fault } = self.system.world.step(p);
        charge(&mut self.statistics, &mut self.processes[p.index()], performed);
        // A queued read turns out local if its line arrived while it waited, but it still does not count as spinning.
        let is_local = !performed.is_rmr() && !has_queued;
        let is_read = self.world().memory.rules.counts_as_read(performed.kind);
        let access = ChargedAccess::of(performed.access, is_local && is_read);
        self.after_step::<General>(p, access, next, fault, scheduler);
        performed
    }

    /// Calls `take_step` out of line, for an access that has not queued or is known to be an RMR.
    #[cold]
    #[inline(never)]
    pub(super) fn take_interpreted_step(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) -> Performed {
        self.take_step(p, false, scheduler)
    }

    /// Performs the pending access of `p` with fused code, if that covers it. `has_queued` is not needed here, because
    /// with plain features an access that has queued is always an RMR.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_plain_step<F: Features>(&mut self, p: ProcessId, scheduler: &mut (impl Scheduler + ?Sized)) {
        let (pending, mut is_local_read) = (self.world().pending(p), false);
        // Charging before the private code runs leaves the host fewer values to keep in its registers.
        let next = self.system.world.step_fused(&self.fused, p, |performed| {
            charge(&mut self.statistics, &mut self.processes[p.index()], performed);
            is_local_read = !performed.is_rmr() && performed.kind == AccessKind::Read;
        });
        match next {
            Some(Ok(next)) => self.after_step::<F>(p, ChargedAccess::of(pending, is_local_read), next, None, scheduler),
            Some(Err(rest)) => self.interpret_rest_of_step(p, is_local_read, rest, scheduler.as_dyn()),
            None => _ = self.take_interpreted_step(p, scheduler.as_dyn()),
        }
    }

    /// Finishes a step of which fused code has made the access, but not all the private code.
    #[cold]
    #[inline(never)]
    fn interpret_rest_of_step(
        &mut self,
        p: ProcessId,
        is_local_read: bool,
        rest: Fallback,
        scheduler: &mut dyn Scheduler,
    ) {
        let access = ChargedAccess::of(self.world().pending(p), is_local_read);
        let fault = self.system.world.compute_from(rest, p);
        self.after_step::<General>(p, access, self.world().pending(p), fault, scheduler)
    }

    /// Wakes the processes that a step has disturbed, and then parks `p` or enables its next move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn after_step<F: Features>(
        &mut self,
        p: ProcessId,
        ChargedAccess { cell, section, local_read }: ChargedAccess,
        next: Pending,
        fault: Option<Box<Fault>>,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        self.prefetch::<F>(next.cell);
        self.wake_disturbed::<F>(cell, scheduler);
        // The move is recorded after the wake-ups, because the reads that woken processes replay precede this write.
        self.system.record(Move::proceeding(p));
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }

        let (process, world) = (&mut self.processes[p.index()], &self.system.world);
        if next.section != section {
            let transition = Transition { from: section, to: next.section };
            process.parking.reset();
            self.response_times.stepped(&mut process.stopwatch, transition, scheduler.parked_steps());
            return self.change_section::<F>(p, transition, scheduler);
        }
        let counts_turns = || !F::ARE_PLAIN && self.planned_passages.counts_turns(p, section);
        match local_read.filter(|_| self.parks_spinners && !counts_turns()) {
            Some(pc) if process.parking.parks_after_local_read(world, p, pc, cell) => {
                return self.park(p, cell, scheduler);
            }
            Some(_) => {}
            None => process.parking.reset(),
        }
        self.response_times.clock.step(&mut process.stopwatch.last_step, false, scheduler.parked_steps());
        scheduler.enable(Event::Advance(p), &self.system);
    }
}
