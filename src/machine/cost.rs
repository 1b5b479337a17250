//! The cost rule of `docs/reference/model.md`. [`CostRules::price`] is its one statement: the simulator, the
//! exhaustive search, the adversary and traces all get their prices from it.

use crate::input::Named;
use crate::vocabulary::{AccessKind, Action, Home, Placement, ProcessId};
use serde::{Deserialize, Serialize};
use std::num::NonZeroU32;
use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Dsm,
    /// The ideal cache-coherent protocol of the paper: every write is an RMR, and a read is one only on a miss.
    Cc,
    CcWriteThrough,
    CcWriteBack,
    /// A model for tests, in which a read leaves no copy.
    #[cfg(test)]
    Uncached,
    /// A model for tests, in which a read invalidates every other copy, as a write does.
    #[cfg(test)]
    Migratory,
}

impl Named for Model {
    const NOUN: &'static str = "model";
}

/// What a compare-and-swap that fails counts as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
pub enum FailedCas {
    #[default]
    Rmw,
    Read,
    /// A failed CAS is an RMR that changes no cache, as Attiya, Hendler and Levy count it. In DSM it counts as an RMW.
    Remote,
}

impl Named for FailedCas {
    const NOUN: &'static str = "failed_cas rule";
}

/// The number of NUMA nodes. The processes of a node share a cache and a memory module. With K nodes, process p is on
/// node p mod K. `None`, the default, gives each process a node of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NumaNodes(pub Option<NonZeroU32>);

impl NumaNodes {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn are_private(&self) -> bool {
        self.0.is_none()
    }

    /// Returns the first process on the node of `p`, which represents the node as the holder of its cache.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leader_of(self, p: ProcessId) -> ProcessId {
        self.0.map_or(p, |count| ProcessId(p.0 % count))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn are_together(self, one: ProcessId, other: ProcessId) -> bool {
        self.leader_of(one) == self.leader_of(other)
    }

    /// Whether `home` is on the node of `p`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_local_to(self, p: ProcessId, home: Home) -> bool {
        home.process().is_some_and(|home| self.are_together(p, home))
    }
}

/// The state of one line in one cache. In DSM it is always `Absent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum CacheState {
    Absent,
    Shared,
    Exclusive,
}

/// The settings that decide which accesses are RMRs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CostRules {
    pub model: Model,
    pub failed_cas: FailedCas,
    pub nodes: NumaNodes,
}

/// Why an access is an RMR.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RmrCause {
    NotAtHome,
    NoCopy,
    /// The model makes every write an RMR.
    Write,
    NotExclusive,
    /// The machine makes every failed compare-and-swap an RMR.
    FailedCas,
}

/// What an access costs, and what it does to the caches. The alignment lets the host load a price in one instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(4))]
pub struct Price {
    /// Why the access is an RMR, or `None` if it is local.
    pub cause: Option<RmrCause>,
    /// The state of the line in the cache of the accessing process, or of its node, after the access.
    pub own_copy: CacheState,
    /// The strongest state that the line can keep in any other cache after the access.
    pub others_keep: CacheState,
}

impl Price {
    /// Returns the state of a `copy` of the line after the access. If the copy `is_own`, that is, the accessor's, this
    /// price must have been computed for it.
    #[inline]
    pub fn leaves(self, copy: CacheState, is_own: bool) -> CacheState {
        if is_own { self.own_copy } else { self.others_keep.min(copy) }
    }
}

/// An access by any process, with what [`CostRules::follow`] needs to update one cache.
#[derive(Clone, Copy)]
pub struct SeenAccess {
    pub by: ProcessId,
    pub kind: AccessKind,
    /// The home of the accessed cell.
    pub home: Home,
}

impl CostRules {
    /// Prices an access by a process whose node's copy is `held`. `at_home` says whether the cell's home is that node.
    ///
    /// A price cannot depend on what other processes hold, since the searches follow only one cache. The
    /// engines rely on four more facts, which a test below checks of every model:
    /// - `others_keep` depends on `kind` alone;
    /// - it is `Absent` after a write, and whenever `own_copy` becomes `Exclusive`;
    /// - an emptier cache never pays less, nor ends up fuller;
    /// - a model has caches or homes, and never both.
    pub fn price(self, kind: AccessKind, at_home: bool, held: CacheState) -> Price {
        use CacheState::{Absent, Exclusive, Shared};
        if kind == AccessKind::FailedCas && self.failed_cas == FailedCas::Remote && self.has_caches() {
            return Price { cause: Some(RmrCause::FailedCas), own_copy: held, others_keep: Exclusive };
        }
        let is_read = self.counts_as_read(kind);
        let others_keep = if is_read { Shared } else { Absent };
        let remote_if = |is_remote: bool, cause| is_remote.then_some(cause);
        let (cause, own_copy) = match self.model {
            Model::Dsm => (remote_if(!at_home, RmrCause::NotAtHome), Absent),
            #[cfg(test)]
            Model::Uncached => (Some(if is_read { RmrCause::NoCopy } else { RmrCause::Write }), Absent),
            #[cfg(test)]
            Model::Migratory => {
                let cause = remote_if(held != Exclusive, RmrCause::NotExclusive);
                return Price { cause, own_copy: Exclusive, others_keep: Absent };
            }
            Model::Cc | Model::CcWriteThrough | Model::CcWriteBack if is_read => {
                (remote_if(held == Absent, RmrCause::NoCopy), held.max(Shared))
            }
            // An RMW leaves a copy because it also reads.
            Model::Cc => (Some(RmrCause::Write), if kind == AccessKind::Write { held } else { Shared }),
            Model::CcWriteThrough => (Some(RmrCause::Write), Shared),
            Model::CcWriteBack => (remote_if(held != Exclusive, RmrCause::NotExclusive), Exclusive),
        };
        Price { cause, own_copy, others_keep }
    }

    /// Updates the `copy` that `owner` holds of the line that is accessed, and says whether `owner` pays.
    #[inline]
    pub fn follow(self, owner: ProcessId, copy: &mut CacheState, access: SeenAccess) -> bool {
        let price = self.price(access.kind, self.nodes.is_local_to(owner, access.home), *copy);
        *copy = price.leaves(*copy, self.nodes.are_together(access.by, owner));
        access.by == owner && price.cause.is_some()
    }

    /// Returns the homes and lines of the cells on this machine. DSM ignores lines, so there each cell has its own.
    pub fn placement(self, declared: Placement) -> Placement {
        if self.has_caches() { declared } else { declared.padded() }
    }

    /// Whether a process loses its whole cache by `action`. A crash empties a private cache, but a cache that the
    /// processes of a NUMA node share outlives any one of them.
    #[inline]
    pub fn empties_cache(self, action: Action) -> bool {
        action == Action::Crash && self.has_caches() && self.nodes.are_private()
    }

    #[inline]
    pub fn counts_as_read(self, kind: AccessKind) -> bool {
        kind == AccessKind::Read || (kind == AccessKind::FailedCas && self.failed_cas == FailedCas::Read)
    }

    /// Whether the model has caches. Without them, an access is local only if it comes from the cell's home node.
    #[inline]
    pub fn has_caches(self) -> bool {
        self.model != Model::Dsm
    }

    /// Whether holding a copy can change the price of such an access. Prices only fall as a copy gets fuller, so if
    /// the two extremes agree then all do.
    pub fn copy_matters(self, kind: AccessKind) -> bool {
        let pays_with = |copy| self.price(kind, false, copy).cause.is_some();
        pays_with(CacheState::Absent) != pays_with(CacheState::Exclusive)
    }

    /// Whether the model lets any write be local.
    pub fn has_local_writes(self) -> bool {
        self.price(AccessKind::Write, true, CacheState::Exclusive).cause.is_none()
    }
}

/// A table of every price under one set of rules. In a random schedule the kind of the next access
/// is unpredictable, so a look-up is much faster than the branches of [`CostRules::price`].
#[derive(Clone)]
pub struct PriceList {
    /// The prices by the kind of access, the state of the copy, and whether the cell is at home.
    prices: [[[Price; 2]; 3]; 4],
    is_always_remote: [bool; 4],
}

impl PriceList {
    pub fn new(rules: CostRules) -> Self {
        let kinds = [AccessKind::Read, AccessKind::Write, AccessKind::Rmw, AccessKind::FailedCas];
        let copies = [CacheState::Absent, CacheState::Shared, CacheState::Exclusive];
        let prices = kinds.map(|kind| copies.map(|held| [false, true].map(|at_home| rules.price(kind, at_home, held))));
        let is_always_remote = prices.map(|of_kind| of_kind.as_flattened().iter().all(|price| price.cause.is_some()));
        PriceList { prices, is_always_remote }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of(&self, kind: AccessKind, at_home: bool, held: CacheState) -> Price {
        self.prices[kind as usize][held as usize][usize::from(at_home)]
    }

    /// Whether every access of this kind is an RMR, wherever its cell is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_always_remote(&self, kind: AccessKind) -> bool {
        self.is_always_remote[kind as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use CacheState::{Absent, Exclusive, Shared};

    #[test]
    fn every_model_keeps_the_facts_that_the_engines_rely_on() {
        for &model in Model::ALL {
            for &failed_cas in FailedCas::ALL {
                for kind in [AccessKind::Read, AccessKind::Write, AccessKind::Rmw, AccessKind::FailedCas] {
                    check_facts(CostRules { model, failed_cas, nodes: NumaNodes::default() }, kind);
                }
            }
        }
    }

    fn check_facts(rules: CostRules, kind: AccessKind) {
        let [away, at_home] =
            [false, true].map(|home| [Absent, Shared, Exclusive].map(|held| rules.price(kind, home, held)));
        for price in away.iter().chain(&at_home) {
            assert_eq!(price.others_keep, away[0].others_keep, "{rules:?} {kind:?}");
            assert!(
                !matches!(kind, AccessKind::Write | AccessKind::Rmw) || price.others_keep == Absent,
                "{rules:?} {kind:?}"
            );
            assert!(rules.has_caches() || price.own_copy == Absent, "{rules:?} {kind:?}");
        }
        for not_yet_exclusive in &away[..2] {
            assert!(not_yet_exclusive.own_copy != Exclusive || not_yet_exclusive.others_keep == Absent, "{rules:?}");
        }
        for pair in away.windows(2) {
            let (emptier, fuller) = (pair[0], pair[1]);
            assert!(emptier.cause.is_some() >= fuller.cause.is_some(), "{rules:?} {kind:?}");
            assert!(emptier.own_copy <= fuller.own_copy, "{rules:?} {kind:?}");
        }
        assert!(!rules.has_caches() || away == at_home, "{rules:?} {kind:?}");
    }
}
