//! Something that follows a history and flags some of its transitions, such as one process's cache.

use super::label::Label;
use super::{Edge, Graph, RenamingId, Renamings, Vertex};
use crate::program::{Renaming, Symmetry};
use crate::verify::state::Numbering;
use rustc_hash::FxHashMap;
use std::hash::Hash;

pub trait Monitor {
    type State: Clone + Eq + Hash;
    /// A rough size of one state, from above.
    const STATE_BYTES: usize;

    /// Whether a state mentions cells. If not, it is renamed by the processes alone.
    const MENTIONS_CELLS: bool = false;

    /// Whether an edge must be flagged in the graph too, in order to be flagged in the product.
    const NARROWS_FLAGS: bool = false;

    /// As a history starts at `root`, in the names of that vertex.
    fn initial(&self, root: Vertex) -> Self::State;

    /// The state after the same history, made by other processes on other cells.
    fn renamed(&self, state: &Self::State, symmetry: &Symmetry, renaming: &Renaming) -> Self::State;

    /// If part of a state no longer matters at `vertex`: a number for what still does.
    fn outlook(&self, _vertex: Vertex) -> Option<u32> {
        None
    }

    /// Whether it has no interest in what follows. No edge leads on from there.
    fn is_final(&self, _state: &Self::State) -> bool {
        false
    }

    /// Drops what no longer matters.
    fn forget(&self, _state: &mut Self::State, _outlook: u32) {}

    /// Updates `state`, and says whether the transition is flagged.
    fn track(&self, state: &mut Self::State, label: &Label) -> bool;

    /// Whether, beside one state of the lock, `state` has nothing to show that `other` lacks. An
    /// edge to it is then redirected to `other`, and must be kept out of witnesses.
    fn is_covered_by(&self, _state: &Self::State, _other: &Self::State) -> bool {
        false
    }
}

/// The number of a monitor's state.
pub type Tag = u32;
const NONE: u32 = u32::MAX;

/// The monitor's transitions, each worked out once.
pub struct Memo<'a, T: Monitor> {
    monitor: &'a T,
    labels: &'a [Label],
    states: Numbering<T::State>,
    /// By tag, then by label: the next tag, doubled, plus the flag.
    table: Vec<u32>,
    /// By renaming: the first that does the same to all that a state mentions.
    first_alike: Vec<RenamingId>,
    renamed: FxHashMap<(Tag, RenamingId), Tag>,
    /// By tag and outlook.
    forgetful: FxHashMap<(Tag, u32), Tag>,
}

impl<'a, T: Monitor> Memo<'a, T> {
    pub fn new(graph: &'a Graph, monitor: &'a T) -> Self {
        let mut first_alike = Vec::new();
        if let Some(Renamings { symmetry, all, .. }) = &graph.renamings {
            let mentioned =
                if T::MENTIONS_CELLS { symmetry.element_count() } else { symmetry.interchangeable_processes().len() };
            let mut firsts = FxHashMap::default();
            let first =
                |(renaming, id): (&'a Renaming, u32)| *firsts.entry(&renaming.0[..mentioned]).or_insert(RenamingId(id));
            first_alike.extend(all.iter().zip(0..).map(first));
        }
        let (renamed, forgetful) = Default::default();
        Memo {
            monitor,
            labels: &graph.labels,
            states: Numbering::default(),
            table: Vec::new(),
            first_alike,
            renamed,
            forgetful,
        }
    }

    pub fn number(&mut self, state: T::State) -> Tag {
        let tag = self.states.insert_full(state).0 as Tag;
        self.table.resize(self.states.len() * self.labels.len(), NONE);
        tag
    }

    #[inline]
    pub fn rename(&mut self, tag: Tag, renamings: &Renamings, id: RenamingId) -> Tag {
        let id = self.first_alike[id.0 as usize];
        if id == RenamingId::IDENTITY {
            return tag;
        }
        self.renamed.get(&(tag, id)).copied().unwrap_or_else(|| {
            let image =
                self.number(self.monitor.renamed(&self.states[tag as usize], &renamings.symmetry, renamings.get(id)));
            self.renamed.insert((tag, id), image);
            image
        })
    }

    #[inline]
    pub fn arrive_at(&mut self, vertex: Vertex, tag: Tag) -> Tag {
        let Some(outlook) = self.monitor.outlook(vertex) else { return tag };
        self.forgetful.get(&(tag, outlook)).copied().unwrap_or_else(|| {
            let mut state = self.states[tag as usize].clone();
            self.monitor.forget(&mut state, outlook);
            let remainder = self.number(state);
            self.forgetful.insert((tag, outlook), remainder);
            remainder
        })
    }

    /// The tag after `edge`, and whether the edge is flagged.
    #[inline]
    pub fn next(&mut self, tag: Tag, edge: Edge) -> (Tag, bool) {
        let position = tag as usize * self.labels.len() + edge.label().index();
        if self.table[position] == NONE {
            self.learn(position);
        }
        (self.table[position] >> 1, self.table[position] & 1 == 1)
    }

    #[inline]
    pub fn stands_for(&self, existing: Tag, tag: Tag) -> bool {
        existing == tag || self.monitor.is_covered_by(&self.states[tag as usize], &self.states[existing as usize])
    }

    #[inline]
    pub fn is_final(&self, tag: Tag) -> bool {
        self.monitor.is_final(&self.states[tag as usize])
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.table[..])
            + self.states.len() * T::STATE_BYTES
            + 32 * (self.renamed.len() + self.forgetful.len())
    }

    #[cold]
    fn learn(&mut self, position: usize) {
        let mut state = self.states[position / self.labels.len()].clone();
        let flagged = self.monitor.track(&mut state, &self.labels[position % self.labels.len()]);
        self.table[position] = self.number(state) << 1 | u32::from(flagged);
    }
}
