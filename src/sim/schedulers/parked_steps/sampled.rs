//! Virtual steps under `random`, drawn so that the clock has the same distribution as with no parking.
//!
//! With no parking, each pick would be uniform among the enabled events and the spinning processes.
//! Only a process's first step in an interval matters to the clock, and parked processes are all
//! alike, so it is enough to count those that are still to take it.

use crate::rng::{RandomBits, SeededRng};
use std::hint::cold_path;

/// Makes this generator differ from the scheduler's. They are separate so that draws here cannot change the picks.
const SEED_MASK: u64 = 0x7061_726b_6564_0000;

pub struct Sampled {
    rng: SeededRng,
    /// The number of events that were enabled at the latest pick.
    enabled_events: usize,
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

    /// Credits the awaited processes that step before a pick among `enabled_events` events. `spare` is what the
    /// scheduler left of the draw for that pick.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step_before_pick(&mut self, enabled_events: usize, spare: RandomBits) {
        self.enabled_events = enabled_events;
        self.awaited -= self.count_first_steppers(spare);
    }

    /// Draws how many awaited processes step before any enabled event is picked. That is the position of the first
    /// event in a random order of the processes and the events. The three methods all have this distribution.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_first_steppers(&mut self, spare: RandomBits) -> usize {
        match self.enabled_events {
            // Behind a queue lock, nearly every pick is among this few events.
            ..=3 => self.count_by_placing_few_events(spare),
            _ if self.awaited == 0 => 0,
            events if events.saturating_mul(events) <= self.awaited => self.count_by_placing_events(),
            _ => self.count_one_by_one(),
        }
    }

    /// Inserts each event at a random position in a list that starts with only the awaited processes.
    #[inline(never)]
    fn count_by_placing_events(&mut self) -> usize {
        (1..=self.enabled_events).fold(self.awaited, |first, placed| first.min(self.rng.below(self.awaited + placed)))
    }

    /// Does what `count_by_placing_events` does for one to three events, with no draw of its own. Even among the
    /// most processes, 18 of the 64 bits are left for the third position.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_by_placing_few_events(&self, mut bits: RandomBits) -> usize {
        let mut first = bits.below(self.awaited + 1);
        if self.enabled_events >= 2 {
            first = first.min(bits.below(self.awaited + 2));
            if self.enabled_events == 3 {
                cold_path();
                first = first.min(bits.below(self.awaited + 3));
            }
        }
        first
    }

    /// Picks among the events and the processes that are left, until it picks an event.
    #[inline(never)]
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

    /// Ticks because the last awaited process has stepped, and again each time that all step once more before the
    /// event. Returns the number of ticks.
    #[inline]
    pub fn tick_until_event(&mut self, most_ticks: u64) -> u64 {
        let mut ticks = 0;
        while self.parked_at_tick > 0 && self.awaited == 0 && ticks < most_ticks {
            ticks += 1;
            self.begin_interval();
            let bits = self.rng.bits();
            self.awaited -= self.count_first_steppers(bits);
        }
        ticks
    }

    #[inline]
    pub fn awaited(&self) -> usize {
        self.awaited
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

    fn from_bits(sampled: &mut Sampled) -> usize {
        let mut bits = sampled.rng.bits();
        bits.below(sampled.enabled_events);
        sampled.count_by_placing_few_events(bits)
    }

    #[test]
    fn every_method_gives_the_position_of_the_first_event() {
        // Of the 10 ways to put 2 events among 3 processes, 4 begin with an event, 3 with one process, and so on.
        let percentages: [(usize, [u32; 4]); 3] = [(1, [25, 25, 25, 25]), (2, [40, 30, 20, 10]), (3, [50, 30, 15, 5])];
        for (enabled_events, expected) in percentages {
            for method in [Sampled::count_by_placing_events, Sampled::count_one_by_one, from_bits] {
                let mut sampled = Sampled { enabled_events, awaited: 3, ..Sampled::new(1) };
                let mut counts = [0u32; 4];
                for _ in 0..100_000 {
                    counts[method(&mut sampled)] += 1;
                }
                let is_near = |(count, percent): (&u32, u32)| count.abs_diff(1000 * percent) < 500;
                assert!(counts.iter().zip(expected).all(is_near), "{enabled_events} events: {counts:?}");
            }
        }
    }
}
