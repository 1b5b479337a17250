//! Paths through a graph, and the real histories that they stand for.

use super::naming::Naming;
use super::{Edge, Graph, NO_VERTEX, Vertex};
use crate::history::{Evidence, History, Shows};
use crate::verify::limits::Limit;
use crate::vocabulary::{Move, ProcessId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The most moves that a loop may have once it has been repeated. Their number can be exponential in that of the cells.
const LONGEST_REPEATED_LOOP: usize = 200_000;

pub struct Path {
    pub start: Vertex,
    pub edges: Vec<Edge>,
    pub end: Vertex,
}

impl Path {
    pub fn starting_at(vertex: Vertex) -> Path {
        Path { start: vertex, edges: Vec::new(), end: vertex }
    }

    pub fn push(&mut self, edge: Edge) {
        self.edges.push(edge);
        self.end = edge.target().expect("a path has only edges that lead somewhere");
    }

    /// Each edge, with the vertex that it leaves.
    pub fn steps(&self) -> impl Iterator<Item = (Vertex, Edge)> {
        let sources = std::iter::once(self.start).chain(self.edges.iter().filter_map(|edge| edge.target()));
        sources.zip(self.edges.iter().copied())
    }
}

/// A path from a root, and then a cycle, which may have no edges.
pub struct Lasso {
    pub stem: Path,
    pub cycle: Path,
}

impl Lasso {
    pub fn finite(stem: Path) -> Lasso {
        Lasso { cycle: Path::starting_at(stem.end), stem }
    }
}

/// A vertex, with the participant there that a followed process is.
type Place = (Vertex, Option<usize>);

impl Graph {
    /// A shortest path from a root. The first vertex with an edge to another is its parent.
    pub fn path_from_start(&self, goal: Vertex) -> Path {
        let mut parents = vec![NO_VERTEX; goal as usize + 1];
        for vertex in 0..goal {
            for target in self.edges_from(vertex).iter().filter_map(|edge| edge.target()) {
                if let Some(parent) = parents.get_mut(target as usize) {
                    *parent = vertex.min(*parent);
                }
            }
        }
        let (mut edges, mut vertex) = (Vec::new(), goal);
        while !self.roots().contains(&vertex) {
            let parent = parents[vertex as usize];
            edges.extend(self.edges_from(parent).iter().find(|edge| edge.target() == Some(vertex)));
            vertex = parent;
        }
        edges.reverse();
        Path { start: vertex, edges, end: goal }
    }

    /// Extends `path` by a shortest run of `allowed` edges that ends with a `wanted` one. Says whether there is one.
    pub fn extend(
        &self,
        path: &mut Path,
        allowed: impl Fn(Vertex, Edge) -> bool,
        wanted: impl Fn(Edge) -> bool,
    ) -> bool {
        self.extend_following(path, None, allowed, |edge, _| wanted(edge))
    }

    /// As `extend`. `wanted` is also told which participant the one that is `followed` has been renamed to by then.
    pub fn extend_following(
        &self,
        path: &mut Path,
        followed: Option<usize>,
        allowed: impl Fn(Vertex, Edge) -> bool,
        wanted: impl Fn(Edge, Option<usize>) -> bool,
    ) -> bool {
        let origin = (path.end, followed);
        let mut reached_by = FxHashMap::<Place, (Place, Edge)>::default();
        let mut frontier = VecDeque::from([origin]);
        while let Some(place @ (vertex, followed)) = frontier.pop_front() {
            for (position, &edge) in self.edges_from(vertex).iter().enumerate() {
                let Some(target) = edge.target().filter(|_| allowed(vertex, edge)) else { continue };
                if wanted(edge, followed) {
                    let backwards =
                        std::iter::successors(Some((place, edge)), |(place, _)| reached_by.get(place).copied());
                    Vec::from_iter(backwards).into_iter().rev().for_each(|(_, edge)| path.push(edge));
                    return true;
                }
                let renaming = self.renaming_at(vertex, position);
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
    pub fn lasso(&self, mut cycle: Path, allowed: impl Fn(Vertex, Edge) -> bool) -> Lasso {
        let start = cycle.start;
        if cycle.end != start {
            self.extend(&mut cycle, allowed, |edge| edge.target() == Some(start));
        }
        Lasso { stem: self.path_from_start(start), cycle }
    }

    /// A cycle may come back with the processes or the cells exchanged. It is repeated until each has its own name again.
    pub fn history(&self, lasso: &Lasso) -> Result<History, Limit> {
        let mut naming = self.naming_at(lasso.stem.start);
        let stem = self.real_moves(&lasso.stem, &mut naming);
        let at_start = naming.clone();
        let mut cycle = self.real_moves(&lasso.cycle, &mut naming);
        while !naming.is_same_as(&at_start) {
            cycle.extend(self.real_moves(&lasso.cycle, &mut naming));
            if cycle.len() > LONGEST_REPEATED_LOOP {
                return Err(Limit::LoopLength);
            }
        }
        Ok(History { stem, cycle })
    }

    /// `shows` is given the real process that `participant` is, as the lasso starts.
    pub fn evidence_about(
        &self,
        participant: usize,
        lasso: &Lasso,
        shows: impl Fn(ProcessId) -> Shows,
    ) -> Result<Evidence, Limit> {
        Ok(Evidence { shows: shows(self.real_process(lasso.stem.start, participant)), history: self.history(lasso)? })
    }

    pub fn real_process(&self, root: Vertex, participant: usize) -> ProcessId {
        self.naming_at(root).real_process(self.processes[participant])
    }

    fn naming_at(&self, root: Vertex) -> Naming<'_> {
        let mut naming = Naming::new(self.renamings.as_ref().map(|renamings| &*renamings.symmetry));
        if let Some(renamings) = &self.renamings {
            naming.follow(renamings.get(renamings.of_roots[root as usize]));
        }
        naming
    }

    /// `naming` is that at the start of the path, and is taken to its end.
    fn real_moves(&self, path: &Path, naming: &mut Naming) -> Vec<Move> {
        let mut moves = Vec::new();
        for (vertex, edge) in path.steps() {
            moves.extend(naming.real_moves(self.label(edge)));
            if let Some(renamings) = &self.renamings {
                naming.follow(renamings.get(self.renaming_of(vertex, edge)));
            }
        }
        moves
    }
}
