//! The claim that no passage costs more than some bound.
//!
//! It is about every N up to the greatest of the rows', and about the N of any exact or amortized claim.

use super::exact::ExactResult;
use super::observed::{ObservedRuns, UnfinishedRuns, listed, most_expensive};
use super::proved::ProvedBound;
use super::ruling::{Judgement, Ruling};
use crate::results::Cost;
use std::collections::BTreeSet;

pub fn judge_at_most(
    most: u64,
    proved: Option<&ProvedBound>,
    searches: &[&ExactResult],
    runs: &mut ObservedRuns,
) -> Ruling {
    let largest = runs.given_sizes().into_iter().chain(searches.iter().map(|search| search.n)).max();
    proved
        .and_then(|proved| by_proof(most, proved, largest))
        .unwrap_or_else(|| by_observation(most, proved, searches, runs))
}

/// `None` unless the bound is low enough at every N up to `largest`.
fn by_proof(most: u64, proved: &ProvedBound, largest: Option<u32>) -> Option<Ruling> {
    let (greatest, evidence) = match proved.bound.as_number() {
        Some(rmrs) => (rmrs, proved.describe()),
        None => {
            let greatest = proved.bound.greatest_up_to(largest?)?;
            (greatest, format!("{}, so {greatest} up to N = {}", proved.describe(), largest?))
        }
    };
    (greatest <= most).then(|| Ruling::proved(Judgement::Met, evidence))
}

/// The sizes of the rows and, if the proved bound is higher at some N between or below them, the one where it peaks.
fn sizes_to_attack(proved: Option<&ProvedBound>, runs: &ObservedRuns) -> BTreeSet<u32> {
    let mut sizes = runs.given_sizes();
    if let (Some(proved), Some(&largest)) = (proved, sizes.last()) {
        let height = |&n: &u32| (proved.bound.at(n).unwrap_or(u64::MAX), sizes.contains(&n));
        let peak = (1..=largest).rev().max_by_key(height);
        sizes.extend(peak);
    }
    sizes
}

/// `N = 2, 4, 8`, or `12 sizes up to N = 1024`
fn sizes_phrase(sizes: &BTreeSet<u32>) -> String {
    const MOST_LISTED: usize = 6;
    match sizes.last() {
        Some(largest) if sizes.len() > MOST_LISTED => format!("{} sizes up to N = {largest}", sizes.len()),
        _ => format!("N = {}", listed(sizes)),
    }
}

fn by_observation(
    bound: u64,
    proved: Option<&ProvedBound>,
    searches: &[&ExactResult],
    runs: &mut ObservedRuns,
) -> Ruling {
    let bound = Cost::Finite(bound);
    let sizes = sizes_to_attack(proved, runs);
    let largest = sizes.last().copied().unwrap_or(0);
    runs.add_adversary_at(sizes.iter().copied());

    let is_covered = |n: u32| n <= largest || searches.iter().any(|search| search.n == n);
    let worst = most_expensive(runs.all().filter(|run| is_covered(run.n)));
    if let Some(run) = worst
        && run.cost > bound
    {
        return runs.decided_by(run, Judgement::Missed);
    }
    if let Some(search) = searches.iter().find(|search| search.cost > bound) {
        return Ruling::exact(Judgement::Missed, search.describe());
    }

    let seen = match worst {
        Some(run) if !sizes.is_empty() => {
            let observed = runs.all().map(|run| run.n).filter(|&n| is_covered(n)).collect();
            format!("observed at {}: at most {}", sizes_phrase(&observed), run.cost)
        }
        _ => return Ruling::observed(Judgement::Undecided, "there is no run".to_owned()),
    };
    let additions = runs.note_on_additions(|n| sizes.contains(&n));
    match UnfinishedRuns::among(runs.all().filter(|run| sizes.contains(&run.n))).doubt() {
        Some(doubt) => Ruling::observed(Judgement::Undecided, format!("{seen}, but {doubt}{additions}")),
        None => Ruling::observed(Judgement::Met, seen + &additions),
    }
}
