//! Lists the choices of `--scheduler`, which are the simulator's schedulers and the two adversaries.

use crate::input::Named;
use crate::sim::schedulers::SchedulerKind;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

/// How the next event of a simulation is chosen.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    IntoStaticStr,
    VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SchedulerChoice {
    /// Runs one whole passage at a time, so there is no contention.
    Solo,
    /// Picks uniformly at random among the enabled events.
    #[default]
    Random,
    /// Runs in rounds: every ready process issues its access, and then every stall queue is served until it is empty.
    Lockstep,
    /// Runs like `Lockstep`, but all processes begin each passage together.
    Burst,
    /// Picks the earliest event, with times computed from the machine's latencies.
    Timed,
    /// Picks by random priorities that change at a few points (probabilistic concurrency testing), to find bugs.
    Pct,
    /// Searches for a history in which one passage costs as many RMRs as possible.
    Adversary,
    /// Searches for a history in which one passage incurs as many stalls as possible.
    StallAdversary,
}

impl Named for SchedulerChoice {
    const NOUN: &'static str = "scheduler";
}

impl SchedulerChoice {
    /// Returns the simulator's scheduler of this name, or `None` for an adversary, which searches before it simulates.
    pub(crate) fn in_simulator(self) -> Option<SchedulerKind> {
        match self {
            Self::Solo => Some(SchedulerKind::Solo),
            Self::Random => Some(SchedulerKind::Random),
            Self::Lockstep => Some(SchedulerKind::Lockstep),
            Self::Burst => Some(SchedulerKind::Burst),
            Self::Timed => Some(SchedulerKind::Timed),
            Self::Pct => Some(SchedulerKind::Pct),
            Self::Adversary | Self::StallAdversary => None,
        }
    }

    /// Whether runs under this scheduler follow the options `passages`, `cs` and `ncs`. An adversary does not: it
    /// builds a history around one expensive passage, so its averages are not typical of the lock.
    pub(crate) fn has_workload(self) -> bool {
        self.in_simulator().is_some()
    }

    pub(crate) fn summary(self) -> &'static str {
        match self {
            Self::Solo => "One whole passage at a time: the cost without contention.",
            Self::Random => "Uniformly among the enabled events.",
            Self::Lockstep => "In rounds: every ready process issues, then every queue is drained.",
            Self::Burst => "As lockstep, but all N begin each passage together: simultaneous arrivals.",
            Self::Pct => "By random priorities with a few change points, for finding bugs. --depth sets how deep.",
            Self::Timed => "The earliest event first, by the machine's latencies. Also reports cycles and throughput.",
            Self::Adversary => "Whatever makes one passage cost the most RMRs. It chooses its own passages.",
            Self::StallAdversary => "Whatever makes one passage incur the most stalls. It chooses its own passages.",
        }
    }
}
