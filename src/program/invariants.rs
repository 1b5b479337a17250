//! Evaluates a lock's invariants in one global state. Their code runs on the same interpreter as a process's code, but
//! each read is answered directly from the state, and does not count as a step.

use super::fault::{Cause, MAX_INVARIANT_READS, RawFault};
use super::interpreter::{Interpreter, position, read_decision};
use super::{NoQueue, Pending, Program};
use crate::lang::SourceLine;
use crate::lang::code::{Binding, Instruction, Invariant, Operand, Pc, Probe};
use crate::vocabulary::{CellId, ProcessId, Word};

/// A global state, as an invariant sees it.
pub trait Snapshot {
    fn value(&self, cell: CellId) -> Word;

    fn local_state(&self, p: ProcessId) -> (Pending, &[Word]);
}

/// An invariant that is false, or cannot be evaluated.
#[derive(Clone, Debug)]
pub struct BrokenInvariant {
    pub line: SourceLine,
    pub description: String,
}

impl Program {
    /// Returns the first invariant in the text that does not hold. `frame` is scratch space that the caller can reuse.
    pub fn broken_invariant(&self, state: &impl Snapshot, frame: &mut Vec<Word>) -> Option<BrokenInvariant> {
        frame.resize(self.code.register_count as usize, 0);
        for invariant in &self.code.invariants {
            let problem = match self.evaluate(invariant.start, state, frame) {
                Ok(true) => continue,
                Ok(false) => format!("is false{}", counterexample(invariant, frame)),
                Err(fault) => format!("cannot be evaluated: {}", self.describe_cause(fault, frame)),
            };
            let line = invariant.span.source_line();
            let of_part = if invariant.part.is_empty() { String::new() } else { format!(" of {}", invariant.part) };
            let description = format!("the invariant{of_part} at {} {problem}", self.definition.line_label(line));
            return Some(BrokenInvariant { line, description });
        }
        None
    }

    /// Whether all invariants hold in this state and in every [renaming](super::Renaming) of it. The error is the
    /// source line of an invariant that may be true under some renamings and fault under others.
    pub fn invariants_hold_in_any_order(
        &self,
        state: &impl Snapshot,
        frame: &mut Vec<Word>,
    ) -> Result<bool, SourceLine> {
        frame.resize(self.code.register_count as usize, 0);
        for invariant in &self.code.invariants {
            if !self.evaluate(invariant.exhaustive_start, state, frame).map_err(|_| invariant.span.source_line())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn evaluate(&self, mut pc: Pc, state: &impl Snapshot, frame: &mut [Word]) -> Result<bool, RawFault> {
        let mut host = NoQueue::default();
        for _ in 0..MAX_INVARIANT_READS {
            let reached = Interpreter::new(self, Pending::NCS, frame, &mut host).compute(pc)?;
            match self.code.instructions[reached.pc.index()] {
                Instruction::EndInvariant(holds) => return Ok(holds.read(frame) != 0),
                Instruction::Access(read) => frame[read.result.index()] = state.value(reached.cell),
                Instruction::Inspect { to, process, probe } => {
                    let seen = self.inspect(process, probe, state, frame);
                    frame[to.index()] = seen.map_err(|cause| RawFault { pc: reached.pc, cause })?;
                }
                _ => unreachable!("the checker lets an invariant do nothing but read"),
            }
            pc = reached.pc.next();
        }
        Err(RawFault { pc, cause: Cause::EndlessInvariant })
    }

    fn inspect(&self, process: Operand, probe: Probe, state: &impl Snapshot, frame: &[Word]) -> Result<Word, Cause> {
        let number = process.read(frame);
        let existing = u32::try_from(number).ok().filter(|&number| number < self.n());
        let (pending, theirs) = state.local_state(ProcessId(existing.ok_or(Cause::NoSuchProcess(number))?));
        Ok(match probe {
            Probe::Sections(sections) => sections.contains(&pending.section).into(),
            Probe::Label(statement) => self.code.labelled[statement].contains(&pending.pc).into(),
            Probe::Intent(decision) => read_decision(&self.code, decision, pending, theirs),
            Probe::Register(register) => theirs[register.index()],
            Probe::Element(address) => {
                theirs[self.code.register_count as usize + position(&address, frame, 1)? as usize]
            }
        })
    }
}

/// Writes the values of the leading `forall` indices that make an invariant false, as in ` for q = 1, r = 0`.
fn counterexample(invariant: &Invariant, frame: &[Word]) -> String {
    let value_of = |index: &Binding| format!("{} = {}", index.name, frame[index.register.index()]);
    let values: Vec<_> = invariant.indices.iter().filter(|index| index.name != "_").map(value_of).collect();
    if values.is_empty() { String::new() } else { format!(" for {}", values.join(", ")) }
}
