//! The settings of one simulated run, including how often it signals or crashes a passage and how it picks modes.

use super::schedulers::SchedulerKind;
use crate::rng::SeededRng;
use crate::vocabulary::Mode;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Instant;

/// All the inputs of a simulated run besides the lock and the machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RunSettings {
    pub scheduler: SchedulerKind,
    /// The number of passages that each process makes.
    pub passages: u64,
    pub seed: u64,
    /// The extra turns that a process spends in the CS, or cycles under `timed`. `ncs` is the same for the NCS.
    pub cs: u32,
    pub ncs: u32,
    /// The most cycles that the scheduler `timed` adds at random to each remote access, CS and NCS.
    pub jitter: u32,
    pub max_steps: Option<u64>,
    /// The scheduler `pct` looks for bugs that need up to this many events in a certain order. The depth is at least 1.
    pub depth: u32,
    pub rates: Rates,
    /// Soon after this time, the run ends as if its step budget had run out.
    pub deadline: Option<Instant>,
}

impl RunSettings {
    pub fn new(scheduler: SchedulerKind, passages: u64) -> Self {
        RunSettings {
            scheduler,
            passages,
            seed: 1,
            cs: 0,
            ncs: 0,
            jitter: 0,
            max_steps: None,
            depth: 3,
            rates: Rates::USUAL,
            deadline: None,
        }
    }

    /// Returns the defaults of `rmrsim run` for `n` processes under this scheduler.
    pub fn usual(scheduler: SchedulerKind, n: u32) -> Self {
        // The processes share a total number of passages, so that a run reaches rare paths at small N and stays quick
        // at large N. `pct` gets more, because its passages are cheap and more trials find more bugs.
        let in_all = if scheduler == SchedulerKind::Pct { 32_768 } else { 4096 };
        let passages = (in_all / n.max(1)).clamp(4, in_all / 4);
        RunSettings { cs: 2, ..RunSettings::new(scheduler, passages.into()) }
    }
}

/// A number from 0 to 1. It is stored in millionths, so that it can be compared and hashed exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Share(u32);

impl Share {
    pub const NONE: Share = Share(0);
    pub const USUAL: Share = Share(100_000);
    pub const ALL: Share = Share(1_000_000);

    /// Returns `part / whole`, rounded. `whole` must be positive, and `part` must not exceed it.
    pub fn of(part: u64, whole: u64) -> Share {
        Share(((part * u64::from(Share::ALL.0) + whole / 2) / whole) as u32)
    }

    pub fn millionths(self) -> u32 {
        self.0
    }

    pub(super) fn happens(self, rng: &mut SeededRng) -> bool {
        self != Share::NONE && rng.below(Share::ALL.0 as usize) < self.0 as usize
    }
}

impl TryFrom<f64> for Share {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Share, &'static str> {
        let millionths = number * f64::from(Share::ALL.0);
        if !(0.0..=1.0).contains(&number) {
            Err("a rate must be from 0 to 1, such as 0.25")
        } else if number > 0.0 && millionths.round() == 0.0 {
            Err("a rate that is not 0 must be at least 0.000001")
        } else {
            Ok(Share(millionths.round() as u32))
        }
    }
}

impl From<Share> for f64 {
    fn from(share: Share) -> f64 {
        f64::from(share.0) / f64::from(Share::ALL.0)
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f64::from(*self).fmt(f)
    }
}

/// The relative weight with which each mode is picked. At least one of the lock's modes has a positive weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Odds(pub [u32; Mode::MOST]);

impl Odds {
    pub const EQUAL: Odds = Odds([1; Mode::MOST]);

    /// Draws one of the first `count` modes, in proportion to their weights.
    pub(super) fn pick(&self, count: usize, rng: &mut SeededRng) -> Mode {
        let weights = self.0[..count].iter().map(|&weight| weight as usize);
        let drawn = rng.below(weights.clone().sum());
        let totals = weights.scan(0, |total, weight| {
            *total += weight;
            Some(*total)
        });
        Mode(totals.take_while(|&total| total <= drawn).count() as u8)
    }
}

/// The rates of signals, crashes and modes in a run. A rate has no effect unless the program has that feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rates {
    /// The share of passages that get a signal.
    pub abort_rate: Share,
    /// The share of passages that end in a crash. It must be below 1, or no run could end.
    pub crash_rate: Share,
    pub odds: Odds,
}

impl Rates {
    pub const USUAL: Rates = Rates { abort_rate: Share::USUAL, crash_rate: Share::USUAL, odds: Odds::EQUAL };
    pub const NO_DISRUPTIONS: Rates = Rates { abort_rate: Share::NONE, crash_rate: Share::NONE, odds: Odds::EQUAL };
}
