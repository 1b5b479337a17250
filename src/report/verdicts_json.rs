//! What an exhaustive search found, as JSON. `docs/formats.md` describes each key.

use super::bill::BilledLine;
use super::verdicts::Verdicts;
use crate::input::Named;
use crate::lang::Settings;
use crate::machine::{FailedCas, Machine, Model};
use crate::spec::Property;
use crate::verify::{GrowthKind, Limit, WorstCase};
use crate::vocabulary::MEMORY_MODEL_KEY;
use indexmap::IndexMap;
use serde::Serialize;

/// The fields are the keys, in order. A key may be added, but never renamed or removed.
#[derive(Serialize)]
struct VerdictsJson<'a> {
    lock: &'a str,
    n: u32,
    passages: Option<u64>,
    states: u64,
    properties: IndexMap<String, &'static str>,
    #[serde(flatten)]
    costs: CostsByMachine<'a>,
    set: &'a Settings,
    claims: Vec<Property>,
    provenance: Option<&'static str>,
    exit_steps: Option<u64>,
    doorway_steps: Option<u64>,
    growing: Option<&'a str>,
    fault: Option<&'a str>,
    stopped_by: Option<&'static str>,
    memory: &'static str,
    wide_range: Option<&'a str>,
    unreached_wraps: Vec<&'a str>,
    notes: Vec<String>,
    broken_invariant: Option<BrokenInvariantJson>,
}

#[derive(Serialize)]
struct BrokenInvariantJson {
    file: String,
    line: u32,
    message: String,
}

/// Each map is by the name of the machine.
#[derive(Default, Serialize)]
struct CostsByMachine<'a> {
    worst_rmr: IndexMap<&'a str, WorstCaseJson>,
    worst_rmr_lines: IndexMap<&'a str, Option<Vec<BilledLineJson>>>,
    machines: IndexMap<&'a str, RulesJson>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum WorstCaseJson {
    Unbounded,
    Undecided,
    /// Written as a bare number.
    #[serde(untagged)]
    Exactly(u64),
}

#[derive(Serialize)]
struct BilledLineJson {
    file: String,
    line: u32,
    rmrs: usize,
}

#[derive(Serialize)]
pub(super) struct RulesJson {
    model: Model,
    failed_cas: FailedCas,
}

impl RulesJson {
    pub(super) fn of(machine: &Machine) -> RulesJson {
        let rules = machine.rules();
        RulesJson { model: rules.model, failed_cas: rules.failed_cas }
    }
}

impl Verdicts<'_> {
    pub fn to_json(&self) -> String {
        let definition = &self.program.definition;
        let result = &self.search.result;
        let (growing, wide_range) = match &result.growth {
            Some(growth) if growth.kind == GrowthKind::Endless => (Some(growth.variable.as_str()), None),
            Some(growth) => (None, Some(growth.variable.as_str())),
            None => (None, None),
        };
        let properties = result.properties.iter().map(|(property, verdict)| (property.to_string(), verdict.name()));

        let json = VerdictsJson {
            lock: definition.name(),
            n: self.program.n(),
            passages: result.passages,
            states: result.states,
            properties: properties.collect(),
            costs: self.costs_by_machine(),
            set: &self.program.settings,
            claims: definition.claims().into_iter().collect(),
            provenance: definition.provenance().map(|provenance| provenance.sourcing.name()),
            exit_steps: result.exit_steps,
            doorway_steps: result.doorway_steps,
            growing,
            fault: self.fault(),
            stopped_by: result.limit.map(limit_key),
            memory: MEMORY_MODEL_KEY,
            wide_range,
            unreached_wraps: result.unreached_wraps.iter().map(|wrap| wrap.variable.as_str()).collect(),
            notes: self.caveats(),
            broken_invariant: self.broken_invariant().map(|broken| BrokenInvariantJson {
                file: definition.files()[broken.line.file].base_name().to_owned(),
                line: broken.line.number,
                message: broken.to_string(),
            }),
        };
        serde_json::to_string_pretty(&json).expect("verdicts are plain data") + "\n"
    }

    fn costs_by_machine(&self) -> CostsByMachine<'_> {
        let mut costs = CostsByMachine::default();
        for (position, worst_case) in self.search.result.worst_cases.iter().enumerate() {
            let machine = &self.questions.machines[position];
            let worst_case = match worst_case {
                WorstCase::Exactly(rmrs, _) => WorstCaseJson::Exactly(*rmrs),
                WorstCase::Unbounded(_) => WorstCaseJson::Unbounded,
                WorstCase::Undecided => WorstCaseJson::Undecided,
            };
            costs.worst_rmr.insert(machine.name(), worst_case);
            costs.worst_rmr_lines.insert(machine.name(), self.bill(position).map(|paid| self.bill_json(&paid)));
            costs.machines.insert(machine.name(), RulesJson::of(machine));
        }
        costs
    }

    fn bill_json(&self, paid: &[BilledLine]) -> Vec<BilledLineJson> {
        let files = self.program.definition.files();
        let entry = |billed: &BilledLine| BilledLineJson {
            file: files[billed.line.file].base_name().to_owned(),
            line: billed.line.number,
            rmrs: billed.reasons.len(),
        };
        paid.iter().map(entry).collect()
    }
}

fn limit_key(limit: Limit) -> &'static str {
    match limit {
        Limit::Memory => "memory",
        Limit::States => "states",
        Limit::Width => "state_size",
    }
}
