//! What a scheduler sees of a simulation, and the events that it picks from.

use super::World;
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
