//! Recognises local spins, so that a spinning process can be parked: left out of the schedule until a write wakes it.
//!
//! A process is spinning if it returns to the same local state by local reads alone, of cells that have not changed
//! since.

use super::World;
use crate::lang::code::Pc;
use crate::program::Pending;
use crate::vocabulary::{CellId, LineId, Placement, ProcessId, Word};

/// A loop of more reads than this is not recognised, which keeps memory bounded.
const LONGEST_SPIN: usize = 1 << 23;

/// The state that a simulation keeps for each process in order to park it.
#[derive(Clone, Default)]
pub struct Parking {
    state: SpinState,
    /// The search for a loop of several reads. A spin on a single read never allocates it.
    search: Option<Box<LoopSearch>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum SpinState {
    #[default]
    Working,
    ReadLocallyOnce,
    Searching,
    ParkedOn(LineId),
    ParkedOnLoop,
}

/// Looks for a spin loop by Brent's method: the local state is compared with one saved after 1, 2, 4, ... reads.
#[derive(Clone)]
struct LoopSearch {
    anchor: Pending,
    frame: Vec<Word>,
    /// The reads since the local state was last saved. Once the process is parked, they are one iteration of its loop.
    reads: Vec<(CellId, Word)>,
    /// The cache lines that the loop reads, sorted.
    lines: Vec<LineId>,
    window: usize,
}

impl Parking {
    /// Forgets the reads so far, because the process has done something other than a local read.
    #[inline]
    pub fn reset(&mut self) {
        self.state = SpinState::Working;
    }

    /// Records that `p` has read `cell` locally at the instruction `pc`, and returns whether `p` is now parked.
    #[inline]
    pub fn parks_after_local_read(&mut self, world: &World, p: ProcessId, pc: Pc, cell: CellId) -> bool {
        if world.pending(p).pc == pc && world.program.is_plain_spin(pc) {
            self.state = SpinState::ParkedOn(world.memory.placement.line(cell));
            return true;
        }
        if self.state == SpinState::Working {
            self.state = SpinState::ReadLocallyOnce;
            return false;
        }
        self.search_for_loop(world, p, pc, cell)
    }

    #[inline]
    pub fn is_parked_on(&self, written: LineId) -> bool {
        match (self.state, &self.search) {
            (SpinState::ParkedOn(line), _) => line == written,
            (SpinState::ParkedOnLoop, Some(search)) => search.lines.binary_search(&written).is_ok(),
            _ => false,
        }
    }

    /// Unparks the process. Returns the reads that take it to where `skipped_steps` of spinning would have.
    #[inline]
    pub fn wake(&mut self, skipped_steps: u64) -> &[(CellId, Word)] {
        match (std::mem::take(&mut self.state), &self.search) {
            (SpinState::ParkedOnLoop, Some(search)) => {
                let part_round = skipped_steps % search.reads.len() as u64;
                &search.reads[..part_round as usize]
            }
            _ => &[],
        }
    }

    /// Looks for a loop of several reads.
    #[cold]
    #[inline(never)]
    fn search_for_loop(&mut self, world: &World, p: ProcessId, pc: Pc, cell: CellId) -> bool {
        // A read that uses a link cannot be replayed after the waking write, because that write breaks the link.
        if world.program.uses_link(pc) {
            self.reset();
            return false;
        }
        let search = self.search.get_or_insert_with(|| {
            Box::new(LoopSearch {
                anchor: Pending::NCS,
                frame: Vec::new(),
                reads: Vec::new(),
                lines: Vec::new(),
                window: 1,
            })
        });
        if std::mem::replace(&mut self.state, SpinState::Searching) != SpinState::Searching {
            search.anchor_at(world, p, 1);
            return false;
        }
        search.reads.push((cell, world.memory.value(cell)));
        if world.program.same_local_state(world.local_state(p), (search.anchor, &search.frame)) {
            let unchanged = |&(cell, value): &(CellId, Word)| {
                world.memory.value(cell) == value && world.memory.is_watching(p, cell)
            };
            if search.reads.iter().all(unchanged) {
                search.list_lines(world.memory.placement);
                self.state = SpinState::ParkedOnLoop;
                return true;
            }
            search.anchor_at(world, p, search.window);
        } else if search.reads.len() == search.window {
            search.anchor_at(world, p, (2 * search.window).min(LONGEST_SPIN));
        }
        false
    }
}

impl LoopSearch {
    fn list_lines(&mut self, placement: Placement) {
        self.lines.clear();
        self.lines.extend(self.reads.iter().map(|&(cell, _)| placement.line(cell)));
        self.lines.sort_unstable();
        self.lines.dedup();
    }

    fn anchor_at(&mut self, world: &World, p: ProcessId, window: usize) {
        self.anchor = world.pending(p);
        world.frame(p).clone_into(&mut self.frame);
        self.reads.clear();
        self.window = window;
    }
}

/// Detects that a process running alone has returned to an earlier local state, by Brent's algorithm on fingerprints.
/// It only tells schedulers when to run another process, so a hash collision cannot make a count wrong.
#[derive(Clone, Copy, Default)]
pub struct LoopDetector {
    anchor: Option<u64>,
    calls: u32,
}

impl LoopDetector {
    /// Returns whether `p` is back in an earlier local state. Call this before each move of `p`.
    pub fn has_returned(&mut self, world: &World, p: ProcessId) -> bool {
        let fingerprint = Some(world.local_fingerprint(p));
        let returned = self.anchor == fingerprint;
        self.calls = self.calls.wrapping_add(1);
        // Saving a new state to compare with this often catches short spins early; longer ones take a little longer.
        if self.calls.is_power_of_two() || (self.calls < 32 && self.calls.is_multiple_of(4)) {
            self.anchor = fingerprint;
        }
        returned
    }
}
