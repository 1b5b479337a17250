//! The command `rmrsim replay`, which runs a saved witness or a given schedule on the simulator, and shows its moves.

use super::arguments::{self, ModelFlags};
use super::console;
use super::exit_status::Conclusion;
use super::output_files::{is_standard_output, refuse_to_overwrite_lock, save_file};
use crate::history::{Shows, Witness, parse_schedule};
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::Program;
use crate::report::{
    costs_of_processes, histories_page, history_heading, machine_phrase, printable, trace, write_trace_events,
};
use crate::sim::{Played, Replay, replay};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "Examples:
  rmrsim verify clh --out witnesses
  rmrsim replay witnesses/rmr-dsm.json
  rmrsim replay witnesses/rmr-cc.json --html clh.html --perfetto clh.trace.json
  rmrsim replay --lock tas -n 2 --machine cc --schedule 0,1,1,0";

/// Run a saved history, or a schedule of your own, on the simulator, and show it step by step
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ReplayArguments {
    /// A file saved by `--out` of `verify`, `prove` or `run`
    #[arg(required_unless_present = "lock")]
    #[arg(conflicts_with_all = ["lock", "n", "machine", "schedule", "memory", "buffer", "aborts", "crashes", "set", "out"])]
    witness: Option<PathBuf>,
    /// Show only this many moves, from the end
    #[arg(long, value_name = "MOVES", default_value = "1000")]
    last: usize,
    /// Also write a page that steps through the history
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write the history as Chrome trace-event JSON, which Perfetto opens
    #[arg(long, value_name = "FILE")]
    perfetto: Option<PathBuf>,
    #[command(flatten, next_help_heading = "A schedule of your own, in place of a witness")]
    own: OwnSchedule,
}

#[derive(clap::Args)]
struct OwnSchedule {
    /// A built-in lock or a .lock file
    #[arg(long, requires = "schedule")]
    lock: Option<String>,
    /// The moves, separated by commas and written as in a witness: 0 for the next move of p0, or such as "1 branch 2"
    #[arg(long, value_name = "MOVES")]
    schedule: Option<String>,
    /// The number of processes
    #[arg(short, value_name = "N", default_value = "2", allow_negative_numbers = true)]
    #[arg(value_parser = arguments::process_count)]
    n: u32,
    /// A built-in machine or a TOML file
    #[arg(long, default_value = "cc")]
    machine: String,
    #[command(flatten)]
    model: ModelFlags,
    /// Also save the schedule as a witness
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl ReplayArguments {
    /// Returns the paths of the files that are to be written.
    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.html.iter().chain(&self.perfetto).chain(&self.own.out)
    }

    fn refuse_to_overwrite_witness(&self, witness: &Path) -> Result<(), InputError> {
        for path in self.outputs() {
            if path.is_file() && path.canonicalize().ok() == witness.canonicalize().ok() {
                let path = path.display();
                return Err(InputError::new(format!("{path} is the witness itself, and would be overwritten")));
            }
        }
        Ok(())
    }

    /// Writes the files that were asked for, and prints the history between a heading and `ending`.
    fn show(&self, witness: &Witness, program: &Program, replay: &Replay, ending: &str) -> Result<(), InputError> {
        let writes_to_standard_output = self.outputs().any(|path| is_standard_output(path));
        if let Some(path) = &self.html {
            let page = histories_page(&format!("A history of {}", witness.lock), &[witness])?;
            save_file(path, |out| out.write_all(page.as_bytes()))?;
        }
        if let Some(path) = &self.perfetto {
            save_file(path, |out| write_trace_events(out, program, replay))?;
        }
        if let Some(path) = &self.own.out {
            save_file(path, |out| out.write_all(witness.to_json().as_bytes()))?;
        }

        let heading =
            history_heading(program, &witness.machine, &machine_phrase(&witness.machine, witness.evidence.shows));
        let text = format!("{}\n{}{ending}", printable(&heading), trace(program, replay, self.last));
        if writes_to_standard_output {
            console::aside(&text);
            return Ok(());
        }
        console::print(&text)
    }
}

pub fn execute(arguments: ReplayArguments) -> Result<Conclusion, InputError> {
    match (&arguments.witness, &arguments.own.lock, &arguments.own.schedule) {
        (Some(path), ..) => replay_witness(&arguments, path),
        (None, Some(lock), Some(schedule)) => play_schedule(&arguments, lock, schedule),
        _ => unreachable!("clap demands a witness, or a lock and a schedule"),
    }
}

fn replay_witness(arguments: &ReplayArguments, path: &Path) -> Result<Conclusion, InputError> {
    let witness = Witness::load(path)?;
    let program = witness.program()?;
    let replay = replay(&program, &witness.machine, &witness.evidence);
    arguments.refuse_to_overwrite_witness(path)?;
    let ending = match &replay.verdict {
        Ok(seen) => format!("Confirmed: {seen}."),
        Err(seen) => format!("Not confirmed: the file says that {}, but {seen}.", witness.evidence.shows),
    };
    arguments.show(&witness, &program, &replay, &(printable(&ending) + "\n"))?;
    Ok(if replay.verdict.is_ok() { Conclusion::Holds } else { Conclusion::Violated })
}

fn play_schedule(arguments: &ReplayArguments, lock: &str, schedule: &str) -> Result<Conclusion, InputError> {
    let OwnSchedule { n, machine, model, .. } = &arguments.own;
    let (program, machine) = (model.load(lock)?.compile(*n)?, Machine::load(machine)?);
    arguments.outputs().try_for_each(|path| refuse_to_overwrite_lock(path, &program.definition))?;
    let played = Played::schedule(&program, &machine, &parse_schedule(schedule)?);
    if let Some(refusal) = played.refusal.as_ref().filter(|_| played.evidence.shows != Shows::Fault) {
        return Err(InputError::new(format!("the schedule cannot be played: {refusal}"))
            .hint("`rmrsim serve` offers the moves that are possible at each point"));
    }

    let violation =
        played.violation().map_or(String::new(), |seen| printable(&format!("On the simulator, {seen}.")) + "\n");
    let ending = format!("{violation}\n{}", costs_of_processes(&played).to_terminal());
    arguments.show(&Witness::new(&program, &machine, played.evidence.clone()), &program, &played.replay, &ending)?;
    Ok(if played.breaks_lock(&program) { Conclusion::Violated } else { Conclusion::Holds })
}
