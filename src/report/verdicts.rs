//! What an exhaustive search found, as text. `verdict_costs.rs` has the tables of costs, and `verdicts_json.rs` gives all as JSON.

use super::growth_notes::{growth_note, unreached_wraps_note};
use super::symmetry_note::{symmetry_note, unshifted_note};
use super::table::{Column, Table};
use super::text::{bound_phrase, limit_note, printable, reconstruction_caveat, set_aside_note, settings_phrase};
use crate::crosscheck::{ConfirmedSearch, Questions, Topic};
use crate::input::Named;
use crate::program::{BrokenInvariant, Program};
use crate::spec::Property;
use crate::verify::{Verdict, Verification, WorstCase};
use crate::vocabulary::counted;

pub struct Verdicts<'a> {
    pub program: &'a Program,
    pub questions: &'a Questions,
    pub search: &'a ConfirmedSearch,
}

impl Verdicts<'_> {
    pub fn to_text(&self) -> String {
        let result = &self.search.result;
        let mut text = printable(&self.heading()) + "\n";
        let has_table = !result.properties.is_empty() || !result.lockout_by_mode.is_empty();
        let is_in_table = |caveat: &String| has_table && self.fault() == Some(caveat.as_str());
        for caveat in self.symmetry_note().into_iter().chain(self.caveats()).filter(|caveat| !is_in_table(caveat)) {
            text += &format!("{}\n", printable(&caveat));
        }
        if has_table {
            text += &format!("\n{}", self.property_table().to_terminal());
        }
        for position in 0..result.worst_cases.len() {
            text += &format!("\n{}", self.worst_case(position));
        }
        if !result.worst_by_mode.is_empty() {
            text += &format!("\n{}", self.table_by_mode().to_terminal());
        }
        for position in 0..result.amortized.len() {
            text += &format!("\n{}", self.amortized(position));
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
    pub(super) fn bounded(&self) -> Option<&Verification> {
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
            "{lock} at N = {}{settings}, {passages}{}{}: {states}, under {}",
            self.program.n(),
            self.program.disruptions_phrase(),
            self.program.lines_phrase(),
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
        caveats.extend(self.program.lines_that_read_the_signal_too_early().into_iter().map(|line| {
            let place = definition.line_label(line);
            format!("{place}: `aborting` is always false here. A signal comes only within the entry, and is seen after its next step.")
        }));
        caveats.extend(self.buffer_note());
        caveats.extend(self.hardware_note());
        caveats.extend(self.claims_set_aside());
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

    /// Says that real hardware may allow more, if any property is said to hold under the weakest model here.
    fn hardware_note(&self) -> Option<String> {
        let results = [&self.search.result].into_iter().chain(self.bounded());
        let mut verdicts = results.flat_map(|result| result.properties.values().chain(result.lockout_by_mode.values()));
        let note = self.program.consistency.weaker_hardware_note()?;
        verdicts.any(|verdict| *verdict == Verdict::Holds).then(|| note.to_owned())
    }

    fn buffer_note(&self) -> Option<String> {
        let (result, size) = (&self.search.result, self.program.consistency.buffer()?);
        if result.buffer_filled {
            return Some(format!(
                "A write had to wait for room in a buffer of {size}, so larger ones may allow more. --buffer sets the size."
            ));
        }
        let note = format!(
            "No write had to wait for room in a buffer of {size}, so the results hold for buffers of any size."
        );
        result.is_all_decided().then_some(note)
    }

    fn claims_set_aside(&self) -> impl Iterator<Item = String> {
        let asked = self
            .program
            .definition
            .claims()
            .into_iter()
            .filter(|claim| self.search.result.properties.contains_key(claim));
        asked.filter_map(|claim| set_aside_note(self.program, claim))
    }

    /// `, with up to 4 buffered writes` or `, with up to 2 crashes`, if more might change what `result` says. `comma` comes first.
    pub(super) fn further_bound(&self, result: &Verification, comma: &str) -> String {
        if result.buffer_filled {
            format!("{comma} {}", self.program.consistency.buffer_phrase())
        } else if self.program.disruptions.has_crashes() {
            format!("{comma} with {}", self.program.disruptions.crashes_phrase())
        } else {
            String::new()
        }
    }

    /// `exactly 8 with up to 2 passages each`. It is one of the worst cases of `result`.
    pub(super) fn cost_phrase(&self, worst_case: &WorstCase, result: &Verification) -> String {
        match (worst_case, result.passages) {
            (WorstCase::Exactly(most, _), Some(passages)) => {
                format!("exactly {most} with {}{}", bound_phrase(passages), self.further_bound(result, ","))
            }
            (WorstCase::Exactly(most, _), None) => format!("exactly {most}{}", self.further_bound(result, "")),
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

    /// Most locks have no aborts, crashes or modes, and need not be told so.
    pub(super) fn shown_properties<'r>(
        &self,
        result: &'r Verification,
    ) -> impl Iterator<Item = (Property, &'r Verdict)> {
        let (claims, are_named) =
            (self.program.definition.claims(), self.questions.properties.len() < Property::ALL.len());
        let all = result.properties.iter().map(|(&property, verdict)| (property, verdict));
        all.filter(move |(property, verdict)| {
            **verdict != Verdict::NotApplicable
                || !property.is_about_modes_or_disruptions()
                || are_named
                || claims.contains(property)
        })
    }

    fn property_table(&self) -> Table {
        let claims = self.program.definition.claims();
        let mut rows = Vec::from_iter(
            self.fault().map(|fault| ["no fault", "yes", "violated", fault].map(str::to_owned).to_vec()),
        );
        for (property, verdict) in self.shown_properties(&self.search.result) {
            // Most locks have none, and need not be told so.
            let is_only_question = self.search.result.properties.len() == 1;
            if property == Property::Invariant && *verdict == Verdict::NotApplicable && !is_only_question {
                continue;
            }
            let claimed = if claims.contains(&property) { "yes" } else { "no" };
            let remark = self.remark(property, Topic::Property(property), verdict);
            rows.push(vec![property.to_string(), claimed.to_owned(), self.verdict_phrase(verdict), remark]);
        }
        let definition = &self.program.definition;
        for (mode, verdict) in &self.search.result.lockout_by_mode {
            let is_claimed = claims.contains(&Property::LockoutFreedom) || definition.claimed_modes().contains(mode);
            let remark = self.remark(Property::LockoutFreedom, Topic::LockoutIn(*mode), verdict);
            let claimed = if is_claimed { "yes" } else { "no" }.to_owned();
            rows.push(vec![definition.lockout_freedom_in(*mode), claimed, self.verdict_phrase(verdict), remark]);
        }
        Table { columns: ["property", "claimed", "verdict", ""].map(Column::text).into(), rows, ..Table::default() }
    }

    fn verdict_phrase(&self, verdict: &Verdict) -> String {
        match (verdict, self.search.result.passages) {
            (Verdict::Holds, Some(passages)) => {
                format!("holds {}{}", bound_phrase(passages), self.further_bound(&self.search.result, ","))
            }
            (Verdict::Holds, None) => format!("holds{}", self.further_bound(&self.search.result, "")),
            (Verdict::Violated(_), _) => "violated".to_owned(),
            (Verdict::Undecided, _) => "undecided".to_owned(),
            (Verdict::NotApplicable, _) => "not applicable".to_owned(),
        }
    }

    fn remark(&self, property: Property, topic: Topic, verdict: &Verdict) -> String {
        let result = &self.search.result;
        match (verdict, property) {
            (Verdict::Holds, Property::BoundedExit) => step_bound("exit", result.exit_steps),
            (Verdict::Holds, Property::BoundedAbort) => step_bound("entry, after a signal,", result.abort_steps),
            (Verdict::Holds, Property::Fcfs) => step_bound("doorway", result.doorway_steps),
            (Verdict::Holds, Property::LockoutFreedom) if result.passages.is_some() => {
                "this proves little: to starve a process takes endless passages".to_owned()
            }
            (Verdict::Undecided, _) if result.fault.is_some() => "the lock faults".to_owned(),
            (Verdict::Undecided, _) if matches!(topic, Topic::LockoutIn(_)) => String::new(),
            (Verdict::Undecided, _)
                if let Some(bounded) =
                    self.bounded().filter(|bounded| bounded.properties[&property] == Verdict::Holds) =>
            {
                let caution = if property == Property::LockoutFreedom { ", which proves little" } else { "" };
                format!("it holds with {}{}{caution}", passages_phrase(bounded), self.further_bound(bounded, ","))
            }
            (Verdict::Holds | Verdict::Undecided, _) => String::new(),
            (Verdict::Violated(_), Property::Invariant) if let Some(broken) = self.broken_invariant() => {
                broken.to_string()
            }
            (Verdict::NotApplicable, Property::Invariant) => "none is declared".to_owned(),
            (Verdict::Violated(evidence), _) => match self.search.replayed(topic) {
                Some(replayed) => replayed.replay.statement(self.program, replayed.witness.evidence.shows),
                None => evidence.shows.to_string(),
            },
            (Verdict::NotApplicable, Property::BoundedAbort) => "nothing reads `aborting`".to_owned(),
            (Verdict::NotApplicable, Property::CsReentry) => "there are no crashes".to_owned(),
            (Verdict::NotApplicable, Property::ConcurrentEntering) => "no mode is shared".to_owned(),
            (Verdict::NotApplicable, _)
                if self.program.disruptions.has_crashes() && self.program.definition.applies(property) =>
            {
                "there are crashes".to_owned()
            }
            (Verdict::NotApplicable, Property::Fcfs) => "there is no doorway".to_owned(),
            (Verdict::NotApplicable, _) if self.program.definition.is_queue() => "there are store buffers".to_owned(),
            (Verdict::NotApplicable, _) => "this is not a queue".to_owned(),
        }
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
