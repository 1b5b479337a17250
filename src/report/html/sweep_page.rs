//! Builds a sweep's `report.html`, which gives the answer, then the evidence, then the commands to reproduce it.

use super::chosen_histories::chosen_histories;
use super::cost_profiles::profiles;
use super::reproduce::{commands, settings};
use super::{render, script_data};
use crate::claims::Verdict;
use crate::input::InputError;
use crate::lang::StoredSource;
use crate::report::plot::Plot;
use crate::report::row_labels::{distinct_texts, grouped_by_lock, lock_name};
use crate::report::sweep::SweepReport;
use crate::report::sweep::claim_tables::tally;
use crate::report::sweep::run_tables::{detailed_table, overview_tables};
use crate::report::table::Table;
use crate::results::{Row, Status};
use crate::spec::Consistency;
use crate::vocabulary::counted;

const MOST_FAILURES: usize = 20;
/// The most rows in the page's detailed table. More would make the page too slow, and `results.csv` has them all.
const MOST_TABLE_ROWS: usize = 3000;

#[derive(askama::Template)]
#[template(path = "report.html")]
struct ReportPage<'a> {
    title: &'a str,
    headline: String,
    headline_class: &'static str,
    failures: Vec<String>,
    answers: Vec<Table>,
    plots: &'a [Plot],
    details: Table,
    locks: Vec<LockCard<'a>>,
    /// `profiles` and `histories` are JSON for the page's scripts.
    profiles: String,
    histories: String,
    commands: Vec<String>,
    /// The name of each setting of the sweep, with its values.
    settings: Vec<(String, String)>,
}

/// The section of the page that shows one lock's source and costs.
struct LockCard<'a> {
    name: &'a str,
    label: String,
    sources: &'a [StoredSource],
}

pub fn report_page(report: &SweepReport, plots: &[Plot]) -> Result<String, InputError> {
    let rows = report.rows;
    let failed: Vec<_> = rows.iter().filter(|row| row.end.status != Status::Ok).collect();
    let mut answers = overview_tables(rows);
    // The order is reversed, so that the summary by lock comes before the table of single claims.
    answers.extend(report.claim_tables().into_iter().rev());

    let mut failures = report.bounds.disputes.clone();
    failures.extend(failed.iter().take(MOST_FAILURES).map(|row| row.describe_failure()));

    render(&ReportPage {
        title: report.manifest.title.as_deref().unwrap_or("RMRs per passage"),
        headline: headline(report, failed.len()),
        headline_class: headline_class(report, &failed),
        failures,
        answers,
        plots,
        details: details(rows),
        locks: lock_cards(report),
        profiles: script_data(&profiles(rows)),
        histories: script_data(&chosen_histories(report)?),
        commands: commands(report.manifest, rows),
        settings: settings(rows),
    })
}

fn headline(report: &SweepReport, failure_count: usize) -> String {
    let all = counted(report.rows.len(), "run");
    let runs = match failure_count {
        0 => format!("{all}, with no violation, deadlock or fault under {}", memory_models_of(report.rows)),
        _ => format!("{failure_count} of {all} did not end well"),
    };
    if report.assessments.is_empty() { format!("{runs}.") } else { format!("{}. {runs}.", tally(report.assessments)) }
}

/// Names the memory models of the rows, as in `sequential consistency or TSO`.
fn memory_models_of(rows: &[Row]) -> String {
    let models = distinct_texts(&Vec::from_iter(rows), &|row| Some(row.consistency().to_string()));
    if models.is_empty() { Consistency::SEQUENTIAL.to_string() } else { models.join(" or ") }
}

/// Returns the CSS class that colours the headline by the worst of the sweep's outcomes.
fn headline_class(report: &SweepReport, failed: &[&Row]) -> &'static str {
    let worst = report.assessments.iter().map(|assessment| assessment.judgement.verdict).max();
    let is_lock_broken = failed.iter().any(|row| row.end.status.shows_broken_lock());
    if worst == Some(Verdict::Missed) || is_lock_broken || !report.bounds.disputes.is_empty() {
        "bad"
    } else if worst == Some(Verdict::Undecided) || !failed.is_empty() {
        "unsure"
    } else if worst == Some(Verdict::NotRefuted) {
        "unproved"
    } else {
        "good"
    }
}

fn details(rows: &[Row]) -> Table {
    let mut table = detailed_table(rows);
    if table.rows.len() > MOST_TABLE_ROWS {
        table.rows.truncate(MOST_TABLE_ROWS);
        table.notes.push(format!("Only the first {MOST_TABLE_ROWS} lines are shown; results.csv has every run."));
    }
    table
}

fn lock_cards<'a>(report: &SweepReport<'a>) -> Vec<LockCard<'a>> {
    let mut cards = Vec::new();
    for runs in grouped_by_lock(&Vec::from_iter(report.rows)).values() {
        let name = &runs[0].run.lock;
        let stored = report.manifest.inventory.lock(name);
        cards.push(LockCard { name, label: lock_name(runs[0]), sources: stored.map_or(&[], |lock| &lock.sources) });
    }
    cards
}
