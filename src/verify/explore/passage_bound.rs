//! Chooses the bound on passages: none if the states are finitely many, and else one that is quick.

use super::growth::{TooManyValues, culprit};
use super::random_walks::{WalkResult, walk};
use super::search::{Goal, Invariants, StateSpace, search_up_to_variety};
use crate::history::History;
use crate::lang::SourceLine;
use crate::program::Program;
use crate::program::Ranges;
use crate::verify::automaton::value_counts::{LARGEST_RANGE_SEARCHED, ValueCounts};
use crate::verify::automaton::{Automaton, Start};
use crate::verify::limits::{Limit, Progress, Watcher};
use crate::verify::query::Passages;
use crate::verify::reduction::Equivalence;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

/// No key could hold more, as each process needs a few bits.
pub const MOST_PROCESSES: u32 = 512;
const WALK_STEPS: usize = 20_000;
/// A variable with more distinct values than this has too many, unless its range is known to be small.
const USUAL_VARIETY: usize = 5000;
/// A counter that leaks slowly may not reach [`USUAL_VARIETY`] before memory runs out. So a search that has stored this
/// many states, and may never end, asks whether the lock is wrong anyway.
const STATES_BEFORE_LOOKING_BACK: u64 = 300_000;
/// If the lock is wrong, a variable with this many values for each process is taken to grow.
const VARIETY_PER_PROCESS_IF_WRONG: usize = 8;
/// How far to search the whole of a small range, where a bound on passages may serve better.
const STATES_FOR_A_WHOLE_RANGE: u64 = 5_000_000;
/// Each bound that is tried after 1, with the most states that it may have.
const FALLBACKS: [(u64, u64); 3] = [(2, 3_000_000), (3, 400_000), (4, 100_000)];
/// How far to search when a variable has too many values even under a bound.
const STATES_WHEN_ENDLESS: u64 = 1_000_000;
const STATES_FOR_INVARIANTS_BEYOND_THE_BOUND: u64 = 200_000;

pub struct Explored<'a> {
    pub automaton: Automaton<'a>,
    pub space: StateSpace,
    /// Why passages were bounded, or the search was cut short.
    pub excess: Option<TooManyValues>,
}

/// `is_wrong_near_the_start` is called only in a large search that may never end. The error is the line of an invariant that
/// cannot be judged from a renamed state.
pub fn explore<'a>(
    program: &'a Program,
    ranges: &'a Ranges<'a>,
    equivalence: Option<&'a Equivalence>,
    passages: Passages,
    goal: Goal,
    watcher: &dyn Watcher,
    is_wrong_near_the_start: &(dyn Fn() -> bool + Sync),
) -> Result<Explored<'a>, SourceLine> {
    if program.n() > MOST_PROCESSES {
        let automaton = Automaton::new(program, Start::default(), None);
        return Ok(Explored { automaton, space: StateSpace::too_wide(), excess: None });
    }
    let explorer = Explorer {
        program,
        ranges,
        equivalence,
        watcher,
        is_wrong_near_the_start,
        ran_out_of_memory: Cell::new(false),
        sensitive_invariant: Cell::new(None),
    };
    let explored = match passages {
        Passages::Unlimited => explorer.search_in_full(None, goal),
        Passages::AtMost(bound) => explorer.search_with_bound(bound, goal),
        Passages::Automatic => explorer
            .search_unless_growing(None, goal)
            .unwrap_or_else(|excess| explorer.search_with_small_bounds(excess, goal)),
    };
    explorer.sensitive_invariant.get().map_or(Ok(explored), Err)
}

struct Explorer<'a, 'b> {
    program: &'a Program,
    ranges: &'a Ranges<'a>,
    equivalence: Option<&'a Equivalence>,
    watcher: &'b dyn Watcher,
    is_wrong_near_the_start: &'b (dyn Fn() -> bool + Sync),
    /// While searching the whole of a small range. That is slow to find out, so it is not risked twice.
    ran_out_of_memory: Cell<bool>,
    sensitive_invariant: Cell<Option<SourceLine>>,
}

impl<'a> Explorer<'a, '_> {
    fn automaton(&self, bound: Option<u64>) -> Automaton<'a> {
        Automaton::of_everyone(self.program, bound, self.equivalence)
    }

    /// `None` if some variable takes more than `max_variety` values.
    fn search_up_to(&self, automaton: &mut Automaton, goal: Goal, max_variety: usize) -> Option<StateSpace> {
        self.search_watched(automaton, goal, max_variety, self.watcher)
    }

    fn search_watched(
        &self,
        automaton: &mut Automaton,
        goal: Goal,
        max_variety: usize,
        watcher: &dyn Watcher,
    ) -> Option<StateSpace> {
        let space = search_up_to_variety(automaton, goal, max_variety, watcher)?;
        self.sensitive_invariant.set(self.sensitive_invariant.get().or(space.sensitive_invariant));
        Some(space)
    }

    fn search(&self, automaton: &mut Automaton, goal: Goal) -> StateSpace {
        self.search_up_to(automaton, goal, usize::MAX).expect("no variety is too much")
    }

    /// As many stored states as take the time of `plain` ones. Each interchangeable process is followed through each.
    fn as_slow_as(&self, plain: u64) -> u64 {
        let interchangeable =
            self.equivalence.map_or(0, |equivalence| equivalence.symmetry.interchangeable_processes().len());
        plain / (interchangeable.max(2) - 1) as u64
    }

    /// A variable with more values than this has too many. One that wraps or counts passages may need more than most.
    fn max_variety(&self, bound: Option<u64>) -> usize {
        let moduli = self.program.shared_variables().iter().filter_map(|variable| variable.modulus);
        let by_wrapping =
            moduli.filter(|&modulus| modulus.cast_unsigned() <= LARGEST_RANGE_SEARCHED).max().unwrap_or(0) as usize;
        let by_counting = bound.unwrap_or(0).saturating_mul(self.program.n().into()).min(1 << 24) as usize;
        USUAL_VARIETY.max(2 * by_wrapping).max(8 * by_counting)
    }

    /// A search that gives up if a variable has too many values. If the first such variable has a small
    /// range, the search is tried again, with every variable of a small range free to take all its values.
    fn search_unless_growing(&self, bound: Option<u64>, goal: Goal) -> Result<Explored<'a>, TooManyValues> {
        let mut automaton = self.automaton(bound);
        let excess = match self.search_within_variety(&mut automaton, goal) {
            Ok(space) => return Ok(Explored { automaton, space, excess: None }),
            Err(excess) if excess.variable.has_small_range(self.ranges) => excess,
            Err(excess) => return Err(excess),
        };

        automaton.value_counts = ValueCounts::new(self.program, Some(self.ranges));
        let max_states = goal.max_states.min(self.states_for_a_whole_range(bound, goal));
        let space = self.search_within_variety(&mut automaton, Goal { max_states, ..goal })?;
        if space.limit == Some(Limit::Memory) {
            self.ran_out_of_memory.set(true);
        }
        let has_too_many = space.limit.is_some_and(|limit| !limit.is_alarm());
        if has_too_many { Err(excess) } else { Ok(Explored { automaton, space, excess: None }) }
    }

    /// A search for mutual exclusion alone is cheap. It may use all the memory, if it can be expected to end.
    fn states_for_a_whole_range(&self, bound: Option<u64>, goal: Goal) -> u64 {
        let should_end = bound.is_some() || self.ranges.are_all_finite();
        if should_end && !goal.keeps_states && !self.ran_out_of_memory.get() {
            u64::MAX
        } else {
            self.as_slow_as(STATES_FOR_A_WHOLE_RANGE)
        }
    }

    fn search_within_variety(&self, automaton: &mut Automaton, goal: Goal) -> Result<StateSpace, TooManyValues> {
        let bound = automaton.passage_bound();
        let values = self.max_variety(bound);
        let space = match walk(automaton, WALK_STEPS, values) {
            WalkResult::Growth => Err(values),
            // The search will stop at it, even if that takes more passages than any fallback has.
            WalkResult::Fault => Ok(self.search(automaton, goal)),
            WalkResult::TwoInCs if goal.stops_at_two_in_cs => Ok(self.search(automaton, goal)),
            WalkResult::TwoInCs | WalkResult::Nothing => self.search_unless_leaking(automaton, goal, values),
        };
        space.map_err(|values| TooManyValues {
            variable: culprit(automaton, self.ranges),
            values,
            despite_bound: bound.is_some(),
        })
    }

    /// Gives up at `max_variety` values of one variable, or much sooner if the lock is wrong anyway and its states may
    /// never end. The error is the number of values that was exceeded.
    fn search_unless_leaking(
        &self,
        automaton: &mut Automaton,
        goal: Goal,
        max_variety: usize,
    ) -> Result<StateSpace, usize> {
        if automaton.passage_bound().is_some() || !goal.keeps_states || self.ranges.are_all_finite() {
            return self.search_up_to(automaton, goal, max_variety).ok_or(max_variety);
        }
        let is_wrong = self.is_wrong_near_the_start;
        let watcher = StopIfWrong { watcher: self.watcher, is_wrong, has_stopped: AtomicBool::new(false) };
        let space = self.search_watched(automaton, goal, max_variety, &watcher).ok_or(max_variety)?;
        if space.limit != Some(Limit::States) || !watcher.has_stopped.into_inner() {
            return Ok(space);
        }
        drop(space);
        let variety = max_variety.min(VARIETY_PER_PROCESS_IF_WRONG * self.program.n() as usize);
        if automaton.variety() > variety {
            return Err(variety);
        }
        // No variable has many values yet, so the states may well come to an end.
        self.search_up_to(automaton, goal, variety).ok_or(variety)
    }

    /// However many values a variable takes.
    fn search_in_full(&self, bound: Option<u64>, goal: Goal) -> Explored<'a> {
        let mut automaton = self.automaton(bound);
        let space = self.search(&mut automaton, goal);
        Explored { automaton, space, excess: None }
    }

    /// If a variable has too many values even so, the search is cut short.
    fn search_with_bound(&self, bound: u64, goal: Goal) -> Explored<'a> {
        self.search_unless_growing(Some(bound), goal).unwrap_or_else(|excess| {
            let explored =
                self.search_in_full(Some(bound), Goal { max_states: goal.max_states.min(STATES_WHEN_ENDLESS), ..goal });
            Explored { excess: explored.space.limit.is_some().then_some(excess), ..explored }
        })
    }

    /// With one passage each, and then with more for as long as that is quick.
    fn search_with_small_bounds(&self, excess: TooManyValues, goal: Goal) -> Explored<'a> {
        let mut best = self.search_with_bound(1, goal);
        for (bound, max_states) in FALLBACKS {
            let (space, max_states) = (&best.space, self.as_slow_as(max_states).min(goal.max_states));
            let settled = space.shows_breakage(goal);
            if settled || space.limit.is_some() || space.state_count > max_states {
                break;
            }
            let max_memory = goal.max_memory.saturating_sub(size_of_val(&space.states[..]) as u64);
            let deeper = self.search_with_bound(bound, Goal { max_states, max_memory, ..goal });
            if deeper.space.limit.is_some() && deeper.space.fault.is_none() {
                best.space.two_in_cs = best.space.two_in_cs.or(deeper.space.two_in_cs);
                best.space.broken_invariant = best.space.broken_invariant.or(deeper.space.broken_invariant);
                break;
            }
            best = deeper;
        }
        if let Some(history) = self.invariant_broken_beyond_the_bound(goal) {
            best.space.broken_invariant = Some(history);
        }
        Explored { excess: best.excess.or(Some(excess)), ..best }
    }

    /// An invariant about the variable that grows is just the kind to fail after more passages than a small
    /// bound allows. So the first states of the unbounded search are checked too.
    fn invariant_broken_beyond_the_bound(&self, goal: Goal) -> Option<History> {
        if goal.invariants == Invariants::Ignored {
            return None;
        }
        let goal = Goal {
            invariants: Invariants::TheOnlyQuestion,
            stops_at_two_in_cs: false,
            keeps_states: true,
            max_states: STATES_FOR_INVARIANTS_BEYOND_THE_BOUND,
            max_memory: goal.max_memory / 2,
            ..goal
        };
        self.search_in_full(None, goal).space.broken_invariant
    }
}

/// Ends a search that has passed [`STATES_BEFORE_LOOKING_BACK`] if the lock is wrong. A correct lock's search goes on.
struct StopIfWrong<'a> {
    watcher: &'a dyn Watcher,
    is_wrong: &'a (dyn Fn() -> bool + Sync),
    has_stopped: AtomicBool,
}

impl Watcher for StopIfWrong<'_> {
    fn hear(&self, progress: Progress) {
        self.watcher.hear(progress);
        if matches!(progress, Progress::Searching { states, .. } if states > STATES_BEFORE_LOOKING_BACK) {
            self.has_stopped.store((self.is_wrong)(), Ordering::Relaxed);
        }
    }

    fn alarm(&self) -> Option<Limit> {
        self.watcher.alarm().or(self.has_stopped.load(Ordering::Relaxed).then_some(Limit::States))
    }
}
