//! Traces the store buffers: where each move's value went or came from, which buffered write a read missed, and which
//! passage pays for each flush.

use super::traced_move::{TracedBuffer, TracedMove, WaitingWrite};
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
    /// Completes the trace of a move that has just been made, at `position` in the history. If its step wrote to the
    /// buffer or read from it, the step's values are corrected to those in the buffer.
    pub fn complete(&mut self, made: &mut TracedMove, world: &World, position: usize) {
        let p = made.process;
        let held = self.by_process.get(&p).map_or(0, Vec::len);
        let flushed = if let MoveKind::Flush(index) = made.kind { Some(self.remove(p, index)) } else { None };
        let passage = flushed.map_or(world.passage_of(p), |write| write.passage);
        let writes = self.log_new_write(world, p, position);

        let paid = self.rmrs.entry((p, passage)).or_default();
        *paid += u64::from(made.is_rmr());
        made.rmrs = *paid;

        let mut missed = None;
        match (made.kind, &mut made.step) {
            (MoveKind::WriteToBuffer, Some(step)) => step.after = writes.last().expect("it was just buffered").value,
            (MoveKind::ReadFromBuffer(value), Some(step)) => (step.before, step.after) = (value, value),
            (MoveKind::Step, Some(step)) if step.kind == AccessKind::Read => {
                let newest = self.by_cell.get(&step.cell).and_then(|writes| writes.last());
                missed = newest.copied().filter(|write| write.value != step.before);
            }
            _ => {}
        }
        let (held_writes, has_changed) = (held > 0, writes.len() != held);
        made.buffer = Some(Box::new(TracedBuffer { flushed, held_writes, has_changed, writes, missed, passage }));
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
