//! Two ways to find a worst case without pairing every state with every cache. A lock that scans N cells has 2^N
//! caches.
//!
//! Each shortcut finds a history, which is then priced with the real cache. If the history does not cost what was
//! expected, the shortcut returns `None`, and the caller builds the whole product after all. Both shortcuts need a
//! graph that does not rename, and cover the passages of all modes together.

use super::caches::{Copies, OwnCache};
use super::worst_case::rmrs_with_evidence;
use crate::machine::CacheState;
use crate::program::{Renaming, Symmetry};
use crate::verify::answer::Answer;
use crate::verify::graph::{
    BYTES_PER_VERTEX, Components, Edge, Graph, Heaviest, Label, Monitor, PassagePart, Path, Vertex, heaviest_by_flag,
    product,
};
use crate::verify::limits::{Allowance, Limit};
use crate::verify::state::Numbering;
use crate::vocabulary::LineId;
use rustc_hash::FxHashMap;

/// Looks for a loop within a passage in which the cache's owner pays an RMR each time round. A component has such a
/// loop if one of its edges leaves the owner with a copy that is too weak for one of the owner's accesses in the same
/// component. The test takes one pass over the graph, and needs no product.
pub fn paying_loop(
    graph: &Graph,
    participant: usize,
    cache: &OwnCache,
    allowance: Allowance,
) -> Result<Option<Answer>, Limit> {
    let mut nearest: Option<Payment> = None;
    let components = PassagePart::Passage(None).components(graph, participant, allowance, |components, members| {
        let found = payment_within(graph, participant, cache, components, members);
        nearest = nearest.take().into_iter().chain(found).min_by_key(|payment| payment.vertex);
    })?;
    let Some(Payment { vertex, access, line, copy }) = nearest else { return Ok(None) };

    let is_internal = |vertex, edge| components.is_internal(vertex, edge);
    let takes_copy = |edge| copy_after(cache, graph.label(edge)).is_some_and(|(of, left)| of == line && left <= copy);
    let mut cycle = Path::of_edge(vertex, access);
    if !takes_copy(access) && !pays_with(cache, graph.label(access), CacheState::Exclusive) {
        graph.extend(&mut cycle, &is_internal, &takes_copy);
    }
    let lasso = components.close_cycle(cycle);

    // The cache is the same in every round after the first, so a loop that pays in its second round pays for ever.
    let mut copies = cache.initial(0);
    let mut payments_in =
        |path: &Path| path.edges.iter().filter(|&&edge| cache.track(&mut copies, graph.label(edge))).count();
    let [_, _, in_second_round] = [&lasso.stem, &lasso.cycle, &lasso.cycle].map(&mut payments_in);
    (in_second_round > 0).then(|| rmrs_with_evidence(graph, participant, Heaviest::Unbounded(lasso))).transpose()
}

/// An access by the cache's owner, from `vertex` to `line`, that is an RMR if the owner's copy of the line is `copy`.
struct Payment {
    vertex: Vertex,
    access: Edge,
    line: LineId,
    copy: CacheState,
}

fn payment_within(
    graph: &Graph,
    participant: usize,
    cache: &OwnCache,
    components: &Components,
    members: &[Vertex],
) -> Option<Payment> {
    let own =
        members.iter().flat_map(|&vertex| graph.edges_of(vertex, participant).iter().map(move |&edge| (vertex, edge)));
    let own = own.filter(|&(vertex, edge)| components.is_internal(vertex, edge));
    let mut own =
        own.filter_map(|(vertex, edge)| Some((vertex, edge, cache.line_of(graph.label(edge).step?.cell)))).peekable();
    own.peek()?;

    let mut weakest = FxHashMap::<LineId, CacheState>::default();
    for &vertex in members {
        let internal = graph.edges_from(vertex).iter().filter(|&&edge| components.is_internal(vertex, edge));
        for (line, copy) in internal.filter_map(|&edge| copy_after(cache, graph.label(edge))) {
            weakest.entry(line).and_modify(|least| *least = copy.min(*least)).or_insert(copy);
        }
    }
    let payments = own.map(|(vertex, access, line)| Payment { vertex, access, line, copy: weakest[&line] });
    payments.filter(|it| pays_with(cache, graph.label(it.access), it.copy)).min_by_key(|payment| payment.vertex)
}

/// Returns the line that a transition accesses, and the strongest copy of it that the owner can hold afterwards.
fn copy_after(cache: &OwnCache, label: &Label) -> Option<(LineId, CacheState)> {
    let (step, mut copy) = (label.step?, CacheState::Exclusive);
    cache.follow(label.process, step, &mut copy);
    Some((cache.line_of(step.cell), copy))
}

fn pays_with(cache: &OwnCache, label: &Label, mut copy: CacheState) -> bool {
    label.step.is_some_and(|step| cache.follow(label.process, step, &mut copy))
}

/// A set of cells, with one bit for each cell that the cache tracks.
type Cells = u128;

/// Returns the worst case, if a passage that starts with an empty cache costs no more than some real passage does.
///
/// The cache is followed only within a passage, and only for the cells that the passage may access again. That gives an
/// upper bound, since an emptier cache never pays less. The bound is exact if its history really costs that much.
pub fn from_empty_cache(
    graph: &Graph,
    participant: usize,
    cache: &OwnCache,
    allowance: Allowance,
) -> Result<Option<Answer>, Limit> {
    if cache.tracked_count() > Cells::BITS as usize {
        return Ok(None);
    }
    let live_cache = LiveCache::new(graph, participant, cache, allowance)?;
    let allowance = allowance.less(size_of_val(&live_cache.live_sets[..]) as u64);
    let paired = product(graph, &live_cache, allowance, BYTES_PER_VERTEX)?;
    let heaviest = heaviest_by_flag(&paired, participant, PassagePart::Passage(None), allowance)?;
    let is_real = match &heaviest {
        Heaviest::Bounded(count, lasso) => paid_in_last_passage(&paired, cache, &lasso.stem) == *count,
        // A loop returns to every cell that it accesses, so none of those cells was forgotten, and the cost is real.
        Heaviest::Unbounded(_) => true,
    };
    is_real.then(|| rmrs_with_evidence(&paired, participant, heaviest)).transpose()
}

fn paid_in_last_passage(graph: &Graph, cache: &OwnCache, path: &Path) -> u64 {
    let mut copies = cache.initial(0);
    path.edges.iter().map(|&edge| graph.label(edge)).fold(0, |paid, label| {
        let begins_passage = label.process == cache.owner && label.begins_passage;
        u64::from(cache.track(&mut copies, label)) + if begins_passage { 0 } else { paid }
    })
}

/// A cache that forgets each cell as soon as the owner can no longer access that cell in its current passage.
struct LiveCache<'a> {
    cache: &'a OwnCache<'a>,
    /// Each vertex's index into `sets`, which gives the cells that the owner may still access in its current passage.
    live_sets: Vec<u32>,
    sets: Numbering<Cells>,
}

impl<'a> LiveCache<'a> {
    fn new(graph: &Graph, participant: usize, cache: &'a OwnCache, allowance: Allowance) -> Result<Self, Limit> {
        let cell_of = |label: &Label| cache.position_of(label.step.filter(|_| label.process == cache.owner)?.cell);
        let accessed: Vec<Cells> =
            graph.labels.iter().map(|label| cell_of(label).map_or(0, |cell| 1 << cell)).collect();
        let (mut live_sets, mut sets) = (vec![0; graph.vertex_count()], Numbering::<Cells>::from_iter([0]));
        PassagePart::Passage(None).components(graph, participant, allowance, |components, members| {
            let mut cells = 0;
            for &edge in members.iter().flat_map(|&vertex| graph.edges_from(vertex)) {
                let later = components.follow(edge).map_or(0, |target| sets[live_sets[target as usize] as usize]);
                cells |= accessed[edge.label().index()] | later;
            }
            let live_set = sets.insert_full(cells).0 as u32;
            members.iter().for_each(|&vertex| live_sets[vertex as usize] = live_set);
        })?;
        Ok(LiveCache { cache, live_sets, sets })
    }
}

impl Monitor for LiveCache<'_> {
    type State = Copies;
    const STATE_BYTES: usize = OwnCache::STATE_BYTES;
    const MENTIONS_CELLS: bool = true;

    fn initial(&self, root: Vertex) -> Copies {
        self.cache.initial(root)
    }

    fn renamed(&self, copies: &Copies, symmetry: &Symmetry, renaming: &Renaming) -> Copies {
        self.cache.renamed(copies, symmetry, renaming)
    }

    fn live_set(&self, vertex: Vertex) -> Option<u32> {
        Some(self.live_sets[vertex as usize])
    }

    fn forget(&self, copies: &mut Copies, live_set: u32) {
        let cells = self.sets[live_set as usize];
        for (_, copy) in copies.of_tracked.iter_mut().enumerate().filter(|(cell, _)| cells >> cell & 1 == 0) {
            *copy = CacheState::Absent;
        }
    }

    fn track(&self, copies: &mut Copies, label: &Label) -> bool {
        self.cache.track(copies, label)
    }
}
