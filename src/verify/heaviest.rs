//! The most that one process can be charged within one stretch of its passage.
//!
//! Take the part of the graph in which the process stays inside the stretch. If a charged edge lies
//! within a strongly connected component of it, that edge can be taken for ever, and there is no most.
//! Otherwise moving within a component is free, the components form an acyclic graph, and the answer is
//! its heaviest path. Tarjan's algorithm finishes each component after all that it leads to, so one pass
//! finds that path.

use super::components::Components;
use super::graph::{Edge, Graph, Node};
use super::label::Label;
use super::paths::{Path, Route};
use super::stretch::Stretch;
use super::verdict::Limit;
use super::watcher::Allowance;
use crate::vocabulary::Action;
use std::cmp::Reverse;

pub enum Heaviest {
    Bounded(u64, Route),
    Unbounded(Route),
}

/// Only edges of `participant` may be `charged`, and each of those counts 1. No edge may rename it.
pub fn heaviest(
    graph: &Graph,
    participant: usize,
    stretch: Stretch,
    charged: impl Fn(Edge) -> bool,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    let mut weights = Weights { graph, participant, charged, ahead: vec![0; graph.node_count()], endless: None };
    let components =
        stretch.components(graph, participant, allowance, |found, members| weights.weigh(found, members))?;

    let beginnings = beginnings(graph, graph.nodes(), participant, stretch);
    let found = weights.heaviest_of(&components, beginnings, |edge| components.follow(edge).is_none());
    Ok(found.unwrap_or(Heaviest::Bounded(0, Route::finite(Path::starting_at(0)))))
}

/// The edges from any of `nodes` that begin `stretch`, each with its node.
pub fn beginnings(
    graph: &Graph,
    nodes: impl Iterator<Item = Node>,
    participant: usize,
    stretch: Stretch,
) -> impl Iterator<Item = (Node, Edge)> {
    let own_edges = nodes.flat_map(move |node| graph.edges_of(node, participant).iter().map(move |&edge| (node, edge)));
    own_edges.filter(move |&(_, edge)| edge.target().is_some() && stretch.is_begun_by(graph.label(edge)))
}

/// The most flagged edges on a path on which `participant` begins `stretch` at a root. Only its edges are flagged.
/// `None` if there is no root.
pub fn heaviest_from_roots(
    graph: &Graph,
    participant: usize,
    stretch: Stretch,
    allowance: Allowance,
) -> Result<Option<Heaviest>, Limit> {
    let mut weights =
        Weights { graph, participant, charged: Edge::is_flagged, ahead: vec![0; graph.node_count()], endless: None };
    let components = Components::find(
        graph,
        graph.labels_where(|_| true),
        |_| true,
        allowance,
        |found, members| weights.weigh(found, members),
    )?;
    let beginnings = beginnings(graph, graph.roots(), participant, stretch);
    let is_last = |edge: Edge| {
        edge.target().is_none_or(|target| graph.edges_from(target).iter().all(|next| next.target().is_none()))
    };
    Ok(weights.heaviest_of(&components, beginnings, is_last))
}

struct Weights<'a, F> {
    graph: &'a Graph,
    participant: usize,
    charged: F,
    /// By node: the most that can still be charged from there before the stretch ends.
    ahead: Vec<u32>,
    /// The charged edge within a component that is nearest the initial state, with the node that it leaves.
    endless: Option<(Node, Edge)>,
}

impl<F: Fn(Edge) -> bool> Weights<'_, F> {
    /// The most that can be charged by taking `edge` and going on from there.
    #[inline]
    fn worth(&self, components: &Components, edge: Edge) -> u32 {
        if edge.target().is_none() {
            return 0;
        }
        let afterwards = components.follow(edge).map_or(0, |target| self.ahead[target as usize]);
        u32::from((self.charged)(edge)) + afterwards
    }

    /// For a component whose successors have all been weighed. Its members can reach each other for
    /// free, so all have the worth of the best edge of any.
    fn weigh(&mut self, components: &Components, members: &[Node]) {
        let mut most = 0;
        for &node in members {
            for &edge in self.graph.edges_from(node) {
                most = most.max(self.worth(components, edge));
            }
            for &edge in self.graph.edges_of(node, self.participant) {
                let is_endless = (self.charged)(edge) && components.is_internal(node, edge);
                if is_endless && self.endless.is_none_or(|(nearest, _)| node < nearest) {
                    self.endless = Some((node, edge));
                }
            }
        }
        for &node in members {
            self.ahead[node as usize] = most;
        }
    }

    /// From the first of `beginnings` that is worth the most, if there is one. `ends_stretch` tells an edge that does.
    fn heaviest_of(
        &self,
        components: &Components,
        beginnings: impl Iterator<Item = (Node, Edge)>,
        ends_stretch: impl Fn(Edge) -> bool,
    ) -> Option<Heaviest> {
        if let Some((start, edge)) = self.endless {
            let mut cycle = Path::starting_at(start);
            cycle.push(edge);
            return Some(Heaviest::Unbounded(self.graph.lasso(cycle, |node, edge| components.is_internal(node, edge))));
        }
        let (start, first) = beginnings.min_by_key(|&(_, edge)| Reverse(self.worth(components, edge)))?;
        let mut path = self.graph.path_from_start(start);
        path.push(first);
        if !ends_stretch(first) {
            self.complete(components, &mut path, ends_stretch);
        }
        Some(Heaviest::Bounded(self.worth(components, first).into(), Route::finite(path)))
    }

    /// Extends a path that ends inside the stretch, until all that lies ahead of it has been charged.
    fn complete(&self, components: &Components, path: &mut Path, ends_stretch: impl Fn(Edge) -> bool) {
        let is_own_crash =
            |label: &Label| label.action == Action::Crash && label.process == self.graph.processes[self.participant];
        let loses_nothing = |node: Node, edge| {
            self.worth(components, edge) == self.ahead[node as usize] && !is_own_crash(self.graph.label(edge))
        };
        // A reader would rather see the passage finish, but the most expensive one may be unable to.
        if !self.graph.extend(path, loses_nothing, ends_stretch) && self.ahead[path.end as usize] > 0 {
            let leaves_nothing = |edge| components.follow(edge).is_none_or(|target| self.ahead[target as usize] == 0);
            self.graph.extend(path, loses_nothing, leaves_nothing);
        }
    }
}
