//! Evaluates the expressions that are fixed before any process runs: constants, array bounds, initial values and homes.

use crate::lang::code::{Operand, Register};
use crate::lang::definition::check_results::Type;
use crate::lang::definition::{Definition, ModuleId, ROOT, Settings};
use crate::lang::operators::BinaryOp;
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::{Expr, ExprKind, File, Item, Name, Range};
use crate::vocabulary::{NIL, Word};

/// An expression from a declaration, with its names resolved in advance because it may be evaluated for a million
/// cells.
#[derive(Debug)]
pub enum Formula {
    Value(Word),
    /// N, or a constant that depends on N. This occurs only in [symbolic code](super::symbolic).
    Open(Register),
    /// An argument of the formula. The arguments are the element's array indices, followed by `p`.
    Argument(usize),
    Binary(BinaryOp, Box<[Formula; 2]>, Span),
    If(Box<[Formula; 3]>),
    OneOf(Box<Formula>, Vec<Formula>),
}

impl Formula {
    fn of(operand: Operand) -> Formula {
        operand.as_constant().map_or(Formula::Open(operand.register), Formula::Value)
    }

    pub fn depends_on_n(&self) -> bool {
        match self {
            Formula::Value(_) | Formula::Argument(_) => false,
            Formula::Open(_) => true,
            Formula::Binary(_, both, _) => both.iter().any(Formula::depends_on_n),
            Formula::If(parts) => parts.iter().any(Formula::depends_on_n),
            Formula::OneOf(value, members) => value.depends_on_n() || members.iter().any(Formula::depends_on_n),
        }
    }

    pub fn evaluate(&self, arguments: &[Word]) -> Compiled<Word> {
        match self {
            Formula::Value(value) => Ok(*value),
            Formula::Open(_) => unreachable!("a formula is evaluated only once N is fixed"),
            Formula::Argument(position) => Ok(arguments[*position]),
            Formula::Binary(op, both, span) => {
                let (left, right) = (both[0].evaluate(arguments)?, both[1].evaluate(arguments)?);
                op.apply(left, right).ok_or_else(|| error_at(*span, op.explain_failure(left, right)))
            }
            Formula::If(parts) => parts[if parts[0].evaluate(arguments)? != 0 { 1 } else { 2 }].evaluate(arguments),
            Formula::OneOf(value, members) => {
                let value = value.evaluate(arguments)?;
                for member in members {
                    if member.evaluate(arguments)? == value {
                        return Ok(1);
                    }
                }
                Ok(0)
            }
        }
    }
}

/// The values of N and of every module's constants. Each is a number, except that a symbolic N and the constants that
/// depend on it are registers.
pub struct Constants {
    pub n: Operand,
    by_module: Vec<Vec<Operand>>,
    /// The constants that depend on a symbolic N, each with the register that stands for it.
    pub symbolic: Vec<(Register, Formula)>,
    /// The `requires` conditions that depend on a symbolic N, and so cannot be decided yet.
    pub symbolic_requirements: Vec<Formula>,
}

impl Constants {
    /// Evaluates the constants of every module. The inner error is a `requires` condition that is false.
    pub fn evaluate(definition: &Definition, n: Operand, settings: &Settings) -> Compiled<Result<Constants, Span>> {
        let by_module = vec![Vec::new(); definition.modules.len()];
        let mut constants = Constants { n, by_module, symbolic: Vec::new(), symbolic_requirements: Vec::new() };
        let mut given = vec![Vec::new(); definition.modules.len()];
        for param in definition.syntax(ROOT).params() {
            if let Some(typed) = settings.get(&param.text) {
                let value = parse_setting(param, typed, definition.checked.types[&param.span])?;
                given[ROOT.0].push((&param.text, Operand::constant(value)));
            }
        }
        for (index, module) in definition.modules.iter().enumerate() {
            let (id, file) = (ModuleId(index), &module.syntax);
            let needs: Vec<_> = file.requires.iter().map(|condition| constants_needed(file, condition)).collect();
            for known in 0..=file.constants.len() {
                // Each condition is tested as early as possible, because a later constant may be undefined at an N that
                // the condition rules out.
                for (condition, _) in file.requires.iter().zip(&needs).filter(|(_, needs)| **needs == known) {
                    if !constants.allows(constants.formula(id, file, &[], condition))? {
                        return Ok(Err(condition.span));
                    }
                }
                let Some(constant) = file.constants.get(known) else { break };
                let value = match given[index].iter().rfind(|(name, _)| **name == constant.name.text) {
                    Some((_, value)) => *value,
                    None => constants.define(constants.formula(id, file, &[], &constant.value))?,
                };
                constants.by_module[index].push(value);
            }
            for (used, part) in file.uses.iter().zip(&module.parts) {
                for (name, value) in &used.arguments {
                    given[part.0].push((&name.text, constants.define(constants.formula(id, file, &[], value))?));
                }
            }
        }
        Ok(Ok(constants))
    }

    /// Evaluates a constant, or gives it a register if it depends on a symbolic N.
    fn define(&mut self, value: Formula) -> Compiled<Operand> {
        if !value.depends_on_n() {
            return value.evaluate(&[]).map(Operand::constant);
        }
        let register = self.next_register();
        self.symbolic.push((register, value));
        Ok(register.into())
    }

    /// Returns whether a `requires` condition may be true. A condition on a symbolic N is kept for the proof.
    fn allows(&mut self, condition: Formula) -> Compiled<bool> {
        if !condition.depends_on_n() {
            return Ok(condition.evaluate(&[])? != 0);
        }
        self.symbolic_requirements.push(condition);
        Ok(true)
    }

    /// The first register after those that hold a symbolic N and the constants that depend on it.
    pub fn next_register(&self) -> Register {
        Register(self.n.register.0 + 1 + self.symbolic.len() as u32)
    }

    pub fn get(&self, module: ModuleId, index: usize) -> Operand {
        self.by_module[module.0][index]
    }

    pub fn formula(&self, module: ModuleId, file: &File, indices: &[Range], expr: &Expr) -> Formula {
        let inner = |expr| self.formula(module, file, indices, expr);
        let choice = |parts| Formula::If(Box::new(parts));
        match &expr.kind {
            ExprKind::Integer(value) => Formula::Value(*value),
            ExprKind::Boolean(value) => Formula::Value((*value).into()),
            ExprKind::ProcessCount => Formula::of(self.n),
            ExprKind::Caller => Formula::Argument(indices.len()),
            ExprKind::Not(operand) => choice([inner(operand), Formula::Value(0), Formula::Value(1)]),
            ExprKind::And(both) => choice([inner(&both[0]), inner(&both[1]), Formula::Value(0)]),
            ExprKind::Or(both) => choice([inner(&both[0]), Formula::Value(1), inner(&both[1])]),
            ExprKind::If(parts) => choice(parts.each_ref().map(inner)),
            ExprKind::Binary(op, both) => Formula::Binary(*op, Box::new(both.each_ref().map(inner)), expr.span),
            ExprKind::Place(place) => {
                let name = &place.name.text;
                match (indices.iter().rposition(|range| range.index.text == *name), file.names.get(name)) {
                    (Some(position), _) => Formula::Argument(position),
                    (None, Some(&Item::Constant(index))) => Formula::of(self.get(module, index)),
                    _ => unreachable!("the checker allows only constants and indices in a declaration"),
                }
            }
            ExprKind::OneOf(value, members) => {
                Formula::OneOf(Box::new(inner(value)), members.iter().map(inner).collect())
            }
            ExprKind::Call(_) | ExprKind::Rmw(_) | ExprKind::Quantified(_) | ExprKind::Inspect(_) => {
                unreachable!("the checker allows none of these in a declaration")
            }
        }
    }
}

/// Returns how many of the file's constants, counted from the first, must be known to evaluate `expr`.
fn constants_needed(file: &File, expr: &Expr) -> usize {
    let mut needed = 0;
    expr.walk(&mut |inner| {
        if let ExprKind::Place(place) = &inner.kind
            && let Some(Item::Constant(index)) = file.names.get(&place.name.text)
        {
            needed = needed.max(index + 1);
        }
    });
    needed
}

fn parse_setting(param: &Name, typed: &str, of_type: Type) -> Compiled<Word> {
    let (value, wanted) = match of_type {
        Type::BOOLEAN => (typed.parse::<bool>().ok().map(Word::from), "`true` or `false`"),
        _ => (if typed == "nil" { Some(NIL) } else { typed.parse().ok() }, "an integer"),
    };
    value.ok_or_else(|| error_at(param.span, format!("`{}` is set to `{typed}`, but must be {wanted}", param.text)))
}
