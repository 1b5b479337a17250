//! Virtual steps under `random`, drawn so that the clock has the same distribution as with no parking.
//!
//! With no parking, each pick would be uniform among the enabled events and the spinning processes.
//! Only a process's first step in an interval matters to the clock, and parked processes are all
//! alike, so it is enough to count those that are still to take it.

use crate::rng::SeededRng;

/// Makes this generator differ from the scheduler's. They are separate so that draws here cannot change the picks.
const SEED_MASK: u64 = 0x7061_726b_6564_0000;

/// Up to this many events, `count_by_placing_events` beats a loop whose length the host cannot predict.
const FEW_EVENTS: u64 = 2;

pub struct Sampled {
    rng: SeededRng,
    /// The number of events that were enabled at the latest pick. The scheduler keeps it up to date.
    pub enabled_events: usize,
    parked: usize,
    /// The number of processes that have been parked since before the last tick of the response-time clock.
    parked_at_tick: usize,
    /// How many of the processes in `parked_at_tick` have not yet been credited with a spin step since that tick.
    awaited: usize,
}

impl Sampled {
    pub fn new(seed: u64) -> Self {
        Sampled { rng: SeededRng::new(seed ^ SEED_MASK), enabled_events: 0, parked: 0, parked_at_tick: 0, awaited: 0 }
    }

    /// Draws how many awaited processes step before any enabled event is picked. That is the position of the first
    /// event in a random order of the processes and the events. Both methods have this distribution: one takes a draw
    /// for each event, and the other about `awaited / enabled_events` draws.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_first_steppers(&mut self) -> usize {
        let events = self.enabled_events as u64;
        if events <= FEW_EVENTS || events * events <= self.awaited as u64 {
            self.count_by_placing_events()
        } else {
            self.count_one_by_one()
        }
    }

    /// Inserts each event at a random position in a list that starts with only the awaited processes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_by_placing_events(&mut self) -> usize {
        let mut first_event = self.rng.below(self.awaited + 1);
        for placed in 1..self.enabled_events {
            first_event = first_event.min(self.rng.below(self.awaited + placed + 1));
        }
        first_event
    }

    /// Picks among the events and the processes that are left, until it picks an event.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_one_by_one(&mut self) -> usize {
        let mut left = self.awaited;
        while left > 0 && self.rng.below(left + self.enabled_events) < left {
            left -= 1;
        }
        self.awaited - left
    }

    #[inline]
    pub fn park(&mut self) {
        self.parked += 1;
    }

    #[inline]
    pub fn unpark(&mut self) -> u64 {
        self.parked -= 1;
        0
    }

    #[inline]
    pub fn woken_has_stepped(&mut self, was_parked_at_tick: bool) -> bool {
        let is_awaited = was_parked_at_tick && self.rng.below(self.parked_at_tick) < self.awaited;
        self.parked_at_tick -= usize::from(was_parked_at_tick);
        self.awaited -= usize::from(is_awaited);
        !is_awaited
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step_until_event(&mut self, most_ticks: u64) -> u64 {
        let mut ticks = 0;
        while self.awaited > 0 {
            self.awaited -= self.count_first_steppers();
            if self.awaited > 0 || ticks == most_ticks {
                break;
            }
            ticks += 1;
            self.begin_interval();
        }
        ticks
    }

    #[inline]
    pub fn all_have_stepped(&mut self) -> bool {
        self.awaited == 0
    }

    #[inline]
    pub fn begin_interval(&mut self) {
        self.parked_at_tick = self.parked;
        self.awaited = self.parked;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_give_the_position_of_the_first_event() {
        // Of the 10 ways to put 2 events among 3 processes, 4 begin with an event, 3 with one process, and so on.
        let expected = [40_000, 30_000, 20_000, 10_000];
        for method in [Sampled::count_by_placing_events, Sampled::count_one_by_one] {
            let mut sampled = Sampled { enabled_events: 2, awaited: 3, ..Sampled::new(1) };
            let mut counts = [0u32; 4];
            for _ in 0..100_000 {
                counts[method(&mut sampled)] += 1;
            }
            assert!(counts.iter().zip(expected).all(|(count, expected)| count.abs_diff(expected) < 500), "{counts:?}");
        }
    }
}
