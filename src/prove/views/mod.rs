//! Proves properties, and bounds on RMRs and stalls, for every large N, by a fixpoint over views.
//!
//! A *view* is what two or three processes see of a state: the scalars, their own variables, and the cells at the names
//! that those hold. It does not mention N. The method finds a set that contains every view of every reachable state, at
//! every N, and checks that no view in it is bad. `docs/internals/views.md` describes it and argues that it is sound.
//!
//! 1. [`prover`] picks the [`lemma`] that a goal needs, and [`candidates`] lists where its ghosts may go.
//! 2. [`translation`] turns the lock's symbolic code, with those ghosts, into a [`model`] in which each value has a
//!    sort.
//! 3. [`fixpoint`] computes the views. It gets the initial ones for all N at once from [`cases`].
//! 4. [`progress`] reads the properties about waiting off the views.
//! 5. [`explanation`] puts a failure or a bound into the lock's own terms.
//! 6. [`mod@certificate`] writes the model and its views as SMT-LIB, for a solver to check.

mod candidates;
mod cases;
mod certificate;
mod explanation;
mod fixpoint;
mod lemma;
mod model;
mod progress;
mod prover;
mod translation;

pub use prover::ViewProver;

use crate::machine::CostRules;
use crate::program::Setup;
use crate::prove::{Bound, ProofLine};
use crate::spec::Property;
use fixpoint::Fixpoint;
use lemma::{Lemma, LemmaProver};

/// What to prove. Every goal includes that no history faults.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Property(Property),
    /// No passage pays more than some constant. With `below`, only a bound that is less than it is wanted.
    Cost {
        rules: CostRules,
        below: Option<u64>,
    },
    /// This goal is like `Cost`, but if no constant is found, the bound may add a multiple of N - 1 to one.
    LinearCost {
        rules: CostRules,
        below: Option<u64>,
    },
    /// No passage incurs more than `a * (N - 1) + b` stalls on a machine that has a queue for each cell. With `below`,
    /// only a bound in which `a + b` is less than it is wanted.
    Stalls {
        rules: CostRules,
        snooping: bool,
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

#[cfg(test)]
impl ViewLimits<'_> {
    pub const NONE: ViewLimits<'static> = ViewLimits { max_memory: u64::MAX, should_stop: &|| false };
}

/// A proof of a [`Goal`] for every allowed N from `least_n` up. The smaller sizes are left to an exhaustive search.
#[derive(Clone, Default)]
pub struct ViewProof {
    /// The number of processes in each view, which is 2 or 3.
    pub least_n: u32,
    pub views: usize,
    /// If the goal was a cost, the bound is `constant + per_rival * (N - 1)`. Otherwise both are 0.
    pub constant: u64,
    pub per_rival: u64,
    /// The source lines of a path that pays the bound.
    pub lines: Vec<ProofLine>,
}

impl ViewProof {
    fn of(fixpoint: &Fixpoint) -> ViewProof {
        ViewProof { least_n: fixpoint.roots.len() as u32, views: fixpoint.view_count, ..ViewProof::default() }
    }

    pub fn bound(&self) -> Bound {
        Bound::linear(self.constant, self.per_rival)
    }
}

/// The reason that a proof failed: one sentence in the lock's own terms, with no capital first and no full stop.
#[derive(Clone, Debug)]
pub struct NotProved(pub String);

/// Tries to prove one goal. Several goals about one lock are proved sooner by one [`ViewProver`].
pub fn prove_by_views(setup: &Setup, goal: Goal, limits: ViewLimits) -> Result<ViewProof, NotProved> {
    ViewProver::new(setup, limits)?.prove(goal)
}

/// Proves mutual exclusion, and returns that proof as SMT-LIB.
pub fn certificate(setup: &Setup, limits: ViewLimits) -> Result<String, NotProved> {
    LemmaProver::new(setup, false, limits)?.prove_any(&[Lemma::MutualExclusion], &|_, fixpoint| {
        certificate::write(&setup.definition, fixpoint.layout, &fixpoint.views, fixpoint.roots)
    })?
}
