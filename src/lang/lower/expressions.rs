//! Lowers expressions, conditions and calls.

use super::accesses::Location;
use super::{Label, Lowering, ZERO};
use crate::lang::code::layout::Storage;
use crate::lang::code::{Access, Comparison, Instruction, Operand, Register};
use crate::lang::definition::{Callee, ROOT};
use crate::lang::operators::BinaryOp;
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Call, Decision, Expr, ExprKind, Item, Name, Quantifier};
use crate::spec::QueueOp;

impl<'a> Lowering<'a> {
    /// Emits the code for `expr`, and returns the operand that holds its value. That may be a variable's own register.
    pub(super) fn value(&mut self, expr: &'a Expr) -> Compiled<Operand> {
        if let Some(ready) = self.ready_value(expr) {
            self.grow(1, expr.span)?;
            return Ok(ready);
        }
        let register = self.temporary(expr.span)?;
        self.value_into(expr, register)?;
        Ok(register.into())
    }

    /// Works like `value`, but copies a variable if a call in the `later` expressions might assign to it.
    pub(super) fn value_before(&mut self, expr: &'a Expr, later: &[&[Expr]]) -> Compiled<Operand> {
        let value = self.value(expr)?;
        if matches!(expr.kind, ExprKind::Place(_)) && later.iter().copied().flatten().any(Expr::has_call) {
            return self.snapshot(value, expr.span);
        }
        Ok(value)
    }

    pub(super) fn snapshot(&mut self, value: Operand, span: Span) -> Compiled<Operand> {
        if value.as_constant().is_some() {
            return Ok(value);
        }
        let register = self.temporary(span)?;
        self.copy(register, value, span);
        Ok(register.into())
    }

    /// Returns the value of an expression that needs no instruction, such as a constant or a local.
    pub(super) fn ready_value(&self, expr: &Expr) -> Option<Operand> {
        match &expr.kind {
            ExprKind::Integer(value) => Some(Operand::constant(*value)),
            ExprKind::Boolean(value) => Some(Operand::constant((*value).into())),
            ExprKind::ProcessCount => Some(self.constants.n),
            ExprKind::Caller => Some(Register::CALLER.into()),
            ExprKind::Place(place) => self.scalar(&place.name).map(|(value, _)| value),
            ExprKind::Binary(op, both) => {
                let right = self.ready_value(&both[1])?.as_constant()?;
                op.apply(self.ready_value(&both[0])?.as_constant()?, right).map(Operand::constant)
            }
            _ => None,
        }
    }

    /// If `name` is a constant or a private scalar, returns its operand and the span of its declaration.
    pub(super) fn scalar(&self, name: &Name) -> Option<(Operand, Span)> {
        if let Some(local) = self.activation.locals.iter().rfind(|local| local.name.text == name.text) {
            return Some((local.register.into(), local.name.span));
        }
        let module = self.activation.module;
        let file = self.definition.syntax(module);
        match *file.names.get(&name.text)? {
            Item::Constant(index) => Some((self.constants.get(module, index), file.constants[index].name.span)),
            Item::Variable(index) => match self.layout.storage[module.0][index] {
                Storage::Register(register) => Some((register.into(), file.variables[index].name.span)),
                _ => None,
            },
            Item::Decision(Decision::Mode, declaration) => Some((self.mode.into(), declaration)),
            Item::Function(_) | Item::Part(_) | Item::Record | Item::Decision(..) => None,
        }
    }

    /// Emits code that evaluates `expr` into `to`. The code writes `to` last, so `expr` may read the same register.
    pub(super) fn value_into(&mut self, expr: &'a Expr, to: Register) -> Compiled<()> {
        self.scoped(expr.span, |lowering| lowering.compute(expr, to))
    }

    fn compute(&mut self, expr: &'a Expr, to: Register) -> Compiled<()> {
        let span = expr.span;
        if let Some(ready) = self.ready_value(expr) {
            self.copy(to, ready, span);
            return Ok(());
        }
        match &expr.kind {
            ExprKind::Place(place) if let Some(decision) = self.decision_named(&place.name) => {
                self.read_decision(decision, to, span)
            }
            ExprKind::Place(place) => match self.locate(place, &[])? {
                Location::Value(value) => self.copy(to, value, span),
                Location::Private(address) => {
                    self.emit(Instruction::LoadPrivate { to, address }, span).variable = place.name.span
                }
                Location::Shared(cell) => _ = self.access(Access { result: to, ..cell }, place),
            },
            ExprKind::Binary(op, both) => {
                let (left, right) = self.operands(both)?;
                self.emit(Instruction::Binary { op: *op, to, left, right }, span);
            }
            ExprKind::If(parts) => {
                self.choose(&parts[0], |lowering, holds| lowering.value_into(&parts[if holds { 1 } else { 2 }], to))?
            }
            ExprKind::Call(call) => self.call(call, to, span)?,
            ExprKind::Rmw(rmw) => self.rmw(rmw, to, span)?,
            ExprKind::Quantified(quantified) if quantified.quantifier == Quantifier::Sum => {
                self.sum(quantified, to, span)?
            }
            ExprKind::Quantified(quantified) if quantified.quantifier != Quantifier::Forall => {
                self.extreme(quantified, to, span)?
            }
            ExprKind::Inspect(inspection) => self.inspect(inspection, to, span)?,
            _ => self.choose(expr, |lowering, holds| {
                lowering.copy(to, Operand::constant(holds.into()), span);
                Ok(())
            })?,
        }
        Ok(())
    }

    fn operands(&mut self, both: &'a [Expr; 2]) -> Compiled<(Operand, Operand)> {
        Ok((self.value_before(&both[0], &[&both[1..]])?, self.value(&both[1])?))
    }

    fn choose(&mut self, condition: &'a Expr, mut arm: impl FnMut(&mut Self, bool) -> Compiled<()>) -> Compiled<()> {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(condition, false, otherwise)?;
        arm(self, true)?;
        self.jump(end, condition.span);
        self.place_label(otherwise);
        arm(self, false)?;
        self.place_label(end);
        Ok(())
    }

    /// Emits code that jumps to `target` if `condition` equals `outcome`, and otherwise falls through.
    pub(super) fn branch(&mut self, condition: &'a Expr, outcome: bool, target: Label) -> Compiled<()> {
        self.scoped(condition.span, |lowering| {
            let (comparison, (left, right)) = match &condition.kind {
                ExprKind::Not(inner) => return lowering.branch(inner, !outcome, target),
                ExprKind::And(both) | ExprKind::Or(both) => {
                    let deciding = matches!(condition.kind, ExprKind::Or(_));
                    let past = lowering.label();
                    lowering.branch(&both[0], deciding, if deciding == outcome { target } else { past })?;
                    lowering.branch(&both[1], outcome, target)?;
                    lowering.place_label(past);
                    return Ok(());
                }
                ExprKind::Quantified(quantified) if quantified.quantifier == Quantifier::Forall => {
                    return lowering.branch_on_forall(quantified, outcome, target, condition.span);
                }
                ExprKind::OneOf(value, members) => {
                    return lowering.branch_on_membership(value, members, outcome, target);
                }
                ExprKind::Binary(BinaryOp::Compare(comparison), both) => (*comparison, lowering.operands(both)?),
                _ => (Comparison::UNEQUAL, (lowering.value(condition)?, ZERO)),
            };
            let when = if outcome { comparison } else { comparison.negated() };
            match left.as_constant().zip(right.as_constant()) {
                Some((left, right)) if when.holds(left, right) => lowering.jump(target, condition.span),
                Some(_) => {}
                None => lowering.jump_if(when, left, right, target, condition.span),
            }
            Ok(())
        })
    }

    /// Emits the branch for `value in { members }`. The members are evaluated in order, up to the first that matches.
    fn branch_on_membership(
        &mut self,
        value: &'a Expr,
        members: &'a [Expr],
        outcome: bool,
        target: Label,
    ) -> Compiled<()> {
        let left = self.value_before(value, &[members])?;
        let past = self.label();
        for member in members {
            self.scoped(member.span, |lowering| {
                let right = lowering.value(member)?;
                lowering.jump_if(Comparison::EQUAL, left, right, if outcome { target } else { past }, member.span);
                Ok(())
            })?;
        }
        if !outcome {
            self.jump(target, value.span);
        }
        self.place_label(past);
        Ok(())
    }

    fn call(&mut self, call: &'a Call, to: Register, span: Span) -> Compiled<()> {
        let caller = self.activation.module;
        let (module, index) = match self.definition.callee(caller, call).expect("the checker resolves every call") {
            Callee::Function(module, index) => (module, index),
            Callee::AtomicQueue(op) => {
                self.atomic_queue_operation(op, to, span);
                return Ok(());
            }
        };
        let function = &self.definition.syntax(module).functions[index];
        let mut parameters = Vec::new();
        for (name, argument) in function.parameters.iter().zip(&call.arguments) {
            let register = self.temporary(argument.span)?;
            self.value_into(argument, register)?;
            parameters.push((name, register));
        }
        let Some(op) =
            QueueOp::ALL.into_iter().find(|op| module == ROOT && caller != ROOT && op.name() == function.name.text)
        else {
            return self.inline(module, &function.body, parameters, to);
        };
        let result = if to == Register::DISCARD && op != QueueOp::Enqueue { self.temporary(span)? } else { to };
        self.queue_op = Some(op);
        self.inline(module, &function.body, parameters, result)?;
        self.queue_op = None;
        let value = if op == QueueOp::Enqueue { ZERO } else { result.into() };
        self.emit(Instruction::QueueReturn { op, value }, span);
        Ok(())
    }
}
