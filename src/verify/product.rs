//! The graph of states paired with the state of a [`Tracker`].

use super::graph::{Edge, Graph, MAX_NODES, NO_NODE, Node, RenamingId, Renamings};
use super::paths::Route;
use super::tracker::{Memo, Tag, Tracker};
use super::verdict::Limit;
use super::watcher::Allowance;
use crate::history::History;
use rustc_hash::FxHashMap;

/// `reserve_per_node` is memory that the caller will need for each node afterwards.
pub fn product<T: Tracker>(
    graph: &Graph,
    tracker: &T,
    allowance: Allowance,
    reserve_per_node: u64,
) -> Result<Graph, Limit> {
    product_from(graph, tracker, &Vec::from_iter(graph.roots()), allowance, reserve_per_node)
}

/// Its roots are those of `starts`, in order. Unless they are the graph's own roots, no history can be read off it.
pub fn product_from<T: Tracker>(
    graph: &Graph,
    tracker: &T,
    starts: &[Node],
    allowance: Allowance,
    reserve_per_node: u64,
) -> Result<Graph, Limit> {
    build(Builder::new(graph, tracker, starts), Coverage::Whole, allowance, reserve_per_node)
}

/// A shortest history that ends with a flagged transition.
pub fn first_flagged<T: Tracker>(graph: &Graph, tracker: &T, allowance: Allowance) -> Result<Option<History>, Limit> {
    let builder = Builder::new(graph, tracker, &Vec::from_iter(graph.roots()));
    let paired = build(builder, Coverage::UpToFirstFlag, allowance, size_of::<Node>() as u64)?;
    // Building stopped at the first node with a flagged edge, if there is one.
    let Some(last) = paired.nodes().next_back() else { return Ok(None) };
    let Some(&flagged) = paired.edges_from(last).iter().find(|edge| edge.is_flagged()) else { return Ok(None) };
    let mut path = paired.path_from_start(last);
    path.push(flagged);
    paired.history(&Route::finite(path)).map(Some)
}

#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    Whole,
    UpToFirstFlag,
}

/// A node of the product: a node of the graph, which is its base, and a tag.
#[derive(Clone, Copy)]
struct Pair {
    base: Node,
    tag: Tag,
    /// The next in the list of pairs with this base.
    sibling: Node,
}

/// Numbers the pairs. Most bases have a tag or two, so each has a short list, and a hash table takes
/// only what would make a list long.
struct Pairs {
    all: Vec<Pair>,
    list_heads: Vec<Node>,
    overflow: FxHashMap<(Node, Tag), Node>,
}

impl Pairs {
    /// The node of a pair with this base whose tag `stands_for_tag`, which is added if there is none.
    #[inline]
    fn number(&mut self, base: Node, tag: Tag, stands_for_tag: impl Fn(Tag) -> bool) -> Node {
        const LONGEST_LIST: usize = 12;
        let (mut node, mut length) = (self.list_heads[base as usize], 0);
        while node != NO_NODE {
            let pair = self.all[node as usize];
            if stands_for_tag(pair.tag) {
                return node;
            }
            node = pair.sibling;
            length += 1;
        }

        let new = self.all.len() as Node;
        let mut sibling = NO_NODE;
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

/// Makes the product breadth first: `pairs.all` is also the queue of nodes to expand.
struct Builder<'a, T: Tracker> {
    graph: &'a Graph,
    root_count: usize,
    memo: Memo<'a, T>,
    pairs: Pairs,
    edges: Vec<Edge>,
    /// One for each edge, if the graph has any.
    renamings: Vec<RenamingId>,
}

fn build<T: Tracker>(
    mut builder: Builder<T>,
    coverage: Coverage,
    allowance: Allowance,
    reserve_per_node: u64,
) -> Result<Graph, Limit> {
    let graph = builder.graph;
    let bytes_per_node = size_of::<Pair>() as u64 + graph.bytes_per_node() + reserve_per_node;
    let bytes_of_list_heads = (graph.node_count() * size_of::<Node>()) as u64;
    allowance.afford(bytes_of_list_heads)?;
    let (mut expanded, mut learned) = (0, 0);
    while let Some(&pair) = builder.pairs.all.get(expanded) {
        let any_flagged = builder.expand(pair);
        expanded += 1;
        let nodes = builder.pairs.all.len();
        allowance.afford(nodes as u64 * bytes_per_node + builder.bytes_of_tables() + bytes_of_list_heads)?;
        if nodes >= MAX_NODES {
            return Err(Limit::Memory);
        }
        // A new state of a tracker can take as long as thousands of nodes.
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

impl<'a, T: Tracker> Builder<'a, T> {
    fn new(graph: &'a Graph, tracker: &'a T, starts: &[Node]) -> Self {
        let mut memo = Memo::new(graph, tracker);
        let mut pairs =
            Pairs { all: Vec::new(), list_heads: vec![NO_NODE; graph.node_count()], overflow: FxHashMap::default() };
        for &root in starts {
            pairs.number(root, memo.number(tracker.initial(root)), |_| false);
        }
        Builder { graph, root_count: starts.len(), memo, pairs, edges: Vec::new(), renamings: Vec::new() }
    }

    /// Adds the edges of the next node. Says whether any is flagged.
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
            let node = self.pairs.number(target, tag, |existing| self.memo.stands_for(existing, tag));
            self.edges.push(Edge::new(Some(node), edge.label(), flagged));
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
