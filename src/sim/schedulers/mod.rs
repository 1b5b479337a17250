//! The schedulers, which decide the order of events in a run, and the interface that they share.

mod lockstep;
mod parked_steps;
mod pct;
mod solo_and_random;
pub(super) mod timed;
mod turn_order;

pub use lockstep::Lockstep;
pub use parked_steps::ParkedSteps;
pub use pct::Pct;
pub use solo_and_random::{Random, Solo};
pub use timed::{Jitter, Timed, Timing};

use super::World;
use crate::machine::{QueueId, StallQueues};
use crate::vocabulary::{Move, ProcessId};

/// Something that a scheduler can pick to happen next. The alignment lets the host copy an event as one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(8))]
pub enum Event {
    /// The process spends a turn in the NCS or the CS, leaves it, takes a branch, passes a fence, or issues an access.
    Advance(ProcessId),
    /// The first access in the queue takes effect.
    Serve(QueueId),
    /// A write in the buffer of this process is issued to memory.
    Flush(ProcessId),
}

/// The part of a simulation that a scheduler can see.
pub struct System<'a> {
    pub world: World<'a>,
    pub queues: StallQueues,
    /// How many processes are outside the NCS.
    pub in_passage: u32,
    /// The moves so far, in the order in which they took effect, or `None` if the run does not record them.
    pub history: Option<Vec<Move>>,
}

impl System<'_> {
    /// Adds a move that has taken effect to the history, if one is kept. It is added even if the process then faults.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn record(&mut self, made: Move) {
        if let Some(history) = &mut self.history {
            push_out_of_line(history, made);
        }
    }
}

/// Few runs keep a history, so this code stays out of the event loops.
#[cold]
#[inline(never)]
fn push_out_of_line(history: &mut Vec<Move>, made: Move) {
    history.push(made);
}

/// Holds the enabled events, and picks the next.
pub trait Scheduler: AsDynScheduler {
    /// Adds `event` to the enabled events, where it stays until it is picked.
    fn enable(&mut self, event: Event, system: &System);

    /// Removes and returns one enabled event. `None` ends the run, and is allowed only when every process outside the
    /// NCS is parked and no flush is enabled.
    fn pick(&mut self, system: &System) -> Option<Event>;

    /// Returns this scheduler's model of when parked processes would have stepped.
    #[inline]
    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        ParkedSteps::Blocked
    }

    /// Whether the queued read of `p` may be served now, together with the one ahead of it.
    fn is_due(&self, _p: ProcessId) -> bool {
        true
    }

    /// Tells the scheduler that the queued access of `p` is taking effect.
    fn access_served(&mut self, _p: ProcessId) {}

    /// Whether the flush that was just picked is postponed, and so uses up its turn without effect.
    fn postpones_flush(&mut self) -> bool {
        false
    }

    /// Chooses among the `count` buffered writes that may be flushed next. The oldest is number 0.
    fn pick_write(&mut self, _count: usize) -> usize {
        0
    }

    /// Tells the scheduler that `p` is back in the NCS.
    fn passage_ended(&mut self, _p: ProcessId) {}

    /// Tells the scheduler that `p` has crashed, which ends one passage and puts `p` in the entry of another.
    fn crashed(&mut self, _p: ProcessId) {}
}

/// Lets code that is generic over a scheduler, which may itself be `dyn Scheduler`, call the code that all share.
pub trait AsDynScheduler {
    fn as_dyn(&mut self) -> &mut dyn Scheduler;
}

impl<S: Scheduler> AsDynScheduler for S {
    #[inline]
    fn as_dyn(&mut self) -> &mut dyn Scheduler {
        self
    }
}

/// How the next event of a simulation is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchedulerKind {
    /// Runs one whole passage at a time.
    Solo,
    /// Picks uniformly among the enabled events.
    Random,
    /// Runs in rounds: every ready process issues an access, and then every queue is drained.
    Lockstep,
    /// Runs like `Lockstep`, but all processes begin each passage together.
    Burst,
    /// Runs the earliest event first, according to the machine's latencies.
    Timed,
    /// Runs processes by random priorities that change at a few points, which is good at finding bugs.
    Pct,
}
