//! Two ways to a worst case that do not pair every state with every cache. A lock that scans N cells has 2^N caches.
//!
//! Each finds a history, which is then priced with the real cache. If it does not pay what was expected, the whole product
//! is needed after all. Both are for graphs that do not rename, and for passages in any mode.

use super::own_cache::{Copies, OwnCache};
use super::worst_case::{heaviest_passage, shown_by};
use crate::machine::CacheState;
use crate::program::{Renaming, Symmetry};
use crate::verify::answer::Answer;
use crate::verify::graph::components::Components;
use crate::verify::graph::heaviest_path::Heaviest;
use crate::verify::graph::label::Label;
use crate::verify::graph::monitor::Monitor;
use crate::verify::graph::passage_part::PassagePart;
use crate::verify::graph::paths::Path;
use crate::verify::graph::{Edge, Graph, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::verify::state::Numbering;
use crate::vocabulary::LineId;
use rustc_hash::FxHashMap;

/// A loop within a passage that pays in every round. A component has one if some edge of it leaves the owner with a copy
/// that is not enough for one of its own accesses there. That takes one pass over the graph, and no cache.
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
    let mut cycle = Path::starting_at(vertex);
    cycle.push(access);
    if !takes_copy(access) && !pays_with(cache, graph.label(access), CacheState::Exclusive) {
        graph.extend(&mut cycle, is_internal, takes_copy);
    }
    let lasso = graph.lasso(cycle, is_internal);

    // Only the first round may meet a cache that later rounds do not.
    let mut copies = cache.initial(0);
    let mut payments_in =
        |path: &Path| path.edges.iter().filter(|&&edge| cache.track(&mut copies, graph.label(edge))).count();
    let [_, _, in_second_round] = [&lasso.stem, &lasso.cycle, &lasso.cycle].map(&mut payments_in);
    (in_second_round > 0).then(|| shown_by(graph, participant, &Heaviest::Unbounded(lasso))).transpose()
}

/// An access by the owner, from `vertex` to `line`, that pays if it finds `copy` there.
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

/// The line of a step, with the most that the owner can hold of it afterwards.
fn copy_after(cache: &OwnCache, label: &Label) -> Option<(LineId, CacheState)> {
    let (step, mut copy) = (label.step?, CacheState::Exclusive);
    cache.follow(label.process, step, &mut copy);
    Some((cache.line_of(step.cell), copy))
}

fn pays_with(cache: &OwnCache, label: &Label, mut copy: CacheState) -> bool {
    label.step.is_some_and(|step| cache.follow(label.process, step, &mut copy))
}

/// A bit for each tracked cell.
type Cells = u128;

/// The worst case, if a passage that starts with an empty cache costs no more than some real one.
///
/// The cache is followed only within a passage, and only for the cells that the passage may yet come back to. That gives
/// a bound from above, since an emptier cache never pays less. It is the answer if its history really pays it.
pub fn from_empty_cache(
    graph: &Graph,
    participant: usize,
    cache: &OwnCache,
    allowance: Allowance,
) -> Result<Option<Answer>, Limit> {
    if cache.tracked_count() > Cells::BITS as usize {
        return Ok(None);
    }
    let forgetful = ForgetfulCache::new(graph, participant, cache, allowance)?;
    let allowance = allowance.less(size_of_val(&forgetful.outlooks[..]) as u64);
    let (paired, heaviest) = heaviest_passage(graph, participant, PassagePart::Passage(None), &forgetful, allowance)?;
    let is_real = match &heaviest {
        Heaviest::Bounded(count, lasso) => paid_in_last_passage(&paired, cache, &lasso.stem) == *count,
        // A loop comes back to every cell that it touches, so it has forgotten none of them.
        Heaviest::Unbounded(_) => true,
    };
    is_real.then(|| shown_by(&paired, participant, &heaviest)).transpose()
}

fn paid_in_last_passage(graph: &Graph, cache: &OwnCache, path: &Path) -> u64 {
    let mut copies = cache.initial(0);
    path.edges.iter().map(|&edge| graph.label(edge)).fold(0, |paid, label| {
        let begins_passage = label.process == cache.owner && label.begins_passage;
        u64::from(cache.track(&mut copies, label)) + if begins_passage { 0 } else { paid }
    })
}

struct ForgetfulCache<'a> {
    cache: &'a OwnCache<'a>,
    /// By vertex: the position in `sets` of the cells that the owner may still access in its current passage.
    outlooks: Vec<u32>,
    sets: Numbering<Cells>,
}

impl<'a> ForgetfulCache<'a> {
    fn new(graph: &Graph, participant: usize, cache: &'a OwnCache, allowance: Allowance) -> Result<Self, Limit> {
        let cell_of = |label: &Label| cache.position_of(label.step.filter(|_| label.process == cache.owner)?.cell);
        let accessed: Vec<Cells> =
            graph.labels.iter().map(|label| cell_of(label).map_or(0, |cell| 1 << cell)).collect();
        let (mut outlooks, mut sets) = (vec![0; graph.vertex_count()], Numbering::<Cells>::from_iter([0]));
        PassagePart::Passage(None).components(graph, participant, allowance, |components, members| {
            let mut cells = 0;
            for &edge in members.iter().flat_map(|&vertex| graph.edges_from(vertex)) {
                let later = components.follow(edge).map_or(0, |target| sets[outlooks[target as usize] as usize]);
                cells |= accessed[edge.label().index()] | later;
            }
            let outlook = sets.insert_full(cells).0 as u32;
            members.iter().for_each(|&vertex| outlooks[vertex as usize] = outlook);
        })?;
        Ok(ForgetfulCache { cache, outlooks, sets })
    }
}

impl Monitor for ForgetfulCache<'_> {
    type State = Copies;
    const STATE_BYTES: usize = OwnCache::STATE_BYTES;
    const MENTIONS_CELLS: bool = true;

    fn initial(&self, root: Vertex) -> Copies {
        self.cache.initial(root)
    }

    fn renamed(&self, copies: &Copies, symmetry: &Symmetry, renaming: &Renaming) -> Copies {
        self.cache.renamed(copies, symmetry, renaming)
    }

    fn outlook(&self, vertex: Vertex) -> Option<u32> {
        Some(self.outlooks[vertex as usize])
    }

    fn forget(&self, copies: &mut Copies, outlook: u32) {
        let cells = self.sets[outlook as usize];
        for (_, copy) in copies.of_tracked.iter_mut().enumerate().filter(|(cell, _)| cells >> cell & 1 == 0) {
            *copy = CacheState::Absent;
        }
    }

    fn track(&self, copies: &mut Copies, label: &Label) -> bool {
        self.cache.track(copies, label)
    }
}
