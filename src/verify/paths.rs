//! Paths through a graph, and the real histories that they stand for.

use super::graph::{Edge, Graph, NO_NODE, Node};
use super::reduction::Naming;
use super::verdict::Limit;
use crate::history::{Evidence, History, Shows};
use crate::vocabulary::{Move, ProcessId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The most moves that a loop may have once it has been repeated. Their number can be exponential in that of the cells.
const LONGEST_REPEATED_LOOP: usize = 200_000;

pub struct Path {
    pub start: Node,
    pub edges: Vec<Edge>,
    pub end: Node,
}

impl Path {
    pub fn starting_at(node: Node) -> Path {
        Path { start: node, edges: Vec::new(), end: node }
    }

    pub fn push(&mut self, edge: Edge) {
        self.edges.push(edge);
        self.end = edge.target().expect("a path has only edges that lead somewhere");
    }

    /// Each edge, with the node that it leaves.
    pub fn steps(&self) -> impl Iterator<Item = (Node, Edge)> {
        let sources = std::iter::once(self.start).chain(self.edges.iter().filter_map(|edge| edge.target()));
        sources.zip(self.edges.iter().copied())
    }
}

/// A path from a root, and then a cycle, which may have no edges.
pub struct Route {
    pub stem: Path,
    pub cycle: Path,
}

impl Route {
    pub fn finite(stem: Path) -> Route {
        Route { cycle: Path::starting_at(stem.end), stem }
    }
}

/// A node, with the participant there that a followed process is.
type Place = (Node, Option<usize>);

impl Graph {
    /// A shortest path from a root. The first node with an edge to another is its parent.
    pub fn path_from_start(&self, goal: Node) -> Path {
        let mut parents = vec![NO_NODE; goal as usize + 1];
        for node in 0..goal {
            for target in self.edges_from(node).iter().filter_map(|edge| edge.target()) {
                if let Some(parent) = parents.get_mut(target as usize) {
                    *parent = node.min(*parent);
                }
            }
        }
        let (mut edges, mut node) = (Vec::new(), goal);
        while !self.roots().contains(&node) {
            let parent = parents[node as usize];
            edges.extend(self.edges_from(parent).iter().find(|edge| edge.target() == Some(node)));
            node = parent;
        }
        edges.reverse();
        Path { start: node, edges, end: goal }
    }

    /// Extends `path` by a shortest run of `allowed` edges that ends with a `wanted` one. Says whether there is one.
    pub fn extend(&self, path: &mut Path, allowed: impl Fn(Node, Edge) -> bool, wanted: impl Fn(Edge) -> bool) -> bool {
        self.extend_following(path, None, allowed, |edge, _| wanted(edge))
    }

    /// As `extend`. `wanted` is also told which participant the one that is `followed` has been renamed to by then.
    pub fn extend_following(
        &self,
        path: &mut Path,
        followed: Option<usize>,
        allowed: impl Fn(Node, Edge) -> bool,
        wanted: impl Fn(Edge, Option<usize>) -> bool,
    ) -> bool {
        let origin = (path.end, followed);
        let mut reached_by = FxHashMap::<Place, (Place, Edge)>::default();
        let mut frontier = VecDeque::from([origin]);
        while let Some(place @ (node, followed)) = frontier.pop_front() {
            for (position, &edge) in self.edges_from(node).iter().enumerate() {
                let Some(target) = edge.target().filter(|_| allowed(node, edge)) else { continue };
                if wanted(edge, followed) {
                    let backwards =
                        std::iter::successors(Some((place, edge)), |(place, _)| reached_by.get(place).copied());
                    Vec::from_iter(backwards).into_iter().rev().for_each(|(_, edge)| path.push(edge));
                    return true;
                }
                let renaming = self.renaming_at(node, position);
                let next = (target, followed.map(|participant| self.renamed_participant(participant, renaming)));
                if next != origin && !reached_by.contains_key(&next) {
                    reached_by.insert(next, (place, edge));
                    frontier.push_back(next);
                }
            }
        }
        false
    }

    /// Closes `cycle`, and leads to it from a root.
    pub fn lasso(&self, mut cycle: Path, allowed: impl Fn(Node, Edge) -> bool) -> Route {
        let start = cycle.start;
        if cycle.end != start {
            self.extend(&mut cycle, allowed, |edge| edge.target() == Some(start));
        }
        Route { stem: self.path_from_start(start), cycle }
    }

    /// A cycle may come back with the processes or the cells exchanged. It is repeated until each has its own name again.
    pub fn history(&self, route: &Route) -> Result<History, Limit> {
        let mut naming = self.naming_at(route.stem.start);
        let stem = self.real_moves(&route.stem, &mut naming);
        let at_start = naming.clone();
        let mut cycle = self.real_moves(&route.cycle, &mut naming);
        while !naming.is_same_as(&at_start) {
            cycle.extend(self.real_moves(&route.cycle, &mut naming));
            if cycle.len() > LONGEST_REPEATED_LOOP {
                return Err(Limit::LoopLength);
            }
        }
        Ok(History { stem, cycle })
    }

    /// `shows` is given the real process that `participant` is, as the route starts.
    pub fn evidence_about(
        &self,
        participant: usize,
        route: &Route,
        shows: impl Fn(ProcessId) -> Shows,
    ) -> Result<Evidence, Limit> {
        Ok(Evidence { shows: shows(self.real_process(route.stem.start, participant)), history: self.history(route)? })
    }

    pub fn real_process(&self, root: Node, participant: usize) -> ProcessId {
        self.naming_at(root).real_process(self.processes[participant])
    }

    fn naming_at(&self, root: Node) -> Naming<'_> {
        let mut naming = Naming::new(self.renamings.as_ref().map(|renamings| &*renamings.symmetry));
        if let Some(renamings) = &self.renamings {
            naming.follow(renamings.get(renamings.of_roots[root as usize]));
        }
        naming
    }

    /// `naming` is that at the start of the path, and is taken to its end.
    fn real_moves(&self, path: &Path, naming: &mut Naming) -> Vec<Move> {
        let mut moves = Vec::new();
        for (node, edge) in path.steps() {
            moves.extend(naming.real_moves(self.label(edge)));
            if let Some(renamings) = &self.renamings {
                naming.follow(renamings.get(self.renaming_of(node, edge)));
            }
        }
        moves
    }
}
