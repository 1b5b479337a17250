//! What the loops of a lock say of a growth class that was read off its total cost.
//!
//! Only a loop can make a cost grow with N. The total can hide a loop that grows, behind a long path that does
//! not, and says nothing of a loop that no history reached.

use super::observed::{ObservedRun, ObservedRuns};
use super::trend::{GrowthClass, LEVEL_OVER};
use crate::adversary::LoopPeaks;
use crate::lang::{Definition, SourceLine};
use crate::results::Status;
use std::collections::{BTreeMap, BTreeSet};

/// A lock can be cheaper below this merely for want of a third party.
const LEAST_SIZE: u32 = 3;
/// The adversary's luck can move the peak of a loop by this much.
const PEAK_NOISE: u64 = 2;

/// The peak of each loop, at each size where the adversary finished.
pub struct LoopCosts<'a> {
    definition: &'a Definition,
    by_size: BTreeMap<u32, LoopPeaks>,
}

impl<'a> LoopCosts<'a> {
    pub fn of(runs: &'a ObservedRuns) -> Self {
        let mut costs = LoopCosts { definition: &runs.lock.setup.definition, by_size: BTreeMap::new() };
        for run in runs.all().filter(|run| run.status == Status::Ok && run.n >= LEAST_SIZE) {
            costs.add(run);
        }
        costs
    }

    fn add(&mut self, run: &ObservedRun) {
        let Some(peaks) = &run.loop_peaks else { return };
        let of_size = self.by_size.entry(run.n).or_default();
        for (&line, &peak) in peaks {
            let known = of_size.entry(line).or_default();
            *known = peak.max(*known);
        }
    }

    /// In rising order.
    pub fn sizes(&self) -> impl Iterator<Item = u32> {
        self.by_size.keys().copied()
    }

    /// A reason not to trust `class`, which was read off sizes up to `top`. That is one of [`Self::sizes`].
    pub fn doubt(&self, class: GrowthClass, top: u32) -> Option<String> {
        self.unreached_loop(top).or_else(|| self.loop_of_another_class(class, top))
    }

    /// One that paid more than a wait does, but only at small sizes, is as suspect as one never reached.
    fn unreached_loop(&self, top: u32) -> Option<String> {
        for line in self.lines() {
            let label = self.definition.line_label(line);
            let Some(peak) = self.peak_up_to(line, u32::MAX) else {
                return Some(format!("no history reached the loop at {label}"));
            };
            let is_unreached_at_top = self.by_size[&top].get(&line).is_some_and(Option::is_none);
            if peak > PEAK_NOISE && is_unreached_at_top {
                return Some(format!("at N = {top} no history reached the loop at {label}"));
            }
        }
        None
    }

    /// Compares each loop's peak at the early sizes with its peak at any size.
    fn loop_of_another_class(&self, class: GrowthClass, top: u32) -> Option<String> {
        let early_limit = top / LEVEL_OVER;
        let early_size = self.sizes().filter(|&n| n <= early_limit).max().unwrap_or(1);
        let mut some_loop_rises = false;
        for line in self.lines() {
            let early = self.peak_up_to(line, early_limit).unwrap_or(0);
            let late = self.peak_up_to(line, u32::MAX).unwrap_or(0);
            let most_allowed = match class {
                GrowthClass::Constant => early + PEAK_NOISE,
                GrowthClass::Logarithmic => {
                    (early + 1) * tree_levels(top).div_ceil(tree_levels(early_size)) + PEAK_NOISE
                }
                GrowthClass::Linear | GrowthClass::Unbounded => u64::MAX,
            };
            if late > most_allowed {
                return Some(format!("the cost of {} rises from {early} to {late}", self.definition.line_label(line)));
            }
            some_loop_rises |= late > early;
        }
        if class != GrowthClass::Constant && !some_loop_rises {
            return Some("the cost of no loop rises".to_owned());
        }
        None
    }

    fn lines(&self) -> BTreeSet<SourceLine> {
        self.by_size.values().flat_map(LoopPeaks::keys).copied().collect()
    }

    /// `None` if `line` was reached at no size up to `n`.
    fn peak_up_to(&self, line: SourceLine, n: u32) -> Option<u64> {
        self.by_size.range(..=n).filter_map(|(_, peaks)| peaks.get(&line).copied().flatten()).max()
    }
}

/// Of a binary tree with `n` leaves, and at least 1.
fn tree_levels(n: u32) -> u64 {
    n.next_power_of_two().ilog2().max(1).into()
}
