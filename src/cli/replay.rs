//! The command `rmrsim replay`, which runs a saved witness on the simulator and shows or exports its moves.

use super::console;
use super::exit_status::Conclusion;
use super::output_files::{is_standard_output, save_file};
use crate::history::Witness;
use crate::input::InputError;
use crate::program::Program;
use crate::report::{histories_page, machine_phrase, printable, trace, write_trace_events};
use crate::sim::{Replay, replay};
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  rmrsim verify clh --out witnesses
  rmrsim replay witnesses/rmr-dsm.json
  rmrsim replay witnesses/rmr-cc.json --html clh.html --perfetto clh.trace.json";

/// Run a saved history on the simulator, and show it step by step
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ReplayArguments {
    /// A file saved by `--out` of `verify`, `prove` or `run`
    witness: PathBuf,
    /// Show only this many moves, from the end
    #[arg(long, value_name = "MOVES", default_value = "1000")]
    last: usize,
    /// Also write a page that steps through the history
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write the history as Chrome trace-event JSON, which Perfetto opens
    #[arg(long, value_name = "FILE")]
    perfetto: Option<PathBuf>,
}

impl ReplayArguments {
    /// Returns the paths that `--html` and `--perfetto` name.
    fn exports(&self) -> impl Iterator<Item = &PathBuf> {
        self.html.iter().chain(&self.perfetto)
    }

    fn refuse_to_overwrite_witness(&self) -> Result<(), InputError> {
        for path in self.exports() {
            if path.is_file() && path.canonicalize().ok() == self.witness.canonicalize().ok() {
                let path = path.display();
                return Err(InputError::new(format!("{path} is the witness itself, and would be overwritten")));
            }
        }
        Ok(())
    }
}

pub fn execute(arguments: ReplayArguments) -> Result<Conclusion, InputError> {
    let witness = Witness::load(&arguments.witness)?;
    let program = witness.program()?;
    let replay = replay(&program, &witness.machine, &witness.evidence);

    arguments.refuse_to_overwrite_witness()?;
    let exports_to_standard_output = arguments.exports().any(|path| is_standard_output(path));
    if let Some(path) = &arguments.html {
        let page = histories_page(&format!("A history of {}", witness.lock), &[&witness])?;
        save_file(path, |out| out.write_all(page.as_bytes()))?;
    }
    if let Some(path) = &arguments.perfetto {
        save_file(path, |out| write_trace_events(out, &program, &replay))?;
    }

    let history = describe(&witness, &program, &replay, arguments.last);
    if exports_to_standard_output {
        console::aside(&history);
    } else {
        console::print(&history)?;
    }
    Ok(if replay.verdict.is_ok() { Conclusion::Holds } else { Conclusion::Violated })
}

/// Writes a heading, the last moves, and whether the replay confirms what the witness claims.
fn describe(witness: &Witness, program: &Program, replay: &Replay, most_moves: usize) -> String {
    let Witness { lock, n, machine, .. } = witness;
    let heading = format!(
        "{lock} at N = {n} on {} ({}), under {}{}{}",
        machine.name,
        machine_phrase(machine, witness.evidence.shows),
        witness.consistency,
        program.disruptions_phrase(),
        program.lines_phrase()
    );
    let ending = match &replay.verdict {
        Ok(seen) => format!("Confirmed: {seen}."),
        Err(seen) => format!("Not confirmed: the file says that {}, but {seen}.", witness.evidence.shows),
    };
    format!("{}\n{}{}\n", printable(&heading), trace(program, replay, most_moves), printable(&ending))
}
