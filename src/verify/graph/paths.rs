//! Finds paths through a graph, and turns them into histories that the simulator can replay.

use super::{Edge, Graph, Label, NO_VERTEX, Vertex};
use crate::history::{Evidence, History, Shows};
use crate::program::{Renaming, Symmetry};
use crate::verify::limits::Limit;
use crate::vocabulary::{Move, ProcessId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The most moves in the loop of a history. A cycle that renames is repeated until all names are restored, and the
/// number of rounds can be exponential in the number of cells.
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

    pub fn of_edge(source: Vertex, edge: Edge) -> Path {
        let mut path = Path::starting_at(source);
        path.push(edge);
        path
    }

    pub fn push(&mut self, edge: Edge) {
        self.edges.push(edge);
        self.end = edge.target().expect("a path has only edges that lead somewhere");
    }

    /// Returns each edge of the path with its source.
    pub fn steps(&self) -> impl Iterator<Item = (Vertex, Edge)> {
        let sources = std::iter::once(self.start).chain(self.edges.iter().filter_map(|edge| edge.target()));
        sources.zip(self.edges.iter().copied())
    }
}

/// A path from a root, followed by a cycle. The cycle of a finite history has no edges.
pub struct Lasso {
    pub stem: Path,
    pub cycle: Path,
}

impl Lasso {
    pub fn finite(stem: Path) -> Lasso {
        Lasso { cycle: Path::starting_at(stem.end), stem }
    }
}

/// A vertex, with the index that the followed process has there, since symmetry may rename it along a path.
type Place = (Vertex, Option<usize>);

impl Graph {
    /// Returns a shortest path from a root to `goal`. Since vertices are numbered breadth first, the parent of a vertex
    /// is the lowest vertex with an edge to it.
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

    /// Appends a shortest run of `allowed` edges that ends with a `wanted` edge. Returns false if there is none.
    pub fn extend(
        &self,
        path: &mut Path,
        allowed: &dyn Fn(Vertex, Edge) -> bool,
        wanted: &dyn Fn(Edge) -> bool,
    ) -> bool {
        self.extend_following(path, None, allowed, &|edge, _| wanted(edge))
    }

    /// Does the same as [`Graph::extend`], and also follows one process through the symmetry's renamings on the way.
    /// `wanted` receives the index that this process has at the source of the edge.
    pub fn extend_following(
        &self,
        path: &mut Path,
        followed: Option<usize>,
        allowed: &dyn Fn(Vertex, Edge) -> bool,
        wanted: &dyn Fn(Edge, Option<usize>) -> bool,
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

    /// Converts a lasso to the moves of real processes. If the cycle comes back with processes or cells exchanged, the
    /// history repeats it until each has its own name again.
    pub fn history(&self, lasso: &Lasso) -> Result<History, Limit> {
        let mut names = self.names_at(lasso.stem.start);
        let stem = self.real_moves(&lasso.stem, &mut names);
        let at_start = names.to_real.clone();
        let mut cycle = self.real_moves(&lasso.cycle, &mut names);
        while names.to_real != at_start {
            cycle.extend(self.real_moves(&lasso.cycle, &mut names));
            if cycle.len() > LONGEST_REPEATED_LOOP {
                return Err(Limit::LoopLength);
            }
        }
        Ok(History { stem, cycle })
    }

    /// Converts a lasso to evidence. `shows` receives the real process that `participant` is at the lasso's root.
    pub fn evidence_about(
        &self,
        participant: usize,
        lasso: &Lasso,
        shows: impl Fn(ProcessId) -> Shows,
    ) -> Result<Evidence, Limit> {
        Ok(Evidence { shows: shows(self.real_process(lasso.stem.start, participant)), history: self.history(lasso)? })
    }

    pub fn real_process(&self, root: Vertex, participant: usize) -> ProcessId {
        self.names_at(root).real_process(self.processes[participant])
    }

    fn names_at(&self, root: Vertex) -> RealNames<'_> {
        let mut names = RealNames::new(self.renamings.as_ref().map(|renamings| &*renamings.symmetry));
        if let Some(renamings) = &self.renamings {
            names.follow(renamings.get(renamings.of_roots[root as usize]));
        }
        names
    }

    /// Returns the moves of real processes along `path`, and advances `names` from the path's start to its end.
    fn real_moves(&self, path: &Path, names: &mut RealNames) -> Vec<Move> {
        let mut moves = Vec::new();
        for (vertex, edge) in path.steps() {
            moves.extend(names.real_moves(self.label(edge)));
            if let Some(renamings) = &self.renamings {
                names.follow(renamings.get(self.renaming_of(vertex, edge)));
            }
        }
        moves
    }
}

/// Maps the processes of a stored state to those of the real history, by undoing the renamings along a path. A shift of
/// counters changes no move, and so needs no undoing.
pub struct RealNames<'a> {
    /// The symmetry of the search, or `None` if the search renames nothing.
    symmetry: Option<&'a Symmetry>,
    /// The renaming that turns the stored state into the real one.
    to_real: Renaming,
}

impl<'a> RealNames<'a> {
    /// Returns the names at the initial state, where nothing has been renamed yet.
    pub fn new(symmetry: Option<&'a Symmetry>) -> RealNames<'a> {
        RealNames { symmetry, to_real: Renaming::identity(symmetry.map_or(0, Symmetry::element_count)) }
    }

    pub fn follow(&mut self, renaming: &Renaming) {
        if self.symmetry.is_some() {
            self.to_real = renaming.inverse().then(&self.to_real);
        }
    }

    fn real_process(&self, stored: ProcessId) -> ProcessId {
        self.symmetry.map_or(stored, |symmetry| symmetry.renamed_process(stored, &self.to_real))
    }

    /// Returns the moves of a transition from the stored state, as the real process makes them.
    pub fn real_moves(&self, label: &Label) -> impl Iterator<Item = Move> + use<> {
        let process = self.real_process(label.process);
        label.moves().map(move |made| Move { process, ..made })
    }
}
