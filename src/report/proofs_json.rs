//! The JSON output of `rmrsim prove`. `docs/formats.md` describes each key.

use super::proofs::ProofReport;
use super::verdict_costs::RulesJson;
use crate::crosscheck::{CheckedProof, Grounds, ProofStatus};
use crate::input::Named;
use crate::lang::{Settings, SourceLine};
use crate::prove::ProofLine;
use crate::results::Cost;
use indexmap::IndexMap;
use serde::Serialize;

/// The top-level JSON object. Its keys are a stable format: one may be added, but never renamed or removed.
#[derive(Serialize)]
struct ProofsJson<'a> {
    lock: &'a str,
    /// The keys of `proofs` and of `machines` are the names of the machines.
    proofs: IndexMap<&'a str, ProofJson<'a>>,
    machines: IndexMap<&'a str, RulesJson>,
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
    rmrs: Cost,
}

#[derive(Serialize)]
struct LineJson<'a> {
    file: &'a str,
    line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    rmrs: Option<String>,
    reason: &'a str,
}

impl ProofReport<'_> {
    pub fn to_json(&self) -> String {
        let definition = &self.checked.setup.definition;
        let json = ProofsJson {
            lock: definition.name(),
            proofs: self.proofs_json(),
            machines: self.machines_json(),
            set: &self.checked.setup.settings,
            requires: definition.requirements(),
            provenance: definition.provenance().map(|provenance| provenance.sourcing.name()),
            memory: self.checked.setup.consistency.model().name(),
            notes: [self.caveats(), self.checked.disputes()].concat(),
            limit: self.checked.ran_out_of_time.then_some("time"),
        };
        serde_json::to_string_pretty(&json).expect("proofs are plain data") + "\n"
    }

    pub(super) fn proofs_json(&self) -> IndexMap<&str, ProofJson<'_>> {
        self.checked.proofs.iter().map(|proof| (proof.machine.name(), self.proof_json(proof))).collect()
    }

    pub(super) fn machines_json(&self) -> IndexMap<&str, RulesJson> {
        self.checked.proofs.iter().map(|proof| (proof.machine.name(), RulesJson::of(&proof.machine))).collect()
    }

    fn proof_json<'a>(&'a self, proof: &'a CheckedProof) -> ProofJson<'a> {
        let (mut method, mut lines, mut loops) = (None, Vec::new(), Vec::new());
        let paying_line = |row: &'a ProofLine| self.line_json(row.line, Some(row.rmrs.to_string()), &row.reason);
        match &proof.grounds {
            Grounds::Text(argument) => {
                method = Some("text");
                lines.extend(argument.lines.iter().map(paying_line));
            }
            Grounds::Views(argument) => {
                method = Some("views");
                lines.extend(argument.proof.lines.iter().map(paying_line));
            }
            Grounds::Exhaustion(..) => method = Some("search"),
            Grounds::Obstructed(obstructions) => {
                loops.extend(
                    obstructions.iter().map(|obstruction| self.line_json(obstruction.line, None, &obstruction.reason)),
                );
            }
            Grounds::TooLarge | Grounds::OutOfTime | Grounds::Withdrawn(_) => {}
        }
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
                rmrs: history.rmrs.map_or(Cost::Unbounded, Cost::Finite),
            }),
            method,
            lines,
            loops,
            views_failure: proof.why_views_failed(),
        }
    }

    fn line_json<'a>(&'a self, line: SourceLine, rmrs: Option<String>, reason: &'a str) -> LineJson<'a> {
        LineJson { file: self.checked.setup.definition.files()[line.file].base_name(), line: line.number, rmrs, reason }
    }
}
