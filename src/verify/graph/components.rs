//! Finds strongly connected components, by Tarjan's algorithm without recursion.
//!
//! A depth-first search numbers each vertex as it enters it, and keeps the vertices whose component is not yet finished
//! on a stack. A vertex from which no lower number can be reached is the root of a component, whose members are the
//! vertices from that root to the top of the stack.

use super::{Edge, Graph, LabelSet, Lasso, Path, Vertex};
use crate::verify::limits::{Allowance, Limit};

/// The most memory for each vertex that finding components takes, together with the analysis that uses them.
pub const BYTES_PER_VERTEX: u64 = 32;

const UNVISITED: u32 = 0;
/// The bit that marks a finished vertex. It exceeds every visiting number, so a finished vertex never lowers one.
const FINISHED: u32 = 1 << 31;

/// The strongly connected components of the subgraph that has only the edges with `included` labels.
pub struct Components<'a> {
    graph: &'a Graph,
    included: LabelSet,
    /// The mark of an unfinished vertex is the least visiting number that the vertex is known to reach. The mark of a
    /// finished vertex is the root of its component, with the `FINISHED` bit set.
    marks: Vec<u32>,
}

#[derive(Default)]
struct Stacks {
    /// The current path of the depth-first search.
    visits: Vec<Visit>,
    /// The vertices whose component is not finished. A vertex's visiting number is its index here, plus 1.
    open: Vec<Vertex>,
    /// The number of vertices that the search has entered.
    entered: usize,
}

struct Visit {
    vertex: Vertex,
    number: u32,
    next_edge: u32,
}

impl<'a> Components<'a> {
    /// Finds every component that can be reached from a vertex for which `is_root` holds. Calls `finished` with the
    /// members of each component, after it has done so for all the components that this one leads to.
    pub fn find(
        graph: &'a Graph,
        included: LabelSet,
        is_root: impl Fn(Vertex) -> bool,
        allowance: Allowance,
        mut finished: impl FnMut(&Components, &[Vertex]),
    ) -> Result<Self, Limit> {
        allowance.afford(graph.vertex_count() as u64 * BYTES_PER_VERTEX)?;
        let mut components = Components { graph, included, marks: vec![UNVISITED; graph.vertex_count()] };
        let mut stacks = Stacks::default();
        for root in graph.vertices().rev() {
            if components.marks[root as usize] == UNVISITED && is_root(root) {
                components.search_from(root, &mut stacks, allowance, &mut finished)?;
            }
        }
        Ok(components)
    }

    #[inline]
    fn search_from(
        &mut self,
        root: Vertex,
        stacks: &mut Stacks,
        allowance: Allowance,
        finished: &mut impl FnMut(&Components, &[Vertex]),
    ) -> Result<(), Limit> {
        self.enter(root, stacks, allowance)?;
        while let Some(visit) = stacks.visits.last_mut() {
            if let Some(unvisited) = self.advance(visit) {
                self.enter(unvisited, stacks, allowance)?;
                continue;
            }
            let Visit { vertex, number, .. } = stacks.visits.pop().expect("it was just seen");
            if self.marks[vertex as usize] == number {
                let first_member = number as usize - 1;
                for &member in &stacks.open[first_member..] {
                    self.marks[member as usize] = FINISHED | vertex;
                }
                finished(self, &stacks.open[first_member..]);
                stacks.open.truncate(first_member);
            }
        }
        Ok(())
    }

    #[inline]
    fn enter(&mut self, vertex: Vertex, stacks: &mut Stacks, allowance: Allowance) -> Result<(), Limit> {
        stacks.open.push(vertex);
        let number = stacks.open.len() as u32;
        self.marks[vertex as usize] = number;
        stacks.visits.push(Visit { vertex, number, next_edge: 0 });
        stacks.entered += 1;
        allowance.check_alarm_now_and_then(stacks.entered)
    }

    /// Scans the vertex's edges, and returns the first target that is unvisited. The next call scans that edge again.
    #[inline]
    fn advance(&mut self, visit: &mut Visit) -> Option<Vertex> {
        let mut low = self.marks[visit.vertex as usize];
        let mut unvisited = None;
        for &edge in &self.graph.edges_from(visit.vertex)[visit.next_edge as usize..] {
            if let Some(target) = self.follow(edge) {
                if self.marks[target as usize] == UNVISITED {
                    unvisited = Some(target);
                    break;
                }
                low = low.min(self.marks[target as usize]);
            }
            visit.next_edge += 1;
        }
        self.marks[visit.vertex as usize] = low;
        unvisited
    }

    /// Returns the target of `edge`, if the edge belongs to the subgraph.
    #[inline]
    pub fn follow(&self, edge: Edge) -> Option<Vertex> {
        edge.target().filter(|_| self.included.has(edge))
    }

    /// Returns whether `edge` stays within the component of `vertex`, its source. That component must be finished.
    #[inline]
    pub fn is_internal(&self, vertex: Vertex, edge: Edge) -> bool {
        self.follow(edge).is_some_and(|target| self.marks[target as usize] == self.marks[vertex as usize])
    }

    /// Extends `cycle` back to its start within its component, and adds a shortest way there from a start state.
    pub fn close_cycle(&self, mut cycle: Path) -> Lasso {
        let start = cycle.start;
        if cycle.end != start {
            let is_internal = |vertex, edge| self.is_internal(vertex, edge);
            self.graph.extend(&mut cycle, &is_internal, &|edge| edge.target() == Some(start));
        }
        Lasso { stem: self.graph.path_from_start(start), cycle }
    }
}
