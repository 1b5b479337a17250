//! A lock as a state machine for each process: what it is about to do, and how it goes on from there.
//!
//! A process's local state is its [`Pending`] move and its *frame*, the words that hold its private
//! variables. Callers own both, so that they can lay a million of them out as they like.
//!
//! The compiled code is private to this folder. Other layers ask about [`cells`] and [`frames`], and
//! make moves through [`execute`].

mod buffers;
mod cells;
mod disruptions;
mod execute;
mod fault;
mod flow;
mod frames;
mod fused;
mod host;
mod invariants;
mod live_elements;
mod ranges;
mod requester;
mod sequential;
mod setup;
mod symmetry;

pub use buffers::{BufferedWrite, Course, StoreBuffer};
pub use execute::MoveKind;
pub use fault::{Fault, RawFault};
pub use fused::{Fallback, Fused, Window};
pub use host::{Host, Links, NoQueue};
pub use invariants::{BrokenInvariant, Snapshot};
pub use live_elements::LiveElements;
pub use ranges::{Range, Ranges};
pub use setup::Setup;
pub use symmetry::{Asymmetry, AsymmetryKind, Element, Part, Renaming, Shift, Symmetry};

use crate::lang::code::{Instruction, Operation, Pc};
use crate::lang::{Code, FencePlace, Primitive, SourceLine};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, CellId, ProcessId, Section, Word};
use std::collections::BTreeSet;
use std::ops::Deref;
use symmetry::Respected;

/// What a process will do when it next moves: make an access, leave the NCS or the CS, pass a fence, or pick a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pending {
    pub pc: Pc,
    pub section: Section,
    /// Of the access. Both fields mean nothing unless its next move is a step.
    pub cell: CellId,
    /// Never `FailedCas`: see [`Program::predict`].
    pub kind: AccessKind,
    /// How many moves that are no steps it can pick from: none before a step, one for each branch at an `either`,
    /// and otherwise one, whatever modes there are.
    pub free_moves: u8,
}

impl Pending {
    pub const NCS: Pending = Pending::before_free_move(Pc::NCS, Section::Ncs, 1);
    /// After a crash.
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

    /// Whether the process begins a passage when it next runs its code: it leaves the NCS, or starts again after a crash.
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
    /// The linked instructions for a host that does not listen to queue operations, and for one that does.
    flows: [Vec<flow::Linked>; 2],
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

    /// Each place that a fence could be added at, with the pause just before it, and each fence of the lock's own.
    pub fn fence_places(&self) -> impl Iterator<Item = (Pc, FencePlace)> {
        self.code.reachable_fence_places()
    }

    pub fn n(&self) -> u32 {
        self.code.n
    }

    /// The words of every cell and of every process's frame.
    pub fn state_size(&self) -> usize {
        self.cell_count() + self.n() as usize * self.frame_length()
    }

    /// Every `Pc` is below this.
    pub fn instruction_count(&self) -> usize {
        self.code.instructions.len()
    }

    pub fn source_line(&self, pc: Pc) -> SourceLine {
        self.code.origins[pc.index()].span.source_line()
    }

    /// The function of a queue that an instruction is inside, if any.
    pub fn queue_op_at(&self, pc: Pc) -> Option<QueueOp> {
        self.code.origins[pc.index()].queue_op
    }

    /// Whether the access at `pc`, if it leads straight back to itself, does so in the same local state.
    #[inline]
    pub fn is_plain_spin(&self, pc: Pc) -> bool {
        self.code.plain_spins[pc.index()]
    }

    /// The accesses that one passage may make more than once.
    pub fn accesses_in_loops(&self) -> Vec<Pc> {
        self.code.accesses_in_loops()
    }

    /// One for each access in the code.
    pub fn sections_of_accesses(&self) -> impl Iterator<Item = Section> {
        self.code.instructions.iter().filter_map(|instruction| match instruction {
            Instruction::Access(access) => Some(access.section),
            _ => None,
        })
    }

    /// The read-modify-write primitives that it uses at this N.
    pub fn primitives(&self) -> BTreeSet<Primitive> {
        self.code.primitives()
    }

    /// The values that each variable can take, as far as the code shows them.
    pub fn ranges(&self) -> Ranges<'_> {
        Ranges::of(&self.code)
    }

    /// The changes to a state that make no difference to what can happen next. With `keeps_invariants`, they also
    /// make none to the invariants.
    pub fn symmetry(&self, keeps_invariants: bool) -> Symmetry {
        Symmetry::of(&self.code, Respected { invariants: keeps_invariants, crashes: self.disruptions.has_crashes() })
    }

    /// Which elements of its private arrays `p` may still read, at each point. Processes that `symmetry` can exchange
    /// get the same answers.
    pub fn live_elements(&self, p: ProcessId, symmetry: &Symmetry) -> LiveElements {
        let first_frame = |p| {
            let mut frame = vec![0; self.frame_length()];
            self.initialise_frame(p, &mut frame);
            frame
        };
        let peers =
            if symmetry.element_of_process(p).is_some() { symmetry.interchangeable_processes() } else { vec![p] };
        LiveElements::of(&self.code, &first_frame(p), &Vec::from_iter(peers.into_iter().map(first_frame)))
    }

    /// Whether each instruction comes from the same text as that of `other`, which is the same lock at another N.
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

    /// What the next access would be, were it to take effect on a cell that holds `value`.
    #[inline]
    pub fn predict(&self, pending: Pending, frame: &[Word], value: Word, links: &Links) -> AccessKind {
        let fails = match self.operation_at(pending.pc) {
            Some(Operation::CompareAndSwap { expected, .. }) => expected.read(frame) != value,
            Some(Operation::StoreConditional(_)) => !links.has(frames::owner_of(frame), pending.cell),
            _ => false,
        };
        if fails { AccessKind::FailedCas } else { pending.kind }
    }

    /// Whether the access at `pc` is a `load_linked` or a `store_conditional`.
    pub fn uses_link(&self, pc: Pc) -> bool {
        matches!(self.operation_at(pc), Some(Operation::LoadLinked | Operation::StoreConditional(_)))
    }

    /// Each point at which the scheduler picks, with how many it picks from: the NCS if there are modes, and each `either`.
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
