//! Schedulers, a file each.

mod lockstep;
mod pct;
mod random;
mod solo;
pub(super) mod timed;
pub(super) mod turn_order;

pub use lockstep::{Burst, Lockstep};
pub use pct::Pct;
pub use random::Random;
pub use solo::Solo;
pub use timed::{Timed, Timing};

use super::World;
use super::parked_steps::ParkedSteps;
use crate::machine::{QueueId, StallQueues};
use crate::vocabulary::ProcessId;

/// Aligned so that the host moves one as a single word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(8))]
pub enum Event {
    /// The process spends a turn in the NCS or the CS, leaves it, takes a branch, passes a fence, or issues its next access.
    Advance(ProcessId),
    /// The first access in the queue takes effect.
    Serve(QueueId),
    /// A write in the buffer of this process is issued to memory.
    Flush(ProcessId),
}

pub struct System<'a> {
    pub world: World<'a>,
    pub queues: StallQueues,
    /// How many processes are outside the NCS.
    pub in_passage: u32,
}

/// Holds the enabled events, and picks the next.
pub trait Scheduler {
    /// `event` can now happen. It stays so until it is picked.
    fn enable(&mut self, event: Event, system: &System);

    /// Gives up one enabled event. `None` ends the run, and is allowed only when every process
    /// outside the NCS is parked, and no flush is enabled.
    fn pick(&mut self, system: &System) -> Option<Event>;

    /// Its account of when parked processes would have stepped.
    fn parked_steps(&mut self) -> &mut impl ParkedSteps;

    /// Whether the queued read of `p` may be served now, together with the one ahead of it.
    fn is_due(&self, _p: ProcessId) -> bool {
        true
    }

    /// The queued access of `p` is taking effect.
    fn access_served(&mut self, _p: ProcessId) {}

    /// Whether the flush that it has just picked spends its turn waiting.
    fn puts_off_flush(&mut self) -> bool {
        false
    }

    /// Which of `count` writes that may be flushed next is, counted from the oldest.
    fn pick_write(&mut self, _count: usize) -> usize {
        0
    }

    /// `p` is back in the NCS.
    fn passage_ended(&mut self, _p: ProcessId) {}

    /// One passage of `p` has ended, and it is in the entry of another.
    fn crashed(&mut self, _p: ProcessId) {}
}

/// How the next event of a simulation is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchedulerKind {
    /// One whole passage at a time.
    Solo,
    /// Uniformly among the enabled events.
    Random,
    /// In rounds: every ready process issues, then every queue is drained.
    Lockstep,
    /// As `Lockstep`, but all processes begin each passage together.
    Burst,
    /// The earliest event first, by the machine's latencies.
    Timed,
    /// By random priorities with a few change points, for finding bugs.
    Pct,
}

impl SchedulerKind {
    pub(crate) fn summary(self) -> &'static str {
        match self {
            Self::Solo => "One whole passage at a time: the cost without contention.",
            Self::Random => "Uniformly among the enabled events.",
            Self::Lockstep => "In rounds: every ready process issues, then every queue is drained.",
            Self::Burst => "As lockstep, but all N begin each passage together: the adversary for stalls.",
            Self::Pct => "By random priorities with a few change points, for finding bugs. --depth sets how deep.",
            Self::Timed => "The earliest event first, by the machine's latencies. Also reports cycles and throughput.",
        }
    }
}
