//! Repeats a part of a passage for as long as the lock allows.
//!
//! A search stops at its budget, and a counter can keep a state from ever recurring. So the passage that a search ends
//! with may be only the start of an endless one. If every process is at the same instruction at two points of the
//! history, and the victim has paid in between, then the moves in between are a *round*. The round is repeated until
//! the lock leaves it, which gives the cost, or until a limit on moves is reached.

use super::trial::Passage;
use crate::lang::code::Pc;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, distinct, mix};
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
    most_visited.sort_by_key(|positions| (std::cmp::Reverse(positions.len()), positions[0]));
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
