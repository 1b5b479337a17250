//! The library's public interface. It is kept small, because every item must stay compatible in later releases.

mod fences;
mod lock;
mod proof;
mod simulation;
mod verify;

pub use fences::Fences;
pub use lock::Lock;
pub use proof::{Proof, ProveOptions};
pub use simulation::{Observation, SimulateOptions};
pub use verify::{AmortizedCost, Exploration, PassageBound, SearchLimit, Verdict, VerifyOptions};

#[cfg(test)]
mod tests;
