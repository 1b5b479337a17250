//! Describes the moves of a history in words. The terminal, the HTML viewer and the Perfetto export share these words.

use crate::history::Shows;
use crate::lang::SourceLine;
use crate::machine::Machine;
use crate::program::{MoveKind, Program};
use crate::sim::{Reason, TracedIssue, TracedMove, TracedStep, WaitingWrite};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, Action, NIL, ProcessId, Section, counted, distinct};

/// Returns a cell's value before and after a step, as the lock's text would write it.
pub fn before_and_after(program: &Program, step: &TracedStep) -> (String, String) {
    match step.queue_states.as_deref() {
        Some(states) => states.clone().into(),
        None => [step.before, step.after].map(|value| program.variable_of(step.cell).value_format.show(value)).into(),
    }
}

/// Returns the source line of a move and a phrase for what it did. Returns `None` for a move that has no line: leaving
/// the NCS or the CS, a signal, a crash or a restart.
pub fn line_and_effect(program: &Program, traced: &TracedMove) -> Option<(SourceLine, String)> {
    let did = match (&traced.step, traced.kind) {
        (Some(step), MoveKind::WriteToBuffer) => {
            format!("buffers {} := {}", program.cell_name(step.cell), before_and_after(program, step).1)
        }
        (Some(step), MoveKind::ReadFromBuffer(_)) => effect(program, step) + ", from its own buffer",
        (Some(step), MoveKind::Flush(_)) => format!("flushes it: {}", effect(program, step)),
        (Some(step), _) if traced.is_service => format!("is served: {}", effect(program, step)),
        (Some(step), _) => effect(program, step),
        (None, _) if let Some(issue) = &traced.issue => issuing(program, issue),
        (None, MoveKind::Flush(_)) => format!("flushes {DATA_OF_THE_CS}"),
        (None, MoveKind::Fence) => "passes the fence".to_owned(),
        (None, MoveKind::Branch(branch)) => format!("takes branch {}", branch + 1),
        (None, _) => return None,
    };
    Some((program.source_line(traced.pc), did))
}

/// Describes an issue, as in `issues a read of Tail, behind p1 and p2`.
fn issuing(program: &Program, issue: &TracedIssue) -> String {
    let access = match issue.kind {
        AccessKind::Read => "a read of",
        AccessKind::Write => "a write to",
        AccessKind::Rmw | AccessKind::FailedCas => "an RMW of",
    };
    let mut ahead = Vec::from_iter(issue.first_ahead.iter().map(ProcessId::to_string));
    ahead.extend((issue.ahead > ahead.len()).then(|| format!("{} more", issue.ahead - issue.first_ahead.len())));
    let place = match &ahead[..] {
        [] => "first in its queue".to_owned(),
        [only] => format!("behind {only}"),
        [others @ .., last] => format!("behind {} and {last}", others.join(", ")),
    };
    format!("issues {access} {}, {place}", program.cell_name(issue.cell))
}

/// Says what an issue costs, as in `2 stalls, 4 in this passage`. Returns `None` if the move incurs no stall.
pub fn stall_price(traced: &TracedMove) -> Option<String> {
    let own = Some(traced.own_stalls()).filter(|&stalls| stalls > 0)?;
    Some(format!("{}, {} in this passage", counted(own, "stall"), traced.stalls))
}

const DATA_OF_THE_CS: &str = "what it wrote in the CS";

/// Describes a write that waits in a store buffer, as in `Want[0] := true`.
fn waiting_write(program: &Program, write: &WaitingWrite) -> String {
    let Some(cell) = write.cell else { return DATA_OF_THE_CS.to_owned() };
    format!("{} := {}", program.cell_name(cell), program.variable_of(cell).value_format.show(write.value))
}

/// Lists the writes in the moving process's store buffer after the move, oldest first.
pub fn buffer_contents(program: &Program, traced: &TracedMove) -> Vec<String> {
    traced.buffer.iter().flat_map(|buffer| &buffer.writes).map(|write| waiting_write(program, write)).collect()
}

/// Describes the moving process's store buffer after the move. Returns `None` if the move did not change it.
pub fn buffer_change(program: &Program, traced: &TracedMove) -> Option<String> {
    traced.buffer.as_ref().filter(|buffer| buffer.has_changed)?;
    let waiting = buffer_contents(program, traced);
    Some(if waiting.is_empty() {
        "its buffer is empty".to_owned()
    } else {
        format!("in its buffer: {}", waiting.join(", "))
    })
}

/// Explains a stale read, which missed a newer value in another process's store buffer. Other moves give `None`.
pub fn staleness(program: &Program, traced: &TracedMove) -> Option<String> {
    let missed = traced.buffer.as_ref()?.missed?;
    Some(format!("stale: {} is still in the buffer of {}", waiting_write(program, &missed), missed.writer))
}

/// Describes what an access did, as in `Tail: nil → 0` or `reads Tail = nil`.
fn effect(program: &Program, step: &TracedStep) -> String {
    let cell = program.cell_name(step.cell);
    let (before, after) = before_and_after(program, step);
    match step.kind {
        AccessKind::Read if step.uses_link => format!("reads {cell} = {before}, and links to it"),
        AccessKind::FailedCas if step.uses_link => format!("fails, as it is not linked to {cell}"),
        AccessKind::Read => format!("reads {cell} = {before}"),
        AccessKind::FailedCas => format!("fails, as {cell} = {before}"),
        _ if before == after => format!("{cell} stays {after}"),
        _ => format!("{cell}: {before} → {after}"),
    }
}

/// Describes the effects of a move besides its access: broken links, returns of queue operations, and a new section.
pub fn consequences(program: &Program, traced: &TracedMove) -> Vec<String> {
    let mut phrases = Vec::new();
    phrases.extend(event(program, traced));
    phrases.extend(broken_links(traced));
    for &(operation, value) in &traced.returns {
        phrases.push(match operation {
            QueueOp::Enqueue => "enqueue returns".to_owned(),
            QueueOp::IsHead => format!("is_head returns {}", value != 0),
            QueueOp::Dequeue if value == NIL => "dequeue returns nil".to_owned(),
            QueueOp::Dequeue => format!("dequeue returns {value}"),
        });
    }
    if traced.action.runs_code() && !traced.faults && (traced.to != traced.from || traced.to == Section::Ncs) {
        match traced.to {
            Section::Waiting if program.definition.has_doorway() => phrases.push("ends its doorway".to_owned()),
            Section::Cs => phrases.push("enters the CS".to_owned()),
            Section::Ncs => {
                phrases.extend((!traced.from.is_past_entry()).then(|| "aborts".to_owned()));
                let so_far =
                    if traced.buffer.as_ref().is_some_and(|buffer| !buffer.writes.is_empty()) { " so far" } else { "" };
                let stalls = (traced.stalls > 0).then(|| format!(" and incurred {}", counted(traced.stalls, "stall")));
                let (rmrs, stalls) = (counted(traced.rmrs, "RMR"), stalls.unwrap_or_default());
                phrases.push(format!("back in the NCS, having paid {rmrs}{stalls}{so_far}"));
            }
            _ => {}
        }
    }
    phrases
}

/// Describes a move that has no source line, such as a signal or a crash.
fn event(program: &Program, traced: &TracedMove) -> Option<String> {
    Some(match traced.action {
        Action::Signal => "is signalled to abort".to_owned(),
        Action::Crash if traced.from.is_entry() => "crashes in its entry".to_owned(),
        Action::Crash => format!("crashes in the {}", traced.from.name()),
        Action::Begin(mode) => format!("leaves the NCS in mode {}", program.definition.mode_name(mode)),
        _ if traced.is_leaving() => format!("leaves the {}", traced.from.name()),
        _ if traced.begins_passage => "starts again".to_owned(),
        _ => return None,
    })
}

/// Names the other processes whose load-linked reservations this move breaks.
fn broken_links(traced: &TracedMove) -> Option<String> {
    const MOST_NAMED: usize = 4;
    let others = traced.step.iter().flat_map(|step| &step.unlinked).filter(|&&p| p != traced.process);
    let names: Vec<_> = others.map(ProcessId::to_string).collect();
    match names.len() {
        0 => None,
        1 => Some(format!("breaks the link of {}", names[0])),
        2..=MOST_NAMED => Some(format!("breaks the links of {}", names.join(", "))),
        count => Some(format!("breaks the links of {}", counted(count, "process"))),
    }
}

/// Describes the settings of `machine` that bear on a history. Its queues matter only to one that is about stalls.
pub fn machine_phrase(machine: &Machine, shows: Shows) -> String {
    if shows.is_about_stalls() { machine.settings.describe() } else { machine.rules().describe() }
}

/// Returns the reason that a move was an RMR, or `None` if it was free.
pub fn rmr_reason(traced: &TracedMove) -> Option<Reason> {
    traced.step.as_ref()?.reason
}

/// Returns the position in the history of the write whose invalidation made this move miss the cache, if any.
pub fn invalidating_move(traced: &TracedMove) -> Option<usize> {
    match rmr_reason(traced)? {
        Reason::Invalidated { at, .. } | Reason::FalseSharing { at, .. } => Some(at),
        _ => None,
    }
}

/// Returns the processes that move, in rising order. A trace shows each of them in its own lane (column).
pub fn lanes(moves: &[TracedMove]) -> Vec<ProcessId> {
    let mut lanes = distinct(moves.iter().map(|traced| traced.process));
    lanes.sort_unstable();
    lanes
}
