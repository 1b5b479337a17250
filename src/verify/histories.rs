//! The properties that depend on the way to a state, and not on the state alone: the order of
//! doorways, and linearizability. Each is a [`Tracker`] that flags the transition that violates it.

use super::graph::{Graph, Node};
use super::label::Label;
use super::product::first_flagged;
use super::tracker::Tracker;
use super::verdict::Limit;
use super::watcher::Allowance;
use crate::history::{Evidence, Shows};
use crate::program::{Renaming, Symmetry};
use crate::spec::LinearizabilityMonitor;
use crate::vocabulary::{ProcessId, Section};
use std::collections::BTreeSet;

/// Flags an entry into the CS that overtakes `waiter`.
struct Overtaking {
    waiter: ProcessId,
}

impl Tracker for Overtaking {
    /// While the waiter is past its doorway, those who have left the NCS since.
    type State = Option<BTreeSet<ProcessId>>;
    const STATE_BYTES: usize = 200;

    fn initial(&self, _root: Node) -> Self::State {
        None
    }

    fn renamed(&self, latecomers: &Self::State, symmetry: &Symmetry, renaming: &Renaming) -> Self::State {
        Some(latecomers.as_ref()?.iter().map(|&p| symmetry.renamed_process(p, renaming)).collect())
    }

    fn track(&self, latecomers: &mut Self::State, label: &Label) -> bool {
        if label.action.is_flush() {
            return false;
        }
        if label.process == self.waiter {
            if label.to == Section::Waiting {
                latecomers.get_or_insert_default();
            } else {
                *latecomers = None;
            }
            return false;
        }
        let Some(latecomers) = latecomers else { return false };
        if label.from == Section::Ncs {
            latecomers.insert(label.process);
        }
        label.to == Section::Cs && latecomers.contains(&label.process)
    }
}

/// No edge may rename `participant`.
pub fn overtaking(graph: &Graph, participant: usize, allowance: Allowance) -> Result<Option<Evidence>, Limit> {
    let history = first_flagged(graph, &Overtaking { waiter: graph.processes[participant] }, allowance)?;
    Ok(history.map(|history| Evidence { shows: Shows::Overtaking, history }))
}

/// Flags the transition after which no linearization is left.
struct Linearizing {
    n: u32,
}

impl Tracker for Linearizing {
    type State = LinearizabilityMonitor;
    const STATE_BYTES: usize = 8000;

    fn initial(&self, _root: Node) -> Self::State {
        LinearizabilityMonitor::new(self.n)
    }

    fn renamed(&self, monitor: &Self::State, symmetry: &Symmetry, renaming: &Renaming) -> Self::State {
        monitor.renamed(|p| symmetry.renamed_process(p, renaming))
    }

    fn track(&self, monitor: &mut Self::State, label: &Label) -> bool {
        monitor.observe(label.process, label.step.and_then(|step| step.within), &label.returns);
        !monitor.holds()
    }
}

pub fn not_linearizable(graph: &Graph, n: u32, allowance: Allowance) -> Result<Option<Evidence>, Limit> {
    Ok(first_flagged(graph, &Linearizing { n }, allowance)?
        .map(|history| Evidence { shows: Shows::NotLinearizable, history }))
}
