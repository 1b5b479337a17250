//! Lowers loops and quantifiers. A quantifier becomes a loop that computes a value.

use super::{Label, Loop, Lowering, ONE, ZERO};
use crate::lang::code::symbolic::Counter;
use crate::lang::code::{Comparison, Instruction, Operand, Pc, QuantifierLoop, Register};
use crate::lang::operators::BinaryOp;
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Block, Direction, Expr, Quantified, Quantifier, Range};

impl<'a> Lowering<'a> {
    pub(super) fn while_loop(&mut self, condition: Option<&'a Expr>, body: &'a Block, span: Span) -> Compiled<()> {
        let (next_round, end) = (self.loop_head(span), self.label());
        condition.iter().try_for_each(|condition| self.branch(condition, false, end))?;
        self.within_loop(next_round, end, |lowering| lowering.block(body))?;
        self.jump(next_round, span);
        self.place_label(end);
        Ok(())
    }

    pub(super) fn repeat_loop(&mut self, body: &'a Block, until: &'a Expr, span: Span) -> Compiled<()> {
        let (top, test, end) = (self.loop_head(span), self.label(), self.label());
        self.scoped(until.span, |lowering| {
            let finished = lowering.within_loop(test, end, |lowering| lowering.statements(body))?;
            if let Some(jump) = finished.first_continue {
                lowering.note_skips_by(jump, test)?;
            }
            lowering.place_label(test);
            lowering.branch(until, false, top)
        })?;
        self.place_label(end);
        Ok(())
    }

    pub(super) fn for_loop(&mut self, range: &'a Range, body: &'a Block, span: Span) -> Compiled<()> {
        self.for_each(range, span, &|lowering, next_round, end| {
            lowering.within_loop(next_round, end, |lowering| lowering.block(body)).map(drop)
        })?;
        Ok(())
    }

    fn within_loop(
        &mut self,
        next_round: Label,
        end: Label,
        body: impl FnOnce(&mut Self) -> Compiled<()>,
    ) -> Compiled<Loop> {
        self.activation.loops.push(Loop { next_round, end, first_continue: None });
        body(self)?;
        Ok(self.activation.loops.pop().expect("it was pushed above"))
    }

    fn innermost_loop(&mut self) -> &mut Loop {
        self.activation.loops.last_mut().expect("the checker demands a loop")
    }

    pub(super) fn break_loop(&mut self, span: Span) {
        let end = self.innermost_loop().end;
        self.jump(end, span);
    }

    pub(super) fn continue_loop(&mut self, span: Span) {
        let innermost = self.innermost_loop();
        innermost.first_continue.get_or_insert(span);
        let next_round = innermost.next_round;
        self.jump(next_round, span);
    }

    /// Emits a loop over `range`, whose bounds are evaluated once, before the first round. `body` is given the labels
    /// of the next round and of the loop's end. The index stays in the caller's scope. The result describes the loop if
    /// both bounds are constants.
    fn for_each(
        &mut self,
        range: &'a Range,
        span: Span,
        body: &dyn Fn(&mut Self, Label, Label) -> Compiled<()>,
    ) -> Compiled<Option<QuantifierLoop>> {
        let (is_past, has_reached, op) = match range.direction {
            Direction::Up => (Comparison::GREATER, Comparison::AT_LEAST, BinaryOp::Add),
            Direction::Down => (Comparison::LESS, Comparison::AT_MOST, BinaryOp::Subtract),
        };
        let index = self.temporary(span)?;
        let (start, first) = (self.here(), self.ready_value(&range.first));
        self.value_into(&range.first, index)?;
        let last = self.value(&range.last)?;
        let last = self.snapshot(last, span)?;
        let (next_round, end) = (self.label(), self.label());
        self.jump_if(is_past, index.into(), last, end, span);
        self.bind_loop_index(&range.index, index);

        let head = self.here();
        self.counters.push(Counter { head, index, last, direction: range.direction });
        let top = self.loop_head(span);
        body(self, next_round, end)?;
        self.place_label(next_round);
        let test = self.here();
        self.jump_if(has_reached, index.into(), last, end, span);
        self.emit(Instruction::Binary { op, to: index, left: index.into(), right: ONE }, span);
        self.jump(top, span);
        self.place_label(end);

        let ends = first.and_then(Operand::as_constant).zip(last.as_constant());
        Ok(ends.map(|(first, last)| {
            let range = if range.direction == Direction::Up { first..=last } else { last..=first };
            QuantifierLoop { head, index, range, counting: [start, start.next(), test, test.next()] }
        }))
    }

    /// Emits the loop of a quantifier. `body` handles each index that passes the filter.
    fn quantify(
        &mut self,
        Quantified { range, filter, .. }: &'a Quantified,
        span: Span,
        body: &dyn Fn(&mut Self, Label) -> Compiled<()>,
    ) -> Compiled<()> {
        let quantifier_loop = self.for_each(range, span, &|lowering, next_round, _| {
            filter.iter().try_for_each(|filter| lowering.branch(filter, false, next_round))?;
            body(lowering, next_round)
        })?;
        if self.is_exhaustive {
            self.code.quantifier_loops.extend(quantifier_loop);
        }
        Ok(())
    }

    pub(super) fn jump_if(&mut self, when: Comparison, left: Operand, right: Operand, target: Label, span: Span) {
        self.emit(Instruction::Branch { when, left, right, to: Pc(target.0) }, span);
    }

    /// Emits code that jumps to `target` if the `forall` equals `outcome`, and otherwise falls through.
    pub(super) fn branch_on_forall(
        &mut self,
        quantified: &'a Quantified,
        outcome: bool,
        target: Label,
        span: Span,
    ) -> Compiled<()> {
        if self.is_exhaustive {
            let holds = self.exhaustive_forall(quantified, span)?;
            self.jump_if(Comparison::EQUAL, holds.into(), Operand::constant(outcome.into()), target, span);
            return Ok(());
        }
        let past = self.label();
        self.quantify(quantified, span, &|lowering, _| {
            lowering.branch(&quantified.body, false, if outcome { past } else { target })
        })?;
        if outcome {
            self.jump(target, span);
        }
        self.place_label(past);
        Ok(())
    }

    /// Emits a `forall` that never stops early, and returns the register that holds its result.
    fn exhaustive_forall(&mut self, quantified: &'a Quantified, span: Span) -> Compiled<Register> {
        let holds = self.temporary(span)?;
        self.copy(holds, ONE, span);
        self.quantify(quantified, span, &|lowering, next_round| {
            lowering.branch(&quantified.body, true, next_round)?;
            lowering.copy(holds, ZERO, span);
            Ok(())
        })?;
        Ok(holds)
    }

    /// Lowers a `sum`. The exhaustive copy of an invariant adds up the negative terms separately. If neither total
    /// overflows, then no order of the terms makes the sum overflow.
    pub(super) fn sum(&mut self, quantified: &'a Quantified, to: Register, span: Span) -> Compiled<()> {
        let add = |to: Register, right| Instruction::Binary { op: BinaryOp::Add, to, left: to.into(), right };
        let total = self.temporary(span)?;
        let negative_total = self.is_exhaustive.then(|| self.temporary(span)).transpose()?;
        [total].into_iter().chain(negative_total).for_each(|register| self.copy(register, ZERO, span));

        self.quantify(quantified, span, &|lowering, next_round| {
            let term = lowering.value(&quantified.body)?;
            if let Some(negative_total) = negative_total {
                let is_not_negative = lowering.label();
                lowering.jump_if(Comparison::AT_LEAST, term, ZERO, is_not_negative, span);
                lowering.emit(add(negative_total, term), span);
                lowering.jump(next_round, span);
                lowering.place_label(is_not_negative);
            }
            lowering.emit(add(total, term), span);
            Ok(())
        })?;

        if let Some(negative_total) = negative_total {
            self.emit(add(total, negative_total.into()), span);
        }
        self.copy(to, total.into(), span);
        Ok(())
    }

    /// Lowers a `max` or a `min` over a range.
    pub(super) fn extreme(&mut self, quantified: &'a Quantified, to: Register, span: Span) -> Compiled<()> {
        let Quantified { quantifier, body, .. } = quantified;
        let is_no_better = if *quantifier == Quantifier::Max { Comparison::AT_MOST } else { Comparison::AT_LEAST };
        let (best, has_best) = (self.temporary(span)?, self.temporary(span)?);
        // `best` is cleared too. Otherwise its stale value would be live, and would make equal states look different.
        self.copy(best, ZERO, span);
        self.copy(has_best, ZERO, span);

        self.quantify(quantified, span, &|lowering, next_round| {
            let (value, take_it) = (lowering.value(body)?, lowering.label());
            lowering.jump_if(Comparison::EQUAL, has_best.into(), ZERO, take_it, span);
            lowering.jump_if(is_no_better, value, best.into(), next_round, span);
            lowering.place_label(take_it);
            lowering.copy(best, value, span);
            lowering.copy(has_best, ONE, span);
            Ok(())
        })?;

        let found = self.label();
        self.jump_if(Comparison::EQUAL, has_best.into(), ONE, found, span);
        self.emit(Instruction::FailEmptyRange, span);
        self.place_label(found);
        self.copy(to, best.into(), span);
        Ok(())
    }
}
