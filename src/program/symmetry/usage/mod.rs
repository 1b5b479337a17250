//! Reads off the code which values flow together, and all that is done with them but copying them and testing
//! them for equality. This file walks the code and keeps the holders; [`instructions`] reads each instruction.

mod instructions;

use super::Respected;
use super::classes::{Classes, Holder};
use crate::lang::code::{Code, Comparison, Operand, Pc, Register, reachable_from, successors};
use crate::lang::unpack;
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
        let counting = code.quantifier_loops.iter().flat_map(|sweep| sweep.counting).collect();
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

    fn note_on(&mut self, operand: Operand, used: Use) {
        let holder = self.operand(operand);
        self.note(holder, used);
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
