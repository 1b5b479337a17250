//! Records how each kind of instruction uses its operands, and where its values flow.

use super::{LARGEST_STEP, Reader, Use};
use crate::lang::BinaryOp;
use crate::lang::code::{Access, Address, Comparison, Instruction, Operand, Operation, Probe, Register, Storage};
use crate::program::symmetry::classes::Holder;
use crate::spec::QueueOp;
use crate::vocabulary::Word;

impl Reader<'_> {
    pub(super) fn read(&mut self, instruction: Instruction) {
        if self.counting.contains(&self.pc) {
            return self.read_counting(instruction);
        }
        match instruction {
            Instruction::Access(access) => self.read_access(access),
            Instruction::EndPhi(value) => {
                let (cell, modulus) = self.phi_cell.expect("its `fetch_and_phi` comes before it");
                self.store(cell, modulus, value);
            }
            Instruction::Move { to, from } => {
                let result = self.result(to);
                self.flows_into(result, from);
            }
            Instruction::Binary { op, to, left, right } => self.read_binary(op, to, left, right),
            Instruction::Unpack { first, second, pair } => {
                let pair = self.operand(pair);
                for (register, half) in [first, second].into_iter().zip(self.usage.classes.halves(pair)) {
                    if register != Register::DISCARD {
                        self.gives(register, half);
                    }
                }
            }
            Instruction::Locate { to, address, .. } => self.read_locate(to, address),
            Instruction::LoadPrivate { to, address } => {
                let element = self.element_at(address);
                self.gives(to, element);
            }
            Instruction::StorePrivate { address, from } => {
                let element = self.element_at(address);
                self.flows_into(element, from);
            }
            Instruction::Branch { when, left, right, .. } => self.compare(when, left, right),
            Instruction::QueueReturn { op: QueueOp::Dequeue, value } => self.flows_into(self.usage.caller, value),
            Instruction::QueueReturn { value, .. } | Instruction::EndInvariant(value) => {
                self.note_on(value, Use::Arithmetic)
            }
            Instruction::Inspect { to, process, probe } => self.read_inspection(to, process, probe),
            Instruction::ReadDecision { to, .. } => self.gives_computed(to),
            Instruction::Rest(_)
            | Instruction::Fence(_)
            | Instruction::ClearIntent(_)
            | Instruction::Choose { .. }
            | Instruction::Jump(_)
            | Instruction::FailAssertion(_)
            | Instruction::FailEmptyRange => {}
        }
    }

    fn read_counting(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Binary { to, left, .. } => {
                let index = self.result(to);
                self.flows_into(index, left);
            }
            Instruction::Move { .. } => {
                let started = self.code.quantifier_loops.iter().find(|other| other.counting[0] == self.pc);
                let quantifier = started.expect("this instruction starts a quantifier's loop");
                let index = self.register_at(quantifier.head, quantifier.index);
                self.note(index, Use::Within(quantifier.range.clone()));
            }
            _ => {}
        }
    }

    fn storage(&self) -> Storage {
        self.code.storage_named[&self.code.origins[self.pc.index()].variable]
    }

    fn depth_of(&self, address: Address) -> usize {
        if address.base.as_constant().is_some() { 0 } else { self.depths[&address.base.register] }
    }

    /// Records the use of the index of `address`, and returns the holder of the elements of its array.
    fn element_at(&mut self, address: Address) -> Holder {
        let last = address.dimension.low.saturating_add(Word::from(address.dimension.length) - 1);
        let (holders, used) = match self.storage() {
            Storage::Shared(variable) => (&self.usage.shared[variable], Use::Within(address.dimension.low..=last)),
            Storage::PrivateArray(array) => (&self.usage.private_arrays[array], Use::PrivateIndex),
            Storage::Register(_) => unreachable!("a register has no address"),
        };
        let contents = holders.contents;
        if let Some(&index) = holders.indices.get(self.depth_of(address)) {
            self.flows_into(index, address.index);
            self.note(index, used);
        }
        contents
    }

    fn read_locate(&mut self, to: Register, address: Address) {
        self.element_at(address);
        let depth = self.depth_of(address) + 1;
        self.depths.insert(to, depth);
        if let Storage::Shared(variable) = self.storage() {
            let result = self.result(to);
            self.usage.addresses.push((result, variable, depth));
        }
    }

    fn read_access(&mut self, Access { result, address, operation, modulus, .. }: Access) {
        if let Operation::Queue(op) = operation {
            return if op == QueueOp::Dequeue {
                self.gives(result, self.usage.caller)
            } else {
                self.gives_computed(result)
            };
        }
        let cell = self.element_at(address);
        if let Some(modulus) = modulus {
            self.note(cell, Use::Wraps(modulus));
        }
        match operation {
            Operation::Write(value) | Operation::Swap(value) | Operation::StoreConditional(value) => {
                self.store(cell, modulus, value)
            }
            Operation::CompareAndSwap { expected, new, .. } => {
                self.flows_into(cell, expected);
                self.store(cell, modulus, new);
            }
            Operation::Add(amount) if small_constant(amount).is_some() => self.note(cell, Use::Step),
            Operation::Add(amount) => {
                let amount = self.operand(amount);
                [cell, amount].into_iter().for_each(|holder| self.note(holder, Use::Arithmetic));
            }
            Operation::Phi => self.phi_cell = Some((cell, modulus)),
            Operation::Read | Operation::LoadLinked | Operation::Queue(_) => {}
        }
        match operation {
            Operation::StoreConditional(_) | Operation::CompareAndSwap { returns_old: false, .. } => {
                self.gives_computed(result)
            }
            _ => self.gives(result, cell),
        }
    }

    fn store(&mut self, cell: Holder, modulus: Option<Word>, value: Operand) {
        if modulus.is_none() { self.flows_into(cell, value) } else { self.note_on(value, Use::WrappedInto(cell)) }
    }

    fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand) {
        match (left.as_constant(), right.as_constant()) {
            (_, Some(constant)) if !comparison.is_equality() => {
                self.note_on(left, Use::Threshold(comparison, constant))
            }
            (Some(constant), _) if !comparison.is_equality() => {
                self.note_on(right, Use::Threshold(comparison.mirrored(), constant))
            }
            _ => {
                let both = self.operand(left);
                self.flows_into(both, right);
                if !comparison.is_equality() {
                    self.note(both, Use::Order);
                }
            }
        }
    }

    fn read_binary(&mut self, op: BinaryOp, to: Register, left: Operand, right: Operand) {
        let result = self.result(to);
        let step = match op {
            BinaryOp::Add => small_constant(right)
                .map(|amount| (left, amount))
                .or(small_constant(left).map(|amount| (right, amount))),
            BinaryOp::Subtract => small_constant(right).map(|amount| (left, -amount)),
            _ => None,
        };
        if let Some((base, amount)) = step {
            let base = self.operand(base);
            return self.sums.push((result, base, amount, self.pc));
        }
        match (op, small_constant(right)) {
            (BinaryOp::Pair, _) => {
                for (half, operand) in self.usage.classes.halves(result).into_iter().zip([left, right]) {
                    self.flows_into(half, operand);
                }
                return;
            }
            (BinaryOp::Min | BinaryOp::Max, _) => {
                self.flows_into(result, left);
                self.flows_into(result, right);
                return self.note(result, Use::Order);
            }
            (BinaryOp::Compare(comparison), _) => self.compare(comparison, left, right),
            (BinaryOp::Subtract, _) if left.as_constant().or(right.as_constant()).is_none() => {
                self.compare(Comparison::LESS, left, right)
            }
            (BinaryOp::Modulo, Some(divisor @ 1..)) => self.note_on(left, Use::Remainder(divisor)),
            (BinaryOp::BitAnd, Some(mask @ 0..)) => {
                self.note_on(left, Use::Remainder((mask.cast_unsigned() + 1).next_power_of_two().cast_signed()))
            }
            _ => [left, right].into_iter().for_each(|operand| self.note_on(operand, Use::Arithmetic)),
        }
        self.note(result, Use::Arithmetic);
    }

    fn read_inspection(&mut self, to: Register, process: Operand, probe: Probe) {
        self.flows_into(self.usage.caller, process);
        match probe {
            Probe::Sections(_) | Probe::Label(_) | Probe::Intent(_) => self.gives_computed(to),
            Probe::Element(address) => {
                let element = self.element_at(address);
                self.gives(to, element);
            }
            // The process whose variable the invariant reads may be waiting before any of its moves.
            Probe::Register(register) => {
                for position in 0..self.reachable.len() {
                    let pause = self.reachable[position];
                    if self.code.instructions[pause.index()].is_pause() {
                        let there = self.register_at(pause, register);
                        self.gives(to, there);
                    }
                }
            }
        }
    }
}

fn small_constant(operand: Operand) -> Option<Word> {
    operand.as_constant().filter(|constant| (-LARGEST_STEP..=LARGEST_STEP).contains(constant))
}
