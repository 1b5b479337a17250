//! Proves facts about a lock for every N and any number of passages, from its text alone.
//!
//! There are two methods. [`abstract_interpretation`] follows one process and bounds its RMRs by a term in N.
//! [`views`] follows two or three, and proves properties, and constant or linear bounds on RMRs and stalls. The other
//! modules hold the [`algebra`] of terms in N, the [`Bound`] that a proof gives, the lock's [`declarations`] as terms,
//! and the [`AllowedSizes`] that a proof must cover.

mod abstract_interpretation;
mod algebra;
mod allowed_sizes;
mod bound;
mod declarations;
mod views;

pub use abstract_interpretation::{Argument, Attempt, LoopLimit, Obstruction, ProofLine, prove};
pub use algebra::Growth;
pub use allowed_sizes::AllowedSizes;
pub use bound::Bound;
pub use views::{Goal, NotProved, ViewLimits, ViewProof, ViewProver, certificate, prove_by_views};

#[cfg(test)]
mod tests;
