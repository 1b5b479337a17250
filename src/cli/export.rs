//! Implements `rmrsim export`, which writes a lock as C, Promela or LaTeX.

use super::arguments::{self, SetupFlags};
use super::console;
use super::exit_status::Conclusion;
use super::output_files::{refuse_to_overwrite_lock, save_file};
use super::progress::TerminalWatcher;
use crate::crosscheck::{Deadline, WithDeadline};
use crate::export::{Failure, Target, export};
use crate::input::InputError;
use crate::verify::{Passages, Query};
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "Examples:
  rmrsim export mcs --to c -n 4 --out mcs.c && cc -std=c11 -O2 -pthread -DRMRSIM_MAIN mcs.c && ./a.out 2
  rmrsim export mcs --to promela --machine cc --out mcs.pml   # its first lines say how to run SPIN
  rmrsim export mcs --to latex --machine dsm,cc -n 3 --out mcs.tex

Exit codes: 0 it was exported; 1 the search for the margin met a fault; 2 bad input, or the target cannot express the \
lock; 3 that search reached a limit.";

/// Write a lock as C, as a Promela model for SPIN, or as a LaTeX listing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("memory", |flag| flag.help("The memory model of the C: sc, or tso for acquire loads and release stores")))]
#[command(mut_arg("buffer", |flag| flag.hide(true)))]
pub struct ExportArguments {
    /// The language to write
    #[arg(long, value_enum, value_name = "TARGET", ignore_case = true)]
    to: Target,
    /// The number of processes [default: 2, or the least above it that the lock allows]
    #[arg(short, value_name = "N", allow_negative_numbers = true, value_parser = arguments::process_count)]
    n: Option<u32>,
    #[command(flatten)]
    setup: SetupFlags,
    /// The machine whose RMRs the Promela counts, or the machines whose RMRs go in the margin of the listing
    #[arg(long, value_name = "MACHINE", value_delimiter = ',')]
    machine: Vec<String>,
    /// Write this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// For the margin: the most passages per process, or `unlimited` [default: as for `verify`]
    #[arg(long, value_name = "K", value_parser = arguments::passages)]
    passages: Option<Passages>,
    /// For the margin: stop before using more than this, such as 500M or 8G [default: half of what the process can have]
    #[arg(long, value_name = "SIZE", value_parser = arguments::memory_size)]
    max_memory: Option<u64>,
    /// For the margin: stop after this many seconds, or a time such as 5m
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = arguments::duration)]
    max_time: Option<Duration>,
}

pub fn execute(arguments: &ExportArguments) -> Result<Conclusion, InputError> {
    let setup = arguments.setup.load()?;
    let program = setup.compile(arguments.n.unwrap_or_else(|| setup.definition.small_size()))?;
    arguments.out.iter().try_for_each(|path| refuse_to_overwrite_lock(path, &setup.definition))?;
    if arguments.passages.is_some() && arguments.to != Target::Latex {
        return Err(InputError::new("--passages bounds only the search for the margin of a listing")
            .hint("a Promela model takes its bound from `spin -DPASSAGES=K`"));
    }
    console::notes(&setup.definition.warnings());

    let (passages, max_memory) = (arguments.passages.unwrap_or_default(), arguments.max_memory);
    let query = Query { passages, max_memory, ..Query::new(arguments::machines(&arguments.machine)?, &[]) };
    let deadline = Deadline::after(arguments.max_time);
    let exported = export(&program, arguments.to, query, &WithDeadline { watcher: &TerminalWatcher::new(), deadline });
    let (conclusion, why) = match (exported, &arguments.out) {
        (Ok(text), None) => return console::print(&text).map(|()| Conclusion::Holds),
        (Ok(text), Some(path)) => {
            return save_file(path, |out| out.write_all(text.as_bytes())).map(|()| Conclusion::Holds);
        }
        (Err(Failure::Refused(error)), _) => return Err(error),
        (Err(Failure::Undecided(why)), _) => (Conclusion::Undecided, why),
        (Err(Failure::Fault(why)), _) => (Conclusion::Violated, why),
    };
    console::note(&format!("nothing was written, since the RMRs of each line are not known. {why}"));
    Ok(conclusion)
}
