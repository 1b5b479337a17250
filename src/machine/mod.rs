//! The simulated machine: its settings, what an access costs, its memory and its stall queues.

mod config;
mod cost;
mod features;
mod memory;
mod nodes;
mod readers;
mod sharers;
mod stalls;

pub use config::{Latency, Machine, MachineSettings, Queueing};
pub use cost::{CacheState, CostRules, FailedCas, Model, Price, RmrCause, SeenAccess};
pub use features::{Features, General, Plain, PlainWithBuffers};
pub use memory::Memory;
pub use nodes::Nodes;
pub use stalls::{QueueId, StallQueues};
