//! For costs that grow with N: rehearses scripts, and plays the best with the whole crowd.

use super::casting::{auditions, perform, recruited};
use super::judge::{Judge, Settled};
use super::lessons::{Example, scripts_from};
use super::openings::Opening;
use super::play::{Play, Quota, WHOLE_CROWD, play};
use super::rehearsal::rehearse;
use super::script::{Rivals, Script, Victim};
use crate::history::History;
use crate::program::Program;
use crate::sim::World;
use crate::vocabulary::ProcessId;

/// A larger lock is rehearsed at this size, where a trial is quick however much the lock scans.
const REHEARSAL_SIZE: u32 = 64;
/// In moves.
const REHEARSAL_WORK: usize = 1_500_000;
/// A script that makes one instruction pay this much at `REHEARSAL_SIZE` pays for each rival.
const RMRS_OF_A_CROWD: u64 = 16;

/// A remote spin shows at once behind a single rival, however large one state is.
pub fn behind_one_rival(judge: &mut Judge, fresh: &Opening) -> Result<(), Settled> {
    let script = Script::behind(Rivals::Newcomers(1), Victim::Process(ProcessId(0)));
    let moves = play(&script, &fresh.world, Quota { rivals: 1, ..WHOLE_CROWD }).moves;
    judge.consider(History::finite(moves))
}

/// From the initial state. `examples` are what searches among ever more processes found there.
pub fn from_the_start(judge: &mut Judge, fresh: &Opening, examples: &[Example], seed: u64) -> Result<(), Settled> {
    let victims = [Victim::Last, Victim::Process(ProcessId(0))];
    let smaller = smaller_twin(fresh.world.program, REHEARSAL_SIZE);
    let smaller_world = smaller.as_ref().map(|program| World::new(program, fresh.world.memory.rules));
    let stage = smaller_world.as_ref().unwrap_or(&fresh.world);

    let finalists = rehearse(stage, &victims, scripts_from(examples, stage), REHEARSAL_WORK, seed);
    let venues = Venues { stage, full_size: &fresh.world };
    let classic = victims.map(|victim| Script::behind(Rivals::AllNewcomers, victim));
    let worthwhile = finalists.iter().filter(|script| venues.are_one() || venues.grows(script));
    let most_paid = venues.perform_all(judge, classic.iter().chain(worthwhile))?;
    if most_paid.is_some_and(|rmrs| venues.are_one() || rmrs < venues.n()) {
        venues.audition_all(judge, &finalists)?;
    }
    Ok(())
}

/// At a large N a play is slow, and worth it only if its cost has been seen to grow at a smaller one.
struct Venues<'a, 'p> {
    stage: &'a World<'p>,
    full_size: &'a World<'p>,
}

impl Venues<'_, '_> {
    fn n(&self) -> u64 {
        self.full_size.program.n().into()
    }

    fn are_one(&self) -> bool {
        self.stage.program.n() == self.full_size.program.n()
    }

    fn grows(&self, script: &Script) -> bool {
        pays_for_each_rival(&perform(script, self.stage))
    }

    /// Gives the most that a script cost, or `None` if the length allowed has set the figure.
    fn perform_all<'s>(
        &self,
        judge: &mut Judge,
        scripts: impl Iterator<Item = &'s Script>,
    ) -> Result<Option<u64>, Settled> {
        let mut best_in_full = 0;
        for script in scripts {
            let played = perform(script, self.full_size);
            let (cost, was_cut_off) = (played.cost(), played.was_cut_off);
            judge.consider(History::finite(played.moves))?;
            if !was_cut_off {
                best_in_full = best_in_full.max(cost);
            } else if (cost >= self.n() && cost > best_in_full) || (best_in_full < self.n() / 2 && self.grows(script)) {
                judge.note_cut_off();
                return Ok(None);
            }
        }
        Ok(Some(best_in_full))
    }

    fn audition_all(&self, judge: &mut Judge, finalists: &[Script]) -> Result<(), Settled> {
        for audition in auditions(finalists, self.stage) {
            let mut played = recruited(&audition, self.stage);
            if !self.are_one() {
                if !pays_for_each_rival(&played) {
                    continue;
                }
                played = recruited(&audition, self.full_size);
            }
            judge.consider(History::finite(played.moves))?;
        }
        Ok(())
    }
}

/// From just before a passage in which `victim` takes a rare path.
pub fn from_opening(judge: &mut Judge, opening: &Opening, victim: ProcessId, seed: u64) -> Result<(), Settled> {
    for script in rehearse(&opening.world, &[Victim::Process(victim)], Vec::new(), REHEARSAL_WORK / 4, seed) {
        judge.consider(opening.before(History::finite(perform(&script, &opening.world).moves)))?;
    }
    Ok(())
}

/// Compiles the same lock for `n` processes, if `program` has more and the lock has the same instructions there.
pub fn smaller_twin(program: &Program, n: u32) -> Option<Program> {
    if program.n() <= n {
        return None;
    }
    let twin = program.setup.compile(n).ok()?;
    twin.has_the_instructions_of(program).then_some(twin)
}

fn pays_for_each_rival(played: &Play) -> bool {
    played.most_at_one_instruction() >= RMRS_OF_A_CROWD
}
