//! Plans and runs sweeps. A sweep simulates every combination of some locks, machines, schedulers and sizes.
//!
//! A [`Scenario`] says what is wanted, and a [`Plan`] checks it and lists the runs. [`run_all`] does them, or one
//! [`Shard`] of them, while a [`Journal`] keeps each result. A [`Manifest`] is saved beside the rows, and [`merge`]
//! reads both back.

mod disruption_rates;
mod expectations;
mod journal;
mod locks_and_machines;
mod manifest;
mod merge;
mod options;
mod plan;
mod planned_run;
mod plot_spec;
mod runner;
mod scenario;
mod shared_work;

pub use disruption_rates::{Mix, check_crash_rate};
pub use journal::{Journal, note_on_first_release};
pub use locks_and_machines::{LoadedMachine, Reference, load_machines};
pub use manifest::{MANIFEST_FILE, Manifest};
pub use merge::merge;
pub use options::{MAX_DEPTH, RunOptions, check_depth};
pub use plan::Plan;
pub use planned_run::PlannedRun;
pub use plot_spec::PlotSpec;
pub use runner::{Shard, SweepUpdate, run_all};
pub use scenario::Scenario;

#[cfg(test)]
mod tests;
