//! Finds the fewest fences that keep a lock's claims with store buffers.
//!
//! A fence may be placed just after a write. Under PSO it may also be placed at the start of the exit, which follows
//! the writes of the CS. One fence anywhere else may do the work of several of these.
//!
//! Sets of places are tried in order of size, from the empty set. The history that breaks the lock under one set breaks
//! it under most other sets too, so each is kept as a [`Counterexample`]. A set is searched only if no counterexample
//! rules it out, and a set that is ruled out is extended only by the places that might block its counterexample.

mod counterexample;

use crate::crosscheck::ConfirmedSearch;
use crate::lang::{FencePlace, FencePlan, PlaceKind};
use crate::machine::Machine;
use crate::program::Program;
use crate::sorting::set_of;
use crate::spec::Property;
use crate::verify::{Limit, Passages, Query, Topic, Unwatched, Watcher};
use counterexample::Counterexample;
use std::collections::BTreeSet;

pub type FenceSet = BTreeSet<FencePlace>;

#[derive(Clone, Copy, PartialEq)]
pub enum SetsWanted {
    /// The search stops at the first smallest set.
    First,
    /// The search finds every smallest set, and also tests the lock's own fences.
    All,
}

pub enum FenceAnswer {
    /// Every smallest set that keeps the claims, in the order of the source text.
    Sets(Vec<FenceSet>),
    /// The claims fail even with a fence at every place. The string says how they fail.
    NoSet(String),
    /// A search was cut short. Any set that keeps the claims has at least `at_least` fences.
    Undecided { at_least: usize, limit: Option<Limit> },
}

/// Whether the lock keeps its claims with one set of fences.
#[derive(Clone, PartialEq)]
pub enum SetOutcome {
    Holds,
    /// The claims fail. The string is the simulator's description of the failure.
    Fails(String),
    Undecided(Option<Limit>),
}

pub struct FenceReport {
    pub claims: BTreeSet<Property>,
    /// The places at which the search may put a fence.
    pub places: FenceSet,
    pub answer: FenceAnswer,
    /// How many sets of places were searched.
    pub searches: usize,
    /// The outcome with the lock's own fences, if it has any.
    pub as_written: Option<SetOutcome>,
    /// Each of the lock's own fences, with the outcome if it alone is left out.
    pub own: Vec<(FencePlace, SetOutcome)>,
    pub bounds: SearchBounds,
}

/// The bounds of the searches that found nothing wrong. The answer is known to hold only within them.
#[derive(Default)]
pub struct SearchBounds {
    pub passages: Option<u64>,
    pub buffer_filled: bool,
    pub stopped_short_of_a_wrap: bool,
    /// A sentence for each history that the simulator did not confirm.
    pub disputes: Vec<String>,
}

impl FenceReport {
    /// Returns the plan that replaces the lock's own fences with the first smallest set.
    pub fn plan(&self, program: &Program) -> Option<FencePlan> {
        let FenceAnswer::Sets(sets) = &self.answer else { return None };
        Some(FencePlan { left_out: places_of(program, |kind| kind == PlaceKind::Own), added: sets[0].clone() })
    }

    /// How many of the lock's own fences were found to be enough, if that is fewer than any set just after writes.
    pub fn fewer_own_fences(&self) -> Option<usize> {
        let needed = match &self.answer {
            FenceAnswer::Sets(sets) => sets[0].len(),
            FenceAnswer::Undecided { at_least, .. } => *at_least,
            FenceAnswer::NoSet(_) => usize::MAX,
        };
        let has_a_spare = self.own.iter().any(|(_, without_it)| *without_it == SetOutcome::Holds);
        let enough = self.own.len() - usize::from(has_a_spare);
        (self.as_written == Some(SetOutcome::Holds) && enough < needed).then_some(enough)
    }
}

fn places_of(program: &Program, is_wanted: impl Fn(PlaceKind) -> bool) -> FenceSet {
    set_of(program.fence_places().map(|(_, place)| place).filter(|place| is_wanted(place.kind)))
}

/// Returns the query that each set of fences must pass: the lock's claims, with the default limits.
pub fn claims_query(program: &Program) -> Query {
    let mut topics = Vec::from_iter(program.claims().into_iter().map(Topic::Property));
    topics.extend(program.definition.claimed_modes().into_iter().map(Topic::LockoutIn));
    // The machine only prices the histories, and their prices are never shown.
    Query::new(vec![Machine::builtin_dsm()], &topics)
}

/// Finds the smallest sets of fences with which `program`, which must have store buffers, passes a [`claims_query`].
pub fn find_fences(program: &Program, query: Query, wanted: SetsWanted, watcher: &dyn Watcher) -> FenceReport {
    let mut finder = Finder {
        program,
        query,
        wanted,
        watcher,
        places: places_of(program, |kind| {
            kind == PlaceKind::AfterAssignment || (kind == PlaceKind::StartOfExit && program.buffers_data_of_the_cs())
        }),
        own: places_of(program, |kind| kind == PlaceKind::Own),
        counterexamples: Vec::new(),
        searches: 0,
        bounds: SearchBounds::default(),
    };
    let answer = finder.smallest_sets();
    let searches = finder.searches;

    let judged = if wanted == SetsWanted::All { finder.own.clone() } else { FenceSet::new() };
    let mut without = |left_out| finder.search(&FencePlan { left_out, added: FenceSet::new() });
    let as_written = (!judged.is_empty()).then(|| without(FenceSet::new()));
    let own = judged.into_iter().map(|fence| (fence, without(set_of([fence])))).collect();
    let claims = set_of(finder.query.properties());
    FenceReport { claims, places: finder.places, answer, searches, as_written, own, bounds: finder.bounds }
}

/// The number of fences that a lock needs, as far as searches with little memory can tell.
pub enum FenceCount {
    Exactly { fences: usize, passages: Option<u64> },
    AtLeast(usize),
    NoneIsEnough,
}

/// Counts the fences that `program` needs, with as many passages as fit into `max_memory`.
/// `least` is the number that is already known to be needed, and is raised by what the searches show.
pub fn count_fences(program: &Program, max_memory: u64, least: &mut usize) -> FenceCount {
    for passages in [Passages::Automatic, Passages::AtMost(2), Passages::AtMost(1)] {
        let query = Query { passages, max_memory: Some(max_memory), ..claims_query(program) };
        let report = find_fences(program, query, SetsWanted::First, &Unwatched);
        match report.answer {
            // A search with more passages has shown that so few fences are not enough.
            FenceAnswer::Sets(sets) if sets[0].len() < *least => break,
            FenceAnswer::Sets(sets) => {
                *least = sets[0].len();
                return FenceCount::Exactly { fences: *least, passages: report.bounds.passages };
            }
            FenceAnswer::NoSet(_) => return FenceCount::NoneIsEnough,
            FenceAnswer::Undecided { at_least, .. } => *least = at_least.max(*least),
        }
    }
    FenceCount::AtLeast(*least)
}

struct Finder<'a> {
    program: &'a Program,
    /// The query of the next search. Once one search has chosen a bound on passages, the later ones use the same.
    query: Query,
    wanted: SetsWanted,
    watcher: &'a dyn Watcher,
    places: FenceSet,
    own: FenceSet,
    counterexamples: Vec<Counterexample>,
    searches: usize,
    bounds: SearchBounds,
}

impl Finder<'_> {
    fn smallest_sets(&mut self) -> FenceAnswer {
        // A search with every fence finds the bound on passages, and rules out all sets if the lock is simply wrong.
        let with_all = self.try_set(self.places.clone());
        let mut candidates = set_of([FenceSet::new()]);
        let mut size = 0;
        while !candidates.is_empty() {
            let mut enough = Vec::new();
            for set in &candidates {
                if self.counterexamples.iter().any(|it| it.rules_out(set)) {
                    continue;
                }
                match if *set == self.places { with_all.clone() } else { self.try_set(set.clone()) } {
                    SetOutcome::Holds if self.wanted == SetsWanted::All => enough.push(set.clone()),
                    SetOutcome::Holds => return FenceAnswer::Sets(vec![set.clone()]),
                    SetOutcome::Fails(_) => {}
                    SetOutcome::Undecided(limit) => return FenceAnswer::Undecided { at_least: size, limit },
                }
            }
            if !enough.is_empty() {
                return FenceAnswer::Sets(enough);
            }
            candidates = set_of(candidates.iter().flat_map(|set| self.extensions(set)));
            size += 1;
            if let Some(limit) = self.watcher.alarm().filter(|_| !candidates.is_empty()) {
                return FenceAnswer::Undecided { at_least: size, limit: Some(limit) };
            }
        }
        FenceAnswer::NoSet(if let SetOutcome::Fails(seen) = with_all { seen } else { "the claims fail".to_owned() })
    }

    /// Extends `set`, which is ruled out, by one place each. Every superset that is enough contains one of the results.
    fn extensions(&self, set: &FenceSet) -> Vec<FenceSet> {
        let against_set = self.counterexamples.iter().filter(|it| it.rules_out(set));
        let blockers = &against_set.min_by_key(|it| it.blockers.len()).expect("a set that fails has one").blockers;
        blockers.iter().map(|&blocker| set_of(set.iter().copied().chain([blocker]))).collect()
    }

    fn try_set(&mut self, added: FenceSet) -> SetOutcome {
        self.searches += 1;
        self.search(&FencePlan { left_out: self.own.clone(), added })
    }

    fn search(&mut self, plan: &FencePlan) -> SetOutcome {
        let program = self.program.recompile(&self.program.setup.with_fences(plan));
        let search = ConfirmedSearch::run(&program, self.query.clone(), self.watcher);
        self.bounds.disputes.extend_from_slice(&search.disputes);
        if let Some(first) = search.witnesses.first() {
            self.counterexamples.extend(
                search.witnesses.iter().map(|failure| Counterexample::of(&program, &self.places, &plan.added, failure)),
            );
            let (Ok(seen) | Err(seen)) = &first.replay.verdict;
            return SetOutcome::Fails(seen.clone());
        }
        if !search.result.is_all_decided() || search.result.limit.is_some() {
            return SetOutcome::Undecided(search.result.limit);
        }
        if let Some(bound) = search.result.passages {
            (self.query.passages, self.bounds.passages) = (Passages::AtMost(bound), Some(bound));
        }
        self.bounds.buffer_filled |= search.result.buffer_filled;
        self.bounds.stopped_short_of_a_wrap |= search.stopped_short_of_a_wrap();
        SetOutcome::Holds
    }
}

#[cfg(test)]
mod tests;
