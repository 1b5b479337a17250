//! Counts the remote memory references (RMRs) and memory stalls of mutual exclusion algorithms on
//! DSM and cache-coherent machines, and verifies them.
//!
//! Start from [`Lock`]. [`VerifyOptions`] and [`SimulateOptions`] set budgets and choose what is asked.
//! The manual in `docs/` describes the lock language and the model.
//!
//! ```
//! use rmrsim::{Cost, Lock, Machine, Property, Scheduler, Verdict};
//!
//! let lock = Lock::load("mqfs")?;
//! let machine = Machine::load("dsm")?;
//!
//! let exact = lock.verify(2, &machine, None)?;
//! assert_eq!(exact.verdict(Property::Fcfs), Verdict::Holds);
//! assert_eq!(exact.worst_case().map(|(cost, _)| cost), Some(Cost::Finite(5)));
//!
//! let for_every_n = lock.prove(&machine)?;
//! assert_eq!(for_every_n.bound().and_then(|bound| bound.as_number()), Some(5));
//!
//! let observed = lock.simulate(64, &machine, Scheduler::Random, 10, 1)?;
//! assert_eq!(observed.rmr_max(), Cost::Finite(5));
//! # Ok::<(), rmrsim::Error>(())
//! ```

#![warn(missing_docs)]

mod adversary;
mod api;
mod claims;
mod cli;
mod crosscheck;
mod export;
mod fences;
mod history;
mod input;
mod lang;
mod machine;
mod memo;
mod program;
mod prove;
mod report;
mod results;
mod rng;
mod sim;
mod sorting;
mod spec;
mod sweep;
#[cfg(test)]
mod testing;
mod verify;
mod vocabulary;
mod workbench;

pub use api::{
    AmortizedCost, EveryNVerdicts, Exploration, ExportOptions, ExportTarget, Fences, Lock, Observation, PassageBound,
    Proof, ProveOptions, SearchLimit, SimulateOptions, Verdict, VerifyOptions,
};
pub use crosscheck::ProofStatus;
pub use history::Witness;
pub use input::InputError as Error;
pub use machine::Machine;
pub use prove::Bound;
pub use results::{Cost, SchedulerChoice as Scheduler, Status};
pub use spec::{MemoryModel, Property};
pub use vocabulary::Ratio;

/// The entry point of the `rmrsim` binary. It is not part of the library's interface.
#[doc(hidden)]
pub use cli::main as run_command_line;
