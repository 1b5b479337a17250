//! The output of `rmrsim verify -n all`, as text and as JSON. `docs/reference/formats.md` describes each key.

use super::answer_sheet::{AnswerRow, table_of_properties};
use super::proofs::ProofReport;
use super::proofs_json::{MachineJson, ProofJson};
use super::terminal::wrapped_lines;
use super::text::{bound_phrase, joined, reconstruction_caveat, set_aside_note, settings_phrase};
use super::verdicts::{Verdicts, why_not_applicable};
use crate::crosscheck::{CheckedProofs, EveryN, Finding, SizeSearch};
use crate::input::Named;
use crate::lang::Settings;
use crate::prove::AllowedSizes;
use crate::spec::Property;
use crate::verify::{Limit, Topic};
use crate::vocabulary::{CostMetric, counted, distinct};
use indexmap::IndexMap;
use serde::Serialize;

pub struct EveryNReport<'a>(pub &'a EveryN);

/// The finding on a property, of the whole lock or of one mode.
struct Row {
    name: String,
    property: Property,
    topic: Topic,
    finding: Finding,
}

/// The fields are the keys of the JSON output, in order. A key may be added, but never renamed or removed.
#[derive(Serialize)]
struct EveryNJson<'a> {
    lock: &'a str,
    n: &'static str,
    /// This is always null, since the question is about unlimited passages.
    passages: Option<u64>,
    properties: IndexMap<String, &'static str>,
    violated_at: IndexMap<String, u32>,
    reasons: IndexMap<String, String>,
    searched_up_to: Option<u32>,
    searches: Vec<SearchJson>,
    proofs: IndexMap<&'a str, ProofJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stall_proofs: Option<IndexMap<&'a str, ProofJson<'a>>>,
    machines: IndexMap<&'a str, MachineJson>,
    set: &'a Settings,
    requires: Vec<&'a str>,
    claims: Vec<String>,
    provenance: Option<&'static str>,
    fault: Option<&'a str>,
    fault_at: Option<u32>,
    stopped_by: Option<&'static str>,
    memory: &'static str,
    notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    buffer: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    aborts: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    crashes: Option<u32>,
}

#[derive(Serialize)]
struct SearchJson {
    n: u32,
    passages: Option<u64>,
    states: u64,
    buffer_filled: bool,
    stopped_by: Option<&'static str>,
}

impl<'a> EveryNReport<'a> {
    pub fn to_text(&self) -> String {
        let mut text = wrapped_lines([self.heading()].into_iter().chain(self.notes()));
        let table = table_of_properties(self.property_rows());
        if table.has_grid() {
            text += &format!("\n{}", table.to_terminal());
        }
        for bounds in self.0.bounds.iter().map(report_on) {
            let heading = if bounds.checked.metric == CostMetric::Stalls { "Stalls" } else { "RMRs" };
            let lines = bounds.checked.proofs.iter().map(|proof| {
                let (name, rules) = (&proof.machine.name, bounds.settings_of(&proof.machine));
                format!("{heading} per passage on {name}: {} ({rules})", bounds.verdict(proof))
            });
            text += &format!("\n{}", wrapped_lines(lines));
        }
        text
    }

    pub fn to_json(&self) -> String {
        let (setup, definition) = (&self.0.setup, &self.0.setup.definition);
        let stated = definition.disruptions_to_state(setup.disruptions);
        let [rmrs, stalls] =
            [CostMetric::Rmrs, CostMetric::Stalls].map(|metric| self.0.bounds_on(metric).map(report_on));
        let mut json = EveryNJson {
            lock: definition.name(),
            n: "all",
            passages: None,
            properties: IndexMap::new(),
            violated_at: IndexMap::new(),
            reasons: IndexMap::new(),
            searched_up_to: self.0.searched_up_to(),
            searches: self.0.searches.iter().map(search_json).collect(),
            proofs: rmrs.as_ref().map(ProofReport::proofs_json).unwrap_or_default(),
            stall_proofs: stalls.as_ref().map(ProofReport::proofs_json),
            machines: stalls.as_ref().or(rmrs.as_ref()).map(ProofReport::machines_json).unwrap_or_default(),
            set: &setup.settings,
            requires: AllowedSizes::conditions(setup),
            claims: definition.claim_names(),
            provenance: definition.provenance().map(|provenance| provenance.sourcing.name()),
            fault: self.fault().map(|(_, fault)| fault),
            fault_at: self.fault().map(|(n, _)| n),
            stopped_by: self.0.stopped.map(|(_, limit)| <&str>::from(limit)),
            memory: setup.consistency.model().name(),
            notes: [self.notes(), self.0.disputes()].concat(),
            buffer: setup.consistency.buffer(),
            aborts: stated.aborts,
            crashes: stated.crashes,
        };
        for Row { name, finding, .. } in self.rows() {
            json.properties.insert(name.clone(), finding_key(&finding));
            match finding {
                Finding::ViolatedAt(n) => _ = json.violated_at.insert(name, n),
                Finding::Undecided(reason) => _ = json.reasons.insert(name, reason),
                Finding::Holds | Finding::NotApplicable => {}
            }
        }
        serde_json::to_string_pretty(&json).expect("findings are plain data") + "\n"
    }

    /// Returns the N at which the lock faults, and how it does.
    fn fault(&self) -> Option<(u32, &'a str)> {
        let size = self.0.violation(Topic::Fault)?;
        Some((size.n(), verdicts_of(size).fault()?))
    }

    pub(super) fn heading(&self) -> String {
        let (setup, definition) = (&self.0.setup, &self.0.setup.definition);
        format!(
            "{} for {}{}, unlimited passages{}, under {}",
            definition.name(),
            AllowedSizes::phrase(setup),
            settings_phrase(&setup.settings),
            setup.disruptions_phrase(),
            setup.consistency
        )
    }

    /// Lists what a reader must know before relying on the findings.
    pub(super) fn notes(&self) -> Vec<String> {
        let (setup, definition) = (&self.0.setup, &self.0.setup.definition);
        let mut notes = Vec::from_iter(reconstruction_caveat(definition));
        notes.extend(definition.fence_note(setup.consistency));
        notes.extend(setup.consistency.weaker_hardware_note().map(str::to_owned));
        let asked = definition.claims().into_iter().filter(|&claim| self.0.topics.contains(&Topic::Property(claim)));
        notes.extend(asked.filter_map(|claim| set_aside_note(setup, claim)));
        notes.extend(self.0.stopped.map(|(n, limit)| stop_note(n, limit)));
        notes.extend(self.0.bounds.iter().flat_map(|checked| report_on(checked).caveats()));
        distinct(notes)
    }

    /// Lists the findings to show, which are of the same properties as at one N.
    fn rows(&self) -> Vec<Row> {
        let definition = &self.0.setup.definition;
        let are_named = Property::ALL.iter().any(|&property| !self.0.topics.contains(&Topic::Property(property)));
        let row = |&topic: &Topic| {
            let (name, property) = match topic {
                Topic::Property(property) => (property.to_string(), property),
                Topic::LockoutIn(mode) => (definition.lockout_freedom_in(mode), Property::LockoutFreedom),
                _ => return None,
            };
            let finding = self.0.finding(topic);
            let is_irrelevant = finding == Finding::NotApplicable && property.is_about_modes_or_disruptions();
            let is_shown = !is_irrelevant || are_named || topic.is_claimed_by(definition);
            is_shown.then_some(Row { name, property, topic, finding })
        };
        self.0.topics.iter().filter_map(row).collect()
    }

    pub(super) fn property_rows(&self) -> Vec<AnswerRow<'a>> {
        let definition = &self.0.setup.definition;
        let witness_of = |topic| Some(&self.0.violation(topic)?.search.replayed(topic)?.witness);
        let of_fault =
            |(n, fault)| AnswerRow::of_fault(format!("violated at N = {n}"), fault, witness_of(Topic::Fault));
        let mut rows = Vec::from_iter(self.fault().map(of_fault));
        for row in self.rows() {
            // Most locks declare no invariant, which is worth a row only if no other property was asked for.
            if row.property == Property::Invariant && row.finding == Finding::NotApplicable && self.0.topics.len() > 1 {
                continue;
            }
            rows.push(AnswerRow {
                subject: row.name.clone(),
                is_claimed: Some(definition.claims().contains(&row.property) || row.topic.is_claimed_by(definition)),
                answer: self.phrase(&row),
                kind: finding_key(&row.finding),
                remark: self.remark(&row),
                by_line: None,
                witness: witness_of(row.topic),
            });
        }
        rows
    }

    fn phrase(&self, row: &Row) -> String {
        let setup = &self.0.setup;
        let crashes = if setup.disruptions.has_crashes() {
            format!(", with {}", setup.disruptions.crashes_phrase())
        } else {
            String::new()
        };
        match row.finding {
            Finding::Holds => format!("holds for {}{crashes}", AllowedSizes::phrase(setup)),
            Finding::ViolatedAt(n) => format!("violated at N = {n}"),
            Finding::NotApplicable => "not applicable".to_owned(),
            Finding::Undecided(_) => match self.where_upheld(row.topic) {
                sizes if sizes.is_empty() => "not proved".to_owned(),
                sizes => format!("not proved; holds {sizes}{crashes}"),
            },
        }
    }

    /// Names the searches in which `topic` held, as in `at N = 1, and at N = 2 to 4 with up to 2 passages each`.
    fn where_upheld(&self, topic: Topic) -> String {
        let upheld = Vec::from_iter(self.0.searches.iter().filter(|size| size.upholds(topic)));
        let bounds = |size: &SizeSearch| (size.search.result.passages.is_some(), size.search.result.buffer_filled);
        let describe = |alike: &[&SizeSearch]| {
            let mut phrase = format!("at N = {}", sizes_phrase(alike));
            if let Some(passages) = alike.iter().filter_map(|size| size.search.result.passages).min() {
                phrase += &format!(" with {}", bound_phrase(passages));
            }
            if alike[0].search.result.buffer_filled {
                phrase += &format!(" {}", self.0.setup.consistency.buffer_phrase());
            }
            phrase
        };
        joined(upheld.chunk_by(|one, next| bounds(one) == bounds(next)).map(describe), ", and ")
    }

    fn remark(&self, row: &Row) -> String {
        match &row.finding {
            Finding::Holds => match self.0.proof(row.topic) {
                Some(proof) => {
                    format!("proved by {} of {} processes", counted(proof.views as u64, "view"), proof.least_n)
                }
                None => "every history of each such N was searched".to_owned(),
            },
            Finding::ViolatedAt(_) => self.0.violation(row.topic).map_or(String::new(), |size| {
                verdicts_of(size).remark(row.property, row.topic, size.search.result.answer(row.topic))
            }),
            Finding::Undecided(reason) => reason.clone(),
            Finding::NotApplicable => why_not_applicable(&self.0.setup, row.property).to_owned(),
        }
    }
}

fn verdicts_of(size: &SizeSearch) -> Verdicts<'_> {
    Verdicts { program: &size.program, search: &size.search }
}

/// Lists the sizes of the searches, as in `1 to 4, 6`.
fn sizes_phrase(searches: &[&SizeSearch]) -> String {
    let range = |run: &[&SizeSearch]| match run {
        [first, .., last] => format!("{} to {}", first.n(), last.n()),
        _ => run[0].n().to_string(),
    };
    joined(searches.chunk_by(|one, next| one.n() + 1 == next.n()).map(range), ", ")
}

fn stop_note(n: u32, limit: Limit) -> String {
    let cause = match limit {
        Limit::Time => "by the time limit. --max-time sets it",
        Limit::Memory => "by the memory limit. --max-memory sets it",
        Limit::Interrupt => "by Ctrl-C",
        Limit::Width | Limit::States | Limit::LoopLength => "because that is too large to search",
    };
    format!("The searches were stopped at N = {n} {cause}.")
}

fn finding_key(finding: &Finding) -> &'static str {
    match finding {
        Finding::Holds => "holds",
        Finding::ViolatedAt(_) => "violated",
        Finding::Undecided(_) => "undecided",
        Finding::NotApplicable => "not_applicable",
    }
}

fn report_on(checked: &CheckedProofs) -> ProofReport<'_> {
    ProofReport { checked, sizes: &[] }
}

fn search_json(size: &SizeSearch) -> SearchJson {
    let result = &size.search.result;
    SearchJson {
        n: size.n(),
        passages: result.passages,
        states: result.states,
        buffer_filled: result.buffer_filled,
        stopped_by: result.limit.map(<&str>::from),
    }
}
