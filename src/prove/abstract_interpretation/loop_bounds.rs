//! Bounds the number of iterations in which a loop pays.
//!
//! A `for` or a quantifier is bounded by its range. Any other loop needs a ranking variable. Each paying iteration must
//! move that variable in the same direction, by a step or by a factor, and no iteration may move it back. Each paying
//! iteration then starts at a different value, so limits on the variable limit the number of such iterations.

use super::interpreter::{Interpreter, LoopLimit, Path};
use super::loop_nesting::Loop;
use super::loops::AnyIteration;
use super::state::State;
use crate::lang::code::{Comparison, Pc, Register};
use crate::lang::symbolic::Counter;
use crate::lang::{BinaryOp, Direction};
use crate::prove::algebra::{Algebra, Facts, Integer, Interval, SizeRange, Term, ValueSet};

/// A loop is long if it may have more iterations than this at N = 2. The real cost of a long loop has room to grow with
/// N before it reaches the limit.
const MOST_ITERATIONS_OF_A_SHORT_LOOP: Integer = 8;

/// Upper bounds on the paying iterations of a loop. Each is a term in N alone.
pub struct LoopBound {
    /// The most paying iterations that return to the head of the loop.
    pub before_last: Term,
    /// The most paying iterations that can precede another iteration that pays, whether or not that one finishes.
    pub before_unfinished: Term,
    /// The most paying iterations in all. The explanation shows this number.
    pub in_all: Term,
    /// Whether the bound comes from the range of a variable, and not from numbers in the text.
    is_from_a_range: bool,
}

impl LoopBound {
    /// Classifies the bound of the loop whose first instruction is `head`.
    pub fn limit(&self, head: Pc) -> LoopLimit {
        let iterations = Algebra::new(SizeRange::ALL).value_at(&self.in_all, 2);
        if iterations.is_some_and(|iterations| iterations <= MOST_ITERATIONS_OF_A_SHORT_LOOP) {
            LoopLimit::Short
        } else if self.is_from_a_range {
            LoopLimit::RangeOfVariable(head)
        } else {
            LoopLimit::Long
        }
    }
}

/// The least progress that each paying iteration makes on the ranking variable.
#[derive(Clone, Copy)]
enum Progress {
    Rises(Integer),
    Falls(Integer),
    /// The variable at least doubles. This is progress only if the variable starts at 1 or more.
    Doubles,
    /// The sum of the variable and this number is halved. For a move to the parent in a heap, `(v - 1) / 2`, the number
    /// is 1.
    Halves(Integer),
}

impl Interpreter<'_> {
    /// Returns an unknown for the index in an arbitrary iteration of a loop that is entered in the state `entry`.
    pub fn any_index(&mut self, counter: &Counter, entry: &State) -> Term {
        let [least, greatest] = self.ends(counter, entry).map(|end| self.hull(&entry.facts, &end));
        self.domain.unknown(Interval::new(least.low, greatest.high).into())
    }

    /// Returns the least and the greatest value of the loop's index.
    fn ends(&mut self, counter: &Counter, entry: &State) -> [Term; 2] {
        let (first, last) = (self.read(entry, counter.index.into()), self.read(entry, counter.last));
        if counter.direction == Direction::Up { [first, last] } else { [last, first] }
    }

    fn hull(&self, facts: &Facts, term: &Term) -> Interval {
        self.domain.algebra.hull(&self.domain.range(facts, term)).unwrap_or_else(Interval::any)
    }

    /// Bounds the paying iterations of a loop that is entered in the state `entry`. Returns `None` if that fails.
    pub fn bound_loop(&mut self, body: &Loop, entry: &State, iteration: &AnyIteration) -> Option<LoopBound> {
        let by_range = body.counter.and_then(|counter| self.bound_by_range(&counter, entry));
        by_range
            .or_else(|| body.variables.iter().find_map(|&variable| self.bound_by_progress(variable, entry, iteration)))
    }

    fn bound_by_range(&mut self, counter: &Counter, entry: &State) -> Option<LoopBound> {
        let [least, greatest] = self.ends(counter, entry);
        let length = self.domain.ceiling(&entry.facts, &(&greatest - &least).plus(1));
        let in_all = Some(self.domain.algebra.at_least_zero(&length)).filter(Term::is_definite)?;
        let is_from_a_range = !(&greatest - &least).is_fixed();
        Some(LoopBound { before_last: in_all.plus(-1), before_unfinished: in_all.plus(-1), in_all, is_from_a_range })
    }

    /// Tries to bound the loop with `variable` as the ranking variable.
    fn bound_by_progress(&mut self, variable: Register, entry: &State, iteration: &AnyIteration) -> Option<LoopBound> {
        let (first, current) = (entry.registers.get(&variable)?, iteration.start.registers.get(&variable)?);
        let is_from_a_range = !first.is_fixed()
            || iteration.repeats.iter().any(|path| path.state.facts.compare_with_another_unknown(current));
        let first = self.hull(&entry.facts, first);
        let paying = iteration.repeats.iter().filter(|path| !path.cost.is_free()).map(|path| path.state.facts.clone());
        let when_repeating = paying.reduce(|common, facts| common.in_common(&facts, &self.domain.algebra))?;

        let reachable =
            self.range_before_exit_value(variable, iteration, &first, &self.domain.range(&when_repeating, current));
        let within = |interpreter: &Self, facts: &Facts| {
            let algebra = &interpreter.domain.algebra;
            let possible = algebra.intersection(&interpreter.domain.range(facts, current), &reachable.clone().into());
            algebra.hull(&possible).unwrap_or_else(Interval::any)
        };

        let candidates = self.kinds_of_progress(variable, current, iteration);
        candidates.into_iter().find_map(|progress| {
            let repeating = self.iterations_up_to(progress, &first, &within(self, &when_repeating))?;
            let is_natural = self.domain.is_sure(&entry.facts, &repeating, Comparison::AT_LEAST, &Term::number(0));
            let before_last = if is_natural { repeating } else { self.domain.algebra.at_least_zero(&repeating) };

            // The iteration that leaves the loop may pay too. It does not in a `while`, whose test comes first, but
            // does in a `repeat`. The facts that hold at every payment tell these cases apart.
            let when_paying = iteration.outcome.findings.when_paying.as_ref()?;
            let paying = self.iterations_up_to(progress, &first, &within(self, when_paying));
            let in_all = paying.filter(|paying| self.domain.algebra.is_at_most(paying, &before_last.plus(1)));
            let in_all = in_all.unwrap_or_else(|| before_last.plus(1));
            Some(LoopBound { before_last, before_unfinished: in_all.plus(-1), in_all, is_from_a_range })
        })
    }

    /// Returns the values that `variable` can reach, if it starts in `first` and paying iterations repeat only while it
    /// is in `repeating`. This bounds a loop such as `while k != N`: a variable that moves by 1 cannot skip a value at
    /// which the loop ends, and one that is halved cannot skip 1.
    fn range_before_exit_value(
        &self,
        variable: Register,
        iteration: &AnyIteration,
        first: &Interval,
        repeating: &ValueSet,
    ) -> Interval {
        let (algebra, current) = (&self.domain.algebra, &iteration.start.registers[&variable]);
        let always_becomes = |next: Term| {
            let expected = |path: &Path| if path.cost.is_free() { current } else { &next };
            iteration.repeats.iter().all(|path| path.state.registers.get(&variable) == Some(expected(path)))
        };
        let is_gap = |value: &Term| !algebra.may_overlap(repeating, &ValueSet::only(value.clone()));
        let intervals = repeating.intervals().iter();

        let (mut low, mut high) = (None, None);
        if always_becomes(current.plus(1)) {
            let mut ends = intervals.map(|interval| interval.high.plus(1));
            high = ends.find(|gap| algebra.is_at_most(&first.high, gap) && is_gap(gap));
        } else if always_becomes(current.plus(-1)) {
            let mut ends = intervals.map(|interval| interval.low.plus(-1));
            low = ends.find(|gap| algebra.is_at_most(gap, &first.low) && is_gap(gap));
        } else if always_becomes(algebra.apply(BinaryOp::Divide, current, &Term::number(2))) {
            low = Some(Term::number(1)).filter(|gap| algebra.is_at_most(gap, &first.low) && is_gap(gap));
        }
        Interval::new(low.unwrap_or_else(Term::indefinite), high.unwrap_or_else(Term::indefinite))
    }

    /// Lists the kinds of progress that every paying iteration makes on `variable`, the fastest first. `current` is the
    /// value of the variable at the start of the iteration.
    fn kinds_of_progress(&self, variable: Register, current: &Term, iteration: &AnyIteration) -> Vec<Progress> {
        // A free iteration must either make the same progress or leave the variable unchanged.
        let is_made = |makes_it: &dyn Fn(&Facts, &Term) -> bool| {
            iteration.repeats.iter().all(|path| {
                let Some(next) = path.state.registers.get(&variable) else { return false };
                makes_it(&path.state.facts, next) || (path.cost.is_free() && next == current)
            })
        };
        let doubles =
            |facts: &Facts, next: &Term| self.domain.is_sure(facts, next, Comparison::AT_LEAST, &current.times(2));
        let halves = |offset: Integer, next: &Term| match next.as_operation(BinaryOp::Divide) {
            Some([dividend, divisor]) if *dividend == current.plus(-offset) => {
                divisor.as_number() == Some(2) || (offset == 0 && self.domain.algebra.is_at_least(divisor, 2))
            }
            _ => false,
        };

        let mut kinds = Vec::new();
        if is_made(&doubles) {
            kinds.push(Progress::Doubles);
        }
        kinds.extend([0, 1, -1].into_iter().find(|&by| is_made(&|_, next| halves(by, next))).map(Progress::Halves));
        kinds.extend(self.least_step(variable, current, 1, &iteration.repeats).map(Progress::Rises));
        kinds.extend(self.least_step(variable, current, -1, &iteration.repeats).map(Progress::Falls));
        kinds
    }

    /// Returns the least amount by which a paying iteration moves `variable` in the direction of `sign`. Returns `None`
    /// if a paying iteration may fail to move it, or if any iteration may move it back.
    fn least_step(&self, variable: Register, current: &Term, sign: Integer, repeats: &[Path]) -> Option<Integer> {
        let mut least = Integer::MAX;
        for Path { state, cost } in repeats {
            let step = self.hull(&state.facts, &(state.registers.get(&variable)? - current).times(sign)).low;
            if !self.domain.algebra.is_at_least(&step, (!cost.is_free()).into()) {
                return None;
            }
            if !cost.is_free() {
                least = least.min(step.as_number().unwrap_or(1));
            }
        }
        Some(least)
    }

    /// Bounds the number of iterations that start with the variable in `allowed`, given that it is first in `first` and
    /// that each iteration makes `progress`.
    fn iterations_up_to(&mut self, progress: Progress, first: &Interval, allowed: &Interval) -> Option<Term> {
        let iterations = match progress {
            Progress::Rises(step) => self.steps_between(&first.low, &allowed.high, step),
            Progress::Falls(step) => self.steps_between(&allowed.low, &first.high, step),
            Progress::Doubles => self.doublings_between(&first.low, &allowed.high)?,
            Progress::Halves(offset) => self.doublings_between(&allowed.low.plus(offset), &first.high.plus(offset))?,
        };
        iterations.is_definite().then_some(iterations)
    }

    /// Bounds the length of a sequence from `low` to `high` in which each value is `step` above the previous one.
    fn steps_between(&mut self, low: &Term, high: &Term, step: Integer) -> Term {
        let distance = self.domain.ceiling(&Facts::default(), &(high - low));
        self.domain.algebra.apply(BinaryOp::Divide, &distance.plus(step), &Term::number(step))
    }

    /// Bounds the length of a sequence from `low` to `high` in which each value is twice the previous one. Returns
    /// `None` unless `low` is at least 1.
    fn doublings_between(&mut self, low: &Term, high: &Term) -> Option<Term> {
        let high = self.domain.ceiling(&Facts::default(), high);
        let algebra = &self.domain.algebra;
        if !algebra.is_at_least(low, 1) {
            return None;
        }
        let low = Term::number(low.as_number().unwrap_or(1));

        // If the loop climbs a tree with N leaves, give the bound in its familiar form, `log2_ceil(N)`.
        let height = algebra.log2_ceil(&algebra.n());
        let is_a_climb = !algebra.is_less(&high.times(2), &(&low * &algebra.n()))
            && high.growth() == algebra.n().growth()
            && algebra.is_less(&high, &algebra.apply(BinaryOp::ShiftLeft, &low, &height));
        Some(if is_a_climb { height } else { algebra.log2_ceil(&algebra.apply(BinaryOp::Divide, &high, &low).plus(1)) })
    }
}
