//! Finds a part of a passage that can be repeated, either for ever or for as long as the lock allows.
//!
//! A search stops at its budget, and a counter can keep a state from ever recurring. So the passage that a search ends
//! with may be only the start of an endless one. If every process is at the same instruction at two points of the
//! history, and the victim has paid in between, then the moves in between are a *round*. The round is repeated until
//! the lock leaves it, which gives the cost, or until a limit on moves is reached.

use super::trial::Passage;
use crate::history::History;
use crate::lang::code::Pc;
use crate::sim::World;
use crate::sorting;
use crate::vocabulary::{CellId, Move, ProcessId, distinct, mix};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A round may span up to this many visits to the same instructions, as when a process alternates between two cells.
const MOST_VISITS_IN_A_ROUND: usize = 6;

pub struct Repeated {
    pub moves: Vec<Move>,
    /// Whether the victim was still paying when the limit on moves was reached.
    pub is_endless: bool,
}

/// One move of the passage, with the instruction that it was made at.
type PlacedMove = (Move, Pc);

/// Returns a history in which `passage` pays more than it does in `moves`, if repeating some round gives one.
pub fn repeat_a_round(mut world: World, moves: &[Move], passage: &Passage, most_moves: usize) -> Option<Repeated> {
    let (before, during) = moves[..passage.moves.end].split_at(passage.moves.start);
    world.make_moves(before);
    let (placed, rounds) = candidate_rounds(world.clone(), during, passage.process);

    let mut best: Option<(u64, Repeated)> = None;
    for round in rounds {
        let mut repetition =
            Repetition { world: world.clone(), victim: passage.process, moves: before.to_vec(), paid: 0 };
        repetition.follow(&placed[..round.end]);
        let is_endless = repetition.repeat(&placed[round], before.len() + most_moves);
        let repeated = Repeated { moves: repetition.moves, is_endless };
        if is_endless {
            return Some(repeated);
        }
        if repetition.paid > best.as_ref().map_or(passage.rmrs, |(paid, _)| *paid) {
            best = Some((repetition.paid, repeated));
        }
    }
    best.map(|(_, repeated)| repeated)
}

/// Lists the rounds that are worth repeating: the first one, and the last few, at the most visited instructions.
fn candidate_rounds(mut world: World, moves: &[Move], victim: ProcessId) -> (Vec<PlacedMove>, Vec<Range<usize>>) {
    let mut placed = Vec::new();
    // The key is a hash of every process's instruction. The value lists the positions at which the victim has just
    // paid.
    let mut visits = FxHashMap::<u64, Vec<usize>>::default();
    let mut instructions = 0;
    let part = |p: ProcessId, pc: Pc| mix(p.0.into(), pc.0.into());
    for &made in moves {
        let p = made.process;
        let pending = world.pending(p);
        let pays = p == victim && world.next_is_remote(p);
        if !world.try_move(made) {
            break;
        }
        placed.push((made, pending.pc));
        instructions ^= part(p, pending.pc) ^ part(p, world.pending(p).pc);
        if pays {
            visits.entry(instructions).or_default().push(placed.len());
        }
    }

    let mut most_visited: Vec<_> = visits.into_values().filter(|positions| positions.len() > 1).collect();
    sorting::sort_by_key(&mut most_visited, |positions| (std::cmp::Reverse(positions.len()), positions[0]));
    let mut rounds = Vec::new();
    for positions in most_visited.iter().take(3) {
        let (&last, earlier) = positions.split_last().expect("there are two");
        rounds.push(positions[0]..positions[1]);
        rounds.extend(earlier.iter().rev().take(MOST_VISITS_IN_A_ROUND).map(|&start| start..last));
    }
    (placed, distinct(rounds))
}

struct Repetition<'a> {
    world: World<'a>,
    victim: ProcessId,
    moves: Vec<Move>,
    paid: u64,
}

impl Repetition<'_> {
    /// Makes the moves while each is possible and is at its recorded instruction. Says whether all were made.
    fn follow(&mut self, moves: &[PlacedMove]) -> bool {
        for &(made, pc) in moves {
            let p = made.process;
            let pending = self.world.pending(p);
            if pending.pc != pc || !self.world.offers(made) {
                return false;
            }
            self.paid += u64::from(p == self.victim && made.action.runs_code() && self.world.next_is_remote(p));
            self.moves.push(made);
            if !self.world.try_move(made) || self.world.pending(self.victim).begins_passage() {
                return false;
            }
        }
        true
    }

    /// Repeats `round` until the history has `most_moves`, and says whether the victim paid in every repetition.
    fn repeat(&mut self, round: &[PlacedMove], most_moves: usize) -> bool {
        while self.moves.len() < most_moves {
            let paid_before = self.paid;
            if !self.follow(round) || self.paid == paid_before {
                return false;
            }
        }
        true
    }
}

/// Looks for a loop in `moves`, from `passage_start` on, in which the victim pays and which restores both the state and
/// the victim's cache. States are compared only by a hash, so the caller must confirm the loop by a replay.
pub fn find_paying_loop(mut world: World, moves: &[Move], passage_start: usize, victim: ProcessId) -> Option<History> {
    if world.program.cell_count() == 0 {
        return None;
    }
    world.make_moves(&moves[..passage_start]);
    let (mut hash, mut paid) = (0, 0);
    // The value is the number of moves made, and the RMRs paid by the victim, when the state was last seen.
    let mut visits = FxHashMap::<u64, (usize, u64)>::default();
    for (position, &made) in moves.iter().enumerate().skip(passage_start) {
        let (p, cell) = (made.process, world.pending(made.process).cell);
        paid += u64::from(p == victim && made.action.runs_code() && world.next_is_remote(p));
        // XOR removes the parts that the move can change from the hash, and adds them again after the move.
        hash ^= hash_of_parts(&world, p, cell, victim);
        if !world.try_move(made) {
            return None;
        }
        hash ^= hash_of_parts(&world, p, cell, victim);
        if let Some((loop_start, paid_before)) = visits.insert(hash, (position + 1, paid))
            && paid > paid_before
        {
            let (stem, cycle) = moves[..=position].split_at(loop_start);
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
