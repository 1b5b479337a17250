//! Says whether a view could belong to a state in which every process outside the NCS waits for ever.
//!
//! A view cannot say that some process is able to go on. But two processes exist by construction: the one that holds
//! the lowest ghost ticket, and the last to have entered the CS. A deadlock would have a view in which neither can go
//! on.

use super::loops::Edge;
use crate::prove::views::fixpoint::layout::{Layout, Storage};
use crate::prove::views::fixpoint::moves::{Mover, Status, register_of};
use crate::prove::views::fixpoint::state::{Name, State, Value};
use crate::prove::views::model::{FieldId, ProgressGhosts, Tickets};

/// A process that can make this many loop moves by itself, counted over all its branches, is taken to be stuck.
const MOST_SOLO_MOVES: usize = 64;

/// Reads the values of the [`ProgressGhosts`] in a state.
///
/// A view lacks a ghost that no later operation reads, as when a loop has no way out. Each method then gives the answer
/// with which less is proved.
pub struct Ghosts<'a> {
    pub layout: &'a Layout<'a>,
    pub state: &'a State,
}

impl Ghosts<'_> {
    fn declared(&self) -> ProgressGhosts {
        self.layout.model.progress.expect("the model was translated for progress")
    }

    fn scalar(&self, field: FieldId) -> Option<Value> {
        let Storage::Scalar(position) = self.layout.storage[field.0] else { return None };
        Some(self.state.scalars[usize::from(position)])
    }

    /// Returns the root's ticket, which is a number if it holds none.
    fn ticket(&self, root: usize) -> Option<Value> {
        register_of(self.layout, &self.state.roots[root], self.declared().tickets?.held)
    }

    pub fn has_a_ticket(&self, root: usize) -> bool {
        self.ticket(root).and_then(Value::as_name).is_some()
    }

    /// Whether some ticket is out, and another process holds the lowest.
    fn is_behind_another(&self, root: usize) -> bool {
        let Some(Tickets { head, tail, .. }) = self.declared().tickets else { return false };
        match (self.scalar(head), self.scalar(tail), self.ticket(root)) {
            (Some(head), Some(tail), Some(ticket)) => head != tail && ticket != head,
            _ => false,
        }
    }

    fn last(&self) -> Option<Name> {
        self.scalar(self.declared().last)?.as_name()
    }

    pub fn is_last(&self, root: usize) -> bool {
        let identity = register_of(self.layout, &self.state.roots[root], self.declared().identity);
        self.last().is_some_and(|last| identity == Some(Value::name(last)))
    }
}

pub struct DeadlockCheck<'a> {
    layout: &'a Layout<'a>,
    loops: &'a [Edge],
    mover: Mover<'a>,
}

impl<'a> DeadlockCheck<'a> {
    pub fn new(layout: &'a Layout<'a>, loops: &'a [Edge]) -> Self {
        DeadlockCheck { layout, loops, mover: Mover::new(layout, 0) }
    }

    /// Whether the first root is stuck and behind no other, while the last to enter is stuck or has ended its passage.
    pub fn may_be_a_deadlock(&mut self, state: &State) -> bool {
        let ghosts = Ghosts { layout: self.layout, state };
        if ghosts.is_behind_another(0) || !self.may_be_stuck(state, 0) {
            return false;
        }
        // If the last process to enter is not a root, another view has it.
        let last = (0..state.root_count).find(|&root| ghosts.is_last(root));
        ghosts.last().is_none() || last.is_some_and(|last| self.may_be_stuck(state, last))
    }

    /// Whether the root might make loop moves for ever if it ran alone. The answer is false only if every such run
    /// ends.
    fn may_be_stuck(&mut self, start: &State, root: usize) -> bool {
        let mut unexplored = vec![start.clone()];
        for _ in 0..MOST_SOLO_MOVES {
            let Some(state) = unexplored.pop() else { return false };
            // The fixpoint has shown that no move faults, so an error means that the run needs more than the view
            // holds.
            if self.mover.make_move(&state, root).is_err() {
                return true;
            }
            for outcome in self.mover.executions.iter().filter(|outcome| outcome.status == Status::Paused) {
                let after = outcome.state.roots[root];
                if !self.loops.contains(&Edge { from: state.roots[root].location, to: after.location }) {
                    continue;
                }
                if after == start.roots[root] || after.registers.iter().any(|value| value.is_stranger()) {
                    return true;
                }
                unexplored.push(outcome.state.clone());
            }
        }
        true
    }
}
