//! Detects that a process is blocked: while it runs by itself, it can get no further.

use crate::sim::{LoopDetector, World};
use crate::vocabulary::{CellId, ProcessId};

/// A process that counts its spins never returns to the same state. It is taken to be blocked after this many steps
/// that change no value and access only cells that it has accessed recently.
const MOST_IDLE_STEPS: u32 = 32;
const RECENT_CELLS: usize = 4;

#[derive(Default)]
pub struct BlockDetector {
    states: LoopDetector,
    recent_cells: [Option<CellId>; RECENT_CELLS],
    idle_steps: u32,
}

impl BlockDetector {
    /// Says whether `p` is blocked. The caller must ask this once before each move of `p`.
    pub fn is_blocked(&mut self, world: &World, p: ProcessId) -> bool {
        self.states.has_returned(world, p) || self.idle_steps >= MOST_IDLE_STEPS
    }

    pub fn note_step(&mut self, cell: CellId, changed_value: bool) {
        let is_recent = self.recent_cells.contains(&Some(cell));
        if !is_recent {
            self.recent_cells.rotate_right(1);
            self.recent_cells[0] = Some(cell);
        }
        self.idle_steps = if is_recent && !changed_value { self.idle_steps + 1 } else { 0 };
    }
}
