//! Translates the operations of the atomic MutexQueue.

use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::prove::views::model::{Domain, Expression, Failure, FieldId, Model, Op, Operand, Place, VariableId};
use crate::spec::QueueOp;
use crate::vocabulary::{NIL, Word};

/// The values of [`AtomicQueue::membership`].
const OUT: Word = 0;
const HIDDEN: Word = 1;
const VISIBLE: Word = 2;

/// An exact encoding of the atomic MutexQueue in cells of bounded size.
///
/// Each member has a ticket, and the member whose ticket is `head` is the head. A process that becomes visible and is
/// not the head still has its predecessor in the queue, and writes its own name to the predecessor's cell of
/// `successor`. So that cell holds the response of `dequeue`.
pub struct AtomicQueue {
    head: FieldId,
    tail: FieldId,
    /// The process that was the last to enqueue.
    last: FieldId,
    successor: FieldId,
    ticket: VariableId,
    predecessor: VariableId,
    membership: VariableId,
}

impl AtomicQueue {
    pub fn new(model: &mut Model) -> AtomicQueue {
        AtomicQueue {
            head: model.ghost_field("the queue's head", Vec::new(), Expression::Number(0)),
            tail: model.ghost_field("the queue's tail", Vec::new(), Expression::Number(0)),
            last: model.ghost_field("the queue's last process", Vec::new(), Expression::Number(NIL)),
            successor: model.ghost_field("the queue's successor[_]", vec![Domain::PROCESSES], Expression::Number(NIL)),
            ticket: model.ghost_variable(0),
            predecessor: model.ghost_variable(NIL),
            membership: model.ghost_variable(OUT),
        }
    }

    /// Emits one operation, and returns its response.
    pub fn apply(&self, op: QueueOp, model: &mut Model) -> Operand {
        let (before, after) = membership_around(op);
        model.require(self.membership, Comparison::EQUAL, before, Op::Fail(Failure::QueueEtiquette));
        model.assign(self.membership, after);
        match op {
            QueueOp::Enqueue => self.enqueue(model),
            QueueOp::IsHead => self.is_head(model),
            QueueOp::Dequeue => self.dequeue(model),
        }
    }

    /// Emits code that runs `body` unless `op` is the latest operation that the process has applied.
    pub fn unless_applied(&self, op: QueueOp, model: &mut Model, body: &mut dyn FnMut(&mut Model)) {
        model.only_if(self.membership, Comparison::UNEQUAL, membership_around(op).1, body);
    }

    fn successor_of(&self, process: Operand) -> Place {
        Place { field: self.successor, indices: vec![process] }
    }

    fn enqueue(&self, model: &mut Model) -> Operand {
        model.emit(Op::Load { to: self.ticket, place: self.tail.into() });
        let next = model.compute(BinaryOp::Add, self.ticket, 1);
        model.store(self.tail, next);
        model.emit(Op::Load { to: self.predecessor, place: self.last.into() });
        model.store(self.last, Operand::P);
        model.store(self.successor_of(Operand::P), NIL);
        0.into()
    }

    fn is_head(&self, model: &mut Model) -> Operand {
        let (head, response) = (model.load(self.head), model.temporary());
        model.if_else(self.ticket, Comparison::EQUAL, head, &mut |model, is_head| {
            model.assign(response, Word::from(is_head));
            if !is_head {
                model.emit(Op::CheckIndex { field: self.successor, dimension: 0, index: self.predecessor.into() });
                model.store(self.successor_of(self.predecessor.into()), Operand::P);
            }
        });
        response.into()
    }

    fn dequeue(&self, model: &mut Model) -> Operand {
        let head = model.load(self.head);
        model.require(self.ticket, Comparison::EQUAL, head, Op::Fail(Failure::QueueEtiquette));
        let next = model.compute(BinaryOp::Add, head, 1);
        model.store(self.head, next);
        model.load(self.successor_of(Operand::P)).into()
    }
}

/// Returns the membership that a process has before `op`, and the one that it has after.
fn membership_around(op: QueueOp) -> (Word, Word) {
    match op {
        QueueOp::Enqueue => (OUT, HIDDEN),
        QueueOp::IsHead => (HIDDEN, VISIBLE),
        QueueOp::Dequeue => (VISIBLE, OUT),
    }
}
