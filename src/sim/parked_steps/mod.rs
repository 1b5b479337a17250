//! The steps that parked processes would have taken, had they gone on spinning.
//!
//! Such a *virtual step* is never run, but the clock must count it, or response times would depend
//! on parking. When it falls depends on the scheduler, so each scheduler owns a [`ParkedSteps`].
//! An *interval* is the time from one tick of the clock to the next.

mod periodic;
mod sampled;

pub use periodic::Periodic;
pub use sampled::Sampled;

use crate::vocabulary::ProcessId;

pub trait ParkedSteps {
    /// Notes that `p` has parked, just after a real step.
    fn park(&mut self, p: ProcessId);

    /// Notes that `p` has woken. Returns the number of its virtual steps, or 0 if it is to resume where it parked.
    fn unpark(&mut self, p: ProcessId) -> u64;

    /// Whether `p`, which has just been unparked, has taken a step, real or virtual, in this interval.
    /// `was_parked_at_tick` says whether it parked before this interval began.
    fn woken_has_stepped(&mut self, p: ProcessId, was_parked_at_tick: bool) -> bool;

    /// Takes the virtual steps that come before the event just picked. Up to `most_ticks` times, the
    /// clock ticks as soon as every parked process has stepped. Returns the number of those ticks.
    fn step_until_event(&mut self, most_ticks: u64) -> u64;

    /// Whether every parked process has stepped in this interval.
    fn all_have_stepped(&mut self) -> bool;

    /// Starts a new interval, because the clock has ticked at the current event.
    fn begin_interval(&mut self);
}

/// The model for schedulers that give a spinning process no turns. The clock never waits for a parked process.
#[derive(Default)]
pub struct Blocked;

impl ParkedSteps for Blocked {
    fn park(&mut self, _: ProcessId) {}

    fn unpark(&mut self, _: ProcessId) -> u64 {
        0
    }

    fn woken_has_stepped(&mut self, _: ProcessId, _: bool) -> bool {
        true
    }

    fn step_until_event(&mut self, _: u64) -> u64 {
        0
    }

    fn all_have_stepped(&mut self) -> bool {
        true
    }

    fn begin_interval(&mut self) {}
}
