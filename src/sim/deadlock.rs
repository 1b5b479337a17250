//! Detects deadlock in a run. A long wait is never taken as proof: only a fair loop that repeats a state is.

use super::{Ending, Finding, World};
use crate::history::History;
use crate::vocabulary::{Move, ProcessId, Section};

/// Watches a run for a long time in which no process changes section.
#[derive(Default)]
pub struct DeadlockDetector {
    /// The number of section changes at the previous check.
    section_changes: u64,
    /// The step count at the last check that saw progress.
    quiet_since: u64,
    /// The steps without progress before the next try to prove a deadlock. Doubling it at most doubles the work.
    next_proof: u64,
}

impl DeadlockDetector {
    /// Returns how the run ends, if it is stuck. `steps` and `section_changes` count from the start of the run. With
    /// `gives_up`, a very long wait ends the run with [`Ending::NoProgress`].
    pub fn check(&mut self, world: &World, steps: u64, section_changes: u64, gives_up: bool) -> Option<Ending> {
        let n = world.program.n();
        if section_changes != self.section_changes || ProcessId::all(n).any(|p| world.section(p) == Section::Cs) {
            *self = DeadlockDetector { section_changes, quiet_since: steps, next_proof: 0 };
            return None;
        }
        let quiet = steps - self.quiet_since;
        if quiet > self.next_proof {
            self.next_proof = 2 * quiet;
            if prove_stuck(world, quiet).is_some() {
                return Some(Ending::Found(Finding::Deadlock));
            }
        }
        // No state repeats if a value grows during a spin. The limit is high because the filter lock can take some N^3
        // steps with no change of section.
        let longest_wait = u64::from(n).saturating_pow(3).clamp(50_000_000, 2_000_000_000);
        (gives_up && quiet > longest_wait).then_some(Ending::NoProgress(quiet))
    }
}

/// A proof of deadlock: the state repeats after some rounds, in each of which every process outside the NCS makes one
/// move. Buffers are drained first, and after each move.
pub struct StuckRounds {
    movers: Vec<ProcessId>,
    before_cycle: usize,
    in_cycle: usize,
}

impl StuckRounds {
    /// Extends `moves`, which led to the stuck state `world`, into a history that loops for ever.
    pub fn after(&self, moves: &[Move], mut world: World) -> History {
        let mut stem = [moves, &drain_every_buffer(&mut world)].concat();
        let mut rounds = |count: usize| {
            let mut moves = Vec::new();
            for &p in self.movers.iter().cycle().take(count * self.movers.len()) {
                let made = move_in_round(&world, p);
                world.make_move(made);
                moves.push(made);
                moves.extend(world.drain(p));
            }
            moves
        };
        stem.extend(rounds(self.before_cycle));
        History { stem, cycle: rounds(self.in_cycle) }
    }
}

/// Flushes every buffered write, and returns those moves.
fn drain_every_buffer(world: &mut World) -> Vec<Move> {
    ProcessId::all(world.program.n()).flat_map(|p| world.drain(p)).collect()
}

/// Returns the next move of `p`, with the first branch of any `either`. Fairness does not govern branches, so a loop of
/// such moves is fair.
fn move_in_round(world: &World, p: ProcessId) -> Move {
    world.next_move(p, |_, _| 0)
}

/// Tries to prove a deadlock. The processes outside the NCS take turns on a copy of `world`, for about `step_limit`
/// steps. If a state repeats with no change of section, repeating that loop for ever is a fair history with no
/// progress.
pub fn prove_stuck(world: &World, step_limit: u64) -> Option<StuckRounds> {
    let movers = world.processes_in_a_passage();
    if movers.is_empty() || movers.iter().any(|&p| world.section(p) == Section::Cs) {
        return None;
    }
    let mut drained = world.has_buffers().then(|| world.clone());
    if let Some(drained) = &mut drained {
        drain_every_buffer(drained);
    }
    let world = drained.as_ref().unwrap_or(world);

    // This is Brent's cycle detection: each state is compared with the one after round 0, then 1, 2, 4, ...
    let (mut current, mut anchor, mut anchor_round) = (world.clone(), None, 0);
    for round in 1..=(step_limit / movers.len() as u64) as usize {
        for &p in &movers {
            if !current.try_move(move_in_round(&current, p)) || current.section(p).differs_from(world.section(p)) {
                return None;
            }
            current.drain(p);
        }
        if current.same_state(anchor.as_ref().unwrap_or(world), &movers) {
            return Some(StuckRounds { movers, before_cycle: anchor_round, in_cycle: round - anchor_round });
        }
        if round.is_power_of_two() {
            (anchor, anchor_round) = (Some(current.clone()), round);
        }
    }
    None
}
