//! What a lock or a queue is meant to do.

mod disruptions;
mod exclusion;
mod linearizability;
mod memory_model;
mod mutex_queue;
mod property;

pub use disruptions::{DisruptionOptions, Disruptions};
pub use exclusion::{Conflicts, Occupancy};
pub use linearizability::LinearizabilityMonitor;
pub use memory_model::{Consistency, MemoryModel};
pub use mutex_queue::{MutexQueue, QueueOp};
pub use property::Property;
