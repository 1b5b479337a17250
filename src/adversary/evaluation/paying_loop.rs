//! Finds a part of an expensive passage that could be repeated for ever.

use crate::history::History;
use crate::sim::World;
use crate::vocabulary::{CellId, Move, ProcessId, mix};
use rustc_hash::FxHashMap;

/// The point in the history at which a state was last seen.
struct Visit {
    /// The number of moves that had been made.
    moves: usize,
    /// The RMRs that the victim had paid.
    paid: u64,
}

/// Looks for a loop in `moves`, from `passage_start` on, in which the victim pays and which restores both the state and
/// the victim's cache. States are compared only by a hash, so the caller must confirm the loop by a replay.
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
        // XOR removes the parts that the move can change from the hash, and adds them again after the move.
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

/// Hashes the local state of `p`, the value of `cell`, its load-linked reservations and the victim's copy of it.
fn hash_of_parts(world: &World, p: ProcessId, cell: CellId, victim: ProcessId) -> u64 {
    // Reservations are only ever added or all broken at once, so their number is a good summary of them.
    let link_count = world.links().to(cell).len() as u64;
    let of_cell = mix(!u64::from(cell.0) ^ link_count << 32, world.memory.value(cell).cast_unsigned());
    mix(p.0.into(), world.local_fingerprint(p)) ^ mix(of_cell, world.memory.copy_of(victim, cell) as u64)
}
