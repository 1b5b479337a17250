//! The simulated machine: its settings, what an access costs, its memory and its stall queues.

mod config;
mod cost;
mod memory;
mod sharers;
mod stalls;

pub use config::{Features, General, Latency, Machine, MachineSettings, Plain, PlainWithBuffers, Pricing, Queueing};
pub use cost::{CacheState, CostRules, FailedCas, Model, NumaNodes, Price, RmrCause, SeenAccess};
pub use memory::Memory;
pub use stalls::{QueueId, StallQueues};
