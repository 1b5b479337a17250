//! A compiled lock as a state machine for each process.
//!
//! A process's local state is its [`Pending`] move and its *frame*, the words that hold its private variables. Callers
//! own both, so that they can choose a compact layout for a million processes.
//!
//! Only `export` reads the compiled code from outside this folder. The engines ask about [`cells`] and [`frames`], and
//! make moves through [`execute`]. A *pause* is an instruction at which a process waits for its next move.

mod cells;
mod disruptions;
mod execute;
mod extra_shared_state;
mod fault;
mod frames;
mod fused_blocks;
mod interpreter;
mod interpreter_instructions;
mod invariants;
mod live_elements;
mod lock_setup;
mod ranges;
mod store_buffers;
mod symmetry;

pub use execute::MoveKind;
pub use extra_shared_state::{Host, Links, NoQueue};
pub use fault::{Fault, RawFault};
pub use fused_blocks::{Fallback, Fused, Window};
pub use invariants::{BrokenInvariant, Snapshot};
pub use live_elements::LiveElements;
pub use lock_setup::Setup;
pub use ranges::{Range, Ranges};
pub use store_buffers::{BufferedWrite, Course, StoreBuffer};
pub use symmetry::{Asymmetry, AsymmetryKind, Classes, Element, Holder, Part, Renaming, Shift, Symmetry};

use crate::lang::code::{Instruction, Operation, Pc, reachable, successors};
use crate::lang::{Code, FencePlace, Primitive, SourceLine, Span};
use crate::sorting::set_of;
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, CellId, Section, Word};
use std::collections::BTreeSet;
use std::ops::Deref;

/// What a process will do when it next moves: make an access, leave the NCS or the CS, pass a fence, or pick a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pending {
    pub pc: Pc,
    pub section: Section,
    /// The cell that the step accesses. This field and `kind` are meaningless unless the next move is a step.
    pub cell: CellId,
    /// The kind of the access, which is never `FailedCas`. [`Program::predict`] says whether it would fail.
    pub kind: AccessKind,
    /// The number of moves other than steps that the process can pick from: 0 before a step, the number of branches at
    /// an `either`, and otherwise 1, however many modes there are.
    pub free_moves: u8,
}

impl Pending {
    pub const NCS: Pending = Pending::before_free_move(Pc::NCS, Section::Ncs, 1);
    /// Where a process is after a crash. It is in its entry, and will run the code that follows the NCS.
    pub const RESTART: Pending = Pending::before_free_move(Pc::NCS, Section::Waiting, 1);

    const fn before_free_move(pc: Pc, section: Section, free_moves: u8) -> Pending {
        Pending { pc, section, cell: CellId(0), kind: AccessKind::Read, free_moves }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_step(self) -> bool {
        self.free_moves == 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_fence(self) -> bool {
        self.free_moves == 1 && self.section.takes_steps() && self.pc != Pc::NCS
    }

    /// Whether the next move of the process begins a passage, by leaving the NCS or by restarting after a crash.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn begins_passage(self) -> bool {
        self.pc == Pc::NCS
    }

    /// Whether the process is at an `either`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_choice(self) -> bool {
        self.free_moves > 1
    }
}

/// A [`Setup`] that has been compiled for one N. It dereferences to that setup.
#[derive(Debug)]
pub struct Program {
    pub setup: Setup,
    code: Code,
    /// The prepared instructions, indexed by [`Host::is_listening`]. The first copy skips the returns of queue
    /// operations.
    prepared: [Vec<interpreter_instructions::Prepared>; 2],
    /// The part of the text whose RMRs alone count in a search for the worst case, if not all of them do.
    counted_part: Option<Span>,
}

impl Deref for Program {
    type Target = Setup;

    fn deref(&self) -> &Setup {
        &self.setup
    }
}

impl Program {
    /// Compiles a variant of this program's setup, with the same lock and params, at the same N.
    pub fn recompile(&self, variant: &Setup) -> Program {
        variant.compile(self.n()).expect("the lock has compiled with these params at this N")
    }

    pub fn code(&self) -> &Code {
        &self.code
    }

    /// Returns a copy whose worst case counts only the RMRs of the accesses within `part`, or `None` if it has none.
    pub fn counting_only(&self, part: Span) -> Option<Program> {
        let copy = Program { counted_part: Some(part), ..self.recompile(&self.setup) };
        let is_counted_access = |at| copy.operation_at(at).is_some() && copy.is_counted(at);
        (0..self.instruction_count() as u32).map(Pc).any(is_counted_access).then_some(copy)
    }

    /// Whether an RMR of the access at `pc` counts towards the worst case.
    pub fn is_counted(&self, pc: Pc) -> bool {
        let access = self.code.origins[pc.index()].span;
        self.counted_part.is_none_or(|part| part.file == access.file && part.range().contains(&access.range().start))
    }

    /// Lists each reachable fence, and each place where one could be added, with the instruction of the move before it.
    pub fn fence_places(&self) -> impl Iterator<Item = (Pc, FencePlace)> {
        let reachable: Vec<_> = reachable(&self.code.instructions).collect();
        self.code.fence_places.iter().copied().filter(move |(pc, _)| reachable.binary_search(&pc.index()).is_ok())
    }

    pub fn n(&self) -> u32 {
        self.code.n
    }

    /// Counts the words in a global state: every cell, and every process's frame.
    pub fn state_size(&self) -> usize {
        self.cell_count() + self.n() as usize * self.frame_length()
    }

    /// Counts the instructions. Every `Pc` is less than this number.
    pub fn instruction_count(&self) -> usize {
        self.code.instructions.len()
    }

    pub fn source_line(&self, pc: Pc) -> SourceLine {
        self.code.origins[pc.index()].span.source_line()
    }

    /// Returns the queue operation whose code contains the instruction, if there is one.
    pub fn queue_op_at(&self, pc: Pc) -> Option<QueueOp> {
        self.code.origins[pc.index()].queue_op
    }

    /// Whether a loop that repeats only the access at `pc` is known to leave the local state unchanged.
    #[inline]
    pub fn is_plain_spin(&self, pc: Pc) -> bool {
        self.code.plain_spins[pc.index()]
    }

    /// Returns the accesses that one passage may make more than once, because a backward jump spans them.
    pub fn accesses_in_loops(&self) -> Vec<Pc> {
        let code = &self.code.instructions;
        // `loop_ends[i]` is the last instruction that jumps back to `i`. A jump to the NCS ends the passage, and so is
        // not a loop.
        let mut loop_ends = vec![0; code.len()];
        for from in reachable(code) {
            for to in successors(code, from).filter(|&to| to <= from && to != Pc::NCS.index()) {
                loop_ends[to] = from;
            }
        }
        let mut accesses = Vec::new();
        let mut inside_until = 0;
        for at in reachable(code) {
            inside_until = inside_until.max(loop_ends[at]);
            if at <= inside_until && matches!(code[at], Instruction::Access(_)) {
                accesses.push(Pc(at as u32));
            }
        }
        accesses
    }

    /// Lists the section of each access in the code.
    pub fn sections_of_accesses(&self) -> impl Iterator<Item = Section> {
        self.code.instructions.iter().filter_map(|instruction| match instruction {
            Instruction::Access(access) => Some(access.section),
            _ => None,
        })
    }

    /// Returns the read-modify-write primitives that the reachable code uses at this N.
    pub fn primitives(&self) -> BTreeSet<Primitive> {
        set_of(reachable(&self.code.instructions).filter_map(|at| self.code.origins[at].primitive))
    }

    /// Whether `other`, the same lock at another N, has matching instructions, so that a `Pc` means the same in both.
    pub fn has_the_instructions_of(&self, other: &Program) -> bool {
        let spans = |program: &Program| Vec::from_iter(program.code.origins.iter().map(|origin| origin.span));
        spans(self) == spans(other)
    }

    fn operation_at(&self, pc: Pc) -> Option<&Operation> {
        match &self.code.instructions[pc.index()] {
            Instruction::Access(access) => Some(&access.operation),
            _ => None,
        }
    }

    /// Returns the kind that the pending access would have if it took effect on a cell that holds `value`.
    #[inline]
    pub fn predict(&self, pending: Pending, frame: &[Word], value: Word, links: &Links) -> AccessKind {
        let fails = match self.operation_at(pending.pc) {
            Some(Operation::CompareAndSwap { expected, .. }) => expected.read(frame) != value,
            Some(Operation::StoreConditional(_)) => !links.has(frames::process_of(frame), pending.cell),
            _ => false,
        };
        if fails { AccessKind::FailedCas } else { pending.kind }
    }

    /// Whether the access at `pc` is a `load_linked` or a `store_conditional`.
    pub fn uses_link(&self, pc: Pc) -> bool {
        matches!(self.operation_at(pc), Some(Operation::LoadLinked | Operation::StoreConditional(_)))
    }

    /// Lists each point where the scheduler picks a mode or a branch, with the number of alternatives there.
    pub fn choices(&self) -> impl Iterator<Item = (Pc, u8)> {
        let of_modes = self.definition.has_modes().then(|| (Pc::NCS, self.definition.modes().len() as u8));
        of_modes.into_iter().chain(self.eithers())
    }

    fn eithers(&self) -> impl Iterator<Item = (Pc, u8)> {
        self.code.instructions.iter().zip(0..).filter_map(|(instruction, at)| match instruction {
            Instruction::Choose { branches, .. } => Some((Pc(at), *branches)),
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests;
