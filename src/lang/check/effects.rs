//! The effects that code can have, such as writing a shared cell, and the places where each effect is forbidden.

use super::{Checker, Context};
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

/// A kind of code in which some effects are forbidden.
#[derive(Clone, Copy)]
pub enum Restriction {
    /// The body of `entry` or of `recover`.
    Entry,
    Exit,
    Phi,
    Invariant,
}

impl Restriction {
    /// Refuses `effect` if it is forbidden here. `span` is the code that has the effect, or a call that leads to it.
    pub fn check(self, effect: Effect, span: Span) -> Compiled<()> {
        let (problem, hint) = match (self, effect) {
            (Restriction::Phi, Effect::TouchesCell) => {
                ("the new value in `fetch_and_phi` cannot touch a shared cell", "read the cell first, with `let`")
            }
            (Restriction::Phi, Effect::Chooses) => (
                "the new value in `fetch_and_phi` cannot reach an `either`",
                "choose first, and keep the choice with `let`",
            ),
            (Restriction::Invariant, Effect::ChangesCell) => {
                ("an invariant can only read", "name a cell to read it; call only functions that change no cell")
            }
            (Restriction::Invariant, Effect::Chooses) => {
                ("an invariant cannot reach an `either`", "write `a or b`, or use `exists`")
            }
            (Restriction::Invariant, Effect::NeedsCaller) => (
                "an invariant belongs to no process, so it has no `p` and no private variables of its own",
                "write `forall q in 0..N-1: ...`, with `x@q` for the private variable x of process q",
            ),
            (Restriction::Entry | Restriction::Exit | Restriction::Phi, Effect::InspectsProcess) => {
                ("only an `invariant` can look at a process", "a process learns of another only through shared cells")
            }
            (Restriction::Exit, Effect::Aborts) => ("an exit cannot reach `abort`", "`return` ends the exit"),
            (Restriction::Phi | Restriction::Invariant, Effect::Aborts) => {
                ("this cannot reach `abort`", "only `entry` and `recover` can, and the functions that they call")
            }
            _ => return Ok(()),
        };
        Err(error_at(span, problem).hint(hint))
    }
}

impl Checker<'_> {
    /// Returns the restriction on the current code. A function has none, because each call of it is checked instead.
    pub(super) fn restriction(&self) -> Option<Restriction> {
        match self.scope.context {
            Context::Phi => Some(Restriction::Phi),
            Context::Invariant => Some(Restriction::Invariant),
            Context::Exit => Some(Restriction::Exit),
            Context::Body if self.scope.function.is_none() => Some(Restriction::Entry),
            Context::Body | Context::Constant | Context::PerProcess => None,
        }
    }

    pub(super) fn note_effect(&mut self, effect: Effect, span: Span) -> Compiled<()> {
        self.calls.add_effect(self.scope.function, effect);
        if matches!(effect, Effect::TouchesCell | Effect::Chooses) {
            self.labels.note_possible_move();
        }
        self.restriction().map_or(Ok(()), |restriction| restriction.check(effect, span))
    }
}
