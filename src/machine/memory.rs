//! The shared memory and the contents of every cache. The cache of a NUMA node is identified by the node's leader.

use super::config::{Features, General};
use super::cost::{CacheState, CostRules, NumaNodes, Price, PriceList, RmrCause};
use super::sharers::{Groups, Readers, Sharers};
use crate::vocabulary::{AccessKind, CellId, Home, LineId, Placement, ProcessId, Word};

/// The value of cell i, and the holders of line i. They are stored together so that an
/// access usually costs the host one cache miss and not two.
#[derive(Clone, Copy)]
struct Entry {
    value: Word,
    sharers: Sharers,
}

#[derive(Clone)]
pub struct Memory<'a> {
    pub rules: CostRules,
    pub placement: Placement<'a>,
    prices: PriceList,
    entries: Vec<Entry>,
    groups: Groups,
    /// The processes that may be spinning on each line. They are tracked only on a machine with NUMA nodes.
    readers: Option<Box<Readers>>,
}

impl<'a> Memory<'a> {
    pub fn new(rules: CostRules, initial_values: &[Word], placement: Placement<'a>) -> Self {
        let entries = initial_values.iter().map(|&value| Entry { value, sharers: Sharers::NOBODY }).collect();
        let readers = rules.nodes.0.map(|_| Box::new(Readers::new(initial_values.len())));
        let placement = rules.placement(placement);
        Memory { rules, placement, prices: PriceList::new(rules), entries, groups: Groups::default(), readers }
    }

    #[inline]
    pub fn value(&self, cell: CellId) -> Word {
        self.entries[cell.index()].value
    }

    /// Lends the value of `cell` for an access. The caller must then update the caches with [`Memory::settle`].
    #[inline]
    pub fn value_mut(&mut self, cell: CellId) -> &mut Word {
        &mut self.entries[cell.index()].value
    }

    /// Lists the values of all cells, in order.
    pub fn values(&self) -> impl Iterator<Item = Word> {
        self.entries.iter().map(|entry| entry.value)
    }

    #[inline]
    pub fn prefetch(&self, cell: CellId) {
        prefetch_index::prefetch_index(&self.entries, cell.index());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn line<F: Features>(&self, cell: CellId) -> LineId {
        if F::ARE_PLAIN { self.placement.padded() } else { self.placement }.line(cell)
    }

    /// Returns the state of the line of `cell` in the cache of `p`, or of its NUMA node.
    #[inline]
    pub fn copy_of(&self, p: ProcessId, cell: CellId) -> CacheState {
        let sharers = self.entries[self.placement.line(cell).index()].sharers;
        self.groups.copy_of(sharers, self.rules.nodes.leader_of(p))
    }

    /// Removes the line of `cell` from the cache of `p`, if it is there.
    pub fn evict(&mut self, p: ProcessId, cell: CellId) {
        let sharers = &mut self.entries[self.placement.line(cell).index()].sharers;
        *sharers = self.groups.without(*sharers, p);
    }

    /// Whether this access would be an RMR if it took effect now.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_remote(&self, p: ProcessId, cell: CellId, kind: AccessKind) -> bool {
        self.is_remote_on::<General>(p, cell, kind)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_remote_on<F: Features>(&self, p: ProcessId, cell: CellId, kind: AccessKind) -> bool {
        if self.prices.is_always_remote(kind) {
            return true;
        }
        let nodes = if F::ARE_PLAIN { NumaNodes::default() } else { self.rules.nodes };
        let price = if self.rules.has_caches() {
            let sharers = self.entries[self.line::<F>(cell).index()].sharers;
            self.prices.of(kind, false, self.groups.copy_of(sharers, nodes.leader_of(p)))
        } else {
            self.prices.of(kind, nodes.is_local_to(p, self.placement.home(cell)), CacheState::Absent)
        };
        price.cause.is_some()
    }

    /// Whether `p` can read `cell` locally, and the next write to its line would list `p` as disturbed.
    pub fn is_watching(&self, p: ProcessId, cell: CellId) -> bool {
        let is_known = |readers: &Readers| readers.include(p, self.placement.line(cell));
        !self.is_remote(p, cell, AccessKind::Read) && self.readers.as_deref().is_none_or(is_known)
    }

    /// Returns the holders of the copies that the latest access invalidated, given the processes that it `disturbed`.
    pub fn invalidated_holders<'m>(&'m self, disturbed: &'m [ProcessId]) -> &'m [ProcessId] {
        match &self.readers {
            _ if !self.rules.has_caches() => &[],
            Some(readers) => &readers.invalidated_nodes,
            None => disturbed,
        }
    }

    /// Updates the caches for an access that has taken effect, and returns why it was an RMR, if it was. Adds to
    /// `disturbed` every other process whose next local read of the cell may now give another value, or be an RMR.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn settle<F: Features>(
        &mut self,
        p: ProcessId,
        cell: CellId,
        kind: AccessKind,
        disturbed: &mut Vec<ProcessId>,
    ) -> Option<RmrCause> {
        if !F::ARE_PLAIN && self.readers.is_some() {
            return self.settle_with_numa_nodes(p, cell, kind, disturbed);
        }
        if !self.rules.has_caches() {
            let home = self.placement.home(cell);
            let price = self.prices.of(kind, home == Home::at(p), CacheState::Absent);
            if let Some(home) = home.process()
                && price.cause.is_some()
                && price.others_keep == CacheState::Absent
            {
                disturbed.push(home);
            }
            return price.cause;
        }

        self.update_caches(p, self.line::<F>(cell), kind, disturbed).cause
    }

    #[inline(never)]
    fn settle_with_numa_nodes(
        &mut self,
        p: ProcessId,
        cell: CellId,
        kind: AccessKind,
        disturbed: &mut Vec<ProcessId>,
    ) -> Option<RmrCause> {
        let (nodes, line) = (self.rules.nodes, self.placement.line(cell));
        let mut readers = self.readers.take().expect("the machine has NUMA nodes");
        readers.invalidated_nodes.clear();
        let price = if self.rules.has_caches() {
            self.update_caches(nodes.leader_of(p), line, kind, &mut readers.invalidated_nodes)
        } else {
            self.prices.of(kind, nodes.is_local_to(p, self.placement.home(cell)), CacheState::Absent)
        };
        if price.others_keep == CacheState::Absent {
            readers.note_write(p, line, disturbed);
        } else if !self.is_remote(p, cell, AccessKind::Read) {
            readers.note_read(p, line);
        }
        self.readers = Some(readers);
        price.cause
    }

    /// Prices an access from the cache of `holder`, and appends the holders of invalidated copies to `invalidated`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn update_caches(
        &mut self,
        holder: ProcessId,
        line: LineId,
        kind: AccessKind,
        invalidated: &mut Vec<ProcessId>,
    ) -> Price {
        let sharers = &mut self.entries[line.index()].sharers;
        let held = self.groups.copy_of(*sharers, holder);
        let price = self.prices.of(kind, false, held);
        if price.others_keep == CacheState::Absent {
            self.groups.remove_all(*sharers, holder, invalidated);
            *sharers = Sharers::only(holder, price.own_copy);
        } else if (held, price.own_copy) == (CacheState::Absent, CacheState::Shared) {
            *sharers = self.groups.with_reader(*sharers, holder);
        } else if price.others_keep == CacheState::Shared && (held != price.own_copy || held == CacheState::Absent) {
            *sharers = self.groups.with_shared_copies(*sharers, holder, price.own_copy);
        }
        price
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::{FailedCas, Model, NumaNodes};
    use AccessKind::{Read, Rmw, Write};
    const CAS: AccessKind = AccessKind::FailedCas;

    /// Returns one letter for each access to a cell with the given home: `R` for an RMR, `.` for a local one.
    fn prices(model: Model, failed_cas: FailedCas, home: Home, history: &[(u32, AccessKind)]) -> String {
        let homes = [home];
        let mut memory = Memory::new(
            CostRules { model, failed_cas, nodes: NumaNodes::default() },
            &[0],
            Placement::new(&homes, &[]),
        );
        let price = |&(p, kind)| {
            let predicted = memory.is_remote(ProcessId(p), CellId(0), kind);
            assert_eq!(predicted, memory.settle::<General>(ProcessId(p), CellId(0), kind, &mut Vec::new()).is_some());
            if predicted { 'R' } else { '.' }
        };
        history.iter().map(price).collect()
    }

    /// Returns the prices under cc, cc-write-through and cc-write-back.
    fn cached(history: &[(u32, AccessKind)]) -> [String; 3] {
        [Model::Cc, Model::CcWriteThrough, Model::CcWriteBack]
            .map(|model| prices(model, FailedCas::Rmw, Home::at(ProcessId(0)), history))
    }

    #[test]
    fn in_dsm_only_the_home_is_local_and_nothing_is_cached() {
        let history = [(0, Read), (0, Write), (0, Rmw), (1, Read), (1, Read), (1, Write), (0, Read)];
        assert_eq!(prices(Model::Dsm, FailedCas::Rmw, Home::at(ProcessId(0)), &history), "...RRR.");
        assert_eq!(prices(Model::Dsm, FailedCas::Rmw, Home::NONE, &history), "RRRRRRR");
    }

    #[test]
    fn a_read_misses_once_and_leaves_other_copies_alone() {
        assert_eq!(cached(&[(0, Read), (0, Read), (1, Read), (0, Read), (1, Read)]), ["R.R.."; 3]);
    }

    #[test]
    fn a_write_or_rmw_destroys_every_other_copy() {
        for kind in [Write, Rmw, CAS] {
            assert_eq!(cached(&[(0, Read), (1, Read), (2, kind), (0, Read), (1, Read), (0, Read)]), ["RRRRR."; 3]);
        }
    }

    #[test]
    fn in_the_ideal_protocol_a_write_neither_gives_nor_takes_the_writers_copy() {
        assert_eq!(cached(&[(0, Write), (0, Read)]), ["RR", "R.", "R."]);
        assert_eq!(cached(&[(0, Read), (0, Write), (0, Read)]), ["RR."; 3]);
        assert_eq!(cached(&[(0, Rmw), (0, Read)]), ["R."; 3]);
    }

    #[test]
    fn only_write_back_writes_locally_and_only_until_another_process_comes() {
        let history = [(0, Write), (0, Rmw), (1, Read), (0, Read), (0, Write), (0, Read), (0, Write)];
        assert_eq!(cached(&history), ["RRR.R.R", "RRR.R.R", "R.R.R.."]);
    }

    #[test]
    fn a_failed_cas_is_an_rmw_unless_the_machine_calls_it_a_read() {
        let history = [(0, Read), (1, CAS), (1, CAS), (0, Read)];
        assert_eq!(prices(Model::Cc, FailedCas::Rmw, Home::NONE, &history), "RRRR");
        assert_eq!(prices(Model::Cc, FailedCas::Read, Home::NONE, &history), "RR..");
    }

    #[test]
    fn a_failed_cas_that_is_remote_always_pays_and_changes_no_cache() {
        let history = [(0, Write), (1, CAS), (0, CAS), (0, Write), (1, Read), (0, CAS), (1, Read)];
        assert_eq!(prices(Model::CcWriteBack, FailedCas::Remote, Home::NONE, &history), "RRR.RR.");
        assert_eq!(prices(Model::Dsm, FailedCas::Remote, Home::at(ProcessId(0)), &history), ".R..R.R");
    }

    #[test]
    fn a_neighbour_disturbs_a_reader_and_leaves_their_copy() {
        let rules =
            CostRules { model: Model::CcWriteBack, failed_cas: FailedCas::Rmw, nodes: NumaNodes(2.try_into().ok()) };
        let mut memory = Memory::new(rules, &[0, 0], Placement::new(&[Home::NONE; 2], &[LineId(0); 2]));
        let mut access = |p, cell, kind| {
            let mut disturbed = Vec::new();
            let is_rmr = memory.settle::<General>(ProcessId(p), CellId(cell), kind, &mut disturbed).is_some();
            (is_rmr, Vec::from_iter(disturbed.iter().map(|p| p.0)))
        };
        assert_eq!([access(0, 0, Read), access(2, 1, Read)], [(true, vec![]), (false, vec![])]);
        assert_eq!([access(2, 0, Write), access(0, 0, Read)], [(true, vec![0]), (false, vec![])]);
        assert_eq!([access(1, 1, Write), access(0, 0, Read)], [(true, vec![2, 0]), (true, vec![])]);
    }

    #[test]
    fn a_large_group_of_readers_is_remembered_and_invalidated() {
        let round: Vec<_> = (0..20).map(|p| (p, Read)).collect();
        let history = [&round[..], &round, &[(19, Write)], &round].concat();
        assert_eq!(cached(&history)[0], format!("{}{}R{}.", "R".repeat(20), ".".repeat(20), "R".repeat(19)));
    }
}
