//! The most that one process can be charged within one part of its passage.
//!
//! Take the part of the graph in which the process stays inside the part. If a charged edge lies
//! within a strongly connected component of it, that edge can be taken for ever, and there is no most.
//! Otherwise moving within a component is free, the components form an acyclic graph, and the answer is
//! its heaviest path. Tarjan's algorithm finishes each component after all that it leads to, so one pass
//! finds that path.

use super::components::Components;
use super::label::Label;
use super::passage_part::PassagePart;
use super::paths::{Lasso, Path};
use super::{Edge, Graph, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::Action;
use std::cmp::Reverse;

pub enum Heaviest {
    Bounded(u64, Lasso),
    Unbounded(Lasso),
}

/// Only edges of `participant` may be `charged`, and each of those counts 1. No edge may rename it.
pub fn heaviest(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    charged: impl Fn(Edge) -> bool,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    let mut weights = Weights { graph, participant, charged, ahead: vec![0; graph.vertex_count()], endless: None };
    let components = part.components(graph, participant, allowance, |found, members| weights.weigh(found, members))?;

    let beginnings = beginnings(graph, graph.vertices(), participant, part);
    let found = weights.heaviest_of(&components, beginnings, |edge| components.follow(edge).is_none());
    Ok(found.unwrap_or(Heaviest::Bounded(0, Lasso::finite(Path::starting_at(0)))))
}

/// The edges from any of `vertices` that begin `part`, each with its vertex.
pub fn beginnings(
    graph: &Graph,
    vertices: impl Iterator<Item = Vertex>,
    participant: usize,
    part: PassagePart,
) -> impl Iterator<Item = (Vertex, Edge)> {
    let own_edges =
        vertices.flat_map(move |vertex| graph.edges_of(vertex, participant).iter().map(move |&edge| (vertex, edge)));
    own_edges.filter(move |&(_, edge)| edge.target().is_some() && part.is_begun_by(graph.label(edge)))
}

/// The most flagged edges on a path on which `participant` begins `part` at a root. Only its edges are flagged.
/// `None` if there is no root.
pub fn heaviest_from_roots(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    allowance: Allowance,
) -> Result<Option<Heaviest>, Limit> {
    let mut weights =
        Weights { graph, participant, charged: Edge::is_flagged, ahead: vec![0; graph.vertex_count()], endless: None };
    let components = Components::find(
        graph,
        graph.labels_where(|_| true),
        |_| true,
        allowance,
        |found, members| weights.weigh(found, members),
    )?;
    let beginnings = beginnings(graph, graph.roots(), participant, part);
    let is_last = |edge: Edge| {
        edge.target().is_none_or(|target| graph.edges_from(target).iter().all(|next| next.target().is_none()))
    };
    Ok(weights.heaviest_of(&components, beginnings, is_last))
}

struct Weights<'a, F> {
    graph: &'a Graph,
    participant: usize,
    charged: F,
    /// By vertex: the most that can still be charged from there before the part ends.
    ahead: Vec<u32>,
    /// The charged edge within a component that is nearest the initial state, with the vertex that it leaves.
    endless: Option<(Vertex, Edge)>,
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
    fn weigh(&mut self, components: &Components, members: &[Vertex]) {
        let mut most = 0;
        for &vertex in members {
            for &edge in self.graph.edges_from(vertex) {
                most = most.max(self.worth(components, edge));
            }
            for &edge in self.graph.edges_of(vertex, self.participant) {
                let is_endless = (self.charged)(edge) && components.is_internal(vertex, edge);
                if is_endless && self.endless.is_none_or(|(nearest, _)| vertex < nearest) {
                    self.endless = Some((vertex, edge));
                }
            }
        }
        for &vertex in members {
            self.ahead[vertex as usize] = most;
        }
    }

    /// From the first of `beginnings` that is worth the most, if there is one. `ends_stretch` tells an edge that does.
    fn heaviest_of(
        &self,
        components: &Components,
        beginnings: impl Iterator<Item = (Vertex, Edge)>,
        ends_stretch: impl Fn(Edge) -> bool,
    ) -> Option<Heaviest> {
        if let Some((start, edge)) = self.endless {
            let mut cycle = Path::starting_at(start);
            cycle.push(edge);
            return Some(Heaviest::Unbounded(
                self.graph.lasso(cycle, |vertex, edge| components.is_internal(vertex, edge)),
            ));
        }
        let (start, first) = beginnings.min_by_key(|&(_, edge)| Reverse(self.worth(components, edge)))?;
        let mut path = self.graph.path_from_start(start);
        path.push(first);
        if !ends_stretch(first) {
            self.complete(components, &mut path, ends_stretch);
        }
        Some(Heaviest::Bounded(self.worth(components, first).into(), Lasso::finite(path)))
    }

    /// Extends a path that ends inside the part, until all that lies ahead of it has been charged.
    fn complete(&self, components: &Components, path: &mut Path, ends_stretch: impl Fn(Edge) -> bool) {
        let is_own_crash =
            |label: &Label| label.action == Action::Crash && label.process == self.graph.processes[self.participant];
        let loses_nothing = |vertex: Vertex, edge| {
            self.worth(components, edge) == self.ahead[vertex as usize] && !is_own_crash(self.graph.label(edge))
        };
        // A reader would rather see the passage finish, but the most expensive one may be unable to.
        if !self.graph.extend(path, loses_nothing, ends_stretch) && self.ahead[path.end as usize] > 0 {
            let leaves_nothing = |edge| components.follow(edge).is_none_or(|target| self.ahead[target as usize] == 0);
            self.graph.extend(path, loses_nothing, leaves_nothing);
        }
    }
}
