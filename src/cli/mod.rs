//! The command line: a file for each command. Nothing outside this folder prints or exits.

mod arguments;
mod completions;
mod conclusion;
mod console;
mod fences;
mod interrupt;
mod list;
mod output_file;
mod output_folder;
mod plot;
mod progress;
mod prove;
mod replay;
mod results;
mod run;
mod setup_flags;
mod show;
mod threads;
mod verify;
mod verify_files;

use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

/// Counts the remote memory references (RMRs) and memory stalls of mutual exclusion algorithms.
#[derive(Parser)]
#[command(name = "rmrsim", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Examples:
  rmrsim run paper               the paper's claims, with tables and plots
  rmrsim show mcs > my.lock      start a lock of your own
  rmrsim verify my.lock -n 3     is it correct, and exactly what does it cost?
  rmrsim prove my.lock           what does it cost at most, for every N?
  rmrsim fences my.lock          where does it need fences on x86?

Exit codes: 0 every claim holds; 1 a claim is violated or the lock faulted; 2 bad input; 3 undecided.";

/// The exit code of a command that reached no conclusion.
const BAD_INPUT: u8 = 2;

#[derive(Subcommand)]
enum Command {
    Run(Box<run::RunArguments>),
    Verify(verify::VerifyArguments),
    Prove(prove::ProveArguments),
    Fences(fences::FencesArguments),
    Replay(replay::ReplayArguments),
    Plot(plot::PlotArguments),
    List(list::ListArguments),
    Show(show::ShowArguments),
    Completions(completions::CompletionsArguments),
}

/// Runs the `rmrsim` command on the process's arguments.
pub fn main() -> ExitCode {
    console::wrap_on_a_terminal();
    let result = match Cli::parse().command {
        Command::Run(arguments) => run::execute(*arguments),
        Command::Verify(arguments) => verify::execute(arguments),
        Command::Prove(arguments) => prove::execute(arguments),
        Command::Fences(arguments) => fences::execute(arguments),
        Command::Replay(arguments) => replay::execute(arguments),
        Command::Plot(arguments) => plot::execute(arguments),
        Command::Completions(arguments) => completions::execute(arguments, Cli::command()),
        Command::List(arguments) => list::execute(arguments),
        Command::Show(arguments) => show::execute(arguments),
    };
    match result {
        Ok(conclusion) => conclusion.exit_code(),
        Err(error) => {
            console::error(&error);
            ExitCode::from(BAD_INPUT)
        }
    }
}
