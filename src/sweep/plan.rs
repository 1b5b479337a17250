//! Turns a scenario into its list of runs. Every bad input is found here, before any run starts.

use super::expectations::Resolver;
use super::locks_and_machines::{LoadedLock, LoadedMachine, load_locks, load_machines};
use super::options::{RunOptions, ascending, required};
use super::planned_run::{PlannedRun, disruptions_of};
use super::scenario::Scenario;
use crate::claims::Expectation;
use crate::input::InputError;
use crate::results::{ConfiguredLock, Inventory};
use crate::sim::Share;
use crate::spec::Property;
use crate::vocabulary::grouped;
use std::collections::BTreeSet;
use std::sync::Arc;

const MAX_RUNS: u64 = 100_000;

/// A checked scenario, with its locks and machines loaded and its runs listed.
pub struct Plan {
    locks: Vec<LoadedLock>,
    machines: Vec<Arc<LoadedMachine>>,
    /// The runs of each lock in turn, in the order of [`RunOptions::runs`].
    pub runs: Vec<PlannedRun>,
    /// The scenario's expectations, which name locks and machines by the labels that the rows use.
    pub expectations: Vec<Expectation>,
    /// Messages for the user: warnings about the options and locks, and which runs were left out and why.
    pub notes: Vec<String>,
}

impl Plan {
    pub fn new(scenario: &Scenario) -> Result<Plan, InputError> {
        check_size(scenario)?;
        let mut plan = Plan {
            locks: load_locks(&scenario.locks, &scenario.settings)?,
            machines: load_machines(&scenario.machines)?,
            runs: Vec::new(),
            expectations: Vec::new(),
            notes: Vec::new(),
        };
        plan.add_runs(&scenario.options)?;
        plan.add_expectations(scenario)?;
        Ok(plan)
    }

    pub fn inventory(&self) -> Inventory {
        Inventory {
            locks: self.locks.iter().map(|loaded| loaded.lock.stored()).collect(),
            machines: self.machines.iter().map(|loaded| loaded.machine.clone()).collect(),
        }
    }

    fn add_runs(&mut self, options: &RunOptions) -> Result<(), InputError> {
        let consistencies = options.consistencies()?;
        let weakest = consistencies.iter().copied().max().unwrap_or_default();
        self.notes.extend(options.notes());
        let definitions: Vec<_> = self.locks.iter().map(|loaded| &*loaded.lock.setup.definition).collect();
        self.notes.extend(options.check_rates(&definitions)?);
        for LoadedLock { lock, .. } in &self.locks {
            let definition = &lock.setup.definition;
            self.notes.extend(definition.warnings());
            self.notes.extend(definition.fence_note(weakest));
            if definition.has_invariants() {
                let name = definition.name();
                self.notes.push(format!("`run` does not check the invariants of {name}; `verify` does"));
            }
            let sizes = allowed_sizes(lock, &ascending(&options.sizes), &mut self.notes)?;
            let all_rates = options.rates_for(definition)?;
            for &consistency in &consistencies {
                for &rates in &all_rates {
                    definition.disruptions(disruptions_of(rates, false)).check_under(consistency)?;
                }
            }
            let runs = options.runs(lock, &self.machines, &sizes)?;
            self.notes.extend(note_on_unchecked_claim(&runs));
            self.runs.extend(runs);
        }
        if self.runs.is_empty() {
            // Every N was skipped. Compiling at a skipped N fails, with an error that gives the reason.
            self.locks[0].lock.setup.compile(options.sizes[0])?;
        }
        Ok(())
    }

    fn add_expectations(&mut self, scenario: &Scenario) -> Result<(), InputError> {
        let Scenario { ref options, is_narrowed, .. } = *scenario;
        let resolver = Resolver { locks: &self.locks, machines: &self.machines, options, is_narrowed };
        let mut left_out = 0;
        for written in &scenario.expectations {
            let resolved = resolver.resolve(written)?;
            left_out += usize::from(resolved.is_empty());
            self.expectations.extend(resolved);
        }
        // An expectation may have disruptions and an N of its own, which its lock must allow.
        for expectation in &self.expectations {
            let Some(loaded) = self.locks.iter().find(|loaded| loaded.lock.label == expectation.lock) else { continue };
            loaded.lock.setup.definition.disruptions(expectation.disruptions).check_under(expectation.consistency)?;
            if let Some(n) = expectation.claim.size() {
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

/// Returns a note if the lock of `runs` makes a claim that some of the runs cannot check. FCFS is checked only in runs
/// without crashes, and CS re-entry only in runs with crashes.
fn note_on_unchecked_claim(runs: &[PlannedRun]) -> Option<String> {
    let definition = &runs.first()?.lock.setup.definition;
    let has_crashes = runs.iter().any(|run| run.settings.rates.crash_rate > Share::NONE);
    let (claim, condition) = if has_crashes { (Property::Fcfs, "with") } else { (Property::CsReentry, "without") };
    let note = format!("the claim of {claim} by {} does not apply {condition} crashes", definition.name());
    definition.claims().contains(&claim).then_some(note)
}

fn check_size(scenario: &Scenario) -> Result<(), InputError> {
    let name_a_lock = "name a scenario, as in `rmrsim run paper`, or a lock, as in `rmrsim run --lock mqfs`";
    let locks = required(scenario.locks.len(), "lock", name_a_lock)?;
    let machines = required(scenario.machines.len(), "machine", "write `machines = [\"dsm\", \"cc\"]`")?;
    let runs = scenario.options.most_runs()?.saturating_mul(locks).saturating_mul(machines);
    if runs > MAX_RUNS {
        let (runs, limit) = (grouped(runs), grouped(MAX_RUNS));
        return Err(InputError::new(format!("this sweep has {runs} runs, more than the limit of {limit}")));
    }
    Ok(())
}

/// Returns the sizes that the lock's `requires` allows, and adds a note that names the others.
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
    // The largest N is compiled first, because it is the most likely to exceed a size limit.
    for &n in allowed.iter().rev() {
        lock.setup.compile(n)?;
    }
    if !skipped.is_empty() {
        let conditions = Vec::from_iter(conditions).join(" and ");
        notes.push(format!("{} is skipped at N = {}: it requires {conditions}", lock.label, skipped.join(", ")));
    }
    Ok(allowed)
}
