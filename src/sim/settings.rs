//! The settings of one simulated run.

use super::Rates;
use super::schedulers::SchedulerKind;
use std::time::Instant;

/// Everything but the lock and the machine that decides a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RunSettings {
    pub scheduler: SchedulerKind,
    /// Per process.
    pub passages: u64,
    pub seed: u64,
    /// Extra turns in the CS, or cycles under `timed`.
    pub cs: u32,
    pub ncs: u32,
    /// For `timed`: the most cycles that are added at random to each remote access, CS and NCS.
    pub jitter: u32,
    pub max_steps: Option<u64>,
    /// For `pct`: how many ordered events a bug may need. At least 1.
    pub depth: u32,
    pub rates: Rates,
    /// Soon after this time, the run ends as if its step budget had run out.
    pub deadline: Option<Instant>,
}

impl RunSettings {
    pub const USUAL_CS: u32 = 2;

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

    /// Those of a run of `n` processes for which nothing but the scheduler is given.
    pub fn usual(scheduler: SchedulerKind, n: u32) -> Self {
        // Enough passages to meet rare paths at small N, and few enough to be quick at large N.
        // pct's chance of finding a bug grows with its number of trials, and its passages are cheap.
        let in_all = if scheduler == SchedulerKind::Pct { 32_768 } else { 4096 };
        let passages = (in_all / n.max(1)).clamp(4, in_all / 4);
        RunSettings { cs: Self::USUAL_CS, ..RunSettings::new(scheduler, passages.into()) }
    }
}
