//! Runs the code on ranges instead of values, until no range changes.
//!
//! Only arithmetic can make a range grow without end, so that is where ranges are widened. Widening
//! overshoots, so the analysis has several rounds: the range that an instruction computes at the end of
//! one round is sound, and caps its widening in the next.

use super::interval::Interval;
use super::{Range, Ranges};
use crate::lang::BinaryOp;
use crate::lang::code::{Access, Address, Code, Comparison, Extent, Instruction, Operand, Operation, Pc, Register};
use crate::program::cells::initial_cells;
use crate::program::frames::{initial_elements, initial_scalars};
use crate::vocabulary::{Word, distinct};

/// The limit on the number of instructions times the number of registers, which bounds the memory of the analysis.
const MOST_REGISTER_RANGES: usize = 250_000;
/// The limit on updates to the ranges of registers while the solver seeks one fixpoint, which bounds its time.
const MOST_UPDATES: usize = 50_000_000;
const MOST_ROUNDS: usize = 8;
const MOST_THRESHOLDS: usize = 48;

/// Infers the ranges, or returns `None` if the code is too large.
pub fn solve(code: &Code) -> Option<Ranges<'_>> {
    let updates_per_pass = code.instructions.len() * code.register_count as usize;
    if updates_per_pass > MOST_REGISTER_RANGES {
        return None;
    }
    let most_passes = MOST_UPDATES / updates_per_pass;
    let mut round = Round::run(code, vec![Range::ANY; code.instructions.len()], most_passes)?;
    for _ in 1..MOST_ROUNDS {
        if round.computed == round.caps {
            break;
        }
        round = Round::run(code, round.computed, most_passes)?;
    }
    Some(round.ranges)
}

struct Round<'a> {
    ranges: Ranges<'a>,
    thresholds: Vec<Word>,
    /// A range that is known to hold the result of each arithmetic instruction.
    caps: Vec<Range>,
    /// The range that each arithmetic instruction computed most recently.
    computed: Vec<Range>,
    /// The widened result of each arithmetic instruction, which is what later instructions see.
    widened: Vec<Option<Range>>,
    has_changed: bool,
}

impl<'a> Round<'a> {
    fn run(code: &'a Code, caps: Vec<Range>, most_passes: usize) -> Option<Round<'a>> {
        let mut round = Round {
            ranges: initial_ranges(code),
            thresholds: thresholds(code),
            computed: caps.clone(),
            caps,
            widened: vec![None; code.instructions.len()],
            has_changed: false,
        };
        for _ in 0..most_passes {
            round.has_changed = false;
            for at in 0..code.instructions.len() {
                if let Some(registers) = round.ranges.registers[at].clone() {
                    round.execute(Pc(at as u32), registers);
                }
            }
            if !round.has_changed {
                return Some(round);
            }
        }
        None
    }

    fn execute(&mut self, pc: Pc, mut registers: Vec<Range>) {
        match self.ranges.code.instructions[pc.index()] {
            Instruction::Rest(_)
            | Instruction::Fence(_)
            | Instruction::ClearIntent(_)
            | Instruction::QueueReturn { .. } => {}
            Instruction::ReadDecision { to, most, .. } => {
                registers[to.index()] = Range::of_integers(Interval::new(0, most.into()))
            }
            Instruction::Access(access) => registers[access.result.index()] = self.access(pc, access, &registers),
            Instruction::EndPhi(value) => self.end_phi(pc, read(value, &registers)),
            Instruction::Move { to, from } => registers[to.index()] = read(from, &registers),
            Instruction::Binary { op, to, left, right } => {
                let result = read(left, &registers).apply(op, read(right, &registers));
                registers[to.index()] = self.widen(pc, result);
            }
            Instruction::Unpack { first, second, pair } => {
                [registers[first.index()], registers[second.index()]] =
                    read(pair, &registers).halves.map(Range::of_integers);
            }
            Instruction::Locate { to, address, stride } => {
                registers[to.index()] = Range::of_integers(positions(address, stride, &registers));
            }
            Instruction::LoadPrivate { to, address } => {
                let arrays = self.private_arrays_at(address, &registers);
                registers[to.index()] = union_of(&self.ranges.private_arrays, &arrays);
            }
            Instruction::StorePrivate { address, from } => {
                for array in self.private_arrays_at(address, &registers) {
                    self.has_changed |= include(&mut self.ranges.private_arrays[array], read(from, &registers));
                }
            }
            Instruction::Jump(to) => return self.flow_to(to, &registers),
            Instruction::Branch { when, left, right, to } => {
                self.flow_if(when, left, right, to, registers.clone());
                return self.flow_if(when.negated(), left, right, pc.next(), registers);
            }
            Instruction::Choose { branches, .. } => {
                return (1..=u32::from(branches)).for_each(|branch| self.flow_to(Pc(pc.0 + branch), &registers));
            }
            Instruction::FailAssertion(_) | Instruction::FailEmptyRange => return,
            Instruction::Inspect { .. } | Instruction::EndInvariant(_) => {
                unreachable!("no process reaches an invariant")
            }
        }
        self.flow_to(pc.next(), &registers);
    }

    /// Adds what the access stores to the range of its variable, and returns the range of its result.
    fn access(&mut self, pc: Pc, access: Access, registers: &[Range]) -> Range {
        let variables = self.shared_variables_at(access.address, registers);
        let old = union_of(&self.ranges.shared, &variables);
        match access.operation {
            Operation::Read | Operation::LoadLinked | Operation::Phi => {}
            Operation::Write(value) | Operation::Swap(value) => self.store(&variables, read(value, registers)),
            Operation::Add(amount) => {
                let sum = self.widen(pc, old.apply(BinaryOp::Add, read(amount, registers)));
                self.store(&variables, sum);
            }
            Operation::CompareAndSwap { new, returns_old: true, .. } => self.store(&variables, read(new, registers)),
            Operation::CompareAndSwap { new, .. } | Operation::StoreConditional(new) => {
                self.store(&variables, read(new, registers));
                return Range::of_integers(Interval::BOOLEAN);
            }
            Operation::Queue(_) => {
                self.store(&variables, Range::ANY);
                return Range::ANY;
            }
        }
        old
    }

    /// Stores `value` in the cell of the `fetch_and_phi` that ends at `pc`, which is the last access before it.
    fn end_phi(&mut self, pc: Pc, value: Range) {
        let code = self.ranges.code;
        let last_access = (0..pc.index()).rev().find_map(|at| match code.instructions[at] {
            Instruction::Access(access) => Some((access.address, self.ranges.registers[at].as_ref()?)),
            _ => None,
        });
        if let Some((address, registers)) = last_access {
            self.store(&self.shared_variables_at(address, registers), value);
        }
    }

    fn store(&mut self, variables: &[usize], value: Range) {
        for &variable in variables {
            let stored = match self.ranges.code.layout.shared[variable].modulus {
                Some(modulus) => value.apply(BinaryOp::Modulo, Range::only(modulus)),
                None => value,
            };
            self.has_changed |= include(&mut self.ranges.shared[variable], stored);
        }
    }

    fn widen(&mut self, pc: Pc, result: Range) -> Range {
        let cap = self.caps[pc.index()];
        let capped = |range: Range| range.combine(cap, |own, cap| own.intersection(cap).unwrap_or(cap));
        let result = capped(result);
        let widened = match self.widened[pc.index()] {
            Some(earlier) => capped(earlier.combine(result, |old, new| old.widened(new, &self.thresholds))),
            None => result,
        };
        self.computed[pc.index()] = result;
        self.widened[pc.index()] = Some(widened);
        widened
    }

    /// Continues at `to` with the operands narrowed to satisfy the comparison. Does nothing if the comparison cannot
    /// hold.
    fn flow_if(&mut self, when: Comparison, left: Operand, right: Operand, to: Pc, mut registers: Vec<Range>) {
        let (left_values, right_values) = (read(left, &registers).whole, read(right, &registers).whole);
        let narrowed_left = left_values.satisfying(when, right_values);
        let narrowed_right = right_values.satisfying(when.mirrored(), left_values);
        for (operand, narrowed) in [(left, narrowed_left), (right, narrowed_right)] {
            let Some(narrowed) = narrowed else { return };
            if operand.as_constant().is_none() {
                registers[operand.register.index()].whole = narrowed;
            }
        }
        self.flow_to(to, &registers);
    }

    fn flow_to(&mut self, to: Pc, registers: &[Range]) {
        let live = self.ranges.code.live[to.index()].iter().chain([Register::CALLER]);
        match &mut self.ranges.registers[to.index()] {
            Some(known) => {
                for register in live {
                    self.has_changed |= include(&mut known[register.index()], registers[register.index()]);
                }
            }
            unreached => {
                *unreached = Some(registers.to_vec());
                self.has_changed = true;
            }
        }
    }

    fn shared_variables_at(&self, address: Address, registers: &[Range]) -> Vec<usize> {
        let extents = self.ranges.code.layout.shared.iter().map(|variable| &variable.extent);
        overlapping(extents, positions(address, 1, registers))
    }

    fn private_arrays_at(&self, address: Address, registers: &[Range]) -> Vec<usize> {
        overlapping(self.ranges.code.layout.private_arrays.iter(), positions(address, 1, registers))
    }
}

fn initial_ranges(code: &Code) -> Ranges<'_> {
    let mut at_start = vec![Range::only(0); code.register_count as usize];
    at_start[Register::CALLER.index()] = Range::of_integers(Interval::new(0, Word::from(code.n) - 1));
    for (register, values) in initial_scalars(code) {
        at_start[register.index()] = Range::around(values);
    }
    let mut registers = vec![None; code.instructions.len()];
    registers[Pc::NCS.index()] = Some(at_start);

    let layout = &code.layout;
    Ranges {
        code,
        shared: layout.shared.iter().map(|variable| Range::around(initial_cells(code, variable))).collect(),
        private_arrays: layout
            .private_arrays
            .iter()
            .map(|array| Range::around(initial_elements(code, array)))
            .collect(),
        registers,
    }
}

/// Lists the constants that the code tests for equality, with their neighbours. Widening stops at these, which bounds a
/// counter that is reset by `if count == LAST`.
fn thresholds(code: &Code) -> Vec<Word> {
    let tested = code.instructions.iter().filter_map(|instruction| match instruction {
        Instruction::Branch { when, left, right, .. } if when.is_equality() => {
            left.as_constant().or(right.as_constant())
        }
        _ => None,
    });
    let mut thresholds = distinct(tested.flat_map(|value| [value.saturating_sub(1), value, value.saturating_add(1)]));
    thresholds.truncate(MOST_THRESHOLDS);
    thresholds.sort_unstable();
    thresholds
}

fn read(operand: Operand, registers: &[Range]) -> Range {
    operand.as_constant().map_or(registers[operand.register.index()], Range::only)
}

/// Extends `range` to cover `more`, and returns whether that changed it.
fn include(range: &mut Range, more: Range) -> bool {
    let before = *range;
    *range = before.union(more);
    *range != before
}

fn union_of(ranges: &[Range], chosen: &[usize]) -> Range {
    chosen.iter().map(|&position| ranges[position]).reduce(Range::union).unwrap_or(Range::only(0))
}

/// Bounds the positions that `address` can refer to. An index out of range is a fault, so it can be ignored.
fn positions(address: Address, stride: u32, registers: &[Range]) -> Interval {
    let last_offset = Word::from(address.dimension.length.saturating_sub(1)).saturating_mul(stride.into());
    read(address.base, registers).whole.apply(BinaryOp::Add, Interval::new(0, last_offset))
}

/// Returns the indices of the extents that have an element at one of `positions`.
fn overlapping<'e>(extents: impl Iterator<Item = &'e Extent>, positions: Interval) -> Vec<usize> {
    let overlaps = |extent: &Extent| {
        let first = Word::from(extent.first);
        Interval::new(first, first + Word::from(extent.element_count()) - 1).intersection(positions).is_some()
    };
    extents.enumerate().filter(|(_, extent)| overlaps(extent)).map(|(number, _)| number).collect()
}
