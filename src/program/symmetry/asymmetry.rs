//! Why some values cannot be exchanged, or shifted.

use super::usage::Use;
use crate::lang::SourceLine;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Asymmetry {
    pub line: SourceLine,
    pub kind: AsymmetryKind,
}

/// What the line does with the values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AsymmetryKind {
    /// It treats some of them differently, as `p == 0` does.
    SinglesOut,
    Orders,
    Computes,
    IndexesPrivateArray,
    /// It is an invariant that can fault, or not, depending on the order in which a quantifier takes them.
    MayFaultInSomeOrder,
    /// No line does anything with them, but the initial value of a private variable does.
    ResetByCrash,
}

impl AsymmetryKind {
    pub(super) fn of(used: &Use) -> AsymmetryKind {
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
