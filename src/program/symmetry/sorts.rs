//! Decides which values of a class are interchangeable.
//!
//! They are if the code only copies them, tests them for equality, and indexes shared arrays with them. A value that
//! the code mentions, such as `nil`, stays as it is, and the rest can still be exchanged.

use super::asymmetry::AsymmetryKind;
use super::usage::{LARGEST_STEP, Use};
use crate::lang::code::Pc;
use crate::vocabulary::Word;
use std::ops::RangeInclusive;

/// The most values of one class that are exchanged.
const MOST_VALUES: Word = 128;

/// A use of a class. The holder that is used has the values of the class, plus `offset`.
pub struct ClassUse<'a> {
    pub used: &'a Use,
    pub offset: Word,
    pub pc: Pc,
}

pub struct Interchangeable {
    /// In order. There may be none, or only one.
    pub values: Vec<Word>,
    /// What keeps the others out.
    pub obstacle: Option<(Pc, AsymmetryKind)>,
}

/// The values of the first array that a class indexes, which are the ones that are worth exchanging.
pub fn range_indexed(uses: &[ClassUse]) -> Option<RangeInclusive<Word>> {
    uses.iter().find_map(|ClassUse { used, offset, .. }| match used {
        Use::Within(range) => Some(range.start().checked_sub(*offset)?..=range.end().checked_sub(*offset)?),
        _ => None,
    })
}

pub fn interchangeable(candidates: RangeInclusive<Word>, uses: &[ClassUse]) -> Interchangeable {
    let mut kinds = uses.iter().map(|used| (used.pc, AsymmetryKind::of(used.used)));
    if let Some(fatal) = kinds.find(|(_, kind)| *kind != AsymmetryKind::SinglesOut) {
        return Interchangeable { values: Vec::new(), obstacle: Some(fatal) };
    }
    let is_small = |end: &Word| (-LARGEST_STEP..=LARGEST_STEP).contains(end);
    if !is_small(candidates.start())
        || !is_small(candidates.end())
        || candidates.end() - candidates.start() >= MOST_VALUES
    {
        return Interchangeable { values: Vec::new(), obstacle: None };
    }

    let mut found = Interchangeable { values: candidates.collect(), obstacle: None };
    for &ClassUse { used, offset, pc } in uses {
        let is_kept = |value: &Word| match used {
            Use::Constant(constant) => value + offset != *constant,
            Use::Within(range) => range.contains(&(value + offset)),
            Use::Threshold(comparison, constant) => comparison.holds(value + offset, *constant),
            _ => unreachable!("any other use rules out the whole class"),
        };
        let (kept, others): (Vec<_>, Vec<_>) = found.values.iter().partition(|value| is_kept(value));
        let larger_side = if matches!(used, Use::Threshold(..)) && others.len() > kept.len() { others } else { kept };
        if larger_side.len() < found.values.len() {
            found.obstacle.get_or_insert((pc, AsymmetryKind::SinglesOut));
        }
        found.values = larger_side;
    }
    found
}
