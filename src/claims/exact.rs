//! The claim that the worst case at one N is exactly some figure.
//!
//! An exhaustive search settles it, unless the search had to bound the passages or reached a limit. Then the proved
//! bound may still settle it, and other searches and runs may still refute it.

use super::evidence::CostEvidence;
use super::observed::{ObservedRuns, UnfinishedRuns, most_expensive};
use super::ruling::{Judgement, Ruling};
use crate::crosscheck::{ConfirmedSearch, default_max_memory};
use crate::history::Witness;
use crate::machine::Machine;
use crate::program::Program;
use crate::results::Cost;
use crate::spec::Property;
use crate::verify::{Passages, Query, Topic, UnreachedWrap, Unwatched};
use crate::vocabulary::counted;
use serde::{Deserialize, Serialize};

const MAX_MEMORY: u64 = 2 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExactClaim {
    pub cost: Cost,
    pub n: u32,
    /// The most passages of each process in the histories that it is about. `None` is any number.
    pub passages: Option<u64>,
}

/// A worst case that a search found.
#[derive(Clone)]
pub struct ExactResult {
    pub n: u32,
    pub cost: Cost,
    /// The number of states that the search stored.
    pub states: u64,
    /// The bound that the search was under.
    pub passages: Option<u64>,
    /// The wraps that were not reached because the search itself chose that bound.
    pub unreached_wraps: Vec<UnreachedWrap>,
    /// Whether a store buffer filled, so that larger buffers might allow more.
    pub buffer_filled: bool,
    /// As [`Program::disruptions_phrase`] and [`Program::lines_phrase`] give them.
    pub disruptions: String,
    pub witness: Witness,
}

impl ExactResult {
    /// Quotes the result, as in `exact at N = 3, up to 4 passages each: 7`.
    pub fn describe(&self) -> String {
        format!("exact at N = {}{}{}: {}", self.n, self.limits_phrase(), self.disruptions, self.cost)
    }

    /// Lists the limits on the histories that were searched, each after a comma.
    pub(super) fn limits_phrase(&self) -> String {
        let mut limits = Vec::from_iter(self.passages.map(|most| format!("up to {} each", counted(most, "passage"))));
        if !self.unreached_wraps.is_empty() {
            let variables: Vec<_> = self.unreached_wraps.iter().map(|wrap| format!("`{}`", wrap.variable)).collect();
            limits.push(format!("short of the wrap of {}", variables.join(" and ")));
        }
        if self.buffer_filled {
            limits.push(self.witness.consistency.buffer_phrase());
        }
        limits.iter().map(|limit| format!(", {limit}")).collect()
    }

    /// A ruling that rests on this one search.
    pub(super) fn decides(&self, judgement: Judgement) -> Ruling {
        Ruling { witness: Some(self.witness.clone()), ..Ruling::exact(judgement, self.describe()) }
    }
}

/// How the search for one claim came out.
pub enum ExactSearch {
    Found(Box<ExactResult>),
    LockIsBroken,
    ReachedLimit,
}

impl ExactSearch {
    /// `query` must ask for the worst case on its only machine.
    pub(super) fn run(program: &Program, query: Query) -> ExactSearch {
        let search = search_for_a_claim(program, query);
        let result = &search.result;

        let Some(cost) = Cost::of_worst_case(result.answer(Topic::WorstCase(0))) else {
            return if result.has_violation() { ExactSearch::LockIsBroken } else { ExactSearch::ReachedLimit };
        };
        // A loop that pays for ever under a bound on passages does so under none.
        let passages = if cost == Cost::Unbounded { None } else { result.passages };
        let buffer_filled = result.buffer_filled && cost != Cost::Unbounded;
        let is_short_of_a_wrap = passages.is_some() && search.stopped_short_of_a_wrap();
        let replayed = search.replayed(Topic::WorstCase(0)).expect("a decided worst case has been replayed");
        ExactSearch::Found(Box::new(ExactResult {
            n: program.n(),
            cost,
            states: result.states,
            passages,
            unreached_wraps: if is_short_of_a_wrap { result.unreached_wraps.clone() } else { Vec::new() },
            buffer_filled,
            disruptions: program.disruptions_phrase() + program.lines_phrase(),
            witness: replayed.witness.clone(),
        }))
    }

    pub fn result(&self) -> Option<&ExactResult> {
        match self {
            ExactSearch::Found(result) => Some(result),
            ExactSearch::LockIsBroken | ExactSearch::ReachedLimit => None,
        }
    }
}

/// Answers `query`, and also checks mutual exclusion, to find out whether the lock is broken outright.
pub(super) fn search_for_a_claim(program: &Program, mut query: Query) -> ConfirmedSearch {
    query.max_memory = Some(query.max_memory.unwrap_or(MAX_MEMORY).min(default_max_memory()));
    query.topics.insert(Topic::Property(Property::MutualExclusion));
    ConfirmedSearch::run(program, query, &Unwatched)
}

impl ExactClaim {
    /// `program` is for the claim's N.
    pub(super) fn search(&self, program: &Program, machine: &Machine) -> ExactSearch {
        let passages = self.passages.map_or(Passages::Automatic, Passages::AtMost);
        ExactSearch::run(program, Query { passages, ..Query::new(vec![machine.clone()], &[Topic::WorstCase(0)]) })
    }

    pub(super) fn judge(&self, search: &ExactSearch, evidence: &mut CostEvidence) -> Ruling {
        let n = self.n;
        if matches!(search, ExactSearch::LockIsBroken) {
            let command = evidence.runs.consistency.verify_command();
            return Ruling::exact(Judgement::Missed, format!("the lock is broken at N = {n}; `{command}` shows how"));
        }
        if let Some(found) = search.result().filter(|found| self.is_settled_by(found)) {
            return Ruling::exact(Judgement::met_if(found.cost == self.cost), found.describe());
        }

        // The search has not seen every history that the claim is about, so the other evidence may decide it.
        let ruling = self.decided_by_other_histories(evidence).or_else(|| self.decided_by_bound(search, evidence));
        let ruling = ruling.unwrap_or_else(|| match search.result() {
            Some(found) => self.judge_by_bounded_search(found, &evidence.runs),
            None => Ruling::exact(Judgement::Undecided, format!("the search at N = {n} reached a limit")),
        });
        ruling.noting(&evidence.describe_proof())
    }

    /// A search under a bound that the claim does not state settles it only by finding too much.
    fn is_settled_by(&self, found: &ExactResult) -> bool {
        found.passages == self.passages || self.is_decided_by_a_history_of(found.cost)
    }

    /// One history shows that the worst case is at least its cost, and nothing is more than unbounded.
    fn is_decided_by_a_history_of(&self, cost: Cost) -> bool {
        cost > self.cost || cost == Cost::Unbounded
    }

    /// The proved bound refutes a figure above it. It establishes a figure that equals it, if some history pays that.
    fn decided_by_bound(&self, search: &ExactSearch, evidence: &CostEvidence) -> Option<Ruling> {
        let most = Cost::Finite(evidence.proof.ok()?.bound.at(self.n)?);
        if most < self.cost {
            return Some(Ruling::proved(Judgement::Missed, format!("proved at N = {}: at most {most}", self.n)));
        }
        let runs = evidence.runs.within_most_crashes().filter(|run| self.covers(run.n, run.passages_each));
        let paid = runs.map(|run| run.cost).chain(search.result().map(|found| found.cost)).max()?;
        let text = format!("exact at N = {}: {paid}, since a history pays the proved bound", self.n);
        (paid == most).then(|| Ruling::exact(Judgement::met_if(paid == self.cost), text))
    }

    fn decided_by_other_histories(&self, evidence: &mut CostEvidence) -> Option<Ruling> {
        let is_refutation = |search: &&ExactResult| self.covers(search.n, search.passages) && search.cost > self.cost;
        if let Some(search) = evidence.searches().find(is_refutation) {
            return Some(search.decides(Judgement::Missed));
        }
        let runs = &mut evidence.runs;
        if self.passages.is_none() {
            runs.add_adversary_at([self.n]);
        }
        let run = most_expensive(runs.within_most_crashes().filter(|run| self.covers(run.n, run.passages_each)))?;
        let judgement = Judgement::met_if(run.cost == self.cost);
        self.is_decided_by_a_history_of(run.cost).then(|| runs.decided_by(run, judgement))
    }

    /// Nothing has exceeded the claim, but `found` is under a bound that the claim does not state.
    fn judge_by_bounded_search(&self, found: &ExactResult, runs: &ObservedRuns) -> Ruling {
        let seen = found.describe();
        if found.cost < self.cost || !found.unreached_wraps.is_empty() {
            return Ruling::exact(Judgement::Undecided, format!("{seen}, but more passages may cost more"));
        }
        match UnfinishedRuns::among(runs.within_most_crashes().filter(|run| self.covers(run.n, run.passages_each)))
            .doubt()
        {
            Some(doubt) => Ruling::exact(Judgement::Undecided, format!("{seen}, but {doubt}")),
            None => Ruling::observed(Judgement::NotRefuted, format!("{seen}; the adversary finds no more")),
        }
    }

    /// Whether the claim is about every history at this N with at most so many passages each.
    fn covers(&self, n: u32, passages: Option<u64>) -> bool {
        let is_within_bound = match (self.passages, passages) {
            (None, _) => true,
            (Some(most), Some(passages)) => passages <= most,
            (Some(_), None) => false,
        };
        n == self.n && is_within_bound
    }
}
