//! Decides whether a history of a queue is linearizable to the MutexQueue type, move by move, by
//! keeping every state of the type that the history so far allows.
//!
//! As in the paper, a process may dawdle before it invokes an operation, so every interval is taken
//! at its shortest: from the operation's first step to its last. An operation with no step may
//! happen at any one moment before the process's next move, and all such moments must work.

use super::{MutexQueue, QueueOp};
use crate::vocabulary::{ProcessId, Word};
use std::collections::{BTreeMap, BTreeSet};

/// One way to have linearized the history so far.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Linearization {
    queue: MutexQueue,
    /// The responses of pending operations that have taken effect. `None` allows any response.
    early: BTreeMap<ProcessId, Option<Word>>,
}

/// One way to have placed the operations that have no step.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Arrangement {
    not_yet_placed: Vec<(ProcessId, QueueOp, Word)>,
    linearizations: BTreeSet<Linearization>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LinearizabilityMonitor {
    pending: BTreeMap<ProcessId, QueueOp>,
    placements: BTreeSet<Arrangement>,
}

impl LinearizabilityMonitor {
    pub fn new(n: u32) -> Self {
        let linearizations = [Linearization { queue: MutexQueue::new(n), early: BTreeMap::new() }].into();
        LinearizabilityMonitor {
            pending: BTreeMap::new(),
            placements: [Arrangement { not_yet_placed: Vec::new(), linearizations }].into(),
        }
    }

    pub fn holds(&self) -> bool {
        self.placements.iter().all(|placement| !placement.linearizations.is_empty())
    }

    /// The monitor of the same history, made by other processes. `rename` is one to one.
    pub fn renamed(&self, rename: impl Fn(ProcessId) -> ProcessId + Copy) -> Self {
        let linearization = |Linearization { queue, early }: &Linearization| {
            let response = |p, due: Option<Word>| due.map(|due| self.pending[p].renamed_response(due, rename));
            Linearization {
                queue: queue.renamed(rename),
                early: early.iter().map(|(p, &due)| (rename(*p), response(p, due))).collect(),
            }
        };
        let placement = |placement: &Arrangement| {
            let operation =
                |&(p, op, response): &(_, QueueOp, _)| (rename(p), op, op.renamed_response(response, rename));
            let mut not_yet_placed: Vec<_> = placement.not_yet_placed.iter().map(operation).collect();
            not_yet_placed.sort_by_key(|(process, ..)| *process);
            Arrangement { not_yet_placed, linearizations: placement.linearizations.iter().map(linearization).collect() }
        };
        LinearizabilityMonitor {
            pending: self.pending.iter().map(|(&p, &op)| (rename(p), op)).collect(),
            placements: self.placements.iter().map(placement).collect(),
        }
    }

    /// `p` makes a move, which is a step of `within` if it is given. Then `returns` return, in order.
    pub fn observe(&mut self, p: ProcessId, within: Option<QueueOp>, returns: &[(QueueOp, Word)]) {
        self.placements.retain(|placement| placement.not_yet_placed.iter().all(|(process, ..)| *process != p));
        self.pending.extend(within.map(|op| (p, op)));
        for &(op, response) in returns {
            let took_steps = self.pending.remove(&p).is_some();
            let update = |mut placement: Arrangement| {
                if took_steps {
                    placement.linearizations = respond(&placement.linearizations, &self.pending, (p, op, response));
                } else {
                    placement.not_yet_placed.push((p, op, response));
                    placement.not_yet_placed.sort_by_key(|(process, ..)| *process);
                }
                placement
            };
            self.placements = std::mem::take(&mut self.placements).into_iter().map(update).collect();
        }
        self.place_stepless_operations();
    }

    /// Adds every placement in which more of them happen now.
    fn place_stepless_operations(&mut self) {
        let mut unexplored: Vec<_> =
            self.placements.iter().filter(|placement| !placement.not_yet_placed.is_empty()).cloned().collect();
        while let Some(Arrangement { not_yet_placed, linearizations }) = unexplored.pop() {
            let is_first_of_its_process = |&at: &usize| at == 0 || not_yet_placed[at - 1].0 != not_yet_placed[at].0;
            for position in (0..not_yet_placed.len()).filter(is_first_of_its_process) {
                let mut rest = not_yet_placed.clone();
                let placed = Arrangement {
                    linearizations: respond(&linearizations, &self.pending, rest.remove(position)),
                    not_yet_placed: rest,
                };
                if self.placements.insert(placed.clone()) {
                    unexplored.push(placed);
                }
            }
        }
    }
}

/// The linearizations in which `p` gets `response`. Any of `others` may take effect first.
fn respond(
    before: &BTreeSet<Linearization>,
    others: &BTreeMap<ProcessId, QueueOp>,
    (p, op, response): (ProcessId, QueueOp, Word),
) -> BTreeSet<Linearization> {
    let mut after = BTreeSet::new();
    let (mut seen, mut unexplored) = (before.clone(), Vec::from_iter(before.iter().cloned()));
    while let Some(mut linearization) = unexplored.pop() {
        let due = linearization.early.remove(&p).unwrap_or_else(|| {
            for (&other, &other_op) in others.iter().filter(|(other, _)| !linearization.early.contains_key(other)) {
                let mut further = linearization.clone();
                further.early.insert(other, further.queue.apply(other, other_op));
                if seen.insert(further.clone()) {
                    unexplored.push(further);
                }
            }
            linearization.queue.apply(p, op)
        });
        if due.is_none_or(|due| due == response) {
            after.insert(linearization);
        }
    }
    after
}

#[cfg(test)]
mod tests {
    use super::QueueOp::{Dequeue, Enqueue, IsHead};
    use super::*;

    /// Each move is a process, the operation that it takes a step of, and what then returns.
    type Observed<'a> = (u32, QueueOp, &'a [(QueueOp, Word)]);

    fn linearizable(moves: &[Observed]) -> bool {
        let mut monitor = LinearizabilityMonitor::new(2);
        moves.iter().for_each(|&(p, within, returns)| monitor.observe(ProcessId(p), Some(within), returns));
        monitor.holds()
    }

    const ENQUEUED: &[(QueueOp, Word)] = &[(Enqueue, 0)];

    #[test]
    fn overlapping_enqueues_may_take_either_order_but_only_one() {
        let overlapping: [Observed; 3] = [(0, Enqueue, &[]), (1, Enqueue, ENQUEUED), (0, Enqueue, ENQUEUED)];
        let heads = |first: Word, second: Word| {
            linearizable(
                &[&overlapping[..], &[(0, IsHead, &[(IsHead, first)]), (1, IsHead, &[(IsHead, second)])]].concat(),
            )
        };
        assert_eq!([heads(1, 0), heads(0, 1), heads(1, 1), heads(0, 0)], [true, true, false, false]);
    }

    #[test]
    fn enqueues_that_do_not_overlap_keep_their_order() {
        assert!(!linearizable(&[(0, Enqueue, ENQUEUED), (1, Enqueue, ENQUEUED), (1, IsHead, &[(IsHead, 1)])]));
    }

    #[test]
    fn an_operation_with_no_step_must_be_right_however_late_it_comes() {
        let head: [Observed; 1] = [(0, Enqueue, &[(Enqueue, 0), (IsHead, 1)])];
        assert!(linearizable(&[head[0], (0, Dequeue, &[(Dequeue, -1)])]));
        // p1 may not have invoked is_head yet, and so may not be visible.
        assert!(!linearizable(&[head[0], (1, Enqueue, &[(Enqueue, 0), (IsHead, 0)]), (0, Dequeue, &[(Dequeue, 1)])]));
    }
}
