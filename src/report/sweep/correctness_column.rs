//! The column of a summary table that says which properties of each lock hold.

use crate::claims::{Assessment, Claim, Verdict};
use crate::input::Named;
use crate::report::table::{Column, Table};
use crate::report::text::{NO_FIGURE, joined};
use crate::spec::{Consistency, Property};
use crate::vocabulary::distinct;

/// The short names that keep the column narrow. Any other property is written in full.
const ABBREVIATIONS: [(Property, &str); 6] = [
    (Property::MutualExclusion, "ME"),
    (Property::DeadlockFreedom, "DF"),
    (Property::LockoutFreedom, "LF"),
    (Property::Fcfs, "FCFS"),
    (Property::BoundedExit, "BE"),
    (Property::Linearizability, "LIN"),
];

/// The verdict on one claim about a property.
struct Entry<'a> {
    lock: &'a str,
    consistency: Consistency,
    property: &'a str,
    /// The scope of a claim that is met, as in `for every N`, or else the verdict.
    outcome: String,
}

pub struct CorrectnessColumn<'a> {
    entries: Vec<Entry<'a>>,
    /// The scope of the first claim, if every claim is met. The heading then states it, and the cells leave it out.
    usual_scope: Option<String>,
}

impl<'a> CorrectnessColumn<'a> {
    /// Returns `None` if no claim is about a property.
    pub fn of(assessments: &'a [Assessment]) -> Option<Self> {
        let entries = Vec::from_iter(assessments.iter().filter_map(Entry::of));
        let first = &entries.first()?.outcome;
        let are_met = assessments.iter().all(|it| it.scope.is_none() || it.judgement.verdict == Verdict::Met);
        let usual_scope = are_met.then(|| first.clone());
        Some(CorrectnessColumn { entries, usual_scope })
    }

    /// Inserts the column after the first column of `table`. `subjects` has the lock and the memory model of each row.
    pub fn add_to(&self, table: &mut Table, subjects: &[(&str, Consistency)]) {
        table.columns.insert(1, self.column());
        for (cells, &subject) in table.rows.iter_mut().zip(subjects) {
            cells.insert(1, self.cell(subject));
        }
        table.notes.extend(self.legend());
    }

    fn column(&self) -> Column {
        let Some(scope) = &self.usual_scope else { return Column::text("properties").under("correctness") };
        let exception = if self.entries.iter().all(|entry| entry.outcome == *scope) { "" } else { ", or as noted" };
        Column::text(&format!("{scope}{exception}")).under("properties that hold")
    }

    /// Lists the properties of one lock by their outcomes, as in `ME DF for every N; LF not as claimed`.
    fn cell(&self, subject: (&str, Consistency)) -> String {
        let own = self.entries.iter().filter(|entry| (entry.lock, entry.consistency) == subject);
        let with_outcome = |outcome: &String| {
            let alike = own.clone().filter(|entry| entry.outcome == *outcome);
            let names = distinct(alike.map(|entry| abbreviated(entry.property))).join(" ");
            if self.usual_scope.as_ref() == Some(outcome) { names } else { format!("{names} {outcome}") }
        };
        // The properties with no words of their own come first, so that they cannot seem to share those of others.
        let usual = self.usual_scope.iter().filter(|&scope| own.clone().any(|entry| entry.outcome == *scope));
        let outcomes = distinct(usual.chain(own.clone().map(|entry| &entry.outcome)));
        let cell = joined(outcomes.into_iter().map(with_outcome), "; ");
        if cell.is_empty() { NO_FIGURE.to_owned() } else { cell }
    }

    /// Explains the abbreviations that the column uses.
    fn legend(&self) -> Option<String> {
        let is_used = |property: Property| self.entries.iter().any(|entry| entry.property == property.name());
        let used = ABBREVIATIONS.iter().filter(|(property, _)| is_used(*property));
        let legend = joined(used.map(|(property, short)| format!("{short} is {property}")), ", ");
        (!legend.is_empty()).then(|| legend + ".")
    }
}

impl<'a> Entry<'a> {
    fn of(Assessment { expectation, judgement, scope, .. }: &'a Assessment) -> Option<Self> {
        let (Claim::Holds(claim), Some(scope)) = (&expectation.claim, scope) else { return None };
        let at = claim.extent.map_or(String::new(), |extent| format!(" at N = {}", extent.n));
        let outcome = match judgement.verdict {
            Verdict::Met => scope.clone(),
            Verdict::NotRefuted => format!("not refuted{at}"),
            Verdict::Undecided => format!("undecided{at}"),
            Verdict::Missed => format!("not as claimed{at}"),
        };
        Some(Entry {
            lock: &expectation.lock,
            consistency: expectation.consistency,
            property: &claim.property,
            outcome,
        })
    }
}

fn abbreviated(name: &str) -> &str {
    ABBREVIATIONS.iter().find(|(property, _)| property.name() == name).map_or(name, |(_, short)| short)
}
