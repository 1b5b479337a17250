//! The fewest fences just after writes that keep a lock's claims, and where they can go. Under PSO the start of the exit
//! is a place too, since it follows the writes of the CS. A fence anywhere else may do the work of several of these.
//!
//! Sets of places are tried in order of size, from the empty one. A set that fails does so by some history, and that
//! history breaks the lock under most other sets too: each [`Lesson`] says what a set needs in order to escape one.
//! Only sets that escape all so far are searched, and only the places that one offers are added to a set that does not.

mod lesson;

use crate::crosscheck::{ConfirmedSearch, Questions};
use crate::lang::{FencePlace, FencePlan, PlaceKind};
use crate::machine::Machine;
use crate::program::Program;
use crate::spec::{MemoryModel, Property};
use crate::verify::{Limit, Passages, Watcher};
use lesson::Lesson;
use std::collections::BTreeSet;

pub type FenceSet = BTreeSet<FencePlace>;

pub struct FenceQuestion<'a> {
    /// For a memory model with store buffers.
    pub program: &'a Program,
    pub passages: Passages,
    pub max_memory: Option<u64>,
    /// If not, the first smallest set will do, and the lock's own fences are not judged.
    pub wants_all: bool,
    pub watcher: &'a dyn Watcher,
}

pub enum FenceAnswer {
    /// Every smallest set, in the order of the text.
    Sets(Vec<FenceSet>),
    /// Not even a fence at every place keeps the claims. The sentence says what happens then.
    NoSet(String),
    /// A search was cut short. Any set has at least this many fences.
    Undecided { at_least: usize, limit: Option<Limit> },
}

/// How the lock fares with some fences.
#[derive(Clone, PartialEq)]
pub enum SetOutcome {
    Holds,
    /// The sentence is the simulator's.
    Fails(String),
    Undecided(Option<Limit>),
}

pub struct FenceReport {
    pub claims: BTreeSet<Property>,
    pub places: FenceSet,
    pub answer: FenceAnswer,
    /// How many sets of places were searched.
    pub searches: usize,
    /// With the lock's own fences, if it has any.
    pub as_written: Option<SetOutcome>,
    /// Each of those, with how the lock fares if it alone is left out.
    pub own: Vec<(FencePlace, SetOutcome)>,
    pub scope: Scope,
}

/// The limits under which each search that found nothing wrong did so.
#[derive(Default)]
pub struct Scope {
    pub passages: Option<u64>,
    pub buffer_filled: bool,
    pub stopped_short_of_a_wrap: bool,
    /// A sentence for each history that the simulator did not confirm.
    pub disputes: Vec<String>,
}

impl FenceReport {
    /// The lock's own fences give way to the first smallest set.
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
    program.fence_places().map(|(_, place)| place).filter(|place| is_wanted(place.kind)).collect()
}

pub fn find_fences(question: &FenceQuestion) -> FenceReport {
    let program = question.program;
    let mut finder = Finder {
        question,
        claims: program.claims().into_iter().collect(),
        places: places_of(program, |kind| {
            kind == PlaceKind::AfterAssignment || (kind == PlaceKind::StartOfExit && program.buffers_data_of_the_cs())
        }),
        own: places_of(program, |kind| kind == PlaceKind::Own),
        passages: question.passages,
        lessons: Vec::new(),
        searches: 0,
        scope: Scope::default(),
    };
    let answer = finder.smallest_sets();
    let searches = finder.searches;

    let judged = if question.wants_all { finder.own.clone() } else { FenceSet::new() };
    let mut without = |left_out| finder.search(&FencePlan { left_out, added: FenceSet::new() });
    let as_written = (!judged.is_empty()).then(|| without(FenceSet::new()));
    let own = judged.into_iter().map(|fence| (fence, without([fence].into()))).collect();
    FenceReport { claims: finder.claims, places: finder.places, answer, searches, as_written, own, scope: finder.scope }
}

struct Finder<'a> {
    question: &'a FenceQuestion<'a>,
    claims: BTreeSet<Property>,
    places: FenceSet,
    own: FenceSet,
    /// Once a search has had to choose a bound, the others use the same.
    passages: Passages,
    lessons: Vec<Lesson>,
    searches: usize,
    scope: Scope,
}

impl Finder<'_> {
    fn smallest_sets(&mut self) -> FenceAnswer {
        // This finds the bound on passages, and saves trying anything else if the lock is simply wrong.
        let with_all = self.try_set(self.places.clone());
        let mut candidates = BTreeSet::from([FenceSet::new()]);
        let mut size = 0;
        while !candidates.is_empty() {
            let mut enough = Vec::new();
            for set in &candidates {
                if self.lessons.iter().any(|lesson| lesson.rules_out(set)) {
                    continue;
                }
                match if *set == self.places { with_all.clone() } else { self.try_set(set.clone()) } {
                    SetOutcome::Holds if self.question.wants_all => enough.push(set.clone()),
                    SetOutcome::Holds => return FenceAnswer::Sets(vec![set.clone()]),
                    SetOutcome::Fails(_) => {}
                    SetOutcome::Undecided(limit) => return FenceAnswer::Undecided { at_least: size, limit },
                }
            }
            if !enough.is_empty() {
                return FenceAnswer::Sets(enough);
            }
            candidates = candidates.iter().flat_map(|set| self.extensions(set)).collect();
            size += 1;
            if let Some(limit) = self.question.watcher.alarm().filter(|_| !candidates.is_empty()) {
                return FenceAnswer::Undecided { at_least: size, limit: Some(limit) };
            }
        }
        FenceAnswer::NoSet(if let SetOutcome::Fails(seen) = with_all { seen } else { "the claims fail".to_owned() })
    }

    /// Any set that is enough, and has `set` in it, has one of these in it too. `set` has been ruled out.
    fn extensions(&self, set: &FenceSet) -> Vec<FenceSet> {
        let lesson =
            self.lessons.iter().filter(|lesson| lesson.rules_out(set)).min_by_key(|lesson| lesson.remedies.len());
        let remedies = &lesson.expect("a set that fails teaches a lesson").remedies;
        remedies.iter().map(|&remedy| set.iter().copied().chain([remedy]).collect()).collect()
    }

    fn try_set(&mut self, added: FenceSet) -> SetOutcome {
        self.searches += 1;
        self.search(&FencePlan { left_out: self.own.clone(), added })
    }

    fn search(&mut self, plan: &FencePlan) -> SetOutcome {
        let program = self.question.program.recompile(&self.question.program.setup.with_fences(plan));
        let questions = Questions {
            properties: self.claims.clone(),
            lockout_modes: program.definition.claimed_modes(),
            asks_worst_case: false,
            passages: self.passages,
            max_memory: self.question.max_memory,
            // It only prices the histories, which nobody sees.
            ..Questions::everything(vec![Machine::builtin_dsm()])
        };
        let search = ConfirmedSearch::run(&program, &questions, self.question.watcher);
        self.scope.disputes.extend_from_slice(&search.disputes);
        if let Some(first) = search.witnesses.first() {
            self.lessons.extend(
                search.witnesses.iter().map(|failure| Lesson::of(&program, &self.places, &plan.added, failure)),
            );
            let (Ok(seen) | Err(seen)) = &first.replay.verdict;
            return SetOutcome::Fails(seen.clone());
        }
        if !search.result.is_all_decided() || search.result.limit.is_some() {
            return SetOutcome::Undecided(search.result.limit);
        }
        if let Some(bound) = search.result.passages {
            (self.passages, self.scope.passages) = (Passages::AtMost(bound), Some(bound));
        }
        self.scope.buffer_filled |= search.result.buffer_filled;
        self.scope.stopped_short_of_a_wrap |= search.stopped_short_of_a_wrap();
        SetOutcome::Holds
    }
}

#[cfg(test)]
mod tests;
