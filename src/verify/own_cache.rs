//! One process's cache, as a [`Tracker`] that flags its RMRs.
//!
//! Homes need not be symmetric. Where cells are renamed, which of them are at the owner's home is therefore part of
//! the tracker's state, and is renamed with it.

use super::graph::{Graph, Node, Renamings};
use super::label::{Label, LabelledStep};
use super::tracker::Tracker;
use crate::machine::{CacheState, CostRules, SeenAccess};
use crate::program::{Renaming, Symmetry};
use crate::vocabulary::{Action, CellId, Home, LineId, Placement, ProcessId, Section};
use std::collections::{BTreeMap, BTreeSet};

pub struct OwnCache<'a> {
    pub owner: ProcessId,
    rules: CostRules,
    placement: Placement<'a>,
    has_buffers: bool,
    /// In order: the lines for which holding a copy can change a price, each with a cell of it.
    tracked: Vec<(LineId, CellId)>,
    /// By root, if the graph renames: the cells that are at the owner's home, of those for which that can matter.
    at_home: Option<Vec<BTreeSet<CellId>>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Copies {
    owner_is_in_ncs: bool,
    /// One for each tracked line.
    pub of_tracked: Vec<CacheState>,
    /// Empty if the graph does not rename.
    at_home: BTreeSet<CellId>,
}

impl<'a> OwnCache<'a> {
    /// No edge may rename `participant`.
    pub fn new(graph: &Graph, participant: usize, rules: CostRules, placement: Placement<'a>) -> Self {
        let owner = graph.processes[participant];
        let cache =
            OwnCache { owner, rules, placement, has_buffers: graph.has_buffers, tracked: Vec::new(), at_home: None };
        let own_steps = || graph.labels.iter().filter(|label| label.process == owner).filter_map(Label::access);
        let cached = own_steps().filter(|&step| cache.copy_matters(step)).map(|step| step.cell);
        let Some(renamings) = &graph.renamings else { return OwnCache { tracked: cache.lines_of(cached), ..cache } };

        let tracked = cache.lines_of(renamings.symmetry.cells_like(cached));
        let placed = renamings.symmetry.cells_like(own_steps().filter(|_| !rules.has_caches()).map(|step| step.cell));
        let at_home_at = |root| cache.at_home_among(&placed, graph.real_process(root, participant), renamings, root);
        OwnCache { at_home: Some(graph.roots().map(at_home_at).collect()), tracked, ..cache }
    }

    /// Prices only fall as a copy gets fuller, so if the two extremes agree then all do. With caches there are no homes.
    fn copy_matters(&self, step: LabelledStep) -> bool {
        let pays_with = |mut copy| self.follow(self.owner, step, &mut copy);
        pays_with(CacheState::Absent) != pays_with(CacheState::Exclusive)
    }

    fn lines_of(&self, cells: impl IntoIterator<Item = CellId>) -> Vec<(LineId, CellId)> {
        Vec::from_iter(BTreeMap::from_iter(cells.into_iter().map(|cell| (self.placement.line(cell), cell))))
    }

    /// Those at the home of `real_owner`, by the names that they have at `root`.
    fn at_home_among(
        &self,
        cells: &BTreeSet<CellId>,
        real_owner: ProcessId,
        renamings: &Renamings,
        root: Node,
    ) -> BTreeSet<CellId> {
        let at_home = cells.iter().filter(|&&cell| self.placement.home(cell) == Home::at(real_owner));
        at_home
            .map(|&cell| renamings.symmetry.renamed_cell(cell, renamings.get(renamings.of_roots[root as usize])))
            .collect()
    }

    fn is_really_at_home(&self, cell: CellId) -> bool {
        self.placement.home(cell) == Home::at(self.owner)
    }

    pub fn tracked_count(&self) -> usize {
        self.tracked.len()
    }

    /// Among the tracked lines.
    pub fn position_of(&self, cell: CellId) -> Option<usize> {
        self.tracked.binary_search_by_key(&self.placement.line(cell), |&(line, _)| line).ok()
    }

    /// Whether a label alone says if the owner pays: no copy matters, and the same names are always at home.
    pub fn has_fixed_prices(&self, graph: &Graph) -> bool {
        let has_fixed_homes = |(at_home, renamings): (&Vec<BTreeSet<CellId>>, &Renamings)| {
            let keeps_them = |renaming| {
                at_home[0].iter().all(|&cell| at_home[0].contains(&renamings.symmetry.renamed_cell(cell, renaming)))
            };
            at_home.iter().all(|cells| *cells == at_home[0]) && renamings.used_by_edges().all(keeps_them)
        };
        self.tracked.is_empty() && self.at_home.as_ref().zip(graph.renamings.as_ref()).is_none_or(has_fixed_homes)
    }

    /// For a graph that does not rename. Updates the owner's `copy` for a step of `by`, and says whether the owner pays.
    pub fn follow(&self, by: ProcessId, step: LabelledStep, copy: &mut CacheState) -> bool {
        self.price(by, step, self.is_really_at_home(step.cell), copy)
    }

    fn price(&self, by: ProcessId, step: LabelledStep, is_at_home: bool, copy: &mut CacheState) -> bool {
        let home = if is_at_home { Home::at(self.owner) } else { Home::NONE };
        self.rules.follow(self.owner, copy, SeenAccess { by, kind: step.kind, home })
    }
}

impl Tracker for OwnCache<'_> {
    type State = Copies;
    const STATE_BYTES: usize = 200;
    const MENTIONS_CELLS: bool = true;

    fn initial(&self, root: Node) -> Copies {
        let at_home = self.at_home.as_ref().map_or(BTreeSet::new(), |by_root| by_root[root as usize].clone());
        Copies { owner_is_in_ncs: true, of_tracked: vec![CacheState::Absent; self.tracked.len()], at_home }
    }

    fn renamed(&self, copies: &Copies, symmetry: &Symmetry, renaming: &Renaming) -> Copies {
        let renamed = |cell| symmetry.renamed_cell(cell, renaming);
        let mut of_tracked = vec![CacheState::Absent; self.tracked.len()];
        for (&(_, cell), &copy) in
            self.tracked.iter().zip(&copies.of_tracked).filter(|&(_, &copy)| copy > CacheState::Absent)
        {
            of_tracked[self.position_of(renamed(cell)).expect("cells that are alike are all tracked")] = copy;
        }
        Copies { of_tracked, at_home: copies.at_home.iter().copied().map(renamed).collect(), ..*copies }
    }

    fn track(&self, copies: &mut Copies, label: &Label) -> bool {
        if label.process == self.owner {
            copies.owner_is_in_ncs = label.to == Section::Ncs;
            if label.action == Action::Crash {
                copies.of_tracked.fill(CacheState::Absent);
            }
        }
        let Some(step) = label.access() else { return false };
        let is_at_home = if self.at_home.is_some() {
            copies.at_home.contains(&step.cell)
        } else {
            self.is_really_at_home(step.cell)
        };
        match self.position_of(step.cell) {
            Some(position) => self.price(label.process, step, is_at_home, &mut copies.of_tracked[position]),
            None => self.price(label.process, step, is_at_home, &mut CacheState::Absent),
        }
    }

    /// An emptier cache never pays less, now or later, so only the emptiest caches need be followed.
    ///
    /// A witness never takes an edge that was redirected for this. Within a passage there is none, as this
    /// applies only in the NCS. Up to the passage, it takes the edges by which each node was first made.
    /// With buffers a passage can still pay in the NCS, and so this is not used.
    fn is_covered_by(&self, copies: &Copies, other: &Copies) -> bool {
        let other_is_emptier = other.of_tracked.iter().zip(&copies.of_tracked).all(|(theirs, ours)| theirs <= ours);
        !self.has_buffers && copies.owner_is_in_ncs && other_is_emptier && copies.at_home == other.at_home
    }
}
