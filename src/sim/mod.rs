//! The simulator, which runs one history at any N, checks it for violations and counts what it costs.
//!
//! A [`World`] is the state: memory, caches and every process. A [`Simulation`] adds the queues in which
//! remote accesses stall, and carries out events. [`run`] asks a scheduler for one event after another.

mod deadlock;
mod monitors;
mod outcome;
mod parking;
mod replay;
mod response_time;
mod run;
pub mod schedulers;
mod settings;
mod simulation;
mod statistics;
mod witness_histories;
mod world;

pub use outcome::{Ending, Finding, Outcome};
pub use parking::LoopDetector;
pub use replay::{
    LoopViolations, Played, PlayedProcess, Reason, Replay, TracedIssue, TracedMove, TracedStep, WaitingWrite,
    buffered_passage_paying, replay,
};
pub use run::simulate;
pub use schedulers::{Event, System};
pub use settings::{Odds, Rates, RunSettings, Share};
pub use simulation::Simulation;
pub use statistics::{Charges, Histogram, Statistics};
pub use witness_histories::{evidence_of, record_finding, record_moves, record_moves_with_issues};
pub use world::World;

#[cfg(test)]
mod tests;
