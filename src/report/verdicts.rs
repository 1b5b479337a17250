//! Writes the result of an exhaustive search as text: its heading, and its table of properties.

use super::answer_sheet::{AnswerRow, table_of_properties};
use super::text::{bound_phrase, printable, settings_phrase};
use crate::crosscheck::ConfirmedSearch;
use crate::input::Named;
use crate::program::{BrokenInvariant, Program, Setup};
use crate::spec::Property;
use crate::verify::{Answer, Topic};
use crate::vocabulary::counted;

/// The report of an exhaustive search. The files `verdict_costs`, `verdict_notes` and `verdicts_json` have more of it.
pub struct Verdicts<'a> {
    pub program: &'a Program,
    pub search: &'a ConfirmedSearch,
}

/// A verdict on a property, of the whole lock or of one mode.
pub(super) struct ShownProperty<'a> {
    pub name: String,
    pub verdict: &'a Answer,
    property: Property,
    topic: Topic,
}

impl<'a> Verdicts<'a> {
    pub fn to_text(&self) -> String {
        let result = &self.search.result;
        let mut text = printable(&self.heading()) + "\n";
        let has_table = result.answers.keys().any(|topic| topic.is_property());
        let is_in_table = |caveat: &String| has_table && self.fault() == Some(caveat.as_str());
        for caveat in self.symmetry_note().into_iter().chain(self.caveats()).filter(|caveat| !is_in_table(caveat)) {
            text += &format!("{}\n", printable(&caveat));
        }
        if has_table {
            text += &format!("\n{}", table_of_properties(self.property_rows()).to_terminal());
        }
        text + &self.costs()
    }

    /// Sums the search up, as in `up to 2 passages each: no property is violated; exactly 4 on dsm (5,121 states)`.
    pub fn in_one_line(&self) -> String {
        let result = &self.search.result;
        let violated = result.properties().filter(|(_, verdict)| verdict.is_violated());
        let violated: Vec<_> = violated.map(|(property, _)| property.to_string()).collect();
        let mut findings = Vec::from_iter(result.has_fault().then(|| "it faults".to_owned()));
        if !violated.is_empty() {
            findings.push(format!("it violates {}", violated.join(", ")));
        } else if result.properties().any(|(_, verdict)| *verdict == Answer::Holds) && !result.has_fault() {
            findings.push("no property is violated".to_owned());
        }
        for (position, machine) in self.search.query.machines.iter().enumerate() {
            if let Some(worst_case) = result.answers.get(&Topic::WorstCase(position)) {
                findings.push(format!("{} on {}", self.phrase_within(worst_case, None), machine.name));
            }
            if let Some(stalls) = result.answers.get(&Topic::Stalls(position)) {
                findings.push(format!("stalls {} on {}", self.phrase_within(stalls, None), machine.name));
            }
        }
        printable(&format!("{}: {} ({})", self.passages_phrase(), findings.join("; "), counted(result.states, "state")))
    }

    /// The report of the finished search with fewer passages, if this search was cut short.
    pub(super) fn bounded(&self) -> Option<Verdicts<'a>> {
        self.search.up_to.as_deref().map(|search| Verdicts { search, ..*self })
    }

    /// Writes the first line, as in `mcs at N = 2, unlimited passages: 190 states, under sequential consistency`.
    pub(super) fn heading(&self) -> String {
        let lock = self.program.definition.name();
        let settings = settings_phrase(&self.program.settings);
        let passages = self.passages_phrase();
        let states = counted(self.search.result.states, "state");
        format!(
            "{lock} at N = {}{settings}, {passages}{}{}: {states}, under {}",
            self.program.n(),
            self.program.disruptions_phrase(),
            self.program.lines_phrase(),
            self.program.consistency
        )
    }

    pub(super) fn passages_phrase(&self) -> String {
        self.search.result.passages.map_or("unlimited passages".to_owned(), bound_phrase)
    }

    /// Puts an answer into words with the bounds that it depends on, as in `exactly 8 with up to 2 passages each`.
    pub(super) fn phrase(&self, answer: &Answer) -> String {
        self.phrase_within(answer, self.search.result.passages)
    }

    fn phrase_within(&self, answer: &Answer, passages: Option<u64>) -> String {
        let bounds = |preposition| match passages {
            Some(passages) => format!("{preposition} {}{}", bound_phrase(passages), self.further_bound(",")),
            None => self.further_bound(""),
        };
        match answer {
            Answer::Holds => format!("holds{}", bounds("")),
            Answer::Exactly(most, _) => format!("exactly {most}{}", bounds(" with")),
            Answer::Ratio(ratio, _) => format!("exactly {ratio}{}", bounds(" with")),
            Answer::NotApplicable => "not applicable".to_owned(),
            Answer::Violated(_) | Answer::Unbounded(_) | Answer::Undecided => answer.name().to_owned(),
        }
    }

    /// Names the bound on buffers or crashes that may affect the answers, if any, as in `, with up to 2 crashes`.
    /// The phrase begins with `comma`.
    fn further_bound(&self, comma: &str) -> String {
        if self.search.result.buffer_filled {
            format!("{comma} {}", self.program.consistency.buffer_phrase())
        } else if self.program.disruptions.has_crashes() {
            format!("{comma} with {}", self.program.disruptions.crashes_phrase())
        } else {
            String::new()
        }
    }

    /// Says how the lock faults, if it does.
    pub(super) fn fault(&self) -> Option<&'a str> {
        self.search.replayed(Topic::Fault)?.replay.verdict.as_deref().ok()
    }

    pub(super) fn broken_invariant(&self) -> Option<&BrokenInvariant> {
        self.search.replayed(Topic::Property(Property::Invariant))?.replay.broken_invariant.as_ref()
    }

    /// Lists the verdicts to show. A property about aborts, crashes or modes is left out if the lock has none of those,
    /// unless the lock claims it or the user asked for it by name.
    pub(super) fn shown_properties(&self) -> Vec<ShownProperty<'a>> {
        let definition = &self.program.definition;
        let are_named = self.search.query.properties().count() < Property::ALL.len();
        let mut shown = Vec::new();
        for (&topic, verdict) in &self.search.result.answers {
            if let Topic::LockoutIn(mode) = topic {
                let name = definition.lockout_freedom_in(mode);
                shown.push(ShownProperty { name, verdict, property: Property::LockoutFreedom, topic });
            } else if let Topic::Property(property) = topic {
                let is_irrelevant = *verdict == Answer::NotApplicable && property.is_about_modes_or_disruptions();
                if !is_irrelevant || are_named || topic.is_claimed_by(definition) {
                    shown.push(ShownProperty { name: property.to_string(), verdict, property, topic });
                }
            }
        }
        shown
    }

    pub(super) fn property_rows(&self) -> Vec<AnswerRow<'a>> {
        let (definition, result) = (&self.program.definition, &self.search.result);
        let witness_of = |topic| self.search.replayed(topic).map(|replayed| &replayed.witness);
        let of_fault = |fault| AnswerRow::of_fault("violated".to_owned(), fault, witness_of(Topic::Fault));
        let mut rows = Vec::from_iter(self.fault().map(of_fault));
        for ShownProperty { name, verdict, property, topic } in self.shown_properties() {
            // Most locks declare no invariant, which is worth a row only if no other property was asked for.
            if property == Property::Invariant && *verdict == Answer::NotApplicable && result.properties().count() > 1 {
                continue;
            }
            rows.push(AnswerRow {
                subject: name,
                is_claimed: Some(definition.claims().contains(&property) || topic.is_claimed_by(definition)),
                answer: self.phrase(verdict),
                kind: verdict.name(),
                remark: self.remark(property, topic, verdict),
                by_line: None,
                witness: witness_of(topic),
            });
        }
        rows
    }

    pub(super) fn remark(&self, property: Property, topic: Topic, verdict: &Answer) -> String {
        let result = &self.search.result;
        match (verdict, property) {
            (Answer::Holds, Property::BoundedExit) => step_bound("exit", result.exit_steps),
            (Answer::Holds, Property::BoundedAbort) => step_bound("entry, after a signal,", result.abort_steps),
            (Answer::Holds, Property::Fcfs) => step_bound("doorway", result.doorway_steps),
            (Answer::Holds, Property::LockoutFreedom) if result.passages.is_some() => {
                "this proves little: to starve a process takes endless passages".to_owned()
            }
            (Answer::Undecided, _) if result.has_fault() => "the lock faults".to_owned(),
            (Answer::Undecided, _) if matches!(topic, Topic::LockoutIn(_)) => String::new(),
            (Answer::Undecided, _)
                if let Some(bounded) =
                    self.bounded().filter(|bounded| *bounded.search.result.verdict(property) == Answer::Holds) =>
            {
                let caution = if property == Property::LockoutFreedom { ", which proves little" } else { "" };
                format!("it holds with {}{}{caution}", bounded.passages_phrase(), bounded.further_bound(","))
            }
            (Answer::Violated(_), Property::Invariant) if let Some(broken) = self.broken_invariant() => {
                broken.description.clone()
            }
            (Answer::Violated(evidence), _) => match self.search.replayed(topic) {
                Some(replayed) => replayed.replay.statement(self.program, replayed.witness.evidence.shows),
                None => evidence.shows.to_string(),
            },
            (Answer::NotApplicable, _) => why_not_applicable(self.program, property).to_owned(),
            _ => String::new(),
        }
    }
}

/// Says why `property`, which does not apply to `setup`, does not.
pub(super) fn why_not_applicable(setup: &Setup, property: Property) -> &'static str {
    setup.definition.why_not_applicable(property).unwrap_or(match property {
        Property::CsReentry => "there are no crashes",
        _ if setup.disruptions.has_crashes() => "there are crashes",
        _ => "there are store buffers",
    })
}

/// States a bound such as `the exit takes at most 3 steps`. Returns an empty string if no bound is known.
fn step_bound(section: &str, steps: Option<u64>) -> String {
    steps.map_or(String::new(), |steps| format!("the {section} takes at most {}", counted(steps, "step")))
}
