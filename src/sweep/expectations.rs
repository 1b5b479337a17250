//! Reads a scenario's `[[expect]]` tables, and matches their names with the locks and machines that the sweep runs.

use super::disruption_rates::read_disruptions;
use super::locks_and_machines::{LoadedLock, LoadedMachine, Reference, WrittenNames, references};
use super::options::RunOptions;
use crate::claims::{AmortizedClaim, Claim, ExactClaim, Expectation, Extent, HoldsClaim};
use crate::input::{InputError, Named, TextFile, did_you_mean, same_name};
use crate::lang::{Definition, Primitive};
use crate::results::Cost;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use crate::verify::Topic;
use crate::vocabulary::CostMetric;
use serde::Deserialize;
use std::collections::BTreeSet;
use std::num::{NonZeroU32, NonZeroU64};
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

/// An expectation whose names have not yet been matched with the sweep's locks and machines.
pub struct ScenarioExpectation {
    lock: Reference,
    /// The machine, or `None` for a claim about a property or about primitives, which no machine affects.
    machine: Option<Reference>,
    /// The memory models that the claim is about. An empty list means every memory model of the sweep.
    memories: Vec<Reference>,
    /// The expectation's own `aborts` and `crashes`. A key that is not given takes the scenario's value.
    disruptions: DisruptionOptions,
    claim: WrittenClaim,
    metric: CostMetric,
    note: Option<String>,
    /// The table's `proved`, which bears only on a claim that a proof could meet.
    demands_proof: bool,
}

#[derive(Clone)]
enum WrittenClaim {
    Checked(Claim),
    /// A property, whose name can be checked only once the lock is known.
    Holds(Reference, Option<Extent>),
}

impl WrittenClaim {
    fn about(&self, definition: &Definition) -> Result<Claim, InputError> {
        match self {
            WrittenClaim::Checked(claim) => Ok(claim.clone()),
            WrittenClaim::Holds(name, extent) => {
                let property = property_of(definition, &name.text).map_err(|error| name.locate(error))?;
                Ok(Claim::Holds(HoldsClaim { property, extent: *extent }))
            }
        }
    }
}

/// Returns the usual spelling of the property `name`, which must mean something for the lock.
fn property_of(definition: &Definition, name: &str) -> Result<String, InputError> {
    match Topic::property_named(name, definition)? {
        Topic::LockoutIn(mode) => Ok(definition.lockout_freedom_in(mode)),
        Topic::Property(property) => match definition.why_not_applicable(property) {
            Some(reason) => {
                Err(InputError::new(format!("`{property}` does not apply to {}: {reason}", definition.name())))
            }
            None => Ok(property.to_string()),
        },
        _ => unreachable!("only a property has a name"),
    }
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
    holds: Option<WrittenNames>,
    n: Option<NonZeroU32>,
    passages: Option<NonZeroU64>,
    growth: Option<Spanned<String>>,
    metric: Option<Spanned<String>>,
    primitives: Option<WrittenNames>,
    #[serde(default)]
    proved: bool,
    note: Option<String>,
}

impl WrittenExpectation {
    /// Checks the table, and returns one expectation for each combination of its locks, machines and claims.
    pub fn expand(mut self, file: &Arc<TextFile>) -> Result<Vec<ScenarioExpectation>, InputError> {
        self.check_size(file)?;
        let cost_claims = self.cost_claims(file)?;
        let metric = self.metric(&cost_claims, file)?;
        let properties = self.property_claims(file)?;
        let disruptions = read_disruptions(self.aborts.as_ref(), self.crashes.as_ref(), file)?;
        let machines = self.machine.take().map_or(Vec::new(), |names| references(names, file));
        let memories = self.memory.take().map_or(Vec::new(), |names| references(names, file));
        if cost_claims.is_empty() && properties.is_empty() && self.primitives.is_none() {
            let hint = "add `holds`, `at_most`, `exact`, `amortized`, `growth` or `primitives`";
            return Err(self.error(file, "this expects nothing", hint));
        }
        if machines.is_empty() && !cost_claims.is_empty() {
            return Err(self.error(file, "this expectation names no machine", "add `machine = \"cc\"`"));
        }
        let is_about_every_n = !properties.is_empty() && self.n.is_none();
        if self.proved && !is_about_every_n && !cost_claims.iter().any(Claim::can_be_proved) {
            let hint = "the other claims are about a few sizes";
            return Err(self.error(file, "`proved` goes only with `at_most`, `growth`, or `holds` without `n`", hint));
        }
        let primitives = self.primitives.map(|names| primitives_claim(names, file)).transpose()?;

        let mut expectations = Vec::new();
        for lock in references(self.lock, file) {
            let mut add = |machine: Option<&Reference>, claim: WrittenClaim| {
                expectations.push(ScenarioExpectation {
                    lock: lock.clone(),
                    machine: machine.cloned(),
                    memories: memories.clone(),
                    disruptions,
                    metric: if machine.is_some() { metric } else { CostMetric::Rmrs },
                    claim,
                    note: self.note.clone(),
                    demands_proof: self.proved,
                });
            };
            for claim in &properties {
                add(None, claim.clone());
            }
            for machine in &machines {
                for claim in &cost_claims {
                    add(Some(machine), WrittenClaim::Checked(claim.clone()));
                }
            }
            if let Some(claim) = &primitives {
                add(None, WrittenClaim::Checked(claim.clone()));
            }
        }
        Ok(expectations)
    }

    /// Refuses an `n` or a `passages` that no claim of the table uses.
    fn check_size(&self, file: &TextFile) -> Result<(), InputError> {
        let uses_both = self.exact.is_some() || self.holds.is_some();
        if !uses_both && (self.passages.is_some() || (self.n.is_some() && self.amortized.is_none())) {
            let hint = "the other claims are about every run of the sweep";
            return Err(self.error(file, "`n` and `passages` go only with `exact` or `holds`", hint));
        }
        if self.holds.is_some() && self.passages.is_some() && self.n.is_none() {
            let hint = "leave `passages` out, or add `n = 3`";
            return Err(self.error(file, "a claim for every N is always about unlimited passages", hint));
        }
        Ok(())
    }

    /// Takes the names of `holds` out of the table, and returns a claim for each.
    fn property_claims(&mut self, file: &Arc<TextFile>) -> Result<Vec<WrittenClaim>, InputError> {
        let Some(names) = self.holds.take() else { return Ok(Vec::new()) };
        if names.get_ref().0.is_empty() {
            let error = InputError::new("`holds` names no property").hint("write `holds = [\"mutual_exclusion\"]`");
            return Err(file.locate(error, names.span()));
        }
        let extent = self.n.map(|n| Extent { n: n.get(), passages: self.passages.map(u64::from) });
        Ok(references(names, file).into_iter().map(|name| WrittenClaim::Holds(name, extent)).collect())
    }

    /// Returns what the table's `cost_claims` count.
    fn metric(&self, cost_claims: &[Claim], file: &TextFile) -> Result<CostMetric, InputError> {
        let Some(name) = &self.metric else { return Ok(CostMetric::Rmrs) };
        let problem = match file.choice(name)? {
            _ if cost_claims.is_empty() => "`metric` goes only with `at_most`, `exact` or `growth`",
            CostMetric::Stalls if self.amortized.is_some() => "an amortized cost is always in RMRs",
            metric => return Ok(metric),
        };
        Err(file.locate(InputError::new(problem), name.span()))
    }

    /// Returns the table's claims about cost, each of which needs a machine.
    fn cost_claims(&self, file: &TextFile) -> Result<Vec<Claim>, InputError> {
        let mut claims = Vec::from_iter(self.exact_claim(file)?.map(Claim::Exact));
        if let Some(figure) = &self.amortized {
            claims.push(Claim::Amortized(self.amortized_claim(figure, file)?));
        }
        claims.extend(self.at_most.map(Claim::AtMost));
        if let Some(class) = &self.growth {
            claims.push(Claim::Growth(file.choice(class)?));
        }
        Ok(claims)
    }

    fn exact_claim(&self, file: &TextFile) -> Result<Option<ExactClaim>, InputError> {
        match (self.exact, self.n) {
            (Some(cost), Some(n)) => Ok(Some(ExactClaim { cost, n: n.get(), passages: self.passages.map(u64::from) })),
            (Some(_), None) => Err(self.error(file, "an exact worst case is for one N", "add `n = 3`")),
            (None, _) => Ok(None),
        }
    }

    fn amortized_claim(&self, figure: &Spanned<toml::Value>, file: &TextFile) -> Result<AmortizedClaim, InputError> {
        let n = self.n.ok_or_else(|| self.error(file, "an amortized cost is for one N", "add `n = 2`"))?.get();
        let text = figure.get_ref().as_str().map_or_else(|| figure.get_ref().to_string(), str::to_owned);
        AmortizedClaim::parse(&text, n).ok_or_else(|| {
            let error = InputError::new("an amortized cost is a number, a fraction such as \"15/2\", or \"unbounded\"");
            file.locate(error, figure.span())
        })
    }

    /// Makes an error about the table as a whole. The error points at the key `lock`, because every table has that key.
    fn error(&self, file: &TextFile, message: &str, hint: &str) -> InputError {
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

/// The names by which an expectation may refer to one lock or machine.
struct Aliases<'a> {
    label: &'a str,
    /// The name of the `[[variant]]`, which differs from the label if it was taken. Otherwise this repeats the label.
    given: &'a str,
    /// The built-in name or the path that the file was opened by.
    source: &'a str,
}

impl Aliases<'_> {
    fn of_lock(LoadedLock { lock, variant_name }: &LoadedLock) -> Aliases<'_> {
        Aliases { label: &lock.label, given: variant_name.as_ref().unwrap_or(&lock.label), source: lock.source() }
    }

    fn of_machine(loaded: &LoadedMachine) -> Aliases<'_> {
        Aliases { label: loaded.machine.name(), given: loaded.machine.name(), source: &loaded.source }
    }
}

/// Matches the names in expectations with the locks, machines and memory models of one sweep.
pub struct Resolver<'a> {
    pub locks: &'a [LoadedLock],
    pub machines: &'a [Arc<LoadedMachine>],
    pub options: &'a RunOptions,
    /// Whether flags replaced some of the scenario's lists, so that a name that matches nothing is not an error.
    pub is_narrowed: bool,
}

impl Resolver<'_> {
    /// Returns one expectation for each memory model that `written` is about, with the labels that the rows use.
    /// The list is empty if flags have left out its lock, its machine or all its memory models.
    pub fn resolve(&self, written: &ScenarioExpectation) -> Result<Vec<Expectation>, InputError> {
        let locks = Vec::from_iter(self.locks.iter().map(Aliases::of_lock));
        let machines = Vec::from_iter(self.machines.iter().map(|loaded| Aliases::of_machine(loaded)));
        let Some(lock) = self.position_of(&written.lock, &locks, "lock")? else { return Ok(Vec::new()) };
        let lock = &self.locks[lock].lock;
        let claim = written.claim.about(&lock.setup.definition)?;
        let mut expectation = Expectation {
            lock: lock.label.clone(),
            machine: None,
            consistency: Consistency::SEQUENTIAL,
            disruptions: DisruptionOptions::default(),
            limits_crashes: false,
            metric: written.metric,
            demands_proof: written.demands_proof && claim.can_be_proved(),
            claim,
            note: written.note.clone(),
        };
        if matches!(expectation.claim, Claim::Primitives(_)) {
            return Ok(vec![expectation]);
        }
        if let Some(machine) = &written.machine {
            let Some(machine) = self.position_of(machine, &machines, "machine")? else { return Ok(Vec::new()) };
            expectation.machine = Some(machines[machine].label.to_owned());
        }
        expectation.disruptions = written.disruptions.or(self.options.disruptions_of_searches());
        expectation.limits_crashes = written.disruptions.or(self.options.disruptions).crashes.is_some();
        let under = |consistency| Expectation { consistency, ..expectation.clone() };
        let consistencies = self.consistencies(&written.memories)?;
        for &consistency in consistencies.iter().filter(|_| written.metric == CostMetric::Stalls) {
            let setup = lock.setup.with_model(consistency, expectation.disruptions)?;
            setup.check_stalls_are_modelled().map_err(|error| {
                let hint = "add `memory = \"sc\"` or `crashes = 0` to this expectation";
                written.lock.locate(InputError::new(error.message()).hint(hint))
            })?;
        }
        Ok(consistencies.into_iter().map(under).collect())
    }

    /// Returns the sweep's memory models that `names` lists, or all of them if `names` is empty.
    fn consistencies(&self, names: &[Reference]) -> Result<Vec<Consistency>, InputError> {
        let mut wanted = Vec::new();
        for name in names {
            let model = MemoryModel::from_name(&name.text).map_err(|error| name.locate(error))?;
            if !self.is_narrowed && !self.options.memories.contains(&model) {
                let model = model.name();
                let problem =
                    format!("this expectation is about `{model}`, which the scenario's `memory` does not list");
                return Err(name.locate(InputError::new(problem)));
            }
            wanted.push(model);
        }
        let mut consistencies = self.options.consistencies()?;
        consistencies.retain(|consistency| wanted.is_empty() || wanted.contains(&consistency.model()));
        Ok(consistencies)
    }

    /// Returns the position of the lock or machine in `known` that `wanted` refers to, by name or else by path.
    /// Returns `None` if nothing matches and flags may have left it out.
    fn position_of(&self, wanted: &Reference, known: &[Aliases], noun: &str) -> Result<Option<usize>, InputError> {
        let name = wanted.text.as_str();
        let has_name = |aliases: &&Aliases| same_name(aliases.label, name) || same_name(aliases.given, name);
        let mut found: Vec<_> = known.iter().filter(has_name).collect();
        if found.is_empty() {
            found = known.iter().filter(|aliases| Path::new(aliases.source).ends_with(name)).collect();
        }
        let error = match found[..] {
            [only] => return Ok(known.iter().position(|aliases| aliases.label == only.label)),
            [] if self.is_narrowed => return Ok(None),
            [] => {
                let problem = format!("this expectation is about the {noun} `{name}`, which the scenario does not run");
                InputError::new(problem).maybe_hint(did_you_mean(name, known.iter().map(|aliases| aliases.label)))
            }
            [Aliases { given: first, .. }, Aliases { given: second, .. }, ..] => InputError::new(format!(
                "`{name}` could be the {noun} `{first}` or the {noun} `{second}`"
            ))
            .hint("names match in any letter case, with `-` or `_`; give each a name of its own, and use that here"),
        };
        Err(wanted.locate(error))
    }
}
