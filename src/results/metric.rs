//! Lists the figures of a row that tables and plots can show, and combines a figure over several rows.

use super::columns::to_four_decimals;
use super::row::Row;
use super::scheduler::SchedulerChoice;
use crate::input::Named;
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
    /// The percentage of passages that ended in an abort.
    Aborted,
    Crashed,
}

impl Named for Metric {
    const NOUN: &'static str = "metric";
}

impl Metric {
    /// Returns this figure of the row, if the row has it. An unbounded cost is returned as infinity.
    pub fn of(self, row: &Row) -> Option<f64> {
        if !self.is_meaningful_under(row.run.scheduler) {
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
            Self::StallsMax => Some(row.measured.stalls_max.as_f64()),
            Self::StallsMean => row.measured.stalls_mean,
            Self::ResponseMax => row.measured.response_max.map(|ticks| ticks as f64),
            Self::ResponseMean => row.measured.response_mean,
            Self::CyclesMean => row.timed.cycles_mean,
            Self::Throughput => row.timed.throughput,
            Self::FencesMax => row.memory.fences_max.map(|fences| fences as f64),
            Self::FencesMean => row.memory.fences_mean,
        }
    }

    /// Whether this figure says anything of the lock. An adversary builds its history to maximise one figure, so its
    /// other figures are not typical.
    pub fn is_meaningful_under(self, scheduler: SchedulerChoice) -> bool {
        match scheduler {
            SchedulerChoice::Adversary => self == Self::RmrMax,
            SchedulerChoice::StallAdversary => self == Self::StallsMax,
            _ => true,
        }
    }

    /// Combines this figure over the rows: a maximum gives the greatest value, and a mean is weighted by passages.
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

    /// Whether this figure is a maximum. Maxima from different schedulers can be combined, but means cannot.
    pub fn is_maximum(self) -> bool {
        matches!(self, Self::RmrMax | Self::StallsMax | Self::ResponseMax | Self::FencesMax)
    }
}
