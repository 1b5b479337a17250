//! Proves that one term is at most another, for every N in a range and every `p`.
//!
//! The method is that of symbolic range analysis: replace each atom by a bound on it, starting with the most deeply
//! nested atom. It is sound but incomplete, so an answer of `false` means only that no proof was found.

use super::term::{Atom, Integer, Term};
use crate::lang::BinaryOp;
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

/// The most terms that are examined for one comparison.
const MOST_ATTEMPTS: u32 = 200;

/// A range of values of N. It has no upper end if `most` is `None`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SizeRange {
    pub least: u32,
    pub most: Option<u32>,
}

impl SizeRange {
    pub const ALL: SizeRange = SizeRange { least: 1, most: None };

    pub fn only(n: u32) -> SizeRange {
        SizeRange { least: n, most: Some(n) }
    }
}

/// Simplifies and compares terms. Every result holds for each N in `sizes` and each `p` from 0 to N - 1.
pub struct Algebra {
    sizes: SizeRange,
    /// A cache that says, for each term examined so far, whether it was proved to be at least 0.
    answers: RefCell<FxHashMap<Term, bool>>,
    attempts_left: Cell<u32>,
    /// The number of terms examined so far, which is a deterministic measure of time.
    effort: Cell<u64>,
}

/// Lower and upper bounds on an atom (a variable of a polynomial). They mention only smaller atoms, or N if the atom is
/// `p`, so that replacing atoms by their bounds terminates.
#[derive(Default)]
struct Limits {
    lower: Vec<Term>,
    upper: Vec<Term>,
}

impl Algebra {
    pub fn new(sizes: SizeRange) -> Algebra {
        Algebra { sizes, answers: RefCell::default(), attempts_left: Cell::new(0), effort: Cell::new(0) }
    }

    pub fn n(&self) -> Term {
        let SizeRange { least, most } = self.sizes;
        if most == Some(least) { Term::number(least.into()) } else { Term::atom(Atom::ProcessCount) }
    }

    pub fn p(&self) -> Term {
        if self.sizes.most == Some(1) { Term::number(0) } else { Term::atom(Atom::Caller) }
    }

    pub fn effort(&self) -> u64 {
        self.effort.get()
    }

    pub fn is_at_most(&self, lesser: &Term, greater: &Term) -> bool {
        self.is_at_least(&(greater - lesser), 0)
    }

    pub fn is_less(&self, lesser: &Term, greater: &Term) -> bool {
        self.is_at_least(&(greater - lesser), 1)
    }

    pub fn is_at_least(&self, term: &Term, least: Integer) -> bool {
        if let Some(number) = term.as_number() {
            return number >= least;
        }
        self.attempts_left.set(MOST_ATTEMPTS);
        self.effort.set(self.effort.get() + 1);
        self.reaches(term, least)
    }

    /// Tries to prove `term >= least`, using only the attempts that are left for the current comparison.
    fn reaches(&self, term: &Term, least: Integer) -> bool {
        let excess = term.plus(-least);
        let Some(atom) = excess.atoms().max_by_key(|atom| (atom.size(), *atom)) else {
            return excess.as_number().is_some_and(|number| number >= 0);
        };
        if let Some(&answer) = self.answers.borrow().get(&excess) {
            return answer;
        }
        let Some(attempts_left) = self.attempts_left.get().checked_sub(1) else { return false };
        self.attempts_left.set(attempts_left);
        self.effort.set(self.effort.get() + 1);

        let answer = self.is_never_negative(&excess.by_powers_of(atom), atom);
        // Do not cache a failure of a subgoal that ran out of attempts. It may succeed with a full budget.
        if answer || self.attempts_left.get() > 0 || attempts_left + 1 == MOST_ATTEMPTS {
            self.answers.borrow_mut().insert(excess, answer);
        }
        answer
    }

    /// Whether the polynomial in `atom` with these coefficients, from the power 0 up, is proved to be at least 0.
    fn is_never_negative(&self, coefficients: &[Term], atom: &Atom) -> bool {
        // Write `atom` as `limit + y` or `limit - y`, where y is at least 0. The polynomial is at least 0 if no power
        // of y then has a negative coefficient.
        let holds_from = |limit: &Term, sign: Integer| {
            let mut shifted = shifted_by(coefficients, limit).into_iter().enumerate().rev();
            shifted.all(|(power, coefficient)| self.reaches(&coefficient.times(sign.pow(power as u32)), 0))
        };
        let holds_at = |value: &Term| self.reaches(&shifted_by(coefficients, value)[0], 0);

        let Limits { lower, upper } = self.limits(atom);
        lower.iter().any(|limit| holds_from(limit, 1))
            || upper.iter().any(|limit| holds_from(limit, -1))
            || alternatives(atom).is_some_and(|values| values.iter().all(holds_at))
    }

    fn limits(&self, atom: &Atom) -> Limits {
        let between = |lower, upper| Limits { lower: vec![Term::number(lower)], upper: Vec::from_iter(upper) };
        match atom {
            Atom::ProcessCount => between(self.sizes.least.into(), self.sizes.most.map(|n| Term::number(n.into()))),
            Atom::Caller => between(0, Some(self.n().plus(-1))),
            Atom::Unknown(_) | Atom::If(_) => Limits::default(),
            Atom::Operation(op, both) => self.limits_of_operation(*op, &both[0], &both[1]),
        }
    }

    fn limits_of_operation(&self, op: BinaryOp, left: &Term, right: &Term) -> Limits {
        let both = || vec![left.clone(), right.clone()];
        let from = |least, upper| Limits { lower: vec![Term::number(least)], upper };
        let is_natural = |term: &Term| self.reaches(term, 0);
        match op {
            BinaryOp::Min => Limits { lower: Vec::new(), upper: both() },
            BinaryOp::Max => Limits { lower: both(), upper: Vec::new() },
            BinaryOp::Compare(_) => from(0, vec![Term::number(1)]),
            BinaryOp::Log2Ceil if self.reaches(left, 1) => from(self.reaches(left, 2).into(), vec![left.plus(-1)]),
            BinaryOp::Log2Ceil => from(0, Vec::new()),
            BinaryOp::ShiftLeft => self.limits_of_power_of_two(right),
            BinaryOp::Divide if is_natural(left) && is_natural(right) => {
                let is_positive = self.reaches(right, 1) && is_natural(&(left - right));
                from(is_positive.into(), vec![left.clone()])
            }
            BinaryOp::Modulo if is_natural(right) => {
                let greatest = if self.reaches(right, 1) { right.plus(-1) } else { right.clone() };
                from(0, if is_natural(left) { vec![greatest, left.clone()] } else { vec![greatest] })
            }
            BinaryOp::BitAnd if is_natural(left) || is_natural(right) => {
                from(0, both().into_iter().filter(is_natural).collect())
            }
            BinaryOp::BitOr if is_natural(left) && is_natural(right) => {
                Limits { lower: both(), upper: vec![left + right] }
            }
            BinaryOp::BitXor if is_natural(left) && is_natural(right) => from(0, vec![left + right]),
            _ => Limits::default(),
        }
    }

    fn limits_of_power_of_two(&self, exponent: &Term) -> Limits {
        let mut limits = Limits { lower: vec![Term::number(1), exponent.plus(1)], upper: Vec::new() };
        if let Some([rounded_up, _]) = exponent.as_operation(BinaryOp::Log2Ceil) {
            limits.lower.push(rounded_up.clone());
            if self.reaches(rounded_up, 1) {
                limits.upper.push(rounded_up.times(2).plus(-1));
            }
        }
        limits
    }
}

/// If `atom` is a `min`, a `max` or an `if`, returns the operands of which it always equals one.
fn alternatives(atom: &Atom) -> Option<&[Term]> {
    match atom {
        Atom::Operation(BinaryOp::Min | BinaryOp::Max, both) => Some(&both[..]),
        Atom::If(parts) => Some(&parts[1..]),
        _ => None,
    }
}

/// Given the coefficients of f(x), returns those of f(x + `shift`). It uses Horner's rule.
fn shifted_by(coefficients: &[Term], shift: &Term) -> Vec<Term> {
    let mut shifted = coefficients.to_vec();
    let degree = shifted.len() - 1;
    for done in 0..degree {
        for power in (done..degree).rev() {
            shifted[power] = &shifted[power] + &(&shifted[power + 1] * shift);
        }
    }
    shifted
}
