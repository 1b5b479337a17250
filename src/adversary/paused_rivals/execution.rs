//! A history that is being built, and the ways to extend it by running one process at a time.

use crate::adversary::block_detector::BlockDetector;
use crate::adversary::schedule_choices::{Branches, Role};
use crate::adversary::scripts::interpreter::work_of_copying;
use crate::adversary::scripts::script::{Reach, Victim};
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, Section};
use std::cell::Cell;
use std::rc::Rc;

/// Processes are taken to be stuck after this many rounds in a row in which none of them finishes its passage.
const MOST_IDLE_ROUNDS: usize = 4;

/// The part that a process plays in a plan.
#[derive(Clone, Copy, PartialEq)]
pub enum Actor {
    Victim,
    /// The rival that is being paused.
    Rival,
    /// A process that is never paused. Helpers hold the lock, queue for it, and make filler passages.
    Helper(usize),
}

/// One process runs by itself for a while.
#[derive(Clone, Copy, PartialEq)]
pub struct Turn {
    pub actor: Actor,
    pub reach: Reach,
}

/// The number of helpers that `turns` need.
pub fn helpers_in(turns: &[Turn]) -> usize {
    turns.iter().map(|turn| if let Actor::Helper(index) = turn.actor { index + 1 } else { 0 }).max().unwrap_or(0)
}

/// The reason that a process was not run any further.
#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    AtGoal,
    Blocked,
    /// The process is back in the NCS.
    Finished,
}

/// A history that is being built. A method that returns an `Option` returns `None` if a move faults, the budget is
/// spent, or the processes are stuck.
pub struct Execution<'a> {
    pub world: World<'a>,
    /// The moves that have been made since this execution was created or forked.
    pub moves: Vec<Move>,
    pub victim: ProcessId,
    /// The RMRs of the victim's latest passage.
    pub paid: u64,
    /// The number of moves that this execution and all its forks may make together. Copying a state counts as moves.
    pub budget: usize,
    /// The part of the budget that has been spent.
    pub work: Rc<Cell<usize>>,
}

impl<'a> Execution<'a> {
    pub fn new(start: &World<'a>, victim: Victim, budget: usize) -> Self {
        let victim = victim.among(start.program.n());
        Execution { world: start.clone(), moves: Vec::new(), victim, paid: 0, budget, work: Rc::default() }
    }

    pub fn is_out_of_budget(&self) -> bool {
        self.work.get() >= self.budget
    }

    /// Copies the state, so that some moves can be tried and then dropped or [adopted](Execution::adopt).
    pub fn fork(&self) -> Self {
        self.work.update(|work| work + work_of_copying(&self.world));
        Execution { world: self.world.clone(), moves: Vec::new(), work: self.work.clone(), ..*self }
    }

    pub fn adopt(&mut self, fork: Self) {
        self.moves.extend(fork.moves);
        (self.world, self.paid) = (fork.world, fork.paid);
    }

    /// Lists every process but the victim. The first few serve as helpers, and the rest as rivals.
    pub fn others(&self) -> impl DoubleEndedIterator<Item = ProcessId> + use<> {
        let victim = self.victim;
        ProcessId::all(self.world.program.n()).filter(move |&p| p != victim)
    }

    pub fn is_in_passage(&self, p: ProcessId) -> bool {
        self.world.section(p) != Section::Ncs
    }

    /// Makes the next move of `p`, and says whether it was a step.
    fn make_move(&mut self, p: ProcessId, branches: &Branches, detector: &mut BlockDetector) -> Option<bool> {
        if self.is_out_of_budget() {
            return None;
        }
        self.work.update(|work| work + 1);
        let made = branches.next_move(&self.world, p, Role::of(p, self.victim));
        let pending = self.world.pending(p);
        self.moves.push(made);
        if p == self.victim && pending.begins_passage() {
            self.paid = 0;
        }
        if !made.action.runs_code() {
            // A process that has been signalled may do otherwise in a local state that it has been in before.
            *detector = BlockDetector::default();
        }
        if !pending.is_step() || !made.action.runs_code() {
            return self.world.try_move(made).then_some(false);
        }
        let old_value = self.world.memory.value(pending.cell);
        let step = self.world.step(p);
        detector.note_step(pending.cell, self.world.memory.value(pending.cell) != old_value);
        self.paid += u64::from(p == self.victim && step.performed.is_rmr());
        step.fault.is_none().then_some(true)
    }

    /// Runs `p` for at least one move, until it finishes its passage, blocks, or meets the goal. After each move,
    /// `is_at_goal` is given the execution and whether the move disturbed a cell that the victim could read locally.
    pub fn run_until(
        &mut self,
        p: ProcessId,
        branches: &Branches,
        mut is_at_goal: impl FnMut(&mut Self, bool) -> bool,
    ) -> Option<Stop> {
        let mut detector = BlockDetector::default();
        while !detector.is_blocked(&self.world, p) {
            let disturbs_victim =
                self.make_move(p, branches, &mut detector)? && self.world.disturbed.contains(&self.victim);
            if is_at_goal(self, disturbs_victim) {
                return Some(Stop::AtGoal);
            }
            if !self.is_in_passage(p) {
                return Some(Stop::Finished);
            }
        }
        Some(Stop::Blocked)
    }

    pub fn run(&mut self, p: ProcessId, branches: &Branches, reach: Reach) -> Option<Stop> {
        let mut moves_made = 0;
        self.run_until(p, branches, |execution, _| {
            moves_made += 1;
            reach.is_reached(moves_made, execution.world.section(p))
        })
    }

    /// Takes the turns in order. Only turns that include the rival need `rival`.
    pub fn take_turns(&mut self, turns: &[Turn], rival: Option<ProcessId>, branches: &Branches) -> Option<()> {
        for turn in turns {
            let p = match turn.actor {
                Actor::Victim => self.victim,
                Actor::Rival => rival?,
                Actor::Helper(index) => self.others().nth(index).filter(|&helper| Some(helper) != rival)?,
            };
            self.run(p, branches, turn.reach)?;
        }
        Some(())
    }

    /// Lets the first `count` helpers arrive one after the other. Each runs until it is in the CS or blocked.
    pub fn queue_helpers(&mut self, count: usize, branches: &Branches) -> Option<()> {
        for helper in self.others().take(count) {
            self.run(helper, branches, Reach::IntoCs)?;
        }
        Some(())
    }

    /// Calls `run_one` for each of `processes` that is in a passage, round after round, until all are in the NCS.
    pub fn finish_with(
        &mut self,
        processes: impl Iterator<Item = ProcessId>,
        mut run_one: impl FnMut(&mut Self, ProcessId) -> Option<Stop>,
    ) -> Option<()> {
        let mut unfinished: Vec<_> = processes.filter(|&p| self.is_in_passage(p)).collect();
        let mut idle_rounds = 0;
        while !unfinished.is_empty() && idle_rounds < MOST_IDLE_ROUNDS {
            idle_rounds += 1;
            for &p in &unfinished {
                if run_one(self, p)? == Stop::Finished {
                    idle_rounds = 0;
                }
            }
            unfinished.retain(|&p| self.is_in_passage(p));
        }
        unfinished.is_empty().then_some(())
    }

    /// Lets each of `processes` finish the passage that it is in.
    pub fn finish(&mut self, processes: impl Iterator<Item = ProcessId>, branches: &Branches) -> Option<()> {
        self.finish_with(processes, |execution, p| execution.run(p, branches, Reach::Through))
    }
}
