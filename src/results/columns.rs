//! Defines the groups of neighbouring columns that hold a run's measurements, machine and sources. Each struct has one
//! field for each column, in order. `docs/reference/formats.md` describes the columns.
//!
//! The columns after `status` may be missing from a file that is read, so each of them is an `Option`.

use super::cost::Cost;
use super::status::{Status, detail_of};
use crate::machine::{FailedCas, Latency, MachineSettings, Model, NumaNodes, Queueing};
use crate::sim::{Ending, Outcome, Statistics};
use crate::spec::{Consistency, MemoryModel};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The figures that every run measures. A figure is `None` if it needs a completed passage and there was none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measurements {
    pub passages: u64,
    pub rmr_min: Option<u64>,
    pub rmr_mean: Option<f64>,
    pub rmr_p50: Option<u64>,
    pub rmr_p99: Option<u64>,
    pub rmr_max: Cost,
    pub stalls_mean: Option<f64>,
    /// Only the stall adversary can find this unbounded. Under any other scheduler it is a number.
    pub stalls_max: Cost,
    pub response_mean: Option<f64>,
    pub response_max: Option<u64>,
    pub steps: u64,
}

impl Measurements {
    pub fn of(outcome: &Outcome) -> Measurements {
        let statistics = &outcome.statistics;
        let whole_passages = statistics.whole_passages();
        Measurements {
            passages: statistics.passages,
            rmr_min: statistics.rmr_histogram.percentile(0),
            rmr_mean: statistics.mean(statistics.rmrs).map(to_four_decimals),
            rmr_p50: statistics.rmr_histogram.percentile(50),
            rmr_p99: statistics.rmr_histogram.percentile(99),
            rmr_max: Cost::most_observed(outcome),
            stalls_mean: statistics.mean(statistics.stalls).map(to_four_decimals),
            stalls_max: Cost::Finite(statistics.stalls.max),
            response_mean: (whole_passages > 0)
                .then(|| to_four_decimals(statistics.response.sum as f64 / whole_passages as f64)),
            response_max: (whole_passages > 0).then_some(statistics.response.max),
            steps: statistics.steps,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunEnd {
    pub status: Status,
    pub detail: Option<String>,
    /// The name of the file with the run's history, relative to the results file.
    pub witness: Option<String>,
}

impl RunEnd {
    pub fn of(ending: &Ending) -> RunEnd {
        RunEnd { status: Status::of(ending), detail: detail_of(ending), witness: None }
    }
}

/// The figures that only the `timed` scheduler measures.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimedMeasurements {
    pub cycles_mean: Option<f64>,
    pub cycles_max: Option<u64>,
    pub cycles_total: Option<u64>,
    /// The number of passages per million cycles.
    pub throughput: Option<f64>,
}

impl TimedMeasurements {
    pub fn of(outcome: &Outcome) -> TimedMeasurements {
        let Some(timing) = outcome.timing else { return TimedMeasurements::default() };
        let passages = outcome.statistics.passages;
        let cycles = timing.total_cycles;
        TimedMeasurements {
            cycles_mean: outcome.statistics.mean(timing.passage_cycles).map(to_four_decimals),
            cycles_max: (passages > 0).then_some(timing.passage_cycles.max),
            cycles_total: Some(cycles),
            throughput: (cycles > 0).then(|| to_four_decimals(1e6 * passages as f64 / cycles as f64)),
        }
    }
}

/// The settings of the run's machine, except for its NUMA nodes, which are in [`LayoutColumns`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MachineColumns {
    pub model: Option<Model>,
    pub failed_cas: Option<FailedCas>,
    pub queue: Option<Queueing>,
    pub snooping: Option<bool>,
    pub latency_local: Option<u32>,
    pub latency_remote: Option<u32>,
    pub latency_stall: Option<u32>,
}

impl MachineColumns {
    pub fn of(settings: &MachineSettings) -> MachineColumns {
        MachineColumns {
            model: Some(settings.model),
            failed_cas: Some(settings.failed_cas),
            queue: Some(settings.queue),
            snooping: Some(settings.snooping),
            latency_local: Some(settings.latency.local.get()),
            latency_remote: Some(settings.latency.remote),
            latency_stall: Some(settings.latency.stall),
        }
    }

    /// Returns the machine's settings, or `None` if any column is empty.
    pub(super) fn settings(&self, nodes: NumaNodes) -> Option<MachineSettings> {
        Some(MachineSettings {
            nodes,
            model: self.model?,
            failed_cas: self.failed_cas?,
            queue: self.queue?,
            snooping: self.snooping?,
            latency: Latency {
                local: self.latency_local?.try_into().ok()?,
                remote: self.latency_remote?,
                stall: self.latency_stall?,
            },
        })
    }
}

/// The columns that say which files the lock and the machine were loaded from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourceColumns {
    pub lock_source: Option<String>,
    pub lock_digest: Option<String>,
    pub provenance: Option<String>,
    pub machine_source: Option<String>,
}

/// The memory model, and the figures that only a run with store buffers measures. An empty `memory` means `sc`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MemoryColumns {
    pub memory: Option<MemoryModel>,
    pub buffer: Option<u8>,
    pub fences_mean: Option<f64>,
    pub fences_max: Option<u64>,
    pub buffer_filled: Option<bool>,
}

impl MemoryColumns {
    pub fn of(consistency: Consistency) -> MemoryColumns {
        MemoryColumns { memory: Some(consistency.model()), buffer: consistency.buffer(), ..MemoryColumns::default() }
    }

    pub fn record(&mut self, statistics: &Statistics) {
        self.fences_mean = statistics.mean(statistics.fences).map(to_four_decimals);
        (self.fences_max, self.buffer_filled) = (Some(statistics.fences.max), Some(statistics.buffer_filled));
    }
}

/// The columns about NUMA nodes and cache lines. A file has them only if some row uses them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LayoutColumns {
    #[serde(default)]
    pub nodes: NumaNodes,
    /// This column is `Some(true)` if the machine has caches and some cells share a cache line, and otherwise empty.
    pub shared_lines: Option<bool>,
}

/// Whether every cell in a group of optional columns is empty.
pub fn is_unused<Group: Default + PartialEq>(group: &Group) -> bool {
    *group == Group::default()
}

/// Returns the name and the value of each column in a row or a group of columns, in order.
pub fn cells_of(group: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(group) {
        Ok(Value::Object(cells)) => cells,
        _ => unreachable!("a group of columns is a plain struct"),
    }
}

/// Rounds to four decimals, which is the precision of every mean that is stored or shown.
pub fn to_four_decimals(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

/// Joins `items` with spaces into the text of one cell. Returns `None` if there are no items.
pub fn spaced_cell(items: impl IntoIterator<Item = String>) -> Option<String> {
    let items: Vec<_> = items.into_iter().collect();
    if items.is_empty() { None } else { Some(items.join(" ")) }
}
