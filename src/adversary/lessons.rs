//! Learns what to repeat from how the most expensive passage grows as a search gets one more process.
//!
//! An instruction at which the victim pays more among three than among two, or among four than among
//! three, is one at which each further process may cost it more again. So the larger witness is
//! followed up to there, and then the whole crowd is let loose at that point.

use super::branches::{Branches, Role};
use super::script::{Moment, Pause, Reach, Rivals, Script, Victim};
use crate::lang::code::Pc;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, distinct};

/// A longer witness has a long loop in it, and would make every trial of its scripts slow.
const LONGEST_PROLOGUE: usize = 2000;

/// A history whose last passage by `victim` is the most expensive that a search found.
#[derive(Clone)]
pub struct Example {
    pub moves: Vec<Move>,
    pub victim: ProcessId,
}

/// One move of the victim's last passage.
struct VictimMove {
    /// In the example's moves.
    position: usize,
    pc: Pc,
    is_rmr: bool,
}

/// What following an example shows.
struct Followed {
    last_passage: Vec<VictimMove>,
    branches: Branches,
}

/// `examples` come from ever larger parties, and begin at `start`.
pub fn scripts_from(examples: &[Example], start: &World) -> Vec<Script> {
    let followed: Vec<_> = examples.iter().map(|example| follow(example, start)).collect();
    let mut scripts = Vec::new();
    for (larger, pair) in examples.iter().skip(1).zip(followed.windows(2)) {
        let [before, after] = [&pair[0].last_passage, &pair[1].last_passage];
        let grown = distinct(after.iter().map(|made| made.pc)).into_iter();
        for pc in grown.filter(|&pc| rmrs_at(after, pc) > rmrs_at(before, pc)) {
            scripts.extend(repeating_at(pc, larger, &pair[1]));
        }
    }
    scripts
}

fn rmrs_at(passage: &[VictimMove], pc: Pc) -> usize {
    passage.iter().filter(|made| made.pc == pc && made.is_rmr).count()
}

fn follow(example: &Example, start: &World) -> Followed {
    let mut branches = Branches::default();
    let mut world = start.clone();
    let mut passage = Vec::new();
    for (position, &made) in example.moves.iter().enumerate() {
        let p = made.process;
        branches.imitate(Role::of(p, example.victim), world.pending(p).pc, made.action);
        if p == example.victim {
            let pending = world.pending(p);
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
    Followed { last_passage: passage, branches }
}

/// Scripts that follow `example` until its victim first, or last, comes to `pc`.
fn repeating_at(pc: Pc, example: &Example, followed: &Followed) -> Vec<Script> {
    let visits = || followed.last_passage.iter().filter(|made| made.pc == pc).map(|made| made.position);
    let cuts = distinct(visits().next().into_iter().chain(visits().next_back()));
    let mut scripts = Vec::new();
    for cut in cuts.into_iter().filter(|&cut| cut <= LONGEST_PROLOGUE) {
        let following = Script {
            prologue: example.moves[..cut].into(),
            branches: followed.branches.clone(),
            ..Script::alone(Victim::Process(example.victim))
        };
        scripts.extend(crowd_pauses(pc).map(|pause| following.clone().with(pause)));
    }
    scripts
}

/// The plainest ways in which every member of a crowd can act at one instruction of the victim's.
pub fn crowd_pauses(pc: Pc) -> impl Iterator<Item = Pause> {
    [Reach::IntoCs, Reach::Through].into_iter().flat_map(move |reach| {
        [
            Pause::once(Moment::WaitingAt(pc), Rivals::AllNewcomers, reach),
            Pause::once(Moment::Before(pc), Rivals::AllNewcomers, reach),
            Pause::each_time(Moment::Before(pc), Rivals::Newcomers(1), reach),
            Pause::each_time(Moment::Before(pc), Rivals::Owner, reach),
        ]
    })
}
