//! The library's public interface. It is kept small, because every item must stay compatible in later releases.

mod every_n;
mod export;
mod fences;
mod lock;
mod proof;
mod simulation;
mod verify;
mod verify_enums;

pub use crate::export::Target as ExportTarget;
pub use crate::verify::Passages as PassageBound;
pub use every_n::EveryNVerdicts;
pub use export::ExportOptions;
pub use fences::Fences;
pub use lock::Lock;
pub use proof::{Proof, ProveOptions};
pub use simulation::{Observation, SimulateOptions};
pub use verify::{Exploration, VerifyOptions};
pub use verify_enums::{AmortizedCost, SearchLimit, Verdict};

#[cfg(test)]
mod tests;
