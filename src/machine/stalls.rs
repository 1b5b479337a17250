//! The first-in first-out queues in which remote accesses wait, and the stalls that they incur.

use super::config::{Features, MachineSettings, Queueing};
use super::cost::NumaNodes;
use crate::vocabulary::{CellId, LineId, Placement, ProcessId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct QueueId(u32);

/// One queue, stored as a linked list through `StallQueues::behind`. A process waits in at most one queue.
#[derive(Clone, Copy)]
struct StallQueue {
    first: ProcessId,
    last: ProcessId,
    length: u32,
    /// How many of the waiting accesses are snooped, and so stall nobody.
    snooped: u32,
}

pub struct StallQueues {
    queueing: Queueing,
    snooping: bool,
    nodes: NumaNodes,
    queues: Vec<StallQueue>,
    /// The next waiter in the same queue, for each process or flush that is waiting.
    behind: Vec<ProcessId>,
}

/// The result of joining a queue: how many stalls the access incurs, and whether the queue was empty.
pub struct Joined {
    pub stalls: u32,
    pub is_first: bool,
}

impl StallQueues {
    /// Creates queues in which `n` processes can wait, and also one flush from each of `buffer_count` store buffers.
    pub fn new(settings: &MachineSettings, n: u32, buffer_count: u32, cell_count: usize) -> Self {
        let count = match settings.queue {
            Queueing::Variable => cell_count,
            Queueing::Module => n as usize + 1,
            Queueing::Bus => 1,
        };
        let empty = StallQueue { first: ProcessId(0), last: ProcessId(0), length: 0, snooped: 0 };
        StallQueues {
            queueing: settings.queue,
            snooping: settings.snooping,
            nodes: settings.nodes,
            queues: vec![empty; count],
            behind: vec![ProcessId(0); (n + buffer_count) as usize],
        }
    }

    #[inline]
    pub fn queue_for<F: Features>(&self, cell: CellId, placement: Placement) -> QueueId {
        if F::ARE_PLAIN {
            return QueueId(cell.0);
        }
        QueueId(match self.queueing {
            Queueing::Variable => placement.line(cell).0,
            Queueing::Module => placement.home(cell).process().map_or(0, |home| self.nodes.leader_of(home).0 + 1),
            Queueing::Bus => 0,
        })
    }

    /// Prefetches the queue of `line` into the host's cache. This is of use only on a machine with a queue per line.
    #[inline]
    pub fn prefetch(&self, line: LineId) {
        prefetch_index::prefetch_index(&self.queues, line.index());
    }

    /// Whether an access is a snooped read, which is served together with reads of the same line and stalls nobody.
    #[inline]
    pub fn is_snooped<F: Features>(&self, is_read: bool) -> bool {
        !F::ARE_PLAIN && self.snooping && is_read
    }

    #[inline]
    pub fn join<F: Features>(&mut self, id: QueueId, p: ProcessId, is_read: bool) -> Joined {
        let is_snooped = self.is_snooped::<F>(is_read);
        let queue = &mut self.queues[id.0 as usize];
        let stalls = if F::ARE_PLAIN { queue.length } else { queue.length - queue.snooped };
        let is_first = queue.length == 0;
        if is_first {
            queue.first = p;
        } else {
            self.behind[queue.last.index()] = p;
        }
        queue.last = p;
        queue.length += 1;
        queue.snooped += u32::from(is_snooped);
        Joined { stalls, is_first }
    }

    #[inline]
    pub fn first(&self, id: QueueId) -> Option<ProcessId> {
        let queue = &self.queues[id.0 as usize];
        (queue.length > 0).then_some(queue.first)
    }

    /// Removes the first access from a non-empty queue. Returns its process, and the process that is now first, if any.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn serve<F: Features>(
        &mut self,
        id: QueueId,
        is_read: impl FnOnce(ProcessId) -> bool,
    ) -> (ProcessId, Option<ProcessId>) {
        let queue = &mut self.queues[id.0 as usize];
        let served = queue.first;
        queue.length -= 1;
        let was_snooped = !F::ARE_PLAIN && self.snooping && is_read(served);
        queue.snooped -= u32::from(was_snooped);
        let next = (queue.length > 0).then(|| self.behind[served.index()]);
        queue.first = next.unwrap_or(served);
        (served, next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::{General, Machine};
    use crate::vocabulary::Home;

    /// Cells 0 and 1 are at p0, cell 2 at p1, and cells 3 and 4 have no home.
    fn stalls(queue: Queueing, snooping: bool, accesses: &[(u32, bool)]) -> Vec<u32> {
        let homes = [Home::at(ProcessId(0)), Home::at(ProcessId(0)), Home::at(ProcessId(1)), Home::NONE, Home::NONE];
        let settings = MachineSettings { queue, snooping, ..Machine::load("dsm").unwrap().settings };
        let mut queues = StallQueues::new(&settings, 8, 0, homes.len());
        let join = |(&(cell, is_read), p)| {
            queues
                .join::<General>(queues.queue_for::<General>(CellId(cell), Placement::new(&homes, &[])), p, is_read)
                .stalls
        };
        accesses.iter().zip(ProcessId::all(8)).map(join).collect()
    }

    #[test]
    fn an_access_stalls_once_for_each_one_ahead_in_its_queue() {
        let accesses = [0, 1, 2, 3, 4, 0].map(|cell| (cell, true));
        assert_eq!(stalls(Queueing::Variable, false, &accesses), [0, 0, 0, 0, 0, 1]);
        assert_eq!(stalls(Queueing::Module, false, &accesses), [0, 1, 0, 0, 1, 2]);
        assert_eq!(stalls(Queueing::Bus, false, &accesses), [0, 1, 2, 3, 4, 5]);
    }

    #[test]
    fn with_snooping_only_the_writes_ahead_count() {
        let accesses = [true, true, false, true, false, true].map(|is_read| (0, is_read));
        assert_eq!(stalls(Queueing::Bus, true, &accesses), [0, 0, 0, 1, 1, 2]);
    }
}
