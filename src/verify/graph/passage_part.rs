//! The parts of one process's passage that something is counted in.

use super::components::Components;
use super::label::Label;
use super::{Graph, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Action, Mode, Section};

/// A crash of the process ends any of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum PassagePart {
    /// In this mode, or in any.
    Passage(Option<Mode>),
    Doorway,
    Exit,
    /// From a signal to the end of the entry.
    Abort,
    /// An entry in this mode, for as long as nobody in a passage conflicts with it. Others' moves can begin it, so only its
    /// loops are found.
    Unopposed(Mode),
}

impl PassagePart {
    /// For a label of the process.
    pub fn is_begun_by(self, own: &Label) -> bool {
        match self {
            PassagePart::Passage(mode) => own.begins_passage && mode.is_none_or(|mode| own.intent.mode == mode),
            PassagePart::Doorway => own.begins_passage,
            PassagePart::Exit => own.is_leaving() && own.from == Section::Cs,
            PassagePart::Abort => own.action == Action::Signal,
            PassagePart::Unopposed(_) => false,
        }
    }

    pub fn takes_in(self, section: Section) -> bool {
        match self {
            PassagePart::Passage(_) => section != Section::Ncs,
            PassagePart::Doorway => section == Section::Doorway,
            PassagePart::Exit => section == Section::Exit,
            PassagePart::Abort | PassagePart::Unopposed(_) => section.is_entry(),
        }
    }

    fn contains(self, graph: &Graph, vertex: Vertex, participant: usize) -> bool {
        let is_in_mode = |participant, mode| graph.intent(vertex, participant).mode == mode;
        let is_no_rival = |other, mode| graph.section(vertex, other) == Section::Ncs || is_in_mode(other, mode);
        self.takes_in(graph.section(vertex, participant))
            && match self {
                PassagePart::Passage(None) | PassagePart::Doorway | PassagePart::Exit => true,
                PassagePart::Passage(Some(mode)) => is_in_mode(participant, mode),
                PassagePart::Abort => graph.intent(vertex, participant).is_signalled,
                PassagePart::Unopposed(mode) => (0..graph.processes.len()).all(|other| is_no_rival(other, mode)),
            }
    }

    /// Those of the part of the graph in which `participant` stays inside it, as [`Components::find`] gives them.
    pub fn components<'a>(
        self,
        graph: &'a Graph,
        participant: usize,
        allowance: Allowance,
        finished: impl FnMut(&Components, &[Vertex]),
    ) -> Result<Components<'a>, Limit> {
        let stays_inside = graph.labels_where(|label| match (self, label.action) {
            _ if label.process == graph.processes[participant] => {
                label.action != Action::Crash && self.takes_in(label.to)
            }
            (PassagePart::Unopposed(mode), Action::Begin(other)) => !graph.conflicts.between(mode, other),
            _ => true,
        });
        Components::find(graph, stays_inside, |vertex| self.contains(graph, vertex, participant), allowance, finished)
    }
}
