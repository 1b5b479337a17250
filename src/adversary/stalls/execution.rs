//! Carries out a plan for one passage of the victim, and so turns it into a history.
//!
//! Before a remote access of the victim, the rivals are *gathered*: each is brought to an access that joins the same
//! queue. They all issue, the victim issues last, and the queue is served until it is empty. When the victim is
//! blocked, the rivals make just the moves that disturb it once.

use super::lookahead::{Goal, Lookahead, queue_to_join, would_stall_others_in};
use super::loop_candidates::Marks;
use super::plan::{Meeting, Plan, Preparation, Visited};
use crate::adversary::block_detector::BlockDetector;
use crate::adversary::evaluation::trial::Task;
use crate::adversary::schedule_choices::Role;
use crate::machine::StallQueues;
use crate::sim::World;
use crate::vocabulary::{Action, LineId, Move, ProcessId, Section, distinct};

/// A victim is given up once it has been disturbed this many times for each process with no stall in between.
const IDLE_DISTURBANCES_PER_PROCESS: usize = 8;
/// Copying the state of this many processes or cells takes about as long as trying one move.
const COPIES_PER_MOVE: usize = 16;

/// The budget of one execution. It counts moves, so the result does not depend on the speed of the computer.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most moves in the history.
    moves: usize,
    /// The most moves that may be tried, in lookaheads too.
    work: u64,
}

impl Limits {
    /// The budget of an execution among a few processes.
    pub const SMALL: Limits = Limits { moves: 20_000, work: 400_000 };
    /// The budget of an execution among a few dozen processes.
    pub const MEDIUM: Limits = Limits { moves: 200_000, work: 2_000_000 };

    /// Returns the budget of an execution among all of `n` processes.
    pub fn full(n: u32) -> Limits {
        Limits { moves: 8_000_000 + 32 * n as usize, work: 60_000_000 + 400 * u64::from(n) }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// The victim's passage has ended, nothing more stalls it, or a process has faulted.
    Finished,
    /// A state keeps coming back, with stalls in between.
    Looped,
    CutOff,
}

pub struct Execution<'a, 'p> {
    pub victim: ProcessId,
    pub moves: Vec<Move>,
    /// The stalls that the victim should incur. They only rank plans, and the simulator counts the ones that are
    /// reported.
    pub stalls: u64,
    pub work: u64,
    pub end: End,
    pub visited: Visited,
    pub marks: Marks,
    world: World<'a>,
    plan: &'p Plan,
    rivals: Vec<ProcessId>,
    limits: Limits,
}

impl<'a, 'p> Execution<'a, 'p> {
    /// Carries out `plan` among the first `count` processes, while the rest stay in the NCS.
    pub fn of(task: Task<'a>, plan: &'p Plan, count: u32, limits: Limits) -> Self {
        let mut rivals = task.first_processes(count);
        let victim = rivals.remove(if plan.victim_is_last { rivals.len() - 1 } else { 0 });
        if plan.is_descending {
            rivals.reverse();
        }
        let (moves, stalls, work, visited, marks) = Default::default();
        let (world, end) = (task.initial_world(), End::Finished);
        let mut execution = Execution { victim, moves, stalls, work, end, visited, marks, world, plan, rivals, limits };
        let queues = StallQueues::new(&task.machine.settings, task.program.n(), 0, task.program.cell_count());
        execution.end = execution.make_passage(&queues).err().unwrap_or(End::Finished);
        execution
    }

    fn make_passage(&mut self, queues: &StallQueues) -> Result<(), End> {
        let (mut detector, mut idle_disturbances) = (BlockDetector::default(), 0);
        loop {
            let made = self.plan.branches.next_move(&self.world, self.victim, Role::Victim);
            if made.action == Action::Signal {
                self.make_move(made)?;
            } else if detector.is_blocked(&self.world, self.victim) {
                idle_disturbances += 1;
                let is_hopeless = idle_disturbances > IDLE_DISTURBANCES_PER_PROCESS * (self.rivals.len() + 1);
                let lines = self.lines_of_the_spin();
                if is_hopeless || self.bring_rivals_to(Goal::Disturbance(&lines))?.is_empty() {
                    return Ok(());
                }
                detector = BlockDetector::default();
            } else if self.move_victim(made, queues, &mut detector)? {
                (detector, idle_disturbances) = (BlockDetector::default(), 0);
                self.work += self.cost_of_a_copy();
                if self.marks.note(&self.world, self.moves.len()) {
                    return Err(End::Looped);
                }
            }
            if self.world.section(self.victim) == Section::Ncs {
                return Ok(());
            }
        }
    }

    /// Lists the lines that the blocked victim accesses as it goes round its loop.
    fn lines_of_the_spin(&mut self) -> Vec<LineId> {
        let (mut world, mut detector, mut lines) = (self.world.clone(), BlockDetector::default(), Vec::new());
        self.work += self.cost_of_a_copy();
        while self.work < self.limits.work && !detector.is_blocked(&world, self.victim) {
            let pending = world.pending(self.victim);
            if !pending.section.takes_steps()
                || !world.try_move(self.plan.branches.next_move(&world, self.victim, Role::Victim))
            {
                break;
            }
            if pending.is_step() {
                lines.push(world.memory.placement.line(pending.cell));
                detector.note_step(pending.cell, false);
            }
            self.work += 1;
        }
        distinct(lines)
    }

    /// Makes the victim's next move, after all that the plan lets the rivals do first. Returns whether it was stalled.
    fn move_victim(&mut self, made: Move, queues: &StallQueues, detector: &mut BlockDetector) -> Result<bool, End> {
        let pending = self.world.pending(self.victim);
        self.visited.instructions.insert(pending.pc);
        if let Some(&preparation) = self.plan.preparations.get(&pending.pc) {
            self.prepare(preparation)?;
        }
        let ahead = self.gather(queues)?;
        if !ahead.is_empty() {
            self.stalls += ahead.len() as u64;
            let issue = |&process| Move { process, action: Action::Issue };
            self.moves.extend(ahead.iter().chain([&self.victim]).map(issue));
        }
        for &p in &ahead {
            self.visited.meetings.insert(Meeting { victim: pending.pc, rival: self.world.pending(p).pc });
            self.make_move(Move::proceeding(p))?;
        }
        let before = pending.is_step().then(|| self.world.memory.value(pending.cell));
        self.make_move(made)?;
        if let Some(before) = before {
            detector.note_step(pending.cell, self.world.memory.value(pending.cell) != before);
        }
        Ok(!ahead.is_empty())
    }

    fn prepare(&mut self, preparation: Preparation) -> Result<(), End> {
        let (pending, all) = (self.world.pending(self.victim), self.rivals.len());
        match preparation {
            Preparation::Disturb if !pending.is_step() => return Ok(()),
            Preparation::Disturb => {
                self.bring_rivals_to(Goal::Disturbance(&[self.world.memory.placement.line(pending.cell)]))
            }
            Preparation::OneEnters => self.move_rivals(Goal::Cs, all.min(1), 1),
            Preparation::AllEnter => self.move_rivals(Goal::Cs, all, 1),
            Preparation::AllFinish => self.move_rivals(Goal::Ncs, all, 0),
            Preparation::AllPass => self.move_rivals(Goal::Ncs, all, 1),
        }
        .map(drop)
    }

    /// Brings as many rivals as it can to the queue of the victim's next access, and returns them.
    fn gather(&mut self, queues: &StallQueues) -> Result<Vec<ProcessId>, End> {
        let is_wanted = !self.plan.ungathered.contains(&self.world.pending(self.victim).pc);
        let Some(queue) = queue_to_join(&self.world, queues, self.victim).filter(|_| is_wanted) else {
            return Ok(Vec::new());
        };
        let mut gathered = self.bring_rivals_to(Goal::Queue(queues, queue))?;
        // The moves of other rivals, made or left out, can turn a remote access into a local one.
        let is_still_remote = self.world.next_is_remote(self.victim);
        gathered.retain(|&p| is_still_remote && would_stall_others_in(&self.world, queues, p) == Some(queue));
        Ok(gathered)
    }

    fn bring_rivals_to(&mut self, goal: Goal) -> Result<Vec<ProcessId>, End> {
        self.move_rivals(goal, self.rivals.len(), 1 + u8::from(self.plan.allows_second_passage))
    }

    /// Looks ahead with the first `count` rivals, makes the moves that are needed, and returns the rivals that arrived.
    fn move_rivals(&mut self, goal: Goal, count: usize, passages: u8) -> Result<Vec<ProcessId>, End> {
        let lookahead = Lookahead::new(&self.world, self.plan, self.victim, goal, passages);
        let most_moves = self.limits.work.saturating_sub(self.work).min(2 * self.limits.moves as u64);
        let found = lookahead.run(&self.rivals[..count], most_moves);
        self.work += found.work + self.cost_of_a_copy();
        for &made in &found.moves {
            self.make_move(made)?;
        }
        if found.work >= most_moves { Err(End::CutOff) } else { Ok(found.arrived) }
    }

    fn cost_of_a_copy(&self) -> u64 {
        let program = self.world.program;
        (4 + (program.n() as usize + program.cell_count()) / COPIES_PER_MOVE) as u64
    }

    fn make_move(&mut self, made: Move) -> Result<(), End> {
        if self.moves.len() >= self.limits.moves || self.work >= self.limits.work {
            return Err(End::CutOff);
        }
        self.work += 1;
        self.moves.push(made);
        if self.world.try_move(made) { Ok(()) } else { Err(End::Finished) }
    }
}
