//! Translates expressions to C, in the lock's order of evaluation. What C cannot do within an expression, such as the
//! loop of a quantifier, is emitted as statements before it.

use super::Translator;
use super::body::{Fragment, type_name};
use super::value::{Binding, Value};
use crate::export::indented;
use crate::lang::ast::{Call, Decision, Expr, ExprKind, Item, Place, Quantified, Quantifier};
use crate::lang::{BinaryOp, Callee, Comparison};
use crate::vocabulary::NIL;

impl Translator<'_> {
    pub fn value(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Integer(NIL) if self.definition.text_at(expr.span) != "~" => Value::named_constant("nil", NIL),
            ExprKind::Integer(value) => Value::number(*value),
            ExprKind::Boolean(value) => Value::boolean(*value),
            ExprKind::ProcessCount => Value::named_constant("N", self.program.n().into()),
            ExprKind::Caller => self.caller(),
            ExprKind::Place(place) => self.read(place),
            ExprKind::Not(operand) => self.value(operand).not(),
            ExprKind::And(both) | ExprKind::Or(both) => {
                let (left, right) = (self.value(&both[0]), self.fragment_of(&both[1]));
                self.short_circuit(
                    left,
                    if matches!(expr.kind, ExprKind::And(_)) { Binding::And } else { Binding::Or },
                    right,
                )
            }
            ExprKind::Binary(op, both) => self.operation(*op, both),
            ExprKind::If(parts) => self.conditional(parts),
            ExprKind::Call(call) => self.call(call).expect("the checker demands a result"),
            ExprKind::Rmw(rmw) => self.rmw(rmw),
            ExprKind::Quantified(quantified) => self.quantified(quantified),
            ExprKind::OneOf(value, members) => self.membership(value, members),
            ExprKind::Inspect(_) => unreachable!("only an invariant can look at a process"),
        }
    }

    pub fn caller(&mut self) -> Value {
        self.body.uses_caller = true;
        Value::settled("p".to_owned())
    }

    pub fn fragment_of(&mut self, expr: &Expr) -> Fragment {
        self.fragment(&mut |it| it.value(expr))
    }

    /// Translates the operands of one C expression, and saves each whose evaluation must precede that of a later one.
    pub fn in_order(&mut self, operands: &[&Expr]) -> Vec<Value> {
        let fragments = Vec::from_iter(operands.iter().map(|operand| self.fragment_of(operand)));
        let effects = Vec::from_iter(fragments.iter().map(|fragment| fragment.effects));
        let mut values = Vec::new();
        for (position, fragment) in fragments.into_iter().enumerate() {
            let value = self.place(fragment);
            let must_be_saved = effects[position + 1..].iter().any(|&later| effects[position].must_precede(later));
            values.push(if must_be_saved { self.saved(value) } else { value });
        }
        values
    }

    fn operation(&mut self, op: BinaryOp, [left, right]: &[Expr; 2]) -> Value {
        if op == BinaryOp::Log2Ceil {
            let operand = self.value(left);
            return self.support_call("log2_ceil", &[operand]);
        }
        let operands = self.in_order(&[left, right]);
        self.apply(op, &operands[0], &operands[1])
    }

    pub fn apply(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Value {
        left.binary(op, right).unwrap_or_else(|function| self.support_call(function, &[left.clone(), right.clone()]))
    }

    pub fn support_call(&mut self, function: &'static str, arguments: &[Value]) -> Value {
        self.support.insert(function);
        Value::call(function, arguments)
    }

    /// Joins two conditions with `and` or `or`. The statements of the right one run only if it is needed.
    fn short_circuit(&mut self, left: Value, operator: Binding, right: Fragment) -> Value {
        if right.statements.is_empty() {
            return left.logical(operator, &right.value);
        }
        let result = self.temporary("bool", &left);
        let is_needed = if operator == Binding::And { result.clone() } else { result.not() };
        self.emit(format!("if ({}) {{", is_needed.text));
        self.assign_within_block(&result, right);
        self.emit("}");
        result
    }

    fn assign_within_block(&mut self, variable: &Value, Fragment { mut statements, value, .. }: Fragment) {
        statements.push(format!("{} = {};", variable.text, value.text));
        self.body.lines.extend(indented(statements));
    }

    fn conditional(&mut self, [condition, first, second]: &[Expr; 3]) -> Value {
        let (condition, first, second) = (self.value(condition), self.fragment_of(first), self.fragment_of(second));
        if first.statements.is_empty() && second.statements.is_empty() {
            return condition.conditional(&first.value, &second.value);
        }
        let result = self.temporary("int64_t", &Value::number(0));
        self.emit(format!("if ({}) {{", condition.text));
        self.assign_within_block(&result, first);
        self.emit("} else {");
        self.assign_within_block(&result, second);
        self.emit("}");
        result
    }

    fn membership(&mut self, value: &Expr, members: &[Expr]) -> Value {
        let fragment = self.fragment_of(value);
        let is_plain = matches!(&value.kind, ExprKind::Place(place) if self.local(&place.name.text).is_some());
        let value = self.place(fragment);
        let value = if is_plain { value } else { self.saved(value) };
        let mut result = None;
        for member in members {
            let matches = self.fragment(&mut |it| {
                let member = it.value(member);
                it.apply(BinaryOp::Compare(Comparison::EQUAL), &value, &member)
            });
            result = Some(match result {
                None => self.place(matches),
                Some(earlier) => self.short_circuit(earlier, Binding::Or, matches),
            });
        }
        result.expect("a set is never empty")
    }

    fn quantified(&mut self, Quantified { quantifier, range, filter, body }: &Quantified) -> Value {
        let result = match quantifier {
            Quantifier::Forall => self.temporary("bool", &Value::boolean(true)),
            Quantifier::Sum => self.temporary("int64_t", &Value::number(0)),
            Quantifier::Max => self.temporary("int64_t", &Value::primary("INT64_MIN".to_owned())),
            Quantifier::Min => self.temporary("int64_t", &Value::primary("INT64_MAX".to_owned())),
        };
        self.for_loop(range, &mut |it| {
            if let Some(filter) = filter {
                let is_skipped = it.value(filter).not();
                it.emit_if(&is_skipped, "continue;");
            }
            let term = it.value(body);
            let op = match quantifier {
                Quantifier::Forall => {
                    it.emit(format!("{} = {};", result.text, term.text));
                    return it.emit_if(&result.not(), "break;");
                }
                Quantifier::Sum => BinaryOp::Add,
                Quantifier::Max => BinaryOp::Max,
                Quantifier::Min => BinaryOp::Min,
            };
            let combined = it.apply(op, &result, &term);
            it.emit(format!("{} = {};", result.text, combined.text));
        });
        result
    }

    /// Translates a call. Returns `None` if the function has no result, in which case the call has been emitted.
    pub fn call(&mut self, call: &Call) -> Option<Value> {
        let Some(Callee::Function(module, index)) = self.definition.callee(self.body.module, call) else {
            unreachable!("the atomic queue is refused before any code is translated")
        };
        let function = &self.definition.syntax(module).functions[index];
        let mut arguments = vec![self.lock(), self.caller()];
        arguments.extend(self.in_order(&Vec::from_iter(&call.arguments)));
        let effects = self.function(module, function);
        self.body.effects.add(effects);

        let value = Value::call(&self.identifiers.declared[&function.name.span], &arguments);
        let result = match self.definition.result_type(function) {
            Some(of_type) if effects.may_abort => Some(self.temporary(type_name(of_type), &value)),
            Some(_) => Some(value),
            None => {
                self.emit(format!("{};", value.text));
                None
            }
        };
        if effects.may_abort {
            let has_aborted = self.own("has_aborted");
            self.emit_if(&has_aborted, self.body.abort_return);
        }
        result
    }

    /// Returns the position in `locals` of the local that `name` means here, if it means one.
    pub fn local(&self, name: &str) -> Option<usize> {
        self.body.locals.iter().rposition(|local| local.name == name)
    }

    fn read(&mut self, place: &Place) -> Value {
        if let Some(position) = self.local(&place.name.text) {
            self.body.locals[position].is_read = true;
            return Value::primary(self.body.locals[position].identifier.clone());
        }
        let file = self.definition.syntax(self.body.module);
        match file.names[&place.name.text] {
            Item::Constant(index) => {
                let name = file.constants[index].name.span;
                self.used_constants.insert(name);
                Value::named_constant(&self.identifiers.declared[&name], self.constants[self.body.module.0][index])
            }
            Item::Decision(Decision::Mode, _) => self.own("mode"),
            Item::Decision(..) => {
                self.body.effects.is_ordered = true;
                let flag = self.signal_flag();
                let is_signalled = Value::primary(format!("atomic_load_explicit({flag}, memory_order_relaxed)"));
                self.own("is_in_entry").logical(Binding::And, &is_signalled)
            }
            _ => self.read_variable(place),
        }
    }
}
