//! Chooses the histories that a sweep's page shows: some failures first, and then the worst cases.

use super::viewer::HistoryData;
use crate::claims::Judgement;
use crate::history::Witness;
use crate::input::InputError;
use crate::report::sweep::SweepReport;
use crate::results::{RunResult, Status};
use indexmap::IndexSet;

const MOST_HISTORIES: usize = 48;
const MOST_FAILURES: usize = 12;

struct LabelledWitness<'a> {
    /// The sweep's label for the lock, which may differ from the name in the lock's file.
    lock: &'a str,
    witness: &'a Witness,
}

impl<'a> LabelledWitness<'a> {
    fn of_run(result: &'a RunResult) -> Option<Self> {
        Some(LabelledWitness { lock: &result.row.run.lock, witness: result.witness.as_ref()? })
    }
}

pub fn chosen_histories(report: &SweepReport) -> Result<Vec<HistoryData>, InputError> {
    let mut chosen = failures(report);
    chosen.truncate(MOST_FAILURES);
    chosen.extend(worst_cases(report));
    chosen.truncate(MOST_HISTORIES);
    chosen.iter().map(|labelled| HistoryData::new(labelled.lock, labelled.witness)).collect()
}

/// Returns the witnesses of the runs that did not end well, followed by the witnesses that refute a claim.
fn failures<'a>(report: &SweepReport<'a>) -> Vec<LabelledWitness<'a>> {
    let failed = report.results.iter().filter(|result| result.row.end.status != Status::Ok);
    let mut failures: Vec<_> = failed.filter_map(LabelledWitness::of_run).collect();
    for assessment in report.assessments {
        if assessment.ruling.judgement == Judgement::Missed
            && let Some(witness) = &assessment.ruling.witness
        {
            failures.push(LabelledWitness { lock: &assessment.expectation.lock, witness });
        }
    }
    failures
}

/// Picks one witness for each lock, machine and memory model, in the order of the rows. It prefers the exact worst
/// case, and then the adversary's history at the smallest N above 1.
fn worst_cases<'a>(report: &SweepReport<'a>) -> Vec<LabelledWitness<'a>> {
    let mut candidates = Vec::new();
    for assessment in report.assessments {
        if let Some(exact) = &assessment.exact {
            candidates.push(LabelledWitness { lock: &assessment.expectation.lock, witness: &exact.witness });
        }
    }
    let mut finished: Vec<_> = report.results.iter().filter(|result| result.row.end.status == Status::Ok).collect();
    finished.sort_by_key(|result| (result.row.run.n == 1, result.row.run.n));
    candidates.extend(finished.into_iter().filter_map(LabelledWitness::of_run));

    // The sort is stable, so `dedup` keeps the first candidate for each lock, machine and memory model.
    let pairs: IndexSet<_> =
        report.rows.iter().map(|row| (row.run.lock.as_str(), row.run.machine.as_str(), row.consistency())).collect();
    let position = |labelled: &LabelledWitness<'a>| {
        pairs.get_index_of(&(labelled.lock, labelled.witness.machine.name(), labelled.witness.consistency))
    };
    candidates.sort_by_key(position);
    candidates.dedup_by_key(|labelled| position(labelled));
    candidates
}
