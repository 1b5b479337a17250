//! Exports a history as Chrome trace events for Perfetto, with a track for each process. The time axis shows only the
//! order of the moves: each move takes one millisecond.
//!
//! A long history has millions of events. To save memory, only a small `EventStub` for each is stored and sorted, and
//! the full events are built one at a time as they are written.

use super::moves::{buffer_change, consequences, invalidating_move, lanes, line_and_effect, rmr_reason, stall_price};
use crate::input::Named;
use crate::program::{MoveKind, Program};
use crate::sim::{Replay, TracedMove};
use crate::sorting;
use crate::vocabulary::{Action, ProcessId, Section};
use serde::Serialize;
use serde_json::json;
use std::io::{self, Write};

/// The time that each move is given, in microseconds.
const MOVE: usize = 1000;
/// The gap on each side of a step's slice, so that neighbours do not touch.
const MARGIN: usize = 100;

/// One Chrome trace event. The trace-event format dictates the names of the fields.
#[derive(Default, Serialize)]
struct TraceEvent<'a> {
    /// The type of the event: `X` is a slice, `i` an instant, and `s` and `f` are the ends of an arrow.
    ph: &'static str,
    pid: u32,
    name: String,
    tid: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    cat: Option<&'static str>,
    ts: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    dur: Option<usize>,
    /// The identifier that the two ends of an arrow share.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<usize>,
    /// The binding point. The value `e` attaches an arrow to the slice that encloses its end.
    #[serde(skip_serializing_if = "Option::is_none")]
    bp: Option<&'static str>,
    /// The scope of an instant. The value `g` draws it across all tracks.
    #[serde(skip_serializing_if = "Option::is_none")]
    s: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    args: Option<StepArguments<'a>>,
}

#[derive(Serialize)]
struct StepArguments<'a> {
    line: String,
    source: &'a str,
    rmr: Option<String>,
    then: Vec<String>,
}

/// A compact placeholder for a `TraceEvent`. Positions fit 32 bits, as a witness has at most two million moves.
#[derive(Clone, Copy)]
struct EventStub {
    /// The position in the history of the move that the event describes.
    position: u32,
    kind: EventKind,
}

#[derive(Clone, Copy)]
enum EventKind {
    LoopStart,
    Move,
    /// The stay in the section that this move enters. It lasts until the move at position `until`.
    Section {
        until: u32,
    },
    /// The start of an arrow from the write at position `write` to this move, which it made miss the cache.
    Invalidation {
        write: u32,
    },
    /// The end of the arrow from an invalidating write, at the move that missed the cache.
    Miss,
}

impl EventStub {
    fn time(self) -> usize {
        let start = |position: u32| position as usize * MOVE;
        match self.kind {
            EventKind::LoopStart => start(self.position),
            EventKind::Move => start(self.position) + MARGIN,
            EventKind::Section { .. } => start(self.position + 1),
            EventKind::Invalidation { write } => start(write) + MOVE / 2,
            EventKind::Miss => start(self.position) + MOVE / 2,
        }
    }
}

pub fn write_trace_events(out: &mut dyn Write, program: &Program, replay: &Replay) -> io::Result<()> {
    let memory = program.consistency.model().name();
    write!(out, r#"{{"displayTimeUnit":"ms","otherData":{{"memory":"{memory}"}},"traceEvents":["#)?;
    // Events of the type `M` give the whole trace and each track their names.
    let args = json!({ "name": program.definition.name() });
    write!(out, "{}", json!({ "ph": "M", "pid": 1, "name": "process_name", "args": args }))?;
    let lanes = lanes(&replay.moves);
    for &process in &lanes {
        let args = json!({ "name": process.to_string() });
        write!(out, ",{}", json!({ "ph": "M", "pid": 1, "name": "thread_name", "tid": track(process), "args": args }))?;
    }
    for stub in event_stubs(replay, &lanes) {
        out.write_all(b",")?;
        out.write_all(&serde_json::to_vec(&event(program, &replay.moves, stub))?)?;
    }
    out.write_all(b"]}\n")
}

/// Returns the track number of a process. Tracks start at 1, because Perfetto reserves thread 0.
fn track(p: ProcessId) -> u32 {
    p.0 + 1
}

/// Returns a stub for every event of the history, sorted by time.
fn event_stubs(replay: &Replay, lanes: &[ProcessId]) -> Vec<EventStub> {
    let mut stubs = Vec::new();
    let mut add = |position, kind| stubs.push(EventStub { position, kind });
    // For each lane whose process is outside the NCS, this holds the position of the move that entered its section.
    let mut entered = vec![None; lanes.len()];
    for (traced, position) in replay.moves.iter().zip(0..) {
        if replay.cycle_start == Some(position as usize) {
            add(position, EventKind::LoopStart);
        }
        if !traced.is_leaving() || matches!(traced.action, Action::Begin(_)) {
            add(position, EventKind::Move);
        }
        if let Some(write) = invalidating_move(traced) {
            add(position, EventKind::Invalidation { write: write as u32 });
            add(position, EventKind::Miss);
        }
        if traced.to != traced.from {
            let entered = &mut entered[lanes.partition_point(|&process| process < traced.process)];
            if let Some(entry) = *entered {
                add(entry, EventKind::Section { until: position });
            }
            *entered = (traced.to != Section::Ncs).then_some(position);
        }
    }
    for entry in entered.into_iter().flatten() {
        add(entry, EventKind::Section { until: replay.moves.len() as u32 });
    }
    sorting::sort_by_key(&mut stubs, |stub| stub.time());
    stubs
}

fn event<'a>(program: &'a Program, moves: &[TracedMove], stub: EventStub) -> TraceEvent<'a> {
    let traced = &moves[stub.position as usize];
    let base = TraceEvent { pid: 1, tid: track(traced.process), ts: stub.time(), ..TraceEvent::default() };
    let arrow_end = |ph, base| TraceEvent {
        ph,
        cat: Some("invalidation"),
        name: "invalidates".to_owned(),
        id: Some(stub.position as usize),
        bp: Some("e"),
        ..base
    };
    match stub.kind {
        EventKind::LoopStart => TraceEvent { ph: "i", s: Some("g"), name: "from here on, for ever".to_owned(), ..base },
        EventKind::Move if let Some(issue) = &traced.issue => {
            // The slice of an issue lasts for as long as the access waits in its queue.
            let moves_waited = issue.served_at.map_or(moves.len(), |at| at.min(moves.len())) - stub.position as usize;
            TraceEvent { dur: Some(moves_waited * MOVE - 2 * MARGIN), ..move_event(program, traced, base) }
        }
        EventKind::Move => move_event(program, traced, base),
        EventKind::Section { until } => TraceEvent {
            ph: "X",
            cat: Some("section"),
            name: traced.to.name().to_owned(),
            dur: Some((until - stub.position) as usize * MOVE),
            ..base
        },
        EventKind::Invalidation { write } => {
            TraceEvent { tid: track(moves[write as usize].process), ..arrow_end("s", base) }
        }
        EventKind::Miss => arrow_end("f", base),
    }
}

fn move_event<'a>(program: &'a Program, traced: &TracedMove, base: TraceEvent<'a>) -> TraceEvent<'a> {
    let slice = TraceEvent { ph: "X", dur: Some(MOVE - 2 * MARGIN), ..base };
    let mut then = consequences(program, traced);
    let Some((line, effect)) = line_and_effect(program, traced) else {
        return TraceEvent { cat: Some("event"), name: then.join("; "), ..slice };
    };
    then.extend(buffer_change(program, traced));
    then.extend(stall_price(traced));
    let reason = rmr_reason(traced);
    let (category, mark) = match (&traced.step, reason) {
        (None, _) if traced.own_stalls() > 0 => ("stall", "Stalled: "),
        (None, _) if traced.issue.is_some() => ("issue", ""),
        (None, _) if traced.kind == MoveKind::Fence => ("fence", ""),
        (None, _) if traced.action.is_flush() => ("local", ""),
        (None, _) => ("choice", ""),
        (Some(_), None) => ("local", ""),
        (Some(_), Some(_)) => ("rmr", "RMR: "),
    };
    let arguments = StepArguments {
        line: program.definition.line_label(line),
        source: program.definition.line_text(line),
        rmr: reason.map(|reason| reason.to_string()),
        then,
    };
    TraceEvent { cat: Some(category), name: format!("{mark}{effect}"), args: Some(arguments), ..slice }
}
