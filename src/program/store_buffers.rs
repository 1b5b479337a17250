//! The rules of TSO and PSO, for both the simulator and the exhaustive search.
//!
//! A write waits in its process's store buffer until a flush makes it take effect. A step that goes straight to memory
//! behaves as under sequential consistency.

use super::fault::RawFault;
use super::interpreter::Interpreter;
use super::{Host, Pending, Program};
use crate::spec::Conflicts;
use crate::vocabulary::{AccessKind, Action, CellId, Mode, Section, Word};

/// A write in a store buffer. `Note` is any data that the caller wants to keep with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferedWrite<Note = ()> {
    cell: CellId,
    pub value: Word,
    pub note: Note,
}

/// A made-up cell that stands for the data that the CS protects. The value written to it is the mode of that CS.
const DATA_OF_THE_CS: CellId = CellId(u32::MAX);
/// Marks the buffered write that stands for a CS's data, once CSs of different modes share it. It conflicts with all.
const SEVERAL_MODES: Word = -1;

impl<Note> BufferedWrite<Note> {
    /// Returns the cell that is written, or `None` for a write to the data of the CS.
    #[inline]
    pub fn cell(&self) -> Option<CellId> {
        (self.cell != DATA_OF_THE_CS).then_some(self.cell)
    }

    /// Changes the cell that is written. It must not be called on a write to the data of the CS.
    pub fn redirect(&mut self, cell: CellId) {
        self.cell = cell;
    }

    /// Makes the write take effect on `content`, the word of its cell, and breaks the links to that cell.
    #[inline]
    pub fn commit(&self, content: &mut Word, host: &mut impl Host) {
        *content = self.value;
        host.links().break_all(self.cell);
    }
}

/// A process's buffered writes, oldest first. PSO keeps the order too, so that fairness need only flush the oldest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StoreBuffer<Note = ()>(pub Vec<BufferedWrite<Note>>);

impl<Note> StoreBuffer<Note> {
    #[inline]
    pub fn holds_data_of_the_cs(&self) -> bool {
        self.newest_to(DATA_OF_THE_CS).is_some()
    }

    /// Whether the buffer holds data that was written in a CS that conflicts with `mode`.
    pub fn holds_data_against(&self, mode: Mode, conflicts: Conflicts) -> bool {
        // A reader writes nothing in its CS, so its entry is ignored. Only the replay of an old witness adds one.
        let is_against = |writer| !conflicts.is_read_only(writer) && conflicts.between(writer, mode);
        let data = self.newest_to(DATA_OF_THE_CS);
        data.is_some_and(|data| data.value == SEVERAL_MODES || is_against(Mode(data.value as u8)))
    }

    /// Buffers what a CS in `mode` wrote. Returns false if it was merged with the data of an earlier CS.
    pub fn add_data_of_the_cs(&mut self, mode: Mode, note: Note) -> bool {
        let value = mode.0.into();
        let Some(older) = self.0.iter_mut().find(|write| write.cell == DATA_OF_THE_CS) else {
            self.0.push(BufferedWrite { cell: DATA_OF_THE_CS, value, note });
            return true;
        };
        older.value = if older.value == value { value } else { SEVERAL_MODES };
        false
    }

    #[inline]
    fn newest_to(&self, cell: CellId) -> Option<&BufferedWrite<Note>> {
        self.0.iter().rfind(|write| write.cell == cell)
    }

    /// Whether the two buffers hold the same writes, ignoring their notes.
    pub fn holds_the_same_as(&self, other: &StoreBuffer<Note>) -> bool {
        let content = |write: &BufferedWrite<Note>| (write.cell, write.value);
        self.0.iter().map(content).eq(other.0.iter().map(content))
    }
}

/// How the store buffer affects a process's next move.
#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    /// The move happens as it would under sequential consistency.
    Ordinary,
    /// A write goes into the buffer.
    IntoBuffer,
    /// A read gets this value from the buffer.
    FromBuffer(Word),
    /// A write must wait because the buffer is full.
    WaitsForRoom,
    /// A fence, an RMW or a `load_linked` must wait until earlier writes have been flushed.
    WaitsForFlush,
}

impl Course {
    pub fn waits(self) -> bool {
        matches!(self, Course::WaitsForRoom | Course::WaitsForFlush)
    }
}

impl Program {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn course<Note>(&self, pending: Pending, buffer: &StoreBuffer<Note>) -> Course {
        let Some(capacity) = self.consistency.buffer() else { return Course::Ordinary };
        let waits_if = |must_wait| if must_wait { Course::WaitsForFlush } else { Course::Ordinary };
        if !pending.is_step() {
            return waits_if(pending.is_fence() && !buffer.0.is_empty());
        }
        match pending.kind {
            AccessKind::Write => {
                let taking_room = buffer.0.len() - usize::from(buffer.holds_data_of_the_cs());
                if taking_room < capacity.into() { Course::IntoBuffer } else { Course::WaitsForRoom }
            }
            _ if buffer.0.is_empty() => Course::Ordinary,
            AccessKind::Read if !self.uses_link(pending.pc) => {
                buffer.newest_to(pending.cell).map_or(Course::Ordinary, |write| Course::FromBuffer(write.value))
            }
            _ => waits_if(!self.consistency.reorders_writes() || buffer.newest_to(pending.cell).is_some()),
        }
    }

    /// Whether the write at `position` can be flushed now. Under PSO it may overtake older writes to other cells.
    #[inline]
    pub fn may_flush<Note>(&self, buffer: &StoreBuffer<Note>, position: usize) -> bool {
        let Some(write) = buffer.0.get(position) else { return false };
        let may_pass = |older: &BufferedWrite<Note>| self.consistency.reorders_writes() && older.cell != write.cell;
        buffer.0[..position].iter().all(may_pass)
    }

    /// Lists every flush that a process can ever make. Under PSO, the data of the CS takes one position beyond the
    /// capacity.
    pub(super) fn flushes(&self) -> impl Iterator<Item = Action> {
        let positions = match self.consistency.buffer() {
            None => 0,
            Some(capacity) if self.consistency.reorders_writes() => capacity + 1,
            Some(_) => 1,
        };
        (0..positions).map(Action::Flush)
    }

    /// Whether the writes that a process makes inside the CS are modelled. They matter only under PSO, where a write
    /// of the exit can overtake them and let another process in too early.
    #[inline]
    pub fn buffers_data_of_the_cs(&self) -> bool {
        self.consistency.reorders_writes()
    }

    /// Under PSO, a process that leaves the CS buffers what it wrote there, unless its mode only reads. The process is
    /// about to leave `section`. Returns whether its buffer has grown.
    #[inline]
    pub fn buffer_data_of_the_cs<Note>(
        &self,
        section: Section,
        frame: &[Word],
        buffer: &mut StoreBuffer<Note>,
        note: Note,
    ) -> bool {
        if section != Section::Cs || !self.buffers_data_of_the_cs() {
            return false;
        }
        let mode = self.intent(frame).mode;
        !self.definition.conflicts().is_read_only(mode) && buffer.add_data_of_the_cs(mode, note)
    }

    /// Takes a step that writes to the buffer or reads from it, and computes up to the next move.
    #[inline]
    pub fn step_in_buffer<Note>(
        &self,
        pending: Pending,
        frame: &mut [Word],
        buffer: &mut StoreBuffer<Note>,
        note: Note,
        host: &mut impl Host,
    ) -> Result<Pending, RawFault> {
        let mut process = Interpreter::new(self, pending, frame, host);
        let result = match process.value_to_write() {
            Some(value) => {
                buffer.0.push(BufferedWrite { cell: pending.cell, value, note });
                value
            }
            None => buffer.newest_to(pending.cell).expect("the read's course is from the buffer").value,
        };
        process.resume_slowly(result)
    }
}
