//! Checks a growth class, which was estimated from total costs, against the costs of the individual loops.
//!
//! Only a loop can make a cost grow with N. The total can hide a growing loop behind a long path of constant cost, and
//! says nothing about a loop that no history reached.

use super::trend::{CONSTANT_OVER_FACTOR, GrowthClass};
use crate::adversary::LoopPeaks;
use crate::claims::evidence::ObservedRuns;
use crate::lang::{Definition, SourceLine};
use crate::results::Status;
use crate::sorting::set_of;
use std::collections::{BTreeMap, BTreeSet};

/// Smaller sizes are ignored, because a lock can be cheaper there only because it has no third process.
const LEAST_SIZE: u32 = 3;
/// The highest measured cost of a loop can vary by this much between runs of the adversary, by chance alone.
const PEAK_NOISE: u64 = 2;

/// The peak of each loop, which is its highest measured cost, at each size where the adversary finished.
pub struct LoopCosts<'a> {
    definition: &'a Definition,
    by_size: BTreeMap<u32, LoopPeaks>,
}

impl<'a> LoopCosts<'a> {
    pub fn of(runs: &'a ObservedRuns) -> Self {
        let mut by_size = BTreeMap::<u32, LoopPeaks>::new();
        for run in runs.all().filter(|run| run.status == Status::Ok && run.n >= LEAST_SIZE) {
            let Some(peaks) = &run.loop_peaks else { continue };
            let of_size = by_size.entry(run.n).or_default();
            for (&line, &peak) in peaks {
                let known = of_size.entry(line).or_default();
                *known = peak.max(*known);
            }
        }
        LoopCosts { definition: &runs.lock.setup.definition, by_size }
    }

    /// Returns the sizes at which the adversary finished, in rising order.
    pub fn sizes(&self) -> impl Iterator<Item = u32> {
        self.by_size.keys().copied()
    }

    /// Returns a reason not to trust `class`, which was estimated from sizes up to `top`. `top` must be one of
    /// [`Self::sizes`].
    pub fn doubt(&self, class: GrowthClass, top: u32) -> Option<String> {
        self.unreached_loop(top).or_else(|| self.loop_of_another_class(class, top))
    }

    /// Names a loop that no history reached. A loop also counts if it paid more than a wait does at some size, but was
    /// not reached at `top`.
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

    /// Compares each loop's peak at small sizes with its peak at any size. Returns a doubt if a loop grows faster than
    /// `class`, or if `class` grows and no loop does.
    fn loop_of_another_class(&self, class: GrowthClass, top: u32) -> Option<String> {
        let early_limit = top / CONSTANT_OVER_FACTOR;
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
                GrowthClass::Linear | GrowthClass::Quadratic | GrowthClass::Unbounded => u64::MAX,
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
        set_of(self.by_size.values().flat_map(LoopPeaks::keys).copied())
    }

    /// Returns the peak of the loop at `line` over the sizes up to `n`, or `None` if no history reached it there.
    fn peak_up_to(&self, line: SourceLine, n: u32) -> Option<u64> {
        self.by_size.range(..=n).filter_map(|(_, peaks)| peaks.get(&line).copied().flatten()).max()
    }
}

/// Returns the height of a binary tree with `n` leaves, or 1 if that is greater.
fn tree_levels(n: u32) -> u64 {
    n.next_power_of_two().ilog2().max(1).into()
}
