//! Computes the most RMRs, or fences, that one process can have in one passage.
//!
//! The state graph holds no caches, since they decide no move. A process's cost depends only on [its own
//! cache](OwnCache), so the graph is paired with that one cache, which flags each edge that is an RMR. The answer is
//! then the heaviest path through a passage. The [shortcuts](super::worst_case_shortcuts) can often avoid that product,
//! and store buffers need [a second one](super::buffered_writes).

use super::buffered_writes::heaviest_with_flushes;
use super::caches::OwnCache;
use crate::history::Shows;
use crate::verify::answer::Answer;
use crate::verify::graph::{
    BYTES_PER_VERTEX, Graph, Heaviest, Label, Monitor, PassagePart, heaviest_by_flag, heaviest_by_label, product,
};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Mode, ProcessId};

/// Returns the worst case of the passages of `participant`, in `mode` if one is given. The cache starts empty.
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
        let heaviest = heaviest_with_flushes(&priced, participant, passage, allowance.less(priced.bytes()))?;
        return rmrs_with_evidence(&priced, participant, heaviest);
    }
    if cache.has_fixed_prices(graph) {
        // Prices do not depend on the history, as in DSM, so no product is needed.
        let is_remote = |label: &Label| cache.track(&mut cache.initial(0), label);
        let heaviest = heaviest_by_label(graph, participant, passage, &is_remote, allowance)?;
        return rmrs_with_evidence(graph, participant, heaviest);
    }
    let priced = product(graph, cache, allowance, BYTES_PER_VERTEX)?;
    rmrs_with_evidence(&priced, participant, heaviest_by_flag(&priced, participant, passage, allowance)?)
}

/// Converts a heaviest path of RMRs through `graph` to a worst case with its history.
pub fn rmrs_with_evidence(graph: &Graph, participant: usize, heaviest: Heaviest) -> Result<Answer, Limit> {
    with_evidence(graph, participant, heaviest, |process, most| match most {
        Some(count) => Shows::Rmrs { process, count },
        None => Shows::UnboundedRmrs { process },
    })
}

/// Returns the most fences that `participant` passes in one passage.
pub fn most_fences(graph: &Graph, participant: usize, allowance: Allowance) -> Result<Answer, Limit> {
    let passage = PassagePart::Passage(None);
    let heaviest = heaviest_by_label(graph, participant, passage, &|label| label.passes_fence, allowance)?;
    with_evidence(graph, participant, heaviest, |process, most| match most {
        Some(count) => Shows::Fences { process, count },
        None => Shows::UnboundedFences { process },
    })
}

/// Converts a heaviest path to an answer. `shows` gets the process and the count, or `None` if that is unbounded.
pub fn with_evidence(
    graph: &Graph,
    participant: usize,
    heaviest: Heaviest,
    shows: fn(ProcessId, Option<u64>) -> Shows,
) -> Result<Answer, Limit> {
    let evidence = |lasso, most| graph.evidence_about(participant, &lasso, |process| shows(process, most));
    Ok(match heaviest {
        Heaviest::Bounded(count, lasso) => Answer::Exactly(count, evidence(lasso, Some(count))?),
        Heaviest::Unbounded(lasso) => Answer::Unbounded(evidence(lasso, None)?),
    })
}
