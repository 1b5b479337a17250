//! Traces the store buffers: where each move's value went or came from, which buffered write a read missed, and which
//! passage pays for each flush.

use super::trace::TracedStep;
use crate::program::MoveKind;
use crate::sim::World;
use crate::vocabulary::{AccessKind, CellId, Move, ProcessId, Word};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BufferRoute {
    /// The move does not involve the buffer.
    Ordinary,
    IntoBuffer,
    FromBuffer,
    Fence,
    /// The move flushes the write that was buffered by the move at position `issued_at` in the history.
    Flush {
        issued_at: usize,
    },
}

/// A write that is in a buffer.
#[derive(Clone, Copy, Debug)]
pub struct WaitingWrite {
    pub writer: ProcessId,
    /// The cell that is written, or `None` for the write that stands for the data of the CS.
    pub cell: Option<CellId>,
    pub value: Word,
    /// The position in the history of the move that buffered the write.
    pub issued_at: usize,
}

#[derive(Clone, Debug)]
pub struct TracedBuffer {
    pub route: BufferRoute,
    /// Whether the process's buffer held anything as the move began.
    pub held_writes: bool,
    /// Whether the move added a write to the buffer, or flushed one.
    pub has_changed: bool,
    /// The contents of the buffer after the move, oldest first.
    pub writes: Vec<WaitingWrite>,
    /// The newest write to the cell in another process's buffer, if this move read a different value from memory.
    pub missed: Option<WaitingWrite>,
    /// The number of the passage that pays for the move. `rmrs` is that passage's total so far.
    pub passage: u32,
    pub rmrs: u64,
}

/// The facts about a move that can be read only before it is made.
pub struct BeforeMove {
    kind: MoveKind,
    /// The passage that issued the write, if the move is a flush.
    passage: Option<u32>,
}

#[derive(Default)]
pub struct BufferLog {
    by_process: FxHashMap<ProcessId, Vec<WaitingWrite>>,
    /// The buffered writes to each cell, oldest first.
    by_cell: FxHashMap<CellId, Vec<WaitingWrite>>,
    /// The RMRs so far of each passage, by process and passage number.
    rmrs: FxHashMap<(ProcessId, u32), u64>,
}

impl BufferLog {
    pub fn before(&self, world: &World, made: Move) -> BeforeMove {
        let kind = world.kind_of(made);
        let passage = match kind {
            MoveKind::Flush(position) => Some(world.buffer(made.process).0[position].note.passage),
            _ => None,
        };
        BeforeMove { kind, passage }
    }

    /// Traces the move that was just made, at `position` in the history. If `step` wrote to the buffer or read from it,
    /// its values are corrected to those in the buffer.
    pub fn after(
        &mut self,
        world: &World,
        made: Move,
        noted: BeforeMove,
        step: Option<&mut TracedStep>,
        position: usize,
    ) -> TracedBuffer {
        let p = made.process;
        let held = self.by_process.get(&p).map_or(0, Vec::len);
        let route = match noted.kind {
            MoveKind::Flush(flushed) => BufferRoute::Flush { issued_at: self.remove(p, flushed) },
            MoveKind::WriteToBuffer => BufferRoute::IntoBuffer,
            MoveKind::ReadFromBuffer(_) => BufferRoute::FromBuffer,
            MoveKind::Fence => BufferRoute::Fence,
            _ => BufferRoute::Ordinary,
        };
        let writes = self.take_in_newest(world, p, position);

        let passage = noted.passage.unwrap_or(world.passage_of(p));
        let paid = self.rmrs.entry((p, passage)).or_default();
        *paid += u64::from(step.as_ref().is_some_and(|step| step.reason.is_some()));
        let (held_writes, has_changed) = (held > 0, writes.len() != held);
        let mut traced = TracedBuffer { route, held_writes, has_changed, writes, missed: None, passage, rmrs: *paid };
        if let Some(step) = step {
            match noted.kind {
                MoveKind::WriteToBuffer => step.after = traced.writes.last().expect("it has just come in").value,
                MoveKind::ReadFromBuffer(value) => (step.before, step.after) = (value, value),
                MoveKind::Step if step.kind == AccessKind::Read => {
                    let newest = self.by_cell.get(&step.cell).and_then(|writes| writes.last());
                    traced.missed = newest.copied().filter(|write| write.value != step.before);
                }
                _ => {}
            }
        }
        traced
    }

    /// Removes a flushed write of `p`, and returns the position in the history of the move that buffered it.
    fn remove(&mut self, p: ProcessId, position: usize) -> usize {
        let WaitingWrite { cell, issued_at, .. } = self.by_process.entry(p).or_default().remove(position);
        if let Some(cell) = cell {
            self.by_cell.entry(cell).or_default().retain(|write| write.issued_at != issued_at);
        }
        issued_at
    }

    /// Logs any write that the move at `position` added to the buffer of `p`. Returns the buffer's contents.
    fn take_in_newest(&mut self, world: &World, p: ProcessId, position: usize) -> Vec<WaitingWrite> {
        let known = self.by_process.entry(p).or_default();
        if let Some(newest) = world.buffer(p).0.get(known.len()) {
            let write = WaitingWrite { writer: p, cell: newest.cell(), value: newest.value, issued_at: position };
            known.push(write);
            if let Some(cell) = write.cell {
                self.by_cell.entry(cell).or_default().push(write);
            }
        }
        known.clone()
    }
}
