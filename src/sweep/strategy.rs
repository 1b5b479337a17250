//! What makes a run's history: one of the simulator's schedulers, or the adversary.
//!
//! Users choose among both by name, with one set of options. [`RunOptions::strategy`] tells the two apart, and
//! keeps for each only the options that it has a use for.

use super::rate_lists::RunRates;
use crate::input::InputError;
use crate::results::SchedulerChoice;
use crate::sim::RunSettings;
use crate::sim::schedulers::SchedulerKind;
use crate::spec::Consistency;

pub const MAX_DEPTH: u32 = 1000;

pub fn check_depth(depth: u32) -> Result<(), InputError> {
    if (1..=MAX_DEPTH).contains(&depth) {
        Ok(())
    } else {
        Err(InputError::new(format!("the depth must be from 1 to {MAX_DEPTH}")))
    }
}

/// What can be asked of one run, besides its lock, its machine and its N.
#[derive(Clone, Copy, Debug)]
pub struct RunOptions {
    pub scheduler: SchedulerChoice,
    /// Per process. By default it depends on N and on the scheduler.
    pub passages: Option<u64>,
    pub seed: u64,
    /// Extra turns in the CS, or cycles under `timed`.
    pub cs: u32,
    pub ncs: u32,
    /// For `timed`: the most cycles that are added at random to each remote access, CS and NCS.
    pub jitter: u32,
    pub max_steps: Option<u64>,
    /// For `pct`: how many ordered events a bug may need.
    pub depth: u32,
    pub consistency: Consistency,
    pub rates: RunRates,
}

impl Default for RunOptions {
    fn default() -> Self {
        let RunSettings { seed, cs, ncs, jitter, max_steps, depth, .. } = RunSettings::usual(SchedulerKind::Random, 1);
        RunOptions {
            scheduler: SchedulerChoice::default(),
            passages: None,
            seed,
            cs,
            ncs,
            jitter,
            max_steps,
            depth,
            consistency: Consistency::SEQUENTIAL,
            rates: RunRates::PLAIN,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Strategy {
    Scheduler(RunSettings),
    /// It decides for itself how many passages there are, and how long anyone stays anywhere.
    Adversary {
        seed: u64,
        max_steps: Option<u64>,
    },
}

impl RunOptions {
    pub fn strategy(&self, n: u32) -> Strategy {
        let RunOptions { scheduler, passages, seed, cs, ncs, jitter, max_steps, depth, .. } = *self;
        let Some(scheduler) = scheduler.in_simulator() else { return Strategy::Adversary { seed, max_steps } };
        let passages = passages.unwrap_or(RunSettings::usual(scheduler, n).passages);
        Strategy::Scheduler(RunSettings {
            scheduler,
            passages,
            seed,
            cs,
            ncs,
            jitter,
            max_steps,
            depth,
            rates: self.rates.in_simulator(),
            deadline: None,
        })
    }
}
