//! Measures response time: the number of ticks of the virtual clock that each entry takes.

use super::virtual_clock::{Stamp, VirtualClock};
use super::{Observer, Transition};
use crate::sim::Statistics;
use crate::sim::parked_steps::ParkedSteps;
use crate::sim::statistics::Tally;
use crate::vocabulary::{ProcessId, Section};

#[derive(Default)]
pub struct ResponseTimes {
    clock: VirtualClock,
    /// The response times of the passages that completed their exit.
    tally: Tally,
    /// How many processes are in their entry or their exit, parked or not.
    stepping: u32,
}

#[derive(Clone, Default)]
pub struct Stopwatch {
    /// The tick at which the entry began or, once the entry is over, the number of ticks that it took.
    ticks: u64,
    last_step: Stamp,
}

impl ResponseTimes {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn arrive(&mut self, stopwatch: &mut Stopwatch, Transition { from, to }: Transition) {
        match to {
            Section::Cs => stopwatch.ticks = self.clock.now() - stopwatch.ticks,
            Section::Ncs if from.is_past_entry() => self.tally.add(stopwatch.ticks),
            Section::Ncs | Section::Doorway | Section::Waiting | Section::Exit => {}
        }
    }
}

impl Observer for ResponseTimes {
    type PerProcess = Stopwatch;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn before_event(&mut self, parked: &mut impl ParkedSteps) {
        self.clock.catch_up(parked);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn left(&mut self, stopwatch: &mut Stopwatch, Transition { from, to }: Transition) {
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stepped(
        &mut self,
        stopwatch: &mut Stopwatch,
        transition: Transition,
        parks: bool,
        parked: &mut impl ParkedSteps,
    ) {
        let rests = !transition.to.takes_steps();
        self.clock.step(&mut stopwatch.last_step, parks || rests, parked);
        if rests {
            self.stepping -= 1;
            self.arrive(stopwatch, transition);
        }
    }

    fn moved_freely(&mut self, stopwatch: &mut Stopwatch, transition: Transition, parked: &mut impl ParkedSteps) {
        if !transition.to.takes_steps() {
            self.stepping -= 1;
            self.clock.stop_without_step(stopwatch.last_step, self.stepping > 0, parked);
            self.arrive(stopwatch, transition);
        }
    }

    fn crashed(&mut self, stopwatch: &mut Stopwatch, from: Section) {
        stopwatch.ticks = self.clock.now();
        if from == Section::Cs {
            self.stepping += 1;
            self.clock.start(stopwatch.last_step);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn woke(&mut self, stopwatch: &mut Stopwatch, p: ProcessId, parked: &mut impl ParkedSteps) {
        self.clock.wake(p, &mut stopwatch.last_step, parked);
    }

    fn report(&self, statistics: &mut Statistics) {
        statistics.response = self.tally;
    }
}
