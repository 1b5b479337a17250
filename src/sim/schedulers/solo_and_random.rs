//! The two simplest schedulers, `solo` and `random`.

use super::Scheduler;
use super::parked_steps::{ParkedSteps, Sampled};
use crate::rng::SeededRng;
use crate::sim::{Event, System};
use crate::vocabulary::Section;
use std::collections::VecDeque;

/// Processes take turns to run one whole passage alone. Each write is flushed at once.
#[derive(Default)]
pub struct Solo {
    /// An enabled flush or service of a queue, which is picked before any move.
    urgent: Option<Event>,
    /// The next move of the passage under way.
    current: Option<Event>,
    in_ncs: VecDeque<Event>,
}

impl Scheduler for Solo {
    fn enable(&mut self, event: Event, system: &System) {
        match event {
            Event::Advance(p) if system.world.section(p) == Section::Ncs => self.in_ncs.push_back(event),
            Event::Advance(_) => self.current = Some(event),
            Event::Serve(_) | Event::Flush(_) => self.urgent = Some(event),
        }
    }

    fn pick(&mut self, system: &System) -> Option<Event> {
        self.urgent.take().or_else(|| if system.in_passage > 0 { self.current.take() } else { self.in_ncs.pop_front() })
    }
}

/// A flush must be picked this many times on average before it happens, so that reads often overtake it.
const TURNS_FOR_A_FLUSH: usize = 3;

/// Each pick is uniform among the enabled events.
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pick(&mut self, _: &System) -> Option<Event> {
        let count = self.enabled.len();
        if count == 0 {
            return None;
        }
        let mut bits = self.rng.bits();
        let event = self.enabled.swap_remove(bits.below(count));
        self.parked_steps.step_before_pick(count, bits);
        Some(event)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        ParkedSteps::Sampled(&mut self.parked_steps)
    }

    #[inline]
    fn postpones_flush(&mut self) -> bool {
        self.rng.below(TURNS_FOR_A_FLUSH) > 0
    }

    fn pick_write(&mut self, count: usize) -> usize {
        self.rng.below(count)
    }
}
