//! Finds the most that one process can be charged within one part of its passage.
//!
//! Take the subgraph in which the process stays inside that part. If a charged edge lies within a strongly connected
//! component of the subgraph, that edge can be taken for ever, and the charge is unbounded. Otherwise moving within a
//! component is free, the components form an acyclic graph, and the answer is its heaviest path. Tarjan's algorithm
//! finishes each component after all that it leads to, so one pass finds that path.
//!
//! An edge is charged if its weight is not 0. Only the edges of `participant` may be charged, and no edge may rename
//! `participant`.

use super::{Components, Edge, Graph, Label, Lasso, PassagePart, Path, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::Action;
use std::ops::Range;

/// The most counted edges (such as RMRs) on any path, with that path, or else a cycle that makes the count unbounded.
pub enum Heaviest {
    Bounded(u64, Lasso),
    Unbounded(Lasso),
}

/// Returns the path through one part of a passage with the most edges that a monitor has flagged, such as RMRs.
pub fn heaviest_by_flag(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    heaviest(graph, participant, part, weight_of_flag, allowance)
}

/// Returns the path through `part` with the most edges of `participant` whose label `is_charged`.
pub fn heaviest_by_label(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    is_charged: &dyn Fn(&Label) -> bool,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    heaviest_by_weight(graph, participant, part, &|label| is_charged(label).into(), allowance)
}

/// Returns the path through `part` on which the edges of `participant` have the greatest total `weight`.
pub fn heaviest_by_weight(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    weight: &dyn Fn(&Label) -> u32,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    let own_weight = |label: &Label| if label.process == graph.processes[participant] { weight(label) } else { 0 };
    let weights = Vec::from_iter(graph.labels.iter().map(own_weight));
    heaviest(graph, participant, part, |edge| weights[edge.label().index()], allowance)
}

fn weight_of_flag(edge: Edge) -> u32 {
    edge.is_flagged().into()
}

fn heaviest(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    weight: impl Fn(Edge) -> u32,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    let mut weights = Weights { graph, participant, weight, ahead: vec![0; graph.vertex_count()], endless: None };
    let components = part.components(graph, participant, allowance, |found, members| weights.weigh(found, members))?;

    let found = weights.heaviest_of(&components, graph.vertices(), part, &|edge| components.follow(edge).is_none());
    Ok(found.unwrap_or(Heaviest::Bounded(0, Lasso::finite(Path::starting_at(0)))))
}

/// Calls `visit` with the source and the edge of each move from `vertices` by which `participant` begins `part`.
pub fn for_each_beginning(
    graph: &Graph,
    vertices: Range<Vertex>,
    participant: usize,
    part: PassagePart,
    mut visit: impl FnMut(Vertex, Edge),
) {
    let begins = graph.labels_where(|label| part.is_begun_by(label));
    for vertex in vertices {
        for &edge in graph.edges_of(vertex, participant) {
            if edge.target().is_some() && begins.has(edge) {
                visit(vertex, edge);
            }
        }
    }
}

/// Returns the path with the most flagged edges among those on which `participant` begins `part` at a root. The path
/// may go on after the part has ended. Returns `None` if the graph has no root.
pub fn heaviest_from_roots(
    graph: &Graph,
    participant: usize,
    part: PassagePart,
    allowance: Allowance,
) -> Result<Option<Heaviest>, Limit> {
    let mut weights =
        Weights { graph, participant, weight: weight_of_flag, ahead: vec![0; graph.vertex_count()], endless: None };
    let all = graph.labels_where(|_| true);
    let components = Components::find(graph, all, |_| true, allowance, |found, members| weights.weigh(found, members))?;
    let is_last = |edge: Edge| {
        edge.target().is_none_or(|target| graph.edges_from(target).iter().all(|next| next.target().is_none()))
    };
    Ok(weights.heaviest_of(&components, graph.roots(), part, &is_last))
}

struct Weights<'a, F> {
    graph: &'a Graph,
    participant: usize,
    weight: F,
    /// The most RMRs, or other counted edges, that can follow each vertex before the part of the passage ends.
    ahead: Vec<u32>,
    /// The counted edge on a cycle that is nearest to the initial state, with its source. It makes the count unbounded.
    endless: Option<(Vertex, Edge)>,
}

impl<F: Fn(Edge) -> u32> Weights<'_, F> {
    /// Returns the greatest count of any path that starts with `edge`.
    #[inline]
    fn weight_via(&self, components: &Components, edge: Edge) -> u32 {
        if edge.target().is_none() {
            return 0;
        }
        let afterwards = components.follow(edge).map_or(0, |target| self.ahead[target as usize]);
        (self.weight)(edge) + afterwards
    }

    /// Fills in `ahead` for a component whose successors have all been weighed. The members can reach each other for
    /// free, so each gets the weight of the best edge of any member.
    fn weigh(&mut self, components: &Components, members: &[Vertex]) {
        let mut most = 0;
        for &vertex in members {
            for &edge in self.graph.edges_from(vertex) {
                most = most.max(self.weight_via(components, edge));
            }
            for &edge in self.graph.edges_of(vertex, self.participant) {
                let is_endless = (self.weight)(edge) > 0 && components.is_internal(vertex, edge);
                if is_endless && self.endless.is_none_or(|(nearest, _)| vertex < nearest) {
                    self.endless = Some((vertex, edge));
                }
            }
        }
        for &vertex in members {
            self.ahead[vertex as usize] = most;
        }
    }

    /// Returns a charged cycle if there is one, and otherwise a heaviest path that begins `part` at one of `starts`.
    /// `ends_part` says whether an edge ends the part. Returns `None` if there is no cycle and no beginning.
    fn heaviest_of(
        &self,
        components: &Components,
        starts: Range<Vertex>,
        part: PassagePart,
        ends_part: &dyn Fn(Edge) -> bool,
    ) -> Option<Heaviest> {
        if let Some((start, edge)) = self.endless {
            return Some(Heaviest::Unbounded(components.close_cycle(Path::of_edge(start, edge))));
        }
        let mut best = None;
        for_each_beginning(self.graph, starts, self.participant, part, |start, edge| {
            let weight = self.weight_via(components, edge);
            if best.is_none_or(|(most, _, _)| weight > most) {
                best = Some((weight, start, edge));
            }
        });
        let (weight, start, first) = best?;
        let mut path = self.graph.path_from_start(start);
        path.push(first);
        if !ends_part(first) {
            self.complete(components, &mut path, ends_part);
        }
        Some(Heaviest::Bounded(weight.into(), Lasso::finite(path)))
    }

    /// Extends a path that ends inside the part, until the path has all the charged edges that lie ahead of it.
    fn complete(&self, components: &Components, path: &mut Path, ends_part: &dyn Fn(Edge) -> bool) {
        let is_own_crash =
            |label: &Label| label.action == Action::Crash && label.process == self.graph.processes[self.participant];
        let loses_nothing = |vertex: Vertex, edge| {
            self.weight_via(components, edge) == self.ahead[vertex as usize] && !is_own_crash(self.graph.label(edge))
        };
        // A witness is easier to read if the passage finishes, but the most expensive passage may be unable to.
        if !self.graph.extend(path, &loses_nothing, ends_part) && self.ahead[path.end as usize] > 0 {
            let leaves_nothing = |edge| components.follow(edge).is_none_or(|target| self.ahead[target as usize] == 0);
            self.graph.extend(path, &loses_nothing, &leaves_nothing);
        }
    }
}
