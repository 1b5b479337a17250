//! What a lock or a queue must guarantee, and under which memory models and disruptions. `docs/reference/model.md`
//! defines each.

mod disruptions;
mod exclusion;
mod linearizability;
mod memory_model;
mod mutex_queue;

pub use disruptions::{DisruptionOptions, Disruptions};
pub use exclusion::{Conflicts, Occupancy};
pub use linearizability::LinearizabilityMonitor;
pub use memory_model::{Consistency, MemoryModel};
pub use mutex_queue::{MutexQueue, QueueOp};

use crate::input::Named;
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

/// A correctness property of a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[derive(Display, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Property {
    /// No two processes are ever in the critical section together, unless both have the same shared mode.
    MutualExclusion,
    /// Some process eventually changes section in every fair history, as long as any process is in a passage.
    DeadlockFreedom,
    /// No fair history keeps one process in its entry, or in its exit, for ever.
    LockoutFreedom,
    /// The doorway is bounded, and a process that has ended its doorway is not overtaken by a later arrival.
    Fcfs,
    /// The exit takes a bounded number of the process's own steps.
    BoundedExit,
    /// Every history of a queue under GQME is linearizable to the MutexQueue type.
    Linearizability,
    /// Each `invariant` that the lock declares is true in every reachable state.
    Invariant,
    /// A process that is signalled to abort ends its entry in a bounded number of its own steps.
    BoundedAbort,
    /// After a process crashes in the CS, no conflicting process enters the CS until the crashed one has entered again.
    CsReentry,
    /// An entry in a shared mode takes a bounded number of steps, as long as no process in a passage conflicts with it.
    ConcurrentEntering,
}

impl Property {
    /// Whether the property concerns only locks that have modes, aborts or crashes, which most locks do not.
    pub(crate) fn is_about_modes_or_disruptions(self) -> bool {
        matches!(self, Property::BoundedAbort | Property::CsReentry | Property::ConcurrentEntering)
    }
}

impl Named for Property {
    const NOUN: &'static str = "property";
}
