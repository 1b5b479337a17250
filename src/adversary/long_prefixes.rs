//! Finds costs that build up over earlier passages, as when a lock puts work off and does it later.
//!
//! Rivals make more and more passages, and then the victim makes one. If the victim pays much more after each longer
//! prefix, up to the longest history that can be saved, then the result is marked as limited by the budget.

use super::blocking::BlockDetector;
use super::evaluation::{Evaluator, Settled};
use super::scripts::interpreter::{ALL_RIVALS, run_script};
use super::scripts::script::{Script, Victim};
use crate::history::History;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, Section};

const VICTIM: ProcessId = ProcessId(0);
/// The lengths of the prefixes, in moves. The longest leaves room in a witness for the victim's passage.
const LENGTHS: [usize; 5] = [2_000, 8_000, 32_000, 128_000, 512_000];

/// Says whether `rmrs` exceeds `than` by more than luck or the phase of a counter could explain.
pub fn is_much_more(rmrs: u64, than: u64) -> bool {
    rmrs > than + than / 2 + 8
}

/// Tries prefixes made by one rival that runs alone, and prefixes made by two rivals that always contend.
pub fn propose(evaluator: &mut Evaluator, start: &World) -> Result<(), Settled> {
    let n = start.program.n();
    if n >= 2 {
        lengthen(evaluator, start, &[ProcessId(1)])?;
        // At N = 2, the victim itself serves as the second rival.
        lengthen(evaluator, start, &[ProcessId(1), ProcessId(2 % n)])?;
    }
    Ok(())
}

fn lengthen(evaluator: &mut Evaluator, start: &World, runners: &[ProcessId]) -> Result<(), Settled> {
    let mut prefix = Prefix { world: start.clone(), moves: Vec::new(), rng: SeededRng::new(0) };
    let mut previous_cost = None;
    for length in LENGTHS {
        if prefix.run(runners, length).is_none() {
            return Ok(());
        }
        let script = Script { prologue: prefix.moves.as_slice().into(), ..Script::alone(Victim::Process(VICTIM)) };
        let run = run_script(&script, start, ALL_RIVALS);
        let is_rising = previous_cost.replace(run.cost()).is_none_or(|before| is_much_more(run.cost(), before));
        if run.cost() > evaluator.most_paid() {
            evaluator.consider(History::finite(run.moves))?;
        }
        if !is_rising {
            return Ok(());
        }
    }
    evaluator.note_cut_off();
    Ok(())
}

/// A history in which some processes take turns in the CS. Each leaves the CS only once the next one is waiting.
struct Prefix<'a> {
    world: World<'a>,
    moves: Vec<Move>,
    /// Chooses the branch of each `either`.
    rng: SeededRng,
}

impl Prefix<'_> {
    /// Extends the history to at least `length` moves. Returns `None` if a move faults or a turn is too long.
    fn run(&mut self, runners: &[ProcessId], length: usize) -> Option<()> {
        while self.moves.len() < length {
            for &p in runners {
                if self.world.section(p).is_past_entry() {
                    self.run_until(p, Section::Ncs, length)?;
                }
                self.run_until(p, Section::Cs, length)?;
            }
        }
        Some(())
    }

    /// Runs `p` until it is in the section `goal`, or is blocked.
    fn run_until(&mut self, p: ProcessId, goal: Section, length: usize) -> Option<()> {
        let mut detector = BlockDetector::default();
        while !detector.is_blocked(&self.world, p) {
            let cell = self.world.pending(p).cell;
            let made = self.world.random_move(p, &mut self.rng);
            self.moves.push(made);
            if !self.world.try_move(made) || self.moves.len() > length + length / 2 {
                return None;
            }
            if self.world.section(p) == goal {
                break;
            }
            detector.note_step(cell, false);
        }
        Some(())
    }
}
