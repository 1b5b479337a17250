//! Reads off the code which values flow together, and all that is done with them but copying them and testing
//! them for equality.

use super::Respected;
use super::classes::{Classes, Holder};
use crate::lang::code::{
    Access, Address, Code, Comparison, Instruction, Operand, Operation, Pc, Probe, Register, Storage,
};
use crate::lang::code::{reachable_from, successors};
use crate::lang::{BinaryOp, unpack};
use crate::spec::QueueOp;
use crate::vocabulary::Word;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::RangeInclusive;

/// Adding more than this counts as any other arithmetic, so that no overflow is near.
pub const LARGEST_STEP: Word = 1 << 24;

#[derive(Clone, Debug, PartialEq)]
pub enum Use {
    /// It is assigned this, or tested for equality with it.
    Constant(Word),
    /// It is compared by size with a constant, which is on the right.
    Threshold(Comparison, Word),
    /// Two of its values are compared by size, or subtracted.
    Order,
    /// It indexes a shared array or ranges over a quantifier, within these ends.
    Within(RangeInclusive<Word>),
    PrivateIndex,
    /// Its remainder is taken.
    Remainder(Word),
    /// It is counted up or down.
    Step,
    /// It is a cell that is declared with `wraps`.
    Wraps(Word),
    /// It is stored in such a cell, whose holder this is.
    WrappedInto(Holder),
    /// It goes into, or comes out of, any other operation.
    Arithmetic,
}

/// A shared variable, or a private array.
pub struct ArrayHolders {
    pub contents: Holder,
    pub indices: Vec<Holder>,
}

pub struct Usage {
    pub classes: Classes,
    /// In the order of the code. The uses of a pair are given as uses of its halves.
    pub uses: Vec<(Holder, Use, Pc)>,
    pub caller: Holder,
    pub shared: Vec<ArrayHolders>,
    pub private_arrays: Vec<ArrayHolders>,
    /// Of each register that is live at an instruction.
    pub registers: FxHashMap<(Pc, Register), Holder>,
    /// Each that holds the address of a shared array with its first few indices: the variable, and how many.
    pub addresses: Vec<(Holder, usize, usize)>,
}

impl Usage {
    pub fn of(code: &Code, respected: Respected) -> Usage {
        let mut classes = Classes::default();
        let mut holders = |dimensions: usize| ArrayHolders {
            contents: classes.holder(),
            indices: (0..dimensions).map(|_| classes.holder()).collect(),
        };
        let shared = code.layout.shared.iter().map(|variable| holders(variable.extent.dimensions.len())).collect();
        let private_arrays = code.layout.private_arrays.iter().map(|array| holders(array.dimensions.len())).collect();
        let caller = classes.holder();
        let usage = Usage {
            classes,
            uses: Vec::new(),
            caller,
            shared,
            private_arrays,
            registers: FxHashMap::default(),
            addresses: Vec::new(),
        };

        let invariants =
            code.invariants.iter().filter(|_| respected.invariants).map(|invariant| invariant.exhaustive_start);
        let starts = invariants.chain([Pc::NCS]).map(Pc::index).collect();
        let reachable = reachable_from(&code.instructions, starts).map(|at| Pc(at as u32)).collect();
        let counting = code.sweeps.iter().flat_map(|sweep| sweep.counting).collect();
        let mut reader = Reader {
            code,
            usage,
            reachable,
            counting,
            pc: Pc::NCS,
            depths: FxHashMap::default(),
            phi_cell: None,
            sums: Vec::new(),
        };
        if respected.crashes {
            reader.read_crash();
        }
        reader.read_all()
    }
}

struct Reader<'a> {
    code: &'a Code,
    usage: Usage,
    reachable: Vec<Pc>,
    /// The instructions that only take a quantifier through its range, whose order makes no difference.
    counting: FxHashSet<Pc>,
    /// The instruction that is being read.
    pc: Pc,
    /// How many indices each address has had, by the register that the latest `Locate` has put it in.
    depths: FxHashMap<Register, usize>,
    /// Of the latest `fetch_and_phi`, with its modulus.
    phi_cell: Option<(Holder, Option<Word>)>,
    /// Each sum, with its base and the constant that was added.
    sums: Vec<(Holder, Holder, Word, Pc)>,
}

impl Reader<'_> {
    fn read_all(mut self) -> Usage {
        for pc in self.reachable.clone() {
            self.pc = pc;
            self.carry_registers_over();
            self.read(self.code.instructions[pc.index()]);
        }
        // Sums come last, so that it is one of them that is found to count a variable up.
        for (sum, base, amount, pc) in std::mem::take(&mut self.sums) {
            if self.usage.classes.relate(sum, base, amount).is_err() {
                self.usage.uses.push((sum, Use::Step, pc));
            }
        }
        let classes = &self.usage.classes;
        self.usage.uses = self.usage.uses.iter().flat_map(|used| by_halves(used, classes)).collect();
        self.usage.uses.sort_by_key(|(_, _, pc)| *pc);
        self.usage
    }

    /// A crash assigns each private variable its initial value. Those uses are noted at the NCS, which has no other.
    fn read_crash(&mut self) {
        let (layout, n) = (&self.code.layout, self.code.n as usize);
        let (scalars, elements) = layout.initial_privates.split_at(layout.private_scalars.len() * n);
        for (by_process, register) in scalars.chunks_exact(n).zip((Register::FIRST_FREE.0..).map(Register)) {
            if self.code.live[Pc::NCS.index()].contains(register) {
                let holder = self.register_at(Pc::NCS, register);
                self.reset(holder, by_process);
            }
        }
        for (position, array) in layout.private_arrays.iter().enumerate() {
            for by_process in elements.chunks_exact(n).skip(array.first as usize).take(array.element_count() as usize) {
                self.reset(self.usage.private_arrays[position].contents, by_process);
            }
        }
    }

    fn reset(&mut self, holder: Holder, by_process: &[Word]) {
        if by_process.iter().all(|&value| value == by_process[0]) {
            self.note(holder, Use::Constant(by_process[0]));
        } else if by_process.iter().copied().eq(0..by_process.len() as Word) {
            self.usage.classes.unify(holder, self.usage.caller);
        } else {
            self.note(holder, Use::Arithmetic);
            self.note(self.usage.caller, Use::Arithmetic);
        }
    }

    fn register_at(&mut self, pc: Pc, register: Register) -> Holder {
        let Usage { classes, registers, .. } = &mut self.usage;
        *registers.entry((pc, register)).or_insert_with(|| classes.holder())
    }

    fn carry_registers_over(&mut self) {
        let (code, pc) = (self.code, self.pc);
        let is_kept = |register: &Register| code.instructions[pc.index()].written().all(|written| written != *register);
        for next in successors(&code.instructions, pc.index()) {
            for register in code.live[next].iter().filter(is_kept) {
                let (before, after) = (self.register_at(pc, register), self.register_at(Pc(next as u32), register));
                self.usage.classes.unify(before, after);
            }
        }
    }

    fn note(&mut self, holder: Holder, used: Use) {
        self.usage.uses.push((holder, used, self.pc));
    }

    fn operand(&mut self, operand: Operand) -> Holder {
        match operand.as_constant() {
            Some(constant) => {
                let holder = self.usage.classes.holder();
                self.note(holder, Use::Constant(constant));
                holder
            }
            None if operand.register == Register::CALLER => self.usage.caller,
            None => self.register_at(self.pc, operand.register),
        }
    }

    /// What the instruction leaves in `register`. An instruction that assigns goes on to the next.
    fn result(&mut self, register: Register) -> Holder {
        self.register_at(self.pc.next(), register)
    }

    fn flows_into(&mut self, holder: Holder, operand: Operand) {
        let source = self.operand(operand);
        self.usage.classes.unify(holder, source);
    }

    fn gives(&mut self, register: Register, holder: Holder) {
        let result = self.result(register);
        self.usage.classes.unify(result, holder);
    }

    fn gives_computed(&mut self, register: Register) {
        let result = self.result(register);
        self.note(result, Use::Arithmetic);
    }

    fn read(&mut self, instruction: Instruction) {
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
                let value = self.operand(value);
                self.note(value, Use::Arithmetic);
            }
            Instruction::Inspect { to, process, probe } => self.read_inspection(to, process, probe),
            Instruction::Sense { to, .. } => self.gives_computed(to),
            Instruction::Rest(_)
            | Instruction::Fence(_)
            | Instruction::Forget(_)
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
                let sweep =
                    self.code.sweeps.iter().find(|sweep| sweep.counting[0] == self.pc).expect("it starts a sweep");
                let index = self.register_at(sweep.head, sweep.index);
                self.note(index, Use::Within(sweep.range.clone()));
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

    /// Notes the use of the index of `address`, and gives the holder of the elements of its array.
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
        if modulus.is_none() {
            return self.flows_into(cell, value);
        }
        let value = self.operand(value);
        self.note(value, Use::WrappedInto(cell));
    }

    fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand) {
        let (variable, used) = match (left.as_constant(), right.as_constant()) {
            (_, Some(constant)) if !comparison.is_equality() => (left, Use::Threshold(comparison, constant)),
            (Some(constant), _) if !comparison.is_equality() => {
                (right, Use::Threshold(comparison.mirrored(), constant))
            }
            _ => {
                let both = self.operand(left);
                self.flows_into(both, right);
                if comparison.is_equality() {
                    return;
                }
                (left, Use::Order)
            }
        };
        let holder = self.operand(variable);
        self.note(holder, used);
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

    fn note_on(&mut self, operand: Operand, used: Use) {
        let holder = self.operand(operand);
        self.note(holder, used);
    }

    fn read_inspection(&mut self, to: Register, process: Operand, probe: Probe) {
        self.flows_into(self.usage.caller, process);
        match probe {
            Probe::Sections(_) | Probe::Label(_) | Probe::Intent(_) => self.gives_computed(to),
            Probe::Element(address) => {
                let element = self.element_at(address);
                self.gives(to, element);
            }
            // The process may be at any pause.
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

/// A use of a pair as uses of its halves, or any other use as it is.
fn by_halves((holder, used, pc): &(Holder, Use, Pc), classes: &Classes) -> Vec<(Holder, Use, Pc)> {
    let Some([first, second]) = classes.known_halves(*holder) else { return vec![(*holder, used.clone(), *pc)] };
    match *used {
        Use::Constant(pair) => {
            vec![(first, Use::Constant(unpack(pair).0), *pc), (second, Use::Constant(unpack(pair).1), *pc)]
        }
        Use::Threshold(..) | Use::Order => vec![(first, Use::Order, *pc), (second, Use::Order, *pc)],
        _ => vec![(first, Use::Arithmetic, *pc), (second, Use::Arithmetic, *pc)],
    }
}
