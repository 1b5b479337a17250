//! The claims of a scenario, in the form in which `sweep.json` stores them.

use super::amortized::AmortizedClaim;
use super::exact::ExactClaim;
use super::growth::GrowthClass;
use super::holds::HoldsClaim;
use crate::input::Named;
use crate::spec::{Consistency, DisruptionOptions};
use crate::vocabulary::CostMetric;
use serde::{Deserialize, Serialize};

/// A claim, with the lock, the machine and the model that it is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    pub lock: String,
    /// The name of the machine, or `None` for a claim about the lock's properties or its code.
    pub machine: Option<String>,
    #[serde(default, skip_serializing_if = "Consistency::is_sequential", rename = "memory")]
    pub consistency: Consistency,
    /// The signals and crashes of the searches and runs that are made for this claim.
    #[serde(default, skip_serializing_if = "DisruptionOptions::says_nothing")]
    pub disruptions: DisruptionOptions,
    /// Whether the scenario states a limit on crashes. If it does not, the default limit applies only to searches and
    /// added runs, and a row with any number of crashes counts as evidence.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub limits_crashes: bool,
    /// What an `at_most`, an `exact` or a `growth` claim counts.
    #[serde(default, skip_serializing_if = "CostMetric::is_rmrs")]
    pub metric: CostMetric,
    pub claim: Claim,
    /// The author's note on where the claim comes from.
    pub note: Option<String>,
    /// Whether the claim is undecided unless a proof meets it or something refutes it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not", rename = "proved")]
    pub demands_proof: bool,
}

impl Expectation {
    /// Returns the cost for which to try a proof, or `None` if the claim is not about cost.
    pub fn subject_of_proof(&self) -> Option<CostSubject<'_>> {
        Some(CostSubject { lock: &self.lock, machine: self.machine.as_deref()?, metric: self.metric })
    }
}

impl Named for CostMetric {
    const NOUN: &'static str = "metric";
}

/// A metric of one lock on one machine, each given by its label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CostSubject<'a> {
    pub lock: &'a str,
    pub machine: &'a str,
    pub metric: CostMetric,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    /// No passage costs more than this many RMRs.
    AtMost(u64),
    /// The worst case at one N is exactly some figure.
    Exact(ExactClaim),
    Amortized(AmortizedClaim),
    Growth(GrowthClass),
    /// The lock uses exactly the primitives with these names, which are in the language's order.
    Primitives(Vec<String>),
    Holds(HoldsClaim),
}

impl Claim {
    /// Whether the claim is about a range of N, so that a proof for every N could meet it.
    pub fn can_be_proved(&self) -> bool {
        matches!(self, Claim::AtMost(_) | Claim::Growth(_) | Claim::Holds(HoldsClaim { extent: None, .. }))
    }

    /// Returns the N of a claim that is about one size.
    pub fn size(&self) -> Option<u32> {
        match self {
            Claim::Exact(ExactClaim { n, .. }) | Claim::Amortized(AmortizedClaim { n, .. }) => Some(*n),
            Claim::Holds(claim) => claim.extent.map(|extent| extent.n),
            Claim::AtMost(_) | Claim::Growth(_) | Claim::Primitives(_) => None,
        }
    }
}
