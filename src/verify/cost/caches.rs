//! Monitors that follow caches and flag RMRs: [`OwnCache`] for one process, and [`AllCaches`] for all of them.
//!
//! The homes of cells, the cache lines and the NUMA nodes need not be symmetric. They are therefore part of a monitor's
//! state, and are renamed with it. Lines and nodes have no names that a renaming could act on, so a cached copy is
//! recorded once for each cell of its line, and once for each process of its node.

use super::live_copies::LiveCopies;
use crate::machine::{CacheState, CostRules, QueueId, SeenAccess};
use crate::program::{Renaming, Symmetry};
use crate::sorting::{map_of, set_of};
use crate::verify::graph::{Graph, Label, LabelledStep, Monitor, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{CellId, LineId, Placement, ProcessId, Section};
use std::collections::{BTreeMap, BTreeSet};

/// Follows the cache of one process, or of its NUMA node, and flags the RMRs of that process.
pub struct OwnCache<'a> {
    pub owner: ProcessId,
    rules: CostRules,
    placement: Placement<'a>,
    has_buffers: bool,
    /// The sorted list of the cells whose cached copy can change a price, and of the cells that share their lines.
    tracked: Vec<CellId>,
    /// Which cells and processes share the followed process's NUMA node, in each start state of the graph.
    locality: Vec<Locality>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Copies {
    owner_is_in_ncs: bool,
    /// The state of each cell of `OwnCache::tracked` in the followed process's cache.
    pub of_tracked: Vec<CacheState>,
    locality: Locality,
}

/// The NUMA node of the process whose cache is followed (the owner), as far as it decides which accesses are RMRs.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Locality {
    /// The cells whose home is on the owner's NUMA node.
    at_home: BTreeSet<CellId>,
    /// The other processes on the owner's NUMA node.
    neighbours: BTreeSet<ProcessId>,
    lines: Grouping<CellId>,
}

impl Locality {
    fn renamed(&self, symmetry: &Symmetry, renaming: &Renaming) -> Locality {
        let renamed = |cell| symmetry.renamed_cell(cell, renaming);
        Locality {
            at_home: set_of(self.at_home.iter().copied().map(renamed)),
            neighbours: set_of(self.neighbours.iter().map(|&p| symmetry.renamed_process(p, renaming))),
            lines: self.lines.renamed(renamed),
        }
    }
}

impl<'a> OwnCache<'a> {
    /// Returns the monitor for the cache of `participant`, which no edge may rename.
    pub fn new(graph: &Graph, participant: usize, rules: CostRules, placement: Placement<'a>) -> Self {
        let (owner, placement) = (graph.processes[participant], rules.placement(placement));
        let own_steps = || graph.labels.iter().filter(|label| label.process == owner).filter_map(Label::access);
        let cached = graph.cells_like(own_steps().filter(|step| rules.copy_matters(step.kind)).map(|step| step.cell));
        let placed = graph.cells_like(own_steps().filter(|_| !rules.has_caches()).map(|step| step.cell));
        let tracked = Vec::from_iter(with_their_lines(cached, graph, placement));

        let locality_of = |real_owner| {
            let is_at_home = |&cell: &CellId| rules.nodes.is_local_to(real_owner, placement.home(cell));
            let is_neighbour =
                |&p: &ProcessId| p != real_owner && rules.nodes.are_together(p, real_owner) && !tracked.is_empty();
            Locality {
                at_home: set_of(placed.iter().copied().filter(is_at_home)),
                neighbours: set_of(graph.processes.iter().copied().filter(is_neighbour)),
                lines: Grouping::new(tracked.iter().map(|&cell| (cell, placement.line(cell)))),
            }
        };
        let at_root = |root: Vertex| match &graph.renamings {
            Some(all) => locality_of(graph.real_process(root, participant))
                .renamed(&all.symmetry, all.get(all.of_roots[root as usize])),
            None => locality_of(owner),
        };
        let locality = graph.roots().map(at_root).collect();
        OwnCache { owner, rules, placement, has_buffers: graph.has_buffers, tracked, locality }
    }

    pub fn tracked_count(&self) -> usize {
        self.tracked.len()
    }

    pub fn position_of(&self, cell: CellId) -> Option<usize> {
        self.tracked.binary_search(&cell).ok()
    }

    /// Returns whether a label alone decides if the owner pays: no copy matters, and no renaming changes what is local.
    pub fn has_fixed_prices(&self, graph: &Graph) -> bool {
        let first = &self.locality[0];
        self.tracked.is_empty()
            && self.locality.iter().all(|other| other == first)
            && graph.renamings.as_ref().is_none_or(|all| {
                let keeps_homes = |renaming| {
                    first.at_home.iter().all(|&cell| first.at_home.contains(&all.symmetry.renamed_cell(cell, renaming)))
                };
                all.used_by_edges().all(keeps_homes)
            })
    }

    /// Returns the cache line of `cell`. The answer is valid only in a graph that does not rename.
    pub fn line_of(&self, cell: CellId) -> LineId {
        self.placement.line(cell)
    }

    /// Updates the owner's `copy` of a line for a step that `by` takes on that line, and returns whether the owner
    /// pays. The answer is valid only in a graph that does not rename.
    pub fn follow(&self, by: ProcessId, step: LabelledStep, copy: &mut CacheState) -> bool {
        self.rules.follow(self.owner, copy, SeenAccess { by, kind: step.kind, home: self.placement.home(step.cell) })
            && step.is_counted
    }
}

/// Adds to `cells` every accessed cell that can share a line with one of them, under any renaming.
fn with_their_lines(mut cells: BTreeSet<CellId>, graph: &Graph, placement: Placement) -> BTreeSet<CellId> {
    if !placement.shares_lines() {
        return cells;
    }
    let accessed = graph.accessed_cells();
    loop {
        let lines = set_of(cells.iter().map(|&cell| placement.line(cell)));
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
        let locality = self.locality[root as usize].clone();
        Copies { owner_is_in_ncs: true, of_tracked: vec![CacheState::Absent; self.tracked.len()], locality }
    }

    fn renamed(&self, copies: &Copies, symmetry: &Symmetry, renaming: &Renaming) -> Copies {
        let mut of_tracked = vec![CacheState::Absent; self.tracked.len()];
        for (&cell, &copy) in
            self.tracked.iter().zip(&copies.of_tracked).filter(|&(_, &copy)| copy > CacheState::Absent)
        {
            let position = self.position_of(symmetry.renamed_cell(cell, renaming));
            of_tracked[position.expect("cells that are alike are all tracked")] = copy;
        }
        Copies { of_tracked, locality: copies.locality.renamed(symmetry, renaming), ..*copies }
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
        let Locality { at_home, neighbours, lines } = &copies.locality;
        let price_with = |copy| self.rules.price(step.kind, at_home.contains(&step.cell), copy);
        let held = self.position_of(step.cell).map_or(CacheState::Absent, |position| copies.of_tracked[position]);
        // Each cell's copy is updated from its own old state, so a caller may forget only some cells of a line.
        for position in lines.class_of(step.cell).into_iter().filter_map(|cell| self.position_of(cell)) {
            let copy = &mut copies.of_tracked[position];
            *copy = price_with(*copy).leaves(*copy, is_own || neighbours.contains(&label.process));
        }
        is_own && step.is_counted && price_with(held).cause.is_some()
    }

    /// An emptier cache never pays less, now or later, so only the emptiest caches need to be followed.
    ///
    /// No witness takes an edge that this rule has redirected. The rule applies only in the NCS, so no such edge lies
    /// within a passage, and the way to the passage takes the edges by which each vertex was first created. With store
    /// buffers a passage can still pay in the NCS, so the rule is not used there.
    fn is_covered_by(&self, copies: &Copies, other: &Copies) -> bool {
        let other_is_emptier = other.of_tracked.iter().zip(&copies.of_tracked).all(|(theirs, ours)| theirs <= ours);
        !self.has_buffers && copies.owner_is_in_ncs && other_is_emptier && copies.locality == other.locality
    }
}

/// A cell and a process, which together identify one cached copy.
pub type Holding = (CellId, ProcessId);

/// Follows every cache, and flags the RMRs of every process.
pub struct AllCaches {
    rules: CostRules,
    /// The copies that can change a price.
    tracked: BTreeSet<Holding>,
    initial: Holdings,
    /// Where each copy is live, if the dead ones are forgotten.
    live: Option<LiveCopies>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Holdings {
    /// The copies that are present. No entry is `Absent`, so that equal caches have equal maps.
    copies: BTreeMap<Holding, CacheState>,
    /// The pairs in which the cell's home is local to the process. The set is empty if the machine has caches.
    at_home: BTreeSet<Holding>,
    lines: Grouping<CellId>,
    nodes: Grouping<ProcessId>,
    /// The cells that share a stall queue. This is filled in only for a search of stalls.
    queues: Grouping<CellId>,
}

impl Holdings {
    pub fn share_a_line(&self, one: CellId, other: CellId) -> bool {
        self.lines.are_together(one, other)
    }

    pub fn share_a_queue(&self, one: CellId, other: CellId) -> bool {
        self.queues.are_together(one, other)
    }
}

pub fn renamed((cell, p): Holding, symmetry: &Symmetry, renaming: &Renaming) -> Holding {
    (symmetry.renamed_cell(cell, renaming), symmetry.renamed_process(p, renaming))
}

impl AllCaches {
    /// Returns the monitor whose initial state has the real names. It suits only a root that is not renamed.
    pub fn new(graph: &Graph, rules: CostRules, placement: Placement) -> AllCaches {
        let (cells, placement) = (graph.accessed_cells(), rules.placement(placement));
        let every_holding = cells.iter().flat_map(|&cell| graph.processes.iter().map(move |&p| (cell, p)));
        let is_at_home = |&(cell, p): &Holding| !rules.has_caches() && rules.nodes.is_local_to(p, placement.home(cell));
        let initial = Holdings {
            copies: BTreeMap::new(),
            at_home: set_of(every_holding.filter(is_at_home)),
            lines: Grouping::new(cells.iter().map(|&cell| (cell, placement.line(cell)))),
            nodes: Grouping::new(graph.processes.iter().map(|&p| (p, rules.nodes.leader_of(p)))),
            queues: Grouping(BTreeMap::new()),
        };
        AllCaches { rules, tracked: holdings_that_matter(graph, rules), initial, live: None }
    }

    /// Makes the monitor forget each copy as soon as no later price can depend on it.
    pub fn forgetting_dead_copies(self, graph: &Graph, allowance: Allowance) -> Result<AllCaches, Limit> {
        let live = LiveCopies::find(graph, self.tracked.iter().copied().collect(), self.rules, allowance)?;
        Ok(AllCaches { live, ..self })
    }

    /// Adds to each state which cells share a stall queue, so that a renaming acts on that too.
    pub fn with_queues(mut self, graph: &Graph, queue_of: &dyn Fn(CellId) -> QueueId) -> AllCaches {
        self.initial.queues = Grouping::new(graph.accessed_cells().into_iter().map(|cell| (cell, queue_of(cell))));
        self
    }
}

/// Returns the copies that can change a price, under every name that the graph's edges can give them.
fn holdings_that_matter(graph: &Graph, rules: CostRules) -> BTreeSet<Holding> {
    let accesses = graph.labels.iter().filter_map(|label| Some((label.access()?, label.process)));
    let mut holdings: BTreeSet<_> =
        set_of(accesses.filter(|(step, _)| rules.copy_matters(step.kind)).map(|(step, p)| (step.cell, p)));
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

    fn live_set(&self, vertex: Vertex) -> Option<u32> {
        self.live.as_ref().map(|live| live.set_at(vertex))
    }

    fn forget(&self, holdings: &mut Holdings, live_set: u32) {
        holdings.copies.retain(|holding, _| self.live.as_ref().is_none_or(|live| live.is_in_set(holding, live_set)));
    }

    fn renamed(&self, holdings: &Holdings, symmetry: &Symmetry, renaming: &Renaming) -> Holdings {
        let Holdings { copies, at_home, lines, nodes, queues } = holdings;
        Holdings {
            copies: map_of(copies.iter().map(|(&holding, &copy)| (renamed(holding, symmetry, renaming), copy))),
            at_home: set_of(at_home.iter().map(|&holding| renamed(holding, symmetry, renaming))),
            lines: lines.renamed(|cell| symmetry.renamed_cell(cell, renaming)),
            queues: queues.renamed(|cell| symmetry.renamed_cell(cell, renaming)),
            nodes: nodes.renamed(|p| symmetry.renamed_process(p, renaming)),
        }
    }

    fn track(&self, Holdings { copies, at_home, lines, nodes, .. }: &mut Holdings, label: &Label) -> bool {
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

/// A partition of cells into cache lines, or of processes into NUMA nodes. It maps each member to the least member of
/// its class, and leaves out the classes of one, so that equal partitions have equal maps.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Grouping<T>(BTreeMap<T, T>);

impl<T: Copy + Ord> Grouping<T> {
    /// Builds the partition from pairs of a member and any key that identifies its class.
    fn new<Class: Ord>(members: impl IntoIterator<Item = (T, Class)>) -> Grouping<T> {
        let mut classes = BTreeMap::<Class, Vec<T>>::new();
        for (member, class) in members {
            classes.entry(class).or_default().push(member);
        }
        let mut leasts = BTreeMap::new();
        for class in classes.into_values().filter(|class| class.len() > 1) {
            let least = *class.iter().min().expect("it has members");
            leasts.extend(class.into_iter().map(|member| (member, least)));
        }
        Grouping(leasts)
    }

    fn are_together(&self, one: T, other: T) -> bool {
        one == other || self.0.get(&one).is_some_and(|least| self.0.get(&other) == Some(least))
    }

    /// Returns all the members of the class of `member`, including `member` itself.
    fn class_of(&self, member: T) -> Vec<T> {
        match self.0.get(&member) {
            Some(least) => self.0.iter().filter(|&(_, theirs)| theirs == least).map(|(&other, _)| other).collect(),
            None => vec![member],
        }
    }

    fn renamed(&self, rename: impl Fn(T) -> T) -> Grouping<T> {
        Grouping::new(self.0.iter().map(|(&member, &least)| (rename(member), least)))
    }
}
