//! The ways to pause one rival in the middle of a passage so that it blocks nobody.

use super::execution::{Actor, Execution, Stop, Turn, helpers_in};
use crate::adversary::schedule_choices::Branches;
use crate::adversary::scripts::script::Reach;
use crate::lang::code::Pc;
use crate::program::Program;
use crate::rng::SeededRng;
use crate::vocabulary::{ProcessId, distinct, mix};
use rustc_hash::FxHashSet;

const ACTORS: [Actor; 5] = [Actor::Rival, Actor::Victim, Actor::Helper(0), Actor::Helper(1), Actor::Helper(2)];
/// The most turns in a random schedule, and the most moves in a turn that ends after a number of moves.
const MOST_TURNS: usize = 5;
const MOST_MOVES_IN_A_TURN: usize = 12;
/// The number of schedules that are tried, unless the budget is spent first.
const MOST_SCHEDULES: usize = 1000;

/// A schedule that leaves one more rival paused, and the victim and the helpers in the NCS.
#[derive(Clone)]
pub struct RivalPause {
    /// The turns that come first. They decide which path the rival takes, and whom it sees ahead of it or behind it.
    turns: Vec<Turn>,
    /// The rival then runs until this is its next instruction.
    before: Pc,
    pub branches: Branches,
}

impl RivalPause {
    pub fn helpers(&self) -> usize {
        helpers_in(&self.turns)
    }

    /// Pauses `rival`. Returns `None` if it does not come to the instruction, or if the others cannot finish while it
    /// is there.
    pub fn apply(&self, execution: &mut Execution, rival: ProcessId) -> Option<()> {
        execution.take_turns(&self.turns, Some(rival), &self.branches)?;
        self.run_rival(execution, rival, |execution| execution.world.pending(rival).pc == self.before)?;
        self.finish_others(execution)
    }

    /// Runs the rival until `is_at_goal`, and lets the others finish if they block it. A rival that runs alone makes
    /// many passages, since it may take some path only when a counter comes round.
    fn run_rival(
        &self,
        execution: &mut Execution,
        rival: ProcessId,
        mut is_at_goal: impl FnMut(&Execution) -> bool,
    ) -> Option<()> {
        let passages = if self.turns.is_empty() { 2 * execution.world.program.n() } else { 1 };
        let mut run = |execution: &mut Execution| {
            execution.run_until(rival, &self.branches, |execution, _| is_at_goal(execution))
        };
        for _ in 0..passages {
            let mut stop = run(execution)?;
            if stop == Stop::Blocked {
                self.finish_others(execution)?;
                stop = run(execution)?;
            }
            if stop != Stop::Finished {
                return (stop == Stop::AtGoal).then_some(());
            }
        }
        None
    }

    fn finish_others(&self, execution: &mut Execution) -> Option<()> {
        execution.finish(execution.others().take(self.helpers()).chain([execution.victim]), &self.branches)
    }

    /// Lists the accesses that the rival comes to after the turns. It leaves out the first access of a passage, where
    /// a rival is no different from one that has yet to arrive.
    fn instructions_reached(&self, mut execution: Execution, rival: ProcessId) -> Vec<Pc> {
        let mut reached = Vec::new();
        if execution.take_turns(&self.turns, Some(rival), &self.branches).is_some() {
            let mut is_first = !execution.is_in_passage(rival);
            self.run_rival(&mut execution, rival, |execution| {
                let pending = execution.world.pending(rival);
                if pending.is_step() && !std::mem::take(&mut is_first) {
                    reached.push(pending.pc);
                }
                is_first |= pending.begins_passage();
                false
            });
        }
        distinct(reached)
    }

    /// Says whether this pause leads to a state whose hash is not yet in `seen`, and in which the victim can finish.
    fn is_new_and_blocks_nobody(&self, mut execution: Execution, rival: ProcessId, seen: &mut FxHashSet<u64>) -> bool {
        if self.apply(&mut execution, rival).is_none() {
            return false;
        }
        let world = &execution.world;
        let hash =
            world.memory.values().fold(world.local_fingerprint(rival), |hash, value| mix(hash, value.cast_unsigned()));
        seen.insert(hash) && execution.run(execution.victim, &self.branches, Reach::Through) == Some(Stop::Finished)
    }
}

/// Calls `try_pause` with the pauses that each of a series of schedules allows, until the budget of `start` is spent.
/// Short schedules, which are listed in order, alternate with random ones.
pub fn for_each_pause(start: &Execution, seed: u64, try_pause: &mut dyn FnMut(&RivalPause)) {
    let Some(rival) = start.others().next_back() else { return };
    let mut short_schedules = short_schedules().into_iter();
    let mut rng = SeededRng::new(seed);
    let mut seen = FxHashSet::default();
    for tried in (0..MOST_SCHEDULES).take_while(|_| !start.is_out_of_budget()) {
        let short = if tried % 2 == 0 { short_schedules.next() } else { None };
        let (turns, branches) = match short {
            Some(turns) => (turns, Branches::default()),
            None => (random_turns(&mut rng), random_branches(start.world.program, &mut rng)),
        };
        let schedule = RivalPause { turns, before: Pc::NCS, branches };
        let reached = schedule.instructions_reached(start.fork(), rival);
        let mut pauses: Vec<_> = reached.into_iter().map(|before| RivalPause { before, ..schedule.clone() }).collect();
        pauses.retain(|pause| pause.is_new_and_blocks_nobody(start.fork(), rival, &mut seen));
        pauses.iter().for_each(&mut *try_pause);
    }
}

fn random_turns(rng: &mut SeededRng) -> Vec<Turn> {
    let count = rng.below(MOST_TURNS + 1);
    let random_turn = |_| {
        let moves = Reach::Moves(1 + rng.below(MOST_MOVES_IN_A_TURN));
        let actors = &ACTORS[..3 + rng.below(3)];
        Turn { actor: rng.pick(actors), reach: rng.pick(&[moves, Reach::IntoCs, Reach::Through]) }
    };
    (0..count).map(random_turn).collect()
}

fn random_branches(program: &Program, rng: &mut SeededRng) -> Branches {
    let mut branches = Branches::at_random(program, rng);
    if Branches::matter_to(program) {
        for _ in 0..rng.below(3) {
            branches.change_one(program, rng);
        }
    }
    branches
}

/// Lists the schedules in which the rival runs alone, follows one process, or holds the lock while one or two arrive.
fn short_schedules() -> Vec<Vec<Turn>> {
    let reaches = [Reach::Through, Reach::IntoCs].into_iter().chain((2..=MOST_MOVES_IN_A_TURN).map(Reach::Moves));
    let holds = |actor| Turn { actor, reach: Reach::IntoCs };
    let mut schedules = vec![Vec::new(), vec![Turn { actor: Actor::Rival, reach: Reach::Through }]];
    for reach in reaches {
        for (actor, other) in [(Actor::Victim, Actor::Helper(0)), (Actor::Helper(0), Actor::Helper(1))] {
            let turn = Turn { actor, reach };
            schedules.push(vec![turn]);
            schedules.push(vec![holds(Actor::Rival), turn]);
            schedules.push(vec![holds(other), turn]);
            schedules.push(vec![holds(Actor::Rival), holds(other), turn]);
        }
    }
    schedules
}
