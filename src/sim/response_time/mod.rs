//! Measures response time: the number of ticks of the virtual clock that each entry takes.

mod virtual_clock;

use super::monitors::Transition;
use super::schedulers::ParkedSteps;
use super::statistics::Tally;
use crate::vocabulary::Section;
use virtual_clock::{Stamp, VirtualClock};

#[derive(Default)]
pub struct ResponseTimes {
    pub clock: VirtualClock,
    /// The response times of the passages that completed their exit.
    pub tally: Tally,
    /// How many processes are in their entry or their exit, parked or not.
    stepping: u32,
}

/// The timing of the current entry of one process.
#[derive(Clone, Default)]
pub struct Stopwatch {
    /// The tick at which the entry began or, once the entry is over, the number of ticks that it took.
    ticks: u64,
    pub last_step: Stamp,
}

impl ResponseTimes {
    /// Stops the stopwatch on entering the CS, and counts its time once the passage has completed its exit.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn arrive(&mut self, stopwatch: &mut Stopwatch, Transition { from, to }: Transition) {
        match to {
            Section::Cs => stopwatch.ticks = self.clock.now() - stopwatch.ticks,
            Section::Ncs if from.is_past_entry() => self.tally.add(stopwatch.ticks),
            Section::Ncs | Section::Doorway | Section::Waiting | Section::Exit => {}
        }
    }

    /// Records that a process has left the NCS or the CS.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn left(&mut self, stopwatch: &mut Stopwatch, Transition { from, to }: Transition) {
        if from == Section::Ncs {
            stopwatch.ticks = self.clock.now();
        }
        if to.takes_steps() {
            self.stepping += 1;
            self.clock.start(stopwatch.last_step);
        } else {
            self.arrive(stopwatch, Transition { from, to });
        }
    }

    /// Records that a process has taken a step, after which it is not parked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn stepped(&mut self, stopwatch: &mut Stopwatch, transition: Transition, parked: ParkedSteps) {
        let ends_entry_or_exit = !transition.to.takes_steps();
        self.clock.step(&mut stopwatch.last_step, ends_entry_or_exit, parked);
        if ends_entry_or_exit {
            self.stepping -= 1;
            self.arrive(stopwatch, transition);
        }
    }

    /// Records that a process has taken a branch of an `either`, passed a fence, or restarted after a crash.
    pub fn moved_freely(&mut self, stopwatch: &mut Stopwatch, transition: Transition, parked: ParkedSteps) {
        if !transition.to.takes_steps() {
            self.stepping -= 1;
            self.clock.stop_without_step(stopwatch.last_step, self.stepping > 0, parked);
            self.arrive(stopwatch, transition);
        }
    }

    /// Records that a process has crashed in the section `from`.
    pub fn crashed(&mut self, stopwatch: &mut Stopwatch, from: Section) {
        stopwatch.ticks = self.clock.now();
        if from == Section::Cs {
            self.stepping += 1;
            self.clock.start(stopwatch.last_step);
        }
    }
}
