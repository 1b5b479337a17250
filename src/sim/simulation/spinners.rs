//! Parks and wakes the processes that spin locally. [`Parking`](crate::sim::parking::Parking) recognises the spins.

use super::Simulation;
use crate::machine::{Features, Plain};
use crate::sim::Event;
use crate::sim::schedulers::Scheduler;
use crate::vocabulary::{CellId, Move, ProcessId};
use prefetch_index::prefetch_index;

/// A parked process, and a cell that it spins on.
#[derive(Clone, Copy)]
pub(super) struct Spinner {
    process: ProcessId,
    cell: CellId,
}

impl Default for Spinner {
    fn default() -> Self {
        Spinner { process: ProcessId(0), cell: CellId(0) }
    }
}

impl Simulation<'_> {
    /// Leaves `p` out of the schedule, after its local read of `cell` has turned out to be part of a spin.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn park(&mut self, p: ProcessId, cell: CellId, scheduler: &mut (impl Scheduler + ?Sized)) {
        scheduler.parked_steps().park(p);
        let last_step = &mut self.processes[p.index()].stopwatch.last_step;
        self.response_times.clock.step(last_step, true, scheduler.parked_steps());
        let earlier = std::mem::replace(&mut self.last_parked, p);
        self.processes[earlier.index()].parked_next = Spinner { process: p, cell };
    }

    /// Wakes each spinner parked on the line of `cell`, if the access may have changed the value or cost of its reads.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn wake_disturbed<F: Features>(&mut self, cell: CellId, scheduler: &mut (impl Scheduler + ?Sized)) {
        if self.world().disturbed.is_empty() || !self.parks_spinners {
            return;
        }
        let written = self.world().memory.line::<F>(cell);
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
        self.prefetch_spinner(self.processes[p.index()].parked_next);
        let process = &mut self.processes[p.index()];
        let skipped_steps = scheduler.parked_steps().unpark(p);
        self.response_times.clock.wake(p, &mut process.stopwatch.last_step, scheduler.parked_steps());
        for &(_, value) in process.parking.wake(skipped_steps) {
            self.system.world.repeat_read(p, value);
            self.statistics.steps += 1;
            self.system.record(Move::proceeding(p));
        }
        scheduler.enable(Event::Advance(p), &self.system);
    }

    /// Prefetches the data that waking a spinner touches.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn prefetch_spinner(&self, Spinner { process, cell }: Spinner) {
        self.world().prefetch(process);
        prefetch_index(&self.processes, process.index());
        self.prefetch::<Plain>(cell);
    }
}
