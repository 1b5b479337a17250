//! Terms, which are polynomials in a normal form. Their variables are called atoms.

use crate::lang::BinaryOp;
use crate::vocabulary::Word;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

pub type Integer = i128;

/// A term with more variables and operations than this is given up as [indefinite](Term::indefinite).
const MOST_ATOMS: usize = 48;

/// Names an unknown: one value that N and `p` do not determine, such as the result of one read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct UnknownId(pub usize);

/// A variable of a polynomial: N, `p`, an unknown, or an operation that is not a sum or a product.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    ProcessCount,
    Caller,
    Unknown(UnknownId),
    /// An operation on two terms. It is never a sum, a difference or a product, and the only shift is `1 << x`.
    Operation(BinaryOp, Arc<[Term; 2]>),
    /// An `if` expression: the condition, the value if it is true, and the value if it is false.
    If(Arc<[Term; 3]>),
}

impl Atom {
    pub fn operands(&self) -> &[Term] {
        match self {
            Atom::ProcessCount | Atom::Caller | Atom::Unknown(_) => &[],
            Atom::Operation(_, both) => &both[..],
            Atom::If(parts) => &parts[..],
        }
    }

    /// Counts this atom and the atoms nested in it, so an atom is always larger than any that it contains.
    pub(super) fn size(&self) -> usize {
        1 + self.operands().iter().map(|operand| operand.size).sum::<usize>()
    }

    pub fn newest_unknown(&self) -> Option<UnknownId> {
        match self {
            Atom::Unknown(id) => Some(*id),
            _ => self.operands().iter().filter_map(Term::newest_unknown).max(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Summand {
    /// The factors are sorted, and there is at least one.
    pub factors: Arc<[Atom]>,
    /// The coefficient is never 0.
    pub coefficient: Integer,
}

impl Summand {
    pub fn has_unknowns(&self) -> bool {
        self.factors.iter().any(|factor| factor.newest_unknown().is_some())
    }
}

/// A sum of products of atoms, plus a constant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    /// The summands are sorted by their factors, and no two have the same factors.
    summands: Arc<[Summand]>,
    constant: Integer,
    /// The number of atoms in the term, at any depth.
    size: usize,
    newest_unknown: Option<UnknownId>,
}

impl Term {
    /// Returns the placeholder for a term that grew too large to keep. Nothing is known about its value, and any result
    /// that is computed from it is indefinite too. Two indefinite terms compare as equal although their values may
    /// differ, so one must never be stored in an abstract state.
    pub fn indefinite() -> Term {
        Term { size: MOST_ATOMS + 1, ..Term::default() }
    }

    pub fn is_definite(&self) -> bool {
        self.size <= MOST_ATOMS
    }

    pub fn number(constant: Integer) -> Term {
        Term { constant, ..Term::default() }
    }

    pub fn word(value: Word) -> Term {
        Term::number(value.into())
    }

    pub fn atom(atom: Atom) -> Term {
        Term::of(vec![Summand { factors: [atom].into(), coefficient: 1 }], 0)
    }

    /// Builds the normal form of a sum. The summands may come in any order, and may repeat.
    fn of(mut summands: Vec<Summand>, constant: Integer) -> Term {
        summands.sort_by(|a, b| a.factors.cmp(&b.factors));
        let mut merged = Vec::with_capacity(summands.len());
        for alike in summands.chunk_by(|a, b| a.factors == b.factors) {
            match alike.iter().try_fold(0, |sum: Integer, summand| sum.checked_add(summand.coefficient)) {
                None => return Term::indefinite(),
                Some(0) => {}
                Some(coefficient) => merged.push(Summand { factors: alike[0].factors.clone(), coefficient }),
            }
        }
        let atoms = || merged.iter().flat_map(|summand| summand.factors.iter());
        let (size, newest_unknown) = (atoms().map(Atom::size).sum(), atoms().filter_map(Atom::newest_unknown).max());
        match size {
            0 => Term::number(constant),
            1..=MOST_ATOMS => Term { summands: merged.into(), constant, size, newest_unknown },
            _ => Term::indefinite(),
        }
    }

    pub fn summands(&self) -> &[Summand] {
        &self.summands
    }

    pub fn constant_part(&self) -> Integer {
        self.constant
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn as_number(&self) -> Option<Integer> {
        (self.size == 0).then_some(self.constant)
    }

    pub fn is_zero(&self) -> bool {
        self.as_number() == Some(0)
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        match (&self.summands[..], self.constant) {
            ([Summand { factors, coefficient: 1 }], 0) if factors.len() == 1 => Some(&factors[0]),
            _ => None,
        }
    }

    /// Returns the operands, if the whole term is a single application of `op`.
    pub fn as_operation(&self, op: BinaryOp) -> Option<&[Term; 2]> {
        match self.as_atom()? {
            Atom::Operation(its_op, both) if *its_op == op => Some(both),
            _ => None,
        }
    }

    pub fn newest_unknown(&self) -> Option<UnknownId> {
        self.newest_unknown
    }

    /// Whether the term has no unknowns, so that N and `p` determine its value.
    pub fn is_fixed(&self) -> bool {
        self.newest_unknown.is_none()
    }

    /// Returns the atoms at the top level, without those that are nested in other atoms.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.summands.iter().flat_map(|summand| summand.factors.iter())
    }

    pub fn mentions(&self, wanted: &Atom) -> bool {
        self.atoms().any(|atom| atom == wanted || atom.operands().iter().any(|operand| operand.mentions(wanted)))
    }

    /// Returns the sum of the summands for which `wanted` is true, without the constant.
    pub fn part(&self, wanted: impl Fn(&Summand) -> bool) -> Term {
        Term::of(self.summands.iter().filter(|summand| wanted(summand)).cloned().collect(), 0)
    }

    pub fn plus(&self, amount: Integer) -> Term {
        match self.constant.checked_add(amount) {
            Some(constant) if self.is_definite() => Term { constant, ..self.clone() },
            _ => Term::indefinite(),
        }
    }

    pub fn times(&self, factor: Integer) -> Term {
        self * &Term::number(factor)
    }

    /// Views the term as a polynomial in `atom`, and returns its coefficients from the power 0 up.
    pub(super) fn by_powers_of(&self, atom: &Atom) -> Vec<Term> {
        let mut coefficients = vec![Term::number(self.constant)];
        for Summand { factors, coefficient } in self.summands.iter() {
            let others: Vec<_> = factors.iter().filter(|factor| *factor != atom).cloned().collect();
            let power = factors.len() - others.len();
            coefficients.resize(coefficients.len().max(power + 1), Term::default());
            coefficients[power] = &coefficients[power] + &Term::product(others, *coefficient);
        }
        coefficients
    }

    pub fn product(mut factors: Vec<Atom>, coefficient: Integer) -> Term {
        if factors.is_empty() {
            return Term::number(coefficient);
        }
        factors.sort();
        Term::of(vec![Summand { factors: factors.into(), coefficient }], 0)
    }

    fn checked_product(&self, other: &Term) -> Option<Term> {
        let mut summands = Vec::new();
        for (term, constant) in [(self, other.constant), (other, self.constant)] {
            for summand in term.summands.iter() {
                summands.push(Summand { coefficient: summand.coefficient.checked_mul(constant)?, ..summand.clone() });
            }
        }
        for left in self.summands.iter() {
            for right in other.summands.iter() {
                let mut factors = [&left.factors[..], &right.factors[..]].concat();
                factors.sort();
                let coefficient = left.coefficient.checked_mul(right.coefficient)?;
                summands.push(Summand { factors: factors.into(), coefficient });
            }
        }
        Some(Term::of(summands, self.constant.checked_mul(other.constant)?))
    }
}

impl Add for &Term {
    type Output = Term;

    fn add(self, other: &Term) -> Term {
        match (self.as_number(), other.as_number(), self.constant.checked_add(other.constant)) {
            (Some(amount), _, _) => other.plus(amount),
            (_, Some(amount), _) => self.plus(amount),
            (_, _, Some(constant)) if self.is_definite() && other.is_definite() => {
                Term::of([&self.summands[..], &other.summands[..]].concat(), constant)
            }
            _ => Term::indefinite(),
        }
    }
}

impl Mul for &Term {
    type Output = Term;

    fn mul(self, other: &Term) -> Term {
        if !self.is_definite() || !other.is_definite() {
            return Term::indefinite();
        }
        self.checked_product(other).unwrap_or_else(Term::indefinite)
    }
}

impl Neg for &Term {
    type Output = Term;

    fn neg(self) -> Term {
        self.times(-1)
    }
}

impl Sub for &Term {
    type Output = Term;

    fn sub(self, other: &Term) -> Term {
        if self.is_definite() && other.is_definite() && self.summands == other.summands {
            return self.constant.checked_sub(other.constant).map_or_else(Term::indefinite, Term::number);
        }
        self + &-other
    }
}
