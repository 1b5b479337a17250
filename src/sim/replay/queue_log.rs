//! Follows the stall queues during a replay, in order to say who waits behind whom.

use super::traced_move::{TracedIssue, TracedMove};
use crate::machine::QueueId;
use crate::sim::Simulation;
use crate::vocabulary::{Action, Move, ProcessId};
use std::collections::{BTreeMap, VecDeque};

/// The most processes that a trace names as being ahead of one access.
const MOST_NAMED: usize = 4;

/// The accesses in each queue, oldest first, each as its process and the position of its issue in the history.
#[derive(Default)]
pub struct QueueLog(BTreeMap<QueueId, VecDeque<(ProcessId, usize)>>);

impl QueueLog {
    /// Records that `p` is about to issue its access, as the move at `position`. The caller fills in the stalls.
    pub fn issue(&mut self, simulation: &Simulation, p: ProcessId, position: usize) -> Option<TracedIssue> {
        let (queue, pending) = (simulation.queue_to_join(p)?, simulation.world().pending(p));
        let waiting = self.0.entry(queue).or_default();
        let (ahead, first_ahead) = (waiting.len(), waiting.iter().take(MOST_NAMED).map(|it| it.0).collect());
        waiting.push_back((p, position));
        Some(TracedIssue {
            cell: pending.cell,
            kind: pending.kind,
            queue,
            ahead,
            first_ahead,
            stalls: 0,
            served_at: None,
        })
    }

    /// Records that the access of `p` is served by the move that comes after `moves`.
    pub fn serve(&mut self, p: ProcessId, moves: &mut [TracedMove]) {
        let waiting = self.0.values_mut().find(|waiting| waiting.front().is_some_and(|first| first.0 == p));
        let (_, issued_at) = waiting.and_then(VecDeque::pop_front).expect("only the first of a queue is served");
        let served_at = Some(moves.len());
        moves[issued_at].issue.iter_mut().for_each(|issue| issue.served_at = served_at);
        self.0.retain(|_, waiting| !waiting.is_empty());
    }
}

/// Says why the stall queues rule a move out. Returns `None` if they do not.
pub fn why_queues_forbid(simulation: &Simulation, made @ Move { process, action }: Move) -> Option<String> {
    if action != Action::Issue && !simulation.world().offers(made) {
        return None;
    }
    Some(match (simulation.due_for_service(), action, simulation.is_queued(process)) {
        (Some(due), ..) => format!("comes before the snooped read of {due}, which is served with the one before it"),
        (None, Action::Issue, true) => "issues an access that is already in its queue".to_owned(),
        (None, Action::Issue, false) => match simulation.world().program.setup.check_stalls_are_modelled() {
            Ok(()) => "is an issue, and the process has no remote access to make".to_owned(),
            Err(error) => format!("is an issue, and {}", error.message()),
        },
        (None, _, true) => "is the service of an access that is not first in its queue".to_owned(),
        (None, _, false) => "takes a remote step without an issue, though its queue is not empty".to_owned(),
    })
}
