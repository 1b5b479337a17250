//! Decides which values can all be shifted by one amount.
//!
//! They can if the code only adds constants to them, compares them with each other, and takes remainders; the amount
//! is then a multiple of each divisor. Cells that are declared with `wraps` are shifted round their range, which keeps
//! equality but not order.

use super::asymmetry::AsymmetryKind;
use super::sorts::ClassUse;
use super::usage::{LARGEST_STEP, Use};
use crate::lang::code::Pc;
use crate::vocabulary::{CellId, Word};

/// Near the top of a wider range, a step might overflow before it wraps.
const LARGEST_MODULUS: Word = 1 << 62;

/// Values that can be shifted together.
#[derive(Clone, Debug)]
pub struct Counters {
    /// The amount is a multiple of this.
    pub period: Word,
    /// If they wrap.
    pub modulus: Option<Word>,
    /// A cell that is no array's, by which a search tells how far they have been shifted. `None` if they are
    /// not worth shifting: there is no such cell, or they never count.
    pub anchor: Option<CellId>,
    /// The shared variables among them.
    pub names: Vec<String>,
}

/// How the classes of one group of counters lie.
pub struct Shiftable {
    pub period: Word,
    pub modulus: Option<Word>,
    /// By class: what must be added to its values to bring them into `0..modulus`.
    pub offsets: Vec<Word>,
    pub counts: bool,
}

/// `group` has the uses of some classes, which are joined by stores to cells that wrap. The error says why they
/// cannot be shifted, if a line of the code does.
pub fn shiftable(group: &[&[ClassUse]]) -> Result<Shiftable, Option<(Pc, AsymmetryKind)>> {
    let uses = || group.iter().flat_map(|uses| uses.iter());
    let modulus = uses().find_map(|it| if let Use::Wraps(modulus) = it.used { Some(*modulus) } else { None });
    let mut period = 1;
    for &ClassUse { used, pc, .. } in uses() {
        let is_allowed = match *used {
            Use::Step | Use::WrappedInto(_) => true,
            Use::Order => modulus.is_none(),
            Use::Wraps(its_modulus) => modulus == Some(its_modulus) && its_modulus <= LARGEST_MODULUS,
            Use::Remainder(divisor) => {
                period = least_common_multiple(period, divisor);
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

/// Every value of the class must be a fixed distance from one that has wrapped. So `Serving == ticket + 1` will not do,
/// as its right side does not wrap with its left.
fn offset_of_wrapped_values(uses: &[ClassUse]) -> Result<Word, Option<(Pc, AsymmetryKind)>> {
    let is_wrapping_cell = |it: &&ClassUse| matches!(it.used, Use::Wraps(_));
    let offset = uses.iter().find(is_wrapping_cell).ok_or(None)?.offset;
    // A step is harmless only as the `fetch_and_add` of a cell that wraps.
    let steps_past_the_end =
        |it: &&ClassUse| *it.used == Use::Step && !uses.iter().filter(is_wrapping_cell).any(|cell| cell.pc == it.pc);
    match uses.iter().find(|it| (is_wrapping_cell(it) && it.offset != offset) || steps_past_the_end(it)) {
        Some(culprit) => Err(Some((culprit.pc, AsymmetryKind::Computes))),
        None => Ok(offset),
    }
}

fn least_common_multiple(one: Word, other: Word) -> Word {
    let (mut larger, mut divisor) = (one, other);
    while divisor != 0 {
        (larger, divisor) = (divisor, larger % divisor);
    }
    one / larger * other
}
