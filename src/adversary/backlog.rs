//! For a cost that builds up over the passages before: work that is put off, or missed and made up for.
//!
//! Rivals make ever more passages, and then the victim makes one. If it pays much more each time, up to
//! the longest history that can be saved, then that length has set the figure.

use super::blocking::BlockDetector;
use super::judge::{Judge, Settled};
use super::play::{WHOLE_CROWD, play};
use super::script::{Script, Victim};
use crate::history::History;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, Section};

const VICTIM: ProcessId = ProcessId(0);
/// In moves. The last leaves room for the victim's passage.
const LENGTHS: [usize; 5] = [2_000, 8_000, 32_000, 128_000, 512_000];

/// More than luck, or the phase of some counter, accounts for.
pub fn is_much_more(rmrs: u64, than: u64) -> bool {
    rmrs > than + than / 2 + 8
}

/// With one rival that is never contended, and with two that always are.
pub fn build_up(judge: &mut Judge, start: &World) -> Result<(), Settled> {
    let n = start.program.n();
    if n >= 2 {
        lengthen(judge, start, &[ProcessId(1)])?;
        // The victim itself is the second, if there is nobody else.
        lengthen(judge, start, &[ProcessId(1), ProcessId(2 % n)])?;
    }
    Ok(())
}

fn lengthen(judge: &mut Judge, start: &World, runners: &[ProcessId]) -> Result<(), Settled> {
    let mut relay = Relay { world: start.clone(), moves: Vec::new(), rng: SeededRng::new(0) };
    let mut previous_cost = None;
    for length in LENGTHS {
        if relay.run(runners, length).is_none() {
            return Ok(());
        }
        let script = Script { prologue: relay.moves.as_slice().into(), ..Script::alone(Victim::Process(VICTIM)) };
        let played = play(&script, start, WHOLE_CROWD);
        let is_rising = previous_cost.replace(played.cost()).is_none_or(|before| is_much_more(played.cost(), before));
        if played.cost() > judge.most_paid() {
            judge.consider(History::finite(played.moves))?;
        }
        if !is_rising {
            return Ok(());
        }
    }
    judge.note_cut_off();
    Ok(())
}

/// Processes that take turns in the CS. Each leaves it only when the next is waiting.
struct Relay<'a> {
    world: World<'a>,
    moves: Vec<Move>,
    /// For the branches.
    rng: SeededRng,
}

impl Relay<'_> {
    /// Goes on until there are at least `length` moves. `None` if one faults, or if a turn is too long.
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

    /// Or until it is blocked.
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
