//! A scenario's expectations as tables: each claim with its evidence and verdict, and a summary by lock.

use super::rows::{RECONSTRUCTION_NOTE, grouped_by, is_reconstruction, lock_label, memory_mark};
use super::table::{Column, Table};
use super::text::{NO_FIGURE, bound_phrase};
use crate::claims::{Assessment, Basis, Claim, GrowthClass, Judgement, ProvedBounds, list_primitives};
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

/// `None` if all are met.
pub fn unmet_claims_table(assessments: &[Assessment]) -> Option<Table> {
    let unmet = assessments.iter().filter(|assessment| assessment.ruling.judgement != Judgement::Met);
    let rows: Vec<_> = unmet.map(claim_line).collect();
    (!rows.is_empty()).then(|| Table { title: "Claims that are not met".to_owned(), rows, ..claims_table(&[]) })
}

/// What the claims come to, in a line for each lock and memory model.
pub fn answers_table(assessments: &[Assessment], rows: &[Row], bounds: &ProvedBounds) -> Table {
    let machines = machines_of(assessments);
    let mut lines = Vec::new();
    for ((lock, consistency), runs) in grouped_by(rows, |row| (row.run.lock.as_str(), row.consistency())) {
        let mut cells = vec![lock_label(runs[0])];
        for &machine in &machines {
            let [growth, exact] = cost_cells(assessments, lock, machine, consistency);
            let on_machine = distinct(
                runs.iter()
                    .filter(|row| row.run.machine == machine)
                    .map(|row| bounds.for_row(row).map(ToString::to_string)),
            );
            cells.push(if let [Some(bound)] = &on_machine[..] {
                format!("at most {bound}, proved for every N")
            } else {
                growth
            });
            cells.push(exact);
        }
        lines.push(cells);
    }
    let notes = Vec::from_iter(rows.iter().any(is_reconstruction).then(|| RECONSTRUCTION_NOTE.to_owned()));
    Table { title: String::new(), columns: cost_columns(&machines, "as N grows"), rows: lines, notes }
}

fn machines_of(assessments: &[Assessment]) -> Vec<&str> {
    distinct(assessments.iter().filter_map(|assessment| assessment.expectation.machine.as_deref()))
}

/// For the lock, and the [`cost_cells`] of each machine. `heading` is that of the first of those.
fn cost_columns(machines: &[&str], heading: &str) -> Vec<Column> {
    let of_machine = |machine: &&str| [Column::text(heading).under(machine), Column::text("exact").under(machine)];
    [Column::text("lock")].into_iter().chain(machines.iter().flat_map(of_machine)).collect()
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
    let machines = machines_of(assessments);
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

    let mut columns = cost_columns(&machines, "growth");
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
