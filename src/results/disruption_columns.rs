//! Defines the columns about aborts, crashes and modes. A file has these columns only if some row uses them.

use super::columns::{spaced_cell, to_four_decimals};
use crate::program::Program;
use crate::sim::{Share, Statistics};
use serde::{Deserialize, Serialize};

/// The rates and counts of disruptions, and the figures by mode. A column that does not apply to the run is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PassageKindColumns {
    pub abort_rate: Option<Share>,
    pub crash_rate: Option<Share>,
    /// The weight of each of the lock's modes, in order, as in `read=9 write=1`.
    pub mix: Option<String>,
    pub signals: Option<u64>,
    pub aborts: Option<u64>,
    pub crashes: Option<u64>,
    /// The cost by mode: `read=900/2.5/3` means 900 passages in mode `read`, with 2.5 RMRs on average and 3 at most.
    pub rmr_by_mode: Option<String>,
}

/// The number and the RMR cost of the passages in one mode.
pub struct ModeFigures<'a> {
    pub mode: &'a str,
    pub passages: u64,
    /// The mean RMRs per passage, or `None` if the mode had no passage.
    pub rmr_mean: Option<f64>,
    pub rmr_max: u64,
}

impl PassageKindColumns {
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

    /// Parses `rmr_by_mode` into the figures of each mode. Unreadable entries are skipped.
    pub fn by_mode(&self) -> impl Iterator<Item = ModeFigures<'_>> {
        self.rmr_by_mode.iter().flat_map(|cell| cell.split(' ')).filter_map(|entry| {
            let (mode, figures) = entry.split_once('=')?;
            let [passages, mean, most] = figures.split('/').collect::<Vec<_>>()[..] else { return None };
            let (passages, mean) = (passages.parse().ok()?, mean.parse().ok().filter(|mean: &f64| mean.is_finite())?);
            Some(ModeFigures { mode, passages, rmr_mean: (passages > 0).then_some(mean), rmr_max: most.parse().ok()? })
        })
    }

    /// Returns the name of the lock's first mode, and the share of the passages that the mix gives to it.
    pub fn first_mode(&self) -> Option<(&str, Share)> {
        let weight = |entry| {
            str::split_once(entry, '=').and_then(|(mode, weight)| Some((mode, u64::from(weight.parse::<u32>().ok()?))))
        };
        let weights = self.mix.as_ref()?.split(' ').map(weight).collect::<Option<Vec<_>>>()?;
        let total = weights.iter().map(|(_, weight)| weight).sum();
        (total > 0).then(|| (weights[0].0, Share::of(weights[0].1, total)))
    }
}
