//! Applies the operators of the lock language to terms, and simplifies the result.
//!
//! An operation has a value here even where the language faults: `x / 0` and `x mod 0` are 0, a shift by a negative
//! amount is a shift by 0, and `log2_ceil` of anything below 1 is 0.

use super::comparison::Algebra;
use super::term::{Atom, Integer, Term};
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use std::sync::Arc;

impl Algebra {
    /// A pair is packed into the single word `first * PAIR_BASE + second + PAIR_BASE / 2`.
    pub const PAIR_BASE: Integer = 1 << 32;

    pub fn apply(&self, op: BinaryOp, left: &Term, right: &Term) -> Term {
        if let Some((left, right)) = left.as_number().zip(right.as_number()) {
            return on_numbers(op, left, right).map_or_else(Term::indefinite, Term::number);
        }
        let simplified = match op {
            BinaryOp::Add => Some(left + right),
            BinaryOp::Subtract => Some(left - right),
            BinaryOp::Multiply => Some(left * right),
            BinaryOp::ShiftLeft => Some(left * &power_of_two(right)),
            BinaryOp::ShiftRight => Some(self.apply(BinaryOp::Divide, left, &power_of_two(right))),
            BinaryOp::Divide | BinaryOp::Modulo => self.divide(op, left, right),
            BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => {
                with_mask(op, left, right).or_else(|| with_mask(op, right, left))
            }
            BinaryOp::Min | BinaryOp::Max => {
                self.in_order(left, right).map(|[least, greatest]| if op == BinaryOp::Min { least } else { greatest })
            }
            BinaryOp::Log2Ceil => Some(self.logarithm(left)),
            BinaryOp::Pair => None,
            BinaryOp::Compare(comparison) => {
                self.compare(comparison, left, right).map(|holds| Term::number(holds.into()))
            }
        };
        simplified.unwrap_or_else(|| operation(op, left, right))
    }

    /// Returns `max(term, 0)`.
    pub fn at_least_zero(&self, term: &Term) -> Term {
        self.apply(BinaryOp::Max, term, &Term::number(0))
    }

    pub fn log2_ceil(&self, term: &Term) -> Term {
        self.apply(BinaryOp::Log2Ceil, term, &Term::number(0))
    }

    /// Returns the term `if condition then if_true else if_false`.
    pub fn choose(&self, condition: Term, if_true: Term, if_false: Term) -> Term {
        match condition.as_number() {
            Some(0) => if_false,
            Some(_) => if_true,
            None if if_true == if_false => if_true,
            None => Term::atom(Atom::If(Arc::new([condition, if_true, if_false]))),
        }
    }

    pub fn halves(&self, pair: &Term) -> [Term; 2] {
        if let Some(both) = pair.as_operation(BinaryOp::Pair) {
            return both.clone();
        }
        let base = Term::number(Self::PAIR_BASE);
        [
            self.apply(BinaryOp::Divide, pair, &base),
            self.apply(BinaryOp::Modulo, pair, &base).plus(-Self::PAIR_BASE / 2),
        ]
    }

    /// Returns `term` with each occurrence of `variable` replaced by `value`.
    pub fn substitute(&self, term: &Term, variable: &Atom, value: &Term) -> Term {
        if !term.mentions(variable) {
            return term.clone();
        }
        let within = |operand| self.substitute(operand, variable, value);
        let mut sum = Term::number(term.constant_part());
        for summand in term.summands() {
            let mut product = Term::number(summand.coefficient);
            for atom in summand.factors.iter() {
                let factor = match atom {
                    _ if atom == variable => value.clone(),
                    Atom::Operation(op, both) => self.apply(*op, &within(&both[0]), &within(&both[1])),
                    Atom::If(parts) => self.choose(within(&parts[0]), within(&parts[1]), within(&parts[2])),
                    Atom::ProcessCount | Atom::Caller | Atom::Unknown(_) => Term::atom(atom.clone()),
                };
                product = &product * &factor;
            }
            sum = &sum + &product;
        }
        sum
    }

    /// Evaluates a term in N alone at N = `n`. Returns `None` on overflow.
    pub fn value_at(&self, term: &Term, n: u32) -> Option<Integer> {
        self.substitute(term, &Atom::ProcessCount, &Term::number(n.into())).as_number()
    }

    /// Returns the lesser term and then the greater, if their order is proved to be the same for every N and `p`.
    fn in_order(&self, one: &Term, other: &Term) -> Option<[Term; 2]> {
        let mut orders = [[one, other], [other, one]].into_iter();
        orders.find(|[lesser, greater]| self.is_at_most(lesser, greater)).map(|both| both.map(Term::clone))
    }

    /// Simplifies a `Divide` or a `Modulo` by taking multiples of the divisor out of the dividend. For example, `(2 * p
    /// + 1) / 2` becomes `p`.
    fn divide(&self, op: BinaryOp, dividend: &Term, divisor: &Term) -> Option<Term> {
        if !dividend.is_definite() || !self.is_at_least(divisor, 1) {
            return None;
        }
        let quotient = whole_multiples(dividend, divisor);
        let rest = dividend - &(&quotient * divisor);
        let carries =
            divisor.as_number().map_or(vec![0, -1, 1], |divisor| vec![rest.constant_part().div_euclid(divisor)]);
        let remainder = |carry| &rest - &divisor.times(carry);
        let is_exact =
            |&carry: &Integer| self.is_at_least(&remainder(carry), 0) && self.is_less(&remainder(carry), divisor);
        Some(match (op, carries.into_iter().find(is_exact)) {
            (BinaryOp::Divide, Some(carry)) => quotient.plus(carry),
            (BinaryOp::Divide, None) => &quotient + &operation(op, &rest, divisor),
            (_, Some(carry)) => remainder(carry),
            (_, None) => operation(op, &rest, divisor),
        })
    }

    fn logarithm(&self, term: &Term) -> Term {
        match term.as_operation(BinaryOp::ShiftLeft) {
            Some([_, exponent]) if self.is_at_least(exponent, 0) => exponent.clone(),
            _ => operation(BinaryOp::Log2Ceil, term, &Term::number(0)),
        }
    }

    fn compare(&self, comparison: Comparison, left: &Term, right: &Term) -> Option<bool> {
        let may_be_less = !self.is_at_most(right, left);
        let may_be_equal = !self.is_less(left, right) && !self.is_less(right, left);
        let may_be_greater = !self.is_at_most(left, right);
        let signs = [(-1, may_be_less), (0, may_be_equal), (1, may_be_greater)];
        let may_give = |outcome| signs.iter().any(|&(sign, may_be)| may_be && comparison.holds(sign, 0) == outcome);
        (may_give(true) != may_give(false)).then(|| may_give(true))
    }
}

fn operation(op: BinaryOp, left: &Term, right: &Term) -> Term {
    Term::atom(Atom::Operation(op, Arc::new([left.clone(), right.clone()])))
}

fn power_of_two(exponent: &Term) -> Term {
    match exponent.as_number() {
        Some(exponent) => on_numbers(BinaryOp::ShiftLeft, 1, exponent).map_or_else(Term::indefinite, Term::number),
        None => operation(BinaryOp::ShiftLeft, &Term::number(1), exponent),
    }
}

/// Divides by `divisor` the summands of `dividend` that are multiples of it, and drops the rest. The result is 0 unless
/// `divisor` is a number or a single product.
fn whole_multiples(dividend: &Term, divisor: &Term) -> Term {
    let (factors, coefficient) = match (divisor.summands(), divisor.constant_part()) {
        ([], number) => (&[][..], number),
        ([product], 0) => (&product.factors[..], product.coefficient),
        _ => return Term::number(0),
    };
    let mut quotient = Term::number(0);
    for summand in dividend.summands() {
        let mut others = summand.factors.to_vec();
        let has_factors = factors.iter().all(|factor| {
            others.iter().position(|other| other == factor).map(|position| others.remove(position)).is_some()
        });
        if has_factors && summand.coefficient.checked_rem(coefficient) == Some(0) {
            quotient = &quotient + &Term::product(others, summand.coefficient / coefficient);
        }
    }
    quotient
}

/// Simplifies a bitwise operation if `mask` is a number that affects only known low bits of `value`. For example, `(2 *
/// p + 1) ^ 1` becomes `2 * p`.
fn with_mask(op: BinaryOp, value: &Term, mask: &Term) -> Option<Term> {
    let mask = u64::try_from(mask.as_number()?).ok()?;
    let reach = Integer::from(mask.checked_add(1)?.checked_next_power_of_two()?);
    if !value.is_definite() || value.summands().iter().any(|summand| summand.coefficient % reach != 0) {
        return None;
    }
    let low_bits = value.constant_part().rem_euclid(reach);
    let result = on_numbers(op, low_bits, mask.into())?;
    Some(if op == BinaryOp::BitAnd { Term::number(result) } else { value.plus(result - low_bits) })
}

/// Applies `op` to two numbers. Returns `None` on overflow.
pub(super) fn on_numbers(op: BinaryOp, left: Integer, right: Integer) -> Option<Integer> {
    let two_to_the_right = || Integer::checked_pow(2, right.max(0).try_into().ok()?);
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide | BinaryOp::Modulo if right == 0 => Some(0),
        BinaryOp::Divide if right < 0 => left.checked_neg()?.checked_div_euclid(right.checked_neg()?),
        BinaryOp::Divide => left.checked_div_euclid(right),
        BinaryOp::Modulo => left.checked_sub(on_numbers(BinaryOp::Divide, left, right)?.checked_mul(right)?),
        BinaryOp::ShiftLeft => left.checked_mul(two_to_the_right()?),
        BinaryOp::ShiftRight => Some(left.div_euclid(two_to_the_right()?)),
        BinaryOp::BitAnd => Some(left & right),
        BinaryOp::BitOr => Some(left | right),
        BinaryOp::BitXor => Some(left ^ right),
        BinaryOp::Min => Some(left.min(right)),
        BinaryOp::Max => Some(left.max(right)),
        BinaryOp::Log2Ceil => Some((Integer::BITS - (left.max(1) - 1).leading_zeros()).into()),
        BinaryOp::Pair => left.checked_mul(Algebra::PAIR_BASE)?.checked_add(right)?.checked_add(Algebra::PAIR_BASE / 2),
        BinaryOp::Compare(comparison) => Some(comparison.holds(left.cmp(&right) as i64, 0).into()),
    }
}
