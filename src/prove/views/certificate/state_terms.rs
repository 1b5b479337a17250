//! The terms that read a place, a variable or a cell in one of the three [states](super::states) of a certificate.

use super::term::{Term, term};
use crate::prove::views::model::{FieldId, VariableId};

pub const INITIAL: Term = Term::Number(0);
pub const BEFORE: Term = Term::Number(1);
pub const AFTER: Term = Term::Number(2);

/// Returns the position of the pause at which a process is.
pub fn pause(state: &Term, process: &Term) -> Term {
    term!("(pause {state} {process})")
}

pub fn variable(state: &Term, id: VariableId, process: &Term) -> Term {
    term!("(v{} {state} {process})", id.0)
}

pub fn cell(state: &Term, id: FieldId, indices: &[Term]) -> Term {
    Term::apply(format!("f{}", id.0), [state].into_iter().chain(indices).cloned())
}
