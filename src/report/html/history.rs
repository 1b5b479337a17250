//! A history as the data that `viewer.js` draws.
//!
//! The viewer has a lane for each process that moves, and refers to lanes and cells by their positions.

use super::page::{render, script_data};
use crate::history::Witness;
use crate::input::InputError;
use crate::machine::CacheState;
use crate::program::{BrokenInvariant, Program};
use crate::report::moves::{
    CellValues, buffer_contents, consequences, invalidating_move, lanes, line_and_effect, staleness,
};
use crate::report::rows::memory_mark;
use crate::sim::{Route, TracedMove, replay};
use crate::vocabulary::{Action, CellId, ProcessId, distinct};
use rustc_hash::FxHashSet;
use serde::Serialize;

/// Of a longer history, the page shows the end.
const MOST_MOVES: usize = 1500;
const MOST_MOVES_TIMES_LANES: usize = 30_000;
/// With more cells than this, only those that the history touches are listed.
const MOST_CELLS_LISTED_IN_FULL: usize = 16;

#[derive(askama::Template)]
#[template(path = "histories.html")]
struct HistoriesPage<'a> {
    title: &'a str,
    histories: String,
}

/// A page with nothing but the viewer.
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
    /// By lane, if there are store buffers: what each holds before the moves that are shown.
    buffers: Option<Vec<Vec<String>>>,
    lanes: Vec<String>,
    cells: Vec<CellData>,
    /// How many moves come before those that are shown.
    skipped: usize,
    /// What those moves left behind.
    earlier: Vec<Change>,
    #[serde(rename = "loop")]
    loop_start: Option<usize>,
    moves: Vec<MoveData>,
    /// The one that does not hold after the last move.
    broken_invariant: Option<InvariantData>,
}

#[derive(Serialize)]
struct InvariantData {
    problem: String,
    source: String,
}

impl InvariantData {
    /// Its source is its first line, and those below that are indented further.
    fn new(broken: &BrokenInvariant, program: &Program) -> InvariantData {
        let indent = |line: &str| line.len() - line.trim_start().len();
        let file = &program.definition.files()[broken.line.file];
        let lines: Vec<_> = file.text.lines().skip(broken.line.number as usize - 1).collect();
        let continued = lines[1..].iter().take_while(|line| indent(line) > indent(lines[0])).count();
        InvariantData { problem: broken.to_string(), source: lines[..=continued].join("\n") }
    }
}

#[derive(Serialize)]
struct CellData {
    name: String,
    /// At the start.
    value: String,
    home: Option<String>,
}

#[derive(Serialize)]
struct MoveData {
    lane: Option<usize>,
    from: &'static str,
    to: &'static str,
    is_choice: bool,
    line: Option<String>,
    source: Option<String>,
    effect: Option<String>,
    then: String,
    rmr: Option<String>,
    /// The position of the write that made this move miss, if that is shown.
    cause: Option<usize>,
    change: Option<Change>,
    /// The class of its card, for a signal or a crash.
    #[serde(skip_serializing_if = "Option::is_none")]
    disruption: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    buffer: Option<BufferData>,
}

/// Positions are among the moves that are shown.
#[derive(Serialize)]
struct BufferData {
    /// The class of the move's card.
    route: &'static str,
    /// What the process's buffer holds afterwards.
    contents: Vec<String>,
    /// Whether the last of that has just come in.
    adds: bool,
    /// For a flush: the move that buffered the write.
    issued_at: Option<usize>,
    stale: Option<String>,
    /// For a stale read: the move that buffered the write that it missed.
    missed_at: Option<usize>,
}

/// The viewer works out memory and caches by applying these in turn.
#[derive(Serialize)]
#[serde(untagged)]
enum Change {
    Access(MemoryChange),
    /// The process of this lane loses its copies and its links.
    Crash {
        crashed: usize,
    },
}

#[derive(Serialize)]
struct MemoryChange {
    cell: usize,
    lane: Option<usize>,
    value: String,
    /// The copy that the lane's process holds afterwards.
    copy: &'static str,
    /// The lanes that lose their copies.
    invalidated: Vec<usize>,
    /// Whether the lane's process is now linked to the cell, by this move.
    links: bool,
    /// The lanes that lose their links.
    unlinked: Vec<usize>,
}

impl HistoryData {
    /// `lock` is what the title calls the lock.
    pub fn new(lock: &str, witness: &Witness) -> Result<HistoryData, InputError> {
        let program = witness.program()?;
        let machine = &witness.machine;
        let replay = replay(&program, machine, &witness.evidence);
        let (earlier, shown) = replay.moves.split_at(first_shown(&replay.moves));
        let view = HistoryView::new(&program, shown, earlier.len());

        let verdict = match &replay.verdict {
            Ok(seen) => format!("Replayed on the simulator: {seen}."),
            Err(seen) => format!("Not confirmed: on the simulator, {seen}."),
        };
        let lasting = lasting_moves(earlier, &view.lanes);
        Ok(HistoryData {
            title: format!(
                "{lock}{} on {}, N = {}: {}",
                memory_mark(program.consistency),
                machine.name,
                witness.n,
                witness.evidence.shows
            ),
            verdict: format!(
                "{verdict} Priced under {}, with {}{}.",
                machine.rules().describe(),
                program.consistency,
                program.disruptions_phrase()
            ),
            cached: machine.rules().has_caches(),
            has_links: program.has_links(),
            buffers: program.consistency.has_buffers().then(|| view.buffers_after(earlier)),
            lanes: view.lanes.iter().map(ProcessId::to_string).collect(),
            cells: view.cells.iter().map(|&cell| view.cell_data(cell)).collect(),
            skipped: view.skipped,
            earlier: lasting.into_iter().filter_map(|traced| view.change(traced)).collect(),
            loop_start: replay.cycle_start.map(|start| start.saturating_sub(view.skipped)),
            moves: shown
                .iter()
                .zip(view.skipped..)
                .map(|(traced, position)| view.move_data(traced, position))
                .collect(),
            broken_invariant: replay.broken_invariant.as_ref().map(|broken| InvariantData::new(broken, &program)),
        })
    }
}

/// The more lanes a history has, the fewer of its moves a page can hold.
fn first_shown(moves: &[TracedMove]) -> usize {
    let latest = &moves[moves.len().saturating_sub(MOST_MOVES)..];
    let lane_count = lanes(latest).len().max(1);
    moves.len().saturating_sub(MOST_MOVES.min(MOST_MOVES_TIMES_LANES / lane_count))
}

/// The part of a history that is shown. Its lanes and cells are sorted.
struct HistoryView<'a> {
    program: &'a Program,
    lanes: Vec<ProcessId>,
    cells: Vec<CellId>,
    skipped: usize,
}

impl<'a> HistoryView<'a> {
    fn new(program: &'a Program, shown: &[TracedMove], skipped: usize) -> Self {
        let mut cells = if program.cell_count() <= MOST_CELLS_LISTED_IN_FULL {
            (0..program.cell_count() as u32).map(CellId).collect()
        } else {
            distinct(shown.iter().filter_map(|traced| traced.step.as_ref()).map(|step| step.cell))
        };
        cells.sort();
        HistoryView { program, lanes: lanes(shown), cells, skipped }
    }

    fn lane_of(&self, process: ProcessId) -> Option<usize> {
        self.lanes.binary_search(&process).ok()
    }

    fn cell_data(&self, cell: CellId) -> CellData {
        let home = self.program.placement().home(cell).process();
        CellData {
            name: self.program.cell_name(cell),
            value: self.program.initial_text(cell),
            home: home.map(|process| process.to_string()),
        }
    }

    /// By lane.
    fn buffers_after(&self, moves: &[TracedMove]) -> Vec<Vec<String>> {
        let latest_of = |&p: &ProcessId| moves.iter().rfind(|traced| traced.process == p);
        self.lanes
            .iter()
            .map(|p| latest_of(p).map_or(Vec::new(), |traced| buffer_contents(self.program, traced)))
            .collect()
    }

    fn buffer_data(&self, traced: &TracedMove, position: usize) -> Option<BufferData> {
        let buffer = traced.buffer.as_ref()?;
        let (route, issued_at) = match buffer.route {
            Route::Ordinary => ("ordinary", None),
            Route::IntoBuffer => ("buffered", None),
            Route::FromBuffer => ("forwarded", None),
            Route::Fence => ("fence", None),
            Route::Flush { issued_at } => ("flush", issued_at.checked_sub(self.skipped)),
        };
        Some(BufferData {
            route,
            contents: buffer_contents(self.program, traced),
            adds: buffer.writes.last().is_some_and(|write| write.issued_at == position),
            issued_at,
            stale: staleness(self.program, traced),
            missed_at: buffer.missed.and_then(|write| write.issued_at.checked_sub(self.skipped)),
        })
    }

    /// `position` is that in the whole history.
    fn move_data(&self, traced: &TracedMove, position: usize) -> MoveData {
        let definition = &self.program.definition;
        let step = traced.step.as_ref();
        let (line, effect) = line_and_effect(self.program, traced).unzip();
        // The data of the CS is on no line.
        let line = line.filter(|_| step.is_some() || !traced.action.is_flush());
        let reason = step.and_then(|step| step.reason);
        MoveData {
            lane: self.lane_of(traced.process),
            from: traced.from.name(),
            to: traced.to.name(),
            is_choice: matches!(traced.action, Action::Branch(_)),
            line: line.map(|line| definition.line_label(line)),
            source: line.map(|line| definition.line_text(line).to_owned()),
            effect,
            then: consequences(self.program, traced).join("; "),
            rmr: reason.map(|reason| format!("RMR {}: {reason}", traced.rmrs)),
            cause: step.and_then(invalidating_move).and_then(|position| position.checked_sub(self.skipped)),
            change: self.change(traced),
            disruption: match traced.action {
                Action::Signal => Some("signal"),
                Action::Crash => Some("crash"),
                _ => None,
            },
            buffer: self.buffer_data(traced, position),
        }
    }

    /// `None` unless the move is a crash, or accesses a cell that is listed.
    fn change(&self, traced: &TracedMove) -> Option<Change> {
        if traced.action == Action::Crash {
            return Some(Change::Crash { crashed: self.lane_of(traced.process)? });
        }
        let step = traced.access()?;
        Some(Change::Access(MemoryChange {
            cell: self.cells.binary_search(&step.cell).ok()?,
            lane: self.lane_of(traced.process),
            value: CellValues::of(self.program, step).after,
            copy: match step.copy {
                CacheState::Absent => "",
                CacheState::Shared => "shared",
                CacheState::Exclusive => "exclusive",
            },
            invalidated: step.invalidated.iter().filter_map(|&process| self.lane_of(process)).collect(),
            links: step.is_load_linked(),
            unlinked: step.unlinked.iter().filter_map(|&process| self.lane_of(process)).collect(),
        }))
    }
}

/// Of the moves before those shown, the ones that the viewer needs to work out memory, and the caches and
/// links of `lanes`.
fn lasting_moves<'a>(earlier: &'a [TracedMove], lanes: &[ProcessId]) -> Vec<&'a TracedMove> {
    let is_shown = |p: &ProcessId| lanes.binary_search(p).is_ok();
    // For each process that is shown and each cell: whether a later move settles its copy of that cell.
    let mut settled_copies = FxHashSet::default();
    let mut settled_links = FxHashSet::default();
    let mut accessed_later = FxHashSet::default();
    let mut lasting = Vec::new();
    let mut crashed_later = FxHashSet::default();
    for traced in earlier.iter().rev() {
        if traced.action == Action::Crash && crashed_later.insert(traced.process) {
            lasting.push(traced);
        }
        let Some(step) = traced.access() else { continue };
        // The last access gives the cell its value, and leaves no earlier copy exclusive.
        let mut lasts = accessed_later.insert(step.cell);
        for &p in step.invalidated.iter().chain([&traced.process]).filter(|p| is_shown(p)) {
            lasts |= settled_copies.insert((p, step.cell));
        }
        let linked = step.is_load_linked().then_some(&traced.process);
        for &p in step.unlinked.iter().chain(linked).filter(|p| is_shown(p)) {
            lasts |= settled_links.insert((p, step.cell));
        }
        if lasts {
            lasting.push(traced);
        }
    }
    lasting.reverse();
    lasting
}
