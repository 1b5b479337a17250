//! Defines the options of `rmrsim run`, and expands them into runs.
//!
//! The flags, a scenario file and the library each fill a [`RunOptions`]. [`RunOptions::runs`] expands its lists into a
//! [`PlannedRun`] for each combination. A new option needs edits here and in `sim/settings.rs`, `sweep/scenario.rs`,
//! `results/row.rs`, `cli/run.rs` and `api/simulation.rs`. Each of these files names every field, with no `..`, so
//! the compiler asks for the edit.

use super::disruption_rates::Mix;
use super::locks_and_machines::LoadedMachine;
use super::planned_run::PlannedRun;
use super::shared_work::SharedWork;
use crate::input::InputError;
use crate::lang::Definition;
use crate::results::{ConfiguredLock, SchedulerChoice};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Odds, Rates, RunSettings, Share};
use crate::spec::{Consistency, DisruptionOptions, Disruptions, MemoryModel};
use crate::vocabulary::distinct;
use std::sync::Arc;

/// The greatest `--depth` of the scheduler `pct`.
pub const MAX_DEPTH: u32 = 1000;

pub fn check_depth(depth: u32) -> Result<(), InputError> {
    if (1..=MAX_DEPTH).contains(&depth) {
        Ok(())
    } else {
        Err(InputError::new(format!("the depth must be from 1 to {MAX_DEPTH}")))
    }
}

/// The options that say how each lock is run on each machine. A list gives one run for each of its values.
/// [`RunSettings`] explains the fields that have no comment here.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub schedulers: Vec<SchedulerChoice>,
    pub memories: Vec<MemoryModel>,
    /// The most writes that a store buffer holds. `None` means the default.
    pub buffer: Option<u64>,
    /// The shares of passages that are signalled to abort. An empty list gives each lock its own default, here and in
    /// `crash_rates` and `mixes`.
    pub abort_rates: Vec<Share>,
    pub crash_rates: Vec<Share>,
    pub mixes: Vec<Mix>,
    /// The signals and crashes allowed in the exhaustive searches that check claims. Where no rate is given, this
    /// field also decides whether the default rate is on or off.
    pub disruptions: DisruptionOptions,
    /// The numbers of processes.
    pub sizes: Vec<u32>,
    /// The passages of each process. `None` means a default that depends on N and on the scheduler.
    pub passages: Option<u64>,
    /// The seed of the first repetition of each run.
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
    /// Returns the memory models with their buffer size, strongest first and without repeats.
    pub fn consistencies(&self) -> Result<Vec<Consistency>, InputError> {
        ascending(&self.memories).into_iter().map(|model| Consistency::new(model, self.buffer)).collect()
    }

    /// Returns an upper bound on the number of runs of one lock on one machine. An empty required list is an error.
    pub(super) fn most_runs(&self) -> Result<u64, InputError> {
        let lengths = [
            required(self.schedulers.len(), "scheduler", "write `schedulers = [\"random\"]`")?,
            required(self.memories.len(), "memory model", "write `memory = [\"sc\", \"tso\"]`")?,
            required(self.sizes.len(), "N", "write `n = [2, 8, 64]`")?,
            required(self.cs.len(), "`cs`", "write `cs = 0`")?,
            required(self.ncs.len(), "`ncs`", "write `ncs = 0`")?,
            required(self.jitter.len(), "`jitter`", "write `jitter = 0`")?,
            self.abort_rates.len().max(1) as u64,
            self.crash_rates.len().max(1) as u64,
            self.mixes.len().max(1) as u64,
        ];
        Ok(lengths.into_iter().fold(self.seeds, u64::saturating_mul))
    }

    /// Returns warnings about options that have no effect, and about the scheduler `timed` without jitter.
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

    /// Lists the runs of one lock. `sizes` replaces `self.sizes`, because a lock may rule out some values of N.
    /// The runs are ordered by memory model, machine, scheduler, N, `cs`, `ncs`, jitter, rates, mix and seed.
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
            let of_lock = SharedWork::default();
            for machine in machines {
                let shared = Arc::new(of_lock.for_another_machine());
                for scheduler in distinct(self.schedulers.iter().copied()) {
                    for &n in sizes {
                        runs.extend(self.settings(scheduler, n, &rates).into_iter().map(|settings| PlannedRun {
                            lock: lock.clone(),
                            machine: machine.clone(),
                            consistency,
                            scheduler,
                            n,
                            settings,
                            has_crash_rate,
                            shared: shared.clone(),
                        }));
                    }
                }
            }
        }
        runs.iter().try_for_each(PlannedRun::check_scheduler)?;
        Ok(runs)
    }

    /// Lists the settings of each run of one scheduler at one N. A list that the scheduler ignores is not expanded.
    /// Each list that is expanded here must also be counted in [`Self::most_runs`].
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

    /// Returns the disruptions for the exhaustive searches that check claims. If `aborts` or `crashes` is not given,
    /// the matching list of rates turns that disruption on or off.
    pub(super) fn disruptions_of_searches(&self) -> DisruptionOptions {
        let is_on = |rates: &[Share]| (!rates.is_empty()).then(|| has_positive(rates));
        let crashes = is_on(&self.crash_rates).map(|is_on| if is_on { Disruptions::USUAL_CRASHES } else { 0 });
        self.disruptions.or(DisruptionOptions { aborts: is_on(&self.abort_rates), crashes })
    }

    /// Whether a crash rate applies to the lock, because the lock can recover or the options ask for crashes.
    fn has_crash_rate(&self, definition: &Definition) -> bool {
        definition.disruptions(self.disruptions).has_crashes()
            || definition.is_recoverable()
            || has_positive(&self.crash_rates)
    }

    /// Lists every combination of rates and mix that makes a difference to the lock. The list is never empty.
    pub(super) fn rates_for(&self, definition: &Definition) -> Result<Vec<Rates>, InputError> {
        let usual = definition.disruptions(self.disruptions);
        let rates = |given: &[Share], is_on: bool, applies: bool| match given {
            _ if !applies => vec![Share::NONE],
            [] => vec![if is_on { Share::USUAL } else { Share::NONE }],
            _ => ascending(given),
        };
        let mut mixes = Vec::new();
        for mix in &self.mixes {
            mixes.extend(mix.odds_for(definition)?);
        }
        if mixes.is_empty() {
            mixes.push(Odds::EQUAL);
        }

        let mut all = Vec::new();
        for abort_rate in rates(&self.abort_rates, usual.signals, definition.is_abortable()) {
            for crash_rate in rates(&self.crash_rates, usual.has_crashes(), self.has_crash_rate(definition)) {
                all.extend(mixes.iter().map(|&odds| Rates { abort_rate, crash_rate, odds }));
            }
        }
        Ok(distinct(all))
    }

    /// Refuses a mix that fits none of the locks. Returns a warning if there is an abort rate but no lock can abort.
    pub fn check_rates(&self, definitions: &[&Definition]) -> Result<Option<String>, InputError> {
        let fits = |mix: &&Mix| definitions.iter().any(|definition| !matches!(mix.odds_for(definition), Ok(None)));
        if let Some(unused) = self.mixes.iter().find(|mix| !fits(mix)) {
            return Err(InputError::new(format!("the mix `{unused}` names no mode of any lock here")));
        }
        let is_unused = has_positive(&self.abort_rates) && !definitions.iter().any(|lock| lock.is_abortable());
        Ok(is_unused.then(|| "the abort rate has no effect, as no lock here mentions `aborting`".to_owned()))
    }
}

fn has_positive(rates: &[Share]) -> bool {
    rates.iter().any(|&rate| rate > Share::NONE)
}

/// Replaces each run by one copy for each of `values`, and stores that value in the copy with `set`.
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

/// Returns `length`, or an error with `hint` if the list of that length is empty.
pub(super) fn required(length: usize, noun: &str, hint: &str) -> Result<u64, InputError> {
    if length == 0 {
        return Err(InputError::new(format!("there is nothing to run: no {noun} is given")).hint(hint));
    }
    Ok(length as u64)
}
