//! The shared state that does not fit in a cell, which the engine that runs a program must keep.

use crate::spec::QueueOp;
use crate::vocabulary::{CellId, ProcessId, Word};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The engine that runs a program. It keeps the atomic MutexQueue and the links, and is told of queue operations.
pub trait Host {
    fn links(&mut self) -> &mut Links;

    /// Applies an operation to the atomic MutexQueue. Returns the response, or `None` if the queue is broken.
    fn apply(&mut self, p: ProcessId, op: QueueOp, cell: &mut Word) -> Option<Word>;

    /// Reports that an operation of a queue that is written in the lock language has returned a value.
    fn returned(&mut self, _op: QueueOp, _value: Word) {}

    /// Reports that the interpreter has run one private instruction.
    #[inline]
    fn count_instruction(&mut self) {}

    /// Whether the host wants the calls of [`Host::returned`]. If it does not, the interpreter may skip them.
    fn is_listening(&self) -> bool {
        true
    }
}

/// The links of LL/SC. A process is linked to a cell from its `load_linked` until the cell is next written.
#[derive(Clone, Default, PartialEq)]
pub struct Links {
    /// The processes that are linked to each cell. No set is empty, so that equal links compare as equal.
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

    /// Breaks every link to `cell`, and returns the processes that were linked.
    pub fn break_all(&mut self, cell: CellId) -> BTreeSet<ProcessId> {
        if self.by_cell.is_empty() { BTreeSet::new() } else { self.by_cell.remove(&cell).unwrap_or_default() }
    }
}

/// A host for code that does not use the atomic MutexQueue.
#[derive(Clone, Default)]
pub struct NoQueue(Links);

impl Host for NoQueue {
    fn links(&mut self) -> &mut Links {
        &mut self.0
    }

    fn apply(&mut self, _: ProcessId, _: QueueOp, _: &mut Word) -> Option<Word> {
        None
    }
}
