//! Writes the result of an exhaustive search as JSON. `docs/formats.md` describes each key.

use super::verdict_costs::{ByMachine, CostsJson, OptionalCostsJson, WorstRmrsJson};
use super::verdicts::Verdicts;
use crate::input::Named;
use crate::lang::Settings;
use crate::verify::{GrowthKind, Limit, Reduction};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;

/// The fields are the keys of the JSON output, in order. A key may be added, but never renamed or removed.
#[derive(Serialize)]
struct VerdictsJson<'a> {
    lock: &'a str,
    n: u32,
    passages: Option<u64>,
    states: u64,
    properties: IndexMap<String, &'static str>,
    #[serde(flatten)]
    worst_rmrs: WorstRmrsJson<'a>,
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
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    shared_lines: bool,
    #[serde(flatten)]
    aborts: Option<AbortsJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    crashes: Option<u32>,
    #[serde(flatten)]
    optional_costs: OptionalCostsJson<'a>,
}

#[derive(Serialize)]
struct AbortsJson {
    aborts: bool,
    abort_steps: Option<u64>,
}

#[derive(Serialize)]
struct BuffersJson {
    buffer: u8,
    buffer_filled: bool,
    worst_fences: Option<Value>,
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
    worst_rmr: ByMachine<'a, Value>,
    #[serde(flatten)]
    buffers: Option<BuffersJson>,
}

#[derive(Serialize)]
struct BrokenInvariantJson {
    file: String,
    line: u32,
    message: String,
}

impl<'a> Verdicts<'a> {
    pub fn to_json(&self) -> String {
        let definition = &self.program.definition;
        let result = &self.search.result;
        let (growing, wide_range) = match &result.growth {
            Some(growth) if growth.kind == GrowthKind::Endless => (Some(growth.variable.as_str()), None),
            Some(growth) => (None, Some(growth.variable.as_str())),
            None => (None, None),
        };
        let costs = self.costs_json();
        let stated = definition.disruptions_to_state(self.program.disruptions);

        let json = VerdictsJson {
            lock: definition.name(),
            n: self.program.n(),
            passages: result.passages,
            states: result.states,
            properties: self.properties_json(),
            worst_rmrs: costs.worst_rmrs,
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
                message: broken.description.clone(),
            }),
            symmetry: result.reduction.as_ref().map(|reduction| self.symmetry_json(reduction)),
            up_to: self.bounded().map(|bounded| bounded.bounded_json()),
            buffers: self.buffers_json(costs.worst_fences),
            shared_lines: self.program.placement().shares_lines(),
            aborts: stated.aborts.map(|aborts| AbortsJson { aborts, abort_steps: result.abort_steps }),
            crashes: stated.crashes,
            optional_costs: costs.optional,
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

    fn properties_json(&self) -> IndexMap<String, &'static str> {
        self.shown_properties().into_iter().map(|shown| (shown.name, shown.verdict.name())).collect()
    }

    fn bounded_json(&self) -> BoundedJson<'a> {
        let CostsJson { worst_rmrs, worst_fences, .. } = self.costs_json();
        BoundedJson {
            passages: self.search.result.passages,
            states: self.search.result.states,
            properties: self.properties_json(),
            worst_rmr: worst_rmrs.worst_rmr,
            buffers: self.buffers_json(worst_fences),
        }
    }

    fn buffers_json(&self, worst_fences: Option<Value>) -> Option<BuffersJson> {
        let buffer = self.program.consistency.buffer()?;
        Some(BuffersJson { buffer, buffer_filled: self.search.result.buffer_filled, worst_fences })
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
