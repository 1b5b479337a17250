//! The ways to pause one rival in the middle of a passage so that it blocks nobody.

use super::execution::{Actor, Execution, Stop, Turn, helpers_in};
use crate::adversary::branches::Branches;
use crate::adversary::scripts::script::Reach;
use crate::lang::code::Pc;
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
#[derive(Clone, Debug)]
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
}

/// Yields the pauses that each of a series of schedules allows. Short schedules, which are listed in order, alternate
/// with random ones.
pub struct PauseGenerator<'a, 'e> {
    start: &'a Execution<'e>,
    short_schedules: std::vec::IntoIter<Vec<Turn>>,
    rng: SeededRng,
    schedules_tried: usize,
    /// The hashes of the states that earlier pauses led to.
    seen: FxHashSet<u64>,
}

impl Iterator for PauseGenerator<'_, '_> {
    type Item = Vec<RivalPause>;

    fn next(&mut self) -> Option<Vec<RivalPause>> {
        if self.schedules_tried == MOST_SCHEDULES || self.start.budget.is_spent() {
            return None;
        }
        self.schedules_tried += 1;
        let short = if self.schedules_tried % 2 == 1 { self.short_schedules.next() } else { None };
        let (turns, branches) = match short {
            Some(turns) => (turns, Branches::default()),
            None => (self.random_turns(), self.random_branches()),
        };
        let schedule = RivalPause { turns, before: Pc::NCS, branches };
        let rival = self.start.others().next_back()?;
        let candidates = self
            .instructions_reached(&schedule, rival)
            .into_iter()
            .map(|before| RivalPause { before, ..schedule.clone() });
        Some(candidates.filter(|pause| self.is_new_and_blocks_nobody(pause, rival)).collect())
    }
}

impl<'a, 'e> PauseGenerator<'a, 'e> {
    pub fn new(start: &'a Execution<'e>, seed: u64) -> Self {
        let short_schedules = short_schedules().into_iter();
        PauseGenerator {
            start,
            short_schedules,
            rng: SeededRng::new(seed),
            schedules_tried: 0,
            seen: FxHashSet::default(),
        }
    }

    fn random_turns(&mut self) -> Vec<Turn> {
        let count = self.rng.below(MOST_TURNS + 1);
        let mut random_turn = |_| {
            let moves = Reach::Moves(1 + self.rng.below(MOST_MOVES_IN_A_TURN));
            let actors = &ACTORS[..3 + self.rng.below(3)];
            Turn { actor: self.rng.pick(actors), reach: self.rng.pick(&[moves, Reach::IntoCs, Reach::Through]) }
        };
        (0..count).map(&mut random_turn).collect()
    }

    fn random_branches(&mut self) -> Branches {
        let program = self.start.world.program;
        let mut branches = Branches::at_random(program, &mut self.rng);
        if Branches::matter_to(program) {
            for _ in 0..self.rng.below(3) {
                branches.change_one(program, &mut self.rng);
            }
        }
        branches
    }

    /// Lists the accesses that the rival comes to after the turns. It leaves out the first access of a passage, where
    /// a rival is no different from one that has yet to arrive.
    fn instructions_reached(&self, schedule: &RivalPause, rival: ProcessId) -> Vec<Pc> {
        let mut execution = self.start.fork();
        let mut reached = Vec::new();
        if execution.take_turns(&schedule.turns, Some(rival), &schedule.branches).is_some() {
            let mut is_first = !execution.is_in_passage(rival);
            schedule.run_rival(&mut execution, rival, |execution| {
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

    fn is_new_and_blocks_nobody(&mut self, pause: &RivalPause, rival: ProcessId) -> bool {
        let mut execution = self.start.fork();
        if pause.apply(&mut execution, rival).is_none() {
            return false;
        }
        let world = &execution.world;
        let hash =
            world.memory.values().fold(world.local_fingerprint(rival), |hash, value| mix(hash, value.cast_unsigned()));
        self.seen.insert(hash)
            && execution.run(execution.victim, &pause.branches, Reach::Through) == Some(Stop::Finished)
    }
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
