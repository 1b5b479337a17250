//! Checks the safety properties that depend on the history and not on one state: first-come-first-served order,
//! re-entry after a crash, and linearizability. Each has a [`Monitor`] that flags the transition that violates it.

use crate::history::{Evidence, Shows};
use crate::program::{Renaming, Symmetry};
use crate::sorting::set_of;
use crate::spec::{Conflicts, LinearizabilityMonitor};
use crate::verify::graph::{Graph, Label, Monitor, Vertex, first_flagged};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Action, Mode, ProcessId, Section};
use std::collections::BTreeSet;

/// Flags an entry into the CS that overtakes `waiter`.
struct Overtaking {
    waiter: ProcessId,
    conflicts: Conflicts,
}

impl Monitor for Overtaking {
    /// While the waiter is past its doorway and has had no signal, the state holds the waiter's mode, and the processes
    /// that have begun a passage since then.
    type State = Option<(Mode, BTreeSet<ProcessId>)>;
    const STATE_BYTES: usize = 200;

    fn initial(&self, _root: Vertex) -> Self::State {
        None
    }

    fn renamed(&self, waiting: &Self::State, symmetry: &Symmetry, renaming: &Renaming) -> Self::State {
        let (mode, latecomers) = waiting.as_ref()?;
        Some((*mode, set_of(latecomers.iter().map(|&p| symmetry.renamed_process(p, renaming)))))
    }

    fn track(&self, waiting: &mut Self::State, label: &Label) -> bool {
        if label.process == self.waiter {
            if label.to == Section::Waiting && !label.intent.is_signalled && label.action != Action::Signal {
                waiting.get_or_insert((label.intent.mode, BTreeSet::new()));
            } else {
                *waiting = None;
            }
            return false;
        }
        let Some((mode, latecomers)) = waiting else { return false };
        if label.begins_passage {
            latecomers.insert(label.process);
        }
        label.enters_cs() && latecomers.contains(&label.process) && self.conflicts.between(*mode, label.intent.mode)
    }
}

/// Looks for a history in which `participant` is overtaken. No edge may rename `participant`.
pub fn overtaking(graph: &Graph, participant: usize, allowance: Allowance) -> Result<Option<Evidence>, Limit> {
    let monitor = Overtaking { waiter: graph.processes[participant], conflicts: graph.conflicts };
    Ok(first_flagged(graph, &monitor, allowance)?.map(|history| Evidence { shows: Shows::Overtaking, history }))
}

/// Flags a conflicting entry into the CS after `owner` has crashed in the CS, and before `owner` has entered it again.
struct Reentry {
    owner: ProcessId,
    conflicts: Conflicts,
}

impl Monitor for Reentry {
    /// The mode in which the owner crashed in the CS, until the owner is back there.
    type State = Option<Mode>;
    const STATE_BYTES: usize = 16;

    fn initial(&self, _root: Vertex) -> Self::State {
        None
    }

    fn renamed(&self, crashed_in: &Self::State, _: &Symmetry, _: &Renaming) -> Self::State {
        *crashed_in
    }

    fn track(&self, crashed_in: &mut Self::State, label: &Label) -> bool {
        if label.process != self.owner {
            return label.enters_cs() && crashed_in.is_some_and(|mode| self.conflicts.between(mode, label.intent.mode));
        }
        if label.action == Action::Crash && label.from == Section::Cs {
            *crashed_in = Some(label.intent.mode);
        } else if label.enters_cs() {
            *crashed_in = None;
        }
        false
    }
}

/// Looks for a history that denies `participant` its re-entry into the CS. No edge may rename `participant`.
pub fn intrusion(graph: &Graph, participant: usize, allowance: Allowance) -> Result<Option<Evidence>, Limit> {
    let reentry = Reentry { owner: graph.processes[participant], conflicts: graph.conflicts };
    Ok(first_flagged(graph, &reentry, allowance)?.map(|history| Evidence { shows: Shows::Intrusion, history }))
}

/// Flags the transition after which the history of the queue's operations has no linearization.
struct Linearizing {
    n: u32,
}

impl Monitor for Linearizing {
    type State = LinearizabilityMonitor;
    const STATE_BYTES: usize = 8000;

    fn initial(&self, _root: Vertex) -> Self::State {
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
