//! The result of a simulation.

use crate::history::Witness;
use crate::results::{Cost, RunResult, Status};

/// What one simulation saw. Its maxima are the most observed, not worst cases.
#[derive(Clone, Debug)]
pub struct Observation(pub(super) RunResult);

impl Observation {
    /// How the run ended.
    pub fn status(&self) -> Status {
        self.0.row.end.status
    }

    /// The passages that have ended, in whatever way, of all processes together.
    pub fn passages(&self) -> u64 {
        self.0.row.measured.passages
    }

    /// The most RMRs in one passage.
    pub fn rmr_max(&self) -> Cost {
        self.0.row.measured.rmr_max
    }

    /// The mean RMRs per completed passage, to four decimals, if one was completed.
    pub fn rmr_mean(&self) -> Option<f64> {
        self.0.row.measured.rmr_mean
    }

    /// The most stalls in one passage.
    pub fn stalls_max(&self) -> u64 {
        self.0.row.measured.stalls_max
    }

    /// The most fences in one passage. `None` under sequential consistency, and for the adversary.
    pub fn fences_max(&self) -> Option<u64> {
        self.0.row.memory.fences_max
    }

    /// The most RMRs in one passage in the mode with this name. `None` if no such passage has ended.
    pub fn rmr_max_in(&self, mode: &str) -> Option<u64> {
        self.0
            .row
            .passage_kinds
            .by_mode()
            .find(|figures| figures.mode == mode && figures.passages > 0)
            .map(|figures| figures.rmr_max)
    }

    /// The mean of those, to four decimals.
    pub fn rmr_mean_in(&self, mode: &str) -> Option<f64> {
        self.0.row.passage_kinds.by_mode().find(|figures| figures.mode == mode)?.rmr_mean
    }

    /// The passages that were signalled to abort.
    pub fn signals(&self) -> u64 {
        self.0.row.passage_kinds.signals.unwrap_or(0)
    }

    /// The passages that ended in an `abort`.
    pub fn aborts(&self) -> u64 {
        self.0.row.passage_kinds.aborts.unwrap_or(0)
    }

    /// The passages that ended in a crash.
    pub fn crashes(&self) -> u64 {
        self.0.row.passage_kinds.crashes.unwrap_or(0)
    }

    /// The history of what went wrong, or of the adversary's most expensive passage.
    pub fn witness(&self) -> Option<&Witness> {
        self.0.witness.as_ref()
    }
}
