//! Reads from the form of a term how fast its magnitude can grow with N.
//!
//! A number that caps a term is ignored. For example, a scan of a table with 256 slots costs `min(N, 256)`, which
//! counts as linear and not as constant.

use super::term::{Atom, Summand, Term};
use crate::lang::BinaryOp;

/// An upper bound on growth, in the sense of big O. Faster growth compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Growth {
    /// The growth is O(N^`power` * (log N)^`log_power`).
    Like { power: u32, log_power: u32 },
    /// No polynomial bound is known.
    Faster,
}

impl Growth {
    pub const CONSTANT: Growth = Growth::Like { power: 0, log_power: 0 };
    pub const LOGARITHMIC: Growth = Growth::Like { power: 0, log_power: 1 };
    pub const LINEAR: Growth = Growth::Like { power: 1, log_power: 0 };
    pub const QUADRATIC: Growth = Growth::Like { power: 2, log_power: 0 };

    fn times(self, other: Growth) -> Growth {
        match (self, other) {
            (Growth::Like { power: a, log_power: b }, Growth::Like { power: c, log_power: d }) => {
                Growth::Like { power: a + c, log_power: b + d }
            }
            _ => Growth::Faster,
        }
    }
}

impl Term {
    pub fn growth(&self) -> Growth {
        if !self.is_definite() {
            return Growth::Faster;
        }
        self.summands().iter().map(Summand::growth).max().unwrap_or(Growth::CONSTANT)
    }

    /// Whether the form of the term shows that it has a constant lower bound.
    fn has_a_floor(&self) -> bool {
        let is_natural = |atom: &Atom| matches!(atom, Atom::ProcessCount | Atom::Operation(BinaryOp::Log2Ceil, _));
        self.summands().iter().all(|summand| summand.coefficient > 0 && summand.factors.iter().all(is_natural))
    }
}

impl Summand {
    pub(super) fn growth(&self) -> Growth {
        self.factors.iter().map(growth_of).fold(Growth::CONSTANT, Growth::times)
    }
}

fn growth_of(atom: &Atom) -> Growth {
    let (op, [left, right]) = match atom {
        Atom::ProcessCount | Atom::Caller => return Growth::LINEAR,
        Atom::Unknown(_) => return Growth::Faster,
        Atom::If(parts) => return parts[1].growth().max(parts[2].growth()),
        Atom::Operation(op, both) => (op, &**both),
    };
    match op {
        BinaryOp::Compare(_) => Growth::CONSTANT,
        BinaryOp::Divide => left.growth(),
        BinaryOp::Modulo if right.growth() > Growth::CONSTANT => right.growth(),
        BinaryOp::Min if [left, right].iter().all(|side| side.has_a_floor() && side.growth() > Growth::CONSTANT) => {
            left.growth().min(right.growth())
        }
        BinaryOp::Log2Ceil => match left.growth() {
            same @ (Growth::CONSTANT | Growth::Faster) => same,
            Growth::Like { .. } => Growth::LOGARITHMIC,
        },
        BinaryOp::ShiftLeft => match right.part(|_| true).as_operation(BinaryOp::Log2Ceil) {
            Some([rounded_up, _]) => rounded_up.growth(),
            None if right.growth() == Growth::CONSTANT => Growth::CONSTANT,
            None => Growth::Faster,
        },
        _ => left.growth().max(right.growth()),
    }
}
