//! A scenario's `[[expect]]` table. One table may list several locks, machines and claims.

use super::reference::Reference;
use super::scenario::ScenarioExpectation;
use super::written_rates::disruptions;
use crate::claims::{AmortizedClaim, Claim, ExactClaim};
use crate::input::{InputError, Named, OneOrMany, TextFile};
use crate::lang::Primitive;
use crate::results::Cost;
use serde::Deserialize;
use std::collections::BTreeSet;
use std::num::{NonZeroU32, NonZeroU64};
use std::sync::Arc;
use toml::Spanned;

pub type WrittenNames = Spanned<OneOrMany<String>>;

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

pub fn references(names: WrittenNames, file: &Arc<TextFile>) -> Vec<Reference> {
    file.items(names).iter().map(|name| Reference::written(name, file)).collect()
}
