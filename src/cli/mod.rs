//! The command line. Nothing outside this folder prints or exits.

mod arguments;
mod builtins;
mod console;
mod exit_status;
mod export;
mod fences;
mod locks_page;
mod output_files;
mod plot;
mod progress;
mod prove;
mod replay;
mod run;
mod serve;
mod sweep_output;
mod threads;
mod verify;
mod witness_files;

use crate::input::{InputError, Named};
use crate::results::SchedulerChoice;
use clap::builder::PossibleValuesParser;
use clap::{CommandFactory, Parser, Subcommand};
use exit_status::Conclusion;
use std::process::ExitCode;
use threads::with_threads;

/// Counts the remote memory references (RMRs) and memory stalls of mutual exclusion algorithms.
#[derive(Parser)]
#[command(name = "rmrsim", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Examples:
  rmrsim run paper               the paper's claims, with tables and plots
  rmrsim serve                   edit a lock in the browser, and see what it costs
  rmrsim show mcs > my.lock      start a lock of your own
  rmrsim verify my.lock -n 3     is it correct, and exactly what does it cost?
  rmrsim prove my.lock           what does it cost at most, for every N?
  rmrsim fences my.lock          where does it need fences on x86?
  rmrsim export my.lock --to c   run it on real cores

Exit codes: 0 every claim holds; 1 a claim is violated or the lock faulted; 2 bad input; 3 undecided.";

/// The exit code of a command that ends in an error, such as an unknown flag or an unreadable file.
const BAD_INPUT: u8 = 2;

#[derive(Subcommand)]
enum Command {
    Run(Box<run::RunArguments>),
    Verify(verify::VerifyArguments),
    Prove(prove::ProveArguments),
    Fences(fences::FencesArguments),
    Export(export::ExportArguments),
    Serve(serve::ServeArguments),
    Replay(replay::ReplayArguments),
    Plot(plot::PlotArguments),
    List(builtins::ListArguments),
    Show(builtins::ShowArguments),
    Completions(CompletionsArguments),
}

/// Runs the `rmrsim` command on the process's arguments.
pub fn main() -> ExitCode {
    console::wrap_on_a_terminal();
    let result = match Cli::parse().command {
        Command::Run(arguments) => with_threads(arguments.jobs, || run::execute(&arguments)),
        Command::Verify(arguments) => with_threads(arguments.jobs, || verify::execute(&arguments)),
        Command::Prove(arguments) => with_threads(None, || prove::execute(&arguments)),
        Command::Fences(arguments) => with_threads(arguments.jobs, || fences::execute(&arguments)),
        Command::Export(arguments) => with_threads(None, || export::execute(&arguments)),
        Command::Serve(arguments) => serve::execute(arguments),
        Command::Replay(arguments) => replay::execute(arguments),
        Command::Plot(arguments) => plot::execute(arguments),
        Command::Completions(arguments) => print_completions(arguments),
        Command::List(arguments) => builtins::list(arguments),
        Command::Show(arguments) => builtins::show(arguments),
    };
    match result {
        Ok(conclusion) => conclusion.exit_code(),
        Err(error) => {
            console::error(&error);
            ExitCode::from(BAD_INPUT)
        }
    }
}

const COMPLETIONS_EXAMPLES: &str = "Examples:
  rmrsim completions bash > ~/.local/share/bash-completion/completions/rmrsim
  rmrsim completions fish > ~/.config/fish/completions/rmrsim.fish";

/// Print a script that completes rmrsim's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = COMPLETIONS_EXAMPLES)]
struct CompletionsArguments {
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

fn print_completions(arguments: CompletionsArguments) -> Result<Conclusion, InputError> {
    let mut script = Vec::new();
    // Only the script is given the schedulers' names, because `run` checks them itself and suggests a near one.
    let names = PossibleValuesParser::new(SchedulerChoice::ALL.iter().map(|scheduler| scheduler.name()));
    let mut command = Cli::command().mut_subcommand("run", |run| run.mut_arg("scheduler", |it| it.value_parser(names)));
    clap_complete::generate(arguments.shell, &mut command, "rmrsim", &mut script);
    console::print(&String::from_utf8_lossy(&script))?;
    Ok(Conclusion::Holds)
}
