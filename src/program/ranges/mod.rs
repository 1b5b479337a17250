//! Infers the range of each variable from the code, to tell a variable that merely has many values from one that may
//! grow for ever. The ranges guide the choice of a bound on passages, and no verdict rests on them.
//!
//! The method is interval analysis with widening (Cousot and Cousot). A register has a range at each
//! instruction. A shared variable or a private array has one range, which holds all that is stored in it.

mod interval;
mod solver;

use super::Program;
use crate::lang::code::{Code, Extent, Pc};
use crate::lang::{BinaryOp, unpack};
use crate::vocabulary::{CellId, Word};
use interval::Interval;

pub struct Ranges<'a> {
    code: &'a Code,
    /// The range of each variable in `Layout::shared`.
    shared: Vec<Range>,
    /// The range of each array in `Layout::private_arrays`.
    private_arrays: Vec<Range>,
    /// The range of each register at each instruction, or `None` for an instruction that cannot be reached.
    registers: Vec<Option<Vec<Range>>>,
}

impl Program {
    pub fn ranges(&self) -> Ranges<'_> {
        solver::solve(&self.code).unwrap_or_else(|| Ranges::as_declared(&self.code))
    }
}

impl<'a> Ranges<'a> {
    /// Returns only the ranges that `wraps` declares. This is the fallback for a lock that is too large to analyse.
    fn as_declared(code: &'a Code) -> Ranges<'a> {
        let declared = |modulus: Word| Range::of_integers(Interval::new(0, modulus - 1));
        Ranges {
            code,
            shared: code.layout.shared.iter().map(|variable| variable.modulus.map_or(Range::ANY, declared)).collect(),
            private_arrays: vec![Range::ANY; code.layout.private_arrays.len()],
            registers: vec![None; code.instructions.len()],
        }
    }

    /// Whether every variable is known to have a finite range, so that the states are finitely many.
    pub fn are_all_finite(&self) -> bool {
        let is_finite = |range: &Range| range.size().is_some();
        let mut pauses = self.code.instructions.iter().enumerate().filter(|(_, instruction)| instruction.is_pause());
        let registers_are_finite = pauses.all(|(at, _)| match &self.registers[at] {
            Some(registers) => self.code.live[at].iter().all(|register| is_finite(&registers[register.index()])),
            None => true,
        });
        registers_are_finite && self.shared.iter().chain(&self.private_arrays).all(is_finite)
    }

    pub fn of_cell(&self, cell: CellId) -> Range {
        let shared = &self.code.layout.shared;
        self.shared[shared.partition_point(|variable| variable.extent.first <= cell.0) - 1]
    }

    /// Returns the range of `slot` in the frame of a process that is at `pc`.
    pub fn of_private(&self, pc: Pc, slot: usize) -> Range {
        match slot.checked_sub(self.code.register_count as usize) {
            Some(offset) => {
                let starts_before = |array: &Extent| array.first as usize <= offset;
                self.private_arrays[self.code.layout.private_arrays.partition_point(starts_before) - 1]
            }
            None => self.registers[pc.index()].as_ref().map_or(Range::ANY, |registers| registers[slot]),
        }
    }
}

/// Bounds on the values of a variable. Compiled code has no types, so they are bounded both as integers and as pairs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    whole: Interval,
    halves: [Interval; 2],
}

impl Range {
    pub const ANY: Range = Range::of_integers(Interval::ANY);

    const fn of_integers(whole: Interval) -> Range {
        Range { whole, halves: [Interval::ANY; 2] }
    }

    fn only(value: Word) -> Range {
        let (first, second) = unpack(value);
        Range { whole: Interval::only(value), halves: [first, second].map(Interval::only) }
    }

    /// Returns the smallest range that holds all of `values`.
    fn around(values: &[Word]) -> Range {
        values.iter().copied().map(Range::only).reduce(Range::union).unwrap_or(Range::only(0))
    }

    /// Returns the most values that the variable can take, if that number is known to be finite.
    pub fn size(self) -> Option<u64> {
        let as_pair = self.halves[0].size().zip(self.halves[1].size()).map(|(a, b)| a.saturating_mul(b));
        [self.whole.size(), as_pair].into_iter().flatten().min()
    }

    /// Whether two values are half the range apart or more, as a counter's are before and after it
    /// wraps. In a pair, the half with the wider range is taken to be the counter.
    pub fn are_far_apart(self, a: Word, b: Word) -> bool {
        let (counter, a, b) = match self.halves {
            _ if self.whole.size() == self.size() => (self.whole, a, b),
            [first, second] if first.size() >= second.size() => (first, unpack(a).0, unpack(b).0),
            [_, second] => (second, unpack(a).1, unpack(b).1),
        };
        counter.size().is_some_and(|size| a.abs_diff(b) >= size / 2)
    }

    fn apply(self, op: BinaryOp, right: Range) -> Range {
        match op {
            BinaryOp::Pair => Range { whole: Interval::ANY, halves: [self.whole, right.whole] },
            _ => Range::of_integers(self.whole.apply(op, right.whole)),
        }
    }

    fn union(self, other: Range) -> Range {
        self.combine(other, Interval::union)
    }

    /// Combines each interval of this range with the matching interval of `other`.
    fn combine(self, other: Range, function: impl Fn(Interval, Interval) -> Interval) -> Range {
        Range {
            whole: function(self.whole, other.whole),
            halves: [0, 1].map(|half| function(self.halves[half], other.halves[half])),
        }
    }
}

#[cfg(test)]
mod tests;
