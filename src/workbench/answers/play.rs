//! Plays the page's schedule, and describes each process with the moves that it can make next.

use super::history_json;
use crate::history::{Witness, move_as_json};
use crate::input::InputError;
use crate::program::{MoveKind, Program};
use crate::report::{HistoryData, history_heading, offer_phrase};
use crate::sim::{Played, PlayedProcess};
use crate::vocabulary::{Move, ProcessId};
use crate::workbench::question::Subject;
use serde_json::{Value, json};

pub fn play(subject: &Subject, program: &Program) -> Result<Value, InputError> {
    let machine = &subject.machines()?[0];
    let played = Played::schedule(program, machine, &subject.schedule);
    let heading = history_heading(program, machine, &machine.rules().describe());
    let for_viewer = HistoryData::of_every_process(program, machine, &played.replay, heading);
    let processes = played.processes.iter().zip(0..).map(|(it, p)| process_json(subject, program, ProcessId(p), it));
    Ok(json!({
        "history": history_json(&Witness::new(program, machine, played.evidence.clone()), &for_viewer),
        "played": played.replay.moves.len(),
        "refusal": played.refusal,
        "violation": played.violation(),
        "processes": Value::from_iter(processes),
        "total": played.total_rmrs(),
    }))
}

fn process_json(subject: &Subject, program: &Program, process: ProcessId, state: &PlayedProcess) -> Value {
    let line = Some(program.source_line(state.pending.pc))
        .filter(|_| state.pending.section.takes_steps() && !state.pending.begins_passage());
    let offers =
        state.offers.iter().filter(|(_, kind)| subject.stalls || *kind != MoveKind::Issue).map(|&(action, kind)| {
            let written: Value = serde_json::from_str(&move_as_json(Move { process, action })).expect("a move is JSON");
            json!({ "move": written, "label": offer_phrase(program, state, kind) })
        });
    json!({
        "name": process.to_string(),
        "section": state.pending.section.name(),
        "own_line": line.and_then(|line| line.in_own_file()),
        "source": line.map(|line| program.definition.line_text(line)),
        "latest_rmrs": state.latest_rmrs,
        "rmrs": state.rmrs,
        "stalls": state.stalls,
        "offers": Value::from_iter(offers),
    })
}
