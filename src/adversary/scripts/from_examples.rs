//! Derives scripts from the way that the most expensive passage changes when a search gets one more process.
//!
//! If the victim pays more at some instruction among three processes than among two, or among four than among three,
//! then each further process may add to the cost there. So a script follows the larger history up to that instruction,
//! and then lets all the rivals run.

use super::script::{Moment, Pause, Reach, Rivals, Script, Victim};
use crate::adversary::schedule_choices::{Branches, Role};
use crate::lang::code::Pc;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, distinct};

/// The most moves of an example that a script follows. A longer prologue would make every run of the script slow.
const LONGEST_PROLOGUE: usize = 2000;

/// A history whose last passage by `victim` is the most expensive that a search found.
pub struct Example {
    pub moves: Vec<Move>,
    pub victim: ProcessId,
    pub rmrs: u64,
}

/// One move of the victim's last passage.
struct VictimMove {
    /// The index of this move in the example.
    position: usize,
    pc: Pc,
    is_rmr: bool,
}

/// Derives scripts from `examples`, which begin at `start` and are ordered by their number of participants.
pub fn scripts_from(examples: &[Example], start: &World) -> Vec<Script> {
    let mut scripts = Vec::new();
    for (smaller, larger) in examples.iter().zip(examples.iter().skip(1)) {
        let ((before, _), (after, branches)) = (follow(smaller, start), follow(larger, start));
        let instructions = distinct(after.iter().map(|made| made.pc)).into_iter();
        for pc in instructions.filter(|&pc| rmrs_at(&after, pc) > rmrs_at(&before, pc)) {
            // A script follows the example until its victim comes to `pc` for the first time, or for the last time.
            let visits = || after.iter().filter(|made| made.pc == pc).map(|made| made.position);
            let cuts = distinct(visits().next().into_iter().chain(visits().next_back()));
            for cut in cuts.into_iter().filter(|&cut| cut <= LONGEST_PROLOGUE) {
                let alone = Script::alone(Victim::Process(larger.victim));
                let following = Script { prologue: larger.moves[..cut].into(), branches: branches.clone(), ..alone };
                scripts.extend(pauses_for_all_rivals(pc).map(|pause| following.clone().with(pause)));
            }
        }
    }
    scripts
}

fn rmrs_at(passage: &[VictimMove], pc: Pc) -> usize {
    passage.iter().filter(|made| made.pc == pc && made.is_rmr).count()
}

/// Returns the victim's last passage in `example`, and the choices that the example makes.
fn follow(example: &Example, start: &World) -> (Vec<VictimMove>, Branches) {
    let mut branches = Branches::default();
    let mut world = start.clone();
    let mut passage = Vec::new();
    for (position, &made) in example.moves.iter().enumerate() {
        let (p, pending) = (made.process, world.pending(made.process));
        branches.imitate(Role::of(p, example.victim), pending.pc, made.action);
        if p == example.victim {
            if pending.begins_passage() {
                passage.clear();
            }
            let is_rmr = made.action.runs_code() && world.next_is_remote(p);
            passage.push(VictimMove { position, pc: pending.pc, is_rmr });
        }
        if !world.try_move(made) {
            break;
        }
    }
    (passage, branches)
}

/// Lists the simplest pauses in which every rival acts while the victim is at the instruction `pc`.
pub fn pauses_for_all_rivals(pc: Pc) -> impl Iterator<Item = Pause> {
    [Reach::IntoCs, Reach::Through].into_iter().flat_map(move |reach| {
        [
            Pause::once(Moment::WaitingAt(pc), Rivals::AllNewcomers, reach),
            Pause::once(Moment::Before(pc), Rivals::AllNewcomers, reach),
            Pause::each_time(Moment::Before(pc), Rivals::Newcomers(1), reach),
            Pause::each_time(Moment::Before(pc), Rivals::Owner, reach),
        ]
    })
}
