//! Translates the steps of a lock into loads and stores.

use super::atomic_queue::AtomicQueue;
use super::instructions::Translator;
use super::stalls::Rest;
use crate::lang::BinaryOp;
use crate::lang::code::{self, Access, Comparison, Operation};
use crate::prove::views::model::{Op, Operand, Place, VariableId};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, Section};

impl Translator<'_> {
    pub fn access(&mut self, Access { result, address, operation, section, .. }: Access) -> Result<(), String> {
        let place = self.place(address);
        if !self.is_in_an_invariant() {
            self.rest_before(&place, operation, section);
        }
        let old = self.model.load(place.clone());
        let mut response = Operand::from(old);
        match operation {
            Operation::Read => self.update_ghosts(&place, AccessKind::Read),
            Operation::Write(value) | Operation::Swap(value) => {
                let value = self.operand(value);
                self.store(place.clone(), value);
                let is_write = matches!(operation, Operation::Write(_));
                self.update_ghosts(&place, if is_write { AccessKind::Write } else { AccessKind::Rmw });
            }
            Operation::Add(amount) => {
                let amount = self.operand(amount);
                let sum = self.model.compute(BinaryOp::Add, old, amount);
                self.store(place.clone(), sum.into());
                self.update_ghosts(&place, AccessKind::Rmw);
            }
            Operation::CompareAndSwap { expected, new, returns_old } => {
                let succeeded = self.compare_and_swap(&place, old, expected, new);
                if !returns_old {
                    response = succeeded.into();
                }
            }
            Operation::Phi => {
                self.update_ghosts(&place, AccessKind::Rmw);
                self.phi = Some(place);
            }
            Operation::Queue(op) => {
                self.update_ghosts(&place, AccessKind::Rmw);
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

    /// Emits the pause before an access, with the moves that the ghosts of stalls may make there.
    fn rest_before(&mut self, place: &Place, operation: Operation, section: Section) {
        let rest = self.stalls.as_ref().map(|_| Rest::begin(&mut self.model));
        self.pause(section);
        if let (Some(rest), Some(stalls), Some(costs)) = (rest, &self.stalls, &self.costs) {
            stalls.before_access(&mut self.model, costs, rest, place, possible_kinds(operation));
        }
    }

    /// Emits the effect of an access on the ghosts that count a cost, or on those that check a queue.
    fn update_ghosts(&mut self, place: &Place, kind: AccessKind) {
        if let Some(costs) = &self.costs {
            costs.charge(&mut self.model, place, kind, &|model, payment| match &self.stalls {
                Some(stalls) => stalls.charge_rmr(model, place, payment),
                None => model.emit(payment),
            });
        }
        if let (Some(op), Some(ghosts)) = (self.checked_operation(), &self.linearization) {
            ghosts.step(&mut self.model, op, kind == AccessKind::FailedCas);
        }
    }

    /// Returns the operation of the queue that the current instruction belongs to, if linearizability is being checked.
    pub fn checked_operation(&self) -> Option<QueueOp> {
        self.linearization.as_ref().and(self.code.passage.origins[self.model.source.index()].queue_op)
    }

    pub fn queue_return(&mut self, op: QueueOp, value: code::Operand) {
        let value = self.operand(value);
        self.linearization.iter().for_each(|ghosts| ghosts.respond(&mut self.model, op, value.clone()));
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
        self.update_ghosts(place, AccessKind::Rmw);
        self.model.assign(succeeded, 1);
        self.model.emit(Op::Jump(end));
        self.model.emit(Op::Label(fails));
        self.update_ghosts(place, AccessKind::FailedCas);
        self.model.assign(succeeded, 0);
        self.model.emit(Op::Label(end));
        succeeded
    }
}

/// Lists what an operation can turn out to be when it takes effect.
fn possible_kinds(operation: Operation) -> &'static [AccessKind] {
    match operation {
        Operation::Read | Operation::LoadLinked => &[AccessKind::Read],
        Operation::Write(_) => &[AccessKind::Write],
        Operation::Swap(_) | Operation::Add(_) | Operation::Phi | Operation::Queue(_) => &[AccessKind::Rmw],
        Operation::CompareAndSwap { .. } | Operation::StoreConditional(_) => &[AccessKind::Rmw, AccessKind::FailedCas],
    }
}
