//! The claim that the worst case at one N is exactly some figure.
//!
//! An exhaustive search settles it, unless the search had to bound the passages or reached a limit. Then other
//! searches and runs may still refute it.

use super::observed::{ObservedRuns, UnfinishedRuns, most_expensive};
use super::ruling::{Judgement, Ruling};
use crate::confirm::{ConfirmedSearch, Questions, Topic, default_max_memory};
use crate::history::Witness;
use crate::machine::Machine;
use crate::program::Program;
use crate::results::Cost;
use crate::spec::Property;
use crate::verify::Passages;
use crate::verify::Unwatched;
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
    /// The bound that the search was under.
    pub passages: Option<u64>,
    /// Larger buffers might allow more.
    pub buffer_filled: bool,
    /// As [`Program::disruptions_phrase`] and [`Program::lines_phrase`] give them.
    pub disruptions: String,
    pub witness: Witness,
}

impl ExactResult {
    /// `exact at N = 3, up to 4 passages each: 7`
    pub fn describe(&self) -> String {
        let bound = self.passages.map_or(String::new(), |most| format!(", up to {} each", counted(most, "passage")));
        let buffers =
            if self.buffer_filled { format!(", {}", self.witness.consistency.buffer_phrase()) } else { String::new() };
        format!("exact at N = {}{bound}{buffers}{}: {}", self.n, self.disruptions, self.cost)
    }
}

/// How the search for one claim came out.
pub enum ExactSearch {
    Found(Box<ExactResult>),
    LockIsBroken,
    ReachedLimit,
}

impl ExactSearch {
    pub(super) fn run(program: &Program, machine: &Machine, passages: Option<u64>) -> ExactSearch {
        let passages = passages.map_or(Passages::Automatic, Passages::AtMost);
        let search =
            search_for_a_claim(program, Questions { passages, ..Questions::everything(vec![machine.clone()]) });
        let result = &search.result;

        let Some(cost) = Cost::of_worst_case(&result.worst_cases[0]) else {
            let is_violated = result.properties.values().any(|verdict| verdict.evidence().is_some());
            let is_broken = is_violated || result.fault.is_some();
            return if is_broken { ExactSearch::LockIsBroken } else { ExactSearch::ReachedLimit };
        };
        // A loop that pays for ever under a bound on passages does so under none.
        let passages = if cost == Cost::Unbounded { None } else { result.passages };
        let buffer_filled = result.buffer_filled && cost != Cost::Unbounded;
        let replayed = search.replayed(Topic::WorstCase(0)).expect("a decided worst case has been replayed");
        ExactSearch::Found(Box::new(ExactResult {
            n: program.n(),
            cost,
            passages,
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

/// Of the properties it asks only whether the lock is broken outright.
pub(super) fn search_for_a_claim(program: &Program, questions: Questions) -> ConfirmedSearch {
    let (properties, max_memory) = ([Property::MutualExclusion].into(), Some(MAX_MEMORY.min(default_max_memory())));
    ConfirmedSearch::run(program, &Questions { properties, max_memory, ..questions }, &Unwatched)
}

impl ExactClaim {
    /// `others` are the results of all searches of this lock under these rules.
    pub(super) fn judge(&self, search: &ExactSearch, others: &[&ExactResult], runs: &mut ObservedRuns) -> Ruling {
        let n = self.n;
        if matches!(search, ExactSearch::LockIsBroken) {
            return Ruling::exact(
                Judgement::Missed,
                format!("the lock is broken at N = {n}; `{}` shows how", runs.consistency.verify_command()),
            );
        }
        if let Some(found) = search.result()
            && self.is_settled_by(found)
        {
            return Ruling::exact(Judgement::met_if(found.cost == self.cost), found.describe());
        }

        // The search has not seen every history that the claim is about, so any other may decide it.
        if let Some(ruling) = self.decided_by_other_histories(others, runs) {
            return ruling;
        }
        match search.result() {
            Some(found) => self.judge_by_bounded_search(found, runs),
            None => Ruling::exact(Judgement::Undecided, format!("the search at N = {n} reached a limit")),
        }
    }

    /// A search under a bound that the claim does not state settles it only by finding too much.
    fn is_settled_by(&self, found: &ExactResult) -> bool {
        found.passages == self.passages || self.is_decided_by_a_history_of(found.cost)
    }

    /// One history shows that the worst case is at least its cost, and nothing is more than unbounded.
    fn is_decided_by_a_history_of(&self, cost: Cost) -> bool {
        cost > self.cost || cost == Cost::Unbounded
    }

    fn decided_by_other_histories(&self, searches: &[&ExactResult], runs: &mut ObservedRuns) -> Option<Ruling> {
        for search in searches {
            if self.covers(search.n, search.passages) && search.cost > self.cost {
                return Some(Ruling::exact(Judgement::Missed, search.describe()));
            }
        }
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
        if found.cost < self.cost {
            return Ruling::exact(Judgement::Undecided, format!("{seen}, but more passages may cost more"));
        }
        match UnfinishedRuns::among(runs.within_most_crashes().filter(|run| self.covers(run.n, run.passages_each)))
            .doubt()
        {
            Some(doubt) => Ruling::exact(Judgement::Undecided, format!("{seen}, but {doubt}")),
            None => Ruling::exact(Judgement::Met, format!("{seen}; the adversary finds no more")),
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
