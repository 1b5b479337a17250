//! Which processes share a cache and a memory module.

use crate::vocabulary::{Home, ProcessId};
use serde::{Deserialize, Serialize};
use std::num::NonZeroU32;

/// With K nodes, process p is on node p mod K. By default each process has one to itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Nodes(pub Option<NonZeroU32>);

impl Nodes {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn are_private(&self) -> bool {
        self.0.is_none()
    }

    /// The first process on the node of `p`. It stands for that node, as the holder of its cache.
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
