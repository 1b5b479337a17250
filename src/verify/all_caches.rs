//! Every process's cache, as a [`Tracker`] that flags every RMR.
//!
//! Homes need not be symmetric. Where cells are renamed, their homes are therefore part of the tracker's state.

use super::graph::{Graph, Node};
use super::label::Label;
use super::tracker::Tracker;
use crate::machine::{CacheState, CostRules};
use crate::program::{Renaming, Symmetry};
use crate::vocabulary::{Action, CellId, Placement, ProcessId};
use std::collections::{BTreeMap, BTreeSet};

/// One process's copy of one cell.
type Holding = (CellId, ProcessId);

pub struct AllCaches {
    rules: CostRules,
    /// Those that can change a price.
    tracked: BTreeSet<Holding>,
    /// Of the cells that are accessed, unless the machine has caches.
    homes: BTreeSet<Holding>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Holdings {
    /// None is `Absent`.
    copies: BTreeMap<Holding, CacheState>,
    homes: BTreeSet<Holding>,
}

fn renamed((cell, p): Holding, symmetry: &Symmetry, renaming: &Renaming) -> Holding {
    (symmetry.renamed_cell(cell, renaming), symmetry.renamed_process(p, renaming))
}

impl AllCaches {
    /// The graph has one root, which is the initial state as it is.
    pub fn new(graph: &Graph, rules: CostRules, placement: Placement) -> AllCaches {
        let accesses = || graph.labels.iter().filter_map(|label| Some((label.process, label.access()?)));
        let pays_with = |kind, copy| rules.price(kind, false, copy).cause.is_some();
        let cacheable = accesses().filter(|(_, step)| {
            pays_with(step.kind, CacheState::Absent) != pays_with(step.kind, CacheState::Exclusive)
        });
        let mut tracked: BTreeSet<_> = cacheable.map(|(p, step)| (step.cell, p)).collect();
        let mut placed: BTreeSet<_> = accesses().filter(|_| !rules.has_caches()).map(|(_, step)| step.cell).collect();

        if let Some(renamings) = &graph.renamings {
            placed = renamings.symmetry.cells_like(placed.into_iter());
            let (used, mut unexplored) =
                (Vec::from_iter(renamings.used_by_edges()), Vec::from_iter(tracked.iter().copied()));
            while let Some(holding) = unexplored.pop() {
                let images = used.iter().map(|renaming| renamed(holding, &renamings.symmetry, renaming));
                unexplored.extend(images.filter(|&image| tracked.insert(image)));
            }
        }
        let homes = placed.into_iter().filter_map(|cell| Some((cell, placement.home(cell).process()?))).collect();
        AllCaches { rules, tracked, homes }
    }
}

impl Tracker for AllCaches {
    type State = Holdings;
    const STATE_BYTES: usize = 600;
    const MENTIONS_CELLS: bool = true;

    fn initial(&self, _root: Node) -> Holdings {
        Holdings { copies: BTreeMap::new(), homes: self.homes.clone() }
    }

    fn renamed(&self, Holdings { copies, homes }: &Holdings, symmetry: &Symmetry, renaming: &Renaming) -> Holdings {
        Holdings {
            copies: copies.iter().map(|(&holding, &copy)| (renamed(holding, symmetry, renaming), copy)).collect(),
            homes: homes.iter().map(|&home| renamed(home, symmetry, renaming)).collect(),
        }
    }

    fn track(&self, Holdings { copies, homes }: &mut Holdings, label: &Label) -> bool {
        if label.action == Action::Crash {
            copies.retain(|&(_, holder), _| holder != label.process);
        }
        let Some(step) = label.access() else { return false };
        let own = (step.cell, label.process);
        let price =
            self.rules.price(step.kind, homes.contains(&own), copies.remove(&own).unwrap_or(CacheState::Absent));
        for (_, copy) in copies.iter_mut().filter(|((cell, _), _)| *cell == step.cell) {
            *copy = price.others_keep.min(*copy);
        }
        if self.tracked.contains(&own) {
            copies.insert(own, price.own_copy);
        }
        copies.retain(|_, copy| *copy != CacheState::Absent);
        price.cause.is_some()
    }
}
