//! The options of a simulation.

use crate::input::InputError;
use crate::machine::Machine;
use crate::results::SchedulerChoice;
use crate::sim::Share;
use crate::spec::MemoryModel;
use crate::sweep::{Mix, RateLists, RunOptions, check_crash_rate, check_depth};
use std::time::Duration;

/// The options of [`Lock::simulate_with`](crate::Lock::simulate_with). Each is the flag of `rmrsim run` that has its
/// name, with the same default.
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
    pub(super) machine: Machine,
    pub(super) run: RunOptions,
    pub(super) memory: MemoryModel,
    pub(super) buffer: Option<u64>,
    pub(super) max_time: Option<Duration>,
    abort_rate: Option<f64>,
    crash_rate: Option<f64>,
    mix: Option<Vec<(String, u32)>>,
}

impl SimulateOptions {
    /// A run on `machine`, with every default.
    pub fn new(machine: &Machine) -> SimulateOptions {
        SimulateOptions {
            machine: machine.clone(),
            run: RunOptions::default(),
            memory: MemoryModel::Sc,
            buffer: None,
            max_time: None,
            abort_rate: None,
            crash_rate: None,
            mix: None,
        }
    }

    /// By default it is `Random`. The adversary ignores `passages`, `cs` and `ncs`, and chooses its own.
    pub fn scheduler(mut self, scheduler: SchedulerChoice) -> Self {
        self.run.scheduler = scheduler;
        self
    }

    /// The passages of each process, from 1 up. By default they are fewer as N is greater.
    pub fn passages(mut self, passages: u64) -> Self {
        self.run.passages = Some(passages);
        self
    }

    /// The same seed gives the same history. By default it is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.run.seed = seed;
        self
    }

    /// Extra turns in the critical section, or cycles under `Timed`. By default there are 2.
    pub fn cs(mut self, turns: u32) -> Self {
        self.run.cs = turns;
        self
    }

    /// Extra turns in the non-critical section, or cycles under `Timed`. By default there are none.
    pub fn ncs(mut self, turns: u32) -> Self {
        self.run.ncs = turns;
        self
    }

    /// For `Timed`: adds a seeded 0 to `cycles` cycles to each remote access, CS and NCS. By default it is 0, and
    /// processes can then fall into step, which distorts the figures.
    pub fn jitter(mut self, cycles: u32) -> Self {
        self.run.jitter = cycles;
        self
    }

    /// Cuts the run short after this many steps, from 1 up, with [`Status::Budget`](crate::Status::Budget).
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.run.max_steps = Some(steps);
        self
    }

    /// Gives up on the run after this long. Its observation then has [`Status::Budget`](crate::Status::Budget), no
    /// passages and no figures. A run of the adversary goes on in the background until its steps are spent.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }

    /// For `Pct`: how many ordered events a bug may need, from 1 to 1000. By default it is 3.
    pub fn depth(mut self, depth: u32) -> Self {
        self.run.depth = depth;
        self
    }

    /// By default it is sequential consistency.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.memory = model;
        self
    }

    /// The most writes that a store buffer holds, from 1 to 200. By default it is 4.
    pub fn buffer(mut self, writes: u64) -> Self {
        self.buffer = Some(writes);
        self
    }

    /// The share of passages that are signalled to abort, from 0 to 1. By default it is 0.1.
    pub fn abort_rate(mut self, share: f64) -> Self {
        self.abort_rate = Some(share);
        self
    }

    /// The share of passages that end in a crash, from 0 to below 1. By default it is 0.1 for a recoverable lock, and else 0.
    pub fn crash_rate(mut self, share: f64) -> Self {
        self.crash_rate = Some(share);
        self
    }

    /// The odds of each mode. One that is left out has no chance. By default all are equal.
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

    pub(super) fn rates(&self) -> Result<RateLists, InputError> {
        let abort_rate = self.abort_rate.map(Share::try_from);
        let crash_rate = self.crash_rate.map(|rate| Share::try_from(rate).and_then(check_crash_rate));
        Ok(RateLists {
            abort_rates: Vec::from_iter(abort_rate.transpose().map_err(InputError::new)?),
            crash_rates: Vec::from_iter(crash_rate.transpose().map_err(InputError::new)?),
            mixes: Vec::from_iter(self.mix.clone().map(Mix::new).transpose().map_err(InputError::new)?),
            ..RateLists::default()
        })
    }

    pub(super) fn check(&self) -> Result<(), InputError> {
        refuse_zero(self.run.passages, "the number of passages")?;
        refuse_zero(self.run.max_steps, "the step budget")?;
        check_depth(self.run.depth)
    }
}

fn refuse_zero(value: Option<u64>, what: &str) -> Result<(), InputError> {
    if value == Some(0) { Err(InputError::new(format!("{what} must be at least 1"))) } else { Ok(()) }
}
