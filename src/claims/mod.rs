//! Judges the claims that a scenario makes about the correctness, the cost and the code of its locks.
//! `docs/reference/claims.md` has the rules.
//!
//! Any history can refute a claim, whoever found it, but only a proof or an exhaustive search can meet one.
//! [`evidence`] gathers the proofs, searches and runs. Each kind of claim has a module that judges it, and [`assess()`]
//! drives them.

mod amortized;
mod assess;
mod at_most;
mod evidence;
mod exact;
mod expectation;
mod growth;
mod holds;
mod judgement;
mod primitives;

pub use amortized::AmortizedClaim;
pub use assess::{Assessment, assess};
pub use evidence::{Extent, ProvedBound, ProvedBounds};
pub use exact::ExactClaim;
pub use expectation::{Claim, CostSubject, Expectation};
pub use growth::GrowthClass;
pub use holds::HoldsClaim;
pub use judgement::{Basis, Verdict};
pub use primitives::{list_primitives, primitives_of};

#[cfg(test)]
pub use {
    evidence::{ExactResult, GrowthImplication},
    judgement::Judgement,
};
