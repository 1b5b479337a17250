//! Whether a loop ends where it began, so that it can go round for ever.
//!
//! It need not end in the very same state. Elements of private arrays that will be overwritten before they are read may
//! differ, and counters may all have moved on by one amount, if the lock's text shows that to make no difference.

use super::World;
use crate::program::{BufferedWrite, Part, Shift, Snapshot, Symmetry};
use crate::vocabulary::{CellId, ProcessId, Word};

/// What one round adds to some counters.
pub struct Advance {
    /// The shared variables among them.
    pub names: Vec<String>,
    pub amount: Word,
}

/// `None` if the loop does not close. Only `movers` have moved between `start` and `end`.
pub fn advances_in_a_round(start: &World, end: &World, movers: &[ProcessId]) -> Option<Vec<Advance>> {
    if end.same_state(start, movers) {
        return Some(Vec::new());
    }
    let program = start.program;
    // The data of the CS has no cell, and its value is a mode.
    let place_of = |write: &BufferedWrite<_>| write.cell().ok_or(write.value);
    let buffered_cells = |world: &World, p| Vec::from_iter(world.buffer(p).0.iter().map(place_of));
    let is_where_it_was =
        |p| start.pending(p).pc == end.pending(p).pc && buffered_cells(start, p) == buffered_cells(end, p);
    if !end.hosts_the_same(start) || !movers.iter().copied().all(is_where_it_was) {
        return None;
    }

    let symmetry = program.symmetry(false);
    let cells = (0..program.initial_values().len() as u32).map(CellId);
    let of_cells = cells.map(|cell| (symmetry.parts_of_cell(cell), start.value(cell), end.value(cell)));
    // One that has not moved may hold a counter too, and that has then been left behind.
    let of_processes = ProcessId::all(program.n()).flat_map(|p| slots_that_matter(&symmetry, start, end, p));
    let shifts = symmetry.shifts_between(of_cells.chain(of_processes))?;
    let advance = |Shift { group, amount }| Advance { names: symmetry.counters[group].names.clone(), amount };
    Some(shifts.into_iter().map(advance).collect())
}

/// And the values in its buffer. Each comes with its parts, and its value at the start and at the end.
fn slots_that_matter<'s>(
    symmetry: &'s Symmetry,
    start: &World,
    end: &World,
    p: ProcessId,
) -> Vec<(&'s [Part], Word, Word)> {
    let ((pending, before), (_, after)) = (start.local_state(p), end.local_state(p));
    let is_live = start.program.live_elements(p, symmetry).at(pending.pc, before);
    let slots = start.program.live_slots(pending).filter(|&slot| is_live(slot));
    let writes = start.buffer(p).0.iter().zip(&end.buffer(p).0);
    let buffered =
        writes.filter_map(|(before, after)| Some((symmetry.parts_of_cell(before.cell()?), before.value, after.value)));
    slots.map(|slot| (symmetry.parts_of_slot(pending.pc, slot), before[slot], after[slot])).chain(buffered).collect()
}
