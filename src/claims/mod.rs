//! What is expected of a lock's cost and of its text, and whether the evidence bears it out.
//!
//! Any history refutes a claim, whoever found it, but only a proof or an exhaustive search meets one. The evidence
//! is proofs, the rows that are handed in, exhaustive searches, and runs of the adversary that a claim needs and the
//! rows lack. Each kind of claim has a file that judges it.

mod amortized;
mod assess;
mod at_most;
mod evidence;
mod exact;
mod expectation;
mod growth;
mod loop_costs;
mod observed;
mod primitives;
mod proved;
mod ruling;
mod small_searches;
mod trend;

pub use amortized::AmortizedClaim;
pub use assess::{Assessment, assess};
pub use exact::ExactClaim;
pub use expectation::{Claim, Expectation};
pub use primitives::{list_primitives, primitives_of};
pub use proved::{ProvedBound, ProvedBounds};
pub use ruling::{Basis, Judgement};
pub use trend::GrowthClass;

#[cfg(test)]
pub use {exact::ExactResult, proved::BearingOnGrowth, ruling::Ruling};
