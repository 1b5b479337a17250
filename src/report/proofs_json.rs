//! The JSON output of `rmrsim prove`. `docs/reference/formats.md` describes each key.

use super::proofs::ProofReport;
use super::verdict_costs::RulesJson;
use crate::crosscheck::{CheckedProof, Grounds, ProofStatus};
use crate::input::Named;
use crate::lang::{Settings, SourceLine};
use crate::machine::{Machine, Queueing};
use crate::prove::ProofLine;
use crate::results::Cost;
use crate::vocabulary::{CostMetric, distinct};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Map, Value, json};

/// The top-level JSON object. Its keys are a stable format: one may be added, but never renamed or removed.
#[derive(Serialize)]
struct ProofsJson<'a> {
    lock: &'a str,
    /// The keys of `proofs` and of `machines` are the names of the machines.
    proofs: IndexMap<&'a str, ProofJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stall_proofs: Option<IndexMap<&'a str, ProofJson<'a>>>,
    machines: IndexMap<&'a str, MachineJson>,
    set: &'a Settings,
    requires: Vec<&'a str>,
    provenance: Option<&'static str>,
    memory: &'static str,
    notes: Vec<String>,
    limit: Option<&'static str>,
}

#[derive(Serialize)]
pub(super) struct ProofJson<'a> {
    status: &'static str,
    bound: Option<String>,
    at: IndexMap<u32, Option<u64>>,
    tight_at: Vec<u32>,
    history: Option<HistoryJson>,
    method: Option<&'static str>,
    lines: Vec<LineJson<'a>>,
    loops: Vec<LineJson<'a>>,
    views_failure: Option<&'a str>,
}

#[derive(Serialize)]
struct HistoryJson {
    n: u32,
    #[serde(flatten)]
    cost: CostJson,
}

/// A cost under the key of its metric, which is `rmrs` or `stalls`.
type CostJson = Map<String, Value>;

#[derive(Serialize)]
pub(super) struct MachineJson {
    #[serde(flatten)]
    rules: RulesJson,
    #[serde(skip_serializing_if = "Option::is_none")]
    queue: Option<Queueing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    snooping: Option<bool>,
}

#[derive(Serialize)]
struct LineJson<'a> {
    file: &'a str,
    line: u32,
    #[serde(flatten)]
    cost: CostJson,
    reason: &'a str,
}

impl ProofReport<'_> {
    /// Writes this report, which is about RMRs, together with any on the `stalls` of the same lock and machines.
    pub fn to_json(&self, stalls: Option<&ProofReport>) -> String {
        let reports = || [self].into_iter().chain(stalls);
        let definition = &self.checked.setup.definition;
        let json = ProofsJson {
            lock: definition.name(),
            proofs: self.proofs_json(),
            stall_proofs: stalls.map(ProofReport::proofs_json),
            machines: stalls.unwrap_or(self).machines_json(),
            set: &self.checked.setup.settings,
            requires: definition.requirements(),
            provenance: definition.provenance().map(|provenance| provenance.sourcing.name()),
            memory: self.checked.setup.consistency.model().name(),
            notes: distinct(reports().flat_map(|it| [it.caveats(), it.checked.disputes()].concat())),
            limit: reports().any(|it| it.checked.ran_out_of_time).then_some("time"),
        };
        serde_json::to_string_pretty(&json).expect("proofs are plain data") + "\n"
    }

    pub(super) fn proofs_json(&self) -> IndexMap<&str, ProofJson<'_>> {
        self.checked.proofs.iter().map(|proof| (proof.machine.name(), self.proof_json(proof))).collect()
    }

    pub(super) fn machines_json(&self) -> IndexMap<&str, MachineJson> {
        let json = |machine: &Machine| {
            let settings = (self.checked.metric == CostMetric::Stalls).then_some(&machine.settings);
            let (queue, snooping) = settings.map(|settings| (settings.queue, settings.snooping)).unzip();
            MachineJson { rules: RulesJson::of(machine), queue, snooping }
        };
        self.checked.proofs.iter().map(|proof| (proof.machine.name(), json(&proof.machine))).collect()
    }

    fn proof_json<'a>(&'a self, proof: &'a CheckedProof) -> ProofJson<'a> {
        let paying_line =
            |row: &'a ProofLine| self.line_json(row.line, self.cost_json(json!(row.cost.to_string())), &row.reason);
        let (method, obstructions) = match &proof.grounds {
            Grounds::Text(_) => (Some("text"), &[][..]),
            Grounds::Views(_) => (Some("views"), &[][..]),
            Grounds::PerRmr(_) => (Some("rmrs"), &[][..]),
            Grounds::Exhaustion(..) => (Some("search"), &[][..]),
            Grounds::Obstructed(obstructions) => (None, &obstructions[..]),
            Grounds::TooLarge | Grounds::OutOfTime | Grounds::Withdrawn(_) => (None, &[][..]),
        };
        let loops = obstructions.iter().map(|it| self.line_json(it.line, CostJson::new(), &it.reason)).collect();
        let values = |bound| self.sizes.iter().map(|&n| (n, self.value_at(bound, n))).collect();
        ProofJson {
            status: match proof.status() {
                ProofStatus::Proved => "proved",
                ProofStatus::Unbounded => "unbounded",
                ProofStatus::Undecided => "undecided",
            },
            bound: proof.bound().map(ToString::to_string),
            at: proof.bound().map(values).unwrap_or_default(),
            tight_at: proof.tight_histories().map(|history| history.n()).collect(),
            history: proof.best_history().map(|history| HistoryJson {
                n: history.n(),
                cost: self.cost_json(json!(history.cost.map_or(Cost::Unbounded, Cost::Finite))),
            }),
            method,
            lines: proof.grounds.lines().iter().map(paying_line).collect(),
            loops,
            views_failure: proof.why_views_failed(),
        }
    }

    fn cost_json(&self, cost: Value) -> CostJson {
        Map::from_iter([(self.checked.metric.noun().to_lowercase(), cost)])
    }

    fn line_json<'a>(&'a self, line: SourceLine, cost: CostJson, reason: &'a str) -> LineJson<'a> {
        LineJson { file: self.checked.setup.definition.files()[line.file].base_name(), line: line.number, cost, reason }
    }
}
