//! The most RMRs that one process can pay in one passage.
//!
//! The graph of states has no caches in it, since they decide no move. A process's cost depends only on
//! [its own cache](super::own_cache), so the graph is [paired](crate::verify::graph::product) with that one cache, which marks each
//! edge that is an RMR. The answer is then the [heaviest path](crate::verify::graph::heaviest_path) through a passage.
//! [`foresight`](super::shortcuts) can often do with less, and store buffers need [more](super::buffered_writes).

use super::buffered_writes::heaviest_with_flushes;
use super::own_cache::OwnCache;
use crate::history::Shows;
use crate::verify::answer::Answer;
use crate::verify::graph::Graph;
use crate::verify::graph::components;
use crate::verify::graph::heaviest_path::{Heaviest, heaviest};
use crate::verify::graph::monitor::Monitor;
use crate::verify::graph::passage_part::PassagePart;
use crate::verify::graph::product::product;
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::Mode;

/// Of its passages in `mode`, or in any. Its cache is empty at each root of the graph.
pub fn of_participant(
    graph: &Graph,
    participant: usize,
    mode: Option<Mode>,
    cache: &OwnCache,
    allowance: Allowance,
) -> Result<Answer, Limit> {
    let passage = PassagePart::Passage(mode);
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

/// With the product that it is a lasso of.
pub fn heaviest_passage(
    graph: &Graph,
    participant: usize,
    passage: PassagePart,
    cache: &impl Monitor,
    allowance: Allowance,
) -> Result<(Graph, Heaviest), Limit> {
    let paired = product(graph, cache, allowance, components::BYTES_PER_VERTEX)?;
    let heaviest = heaviest(&paired, participant, passage, |edge| edge.is_flagged(), allowance)?;
    Ok((paired, heaviest))
}

pub fn shown_by(graph: &Graph, participant: usize, heaviest: &Heaviest) -> Result<Answer, Limit> {
    match *heaviest {
        Heaviest::Bounded(count, ref lasso) => {
            let evidence = graph.evidence_about(participant, lasso, |process| Shows::Rmrs { process, count })?;
            Ok(Answer::Exactly(count, evidence))
        }
        Heaviest::Unbounded(ref lasso) => {
            graph.evidence_about(participant, lasso, |process| Shows::UnboundedRmrs { process }).map(Answer::Unbounded)
        }
    }
}

/// The most fences that `participant` passes in one passage.
pub fn most_fences(graph: &Graph, participant: usize, allowance: Allowance) -> Result<Answer, Limit> {
    let fences = graph.labels_where(|label| label.process == graph.processes[participant] && label.passes_fence);
    match heaviest(graph, participant, PassagePart::Passage(None), |edge| fences.has(edge), allowance)? {
        Heaviest::Bounded(count, lasso) => {
            let evidence = graph.evidence_about(participant, &lasso, |process| Shows::Fences { process, count })?;
            Ok(Answer::Exactly(count, evidence))
        }
        Heaviest::Unbounded(lasso) => graph
            .evidence_about(participant, &lasso, |process| Shows::UnboundedFences { process })
            .map(Answer::Unbounded),
    }
}
