//! What an exhaustive search found, as JSON. `docs/formats.md` describes each key.

use super::bill::BilledLine;
use super::verdicts::Verdicts;
use crate::crosscheck::Topic;
use crate::input::Named;
use crate::lang::Settings;
use crate::machine::{FailedCas, Machine, Model, NumaNodes};
use crate::program::Setup;
use crate::results::to_four_decimals;
use crate::verify::{Amortized, GrowthKind, Limit, Reduction, Verification, WorstCase};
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
    claims: Vec<String>,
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
    symmetry: Option<SymmetryJson<'a>>,
    up_to: Option<BoundedJson<'a>>,
    #[serde(flatten)]
    buffers: Option<BuffersJson>,
    #[serde(flatten)]
    special: SpecialJson<'a>,
}

/// Each key is there only if it bears on the lock, or was asked for.
#[derive(Serialize)]
struct SpecialJson<'a> {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    shared_lines: bool,
    #[serde(flatten)]
    aborts: Option<AbortsJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    crashes: Option<u32>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    worst_rmr_by_mode: IndexMap<&'a str, IndexMap<&'a str, WorstCaseJson>>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    amortized_rmr: IndexMap<&'a str, AmortizedJson>,
}

#[derive(Serialize)]
struct AbortsJson {
    aborts: bool,
    abort_steps: Option<u64>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum AmortizedJson {
    Unbounded,
    Undecided,
    NotApplicable,
    #[serde(untagged)]
    Exactly(f64),
}

impl AmortizedJson {
    fn of(amortized: &Amortized) -> AmortizedJson {
        match amortized {
            Amortized::Exactly(ratio, _) => AmortizedJson::Exactly(to_four_decimals(ratio.as_f64())),
            Amortized::Unbounded(_) => AmortizedJson::Unbounded,
            Amortized::NoLoop => AmortizedJson::NotApplicable,
            Amortized::Undecided => AmortizedJson::Undecided,
        }
    }
}

#[derive(Serialize)]
struct BuffersJson {
    buffer: u8,
    buffer_filled: bool,
    worst_fences: Option<WorstCaseJson>,
}

#[derive(Serialize)]
struct SymmetryJson<'a> {
    processes: usize,
    indices: Vec<IndicesJson<'a>>,
    counters: Vec<CountersJson<'a>>,
    ruled_out_by: Option<LineJson<'a>>,
    message: Option<String>,
}

#[derive(Serialize)]
struct IndicesJson<'a> {
    count: usize,
    arrays: &'a [String],
}

#[derive(Serialize)]
struct CountersJson<'a> {
    variables: &'a [String],
    period: i64,
}

#[derive(Serialize)]
struct LineJson<'a> {
    file: &'a str,
    line: u32,
}

#[derive(Serialize)]
struct BoundedJson<'a> {
    passages: Option<u64>,
    states: u64,
    properties: IndexMap<String, &'static str>,
    worst_rmr: IndexMap<&'a str, WorstCaseJson>,
    #[serde(flatten)]
    buffers: Option<BuffersJson>,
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

impl WorstCaseJson {
    fn of(worst_case: &WorstCase) -> WorstCaseJson {
        match worst_case {
            WorstCase::Exactly(most, _) => WorstCaseJson::Exactly(*most),
            WorstCase::Unbounded(_) => WorstCaseJson::Unbounded,
            WorstCase::Undecided => WorstCaseJson::Undecided,
        }
    }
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
    #[serde(skip_serializing_if = "NumaNodes::are_private")]
    nodes: NumaNodes,
}

impl RulesJson {
    pub(super) fn of(machine: &Machine) -> RulesJson {
        let rules = machine.rules();
        RulesJson { model: rules.model, failed_cas: rules.failed_cas, nodes: rules.nodes }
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

        let json = VerdictsJson {
            lock: definition.name(),
            n: self.program.n(),
            passages: result.passages,
            states: result.states,
            properties: self.verdicts_by_name(result),
            costs: self.costs_by_machine(),
            set: &self.program.settings,
            claims: definition.claim_names(),
            provenance: definition.provenance().map(|provenance| provenance.sourcing.name()),
            exit_steps: result.exit_steps,
            doorway_steps: result.doorway_steps,
            growing,
            fault: self.fault(),
            stopped_by: result.limit.map(limit_key),
            memory: self.program.consistency.model().name(),
            wide_range,
            unreached_wraps: result.unreached_wraps.iter().map(|wrap| wrap.variable.as_str()).collect(),
            notes: self.caveats(),
            broken_invariant: self.broken_invariant().map(|broken| BrokenInvariantJson {
                file: definition.files()[broken.line.file].base_name().to_owned(),
                line: broken.line.number,
                message: broken.to_string(),
            }),
            symmetry: result.reduction.as_ref().map(|reduction| self.symmetry_json(reduction)),
            up_to: self.search.up_to.as_ref().map(|bounded| BoundedJson {
                passages: bounded.result.passages,
                states: bounded.result.states,
                properties: self.verdicts_by_name(&bounded.result),
                worst_rmr: self.worst_cases_by_machine(&bounded.result),
                buffers: self.buffers_json(&bounded.result),
            }),
            buffers: self.buffers_json(result),
            special: self.special_json(),
        };
        serde_json::to_string_pretty(&json).expect("verdicts are plain data") + "\n"
    }

    fn symmetry_json<'r>(&'r self, reduction: &'r Reduction) -> SymmetryJson<'r> {
        let files = self.program.definition.files();
        let line = reduction.among_processes.map(|obstacle| obstacle.line);
        SymmetryJson {
            processes: reduction.processes,
            indices: reduction
                .indices
                .iter()
                .map(|sort| IndicesJson { count: sort.count, arrays: &sort.arrays })
                .collect(),
            counters: reduction
                .counters
                .iter()
                .map(|group| CountersJson { variables: &group.names, period: group.period })
                .collect(),
            ruled_out_by: line.map(|line| LineJson { file: files[line.file].base_name(), line: line.number }),
            message: self.symmetry_note(),
        }
    }

    fn buffers_json(&self, result: &Verification) -> Option<BuffersJson> {
        let worst_fences = result.worst_fences.as_ref().map(WorstCaseJson::of);
        Some(BuffersJson {
            buffer: self.program.consistency.buffer()?,
            buffer_filled: result.buffer_filled,
            worst_fences,
        })
    }

    fn worst_cases_by_machine(&self, result: &Verification) -> IndexMap<&str, WorstCaseJson> {
        self.questions
            .machines
            .iter()
            .map(Machine::name)
            .zip(result.worst_cases.iter().map(WorstCaseJson::of))
            .collect()
    }

    fn costs_by_machine(&self) -> CostsByMachine<'_> {
        let result = &self.search.result;
        let mut costs = CostsByMachine { worst_rmr: self.worst_cases_by_machine(result), ..CostsByMachine::default() };
        for (position, machine) in self.questions.machines.iter().enumerate().take(result.worst_cases.len()) {
            costs
                .worst_rmr_lines
                .insert(machine.name(), self.bill(Topic::WorstCase(position)).map(|paid| self.bill_json(&paid)));
        }
        let priced_on = self.questions.machines.iter().take(result.worst_cases.len().max(result.amortized.len()));
        costs.machines = priced_on.map(|machine| (machine.name(), RulesJson::of(machine))).collect();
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

    fn verdicts_by_name(&self, result: &Verification) -> IndexMap<String, &'static str> {
        let of_properties = self.shown_properties(result).map(|(property, verdict)| (property.to_string(), verdict));
        let of_modes = result
            .lockout_by_mode
            .iter()
            .map(|(&mode, verdict)| (self.program.definition.lockout_freedom_in(mode), verdict));
        of_properties.chain(of_modes).map(|(name, verdict)| (name, verdict.name())).collect()
    }

    fn special_json(&self) -> SpecialJson<'_> {
        let (Setup { definition, disruptions, .. }, result) = (&self.program.setup, &self.search.result);
        let machines = &self.questions.machines;
        let mut worst_rmr_by_mode = IndexMap::<_, IndexMap<_, _>>::new();
        for (&(mode, position), most) in &result.worst_by_mode {
            worst_rmr_by_mode
                .entry(definition.mode_name(mode))
                .or_default()
                .insert(machines[position].name(), WorstCaseJson::of(most));
        }
        let stated = definition.disruptions_to_state(*disruptions);
        SpecialJson {
            shared_lines: self.program.placement().shares_lines(),
            aborts: stated.aborts.map(|aborts| AbortsJson { aborts, abort_steps: result.abort_steps }),
            crashes: stated.crashes,
            worst_rmr_by_mode,
            amortized_rmr: machines
                .iter()
                .map(Machine::name)
                .zip(result.amortized.iter().map(AmortizedJson::of))
                .collect(),
        }
    }
}

fn limit_key(limit: Limit) -> &'static str {
    match limit {
        Limit::Memory => "memory",
        Limit::States => "states",
        Limit::Width => "state_size",
        Limit::LoopLength => "loop_length",
        Limit::Time => "time",
        Limit::Interrupt => "interrupt",
    }
}
