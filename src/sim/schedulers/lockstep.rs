//! The `lockstep` and `burst` schedulers, which run in rounds.
//!
//! In each round, every ready process has one turn, in the order of their [places](super::turn_order). Next, each
//! buffer that held a write when the round began issues its oldest. Last, every stall queue is drained. A process keeps
//! its place until one of its accesses is served, which sends it to the back.

use super::Scheduler;
use crate::machine::QueueId;
use crate::sim::parked_steps::{ParkedSteps, Periodic};
use crate::sim::schedulers::turn_order::TurnTime;
use crate::sim::{Event, System};
use crate::vocabulary::{ProcessId, Section};
use std::collections::VecDeque;

pub struct Lockstep {
    round: u64,
    this_round: Vec<Turn>,
    /// The number of turns in `this_round` that have been taken.
    turns_taken: usize,
    /// Whether a woken process has joined `this_round` since that was sorted.
    has_latecomers: bool,
    /// The stall queues that hold accesses. Each is served once in turn, until all are empty.
    queues: VecDeque<QueueId>,
    /// The turns of the next round. They are sorted by place, except for those of woken processes.
    next_round: Vec<Turn>,
    flushes: VecDeque<ProcessId>,
    next_flushes: VecDeque<ProcessId>,
    turns: Periodic,
}

struct Turn {
    place: u64,
    process: ProcessId,
}

impl Lockstep {
    pub fn new(n: u32) -> Self {
        Lockstep {
            round: 0,
            this_round: Vec::new(),
            turns_taken: 0,
            has_latecomers: false,
            queues: VecDeque::new(),
            next_round: Vec::new(),
            flushes: VecDeque::new(),
            next_flushes: VecDeque::new(),
            turns: Periodic::new(n, 1),
        }
    }

    #[inline]
    fn send_to_back(&mut self, p: ProcessId) {
        self.turns.order.send_to_back(p);
    }

    #[inline]
    fn begin_round(&mut self) {
        self.round += 1;
        self.turns_taken = 0;
        self.this_round.clear();
        std::mem::swap(&mut self.this_round, &mut self.next_round);
        std::mem::swap(&mut self.flushes, &mut self.next_flushes);
        // The stable sort takes linear time on a list that is nearly in order.
        self.this_round.sort_by_key(|turn| turn.place);
    }

    /// A local write by a neighbour on its node can wake a process whose place in this round is still to come.
    #[inline]
    fn give_turn(&mut self, process: ProcessId) {
        let TurnTime { time, place } = self.turns.order.last_turn(process);
        if time < self.round && place > self.turns.order.now().place {
            self.this_round.push(Turn { place, process });
            self.has_latecomers = true;
        } else {
            self.next_round.push(Turn { place, process });
        }
    }

    #[cold]
    fn place_latecomers(&mut self) {
        self.this_round[self.turns_taken..].sort_by_key(|turn| turn.place);
        self.has_latecomers = false;
    }
}

impl Scheduler for Lockstep {
    #[inline]
    fn enable(&mut self, event: Event, _: &System) {
        match event {
            Event::Advance(p) => self.give_turn(p),
            Event::Serve(queue) => self.queues.push_back(queue),
            Event::Flush(p) => self.next_flushes.push_back(p),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pick(&mut self, _: &System) -> Option<Event> {
        if self.has_latecomers {
            self.place_latecomers();
        }
        if self.turns_taken == self.this_round.len() && self.queues.is_empty() && self.flushes.is_empty() {
            self.begin_round();
        }
        if let Some(turn) = self.this_round.get(self.turns_taken) {
            self.turns_taken += 1;
            self.turns.order.take_turn(turn.process, self.round);
            return Some(Event::Advance(turn.process));
        }
        self.turns.order.advance_to(TurnTime::end_of(self.round));
        self.flushes.pop_front().map(Event::Flush).or_else(|| self.queues.pop_front().map(Event::Serve))
    }

    fn parked_steps(&mut self) -> &mut impl ParkedSteps {
        &mut self.turns
    }

    #[inline]
    fn access_served(&mut self, p: ProcessId) {
        self.send_to_back(p);
    }
}

/// Runs in rounds like [`Lockstep`], but no process begins a passage until all have ended the previous one. They are
/// then released in the order in which they ended it.
pub struct Burst {
    rounds: Lockstep,
    held_in_ncs: Vec<ProcessId>,
}

impl Burst {
    pub fn new(n: u32) -> Self {
        Burst { rounds: Lockstep::new(n), held_in_ncs: Vec::new() }
    }
}

impl Scheduler for Burst {
    fn enable(&mut self, event: Event, system: &System) {
        match event {
            Event::Advance(p) if system.world.section(p) == Section::Ncs => self.held_in_ncs.push(p),
            _ => self.rounds.enable(event, system),
        }
    }

    fn pick(&mut self, system: &System) -> Option<Event> {
        let next = self.rounds.pick(system);
        if next.is_some() || system.in_passage > 0 {
            return next;
        }
        for p in self.held_in_ncs.drain(..) {
            self.rounds.send_to_back(p);
            self.rounds.enable(Event::Advance(p), system);
        }
        self.rounds.pick(system)
    }

    fn parked_steps(&mut self) -> &mut impl ParkedSteps {
        self.rounds.parked_steps()
    }

    fn access_served(&mut self, p: ProcessId) {
        self.rounds.access_served(p);
    }
}
