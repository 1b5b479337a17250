//! Finds costs that build up over earlier passages, as when a lock puts work off and does it later.
//!
//! Rivals make more and more passages, and then the victim makes one. If the victim pays much more after each longer
//! prefix, up to the longest history that can be saved, then the result is marked as limited by the budget.

use super::block_detector::BlockDetector;
use super::evaluation::{Evaluator, Settled};
use super::scripts::interpreter::{ALL_RIVALS, run_script};
use super::scripts::script::{Script, Victim};
use super::start_states::Prefix;
use crate::sim::World;
use crate::vocabulary::{ProcessId, Section};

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
    let mut prefix = Prefix::new(start.clone());
    let mut previous_cost = None;
    for length in LENGTHS {
        if take_turns(&mut prefix, runners, length).is_none() {
            return Ok(());
        }
        let script = Script { prologue: prefix.moves.as_slice().into(), ..Script::alone(Victim::Process(VICTIM)) };
        let run = run_script(&script, start, ALL_RIVALS);
        let is_rising = previous_cost.replace(run.cost()).is_none_or(|before| is_much_more(run.cost(), before));
        if run.cost() > evaluator.most_paid() {
            evaluator.consider_moves(run.moves)?;
        }
        if !is_rising {
            return Ok(());
        }
    }
    evaluator.was_cut_off = true;
    Ok(())
}

/// Extends `prefix` to at least `length` moves, in which `runners` take turns in the CS. Each leaves the CS only once
/// the next one is waiting. Returns `None` if a move faults or a turn is too long.
fn take_turns(prefix: &mut Prefix, runners: &[ProcessId], length: usize) -> Option<()> {
    while prefix.moves.len() < length {
        for &p in runners {
            if prefix.world.section(p).is_past_entry() {
                run_until(prefix, p, Section::Ncs, length)?;
            }
            run_until(prefix, p, Section::Cs, length)?;
        }
    }
    Some(())
}

/// Runs `p` until it is in the section `goal`, or is blocked.
fn run_until(prefix: &mut Prefix, p: ProcessId, goal: Section, length: usize) -> Option<()> {
    let mut detector = BlockDetector::default();
    while !detector.is_blocked(&prefix.world, p) {
        detector.note_step(prefix.world.pending(p).cell, false);
        prefix.make_move(p).filter(|()| prefix.moves.len() <= length + length / 2)?;
        if prefix.world.section(p) == goal {
            break;
        }
    }
    Some(())
}
