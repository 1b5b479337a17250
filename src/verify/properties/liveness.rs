//! Deadlock and lockout, as [fair](super::fairness) cycles.

use super::fairness::{Fairness, fair_lasso};
use crate::history::{Evidence, Shows};
use crate::verify::graph::components::Components;
use crate::verify::graph::paths::Lasso;
use crate::verify::graph::{Graph, LabelSet, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::Mode;

pub fn deadlock(graph: &Graph, allowance: Allowance) -> Result<Option<Evidence>, Limit> {
    let no_progress = graph.labels_where(|label| !label.changes_section());
    let lasso = fair_cycle(graph, no_progress, |_| true, allowance)?;
    lasso.map(|lasso| Ok(Evidence { shows: Shows::Deadlock, history: graph.history(&lasso)? })).transpose()
}

/// In a passage in `mode`, or in any. No edge may rename `participant`.
pub fn lockout(
    graph: &Graph,
    participant: usize,
    mode: Option<Mode>,
    allowance: Allowance,
) -> Result<Option<Evidence>, Limit> {
    let process = graph.processes[participant];
    let kept_in_place = graph.labels_where(|label| label.process != process || !label.changes_section());
    let may_be_kept = |vertex| {
        graph.section(vertex, participant).takes_steps()
            && mode.is_none_or(|mode| graph.intent(vertex, participant).mode == mode)
    };
    let lasso = fair_cycle(graph, kept_in_place, may_be_kept, allowance)?;
    lasso.map(|lasso| graph.evidence_about(participant, &lasso, |process| Shows::Lockout { process })).transpose()
}

/// The fair cycle of `included` edges that is nearest the initial state, among those that such edges
/// lead to from a vertex that `is_root`.
fn fair_cycle(
    graph: &Graph,
    included: LabelSet,
    is_root: impl Fn(Vertex) -> bool,
    allowance: Allowance,
) -> Result<Option<Lasso>, Limit> {
    let mut fairness = Fairness::new(graph);
    let allowance = allowance.less(fairness.most_bytes());
    let mut nearest: Option<Vertex> = None;
    let components = Components::find(graph, included, is_root, allowance, |components, members| {
        if fairness.allows_a_cycle(components, members) {
            nearest = members.iter().copied().chain(nearest).min();
        }
    })?;
    Ok(nearest.map(|start| fair_lasso(graph, &components, start)))
}
