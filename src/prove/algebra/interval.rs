//! Interval arithmetic, where the ends of an interval are terms in N and `p`.

use super::comparison::Algebra;
use super::term::{Integer, Term};
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;

/// An operator is applied to each value of an interval separately if it has at most this many, which is exact.
const MOST_LISTED: Integer = 4;
/// A `min` or a `max` of two interval ends is formed only if they hold at most this many variables and operations.
const MOST_ATOMS_OF_AN_EXTREME: usize = 8;

/// The integers from `low` to `high`, inclusive. An [indefinite](Term::indefinite) end means that the interval is
/// unbounded on that side. An interval may be empty at some N.
#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub low: Term,
    pub high: Term,
}

impl Interval {
    pub fn new(low: Term, high: Term) -> Interval {
        Interval { low, high }
    }

    pub fn any() -> Interval {
        Interval::only(Term::indefinite())
    }

    pub fn only(value: Term) -> Interval {
        Interval::new(value.clone(), value)
    }

    pub fn at_least(low: Integer) -> Interval {
        Interval::new(Term::number(low), Term::indefinite())
    }

    pub fn at_most(high: Integer) -> Interval {
        Interval::new(Term::indefinite(), Term::number(high))
    }

    pub fn as_one_value(&self) -> Option<&Term> {
        (self.low.is_definite() && self.low == self.high).then_some(&self.low)
    }

    /// Splits the interval into single values if it has only a few. Otherwise returns it whole.
    pub fn listed(&self) -> Vec<Interval> {
        match (&self.high - &self.low).as_number() {
            Some(width @ 1..MOST_LISTED) => (0..=width).map(|step| Interval::only(self.low.plus(step))).collect(),
            _ => vec![self.clone()],
        }
    }

    fn negated(&self) -> Interval {
        Interval::new(-&self.high, -&self.low)
    }

    fn at_each_end(&self, function: impl Fn(&Term) -> Term) -> Interval {
        Interval::new(function(&self.low), function(&self.high))
    }
}

impl Algebra {
    pub(super) fn is_within(&self, inner: &Interval, outer: &Interval) -> bool {
        self.starts_first(outer, inner) && self.ends_last(outer, inner)
    }

    /// Returns the union of the intervals, if `first` is proved to start first and they overlap or are adjacent.
    pub(super) fn joined(&self, first: &Interval, second: &Interval) -> Option<Interval> {
        if !self.starts_first(first, second) {
            return None;
        }
        if self.ends_last(first, second) {
            return Some(first.clone());
        }
        let touch =
            !first.high.is_definite() || !second.low.is_definite() || self.is_at_most(&second.low, &first.high.plus(1));
        (touch && self.ends_last(second, first)).then(|| Interval::new(first.low.clone(), second.high.clone()))
    }

    /// Returns an interval that contains the intersection, or `None` if the intersection is proved to be empty.
    pub(super) fn overlap(&self, one: &Interval, other: &Interval) -> Option<Interval> {
        let both = [one, other];
        if both.iter().any(|first| both.iter().any(|second| self.is_less(&first.high, &second.low))) {
            return None;
        }
        if let Some(single) = both.into_iter().find(|interval| interval.as_one_value().is_some()) {
            return Some(single.clone());
        }
        Some(Interval::new(
            self.tighter(BinaryOp::Max, &one.low, &other.low),
            self.tighter(BinaryOp::Min, &one.high, &other.high),
        ))
    }

    /// Returns an interval that contains both intervals.
    pub(super) fn spanning(&self, one: &Interval, other: &Interval) -> Interval {
        Interval::new(
            self.looser(BinaryOp::Min, &one.low, &other.low),
            self.looser(BinaryOp::Max, &one.high, &other.high),
        )
    }

    fn starts_first(&self, one: &Interval, other: &Interval) -> bool {
        !one.low.is_definite() || self.is_at_most(&one.low, &other.low)
    }

    fn ends_last(&self, one: &Interval, other: &Interval) -> bool {
        !one.high.is_definite() || self.is_at_most(&other.high, &one.high)
    }

    /// Combines two bounds that both hold by `extreme`, which is `Min` or `Max`. If the result is too long to write,
    /// either bound alone is still sound.
    fn tighter(&self, extreme: BinaryOp, one: &Term, other: &Term) -> Term {
        let candidates = [self.looser(extreme, one, other), one.clone(), other.clone()];
        candidates.into_iter().find(Term::is_definite).unwrap_or_else(Term::indefinite)
    }

    /// Combines by `extreme` two bounds of which only one need hold. If the result is too long to write, the only sound
    /// answer is no bound.
    fn looser(&self, extreme: BinaryOp, one: &Term, other: &Term) -> Term {
        let result = self.apply(extreme, one, other);
        let is_short = result == *one || result == *other || one.size() + other.size() <= MOST_ATOMS_OF_AN_EXTREME;
        if is_short { result } else { Term::indefinite() }
    }

    /// Returns an interval that contains `x op y` for every x in `left` and every y in `right`.
    pub(super) fn apply_to_intervals(&self, op: BinaryOp, left: &Interval, right: &Interval) -> Interval {
        if let Some((left, right)) = left.as_one_value().zip(right.as_one_value()) {
            return Interval::only(self.apply(op, left, right));
        }
        let is_natural = |interval: &Interval| self.is_at_least(&interval.low, 0);
        let from_zero_to = |high: Term| Interval::new(Term::number(0), high);
        match op {
            BinaryOp::Add => Interval::new(&left.low + &right.low, &left.high + &right.high),
            BinaryOp::Subtract => self.apply_to_intervals(BinaryOp::Add, left, &right.negated()),
            BinaryOp::Multiply => self.product(left, right),
            BinaryOp::Divide => self.quotient(left, right),
            BinaryOp::Modulo if is_natural(left) && self.is_less(&left.high, &right.low) => left.clone(),
            BinaryOp::Modulo if self.is_at_least(&right.low, 1) => from_zero_to(right.high.plus(-1)),
            BinaryOp::Modulo if is_natural(right) => from_zero_to(right.high.clone()),
            BinaryOp::ShiftLeft => self.product(left, &self.powers_of_two(right)),
            BinaryOp::ShiftRight => self.quotient(left, &self.powers_of_two(right)),
            BinaryOp::Log2Ceil => self.rising(left, 0, |end| self.log2_ceil(end)),
            BinaryOp::Min => {
                Interval::new(self.looser(op, &left.low, &right.low), self.tighter(op, &left.high, &right.high))
            }
            BinaryOp::Max => {
                Interval::new(self.tighter(op, &left.low, &right.low), self.looser(op, &left.high, &right.high))
            }
            BinaryOp::BitAnd => match (is_natural(left), is_natural(right)) {
                (true, true) => from_zero_to(self.tighter(BinaryOp::Min, &left.high, &right.high)),
                (true, false) => from_zero_to(left.high.clone()),
                (false, true) => from_zero_to(right.high.clone()),
                (false, false) => Interval::any(),
            },
            BinaryOp::BitOr if is_natural(left) && is_natural(right) => {
                Interval::new(self.tighter(BinaryOp::Max, &left.low, &right.low), &left.high + &right.high)
            }
            BinaryOp::BitXor if is_natural(left) && is_natural(right) => from_zero_to(&left.high + &right.high),
            BinaryOp::Compare(comparison) => self.outcomes(comparison, left, right),
            BinaryOp::Modulo | BinaryOp::BitOr | BinaryOp::BitXor | BinaryOp::Pair => Interval::any(),
        }
    }

    fn product(&self, left: &Interval, right: &Interval) -> Interval {
        for (scaled, factor) in [(left, right), (right, left)] {
            match factor.as_one_value() {
                Some(factor) if factor.is_zero() => return Interval::only(Term::number(0)),
                Some(factor) if self.is_at_least(factor, 0) => return scaled.at_each_end(|end| end * factor),
                Some(factor) if self.is_at_least(&-factor, 0) => {
                    return scaled.negated().at_each_end(|end| end * &-factor);
                }
                _ => {}
            }
        }
        if self.is_at_least(&left.low, 0) && self.is_at_least(&right.low, 0) {
            return Interval::new(&left.low * &right.low, &left.high * &right.high);
        }
        Interval::any()
    }

    fn quotient(&self, dividend: &Interval, divisor: &Interval) -> Interval {
        let by_least = |end: &Term| self.apply(BinaryOp::Divide, end, &divisor.low);
        match (self.is_at_least(&dividend.low, 0), self.is_at_least(&divisor.low, 1)) {
            (_, true) if divisor.as_one_value().is_some() => dividend.at_each_end(by_least),
            (true, true) => Interval::new(Term::number(0), by_least(&dividend.high)),
            (true, false) if self.is_at_least(&divisor.low, 0) => Interval::new(Term::number(0), dividend.high.clone()),
            _ => Interval::any(),
        }
    }

    fn powers_of_two(&self, exponents: &Interval) -> Interval {
        self.rising(exponents, 1, |end| self.apply(BinaryOp::ShiftLeft, &Term::number(1), end))
    }

    /// Returns the image of `arguments` under `function`, which must be nondecreasing and never below `least`.
    fn rising(&self, arguments: &Interval, least: Integer, function: impl Fn(&Term) -> Term) -> Interval {
        let Interval { low, high } = arguments.at_each_end(function);
        Interval::new(if low.is_definite() { low } else { Term::number(least) }, high)
    }

    /// Returns the possible results of a comparison, with 0 for false and 1 for true.
    fn outcomes(&self, comparison: Comparison, left: &Interval, right: &Interval) -> Interval {
        let difference = self.apply_to_intervals(BinaryOp::Subtract, left, right);
        let may_hold = |comparison| signs(comparison).iter().any(|sign| self.overlap(&difference, sign).is_some());
        Interval::new(Term::number((!may_hold(comparison.negated())).into()), Term::number(may_hold(comparison).into()))
    }
}

/// Returns the values of x for which `comparison` holds between x and 0.
pub(super) fn signs(comparison: Comparison) -> Vec<Interval> {
    let zero = Interval::only(Term::number(0));
    let by_sign = [(-1, Interval::at_most(-1)), (0, zero), (1, Interval::at_least(1))];
    by_sign.into_iter().filter(|(sign, _)| comparison.holds(*sign, 0)).map(|(_, values)| values).collect()
}
