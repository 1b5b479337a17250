//! Tracks when each process has its turns under `lockstep`, `burst` and `timed`.
//!
//! Time is in rounds or cycles. Processes that move at the same time do so in the order of their
//! *places*: at first by number, and then in the order in which they were last sent to the back.

use crate::vocabulary::ProcessId;

/// A time, and a place among the processes that move at that time. The derived order is the order of events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TurnTime {
    pub time: u64,
    pub place: u64,
}

impl TurnTime {
    /// Returns the moment before any process moves at `time`.
    pub fn start_of(time: u64) -> TurnTime {
        TurnTime { time, place: 0 }
    }

    /// Returns the moment after all processes have moved at `time`.
    pub fn end_of(time: u64) -> TurnTime {
        TurnTime { time, place: u64::MAX }
    }

    pub fn later_by(self, duration: u64) -> TurnTime {
        TurnTime { time: self.time.saturating_add(duration), place: self.place }
    }
}

pub struct TurnOrder {
    now: TurnTime,
    /// The time at which each process last moved, issued an access or was served, and the place that it has had since.
    last_turns: Vec<TurnTime>,
    last_place: u64,
}

impl TurnOrder {
    pub fn new(n: u32) -> Self {
        let last_place = u64::from(n);
        let last_turns = (1..=last_place).map(|place| TurnTime { time: 0, place }).collect();
        TurnOrder { now: TurnTime::start_of(0), last_turns, last_place }
    }

    #[inline]
    pub fn now(&self) -> TurnTime {
        self.now
    }

    #[inline]
    pub fn last_turn(&self, p: ProcessId) -> TurnTime {
        self.last_turns[p.index()]
    }

    /// Moves the present forward to `moment`, and never back. An earlier moment can be given when `remote = 0`, because
    /// an access is then served in the middle of the cycle in which it was issued.
    #[inline]
    pub fn advance_to(&mut self, moment: TurnTime) {
        self.now = self.now.max(moment);
    }

    #[inline]
    pub fn take_turn(&mut self, p: ProcessId, time: u64) {
        let turn = &mut self.last_turns[p.index()];
        turn.time = time;
        self.now = *turn;
    }

    /// Gives `p` a place behind all the others, from now on.
    #[inline]
    pub fn send_to_back(&mut self, p: ProcessId) {
        self.last_place += 1;
        self.last_turns[p.index()] = TurnTime { time: self.now.time, place: self.last_place };
    }

    /// Credits `p` with a turn in every `period` from its last turn until now. Returns the number of those turns.
    pub fn skip_turns(&mut self, p: ProcessId, period: u64) -> u64 {
        let skipped = self.repeats_since(self.last_turn(p), period);
        self.last_turns[p.index()].time += skipped * period;
        skipped
    }

    /// Returns how many times something that happened at `first`, and recurs every `period`, has recurred by now.
    pub fn repeats_since(&self, first: TurnTime, period: u64) -> u64 {
        let place_is_still_to_come = first.place > self.now.place;
        let elapsed = (self.now.time - first.time).saturating_sub(u64::from(place_is_still_to_come));
        elapsed / period
    }
}
