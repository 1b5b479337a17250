//! The states with their transitions.

use super::label::{Label, LabelId};
use crate::program::{Renaming, Symmetry};
use crate::spec::Conflicts;
use crate::vocabulary::{CellId, Intent, ProcessId, Section};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Nodes are numbered in breadth-first order, from 0. The first is the initial state, or the first few are.
pub type Node = u32;

#[derive(Clone, Copy)]
pub struct Edge {
    target: Node,
    /// The label's number, and in the top bit a flag that a product has set.
    label: u32,
}

pub const NO_NODE: Node = Node::MAX;
const FLAG: u32 = 1 << 31;
/// So that a node number leaves its top bit free.
pub const MAX_NODES: usize = 1 << 31;
/// With its place in a table while they are numbered.
pub const BYTES_PER_RENAMING: usize = 96;

impl Edge {
    pub fn new(target: Option<Node>, label: LabelId, flagged: bool) -> Edge {
        Edge { target: target.unwrap_or(NO_NODE), label: label.0 | if flagged { FLAG } else { 0 } }
    }

    /// `None` if the move is not available, or the search was cut short here.
    #[inline]
    pub fn target(self) -> Option<Node> {
        (self.target != NO_NODE).then_some(self.target)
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

/// Every node has one edge for each action of each participant, in the same order.
pub struct Graph {
    /// By participant.
    pub processes: Vec<ProcessId>,
    pub actions_each: usize,
    pub labels: Arc<Vec<Label>>,
    pub edges: Vec<Edge>,
    /// A history may start at any of this many first nodes.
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
    /// The number of edges from each node.
    #[inline]
    pub fn degree(&self) -> usize {
        self.processes.len() * self.actions_each
    }

    pub fn node_count(&self) -> usize {
        self.edges.len() / self.degree()
    }

    pub fn nodes(&self) -> std::ops::Range<Node> {
        0..self.node_count() as Node
    }

    /// Those at which a history may start.
    pub fn roots(&self) -> std::ops::Range<Node> {
        0..self.root_count as Node
    }

    pub fn bytes_per_node(&self) -> u64 {
        let of_renaming = if self.renamings.is_some() { size_of::<RenamingId>() } else { 0 };
        (self.degree() * (size_of::<Edge>() + of_renaming)) as u64
    }

    pub fn bytes(&self) -> u64 {
        let of_renamings = self.renamings.as_ref().map_or(0, |renamings| renamings.all.len() * BYTES_PER_RENAMING);
        self.node_count() as u64 * self.bytes_per_node() + of_renamings as u64
    }

    #[inline]
    pub fn edges_from(&self, node: Node) -> &[Edge] {
        &self.edges[node as usize * self.degree()..][..self.degree()]
    }

    /// Those of one participant.
    #[inline]
    pub fn edges_of(&self, node: Node, participant: usize) -> &[Edge] {
        &self.edges_from(node)[participant * self.actions_each..][..self.actions_each]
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
    pub fn section(&self, node: Node, participant: usize) -> Section {
        self.label(self.edges_of(node, participant)[0]).from
    }

    #[inline]
    pub fn intent(&self, node: Node, participant: usize) -> Intent {
        self.label(self.edges_of(node, participant)[0]).intent
    }

    /// Of the edge at `position` among those from `node`.
    #[inline]
    pub fn renaming_at(&self, node: Node, position: usize) -> RenamingId {
        let of_edge = |renamings: &Renamings| renamings.of_edges[node as usize * self.degree() + position];
        self.renamings.as_ref().map_or(RenamingId::IDENTITY, of_edge)
    }

    /// Of an edge from `node`. Each of those is another move, and so has another label.
    pub fn renaming_of(&self, node: Node, edge: Edge) -> RenamingId {
        let position = self.edges_from(node).iter().position(|other| other.label() == edge.label());
        self.renaming_at(node, position.expect("the edge is from this node"))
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
