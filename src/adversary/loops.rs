//! Finds, within an expensive passage, a stretch that could be repeated for ever.

use crate::history::History;
use crate::sim::World;
use crate::vocabulary::{CellId, Move, ProcessId, mix};
use rustc_hash::FxHashMap;

/// When a state was last seen.
struct Visit {
    /// The number of moves made by then.
    moves: usize,
    /// By the victim.
    paid: u64,
}

/// A stretch of `moves`, from `passage_start` on, that seems to end in the state where it began,
/// with the victim's cache as it was, and in which the victim pays. States are compared by a hash
/// here, so the caller must replay it.
pub fn find_paying_loop(mut world: World, moves: &[Move], passage_start: usize, victim: ProcessId) -> Option<History> {
    if world.program.cell_count() == 0 {
        return None;
    }
    world.make_moves(&moves[..passage_start]);
    let (mut hash, mut paid) = (0, 0);
    let mut visits = FxHashMap::<u64, Visit>::default();
    for (position, &made) in moves.iter().enumerate().skip(passage_start) {
        let (p, cell) = (made.process, world.pending(made.process).cell);
        paid += u64::from(p == victim && made.action.runs_code() && world.next_is_remote(p));
        // The parts of the state that a move can touch are taken out of the hash, and put back changed.
        hash ^= hash_of_parts(&world, p, cell, victim);
        if !world.try_move(made) {
            return None;
        }
        hash ^= hash_of_parts(&world, p, cell, victim);
        if let Some(earlier) = visits.insert(hash, Visit { moves: position + 1, paid })
            && paid > earlier.paid
        {
            let (stem, cycle) = moves[..=position].split_at(earlier.moves);
            return Some(History { stem: stem.to_vec(), cycle: cycle.to_vec() });
        }
    }
    None
}

/// Of the local state of `p`, and of `cell` with its links and the victim's copy of it.
fn hash_of_parts(world: &World, p: ProcessId, cell: CellId, victim: ProcessId) -> u64 {
    // Links are only added or all broken, so their number says much.
    let link_count = world.links().to(cell).len() as u64;
    let of_cell = mix(!u64::from(cell.0) ^ link_count << 32, world.memory.value(cell).cast_unsigned());
    mix(p.0.into(), world.local_fingerprint(p)) ^ mix(of_cell, world.memory.copy_of(victim, cell) as u64)
}
