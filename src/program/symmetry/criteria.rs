//! Decides from the uses of some values whether they can be exchanged or shifted, and if not, which line prevents it.
//!
//! Values can be exchanged if the code only copies them, tests them for equality, and indexes shared arrays with them.
//! A value that the code mentions, such as `nil`, stays fixed, and the rest can still be exchanged.
//!
//! Values can all be shifted by one amount if the code only adds constants to them, compares them with each other, and
//! takes remainders. The amount must then be a multiple of each divisor. Cells that are declared with `wraps` are
//! shifted round their range, which preserves equality but not order.

use super::usage::{LARGEST_STEP, Use};
use crate::lang::SourceLine;
use crate::lang::code::Pc;
use crate::vocabulary::{Word, gcd};
use std::ops::RangeInclusive;

/// The most distinct values, such as array indices, that symmetry treats as one interchangeable set.
const MOST_VALUES: Word = 128;
/// The largest modulus of counters that are shifted. With a larger one, an addition might overflow before it wraps.
const LARGEST_MODULUS: Word = 1 << 62;

/// A source line that prevents some values from being exchanged or shifted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Asymmetry {
    pub line: SourceLine,
    pub kind: AsymmetryKind,
}

/// What a source line does with some values that prevents them from being exchanged or shifted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AsymmetryKind {
    /// The line treats some of the values differently from the rest, as `p == 0` does.
    SinglesOut,
    Orders,
    Computes,
    IndexesPrivateArray,
    /// The line is an invariant that may fault or not, depending on the order in which a quantifier takes the values.
    MayFaultInSomeOrder,
    /// No line is to blame, but a crash resets a private variable to an initial value that breaks the symmetry.
    ResetByCrash,
}

impl AsymmetryKind {
    fn of(used: &Use) -> AsymmetryKind {
        match used {
            Use::Constant(_) | Use::Threshold(..) | Use::Within(_) => AsymmetryKind::SinglesOut,
            Use::Order => AsymmetryKind::Orders,
            Use::PrivateIndex => AsymmetryKind::IndexesPrivateArray,
            Use::Remainder(_) | Use::Step | Use::Wraps(_) | Use::WrappedInto(_) | Use::Arithmetic => {
                AsymmetryKind::Computes
            }
        }
    }
}

/// The instruction that rules out a symmetry, and what it does.
pub type Obstacle = (Pc, AsymmetryKind);

/// One use of a class (variables whose values flow together). The instruction at `pc` sees them plus `offset`.
pub struct ClassUse<'a> {
    pub used: &'a Use,
    pub offset: Word,
    pub pc: Pc,
}

/// Returns the index range of the first array that these uses index. Only such indices are worth exchanging.
pub fn range_indexed(uses: &[ClassUse]) -> Option<RangeInclusive<Word>> {
    uses.iter().find_map(|ClassUse { used, offset, .. }| match used {
        Use::Within(range) => Some(range.start().checked_sub(*offset)?..=range.end().checked_sub(*offset)?),
        _ => None,
    })
}

/// Returns the `candidates` that can be exchanged, in rising order, and the first use that excludes any of the others.
pub fn interchangeable(candidates: RangeInclusive<Word>, uses: &[ClassUse]) -> (Vec<Word>, Option<Obstacle>) {
    let mut kinds = uses.iter().map(|used| (used.pc, AsymmetryKind::of(used.used)));
    if let Some(fatal) = kinds.find(|(_, kind)| *kind != AsymmetryKind::SinglesOut) {
        return (Vec::new(), Some(fatal));
    }
    let (low, high) = (*candidates.start(), *candidates.end());
    let is_small = |end: Word| (-LARGEST_STEP..=LARGEST_STEP).contains(&end);
    if !is_small(low) || !is_small(high) || high - low >= MOST_VALUES {
        return (Vec::new(), None);
    }

    let (mut values, mut obstacle) = (Vec::from_iter(candidates), None);
    for &ClassUse { used, offset, pc } in uses {
        let is_kept = |value: &Word| match used {
            Use::Constant(constant) => value + offset != *constant,
            Use::Within(range) => range.contains(&(value + offset)),
            Use::Threshold(comparison, constant) => comparison.holds(value + offset, *constant),
            _ => unreachable!("any other use rules out the whole class"),
        };
        let (kept, others): (Vec<_>, Vec<_>) = values.iter().partition(|value| is_kept(value));
        let larger_side = if matches!(used, Use::Threshold(..)) && others.len() > kept.len() { others } else { kept };
        if larger_side.len() < values.len() {
            obstacle.get_or_insert((pc, AsymmetryKind::SinglesOut));
        }
        values = larger_side;
    }
    (values, obstacle)
}

/// How one group of counters can be shifted. `period` and `modulus` are as in [`Counters`](super::Counters).
pub struct Shiftable {
    pub period: Word,
    pub modulus: Option<Word>,
    /// The constant that must be added to the values of each class to bring them into `0..modulus`.
    pub offsets: Vec<Word>,
    /// Whether the code ever increments or decrements these counters.
    pub counts: bool,
}

/// Decides whether one amount can be added to a group of counters without changing what the lock does, given all their
/// uses. The error names the instruction that prevents it, if one instruction does.
pub fn shiftable(group: &[&[ClassUse]]) -> Result<Shiftable, Option<Obstacle>> {
    let uses = || group.iter().flat_map(|uses| uses.iter());
    let modulus = uses().find_map(|it| if let Use::Wraps(modulus) = it.used { Some(*modulus) } else { None });
    let mut period: Word = 1;
    for &ClassUse { used, pc, .. } in uses() {
        let is_allowed = match *used {
            Use::Step | Use::WrappedInto(_) => true,
            Use::Order => modulus.is_none(),
            Use::Wraps(its_modulus) => modulus == Some(its_modulus) && its_modulus <= LARGEST_MODULUS,
            Use::Remainder(divisor) => {
                period *= divisor / gcd(period.cast_unsigned(), divisor.cast_unsigned()).cast_signed();
                period <= LARGEST_STEP && modulus.is_none_or(|modulus| modulus % divisor == 0)
            }
            Use::Constant(_) | Use::Threshold(..) | Use::Within(_) | Use::PrivateIndex | Use::Arithmetic => false,
        };
        if !is_allowed {
            return Err(Some((pc, AsymmetryKind::of(used))));
        }
    }
    let offsets = match modulus {
        Some(modulus) if modulus == period => return Err(None),
        Some(_) => group.iter().map(|uses| offset_of_wrapped_values(uses)).collect::<Result<_, _>>()?,
        None => vec![0; group.len()],
    };
    let counts = uses().any(|it| matches!(it.used, Use::Step | Use::WrappedInto(_)));
    Ok(Shiftable { period, modulus, offsets, counts })
}

/// Finds the constant offset between a class of counters and its cells that are declared with `wraps`. There must be
/// exactly one: `Serving == ticket + 1` rules out a shift, as only its left side wraps round.
fn offset_of_wrapped_values(uses: &[ClassUse]) -> Result<Word, Option<Obstacle>> {
    let is_wrapping_cell = |it: &&ClassUse| matches!(it.used, Use::Wraps(_));
    let offset = uses.iter().find(is_wrapping_cell).ok_or(None)?.offset;
    // Counting is allowed only through a `fetch_and_add` on a cell that wraps.
    let steps_past_the_end =
        |it: &&ClassUse| *it.used == Use::Step && !uses.iter().filter(is_wrapping_cell).any(|cell| cell.pc == it.pc);
    match uses.iter().find(|it| (is_wrapping_cell(it) && it.offset != offset) || steps_past_the_end(it)) {
        Some(culprit) => Err(Some((culprit.pc, AsymmetryKind::Computes))),
        None => Ok(offset),
    }
}
