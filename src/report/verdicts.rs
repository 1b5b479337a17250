//! What an exhaustive search found, as text. `verdicts_json.rs` gives the same as JSON.

use super::bill::{BilledLine, bill};
use super::growth_notes::{growth_note, unreached_wraps_note};
use super::symmetry_note::{symmetry_note, unshifted_note};
use super::table::{Column, Table};
use super::text::{bound_phrase, limit_note, printable, reconstruction_caveat, settings_phrase};
use crate::confirm::{ConfirmedSearch, Questions, Topic};
use crate::program::{BrokenInvariant, Program};
use crate::spec::Property;
use crate::verify::{Verdict, Verification, WorstCase};
use crate::vocabulary::{counted, distinct};

pub struct Verdicts<'a> {
    pub program: &'a Program,
    pub questions: &'a Questions,
    pub search: &'a ConfirmedSearch,
}

impl Verdicts<'_> {
    pub fn to_text(&self) -> String {
        let result = &self.search.result;
        let mut text = printable(&self.heading()) + "\n";
        for caveat in self.symmetry_note().into_iter().chain(self.caveats()) {
            text += &format!("{}\n", printable(&caveat));
        }
        if !result.properties.is_empty() {
            text += &format!("\n{}", self.property_table().to_terminal());
        }
        for position in 0..result.worst_cases.len() {
            text += &format!("\n{}", self.worst_case(position));
        }
        if let Some(most) = &result.worst_fences {
            text += &format!("\nWorst-case fences per passage: {}\n", self.cost_phrase(most, result));
        }
        text
    }

    /// `up to 2 passages each: every property holds; dsm 4, cc 10 (5,121 states)`
    pub fn in_one_line(&self) -> String {
        let result = &self.search.result;
        let violated = result.properties.iter().filter(|(_, verdict)| verdict.evidence().is_some());
        let violated: Vec<_> = violated.map(|(property, _)| property.to_string()).collect();
        let mut findings = Vec::from_iter(result.fault.as_ref().map(|_| "it faults".to_owned()));
        if !violated.is_empty() {
            findings.push(format!("it violates {}", violated.join(", ")));
        } else if result.properties.values().any(|verdict| *verdict == Verdict::Holds) && result.fault.is_none() {
            findings.push("no property is violated".to_owned());
        }
        for (machine, worst_case) in self.questions.machines.iter().zip(&result.worst_cases) {
            findings.push(format!(
                "{} on {}",
                self.cost_phrase(worst_case, &Verification { passages: None, ..result.clone() }),
                machine.name
            ));
        }
        printable(&format!(
            "{}: {} ({})",
            passages_phrase(result),
            findings.join("; "),
            counted(result.states, "state")
        ))
    }

    /// `None` if symmetry was switched off.
    pub(super) fn symmetry_note(&self) -> Option<String> {
        self.search.result.reduction.as_ref().map(|reduction| symmetry_note(self.program, reduction))
    }

    /// The search with fewer passages that stands in for one that was cut short.
    fn bounded(&self) -> Option<&Verification> {
        self.search.up_to.as_ref().map(|bounded| &bounded.result)
    }

    /// `mcs at N = 2, unlimited passages: 190 states, under sequential consistency`
    fn heading(&self) -> String {
        let result = &self.search.result;
        let lock = self.program.definition.name();
        let settings = settings_phrase(&self.program.settings);
        let passages = passages_phrase(result);
        let states = counted(result.states, "state");
        format!(
            "{lock} at N = {}{settings}, {passages}: {states}, under {}",
            self.program.n(),
            self.program.consistency
        )
    }

    /// What a reader must know before relying on the verdicts.
    pub(super) fn caveats(&self) -> Vec<String> {
        let definition = &self.program.definition;
        let result = &self.search.result;
        let mut caveats = Vec::new();
        caveats.extend(reconstruction_caveat(definition));
        caveats.extend(definition.fence_note(self.program.consistency));
        caveats.extend(self.buffer_notes());
        if let Some(growth) = &result.growth {
            caveats.push(growth_note(growth));
        }
        let unshifted = result.reduction.as_ref().and_then(|reduction| reduction.unshifted);
        caveats.extend(unshifted.map(|obstacle| unshifted_note(definition, obstacle)));
        caveats.extend(unreached_wraps_note(&result.unreached_wraps));
        if self.search.stopped_short_of_a_wrap() {
            let advice = "So nothing is proved of the lock as a whole. To ask only about a bound, give --passages.";
            caveats.push(advice.to_owned());
        }
        if let Some(limit) = result.limit {
            caveats.push(limit_note(limit, Some(self.search.max_memory)));
        }
        if let Some(bounded) = self.bounded() {
            let (passages, states) = (passages_phrase(bounded), counted(bounded.states, "state"));
            caveats.push(format!("A search with {passages} did finish, in {states}."));
        }
        if let Some(fault) = self.fault() {
            caveats.push(fault.to_owned());
        }
        caveats.extend_from_slice(&self.search.disputes);
        caveats
    }

    fn buffer_notes(&self) -> Vec<String> {
        let (result, consistency) = (&self.search.result, self.program.consistency);
        let Some(size) = consistency.buffer() else { return Vec::new() };
        let mut notes = Vec::new();
        if result.buffer_filled {
            notes.push(format!("A write had to wait for room in a buffer of {size}, so larger ones may allow more. --buffer sets the size."));
        } else if result.is_all_decided() {
            notes.push(format!(
                "No write had to wait for room in a buffer of {size}, so the results hold for buffers of any size."
            ));
        }
        let claims = self.program.definition.claims();
        let is_set_aside = |claim: &&Property| result.properties.contains_key(claim) && !self.program.applies(**claim);
        notes.extend(
            claims
                .iter()
                .filter(is_set_aside)
                .map(|claim| format!("The claim of {claim} does not apply under {consistency}.")),
        );
        notes
    }

    /// `, with up to 4 buffered writes`, if larger buffers might change what `result` says. `comma` comes first.
    fn buffer_bound(&self, result: &Verification, comma: &str) -> String {
        if result.buffer_filled {
            format!("{comma} {}", self.program.consistency.buffer_phrase())
        } else {
            String::new()
        }
    }

    /// `exactly 8 with up to 2 passages each`. It is one of the worst cases of `result`.
    fn cost_phrase(&self, worst_case: &WorstCase, result: &Verification) -> String {
        match (worst_case, result.passages) {
            (WorstCase::Exactly(most, _), Some(passages)) => {
                format!("exactly {most} with {}{}", bound_phrase(passages), self.buffer_bound(result, ","))
            }
            (WorstCase::Exactly(most, _), None) => format!("exactly {most}{}", self.buffer_bound(result, "")),
            (WorstCase::Unbounded(_), _) => "unbounded".to_owned(),
            (WorstCase::Undecided, _) => "undecided".to_owned(),
        }
    }

    /// How the lock faults, if it does.
    pub(super) fn fault(&self) -> Option<&str> {
        self.search.replayed(Topic::Fault)?.replay.verdict.as_deref().ok()
    }

    pub(super) fn broken_invariant(&self) -> Option<&BrokenInvariant> {
        self.search.replayed(Topic::Property(Property::Invariant))?.replay.broken_invariant.as_ref()
    }

    fn property_table(&self) -> Table {
        let claims = self.program.definition.claims();
        let mut rows = Vec::new();
        for (&property, verdict) in &self.search.result.properties {
            // Most locks have none, and need not be told so.
            let is_only_question = self.search.result.properties.len() == 1;
            if property == Property::Invariant && *verdict == Verdict::NotApplicable && !is_only_question {
                continue;
            }
            let claimed = if claims.contains(&property) { "yes" } else { "no" };
            let remark = self.remark(property, verdict);
            rows.push(vec![property.to_string(), claimed.to_owned(), self.verdict_phrase(verdict), remark]);
        }
        Table { columns: ["property", "claimed", "verdict", ""].map(Column::text).into(), rows, ..Table::default() }
    }

    fn verdict_phrase(&self, verdict: &Verdict) -> String {
        match (verdict, self.search.result.passages) {
            (Verdict::Holds, Some(passages)) => {
                format!("holds {}{}", bound_phrase(passages), self.buffer_bound(&self.search.result, ","))
            }
            (Verdict::Holds, None) => format!("holds{}", self.buffer_bound(&self.search.result, "")),
            (Verdict::Violated(_), _) => "violated".to_owned(),
            (Verdict::Undecided, _) => "undecided".to_owned(),
            (Verdict::NotApplicable, _) => "not applicable".to_owned(),
        }
    }

    fn remark(&self, property: Property, verdict: &Verdict) -> String {
        let result = &self.search.result;
        match (verdict, property) {
            (Verdict::Holds, Property::BoundedExit) => step_bound("exit", result.exit_steps),
            (Verdict::Holds, Property::Fcfs) => step_bound("doorway", result.doorway_steps),
            (Verdict::Holds, Property::LockoutFreedom) if result.passages.is_some() => {
                "this proves little: to starve a process takes endless passages".to_owned()
            }
            (Verdict::Undecided, _)
                if let Some(bounded) =
                    self.bounded().filter(|bounded| bounded.properties[&property] == Verdict::Holds) =>
            {
                let caution = if property == Property::LockoutFreedom { ", which proves little" } else { "" };
                format!("it holds with {}{}{caution}", passages_phrase(bounded), self.buffer_bound(bounded, ","))
            }
            (Verdict::Holds | Verdict::Undecided, _) => String::new(),
            (Verdict::Violated(_), Property::Invariant) if let Some(broken) = self.broken_invariant() => {
                broken.to_string()
            }
            (Verdict::NotApplicable, Property::Invariant) => "none is declared".to_owned(),
            (Verdict::Violated(evidence), _) => evidence.shows.to_string(),
            (Verdict::NotApplicable, Property::Fcfs) => "there is no doorway".to_owned(),
            (Verdict::NotApplicable, _) if self.program.definition.is_queue() => "there are store buffers".to_owned(),
            (Verdict::NotApplicable, _) => "this is not a queue".to_owned(),
        }
    }

    /// The worst case on the machine at `position`, over a table of the lines that pay for it.
    fn worst_case(&self, position: usize) -> String {
        let machine = &self.questions.machines[position];
        let worst_case = &self.search.result.worst_cases[position];
        let mut answer = self.cost_phrase(worst_case, &self.search.result);
        if let Some(bounded) = self.bounded().filter(|_| *worst_case == WorstCase::Undecided)
            && let found @ WorstCase::Exactly(..) = &bounded.worst_cases[position]
        {
            answer += &format!(", but {}", self.cost_phrase(found, bounded));
        }
        let rules = machine.rules().describe();
        let title = format!("Worst-case RMRs per passage on {}: {answer} ({rules})", machine.name);

        let paid = self.bill(position).unwrap_or_default();
        if paid.is_empty() {
            return printable(&title) + "\n";
        }
        let heading = if matches!(worst_case, WorstCase::Unbounded(_)) { "RMRs a round" } else { "RMRs" };
        let columns = vec![Column::number(heading), Column::text("line"), Column::text(""), Column::text("why")];
        let rows = paid.into_iter().map(|billed| self.bill_row(billed)).collect();
        Table { title, columns, rows, notes: Vec::new() }.to_terminal()
    }

    /// `None` if the worst case on the machine at `position` is undecided.
    pub(super) fn bill(&self, position: usize) -> Option<Vec<BilledLine>> {
        let replayed = self.search.replayed(Topic::WorstCase(position))?;
        let payer = replayed.witness.evidence.shows.process()?;
        Some(bill(self.program, &replayed.replay, payer))
    }

    fn bill_row(&self, billed: BilledLine) -> Vec<String> {
        let definition = &self.program.definition;
        vec![
            billed.reasons.len().to_string(),
            definition.line_label(billed.line),
            definition.line_text(billed.line).to_owned(),
            distinct(billed.reasons).join("; "),
        ]
    }
}

fn passages_phrase(result: &Verification) -> String {
    result.passages.map_or("unlimited passages".to_owned(), bound_phrase)
}

/// `the exit takes at most 3 steps`, or nothing if that is not known.
fn step_bound(section: &str, steps: Option<u64>) -> String {
    match steps {
        Some(steps) => format!("the {section} takes at most {}", counted(steps, "step")),
        None => String::new(),
    }
}
