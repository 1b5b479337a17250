//! Implements `rmrsim fences`, which finds the fewest fences that a lock needs with store buffers.

use super::arguments::SetupFlags;
use super::exit_status::Conclusion;
use super::output_files::save_file;
use super::progress::TerminalWatcher;
use super::{arguments, console};
use crate::crosscheck::{Deadline, WithDeadline};
use crate::fences::{FenceAnswer, SetsWanted, claims_query, find_fences};
use crate::input::{InputError, file_name_part};
use crate::lang::{Definition, FencePlan};
use crate::report::FencesText;
use crate::verify::{Passages, Query};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "Examples:
  rmrsim fences peterson
  rmrsim fences mcs -n 3 --memory pso --write mcs-fenced.lock

Exit codes: 0 some set of fences keeps the claims; 1 none does; 2 bad input; 3 undecided.";

/// Find the fewest fences just after writes that keep a lock's claims with store buffers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("memory", |flag| flag.default_value("tso").help("The memory model: tso or pso")))]
pub struct FencesArguments {
    /// The number of processes
    #[arg(short, value_name = "N", default_value = "2", allow_negative_numbers = true)]
    #[arg(value_parser = arguments::process_count)]
    n: u32,
    #[command(flatten)]
    setup: SetupFlags,
    /// The most passages per process, or `unlimited` [default: unlimited, unless a variable takes too many values]
    #[arg(long, value_name = "K", value_parser = arguments::passages)]
    passages: Option<Passages>,
    /// Save the lock with the first smallest set, in place of its own fences
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Stop, undecided, before using more than this, such as 500M or 8G [default: half of what the process can have]
    #[arg(long, value_name = "SIZE", value_parser = arguments::memory_size)]
    max_memory: Option<u64>,
    /// Stop, undecided, after this many seconds, or a time such as 5m. Ctrl-C does the same
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = arguments::duration)]
    max_time: Option<Duration>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "J", value_parser = arguments::jobs())]
    pub jobs: Option<u16>,
    /// What to print
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: arguments::TableOrJson,
}

pub fn execute(arguments: &FencesArguments) -> Result<Conclusion, InputError> {
    let setup = arguments.setup.load()?;
    if !setup.consistency.has_buffers() {
        return Err(InputError::new("under sequential consistency a fence does nothing")
            .hint("write `--memory tso` or `--memory pso`"));
    }
    let (program, definition) = (setup.compile(arguments.n)?, &setup.definition);
    console::notes(&definition.warnings());

    let passages = arguments.passages.unwrap_or_default();
    let query = Query { passages, max_memory: arguments.max_memory, ..claims_query(&program) };
    let deadline = Deadline::after(arguments.max_time);
    let report =
        find_fences(&program, query, SetsWanted::All, &WithDeadline { watcher: &TerminalWatcher::new(), deadline });
    let text = FencesText { program: &program, report: &report };
    console::print(&match arguments.format {
        arguments::TableOrJson::Table => text.to_text(),
        arguments::TableOrJson::Json => text.to_json(),
    })?;
    if let Some(path) = &arguments.write {
        let not_written = |cause| console::note(&format!("{cause}, so {} was not written", path.display()));
        match report.plan(&program) {
            Some(plan) => save_lock(path, definition, &plan)?,
            None if matches!(report.answer, FenceAnswer::NoSet(_)) => not_written("there is no set of fences"),
            None => not_written("the search for a set of fences was cut short, and none was found in time"),
        }
    }
    Ok(match report.answer {
        FenceAnswer::Sets(_) if !report.bounds.stopped_short_of_a_wrap => Conclusion::Holds,
        FenceAnswer::NoSet(_) => Conclusion::Violated,
        FenceAnswer::Sets(_) | FenceAnswer::Undecided { .. } => Conclusion::Undecided,
    })
}

/// Saves the fenced lock, with its parts beside it. The user did not name the parts, so they never overwrite a file.
fn save_lock(path: &Path, definition: &Definition, plan: &FencePlan) -> Result<(), InputError> {
    let stem = file_name_part(&path.file_stem().unwrap_or_default().to_string_lossy());
    let sources = definition.sources_with_fences(plan, &stem);
    let texts: Vec<_> = sources.iter().map(|source| source.lines.join("\n") + "\n").collect();
    let paths: Vec<_> =
        [path.to_owned()].into_iter().chain(sources[1..].iter().map(|part| path.with_file_name(&part.file))).collect();
    for (part, text) in paths.iter().zip(&texts).skip(1) {
        if part.exists() && std::fs::read(part).ok().as_deref() != Some(text.as_bytes()) {
            let error = InputError::new(format!("a part of the lock would overwrite {}", part.display()));
            return Err(error.hint("remove that file, or give --write another name"));
        }
    }
    for (path, text) in paths.iter().zip(&texts).rev() {
        save_file(path, |out| out.write_all(text.as_bytes()))?;
        console::note(&format!("wrote {}", path.display()));
    }
    Ok(())
}
