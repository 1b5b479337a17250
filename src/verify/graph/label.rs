//! The label of an edge, which holds all that the analyses know about a transition.

use crate::program::{Renaming, Symmetry};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, Action, CellId, Duty, Intent, Move, ProcessId, Section, Word};

/// An index into `Automaton::labels` or `Graph::labels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LabelId(pub u32);

impl LabelId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A description of one transition. A transition is one move of the simulator, or two moves if leaving the NCS or the
/// CS is joined to the step that follows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub process: ProcessId,
    pub action: Action,
    pub from: Section,
    pub to: Section,
    /// The access that the transition makes, which is a step or the flush of a write to a cell.
    pub step: Option<LabelledStep>,
    /// The queue operations that returned during the transition, with their responses.
    pub returns: Vec<(QueueOp, Word)>,
    /// The length of the store buffer before the move. It is capped at 1 if the move is unavailable or faults.
    pub buffered: u8,
    pub adds_to_buffer: bool,
    pub passes_fence: bool,
    /// The passage's mode and abort signal, including a mode that this move picks, but not a signal that it delivers.
    pub intent: Intent,
    /// Whether the process leaves the NCS, or restarts after a crash.
    pub begins_passage: bool,
    /// The stalls that the process incurs, if the transition only issues its access. Only a graph of events has those.
    pub stalls: Option<u8>,
}

/// The part of a process's state that can be read off the label of any of its outgoing edges.
#[derive(Clone, Copy)]
pub struct ProcessStatus {
    pub section: Section,
    /// The number of writes in the process's store buffer.
    pub buffered: u8,
    pub intent: Intent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LabelledStep {
    pub cell: CellId,
    pub kind: AccessKind,
    /// The section in which the step is taken. It differs from `Label::from` if the process first leaves the NCS or CS.
    pub section: Section,
    /// The queue operation that the step belongs to.
    pub within: Option<QueueOp>,
    /// Whether the step touches only the process's own store buffer, and not memory.
    pub is_in_buffer: bool,
    /// Whether an RMR of the step [counts](crate::program::Program::is_counted) towards the worst case.
    pub is_counted: bool,
}

impl Label {
    /// Returns the label of a move that changes nothing. The automaton fills in such a label as it runs a move.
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
            stalls: None,
        }
    }

    /// Returns the one or two moves of the simulator that make up this transition.
    pub fn moves(&self) -> impl Iterator<Item = Move> + use<> {
        let actions = match (self.stalls, self.is_leaving()) {
            (Some(_), true) => [Some(self.action), Some(Action::Issue)],
            (Some(_), false) => [Some(Action::Issue), None],
            (None, is_leaving) => [Some(self.action), (is_leaving && self.step.is_some()).then_some(Action::Proceed)],
        };
        let process = self.process;
        actions.into_iter().flatten().map(move |action| Move { process, action })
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

    /// Returns whether the process leaves the NCS or the CS.
    #[inline]
    pub fn is_leaving(&self) -> bool {
        !self.from.takes_steps() && self.action.runs_code()
    }

    pub fn enters_cs(&self) -> bool {
        self.to == Section::Cs && self.from != Section::Cs
    }

    /// Returns the transition's access to memory. A step that stays in the store buffer makes none.
    pub fn access(&self) -> Option<LabelledStep> {
        self.step.filter(|step| !step.is_in_buffer)
    }

    /// Returns the section in which the process takes a step, if it takes one. A flush is not a step.
    pub fn section_of_step(&self) -> Option<Section> {
        self.step.filter(|_| self.action.runs_code()).map(|step| step.section)
    }

    /// Returns the fairness requirement that applies to the process and that this move satisfies, if there is one.
    #[inline]
    pub fn duty(&self) -> Option<Duty> {
        self.action.duty_met(self.from).filter(|&duty| duty != Duty::FlushOldest || self.buffered > 0)
    }

    pub fn changes_section(&self) -> bool {
        self.from.differs_from(self.to)
    }
}
