//! Every cache, as a [`Monitor`] that flags every RMR.
//!
//! As in [`own_cache`](super::own_cache), homes, lines and nodes are part of the monitor's state. A node's copy of a line is
//! kept once for each of its processes, and for each cell of the line.

use super::grouping::Grouping;
use crate::machine::{CacheState, CostRules};
use crate::program::{Renaming, Symmetry};
use crate::verify::graph::label::Label;
use crate::verify::graph::monitor::Monitor;
use crate::verify::graph::{Graph, Vertex};
use crate::vocabulary::{CellId, Placement, ProcessId};
use std::collections::{BTreeMap, BTreeSet};

/// A cell, as one process sees it.
type Holding = (CellId, ProcessId);

pub struct AllCaches {
    rules: CostRules,
    /// Those whose copies can change a price.
    tracked: BTreeSet<Holding>,
    initial: Holdings,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Holdings {
    /// None is `Absent`.
    copies: BTreeMap<Holding, CacheState>,
    /// Empty if the machine has caches.
    at_home: BTreeSet<Holding>,
    lines: Grouping<CellId>,
    nodes: Grouping<ProcessId>,
}

fn renamed((cell, p): Holding, symmetry: &Symmetry, renaming: &Renaming) -> Holding {
    (symmetry.renamed_cell(cell, renaming), symmetry.renamed_process(p, renaming))
}

impl AllCaches {
    /// The graph has one root, which is the initial state as it is.
    pub fn new(graph: &Graph, rules: CostRules, placement: Placement) -> AllCaches {
        let (cells, placement) = (graph.accessed_cells(), rules.placement(placement));
        let every_holding = cells.iter().flat_map(|&cell| graph.processes.iter().map(move |&p| (cell, p)));
        let is_at_home = |&(cell, p): &Holding| !rules.has_caches() && rules.nodes.is_local_to(p, placement.home(cell));
        let initial = Holdings {
            copies: BTreeMap::new(),
            at_home: every_holding.filter(is_at_home).collect(),
            lines: Grouping::new(cells.iter().map(|&cell| (cell, placement.line(cell)))),
            nodes: Grouping::new(graph.processes.iter().map(|&p| (p, rules.nodes.leader_of(p)))),
        };
        AllCaches { rules, tracked: holdings_that_matter(graph, rules), initial }
    }
}

/// Under every name that they can have.
fn holdings_that_matter(graph: &Graph, rules: CostRules) -> BTreeSet<Holding> {
    let accesses = graph.labels.iter().filter_map(|label| Some((label.access()?, label.process)));
    let mut holdings: BTreeSet<_> =
        accesses.filter(|(step, _)| rules.copy_matters(step.kind)).map(|(step, p)| (step.cell, p)).collect();
    if let Some(renamings) = &graph.renamings {
        let (used, mut unexplored) =
            (Vec::from_iter(renamings.used_by_edges()), Vec::from_iter(holdings.iter().copied()));
        while let Some(holding) = unexplored.pop() {
            let images = used.iter().map(|renaming| renamed(holding, &renamings.symmetry, renaming));
            unexplored.extend(images.filter(|&image| holdings.insert(image)));
        }
    }
    holdings
}

impl Monitor for AllCaches {
    type State = Holdings;
    const STATE_BYTES: usize = 600;
    const MENTIONS_CELLS: bool = true;

    fn initial(&self, _root: Vertex) -> Holdings {
        self.initial.clone()
    }

    fn renamed(
        &self,
        Holdings { copies, at_home, lines, nodes }: &Holdings,
        symmetry: &Symmetry,
        renaming: &Renaming,
    ) -> Holdings {
        Holdings {
            copies: copies.iter().map(|(&holding, &copy)| (renamed(holding, symmetry, renaming), copy)).collect(),
            at_home: at_home.iter().map(|&holding| renamed(holding, symmetry, renaming)).collect(),
            lines: lines.renamed(|cell| symmetry.renamed_cell(cell, renaming)),
            nodes: nodes.renamed(|p| symmetry.renamed_process(p, renaming)),
        }
    }

    fn track(&self, Holdings { copies, at_home, lines, nodes }: &mut Holdings, label: &Label) -> bool {
        if self.rules.empties_cache(label.action) {
            copies.retain(|&(_, holder), _| holder != label.process);
        }
        let Some(step) = label.access() else { return false };
        let own = (step.cell, label.process);
        let price_with = |copy| self.rules.price(step.kind, at_home.contains(&own), copy);
        let is_rmr = price_with(copies.get(&own).copied().unwrap_or(CacheState::Absent)).cause.is_some();
        for cell in lines.class_of(step.cell) {
            for &holding in self.tracked.range((cell, ProcessId(0))..=(cell, ProcessId(u32::MAX))) {
                let before = copies.remove(&holding).unwrap_or(CacheState::Absent);
                let after = price_with(before).leaves(before, nodes.are_together(holding.1, label.process));
                if after != CacheState::Absent {
                    copies.insert(holding, after);
                }
            }
        }
        is_rmr
    }
}
