//! Checks expressions and infers their types.

use super::call_graph::CallSite;
use super::effects::Effect;
use super::names::NameKind;
use super::type_inference::TypeVariable;
use super::{Checker, Context, queue_result};
use crate::input::{Named, did_you_mean};
use crate::lang::definition::Callee;
use crate::lang::definition::check_results::{Scalar, Type, ValueRange};
use crate::lang::operators::BinaryOp;
use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::lang::syntax::ast::{Call, Expr, ExprKind, Item, Quantified, Quantifier, Rmw};
use crate::lang::syntax::builtin_functions::{BUILTIN_FUNCTIONS, Primitive};
use crate::lang::syntax::hints::{METHOD_HINT, hint_for_function};
use crate::vocabulary::{NIL, counted};

const INTEGER: TypeVariable = TypeVariable::INTEGER;
const BOOLEAN: TypeVariable = TypeVariable::BOOLEAN;

impl<'a> Checker<'a> {
    pub(super) fn expect(&mut self, expr: &'a Expr, expected: TypeVariable) -> Compiled<()> {
        let found = self.expression(expr)?;
        self.agree(expr.span, found, expected)
    }

    fn agree(&mut self, span: Span, found: TypeVariable, expected: TypeVariable) -> Compiled<()> {
        if self.inference.unify(found, expected) {
            return Ok(());
        }
        let hint = match (self.inference.resolve(expected), self.inference.resolve(found)) {
            (Type::BOOLEAN, Type::INTEGER) => {
                "an integer is not a truth value: compare it, as in `x != 0`, or use `true` and `false`"
            }
            (Type::INTEGER, Type::BOOLEAN) => {
                "a variable keeps the type of its initial value; `if c then 1 else 0` converts"
            }
            (Type::Scalar(_), Type::Pair(..)) => "take a pair apart with `let (a, b) := e`",
            _ => "a variable keeps the type of its initial value",
        };
        let (expected, found) = (self.inference.describe(expected), self.inference.describe(found));
        Err(error_at(span, format!("expected {expected}, found {found}")).hint(hint))
    }

    pub(super) fn expression(&mut self, expr: &'a Expr) -> Compiled<TypeVariable> {
        match &expr.kind {
            ExprKind::Integer(_) | ExprKind::ProcessCount => Ok(INTEGER),
            ExprKind::Boolean(_) => Ok(BOOLEAN),
            ExprKind::Caller if self.scope.context == Context::Constant => {
                Err(error_at(expr.span, "`p` has no meaning here, as no process is running")
                    .hint("for a cell per process write `shared A[i in 0..N-1] := ... at i`"))
            }
            ExprKind::Caller => self.note_effect(Effect::NeedsCaller, expr.span).map(|()| INTEGER),
            ExprKind::Place(place) => {
                let (found, _) = self.place(place)?;
                self.maybe_constants.push((expr.span, found));
                Ok(found)
            }
            ExprKind::Not(inner) => self.expect(inner, BOOLEAN).map(|()| BOOLEAN),
            ExprKind::And(both) | ExprKind::Or(both) => {
                both.iter().try_for_each(|side| self.expect(side, BOOLEAN)).map(|()| BOOLEAN)
            }
            ExprKind::Binary(op, both) => {
                let result = self.binary(*op, both)?;
                // In a test such as `x < LIMIT`, the constant is a threshold and does not name a value of `x`.
                let has_nil = both.iter().any(|side| matches!(side.kind, ExprKind::Integer(NIL)));
                if matches!(op, BinaryOp::Compare(comparison) if comparison.is_equality() || has_nil) {
                    self.note_comparison(&both[0], &both[1]);
                }
                self.maybe_constants.push((expr.span, result));
                Ok(result)
            }
            ExprKind::If(parts) => {
                self.expect(&parts[0], BOOLEAN)?;
                let first = self.expression(&parts[1])?;
                self.expect(&parts[2], first).map(|()| first)
            }
            ExprKind::Call(call) => self
                .call(call, expr.span)?
                .ok_or_else(|| error_at(expr.span, format!("`{}` returns no value", call.function.text))),
            ExprKind::Rmw(rmw) => self.rmw(rmw),
            ExprKind::Quantified(quantified) => self.quantified(quantified, expr.span),
            ExprKind::OneOf(value, members) => {
                let of_value = self.expression(value)?;
                for member in members {
                    self.expect(member, of_value)?;
                    self.note_comparison(value, member);
                }
                Ok(BOOLEAN)
            }
            ExprKind::Inspect(inspection) => self.inspection(inspection, expr.span),
        }
    }

    fn quantified(&mut self, quantified: &'a Quantified, span: Span) -> Compiled<TypeVariable> {
        if self.in_declaration() {
            return Err(error_at(span, "a declaration cannot use a quantifier")
                .hint("it may use `min(a, b)`, `max(a, b)` and `log2_ceil(a)`"));
        }
        let Quantified { quantifier, range, filter, body } = quantified;
        self.begin_range(range)?;
        filter.iter().try_for_each(|filter| self.expect(filter, BOOLEAN))?;
        let of_body = self.expression(body)?;
        match quantifier {
            Quantifier::Max | Quantifier::Min => self.note_flow(body, body.span),
            Quantifier::Forall | Quantifier::Sum => self.flows.add_computed(ValueRange::Any, body.span),
        }
        self.end_range();
        match quantifier {
            Quantifier::Forall => self.agree(body.span, of_body, BOOLEAN)?,
            Quantifier::Sum => self
                .agree(body.span, of_body, INTEGER)
                .map_err(|error| error.hint("`sum` adds integers; to count, write `sum q in 0..N-1 where c: 1`"))?,
            Quantifier::Max | Quantifier::Min => self.require_order(body.span, of_body)?,
        }
        Ok(of_body)
    }

    /// Requires a type that has an order, which is an integer or a pair of integers.
    fn require_order(&mut self, span: Span, found: TypeVariable) -> Compiled<()> {
        self.ordered.push((span, found));
        self.check_order(span, found)
    }

    pub(super) fn check_order(&mut self, span: Span, found: TypeVariable) -> Compiled<()> {
        match self.inference.resolve(found) {
            Type::INTEGER | Type::Pair(Scalar::Integer, Scalar::Integer) => Ok(()),
            Type::Scalar(_) => self.agree(span, found, INTEGER),
            Type::Pair(..) => Err(error_at(span, format!("{} has no order", self.inference.describe(found)))
                .hint("only pairs of integers do; `if c then 1 else 0` converts a boolean")),
        }
    }

    fn binary(&mut self, op: BinaryOp, [left, right]: &'a [Expr; 2]) -> Compiled<TypeVariable> {
        let of_left = self.expression(left)?;
        let (operands, result) = match op {
            BinaryOp::Pair => {
                let (pair, halves) = self.inference.pair();
                self.agree(left.span, of_left, halves[0])?;
                return self.expect(right, halves[1]).map(|()| pair);
            }
            BinaryOp::Compare(comparison) if comparison.is_equality() => (of_left, BOOLEAN),
            BinaryOp::Compare(_) | BinaryOp::Min | BinaryOp::Max => {
                self.require_order(left.span, of_left)?;
                (of_left, if matches!(op, BinaryOp::Compare(_)) { BOOLEAN } else { of_left })
            }
            BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor
                if self.inference.resolve(of_left) == Type::BOOLEAN =>
            {
                (BOOLEAN, BOOLEAN)
            }
            _ => (INTEGER, INTEGER),
        };
        self.agree(left.span, of_left, operands)?;
        let of_right = self.expression(right)?;
        let hint = self.operand_hint(left);
        self.agree(right.span, of_right, operands).map(|()| result).map_err(|error| error.maybe_hint(hint))
    }

    /// Returns a hint for the case that the operand after `left` has the wrong type.
    fn operand_hint(&self, left: &Expr) -> Option<String> {
        let hint = match &left.kind {
            ExprKind::Rmw(rmw) if rmw.primitive == Primitive::CompareAndSwap => {
                "`compare_and_swap` returns whether it succeeded, not the old value; `compare_exchange` returns that"
            }
            _ if self.definition.text_at(left.span) == "~" => "`~` flips the bits of an integer; write `not`",
            _ => return None,
        };
        Some(hint.to_owned())
    }

    fn rmw(&mut self, rmw: &'a Rmw) -> Compiled<TypeVariable> {
        let (cell, found) = self.place(&rmw.cell)?;
        if found.kind != NameKind::Shared {
            return Err(error_at(rmw.cell.span, format!("`{}` is not shared", rmw.cell.name.text))
                .hint("a read-modify-write works on a shared cell, which is its first argument"));
        }
        self.note_effect(Effect::ChangesCell, rmw.cell.span)?;
        self.check_type_of_cell(rmw, cell)?;

        let (outer_context, outer_locals) = (self.scope.context, self.scope.locals.len());
        if let Some(old) = &rmw.old {
            self.bind(old, cell, false)?;
            self.flows.add_copy(found.declaration, old.span);
            self.scope.context = Context::Phi;
        }
        rmw.arguments.iter().try_for_each(|argument| self.expect(argument, cell))?;
        self.note_rmw(rmw, found.declaration);
        self.scope.context = outer_context;
        self.scope.locals.truncate(outer_locals);

        if matches!(rmw.primitive, Primitive::LoadLinked | Primitive::StoreConditional) {
            self.checked.linkable.insert(found.declaration);
        }
        Ok(if rmw.primitive.returns_success() { BOOLEAN } else { cell })
    }

    fn check_type_of_cell(&mut self, rmw: &Rmw, cell: TypeVariable) -> Compiled<()> {
        let span = rmw.cell.span;
        match rmw.primitive {
            Primitive::FetchAndOr | Primitive::FetchAndAnd if self.inference.resolve(cell) == Type::BOOLEAN => Ok(()),
            Primitive::FetchAndIncrement | Primitive::FetchAndAdd | Primitive::FetchAndOr | Primitive::FetchAndAnd => {
                self.agree(span, cell, INTEGER)
            }
            Primitive::TestAndSet => self
                .agree(span, cell, BOOLEAN)
                .map_err(|error| error.hint("`test_and_set` works on a boolean: declare the cell with `:= false`")),
            _ => Ok(()),
        }
    }

    /// Checks a call, and returns the type of its result if it has one.
    pub(super) fn call(&mut self, call: &'a Call, span: Span) -> Compiled<Option<TypeVariable>> {
        let callee = self.definition.callee(self.scope.module, call).ok_or_else(|| self.unknown_function(call))?;
        if self.in_declaration() {
            return Err(error_at(span, "a declaration cannot call this function")
                .hint("it may use `min`, `max` and `log2_ceil`"));
        }
        let (parameters, result) = match callee {
            Callee::AtomicQueue(op) => {
                self.note_effect(Effect::TouchesCell, span)?;
                self.note_effect(Effect::ChangesCell, span)?;
                (&[][..], queue_result(op))
            }
            Callee::Function(module, index) => {
                let function = &self.definition.syntax(module).functions[index];
                let context = self.scope.context;
                self.possible_moves += 1;
                self.calls.add_call(self.scope.function, CallSite { callee: &function.name, span, context });
                (&function.parameters[..], self.results.get(&function.name.span).copied())
            }
        };
        if parameters.len() != call.arguments.len() {
            let (takes, given) = (counted(parameters.len(), "argument"), call.arguments.len());
            return Err(error_at(span, format!("`{}` takes {takes}, but is given {given}", call.function.text)));
        }
        for (parameter, argument) in parameters.iter().zip(&call.arguments) {
            self.expect(argument, self.declared[&parameter.span])?;
            self.note_flow(argument, parameter.span);
        }
        Ok(result)
    }

    fn unknown_function(&self, call: &Call) -> Diagnostic {
        let mut module = &self.definition.modules[self.scope.module.0];
        if let Some(alias) = &call.part {
            let Some(&Item::Part(index)) = module.syntax.names.get(&alias.text) else {
                return error_at(alias.span, format!("`{}` is not a part, so it has no functions", alias.text))
                    .hint(METHOD_HINT);
            };
            module = &self.definition.modules[module.parts[index].0];
        }
        let typed = &call.function.text;
        let declared = module.syntax.functions.iter().map(|function| function.name.text.as_str());
        let known =
            declared.chain(BUILTIN_FUNCTIONS.map(|(name, _)| name)).chain(Primitive::ALL.iter().map(|it| it.name()));
        let hint = hint_for_function(typed).or_else(|| did_you_mean(typed, known));
        error_at(call.function.span, format!("unknown function `{typed}`")).maybe_hint(hint)
    }
}
