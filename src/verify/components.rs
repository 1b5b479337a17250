//! Strongly connected components, by Tarjan's algorithm without recursion.
//!
//! A depth-first search numbers each node as it enters it, and keeps the nodes whose component is not yet
//! finished on a stack. A node from which no lower number can be reached is the root of a component,
//! whose members are the nodes from it to the top of that stack.

use super::graph::{Edge, Graph, LabelSet, Node};
use super::verdict::Limit;
use super::watcher::Allowance;

/// What the analyses that use components may take, at worst.
pub const BYTES_PER_NODE: u64 = 32;

const UNVISITED: u32 = 0;
/// Above every visiting number, so that a finished node never lowers one.
const FINISHED: u32 = 1 << 31;

/// The components of the part of a graph that has only some of its edges.
pub struct Components<'a> {
    graph: &'a Graph,
    included: LabelSet,
    /// The least visiting number that a node is known to reach, and then `FINISHED` with its component's root.
    marks: Vec<u32>,
}

#[derive(Default)]
struct Stacks {
    /// The path of the depth-first search.
    visits: Vec<Descent>,
    /// The nodes whose component is not finished.
    open: Vec<Node>,
    /// How many nodes have been entered.
    entered: usize,
}

struct Descent {
    node: Node,
    number: u32,
    next_edge: u32,
}

impl<'a> Components<'a> {
    /// Calls `finished` with each component that can be reached from a node that `is_root`, after
    /// all that it leads to.
    pub fn find(
        graph: &'a Graph,
        included: LabelSet,
        is_root: impl Fn(Node) -> bool,
        allowance: Allowance,
        mut finished: impl FnMut(&Components, &[Node]),
    ) -> Result<Self, Limit> {
        allowance.afford(graph.node_count() as u64 * BYTES_PER_NODE)?;
        let mut components = Components { graph, included, marks: vec![UNVISITED; graph.node_count()] };
        let mut stacks = Stacks::default();
        for root in graph.nodes().rev() {
            if components.marks[root as usize] == UNVISITED && is_root(root) {
                components.search_from(root, &mut stacks, allowance, &mut finished)?;
            }
        }
        Ok(components)
    }

    #[inline]
    fn search_from(
        &mut self,
        root: Node,
        stacks: &mut Stacks,
        allowance: Allowance,
        finished: &mut impl FnMut(&Components, &[Node]),
    ) -> Result<(), Limit> {
        self.enter(root, stacks, allowance)?;
        while let Some(visit) = stacks.visits.last_mut() {
            if let Some(unvisited) = self.advance(visit) {
                self.enter(unvisited, stacks, allowance)?;
                continue;
            }
            let Descent { node, number, .. } = stacks.visits.pop().expect("it was just seen");
            if self.marks[node as usize] == number {
                let first_member = number as usize - 1;
                for &member in &stacks.open[first_member..] {
                    self.marks[member as usize] = FINISHED | node;
                }
                finished(self, &stacks.open[first_member..]);
                stacks.open.truncate(first_member);
            }
        }
        Ok(())
    }

    /// A node's visiting number is its position in `open`, counted from 1.
    #[inline]
    fn enter(&mut self, node: Node, stacks: &mut Stacks, allowance: Allowance) -> Result<(), Limit> {
        stacks.open.push(node);
        let number = stacks.open.len() as u32;
        self.marks[node as usize] = number;
        stacks.visits.push(Descent { node, number, next_edge: 0 });
        stacks.entered += 1;
        allowance.check_alarm_now_and_then(stacks.entered)
    }

    /// Goes through the node's edges up to one that leads somewhere new, which it will look at again.
    #[inline]
    fn advance(&mut self, visit: &mut Descent) -> Option<Node> {
        let mut low = self.marks[visit.node as usize];
        let mut unvisited = None;
        for &edge in &self.graph.edges_from(visit.node)[visit.next_edge as usize..] {
            if let Some(target) = self.follow(edge) {
                if self.marks[target as usize] == UNVISITED {
                    unvisited = Some(target);
                    break;
                }
                low = low.min(self.marks[target as usize]);
            }
            visit.next_edge += 1;
        }
        self.marks[visit.node as usize] = low;
        unvisited
    }

    /// Where an edge leads, if it is included.
    #[inline]
    pub fn follow(&self, edge: Edge) -> Option<Node> {
        edge.target().filter(|_| self.included.has(edge))
    }

    /// Whether an edge from `node`, whose component is finished, stays within that component.
    #[inline]
    pub fn is_internal(&self, node: Node, edge: Edge) -> bool {
        self.follow(edge).is_some_and(|target| self.marks[target as usize] == self.marks[node as usize])
    }
}
