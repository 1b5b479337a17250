//! The states with their transitions.

pub mod components;
pub mod fixed_process;
pub mod heaviest_path;
pub mod label;
pub mod monitor;
pub mod naming;
pub mod passage_part;
pub mod paths;
pub mod product;

use crate::program::{Renaming, Symmetry};
use crate::spec::Conflicts;
use crate::vocabulary::{CellId, Intent, ProcessId, Section};
use label::{Label, LabelId};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Vertices are numbered in breadth-first order, from 0. The first is the initial state, or the first few are.
pub type Vertex = u32;

#[derive(Clone, Copy)]
pub struct Edge {
    target: Vertex,
    /// The label's number, and in the top bit a flag that a product has set.
    label: u32,
}

pub const NO_VERTEX: Vertex = Vertex::MAX;
const FLAG: u32 = 1 << 31;
/// So that a vertex number leaves its top bit free.
pub const MAX_VERTICES: usize = 1 << 31;
/// With its place in a table while they are numbered.
pub const BYTES_PER_RENAMING: usize = 96;

impl Edge {
    pub fn new(target: Option<Vertex>, label: LabelId, flagged: bool) -> Edge {
        Edge { target: target.unwrap_or(NO_VERTEX), label: label.0 | if flagged { FLAG } else { 0 } }
    }

    /// `None` if the move is not available, or the search was cut short here.
    #[inline]
    pub fn target(self) -> Option<Vertex> {
        (self.target != NO_VERTEX).then_some(self.target)
    }

    #[inline]
    pub fn label(self) -> LabelId {
        LabelId(self.label & !FLAG)
    }

    #[inline]
    pub fn is_flagged(self) -> bool {
        self.label & FLAG != 0
    }
}

/// Every vertex has one edge for each action of each participant, in the same order.
pub struct Graph {
    /// By participant.
    pub processes: Vec<ProcessId>,
    pub actions_each: usize,
    pub labels: Arc<Vec<Label>>,
    pub edges: Vec<Edge>,
    /// A history may start at any of this many first vertices.
    pub root_count: usize,
    pub conflicts: Conflicts,
    pub has_buffers: bool,
    /// `None` if every process and every cell keeps its name.
    pub renamings: Option<Renamings>,
}

/// A position in [`Renamings::all`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RenamingId(pub u32);

impl RenamingId {
    pub const IDENTITY: RenamingId = RenamingId(0);
}

/// An edge leads to a state that has been renamed after the move. Its label uses the names from before.
/// The participants of such a graph are all the processes.
pub struct Renamings {
    pub symmetry: Arc<Symmetry>,
    pub all: Arc<Vec<Renaming>>,
    /// One for each edge.
    pub of_edges: Vec<RenamingId>,
    /// For each root: the one that takes the initial state there.
    pub of_roots: Vec<RenamingId>,
}

impl Renamings {
    #[inline]
    pub fn get(&self, id: RenamingId) -> &Renaming {
        &self.all[id.0 as usize]
    }

    /// Each once.
    pub fn used_by_edges(&self) -> impl Iterator<Item = &Renaming> {
        let mut is_used = vec![false; self.all.len()];
        self.of_edges.iter().for_each(|id| is_used[id.0 as usize] = true);
        self.all.iter().zip(is_used).filter_map(|(renaming, is_used)| is_used.then_some(renaming))
    }
}

/// A yes or no for each label, worked out once.
pub struct LabelSet(Vec<bool>);

impl LabelSet {
    #[inline]
    pub fn has(&self, edge: Edge) -> bool {
        self.0[edge.label().index()]
    }
}

impl Graph {
    /// The number of edges from each vertex.
    #[inline]
    pub fn degree(&self) -> usize {
        self.processes.len() * self.actions_each
    }

    pub fn vertex_count(&self) -> usize {
        self.edges.len() / self.degree()
    }

    pub fn vertices(&self) -> std::ops::Range<Vertex> {
        0..self.vertex_count() as Vertex
    }

    /// Those at which a history may start.
    pub fn roots(&self) -> std::ops::Range<Vertex> {
        0..self.root_count as Vertex
    }

    pub fn bytes_per_vertex(&self) -> u64 {
        let of_renaming = if self.renamings.is_some() { size_of::<RenamingId>() } else { 0 };
        (self.degree() * (size_of::<Edge>() + of_renaming)) as u64
    }

    pub fn bytes(&self) -> u64 {
        let of_renamings = self.renamings.as_ref().map_or(0, |renamings| renamings.all.len() * BYTES_PER_RENAMING);
        self.vertex_count() as u64 * self.bytes_per_vertex() + of_renamings as u64
    }

    #[inline]
    pub fn edges_from(&self, vertex: Vertex) -> &[Edge] {
        &self.edges[vertex as usize * self.degree()..][..self.degree()]
    }

    /// Those of one participant.
    #[inline]
    pub fn edges_of(&self, vertex: Vertex, participant: usize) -> &[Edge] {
        &self.edges_from(vertex)[participant * self.actions_each..][..self.actions_each]
    }

    #[inline]
    pub fn label(&self, edge: Edge) -> &Label {
        &self.labels[edge.label().index()]
    }

    /// `cells`, and all that its renamings can make of them.
    pub fn cells_like(&self, cells: impl Iterator<Item = CellId>) -> BTreeSet<CellId> {
        match &self.renamings {
            Some(renamings) => renamings.symmetry.cells_like(cells),
            None => cells.collect(),
        }
    }

    /// Under every name that they can have.
    pub fn accessed_cells(&self) -> BTreeSet<CellId> {
        self.cells_like(self.labels.iter().filter_map(Label::access).map(|step| step.cell))
    }

    pub fn labels_where(&self, wanted: impl Fn(&Label) -> bool) -> LabelSet {
        LabelSet(self.labels.iter().map(wanted).collect())
    }

    #[inline]
    pub fn section(&self, vertex: Vertex, participant: usize) -> Section {
        self.label(self.edges_of(vertex, participant)[0]).from
    }

    #[inline]
    pub fn intent(&self, vertex: Vertex, participant: usize) -> Intent {
        self.label(self.edges_of(vertex, participant)[0]).intent
    }

    /// Of the edge at `position` among those from `vertex`.
    #[inline]
    pub fn renaming_at(&self, vertex: Vertex, position: usize) -> RenamingId {
        let of_edge = |renamings: &Renamings| renamings.of_edges[vertex as usize * self.degree() + position];
        self.renamings.as_ref().map_or(RenamingId::IDENTITY, of_edge)
    }

    /// Of an edge from `vertex`. Each of those is another move, and so has another label.
    pub fn renaming_of(&self, vertex: Vertex, edge: Edge) -> RenamingId {
        let position = self.edges_from(vertex).iter().position(|other| other.label() == edge.label());
        self.renaming_at(vertex, position.expect("the edge is from this vertex"))
    }

    #[inline]
    pub fn renamed_participant(&self, participant: usize, id: RenamingId) -> usize {
        match &self.renamings {
            Some(renamings) if id != RenamingId::IDENTITY => {
                renamings.symmetry.renamed_process(self.processes[participant], renamings.get(id)).index()
            }
            _ => participant,
        }
    }
}
