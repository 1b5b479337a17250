//! The lock's declarations as terms: constants, bounds of arrays, initial values, homes and moduli.

use super::algebra::{Algebra, Interval, Term};
use super::state::Cell;
use super::values::Values;
use crate::lang::BinaryOp;
use crate::lang::code::{Comparison, Register};
use crate::lang::symbolic::{Formula, SymbolicCode, Variable, VariableId};
use crate::vocabulary::NIL;
use rustc_hash::FxHashMap;

pub struct Declarations<'a> {
    code: &'a SymbolicCode,
    /// What the registers hold that no instruction assigns: `p`, N, and the constants that depend on N.
    fixed: FxHashMap<Register, Term>,
}

impl<'a> Declarations<'a> {
    pub fn new(code: &'a SymbolicCode, values: &mut Values) -> Declarations<'a> {
        let fixed = [(Register::CALLER, values.algebra.p()), (code.n, values.algebra.n())].into_iter().collect();
        let mut declarations = Declarations { code, fixed };
        for (register, formula) in &code.constants {
            let value = declarations.evaluate(formula, &[], &values.algebra);
            declarations.fixed.insert(*register, values.definite(value));
        }
        declarations
    }

    pub fn fixed(&self, register: Register) -> Option<&Term> {
        self.fixed.get(&register)
    }

    pub fn variable(&self, id: VariableId) -> &'a Variable {
        &self.code.variables[id.0]
    }

    /// The values that each index may have.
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

    /// It is `nil` for a cell with no home.
    pub fn home(&self, cell: &Cell, algebra: &Algebra) -> Term {
        let home = self.variable(cell.variable).home.as_ref();
        home.map_or(Term::word(NIL), |(home, _)| self.evaluate(home, &cell.indices, algebra))
    }

    /// What a cell of the variable holds once `value` is stored in it.
    pub fn wrapped(&self, id: VariableId, value: Term, algebra: &Algebra) -> Term {
        match &self.variable(id).modulus {
            Some(modulus) => algebra.apply(BinaryOp::Modulo, &value, &self.evaluate(modulus, &[], algebra)),
            None => value,
        }
    }

    /// Whether some `requires` condition is false at every size that the algebra is about.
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
