//! Refuses a `goto` or a `continue` that jumps over the `let` of a variable whose value is then used.

use super::{Activation, Label, Lowering};
use crate::lang::code::Register;
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::Name;

/// A `goto` or a `continue` that enters the scope of a variable without passing its `let`.
pub(super) struct Skip<'a> {
    goto: Span,
    target: Label,
    variable: &'a Name,
    register: Register,
}

impl<'a> Lowering<'a> {
    /// Records that the `continue` at `jump` skips each local that is declared after it and is still in scope.
    pub(super) fn note_skips_by(&mut self, jump: Span, target: Label) -> Compiled<()> {
        self.grow(self.activation.locals.len(), jump)?;
        for local in self.activation.locals.iter().filter(|local| local.name.span.start > jump.start) {
            self.skips.push(Skip { goto: jump, target, variable: local.name, register: local.register });
        }
        Ok(())
    }

    /// Records each `goto` of a finished function that enters a variable's scope from outside.
    pub(super) fn note_skips(&mut self, finished: &Activation<'a>) -> Compiled<()> {
        for (label, gotos) in &finished.gotos {
            for &(variable, register) in &finished.in_scope[label] {
                let scope = variable.span.start..finished.scope_ends[&variable.span];
                if let Some(&goto) = gotos.iter().find(|goto| !scope.contains(&goto.start)) {
                    self.grow(1, goto)?;
                    self.skips.push(Skip { goto, target: finished.labels[label], variable, register });
                }
            }
        }
        Ok(())
    }

    pub(super) fn check_skipped_declarations(&self) -> Compiled<()> {
        let is_harmful =
            |skip: &&Skip| self.code.live[self.targets[skip.target.0 as usize].index()].contains(skip.register);
        let first = self.skips.iter().filter(is_harmful).min_by_key(|skip| (skip.goto.start, skip.variable.span.start));
        let Some(&Skip { goto, variable, .. }) = first else { return Ok(()) };
        let is_continue = self.definition.text_at(goto) == "continue";
        let (jump, use_of_it) = if is_continue { ("continue", "by `until`") } else { ("goto", "after the label") };
        let message = format!(
            "this `{jump}` skips the declaration of `{}` on line {}, which is used {use_of_it}",
            variable.text, variable.span.line
        );
        Err(error_at(goto, message).hint(format!("declare the variable before the `{jump}`")))
    }
}
