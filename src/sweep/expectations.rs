//! Reads a scenario's `[[expect]]` tables, and matches their names with the locks and machines that the sweep runs.

use super::loading::{LoadedLock, LoadedMachine, Reference, WrittenNames, references};
use super::scenario::{Scenario, disruptions};
use crate::claims::{AmortizedClaim, Claim, ExactClaim, Expectation};
use crate::input::{InputError, Named, TextFile, did_you_mean, same_name};
use crate::lang::Primitive;
use crate::results::Cost;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::num::{NonZeroU32, NonZeroU64};
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

/// An expectation whose names have not yet been matched with the sweep's locks and machines.
#[derive(Clone, Debug)]
pub struct ScenarioExpectation {
    pub lock: Reference,
    pub machine: Option<Reference>,
    /// If there are none, it is about each that the sweep has.
    pub memories: Vec<Reference>,
    /// Where they say nothing, the scenario's hold.
    pub disruptions: DisruptionOptions,
    pub claim: Claim,
    pub note: Option<String>,
    pub demands_proof: bool,
}

/// One `[[expect]]` table, which may list several locks, machines and claims.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenExpectation {
    #[serde(alias = "locks")]
    lock: WrittenNames,
    #[serde(alias = "machines")]
    machine: Option<WrittenNames>,
    memory: Option<WrittenNames>,
    aborts: Option<Spanned<toml::Value>>,
    crashes: Option<Spanned<u32>>,
    amortized: Option<Spanned<toml::Value>>,
    at_most: Option<u64>,
    exact: Option<Cost>,
    n: Option<NonZeroU32>,
    passages: Option<NonZeroU64>,
    growth: Option<Spanned<String>>,
    primitives: Option<WrittenNames>,
    #[serde(default)]
    proved: bool,
    note: Option<String>,
}

impl WrittenExpectation {
    /// One expectation for each lock, machine and claim that it lists.
    pub fn expand(mut self, file: &Arc<TextFile>) -> Result<Vec<ScenarioExpectation>, InputError> {
        let cost_claims = self.cost_claims(file)?;
        let disruptions = disruptions(self.aborts.as_ref(), self.crashes.as_ref(), file)?;
        let machines = self.machine.take().map_or(Vec::new(), |names| references(names, file));
        let memories = self.memory.take().map_or(Vec::new(), |names| references(names, file));
        if cost_claims.is_empty() && self.primitives.is_none() {
            return Err(self.refusal(
                file,
                "this expects nothing",
                "add `at_most`, `exact`, `amortized`, `growth` or `primitives`",
            ));
        }
        if machines.is_empty() && !cost_claims.is_empty() {
            return Err(self.refusal(file, "this expectation names no machine", "add `machine = \"cc\"`"));
        }
        if self.proved && !cost_claims.iter().any(Claim::can_be_proved) {
            return Err(self.refusal(
                file,
                "`proved` goes only with `at_most` or `growth`",
                "the other claims are about a few sizes",
            ));
        }
        let text_claim = self.primitives.map(|names| primitives_claim(names, file)).transpose()?;

        let mut expectations = Vec::new();
        for lock in references(self.lock, file) {
            let mut add = |machine: Option<&Reference>, claim: &Claim| {
                let (lock, note) = (lock.clone(), self.note.clone());
                let demands_proof = self.proved && claim.can_be_proved();
                expectations.push(ScenarioExpectation {
                    lock,
                    machine: machine.cloned(),
                    memories: memories.clone(),
                    disruptions,
                    claim: claim.clone(),
                    note,
                    demands_proof,
                });
            };
            for machine in &machines {
                for claim in &cost_claims {
                    add(Some(machine), claim);
                }
            }
            if let Some(claim) = &text_claim {
                add(None, claim);
            }
        }
        Ok(expectations)
    }

    /// The claims that need a machine.
    fn cost_claims(&self, file: &TextFile) -> Result<Vec<Claim>, InputError> {
        let mut claims = Vec::new();
        if let Some(claim) = self.exact_claim(file)? {
            claims.push(Claim::Exact(claim));
        }
        if let Some(figure) = &self.amortized {
            claims.push(Claim::Amortized(self.amortized_claim(figure, file)?));
        }
        if let Some(bound) = self.at_most {
            claims.push(Claim::AtMost(bound));
        }
        if let Some(class) = &self.growth {
            claims.push(Claim::Growth(file.choice(class)?));
        }
        Ok(claims)
    }

    fn exact_claim(&self, file: &TextFile) -> Result<Option<ExactClaim>, InputError> {
        match (self.exact, self.n) {
            (Some(cost), Some(n)) => Ok(Some(ExactClaim { cost, n: n.get(), passages: self.passages.map(u64::from) })),
            (Some(_), None) => Err(self.refusal(file, "an exact worst case is for one N", "add `n = 3`")),
            (None, n) if self.passages.is_none() && (n.is_none() || self.amortized.is_some()) => Ok(None),
            (None, _) => {
                let hint = "the other claims are about every run of the sweep";
                Err(self.refusal(file, "`n` and `passages` go only with `exact`", hint))
            }
        }
    }

    fn amortized_claim(&self, figure: &Spanned<toml::Value>, file: &TextFile) -> Result<AmortizedClaim, InputError> {
        let n = self.n.ok_or_else(|| self.refusal(file, "an amortized cost is for one N", "add `n = 2`"))?.get();
        let text = figure.get_ref().as_str().map_or_else(|| figure.get_ref().to_string(), str::to_owned);
        AmortizedClaim::parse(&text, n).ok_or_else(|| {
            let error = InputError::new("an amortized cost is a number, a fraction such as \"15/2\", or \"unbounded\"");
            file.locate(error, figure.span())
        })
    }

    /// An error in the table as a whole. It points at the lock, which every table has.
    fn refusal(&self, file: &TextFile, message: &str, hint: &str) -> InputError {
        file.locate(InputError::new(message).hint(hint), self.lock.span())
    }
}

fn primitives_claim(names: WrittenNames, file: &TextFile) -> Result<Claim, InputError> {
    let mut primitives = BTreeSet::<Primitive>::new();
    for name in file.items(names) {
        primitives.insert(file.choice(&name)?);
    }
    Ok(Claim::Primitives(primitives.into_iter().map(|primitive| primitive.name().to_owned()).collect()))
}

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
        expectation.disruptions = written.disruptions.or(scenario.options.disruptions_of_searches());
        expectation.limits_crashes = written.disruptions.or(scenario.options.disruptions).crashes.is_some();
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
        if !scenario.is_narrowed && !scenario.options.memories.contains(&model) {
            let problem =
                format!("this expectation is about `{}`, which the scenario's `memory` does not list", model.name());
            return Err(name.blame(InputError::new(problem)));
        }
        wanted.push(model);
    }
    let mut consistencies = scenario.options.consistencies()?;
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
