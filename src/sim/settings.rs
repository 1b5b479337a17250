//! Defines the settings of one simulated run, and their defaults.

use super::Rates;
use super::schedulers::SchedulerKind;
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
