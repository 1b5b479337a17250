//! The `lockstep` and `burst` schedulers, which run in rounds.
//!
//! In each round, every ready process has one turn, in the order of their [places](super::turn_order). Next, each
//! buffer that held a write when the round began issues its oldest. Last, every stall queue is drained. A process keeps
//! its place until one of its accesses is served, which sends it to the back.
//!
//! Under `burst`, no process begins a passage until all have ended the previous one. They are then released in the
//! order in which they ended it.

use super::Scheduler;
use super::parked_steps::{ParkedSteps, Periodic};
use super::turn_order::TurnTime;
use crate::machine::QueueId;
use crate::sim::{Event, System};
use crate::vocabulary::{ProcessId, Section};
use std::collections::VecDeque;

pub struct Lockstep {
    round: u64,
    this_round: Vec<Turn>,
    turns_taken: usize,
    /// Whether a woken process has joined `this_round` since that was sorted.
    is_unsorted: bool,
    /// The stall queues that hold accesses. Each is served once in turn, until all are empty.
    queues: VecDeque<QueueId>,
    /// The turns of the next round, in the order in which processes move, except for those of newly woken processes.
    next_round: Vec<Turn>,
    flushes: VecDeque<ProcessId>,
    next_flushes: VecDeque<ProcessId>,
    turns: Periodic,
    is_burst: bool,
    /// The processes that wait for the next burst.
    held_in_ncs: Vec<ProcessId>,
}

struct Turn {
    place: u64,
    process: ProcessId,
}

/// The stable sort is used because it takes linear time on a list that is nearly in order.
#[inline]
fn sort_by_place(turns: &mut [Turn]) {
    turns.sort_by_key(|turn| turn.place);
}

impl Lockstep {
    pub fn new(n: u32, is_burst: bool) -> Self {
        Lockstep {
            round: 0,
            this_round: Vec::new(),
            turns_taken: 0,
            is_unsorted: false,
            queues: VecDeque::new(),
            next_round: Vec::new(),
            flushes: VecDeque::new(),
            next_flushes: VecDeque::new(),
            turns: Periodic::new(n, 1),
            is_burst,
            held_in_ncs: Vec::new(),
        }
    }

    #[inline]
    fn begin_round(&mut self) {
        self.round += 1;
        self.turns_taken = 0;
        self.this_round.clear();
        std::mem::swap(&mut self.this_round, &mut self.next_round);
        std::mem::swap(&mut self.flushes, &mut self.next_flushes);
        sort_by_place(&mut self.this_round);
    }

    /// Gives `process` its next turn, which is usually in the next round. It is in this round if a local write from the
    /// same NUMA node has woken the process, and its place is still to come.
    #[inline]
    fn give_turn(&mut self, process: ProcessId) {
        let TurnTime { time, place } = self.turns.order.last_turn(process);
        if time < self.round && place > self.turns.order.now().place {
            self.this_round.push(Turn { place, process });
            self.is_unsorted = true;
        } else {
            self.next_round.push(Turn { place, process });
        }
    }

    #[cold]
    fn sort_remaining_turns(&mut self) {
        sort_by_place(&mut self.this_round[self.turns_taken..]);
        self.is_unsorted = false;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next_event(&mut self) -> Option<Event> {
        if self.is_unsorted {
            self.sort_remaining_turns();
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

    /// Releases the processes that are held in the NCS, and picks the first event of their passages.
    #[inline(never)]
    fn begin_burst(&mut self) -> Option<Event> {
        for position in 0..self.held_in_ncs.len() {
            let p = self.held_in_ncs[position];
            self.turns.order.send_to_back(p);
            self.give_turn(p);
        }
        self.held_in_ncs.clear();
        self.next_event()
    }
}

impl Scheduler for Lockstep {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn enable(&mut self, event: Event, system: &System) {
        match event {
            Event::Advance(p) if self.is_burst && system.world.section(p) == Section::Ncs => self.held_in_ncs.push(p),
            Event::Advance(p) => self.give_turn(p),
            Event::Serve(queue) => self.queues.push_back(queue),
            Event::Flush(p) => self.next_flushes.push_back(p),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pick(&mut self, system: &System) -> Option<Event> {
        match self.next_event() {
            None if self.is_burst && system.in_passage == 0 => self.begin_burst(),
            next => next,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        ParkedSteps::Periodic(&mut self.turns)
    }

    #[inline]
    fn access_served(&mut self, p: ProcessId) {
        self.turns.order.send_to_back(p);
    }
}
