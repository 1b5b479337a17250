//! Decides whether one history is linearizable to the MutexQueue type, by trying every order of its operations. This
//! file has its own copy of the type, so that it shares nothing with `spec/`.

use crate::spec::QueueOp;
use crate::vocabulary::{NIL, Word};

/// The limit is a constant so that an operation is cheap to copy. More processes have too many histories anyway.
const MOST_PROCESSES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Operation {
    op: QueueOp,
    /// The number of each process's operations that had returned when this operation began.
    preceded_by: [usize; MOST_PROCESSES],
    /// The operation's response, or `None` while the operation is pending.
    response: Option<Word>,
}

/// The operations of each process, in order. Only the last operation of a process can be pending.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct QueueHistory(Vec<Vec<Operation>>);

impl QueueHistory {
    pub fn new(n: u32) -> QueueHistory {
        QueueHistory(vec![Vec::new(); n as usize])
    }

    pub fn has_pending_operation(&self, process: usize) -> bool {
        self.returned_count(process) < self.0[process].len()
    }

    pub fn begin(&mut self, process: usize, op: QueueOp) {
        let mut preceded_by = [0; MOST_PROCESSES];
        for (other, count) in preceded_by[..self.0.len()].iter_mut().enumerate() {
            *count = self.returned_count(other);
        }
        self.0[process].push(Operation { op, preceded_by, response: None });
    }

    pub fn end(&mut self, process: usize, op: QueueOp, response: Word) {
        let operation = self.0[process].last_mut().expect("it has begun");
        assert_eq!((operation.op, operation.response), (op, None), "only the pending operation can return");
        operation.response = Some(response);
    }

    fn returned_count(&self, process: usize) -> usize {
        self.0[process].iter().filter(|operation| operation.response.is_some()).count()
    }

    pub fn is_linearizable(&self) -> bool {
        self.can_order_the_rest(&mut vec![0; self.0.len()], &Queue::default())
    }

    /// Returns whether the order can be completed, given that the first `ordered[p]` operations of each process are
    /// already in an order that leaves `queue`. A pending operation may be left out, or take effect with any response.
    fn can_order_the_rest(&self, ordered: &mut [usize], queue: &Queue) -> bool {
        let processes = 0..self.0.len();
        if processes.clone().all(|process| ordered[process] >= self.returned_count(process)) {
            return true;
        }
        for process in processes {
            let Some(operation) = self.0[process].get(ordered[process]) else { continue };
            let is_too_early = operation.preceded_by.iter().zip(&*ordered).any(|(needed, done)| done < needed);
            if is_too_early {
                continue;
            }

            let mut queue = queue.clone();
            let Response::Value(due) = queue.apply(process, operation.op) else { return true };
            if operation.response.is_some_and(|response| response != due) {
                continue;
            }

            ordered[process] += 1;
            if self.can_order_the_rest(ordered, &queue) {
                return true;
            }
            ordered[process] -= 1;
        }
        false
    }
}

/// The state of the type: the paper's sequence Q and its visible subset V.
#[derive(Clone, Default)]
struct Queue {
    members: Vec<usize>,
    visible: Vec<usize>,
}

enum Response {
    Value(Word),
    /// The caller broke the rules for calling the operations, after which the type allows every response.
    Broken,
}

impl Queue {
    fn apply(&mut self, process: usize, op: QueueOp) -> Response {
        let is_member = self.members.contains(&process);
        let is_visible = self.visible.contains(&process);
        let is_head = self.members.first() == Some(&process);
        match op {
            QueueOp::Enqueue if !is_member => {
                self.members.push(process);
                Response::Value(0)
            }
            QueueOp::IsHead if is_member && !is_visible => {
                self.visible.push(process);
                Response::Value(is_head.into())
            }
            QueueOp::Dequeue if is_head && is_visible => {
                self.members.remove(0);
                self.visible.retain(|&other| other != process);
                match self.members.first() {
                    Some(&successor) if self.visible.contains(&successor) => Response::Value(successor as Word),
                    _ => Response::Value(NIL),
                }
            }
            _ => Response::Broken,
        }
    }
}
