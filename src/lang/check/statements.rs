//! Checks statements, including their scopes, jumps and returns.

use super::effects::Effect;
use super::type_inference::TypeVariable;
use super::{Checker, Scope};
use crate::input::did_you_mean;
use crate::lang::definition::check_results::Component;
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::{Block, ConstantKind, Expr, ExprKind, Item, Range, Statement, StatementKind};

impl<'a> Checker<'a> {
    pub(super) fn body(&mut self, body: &'a Block, is_entry: bool) -> Compiled<()> {
        self.scope.doorway_place = body.statements.first().filter(|_| is_entry).map(|first| first.span);
        self.block(body)?;
        let Scope { labels, gotos, .. } = &self.scope;
        for (target, from_doorway) in gotos {
            let Some(&is_in_doorway) = labels.get(target.text.as_str()) else {
                let message = format!("there is no label `{}` in this function or section", target.text);
                let hint = did_you_mean(&target.text, labels.keys().copied());
                return Err(error_at(target.span, message).maybe_hint(hint));
            };
            if is_in_doorway && !from_doorway {
                return Err(error_at(target.span, "`goto` cannot lead back into the doorway")
                    .hint("a passage goes through its doorway once"));
            }
        }
        match self.scope.function {
            Some(name) if self.results.contains_key(&name.span) && can_finish(body) => {
                Err(error_at(body.end, format!("`{}` can reach its end without returning a value", name.text))
                    .hint("add a `return`"))
            }
            _ => Ok(()),
        }
    }

    fn block(&mut self, block: &'a Block) -> Compiled<()> {
        let outer = self.scope.locals.len();
        self.statements(block)?;
        self.end_scope(outer);
        Ok(())
    }

    /// Checks the statements of a block, and leaves the variables that they declare in scope.
    fn statements(&mut self, block: &'a Block) -> Compiled<()> {
        let mut labels = Vec::new();
        for statement in &block.statements {
            let moves_before = self.possible_moves;
            self.statement(statement)?;
            if let StatementKind::Label(name) = &statement.kind {
                labels.push(name);
            } else {
                let may_move = self.possible_moves > moves_before;
                labels.drain(..).for_each(|name| self.labels.declare(&self.scope, name, may_move));
            }
        }
        labels.into_iter().for_each(|name| self.labels.declare(&self.scope, name, false));
        Ok(())
    }

    /// Ends the scope of every local except the first `outer`.
    fn end_scope(&mut self, outer: usize) {
        self.scope.ended.extend(self.scope.locals.drain(outer..).map(|local| local.name));
    }

    /// Checks the bounds of a range, and brings its index into scope.
    pub(super) fn begin_range(&mut self, range: &'a Range) -> Compiled<()> {
        self.expect(&range.first, TypeVariable::INTEGER)?;
        self.expect(&range.last, TypeVariable::INTEGER)?;
        self.bind_index(range)
    }

    pub(super) fn end_range(&mut self) {
        self.end_scope(self.scope.locals.len() - 1);
    }

    fn repeat(&mut self, body: &'a Block, until: &'a Expr) -> Compiled<()> {
        let outer = self.scope.locals.len();
        self.scope.loop_depth += 1;
        self.statements(body)?;
        self.scope.loop_depth -= 1;
        self.expect(until, TypeVariable::BOOLEAN)?;
        self.end_scope(outer);
        Ok(())
    }

    /// Checks the doorway, whose variables stay in scope until the end of the entry. The exception is a variable that
    /// hides a constant: after the doorway, its name means the constant again.
    fn doorway(&mut self, block: &'a Block) -> Compiled<()> {
        self.scope.in_doorway = true;
        self.statements(block)?;
        self.scope.in_doorway = false;

        let file = self.file();
        self.scope.locals.retain(|local| match file.names.get(&local.name.text) {
            Some(&Item::Constant(index)) => file.constants[index].kind == ConstantKind::Infinity,
            _ => true,
        });
        self.scope.from_doorway = self.scope.locals.iter().map(|local| local.name.span).collect();
        Ok(())
    }

    fn loop_body(&mut self, body: &'a Block) -> Compiled<()> {
        self.scope.loop_depth += 1;
        self.block(body)?;
        self.scope.loop_depth -= 1;
        Ok(())
    }

    fn statement(&mut self, statement: &'a Statement) -> Compiled<()> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Let(name, value) => {
                let of_value = self.expression(value)?;
                let Some(name) = name else { return Ok(()) };
                self.note_flow(value, name.span);
                self.bind(name, of_value, true)
            }
            StatementKind::LetPair(names, value) => {
                let (pair, halves) = self.inference.pair();
                self.expect(value, pair)?;
                for (name, half) in names.iter().zip([Component::First, Component::Second]) {
                    name.iter().for_each(|name| self.note_component(value, half, (name.span, Component::Whole)));
                }
                for (name, half) in names.iter().zip(halves) {
                    name.iter().try_for_each(|name| self.bind(name, half, true))?;
                }
                Ok(())
            }
            StatementKind::Assign(place, value) => self.assignment(place, value),
            StatementKind::Call(Expr { kind: ExprKind::Call(call), span }) => self.call(call, *span).map(drop),
            StatementKind::Call(call) => self.expression(call).map(drop),
            StatementKind::If(arms, otherwise) => {
                for (condition, block) in arms {
                    self.expect(condition, TypeVariable::BOOLEAN)?;
                    self.block(block)?;
                }
                otherwise.iter().try_for_each(|block| self.block(block))
            }
            StatementKind::While(condition, body) => {
                condition.iter().try_for_each(|condition| self.expect(condition, TypeVariable::BOOLEAN))?;
                self.loop_body(body)
            }
            StatementKind::Repeat(body, until) => self.repeat(body, until),
            StatementKind::For(range, body) => {
                self.begin_range(range)?;
                self.loop_body(body)?;
                self.end_range();
                Ok(())
            }
            StatementKind::Either(branches) => {
                self.checked.has_choices = true;
                self.note_effect(Effect::Chooses, span)?;
                branches.iter().try_for_each(|branch| self.block(branch))
            }
            StatementKind::Break | StatementKind::Continue if self.scope.loop_depth == 0 => {
                Err(error_at(span, format!("`{}` is outside any loop", self.definition.text_at(span))))
            }
            StatementKind::Break | StatementKind::Continue => Ok(()),
            StatementKind::Abort if self.definition.is_queue() => {
                Err(error_at(span, "an operation of a queue cannot abort").hint("write it as a `lock`"))
            }
            StatementKind::Abort => {
                self.checked.can_abort = true;
                self.note_effect(Effect::Aborts, span)
            }
            StatementKind::Fence => {
                let fences = self.checked.first_fence.into_iter().chain([span]);
                self.checked.first_fence = fences.min_by_key(|fence| fence.source_line());
                self.possible_moves += 1;
                Ok(())
            }
            StatementKind::Return(value) => self.return_statement(value.as_ref(), span),
            StatementKind::Await(condition) | StatementKind::Assert(condition) => {
                self.expect(condition, TypeVariable::BOOLEAN)
            }
            StatementKind::Label(name) => match self.scope.labels.insert(&name.text, self.scope.in_doorway) {
                Some(_) => Err(error_at(name.span, format!("the label `{}` is used twice", name.text))),
                None => Ok(()),
            },
            StatementKind::Goto(target) => {
                self.scope.gotos.push((target, self.scope.in_doorway));
                Ok(())
            }
            StatementKind::Doorway(_) if self.scope.doorway_place != Some(span) => {
                Err(error_at(span, "`doorway` can only be the first statement of `entry`"))
            }
            StatementKind::Doorway(block) => self.doorway(block),
        }
    }

    fn return_statement(&mut self, value: Option<&'a Expr>, span: Span) -> Compiled<()> {
        let owner = self.scope.function.map_or("a section".to_owned(), |name| format!("`{}`", name.text));
        match (value, self.scope.function.and_then(|name| self.results.get(&name.span))) {
            (Some(value), Some(&result)) => {
                self.expect(value, result)?;
                self.scope.function.into_iter().for_each(|function| self.note_flow(value, function.span));
                Ok(())
            }
            (None, None) => Ok(()),
            (Some(value), None) => {
                Err(error_at(value.span, format!("{owner} returns no value")).hint("write `return` alone"))
            }
            (None, Some(_)) => Err(error_at(span, format!("{owner} must return a value"))),
        }
    }
}

fn contains(statement: &Statement, wanted: fn(&StatementKind) -> bool) -> bool {
    wanted(&statement.kind)
        || statement.inner_blocks().iter().any(|block| block.statements.iter().any(|inner| contains(inner, wanted)))
}

pub fn returns_value(body: &Block) -> bool {
    body.statements.iter().any(|statement| contains(statement, |kind| matches!(kind, StatementKind::Return(Some(_)))))
}

/// Whether control may reach the end of the block. Every label is assumed to be reachable.
fn can_finish(block: &Block) -> bool {
    block.statements.iter().fold(true, |reached, statement| {
        let passes = match &statement.kind {
            StatementKind::Return(_)
            | StatementKind::Goto(_)
            | StatementKind::Break
            | StatementKind::Continue
            | StatementKind::Abort => false,
            StatementKind::If(_, Some(_)) | StatementKind::Either(_) => {
                statement.inner_blocks().into_iter().any(can_finish)
            }
            StatementKind::While(None | Some(Expr { kind: ExprKind::Boolean(true), .. }), body) => breaks_out(body),
            _ => true,
        };
        passes && (reached || contains(statement, |kind| matches!(kind, StatementKind::Label(_))))
    })
}

fn breaks_out(body: &Block) -> bool {
    body.statements.iter().any(|statement| match statement.kind {
        StatementKind::Break => true,
        StatementKind::If(..) | StatementKind::Either(_) => statement.inner_blocks().into_iter().any(breaks_out),
        _ => false,
    })
}
