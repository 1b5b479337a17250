//! The statistics of a run. They are kept as running totals, so nothing grows with the number of passages.

use crate::lang::code::Pc;
use crate::vocabulary::Mode;
use std::collections::BTreeMap;

/// The sum and the maximum, over all passages, of a figure such as their RMRs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub sum: u128,
    pub max: u64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, value: u64) {
        self.sum += u128::from(value);
        self.max = self.max.max(value);
    }
}

/// The exact number of passages that had each cost.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    small: [u64; 64],
    large: BTreeMap<u64, u64>,
}

impl Default for Histogram {
    fn default() -> Self {
        Histogram { small: [0; 64], large: BTreeMap::new() }
    }
}

impl Histogram {
    #[inline]
    pub fn add(&mut self, cost: u64) {
        match self.small.get_mut(cost as usize) {
            Some(count) => *count += 1,
            None => *self.large.entry(cost).or_default() += 1,
        }
    }

    /// Lists each cost that occurred, in rising order, with its count.
    pub fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        let small = (0..).zip(self.small).filter(|(_, count)| *count > 0);
        small.chain(self.large.iter().map(|(&cost, &count)| (cost, count)))
    }

    /// Returns the least cost that at least `percent` of the passages stay within.
    pub fn percentile(&self, percent: u64) -> Option<u64> {
        let total: u128 = self.counts().map(|(_, count)| u128::from(count)).sum();
        let mut seen = 0;
        let reaches = |&(_, count): &(u64, u64)| {
            seen += u128::from(count);
            seen * 100 >= total * u128::from(percent)
        };
        self.counts().find(reaches).map(|(cost, _)| cost)
    }
}

/// The RMRs and stalls that were charged to one passage, or to one instruction over all passages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Charges {
    pub rmrs: u64,
    pub stalls: u64,
}

/// The number and the RMRs of the passages in one mode.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ModeCost {
    pub passages: u64,
    pub rmrs: Tally,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statistics {
    /// The number of passages that ended, by exit, abort or crash. The sums and the histogram cover only these.
    pub passages: u64,
    pub steps: u64,
    pub signals: u64,
    pub aborts: u64,
    pub crashes: u64,
    /// The costs of each mode. It is empty unless the lock has modes.
    pub by_mode: Vec<ModeCost>,
    /// The number of moves that are not steps: branches of an `either`, fences, and restarts after a crash.
    pub free_moves: u64,
    pub rmrs: Tally,
    pub rmr_histogram: Histogram,
    pub stalls: Tally,
    pub fences: Tally,
    /// Whether any write had to wait for room in its buffer.
    pub buffer_filled: bool,
    /// The response times of the passages that completed their exit.
    pub response: Tally,
    /// The cost of each instruction, indexed by its `Pc`.
    pub sites: Vec<Charges>,
}

impl Statistics {
    #[inline]
    pub fn add_passage(&mut self, mode: Mode, Charges { rmrs, stalls }: Charges) {
        self.passages += 1;
        self.rmrs.add(rmrs);
        self.rmr_histogram.add(rmrs);
        self.stalls.add(stalls);
        if let Some(of_mode) = self.by_mode.get_mut(mode.index()) {
            of_mode.passages += 1;
            of_mode.rmrs.add(rmrs);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn charge_site(&mut self, pc: Pc, rmrs: u64, stalls: u64) {
        let site = &mut self.sites[pc.index()];
        site.rmrs += rmrs;
        site.stalls += stalls;
    }

    /// Returns the number of passages that completed their exit. Only these have a response time.
    pub fn whole_passages(&self) -> u64 {
        self.passages.saturating_sub(self.aborts + self.crashes)
    }

    /// Returns the length of the run. Free moves count, so that a loop of only choices or fences has a length too.
    pub fn steps_and_free_moves(&self) -> u64 {
        self.steps + self.free_moves
    }

    pub fn mean(&self, tally: Tally) -> Option<f64> {
        (self.passages > 0).then(|| tally.sum as f64 / self.passages as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let mut statistics = Statistics::default();
        assert_eq!(statistics.rmr_histogram.percentile(50), None);
        (1..=200).for_each(|cost| statistics.add_passage(Mode::default(), Charges { rmrs: cost, stalls: 0 }));
        assert_eq!(
            [0, 50, 99, 100].map(|percent| statistics.rmr_histogram.percentile(percent).unwrap()),
            [1, 100, 198, 200]
        );
        assert_eq!(statistics.mean(statistics.rmrs), Some(100.5));
    }
}
