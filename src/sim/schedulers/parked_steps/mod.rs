//! The steps that parked processes would have taken, had they gone on spinning.
//!
//! Such a *virtual step* is never run, but the clock must count it, or response times would depend
//! on parking. When it falls depends on the scheduler, so each scheduler provides a [`ParkedSteps`].
//! An *interval* is the time from one tick of the clock to the next.

mod periodic;
mod sampled;

pub use periodic::Periodic;
pub use sampled::Sampled;

use crate::vocabulary::ProcessId;

/// A scheduler's model of the steps that parked spinners would have taken. Inlining usually removes matches on it.
pub enum ParkedSteps<'a> {
    /// The scheduler gives a spinning process no turns, so the clock never waits for a parked process.
    Blocked,
    Periodic(&'a mut Periodic),
    Sampled(&'a mut Sampled),
}

impl ParkedSteps<'_> {
    /// Notes that `p` has parked, just after a real step.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn park(self, p: ProcessId) {
        match self {
            Self::Blocked => {}
            Self::Periodic(periodic) => periodic.park(p),
            Self::Sampled(sampled) => sampled.park(),
        }
    }

    /// Notes that `p` has woken. Returns how many spin steps it skipped, or 0 if it is to resume where it parked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unpark(self, p: ProcessId) -> u64 {
        match self {
            Self::Blocked => 0,
            Self::Periodic(periodic) => periodic.unpark(p),
            Self::Sampled(sampled) => sampled.unpark(),
        }
    }

    /// Whether `p`, which has just been unparked, has taken or would have taken a step since the clock's last tick.
    /// `was_parked_at_tick` says whether it parked before that tick.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn woken_has_stepped(self, p: ProcessId, was_parked_at_tick: bool) -> bool {
        match self {
            Self::Blocked => true,
            Self::Periodic(periodic) => periodic.woken_has_stepped(p),
            Self::Sampled(sampled) => sampled.woken_has_stepped(was_parked_at_tick),
        }
    }

    /// Lets the clock tick each time that every parked process has stepped before the event just picked, up to
    /// `most_ticks` times, which must not be 0. Returns the number of those ticks.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tick_until_event(self, most_ticks: u64) -> u64 {
        match self {
            Self::Blocked => 0,
            Self::Periodic(periodic) => periodic.tick_until_event(most_ticks),
            Self::Sampled(sampled) => sampled.tick_until_event(most_ticks),
        }
    }

    /// Whether every process has stepped since the last tick of the clock, given the number of running processes that
    /// have not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn all_have_stepped(&mut self, awaited_running: u32) -> bool {
        match self {
            Self::Blocked => awaited_running == 0,
            Self::Periodic(periodic) => awaited_running == 0 && periodic.all_have_stepped(),
            // The sum is rarely 0, so the host predicts this one test better than it would a test of each count.
            Self::Sampled(sampled) => awaited_running as usize + sampled.awaited() == 0,
        }
    }

    /// Starts a new interval, because the clock has ticked at the current event.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn begin_interval(self) {
        match self {
            Self::Blocked => {}
            Self::Periodic(periodic) => periodic.begin_interval(),
            Self::Sampled(sampled) => sampled.begin_interval(),
        }
    }
}
