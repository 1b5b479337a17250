//! Proves mutual exclusion, invariants and constant RMR bounds for every large N, by a fixpoint over views.

use crate::machine::CostRules;
use crate::program::Setup;
use crate::prove::ProofLine;

/// What to prove. Every goal includes that no history faults.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    MutualExclusion,
    /// Every `invariant` of the lock holds in every reachable state.
    Invariants,
    /// No passage pays more than some constant. With `below`, only a bound that is less than it is wanted.
    Cost {
        rules: CostRules,
        below: Option<u64>,
    },
}

/// The limits that a caller sets on a proof. A proof also gives up after a fixed amount of work, a few seconds' worth.
#[derive(Clone, Copy)]
pub struct ViewLimits<'a> {
    pub max_memory: u64,
    /// The proof asks this many times a second, and gives up once it returns true.
    pub should_stop: &'a dyn Fn() -> bool,
}

impl ViewLimits<'_> {
    pub const NONE: ViewLimits<'static> = ViewLimits { max_memory: u64::MAX, should_stop: &|| false };
}

/// A proof of a [`Goal`] for every allowed N from `least_n` up. The smaller sizes are left to an exhaustive search.
pub struct ViewProof {
    /// The number of processes in each view, which is 2 or 3.
    pub least_n: u32,
    pub views: usize,
    /// The bound, if the goal was a cost. It is 0 otherwise.
    pub rmrs: u64,
    /// The source lines of a path that pays `rmrs`.
    pub lines: Vec<ProofLine>,
}

/// The reason that a proof failed: one sentence in the lock's own terms, with no capital first and no full stop.
#[derive(Clone, Debug)]
pub struct NotProved(pub String);

/// Tries to prove `goal` with views of two processes, and then with views of three.
pub fn prove_by_views(_setup: &Setup, _goal: Goal, _limits: ViewLimits) -> Result<ViewProof, NotProved> {
    Err(NotProved(String::new()))
}

/// Proves mutual exclusion, and returns that proof as SMT-LIB.
pub fn certificate(_setup: &Setup, _limits: ViewLimits) -> Result<String, NotProved> {
    Err(NotProved(String::new()))
}
