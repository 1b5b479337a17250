//! Numbers the states of each cell, and stores the other shared state in those cells.
//!
//! A move reads and changes only one field besides its process's own. So a cell's field stands for the cell's value
//! together with the load-linked reservations on it, and the field of the atomic MutexQueue stands for the whole queue.

use crate::program::{Host, Links};
use crate::spec::{MutexQueue, QueueOp};
use crate::verify::state::{Numbering, Ordinal};
use crate::vocabulary::{CellId, ProcessId, Word};
use std::collections::BTreeSet;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CellState {
    pub value: Word,
    pub linked: BTreeSet<ProcessId>,
}

/// The distinct states that a search has seen one cell in.
pub struct CellStates {
    states: Numbering<CellState>,
    pub distinct_values: usize,
}

impl CellStates {
    pub fn new(initial: CellState) -> CellStates {
        CellStates { states: Numbering::from_iter([initial]), distinct_values: 1 }
    }

    pub fn get(&self, ordinal: Ordinal) -> &CellState {
        &self.states[ordinal as usize]
    }

    pub fn number(&mut self, state: CellState) -> Ordinal {
        // A store breaks every link, so each value occurs once without links, and is counted then.
        let has_no_link = state.linked.is_empty();
        let (ordinal, is_new) = self.states.insert_full(state);
        self.distinct_values += usize::from(is_new && has_no_link);
        ordinal as Ordinal
    }

    pub fn count(&self) -> usize {
        self.states.len()
    }
}

/// The shared state outside the cells, which the program uses while it runs a move for the automaton to record.
pub struct LearningHost {
    /// The distinct states of the atomic MutexQueue. The queue's cell holds an index into this set.
    queues: Numbering<MutexQueue>,
    links: Links,
    pub returns: Vec<(QueueOp, Word)>,
    /// The number of private instructions that have been run so far.
    pub instructions: u64,
}

impl LearningHost {
    pub fn new(n: u32) -> LearningHost {
        let queues = Numbering::from_iter([MutexQueue::new(n)]);
        LearningHost { queues, links: Links::default(), returns: Vec::new(), instructions: 0 }
    }

    /// Prepares an access to `cell`: loads the cell's links into the host, and returns the cell's value.
    pub fn open(&mut self, cell: CellId, state: &CellState) -> Word {
        state.linked.iter().for_each(|&p| self.links.add(p, cell));
        state.value
    }

    /// Ends an access that left `value` in `cell`: takes the links out of the host, and returns the cell's new state.
    pub fn close(&mut self, cell: CellId, value: Word) -> CellState {
        CellState { value, linked: self.links.break_all(cell) }
    }

    /// Returns the state of the atomic queue that `number` stands for in the queue's cell.
    pub fn queue(&self, number: Word) -> &MutexQueue {
        &self.queues[number as usize]
    }

    pub fn number_queue(&mut self, queue: MutexQueue) -> Word {
        self.queues.insert_full(queue).0 as Word
    }

    pub fn queue_state_count(&self) -> usize {
        self.queues.len()
    }
}

impl Host for LearningHost {
    fn links(&mut self) -> &mut Links {
        &mut self.links
    }

    fn apply(&mut self, p: ProcessId, op: QueueOp, cell: &mut Word) -> Option<Word> {
        let mut queue = self.queue(*cell).clone();
        let response = queue.apply(p, op);
        *cell = self.number_queue(queue);
        response
    }

    fn returned(&mut self, op: QueueOp, value: Word) {
        self.returns.push((op, value));
    }

    #[inline]
    fn count_instruction(&mut self) {
        self.instructions += 1;
    }
}
