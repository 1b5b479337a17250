//! The `random` scheduler, which picks uniformly among the enabled events.

use super::Scheduler;
use super::parked_steps::{ParkedSteps, Sampled};
use crate::rng::SeededRng;
use crate::sim::{Event, System};

/// A flush must be picked this many times on average before it happens, so that reads often overtake it.
const TURNS_FOR_A_FLUSH: usize = 3;

pub struct Random {
    rng: SeededRng,
    enabled: Vec<Event>,
    parked_steps: Sampled,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Random { rng: SeededRng::new(seed), enabled: Vec::new(), parked_steps: Sampled::new(seed) }
    }
}

impl Scheduler for Random {
    #[inline]
    fn enable(&mut self, event: Event, _: &System) {
        self.enabled.push(event);
    }

    #[inline]
    fn pick(&mut self, _: &System) -> Option<Event> {
        self.parked_steps.enabled_events = self.enabled.len();
        (!self.enabled.is_empty()).then(|| self.enabled.swap_remove(self.rng.below(self.enabled.len())))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        ParkedSteps::Sampled(&mut self.parked_steps)
    }

    #[inline]
    fn puts_off_flush(&mut self) -> bool {
        self.rng.below(TURNS_FOR_A_FLUSH) > 0
    }

    fn pick_write(&mut self, count: usize) -> usize {
        self.rng.below(count)
    }
}
