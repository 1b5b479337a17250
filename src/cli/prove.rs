//! The command `rmrsim prove`, which bounds the RMRs and the stalls of a passage for every N.

use super::arguments::SetupFlags;
use super::exit_status::Conclusion;
use super::output_files::OutputFolder;
use super::witness_files::save_histories_of_proofs;
use super::{arguments, console};
use crate::crosscheck::{CheckedProof, CheckedProofs, Deadline, Effort, ProofStatus};
use crate::input::InputError;
use crate::report::{ProofReport, Table, join_tables, replayed_history};
use crate::vocabulary::distinct;
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "Examples:
  rmrsim prove mqfs
  rmrsim prove yang-anderson --machine dsm -n 2,1024 --format json
  rmrsim prove mcs --format latex
  rmrsim prove mcs --stalls

Exit codes: 0 on every machine there is a bound, or surely none; 2 bad input; 3 neither was shown.";

/// Bound the RMRs of a passage for every N. It proves cost, not correctness
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ProveArguments {
    /// Sizes at which to give the value of each bound
    #[arg(short, value_name = "N", value_delimiter = ',', allow_negative_numbers = true)]
    #[arg(value_parser = arguments::listed_process_count)]
    n: Vec<u32>,
    /// Built-in machines or TOML files
    #[arg(long, value_delimiter = ',', default_value = "dsm,cc")]
    machine: Vec<String>,
    #[command(flatten)]
    setup: SetupFlags,
    /// Also bound the memory stalls that one passage can incur
    #[arg(long)]
    stalls: bool,
    /// Stop after this many seconds, or a time such as 5m, and report what is settled by then
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = arguments::duration)]
    max_time: Option<Duration>,
    /// Save the most expensive history that was found on each machine, with a page that steps through them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Show each of those histories step by step, and not only the ones that pay for ever
    #[arg(long)]
    trace: bool,
    /// What to print
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: ProveFormat,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum ProveFormat {
    #[default]
    #[value(alias = "text")]
    Table,
    Json,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
}

pub fn execute(arguments: &ProveArguments) -> Result<Conclusion, InputError> {
    let deadline = Deadline::after(arguments.max_time);
    console::wrap_even_without_a_terminal();
    let setup = arguments.setup.load()?;
    if arguments.stalls {
        setup.check_stalls_are_modelled()?;
    }
    let machines = arguments::machines(&arguments.machine)?;
    let of_text = CheckedProofs::from_text(&setup, &machines, deadline)?;
    let folder = arguments.out.as_deref().map(OutputFolder::open).transpose()?;
    console::notes(&setup.definition.warnings());

    let mut bounds = vec![of_text.completed()];
    if arguments.stalls {
        bounds.push(bounds[0].stalls_on(&machines, Effort::Full)?);
    }
    if let Some(folder) = &folder {
        save_histories_of_proofs(folder, &bounds)?;
    }
    console::print(&output(arguments, &bounds))?;
    console::bugs(&distinct(bounds.iter().flat_map(CheckedProofs::disputes)));
    let conclusions = bounds.iter().flat_map(|it| &it.proofs).map(|proof| Conclusion::of_proof(proof.status()));
    Ok(conclusions.max().unwrap_or(Conclusion::Holds))
}

/// Writes `bounds`, which has the proofs about RMRs and then any about stalls.
fn output(arguments: &ProveArguments, bounds: &[CheckedProofs]) -> String {
    let sizes = &distinct(arguments.n.iter().copied());
    let reports = Vec::from_iter(bounds.iter().map(|checked| ProofReport { checked, sizes }));
    let text = |report: &ProofReport| report.to_text_with(|proof| history(report.checked, proof, arguments.trace));
    let tables = || Vec::from_iter(reports.iter().flat_map(ProofReport::quotable_tables));
    match arguments.format {
        ProveFormat::Table => Vec::from_iter(reports.iter().map(text)).join("\n"),
        ProveFormat::Json => reports[0].to_json(reports.get(1)),
        ProveFormat::Markdown => join_tables(&tables(), Table::to_markdown),
        ProveFormat::Latex => join_tables(&tables(), Table::to_latex),
    }
}

/// Shows the most expensive history of `proof` step by step. Unless `shows_all` is set, the text is empty except for a
/// history that pays for ever or exceeds a proved bound.
fn history(checked: &CheckedProofs, proof: &CheckedProof, shows_all: bool) -> String {
    if (shows_all || proof.status() == ProofStatus::Unbounded || proof.dispute().is_some())
        && let Some(history) = proof.best_history()
        && let Ok(program) = checked.setup.compile(history.n())
    {
        replayed_history(&program, &proof.machine, &history.replay)
    } else {
        String::new()
    }
}
