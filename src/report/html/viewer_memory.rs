//! The data from which `viewer.js` works out memory, caches and links at each move of a history.

use crate::machine::{CacheState, CostRules};
use crate::program::Program;
use crate::report::moves::before_and_after;
use crate::sim::{TracedMove, TracedStep};
use crate::vocabulary::{Action, CellId, LineId, ProcessId};
use rustc_hash::FxHashSet;
use serde::Serialize;
use serde_json::{Value, json};

/// If a lock has more cells than this, the viewer lists only the cells that the moves shown access.
const MOST_CELLS_LISTED_IN_FULL: usize = 16;

/// What one move does to memory, caches and links. The viewer applies the changes in order.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Change {
    Access {
        /// The index of the cell. It is `None` for an unlisted cell that shares a cache line with a listed one.
        cell: Option<usize>,
        lane: Option<usize>,
        value: String,
        caches: Option<CacheChange>,
        /// Whether this move is a `load_linked`, which links the process to the cell.
        links: bool,
        /// The lanes that lose their links.
        unlinked: Vec<usize>,
    },
    /// The process of lane `crashed` crashes, and loses its links.
    Crash { crashed: usize, loses_cache: bool },
}

/// What one access does to the cached copies of a line. Afterwards no other node's copy is exclusive.
#[derive(Serialize)]
pub struct CacheChange {
    line: usize,
    /// The lanes of the NUMA node that made the access. They now hold the cache line in the state `copy`.
    holders: Vec<usize>,
    copy: &'static str,
    /// The lanes that lose their copies.
    invalidated: Vec<usize>,
}

/// The processes, cells and cache lines that the viewer lists. All three lists are sorted.
pub struct MemoryView<'a> {
    program: &'a Program,
    rules: CostRules,
    pub lanes: Vec<ProcessId>,
    cells: Vec<CellId>,
    lines: Vec<LineId>,
}

impl<'a> MemoryView<'a> {
    pub fn new(program: &'a Program, rules: CostRules, shown: &[TracedMove], lanes: Vec<ProcessId>) -> Self {
        let mut cells: Vec<_> = if program.cell_count() <= MOST_CELLS_LISTED_IN_FULL {
            (0..program.cell_count() as u32).map(CellId).collect()
        } else {
            shown.iter().filter_map(|traced| Some(traced.step.as_ref()?.cell)).collect()
        };
        cells.sort_unstable();
        cells.dedup();
        let mut lines: Vec<_> = cells.iter().map(|&cell| rules.placement(program.placement()).line(cell)).collect();
        lines.sort_unstable();
        lines.dedup();
        MemoryView { program, rules, lanes, cells, lines }
    }

    /// Describes each listed cell, with its initial value and the index of its cache line among the listed lines.
    pub fn cells(&self) -> Vec<Value> {
        let data = |&cell: &CellId| {
            json!({
                "name": self.program.cell_name(cell),
                "value": self.program.initial_text(cell),
                "home": self.program.placement().home(cell).process().map(|process| process.to_string()),
                "line": self.line_of(cell).expect("the line of each listed cell is listed"),
            })
        };
        self.cells.iter().map(data).collect()
    }

    fn line_of(&self, cell: CellId) -> Option<usize> {
        self.lines.binary_search(&self.rules.placement(self.program.placement()).line(cell)).ok()
    }

    pub fn lane_of(&self, process: ProcessId) -> Option<usize> {
        self.lanes.binary_search(&process).ok()
    }

    /// Returns the lanes of the processes that share a cache with any of `holders`.
    fn lanes_with(&self, holders: &[ProcessId]) -> Vec<usize> {
        if self.rules.nodes.are_private() {
            return holders.iter().filter_map(|&holder| self.lane_of(holder)).collect();
        }
        let leaders: FxHashSet<_> = holders.iter().map(|&holder| self.rules.nodes.leader_of(holder)).collect();
        (0..self.lanes.len()).filter(|&lane| leaders.contains(&self.rules.nodes.leader_of(self.lanes[lane]))).collect()
    }

    /// Returns what a move changes, or `None` unless the move is a crash or accesses a listed cache line.
    pub fn change(&self, traced: &TracedMove) -> Option<Change> {
        if traced.action == Action::Crash {
            return Some(Change::Crash {
                crashed: self.lane_of(traced.process)?,
                loses_cache: self.rules.empties_cache(traced.action),
            });
        }
        let step = traced.access()?;
        let line = self.line_of(step.cell)?;
        Some(Change::Access {
            cell: self.cells.binary_search(&step.cell).ok(),
            lane: self.lane_of(traced.process),
            value: before_and_after(self.program, step).1,
            caches: self.cache_change(traced.process, step, line),
            links: step.is_load_linked(),
            unlinked: step.unlinked.iter().filter_map(|&process| self.lane_of(process)).collect(),
        })
    }

    /// Returns what an access does to the caches, or `None` for a kind of access that never changes a cache.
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

    /// Returns the changes that the `earlier` moves made, except for the changes that later ones fully overwrite.
    pub fn lasting_changes(&self, earlier: &[TracedMove]) -> Vec<Change> {
        let mut seen = FxHashSet::default();
        let mut lasting = Vec::new();
        for change in earlier.iter().rev().filter_map(|traced| self.change(traced)) {
            let count = seen.len();
            seen.extend(change.overwritten());
            if seen.len() > count {
                lasting.push(change);
            }
        }
        lasting.reverse();
        lasting
    }
}

/// A part of the viewer's state that a change overwrites, whatever its value was before.
#[derive(PartialEq, Eq, Hash)]
enum StatePart {
    Value { cell: usize },
    WhoIsExclusive { line: usize },
    Copy { lane: usize, line: usize },
    Link { lane: usize, cell: usize },
    Crash { lane: usize },
}

impl Change {
    fn overwritten(&self) -> Vec<StatePart> {
        let (cell, lane, caches, links, unlinked) = match self {
            &Change::Crash { crashed, .. } => return vec![StatePart::Crash { lane: crashed }],
            Change::Access { cell, lane, caches, links, unlinked, .. } => (*cell, *lane, caches, *links, unlinked),
        };
        let mut overwritten = Vec::new();
        if let Some(cell) = cell {
            overwritten.push(StatePart::Value { cell });
            for &lane in unlinked.iter().chain(&lane.filter(|_| links)) {
                overwritten.push(StatePart::Link { lane, cell });
            }
        }
        if let Some(CacheChange { line, holders, invalidated, .. }) = caches {
            overwritten.push(StatePart::WhoIsExclusive { line: *line });
            overwritten.extend(holders.iter().chain(invalidated).map(|&lane| StatePart::Copy { lane, line: *line }));
        }
        overwritten
    }
}
