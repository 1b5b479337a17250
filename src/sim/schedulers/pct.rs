//! Probabilistic concurrency testing, after Burckhardt et al. (2010): the enabled process of highest
//! priority runs, and at `depth - 1` random points the running process drops below the others.
//!
//! It departs from that scheme in three ways, because a lock loops and spins:
//! - A run is many short trials, each among a few random processes with new priorities and points.
//!   The chance of a bug falls with a trial's length, and one trial would be the whole run.
//! - A process that spins drops to the lowest priority, so that it starves nobody.
//! - Half of the processes that enter the CS drop too, so that finding two in the CS needs no change point.
//!
//! Half of the flushes happen at once. The others rank below every process but those that have dropped to the
//! lowest priority, and so wait for as long as anybody has anything else to do.

use super::Scheduler;
use crate::rng::SeededRng;
use crate::sim::{Event, LoopDetector, System, World};
use crate::vocabulary::{ProcessId, Section};
use std::collections::{BinaryHeap, VecDeque};

/// A process loses its priority after this many picks in a row in one section, as its spin may never repeat a state.
const LONGEST_STREAK: u32 = 1000;
/// A process also drops after this many steps in one section, in a row or not. This catches a retry loop that wakes a
/// process of higher priority on each turn, and so never has a long streak.
const MOST_STEPS_AT_ONE_PRIORITY: u16 = 10_000;
const MOST_PASSAGES_IN_A_TRIAL: usize = 3;

#[derive(Clone, Copy, Default)]
struct Contender {
    priority: i64,
    passages_left: u8,
    /// The steps that the process has taken in its current entry or exit since its priority last dropped.
    steps: u16,
}

pub struct Pct {
    rng: SeededRng,
    depth: u32,
    contenders: Vec<Contender>,
    /// The processes that are in the NCS and take no part in the current trial.
    idle: Vec<ProcessId>,
    ready: BinaryHeap<(i64, ProcessId)>,
    /// The service of the access that was just issued. It is always picked next.
    serving: Option<Event>,
    prompt_flushes: Vec<ProcessId>,
    late_flushes: VecDeque<ProcessId>,
    /// A delayed flush waits until all ready processes rank below this, and so were demoted since the last one.
    priority_of_late_flushes: i64,
    lowest_priority: i64,
    streak: Option<Streak>,
    trial: PctTrial,
    /// An estimate of a passage's length. It is measured in small trials, where few moves are spent spinning.
    moves_per_passage: usize,
}

/// A run of consecutive picks of one process in one section.
struct Streak {
    process: ProcessId,
    section: Section,
    length: u32,
    states: LoopDetector,
}

#[derive(Default)]
struct PctTrial {
    size: usize,
    passages_done: usize,
    moves: usize,
    /// The move counts at which the running process drops in priority, in descending order.
    change_points: Vec<usize>,
}

impl Pct {
    pub fn new(n: u32, depth: u32, seed: u64) -> Self {
        Pct {
            rng: SeededRng::new(seed),
            depth,
            contenders: vec![Contender::default(); n as usize],
            idle: Vec::new(),
            ready: BinaryHeap::new(),
            serving: None,
            prompt_flushes: Vec::new(),
            late_flushes: VecDeque::new(),
            priority_of_late_flushes: 0,
            lowest_priority: 0,
            streak: None,
            trial: PctTrial::default(),
            moves_per_passage: 16,
        }
    }

    /// Returns a number of processes that is enough for any bug of this depth.
    fn small_trial_size(&self) -> usize {
        self.depth as usize + 1
    }

    fn begin_trial(&mut self) {
        self.learn_length_of_passages();
        let size = self.draw_trial_size();
        let passages = self.enrol(size);

        let expected_moves = passages * self.moves_per_passage;
        let mut change_points: Vec<_> = (1..self.depth).map(|_| self.rng.below(expected_moves)).collect();
        change_points.sort_unstable_by(|a, b| b.cmp(a));
        self.trial = PctTrial { size, change_points, ..PctTrial::default() };
    }

    /// Keeps a running average, in which the trial that has just ended counts for a quarter.
    fn learn_length_of_passages(&mut self) {
        if self.trial.passages_done > 0 && self.trial.size <= self.small_trial_size() {
            let latest = self.trial.moves.div_ceil(self.trial.passages_done);
            self.moves_per_passage = (3 * self.moves_per_passage + latest).div_ceil(4);
        }
    }

    /// Draws the number of processes in a trial. Seven trials in eight are small, and the rest have any size up to N.
    fn draw_trial_size(&mut self) -> usize {
        let largest = if self.rng.below(8) > 0 {
            self.small_trial_size()
        } else {
            2 << self.rng.below(self.contenders.len().ilog2() as usize + 1)
        };
        (2 + self.rng.below(largest - 1)).min(self.idle.len())
    }

    /// Gives priorities and passages to `size` idle processes. Returns their total number of passages.
    fn enrol(&mut self, size: usize) -> usize {
        let most_passages = 1 + self.rng.below(MOST_PASSAGES_IN_A_TRIAL);
        let mut passages = 0;
        for rank in 0..size {
            let p = self.idle.swap_remove(self.rng.below(self.idle.len()));
            let contender = Contender {
                priority: (self.depth as usize + rank) as i64,
                passages_left: 1 + self.rng.below(most_passages) as u8,
                steps: 0,
            };
            passages += usize::from(contender.passages_left);
            self.contenders[p.index()] = contender;
            self.ready.push((contender.priority, p));
        }
        passages
    }

    /// Returns the new priority of `p`, if its priority must drop before it moves.
    fn demotion(&mut self, p: ProcessId, world: &World) -> Option<i64> {
        let moves = self.trial.moves;
        let is_change_point = self.trial.change_points.pop_if(|point| *point <= moves).is_some();
        if is_change_point {
            return Some(1 + self.rng.below(self.depth as usize - 1) as i64);
        }
        if !self.should_yield(p, world) {
            return None;
        }
        self.contenders[p.index()].steps = 0;
        // In the CS the streak goes on, so that the process gives way only once there.
        if world.section(p) != Section::Cs {
            self.streak = None;
        }
        self.lowest_priority -= 1;
        Some(self.lowest_priority)
    }

    /// Counts a pick of `p`, and says whether it should now get the lowest priority of all.
    fn should_yield(&mut self, p: ProcessId, world: &World) -> bool {
        let section = world.section(p);
        let streak = match &mut self.streak {
            Some(streak) if streak.process == p && streak.section == section => streak,
            other => other.insert(Streak { process: p, section, length: 0, states: LoopDetector::default() }),
        };
        streak.length += 1;
        let steps = &mut self.contenders[p.index()].steps;
        *steps = if section.takes_steps() { *steps + 1 } else { 0 };
        match section {
            Section::Ncs => false,
            Section::Cs => streak.length == 1 && self.rng.below(2) == 0,
            _ => {
                streak.length > LONGEST_STREAK
                    || *steps > MOST_STEPS_AT_ONE_PRIORITY
                    || streak.states.has_returned(world, p)
            }
        }
    }
}

impl Scheduler for Pct {
    fn enable(&mut self, event: Event, _: &System) {
        match event {
            Event::Serve(_) => self.serving = Some(event),
            Event::Flush(p) if self.rng.below(2) == 0 => self.prompt_flushes.push(p),
            Event::Flush(p) => self.late_flushes.push_back(p),
            Event::Advance(p) if self.contenders[p.index()].passages_left == 0 => self.idle.push(p),
            Event::Advance(p) => self.ready.push((self.contenders[p.index()].priority, p)),
        }
    }

    fn pick(&mut self, system: &System) -> Option<Event> {
        if self.serving.is_some() {
            return self.serving.take();
        }
        if let Some(p) = self.prompt_flushes.pop() {
            return Some(Event::Flush(p));
        }
        if self.ready.is_empty() && system.in_passage == 0 && self.late_flushes.is_empty() {
            self.begin_trial();
        }
        loop {
            if !self.late_flushes.is_empty()
                && self.ready.peek().is_none_or(|&(priority, _)| priority < self.priority_of_late_flushes)
            {
                self.priority_of_late_flushes = self.lowest_priority;
                return self.late_flushes.pop_front().map(Event::Flush);
            }
            let (_, p) = self.ready.pop()?;
            let Some(priority) = self.demotion(p, &system.world) else {
                self.trial.moves += 1;
                return Some(Event::Advance(p));
            };
            self.contenders[p.index()].priority = priority;
            self.ready.push((priority, p));
        }
    }

    fn pick_write(&mut self, count: usize) -> usize {
        self.rng.below(count)
    }

    fn passage_ended(&mut self, p: ProcessId) {
        self.contenders[p.index()].passages_left -= 1;
        self.trial.passages_done += 1;
    }
}
