//! A monitor follows a history and flags some of its transitions, as a process's cache flags that process's RMRs.

use super::{Edge, Graph, Label, RenamingId, Renamings, Vertex};
use crate::program::{Renaming, Symmetry};
use crate::verify::state::Numbering;
use rustc_hash::FxHashMap;
use std::hash::Hash;

pub trait Monitor {
    type State: Clone + Eq + Hash;
    /// An estimate, from above, of the memory that one monitor state takes.
    const STATE_BYTES: usize;

    /// Whether a monitor state refers to cells. If it does not, only the renaming of processes can change it.
    const MENTIONS_CELLS: bool = false;

    /// Whether an edge of the product is flagged only if it is already flagged in the original graph.
    const NARROWS_FLAGS: bool = false;

    /// Returns the state at the start of a history from `root`, with processes and cells named as in that vertex.
    fn initial(&self, root: Vertex) -> Self::State;

    /// Returns the state that the same history would have led to, had its processes and cells been renamed.
    fn renamed(&self, state: &Self::State, symmetry: &Symmetry, renaming: &Renaming) -> Self::State;

    /// Returns a number for the part of a state that can still matter at `vertex`, or `None` if all of it can.
    fn live_set(&self, _vertex: Vertex) -> Option<u32> {
        None
    }

    /// Returns whether the rest of the history is of no interest. The product has no edges out of such a state.
    fn is_final(&self, _state: &Self::State) -> bool {
        false
    }

    /// Clears the part of `state` that is outside a set that [`Monitor::live_set`] returned.
    fn forget(&self, _state: &mut Self::State, _live_set: u32) {}

    /// Updates `state` for one transition, and returns whether the transition is flagged.
    fn track(&self, state: &mut Self::State, label: &Label) -> bool;

    /// Returns whether `other` can show all that `state` can, when both are paired with the same vertex. The product
    /// then redirects an edge from `state` to `other`, and the monitor must make sure that no witness takes that edge.
    fn is_covered_by(&self, _state: &Self::State, _other: &Self::State) -> bool {
        false
    }
}

/// The number that a [`Memo`] has given to a monitor state.
pub type Tag = u32;
const NONE: u32 = u32::MAX;

/// Numbers a monitor's states and memoises its transitions, so that each is computed only once.
pub struct Memo<'a, T: Monitor> {
    monitor: &'a T,
    labels: &'a [Label],
    states: Numbering<T::State>,
    /// The transitions, by state number and label: twice the next state's number, plus 1 if flagged, or `NONE`.
    table: Vec<u32>,
    /// Maps each renaming to the first one that has the same effect on everything that a monitor state refers to.
    first_alike: Vec<RenamingId>,
    renamed: FxHashMap<(Tag, RenamingId), Tag>,
    forgotten: FxHashMap<(Tag, u32), Tag>,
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
        let (states, table, renamed, forgotten) = Default::default();
        Memo { monitor, labels: &graph.labels, states, table, first_alike, renamed, forgotten }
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
        let Some(live_set) = self.monitor.live_set(vertex) else { return tag };
        self.forgotten.get(&(tag, live_set)).copied().unwrap_or_else(|| {
            let mut state = self.states[tag as usize].clone();
            self.monitor.forget(&mut state, live_set);
            let remainder = self.number(state);
            self.forgotten.insert((tag, live_set), remainder);
            remainder
        })
    }

    /// Returns the number of the monitor's state after `edge`, and whether the monitor flags that edge.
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

    pub fn state(&self, tag: Tag) -> &T::State {
        &self.states[tag as usize]
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.table[..])
            + self.states.len() * T::STATE_BYTES
            + 32 * (self.renamed.len() + self.forgotten.len())
    }

    #[cold]
    fn learn(&mut self, position: usize) {
        let mut state = self.states[position / self.labels.len()].clone();
        let flagged = self.monitor.track(&mut state, &self.labels[position % self.labels.len()]);
        self.table[position] = self.number(state) << 1 | u32::from(flagged);
    }
}
