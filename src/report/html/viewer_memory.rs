//! The data from which `viewer.js` works out memory, caches and links at each move of a history.

use crate::machine::{CacheState, CostRules};
use crate::program::Program;
use crate::report::moves::{CellValues, lanes};
use crate::sim::{TracedMove, TracedStep};
use crate::vocabulary::{Action, CellId, LineId, ProcessId, distinct};
use rustc_hash::FxHashSet;
use serde::Serialize;

/// With more cells than this, only those that the history touches are listed.
const MOST_CELLS_LISTED_IN_FULL: usize = 16;

#[derive(Serialize)]
pub struct CellData {
    name: String,
    /// At the start.
    value: String,
    home: Option<String>,
    /// The position of its line.
    line: usize,
}

/// The viewer applies these in turn.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Change {
    Access {
        /// `None` for a cell that is not listed, on the line of one that is.
        cell: Option<usize>,
        lane: Option<usize>,
        value: String,
        caches: Option<CacheChange>,
        /// Whether the lane's process is now linked to the cell, by this move.
        links: bool,
        /// The lanes that lose their links.
        unlinked: Vec<usize>,
    },
    /// The process of this lane loses its links.
    Crash { crashed: usize, loses_cache: bool },
}

/// No other copy of the line is exclusive afterwards.
#[derive(Serialize)]
pub struct CacheChange {
    line: usize,
    /// The lanes of the node that made the access, and the copy that it then holds.
    holders: Vec<usize>,
    copy: &'static str,
    /// The lanes that lose their copies.
    invalidated: Vec<usize>,
}

/// What is listed, for the moves that are shown. All three lists are sorted.
pub struct MemoryView<'a> {
    program: &'a Program,
    rules: CostRules,
    lanes: Vec<ProcessId>,
    cells: Vec<CellId>,
    lines: Vec<LineId>,
}

impl<'a> MemoryView<'a> {
    pub fn new(program: &'a Program, rules: CostRules, shown: &[TracedMove]) -> Self {
        let mut cells = if program.cell_count() <= MOST_CELLS_LISTED_IN_FULL {
            (0..program.cell_count() as u32).map(CellId).collect()
        } else {
            distinct(shown.iter().filter_map(|traced| traced.step.as_ref()).map(|step| step.cell))
        };
        cells.sort();
        let mut lines = distinct(cells.iter().map(|&cell| rules.placement(program.placement()).line(cell)));
        lines.sort();
        MemoryView { program, rules, lanes: lanes(shown), cells, lines }
    }

    pub fn cells(&self) -> Vec<CellData> {
        let data = |&cell: &CellId| CellData {
            name: self.program.cell_name(cell),
            value: self.program.initial_text(cell),
            home: self.program.placement().home(cell).process().map(|process| process.to_string()),
            line: self.line_of(cell).expect("the line of each listed cell is listed"),
        };
        self.cells.iter().map(data).collect()
    }

    fn line_of(&self, cell: CellId) -> Option<usize> {
        self.lines.binary_search(&self.rules.placement(self.program.placement()).line(cell)).ok()
    }

    fn lane_of(&self, process: ProcessId) -> Option<usize> {
        self.lanes.binary_search(&process).ok()
    }

    /// The lanes of the processes that use the caches of `holders`.
    fn lanes_with(&self, holders: &[ProcessId]) -> Vec<usize> {
        if self.rules.nodes.are_private() {
            return holders.iter().filter_map(|&holder| self.lane_of(holder)).collect();
        }
        let leaders: FxHashSet<_> = holders.iter().map(|&holder| self.rules.nodes.leader_of(holder)).collect();
        (0..self.lanes.len()).filter(|&lane| leaders.contains(&self.rules.nodes.leader_of(self.lanes[lane]))).collect()
    }

    /// `None` unless the move is a crash, or accesses a line that is listed.
    pub fn change(&self, traced: &TracedMove) -> Option<Change> {
        if traced.action == Action::Crash {
            return Some(Change::Crash {
                crashed: self.lane_of(traced.process)?,
                loses_cache: self.rules.crash_empties_cache(),
            });
        }
        let step = traced.access()?;
        let line = self.line_of(step.cell)?;
        Some(Change::Access {
            cell: self.cells.binary_search(&step.cell).ok(),
            lane: self.lane_of(traced.process),
            value: CellValues::of(self.program, step).after,
            caches: self.cache_change(traced.process, step, line),
            links: step.is_load_linked(),
            unlinked: step.unlinked.iter().filter_map(|&process| self.lane_of(process)).collect(),
        })
    }

    /// `None` for an access that changes no cache, whatever they hold.
    fn cache_change(&self, process: ProcessId, step: &TracedStep, line: usize) -> Option<CacheChange> {
        if self.rules.price(step.kind, false, CacheState::Absent).others_keep == CacheState::Exclusive {
            return None;
        }
        let copy = match step.copy {
            CacheState::Absent => "",
            CacheState::Shared => "shared",
            CacheState::Exclusive => "exclusive",
        };
        Some(CacheChange {
            line,
            holders: self.lanes_with(&[process]),
            copy,
            invalidated: self.lanes_with(&step.invalidated),
        })
    }

    /// The changes of the moves before those that are shown, but for any that later ones undo.
    pub fn left_by(&self, earlier: &[TracedMove]) -> Vec<Change> {
        let mut settled = FxHashSet::default();
        let mut lasting = Vec::new();
        for change in earlier.iter().rev().filter_map(|traced| self.change(traced)) {
            let count = settled.len();
            settled.extend(change.facts());
            if settled.len() > count {
                lasting.push(change);
            }
        }
        lasting.reverse();
        lasting
    }
}

/// Something that a change settles, whatever came before it.
#[derive(PartialEq, Eq, Hash)]
enum Fact {
    Value { cell: usize },
    WhoIsExclusive { line: usize },
    Copy { lane: usize, line: usize },
    Link { lane: usize, cell: usize },
    Crash { lane: usize },
}

impl Change {
    fn facts(&self) -> Vec<Fact> {
        let (cell, lane, caches, links, unlinked) = match self {
            &Change::Crash { crashed, .. } => return vec![Fact::Crash { lane: crashed }],
            Change::Access { cell, lane, caches, links, unlinked, .. } => (*cell, *lane, caches, *links, unlinked),
        };
        let mut facts = Vec::new();
        if let Some(cell) = cell {
            facts.push(Fact::Value { cell });
            facts.extend(unlinked.iter().copied().chain(lane.filter(|_| links)).map(|lane| Fact::Link { lane, cell }));
        }
        if let Some(CacheChange { line, holders, invalidated, .. }) = caches {
            facts.push(Fact::WhoIsExclusive { line: *line });
            facts.extend(holders.iter().chain(invalidated).map(|&lane| Fact::Copy { lane, line: *line }));
        }
        facts
    }
}
