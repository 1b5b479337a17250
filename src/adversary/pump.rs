//! Repeats a stretch of a passage for as long as the lock lets it be repeated.
//!
//! A search stops at its budget, and a counter keeps the state from ever coming back, so the passage
//! that the search ends with may be only the start of an endless one. If every process is at the same
//! instruction at two moments, and the victim has paid in between, the moves in between are made
//! again and again. Either the lock ends that, and so sets the cost, or it does not.

use super::trial::Passage;
use crate::lang::code::Pc;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, distinct, mix};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A round may take several visits to the same instructions, as when a process alternates two cells.
const MOST_VISITS_IN_A_ROUND: usize = 6;

pub struct Pumped {
    pub moves: Vec<Move>,
    /// The victim was still paying after the most moves allowed.
    pub is_endless: bool,
}

/// One move of the passage, with the instruction that it was made at.
type PlacedMove = (Move, Pc);

/// A history in which `passage` of `moves` pays more, if repeating some stretch of it gives one.
pub fn pump(mut world: World, moves: &[Move], passage: &Passage, most_moves: usize) -> Option<Pumped> {
    let (before, during) = moves[..passage.moves.end].split_at(passage.moves.start);
    world.make_moves(before);
    let (placed, rounds) = candidate_rounds(world.clone(), during, passage.process);

    let mut best: Option<(u64, Pumped)> = None;
    for round in rounds {
        let mut pumping = Pumping { world: world.clone(), victim: passage.process, moves: before.to_vec(), paid: 0 };
        pumping.follow(&placed[..round.end]);
        let is_endless = pumping.repeat(&placed[round], before.len() + most_moves);
        let pumped = Pumped { moves: pumping.moves, is_endless };
        if is_endless {
            return Some(pumped);
        }
        if pumping.paid > best.as_ref().map_or(passage.rmrs, |(paid, _)| *paid) {
            best = Some((pumping.paid, pumped));
        }
    }
    best.map(|(_, pumped)| pumped)
}

/// The stretches worth repeating: the first and the last few between visits to the most visited instructions.
fn candidate_rounds(mut world: World, moves: &[Move], victim: ProcessId) -> (Vec<PlacedMove>, Vec<Range<usize>>) {
    let mut placed = Vec::new();
    // By a hash of every process's instruction: the positions just after the victim has paid.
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

struct Pumping<'a> {
    world: World<'a>,
    victim: ProcessId,
    moves: Vec<Move>,
    paid: u64,
}

impl Pumping<'_> {
    /// Makes the moves for as long as each is offered, at the same instruction. Says whether all did.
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

    /// Says whether every round paid, up to `most_moves`.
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
