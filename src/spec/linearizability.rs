//! Decides whether a history of a queue is linearizable to the MutexQueue type, move by move, by
//! keeping every state of the type that the history so far allows.
//!
//! As in Golab's paper, a process may pause before it invokes an operation. So each operation gets the shortest
//! possible interval, from its first step to its last. An operation with no step may happen at any one moment before
//! the process's next move, and the history must be linearizable for every such moment.

use super::{MutexQueue, QueueOp};
use crate::sorting::{map_of, set_of, sort_by_key};
use crate::vocabulary::{ProcessId, Word};
use std::collections::{BTreeMap, BTreeSet};

/// One valid order of the operations so far, represented by the state that it leads to.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Linearization {
    queue: MutexQueue,
    /// The responses of the operations that have taken effect but not yet returned. `None` allows any response.
    early: BTreeMap<ProcessId, Option<Word>>,
}

/// One choice of moments for the operations that have no step, with the linearizations that are valid for that choice.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Timing {
    not_yet_placed: Vec<(ProcessId, QueueOp, Word)>,
    linearizations: BTreeSet<Linearization>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LinearizabilityMonitor {
    pending: BTreeMap<ProcessId, QueueOp>,
    timings: BTreeSet<Timing>,
}

impl LinearizabilityMonitor {
    pub fn new(n: u32) -> Self {
        let linearizations = [Linearization { queue: MutexQueue::new(n), early: BTreeMap::new() }].into();
        LinearizabilityMonitor {
            pending: BTreeMap::new(),
            timings: [Timing { not_yet_placed: Vec::new(), linearizations }].into(),
        }
    }

    pub fn holds(&self) -> bool {
        self.timings.iter().all(|timing| !timing.linearizations.is_empty())
    }

    /// Returns the monitor of the same history with its processes renamed. `rename` must be one to one.
    pub fn renamed(&self, rename: impl Fn(ProcessId) -> ProcessId + Copy) -> Self {
        let linearization = |Linearization { queue, early }: &Linearization| {
            let response = |p, due: Option<Word>| due.map(|due| self.pending[p].renamed_response(due, rename));
            Linearization {
                queue: queue.renamed(rename),
                early: map_of(early.iter().map(|(p, &due)| (rename(*p), response(p, due)))),
            }
        };
        let timing = |timing: &Timing| {
            let operation =
                |&(p, op, response): &(_, QueueOp, _)| (rename(p), op, op.renamed_response(response, rename));
            let mut not_yet_placed: Vec<_> = timing.not_yet_placed.iter().map(operation).collect();
            sort_by_key(&mut not_yet_placed, |(process, ..)| *process);
            Timing { not_yet_placed, linearizations: set_of(timing.linearizations.iter().map(linearization)) }
        };
        LinearizabilityMonitor {
            pending: map_of(self.pending.iter().map(|(&p, &op)| (rename(p), op))),
            timings: set_of(self.timings.iter().map(timing)),
        }
    }

    /// Records a move of `p`. `within` is the operation that the move is a step of, if any, and `returns` lists the
    /// operations that returned during the move, in order.
    pub fn observe(&mut self, p: ProcessId, within: Option<QueueOp>, returns: &[(QueueOp, Word)]) {
        self.timings.retain(|timing| timing.not_yet_placed.iter().all(|(process, ..)| *process != p));
        self.pending.extend(within.map(|op| (p, op)));
        for &(op, response) in returns {
            let took_steps = self.pending.remove(&p).is_some();
            let update = |mut timing: Timing| {
                if took_steps {
                    timing.linearizations = respond(&timing.linearizations, &self.pending, (p, op, response));
                } else {
                    timing.not_yet_placed.push((p, op, response));
                    sort_by_key(&mut timing.not_yet_placed, |(process, ..)| *process);
                }
                timing
            };
            self.timings = set_of(std::mem::take(&mut self.timings).into_iter().map(update));
        }
        self.place_stepless_operations();
    }

    /// Adds every timing in which further operations with no step happen at this moment.
    fn place_stepless_operations(&mut self) {
        let mut unexplored: Vec<_> =
            self.timings.iter().filter(|timing| !timing.not_yet_placed.is_empty()).cloned().collect();
        while let Some(Timing { not_yet_placed, linearizations }) = unexplored.pop() {
            let is_first_of_its_process = |&at: &usize| at == 0 || not_yet_placed[at - 1].0 != not_yet_placed[at].0;
            for position in (0..not_yet_placed.len()).filter(is_first_of_its_process) {
                let mut rest = not_yet_placed.clone();
                let placed = Timing {
                    linearizations: respond(&linearizations, &self.pending, rest.remove(position)),
                    not_yet_placed: rest,
                };
                if self.timings.insert(placed.clone()) {
                    unexplored.push(placed);
                }
            }
        }
    }
}

/// Extends the linearizations in `before` so that `p` gets `response`. Any of `others` may take effect first.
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

    /// A move: its process, the operation that it is a step of, and the operations that then return.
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
