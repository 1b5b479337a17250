//! Evaluates [`Expression`]s for all N and all process numbers at once, by splitting them into finitely many cases.
//!
//! A case describes N and a few *positions*, each in 0..N-1, as linear terms over parameters that range over the
//! natural numbers. At first the parameters are the gaps between the positions. A comparison is decided if its terms
//! differ in the same direction for all values of the parameters. Otherwise the case is split in two, in which one
//! parameter is 0 or is at least 1, and a remainder splits it by the residue of a parameter. The cases always cover
//! every N and every choice of positions, so no limit on N has to be assumed.

use super::model::{Domain, Expression};
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::vocabulary::Word;
use std::cmp::Ordering;

pub const MOST_POSITIONS: usize = 3;
/// The proofs are about every N from this size up.
pub const LEAST_N: Word = 2;
const MOST_CASES: usize = 20_000;
/// The most choices of indices or of roots that are tried in all the cases together.
pub const MOST_CHOICES: usize = 100_000;
/// The largest constant divisor that a case is split for.
const LARGEST_DIVISOR: Word = 64;
/// A divisor that depends on N is subtracted or added at most this many times to find a remainder.
const LARGEST_QUOTIENT: usize = 16;
/// The limits on a term. They keep every value within 32 bits at the largest N, so that it cannot overflow, even in a
/// pair.
const LARGEST_COEFFICIENT: Word = 256;
const LARGEST_CONSTANT: Word = 1 << 29;

/// A constant plus a multiple of each parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Linear {
    constant: Word,
    coefficients: [Word; MOST_POSITIONS + 1],
}

/// The reason that a case does not determine a value.
pub enum Undecided {
    /// The value depends on whether this parameter is 0.
    Zero(usize),
    /// The residue of this parameter modulo this number matters.
    Residue(usize, Word),
    /// No splitting would help, or the expression has no value.
    Unsupported,
}

impl Linear {
    pub fn number(constant: Word) -> Linear {
        Linear { constant, ..Linear::default() }
    }

    pub fn as_number(self) -> Option<Word> {
        self.coefficients.iter().all(|&coefficient| coefficient == 0).then_some(self.constant)
    }

    pub fn plus(self, amount: Word) -> Linear {
        Linear { constant: self.constant + amount, ..self }
    }

    pub fn plus_times(self, factor: Word, other: Linear) -> Linear {
        let coefficients = std::array::from_fn(|at| self.coefficients[at] + factor * other.coefficients[at]);
        Linear { constant: self.constant + factor * other.constant, coefficients }
    }

    fn small(self) -> Result<Linear, Undecided> {
        let are_small = self.coefficients.iter().all(|it| (-LARGEST_COEFFICIENT..=LARGEST_COEFFICIENT).contains(it));
        let is_small = are_small && (-LARGEST_CONSTANT..=LARGEST_CONSTANT).contains(&self.constant);
        if is_small { Ok(self) } else { Err(Undecided::Unsupported) }
    }

    pub fn is_less(self, other: Linear) -> Result<bool, Undecided> {
        let Linear { constant, coefficients } = self.plus_times(-1, other);
        let (can_rise, can_fall) = (coefficients.iter().any(|&it| it > 0), coefficients.iter().any(|&it| it < 0));
        match (can_rise, can_fall) {
            (true, true) => Err(Undecided::Unsupported),
            (false, _) if constant < 0 => Ok(true),
            (_, false) if constant >= 0 => Ok(false),
            _ => Err(Undecided::Zero(coefficients.iter().position(|&it| it != 0).expect("the term can change"))),
        }
    }

    pub fn compare(self, other: Linear) -> Result<Ordering, Undecided> {
        Ok(if self.is_less(other)? { Ordering::Less } else { u8::from(other.is_less(self)?).cmp(&0) })
    }

    /// Returns the quotient, rounded down, and the remainder of a division by a positive divisor.
    pub fn divide(self, divisor: Linear) -> Result<(Linear, Linear), Undecided> {
        if !Linear::default().is_less(divisor)? {
            return Err(Undecided::Unsupported);
        }
        if let Some(divisor @ ..=LARGEST_DIVISOR) = divisor.as_number() {
            if let Some(parameter) = self.coefficients.iter().position(|coefficient| coefficient % divisor != 0) {
                return Err(Undecided::Residue(parameter, divisor));
            }
            let coefficients = self.coefficients.map(|coefficient| coefficient / divisor);
            let quotient = Linear { constant: self.constant.div_euclid(divisor), coefficients };
            return Ok((quotient, Linear::number(self.constant.rem_euclid(divisor))));
        }
        let mut quotient = 0;
        for _ in 0..LARGEST_QUOTIENT {
            let remainder = self.plus_times(-quotient, divisor);
            match (remainder.is_less(Linear::default())?, remainder.is_less(divisor)?) {
                (true, _) => quotient -= 1,
                (false, false) => quotient += 1,
                (false, true) => return Ok((Linear::number(quotient), remainder)),
            }
        }
        Err(Undecided::Unsupported)
    }

    fn apply(self, op: BinaryOp, right: Linear) -> Result<Linear, Undecided> {
        let times = |factor, term| Linear::default().plus_times(factor, term);
        let parity = || self.divide(Linear::number(2)).map(|(_, remainder)| remainder.constant);
        let result = match (op, self.as_number(), right.as_number()) {
            (_, Some(left), Some(right)) => Linear::number(op.apply(left, right).ok_or(Undecided::Unsupported)?),
            (BinaryOp::Add, ..) => self.plus_times(1, right),
            (BinaryOp::Subtract, ..) => self.plus_times(-1, right),
            (BinaryOp::Multiply, Some(factor), _) => times(factor, right),
            (BinaryOp::Multiply, _, Some(factor)) => times(factor, self),
            (BinaryOp::ShiftLeft, _, Some(bits @ 0..=6)) => times(1 << bits, self),
            (BinaryOp::ShiftRight, _, Some(bits @ 0..=6)) => self.divide(Linear::number(1 << bits))?.0,
            (BinaryOp::Divide, ..) => self.divide(right)?.0,
            (BinaryOp::Modulo, ..) => self.divide(right)?.1,
            (BinaryOp::BitAnd, _, Some(1)) => Linear::number(parity()?),
            (BinaryOp::BitXor, _, Some(1)) => self.plus(1 - 2 * parity()?),
            (BinaryOp::Min | BinaryOp::Max, ..) if self.is_less(right)? == (op == BinaryOp::Min) => self,
            (BinaryOp::Min | BinaryOp::Max, ..) => right,
            (BinaryOp::Compare(when), ..) => Linear::number(self.satisfies(when, right)?.into()),
            _ => return Err(Undecided::Unsupported),
        };
        result.small()
    }

    fn satisfies(self, when: Comparison, right: Linear) -> Result<bool, Undecided> {
        Ok(when.holds(self.compare(right)? as Word, 0))
    }

    /// Replaces a parameter t by `stride * t + offset`.
    fn substitute(&mut self, parameter: usize, stride: Word, offset: Word) {
        self.constant += self.coefficients[parameter] * offset;
        self.coefficients[parameter] *= stride;
    }
}

#[derive(Clone)]
pub struct Case {
    pub n: Linear,
    pub positions: Vec<Linear>,
}

impl Case {
    /// Lists one case for each order of `count` positions. Positions may also be equal.
    fn in_every_order(count: usize) -> Vec<Case> {
        let mut cases = vec![Case { n: Linear::default(), positions: Vec::new() }];
        for gap in 0..=count {
            let mut longer = Vec::new();
            for mut case in cases {
                case.n.coefficients[gap] = 1;
                if gap == count {
                    longer.push(Case { n: case.n.plus(1), ..case });
                    continue;
                }
                // Until the last gap is added, `n` is the greatest position so far.
                for index in 0..=gap {
                    longer.push_mut(case.clone()).positions.insert(index, case.n);
                }
            }
            cases = longer;
        }
        cases
    }

    pub fn evaluate(&self, expression: &Expression, arguments: &[Linear]) -> Result<Linear, Undecided> {
        let evaluate = |expression| self.evaluate(expression, arguments);
        match expression {
            Expression::Number(value) => Linear::number(*value).small(),
            Expression::N => Ok(self.n),
            Expression::Argument(position) => Ok(arguments[*position]),
            Expression::Binary(op, both) => evaluate(&both[0])?.apply(*op, evaluate(&both[1])?),
            Expression::If(parts) => {
                let is_false = evaluate(&parts[0])?.compare(Linear::default())?.is_eq();
                evaluate(&parts[if is_false { 2 } else { 1 }])
            }
            Expression::Undefined => Err(Undecided::Unsupported),
        }
    }

    pub fn high_end(&self, domain: Domain) -> Linear {
        Linear::number(domain.high.constant).plus_times(domain.high.n, self.n)
    }

    /// Lists some members of `domain`. As `position` goes through 0..N-1, the lists contain every member.
    pub fn members(&self, domain: Domain, position: Linear) -> Result<Vec<Linear>, Undecided> {
        let block = |index| Linear::number(domain.low).plus_times(index, self.n);
        let in_blocks = (0..domain.high.n).map(|index| block(index).plus_times(1, position));
        let after_blocks = (0..=domain.high.constant - domain.low).map(|offset| block(domain.high.n).plus(offset));
        let mut members = Vec::new();
        for candidate in in_blocks.chain(after_blocks) {
            if !self.high_end(domain).is_less(candidate)? {
                members.push(candidate);
            }
        }
        Ok(members)
    }

    /// Whether the lock may allow this N. A condition that cannot be evaluated is taken to be true.
    fn is_allowed(&self, requirements: &[Expression]) -> Result<bool, Undecided> {
        let is_false = |condition| self.evaluate(condition, &[]).is_ok_and(|value| value.as_number() == Some(0));
        Ok(!self.n.is_less(Linear::number(LEAST_N))? && !requirements.iter().any(is_false))
    }

    fn with_substitution(&self, parameter: usize, stride: Word, offset: Word) -> Case {
        let mut case = self.clone();
        case.positions.iter_mut().chain([&mut case.n]).for_each(|term| term.substitute(parameter, stride, offset));
        case
    }
}

/// Calls `visit` on cases that together cover every allowed N from 2 up and every choice of `positions` positions. A
/// case that `visit` cannot decide is split, and each part is visited again. Returns `None` if some case stays
/// undecided.
pub fn for_every_case(
    positions: usize,
    requirements: &[Expression],
    visit: &mut dyn FnMut(&Case) -> Result<(), Undecided>,
) -> Option<()> {
    let mut cases = Case::in_every_order(positions);
    for _ in 0..MOST_CASES {
        let Some(case) = cases.pop() else { return Some(()) };
        case.n.small().ok()?;
        match case.is_allowed(requirements).and_then(|is_allowed| if is_allowed { visit(&case) } else { Ok(()) }) {
            Ok(()) => {}
            Err(Undecided::Zero(parameter)) => {
                cases.extend([1, 0].map(|part| case.with_substitution(parameter, part, part)));
            }
            Err(Undecided::Residue(parameter, divisor)) => {
                cases.extend((0..divisor).map(|residue| case.with_substitution(parameter, divisor, residue)));
            }
            Err(Undecided::Unsupported) => return None,
        }
    }
    None
}

/// Whether `expression` has a value that is `acceptable` at every allowed N, and for all `arguments` in their domains.
pub fn holds_everywhere(
    expression: &Expression,
    arguments: &[Domain],
    requirements: &[Expression],
    acceptable: &dyn Fn(Linear) -> bool,
) -> bool {
    let is_used = |position: &usize| expression.mentions(&Expression::Argument(*position));
    let used: Vec<_> = (0..arguments.len()).filter(is_used).collect();
    let mut choices_left = MOST_CHOICES;
    let visit = &mut |case: &Case| {
        let mut tuples = vec![vec![Linear::default(); arguments.len()]];
        for (&argument, &position) in used.iter().zip(&case.positions) {
            let members = case.members(arguments[argument], position)?;
            choices_left = choices_left.checked_sub(tuples.len() * members.len()).ok_or(Undecided::Unsupported)?;
            let mut longer = Vec::new();
            for (tuple, &member) in tuples.iter().flat_map(|tuple| members.iter().map(move |member| (tuple, member))) {
                longer.push_mut(tuple.clone())[argument] = member;
            }
            tuples = longer;
        }
        for tuple in tuples {
            if !acceptable(case.evaluate(expression, &tuple)?) {
                return Err(Undecided::Unsupported);
            }
        }
        Ok(())
    };
    used.len() <= MOST_POSITIONS && for_every_case(used.len(), requirements, visit).is_some()
}
