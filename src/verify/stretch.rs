//! The parts of one process's passage that something is counted in.

use super::components::Components;
use super::graph::{Graph, Node};
use super::label::Label;
use super::verdict::Limit;
use super::watcher::Allowance;
use crate::vocabulary::{Action, Mode, Section};

/// A crash of the process ends any of them.
#[derive(Clone, Copy, PartialEq)]
pub enum Stretch {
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

impl Stretch {
    /// For a label of the process.
    pub fn is_begun_by(self, own: &Label) -> bool {
        match self {
            Stretch::Passage(mode) => own.begins_passage && mode.is_none_or(|mode| own.intent.mode == mode),
            Stretch::Doorway => own.begins_passage,
            Stretch::Exit => own.is_leaving() && own.from == Section::Cs,
            Stretch::Abort => own.action == Action::Signal,
            Stretch::Unopposed(_) => false,
        }
    }

    pub fn takes_in(self, section: Section) -> bool {
        match self {
            Stretch::Passage(_) => section != Section::Ncs,
            Stretch::Doorway => section == Section::Doorway,
            Stretch::Exit => section == Section::Exit,
            Stretch::Abort | Stretch::Unopposed(_) => section.is_entry(),
        }
    }

    fn contains(self, graph: &Graph, node: Node, participant: usize) -> bool {
        let is_in_mode = |participant, mode| graph.intent(node, participant).mode == mode;
        let is_no_rival = |other, mode| graph.section(node, other) == Section::Ncs || is_in_mode(other, mode);
        self.takes_in(graph.section(node, participant))
            && match self {
                Stretch::Passage(None) | Stretch::Doorway | Stretch::Exit => true,
                Stretch::Passage(Some(mode)) => is_in_mode(participant, mode),
                Stretch::Abort => graph.intent(node, participant).is_signalled,
                Stretch::Unopposed(mode) => (0..graph.processes.len()).all(|other| is_no_rival(other, mode)),
            }
    }

    /// Those of the part of the graph in which `participant` stays inside it, as [`Components::find`] gives them.
    pub fn components<'a>(
        self,
        graph: &'a Graph,
        participant: usize,
        allowance: Allowance,
        finished: impl FnMut(&Components, &[Node]),
    ) -> Result<Components<'a>, Limit> {
        let stays_inside = graph.labels_where(|label| match (self, label.action) {
            _ if label.process == graph.processes[participant] => {
                label.action != Action::Crash && self.takes_in(label.to)
            }
            (Stretch::Unopposed(mode), Action::Begin(other)) => !graph.conflicts.between(mode, other),
            _ => true,
        });
        Components::find(graph, stays_inside, |node| self.contains(graph, node, participant), allowance, finished)
    }
}
