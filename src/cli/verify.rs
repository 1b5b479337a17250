//! Implements `rmrsim verify`, which explores every history of a lock at one N, or decides it for every N.

use super::arguments::{SetupFlags, Sizes, TableOrJson};
use super::exit_status::Conclusion;
use super::output_files::{OutputFolder, save_file};
use super::progress::TerminalWatcher;
use super::witness_files::{save_witnesses, save_witnesses_for_every_n};
use super::{arguments, console};
use crate::crosscheck::{ConfirmedSearch, EveryN, EveryNQuery, ReplayedWitness, SearchWithFallback, usable_memory};
use crate::input::{InputError, did_you_mean, same_name};
use crate::lang::Definition;
use crate::program::Program;
use crate::report::{EveryNReport, Verdicts, memory_size, replayed_history};
use crate::spec::Property;
use crate::verify::{Passages, Query, Topic};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "Examples:
  rmrsim verify mqfs -n 3
  rmrsim verify mcs -n all
  rmrsim verify mcs -n 3 --stalls
  rmrsim verify clh -n 2 --check rmr --machine dsm
  rmrsim verify mcs -n 3 --passages 2 --check mutual_exclusion --format json
  rmrsim verify peterson --memory tso
  rmrsim verify jayanti --amortized
  rmrsim verify tas --crashes 1
  rmrsim verify bakery -n 3 --max-time 20
  rmrsim verify mcs -n 2 --out witnesses";

/// Explore every history: decide the properties, and find the exact worst-case RMRs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct VerifyArguments {
    /// The number of processes, or `all` for every N
    #[arg(short, value_name = "N", default_value = "2", allow_negative_numbers = true)]
    #[arg(value_parser = arguments::process_count_or_all)]
    n: Sizes,
    /// The most passages per process, or `unlimited` [default: unlimited, unless a variable takes too many values]
    #[arg(long, value_name = "K", value_parser = arguments::passages)]
    passages: Option<Passages>,
    /// Property names, and `rmr` for the worst case [default: all]
    #[arg(long, value_delimiter = ',')]
    check: Vec<String>,
    /// Built-in machines or TOML files
    #[arg(long, value_delimiter = ',', default_value = "dsm,cc")]
    machine: Vec<String>,
    #[command(flatten)]
    setup: SetupFlags,
    /// Also find the greatest long-run ratio of all RMRs to all passages
    #[arg(long)]
    amortized: bool,
    /// Also find the most memory stalls that one passage can incur
    #[arg(long)]
    stalls: bool,
    /// Stop, undecided, before using more than this, such as 500M or 8G [default: half of what the process can have]
    #[arg(long, value_name = "SIZE", value_parser = arguments::memory_size)]
    max_memory: Option<u64>,
    /// Stop, undecided, after this many seconds, or a time such as 5m. Ctrl-C does the same [default: none, but 20 with -n all]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = arguments::duration)]
    max_time: Option<Duration>,
    /// Store one state for all that are symmetric. It changes no verdict and no figure
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    symmetry: Switch,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "J", value_parser = arguments::jobs())]
    pub jobs: Option<u16>,
    /// Save each witness in this folder, with a page that steps through them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// With -n all, save the proof of mutual exclusion as SMT-LIB
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Show every history step by step, and not only those that violate a claim
    #[arg(long)]
    trace: bool,
    /// What to print
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: TableOrJson,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Switch {
    #[default]
    #[value(alias = "auto")]
    On,
    Off,
}

/// The name by which `--check` asks for the worst case.
const WORST_CASE: &str = "rmr";

impl VerifyArguments {
    fn query(&self, definition: &Definition) -> Result<Query, InputError> {
        let is_worst_case = |name: &String| same_name(name, WORST_CASE);
        let mut query = Query::selecting(arguments::machines(&self.machine)?, &|topic| match topic {
            Topic::Property(_) => self.check.is_empty(),
            Topic::WorstCase(_) => self.check.is_empty() || self.check.iter().any(is_worst_case),
            Topic::Amortized(_) => self.amortized,
            Topic::Stalls(_) => self.stalls,
            // These topics have no flag, since other topics imply them.
            Topic::LockoutIn(_) | Topic::Fault | Topic::WorstCaseIn(..) | Topic::Fences => false,
        });
        for name in self.check.iter().filter(|name| !is_worst_case(name)) {
            let topic = Topic::property_named(name, definition);
            query.topics.insert(topic.map_err(|error| error.maybe_hint(did_you_mean(name, [WORST_CASE])))?);
        }
        Ok(Query {
            passages: self.passages.unwrap_or_default(),
            max_memory: self.max_memory,
            uses_symmetry: self.symmetry == Switch::On,
            ..query
        })
    }

    /// Refuses each flag that means nothing with this value of `-n`.
    fn check_flags(&self, query: &Query) -> Result<(), InputError> {
        let asks_exclusion = query.topics.contains(&Topic::Property(Property::MutualExclusion));
        let (message, hint) = match self.n {
            Sizes::One(_) if self.certificate.is_some() => ("--certificate saves a proof for every N", "add -n all"),
            Sizes::All if self.passages.is_some() => {
                ("-n all is always about unlimited passages", "leave --passages out, or give one N")
            }
            Sizes::All if self.amortized => {
                ("the amortized cost can be found only at one N", "leave --amortized out, or give one N")
            }
            Sizes::All if self.certificate.is_some() && !asks_exclusion => {
                ("--certificate saves the proof of mutual exclusion", "add mutual_exclusion to --check")
            }
            Sizes::One(_) | Sizes::All => return Ok(()),
        };
        Err(InputError::new(message).hint(hint))
    }

    /// Does all that can fail or warn before the long work, and returns the query and the folder of `--out`.
    fn prepare(&self, definition: &Definition) -> Result<(Query, Option<OutputFolder>), InputError> {
        let query = self.query(definition)?;
        self.check_flags(&query)?;
        let folder = self.out.as_deref().map(OutputFolder::open).transpose()?;
        console::notes(&definition.warnings());
        if let Some(asked) = self.max_memory {
            warn_if_unaffordable(asked);
        }
        Ok((query, folder))
    }
}

pub fn execute(arguments: &VerifyArguments) -> Result<Conclusion, InputError> {
    match arguments.n {
        Sizes::One(n) => verify_one_size(arguments, n),
        Sizes::All => verify_every_size(arguments),
    }
}

fn verify_one_size(arguments: &VerifyArguments, n: u32) -> Result<Conclusion, InputError> {
    let program = arguments.setup.load()?.compile(n)?;
    if arguments.stalls {
        program.setup.check_stalls_are_modelled()?;
    }
    let definition = &program.definition;
    let (query, folder) = arguments.prepare(definition)?;

    let search = search_with_progress(&program, &query, arguments.max_time);
    if let Some(folder) = &folder {
        save_witnesses(folder, definition, &search)?;
    }
    let verdicts = Verdicts { program: &program, search: &search };
    let text = match arguments.format {
        TableOrJson::Json => verdicts.to_json(),
        TableOrJson::Table => {
            verdicts.to_text() + &histories(arguments, search.witnesses.iter().map(|it| (&program, it)))
        }
    };
    console::print(&text)?;
    Ok(Conclusion::of_search(&search, definition))
}

fn verify_every_size(arguments: &VerifyArguments) -> Result<Conclusion, InputError> {
    let setup = &arguments.setup.load()?;
    if arguments.stalls {
        setup.check_stalls_are_modelled()?;
    }
    let (query, folder) = &arguments.prepare(&setup.definition)?;

    let found = {
        let watcher = &TerminalWatcher::new();
        let on_stage = &|stage: &str| watcher.begin_stage(stage);
        let wants_certificate = arguments.certificate.is_some();
        EveryNQuery { setup, query, max_time: arguments.max_time, wants_certificate, watcher, on_stage }.run()?
    };
    if let Some(folder) = folder {
        save_witnesses_for_every_n(folder, &found, &query.machines)?;
    }
    let witnesses = found.witnesses().map(|(size, replayed)| (&size.program, replayed));
    console::print(&match arguments.format {
        TableOrJson::Json => EveryNReport(&found).to_json(),
        TableOrJson::Table => EveryNReport(&found).to_text() + &histories(arguments, witnesses),
    })?;
    console::bugs(&found.disputes());
    let of_certificate = arguments.certificate.as_deref().map(|path| save_certificate(path, &found)).transpose()?;
    Ok(Conclusion::of_every_n(&found).max(of_certificate.unwrap_or(Conclusion::Holds)))
}

/// Saves the certificate. If there is none, the file is left as it is, and the command must not end in success.
fn save_certificate(path: &Path, found: &EveryN) -> Result<Conclusion, InputError> {
    match found.certificate() {
        Ok(text) => save_file(path, |out| out.write_all(text.as_bytes())).map(|()| Conclusion::Holds),
        Err(reason) => {
            console::note(&format!("{} was not written, as there is no certificate: {reason}", path.display()));
            Ok(Conclusion::Undecided)
        }
    }
}

fn warn_if_unaffordable(max_memory: u64) {
    let usable = usable_memory();
    if max_memory > usable {
        let usable = memory_size(usable);
        console::note(&format!(
            "--max-memory is more than the {usable} that this process can have, so it may be killed"
        ));
    }
}

fn search_with_progress(program: &Program, query: &Query, max_time: Option<Duration>) -> ConfirmedSearch {
    let watcher = &TerminalWatcher::new();
    let on_bounded_result = &|search: &ConfirmedSearch| watcher.print_line(&Verdicts { program, search }.in_one_line());
    SearchWithFallback { program, query, max_time, watcher, on_bounded_result }.run()
}

/// Writes each history that violates a claim or was asked for, step by step, and a hint on how to see the others.
fn histories<'a>(
    arguments: &VerifyArguments,
    witnesses: impl Iterator<Item = (&'a Program, &'a ReplayedWitness)>,
) -> String {
    let shows_all = arguments.trace || !arguments.check.is_empty();
    let (shown, hidden): (Vec<_>, Vec<_>) =
        witnesses.partition(|(program, replayed)| shows_all || replayed.breaks(&program.definition));
    let mut text: String = shown
        .into_iter()
        .map(|(program, replayed)| replayed_history(program, &replayed.witness.machine, &replayed.replay))
        .collect();
    if !hidden.is_empty() && arguments.out.is_none() {
        text += "\n--trace shows the history behind each result, and --out DIR saves it.\n";
    }
    text
}
