//! Describes the runs of a sweep that failed or were cut short, and gives the commands that reproduce them.

use crate::history::Shows;
use crate::input::InputError;
use crate::report::shell_commands::{repeat_command, shell_word};
use crate::report::text::printable;
use crate::report::trace::trace;
use crate::results::{RunResult, Status};
use crate::sim::replay;
use crate::vocabulary::counted;
use std::path::Path;

const MOST_FAILURES: usize = 5;
const MOST_MOVES: usize = 24;

/// Describes the first few failed runs. `folder` is where their witnesses were saved, if they were saved.
pub fn failures(results: &[RunResult], folder: Option<&Path>) -> Result<String, InputError> {
    let failed: Vec<_> = results.iter().filter(|result| result.row.end.status != Status::Ok).collect();
    let mut text = shortest_history(&failed)?;
    for result in failed.iter().take(MOST_FAILURES) {
        text += &format!("\n{}\n  {}\n", printable(&result.row.describe_failure()), printable(&advice(result, folder)));
    }
    if failed.len() > MOST_FAILURES {
        text += &format!("\n{} did not end well either.\n", counted(failed.len() - MOST_FAILURES, "more run"));
    }
    Ok(text)
}

/// Shows the last moves of the shortest witness of the failed runs. The text is empty if no run has a witness.
fn shortest_history(failed: &[&RunResult]) -> Result<String, InputError> {
    let witnessed = failed.iter().filter_map(|result| Some((&result.row, result.witness.as_ref()?)));
    let Some((row, witness)) = witnessed.min_by_key(|(_, witness)| witness.evidence.move_count()) else {
        return Ok(String::new());
    };
    let program = witness.program()?;
    let replay = replay(&program, &witness.machine, &witness.evidence);
    let mut history = trace(&program, &replay, MOST_MOVES);
    // Only the replay of a failed `assert` can show the shared values that it read, as the run did not keep them.
    if let (Shows::Fault, Ok(fault)) = (witness.evidence.shows, &replay.verdict)
        && !row.describe_failure().contains(fault)
    {
        history += &format!("{}\n", printable(fault));
    }
    Ok(format!("\nThe history of {}:\n{history}", printable(&row.full_name())))
}

/// Suggests the command that replays, saves or repeats a failed run.
fn advice(result: &RunResult, folder: Option<&Path>) -> String {
    let row = &result.row;
    let (Some(_), Some(name)) = (&result.witness, &row.end.witness) else {
        return format!("to repeat it: {}", repeat_command(row));
    };
    match folder {
        Some(folder) => format!("to see it: rmrsim replay {}", shell_word(&folder.join(name).to_string_lossy())),
        None => format!("to save its history: {} --out DIR", repeat_command(row)),
    }
}
