//! The library's interface to `export`.

use crate::crosscheck::{Deadline, WithDeadline};
use crate::export::{Failure, Target as ExportTarget, export};
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::Setup;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use crate::verify::{Query, Unwatched};
use std::time::Duration;

/// The options of [`Lock::export`](crate::Lock::export).
///
/// ```
/// use rmrsim::{ExportOptions, ExportTarget, Lock, Machine};
///
/// let lock = Lock::load("mcs")?;
/// let c = lock.export(8, &ExportOptions::new(ExportTarget::C))?;
/// assert!(c.contains("void mcs_acquire(struct mcs_lock *lock, int64_t p)"));
///
/// let listing = lock.export(2, &ExportOptions::new(ExportTarget::Latex).rmrs_on(&Machine::load("dsm")?))?;
/// assert!(listing.contains("a whole passage pays at most 4"));
/// # Ok::<(), rmrsim::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ExportOptions {
    target: ExportTarget,
    machines: Vec<Machine>,
    memory: MemoryModel,
    disruptions: DisruptionOptions,
    max_time: Option<Duration>,
}

impl ExportOptions {
    /// Asks for `target`, under sequential consistency and with no count of RMRs.
    pub fn new(target: ExportTarget) -> ExportOptions {
        let disruptions = DisruptionOptions::default();
        ExportOptions { target, machines: Vec::new(), memory: MemoryModel::Sc, disruptions, max_time: None }
    }

    /// Makes a Promela model count the RMRs of `machine`, or gives a listing one more column of RMRs.
    pub fn rmrs_on(mut self, machine: &Machine) -> Self {
        self.machines.push(machine.clone());
        self
    }

    /// Sets the memory model. Under TSO, the plain reads and writes of the C acquire and release.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.memory = model;
        self
    }

    /// Sets whether an abortable lock gets signals to abort, which is the default.
    pub fn aborts(mut self, has_signals: bool) -> Self {
        self.disruptions.aborts = Some(has_signals);
        self
    }

    /// Sets the most crashes in a history. By default it is 2 for a recoverable lock, and else 0.
    pub fn crashes(mut self, most: u32) -> Self {
        self.disruptions.crashes = Some(most);
        self
    }

    /// Limits the search for the RMRs of a listing. It is an error if the search does not finish in this time.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }

    pub(super) fn export(&self, setup: &Setup, n: u32) -> Result<String, InputError> {
        let program = setup.with_model(Consistency::with_usual_buffer(self.memory), self.disruptions)?.compile(n)?;
        let watcher = WithDeadline { watcher: &Unwatched, deadline: Deadline::after(self.max_time) };
        export(&program, self.target, Query::new(self.machines.clone(), &[]), &watcher).map_err(|failure| match failure
        {
            Failure::Refused(error) => error,
            Failure::Undecided(sentence) | Failure::Fault(sentence) => InputError::new(sentence),
        })
    }
}
