//! Interval arithmetic for the operators of the language.

use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::vocabulary::Word;

/// The integers from `low` to `high`, both included. `Word::MIN` and `Word::MAX` mean "no known bound".
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: Word,
    pub high: Word,
}

impl Interval {
    pub const ANY: Interval = Interval::new(Word::MIN, Word::MAX);
    pub const BOOLEAN: Interval = Interval::new(0, 1);

    pub const fn new(low: Word, high: Word) -> Interval {
        Interval { low, high }
    }

    pub fn only(value: Word) -> Interval {
        Interval::new(value, value)
    }

    /// Counts the values in the interval, if it is bounded at both ends.
    pub fn size(self) -> Option<u64> {
        let is_bounded = self.low != Word::MIN && self.high != Word::MAX;
        is_bounded.then(|| self.high.abs_diff(self.low) + 1)
    }

    pub fn union(self, other: Interval) -> Interval {
        Interval::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn intersection(self, other: Interval) -> Option<Interval> {
        let common = Interval::new(self.low.max(other.low), self.high.min(other.high));
        (common.low <= common.high).then_some(common)
    }

    /// Widens each end that `newer` exceeds to the next of the sorted `thresholds`, or else leaves that end unbounded.
    pub fn widened(self, newer: Interval, thresholds: &[Word]) -> Interval {
        let mut wider = self;
        if newer.low < self.low {
            wider.low = thresholds.iter().copied().rfind(|&value| value <= newer.low).unwrap_or(Word::MIN);
        }
        if newer.high > self.high {
            wider.high = thresholds.iter().copied().find(|&value| value >= newer.high).unwrap_or(Word::MAX);
        }
        wider
    }

    /// Narrows the interval to the values for which the comparison `when` can hold against some value of `other`.
    pub fn satisfying(self, when: Comparison, other: Interval) -> Option<Interval> {
        let below = Interval::new(Word::MIN, other.plus(Interval::only(-1)).high);
        let above = Interval::new(other.plus(Interval::only(1)).low, Word::MAX);
        [(when.holds(0, 1), below), (when.holds(0, 0), other), (when.holds(1, 0), above)]
            .into_iter()
            .filter(|(is_allowed, _)| *is_allowed)
            .filter_map(|(_, part)| self.intersection(part))
            .reduce(Interval::union)
    }

    /// Returns an interval that contains every result of `op` on values of the two intervals, unless `op` faults.
    pub fn apply(self, op: BinaryOp, right: Interval) -> Interval {
        match op {
            BinaryOp::Add => self.plus(right),
            BinaryOp::Subtract => self.plus(right.negated()),
            BinaryOp::Multiply => self.at_corners(right, Word::saturating_mul),
            BinaryOp::Modulo => self.modulo(right),
            BinaryOp::Divide if right.low > 0 => self.scaled_down(right, Word::div_euclid),
            BinaryOp::ShiftRight if right.low >= 0 => self.scaled_down(right, |value, bits| value >> bits.min(63)),
            BinaryOp::ShiftLeft if right.low >= 0 && right.high < 63 => {
                self.at_corners(right, |value, bits| value.saturating_mul(1 << bits))
            }
            BinaryOp::BitAnd => self.masked(right),
            BinaryOp::BitOr | BinaryOp::BitXor if self.low >= 0 && right.low >= 0 => {
                let power_of_two_above = (self.high.max(right.high).cast_unsigned() + 1).next_power_of_two();
                Interval::new(0, (power_of_two_above - 1).cast_signed())
            }
            BinaryOp::Min => self.at_corners(right, Word::min),
            BinaryOp::Max => self.at_corners(right, Word::max),
            BinaryOp::Log2Ceil => Interval::new(0, Word::BITS.into()),
            BinaryOp::Compare(_) => Interval::BOOLEAN,
            _ => Interval::ANY,
        }
    }

    fn plus(self, other: Interval) -> Interval {
        let add = |a: Word, b: Word, no_bound: Word| {
            if a == no_bound || b == no_bound { no_bound } else { a.saturating_add(b) }
        };
        Interval::new(add(self.low, other.low, Word::MIN), add(self.high, other.high, Word::MAX))
    }

    fn negated(self) -> Interval {
        let low = if self.high == Word::MAX { Word::MIN } else { self.high.saturating_neg() };
        Interval::new(low, self.low.saturating_neg())
    }

    /// Bounds a function that is monotonic in each argument, and so has its extremes at the ends of the two intervals.
    fn at_corners(self, other: Interval, function: impl Fn(Word, Word) -> Word) -> Interval {
        let edge =
            |value| Interval::only(function(value, other.low)).union(Interval::only(function(value, other.high)));
        let result = edge(self.low).union(edge(self.high));
        // Negating "no upper bound" gives one more than `Word::MIN`.
        Interval::new(if result.low == -Word::MAX { Word::MIN } else { result.low }, result.high)
    }

    /// Bounds a division or a right shift. An end that had no bound still has none afterwards.
    fn scaled_down(self, by: Interval, function: impl Fn(Word, Word) -> Word) -> Interval {
        let result = self.at_corners(by, function);
        Interval::new(
            if self.low == Word::MIN { Word::MIN } else { result.low },
            if self.high == Word::MAX { Word::MAX } else { result.high },
        )
    }

    /// Bounds a remainder, which has the sign of the divisor.
    fn modulo(self, divisor: Interval) -> Interval {
        if self.low >= 0 && self.high < divisor.low {
            return self;
        }
        Interval::new(divisor.plus(Interval::only(1)).low.min(0), divisor.plus(Interval::only(-1)).high.max(0))
    }

    fn masked(self, mask: Interval) -> Interval {
        let least_high = [self, mask].into_iter().filter(|side| side.low >= 0).map(|side| side.high).min();
        least_high.map_or(Interval::ANY, |high| Interval::new(0, high))
    }
}
