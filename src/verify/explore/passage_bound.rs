//! Runs the search with a suitable bound on passages: none if the states are finitely many, and otherwise a small one.

use super::growing_variables::{TooManyValues, growing_variable};
use super::random_walks::{WalkResult, walk};
use super::search::{Goal, Invariants, StateSpace, search_with_max_values};
use crate::history::History;
use crate::lang::SourceLine;
use crate::program::{Program, Ranges};
use crate::verify::automaton::value_counts::{LARGEST_RANGE_SEARCHED, ValueCounts};
use crate::verify::automaton::{Automaton, Start};
use crate::verify::limits::{Limit, Progress, Watcher};
use crate::verify::query::Passages;
use crate::verify::reduction::Equivalence;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

/// The most processes that a search accepts. Each needs a few bits, so the widest key could not hold more.
pub const MOST_PROCESSES: u32 = 512;
const WALK_STEPS: usize = 20_000;
/// A variable with more distinct values than this is taken to grow, unless its range is known to be small.
const USUAL_MAX_VALUES: usize = 5000;
/// A search that may never end checks whether the lock is wrong anyway once it has stored this many states. A counter
/// that grows slowly might otherwise fill the memory before it reaches [`USUAL_MAX_VALUES`].
const STATES_BEFORE_CHECKING_IF_WRONG: u64 = 300_000;
/// A variable with this many distinct values per process is taken to grow for ever, if the lock is known to be wrong.
const VALUES_PER_PROCESS_IF_WRONG: usize = 8;
/// The most states to spend on covering a variable's whole finite range, before falling back to a bound on passages.
const STATES_FOR_A_WHOLE_RANGE: u64 = 5_000_000;
/// The bounds on passages that are tried after the bound 1, each with the most states that its search may store.
const FALLBACKS: [(u64, u64); 3] = [(2, 3_000_000), (3, 400_000), (4, 100_000)];
/// The most states to store when a variable has too many values even under a bound on passages.
const STATES_WHEN_ENDLESS: u64 = 1_000_000;
const STATES_FOR_INVARIANTS_BEYOND_THE_BOUND: u64 = 200_000;

pub struct Explored<'a> {
    pub automaton: Automaton<'a>,
    pub space: StateSpace,
    /// The variable that caused the passages to be bounded, or the search to be cut short.
    pub excess: Option<TooManyValues>,
}

/// Searches the states of `program`. `is_wrong_near_the_start` is called only in a large search that may never end. The
/// error is the source line of an invariant that cannot be judged from a renamed state.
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
        let automaton = Automaton::new(program, Start::default(), None, None);
        return Ok(Explored { automaton, space: StateSpace::too_wide(), excess: None });
    }
    let explorer = Explorer {
        program,
        ranges,
        equivalence,
        watcher,
        is_wrong_near_the_start,
        ran_out_of_memory: Cell::new(false),
        order_dependent_invariant: Cell::new(None),
    };
    let explored = match passages {
        Passages::Unlimited => explorer.search_in_full(None, goal),
        Passages::AtMost(bound) => explorer.search_with_bound(bound, goal),
        Passages::Automatic => explorer
            .search_unless_growing(None, goal)
            .unwrap_or_else(|excess| explorer.search_with_small_bounds(excess, goal)),
    };
    explorer.order_dependent_invariant.get().map_or(Ok(explored), Err)
}

struct Explorer<'a, 'b> {
    program: &'a Program,
    ranges: &'a Ranges<'a>,
    equivalence: Option<&'a Equivalence>,
    watcher: &'b dyn Watcher,
    is_wrong_near_the_start: &'b (dyn Fn() -> bool + Sync),
    /// Whether a search of a whole finite range has run out of memory. That takes long, so it is not risked twice.
    ran_out_of_memory: Cell<bool>,
    order_dependent_invariant: Cell<Option<SourceLine>>,
}

impl<'a> Explorer<'a, '_> {
    fn automaton(&self, bound: Option<u64>) -> Automaton<'a> {
        Automaton::new(self.program, Start::initial(self.program), bound, self.equivalence)
    }

    /// Runs one search. The error is `max_values`, if some variable takes more distinct values than that.
    fn search_up_to(
        &self,
        automaton: &mut Automaton,
        goal: Goal,
        max_values: usize,
        watcher: &dyn Watcher,
    ) -> Result<StateSpace, usize> {
        let space = search_with_max_values(automaton, goal, max_values, watcher).ok_or(max_values)?;
        self.order_dependent_invariant.set(self.order_dependent_invariant.get().or(space.order_dependent_invariant));
        Ok(space)
    }

    fn search(&self, automaton: &mut Automaton, goal: Goal) -> StateSpace {
        self.search_up_to(automaton, goal, usize::MAX, self.watcher).expect("the number of values has no limit")
    }

    /// Returns the number of stored states that take as long as `plain` states do without symmetry. The analyses follow
    /// each interchangeable process through each stored state.
    fn scaled_for_symmetry(&self, plain: u64) -> u64 {
        let interchangeable =
            self.equivalence.map_or(0, |equivalence| equivalence.symmetry.interchangeable_processes().len());
        plain / (interchangeable.max(2) - 1) as u64
    }

    /// Returns the most distinct values that a variable may take. One that wraps or counts passages may need many.
    fn max_values(&self, bound: Option<u64>) -> usize {
        let moduli = self.program.shared_variables().iter().filter_map(|variable| variable.modulus);
        let by_wrapping =
            moduli.filter(|&modulus| modulus.cast_unsigned() <= LARGEST_RANGE_SEARCHED).max().unwrap_or(0) as usize;
        let by_counting = bound.unwrap_or(0).saturating_mul(self.program.n().into()).min(1 << 24) as usize;
        USUAL_MAX_VALUES.max(2 * by_wrapping).max(8 * by_counting)
    }

    /// Searches, but gives up if a variable takes too many values. If the first such variable has a small range, the
    /// search is tried again with no limit on the values of any variable that has a small range.
    fn search_unless_growing(&self, bound: Option<u64>, goal: Goal) -> Result<Explored<'a>, TooManyValues> {
        let mut automaton = self.automaton(bound);
        let excess = match self.walk_and_search(&mut automaton, goal) {
            Ok(space) => return Ok(Explored { automaton, space, excess: None }),
            Err(excess) if excess.variable.has_small_range(self.ranges) => excess,
            Err(excess) => return Err(excess),
        };

        automaton.value_counts = ValueCounts::new(self.program, Some(self.ranges));
        let max_states = goal.max_states.min(self.states_for_a_whole_range(bound, goal));
        let space = self.walk_and_search(&mut automaton, Goal { max_states, ..goal })?;
        if space.limit == Some(Limit::Memory) {
            self.ran_out_of_memory.set(true);
        }
        let has_too_many = space.limit.is_some_and(|limit| !limit.is_alarm());
        if has_too_many { Err(excess) } else { Ok(Explored { automaton, space, excess: None }) }
    }

    /// A search that builds no graph is cheap, so it may use all the memory if it can be expected to end.
    fn states_for_a_whole_range(&self, bound: Option<u64>, goal: Goal) -> u64 {
        let should_end = bound.is_some() || self.ranges.are_all_finite();
        if should_end && !goal.keeps_states && !self.ran_out_of_memory.get() {
            u64::MAX
        } else {
            self.scaled_for_symmetry(STATES_FOR_A_WHOLE_RANGE)
        }
    }

    fn walk_and_search(&self, automaton: &mut Automaton, goal: Goal) -> Result<StateSpace, TooManyValues> {
        let bound = automaton.passage_bound();
        let values = self.max_values(bound);
        let space = match walk(automaton, WALK_STEPS, values) {
            WalkResult::Growth => Err(values),
            // The search will stop at the fault, even if reaching it takes more passages than any fallback allows.
            WalkResult::Fault => Ok(self.search(automaton, goal)),
            WalkResult::TwoInCs if goal.stops_at_two_in_cs => Ok(self.search(automaton, goal)),
            WalkResult::TwoInCs | WalkResult::Nothing => self.search_unless_wrong_and_growing(automaton, goal, values),
        };
        space.map_err(|values| TooManyValues {
            variable: growing_variable(automaton, self.ranges),
            values,
            despite_bound: bound.is_some(),
        })
    }

    /// Searches until a variable exceeds `max_values`, or a much lower limit if the lock is wrong anyway and may have
    /// infinitely many states. The error is the limit that was exceeded.
    fn search_unless_wrong_and_growing(
        &self,
        automaton: &mut Automaton,
        goal: Goal,
        max_values: usize,
    ) -> Result<StateSpace, usize> {
        if automaton.passage_bound().is_some() || !goal.keeps_states || self.ranges.are_all_finite() {
            return self.search_up_to(automaton, goal, max_values, self.watcher);
        }
        let is_wrong = self.is_wrong_near_the_start;
        let watcher = StopIfWrong { watcher: self.watcher, is_wrong, has_stopped: AtomicBool::new(false) };
        let space = self.search_up_to(automaton, goal, max_values, &watcher)?;
        if space.limit != Some(Limit::States) || !watcher.has_stopped.into_inner() {
            return Ok(space);
        }
        drop(space);
        let lower_limit = max_values.min(VALUES_PER_PROCESS_IF_WRONG * self.program.n() as usize);
        if automaton.most_values() > lower_limit {
            return Err(lower_limit);
        }
        // No variable has many values yet, so the states may well be finitely many.
        self.search_up_to(automaton, goal, lower_limit, self.watcher)
    }

    /// Searches with no limit on the number of values that a variable takes.
    fn search_in_full(&self, bound: Option<u64>, goal: Goal) -> Explored<'a> {
        let mut automaton = self.automaton(bound);
        let space = self.search(&mut automaton, goal);
        Explored { automaton, space, excess: None }
    }

    /// Searches under a bound on passages. If a variable takes too many values even so, the search is cut short.
    fn search_with_bound(&self, bound: u64, goal: Goal) -> Explored<'a> {
        self.search_unless_growing(Some(bound), goal).unwrap_or_else(|excess| {
            let explored =
                self.search_in_full(Some(bound), Goal { max_states: goal.max_states.min(STATES_WHEN_ENDLESS), ..goal });
            Explored { excess: explored.space.limit.is_some().then_some(excess), ..explored }
        })
    }

    /// Searches with one passage for each process, and then with more passages for as long as the search stays quick.
    fn search_with_small_bounds(&self, excess: TooManyValues, goal: Goal) -> Explored<'a> {
        let mut best = self.search_with_bound(1, goal);
        for (bound, max_states) in FALLBACKS {
            let (space, max_states) = (&best.space, self.scaled_for_symmetry(max_states).min(goal.max_states));
            let settled = space.ended_at_violation(goal);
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

    /// Checks the invariants in the first states of the unbounded search. An invariant about the growing variable is
    /// likely to fail only after more passages than a small bound allows.
    fn invariant_broken_beyond_the_bound(&self, goal: Goal) -> Option<History> {
        if goal.invariants == Invariants::Ignored {
            return None;
        }
        let goal = Goal {
            invariants: Invariants::OnlyTopic,
            stops_at_two_in_cs: false,
            keeps_states: true,
            max_states: STATES_FOR_INVARIANTS_BEYOND_THE_BOUND,
            max_memory: goal.max_memory / 2,
            ..goal
        };
        self.search_in_full(None, goal).space.broken_invariant
    }
}

/// A watcher that stops a search after [`STATES_BEFORE_CHECKING_IF_WRONG`] states, but only if the lock is wrong.
struct StopIfWrong<'a> {
    watcher: &'a dyn Watcher,
    is_wrong: &'a (dyn Fn() -> bool + Sync),
    has_stopped: AtomicBool,
}

impl Watcher for StopIfWrong<'_> {
    fn hear(&self, progress: Progress) {
        self.watcher.hear(progress);
        if matches!(progress, Progress::Searching { states, .. } if states > STATES_BEFORE_CHECKING_IF_WRONG) {
            self.has_stopped.store((self.is_wrong)(), Ordering::Relaxed);
        }
    }

    fn alarm(&self) -> Option<Limit> {
        self.watcher.alarm().or(self.has_stopped.load(Ordering::Relaxed).then_some(Limit::States))
    }
}
