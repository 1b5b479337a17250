//! A claim, and the lock and the machine that it is about. `sweep.json` stores these as they are.

use super::amortized::AmortizedClaim;
use super::exact::ExactClaim;
use super::trend::GrowthClass;
use crate::spec::{Consistency, DisruptionOptions};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    pub lock: String,
    /// `None` for a claim about the lock's text.
    pub machine: Option<String>,
    #[serde(default, skip_serializing_if = "Consistency::is_sequential", rename = "memory")]
    pub consistency: Consistency,
    /// Those of the searches and the runs that it adds.
    #[serde(default, skip_serializing_if = "DisruptionOptions::says_nothing")]
    pub disruptions: DisruptionOptions,
    /// The scenario has given its most crashes. If not, that is only for searches, and a row may have any number.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub limits_crashes: bool,
    pub claim: Claim,
    /// Where the claim comes from.
    pub note: Option<String>,
    /// Observation is not enough to meet it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not", rename = "proved")]
    pub demands_proof: bool,
}

impl Expectation {
    /// Its lock and its machine, if a proof could bear on it.
    pub fn subject_of_proof(&self) -> Option<(&str, &str)> {
        Some((self.lock.as_str(), self.machine.as_deref()?))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    /// No passage of any run costs more.
    AtMost(u64),
    /// The worst case that an exhaustive search finds.
    Exact(ExactClaim),
    Amortized(AmortizedClaim),
    Growth(GrowthClass),
    /// By name, in the language's order.
    Primitives(Vec<String>),
}

impl Claim {
    /// Whether it is about more than a few sizes.
    pub fn can_be_proved(&self) -> bool {
        matches!(self, Claim::AtMost(_) | Claim::Growth(_))
    }
}
