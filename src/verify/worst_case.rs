//! The most RMRs that one process can pay in one passage.
//!
//! The graph of states has no caches in it, since they decide no move. A process's cost depends only on
//! [its own cache](super::own_cache), so the graph is [paired](super::product) with that one cache, which marks each
//! edge that is an RMR. The answer is then the [heaviest path](super::heaviest) through a passage.
//! [`foresight`](super::foresight) can often do with less, and store buffers need [more](super::debts).

use super::components;
use super::debts::heaviest_with_flushes;
use super::graph::Graph;
use super::heaviest::{Heaviest, heaviest};
use super::own_cache::OwnCache;
use super::product::product;
use super::stretch::Stretch;
use super::tracker::Tracker;
use super::verdict::{Limit, WorstCase};
use super::watcher::Allowance;
use crate::history::Shows;
use crate::vocabulary::Mode;

/// Of its passages in `mode`, or in any. Its cache is empty at each root of the graph.
pub fn of_participant(
    graph: &Graph,
    participant: usize,
    mode: Option<Mode>,
    cache: &OwnCache,
    allowance: Allowance,
) -> Result<WorstCase, Limit> {
    let passage = Stretch::Passage(mode);
    if graph.has_buffers {
        let priced = product(graph, cache, allowance, 0)?;
        return shown_by(
            &priced,
            participant,
            &heaviest_with_flushes(&priced, participant, passage, allowance.less(priced.bytes()))?,
        );
    }
    if cache.has_fixed_prices(graph) {
        // As in DSM. The graph itself will do.
        let remote = graph.labels_where(|label| cache.track(&mut cache.initial(0), label));
        let heaviest = heaviest(graph, participant, passage, |edge| remote.has(edge), allowance)?;
        return shown_by(graph, participant, &heaviest);
    }
    let (paired, heaviest) = heaviest_passage(graph, participant, passage, cache, allowance)?;
    shown_by(&paired, participant, &heaviest)
}

/// With the product that it is a route of.
pub fn heaviest_passage(
    graph: &Graph,
    participant: usize,
    passage: Stretch,
    cache: &impl Tracker,
    allowance: Allowance,
) -> Result<(Graph, Heaviest), Limit> {
    let paired = product(graph, cache, allowance, components::BYTES_PER_NODE)?;
    let heaviest = heaviest(&paired, participant, passage, |edge| edge.is_flagged(), allowance)?;
    Ok((paired, heaviest))
}

pub fn shown_by(graph: &Graph, participant: usize, heaviest: &Heaviest) -> Result<WorstCase, Limit> {
    match *heaviest {
        Heaviest::Bounded(count, ref route) => {
            let evidence = graph.evidence_about(participant, route, |process| Shows::Rmrs { process, count })?;
            Ok(WorstCase::Exactly(count, evidence))
        }
        Heaviest::Unbounded(ref route) => graph
            .evidence_about(participant, route, |process| Shows::UnboundedRmrs { process })
            .map(WorstCase::Unbounded),
    }
}

/// The most fences that `participant` passes in one passage.
pub fn most_fences(graph: &Graph, participant: usize, allowance: Allowance) -> Result<WorstCase, Limit> {
    let fences = graph.labels_where(|label| label.process == graph.processes[participant] && label.passes_fence);
    match heaviest(graph, participant, Stretch::Passage(None), |edge| fences.has(edge), allowance)? {
        Heaviest::Bounded(count, route) => {
            let evidence = graph.evidence_about(participant, &route, |process| Shows::Fences { process, count })?;
            Ok(WorstCase::Exactly(count, evidence))
        }
        Heaviest::Unbounded(route) => graph
            .evidence_about(participant, &route, |process| Shows::UnboundedFences { process })
            .map(WorstCase::Unbounded),
    }
}
