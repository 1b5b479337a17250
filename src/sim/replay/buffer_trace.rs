//! What a traced move has to do with store buffers: where its value went or came from, what it passed, and whose
//! passage pays for it.

use super::trace::TracedStep;
use crate::program::MoveKind;
use crate::sim::World;
use crate::vocabulary::{AccessKind, CellId, Move, ProcessId, Word};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BufferRoute {
    /// As with no buffers.
    Ordinary,
    IntoBuffer,
    FromBuffer,
    Fence,
    /// With the position of the move that buffered the write.
    Flush {
        issued_at: usize,
    },
}

/// A write that is in a buffer.
#[derive(Clone, Copy, Debug)]
pub struct WaitingWrite {
    pub writer: ProcessId,
    /// `None` for the data of the CS.
    pub cell: Option<CellId>,
    pub value: Word,
    /// The position of the move that buffered it.
    pub issued_at: usize,
}

#[derive(Clone, Debug)]
pub struct TracedBuffer {
    pub route: BufferRoute,
    /// Whether the process's buffer held anything as the move began.
    pub held_writes: bool,
    /// Whether the move added a write to the buffer, or flushed one.
    pub has_changed: bool,
    /// What it holds afterwards, the oldest first.
    pub writes: Vec<WaitingWrite>,
    /// For a read of memory: the newest write to its cell that is in another's buffer, if that has another value.
    pub missed: Option<WaitingWrite>,
    /// The passage of the process that the move belongs to, and that passage's RMRs so far.
    pub passage: u32,
    pub rmrs: u64,
}

/// What must be noted before a move is made.
pub struct BeforeMove {
    kind: MoveKind,
    /// Of the write, for a flush.
    passage: Option<u32>,
}

#[derive(Default)]
pub struct BufferLog {
    by_process: FxHashMap<ProcessId, Vec<WaitingWrite>>,
    /// The oldest first.
    by_cell: FxHashMap<CellId, Vec<WaitingWrite>>,
    /// By process and passage.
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

    /// `position` is that of the move in the history. A step that stayed in the buffer is given the value that it had there.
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

    /// Gives the position of the move that buffered it.
    fn remove(&mut self, p: ProcessId, position: usize) -> usize {
        let WaitingWrite { cell, issued_at, .. } = self.by_process.entry(p).or_default().remove(position);
        if let Some(cell) = cell {
            self.by_cell.entry(cell).or_default().retain(|write| write.issued_at != issued_at);
        }
        issued_at
    }

    /// Notes what the move at `position` has added to the buffer of `p`, if anything. Gives all that is in it.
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
