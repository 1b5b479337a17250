//! Exhaustive searches at N = 1, 2, 3, ..., for as long as they are quick. They test a claim that no proof settles.
//!
//! The limit is a number of states and not a time, so that the verdicts do not depend on the computer.

use super::exact::{ExactResult, ExactSearch};
use super::observed::{ObservedRuns, listed};
use crate::crosscheck::computes_too_much_to_exhaust;
use crate::verify::{Query, Topic};

/// The most states of all the searches of one lock together. That many take a few seconds.
const MOST_STATES: u64 = 600_000;
/// The most memory of one search, in bytes. Several locks may be searched at the same time.
const MOST_MEMORY: u64 = 256 << 20;
/// The greatest N that is searched, however few states the lock has.
pub const LARGEST_SEARCHED: u32 = 8;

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
        let query =
            Query { max_memory: Some(MOST_MEMORY), ..Query::new(vec![runs.machine.clone()], &[Topic::WorstCase(0)]) };
        let mut searches = SmallSearches::default();
        for n in 1..=largest.min(LARGEST_SEARCHED) {
            let states_left = MOST_STATES.saturating_sub(searches.results.iter().map(|result| result.states).sum());
            let program = runs.program_at(n);
            if searches.next_size_needs_more_than(states_left) || program.iter().any(computes_too_much_to_exhaust) {
                break;
            }
            let query = Query { max_states: Some(states_left), ..query.clone() };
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

    /// Whether a further process is unlikely to fit into `states`, as each multiplies the states of a search.
    fn next_size_needs_more_than(&self, states: u64) -> bool {
        const LEAST_FACTOR: u64 = 3;
        self.results.last().is_some_and(|last| last.states * LEAST_FACTOR > states)
    }

    fn up_to(&self, largest: u32) -> impl Iterator<Item = &ExactResult> + Clone {
        self.results.iter().filter(move |result| result.n <= largest)
    }

    /// Whether every history was searched, with any number of passages, at every N up to `largest`.
    pub fn cover_every_history_up_to(&self, largest: u32) -> bool {
        self.reached >= largest
            && self.broken_at.iter().all(|&n| n > largest)
            && self.up_to(largest).all(|result| result.passages.is_none())
    }

    /// Says how far the searches went, as in `searched at N = 1, 2, 3: 3, 7, 8 (up to 2 passages each at N = 3)`.
    pub fn describe_up_to(&self, largest: u32) -> String {
        let results = self.up_to(largest);
        let sizes = listed(results.clone().map(|result| result.n));
        let mut text = match results.clone().last() {
            Some(last) => {
                let costs = listed(results.map(|result| result.cost));
                let limits = last.limits_phrase();
                let limits = limits.strip_prefix(", ").map(|limits| format!(" (at N = {}, {limits})", last.n));
                format!("searched at N = {sizes}: {costs}{}", limits.unwrap_or_default())
            }
            None => "no exhaustive search finished".to_owned(),
        };
        if let Some(n) = self.broken_at.iter().find(|&&n| n <= largest) {
            text += &format!("; a search finds the lock broken at N = {n}");
        }
        text
    }
}
