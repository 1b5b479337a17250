//! The graph of states paired with the state of a [`Monitor`].

use super::monitor::{Memo, Monitor, Tag};
use super::paths::Lasso;
use super::{Edge, Graph, MAX_VERTICES, NO_VERTEX, RenamingId, Renamings, Vertex};
use crate::history::History;
use crate::verify::limits::{Allowance, Limit};
use rustc_hash::FxHashMap;

/// `reserve_per_vertex` is memory that the caller will need for each vertex afterwards.
pub fn product<T: Monitor>(
    graph: &Graph,
    monitor: &T,
    allowance: Allowance,
    reserve_per_vertex: u64,
) -> Result<Graph, Limit> {
    product_from(graph, monitor, &Vec::from_iter(graph.roots()), allowance, reserve_per_vertex)
}

/// Its roots are those of `starts`, in order. Unless they are the graph's own roots, no history can be read off it.
pub fn product_from<T: Monitor>(
    graph: &Graph,
    monitor: &T,
    starts: &[Vertex],
    allowance: Allowance,
    reserve_per_vertex: u64,
) -> Result<Graph, Limit> {
    build(Builder::new(graph, monitor, starts), Coverage::Whole, allowance, reserve_per_vertex)
}

/// A shortest history that ends with a flagged transition.
pub fn first_flagged<T: Monitor>(graph: &Graph, monitor: &T, allowance: Allowance) -> Result<Option<History>, Limit> {
    let builder = Builder::new(graph, monitor, &Vec::from_iter(graph.roots()));
    let paired = build(builder, Coverage::UpToFirstFlag, allowance, size_of::<Vertex>() as u64)?;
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

/// A vertex of the product: a vertex of the graph, which is its base, and a tag.
#[derive(Clone, Copy)]
struct Pair {
    base: Vertex,
    tag: Tag,
    /// The next in the list of pairs with this base.
    sibling: Vertex,
}

/// Numbers the pairs. Most bases have a tag or two, so each has a short list, and a hash table takes
/// only what would make a list long.
struct Pairs {
    all: Vec<Pair>,
    list_heads: Vec<Vertex>,
    overflow: FxHashMap<(Vertex, Tag), Vertex>,
}

impl Pairs {
    /// The vertex of a pair with this base whose tag `stands_for_tag`, which is added if there is none.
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

/// Makes the product breadth first: `pairs.all` is also the queue of vertices to expand.
struct Builder<'a, T: Monitor> {
    graph: &'a Graph,
    root_count: usize,
    memo: Memo<'a, T>,
    pairs: Pairs,
    edges: Vec<Edge>,
    /// One for each edge, if the graph has any.
    renamings: Vec<RenamingId>,
}

fn build<T: Monitor>(
    mut builder: Builder<T>,
    coverage: Coverage,
    allowance: Allowance,
    reserve_per_vertex: u64,
) -> Result<Graph, Limit> {
    let graph = builder.graph;
    let bytes_per_vertex = size_of::<Pair>() as u64 + graph.bytes_per_vertex() + reserve_per_vertex;
    let bytes_of_list_heads = (graph.vertex_count() * size_of::<Vertex>()) as u64;
    allowance.afford(bytes_of_list_heads)?;
    let (mut expanded, mut learned) = (0, 0);
    while let Some(&pair) = builder.pairs.all.get(expanded) {
        let any_flagged = builder.expand(pair);
        expanded += 1;
        let vertices = builder.pairs.all.len();
        allowance.afford(vertices as u64 * bytes_per_vertex + builder.bytes_of_tables() + bytes_of_list_heads)?;
        if vertices >= MAX_VERTICES {
            return Err(Limit::Memory);
        }
        // A new state of a monitor can take as long as thousands of vertices.
        if builder.memo.state_count() > learned + 64 {
            learned = builder.memo.state_count();
            allowance.check_alarm()?;
        }
        allowance.check_alarm_now_and_then(expanded)?;
        if any_flagged && coverage == Coverage::UpToFirstFlag {
            break;
        }
    }
    Ok(builder.finish())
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

    /// Adds the edges of the next vertex. Says whether any is flagged.
    #[inline]
    fn expand(&mut self, pair: Pair) -> bool {
        let (graph, mut any_flagged) = (self.graph, false);
        for (position, &edge) in graph.edges_from(pair.base).iter().enumerate() {
            let renaming =
                graph.renamings.as_ref().map(|renamings| (renamings, graph.renaming_at(pair.base, position)));
            self.renamings.extend(renaming.map(|(_, id)| id));
            let Some(target) = edge.target().filter(|_| !self.memo.is_final(pair.tag)) else {
                self.edges.push(Edge::new(None, edge.label(), false));
                continue;
            };
            let (tag, flagged) = self.memo.next(pair.tag, edge);
            let flagged = flagged && (!T::NARROWS_FLAGS || edge.is_flagged());
            let tag = renaming.map_or(tag, |(renamings, id)| self.memo.rename(tag, renamings, id));
            let tag = self.memo.arrive_at(target, tag);
            let vertex = self.pairs.number(target, tag, |existing| self.memo.stands_for(existing, tag));
            self.edges.push(Edge::new(Some(vertex), edge.label(), flagged));
            any_flagged |= flagged;
        }
        any_flagged
    }

    fn bytes_of_tables(&self) -> u64 {
        (32 * self.pairs.overflow.len() + self.memo.bytes()) as u64
    }

    fn finish(self) -> Graph {
        let Graph { processes, actions_each, labels, renamings, .. } = self.graph;
        let renamings = renamings.as_ref().map(|Renamings { symmetry, all, of_roots, .. }| Renamings {
            symmetry: symmetry.clone(),
            all: all.clone(),
            of_edges: self.renamings,
            of_roots: of_roots.clone(),
        });
        Graph {
            processes: processes.clone(),
            actions_each: *actions_each,
            labels: labels.clone(),
            edges: self.edges,
            root_count: self.root_count,
            conflicts: self.graph.conflicts,
            has_buffers: self.graph.has_buffers,
            renamings,
        }
    }
}
