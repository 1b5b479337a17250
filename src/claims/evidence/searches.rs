//! Runs the exhaustive searches that serve as evidence, and puts their results into words.

use super::runs::{ObservedRuns, listed};
use crate::claims::judgement::{Judgement, Verdict};
use crate::crosscheck::{ConfirmedSearch, computes_too_much_to_exhaust, default_max_memory};
use crate::history::Witness;
use crate::machine::Machine;
use crate::program::Program;
use crate::results::Cost;
use crate::spec::{Consistency, Property};
use crate::verify::{Query, Topic, UnreachedWrap, Unwatched};
use crate::vocabulary::{CostMetric, counted};

/// The most memory of a search that a claim asks for, in bytes.
pub(super) const MOST_CLAIMED_MEMORY: u64 = 2 << 30;
/// The most states of all the small searches of one lock together. That many take a few seconds.
pub(super) const MOST_SMALL_STATES: u64 = 600_000;
/// The most memory of one small search, in bytes. It is low because several locks may be searched at the same time.
pub(super) const MOST_SMALL_MEMORY: u64 = 256 << 20;
/// The greatest N of a small search, however few states the lock has.
pub const LARGEST_SEARCHED: u32 = 8;

/// A worst case that a search found.
#[derive(Clone)]
pub struct ExactResult {
    pub n: u32,
    pub cost: Cost,
    /// The number of states that the search stored.
    pub states: u64,
    /// The search's bound on the passages of each process, or `None` if it had none.
    pub passages: Option<u64>,
    /// The variables that never wrapped around, if the search chose that bound on passages itself.
    pub unreached_wraps: Vec<UnreachedWrap>,
    /// Whether a store buffer filled up, in which case larger buffers might allow a higher cost.
    pub buffer_filled: bool,
    /// Clauses that name the search's disruptions and its layout of cache lines, each after a comma.
    pub disruptions: String,
    pub witness: Witness,
}

impl ExactResult {
    /// Quotes the result, as in `exact at N = 3, up to 4 passages each: 7`.
    pub fn describe(&self) -> String {
        format!("exact at N = {}{}{}: {}", self.n, self.limits_phrase(), self.disruptions, self.cost)
    }

    fn limits_phrase(&self) -> String {
        limits_phrase(self.passages, &self.unreached_wraps, self.buffer_filled.then_some(self.witness.consistency))
    }

    /// Returns a judgement whose only evidence is this search.
    pub fn decides(&self, verdict: Verdict) -> Judgement {
        Judgement { witness: Some(self.witness.clone()), ..Judgement::exact(verdict, self.describe()) }
    }
}

/// Lists the limits on the histories that a search saw, each after a comma. `full_buffers` is the memory model, if a
/// store buffer filled up.
pub fn limits_phrase(passages: Option<u64>, wraps: &[UnreachedWrap], full_buffers: Option<Consistency>) -> String {
    let mut limits = Vec::from_iter(passages.map(|most| format!("up to {} each", counted(most, "passage"))));
    if !wraps.is_empty() {
        let variables: Vec<_> = wraps.iter().map(|wrap| format!("`{}`", wrap.variable)).collect();
        limits.push(format!("short of the wrap of {}", variables.join(" and ")));
    }
    limits.extend(full_buffers.map(Consistency::buffer_phrase));
    limits.iter().map(|limit| format!(", {limit}")).collect()
}

/// The outcome of a search for the worst case at one N.
pub enum ExactSearch {
    Found(Box<ExactResult>),
    LockIsBroken,
    ReachedLimit,
}

impl ExactSearch {
    /// `query` must be a [`worst_case_query`].
    pub fn run(program: &Program, query: Query) -> ExactSearch {
        let topic = *query.topics.first().expect("it asks for one worst case");
        let search = search_for_a_claim(program, query);
        let result = &search.result;

        let Some(cost) = Cost::of_worst_case(result.answer(topic)) else {
            return if result.has_violation() { ExactSearch::LockIsBroken } else { ExactSearch::ReachedLimit };
        };
        // A loop that pays for ever within a bound on passages also does so without the bound.
        let passages = if cost == Cost::Unbounded { None } else { result.passages };
        let buffer_filled = result.buffer_filled && cost != Cost::Unbounded;
        let is_short_of_a_wrap = passages.is_some() && search.stopped_short_of_a_wrap();
        let replayed = search.replayed(topic).expect("a decided worst case has been replayed");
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
pub fn search_for_a_claim(program: &Program, mut query: Query) -> ConfirmedSearch {
    query.max_memory = Some(query.max_memory.unwrap_or(MOST_CLAIMED_MEMORY).min(default_max_memory()));
    query.topics.insert(Topic::Property(Property::MutualExclusion));
    ConfirmedSearch::run(program, query, &Unwatched)
}

pub fn worst_case_query(machine: &Machine, metric: CostMetric) -> Query {
    Query::new(vec![machine.clone()], &[Topic::worst(metric, 0)])
}

/// Exhaustive searches at N = 1, 2, 3, ..., for as long as they are quick. They test a claim that no proof settles.
///
/// Their limit is a number of states and not a time, so that the verdicts do not depend on the computer.
#[derive(Default)]
pub struct SmallSearches {
    /// The worst cases that were found, in rising order of N.
    pub results: Vec<ExactResult>,
    /// The sizes at which the lock faults, or loses the mutual exclusion that it claims.
    pub broken_at: Vec<u32>,
    /// The greatest N that was reached before a search was cut short.
    reached: u32,
}

impl SmallSearches {
    /// Searches the lock of `runs` at each size up to `largest` that it allows.
    pub fn run(runs: &ObservedRuns, largest: u32) -> SmallSearches {
        let mut searches = SmallSearches::default();
        for n in 1..=largest.min(LARGEST_SEARCHED) {
            let states_left =
                MOST_SMALL_STATES.saturating_sub(searches.results.iter().map(|result| result.states).sum());
            let program = runs.program_at(n);
            if searches.next_size_needs_more_than(states_left) || program.iter().any(computes_too_much_to_exhaust) {
                break;
            }
            let query = Query {
                max_states: Some(states_left),
                max_memory: Some(MOST_SMALL_MEMORY),
                ..worst_case_query(runs.machine, runs.metric)
            };
            match program.map(|program| ExactSearch::run(&program, query)) {
                Some(ExactSearch::Found(result)) => searches.results.push(*result),
                Some(ExactSearch::LockIsBroken) => searches.broken_at.push(n),
                Some(ExactSearch::ReachedLimit) => break,
                None => {}
            }
            searches.reached = n;
        }
        searches
    }

    /// Whether the search at the next N is likely to need more than `states`, since each process multiplies the states.
    fn next_size_needs_more_than(&self, states: u64) -> bool {
        const LEAST_FACTOR: u64 = 3;
        self.results.last().is_some_and(|last| last.states * LEAST_FACTOR > states)
    }

    fn up_to(&self, largest: u32) -> impl Iterator<Item = &ExactResult> {
        self.results.iter().filter(move |result| result.n <= largest)
    }

    /// Whether every history was searched, with any number of passages, at every N up to `largest`.
    pub fn cover_every_history_up_to(&self, largest: u32) -> bool {
        self.reached >= largest
            && self.broken_at.iter().all(|&n| n > largest)
            && self.up_to(largest).all(|result| result.passages.is_none())
    }

    /// Says how far the searches went, as in `searched at N = 1, 2, 3: 3, 7, 8 (at N = 3, up to 2 passages each)`.
    pub fn describe_up_to(&self, largest: u32) -> String {
        let results = Vec::from_iter(self.up_to(largest));
        let sizes_of = |results: &[&ExactResult]| listed(results.iter().map(|result| result.n));
        let mut text = "no exhaustive search finished".to_owned();
        if !results.is_empty() {
            text = format!("searched at N = {}: {}", sizes_of(&results), listed(results.iter().map(|it| it.cost)));
        }
        for alike in results.chunk_by(|one, next| one.limits_phrase() == next.limits_phrase()) {
            if let Some(limits) = alike[0].limits_phrase().strip_prefix(", ") {
                text += &format!(" (at N = {}, {limits})", sizes_of(alike));
            }
        }
        if let Some(n) = self.broken_at.iter().find(|&&n| n <= largest) {
            text += &format!("; a search finds the lock broken at N = {n}");
        }
        text
    }
}
