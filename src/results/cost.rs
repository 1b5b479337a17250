//! Defines the greatest cost of a passage in RMRs or in stalls, which is a number or unbounded, and how files store it.

use crate::sim::Outcome;
use crate::verify::Answer;
use serde::de::{Deserializer, Error, Unexpected, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use std::fmt;

const UNBOUNDED: &str = "unbounded";

/// A number of RMRs, or of stalls, in one passage. Files hold it as a number, or as the word `unbounded`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    /// The passage makes this many RMRs, or incurs this many stalls.
    Finite(u64),
    /// The passage can repeat a loop that costs something in every iteration, so the cost has no maximum.
    Unbounded,
}

impl Default for Cost {
    fn default() -> Self {
        Cost::Finite(0)
    }
}

impl Cost {
    /// Returns the cost of the most expensive passage of a simulated run.
    pub(crate) fn most_observed(outcome: &Outcome) -> Cost {
        if outcome.unbounded { Cost::Unbounded } else { Cost::Finite(outcome.statistics.rmrs.max) }
    }

    /// Returns the worst-case cost that a search found, or `None` if the search left it undecided.
    pub(crate) fn of_worst_case(worst_case: &Answer) -> Option<Cost> {
        match worst_case {
            Answer::Exactly(rmrs, _) => Some(Cost::Finite(*rmrs)),
            Answer::Unbounded(_) => Some(Cost::Unbounded),
            _ => None,
        }
    }

    /// Converts the cost to a float, with infinity for `Unbounded`.
    pub(crate) fn as_f64(self) -> f64 {
        match self {
            Cost::Finite(rmrs) => rmrs as f64,
            Cost::Unbounded => f64::INFINITY,
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cost::Finite(rmrs) => rmrs.fmt(f),
            Cost::Unbounded => f.pad(UNBOUNDED),
        }
    }
}

impl Serialize for Cost {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Cost::Finite(rmrs) => serializer.serialize_u64(*rmrs),
            Cost::Unbounded => serializer.serialize_str(UNBOUNDED),
        }
    }
}

impl<'de> Deserialize<'de> for Cost {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Cost, D::Error> {
        deserializer.deserialize_any(CostVisitor)
    }
}

struct CostVisitor;

impl Visitor<'_> for CostVisitor {
    type Value = Cost;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "a whole number or \"{UNBOUNDED}\"")
    }

    fn visit_u64<E: Error>(self, rmrs: u64) -> Result<Cost, E> {
        Ok(Cost::Finite(rmrs))
    }

    fn visit_i64<E: Error>(self, rmrs: i64) -> Result<Cost, E> {
        rmrs.try_into().map(Cost::Finite).map_err(|_| E::invalid_value(Unexpected::Signed(rmrs), &self))
    }

    fn visit_str<E: Error>(self, word: &str) -> Result<Cost, E> {
        if word.eq_ignore_ascii_case(UNBOUNDED) {
            Ok(Cost::Unbounded)
        } else {
            Err(E::invalid_value(Unexpected::Str(word), &self))
        }
    }
}
