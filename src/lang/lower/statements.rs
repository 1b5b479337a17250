//! Lowers blocks and statements.

use super::accesses::Location;
use super::{Label, Lowering};
use crate::lang::code::{Access, Assertion, Instruction, Mention, Operation, Register};
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Block, Expr, ExprKind, Name, Place, Statement, StatementKind};
use crate::vocabulary::Section;

impl<'a> Lowering<'a> {
    pub(super) fn block(&mut self, block: &'a Block) -> Compiled<()> {
        self.scoped(block.end, |lowering| lowering.statements(block))
    }

    /// Lowers the statements of a block, and leaves the variables that they declare in scope.
    pub(super) fn statements(&mut self, block: &'a Block) -> Compiled<()> {
        let mut labels = Vec::new();
        for statement in &block.statements {
            let start = self.here();
            self.statement(statement)?;
            match &statement.kind {
                StatementKind::Label(name) => labels.push(name),
                // A fence that is left out passes its labels on to the next statement, as if it were deleted from the
                // text.
                StatementKind::Fence if self.leaves_out(statement.span) => {}
                _ => labels
                    .drain(..)
                    .try_for_each(|label| self.note_labelled(label, start..self.end_of(statement.span)))?,
            }
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'a Statement) -> Compiled<()> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Let(name, value) => {
                let register = self.register_for(name)?;
                self.value_into(value, register)?;
                name.iter().for_each(|name| self.bind(name, register));
                Ok(())
            }
            StatementKind::LetPair(names, value) => {
                let (first, second) = (self.register_for(&names[0])?, self.register_for(&names[1])?);
                self.scoped(span, |lowering| {
                    let pair = lowering.value(value)?;
                    lowering.emit(Instruction::Unpack { first, second, pair }, span);
                    Ok(())
                })?;
                for (name, register) in names.iter().zip([first, second]) {
                    name.iter().for_each(|name| self.bind(name, register));
                }
                Ok(())
            }
            StatementKind::Doorway(block) => self.doorway(block),
            kind => self.scoped(span, |lowering| lowering.undeclaring_statement(kind, span)),
        }
    }

    fn register_for(&mut self, name: &Option<Name>) -> Compiled<Register> {
        let Some(name) = name else { return Ok(Register::DISCARD) };
        self.reserved.get(&name.span).copied().map_or_else(|| self.temporary(name.span), Ok)
    }

    /// Lowers the doorway. Registers are freed like a stack, so the variables that are used after the doorway get their
    /// registers first.
    fn doorway(&mut self, block: &'a Block) -> Compiled<()> {
        let declared = block.statements.iter().flat_map(|statement| statement.kind.declared_names());
        let outlasting = &self.definition.checked.outlast_doorway;
        let lasting: Vec<_> = declared.filter(|name| outlasting.contains(&name.span)).collect();
        for name in &lasting {
            let register = self.temporary(name.span)?;
            self.reserved.insert(name.span, register);
        }

        self.section = Section::Doorway;
        self.descend(block.end)?;
        self.block(block)?;
        self.depth -= 1;
        self.section = Section::Waiting;
        for name in lasting {
            self.bind(name, self.reserved[&name.span]);
        }
        Ok(())
    }

    fn undeclaring_statement(&mut self, kind: &'a StatementKind, span: Span) -> Compiled<()> {
        match kind {
            StatementKind::Let(..) | StatementKind::LetPair(..) | StatementKind::Doorway(_) => {}
            StatementKind::Fence => self.own_fence(span),
            StatementKind::Abort => self.end_passage(span),
            StatementKind::Assign(place, value) => self.assign(place, value, span)?,
            StatementKind::Call(call) => self.value_into(call, Register::DISCARD)?,
            StatementKind::If(arms, otherwise) => self.conditional(arms, otherwise.as_ref())?,
            StatementKind::Either(branches) => self.either(branches, span)?,
            StatementKind::While(condition, body) => self.while_loop(condition.as_ref(), body, span)?,
            StatementKind::Repeat(body, until) => self.repeat_loop(body, until, span)?,
            StatementKind::For(range, body) => self.for_loop(range, body, span)?,
            StatementKind::Break => self.break_loop(span),
            StatementKind::Continue => self.continue_loop(span),
            StatementKind::Return(value) => {
                value.iter().try_for_each(|value| self.value_into(value, self.activation.result))?;
                self.jump(self.activation.end, span);
            }
            StatementKind::Await(condition) => {
                let again = self.loop_head(span);
                self.branch(condition, false, again)?;
            }
            StatementKind::Assert(condition) => self.assertion(condition, span)?,
            StatementKind::Label(name) => {
                let label = self.named_label(name);
                self.place_label(label);
                self.mark_loop_head(span);
                let in_scope: Vec<_> =
                    self.activation.locals.iter().map(|local| (local.name, local.register)).collect();
                self.grow(in_scope.len(), span)?;
                self.activation.in_scope.insert(&name.text, in_scope);
            }
            StatementKind::Goto(name) => {
                let label = self.named_label(name);
                self.activation.gotos.entry(&name.text).or_default().push(span);
                self.jump(label, span);
            }
        }
        Ok(())
    }

    fn named_label(&mut self, name: &'a Name) -> Label {
        let fresh = self.label();
        *self.activation.labels.entry(&name.text).or_insert(fresh)
    }

    fn assign(&mut self, place: &'a Place, value: &'a Expr, span: Span) -> Compiled<()> {
        match self.locate(place, std::slice::from_ref(value))? {
            Location::Value(variable) => self.value_into(value, variable.register)?,
            Location::Private(address) => {
                let from = self.value(value)?;
                self.emit(Instruction::StorePrivate { address, from }, place.span).variable = place.name.span;
            }
            Location::Shared(cell) => {
                let operation = Operation::Write(self.value(value)?);
                self.access(Access { operation, ..cell }, place);
                self.place_after_assignment(span);
            }
        }
        Ok(())
    }

    fn conditional(&mut self, arms: &'a [(Expr, Block)], otherwise: Option<&'a Block>) -> Compiled<()> {
        let end = self.label();
        for (position, (condition, block)) in arms.iter().enumerate() {
            let next_arm = self.label();
            self.branch(condition, false, next_arm)?;
            self.block(block)?;
            if position + 1 < arms.len() || otherwise.is_some() {
                self.jump(end, block.end);
            }
            self.place_label(next_arm);
        }
        otherwise.iter().try_for_each(|block| self.block(block))?;
        self.place_label(end);
        Ok(())
    }

    fn either(&mut self, branches: &'a [Block], span: Span) -> Compiled<()> {
        self.emit(Instruction::Choose { branches: branches.len() as u8, section: self.section }, span);
        let starts: Vec<_> = branches.iter().map(|_| self.label()).collect();
        starts.iter().for_each(|&start| self.jump(start, span));
        let end = self.label();
        for (branch, start) in branches.iter().zip(starts) {
            self.place_label(start);
            self.block(branch)?;
            self.jump(end, branch.end);
        }
        self.place_label(end);
        Ok(())
    }

    fn assertion(&mut self, condition: &'a Expr, span: Span) -> Compiled<()> {
        let (start, passed) = (self.here(), self.label());
        self.branch(condition, true, passed)?;
        let mut mentions: Vec<Mention> = Vec::new();
        let mut indices = Vec::new();
        condition.walk(&mut |inner| {
            if let ExprKind::Quantified(quantified) = &inner.kind {
                indices.push(&quantified.range.index.text);
            }
            if let ExprKind::Place(Place { name, .. }) = &inner.kind
                && !indices.contains(&&name.text)
                && let Some((value, declaration)) = self.scalar(name)
                && mentions.iter().all(|mention| mention.name != name.text)
            {
                let value_format = self.definition.value_format(declaration, self.constants);
                mentions.push(Mention { name: name.text.clone(), value, value_format });
            }
        });
        self.emit(Instruction::FailAssertion(self.code.assertions.len()), span);
        self.code.assertions.push(Assertion { start, mentions });
        self.place_label(passed);
        Ok(())
    }
}
