//! Translates statements to C.

use super::Translator;
use super::body::Fragment;
use super::identifiers::is_reserved;
use super::value::Value;
use crate::export::comments::line_comment;
use crate::lang::ast::{Block, ConstantKind, Direction, Expr, ExprKind, Item, Name, Range, Statement, StatementKind};
use crate::lang::{BinaryOp, Comparison};

impl Translator<'_> {
    /// Emits the statements of a block with their comments, and leaves the locals that they declare in scope.
    pub fn statements(&mut self, block: &Block) {
        for statement in &block.statements {
            let remarks = self.comments.take_since(self.body.start, statement.span);
            let lines = self.lines_of(&mut |it| it.statement(statement));
            self.body.lines.extend(remarks.around(lines));
        }
        let closing = self.comments.take_since(self.body.start, block.end).around(Vec::new());
        self.body.lines.extend(closing);
    }

    fn statement(&mut self, statement: &Statement) {
        match &statement.kind {
            StatementKind::Let(Some(name), value) => {
                let value = self.value(value);
                self.declare(name, &value);
            }
            StatementKind::Let(None, value)
            | StatementKind::LetPair([None, None], value)
            | StatementKind::Call(value) => self.discard(value),
            StatementKind::LetPair(names, value) => self.unpack(names, value),
            StatementKind::Assign(place, value) => self.assign(place, value),
            StatementKind::If(arms, otherwise) => {
                let condition = self.value(&arms[0].0);
                self.if_statement(&condition, arms, otherwise.as_ref());
            }
            StatementKind::While(None, body) => self.braced("for (;;)", &mut |it| it.loop_body(body, None)),
            StatementKind::While(Some(condition), body) => {
                let condition = self.fragment_of(condition);
                self.while_loop(condition, &mut |it| {
                    it.loop_body(body, None);
                    if body.statements.is_empty() {
                        it.spin_hint();
                    }
                });
            }
            StatementKind::Repeat(body, until) => self.repeat_loop(body, until),
            StatementKind::For(range, body) => self.for_loop(range, &mut |it| it.loop_body(body, None)),
            StatementKind::Either(branches) => self.either(branches),
            StatementKind::Break => self.emit("break;"),
            StatementKind::Continue => match self.body.continue_labels.last() {
                Some(Some(label)) => self.emit(format!("goto {label};")),
                _ => self.emit("continue;"),
            },
            StatementKind::Return(None) => self.emit(self.body.plain_return),
            StatementKind::Return(Some(value)) => {
                let value = self.value(value);
                self.emit(format!("return {};", value.text));
            }
            StatementKind::Await(condition) => {
                let waits = self.fragment(&mut |it| it.value(condition).not());
                self.while_loop(waits, &mut Self::spin_hint);
            }
            StatementKind::Assert(condition) => self.assertion(condition),
            StatementKind::Label(name) => match self.body.labels.get(&name.text) {
                Some(label) => self.emit(format!("{label}:;")),
                None => self.emit(line_comment(&format!("{}:", name.text))),
            },
            StatementKind::Goto(name) => self.emit(format!("goto {};", self.body.labels[&name.text])),
            StatementKind::Doorway(block) => self.doorway(block),
            StatementKind::Fence if self.program.consistency.has_buffers() => {
                self.body.effects.is_ordered = true;
                self.emit("atomic_thread_fence(memory_order_seq_cst);");
            }
            StatementKind::Fence => {
                self.emit("// No fence is needed here, since every access is sequentially consistent.")
            }
            StatementKind::Abort => self.abort(),
        }
    }

    /// Gives an identifier to each label that a `goto` in `block` names. C would warn about any other.
    pub fn name_labels(&mut self, block: &Block) {
        for statement in &block.statements {
            if let StatementKind::Goto(Name { text, .. }) = &statement.kind
                && !self.body.labels.contains_key(text)
            {
                self.body.labels.insert(text.clone(), self.body.label_identifiers.add(text, is_reserved));
            }
            statement.inner_blocks().into_iter().for_each(|inner| self.name_labels(inner));
        }
    }

    /// Evaluates an expression only for its effects.
    fn discard(&mut self, expr: &Expr) {
        let value = if let ExprKind::Call(call) = &expr.kind { self.call(call) } else { Some(self.value(expr)) };
        if let Some(Value { text, .. }) = value {
            let is_bare = matches!(expr.kind, ExprKind::Call(_) | ExprKind::Rmw(_) | ExprKind::Place(_));
            self.emit(if is_bare { format!("(void){text};") } else { format!("(void)({text});") });
        }
    }

    fn unpack(&mut self, names: &[Option<Name>; 2], pair: &Expr) {
        let pair = self.value(pair);
        let pair = if names.iter().all(Option::is_some) { self.saved(pair) } else { pair };
        for (name, function) in names.iter().zip(["first_half", "second_half"]) {
            if let Some(name) = name {
                let half = self.support_call(function, std::slice::from_ref(&pair));
                self.declare(name, &half);
            }
        }
    }

    /// Emits an `if`, given the translated condition of its first arm.
    fn if_statement(&mut self, condition: &Value, arms: &[(Expr, Block)], otherwise: Option<&Block>) {
        self.emit(format!("if ({}) {{", condition.text));
        self.nested(&mut |it| it.statements(&arms[0].1));
        for (position, (condition, block)) in arms.iter().enumerate().skip(1) {
            let condition = self.fragment_of(condition);
            if !condition.statements.is_empty() {
                return self.braced("} else", &mut |it| {
                    it.body.lines.extend_from_slice(&condition.statements);
                    it.if_statement(&condition.value, &arms[position..], otherwise);
                });
            }
            self.emit(format!("}} else if ({}) {{", condition.value.text));
            self.nested(&mut |it| it.statements(block));
        }
        match otherwise {
            Some(block) => self.braced("} else", &mut |it| it.statements(block)),
            None => self.emit("}"),
        }
    }

    fn loop_body(&mut self, body: &Block, continue_label: Option<String>) {
        self.body.continue_labels.push(continue_label);
        self.statements(body);
        self.body.continue_labels.pop();
    }

    pub fn while_loop(&mut self, condition: Fragment, body: &mut dyn FnMut(&mut Self)) {
        if condition.statements.is_empty() {
            return self.braced(&format!("while ({})", condition.value.text), body);
        }
        self.braced("for (;;)", &mut |it| {
            it.body.lines.extend_from_slice(&condition.statements);
            it.emit_if(&condition.value.not(), "break;");
            body(it);
        });
    }

    /// Emits the body of a loop that only waits.
    fn spin_hint(&mut self) {
        self.support.insert("RMRSIM_SPIN");
        self.emit("RMRSIM_SPIN();");
    }

    /// Emits a `repeat`. It is not a `do` loop, since its condition can use the locals of its body.
    fn repeat_loop(&mut self, body: &Block, until: &Expr) {
        let label = continues(body).then(|| self.body.label_identifiers.add("until", is_reserved));
        self.braced("for (;;)", &mut |it| {
            it.loop_body(body, label.clone());
            label.iter().for_each(|label| it.emit(format!("{label}:;")));
            let is_done = it.value(until);
            it.emit_if(&is_done, "break;");
        });
    }

    /// Emits a loop over `range`, whose ends are evaluated once.
    pub fn for_loop(&mut self, range: &Range, body: &mut dyn FnMut(&mut Self)) {
        let (first, last) = (self.fragment_of(&range.first), self.fragment_of(&range.last));
        let must_be_saved = first.effects.must_precede(last.effects);
        let first = self.place(first);
        let first = if must_be_saved { self.saved(first) } else { first };
        let last = self.place(last);
        let last = self.saved(last);

        let index = Value::primary(self.bind_as_read(&range.index.text));
        let (comparison, step) = match range.direction {
            Direction::Up => (Comparison::AT_MOST, "++"),
            Direction::Down => (Comparison::AT_LEAST, "--"),
        };
        let goes_on = self.apply(BinaryOp::Compare(comparison), &index, &last);
        self.braced(&format!("for (int64_t {0} = {1}; {2}; {0}{step})", index.text, first.text, goes_on.text), body);
        self.body.locals.pop();
    }

    /// Emits an `either`. It is not a `switch`, in which a `break` would not leave the enclosing loop.
    fn either(&mut self, branches: &[Block]) {
        self.body.effects.is_ordered = true;
        let state = Value::primary(format!("&{}", self.own("random").text));
        let choice = self.support_call("choose_branch", &[state, Value::number(branches.len() as i64)]);
        let choice = self.saved(choice).text;
        for (position, branch) in branches.iter().enumerate() {
            self.emit(match position {
                0 => format!("if ({choice} == 0) {{"),
                _ if position + 1 < branches.len() => format!("}} else if ({choice} == {position}) {{"),
                _ => "} else {".to_owned(),
            });
            self.nested(&mut |it| it.statements(branch));
        }
        self.emit("}");
    }

    /// Emits an `assert`. A condition that has effects is evaluated outside it, so that `NDEBUG` removes no access.
    fn assertion(&mut self, condition: &Expr) {
        let condition = self.fragment_of(condition);
        let has_effects = condition.effects.is_ordered || condition.effects.writes_private;
        let holds = self.place(condition);
        let holds = if has_effects { self.temporary("bool", &holds) } else { holds };
        self.emit(format!("assert({});", holds.text));
        if has_effects {
            self.emit(format!("(void){};", holds.text));
        }
    }

    /// Emits the doorway without braces, since its locals last until the end of the entry.
    fn doorway(&mut self, block: &Block) {
        self.emit("// The doorway begins.");
        self.statements(block);
        self.emit("// The doorway ends.");
        // After the doorway, a name that hid a constant means the constant again.
        let file = self.definition.syntax(self.body.module);
        for local in &mut self.body.locals {
            if let Some(&Item::Constant(index)) = file.names.get(&local.name)
                && file.constants[index].kind != ConstantKind::Infinity
            {
                local.name.clear();
            }
        }
    }

    /// Emits an `abort`. A function tells its caller through `has_aborted`, which the caller tests after the call.
    fn abort(&mut self) {
        self.body.effects.may_abort = true;
        self.body.effects.is_ordered = true;
        if !self.body.is_section {
            let has_aborted = self.own("has_aborted");
            self.emit(format!("{} = true;", has_aborted.text));
        }
        self.emit(self.body.abort_return);
    }
}

/// Whether a `continue` in `body` belongs to the loop whose body that is.
fn continues(body: &Block) -> bool {
    body.statements.iter().any(|statement| match statement.kind {
        StatementKind::Continue => true,
        StatementKind::If(..) | StatementKind::Either(_) => statement.inner_blocks().into_iter().any(continues),
        _ => false,
    })
}
