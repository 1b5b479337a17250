//! Virtual steps under `lockstep`, `burst` and `timed`, where they can be worked out exactly: a
//! spinning process keeps its place, and steps once in every period.

use crate::sim::schedulers::turn_order::{TurnOrder, TurnTime};
use crate::vocabulary::ProcessId;
use std::collections::BTreeSet;

pub struct Periodic {
    /// The times and places of turns, which the scheduler keeps up to date.
    pub order: TurnOrder,
    /// The time between two steps of a spinning process: one round, or the cycles of a local read.
    period: u64,
    /// When each parked process would take its step, within the period at which spin steps repeat.
    parked: BTreeSet<Slot>,
    last_tick: TurnTime,
    /// The moment by which every parked process has stepped in this interval. It is computed when first needed.
    ///
    /// The value stays valid until the next tick: a process that parks later has just stepped, and one that wakes
    /// before its virtual step takes a real step no earlier.
    all_stepped_at: Option<TurnTime>,
}

/// The position of a moment within the period at which a spinning process steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    offset: u64,
    place: u64,
}

impl Periodic {
    pub fn new(n: u32, period: u64) -> Self {
        let order = TurnOrder::new(n);
        Periodic { last_tick: order.now(), order, period, parked: BTreeSet::new(), all_stepped_at: None }
    }

    fn slot_of(&self, moment: TurnTime) -> Slot {
        Slot { offset: moment.time % self.period, place: moment.place }
    }

    /// Returns the moment by which every parked process has stepped. At least one process must be parked.
    #[inline]
    fn all_stepped_at(&mut self) -> TurnTime {
        let all_stepped_at = self.all_stepped_at.unwrap_or_else(|| self.find_all_stepped_at());
        self.all_stepped_at = Some(all_stepped_at);
        all_stepped_at
    }

    /// Finds the parked process that steps last: the one whose slot comes last in cyclic order from the tick's slot.
    fn find_all_stepped_at(&self) -> TurnTime {
        let tick = self.slot_of(self.last_tick);
        let period_start = self.last_tick.time - tick.offset;
        let in_period_of_tick = |slot: &Slot| TurnTime { time: period_start, place: slot.place }.later_by(slot.offset);
        match self.parked.range(..=tick).next_back() {
            Some(missed) => in_period_of_tick(missed).later_by(self.period),
            None => in_period_of_tick(self.parked.last().expect("some process is parked")),
        }
    }

    /// Ticks when the last parked process steps, and then once a period up to now. Returns the number of ticks.
    fn tick_once_all_have_stepped(&mut self, most_ticks: u64) -> u64 {
        let first_tick = self.all_stepped_at();
        let later_ticks = self.order.repeats_since(first_tick, self.period).min(most_ticks - 1);
        self.last_tick = first_tick.later_by(later_ticks * self.period);
        self.all_stepped_at = None;
        1 + later_ticks
    }

    pub fn park(&mut self, p: ProcessId) {
        self.parked.insert(self.slot_of(self.order.last_turn(p)));
    }

    pub fn unpark(&mut self, p: ProcessId) -> u64 {
        self.parked.remove(&self.slot_of(self.order.last_turn(p)));
        self.order.skip_turns(p, self.period)
    }

    #[inline]
    pub fn woken_has_stepped(&self, p: ProcessId) -> bool {
        self.order.last_turn(p) > self.last_tick
    }

    #[inline]
    pub fn tick_until_event(&mut self, most_ticks: u64) -> u64 {
        if self.parked.is_empty() || self.order.now() < self.all_stepped_at() {
            return 0;
        }
        self.tick_once_all_have_stepped(most_ticks)
    }

    #[inline]
    pub fn all_have_stepped(&mut self) -> bool {
        let now = self.order.now();
        let whole_period_has_passed = now >= self.last_tick.later_by(self.period);
        whole_period_has_passed || self.parked.is_empty() || now >= self.all_stepped_at()
    }

    #[inline]
    pub fn begin_interval(&mut self) {
        self.last_tick = self.order.now();
        self.all_stepped_at = None;
    }
}
