//! The options of `rmrsim run`, and the runs that they expand to.
//!
//! The flags, a scenario file and the library each fill a [`RunOptions`]. [`RunOptions::runs`] expands its lists into a
//! [`PlannedRun`] for each combination. Every function that must handle all the options names each field, with no `..`,
//! so the compiler asks for a new option in each of them.

use super::loading::LoadedMachine;
use super::rates::Mix;
use super::run::PlannedRun;
use crate::input::InputError;
use crate::results::{ConfiguredLock, SchedulerChoice};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Rates, RunSettings, Share};
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use crate::vocabulary::distinct;
use std::sync::Arc;

pub const MAX_DEPTH: u32 = 1000;

pub fn check_depth(depth: u32) -> Result<(), InputError> {
    if (1..=MAX_DEPTH).contains(&depth) {
        Ok(())
    } else {
        Err(InputError::new(format!("the depth must be from 1 to {MAX_DEPTH}")))
    }
}

/// How to run each lock on each machine. [`RunSettings`] explains the fields that have no comment here.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub schedulers: Vec<SchedulerChoice>,
    pub memories: Vec<MemoryModel>,
    /// The most writes that a store buffer holds. `None` means the default.
    pub buffer: Option<u64>,
    /// An empty list of rates or of mixes gives each lock its own default.
    pub abort_rates: Vec<Share>,
    pub crash_rates: Vec<Share>,
    pub mixes: Vec<Mix>,
    /// The signals and crashes of the searches that check claims. They also decide the rates that are not given.
    pub disruptions: DisruptionOptions,
    /// The numbers of processes.
    pub sizes: Vec<u32>,
    /// The passages of each process. `None` means a default that depends on N and on the scheduler.
    pub passages: Option<u64>,
    /// The first seed.
    pub seed: u64,
    /// How many consecutive seeds each run is repeated with.
    pub seeds: u64,
    pub cs: Vec<u32>,
    pub ncs: Vec<u32>,
    pub jitter: Vec<u32>,
    pub max_steps: Option<u64>,
    pub depth: u32,
}

impl Default for RunOptions {
    fn default() -> Self {
        let usual = RunSettings::usual(SchedulerKind::Random, 1);
        RunOptions {
            schedulers: vec![SchedulerChoice::default()],
            memories: vec![MemoryModel::Sc],
            buffer: None,
            abort_rates: Vec::new(),
            crash_rates: Vec::new(),
            mixes: Vec::new(),
            disruptions: DisruptionOptions::default(),
            sizes: vec![2, 8, 64],
            passages: None,
            seed: usual.seed,
            seeds: 1,
            cs: vec![usual.cs],
            ncs: vec![usual.ncs],
            jitter: vec![usual.jitter],
            max_steps: usual.max_steps,
            depth: usual.depth,
        }
    }
}

impl RunOptions {
    /// The memory models with their buffer size, strongest first and without repeats.
    pub fn consistencies(&self) -> Result<Vec<Consistency>, InputError> {
        ascending(&self.memories).into_iter().map(|model| Consistency::new(model, self.buffer)).collect()
    }

    /// An upper bound on the number of runs of one lock on one machine. It is an error if a required list is empty.
    pub(super) fn most_runs(&self) -> Result<u64, InputError> {
        let RunOptions {
            schedulers,
            memories,
            buffer: _,
            abort_rates,
            crash_rates,
            mixes,
            disruptions: _,
            sizes,
            passages: _,
            seed: _,
            seeds,
            cs,
            ncs,
            jitter,
            max_steps: _,
            depth: _,
        } = self;
        let lengths = [
            required(schedulers.len(), "scheduler", "write `schedulers = [\"random\"]`")?,
            required(memories.len(), "memory model", "write `memory = [\"sc\", \"tso\"]`")?,
            required(sizes.len(), "N", "write `n = [2, 8, 64]`")?,
            required(cs.len(), "`cs`", "write `cs = 0`")?,
            required(ncs.len(), "`ncs`", "write `ncs = 0`")?,
            required(jitter.len(), "`jitter`", "write `jitter = 0`")?,
            abort_rates.len().max(1) as u64,
            crash_rates.len().max(1) as u64,
            mixes.len().max(1) as u64,
        ];
        Ok(lengths.into_iter().fold(*seeds, u64::saturating_mul))
    }

    /// Warns of options that have no effect, and of `timed` without jitter.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.buffer.is_some() && self.memories.iter().all(|&model| model == MemoryModel::Sc) {
            notes.push("the size of the buffers has no effect under sequential consistency");
        }
        let has_jitter = self.jitter.iter().any(|&cycles| cycles > 0);
        match (self.schedulers.contains(&SchedulerChoice::Timed), has_jitter) {
            (true, false) => notes.push(
                "without jitter, `timed` ignores seeds in its timing, and processes can fall into step, which distorts \
                 the figures; try --jitter 20",
            ),
            (false, true) => notes.push("jitter has no effect without the scheduler `timed`"),
            (true, true) | (false, false) => {}
        }
        notes.into_iter().map(str::to_owned).collect()
    }

    /// The runs of one lock at `sizes`, which are those of `self.sizes` that the lock allows.
    /// They are ordered by memory model, machine, scheduler, N, `cs`, `ncs`, jitter, rates, mix and seed.
    pub fn runs(
        &self,
        lock: &Arc<ConfiguredLock>,
        machines: &[Arc<LoadedMachine>],
        sizes: &[u32],
    ) -> Result<Vec<PlannedRun>, InputError> {
        let rates = self.rates_for(&lock.setup.definition)?;
        let has_crash_rate = self.has_crash_rate(&lock.setup.definition);
        let mut runs = Vec::new();
        for consistency in self.consistencies()? {
            for machine in machines {
                for scheduler in distinct(self.schedulers.iter().copied()) {
                    for &n in sizes {
                        for settings in self.settings(scheduler, n, &rates) {
                            let (lock, machine) = (lock.clone(), machine.clone());
                            runs.push(PlannedRun {
                                lock,
                                machine,
                                consistency,
                                scheduler,
                                n,
                                settings,
                                has_crash_rate,
                            });
                        }
                    }
                }
            }
        }
        Ok(runs)
    }

    /// The settings of each run that one scheduler makes at one N. A list that the scheduler ignores is not expanded.
    fn settings(&self, scheduler: SchedulerChoice, n: u32, rates: &[Rates]) -> Vec<RunSettings> {
        let RunOptions {
            schedulers: _,
            memories: _,
            buffer: _,
            abort_rates: _,
            crash_rates: _,
            mixes: _,
            disruptions: _,
            sizes: _,
            passages,
            seed,
            seeds,
            cs,
            ncs,
            jitter,
            max_steps,
            depth,
        } = self;
        let usual = RunSettings::usual(scheduler.in_simulator().unwrap_or(SchedulerKind::Random), n);
        let passages = passages.unwrap_or(usual.passages);
        let mut all = vec![RunSettings { passages, max_steps: *max_steps, depth: *depth, ..usual }];
        if scheduler.has_workload() {
            vary(&mut all, &ascending(cs), |run, cs| run.cs = cs);
            vary(&mut all, &ascending(ncs), |run, ncs| run.ncs = ncs);
        }
        if scheduler == SchedulerChoice::Timed {
            vary(&mut all, &ascending(jitter), |run, jitter| run.jitter = jitter);
        }
        vary(&mut all, rates, |run, rates| run.rates = rates);
        let seeds = Vec::from_iter((0..*seeds).map(|repeat| seed.wrapping_add(repeat)));
        vary(&mut all, &seeds, |run, seed| run.seed = seed);
        all
    }
}

/// Replaces each of `runs` by one copy for each of `values`.
fn vary<T: Copy>(runs: &mut Vec<RunSettings>, values: &[T], set: fn(&mut RunSettings, T)) {
    for mut run in std::mem::take(runs) {
        for &value in values {
            set(&mut run, value);
            runs.push(run);
        }
    }
}

/// Sorts `values` and drops repeats.
pub(super) fn ascending<T: Copy + Ord>(values: &[T]) -> Vec<T> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    sorted
}

/// Returns the length of a list that must not be empty.
pub(super) fn required(length: usize, noun: &str, hint: &str) -> Result<u64, InputError> {
    if length == 0 {
        return Err(InputError::new(format!("there is nothing to run: no {noun} is given")).hint(hint));
    }
    Ok(length as u64)
}
