//! Expressions whose values are fixed before any process moves: they depend only on N, `p` and array indices.

use crate::lang::code::{Comparison, Register};
use crate::lang::symbolic::Formula;
use crate::lang::{BinaryOp, unpack};
use crate::vocabulary::Word;
use std::rc::Rc;

/// The most operators in one expression. Constants that are built from earlier ones could otherwise double in size.
const LARGEST: usize = 400;

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(Word),
    N,
    /// An index of the array whose initial value this is. Anywhere else, the only argument is [`Expression::P`].
    Argument(usize),
    Binary(BinaryOp, Rc<[Expression; 2]>),
    If(Rc<[Expression; 3]>),
    /// An expression that has no value, or that is too large to keep. A proof that has to evaluate it fails.
    Undefined,
}

/// The value `p * caller + n * N + constant`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Affine {
    pub p: Word,
    pub n: Word,
    pub constant: Word,
}

impl Affine {
    pub const N: Affine = Affine { p: 0, n: 1, constant: 0 };

    /// Returns `self + factor * other`, or `None` if that overflows.
    fn plus_times(self, factor: Word, other: Affine) -> Option<Affine> {
        let sum = |mine: Word, theirs: Word| mine.checked_add(factor.checked_mul(theirs)?);
        Some(Affine {
            p: sum(self.p, other.p)?,
            n: sum(self.n, other.n)?,
            constant: sum(self.constant, other.constant)?,
        })
    }

    pub fn plus(self, amount: Word) -> Affine {
        Affine { constant: self.constant.saturating_add(amount), ..self }
    }

    pub fn as_number(self) -> Option<Word> {
        (self.p == 0 && self.n == 0).then_some(self.constant)
    }

    /// Returns `self - other` if that is the same number for every N and `p`.
    pub fn distance_from(self, other: Affine) -> Option<Word> {
        self.plus_times(-1, other)?.as_number()
    }

    /// Whether `self` is a whole multiple of `size`, which must grow with N.
    pub fn is_multiple_of(self, size: Affine) -> bool {
        self.plus_times(-(self.n / size.n), size) == Some(Affine::default())
    }

    /// Whether `self <= other` for every N from 1 up. Neither may depend on `p`.
    pub fn is_at_most(self, other: Affine) -> bool {
        other.plus_times(-1, self).is_some_and(|gap| gap.n >= 0 && gap.n.saturating_add(gap.constant) >= 0)
    }

    pub fn expression(self) -> Expression {
        let term = |factor, of: Expression| match factor {
            0 => None,
            1 => Some(of),
            _ => Some(of.apply(BinaryOp::Multiply, Expression::Number(factor))),
        };
        let constant = (self.constant != 0).then_some(Expression::Number(self.constant));
        let terms = [term(self.p, Expression::P), term(self.n, Expression::N), constant].into_iter().flatten();
        terms.reduce(|sum, term| sum.apply(BinaryOp::Add, term)).unwrap_or(Expression::Number(0))
    }
}

impl Expression {
    pub const P: Expression = Expression::Argument(0);

    /// Converts a formula of a declaration. `constants` has the value of N and of each constant that depends on it.
    pub fn of(formula: &Formula, constants: &[(Register, Expression)]) -> Expression {
        let of = |formula| Expression::of(formula, constants);
        match formula {
            Formula::Value(value) => Expression::Number(*value),
            Formula::Open(register) => constants
                .iter()
                .find(|(known, _)| known == register)
                .map_or(Expression::Undefined, |(_, it)| it.clone()),
            Formula::Argument(position) => Expression::Argument(*position),
            Formula::Binary(op, both, _) => of(&both[0]).apply(*op, of(&both[1])),
            Formula::If(parts) => of(&parts[0]).choose(of(&parts[1]), of(&parts[2])),
            Formula::OneOf(value, members) => {
                let value = of(value);
                members.iter().rfold(Expression::Number(0), |later, member| {
                    value.clone().compare(Comparison::EQUAL, of(member)).choose(Expression::Number(1), later)
                })
            }
        }
    }

    pub fn apply(self, op: BinaryOp, right: Expression) -> Expression {
        match (self.as_number(), right.as_number()) {
            (Some(left), Some(right)) => op.apply(left, right).map_or(Expression::Undefined, Expression::Number),
            _ => Expression::Binary(op, Rc::new([self, right])).limited(),
        }
    }

    pub fn compare(self, when: Comparison, right: Expression) -> Expression {
        let distance = self.affine().zip(right.affine()).and_then(|(left, right)| left.distance_from(right));
        match distance {
            Some(distance) => Expression::Number(when.holds(distance, 0).into()),
            None => self.apply(BinaryOp::Compare(when), right),
        }
    }

    /// Returns `if self then if_true else if_false`.
    pub fn choose(self, if_true: Expression, if_false: Expression) -> Expression {
        match self.as_number() {
            Some(0) => if_false,
            Some(_) => if_true,
            None => Expression::If(Rc::new([self, if_true, if_false])).limited(),
        }
    }

    /// Returns an expression that has a value only where `self` is true.
    pub fn required(self) -> Expression {
        self.choose(Expression::Number(0), Expression::Undefined)
    }

    fn limited(self) -> Expression {
        if self.size() > LARGEST { Expression::Undefined } else { self }
    }

    fn operands(&self) -> &[Expression] {
        match self {
            Expression::Binary(_, both) => &both[..],
            Expression::If(parts) => &parts[..],
            _ => &[],
        }
    }

    fn size(&self) -> usize {
        1 + self.operands().iter().map(Expression::size).sum::<usize>()
    }

    pub fn as_number(&self) -> Option<Word> {
        if let Expression::Number(value) = self { Some(*value) } else { None }
    }

    pub fn mentions(&self, wanted: &Expression) -> bool {
        self == wanted || self.operands().iter().any(|operand| operand.mentions(wanted))
    }

    pub fn affine(&self) -> Option<Affine> {
        match self {
            Expression::Number(constant) => Some(Affine::default().plus(*constant)),
            Expression::N => Some(Affine::N),
            Expression::Argument(0) => Some(Affine { p: 1, ..Affine::default() }),
            Expression::Binary(op, both) => {
                let (left, right) = (both[0].affine()?, both[1].affine()?);
                match (op, left.as_number(), right.as_number()) {
                    (BinaryOp::Add, ..) => left.plus_times(1, right),
                    (BinaryOp::Subtract, ..) => left.plus_times(-1, right),
                    (BinaryOp::Multiply, Some(factor), _) => Affine::default().plus_times(factor, right),
                    (BinaryOp::Multiply, _, Some(factor)) => Affine::default().plus_times(factor, left),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Replaces each argument by the expression at its position in `arguments`.
    pub fn with_arguments(&self, arguments: &[Expression]) -> Expression {
        let part = |position: usize| self.operands()[position].with_arguments(arguments);
        match self {
            Expression::Argument(position) => arguments[*position].clone(),
            Expression::Binary(op, _) => part(0).apply(*op, part(1)),
            Expression::If(_) => part(0).choose(part(1), part(2)),
            _ => self.clone(),
        }
    }

    /// Whether the value is a pair. The compiler packs a constant pair into a number far outside the usual range.
    pub fn is_pair(&self) -> bool {
        match self {
            Expression::Number(value) => value.unsigned_abs() >= 1 << 30,
            Expression::Binary(op, _) => *op == BinaryOp::Pair,
            Expression::If(parts) => parts[1].is_pair() || parts[2].is_pair(),
            _ => false,
        }
    }

    /// Returns the two halves of a pair.
    pub fn halves(&self) -> [Expression; 2] {
        match self {
            Expression::Number(pair) => <[Word; 2]>::from(unpack(*pair)).map(Expression::Number),
            Expression::Binary(BinaryOp::Pair, both) => both.as_ref().clone(),
            Expression::If(parts) => {
                let (if_true, if_false) = (parts[1].halves(), parts[2].halves());
                [0, 1].map(|half| parts[0].clone().choose(if_true[half].clone(), if_false[half].clone()))
            }
            _ => [Expression::Undefined, Expression::Undefined],
        }
    }
}
