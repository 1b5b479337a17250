//! Implements `rmrsim run`: lays the flags over a scenario, and runs or resumes the sweep.

use super::exit_status::Conclusion;
use super::output_files::OutputFolder;
use super::sweep_output::{Presentation, SweepFormat};
use super::{arguments, console};
use crate::crosscheck::Deadline;
use crate::input::{InputError, avoiding_device_names};
use crate::report::RunCommand;
use crate::results::{RunResult, name_witnesses};
use crate::sim::Share;
use crate::sweep::{
    Journal, MAX_DEPTH, Manifest, Mix, Plan, PlannedRun, Reference, RunOptions, Scenario, Shard, SweepUpdate, run_all,
};
use crate::vocabulary::counted;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

const EXAMPLES: &str = "Examples:
  rmrsim run paper
  rmrsim run --lock mqfs,clh --machine dsm,cc -n 2,8,64
  rmrsim run --lock jayanti --abort-rate 0,0.1,0.5
  rmrsim run --lock mqfi-wrap --set MODULUS=4 -n 3";

/// Simulate every combination of locks, machines, schedulers and sizes
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct RunArguments {
    /// A built-in scenario or a TOML file. Flags override it
    scenario: Option<String>,
    /// Built-in locks or .lock files
    #[arg(long, value_delimiter = ',')]
    lock: Vec<String>,
    /// Built-in machines or TOML files [default: dsm,cc]
    #[arg(long, value_delimiter = ',')]
    machine: Vec<String>,
    /// Schedulers from `rmrsim list` [default: random]
    #[arg(long, value_delimiter = ',')]
    scheduler: Vec<String>,
    /// Memory models: sc, or tso or pso, in which writes wait in store buffers [default: sc]
    #[arg(long, value_name = "MODEL", value_delimiter = ',')]
    memory: Vec<String>,
    /// The most writes that a store buffer holds, up to 200 [default: 4]
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = arguments::positive)]
    buffer: Option<u64>,
    /// Shares of the passages that are signalled to abort [default: 0.1, for a lock that mentions `aborting`]
    #[arg(long, value_name = "R", value_delimiter = ',', allow_negative_numbers = true, value_parser = arguments::rate)]
    abort_rate: Vec<Share>,
    /// 0 for no signals, as `--abort-rate 0`
    #[arg(long, value_name = "0|1", value_parser = arguments::on_or_off, conflicts_with = "abort_rate")]
    aborts: Option<bool>,
    /// Shares of the passages that end in a crash [default: 0.1 for a recoverable lock, else 0]
    #[arg(long, value_name = "R", value_delimiter = ',', allow_negative_numbers = true, value_parser = arguments::crash_rate)]
    crash_rate: Vec<Share>,
    /// The odds of each mode, such as read=9,write=1. Repeat it for several [default: equal]
    #[arg(long, value_name = "MODE=K,...")]
    mix: Vec<Mix>,
    /// Numbers of processes [default: 2,8,64]
    #[arg(short, value_name = "N", value_delimiter = ',', allow_negative_numbers = true)]
    #[arg(value_parser = arguments::process_count)]
    n: Vec<u32>,
    /// Passages per process [default: 4096 / N, within 4 to 1024; for `pct`, 32768 / N]
    #[arg(long, value_name = "K", value_parser = arguments::positive)]
    passages: Option<u64>,
    /// The first seed [default: 1]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Repetitions, with the seeds S, S+1, ... [default: 1]
    #[arg(long, value_name = "R", value_parser = arguments::positive)]
    seeds: Option<u64>,
    /// Extra turns in the critical section, or cycles under `timed` [default: 2]
    #[arg(long, value_name = "T", value_delimiter = ',')]
    cs: Vec<u32>,
    /// Extra turns in the non-critical section, or cycles under `timed` [default: 0]
    #[arg(long, value_name = "T", value_delimiter = ',')]
    ncs: Vec<u32>,
    /// For `timed`: add a seeded 0 to J cycles to each remote access, CS and NCS [default: 0]
    #[arg(long, value_name = "J", value_delimiter = ',', allow_negative_numbers = true)]
    jitter: Vec<u32>,
    /// A value for a `param`, in the locks that have it
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = arguments::setting)]
    set: Vec<(String, String)>,
    /// Cut each run short after this many steps
    #[arg(long, value_name = "STEPS", value_parser = arguments::positive)]
    max_steps: Option<u64>,
    /// Stop after this many seconds, or a time such as 5m, and keep the runs that are finished
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = arguments::duration)]
    max_time: Option<Duration>,
    /// For `pct`: how many ordered events a bug may need [default: 3]
    #[arg(long, value_name = "D", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_DEPTH)))]
    depth: Option<u32>,
    /// Do only part K of M, counted from 1. `rmrsim plot` merges the parts
    #[arg(long, value_name = "K/M")]
    shard: Option<Shard>,
    /// Keep the runs that an earlier sweep into the same folder finished
    #[arg(long)]
    resume: bool,
    /// Check the scenario and the flags, and count the runs, but run and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "J", value_parser = arguments::jobs())]
    pub jobs: Option<u16>,
    /// The folder for results and plots [default: plots/<scenario>, and none without a scenario]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to print
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: SweepFormat,
}

impl RunArguments {
    /// Opens the scenario that was named, or takes the default one, and lets the flags override it.
    fn scenario(&self) -> Result<Scenario, InputError> {
        let mut scenario = self.scenario.as_deref().map_or(Ok(Scenario::without_file()), Scenario::open)?;
        let locks = Vec::from_iter(self.lock.iter().map(|lock| Reference::typed(lock).into()));
        let machines = Vec::from_iter(self.machine.iter().map(|machine| Reference::typed(machine)));
        scenario.locks = given_or(&locks, scenario.locks);
        scenario.machines = given_or(&machines, scenario.machines);
        scenario.settings.extend(self.set.iter().cloned());
        scenario.options = self.override_options(scenario.options)?;
        scenario.is_narrowed = !self.lock.is_empty() || !self.machine.is_empty() || !self.memory.is_empty();
        Ok(scenario)
    }

    fn override_options(&self, mut base: RunOptions) -> Result<RunOptions, InputError> {
        // A flag about signals or crashes replaces both the scenario's rates and its key `aborts` or `crashes`.
        if self.aborts.is_some() || !self.abort_rate.is_empty() {
            base.abort_rates.clear();
            base.disruptions.aborts = self.aborts;
        }
        if !self.crash_rate.is_empty() {
            base.disruptions.crashes = None;
        }
        Ok(RunOptions {
            schedulers: given_or(&arguments::named(&self.scheduler)?, base.schedulers),
            memories: given_or(&arguments::named(&self.memory)?, base.memories),
            buffer: self.buffer.or(base.buffer),
            abort_rates: given_or(&self.abort_rate, base.abort_rates),
            crash_rates: given_or(&self.crash_rate, base.crash_rates),
            mixes: given_or(&self.mix, base.mixes),
            disruptions: base.disruptions,
            sizes: given_or(&self.n, base.sizes),
            passages: self.passages.or(base.passages),
            seed: self.seed.unwrap_or(base.seed),
            seeds: self.seeds.unwrap_or(base.seeds),
            cs: given_or(&self.cs, base.cs),
            ncs: given_or(&self.ncs, base.ncs),
            jitter: given_or(&self.jitter, base.jitter),
            max_steps: self.max_steps.or(base.max_steps),
            depth: self.depth.unwrap_or(base.depth),
        })
    }

    /// Returns the command line for the report. Flags that do not affect the rows, such as `--jobs` and `--shard`, are
    /// left out, so that the report is the same however the work was divided.
    fn command(&self) -> String {
        let RunArguments {
            scenario,
            lock,
            machine,
            scheduler,
            memory,
            buffer,
            abort_rate,
            aborts,
            crash_rate,
            mix,
            n,
            passages,
            seed,
            seeds,
            cs,
            ncs,
            jitter,
            set,
            max_steps,
            depth,
            max_time: _,
            shard: _,
            resume: _,
            dry_run: _,
            jobs: _,
            out: _,
            format: _,
        } = self;
        let command = RunCommand::new(scenario.as_deref())
            .flag("--lock", lock)
            .flag("--machine", machine)
            .flag("--scheduler", scheduler)
            .flag("--memory", memory)
            .flag("--buffer", buffer)
            .flag("--abort-rate", abort_rate)
            .flag("--aborts", aborts.map(u8::from))
            .flag("--crash-rate", crash_rate)
            .flag("-n", n)
            .flag("--passages", passages)
            .flag("--seed", seed)
            .flag("--seeds", seeds)
            .flag("--cs", cs)
            .flag("--ncs", ncs)
            .flag("--jitter", jitter)
            .flag("--set", set.iter().map(|(name, value)| format!("{name}={value}")))
            .flag("--max-steps", max_steps)
            .flag("--depth", depth);
        mix.iter().fold(command, |command, mix| command.flag("--mix", [mix])).into_text()
    }

    /// Returns the folder for the results, or `None` if there is neither `--out` nor a scenario to name a folder after.
    fn output_path(&self, scenario: &Scenario) -> Option<PathBuf> {
        if self.out.is_some() {
            return self.out.clone();
        }
        let mut path = Path::new("plots").join(avoiding_device_names(scenario.name.as_ref()?));
        if let Some(Shard { number, count }) = self.shard {
            path.push(format!("shard-{number}-of-{count}"));
        }
        Some(path)
    }
}

fn given_or<T: Clone>(given: &[T], fallback: Vec<T>) -> Vec<T> {
    if given.is_empty() { fallback } else { given.to_vec() }
}

pub fn execute(arguments: &RunArguments) -> Result<Conclusion, InputError> {
    let deadline = Deadline::after(arguments.max_time);
    let scenario = arguments.scenario()?;
    let plan = Plan::new(&scenario)?;
    let manifest = Manifest::new(&scenario, &plan, arguments.command());
    let output_path = arguments.output_path(&scenario);
    if arguments.resume && output_path.is_none() {
        return Err(InputError::new("--resume needs the folder of the earlier sweep").hint("add --out DIR"));
    }
    console::notes(&plan.notes);

    let runs = match arguments.shard {
        Some(shard) => shard.select(&plan.runs),
        None => plan.runs,
    };
    if arguments.dry_run {
        console::print(&format!("{} to do\n", counted(runs.len(), "run")))?;
        return Ok(Conclusion::Holds);
    }

    let folder = output_path.as_deref().map(OutputFolder::open).transpose()?;
    let outcomes = match &folder {
        Some(folder) if arguments.resume => resume(&runs, folder, deadline)?,
        _ => simulate(&runs, folder.as_ref(), deadline)?,
    };
    let mut results: Vec<_> = outcomes.into_iter().flatten().collect();
    name_witnesses(&mut results);

    let presentation = Presentation {
        manifest: &manifest,
        checks_claims: results.len() == manifest.run_count,
        folder: folder.as_ref(),
        journal: folder.as_ref().map(|folder| Journal::in_folder(&folder.path)),
        format: arguments.format,
        deadline,
    };
    if results.len() == runs.len() {
        return presentation.present(&results);
    }
    // If no run finished, nothing is saved, so any earlier results in the folder are kept.
    let of_finished = if results.is_empty() { Conclusion::Holds } else { presentation.present(&results)? };
    console::note(&note_on_time_limit(results.len(), runs.len(), &manifest, folder.is_some()));
    Ok(of_finished.max(Conclusion::Undecided))
}

fn note_on_time_limit(finished: usize, planned: usize, manifest: &Manifest, is_saved: bool) -> String {
    let claims = if manifest.expectations.is_empty() { "" } else { ", so the claims are not checked" };
    let advice = if is_saved { "add --resume to do the rest" } else { "with --out DIR, --resume could do the rest" };
    format!("stopped at the time limit with {finished} of {} finished{claims}; {advice}", counted(planned, "run"))
}

/// Executes only the runs that have no saved result in the folder. Returns the saved or new result of each run, or
/// `None` for a run that the deadline cut off.
fn resume(
    runs: &[PlannedRun],
    folder: &OutputFolder,
    deadline: Deadline,
) -> Result<Vec<Option<RunResult>>, InputError> {
    let recovered = Journal::in_folder(&folder.path).recover(runs);
    for what in &recovered.changed {
        console::note(&format!("{what} has changed, so its runs are done again"));
    }
    let unsaved = runs.iter().zip(&recovered.results).filter(|(_, result)| result.is_none());
    let remaining: Vec<_> = unsaved.map(|(run, _)| run.clone()).collect();
    console::note(&format!("{} of {} runs are already done", runs.len() - remaining.len(), runs.len()));

    // The new results are in the same order as the missing entries that they replace.
    let mut fresh = simulate(&remaining, Some(folder), deadline)?.into_iter();
    Ok(recovered.results.into_iter().map(|result| result.or_else(|| fresh.next().flatten())).collect())
}

/// Executes the runs while showing a progress bar, and adds each to the folder's journal as it finishes.
fn simulate(
    runs: &[PlannedRun],
    folder: Option<&OutputFolder>,
    deadline: Deadline,
) -> Result<Vec<Option<RunResult>>, InputError> {
    let journal = folder.map(|folder| Journal::in_folder(&folder.path));
    let bar = console::progress_bar(runs.iter().map(PlannedRun::weight).sum(), "[{bar:40}] {msg}, {elapsed}");
    let (finished, planned) = (AtomicUsize::new(0), runs.len());
    bar.set_message(format!("0 of {planned} runs"));
    // The listener holds only a weak reference, so that a run that outlives the deadline cannot keep the bar on screen.
    let weak_bar = bar.downgrade();
    run_all(runs, deadline, move |update| {
        let Some(bar) = weak_bar.upgrade() else { return Ok(()) };
        match update {
            SweepUpdate::Advanced(weight) => bar.inc(weight),
            SweepUpdate::Finished(result) => {
                if let Some(journal) = &journal {
                    journal.append(result)?;
                }
                let count = finished.fetch_add(1, Ordering::Relaxed) + 1;
                bar.set_message(format!("{count} of {planned} runs"));
            }
        }
        Ok(())
    })
}
