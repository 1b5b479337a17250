//! Finds the moves that bring the rivals to a goal, by running them on a copy of the world while the victim is paused.
//!
//! A rival that has gone too far may be blocked behind the victim for the rest of its passage, and so be of no use at a
//! later access. So a lookahead keeps only the moves that its result depends on.

use super::plan::{Meeting, Plan};
use crate::adversary::block_detector::BlockDetector;
use crate::adversary::schedule_choices::Role;
use crate::machine::{General, QueueId, StallQueues};
use crate::sim::World;
use crate::vocabulary::{AccessKind, Action, LineId, Move, ProcessId, Section};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// A rival's turn ends after this many moves, and `TURN_MOVES_PER_PROCESS` more for each process. Only a spin that
/// keeps changing some value gets that far without being seen to be blocked.
const TURN_MOVES: u64 = 200;
const TURN_MOVES_PER_PROCESS: u64 = 8;

#[derive(Clone, Copy)]
pub enum Goal<'g> {
    /// Each rival stops before an access that would stall the victim's in this queue.
    Queue(&'g StallQueues, QueueId),
    /// The lookahead ends when a rival changes a value on one of these lines, or makes the victim's next access remote.
    Disturbance(&'g [LineId]),
    /// Each rival stops in the CS.
    Cs,
    /// Each rival goes on for as many passages as it may begin.
    Ncs,
}

/// What a lookahead found.
pub struct LookaheadResult {
    pub moves: Vec<Move>,
    /// The rivals that reached the goal, in the order in which they did.
    pub arrived: Vec<ProcessId>,
    /// The number of moves that were tried.
    pub work: u64,
}

/// A move that was tried, with the line and the kind of its access if it is a step.
struct Tried {
    made: Move,
    access: Option<(LineId, AccessKind)>,
}

#[derive(Clone, Copy, Default)]
struct RivalRecord {
    passages_begun: u8,
    is_blocked: bool,
}

pub struct Lookahead<'a, 'g> {
    world: World<'a>,
    plan: &'g Plan,
    victim: ProcessId,
    goal: Goal<'g>,
    /// The most passages that each rival may begin.
    passages: u8,
    records: Vec<RivalRecord>,
    /// The rivals in a passage that can move. They have their turns before the `resting` ones, which are in the NCS.
    ready: VecDeque<ProcessId>,
    resting: VecDeque<ProcessId>,
    /// The blocked rivals that a change on each line may release.
    waiting: FxHashMap<LineId, Vec<ProcessId>>,
    tried: Vec<Tried>,
    arrived: Vec<ProcessId>,
    has_faulted: bool,
}

impl<'a, 'g> Lookahead<'a, 'g> {
    pub fn new(world: &World<'a>, plan: &'g Plan, victim: ProcessId, goal: Goal<'g>, passages: u8) -> Self {
        let (ready, resting, waiting, tried, arrived) = Default::default();
        let (world, records) = (world.clone(), vec![RivalRecord::default(); world.program.n() as usize]);
        let has_faulted = false;
        Lookahead { world, plan, victim, goal, passages, records, ready, resting, waiting, tried, arrived, has_faulted }
    }

    /// Gives turns to `rivals` until none can move, or they have made about `most_moves`. If one faults, the result
    /// holds every move up to the fault.
    pub fn run(mut self, rivals: &[ProcessId], most_moves: u64) -> LookaheadResult {
        for &p in rivals {
            if self.world.section(p) == Section::Ncs { &mut self.resting } else { &mut self.ready }.push_back(p);
        }
        while !self.is_over()
            && (self.tried.len() as u64) < most_moves
            && let Some(p) = self.ready.pop_front().or_else(|| self.resting.pop_front())
        {
            self.take_turn(p);
        }
        let keeps_all = self.has_faulted || matches!(self.goal, Goal::Cs | Goal::Ncs);
        let moves = if keeps_all { self.tried.iter().map(|tried| tried.made).collect() } else { self.needed_moves() };
        LookaheadResult { moves, work: self.tried.len() as u64, arrived: self.arrived }
    }

    fn is_over(&self) -> bool {
        self.has_faulted || (matches!(self.goal, Goal::Disturbance(_)) && !self.arrived.is_empty())
    }

    /// Lets `p` move until it reaches the goal, is blocked, or ends its passage.
    fn take_turn(&mut self, p: ProcessId) {
        if self.world.section(p) == Section::Ncs {
            let begun = &mut self.records[p.index()].passages_begun;
            if *begun == self.passages {
                return;
            }
            *begun += 1;
        }
        let (mut detector, first_move) = (BlockDetector::default(), self.tried.len());
        for _ in 0..TURN_MOVES + TURN_MOVES_PER_PROCESS * u64::from(self.world.program.n()) {
            let made = self.plan.branches.next_move(&self.world, p, Role::Rival);
            if made.action != Action::Signal {
                if self.stops_here(p) {
                    return self.arrived.push(p);
                }
                if detector.is_blocked(&self.world, p) {
                    return self.block(p, first_move);
                }
            }
            self.try_move(made, &mut detector);
            if self.is_over() {
                return;
            }
            if self.world.section(p) == Section::Ncs {
                return self.resting.push_back(p);
            }
        }
        self.resting.push_back(p);
    }

    fn stops_here(&self, p: ProcessId) -> bool {
        let pending = self.world.pending(p);
        match self.goal {
            Goal::Queue(queues, queue) => {
                let meeting = Meeting { victim: self.world.pending(self.victim).pc, rival: pending.pc };
                would_stall_others_in(&self.world, queues, p) == Some(queue) && !self.plan.avoided.contains(&meeting)
            }
            Goal::Cs => pending.section == Section::Cs,
            Goal::Disturbance(_) | Goal::Ncs => false,
        }
    }

    /// Sets `p` aside until a value changes on a line that it has accessed since the move at `first_move`.
    fn block(&mut self, p: ProcessId, first_move: usize) {
        self.records[p.index()].is_blocked = true;
        for (line, _) in self.tried[first_move..].iter().filter_map(|tried| tried.access) {
            let waiting = self.waiting.entry(line).or_default();
            if waiting.last() != Some(&p) {
                waiting.push(p);
            }
        }
    }

    fn try_move(&mut self, made: Move, detector: &mut BlockDetector) {
        let pending = self.world.pending(made.process);
        if !pending.is_step() || made.action == Action::Signal {
            self.tried.push(Tried { made, access: None });
            self.has_faulted = !self.world.try_move(made);
            return;
        }
        let line = self.world.memory.placement.line(pending.cell);
        let is_watched = matches!(self.goal, Goal::Disturbance(lines) if lines.contains(&line));
        let victim_was_local = is_watched && !self.world.next_is_remote(self.victim);
        let before = self.world.memory.value(pending.cell);
        self.tried.push(Tried { made, access: Some((line, pending.kind)) });
        self.has_faulted = self.world.step(made.process).fault.is_some();

        let has_changed = self.world.memory.value(pending.cell) != before;
        detector.note_step(pending.cell, has_changed);
        if (is_watched && has_changed) || (victim_was_local && self.world.next_is_remote(self.victim)) {
            self.arrived.push(made.process);
        } else if has_changed && let Some(waiting) = self.waiting.remove(&line) {
            let was_blocked = |p: &ProcessId| std::mem::take(&mut self.records[p.index()].is_blocked);
            self.ready.extend(waiting.into_iter().filter(was_blocked));
        }
    }

    /// Returns the moves of the rivals that arrived, the writes that those could have seen, and so on backwards.
    fn needed_moves(&self) -> Vec<Move> {
        let mut is_needed = vec![false; self.records.len()];
        let mut lines_read = FxHashSet::default();
        for &p in &self.arrived {
            is_needed[p.index()] = true;
        }
        let mut moves = Vec::new();
        for &Tried { made, access } in self.tried.iter().rev() {
            let is_needed = &mut is_needed[made.process.index()];
            *is_needed |= access.is_some_and(|(line, kind)| kind != AccessKind::Read && lines_read.contains(&line));
            if *is_needed {
                moves.push(made);
                lines_read.extend(access.filter(|&(_, kind)| kind != AccessKind::Write).map(|(line, _)| line));
            }
        }
        moves.reverse();
        moves
    }
}

/// Returns the queue that the next move of `p` would join, if it is a remote access.
pub fn queue_to_join(world: &World, queues: &StallQueues, p: ProcessId) -> Option<QueueId> {
    world.next_is_remote(p).then(|| queues.queue_for::<General>(world.pending(p).cell, world.memory.placement))
}

/// Returns the same as [`queue_to_join`], unless the access is a snooped read, which stalls nobody.
pub fn would_stall_others_in(world: &World, queues: &StallQueues, p: ProcessId) -> Option<QueueId> {
    queue_to_join(world, queues, p).filter(|_| !queues.is_snooped::<General>(world.pending(p).kind == AccessKind::Read))
}
