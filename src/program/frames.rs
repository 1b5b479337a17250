//! A process's *frame* is the words that hold its private variables: first the registers, and then the private arrays.
//! A *slot* is a position in a frame.

use super::{Pending, Program};
use crate::lang::code::{Binding, Code, Extent, Register};
use crate::vocabulary::{ProcessId, Word};

impl Program {
    pub fn frame_length(&self) -> usize {
        (self.code.register_count + self.code.layout.private_array_words()) as usize
    }

    /// Writes the initial private variables of `p` into `frame`, which must be all zeros.
    pub fn initialise_frame(&self, p: ProcessId, frame: &mut [Word]) {
        let layout = &self.code.layout;
        frame[Register::CALLER.index()] = p.0.into();
        let scalars = (Register::FIRST_FREE.index()..).take(layout.private_scalars.len());
        let slots = scalars.chain(self.code.register_count as usize..frame.len());
        for (slot, by_process) in slots.zip(layout.initial_privates.chunks_exact(self.n() as usize)) {
            frame[slot] = by_process[p.index()];
        }
    }

    pub fn initial_frame(&self, p: ProcessId) -> Vec<Word> {
        let mut frame = vec![0; self.frame_length()];
        self.initialise_frame(p, &mut frame);
        frame
    }

    /// Returns a frame that holds the number of `p`, and zero everywhere else.
    pub fn blank_frame(&self, p: ProcessId) -> Vec<Word> {
        let mut frame = vec![0; self.frame_length()];
        frame[Register::CALLER.index()] = p.0.into();
        frame
    }

    /// Names the variable that `slot` holds while a process is at `pending`.
    pub fn private_name(&self, pending: Pending, slot: usize) -> String {
        let name = match slot.checked_sub(self.code.register_count as usize) {
            Some(offset) => {
                let mut arrays = self.code.layout.private_arrays.iter();
                arrays.rfind(|array| array.first as usize <= offset).map(|array| &array.name)
            }
            None => self.binding(pending, slot).map(|binding| &binding.name),
        };
        let line = self.source_line(pending.pc);
        name.cloned().unwrap_or_else(|| format!("a value computed at {}", self.definition.line_label(line)))
    }

    /// Returns the named variable that a register holds while a process is at `pending`, if it holds one.
    pub fn binding(&self, pending: Pending, slot: usize) -> Option<&Binding> {
        let holds_it =
            |binding: &&Binding| binding.register.index() == slot && binding.instructions.contains(&pending.pc);
        self.code.bindings.iter().find(holds_it)
    }

    /// Returns the slot of the last variable with this name.
    #[cfg(test)]
    pub fn slot_named(&self, name: &str) -> usize {
        self.code.bindings.iter().rfind(|binding| binding.name == name).expect("there is one").register.index()
    }

    /// Lists the slots that can still affect what a process at `pending` does.
    pub fn live_slots(&self, pending: Pending) -> impl Iterator<Item = usize> {
        let arrays = self.code.register_count as usize..self.frame_length();
        self.code.live[pending.pc.index()].iter().chain(self.code.intent).map(Register::index).chain(arrays)
    }

    /// Whether two local states differ at most in slots that no longer matter.
    pub fn same_local_state(&self, one: (Pending, &[Word]), other: (Pending, &[Word])) -> bool {
        let ((pending, frame), (other_pending, other_frame)) = (one, other);
        (pending.pc, pending.section) == (other_pending.pc, other_pending.section)
            && self.live_slots(pending).all(|slot| frame[slot] == other_frame[slot])
    }
}

/// Returns the process that `frame` belongs to.
#[inline]
pub(super) fn process_of(frame: &[Word]) -> ProcessId {
    ProcessId(frame[Register::CALLER.index()] as u32)
}

/// Lists the register of each private scalar, with its initial value in each process.
pub(super) fn initial_scalars(code: &Code) -> impl Iterator<Item = (Register, &[Word])> {
    let registers = (Register::FIRST_FREE.0..).map(Register).take(code.layout.private_scalars.len());
    registers.zip(code.layout.initial_privates.chunks_exact(code.n as usize))
}

/// Returns the initial values of a private array: for each element in turn, its value in each process.
pub(super) fn initial_elements<'a>(code: &'a Code, array: &Extent) -> &'a [Word] {
    let (first, n) = (code.layout.private_scalars.len() + array.first as usize, code.n as usize);
    &code.layout.initial_privates[first * n..][..array.element_count() as usize * n]
}
