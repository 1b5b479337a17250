//! Proves an upper bound on the RMRs of a passage, for every N and any number of passages, from a lock's text alone.
//!
//! Each method of proof has a folder of its own: see [`abstract_interpretation`]. The other modules do not depend on
//! the method. They hold the [`algebra`] of terms in N, the [`Bound`] that a proof gives, the lock's [`declarations`]
//! as terms, and the [`AllowedSizes`] that a proof must cover.

mod abstract_interpretation;
mod algebra;
mod allowed_sizes;
mod bound;
mod declarations;

pub use abstract_interpretation::{Argument, Attempt, LoopLimit, Obstruction, prove};
pub use algebra::Growth;
pub use allowed_sizes::AllowedSizes;
pub use bound::Bound;

#[cfg(test)]
mod tests;
