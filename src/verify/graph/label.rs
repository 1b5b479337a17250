//! What the analyses know of a transition.

use crate::program::{Renaming, Symmetry};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, Action, CellId, Duty, Intent, Move, ProcessId, Section, Word};

/// The position of a label in `Automaton::labels` and `Graph::labels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LabelId(pub u32);

impl LabelId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One transition: a move of the simulator, or two where leaving the NCS or the CS is joined to a step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub process: ProcessId,
    pub action: Action,
    pub from: Section,
    pub to: Section,
    /// A step, or the flush of a cell.
    pub step: Option<LabelledStep>,
    /// The operations of a queue that returned.
    pub returns: Vec<(QueueOp, Word)>,
    /// How many writes the process's buffer held before. Of an edge that leads nowhere, only whether it is 0 is right.
    pub buffered: u8,
    pub adds_to_buffer: bool,
    pub passes_fence: bool,
    /// The process's as it moves: before a signal, and after it has picked its mode.
    pub intent: Intent,
    /// It leaves the NCS, or starts again after a crash.
    pub begins_passage: bool,
}

/// What every label of a process says of the state that it leads from.
#[derive(Clone, Copy)]
pub struct ProcessStatus {
    pub section: Section,
    /// How many writes its buffer holds.
    pub buffered: u8,
    pub intent: Intent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LabelledStep {
    pub cell: CellId,
    pub kind: AccessKind,
    /// The section that the step itself is in, which `from` is not if it was joined to leaving.
    pub section: Section,
    /// The operation of a queue that it is a step of.
    pub within: Option<QueueOp>,
    /// It goes no further than the process's own buffer.
    pub is_in_buffer: bool,
}

impl Label {
    /// For a move that does nothing, or has not been made yet.
    pub fn staying(
        Move { process, action }: Move,
        ProcessStatus { section, buffered, intent }: ProcessStatus,
    ) -> Label {
        Label {
            process,
            action,
            from: section,
            to: section,
            step: None,
            returns: Vec::new(),
            buffered,
            adds_to_buffer: false,
            passes_fence: false,
            intent,
            begins_passage: false,
        }
    }

    /// The moves of the simulator that make this transition.
    pub fn moves(&self) -> impl Iterator<Item = Move> + use<> {
        let is_joined = self.step.is_some() && self.is_leaving();
        let joined_step = is_joined.then_some(Move::proceeding(self.process));
        std::iter::once(Move { process: self.process, action: self.action }).chain(joined_step)
    }

    pub fn renamed(&self, symmetry: &Symmetry, renaming: &Renaming) -> Label {
        let process = |p| symmetry.renamed_process(p, renaming);
        Label {
            process: process(self.process),
            step: self.step.map(|step| LabelledStep { cell: symmetry.renamed_cell(step.cell, renaming), ..step }),
            returns: self.returns.iter().map(|&(op, response)| (op, op.renamed_response(response, process))).collect(),
            ..*self
        }
    }

    /// Whether it leaves the NCS or the CS.
    #[inline]
    pub fn is_leaving(&self) -> bool {
        !self.from.takes_steps() && self.action.runs_code()
    }

    pub fn enters_cs(&self) -> bool {
        self.to == Section::Cs && self.from != Section::Cs
    }

    /// What it does to memory, if anything.
    pub fn access(&self) -> Option<LabelledStep> {
        self.step.filter(|step| !step.is_in_buffer)
    }

    /// The section of its step. A flush is none.
    pub fn section_of_step(&self) -> Option<Section> {
        self.step.filter(|_| self.action.runs_code()).map(|step| step.section)
    }

    /// The duty that its process has, and would meet by this move.
    #[inline]
    pub fn duty(&self) -> Option<Duty> {
        self.action.duty_met(self.from).filter(|&duty| duty != Duty::FlushOldest || self.buffered > 0)
    }

    pub fn changes_section(&self) -> bool {
        self.from.differs_from(self.to)
    }
}
