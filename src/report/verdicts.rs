//! What an exhaustive search found, as text. `verdicts_json.rs` gives the same as JSON.

use super::bill::{BilledLine, bill};
use super::growth_notes::{growth_note, unreached_wraps_note};
use super::symmetry_note::{symmetry_note, unshifted_note};
use super::table::{Column, Table};
use super::text::{bound_phrase, memory_size, printable, reconstruction_caveat, settings_phrase};
use crate::confirm::{ConfirmedSearch, Questions, Topic};
use crate::program::{BrokenInvariant, Program};
use crate::spec::Property;
use crate::verify::{Limit, Verdict, Verification, WorstCase};
use crate::vocabulary::{MEMORY_MODEL, counted, distinct};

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
            findings.push(format!("{} on {}", cost_phrase(worst_case, None), machine.name));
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
        format!("{lock} at N = {}{settings}, {passages}: {states}, under {MEMORY_MODEL}", self.program.n())
    }

    /// What a reader must know before relying on the verdicts.
    pub(super) fn caveats(&self) -> Vec<String> {
        let definition = &self.program.definition;
        let result = &self.search.result;
        let mut caveats = Vec::new();
        caveats.extend(reconstruction_caveat(definition));
        caveats.extend(definition.fence_note());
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
            caveats.push(self.limit_note(limit));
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

    fn limit_note(&self, limit: Limit) -> String {
        match limit {
            Limit::Memory => format!(
                "Stopped at the memory limit of {}. Raise --max-memory, or lower -n or --passages.",
                memory_size(self.search.max_memory)
            ),
            Limit::Time => "Stopped at the time limit. Raise --max-time, or lower -n or --passages.".to_owned(),
            Limit::LoopLength => {
                "A loop was found that is too long to replay, so what it shows is left undecided.".to_owned()
            }
            Limit::Interrupt => "Stopped by Ctrl-C.".to_owned(),
            Limit::States => "The search was cut short: it can refute a property, but not prove one.".to_owned(),
            Limit::Width => {
                "One state is too large to search. `verify` is for a handful of processes; `run` takes any N."
                    .to_owned()
            }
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
            (Verdict::Holds, Some(passages)) => format!("holds {}", bound_phrase(passages)),
            (Verdict::Holds, None) => "holds".to_owned(),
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
                format!("it holds with {}{caution}", passages_phrase(bounded))
            }
            (Verdict::Holds | Verdict::Undecided, _) => String::new(),
            (Verdict::Violated(_), Property::Invariant) if let Some(broken) = self.broken_invariant() => {
                broken.to_string()
            }
            (Verdict::NotApplicable, Property::Invariant) => "none is declared".to_owned(),
            (Verdict::Violated(evidence), _) => evidence.shows.to_string(),
            (Verdict::NotApplicable, Property::Fcfs) => "there is no doorway".to_owned(),
            (Verdict::NotApplicable, _) => "this is not a queue".to_owned(),
        }
    }

    /// The worst case on the machine at `position`, over a table of the lines that pay for it.
    fn worst_case(&self, position: usize) -> String {
        let machine = &self.questions.machines[position];
        let worst_case = &self.search.result.worst_cases[position];
        let mut answer = cost_phrase(worst_case, self.search.result.passages);
        if let Some(bounded) = self.bounded().filter(|_| *worst_case == WorstCase::Undecided)
            && let found @ WorstCase::Exactly(..) = &bounded.worst_cases[position]
        {
            answer += &format!(", but {}", cost_phrase(found, bounded.passages));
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

fn cost_phrase(worst_case: &WorstCase, passages: Option<u64>) -> String {
    match (worst_case, passages) {
        (WorstCase::Exactly(rmrs, _), Some(passages)) => format!("exactly {rmrs} with {}", bound_phrase(passages)),
        (WorstCase::Exactly(rmrs, _), None) => format!("exactly {rmrs}"),
        (WorstCase::Unbounded(_), _) => "unbounded".to_owned(),
        (WorstCase::Undecided, _) => "undecided".to_owned(),
    }
}

/// `the exit takes at most 3 steps`, or nothing if that is not known.
fn step_bound(section: &str, steps: Option<u64>) -> String {
    match steps {
        Some(steps) => format!("the {section} takes at most {}", counted(steps, "step")),
        None => String::new(),
    }
}
