//! Converts a history to the JSON data that `viewer.js` draws.
//!
//! The viewer has a lane for each process that moves, and refers to lanes and cells by their positions.

use super::viewer_memory::{Change, MemoryView};
use super::{render, script_data};
use crate::history::Witness;
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::{BrokenInvariant, MoveKind, Program};
use crate::report::moves::{
    buffer_contents, consequences, invalidating_move, lanes, line_and_effect, machine_phrase, rmr_reason, staleness,
    stall_price,
};
use crate::report::row_labels::memory_mark;
use crate::sim::{Replay, TracedMove, replay};
use crate::vocabulary::{Action, ProcessId};
use serde::Serialize;
use serde_json::{Value, json};

/// The page shows at most this many moves, taken from the end of the history.
const MOST_MOVES: usize = 1500;
/// The page shows fewer moves of a history with many lanes, so that moves times lanes stays within this limit.
const MOST_MOVES_TIMES_LANES: usize = 30_000;

#[derive(askama::Template)]
#[template(path = "histories.html")]
struct HistoriesPage<'a> {
    title: &'a str,
    histories: String,
}

/// Writes a page that holds only the viewer, which steps through the histories of `witnesses`.
pub fn histories_page(title: &str, witnesses: &[&Witness]) -> Result<String, InputError> {
    let mut histories = Vec::new();
    for witness in witnesses {
        histories.push(HistoryData::new(&witness.lock, witness)?);
    }
    render(&HistoriesPage { title, histories: script_data(&histories) })
}

#[derive(Serialize)]
pub struct HistoryData {
    title: String,
    verdict: String,
    /// Whether the machine has caches.
    cached: bool,
    /// Whether the lock has a `load_linked` or a `store_conditional`.
    has_links: bool,
    /// The contents of each lane's store buffer before the first move shown. It is `None` without store buffers.
    buffers: Option<Vec<Vec<String>>>,
    lanes: Vec<String>,
    /// The NUMA node of each lane's process. It is `None` if the machine has no NUMA nodes.
    nodes: Option<Vec<u32>>,
    cells: Vec<Value>,
    /// The number of moves before the first move shown.
    skipped: usize,
    /// The changes to memory, caches and links that the skipped moves left in effect.
    earlier: Vec<Change>,
    #[serde(rename = "loop")]
    loop_start: Option<usize>,
    moves: Vec<MoveData>,
    /// The invariant that is false after the last move, if any.
    broken_invariant: Option<Value>,
    /// The accesses that are in a stall queue at some move shown, in the order of their issues.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    queued: Vec<QueuedData>,
}

/// The stay of one access in a stall queue. Positions count from the first move shown.
#[derive(Serialize)]
struct QueuedData {
    /// A number that the accesses of one queue share.
    queue: usize,
    /// The process and the cell, as in `p1: Tail`.
    access: String,
    /// The position of its issue, or `None` if that is not shown.
    issued_at: Option<usize>,
    /// The position of its service, or `None` if that is not shown.
    served_at: Option<usize>,
}

/// Quotes the invariant's source: its first line, and the following lines that are indented further.
fn invariant_data(broken: &BrokenInvariant, program: &Program) -> Value {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let file = &program.definition.files()[broken.line.file];
    let lines: Vec<_> = file.text.lines().skip(broken.line.number as usize - 1).collect();
    let continued = lines[1..].iter().take_while(|line| indent(line) > indent(lines[0])).count();
    json!({ "problem": broken.description, "source": lines[..=continued].join("\n") })
}

#[derive(Serialize)]
struct MoveData {
    lane: Option<usize>,
    from: &'static str,
    to: &'static str,
    is_choice: bool,
    line: Option<String>,
    /// The number of the line, if it is in the lock's own file.
    own_line: Option<u32>,
    source: Option<String>,
    effect: Option<String>,
    /// The move's effects besides its access, such as entering the CS.
    then: String,
    rmr: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stalls: Option<String>,
    /// The position of the write that made this move miss the cache, if that write is shown.
    cause: Option<usize>,
    change: Option<Change>,
    /// The CSS class of the move's card, if the move is a signal or a crash.
    #[serde(skip_serializing_if = "Option::is_none")]
    disruption: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    buffer: Option<BufferData>,
}

/// How one move uses its process's store buffer. Positions count from the first move shown.
#[derive(Serialize)]
struct BufferData {
    /// The CSS class of the move's card.
    route: &'static str,
    /// The writes in the process's buffer after the move.
    contents: Vec<String>,
    /// Whether this move added the last write of `contents`.
    adds: bool,
    /// The position of the move that buffered the write, if this move flushes one.
    issued_at: Option<usize>,
    stale: Option<String>,
    /// The position of the move that buffered the newer value, if this move is a stale read.
    missed_at: Option<usize>,
}

impl HistoryData {
    /// Replays `witness` and describes its moves. `lock` is the name that the title gives the lock.
    pub fn new(lock: &str, witness: &Witness) -> Result<HistoryData, InputError> {
        let program = witness.program()?;
        let machine = &witness.machine;
        let replay = replay(&program, machine, &witness.evidence);
        let verdict = match &replay.verdict {
            Ok(seen) => format!("Replayed on the simulator: {seen}."),
            Err(seen) => format!("Not confirmed: on the simulator, {seen}."),
        };
        let title = format!(
            "{lock}{} on {}, N = {}: {}",
            memory_mark(program.consistency),
            machine.name,
            witness.n,
            replay.statement(&program, witness.evidence.shows)
        );
        let verdict = format!(
            "{verdict} Priced under {}, with {}{}{}.{}",
            machine_phrase(machine, witness.evidence.shows),
            program.consistency,
            program.disruptions_phrase(),
            program.lines_phrase(),
            program.consistency.weaker_hardware_note().map_or(String::new(), |note| format!(" {note}"))
        );
        let lanes = lanes(&replay.moves[first_shown(&replay.moves)..]);
        Ok(HistoryData { title, verdict, ..HistoryData::of_moves(&program, machine, &replay, lanes) })
    }

    /// Describes a schedule that is still being played. Each process has a lane, even if it has not moved yet.
    pub fn of_every_process(program: &Program, machine: &Machine, replay: &Replay, heading: String) -> HistoryData {
        let lanes = ProcessId::all(program.n()).collect();
        HistoryData { verdict: heading + ".", ..HistoryData::of_moves(program, machine, replay, lanes) }
    }

    fn of_moves(program: &Program, machine: &Machine, replay: &Replay, lanes: Vec<ProcessId>) -> HistoryData {
        let (earlier, shown) = replay.moves.split_at(first_shown(&replay.moves));
        let memory = MemoryView::new(program, machine.rules(), shown, lanes);
        let view = HistoryView { program, memory: &memory, skipped: earlier.len() };
        HistoryData {
            title: String::new(),
            verdict: String::new(),
            cached: machine.rules().has_caches(),
            has_links: program.has_links(),
            buffers: program.consistency.has_buffers().then(|| view.buffers_after(earlier)),
            lanes: memory.lanes.iter().map(ProcessId::to_string).collect(),
            nodes: machine.rules().nodes.0.map(|count| memory.lanes.iter().map(|p| p.0 % count).collect()),
            cells: memory.cells(),
            skipped: view.skipped,
            earlier: memory.lasting_changes(earlier),
            loop_start: replay.cycle_start.map(|start| start.saturating_sub(view.skipped)),
            moves: (view.skipped..replay.moves.len()).map(|at| view.move_data(&replay.moves[at], at)).collect(),
            queued: view.queued(&replay.moves),
            broken_invariant: replay.broken_invariant.as_ref().map(|broken| invariant_data(broken, program)),
        }
    }
}

/// Returns the position of the first move to show. The more lanes a history has, the fewer moves a page can hold.
fn first_shown(moves: &[TracedMove]) -> usize {
    let latest = &moves[moves.len().saturating_sub(MOST_MOVES)..];
    let lane_count = lanes(latest).len().max(1);
    moves.len().saturating_sub(MOST_MOVES.min(MOST_MOVES_TIMES_LANES / lane_count))
}

/// Describes the moves that the page shows. `skipped` is the number of moves before them.
struct HistoryView<'a> {
    program: &'a Program,
    memory: &'a MemoryView<'a>,
    skipped: usize,
}

impl HistoryView<'_> {
    /// Returns the contents of each lane's store buffer after `moves`.
    fn buffers_after(&self, moves: &[TracedMove]) -> Vec<Vec<String>> {
        let mut buffers = Vec::new();
        for &process in &self.memory.lanes {
            let latest = moves.iter().rfind(|traced| traced.process == process);
            buffers.push(latest.map_or(Vec::new(), |traced| buffer_contents(self.program, traced)));
        }
        buffers
    }

    fn queued(&self, moves: &[TracedMove]) -> Vec<QueuedData> {
        let (mut queues, mut queued) = (Vec::new(), Vec::new());
        for (position, traced) in moves.iter().enumerate() {
            let Some(issue) = traced.issue.as_ref().filter(|it| it.served_at.is_none_or(|at| at >= self.skipped))
            else {
                continue;
            };
            queues.extend((!queues.contains(&issue.queue)).then_some(issue.queue));
            queued.push(QueuedData {
                queue: queues.iter().take_while(|&&other| other != issue.queue).count(),
                access: format!("{}: {}", traced.process, self.program.cell_name(issue.cell)),
                issued_at: position.checked_sub(self.skipped),
                served_at: issue.served_at.filter(|&at| at < moves.len()).map(|at| at - self.skipped),
            });
        }
        queued
    }

    fn buffer_data(&self, traced: &TracedMove, position: usize) -> Option<BufferData> {
        let buffer = traced.buffer.as_ref()?;
        let route = match traced.kind {
            MoveKind::WriteToBuffer => "buffered",
            MoveKind::ReadFromBuffer(_) => "forwarded",
            MoveKind::Fence => "fence",
            MoveKind::Flush(_) => "flush",
            _ => "ordinary",
        };
        Some(BufferData {
            route,
            contents: buffer_contents(self.program, traced),
            adds: buffer.writes.last().is_some_and(|write| write.issued_at == position),
            issued_at: buffer.flushed.and_then(|write| write.issued_at.checked_sub(self.skipped)),
            stale: staleness(self.program, traced),
            missed_at: buffer.missed.and_then(|write| write.issued_at.checked_sub(self.skipped)),
        })
    }

    /// Describes one move. `position` counts from the start of the whole history, including the skipped moves.
    fn move_data(&self, traced: &TracedMove, position: usize) -> MoveData {
        let definition = &self.program.definition;
        let (line, effect) = line_and_effect(self.program, traced).unzip();
        // The flush of the data that was written in the CS has no source line.
        let line = line.filter(|_| traced.step.is_some() || !traced.action.is_flush());
        MoveData {
            lane: self.memory.lane_of(traced.process),
            from: traced.from.name(),
            to: traced.to.name(),
            is_choice: matches!(traced.action, Action::Branch(_)),
            line: line.map(|line| definition.line_label(line)),
            own_line: line.and_then(|line| line.in_own_file()),
            source: line.map(|line| definition.line_text(line).to_owned()),
            effect,
            then: consequences(self.program, traced).join("; "),
            rmr: rmr_reason(traced).map(|reason| format!("RMR {}: {reason}", traced.rmrs)),
            stalls: stall_price(traced),
            cause: invalidating_move(traced).and_then(|position| position.checked_sub(self.skipped)),
            change: self.memory.change(traced),
            disruption: match traced.action {
                Action::Signal => Some("signal"),
                Action::Crash => Some("crash"),
                _ => None,
            },
            buffer: self.buffer_data(traced, position),
        }
    }
}
