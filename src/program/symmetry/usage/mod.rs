//! Finds which values flow together, and records every use of them except copying and testing for equality. This file
//! walks the code and keeps the holders, and [`instructions`] handles each kind of instruction.

mod instructions;

use super::classes::{Classes, Holder};
use crate::lang::code::{Code, Comparison, Operand, Pc, Register, reachable_from, successors};
use crate::lang::unpack;
use crate::program::Program;
use crate::program::frames::{initial_elements, initial_scalars};
use crate::sorting;
use crate::vocabulary::Word;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::RangeInclusive;

/// Adding a constant larger than this counts as general arithmetic, which keeps the analysis far from overflow.
pub const LARGEST_STEP: Word = 1 << 24;

/// Something that the code does with a value, and that may rule out a symmetry.
#[derive(Clone, Debug, PartialEq)]
pub enum Use {
    /// The value is set to this constant, or tested for equality with it.
    Constant(Word),
    /// The value is compared by size with a constant, which is on the right of the comparison.
    Threshold(Comparison, Word),
    /// Two values that flow together are compared by size, or subtracted.
    Order,
    /// The value indexes a shared array, or is the index of a quantifier, with this range.
    Within(RangeInclusive<Word>),
    PrivateIndex,
    /// The value is reduced modulo this constant.
    Remainder(Word),
    /// The value is counted up or down by a constant.
    Step,
    /// The value is in a cell that is declared to wrap at this modulus.
    Wraps(Word),
    /// The value is stored in a cell that is declared with `wraps`. The holder stands for that cell's contents.
    WrappedInto(Holder),
    /// The value is an operand or the result of any other operation.
    Arithmetic,
}

/// The holders of the contents and of each index of a shared variable or a private array.
pub struct ArrayHolders {
    pub contents: Holder,
    pub indices: Vec<Holder>,
}

#[derive(Default)]
pub struct Usage {
    pub classes: Classes,
    /// Every use, in the order of the code. A use of a pair is listed as uses of its halves.
    pub uses: Vec<(Holder, Use, Pc)>,
    /// The holder of `p`, the process's own number.
    pub caller: Holder,
    pub shared: Vec<ArrayHolders>,
    pub private_arrays: Vec<ArrayHolders>,
    /// The holder of each register that is live at an instruction.
    pub registers: FxHashMap<(Pc, Register), Holder>,
    /// Each holder of a partly indexed shared array, with the variable and the number of indices applied so far.
    pub addresses: Vec<(Holder, usize, usize)>,
}

impl Usage {
    pub fn of(program: &Program, with_invariants: bool) -> Usage {
        let (code, mut classes) = (&program.code, Classes::default());
        let mut holders = |dimensions: usize| ArrayHolders {
            contents: classes.holder(),
            indices: (0..dimensions).map(|_| classes.holder()).collect(),
        };
        let shared = code.layout.shared.iter().map(|variable| holders(variable.extent.dimensions.len())).collect();
        let private_arrays = code.layout.private_arrays.iter().map(|array| holders(array.dimensions.len())).collect();
        let usage = Usage { caller: classes.holder(), classes, shared, private_arrays, ..Usage::default() };

        let invariants = code.invariants.iter().filter(|_| with_invariants).map(|invariant| invariant.exhaustive_start);
        let starts = invariants.chain([Pc::NCS]).map(Pc::index).collect();
        let reachable = reachable_from(&code.instructions, starts).map(|at| Pc(at as u32)).collect();
        let counting = code.quantifier_loops.iter().flat_map(|quantifier| quantifier.counting).collect();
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
        if program.disruptions.has_crashes() {
            reader.read_crash();
        }
        reader.read_all()
    }
}

struct Reader<'a> {
    code: &'a Code,
    usage: Usage,
    reachable: Vec<Pc>,
    /// The instructions that only step a quantifier through its range. They break no symmetry, because a quantifier
    /// gives the same answer in any order.
    counting: FxHashSet<Pc>,
    pc: Pc,
    /// The number of indices applied so far to each address, keyed by the register that a `Locate` put it in.
    depths: FxHashMap<Register, usize>,
    /// The holder and the modulus of the cell of the latest `fetch_and_phi`.
    phi_cell: Option<(Holder, Option<Word>)>,
    /// Each addition of a constant: the holders of the sum and of the base, the constant, and the instruction.
    sums: Vec<(Holder, Holder, Word, Pc)>,
}

impl Reader<'_> {
    fn read_all(mut self) -> Usage {
        for pc in self.reachable.clone() {
            self.pc = pc;
            self.carry_registers_over();
            self.read(self.code.instructions[pc.index()]);
        }
        // Additions are related last, so that the blame for counting a variable up falls on an addition and not on a
        // copy.
        for (sum, base, amount, pc) in std::mem::take(&mut self.sums) {
            if !self.usage.classes.relate(sum, base, amount) {
                self.usage.uses.push((sum, Use::Step, pc));
            }
        }
        let classes = &self.usage.classes;
        self.usage.uses = self.usage.uses.iter().flat_map(|used| by_halves(used, classes)).collect();
        sorting::sort_by_key(&mut self.usage.uses, |(_, _, pc)| *pc);
        self.usage
    }

    /// Records that a crash resets each private variable. These uses are placed at the NCS, which has no other uses.
    fn read_crash(&mut self) {
        let code = self.code;
        for (register, by_process) in initial_scalars(code) {
            if code.live[Pc::NCS.index()].contains(register) {
                let holder = self.register_at(Pc::NCS, register);
                self.reset(holder, by_process);
            }
        }
        for (position, array) in code.layout.private_arrays.iter().enumerate() {
            for by_process in initial_elements(code, array).chunks_exact(code.n as usize) {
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

    /// Returns the holder of the value that the current instruction assigns to `register`.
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

/// Turns a use of a pair into uses of its halves, and returns any other use unchanged.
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
