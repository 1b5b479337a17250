//! Chooses the histories that a sweep's page shows: some failures first, and then the worst cases.

use super::viewer::HistoryData;
use crate::claims::Verdict;
use crate::history::Witness;
use crate::input::InputError;
use crate::report::row_labels::grouped_by;
use crate::report::sweep::SweepReport;
use crate::results::Status;
use crate::spec::Consistency;

const MOST_HISTORIES: usize = 48;
const MOST_FAILURES: usize = 12;

/// A witness, with the sweep's label for its lock. The label may differ from the name in the lock's file.
type LabelledWitness<'a> = (&'a str, &'a Witness);

pub fn chosen_histories(report: &SweepReport) -> Result<Vec<HistoryData>, InputError> {
    let mut chosen = failures(report);
    chosen.truncate(MOST_FAILURES);
    chosen.append(&mut worst_cases(report));
    let mut histories = Vec::new();
    for &(lock, witness) in chosen.iter().take(MOST_HISTORIES) {
        histories.push(HistoryData::new(lock, witness)?);
    }
    Ok(histories)
}

/// Returns the witnesses of the runs that did not end well, followed by the witnesses that refute a claim.
fn failures<'a>(report: &SweepReport<'a>) -> Vec<LabelledWitness<'a>> {
    let mut failures = Vec::new();
    for result in report.results.iter().filter(|result| result.row.end.status != Status::Ok) {
        if let Some(witness) = &result.witness {
            failures.push((result.row.run.lock.as_str(), witness));
        }
    }
    for assessment in report.assessments.iter().filter(|it| it.judgement.verdict == Verdict::Missed) {
        if let Some(witness) = &assessment.judgement.witness {
            failures.push((assessment.expectation.lock.as_str(), witness));
        }
    }
    failures
}

/// Picks one witness for each lock, machine, memory model and metric, in the order of the rows. It prefers the exact
/// worst case, and then the adversary's history at the smallest N above 1.
fn worst_cases<'a>(report: &SweepReport<'a>) -> Vec<LabelledWitness<'a>> {
    let key = |lock: &str, machine: &str, consistency: Consistency| format!("{:?}", (lock, machine, consistency));
    let groups =
        grouped_by(&Vec::from_iter(report.rows), &|row| key(&row.run.lock, &row.run.machine, row.consistency()));
    // Each slot keeps the first witness of the lowest rank. A group has one slot for RMRs and one for stalls, and the
    // first two slots are for the witnesses that match no row.
    let mut slots: Vec<Option<(u32, LabelledWitness)>> = vec![None; 2 * (groups.len() + 1)];
    let mut offer = |rank: u32, lock: &'a str, witness: &'a Witness| {
        let group = groups.get_index_of(&key(lock, witness.machine.name(), witness.consistency));
        let slot =
            &mut slots[2 * group.map_or(0, |index| index + 1) + usize::from(witness.evidence.shows.is_about_stalls())];
        if slot.is_none_or(|(lowest, _)| rank < lowest) {
            *slot = Some((rank, (lock, witness)));
        }
    };
    for assessment in report.assessments {
        if let Some(exact) = &assessment.exact {
            offer(0, &assessment.expectation.lock, &exact.witness);
        }
    }
    for result in report.results.iter().filter(|result| result.row.end.status == Status::Ok) {
        if let Some(witness) = &result.witness {
            let run = &result.row.run;
            offer(if run.n == 1 { u32::MAX } else { run.n }, &run.lock, witness);
        }
    }
    slots.iter().filter_map(|&slot| Some(slot?.1)).collect()
}
