//! The simulator's state with nothing left out, and the moves that the unreduced searches make from it.

use crate::machine::CacheState;
use crate::program::Pending;
use crate::sim::World;
use crate::spec::MutexQueue;
use crate::vocabulary::{Action, CellId, Move, ProcessId, Section, Word};

/// A `World` as a value that can be hashed. Dead variables are kept, and so is every cache.
#[derive(PartialEq, Eq, Hash)]
pub struct WholeState {
    pendings: Vec<Pending>,
    frames: Vec<Word>,
    values: Vec<Word>,
    copies: Vec<CacheState>,
    links: Vec<bool>,
    /// The store buffer of each process. The write that stands for the data of the CS has no cell.
    buffers: Vec<Vec<(Option<CellId>, Word)>>,
    atomic_queue: MutexQueue,
    crashes: u32,
}

impl WholeState {
    pub fn of(world: &World) -> WholeState {
        let (n, cell_count) = (world.program.n() as usize, world.program.cell_count());
        let mut state = WholeState {
            pendings: Vec::with_capacity(n),
            frames: Vec::with_capacity(n * world.program.frame_length()),
            values: world.memory.values().collect(),
            copies: Vec::with_capacity(n * cell_count),
            links: Vec::with_capacity(n * cell_count),
            buffers: Vec::new(),
            atomic_queue: world.atomic_queue().clone(),
            crashes: world.crash_count,
        };
        for p in ProcessId::all(world.program.n()) {
            state.pendings.push(world.pending(p));
            state.frames.extend_from_slice(world.frame(p));
            state.copies.extend((0..cell_count as u32).map(|cell| world.memory.copy_of(p, CellId(cell))));
            state.links.extend((0..cell_count as u32).map(|cell| world.links().has(p, CellId(cell))));
            if world.has_buffers() {
                state.buffers.push(world.buffer(p).0.iter().map(|write| (write.cell(), write.value)).collect());
            }
        }
        state
    }
}

/// Returns every move that `process` can make. This does not call `Program::actions`, because `verify` relies on that.
pub fn moves_of(world: &World, process: ProcessId) -> Vec<Move> {
    let pending = world.pending(process);
    let modes = world.program.definition.modes();
    let mut actions = match pending.section {
        Section::Ncs if modes.len() > 0 => modes.map(Action::Begin).collect(),
        _ if pending.is_choice() => (0..pending.free_moves).map(Action::Branch).collect(),
        _ => vec![Action::Proceed],
    };
    actions.extend([Action::Signal, Action::Crash]);
    actions.extend((0..world.buffer(process).0.len() as u8).map(Action::Flush));
    actions.into_iter().map(|action| Move { process, action }).filter(|&made| world.offers(made)).collect()
}

/// The world after a move, which must not fault.
pub fn after_move<'a>(world: &World<'a>, made: Move) -> World<'a> {
    let mut next = world.clone();
    next.make_move(made);
    next
}
