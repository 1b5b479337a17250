//! Adds a ghost MutexQueue beside a queue's implementation, and checks each response of the implementation against it.

use super::atomic_queue::AtomicQueue;
use crate::lang::code::{Comparison, Pc};
use crate::prove::views::model::{Failure, Model, Op, Operand, Owner, VariableId};
use crate::spec::QueueOp;
use crate::vocabulary::NIL;

/// The step at which each operation has its effect, in the order of [`QueueOp::ALL`]. A compare-and-swap counts only if
/// it succeeds. An operation that has no such step, or returns without taking it, has its effect at its last step.
#[derive(Clone, Copy)]
pub struct LinearizationPoints(pub [Option<Pc>; 3]);

pub struct LinearizationGhosts {
    points: LinearizationPoints,
    queue: AtomicQueue,
    /// The ghost queue's response to each operation that has had its effect and has not yet returned.
    responses: [VariableId; 3],
    /// Whether the current operation has taken a step.
    has_stepped: VariableId,
}

impl LinearizationGhosts {
    pub fn new(model: &mut Model, points: LinearizationPoints) -> LinearizationGhosts {
        let responses = QueueOp::ALL.map(|_| model.ghost_variable(NIL));
        LinearizationGhosts { points, queue: AtomicQueue::new(model), responses, has_stepped: model.ghost_variable(0) }
    }

    /// Emits the effect of the step that is being translated, which belongs to `op`.
    pub fn step(&self, model: &mut Model, op: QueueOp, is_a_failed_cas: bool) {
        model.assign(self.has_stepped, 1);
        if self.points.0[op as usize] == Some(model.source) && !is_a_failed_cas {
            self.apply(model, op);
        }
    }

    /// Emits the return of `op`, which is in the same move as its last step.
    pub fn respond(&self, model: &mut Model, op: QueueOp, value: Operand) {
        match self.points.0[op as usize] {
            Some(_) => self.queue.unless_applied(op, model, &mut |model| self.apply(model, op)),
            None => self.apply(model, op),
        }
        let expected = self.responses[op as usize];
        // An operation with no step must be right at any moment until the process next moves. That is certain only for
        // an `is_head` of the head, which stays the head, and whose visibility no response depends on.
        model.only_if(self.has_stepped, Comparison::EQUAL, 0, &mut |model| match op {
            QueueOp::IsHead => model.require(expected, Comparison::EQUAL, 1, Op::Fail(Failure::Response)),
            QueueOp::Enqueue | QueueOp::Dequeue => model.emit(Op::Fail(Failure::Response)),
        });
        match op {
            QueueOp::Enqueue => {}
            QueueOp::IsHead => model.require(expected, Comparison::EQUAL, value, Op::Fail(Failure::Response)),
            QueueOp::Dequeue => check_successor(model, expected, &value),
        }
        model.assign(self.has_stepped, 0);
        model.assign(expected, NIL);
    }

    fn apply(&self, model: &mut Model, op: QueueOp) {
        let response = self.queue.apply(op, model);
        model.assign(self.responses[op as usize], response);
    }
}

/// Checks that `dequeue` returns the expected process. Two names outside a view cannot be compared, so the check is
/// made only in the views where that process is a root. Every state has such a view.
fn check_successor(model: &mut Model, expected: VariableId, value: &Operand) {
    model.maybe(&mut |model| {
        model.only_if(expected, Comparison::UNEQUAL, NIL, &mut |model| {
            // Looking at a process that is not a root ends this branch of the move.
            let (to, owner) = (model.temporary(), Owner { name: expected.into(), identity: Operand::P });
            model.emit(Op::IsAt { to, owner, pauses: Vec::new() });
        });
        model.require(expected, Comparison::EQUAL, value.clone(), Op::Fail(Failure::Response));
        model.emit(Op::Stop);
    });
}
