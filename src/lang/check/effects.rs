//! The effects that code can have, such as writing a shared cell, and the places where each effect is forbidden.

use super::Checker;
use crate::lang::source::{Compiled, Span, error_at};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// The code reads or changes a shared cell.
    TouchesCell,
    ChangesCell,
    Chooses,
    Aborts,
    /// The code uses `p`, or a private variable without `@`, so it can only run as some process.
    NeedsCaller,
    InspectsProcess,
}

/// The kind of code that an expression is in, which decides what the expression may mention and do.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Context {
    /// A declaration, whose value is fixed before any process runs.
    #[default]
    Constant,
    /// A private variable's initial value, which may also use `p`.
    PerProcess,
    /// The body of a function. No effect is forbidden there, because each call of the function is checked instead.
    Function,
    /// The body of `entry` or of `recover`.
    Entry,
    Exit,
    /// The expression for the new value in a `fetch_and_phi`.
    Phi,
    Invariant,
}

impl Context {
    /// Refuses `effect` if it is forbidden here. `span` is the code that has the effect, or a call that leads to it.
    pub fn check(self, effect: Effect, span: Span) -> Compiled<()> {
        let (problem, hint) = match (self, effect) {
            (Context::Phi, Effect::TouchesCell) => {
                ("the new value in `fetch_and_phi` cannot touch a shared cell", "read the cell first, with `let`")
            }
            (Context::Phi, Effect::Chooses) => (
                "the new value in `fetch_and_phi` cannot reach an `either`",
                "choose first, and keep the choice with `let`",
            ),
            (Context::Invariant, Effect::ChangesCell) => {
                ("an invariant can only read", "name a cell to read it; call only functions that change no cell")
            }
            (Context::Invariant, Effect::Chooses) => {
                ("an invariant cannot reach an `either`", "write `a or b`, or use `exists`")
            }
            (Context::Invariant, Effect::NeedsCaller) => (
                "an invariant belongs to no process, so it has no `p` and no private variables of its own",
                "write `forall q in 0..N-1: ...`, with `x@q` for the private variable x of process q",
            ),
            (Context::Entry | Context::Exit | Context::Phi, Effect::InspectsProcess) => {
                ("only an `invariant` can look at a process", "a process learns of another only through shared cells")
            }
            (Context::Exit, Effect::Aborts) => ("an exit cannot reach `abort`", "`return` ends the exit"),
            (Context::Phi | Context::Invariant, Effect::Aborts) => {
                ("this cannot reach `abort`", "only `entry` and `recover` can, and the functions that they call")
            }
            _ => return Ok(()),
        };
        Err(error_at(span, problem).hint(hint))
    }
}

impl Checker<'_> {
    pub(super) fn note_effect(&mut self, effect: Effect, span: Span) -> Compiled<()> {
        self.calls.add_effect(self.scope.function, effect);
        if matches!(effect, Effect::TouchesCell | Effect::Chooses) {
            self.possible_moves += 1;
        }
        self.scope.context.check(effect, span)
    }
}
