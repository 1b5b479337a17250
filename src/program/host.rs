//! The shared state that does not fit a cell. Whoever runs a program keeps it.

use crate::spec::QueueOp;
use crate::vocabulary::{CellId, ProcessId, Word};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Keeps the atomic MutexQueue and the links, and hears of queue operations.
pub trait Host {
    fn links(&mut self) -> &mut Links;

    /// The response, or `None` if the queue is broken.
    fn apply(&mut self, p: ProcessId, op: QueueOp, cell: &mut Word) -> Option<Word>;

    /// A function of a queue that is written in the language has returned.
    fn returned(&mut self, op: QueueOp, value: Word);

    /// The interpreter has run one private instruction.
    #[inline]
    fn count_instruction(&mut self) {}

    /// If not, `returned` need not be called.
    fn is_listening(&self) -> bool {
        true
    }
}

/// Who is linked to which cell, by a `load_linked` since the cell was last written.
#[derive(Clone, Default, PartialEq)]
pub struct Links {
    /// No set is empty.
    by_cell: FxHashMap<CellId, BTreeSet<ProcessId>>,
}

impl Links {
    pub fn add(&mut self, p: ProcessId, cell: CellId) {
        self.by_cell.entry(cell).or_default().insert(p);
    }

    pub fn has(&self, p: ProcessId, cell: CellId) -> bool {
        self.to(cell).contains(&p)
    }

    pub fn to(&self, cell: CellId) -> &BTreeSet<ProcessId> {
        static NOBODY: BTreeSet<ProcessId> = BTreeSet::new();
        self.by_cell.get(&cell).unwrap_or(&NOBODY)
    }

    pub fn break_all_of_process(&mut self, p: ProcessId) {
        self.by_cell.retain(|_, linked| {
            linked.remove(&p);
            !linked.is_empty()
        });
    }

    /// Gives those who were linked.
    pub fn break_all(&mut self, cell: CellId) -> BTreeSet<ProcessId> {
        if self.by_cell.is_empty() { BTreeSet::new() } else { self.by_cell.remove(&cell).unwrap_or_default() }
    }
}

/// For code that does not use the atomic MutexQueue.
#[derive(Clone, Default)]
pub struct NoQueue(Links);

impl Host for NoQueue {
    fn links(&mut self) -> &mut Links {
        &mut self.0
    }

    fn apply(&mut self, _: ProcessId, _: QueueOp, _: &mut Word) -> Option<Word> {
        None
    }

    fn returned(&mut self, _: QueueOp, _: Word) {}
}
