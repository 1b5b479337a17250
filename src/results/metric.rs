//! The columns that tables and plots are made of: the figures that are shown, and the settings they are shown against.

use super::columns::to_four_decimals;
use super::row::Row;
use crate::input::Named;
use crate::sim::Share;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    RmrMax,
    RmrMean,
    StallsMax,
    StallsMean,
    ResponseMax,
    ResponseMean,
    CyclesMean,
    Throughput,
    FencesMax,
    FencesMean,
    /// In percent of the passages.
    Aborted,
    Crashed,
}

impl Named for Metric {
    const NOUN: &'static str = "metric";
}

impl Metric {
    /// Infinity stands for "unbounded".
    pub fn of(self, row: &Row) -> Option<f64> {
        // The adversary's history is built for one passage's RMRs. Its other figures say nothing of the lock.
        if self != Self::RmrMax && !row.run.scheduler.has_workload() {
            return None;
        }
        let passages = row.measured.passages;
        let percent =
            |count: Option<u64>| count.filter(|_| passages > 0).map(|count| 100.0 * count as f64 / passages as f64);
        match self {
            Self::Aborted => percent(row.passage_kinds.aborts),
            Self::Crashed => percent(row.passage_kinds.crashes),
            Self::RmrMax => Some(row.measured.rmr_max.as_f64()),
            Self::RmrMean => row.measured.rmr_mean,
            Self::StallsMax => Some(row.measured.stalls_max as f64),
            Self::StallsMean => row.measured.stalls_mean,
            Self::ResponseMax => row.measured.response_max.map(|ticks| ticks as f64),
            Self::ResponseMean => row.measured.response_mean,
            Self::CyclesMean => row.timed.cycles_mean,
            Self::Throughput => row.timed.throughput,
            Self::FencesMax => row.memory.fences_max.map(|fences| fences as f64),
            Self::FencesMean => row.memory.fences_mean,
        }
    }

    /// The greatest of the rows' maxima, or the mean over all their passages.
    pub fn over(self, rows: &[&Row]) -> Option<f64> {
        if self.is_maximum() {
            return rows.iter().filter_map(|row| self.of(row)).reduce(f64::max);
        }
        let mut sum = 0.0;
        let mut passages = 0.0;
        for row in rows {
            if let Some(mean) = self.of(row) {
                let weight = row.measured.passages.max(1) as f64;
                sum += mean * weight;
                passages += weight;
            }
        }
        (passages > 0.0).then(|| to_four_decimals(sum / passages))
    }

    /// Maxima can be combined over schedulers. Means cannot.
    pub fn is_maximum(self) -> bool {
        matches!(self, Self::RmrMax | Self::StallsMax | Self::ResponseMax | Self::FencesMax)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Axis {
    N,
    Cs,
    Ncs,
    AbortRate,
    CrashRate,
    Mix,
    Jitter,
}

impl Named for Axis {
    const NOUN: &'static str = "axis";
}

impl Axis {
    /// All but N.
    pub const OF_THE_WORKLOAD: [Axis; 6] =
        [Axis::Cs, Axis::Ncs, Axis::Jitter, Axis::AbortRate, Axis::CrashRate, Axis::Mix];

    /// Whether its values are shares of the passages, in millionths. That of a mix is the share of the first mode.
    pub fn is_share(self) -> bool {
        matches!(self, Self::AbortRate | Self::CrashRate | Self::Mix)
    }

    pub fn of(self, row: &Row) -> Option<u32> {
        match self {
            Self::N => Some(row.run.n),
            Self::Cs => row.parameters.cs,
            Self::Ncs => row.parameters.ncs,
            Self::Jitter => row.jitter(),
            Self::AbortRate => row.passage_kinds.abort_rate.map(Share::millionths),
            Self::CrashRate => row.passage_kinds.crash_rate.map(Share::millionths),
            Self::Mix => row.passage_kinds.first_mode().map(|(_, share)| share.millionths()),
        }
    }

    /// As its flag takes it.
    pub fn text_of(self, row: &Row) -> Option<String> {
        match self {
            Self::N | Self::Cs | Self::Ncs | Self::Jitter => self.of(row).map(|value| value.to_string()),
            Self::AbortRate => row.passage_kinds.abort_rate.map(|rate| rate.to_string()),
            Self::CrashRate => row.passage_kinds.crash_rate.map(|rate| rate.to_string()),
            Self::Mix => row.passage_kinds.mix.as_ref().map(|mix| mix.replace(' ', ",")),
        }
    }
}
