//! What a lock or a queue is meant to do.

mod exclusion;
mod linearizability;
mod memory_model;
mod mutex_queue;
mod property;

pub use exclusion::Occupancy;
pub use linearizability::LinearizabilityMonitor;
pub use memory_model::{Consistency, MemoryModel};
pub use mutex_queue::{MutexQueue, QueueOp};
pub use property::Property;
