//! Traces the store buffers: where each move's value went or came from, which buffered write a read missed, and which
//! passage pays for each flush.

use super::traced_move::{BufferRoute, TracedBuffer, TracedStep, WaitingWrite};
use crate::program::MoveKind;
use crate::sim::World;
use crate::vocabulary::{AccessKind, CellId, ProcessId};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct BufferLog {
    by_process: FxHashMap<ProcessId, Vec<WaitingWrite>>,
    /// The buffered writes to each cell, oldest first.
    by_cell: FxHashMap<CellId, Vec<WaitingWrite>>,
    /// The RMRs so far of each passage, by process and passage number.
    rmrs: FxHashMap<(ProcessId, u32), u64>,
}

impl BufferLog {
    /// Traces the move that `p` has just made, at `position` in the history. If `step` wrote to the buffer or read from
    /// it, its values are corrected to those in the buffer.
    pub fn trace(
        &mut self,
        world: &World,
        p: ProcessId,
        kind: MoveKind,
        step: Option<&mut TracedStep>,
        position: usize,
    ) -> TracedBuffer {
        let held = self.by_process.get(&p).map_or(0, Vec::len);
        let mut passage = world.passage_of(p);
        let route = match kind {
            MoveKind::Flush(index) => {
                let flushed = self.remove(p, index);
                passage = flushed.passage;
                BufferRoute::Flush { issued_at: flushed.issued_at }
            }
            MoveKind::WriteToBuffer => BufferRoute::IntoBuffer,
            MoveKind::ReadFromBuffer(_) => BufferRoute::FromBuffer,
            MoveKind::Fence => BufferRoute::Fence,
            _ => BufferRoute::Ordinary,
        };
        let writes = self.log_new_write(world, p, position);

        let paid = self.rmrs.entry((p, passage)).or_default();
        *paid += u64::from(step.as_ref().is_some_and(|step| step.reason.is_some()));
        let (held_writes, has_changed) = (held > 0, writes.len() != held);
        let mut traced = TracedBuffer { route, held_writes, has_changed, writes, missed: None, passage, rmrs: *paid };
        if let Some(step) = step {
            match kind {
                MoveKind::WriteToBuffer => step.after = traced.writes.last().expect("it was just buffered").value,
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

    /// Removes and returns the write at `index` in the buffer of `p`.
    fn remove(&mut self, p: ProcessId, index: usize) -> WaitingWrite {
        let flushed = self.by_process.entry(p).or_default().remove(index);
        if let Some(cell) = flushed.cell {
            self.by_cell.entry(cell).or_default().retain(|write| write.issued_at != flushed.issued_at);
        }
        flushed
    }

    /// Logs any write that the move at `position` added to the buffer of `p`. Returns the buffer's contents.
    fn log_new_write(&mut self, world: &World, p: ProcessId, position: usize) -> Vec<WaitingWrite> {
        let known = self.by_process.entry(p).or_default();
        if let Some(newest) = world.buffer(p).0.get(known.len()) {
            let (cell, passage) = (newest.cell(), newest.note.passage);
            let write = WaitingWrite { writer: p, cell, value: newest.value, issued_at: position, passage };
            known.push(write);
            if let Some(cell) = cell {
                self.by_cell.entry(cell).or_default().push(write);
            }
        }
        known.clone()
    }
}
