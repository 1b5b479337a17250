//! The library's public face. It is small on purpose, since all of it has to stay.

mod exploration;
mod fences;
mod lock;
mod observation;
mod options;
mod proof;
mod simulation;

pub use exploration::{AmortizedCost, Exploration, SearchLimit, Verdict};
pub use fences::Fences;
pub use lock::Lock;
pub use observation::Observation;
pub use options::{PassageBound, ProveOptions, VerifyOptions};
pub use proof::Proof;
pub use simulation::SimulateOptions;

#[cfg(test)]
mod tests;
