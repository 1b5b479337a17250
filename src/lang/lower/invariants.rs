//! Lowers invariants. Each becomes ordinary code that ends with an `EndInvariant` instruction.

use super::accesses::Location;
use super::{Activation, Lowering};
use crate::lang::code::{Instruction, Invariant, Pc, Probe, Register};
use crate::lang::definition::ModuleId;
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Expr, ExprKind, Inspection, Name, Quantifier, Subject};
use std::ops::Range;

impl<'a> Lowering<'a> {
    /// Lowers every invariant. The sections must be lowered first, so that the pauses of every label are known.
    pub(super) fn invariants(&mut self) -> Compiled<()> {
        for (index, module) in self.definition.modules.iter().enumerate() {
            for condition in &module.syntax.invariants {
                let size = self.size;
                let start = self.invariant(ModuleId(index), condition)?;
                // Bindings are recorded when their scopes end, so the last ones are the indices of the outermost
                // `forall`s.
                let indices = self.code.bindings.iter().rev().take(leading_foralls(condition)).cloned().collect();
                // The second copy does not count towards the limit on a lock's size.
                (self.size, self.is_exhaustive) = (size, true);
                let exhaustive_start = self.invariant(ModuleId(index), condition)?;
                self.is_exhaustive = false;
                let part = module.prefix.trim_end_matches('.').to_owned();
                self.code.invariants.push(Invariant { start, exhaustive_start, span: condition.span, part, indices });
            }
        }
        Ok(())
    }

    /// Emits one copy of an invariant, and returns its first instruction.
    fn invariant(&mut self, module: ModuleId, condition: &'a Expr) -> Compiled<Pc> {
        self.activation = Activation { module, ..Activation::default() };
        let start = self.here();
        self.scoped(condition.span, |lowering| {
            let holds = lowering.value(condition)?;
            lowering.emit(Instruction::EndInvariant(holds), condition.span);
            Ok(())
        })?;
        Ok(start)
    }

    /// Records the pauses in `code`, which is the code of the statement that `label` marks.
    pub(super) fn note_labelled(&mut self, label: &'a Name, code: Range<Pc>) -> Compiled<()> {
        if !self.definition.has_invariants() {
            return Ok(());
        }
        let pauses: Vec<_> =
            (code.start.0..code.end.0).map(Pc).filter(|pc| self.code.instructions[pc.index()].is_pause()).collect();
        self.grow(pauses.len(), label.span)?;
        self.labelled_pauses.entry((self.activation.module, &label.text)).or_default().extend(pauses);
        Ok(())
    }

    pub(super) fn inspect(&mut self, inspection: &'a Inspection, to: Register, span: Span) -> Compiled<()> {
        let mut variable = span;
        let probe = match &inspection.subject {
            Subject::Sections(sections) => Probe::Sections(sections),
            Subject::Label(label) => {
                let key = (self.activation.module, label.text.as_str());
                let pauses = self.labelled_pauses.get(&key).cloned().unwrap_or_default();
                self.grow(pauses.len(), span)?;
                self.code.labelled.push(pauses);
                Probe::Label(self.code.labelled.len() - 1)
            }
            Subject::Private(place) if let Some(decision) = self.decision_named(&place.name) => Probe::Intent(decision),
            Subject::Private(place) => {
                variable = place.name.span;
                match self.locate(place, &[])? {
                    Location::Value(value) => Probe::Register(value.register),
                    Location::Private(address) => Probe::Element(address),
                    Location::Shared(_) => unreachable!("the checker allows `@` only on private variables"),
                }
            }
        };
        let process = self.value(&inspection.process)?;
        self.emit(Instruction::Inspect { to, process, probe }, span).variable = variable;
        Ok(())
    }
}

fn leading_foralls(condition: &Expr) -> usize {
    match &condition.kind {
        ExprKind::Quantified(quantified) if quantified.quantifier == Quantifier::Forall => {
            1 + leading_foralls(&quantified.body)
        }
        _ => 0,
    }
}
