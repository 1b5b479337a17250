//! Strongly connected components, by Tarjan's algorithm without recursion.
//!
//! A depth-first search numbers each vertex as it enters it, and keeps the vertices whose component is not yet
//! finished on a stack. A vertex from which no lower number can be reached is the root of a component,
//! whose members are the vertices from it to the top of that stack.

use super::{Edge, Graph, LabelSet, Vertex};
use crate::verify::limits::{Allowance, Limit};

/// What the analyses that use components may take, at worst.
pub const BYTES_PER_VERTEX: u64 = 32;

const UNVISITED: u32 = 0;
/// Above every visiting number, so that a finished vertex never lowers one.
const FINISHED: u32 = 1 << 31;

/// The components of the part of a graph that has only some of its edges.
pub struct Components<'a> {
    graph: &'a Graph,
    included: LabelSet,
    /// The least visiting number that a vertex is known to reach, and then `FINISHED` with its component's root.
    marks: Vec<u32>,
}

#[derive(Default)]
struct Stacks {
    /// The path of the depth-first search.
    visits: Vec<Descent>,
    /// The vertices whose component is not finished.
    open: Vec<Vertex>,
    /// How many vertices have been entered.
    entered: usize,
}

struct Descent {
    vertex: Vertex,
    number: u32,
    next_edge: u32,
}

impl<'a> Components<'a> {
    /// Calls `finished` with each component that can be reached from a vertex that `is_root`, after
    /// all that it leads to.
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
            let Descent { vertex, number, .. } = stacks.visits.pop().expect("it was just seen");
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

    /// A vertex's visiting number is its position in `open`, counted from 1.
    #[inline]
    fn enter(&mut self, vertex: Vertex, stacks: &mut Stacks, allowance: Allowance) -> Result<(), Limit> {
        stacks.open.push(vertex);
        let number = stacks.open.len() as u32;
        self.marks[vertex as usize] = number;
        stacks.visits.push(Descent { vertex, number, next_edge: 0 });
        stacks.entered += 1;
        allowance.check_alarm_now_and_then(stacks.entered)
    }

    /// Goes through the vertex's edges up to one that leads somewhere new, which it will look at again.
    #[inline]
    fn advance(&mut self, visit: &mut Descent) -> Option<Vertex> {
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

    /// Where an edge leads, if it is included.
    #[inline]
    pub fn follow(&self, edge: Edge) -> Option<Vertex> {
        edge.target().filter(|_| self.included.has(edge))
    }

    /// Whether an edge from `vertex`, whose component is finished, stays within that component.
    #[inline]
    pub fn is_internal(&self, vertex: Vertex, edge: Edge) -> bool {
        self.follow(edge).is_some_and(|target| self.marks[target as usize] == self.marks[vertex as usize])
    }
}
