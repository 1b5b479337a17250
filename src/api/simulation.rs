//! Defines the public options and result of a simulation. A value out of range is reported when the lock is run.

use crate::history::Witness;
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::Setup;
use crate::results::{ConfiguredLock, Cost, RunResult, SchedulerChoice, Status};
use crate::sim::Share;
use crate::spec::MemoryModel;
use crate::sweep::{LoadedMachine, Mix, PlannedRun, RunOptions, check_crash_rate, check_depth};
use std::sync::Arc;
use std::time::Duration;

/// The options of [`Lock::simulate_with`](crate::Lock::simulate_with). Each method matches the flag of `rmrsim run`
/// with the same name, and has the same default.
///
/// ```
/// use rmrsim::{Lock, Machine, Scheduler, SimulateOptions, Status};
///
/// let lock = Lock::load("mcs")?;
/// let options = SimulateOptions::new(&Machine::load("cc")?).scheduler(Scheduler::Timed).passages(10).cs(500);
/// assert_eq!(lock.simulate_with(8, &options)?.passages(), 80);
/// assert_eq!(lock.simulate_with(8, &options.max_steps(100))?.status(), Status::Budget);
/// # Ok::<(), rmrsim::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SimulateOptions {
    machine: Machine,
    /// The options of the run. No list holds more than one value, so they expand to exactly one run.
    run: RunOptions,
    pub(super) max_time: Option<Duration>,
    // The rates and the mix are kept as given, since a bad value is reported only when the lock is run.
    abort_rate: Option<f64>,
    crash_rate: Option<f64>,
    mix: Option<Vec<(String, u32)>>,
}

impl SimulateOptions {
    /// Returns the default options for a run on `machine`.
    pub fn new(machine: &Machine) -> SimulateOptions {
        SimulateOptions {
            machine: machine.clone(),
            run: RunOptions::default(),
            max_time: None,
            abort_rate: None,
            crash_rate: None,
            mix: None,
        }
    }

    /// Sets the scheduler. The default is `Random`. The two adversaries ignore `passages`, `cs` and `ncs`.
    pub fn scheduler(mut self, scheduler: SchedulerChoice) -> Self {
        self.run.schedulers = vec![scheduler];
        self
    }

    /// Sets the number of passages of each process, from 1 up. The default gets smaller as N grows.
    pub fn passages(mut self, passages: u64) -> Self {
        self.run.passages = Some(passages);
        self
    }

    /// Sets the random seed. The same seed gives the same history. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.run.seed = seed;
        self
    }

    /// Sets the extra turns in the critical section, which are cycles under `Timed`. The default is 2.
    pub fn cs(mut self, turns: u32) -> Self {
        self.run.cs = vec![turns];
        self
    }

    /// Sets the extra turns in the non-critical section, which are cycles under `Timed`. The default is 0.
    pub fn ncs(mut self, turns: u32) -> Self {
        self.run.ncs = vec![turns];
        self
    }

    /// Makes `Timed` add a random delay of 0 to `cycles` cycles to each remote access, CS and NCS. With the default
    /// of 0, processes can settle into a fixed rhythm, which distorts the figures.
    pub fn jitter(mut self, cycles: u32) -> Self {
        self.run.jitter = vec![cycles];
        self
    }

    /// Cuts the run short after this many steps, from 1 up, with [`Status::Budget`](crate::Status::Budget).
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.run.max_steps = Some(steps);
        self
    }

    /// Gives up on the run after this long. Its observation then has [`Status::Budget`](crate::Status::Budget), no
    /// passages and no figures. A run of an adversary goes on in the background until its steps are spent.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }

    /// Makes `Pct` look for bugs that need up to `depth` events in a certain order, from 1 to 1000. The default is 3.
    pub fn depth(mut self, depth: u32) -> Self {
        self.run.depth = depth;
        self
    }

    /// Sets the memory model. The default is sequential consistency.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.run.memories = vec![model];
        self
    }

    /// Sets the most writes that a store buffer holds, from 1 to 200. The default is 4.
    pub fn buffer(mut self, writes: u64) -> Self {
        self.run.buffer = Some(writes);
        self
    }

    /// Sets the share of passages that are signalled to abort, from 0 to 1. The default is 0.1.
    pub fn abort_rate(mut self, share: f64) -> Self {
        self.abort_rate = Some(share);
        self
    }

    /// Sets the share of passages that crash, from 0 to below 1. The default is 0.1 for a recoverable lock, and else 0.
    pub fn crash_rate(mut self, share: f64) -> Self {
        self.crash_rate = Some(share);
        self
    }

    /// Sets the odds of each mode. A mode that is left out is never picked. By default all modes are equally likely.
    ///
    /// ```
    /// use rmrsim::{Lock, Machine, SimulateOptions};
    ///
    /// let options = SimulateOptions::new(&Machine::load("cc")?).mix([("read", 9), ("write", 1)]);
    /// let observation = Lock::load("phase-fair")?.simulate_with(8, &options)?;
    /// assert!(observation.rmr_max_in("read") < observation.rmr_max_in("write"));
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn mix<'a>(mut self, odds: impl IntoIterator<Item = (&'a str, u32)>) -> Self {
        self.mix = Some(odds.into_iter().map(|(mode, weight)| (mode.to_owned(), weight)).collect());
        self
    }

    /// Checks the options, and resolves them to the one run of `n` processes that they describe.
    pub(super) fn plan(&self, setup: &Setup, n: u32) -> Result<PlannedRun, InputError> {
        let options = self.checked()?;
        options.check_rates(&[&setup.definition])?;
        let lock = ConfiguredLock::new(setup.definition.name().to_owned(), setup.clone());
        let machine = LoadedMachine { machine: self.machine.clone(), source: self.machine.name.clone() };
        Ok(options.runs(&Arc::new(lock), &[Arc::new(machine)], &[n])?.remove(0))
    }

    fn checked(&self) -> Result<RunOptions, InputError> {
        // Every field is named, so that the compiler points here when a new option needs a method and a range check.
        let RunOptions {
            schedulers: _,
            memories: _,
            buffer: _,
            abort_rates: _,
            crash_rates: _,
            mixes: _,
            disruptions: _,
            sizes: _,
            passages,
            seed: _,
            seeds: _,
            cs: _,
            ncs: _,
            jitter: _,
            max_steps,
            depth,
        } = self.run;
        refuse_zero(passages, "the number of passages")?;
        refuse_zero(max_steps, "the step budget")?;
        check_depth(depth)?;
        let abort_rate = self.abort_rate.map(Share::try_from);
        let crash_rate = self.crash_rate.map(|rate| Share::try_from(rate).and_then(check_crash_rate));
        Ok(RunOptions {
            abort_rates: Vec::from_iter(abort_rate.transpose().map_err(InputError::new)?),
            crash_rates: Vec::from_iter(crash_rate.transpose().map_err(InputError::new)?),
            mixes: Vec::from_iter(self.mix.clone().map(Mix::new).transpose().map_err(InputError::new)?),
            ..self.run.clone()
        })
    }
}

fn refuse_zero(value: Option<u64>, what: &str) -> Result<(), InputError> {
    if value == Some(0) { Err(InputError::new(format!("{what} must be at least 1"))) } else { Ok(()) }
}

/// The result of one simulation. Its maxima are the greatest values that occurred, and are not worst cases.
#[derive(Clone, Debug)]
pub struct Observation(pub(super) RunResult);

impl Observation {
    /// Returns how the run ended.
    pub fn status(&self) -> Status {
        self.0.row.end.status
    }

    /// Returns the number of passages that ended, over all processes, including aborted and crashed ones.
    pub fn passages(&self) -> u64 {
        self.0.row.measured.passages
    }

    /// Returns the most RMRs in one passage.
    pub fn rmr_max(&self) -> Cost {
        self.0.row.measured.rmr_max
    }

    /// Returns the mean RMRs per completed passage, to four decimals, or `None` if no passage was completed.
    pub fn rmr_mean(&self) -> Option<f64> {
        self.0.row.measured.rmr_mean
    }

    /// Returns the most stalls in one passage, or `u64::MAX` if [`most_stalls`](Self::most_stalls) is unbounded.
    pub fn stalls_max(&self) -> u64 {
        match self.most_stalls() {
            Cost::Finite(stalls) => stalls,
            Cost::Unbounded => u64::MAX,
        }
    }

    /// Returns the most stalls in one passage. Only `StallAdversary` can find them unbounded.
    ///
    /// ```
    /// use rmrsim::{Cost, Lock, Machine, Scheduler, SimulateOptions};
    ///
    /// let options = SimulateOptions::new(&Machine::load("dsm")?).scheduler(Scheduler::StallAdversary);
    /// assert_eq!(Lock::load("mcs")?.simulate_with(8, &options)?.most_stalls(), Cost::Finite(14));
    /// assert_eq!(Lock::load("tas")?.simulate_with(8, &options)?.most_stalls(), Cost::Unbounded);
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn most_stalls(&self) -> Cost {
        self.0.row.most_stalls()
    }

    /// Returns the most fences in one passage, or `None` under sequential consistency and for an adversary.
    pub fn fences_max(&self) -> Option<u64> {
        self.0.row.memory.fences_max
    }

    /// Returns the most RMRs in one passage in the named mode, or `None` if no such passage ended.
    pub fn rmr_max_in(&self, mode: &str) -> Option<u64> {
        let mut modes = self.0.row.passage_kinds.by_mode();
        Some(modes.find(|figures| figures.mode == mode && figures.passages > 0)?.rmr_max)
    }

    /// Returns the mean RMRs per passage in the named mode, to four decimals, or `None` if no such passage ended.
    pub fn rmr_mean_in(&self, mode: &str) -> Option<f64> {
        self.0.row.passage_kinds.by_mode().find(|figures| figures.mode == mode)?.rmr_mean
    }

    /// Returns the number of passages that were signalled to abort.
    pub fn signals(&self) -> u64 {
        self.0.row.passage_kinds.signals.unwrap_or(0)
    }

    /// Returns the number of passages that ended in an `abort`.
    pub fn aborts(&self) -> u64 {
        self.0.row.passage_kinds.aborts.unwrap_or(0)
    }

    /// Returns the number of passages that ended in a crash.
    pub fn crashes(&self) -> u64 {
        self.0.row.passage_kinds.crashes.unwrap_or(0)
    }

    /// Returns the history of the run's failure, or of an adversary's most expensive passage.
    pub fn witness(&self) -> Option<&Witness> {
        self.0.witness.as_ref()
    }
}
