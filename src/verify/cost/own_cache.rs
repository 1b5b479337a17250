//! One process's cache, or its node's, as a [`Monitor`] that flags that process's RMRs.
//!
//! Homes, lines and nodes need not be symmetric. They are therefore part of the monitor's state, and are renamed with it.
//! A line has no name of its own for that, so the copy of a line is kept once for each of its cells.

use super::grouping::Grouping;
use crate::machine::{CacheState, CostRules, SeenAccess};
use crate::program::{Renaming, Symmetry};
use crate::verify::graph::label::{Label, LabelledStep};
use crate::verify::graph::monitor::Monitor;
use crate::verify::graph::{Graph, Vertex};
use crate::vocabulary::{CellId, LineId, Placement, ProcessId, Section};
use std::collections::BTreeSet;

pub struct OwnCache<'a> {
    pub owner: ProcessId,
    rules: CostRules,
    placement: Placement<'a>,
    has_buffers: bool,
    /// In order: the cells for which holding a copy can change a price, and those that share their lines.
    tracked: Vec<CellId>,
    /// By root.
    surroundings: Vec<Surroundings>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Copies {
    owner_is_in_ncs: bool,
    /// One for each tracked cell.
    pub of_tracked: Vec<CacheState>,
    surroundings: Surroundings,
}

/// Where the owner and the cells lie in the machine, as far as that can change a price.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Surroundings {
    /// The cells that are at home on the owner's node.
    at_home: BTreeSet<CellId>,
    /// The other processes there.
    neighbours: BTreeSet<ProcessId>,
    lines: Grouping<CellId>,
}

impl Surroundings {
    fn renamed(&self, symmetry: &Symmetry, renaming: &Renaming) -> Surroundings {
        let renamed = |cell| symmetry.renamed_cell(cell, renaming);
        Surroundings {
            at_home: self.at_home.iter().copied().map(renamed).collect(),
            neighbours: self.neighbours.iter().map(|&p| symmetry.renamed_process(p, renaming)).collect(),
            lines: self.lines.renamed(renamed),
        }
    }
}

impl<'a> OwnCache<'a> {
    /// No edge may rename `participant`.
    pub fn new(graph: &Graph, participant: usize, rules: CostRules, placement: Placement<'a>) -> Self {
        let (owner, placement) = (graph.processes[participant], rules.placement(placement));
        let own_steps = || graph.labels.iter().filter(|label| label.process == owner).filter_map(Label::access);
        let cached = graph.cells_like(own_steps().filter(|step| rules.copy_matters(step.kind)).map(|step| step.cell));
        let placed = graph.cells_like(own_steps().filter(|_| !rules.has_caches()).map(|step| step.cell));
        let tracked = Vec::from_iter(with_their_lines(cached, graph, placement));

        let around = |real_owner| {
            let is_neighbour =
                |&p: &ProcessId| p != real_owner && rules.nodes.are_together(p, real_owner) && !tracked.is_empty();
            Surroundings {
                at_home: placed
                    .iter()
                    .copied()
                    .filter(|&cell| rules.nodes.is_local_to(real_owner, placement.home(cell)))
                    .collect(),
                neighbours: graph.processes.iter().copied().filter(is_neighbour).collect(),
                lines: Grouping::new(tracked.iter().map(|&cell| (cell, placement.line(cell)))),
            }
        };
        let at_root = |root: Vertex| match &graph.renamings {
            Some(all) => around(graph.real_process(root, participant))
                .renamed(&all.symmetry, all.get(all.of_roots[root as usize])),
            None => around(owner),
        };
        let surroundings = graph.roots().map(at_root).collect();
        OwnCache { owner, rules, placement, has_buffers: graph.has_buffers, tracked, surroundings }
    }

    pub fn tracked_count(&self) -> usize {
        self.tracked.len()
    }

    /// Among the tracked cells.
    pub fn position_of(&self, cell: CellId) -> Option<usize> {
        self.tracked.binary_search(&cell).ok()
    }

    /// Whether a label alone says if the owner pays: no copy matters, and the same names are always at home.
    pub fn has_fixed_prices(&self, graph: &Graph) -> bool {
        let first = &self.surroundings[0];
        self.tracked.is_empty()
            && self.surroundings.iter().all(|other| other == first)
            && graph.renamings.as_ref().is_none_or(|all| {
                let keeps_homes = |renaming| {
                    first.at_home.iter().all(|&cell| first.at_home.contains(&all.symmetry.renamed_cell(cell, renaming)))
                };
                all.used_by_edges().all(keeps_homes)
            })
    }

    /// For a graph that does not rename.
    pub fn line_of(&self, cell: CellId) -> LineId {
        self.placement.line(cell)
    }

    /// For a graph that does not rename. Updates the owner's `copy` for a step of `by`, and says whether the owner pays.
    pub fn follow(&self, by: ProcessId, step: LabelledStep, copy: &mut CacheState) -> bool {
        self.rules.follow(self.owner, copy, SeenAccess { by, kind: step.kind, home: self.placement.home(step.cell) })
    }
}

/// `cells`, with every accessed cell that can be on a line with one of them, under every name.
fn with_their_lines(mut cells: BTreeSet<CellId>, graph: &Graph, placement: Placement) -> BTreeSet<CellId> {
    if !placement.shares_lines() {
        return cells;
    }
    let accessed = graph.accessed_cells();
    loop {
        let lines: BTreeSet<_> = cells.iter().map(|&cell| placement.line(cell)).collect();
        let more = graph.cells_like(accessed.iter().copied().filter(|&cell| lines.contains(&placement.line(cell))));
        if more == cells {
            return cells;
        }
        cells = more;
    }
}

impl Monitor for OwnCache<'_> {
    type State = Copies;
    const STATE_BYTES: usize = 200;
    const MENTIONS_CELLS: bool = true;

    fn initial(&self, root: Vertex) -> Copies {
        let surroundings = self.surroundings[root as usize].clone();
        Copies { owner_is_in_ncs: true, of_tracked: vec![CacheState::Absent; self.tracked.len()], surroundings }
    }

    fn renamed(&self, copies: &Copies, symmetry: &Symmetry, renaming: &Renaming) -> Copies {
        let mut of_tracked = vec![CacheState::Absent; self.tracked.len()];
        for (&cell, &copy) in
            self.tracked.iter().zip(&copies.of_tracked).filter(|&(_, &copy)| copy > CacheState::Absent)
        {
            let position = self.position_of(symmetry.renamed_cell(cell, renaming));
            of_tracked[position.expect("cells that are alike are all tracked")] = copy;
        }
        Copies { of_tracked, surroundings: copies.surroundings.renamed(symmetry, renaming), ..*copies }
    }

    fn track(&self, copies: &mut Copies, label: &Label) -> bool {
        let is_own = label.process == self.owner;
        if is_own {
            copies.owner_is_in_ncs = label.to == Section::Ncs;
            if self.rules.empties_cache(label.action) {
                copies.of_tracked.fill(CacheState::Absent);
            }
        }
        let Some(step) = label.access() else { return false };
        let Surroundings { at_home, neighbours, lines } = &copies.surroundings;
        let price_with = |copy| self.rules.price(step.kind, at_home.contains(&step.cell), copy);
        let held = self.position_of(step.cell).map_or(CacheState::Absent, |position| copies.of_tracked[position]);
        // Each goes by its own old value, so that a caller may forget some cells of a line and not others.
        for position in lines.class_of(step.cell).into_iter().filter_map(|cell| self.position_of(cell)) {
            let copy = &mut copies.of_tracked[position];
            *copy = price_with(*copy).leaves(*copy, is_own || neighbours.contains(&label.process));
        }
        is_own && price_with(held).cause.is_some()
    }

    /// An emptier cache never pays less, now or later, so only the emptiest caches need be followed.
    ///
    /// A witness never takes an edge that was redirected for this. Within a passage there is none, as this
    /// applies only in the NCS. Up to the passage, it takes the edges by which each node was first made.
    /// With buffers a passage can still pay in the NCS, and so this is not used.
    fn is_covered_by(&self, copies: &Copies, other: &Copies) -> bool {
        let other_is_emptier = other.of_tracked.iter().zip(&copies.of_tracked).all(|(theirs, ours)| theirs <= ours);
        !self.has_buffers && copies.owner_is_in_ncs && other_is_emptier && copies.surroundings == other.surroundings
    }
}
