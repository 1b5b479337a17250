//! The properties that a lock can claim. `docs/model.md` defines them.

use crate::input::Named;
use serde::{Deserialize, Serialize};
use std::fmt;
use strum::{IntoStaticStr, VariantArray};

/// A correctness property of a lock.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Property {
    /// No two processes are ever in the critical section together, unless both have the same shared mode.
    MutualExclusion,
    /// In every fair history, while any process is in a passage, some process changes section.
    DeadlockFreedom,
    /// No fair history keeps one process in its entry, or in its exit, for ever.
    LockoutFreedom,
    /// The doorway is bounded, and a process that ended it is not overtaken by a later arrival.
    Fcfs,
    /// The exit takes a bounded number of the process's own steps.
    BoundedExit,
    /// Every history of a queue under GQME is linearizable to the MutexQueue type.
    Linearizability,
    /// Each `invariant` that the lock declares is true in every reachable state.
    Invariant,
    /// A process that is signalled to abort ends its entry in a bounded number of its own steps.
    BoundedAbort,
    /// After a process crashes in the CS, none that conflicts with it enters until it has.
    CsReentry,
    /// In a shared mode, an entry takes a bounded number of its own steps while nobody in a passage conflicts with it.
    ConcurrentEntering,
}

impl Property {
    /// Whether it is about aborts, crashes or modes, which most locks have none of.
    pub(crate) fn is_about_modes_or_disruptions(self) -> bool {
        matches!(self, Property::BoundedAbort | Property::CsReentry | Property::ConcurrentEntering)
    }
}

impl Named for Property {
    const NOUN: &'static str = "property";
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
