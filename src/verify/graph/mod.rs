//! The state graph, and the algorithms on it that the checks of properties and the costs share.
//!
//! A vertex is a state, and an edge is a transition. A *participant* is a process that takes part in the search, and is
//! identified by its index in [`Graph::processes`].

mod components;
mod fixed_process;
mod heaviest_path;
mod label;
mod monitor;
mod passage_part;
mod paths;
mod product;

use super::state::Numbering;
use crate::program::{Renaming, Symmetry};
use crate::sorting::set_of;
use crate::spec::Conflicts;
use crate::vocabulary::{CellId, Intent, ProcessId, Section};
pub use components::{BYTES_PER_VERTEX, Components};
pub use fixed_process::with_fixed_process;
pub use heaviest_path::{
    Heaviest, for_each_beginning, heaviest_by_flag, heaviest_by_label, heaviest_by_weight, heaviest_from_roots,
};
pub use label::{Label, LabelId, LabelledStep, ProcessStatus};
pub use monitor::{Memo, Monitor, Tag};
pub use passage_part::PassagePart;
pub use paths::{Lasso, Path, RealNames};
pub use product::{first_flagged, product, product_from};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The number of a vertex. Vertices are numbered in breadth-first order, so the roots come first.
pub type Vertex = u32;

#[derive(Clone, Copy)]
pub struct Edge {
    target: Vertex,
    /// The number of the edge's label. The top bit is set if a [`Monitor`] has flagged the edge.
    label: u32,
}

pub const NO_VERTEX: Vertex = Vertex::MAX;
const FLAG: u32 = 1 << 31;
/// The limit on the number of vertices, which keeps the top bit of a vertex number free for marks.
pub const MAX_VERTICES: usize = 1 << 31;
/// The estimated memory of one renaming, including its entry in a [`RenamingTable`].
pub const BYTES_PER_RENAMING: usize = 96;

impl Edge {
    pub fn new(target: Option<Vertex>, label: LabelId, flagged: bool) -> Edge {
        Edge { target: target.unwrap_or(NO_VERTEX), label: label.0 | if flagged { FLAG } else { 0 } }
    }

    /// Returns `None` if the move is not available, or if the search was cut short before it stored the target.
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

/// A state graph. Every vertex has one edge for each action of each process, always in the same order.
pub struct Graph {
    /// The processes that move in this graph, which may be fewer than N. A "participant" is an index into this list.
    pub processes: Vec<ProcessId>,
    pub actions_each: usize,
    pub labels: Arc<Vec<Label>>,
    pub edges: Vec<Edge>,
    /// The number of roots: the first vertices, at any of which a history may start.
    pub root_count: usize,
    pub conflicts: Conflicts,
    pub has_buffers: bool,
    /// How the edges rename processes and cells, or `None` if the search used no symmetry that renames.
    pub renamings: Option<Renamings>,
}

/// An index into [`Renamings::all`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RenamingId(pub u32);

impl RenamingId {
    pub const IDENTITY: RenamingId = RenamingId(0);
}

/// The renamings of a graph that was reduced by symmetry. An edge leads to a state that was renamed after the move, and
/// its label uses the names from before the move. All N processes move in such a graph.
pub struct Renamings {
    pub symmetry: Arc<Symmetry>,
    pub all: Arc<Vec<Renaming>>,
    /// The renaming of each edge, in the order of [`Graph::edges`].
    pub of_edges: Vec<RenamingId>,
    /// The renaming of each root, which turns the real initial state into that root.
    pub of_roots: Vec<RenamingId>,
}

impl Renamings {
    #[inline]
    pub fn get(&self, id: RenamingId) -> &Renaming {
        &self.all[id.0 as usize]
    }

    /// Returns each renaming that some edge applies, once.
    pub fn used_by_edges(&self) -> impl Iterator<Item = &Renaming> {
        let mut is_used = vec![false; self.all.len()];
        self.of_edges.iter().for_each(|id| is_used[id.0 as usize] = true);
        self.all.iter().zip(is_used).filter_map(|(renaming, is_used)| is_used.then_some(renaming))
    }
}

/// Collects the renamings of consecutive edges, and numbers the distinct renamings.
pub struct RenamingTable {
    pub all: Numbering<Renaming>,
    pub of_edges: Vec<RenamingId>,
}

impl RenamingTable {
    /// Returns a table with no edges. If there is a symmetry, the table starts with its identity renaming.
    pub fn new(symmetry: Option<&Arc<Symmetry>>) -> RenamingTable {
        let identity = symmetry.map(|symmetry| Renaming::identity(symmetry.element_count()));
        RenamingTable { all: identity.into_iter().collect(), of_edges: Vec::new() }
    }

    pub fn number(&mut self, renaming: &Renaming) -> RenamingId {
        let known = self.all.get_index_of(renaming);
        RenamingId(known.unwrap_or_else(|| self.all.insert_full(renaming.clone()).0) as u32)
    }

    pub fn append(&mut self, later: RenamingTable) {
        let ids: Vec<_> = later.all.iter().map(|renaming| self.number(renaming)).collect();
        self.of_edges.extend(later.of_edges.iter().map(|id| ids[id.0 as usize]));
    }

    pub fn finish(self, symmetry: &Arc<Symmetry>, of_roots: Vec<RenamingId>) -> Renamings {
        let all = Arc::new(self.all.into_iter().collect());
        Renamings { symmetry: symmetry.clone(), all, of_edges: self.of_edges, of_roots }
    }
}

/// A set of labels, which answers for an edge by one look-up.
pub struct LabelSet(Vec<bool>);

impl LabelSet {
    #[inline]
    pub fn has(&self, edge: Edge) -> bool {
        self.0[edge.label().index()]
    }
}

impl Graph {
    /// Returns the number of edges that leave each vertex.
    #[inline]
    pub fn degree(&self) -> usize {
        self.processes.len() * self.actions_each
    }

    /// Returns a graph with the same processes, labels and symmetry, and with these edges and their renamings.
    pub fn with_edges(&self, edges: Vec<Edge>, of_edges: Vec<RenamingId>, root_count: usize) -> Graph {
        let renamings = self.renamings.as_ref().map(|Renamings { symmetry, all, of_roots, .. }| Renamings {
            symmetry: symmetry.clone(),
            all: all.clone(),
            of_edges,
            of_roots: of_roots.clone(),
        });
        Graph { processes: self.processes.clone(), labels: self.labels.clone(), edges, root_count, renamings, ..*self }
    }

    pub fn vertex_count(&self) -> usize {
        self.edges.len() / self.degree()
    }

    pub fn vertices(&self) -> std::ops::Range<Vertex> {
        0..self.vertex_count() as Vertex
    }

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

    /// Returns the edges from `vertex` that are moves of the process at index `participant` of [`Graph::processes`].
    #[inline]
    pub fn edges_of(&self, vertex: Vertex, participant: usize) -> &[Edge] {
        &self.edges_from(vertex)[participant * self.actions_each..][..self.actions_each]
    }

    #[inline]
    pub fn label(&self, edge: Edge) -> &Label {
        &self.labels[edge.label().index()]
    }

    /// Returns `cells`, together with every cell that the graph's symmetry can rename one of them to.
    pub fn cells_like(&self, cells: impl Iterator<Item = CellId>) -> BTreeSet<CellId> {
        match &self.renamings {
            Some(renamings) => renamings.symmetry.cells_like(cells),
            None => set_of(cells),
        }
    }

    /// Returns every cell that some edge accesses in memory, under all the names that the symmetry can give it.
    pub fn accessed_cells(&self) -> BTreeSet<CellId> {
        self.cells_like(self.labels.iter().filter_map(Label::access).map(|step| step.cell))
    }

    pub fn labels_where(&self, wanted: impl Fn(&Label) -> bool) -> LabelSet {
        LabelSet(self.labels.iter().map(wanted).collect())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn section(&self, vertex: Vertex, participant: usize) -> Section {
        self.label(self.edges_of(vertex, participant)[0]).from
    }

    #[inline]
    pub fn intent(&self, vertex: Vertex, participant: usize) -> Intent {
        self.label(self.edges_of(vertex, participant)[0]).intent
    }

    /// Returns the renaming of each edge from `vertex`. The list is empty if the graph does not rename.
    #[inline]
    pub fn renamings_from(&self, vertex: Vertex) -> &[RenamingId] {
        let start = vertex as usize * self.degree();
        self.renamings.as_ref().map_or(&[], |renamings| &renamings.of_edges[start..][..self.degree()])
    }

    /// Returns the renaming of the edge at index `position` among the edges from `vertex`.
    #[inline]
    pub fn renaming_at(&self, vertex: Vertex, position: usize) -> RenamingId {
        let of_edge = |renamings: &Renamings| renamings.of_edges[vertex as usize * self.degree() + position];
        self.renamings.as_ref().map_or(RenamingId::IDENTITY, of_edge)
    }

    /// Returns the renaming of `edge`, which leaves `vertex`. The edges of a vertex all have different labels.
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
