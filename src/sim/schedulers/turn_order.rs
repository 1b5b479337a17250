//! When each process has its turns under `lockstep`, `burst` and `timed`.
//!
//! Time is in rounds or cycles. Processes that move at the same time do so in the order of their
//! *places*: at first by number, and then in the order in which they were last sent to the back.

use crate::vocabulary::ProcessId;

/// A point in a run. The order of the fields is the order of events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TurnTime {
    pub time: u64,
    pub place: u64,
}

impl TurnTime {
    /// Before every process that moves at `time`.
    pub fn start_of(time: u64) -> TurnTime {
        TurnTime { time, place: 0 }
    }

    /// After every process that moves at `time`.
    pub fn end_of(time: u64) -> TurnTime {
        TurnTime { time, place: u64::MAX }
    }

    pub fn later_by(self, duration: u64) -> TurnTime {
        TurnTime { time: self.time.saturating_add(duration), place: self.place }
    }
}

pub struct TurnOrder {
    now: TurnTime,
    /// By process: when it last moved, issued an access or was served, and its place since then.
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

    /// Never goes back: with `remote = 0`, an access is served in the middle of the cycle of its issue.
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

    /// Lets `p` have had a turn every `period` from its last until now. Gives the number of them.
    pub fn skip_turns(&mut self, p: ProcessId, period: u64) -> u64 {
        let skipped = self.repeats_since(self.last_turn(p), period);
        self.last_turns[p.index()].time += skipped * period;
        skipped
    }

    /// How often something that happened at `first`, and repeats every `period`, has repeated by now.
    pub fn repeats_since(&self, first: TurnTime, period: u64) -> u64 {
        let place_is_still_to_come = first.place > self.now.place;
        let elapsed = (self.now.time - first.time).saturating_sub(u64::from(place_is_still_to_come));
        elapsed / period
    }
}
