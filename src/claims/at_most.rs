//! Judges the claim that no passage costs more than some number.
//!
//! The claim covers every N up to the greatest that the scenario names. A proof meets it, and so do exhaustive searches
//! at all of those sizes. Runs can only refute it.

use super::evidence::{CostEvidence, UnfinishedRuns, listed, most_expensive};
use super::judgement::{Judgement, Verdict};
use crate::results::Cost;
use std::collections::BTreeSet;

pub fn judge_at_most(most: u64, evidence: &mut CostEvidence) -> Judgement {
    by_proof(most, evidence).unwrap_or_else(|| {
        let judgement = by_histories(Cost::Finite(most), evidence);
        judgement.noting(&evidence.describe_proof())
    })
}

/// Meets the claim if the proved bound is low enough at every N that the claim covers. Otherwise returns `None`.
fn by_proof(most: u64, evidence: &CostEvidence) -> Option<Judgement> {
    let proved = evidence.proof.ok()?;
    let (greatest, text) = match proved.bound.as_number() {
        Some(rmrs) => (rmrs, proved.describe()),
        None => {
            let largest = evidence.largest_size()?;
            let greatest = proved.bound.greatest_up_to(largest)?;
            (greatest, format!("{}, so {greatest} up to N = {largest}", proved.describe()))
        }
    };
    (greatest <= most).then(|| Judgement::proved(Verdict::Met, text))
}

fn by_histories(bound: Cost, evidence: &mut CostEvidence) -> Judgement {
    let sizes = sizes_to_attack(evidence);
    evidence.runs.add_adversary_at(sizes.iter().copied());
    let (runs, largest) = (&evidence.runs, evidence.largest_size().unwrap_or(0));
    let relevant_runs = runs.all().filter(|run| run.n <= largest);

    let worst = most_expensive(relevant_runs.clone());
    if let Some(run) = worst.filter(|run| run.cost > bound) {
        return runs.decided_by(run, Verdict::Missed);
    }
    if let Some(search) = evidence.searches().find(|search| search.n <= largest && search.cost > bound) {
        return search.decides(Verdict::Missed);
    }
    let Some(worst) = worst.filter(|_| !sizes.is_empty()) else {
        return Judgement::observed(Verdict::Undecided, "there is no run".to_owned());
    };

    let searched = evidence.small_searches.describe_up_to(largest);
    if evidence.small_searches.cover_every_history_up_to(largest) && runs.searches_have_every_crash() {
        return Judgement::exact(Verdict::Met, format!("exact at every N up to {largest}; {searched}"));
    }
    let observed_sizes = relevant_runs.map(|run| run.n).collect();
    let seen = format!("observed at {}: at most {}", sizes_phrase(&observed_sizes), worst.cost);
    let additions = runs.note_on_additions(|n| sizes.contains(&n));
    let judgement = match UnfinishedRuns::among(runs.all().filter(|run| sizes.contains(&run.n))).doubt() {
        Some(doubt) => Judgement::observed(Verdict::Undecided, format!("{seen}, but {doubt}{additions}")),
        None => Judgement::observed(Verdict::NotRefuted, seen + &additions),
    };
    judgement.noting(&searched)
}

/// Returns the sizes at which to run the adversary: those of the rows, and the N up to the largest of them at which the
/// proved bound is highest.
fn sizes_to_attack(evidence: &CostEvidence) -> BTreeSet<u32> {
    let mut sizes = evidence.runs.row_sizes.clone();
    if let (Ok(proved), Some(&largest)) = (evidence.proof, sizes.last()) {
        let height = |&n: &u32| (proved.bound.at(n).unwrap_or(u64::MAX), sizes.contains(&n));
        let peak = (1..=largest).rev().max_by_key(height);
        sizes.extend(peak);
    }
    sizes
}

/// Names the sizes, as in `N = 2, 4, 8` or `12 sizes up to N = 1024`.
fn sizes_phrase(sizes: &BTreeSet<u32>) -> String {
    const MOST_LISTED: usize = 6;
    match sizes.last() {
        Some(largest) if sizes.len() > MOST_LISTED => format!("{} sizes up to N = {largest}", sizes.len()),
        _ => format!("N = {}", listed(sizes)),
    }
}
