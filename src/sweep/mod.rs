//! Sweeps: every combination of some locks, machines, schedulers and sizes.
//!
//! A [`Scenario`] says what is wanted, and a [`Plan`] checks it and lists the runs. [`run_all`] does them, or one
//! [`Shard`] of them, while a [`Journal`] keeps each result. A [`Manifest`] is saved beside the rows, and [`merge`]
//! reads both back.

mod expectation_names;
mod journal;
mod loading;
mod manifest;
mod merge;
mod merged_rows;
mod mix;
mod plan;
mod plot_spec;
mod rate_lists;
mod reference;
mod run;
mod runner;
mod scenario;
mod scenario_file;
mod shard;
mod strategy;
mod written_expectation;
mod written_rates;

pub use journal::{Journal, note_on_first_release};
pub use loading::{LoadedMachine, load_machines};
pub use manifest::{MANIFEST_FILE, Manifest};
pub use merge::merge;
pub use mix::Mix;
pub use plan::Plan;
pub use plot_spec::PlotSpec;
pub use rate_lists::{RateLists, check_crash_rate};
pub use reference::Reference;
pub use run::PlannedRun;
pub use runner::{SweepUpdate, run_all};
pub use scenario::Scenario;
pub use shard::Shard;
pub use strategy::{MAX_DEPTH, RunOptions, check_depth};

#[cfg(test)]
mod tests;
