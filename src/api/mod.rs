//! The library's public interface. It is kept small, because every item must stay compatible in later releases.

mod exploration;
mod fences;
mod lock;
mod options;
mod proof;
mod simulation;

pub use exploration::{AmortizedCost, Exploration, SearchLimit, Verdict};
pub use fences::Fences;
pub use lock::Lock;
pub use options::{PassageBound, ProveOptions, VerifyOptions};
pub use proof::Proof;
pub use simulation::{Observation, SimulateOptions};

#[cfg(test)]
mod tests;
