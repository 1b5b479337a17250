//! A scenario's expectations as tables: each claim with its evidence and verdict, and a summary by lock.

use super::rows::{RECONSTRUCTION_NOTE, is_reconstruction, lock_label, memory_mark};
use super::table::{Column, Table};
use super::text::{NO_FIGURE, bound_phrase};
use crate::claims::{Assessment, Basis, Claim, GrowthClass, Judgement, list_primitives};
use crate::input::Named;
use crate::results::Row;
use crate::spec::Consistency;
use crate::vocabulary::{counted, distinct};

pub fn claims_table(assessments: &[Assessment]) -> Table {
    let mut notes = Vec::new();
    for Assessment { expectation, .. } in assessments {
        if let Some(note) = &expectation.note {
            notes.push(format!("{}: {note}", expectation.lock));
        }
    }
    Table {
        title: format!("Claims about RMRs per passage: {}", tally(assessments)),
        columns: ["lock", "machine", "claim", "evidence", "basis", "verdict"].map(Column::text).into(),
        rows: assessments.iter().map(claim_line).collect(),
        notes: distinct(notes),
    }
}

fn claim_line(assessment: &Assessment) -> Vec<String> {
    let Assessment { expectation, ruling, .. } = assessment;
    let claim = match &expectation.claim {
        Claim::AtMost(bound) => format!("at most {bound}"),
        Claim::Exact(claim) => format!("worst case {} at N = {}", claim.cost, claim.n),
        Claim::Amortized(claim) => claim.describe(),
        Claim::Growth(class) => class.name().to_owned(),
        Claim::Primitives(names) => list_primitives(names),
    };
    let verdict = match ruling.judgement {
        Judgement::Met => "met",
        Judgement::Undecided => "undecided",
        Judgement::Missed => "MISSED",
    };
    let machine = expectation.machine.clone().unwrap_or_default();
    let basis = if ruling.judgement == Judgement::Undecided { NO_FIGURE } else { basis_word(ruling.basis) };
    vec![
        expectation.lock.clone() + &memory_mark(expectation.consistency),
        machine,
        claim,
        ruling.evidence.clone(),
        basis.to_owned(),
        verdict.to_owned(),
    ]
}

fn basis_word(basis: Basis) -> &'static str {
    match basis {
        Basis::Proved => "proved",
        Basis::Exact => "exact",
        Basis::Observed => "observed",
    }
}

/// A line for each lock whose primitives are claimed, in the manner of the paper's Table 1. `None` if there is none.
pub fn properties_table(assessments: &[Assessment], rows: &[Row]) -> Option<Table> {
    let machines = distinct(assessments.iter().filter_map(|assessment| assessment.expectation.machine.as_deref()));
    let mut lines = Vec::new();
    for assessment in assessments {
        let Some(primitives) = &assessment.primitives else { continue };
        let lock = &assessment.expectation.lock;
        // A sweep's first rows are for its strongest memory model.
        let first = rows.iter().find(|row| row.run.lock == *lock);
        let mut cells = vec![first.map_or(lock.clone(), lock_label)];
        for machine in &machines {
            cells.extend(cost_cells(assessments, lock, machine, first.map(Row::consistency).unwrap_or_default()));
        }
        cells.push(list_primitives(primitives));
        lines.push(cells);
    }
    if lines.is_empty() {
        return None;
    }

    let mut columns = vec![Column::text("lock")];
    for machine in &machines {
        columns.extend([Column::text("growth").under(machine), Column::text("exact").under(machine)]);
    }
    columns.push(Column::text("primitives"));
    let mut notes = Vec::new();
    if rows.iter().any(is_reconstruction) {
        notes.push(RECONSTRUCTION_NOTE.to_owned());
    }
    let title = "Worst-case RMRs per passage, and primitives besides reads and writes".to_owned();
    Some(Table { title, columns, rows: lines, notes })
}

/// The cells `growth` and `exact`, each from the first claim of its kind.
fn cost_cells(assessments: &[Assessment], lock: &str, machine: &str, consistency: Consistency) -> [String; 2] {
    let relevant = assessments.iter().filter(|assessment| assessment.is_about(lock, machine, consistency));
    let growth = relevant.clone().find_map(growth_cell).unwrap_or(NO_FIGURE.to_owned());
    let exact = relevant.clone().find_map(exact_cell).unwrap_or(NO_FIGURE.to_owned());
    [growth, exact]
}

/// `O(1), proved`
fn growth_cell(assessment: &Assessment) -> Option<String> {
    let Claim::Growth(class) = assessment.expectation.claim else { return None };
    let basis = basis_word(assessment.ruling.basis);
    Some(match (assessment.ruling.judgement, class) {
        (Judgement::Met, GrowthClass::Constant) => format!("O(1), {basis}"),
        (Judgement::Met, GrowthClass::Logarithmic) => format!("O(log N), {basis}"),
        (Judgement::Met, GrowthClass::Linear) => format!("O(N), {basis}"),
        (Judgement::Met, GrowthClass::Unbounded) => "unbounded".to_owned(),
        (Judgement::Undecided, _) => "undecided".to_owned(),
        (Judgement::Missed, _) => "not as claimed".to_owned(),
    })
}

/// `7 at N = 3, up to 4 passages each`
fn exact_cell(assessment: &Assessment) -> Option<String> {
    let exact = assessment.exact.as_ref()?;
    let mut cell = format!("{} at N = {}", exact.cost, exact.n);
    if let Some(passages) = exact.passages {
        cell += &format!(", {}", bound_phrase(passages));
    }
    if exact.buffer_filled {
        cell += &format!(", {}", exact.witness.consistency.buffer_phrase());
    }
    Some(cell)
}

/// `30 of 30 claims met (20 proved, 10 exact)`, or `2 of 30 claims missed, 1 undecided (the others: 27 only observed)`
pub fn tally(assessments: &[Assessment]) -> String {
    let met: Vec<_> = assessments
        .iter()
        .map(|assessment| &assessment.ruling)
        .filter(|ruling| ruling.judgement == Judgement::Met)
        .collect();
    let mut bases = Vec::new();
    for (basis, word) in [(Basis::Proved, "proved"), (Basis::Exact, "exact"), (Basis::Observed, "only observed")] {
        match met.iter().filter(|ruling| ruling.basis == basis).count() {
            0 => {}
            count => bases.push(format!("{count} {word}")),
        }
    }
    let (judgements, bases) = (judgements(assessments), bases.join(", "));
    match met.len() {
        0 => judgements,
        all if all == assessments.len() => format!("{judgements} ({bases})"),
        _ => format!("{judgements} (the others: {bases})"),
    }
}

fn judgements(assessments: &[Assessment]) -> String {
    let count = |judgement| assessments.iter().filter(|assessment| assessment.ruling.judgement == judgement).count();
    let all = counted(assessments.len(), "claim");
    match (count(Judgement::Missed), count(Judgement::Undecided)) {
        (0, 0) => format!("{} of {all} met", assessments.len()),
        (0, undecided) => format!("{undecided} of {all} undecided"),
        (missed, 0) => format!("{missed} of {all} missed"),
        (missed, undecided) => format!("{missed} of {all} missed, {undecided} undecided"),
    }
}
