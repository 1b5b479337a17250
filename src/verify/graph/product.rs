//! Builds the product of a graph and a [`Monitor`], in which each vertex is paired with a state of the monitor.

use super::monitor::{Memo, Tag};
use super::{Edge, Graph, Lasso, MAX_VERTICES, Monitor, NO_VERTEX, RenamingId, Vertex};
use crate::history::History;
use crate::verify::limits::{Allowance, Limit};
use rustc_hash::FxHashMap;

/// Returns the whole product. `reserve_per_vertex` is the memory that the caller will need for each of its vertices.
pub fn product<T: Monitor>(
    graph: &Graph,
    monitor: &T,
    allowance: Allowance,
    reserve_per_vertex: u64,
) -> Result<Graph, Limit> {
    product_from(graph, monitor, &Vec::from_iter(graph.roots()), allowance, reserve_per_vertex)
}

/// Returns the product whose roots are paired with `starts`, in that order. Its paths can be converted to histories
/// only if `starts` are the graph's own roots.
pub fn product_from<T: Monitor>(
    graph: &Graph,
    monitor: &T,
    starts: &[Vertex],
    allowance: Allowance,
    reserve_per_vertex: u64,
) -> Result<Graph, Limit> {
    Builder::new(graph, monitor, starts).build(Coverage::Whole, allowance, reserve_per_vertex)
}

/// Returns a shortest history that ends with a transition that the monitor flags.
pub fn first_flagged<T: Monitor>(graph: &Graph, monitor: &T, allowance: Allowance) -> Result<Option<History>, Limit> {
    let builder = Builder::new(graph, monitor, &Vec::from_iter(graph.roots()));
    let paired = builder.build(Coverage::UpToFirstFlag, allowance, size_of::<Vertex>() as u64)?;
    // Building stopped at the first vertex with a flagged edge, if there is one.
    let Some(last) = paired.vertices().next_back() else { return Ok(None) };
    let Some(&flagged) = paired.edges_from(last).iter().find(|edge| edge.is_flagged()) else { return Ok(None) };
    let mut path = paired.path_from_start(last);
    path.push(flagged);
    paired.history(&Lasso::finite(path)).map(Some)
}

#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    Whole,
    UpToFirstFlag,
}

/// A vertex of the product, which pairs a vertex of the graph (its base) with the tag of a monitor state.
#[derive(Clone, Copy)]
struct Pair {
    base: Vertex,
    tag: Tag,
    /// The next entry in the linked list of the product's vertices that share this vertex of the original graph.
    sibling: Vertex,
}

/// Numbers the product's vertices. Most vertices of the graph pair with only one or two monitor states, so each has a
/// short linked list, and a hash table holds only the pairs that would make a list long.
struct Pairs {
    all: Vec<Pair>,
    list_heads: Vec<Vertex>,
    overflow: FxHashMap<(Vertex, Tag), Vertex>,
}

impl Pairs {
    /// Finds a pair of the vertex `base` and a monitor state that `stands_for_tag` accepts, or adds `(base, tag)`.
    #[inline]
    fn number(&mut self, base: Vertex, tag: Tag, stands_for_tag: impl Fn(Tag) -> bool) -> Vertex {
        const LONGEST_LIST: usize = 12;
        let (mut vertex, mut length) = (self.list_heads[base as usize], 0);
        while vertex != NO_VERTEX {
            let pair = self.all[vertex as usize];
            if stands_for_tag(pair.tag) {
                return vertex;
            }
            vertex = pair.sibling;
            length += 1;
        }

        let new = self.all.len() as Vertex;
        let mut sibling = NO_VERTEX;
        if length < LONGEST_LIST {
            sibling = std::mem::replace(&mut self.list_heads[base as usize], new);
        } else {
            let known = *self.overflow.entry((base, tag)).or_insert(new);
            if known != new {
                return known;
            }
        }
        self.all.push(Pair { base, tag, sibling });
        new
    }
}

/// Builds the product breadth first. `pairs.all` also serves as the queue of vertices to expand.
struct Builder<'a, T: Monitor> {
    graph: &'a Graph,
    root_count: usize,
    memo: Memo<'a, T>,
    pairs: Pairs,
    edges: Vec<Edge>,
    /// The renaming of each edge. This stays empty if the graph does not rename.
    renamings: Vec<RenamingId>,
}

impl<'a, T: Monitor> Builder<'a, T> {
    fn new(graph: &'a Graph, monitor: &'a T, starts: &[Vertex]) -> Self {
        let mut memo = Memo::new(graph, monitor);
        let mut pairs = Pairs {
            all: Vec::new(),
            list_heads: vec![NO_VERTEX; graph.vertex_count()],
            overflow: FxHashMap::default(),
        };
        for &root in starts {
            pairs.number(root, memo.number(monitor.initial(root)), |_| false);
        }
        Builder { graph, root_count: starts.len(), memo, pairs, edges: Vec::new(), renamings: Vec::new() }
    }

    fn build(mut self, coverage: Coverage, allowance: Allowance, reserve_per_vertex: u64) -> Result<Graph, Limit> {
        let bytes_per_vertex = size_of::<Pair>() as u64 + self.graph.bytes_per_vertex() + reserve_per_vertex;
        let bytes_of_list_heads = (self.graph.vertex_count() * size_of::<Vertex>()) as u64;
        allowance.afford(bytes_of_list_heads)?;
        let (mut expanded, mut learned) = (0, 0);
        while let Some(&pair) = self.pairs.all.get(expanded) {
            let any_flagged = self.expand(pair);
            expanded += 1;
            let vertices = self.pairs.all.len();
            let bytes_of_tables = (32 * self.pairs.overflow.len() + self.memo.bytes()) as u64;
            allowance.afford(vertices as u64 * bytes_per_vertex + bytes_of_tables + bytes_of_list_heads)?;
            if vertices >= MAX_VERTICES {
                return Err(Limit::Memory);
            }
            // One new monitor state can take as long as thousands of vertices, so it counts towards a check too.
            if self.memo.state_count() > learned + 64 {
                learned = self.memo.state_count();
                allowance.check_alarm()?;
            }
            allowance.check_alarm_now_and_then(expanded)?;
            if any_flagged && coverage == Coverage::UpToFirstFlag {
                break;
            }
        }
        Ok(self.graph.with_edges(self.edges, self.renamings, self.root_count))
    }

    /// Adds the edges that leave `pair`, and returns whether any of them is flagged.
    #[inline]
    fn expand(&mut self, pair: Pair) -> bool {
        let (graph, mut any_flagged) = (self.graph, false);
        let (ids, is_final) = (graph.renamings_from(pair.base), self.memo.is_final(pair.tag));
        if !ids.is_empty() {
            self.renamings.extend_from_slice(ids);
        }
        for (position, &edge) in graph.edges_from(pair.base).iter().enumerate() {
            let Some(target) = edge.target().filter(|_| !is_final) else {
                self.edges.push(Edge::new(None, edge.label(), false));
                continue;
            };
            let (tag, flagged) = self.memo.next(pair.tag, edge);
            let flagged = flagged && (!T::NARROWS_FLAGS || edge.is_flagged());
            let tag = graph.renamings.as_ref().map_or(tag, |renamings| self.memo.rename(tag, renamings, ids[position]));
            let tag = self.memo.arrive_at(target, tag);
            let vertex = self.pairs.number(target, tag, |existing| self.memo.stands_for(existing, tag));
            self.edges.push(Edge::new(Some(vertex), edge.label(), flagged));
            any_flagged |= flagged;
        }
        any_flagged
    }
}
