//! The tables of a scenario's claims: each claim with its evidence and verdict, and summaries by lock.

use super::correctness_column::CorrectnessColumn;
use crate::claims::{
    Assessment, Basis, Claim, CostSubject, GrowthClass, ProvedBound, ProvedBounds, Verdict, list_primitives,
};
use crate::input::Named;
use crate::report::row_labels::{grouped_by, lock_label, memory_mark, reconstruction_note};
use crate::report::table::{Column, Table};
use crate::report::text::{NO_FIGURE, bound_phrase, joined};
use crate::results::Row;
use crate::spec::Consistency;
use crate::vocabulary::{CostMetric, counted, distinct};

pub fn claims_table(assessments: &[Assessment]) -> Table {
    let mut notes = Vec::new();
    for Assessment { expectation, .. } in assessments {
        if let Some(note) = &expectation.note {
            notes.push(format!("{}: {note}", expectation.lock));
        }
    }
    Table {
        title: format!("Claims about {}: {}", subject_of(assessments), tally(assessments)),
        columns: vec![
            Column::text("lock"),
            Column::text("machine"),
            Column::text("claim"),
            Column::prose("evidence"),
            Column::text("basis"),
            Column::text("verdict"),
        ],
        rows: assessments.iter().map(claim_line).collect(),
        notes: distinct(notes),
    }
}

/// Names what the claims are about, as in `correctness, and RMRs and stalls per passage`.
fn subject_of(assessments: &[Assessment]) -> String {
    let metrics = [CostMetric::Rmrs, CostMetric::Stalls].into_iter().filter(|&it| has_claims_about(it, assessments));
    match (has_claims_about_properties(assessments), &Vec::from_iter(metrics.map(CostMetric::noun))[..]) {
        (true, []) => "correctness".to_owned(),
        (true, [only]) => format!("correctness and {only} per passage"),
        (true, both) => format!("correctness, and {} per passage", both.join(" and ")),
        (false, []) => "RMRs per passage".to_owned(),
        (false, nouns) => format!("{} per passage", nouns.join(" and ")),
    }
}

pub fn has_claims_about_properties(assessments: &[Assessment]) -> bool {
    assessments.iter().any(|assessment| matches!(assessment.expectation.claim, Claim::Holds(_)))
}

pub fn has_claims_about(metric: CostMetric, assessments: &[Assessment]) -> bool {
    !machines_of(assessments, metric).is_empty()
}

/// Returns up to two tables: the claims that are merely not refuted, and the claims that are undecided or missed.
pub fn unmet_claims_tables(assessments: &[Assessment]) -> Vec<Table> {
    let mut observed =
        Table { title: "Claims that are not refuted, but only observed".to_owned(), ..claims_table(&[]) };
    let mut failed = Table { title: "Claims that are not met".to_owned(), ..claims_table(&[]) };
    for assessment in assessments {
        match assessment.judgement.verdict {
            Verdict::Met => {}
            Verdict::NotRefuted => observed.rows.push(claim_line(assessment)),
            Verdict::Undecided | Verdict::Missed => failed.rows.push(claim_line(assessment)),
        }
    }
    let mut tables = vec![observed, failed];
    tables.retain(Table::has_grid);
    tables
}

/// Summarises the claims about correctness and RMRs, in one line for each lock and memory model.
pub fn answers_table(assessments: &[Assessment], rows: &[Row], bounds: &ProvedBounds) -> Table {
    let (mut table, subjects) = summary_of(CostMetric::Rmrs, assessments, rows, bounds);
    table.title = "Correctness, and worst-case RMRs per passage".to_owned();
    if let Some(column) = CorrectnessColumn::of(assessments) {
        column.add_to(&mut table, &subjects);
    }
    table
}

/// Summarises the claims about stalls in the same way. Returns `None` if there are none.
pub fn stalls_table(assessments: &[Assessment], rows: &[Row], bounds: &ProvedBounds) -> Option<Table> {
    let title = "Worst-case stalls per passage".to_owned();
    has_claims_about(CostMetric::Stalls, assessments)
        .then(|| Table { title, ..summary_of(CostMetric::Stalls, assessments, rows, bounds).0 })
}

/// Returns a table of the bounds and the exact figures, with the lock and the memory model of each of its lines.
fn summary_of<'a>(
    metric: CostMetric,
    assessments: &[Assessment],
    rows: &'a [Row],
    bounds: &ProvedBounds,
) -> (Table, Vec<(&'a str, Consistency)>) {
    let (machines, rows) = (machines_of(assessments, metric), Vec::from_iter(rows));
    let (mut table, mut subjects) = (cost_table(&machines, "as N grows", &rows), Vec::new());
    for runs in grouped_by(&rows, &|row| format!("{:?}", (&row.run.lock, row.consistency()))).values() {
        let (lock, consistency) = (runs[0].run.lock.as_str(), runs[0].consistency());
        let mut cells = vec![lock_label(runs[0])];
        for &machine in &machines {
            let [growth, exact] = cost_cells(assessments, CostSubject { lock, machine, metric }, consistency);
            let on_machine = Vec::from_iter(runs.iter().copied().filter(|row| row.run.machine == machine));
            cells.push(bounds.for_rows(&on_machine, metric).map_or(growth, |proved| bound_cell(proved, assessments)));
            cells.push(exact);
        }
        table.rows.push(cells);
        subjects.push((lock, consistency));
    }
    (table, subjects)
}

/// Quotes a proved bound, and says if it leaves out the crashes of some claim.
fn bound_cell(proved: &ProvedBound, assessments: &[Assessment]) -> String {
    let has_crashes =
        |it: &Assessment| it.expectation.lock == proved.lock && it.expectation.disruptions.crashes > Some(0);
    let limit = if !proved.is_from_text && assessments.iter().any(has_crashes) { " without crashes" } else { "" };
    format!("at most {}{limit}, proved for {}", proved.bound, proved.sizes)
}

fn machines_of(assessments: &[Assessment], metric: CostMetric) -> Vec<&str> {
    let subjects = assessments.iter().filter_map(|assessment| assessment.expectation.subject_of_proof());
    distinct(subjects.filter(|subject| subject.metric == metric).map(|subject| subject.machine))
}

/// Starts a table that has a column for the lock, and two for the [`cost_cells`] of each machine.
fn cost_table(machines: &[&str], growth_heading: &str, rows: &[&Row]) -> Table {
    let mut columns = vec![Column::text("lock")];
    for machine in machines {
        columns.extend([Column::text(growth_heading).under(machine), Column::text("exact").under(machine)]);
    }
    Table { columns, notes: Vec::from_iter(reconstruction_note(rows)), ..Table::default() }
}

fn claim_line(assessment: &Assessment) -> Vec<String> {
    let Assessment { expectation, judgement, .. } = assessment;
    let claim = match &expectation.claim {
        Claim::AtMost(bound) => format!("at most {bound}"),
        Claim::Exact(claim) => format!("worst case {} at N = {}", claim.cost, claim.n),
        Claim::Amortized(claim) => claim.describe(),
        Claim::Growth(class) => class.name().to_owned(),
        Claim::Primitives(names) => list_primitives(names),
        Claim::Holds(claim) => claim.describe(),
    };
    let claim = if expectation.metric.is_rmrs() { claim } else { format!("stalls: {claim}") };
    let verdict = match judgement.verdict {
        Verdict::Met => "met",
        Verdict::NotRefuted => "not refuted",
        Verdict::Undecided => "undecided",
        Verdict::Missed => "MISSED",
    };
    let machine = expectation.machine.clone().unwrap_or_default();
    let basis = if judgement.verdict == Verdict::Undecided { NO_FIGURE } else { basis_word(judgement.basis) };
    vec![
        expectation.lock.clone() + &memory_mark(expectation.consistency),
        machine,
        claim,
        judgement.evidence.clone(),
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

/// Builds a table like the paper's Table 1, with a line for each lock that has a claim about its primitives. Returns
/// `None` if no lock has such a claim.
pub fn properties_table(assessments: &[Assessment], rows: &[Row]) -> Option<Table> {
    let machines = machines_of(assessments, CostMetric::Rmrs);
    let mut table = cost_table(&machines, "growth", &Vec::from_iter(rows));
    table.title = "Worst-case RMRs per passage, and primitives besides reads and writes".to_owned();
    table.columns.push(Column::text("primitives"));
    let mut subjects = Vec::new();
    for assessment in assessments {
        let Some(primitives) = &assessment.primitives else { continue };
        let lock = &assessment.expectation.lock;
        // A sweep's first rows are for its strongest memory model.
        let first = rows.iter().find(|row| row.run.lock == *lock);
        let consistency = first.map(Row::consistency).unwrap_or_default();
        let mut cells = vec![first.map_or(lock.clone(), lock_label)];
        for &machine in &machines {
            cells.extend(cost_cells(assessments, CostSubject { lock, machine, metric: CostMetric::Rmrs }, consistency));
        }
        cells.push(list_primitives(primitives));
        table.rows.push(cells);
        subjects.push((lock.as_str(), consistency));
    }
    if let Some(column) = CorrectnessColumn::of(assessments) {
        table.title = "Correctness, worst-case RMRs per passage, and primitives besides reads and writes".to_owned();
        column.add_to(&mut table, &subjects);
    }
    table.has_grid().then_some(table)
}

/// Returns a lock's growth cell and exact-cost cell for one machine. Each comes from the first claim of its kind.
fn cost_cells(assessments: &[Assessment], subject: CostSubject, consistency: Consistency) -> [String; 2] {
    let CostSubject { lock, machine, metric } = subject;
    let relevant = assessments.iter().filter(|assessment| assessment.is_about(lock, machine, consistency, metric));
    let growth = relevant.clone().find_map(growth_cell).unwrap_or(NO_FIGURE.to_owned());
    let exact = relevant.clone().find_map(exact_cell).unwrap_or(NO_FIGURE.to_owned());
    [growth, exact]
}

/// Gives the verdict on a claim about growth, as in `O(1), proved` or `O(N), not refuted`.
fn growth_cell(assessment: &Assessment) -> Option<String> {
    let Claim::Growth(class) = assessment.expectation.claim else { return None };
    let class = match class {
        GrowthClass::Constant => "O(1)",
        GrowthClass::Logarithmic => "O(log N)",
        GrowthClass::Linear => "O(N)",
        GrowthClass::Quadratic => "O(N^2)",
        GrowthClass::Unbounded if assessment.judgement.verdict == Verdict::Met => return Some("unbounded".to_owned()),
        GrowthClass::Unbounded => "unbounded",
    };
    Some(match assessment.judgement.verdict {
        Verdict::Met => format!("{class}, {}", basis_word(assessment.judgement.basis)),
        Verdict::NotRefuted => format!("{class}, not refuted"),
        Verdict::Undecided => "undecided".to_owned(),
        Verdict::Missed => "not as claimed".to_owned(),
    })
}

/// Gives the worst case that a claim's search found, as in `7 at N = 3, up to 4 passages each`.
fn exact_cell(assessment: &Assessment) -> Option<String> {
    let exact = assessment.exact.as_ref()?;
    let mut cell = format!("{} at N = {}", exact.cost, exact.n);
    if let Some(passages) = exact.passages {
        cell += &format!(", {}", bound_phrase(passages));
    }
    if !exact.unreached_wraps.is_empty() {
        cell += ", short of a wrap";
    }
    if exact.buffer_filled {
        cell += &format!(", {}", exact.witness.consistency.buffer_phrase());
    }
    Some(cell)
}

/// Counts the verdicts, as in `30 of 32 claims met (20 proved, 10 exact), 2 not refuted (only observed)`.
/// Claims that are missed or undecided come first, as in `2 of 30 claims missed (the others: 28 proved)`.
pub fn tally(assessments: &[Assessment]) -> String {
    let judgements = || assessments.iter().map(|assessment| &assessment.judgement);
    let count = |verdict| judgements().filter(|judgement| judgement.verdict == verdict).count();
    let met_by =
        |basis| judgements().filter(|judgement| (judgement.verdict, judgement.basis) == (Verdict::Met, basis)).count();
    let all = counted(assessments.len(), "claim");
    let (met, not_refuted) = (count(Verdict::Met), count(Verdict::NotRefuted));
    let (missed, undecided) = (count(Verdict::Missed), count(Verdict::Undecided));
    let (proved, exact) = ((met_by(Basis::Proved), "proved"), (met_by(Basis::Exact), "exact"));
    let bases = nonzero_counts(&[proved, exact]);

    let failures = match (missed, undecided, met, not_refuted) {
        (0, 0, 0, _) => return format!("{not_refuted} of {all} not refuted (only observed)"),
        (0, 0, _, 0) => return format!("{met} of {all} met ({bases})"),
        (0, 0, _, _) => return format!("{met} of {all} met ({bases}), {not_refuted} not refuted (only observed)"),
        (0, ..) => format!("{undecided} of {all} undecided"),
        (_, 0, ..) => format!("{missed} of {all} missed"),
        _ => format!("{missed} of {all} missed, {undecided} undecided"),
    };
    let others = nonzero_counts(&[proved, exact, (not_refuted, "not refuted")]);
    if others.is_empty() { failures } else { format!("{failures} (the others: {others})") }
}

/// Joins the counts that are not 0, as in `20 proved, 10 exact`.
fn nonzero_counts(counts: &[(usize, &str)]) -> String {
    joined(counts.iter().filter(|(count, _)| *count > 0).map(|(count, word)| format!("{count} {word}")), ", ")
}
