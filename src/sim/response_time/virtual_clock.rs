//! The virtual clock of response time: it ticks at the end of each shortest interval in which every
//! process in its entry or exit has taken a step.
//!
//! The clock counts the steps of running processes itself. For those that parked processes would
//! have taken, it asks the scheduler's [`ParkedSteps`].

use crate::sim::schedulers::ParkedSteps;
use crate::vocabulary::ProcessId;

/// Records between which two ticks of the response-time clock one process last took a step.
#[derive(Clone, Copy, Default)]
pub struct Stamp {
    /// One more than the clock's reading at the time, so that the default means never.
    interval: u64,
}

#[derive(Default)]
pub struct VirtualClock {
    ticks: u64,
    /// The number of processes that are in their entry or exit and are not parked.
    running: u32,
    /// The number of running processes that have not stepped since the last tick, and so hold back the next.
    awaited: u32,
}

impl VirtualClock {
    #[inline]
    pub fn now(&self) -> u64 {
        self.ticks
    }

    #[inline]
    fn is_awaited(&self, stamp: Stamp) -> bool {
        stamp.interval <= self.ticks
    }

    /// Counts a process as running, because it begins its entry or exit, or wakes.
    #[inline]
    pub fn start(&mut self, stamp: Stamp) {
        self.running += 1;
        self.awaited += u32::from(self.is_awaited(stamp));
    }

    /// Advances the clock for the steps that parked spinners would have taken before the event that was just picked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn catch_up(&mut self, mut parked: ParkedSteps) {
        if !parked.all_have_stepped(self.awaited) {
            return;
        }
        // After one tick, the next cannot come until every running process has stepped again.
        let most_ticks = if self.running > 0 { 1 } else { u64::MAX };
        let ticks = parked.tick_until_event(most_ticks);
        if ticks > 0 {
            self.ticks += ticks;
            self.awaited = self.running;
        }
    }

    /// Counts the parked process `p` as running again.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn wake(&mut self, p: ProcessId, stamp: &mut Stamp, parked: ParkedSteps) {
        // The stamp is from the step that parked the process.
        let was_parked_at_tick = self.is_awaited(*stamp);
        if parked.woken_has_stepped(p, was_parked_at_tick) {
            stamp.interval = self.ticks + 1;
        }
        self.start(*stamp);
    }

    /// Records a step. `stops_running` says that the step ended the entry or exit, or parked the process.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step(&mut self, stamp: &mut Stamp, stops_running: bool, parked: ParkedSteps) {
        self.awaited -= u32::from(self.is_awaited(*stamp));
        stamp.interval = self.ticks + 1;
        self.running -= u32::from(stops_running);
        self.tick_if_all_have_stepped(parked);
    }

    /// Records that a process has ended its entry or exit by a free move. The clock ticks if it was waiting only for
    /// that process and `others_remain` in their entry or exit.
    pub fn stop_without_step(&mut self, stamp: Stamp, others_remain: bool, parked: ParkedSteps) {
        self.awaited -= u32::from(self.is_awaited(stamp));
        self.running -= 1;
        if others_remain && self.is_awaited(stamp) {
            self.tick_if_all_have_stepped(parked);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tick_if_all_have_stepped(&mut self, mut parked: ParkedSteps) {
        if parked.all_have_stepped(self.awaited) {
            self.ticks += 1;
            self.awaited = self.running;
            parked.begin_interval();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ParkedSteps::Blocked;

    #[test]
    fn the_clock_waits_for_the_slowest_running_process_and_not_for_a_blocked_one() {
        let (mut clock, mut fast, mut slow) = (VirtualClock::default(), Stamp::default(), Stamp::default());
        clock.start(fast);
        clock.start(slow);
        clock.step(&mut fast, false, Blocked);
        clock.step(&mut fast, false, Blocked);
        assert_eq!(clock.now(), 0);
        clock.step(&mut slow, true, Blocked);
        assert_eq!(clock.now(), 1);
        clock.step(&mut fast, false, Blocked);
        assert_eq!(clock.now(), 2);
        clock.wake(ProcessId(1), &mut slow, Blocked);
        clock.step(&mut fast, false, Blocked);
        assert_eq!(clock.now(), 3);
        clock.step(&mut fast, false, Blocked);
        assert_eq!(clock.now(), 3);
    }
}
