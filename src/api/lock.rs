//! Defines the public `Lock`, whose methods load a lock and then simulate it, verify it or prove its cost.

use super::every_n::EveryNVerdicts;
use super::export::ExportOptions;
use super::fences::Fences;
use super::proof::{Proof, ProveOptions};
use super::simulation::{Observation, SimulateOptions};
use super::verify::{Exploration, VerifyOptions};
use crate::crosscheck::{CheckedProofs, Deadline, Effort};
use crate::fences::{SetsWanted, claims_query, find_fences};
use crate::history::Witness;
use crate::input::{InputError, TextFile};
use crate::lang::{Definition, Settings};
use crate::machine::Machine;
use crate::program::Setup;
use crate::results::{RunResult, SchedulerChoice, Status};
use crate::sim::replay;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use crate::verify::{Passages, Unwatched};
use std::path::Path;
use std::sync::Arc;

/// A lock or a queue, parsed and type-checked.
#[derive(Clone, Debug)]
pub struct Lock {
    setup: Setup,
}

impl Lock {
    /// Loads a built-in lock by name, or else a `.lock` file by its path.
    pub fn load(name_or_path: &str) -> Result<Lock, InputError> {
        Definition::open(name_or_path, Path::new("")).map(Lock::new)
    }

    /// Parses the text of a `.lock` file. Error messages refer to the text as `file_name`.
    pub fn parse(file_name: &str, source: &str) -> Result<Lock, InputError> {
        Definition::from_file(TextFile::in_memory(file_name, source)?).map(Lock::new)
    }

    fn new(definition: Definition) -> Lock {
        Lock { setup: Setup::new(Arc::new(definition), Settings::new()) }
    }

    /// Returns the name that the lock declares on its first line.
    pub fn name(&self) -> &str {
        self.setup.definition.name()
    }

    /// Returns the names of the lock's modes, in the order of their declaration.
    pub fn modes(&self) -> Vec<&str> {
        self.setup.definition.mode_names().collect()
    }

    /// Overrides a `param`, as `--set` does. A wrong name or value is reported when the lock is run.
    #[must_use]
    pub fn with_param(mut self, name: &str, value: impl ToString) -> Lock {
        self.setup.settings.insert(name.to_owned(), value.to_string());
        self
    }

    /// Simulates `n` processes that each make `passages` passages, with no extra turns in the CS or the NCS.
    /// [`Lock::simulate_with`] has more options.
    pub fn simulate(
        &self,
        n: u32,
        machine: &Machine,
        scheduler: SchedulerChoice,
        passages: u64,
        seed: u64,
    ) -> Result<Observation, InputError> {
        self.simulate_with(n, &SimulateOptions::new(machine).scheduler(scheduler).passages(passages).seed(seed).cs(0))
    }

    /// Simulates one history of `n` processes, as `rmrsim run` does. [`SimulateOptions`] has an example.
    pub fn simulate_with(&self, n: u32, options: &SimulateOptions) -> Result<Observation, InputError> {
        let run = options.plan(&self.setup, n)?;
        let mut unfinished = RunResult { row: run.blank_row(), witness: None };
        unfinished.row.end.status = Status::Budget;
        let deadline = Deadline::after(options.max_time);
        let finished = deadline.within(move || run.execute(deadline, &mut |_| {})).transpose()?.flatten();
        Ok(Observation(finished.unwrap_or(unfinished)))
    }

    /// Explores every history of `n` processes, as `rmrsim verify` does. If `passages` is `None` and a variable grows
    /// for ever, the search chooses a bound: see [`Exploration::passage_bound`].
    /// [`Lock::verify_with`] has more options.
    pub fn verify(&self, n: u32, machine: &Machine, passages: Option<u64>) -> Result<Exploration, InputError> {
        let bound = passages.map_or(Passages::Automatic, Passages::AtMost);
        self.verify_with(n, &VerifyOptions::new(machine).passages(bound))
    }

    /// Explores every history of `n` processes, as `rmrsim verify` does. [`VerifyOptions`] has an example.
    ///
    /// A search that runs out of memory or time is not an error: see [`Exploration::limit`].
    pub fn verify_with(&self, n: u32, options: &VerifyOptions) -> Result<Exploration, InputError> {
        options.explore(&self.setup, n)
    }

    /// Decides the properties for every N that the lock allows, with unlimited passages, as `rmrsim verify -n all`
    /// does. [`EveryNVerdicts`] has an example.
    ///
    /// Where there is no proof, larger and larger N are searched until [`VerifyOptions::max_time`], which here is 20
    /// seconds by default. It is an error to bound the passages, or to ask for the amortized cost.
    pub fn verify_for_every_n(&self, options: &VerifyOptions) -> Result<EveryNVerdicts, InputError> {
        options.decide_for_every_n(&self.setup)
    }

    /// Tries to bound the RMRs of a passage for every N, as `rmrsim prove` does. The proof says nothing about the
    /// lock's correctness. [`Proof`] has an example.
    pub fn prove(&self, machine: &Machine) -> Result<Proof, InputError> {
        self.prove_under(machine, MemoryModel::Sc)
    }

    /// Does the same as [`Lock::prove`], under the given memory model.
    pub fn prove_under(&self, machine: &Machine, memory: MemoryModel) -> Result<Proof, InputError> {
        self.prove_with(&ProveOptions::new(machine).memory(memory))
    }

    /// Does the same as [`Lock::prove`], with more options. [`ProveOptions`] has an example.
    pub fn prove_with(&self, options: &ProveOptions) -> Result<Proof, InputError> {
        let setup =
            self.setup.with_model(Consistency::with_usual_buffer(options.memory), DisruptionOptions::default())?;
        let machines = std::slice::from_ref(&options.machine);
        if options.asks_stalls {
            setup.check_stalls_are_modelled()?;
        }
        let rmrs = CheckedProofs::attempt(&setup, machines, Deadline::after(options.max_time))?;
        let stalls = options.asks_stalls.then(|| rmrs.stalls_on(machines, Effort::Full)).transpose()?;
        Ok(Proof::new(rmrs, stalls))
    }

    /// Finds the fewest fences just after writes that keep the lock's claims at this N, as `rmrsim fences` does with no
    /// crashes. [`Fences`] has an example.
    pub fn fences(&self, n: u32, memory: MemoryModel) -> Result<Fences, InputError> {
        if memory == MemoryModel::Sc {
            return Err(InputError::new("under sequential consistency a fence does nothing"));
        }
        let program = self.setup.under(Consistency::with_usual_buffer(memory)).compile(n)?;
        Ok(Fences { report: find_fences(&program, claims_query(&program), SetsWanted::All, &Unwatched), program })
    }

    /// Writes the lock for `n` processes as C, Promela or LaTeX, as `rmrsim export` does. [`ExportOptions`] has an
    /// example.
    pub fn export(&self, n: u32, options: &ExportOptions) -> Result<String, InputError> {
        options.export(&self.setup, n)
    }
}

impl Witness {
    /// Replays the history on the simulator, and returns whether the violation or cost that the witness states occurs.
    pub fn replays(&self) -> Result<bool, InputError> {
        Ok(replay(&self.program()?, &self.machine, &self.evidence).verdict.is_ok())
    }
}
