//! Evaluates a lock's declarations to terms: its constants, array dimensions, initial values, homes and moduli.

use super::algebra::{Algebra, Interval, Term, UnknownId, ValueDomain};
use crate::lang::BinaryOp;
use crate::lang::code::{Comparison, Register};
use crate::lang::symbolic::{Formula, SymbolicCode, Variable, VariableId};
use crate::vocabulary::NIL;
use rustc_hash::FxHashMap;

/// A shared cell or an element of a private array, with symbolic indices. Two equal values name the same cell. Two
/// unequal values may still name the same cell, since different terms can have the same value.
#[derive(Clone, PartialEq)]
pub struct Cell {
    pub variable: VariableId,
    pub indices: Vec<Term>,
}

impl Cell {
    /// Whether every unknown in the indices was created before `unknown`.
    pub fn is_older_than(&self, unknown: UnknownId) -> bool {
        self.indices.iter().all(|index| index.newest_unknown() < Some(unknown))
    }
}

pub struct Declarations<'a> {
    code: &'a SymbolicCode,
    /// The values of the registers that no instruction assigns: `p`, N, and the constants that depend on N.
    fixed: FxHashMap<Register, Term>,
}

impl<'a> Declarations<'a> {
    pub fn new(code: &'a SymbolicCode, domain: &mut ValueDomain) -> Declarations<'a> {
        let fixed = [(Register::CALLER, domain.algebra.p()), (code.n, domain.algebra.n())].into_iter().collect();
        let mut declarations = Declarations { code, fixed };
        for (register, formula) in &code.constants {
            let value = declarations.evaluate(formula, &[], &domain.algebra);
            declarations.fixed.insert(*register, domain.definite(value));
        }
        declarations
    }

    pub fn fixed(&self, register: Register) -> Option<&Term> {
        self.fixed.get(&register)
    }

    pub fn variable(&self, id: VariableId) -> &'a Variable {
        &self.code.variables[id.0]
    }

    /// Returns the valid range of each index of the variable.
    pub fn dimensions(&self, id: VariableId, algebra: &Algebra) -> Vec<Interval> {
        let end = |formula| {
            let end = self.evaluate(formula, &[], algebra);
            if end.is_fixed() { end } else { Term::indefinite() }
        };
        self.variable(id).dimensions.iter().map(|[low, high]| Interval::new(end(low), end(high))).collect()
    }

    pub fn initial_value(&self, cell: &Cell, algebra: &Algebra) -> Term {
        let arguments = [&cell.indices[..], &[algebra.p()]].concat();
        let value = self.evaluate(&self.variable(cell.variable).initial, &arguments, algebra);
        self.wrapped(cell.variable, value, algebra)
    }

    /// Returns the process at which `cell` is at home, or `nil` if the cell has no home.
    pub fn home(&self, cell: &Cell, algebra: &Algebra) -> Term {
        let home = self.variable(cell.variable).home.as_ref();
        home.map_or(Term::word(NIL), |(home, _)| self.evaluate(home, &cell.indices, algebra))
    }

    /// Returns what a cell of the variable holds once `value` is stored in it, which applies any `wraps`.
    pub fn wrapped(&self, id: VariableId, value: Term, algebra: &Algebra) -> Term {
        match &self.variable(id).modulus {
            Some(modulus) => algebra.apply(BinaryOp::Modulo, &value, &self.evaluate(modulus, &[], algebra)),
            None => value,
        }
    }

    /// Whether some `requires` condition is false at every N in the range of `algebra`.
    pub fn rule_out_every_size(&self, algebra: &Algebra) -> bool {
        self.code.requirements.iter().any(|condition| self.evaluate(condition, &[], algebra).is_zero())
    }

    pub fn evaluate(&self, formula: &Formula, arguments: &[Term], algebra: &Algebra) -> Term {
        let inner = |formula| self.evaluate(formula, arguments, algebra);
        match formula {
            Formula::Value(value) => Term::word(*value),
            Formula::Open(register) => self.fixed[register].clone(),
            Formula::Argument(position) => arguments[*position].clone(),
            Formula::Binary(op, both, _) => algebra.apply(*op, &inner(&both[0]), &inner(&both[1])),
            Formula::If(parts) => algebra.choose(inner(&parts[0]), inner(&parts[1]), inner(&parts[2])),
            Formula::OneOf(value, members) => {
                let value = inner(value);
                let is_equal = |member| algebra.apply(BinaryOp::Compare(Comparison::EQUAL), &value, &inner(member));
                members
                    .iter()
                    .map(is_equal)
                    .fold(Term::number(0), |so_far, next| algebra.apply(BinaryOp::Max, &so_far, &next))
            }
        }
    }
}
