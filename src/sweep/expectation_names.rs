//! Matches the names in a scenario's expectations with the locks and machines that its sweep runs.

use super::loading::{LoadedLock, LoadedMachine};
use super::reference::Reference;
use super::scenario::{Scenario, ScenarioExpectation};
use crate::claims::Expectation;
use crate::input::{InputError, Named, did_you_mean, same_name};
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use std::path::Path;
use std::sync::Arc;

/// The scenario's expectations by the labels that rows use, and how many more there are whose subject flags have left out.
pub fn resolve_expectations(
    scenario: &Scenario,
    locks: &[LoadedLock],
    machines: &[Arc<LoadedMachine>],
) -> Result<(Vec<Expectation>, usize), InputError> {
    let may_be_left_out = scenario.is_narrowed;
    let locks = NameList { noun: "lock", known: locks.iter().map(Aliases::of_lock).collect(), may_be_left_out };
    let known = machines.iter().map(|machine| Aliases::of_machine(machine)).collect();
    let machines = NameList { noun: "machine", known, may_be_left_out };

    let (mut expectations, mut kept) = (Vec::new(), 0);
    for written in &scenario.expectations {
        let Some(lock) = locks.label_of(&written.lock)? else { continue };
        let mut expectation = Expectation {
            lock,
            machine: None,
            consistency: Consistency::SEQUENTIAL,
            disruptions: DisruptionOptions::default(),
            limits_crashes: false,
            claim: written.claim.clone(),
            note: written.note.clone(),
            demands_proof: written.demands_proof,
        };
        let Some(machine) = &written.machine else {
            expectations.push(expectation);
            kept += 1;
            continue;
        };
        let Some(label) = machines.label_of(machine)? else { continue };
        expectation.machine = Some(label);
        expectation.disruptions = written.disruptions.or(scenario.rates.for_searches());
        expectation.limits_crashes = written.disruptions.or(scenario.rates.disruptions).crashes.is_some();
        let under = |consistency| Expectation { consistency, ..expectation.clone() };
        let consistencies = consistencies_of(written, scenario)?;
        kept += usize::from(!consistencies.is_empty());
        expectations.extend(consistencies.into_iter().map(under));
    }
    Ok((expectations, scenario.expectations.len() - kept))
}

/// Those of the sweep that an expectation about cost is about.
fn consistencies_of(written: &ScenarioExpectation, scenario: &Scenario) -> Result<Vec<Consistency>, InputError> {
    let mut wanted = Vec::new();
    for name in &written.memories {
        let model = MemoryModel::from_name(&name.text).map_err(|error| name.blame(error))?;
        if !scenario.is_narrowed && !scenario.memories.contains(&model) {
            let problem =
                format!("this expectation is about `{}`, which the scenario's `memory` does not list", model.name());
            return Err(name.blame(InputError::new(problem)));
        }
        wanted.push(model);
    }
    let mut consistencies = scenario.consistencies()?;
    consistencies.retain(|consistency| wanted.is_empty() || wanted.contains(&consistency.model()));
    Ok(consistencies)
}

/// What an expectation may call one lock or machine.
struct Aliases<'a> {
    label: &'a str,
    /// The name that the scenario gave it, which is its label unless that was taken.
    given: &'a str,
    /// The reference that it was opened by.
    source: &'a str,
}

impl<'a> Aliases<'a> {
    fn of_lock(loaded: &'a LoadedLock) -> Self {
        let label = &loaded.lock.label;
        Aliases { label, given: loaded.variant_name.as_ref().unwrap_or(label), source: loaded.lock.source() }
    }

    fn of_machine(loaded: &'a LoadedMachine) -> Self {
        Aliases { label: loaded.machine.name(), given: loaded.machine.name(), source: &loaded.source }
    }

    fn has_name(&self, name: &str) -> bool {
        same_name(self.label, name) || same_name(self.given, name)
    }
}

/// All the locks of a sweep, or all its machines.
struct NameList<'a> {
    noun: &'static str,
    known: Vec<Aliases<'a>>,
    may_be_left_out: bool,
}

impl NameList<'_> {
    /// A name is tried before a path. `None` if nothing is called that, and flags may have left it out.
    fn label_of(&self, wanted: &Reference) -> Result<Option<String>, InputError> {
        let mut found: Vec<_> = self.known.iter().filter(|aliases| aliases.has_name(&wanted.text)).collect();
        if found.is_empty() {
            found = self.known.iter().filter(|aliases| Path::new(aliases.source).ends_with(&wanted.text)).collect();
        }
        match found[..] {
            [only] => Ok(Some(only.label.to_owned())),
            [] if self.may_be_left_out => Ok(None),
            [] => Err(wanted.blame(self.unknown(&wanted.text))),
            [first, second, ..] => Err(wanted.blame(self.ambiguous(&wanted.text, first.given, second.given))),
        }
    }

    fn unknown(&self, name: &str) -> InputError {
        let noun = self.noun;
        InputError::new(format!("this expectation is about the {noun} `{name}`, which the scenario does not run"))
            .maybe_hint(did_you_mean(name, self.known.iter().map(|aliases| aliases.label)))
    }

    fn ambiguous(&self, name: &str, first: &str, second: &str) -> InputError {
        let noun = self.noun;
        InputError::new(format!("`{name}` could be the {noun} `{first}` or the {noun} `{second}`"))
            .hint("names match in any letter case, with `-` or `_`; give each a name of its own, and use that here")
    }
}
