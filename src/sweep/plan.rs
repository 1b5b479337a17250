//! From a scenario to its list of runs. Every bad input is found here, before any run starts.

use super::expectation_names::resolve_expectations;
use super::loading::{LoadedLock, LoadedMachine, load_locks, load_machines};
use super::rate_lists::RunRates;
use super::run::PlannedRun;
use super::scenario::Scenario;
use super::strategy::RunOptions;
use crate::claims::{AmortizedClaim, Claim, ExactClaim, Expectation};
use crate::input::InputError;
use crate::results::{ConfiguredLock, Inventory, SchedulerChoice};
use crate::sim::Share;
use crate::spec::{Consistency, Property};
use crate::vocabulary::{distinct, grouped};
use std::collections::BTreeSet;
use std::sync::Arc;

const MAX_RUNS: u64 = 100_000;

#[derive(Debug)]
pub struct Plan {
    locks: Vec<LoadedLock>,
    machines: Vec<Arc<LoadedMachine>>,
    /// By lock, memory model, machine, scheduler, N, `cs`, `ncs`, jitter, rates, mix and seed.
    pub runs: Vec<PlannedRun>,
    /// By the labels that the rows use.
    pub expectations: Vec<Expectation>,
    /// Warnings about the locks, and what was left out and why.
    pub notes: Vec<String>,
}

impl Plan {
    pub fn new(scenario: &Scenario) -> Result<Plan, InputError> {
        check_size(scenario)?;
        let mut plan = Plan {
            locks: load_locks(scenario)?,
            machines: load_machines(&scenario.machines)?,
            runs: Vec::new(),
            expectations: Vec::new(),
            notes: Vec::new(),
        };
        plan.add_runs(scenario)?;
        plan.add_expectations(scenario)?;
        Ok(plan)
    }

    pub fn inventory(&self) -> Inventory {
        Inventory {
            locks: self.locks.iter().map(|loaded| loaded.lock.stored()).collect(),
            machines: self.machines.iter().map(|loaded| loaded.machine.clone()).collect(),
        }
    }

    fn add_runs(&mut self, scenario: &Scenario) -> Result<(), InputError> {
        let consistencies = scenario.consistencies()?;
        let weakest = consistencies.iter().copied().max().unwrap_or_default();
        if scenario.buffer.is_some() && !weakest.has_buffers() {
            self.notes.push("the size of the buffers has no effect under sequential consistency".to_owned());
        }
        self.notes.extend(note_on_jitter(scenario));
        let definitions: Vec<_> = self.locks.iter().map(|loaded| &*loaded.lock.setup.definition).collect();
        self.notes.extend(scenario.rates.check_against(&definitions)?);
        for LoadedLock { lock, .. } in &self.locks {
            let first_run = self.runs.len();
            self.notes.extend(lock.setup.definition.warnings());
            self.notes.extend(lock.setup.definition.fence_note(weakest));
            if lock.setup.definition.has_invariants() {
                let name = lock.setup.definition.name();
                self.notes.push(format!("`run` does not check the invariants of {name}; `verify` does"));
            }
            let sizes = allowed_sizes(lock, &ascending(&scenario.sizes), &mut self.notes)?;
            let rates = scenario.rates.for_lock(&lock.setup.definition)?;
            for &consistency in &consistencies {
                for fate in &rates {
                    lock.setup.definition.disruptions(fate.disruptions(false)).check_under(consistency)?;
                }
                self.runs.extend(
                    self.machines
                        .iter()
                        .flat_map(|machine| runs_of(lock, consistency, &rates, machine, &sizes, scenario)),
                );
            }
            self.notes.extend(claims_set_aside(&self.runs[first_run..]));
        }
        if self.runs.is_empty() {
            // Nothing is left, so what would have been a note is the error.
            self.locks[0].lock.setup.compile(scenario.sizes[0])?;
        }
        Ok(())
    }

    fn add_expectations(&mut self, scenario: &Scenario) -> Result<(), InputError> {
        let left_out;
        (self.expectations, left_out) = resolve_expectations(scenario, &self.locks, &self.machines)?;
        // An exact claim has an N of its own, which its lock must allow.
        for expectation in &self.expectations {
            let Some(loaded) = self.locks.iter().find(|loaded| loaded.lock.label == expectation.lock) else { continue };
            loaded.lock.setup.definition.disruptions(expectation.disruptions).check_under(expectation.consistency)?;
            if let Claim::Exact(ExactClaim { n, .. }) | Claim::Amortized(AmortizedClaim { n, .. }) = expectation.claim {
                loaded.lock.setup.compile(n)?;
            }
        }

        if left_out > 0 {
            self.notes.push(format!(
                "{left_out} of the scenario's expectations are about locks, machines or memory models that this run leaves out"
            ));
        }
        Ok(())
    }
}

/// Warns of `timed` with no jitter, and of jitter with no `timed`.
fn note_on_jitter(scenario: &Scenario) -> Option<String> {
    let has_jitter = scenario.jitter.iter().any(|&cycles| cycles > 0);
    let note = match (scenario.schedulers.contains(&SchedulerChoice::Timed), has_jitter) {
        (true, false) => {
            "without jitter, `timed` ignores seeds in its timing, and processes can fall into step, which distorts \
             the figures; try --jitter 20"
        }
        (false, true) => "jitter has no effect without the scheduler `timed`",
        (true, true) | (false, false) => return None,
    };
    Some(note.to_owned())
}

/// For the runs of one lock. Only these two claims are watched for in some runs and not in others.
fn claims_set_aside(runs: &[PlannedRun]) -> Option<String> {
    let definition = &runs.first()?.lock.setup.definition;
    let has_crashes = runs.iter().any(|run| run.options.rates.in_simulator().crash_rate > Share::NONE);
    let (claim, condition) = if has_crashes { (Property::Fcfs, "with") } else { (Property::CsReentry, "without") };
    let note = format!("the claim of {claim} by {} does not apply {condition} crashes", definition.name());
    definition.claims().contains(&claim).then_some(note)
}

fn runs_of(
    lock: &Arc<ConfiguredLock>,
    consistency: Consistency,
    rates: &[RunRates],
    machine: &Arc<LoadedMachine>,
    sizes: &[u32],
    scenario: &Scenario,
) -> Vec<PlannedRun> {
    let mut runs = Vec::new();
    for scheduler in distinct(scenario.schedulers.iter().copied()) {
        let repetitions = repetitions(scheduler, consistency, rates, scenario);
        for &n in sizes {
            for &options in &repetitions {
                runs.push(PlannedRun { lock: lock.clone(), machine: machine.clone(), n, options });
            }
        }
    }
    runs
}

/// The options of each run that one scheduler makes at one N.
fn repetitions(
    scheduler: SchedulerChoice,
    consistency: Consistency,
    rates: &[RunRates],
    scenario: &Scenario,
) -> Vec<RunOptions> {
    let Scenario { passages, max_steps, depth, .. } = *scenario;
    // Without a workload every number of turns would give the same run.
    let turns = |listed| if scheduler.has_workload() { ascending(listed) } else { vec![0] };
    let jitters = if scheduler == SchedulerChoice::Timed { ascending(&scenario.jitter) } else { vec![0] };
    let mut all = Vec::new();
    for cs in turns(&scenario.cs) {
        for ncs in turns(&scenario.ncs) {
            for (jitter, rates) in jitters.iter().flat_map(|&jitter| rates.iter().map(move |&rates| (jitter, rates))) {
                let seeds = (0..scenario.seeds).map(|repeat| scenario.seed.wrapping_add(repeat));
                all.extend(seeds.map(|seed| RunOptions {
                    scheduler,
                    passages,
                    seed,
                    cs,
                    ncs,
                    jitter,
                    max_steps,
                    depth,
                    consistency,
                    rates,
                }));
            }
        }
    }
    all
}

/// With no number twice.
fn ascending(numbers: &[u32]) -> Vec<u32> {
    numbers.iter().copied().collect::<BTreeSet<_>>().into_iter().collect()
}

fn check_size(scenario: &Scenario) -> Result<(), InputError> {
    let name_a_lock = "name a scenario, as in `rmrsim run paper`, or a lock, as in `rmrsim run --lock mqfs`";
    let lists = [
        (scenario.locks.len(), "lock", name_a_lock),
        (scenario.machines.len(), "machine", "write `machines = [\"dsm\", \"cc\"]`"),
        (scenario.schedulers.len(), "scheduler", "write `schedulers = [\"random\"]`"),
        (scenario.memories.len(), "memory model", "write `memory = [\"sc\", \"tso\"]`"),
        (scenario.sizes.len(), "N", "write `n = [2, 8, 64]`"),
        (scenario.cs.len(), "`cs`", "write `cs = 0`"),
        (scenario.ncs.len(), "`ncs`", "write `ncs = 0`"),
        (scenario.jitter.len(), "`jitter`", "write `jitter = 0`"),
    ];
    let mut runs = scenario.seeds.saturating_mul(scenario.rates.count());
    for (length, noun, hint) in lists {
        if length == 0 {
            return Err(InputError::new(format!("there is nothing to run: no {noun} is given")).hint(hint));
        }
        runs = runs.saturating_mul(length as u64);
    }
    if runs > MAX_RUNS {
        let (runs, limit) = (grouped(runs), grouped(MAX_RUNS));
        return Err(InputError::new(format!("this sweep has {runs} runs, more than the limit of {limit}")));
    }
    Ok(())
}

/// Those of `sizes` that the lock's `requires` allows. The others get a note.
fn allowed_sizes(lock: &ConfiguredLock, sizes: &[u32], notes: &mut Vec<String>) -> Result<Vec<u32>, InputError> {
    let mut allowed = Vec::new();
    let mut skipped = Vec::new();
    let mut conditions = BTreeSet::new();
    for &n in sizes {
        match lock.setup.definition.ruled_out_by(n, &lock.setup.settings)? {
            Some(condition) => {
                skipped.push(n.to_string());
                conditions.insert(condition);
            }
            None => allowed.push(n),
        }
    }
    // The largest first, as it is the one that a limit would refuse.
    for &n in allowed.iter().rev() {
        lock.setup.compile(n)?;
    }
    if !skipped.is_empty() {
        let conditions = Vec::from_iter(conditions).join(" and ");
        notes.push(format!("{} is skipped at N = {}: it requires {conditions}", lock.label, skipped.join(", ")));
    }
    Ok(allowed)
}
