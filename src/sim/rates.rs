//! How often a simulation signals a passage or crashes it, and how it picks its mode.

use crate::rng::SeededRng;
use crate::vocabulary::Mode;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A number from 0 to 1, in millionths, so that equal ones compare equal.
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
