//! Judges the claim that the worst case at one N is exactly some figure.
//!
//! An exhaustive search settles the claim, unless the search had to bound the passages or reached a limit. Then the
//! proved bound may still settle it, and other searches and runs may still refute it.

use super::evidence::{
    CostEvidence, ExactResult, ExactSearch, ObservedRun, ObservedRuns, UnfinishedRuns, most_expensive, worst_case_query,
};
use super::judgement::{Judgement, Verdict};
use crate::machine::Machine;
use crate::program::Program;
use crate::results::Cost;
use crate::verify::{Passages, Query};
use crate::vocabulary::CostMetric;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExactClaim {
    pub cost: Cost,
    pub n: u32,
    /// The claim covers histories with at most this many passages of each process. `None` means any number.
    pub passages: Option<u64>,
}

impl ExactClaim {
    /// Searches for the worst case of `program`, which must be compiled for the claim's N.
    pub(super) fn search(&self, program: &Program, machine: &Machine, metric: CostMetric) -> ExactSearch {
        let passages = self.passages.map_or(Passages::Automatic, Passages::AtMost);
        ExactSearch::run(program, Query { passages, ..worst_case_query(machine, metric) })
    }

    pub(super) fn judge(&self, search: &ExactSearch, evidence: &mut CostEvidence) -> Judgement {
        let n = self.n;
        if matches!(search, ExactSearch::LockIsBroken) {
            let command = evidence.runs.consistency.verify_command();
            return Judgement::exact(Verdict::Missed, format!("the lock is broken at N = {n}; `{command}` shows how"));
        }
        if let Some(found) = search.result().filter(|found| self.is_settled_by(found)) {
            return Judgement::exact(Verdict::met_if(found.cost == self.cost), found.describe());
        }

        // The search has not seen every history that the claim is about, so the other evidence may decide it.
        let judgement = self.decided_by_other_histories(evidence).or_else(|| self.decided_by_bound(search, evidence));
        let judgement = judgement.unwrap_or_else(|| match search.result() {
            Some(found) => self.judge_by_bounded_search(found, &evidence.runs),
            None => Judgement::exact(Verdict::Undecided, format!("the search at N = {n} reached a limit")),
        });
        judgement.noting(&evidence.describe_proof())
    }

    /// Whether `found` settles the claim. A search with a bound on passages that the claim does not state settles it
    /// only by finding a higher or an unbounded cost.
    fn is_settled_by(&self, found: &ExactResult) -> bool {
        found.passages == self.passages || self.is_decided_by_a_history_of(found.cost)
    }

    /// Whether a single history that pays `cost` settles the claim. It shows only that the worst case is at least
    /// `cost`, which is enough if `cost` is above the claimed figure or unbounded.
    fn is_decided_by_a_history_of(&self, cost: Cost) -> bool {
        cost > self.cost || cost == Cost::Unbounded
    }

    /// Uses the proved bound. A claimed figure above the bound is refuted. If some history pays the bound, the bound is
    /// the worst case.
    fn decided_by_bound(&self, search: &ExactSearch, evidence: &CostEvidence) -> Option<Judgement> {
        let most = Cost::Finite(evidence.proof.ok()?.bound.at(self.n)?);
        if most < self.cost {
            return Some(Judgement::proved(Verdict::Missed, format!("proved at N = {}: at most {most}", self.n)));
        }
        let of_runs = self.covered_runs(&evidence.runs).map(|run| run.cost);
        let paid = of_runs.chain(search.result().map(|found| found.cost)).max()?;
        let text = format!("exact at N = {}: {paid}, since a history pays the proved bound", self.n);
        (paid == most).then(|| Judgement::exact(Verdict::met_if(paid == self.cost), text))
    }

    fn decided_by_other_histories(&self, evidence: &mut CostEvidence) -> Option<Judgement> {
        let is_refutation = |search: &&ExactResult| self.covers(search.n, search.passages) && search.cost > self.cost;
        if let Some(search) = evidence.searches().find(is_refutation) {
            return Some(search.decides(Verdict::Missed));
        }
        let runs = &mut evidence.runs;
        if self.passages.is_none() {
            runs.add_adversary_at([self.n]);
        }
        let run = most_expensive(self.covered_runs(runs))?;
        let verdict = Verdict::met_if(run.cost == self.cost);
        self.is_decided_by_a_history_of(run.cost).then(|| runs.decided_by(run, verdict))
    }

    /// Judges a claim that no history exceeds, where `found` has a bound on passages that the claim does not state.
    fn judge_by_bounded_search(&self, found: &ExactResult, runs: &ObservedRuns) -> Judgement {
        let seen = found.describe();
        if found.cost < self.cost || !found.unreached_wraps.is_empty() {
            return Judgement::exact(Verdict::Undecided, format!("{seen}, but more passages may cost more"));
        }
        match UnfinishedRuns::among(self.covered_runs(runs)).doubt() {
            Some(doubt) => Judgement::exact(Verdict::Undecided, format!("{seen}, but {doubt}")),
            None => Judgement::observed(Verdict::NotRefuted, format!("{seen}; the adversary finds no more")),
        }
    }

    /// Returns the runs whose histories are among those that the claim is about.
    fn covered_runs<'a>(&self, runs: &'a ObservedRuns) -> impl Iterator<Item = &'a ObservedRun> {
        runs.within_search_limits().filter(|run| self.covers(run.n, run.passages_each))
    }

    /// Whether the claim covers every history with `n` processes that make at most `passages` passages each.
    fn covers(&self, n: u32, passages: Option<u64>) -> bool {
        n == self.n && self.passages.is_none_or(|most| passages.is_some_and(|passages| passages <= most))
    }
}
