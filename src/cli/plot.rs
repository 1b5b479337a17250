//! The command `rmrsim plot`, which merges saved results and makes their plots and report.

use super::exit_status::Conclusion;
use super::output_files::OutputFolder;
use super::sweep_output::{Presentation, SweepFormat};
use super::threads::with_threads;
use super::{arguments, console};
use crate::crosscheck::Deadline;
use crate::input::InputError;
use crate::sweep::merge;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  rmrsim plot plots/paper/results.csv --out again
  rmrsim plot plots/paper/shard-*/results.csv --out plots/paper";

/// Make the plots and the report from saved results, merging several files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct PlotArguments {
    /// results.csv files, or the folders that hold them
    #[arg(required = true)]
    results: Vec<PathBuf>,
    /// The folder for the merged results, the plots and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "J", value_parser = arguments::jobs())]
    jobs: Option<u16>,
    /// What to print
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: SweepFormat,
}

pub fn execute(arguments: PlotArguments) -> Result<Conclusion, InputError> {
    with_threads(arguments.jobs, || {
        let merged = merge(&arguments.results)?;
        let folder = OutputFolder::open(&arguments.out)?;
        console::notes(&merged.notes);
        let presentation = Presentation {
            manifest: &merged.manifest,
            checks_claims: true,
            folder: Some(&folder),
            journal: None,
            format: arguments.format,
            deadline: Deadline::NONE,
        };
        presentation.present(&merged.results)
    })
}
