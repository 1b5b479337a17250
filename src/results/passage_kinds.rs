//! The columns about aborts, crashes and modes. A file has them only if some row has a use for them.

use super::columns::{spaced_cell, to_four_decimals};
use crate::program::Program;
use crate::sim::{Share, Statistics};
use serde::{Deserialize, Serialize};

/// Each is `None` unless it bears on the run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PassageKindColumns {
    pub abort_rate: Option<Share>,
    pub crash_rate: Option<Share>,
    /// `read=9 write=1`: every mode of the lock, in order.
    pub mix: Option<String>,
    pub signals: Option<u64>,
    pub aborts: Option<u64>,
    pub crashes: Option<u64>,
    /// `read=900/2.5/3`: the passages in each mode, with their mean and their most RMRs.
    pub rmr_by_mode: Option<String>,
}

/// What the passages in one mode have cost.
#[derive(Clone, Debug, PartialEq)]
pub struct ModeFigures<'a> {
    pub mode: &'a str,
    pub passages: u64,
    /// `None` if there were none.
    pub rmr_mean: Option<f64>,
    pub rmr_max: u64,
}

impl PassageKindColumns {
    pub const NAMES: [&'static str; 7] =
        ["abort_rate", "crash_rate", "mix", "signals", "aborts", "crashes", "rmr_by_mode"];

    pub fn is_empty(&self) -> bool {
        *self == PassageKindColumns::default()
    }

    pub fn record(&mut self, program: &Program, statistics: &Statistics) {
        let definition = &program.definition;
        self.signals = self.abort_rate.map(|_| statistics.signals);
        self.aborts = definition.can_abort().then_some(statistics.aborts);
        self.crashes = self.crash_rate.map(|_| statistics.crashes);
        self.rmr_by_mode = spaced_cell(definition.modes().zip(&statistics.by_mode).map(|(mode, cost)| {
            let mean = to_four_decimals(cost.rmrs.sum as f64 / cost.passages.max(1) as f64);
            format!("{}={}/{mean}/{}", definition.mode_name(mode), cost.passages, cost.rmrs.max)
        }));
    }

    /// It leaves out whatever cannot be read.
    pub fn by_mode(&self) -> impl Iterator<Item = ModeFigures<'_>> {
        self.rmr_by_mode.iter().flat_map(|cell| cell.split(' ')).filter_map(|entry| {
            let (mode, figures) = entry.split_once('=')?;
            let [passages, mean, most] = figures.split('/').collect::<Vec<_>>()[..] else { return None };
            let (passages, mean) = (passages.parse().ok()?, mean.parse().ok().filter(|mean: &f64| mean.is_finite())?);
            Some(ModeFigures { mode, passages, rmr_mean: (passages > 0).then_some(mean), rmr_max: most.parse().ok()? })
        })
    }

    /// The name of the lock's first mode, and the share of the passages that the mix gives to it.
    pub fn first_mode(&self) -> Option<(&str, Share)> {
        let weight = |entry| {
            str::split_once(entry, '=').and_then(|(mode, weight)| Some((mode, u64::from(weight.parse::<u32>().ok()?))))
        };
        let weights = self.mix.as_ref()?.split(' ').map(weight).collect::<Option<Vec<_>>>()?;
        let total = weights.iter().map(|(_, weight)| weight).sum();
        (total > 0).then(|| (weights[0].0, Share::of(weights[0].1, total)))
    }
}
