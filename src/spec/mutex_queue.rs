//! The sequential specification of a MutexQueue (Golab 2012, "The MutexQueue Type").

use crate::vocabulary::{NIL, ProcessId, Word};
use std::collections::VecDeque;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum QueueOp {
    Enqueue,
    IsHead,
    Dequeue,
}

impl QueueOp {
    pub const ALL: [QueueOp; 3] = [QueueOp::Enqueue, QueueOp::IsHead, QueueOp::Dequeue];

    /// Renames the process in a response of this operation. Only a response of `dequeue` names one.
    pub fn renamed_response(self, response: Word, rename: impl Fn(ProcessId) -> ProcessId) -> Word {
        match u32::try_from(response) {
            Ok(process) if self == QueueOp::Dequeue => rename(ProcessId(process)).0.into(),
            _ => response,
        }
    }

    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// Whether a process is in the queue. It is hidden from its `enqueue` until its `is_head`, and visible after that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Membership {
    Out,
    Hidden,
    Visible,
}

/// The state of a MutexQueue: the paper's sequence Q and its visible subset V, or the broken state.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MutexQueue {
    order: VecDeque<ProcessId>,
    membership: Vec<Membership>,
    broken: bool,
}

impl MutexQueue {
    pub fn new(n: u32) -> Self {
        MutexQueue { order: VecDeque::new(), membership: vec![Membership::Out; n as usize], broken: false }
    }

    /// Applies an operation of `p`, and returns its response: `enqueue` responds with 0, and `is_head` with 0 or 1. An
    /// operation out of turn breaks the queue. A broken queue returns `None`, which allows every response.
    pub fn apply(&mut self, p: ProcessId, op: QueueOp) -> Option<Word> {
        let is_head = self.order.front() == Some(&p);
        let membership = &mut self.membership[p.index()];
        match (op, *membership) {
            _ if self.broken => None,
            (QueueOp::Enqueue, Membership::Out) => {
                *membership = Membership::Hidden;
                self.order.push_back(p);
                Some(0)
            }
            (QueueOp::IsHead, Membership::Hidden) => {
                *membership = Membership::Visible;
                Some(is_head.into())
            }
            (QueueOp::Dequeue, Membership::Visible) if is_head => {
                *membership = Membership::Out;
                self.order.pop_front();
                let successor = self.order.front().filter(|&&next| self.is_visible(next));
                Some(successor.map_or(NIL, |next| next.0.into()))
            }
            _ => {
                // The type has only one broken state, so the queue must forget its contents.
                self.order.clear();
                self.membership.fill(Membership::Out);
                self.broken = true;
                None
            }
        }
    }

    /// Returns the same queue with its processes renamed. `rename` must be one to one.
    pub fn renamed(&self, rename: impl Fn(ProcessId) -> ProcessId) -> MutexQueue {
        let mut membership = vec![Membership::Out; self.membership.len()];
        for &p in &self.order {
            membership[rename(p).index()] = self.membership[p.index()];
        }
        MutexQueue { order: self.order.iter().map(|&p| rename(p)).collect(), membership, broken: self.broken }
    }

    pub fn is_broken(&self) -> bool {
        self.broken
    }

    /// The processes in the queue, head first.
    pub fn order(&self) -> &VecDeque<ProcessId> {
        &self.order
    }

    pub fn is_visible(&self, p: ProcessId) -> bool {
        self.membership[p.index()] == Membership::Visible
    }
}

/// Writes the queue as `[p2, p0?]`, where `?` marks a process that is not yet visible.
impl fmt::Display for MutexQueue {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const MOST_SHOWN: usize = 8;
        if self.broken {
            return f.write_str("broken");
        }
        let show = |&p| format!("{p}{}", if self.is_visible(p) { "" } else { "?" });
        let members: Vec<_> = self.order().iter().take(MOST_SHOWN).map(show).collect();
        write!(f, "[{}{}]", members.join(", "), if self.order.len() > MOST_SHOWN { ", ..." } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::QueueOp::{Dequeue, Enqueue, IsHead};
    use super::*;

    fn responses(operations: &[(u32, QueueOp)]) -> (Vec<Option<Word>>, MutexQueue) {
        let mut queue = MutexQueue::new(3);
        (operations.iter().map(|&(p, op)| queue.apply(ProcessId(p), op)).collect(), queue)
    }

    #[test]
    fn only_the_first_process_is_the_head() {
        let (got, queue) = responses(&[(2, Enqueue), (0, Enqueue), (1, Enqueue), (0, IsHead), (2, IsHead)]);
        assert_eq!(got[3..], [Some(0), Some(1)]);
        assert_eq!(queue.to_string(), "[p2, p0, p1?]");
    }

    #[test]
    fn dequeue_names_the_successor_only_if_it_is_visible() {
        let dequeued = |others: &[(u32, QueueOp)]| {
            let history = [&[(0, Enqueue), (0, IsHead)], others, &[(0, Dequeue)]].concat();
            *responses(&history).0.last().unwrap()
        };
        assert_eq!(dequeued(&[]), Some(NIL));
        assert_eq!(dequeued(&[(1, Enqueue)]), Some(NIL));
        assert_eq!(dequeued(&[(1, Enqueue), (2, Enqueue), (2, IsHead)]), Some(NIL));
        assert_eq!(dequeued(&[(1, Enqueue), (1, IsHead)]), Some(1));
    }

    #[test]
    fn each_breach_of_etiquette_leads_to_the_one_broken_state_for_good() {
        let breaches: [&[(u32, QueueOp)]; 6] = [
            &[(0, Enqueue), (0, Enqueue)],
            &[(0, IsHead)],
            &[(0, Enqueue), (0, IsHead), (0, IsHead)],
            &[(0, Dequeue)],
            &[(0, Enqueue), (0, Dequeue)],
            &[(0, Enqueue), (1, Enqueue), (1, IsHead), (1, Dequeue)],
        ];
        let broken = responses(breaches[0]).1;
        for history in breaches {
            let (got, mut queue) = responses(history);
            assert_eq!(got.iter().position(Option::is_none), Some(history.len() - 1), "{history:?}");
            assert_eq!(queue.apply(ProcessId(2), Enqueue), None);
            assert_eq!(queue, broken);
        }
    }
}
