//! Finds the elements of a process's private arrays that it may still read before it overwrites them. Two local states
//! that differ only in the other elements count as the same state.
//!
//! The answer depends on the loop indices as well as on the instruction. So the code is run once with only the values
//! that decide indices, and with every value from memory left unknown. A *point* is an instruction together with those
//! values. The usual liveness analysis then runs over the points instead of the instructions.

use super::interpreter::position;
use super::{Program, Symmetry};
use crate::lang::code::{Address, Code, Instruction, Operand, Pc, Probe, Register, Storage, successors};
use crate::sorting::{map_of, set_of};
use crate::vocabulary::{ProcessId, Word};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::{BTreeMap, BTreeSet};

/// A set of elements of the private arrays, with one bit for each.
type Elements = u128;
/// Every array element counts as live if the analysis meets more cases than this, or `Elements` has too few bits.
const MOST_POINTS: usize = 20_000;

/// The known values of the registers from which indices of private arrays are computed.
type Known = BTreeMap<Register, Word>;

#[derive(Default)]
pub struct LiveElements {
    /// The array elements that are still needed before each move, for each combination of known indices.
    at_pauses: FxHashMap<Pc, Vec<(Known, Elements)>>,
    /// The slot of the first element in a frame.
    first_slot: usize,
}

#[derive(Default)]
struct Point {
    read: Elements,
    overwritten: Elements,
    successors: Vec<usize>,
}

impl Program {
    /// Finds the elements of its private arrays that `p` may still read. Processes that `symmetry` can exchange get the
    /// same answers, since one may be given the local state of another.
    pub fn live_elements(&self, p: ProcessId, symmetry: &Symmetry) -> LiveElements {
        let code = &self.code;
        if !(1..=Elements::BITS).contains(&code.layout.private_array_words()) {
            return LiveElements::default();
        }
        let peers =
            if symmetry.element_of_process(p).is_some() { symmetry.interchangeable_processes() } else { vec![p] };
        let starts = Vec::from_iter(peers.into_iter().map(|peer| self.initial_frame(peer)));
        let run = Run { code, first_frame: &self.initial_frame(p), deciding: registers_that_decide_indices(code) };
        let Some((places, points)) = run.points(&starts) else { return LiveElements::default() };

        let mut live = vec![inspected(code); points.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (at, point) in points.iter().enumerate().rev() {
                let later = point.successors.iter().fold(0, |later, &next| later | live[next]);
                let here = live[at] | point.read | (later & !point.overwritten);
                has_changed |= std::mem::replace(&mut live[at], here) != here;
            }
        }

        let mut at_pauses = FxHashMap::<Pc, Vec<_>>::default();
        for ((pc, known), live) in places.into_iter().zip(live) {
            if code.instructions[pc.index()].is_pause() {
                at_pauses.entry(pc).or_default().push((known, live));
            }
        }
        LiveElements { at_pauses, first_slot: code.register_count as usize }
    }
}

impl LiveElements {
    /// Returns a test of whether a slot may matter to a process with `frame` at `pc`. Every register passes the test.
    pub fn at(&self, pc: Pc, frame: &[Word]) -> impl Fn(usize) -> bool + use<> {
        let fits = |known: &Known| known.iter().all(|(register, &value)| frame[register.index()] == value);
        let points = self.at_pauses.get(&pc).into_iter().flatten();
        let dead = points.filter(|(known, _)| fits(known)).fold(0, |dead: Elements, (_, live)| dead | !live);
        let first_slot = self.first_slot;
        move |slot| dead == 0 || slot.checked_sub(first_slot).is_none_or(|element| dead >> element & 1 == 0)
    }
}

/// Returns every element of each array that an invariant reads.
fn inspected(code: &Code) -> Elements {
    let is_inspection =
        |at: &usize| matches!(code.instructions[*at], Instruction::Inspect { probe: Probe::Element(_), .. });
    (0..code.instructions.len()).filter(is_inspection).fold(0, |all, at| all | whole_array(code, at))
}

/// Returns every element of the array that the instruction at `at` indexes.
fn whole_array(code: &Code, at: usize) -> Elements {
    let Storage::PrivateArray(array) = code.storage_named[&code.origins[at].variable] else {
        unreachable!("the instruction indexes a private array")
    };
    let extent = &code.layout.private_arrays[array];
    (extent.first..extent.first + extent.element_count()).fold(0, |all, element| all | 1 << element)
}

/// The run of the code for one process, in which only the values that decide indices are tracked.
struct Run<'a> {
    code: &'a Code,
    first_frame: &'a [Word],
    /// The registers, at each instruction, that decide a later index of a private array.
    deciding: Vec<BTreeSet<Register>>,
}

type Places = IndexSet<(Pc, Known), FxBuildHasher>;

impl Run<'_> {
    /// Finds each pair of an instruction and known indices that is reachable from `starts`, or `None` if too many are.
    fn points(&self, starts: &[Vec<Word>]) -> Option<(Places, Vec<Point>)> {
        let known_in =
            |frame: &[Word]| map_of(self.deciding[0].iter().map(|&register| (register, frame[register.index()])));
        let mut places: Places = starts.iter().map(|frame| (Pc::NCS, known_in(frame))).collect();
        let mut points = Vec::new();
        while let Some((pc, known)) = places.get_index(points.len()).cloned() {
            let mut point = self.effect_on_elements(pc, &known);
            let after = self.known_after(pc, &known);
            for next in self.next_instructions(pc, &known) {
                let kept = after.iter().filter(|(register, _)| self.deciding[next].contains(register));
                let kept = map_of(kept.map(|(&register, &value)| (register, value)));
                point.successors.push(places.insert_full((Pc(next as u32), kept)).0);
            }
            points.push(point);
            if places.len() > MOST_POINTS {
                return None;
            }
        }
        Some((places, points))
    }

    fn value(&self, operand: Operand, known: &Known) -> Option<Word> {
        match operand.register {
            Register::ZERO | Register::CALLER => Some(operand.read(self.first_frame)),
            register => known.get(&register).copied(),
        }
    }

    /// Returns the position that `address` refers to, or `None` if that is unknown or out of range.
    fn position(&self, address: Address, stride: u32, known: &Known) -> Option<Word> {
        let [base, index] =
            [address.base, address.index].map(|operand| self.value(operand, known).map(Operand::constant));
        position(&Address { base: base?, index: index?, ..address }, &[0], stride).ok()
    }

    fn effect_on_elements(&self, pc: Pc, known: &Known) -> Point {
        let element = |address| self.position(address, 1, known).map(|element| 1 << element);
        match self.code.instructions[pc.index()] {
            Instruction::LoadPrivate { address, .. } => Point {
                read: element(address).unwrap_or_else(|| whole_array(self.code, pc.index())),
                ..Point::default()
            },
            Instruction::StorePrivate { address, .. } => {
                Point { overwritten: element(address).unwrap_or(0), ..Point::default() }
            }
            _ => Point::default(),
        }
    }

    fn known_after(&self, pc: Pc, known: &Known) -> Known {
        let instruction = &self.code.instructions[pc.index()];
        let result = match *instruction {
            Instruction::Move { from, .. } => self.value(from, known),
            Instruction::Binary { op, left, right, .. } => {
                self.value(left, known).zip(self.value(right, known)).and_then(|(left, right)| op.apply(left, right))
            }
            Instruction::Locate { address, stride, .. } => self.position(address, stride, known),
            _ => None,
        };
        let mut after = known.clone();
        for register in instruction.written() {
            after.remove(&register);
            after.extend(result.map(|value| (register, value)));
        }
        after
    }

    fn next_instructions(&self, pc: Pc, known: &Known) -> Vec<usize> {
        if let Instruction::Branch { when, left, right, to } = self.code.instructions[pc.index()]
            && let Some((left, right)) = self.value(left, known).zip(self.value(right, known))
        {
            return vec![if when.holds(left, right) { to } else { pc.next() }.index()];
        }
        successors(&self.code.instructions, pc.index()).collect()
    }
}

/// Finds, for each instruction, the registers that a later index of a private array is computed from or compared with.
fn registers_that_decide_indices(code: &Code) -> Vec<BTreeSet<Register>> {
    let instructions = &code.instructions;
    let mut deciding = vec![BTreeSet::new(); instructions.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (at, instruction) in instructions.iter().enumerate().rev() {
            let mut here: BTreeSet<Register> =
                set_of(successors(instructions, at).flat_map(|next| &deciding[next]).copied());
            let has_deciding_result = instruction.written().filter(|register| here.remove(register)).count() > 0;
            let operands = match *instruction {
                Instruction::LoadPrivate { address, .. } | Instruction::StorePrivate { address, .. } => {
                    vec![address.base, address.index]
                }
                Instruction::Locate { address, .. } if has_deciding_result => vec![address.base, address.index],
                Instruction::Move { from, .. } if has_deciding_result => vec![from],
                Instruction::Binary { left, right, .. } if has_deciding_result => vec![left, right],
                Instruction::Branch { left, right, .. }
                    if here.contains(&left.register) || here.contains(&right.register) =>
                {
                    vec![left, right]
                }
                _ => Vec::new(),
            };
            here.extend(
                operands.iter().map(|operand| operand.register).filter(|&register| register >= Register::FIRST_FREE),
            );
            has_changed |= here != deciding[at];
            deciding[at] = here;
        }
    }
    deciding
}

#[cfg(test)]
mod tests {
    use crate::program::Pending;
    use crate::testing::compile;
    use crate::vocabulary::ProcessId;

    /// Returns the elements of `row` that p1 may still read when it is in the NCS, at N = 3.
    fn live_in_ncs(entry: &str, invariant: &str) -> Vec<usize> {
        let source = format!(
            "lock t\nshared X := 0; private row[i in 0..N-1] := 0\n{invariant}\nentry {{ {entry} }}\nexit {{ }}"
        );
        let (program, p) = (compile(&source, 3), ProcessId(1));
        let frame = program.initial_frame(p);
        let is_live = program.live_elements(p, &program.symmetry(true)).at(Pending::NCS.pc, &frame);
        (0..3).filter(|element| is_live(frame.len() - 3 + element)).collect()
    }

    #[test]
    fn an_element_is_dead_if_every_path_overwrites_it_before_reading_it() {
        let entries: [(&str, &[usize]); 6] = [
            ("for q in 0..N-1 { row[q] := X }; X := row[X]", &[]),
            ("for q in 0..N-1 where q != p { row[q] := X }; X := row[X]", &[1]),
            ("for q in 0..N-1 { row[q] := X; if X == 1 { break } }; X := row[X]", &[1, 2]),
            ("row[X] := 1; X := row[0] + row[2]", &[0, 2]),
            ("for q in 1..N-1 { row[q] := row[q - 1] }; X := 0", &[0]),
            ("either { row[0] := X } or { }; X := row[0]", &[0]),
        ];
        for (entry, live) in entries {
            assert_eq!(live_in_ncs(entry, ""), live, "{entry}");
        }
        assert_eq!(live_in_ncs(entries[0].0, "invariant row[0]@0 == 0"), [0, 1, 2]);
    }
}
