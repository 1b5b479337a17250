//! Lets the caller of a manual simulation issue remote accesses and serve them, and says which moves that allows.
//!
//! A remote step that has not been issued is issued and served at once, which needs an empty queue.

use super::Simulation;
use crate::machine::{General, QueueId};
use crate::sim::schedulers::Scheduler;
use crate::sim::world::Performed;
use crate::vocabulary::{Action, Move, ProcessId};
use rustc_hash::FxHashMap;

/// The accesses that the caller has issued, and that have not been served.
#[derive(Default)]
pub struct IssuedAccesses {
    queues: FxHashMap<ProcessId, QueueId>,
    /// The process whose snooped read is served together with the access that was served last.
    due: Option<ProcessId>,
}

impl Simulation<'_> {
    /// Whether `made` is possible now. No access can be issued with store buffers or crashes.
    pub fn offers(&self, made @ Move { process, action }: Move) -> bool {
        let (world, queues) = (self.world(), &self.system.queues);
        if self.issued.queues.is_empty() && action != Action::Issue {
            return world.offers(made);
        }
        match (action, self.issued.queues.get(&process)) {
            // A signal touches no queue, and a run may deliver one between two reads that are served together.
            (Action::Signal, _) => world.offers(made),
            _ if self.issued.due.is_some_and(|due| made != Move::proceeding(due)) => false,
            (Action::Issue, issued) => {
                world.program.setup.check_stalls_are_modelled().is_ok()
                    && issued.is_none()
                    && self.queue_to_join(process).is_some()
            }
            (Action::Proceed, Some(&queue)) => queues.first(queue) == Some(process),
            (Action::Proceed, None) if self.queue_to_join(process).is_some_and(|it| queues.first(it).is_some()) => {
                false
            }
            _ => world.offers(made),
        }
    }

    /// Whether `p` has issued an access that has not been served.
    pub fn is_queued(&self, p: ProcessId) -> bool {
        !self.issued.queues.is_empty() && self.issued.queues.contains_key(&p)
    }

    /// Returns the process whose snooped read must be served next, since it goes with the access that was served last.
    pub fn due_for_service(&self) -> Option<ProcessId> {
        self.issued.due
    }

    /// Returns the queue that the pending access of `p` would join, or `None` if `p` has no remote access pending.
    pub fn queue_to_join(&self, p: ProcessId) -> Option<QueueId> {
        let (world, pending) = (self.world(), self.world().pending(p));
        let is_remote = pending.is_step() && world.is_remote(p, pending);
        is_remote.then(|| self.system.queues.queue_for::<General>(pending.cell, world.memory.placement))
    }

    pub(super) fn issue_manually(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) {
        self.issued.queues.extend(self.queue_to_join(p).map(|queue| (p, queue)));
        self.issue::<General>(p, self.world().pending(p), scheduler);
        self.system.record(Move { process: p, action: Action::Issue });
    }

    pub(super) fn serve_manually(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) -> Performed {
        let queue = self.issued.queues.remove(&p).expect("the process is queued");
        let (_, behind) = self.dequeue::<General>(queue, scheduler);
        let performed = self.take_interpreted_step(p, scheduler);
        self.issued.due = behind.filter(|&next| self.is_served_with(performed.access, next, scheduler));
        performed
    }
}
