//! Bounds the rounds of a loop that pays.
//!
//! A `for` or a quantifier has its range. Any other loop needs a variable that each paying round moves the same
//! way, by a step or by a factor, that no round moves back, and that has a limit in the rounds that pay.

use super::loops::AnyRound;
use super::{LoopLimit, Path, Walker};
use crate::lang::code::{Comparison, Pc, Register};
use crate::lang::symbolic::Counter;
use crate::lang::{BinaryOp, Direction};
use crate::prove::algebra::{Algebra, Integer, Interval, Sizes, Term, ValueSet};
use crate::prove::nesting::Loop;
use crate::prove::state::State;
use crate::prove::values::Facts;

/// A loop with more rounds than this at N = 2 has room for a cost that grows with N before it reaches its limit.
const MOST_ROUNDS_OF_A_SHORT_LOOP: Integer = 8;

/// How many rounds of a loop can pay. Each count is a term in N alone.
pub struct RoundCount {
    /// The most paying rounds that come back to the head.
    pub before_last: Term,
    /// The most of those before a round that pays anything at all.
    pub before_unfinished: Term,
    /// The most rounds that pay, for a reader.
    pub in_all: Term,
    /// Whether the count comes from the range of a variable, and not from numbers in the text.
    is_from_a_range: bool,
}

impl RoundCount {
    /// `head` is the first instruction of the loop.
    pub fn limit(&self, head: Pc) -> LoopLimit {
        let rounds = Algebra::new(Sizes::ALL).value_at(&self.in_all, 2);
        if rounds.is_some_and(|rounds| rounds <= MOST_ROUNDS_OF_A_SHORT_LOOP) {
            LoopLimit::Short
        } else if self.is_from_a_range {
            LoopLimit::RangeOfVariable(head)
        } else {
            LoopLimit::Long
        }
    }
}

/// What each paying round does to a variable, at the least.
#[derive(Clone, Copy)]
enum Progress {
    Rises(Integer),
    Falls(Integer),
    /// It is at least 1.
    Doubles,
    /// The variable plus this number is halved. For the parent in a heap, `(v - 1) / 2`, the number is 1.
    Halves(Integer),
}

impl Walker<'_> {
    /// An unknown for the index in any round of a loop that is entered in the state `entry`.
    pub(super) fn any_index(&mut self, counter: &Counter, entry: &State) -> Term {
        let [least, greatest] = self.ends(counter, entry).map(|end| self.hull(&entry.facts, &end));
        self.values.unknown(Interval::new(least.low, greatest.high).into())
    }

    /// The least and the greatest value of the index.
    fn ends(&mut self, counter: &Counter, entry: &State) -> [Term; 2] {
        let (first, last) = (self.read(entry, counter.index.into()), self.read(entry, counter.last));
        if counter.direction == Direction::Up { [first, last] } else { [last, first] }
    }

    fn hull(&self, facts: &Facts, term: &Term) -> Interval {
        self.values.algebra.hull(&self.values.range(facts, term)).unwrap_or_else(Interval::any)
    }

    /// `None` if no bound is found.
    pub(super) fn count_rounds(&mut self, body: &Loop, entry: &State, round: &AnyRound) -> Option<RoundCount> {
        let by_range = body.counter.and_then(|counter| self.count_by_range(&counter, entry));
        by_range.or_else(|| body.variables.iter().find_map(|&variable| self.count_by_progress(variable, entry, round)))
    }

    fn count_by_range(&mut self, counter: &Counter, entry: &State) -> Option<RoundCount> {
        let [least, greatest] = self.ends(counter, entry);
        let length = self.values.ceiling(&entry.facts, &(&greatest - &least).plus(1));
        let in_all = Some(self.at_least_zero(&length)).filter(Term::is_definite)?;
        let is_from_a_range = !(&greatest - &least).is_fixed();
        Some(RoundCount { before_last: in_all.plus(-1), before_unfinished: in_all.plus(-1), in_all, is_from_a_range })
    }

    fn at_least_zero(&self, term: &Term) -> Term {
        self.values.algebra.apply(BinaryOp::Max, term, &Term::number(0))
    }

    fn count_by_progress(&mut self, variable: Register, entry: &State, round: &AnyRound) -> Option<RoundCount> {
        let (first, current) = (entry.registers.get(&variable)?, round.start.registers.get(&variable)?);
        let is_from_a_range = !first.is_fixed()
            || round.repeats.iter().any(|path| path.state.facts.compare_with_another_unknown(current));
        let first = self.hull(&entry.facts, first);
        let paying = round.repeats.iter().filter(|path| !path.tally.is_free()).map(|path| path.state.facts.clone());
        let when_repeating = paying.reduce(|common, facts| common.in_common(&facts, &self.values.algebra))?;

        let reachable = self.short_of_a_gap(variable, round, &first, &self.values.range(&when_repeating, current));
        let within = |walker: &Self, facts: &Facts| {
            let algebra = &walker.values.algebra;
            let values = algebra.intersection(&walker.values.range(facts, current), &reachable.clone().into());
            algebra.hull(&values).unwrap_or_else(Interval::any)
        };

        let candidates = self.kinds_of_progress(variable, current, round);
        candidates.into_iter().find_map(|progress| {
            let repeating = self.rounds_up_to(progress, &first, &within(self, &when_repeating))?;
            let is_natural = self.values.is_sure(&entry.facts, &repeating, Comparison::AT_LEAST, &Term::number(0));
            let before_last = if is_natural { repeating } else { self.at_least_zero(&repeating) };

            // The test of a `while` comes first, so the last round is free. That of a `repeat` comes last.
            let when_paying = round.outcome.findings.when_paying.as_ref()?;
            let paying = self.rounds_up_to(progress, &first, &within(self, when_paying));
            let in_all = paying.filter(|paying| self.values.algebra.is_at_most(paying, &before_last.plus(1)));
            let in_all = in_all.unwrap_or_else(|| before_last.plus(1));
            Some(RoundCount { before_last, before_unfinished: in_all.plus(-1), in_all, is_from_a_range })
        })
    }

    /// A loop such as `while k != N` stops at one value, and a variable that moves by the smallest steps cannot pass
    /// it. This gives the values that it can have, if it starts in `first` and paying rounds repeat only in `repeating`.
    fn short_of_a_gap(&self, variable: Register, round: &AnyRound, first: &Interval, repeating: &ValueSet) -> Interval {
        let (algebra, current) = (&self.values.algebra, &round.start.registers[&variable]);
        let always_becomes = |next: Term| {
            let expected = |path: &Path| if path.tally.is_free() { current } else { &next };
            round.repeats.iter().all(|path| path.state.registers.get(&variable) == Some(expected(path)))
        };
        let is_gap = |value: &Term| !algebra.may_meet(repeating, &ValueSet::only(value.clone()));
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

    /// `current` is the value of `variable` at the start of the round. The faster kinds come first.
    fn kinds_of_progress(&self, variable: Register, current: &Term, round: &AnyRound) -> Vec<Progress> {
        // A free round may also leave the variable as it is.
        let is_made = |makes_it: &dyn Fn(&Facts, &Term) -> bool| {
            round.repeats.iter().all(|path| {
                let Some(next) = path.state.registers.get(&variable) else { return false };
                makes_it(&path.state.facts, next) || (path.tally.is_free() && next == current)
            })
        };
        let doubles =
            |facts: &Facts, next: &Term| self.values.is_sure(facts, next, Comparison::AT_LEAST, &current.times(2));
        let halves = |offset: Integer, next: &Term| match next.as_operation(BinaryOp::Divide) {
            Some([dividend, divisor]) if *dividend == current.plus(-offset) => {
                divisor.as_number() == Some(2) || (offset == 0 && self.values.algebra.is_at_least(divisor, 2))
            }
            _ => false,
        };

        let mut kinds = Vec::new();
        if is_made(&doubles) {
            kinds.push(Progress::Doubles);
        }
        kinds.extend([0, 1, -1].into_iter().find(|&by| is_made(&|_, next| halves(by, next))).map(Progress::Halves));
        kinds.extend(self.least_step(variable, current, 1, &round.repeats).map(Progress::Rises));
        kinds.extend(self.least_step(variable, current, -1, &round.repeats).map(Progress::Falls));
        kinds
    }

    /// The least by which a paying round moves `variable` in the direction of `sign`, if no round moves it back.
    fn least_step(&self, variable: Register, current: &Term, sign: Integer, repeats: &[Path]) -> Option<Integer> {
        let mut least = Integer::MAX;
        for Path { state, tally } in repeats {
            let step = self.hull(&state.facts, &(state.registers.get(&variable)? - current).times(sign)).low;
            if !self.values.algebra.is_at_least(&step, (!tally.is_free()).into()) {
                return None;
            }
            if !tally.is_free() {
                least = least.min(step.as_number().unwrap_or(1));
            }
        }
        Some(least)
    }

    /// The most rounds that start with the variable in `allowed`, if it starts in `first` and each makes `progress`.
    fn rounds_up_to(&mut self, progress: Progress, first: &Interval, allowed: &Interval) -> Option<Term> {
        let rounds = match progress {
            Progress::Rises(step) => self.steps_between(&first.low, &allowed.high, step),
            Progress::Falls(step) => self.steps_between(&allowed.low, &first.high, step),
            Progress::Doubles => self.doublings_between(&first.low, &allowed.high)?,
            Progress::Halves(offset) => self.doublings_between(&allowed.low.plus(offset), &first.high.plus(offset))?,
        };
        rounds.is_definite().then_some(rounds)
    }

    /// The most values from `low` to `high` that are each `step` from the last.
    fn steps_between(&mut self, low: &Term, high: &Term, step: Integer) -> Term {
        let distance = self.values.ceiling(&Facts::default(), &(high - low));
        self.values.algebra.apply(BinaryOp::Divide, &distance.plus(step), &Term::number(step))
    }

    /// The most values from `low` to `high` that are each twice the last. `None` unless `low` is at least 1.
    fn doublings_between(&mut self, low: &Term, high: &Term) -> Option<Term> {
        let high = self.values.ceiling(&Facts::default(), high);
        let algebra = &self.values.algebra;
        if !algebra.is_at_least(low, 1) {
            return None;
        }
        let low = Term::number(low.as_number().unwrap_or(1));
        let log2_ceil = |term: &Term| algebra.apply(BinaryOp::Log2Ceil, term, &Term::number(0));

        // A climb of a tree with N leaves should come out in the words that its author would use.
        let height = log2_ceil(&algebra.n());
        let is_a_climb = !algebra.is_less(&high.times(2), &(&low * &algebra.n()))
            && high.growth() == algebra.n().growth()
            && algebra.is_less(&high, &algebra.apply(BinaryOp::ShiftLeft, &low, &height));
        Some(if is_a_climb { height } else { log2_ceil(&algebra.apply(BinaryOp::Divide, &high, &low).plus(1)) })
    }
}
