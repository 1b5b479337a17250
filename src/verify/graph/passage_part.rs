//! The parts of one process's passage in which steps, fences or RMRs are counted.

use super::{Components, Graph, Label, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Action, Mode, Section};

/// A part of a passage. A crash of the process ends whichever part it is in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum PassagePart {
    /// The whole of a passage in the given mode, or in any mode if none is given.
    Passage(Option<Mode>),
    Doorway,
    Exit,
    /// The part from an abort signal to the end of the entry.
    Abort,
    /// An entry in the given mode, for as long as no process in a passage conflicts with it. A move of another process
    /// can begin this part, so the analysis finds only its loops, and not its longest path.
    Unopposed(Mode),
}

impl PassagePart {
    /// Returns whether the process begins this part by its own transition `own`.
    pub fn is_begun_by(self, own: &Label) -> bool {
        match self {
            PassagePart::Passage(mode) => own.begins_passage && mode.is_none_or(|mode| own.intent.mode == mode),
            PassagePart::Doorway => own.begins_passage,
            PassagePart::Exit => own.is_leaving() && own.from == Section::Cs,
            PassagePart::Abort => own.action == Action::Signal,
            PassagePart::Unopposed(_) => false,
        }
    }

    pub fn includes(self, section: Section) -> bool {
        match self {
            PassagePart::Passage(_) => section != Section::Ncs,
            PassagePart::Doorway => section == Section::Doorway,
            PassagePart::Exit => section == Section::Exit,
            PassagePart::Abort | PassagePart::Unopposed(_) => section.is_entry(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn contains(self, graph: &Graph, vertex: Vertex, participant: usize) -> bool {
        let is_in_mode = |participant, mode| graph.intent(vertex, participant).mode == mode;
        let is_no_rival = |other, mode| graph.section(vertex, other) == Section::Ncs || is_in_mode(other, mode);
        self.includes(graph.section(vertex, participant))
            && match self {
                PassagePart::Passage(None) | PassagePart::Doorway | PassagePart::Exit => true,
                PassagePart::Passage(Some(mode)) => is_in_mode(participant, mode),
                PassagePart::Abort => graph.intent(vertex, participant).is_signalled,
                PassagePart::Unopposed(mode) => (0..graph.processes.len()).all(|other| is_no_rival(other, mode)),
            }
    }

    /// Calls [`Components::find`] on the subgraph in which `participant` stays inside this part.
    pub fn components<'a>(
        self,
        graph: &'a Graph,
        participant: usize,
        allowance: Allowance,
        finished: impl FnMut(&Components, &[Vertex]),
    ) -> Result<Components<'a>, Limit> {
        let stays_inside = graph.labels_where(|label| match (self, label.action) {
            _ if label.process == graph.processes[participant] => {
                label.action != Action::Crash && self.includes(label.to)
            }
            (PassagePart::Unopposed(mode), Action::Begin(other)) => !graph.conflicts.between(mode, other),
            _ => true,
        });
        Components::find(graph, stays_inside, |vertex| self.contains(graph, vertex, participant), allowance, finished)
    }
}
