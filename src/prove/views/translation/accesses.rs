//! Translates the steps of a lock into loads and stores.

use super::instructions::Translator;
use crate::lang::BinaryOp;
use crate::lang::code::{self, Access, Comparison, Operation};
use crate::prove::views::model::{Domain, Expression, Failure, FieldId, Model, Op, Operand, Place, VariableId};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, NIL, Word};

impl Translator<'_> {
    pub fn access(&mut self, Access { result, address, operation, section, .. }: Access) -> Result<(), String> {
        let place = self.place(address);
        if !self.is_in_an_invariant() {
            self.pause(section);
        }
        let old = self.model.load(place.clone());
        let mut response = Operand::from(old);
        match operation {
            Operation::Read => self.charge(&place, AccessKind::Read),
            Operation::Write(value) | Operation::Swap(value) => {
                let value = self.operand(value);
                self.store(place.clone(), value);
                let is_write = matches!(operation, Operation::Write(_));
                self.charge(&place, if is_write { AccessKind::Write } else { AccessKind::Rmw });
            }
            Operation::Add(amount) => {
                let amount = self.operand(amount);
                let sum = self.model.compute(BinaryOp::Add, old, amount);
                self.store(place.clone(), sum.into());
                self.charge(&place, AccessKind::Rmw);
            }
            Operation::CompareAndSwap { expected, new, returns_old } => {
                let succeeded = self.compare_and_swap(&place, old, expected, new);
                if !returns_old {
                    response = succeeded.into();
                }
            }
            Operation::Phi => {
                self.charge(&place, AccessKind::Rmw);
                self.phi = Some(place);
            }
            Operation::Queue(op) => {
                self.charge(&place, AccessKind::Rmw);
                let queue = self.queue.get_or_insert_with(|| AtomicQueue::new(&mut self.model));
                response = queue.apply(op, &mut self.model);
            }
            Operation::LoadLinked | Operation::StoreConditional(_) => {
                return Err("`load_linked` and `store_conditional`".to_owned());
            }
        }
        let result = self.variable(result);
        self.model.assign(result, response);
        Ok(())
    }

    pub fn end_phi(&mut self, value: code::Operand) {
        let (place, value) = (self.phi.take().expect("its `fetch_and_phi` comes before it"), self.operand(value));
        self.store(place, value);
    }

    /// Stores a value, which is first reduced if the cell is declared with `wraps`.
    fn store(&mut self, place: Place, mut value: Operand) {
        if let Some(modulus) = &self.code.variables[place.field.0].modulus {
            value = self.model.compute(BinaryOp::Modulo, value, self.expression(modulus)).into();
        }
        self.model.store(place, value);
    }

    /// Returns the variable that says whether the new value was stored.
    fn compare_and_swap(
        &mut self,
        place: &Place,
        old: VariableId,
        expected: code::Operand,
        new: code::Operand,
    ) -> VariableId {
        let (expected, new) = (self.operand(expected), self.operand(new));
        let (succeeded, fails, end) = (self.model.temporary(), self.model.label(), self.model.label());
        self.model.branch(old, Comparison::UNEQUAL, expected, fails);
        self.store(place.clone(), new);
        self.charge(place, AccessKind::Rmw);
        self.model.assign(succeeded, 1);
        self.model.emit(Op::Jump(end));
        self.model.emit(Op::Label(fails));
        self.charge(place, AccessKind::FailedCas);
        self.model.assign(succeeded, 0);
        self.model.emit(Op::Label(end));
        succeeded
    }
}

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
    fn new(model: &mut Model) -> AtomicQueue {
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
    fn apply(&self, op: QueueOp, model: &mut Model) -> Operand {
        let (before, after) = match op {
            QueueOp::Enqueue => (OUT, HIDDEN),
            QueueOp::IsHead => (HIDDEN, VISIBLE),
            QueueOp::Dequeue => (VISIBLE, OUT),
        };
        model.require(self.membership, Comparison::EQUAL, before, Op::Fail(Failure::QueueEtiquette));
        model.assign(self.membership, after);
        match op {
            QueueOp::Enqueue => self.enqueue(model),
            QueueOp::IsHead => self.is_head(model),
            QueueOp::Dequeue => self.dequeue(model),
        }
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
