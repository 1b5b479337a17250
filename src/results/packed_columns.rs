//! Some of the later columns of a row. Most pack a list into one cell, and this file both writes and reads those.
//!
//! A row keeps each as the text that it was given, so that `plot` writes back exactly what it read.

use super::columns::spaced_cell;
use crate::adversary::LoopPeaks;
use crate::lang::SourceLine;
use crate::lang::code::Pc;
use crate::program::Program;
use crate::sim::{Histogram, SiteCost, Statistics};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Words of the column `loop_peaks`.
const UNREACHED: &str = "unreached";
const NO_LOOPS: &str = "none";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PackedColumns {
    /// `4=10 5=22`: ten passages cost 4 RMRs, and 22 cost 5. Many costs are put in ranges: `0-99=10 100-199=22`.
    pub rmr_histogram: Option<String>,
    /// `0:12=100/3`: file 0, line 12, paid 100 RMRs and 3 stalls.
    pub line_costs: Option<String>,
    /// The release that made the run.
    pub version: Option<String>,
    /// `0:12=3 0:17=unreached`: in file 0, an access on line 12 paid up to 3 RMRs in a passage.
    pub loop_peaks: Option<String>,
}

impl PackedColumns {
    /// That of a run by this release which has measured nothing yet.
    pub fn of_this_release() -> PackedColumns {
        PackedColumns { version: Some(format!("rmrsim {}", env!("CARGO_PKG_VERSION"))), ..PackedColumns::default() }
    }

    pub fn record_costs(&mut self, program: &Program, statistics: &Statistics) {
        self.rmr_histogram = histogram_cell(&statistics.rmr_histogram);
        self.line_costs = line_costs_cell(program, &statistics.sites);
    }

    pub fn record_loop_peaks(&mut self, peaks: &LoopPeaks) {
        let entries = peaks.iter().map(|(&line, peak)| match peak {
            Some(rmrs) => line_entry(line, rmrs),
            None => line_entry(line, UNREACHED),
        });
        self.loop_peaks = Some(spaced_cell(entries).unwrap_or(NO_LOOPS.to_owned()));
    }

    /// Each range of RMRs, as written, with its number of passages. An entry that cannot be read is skipped.
    pub fn histogram(&self) -> Vec<(&str, u64)> {
        let cell = self.rmr_histogram.as_deref().unwrap_or_default();
        cell.split(' ').filter_map(parse_bin).collect()
    }

    /// An entry that cannot be read is skipped.
    pub fn costs_by_line(&self) -> Vec<(SourceLine, SiteCost)> {
        let cell = self.line_costs.as_deref().unwrap_or_default();
        cell.split(' ').filter_map(parse_line_cost).collect()
    }

    /// `None` unless this is an adversary's row, and all of its cell can be read.
    pub fn peaks_of_loops(&self) -> Option<LoopPeaks> {
        let cell = self.loop_peaks.as_deref()?;
        let mut peaks = LoopPeaks::new();
        if cell != NO_LOOPS {
            for entry in cell.split(' ') {
                let (line, peak) = parse_line_entry(entry)?;
                peaks.insert(line, if peak == UNREACHED { None } else { Some(peak.parse().ok()?) });
            }
        }
        Some(peaks)
    }
}

fn histogram_cell(histogram: &Histogram) -> Option<String> {
    let width = bin_width(histogram.percentile(100)? - histogram.percentile(0)?)?;
    let mut bins = BTreeMap::<u64, u64>::new();
    for (cost, count) in histogram.counts() {
        *bins.entry(cost / width * width).or_default() += count;
    }
    spaced_cell(bins.into_iter().map(|(low, count)| match width {
        1 => format!("{low}={count}"),
        _ => format!("{low}-{}={count}", low + width - 1),
    }))
}

/// The least of 1, 2, 5, 10, 20, ... that cuts `spread` into few enough bins.
fn bin_width(spread: u64) -> Option<u64> {
    const MOST_BINS: u64 = 40;
    let mut round_widths = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    round_widths.find(|width| spread / width < MOST_BINS)
}

fn parse_bin(entry: &str) -> Option<(&str, u64)> {
    let (range, count) = entry.split_once('=')?;
    Some((range, count.parse().ok()?))
}

fn line_costs_cell(program: &Program, sites: &[SiteCost]) -> Option<String> {
    let mut lines = BTreeMap::<SourceLine, SiteCost>::new();
    for (pc, site) in (0..).map(Pc).zip(sites) {
        if *site != SiteCost::default() {
            let line = lines.entry(program.source_line(pc)).or_default();
            line.rmrs += site.rmrs;
            line.stalls += site.stalls;
        }
    }
    spaced_cell(lines.into_iter().map(|(line, cost)| line_entry(line, format!("{}/{}", cost.rmrs, cost.stalls))))
}

fn parse_line_cost(entry: &str) -> Option<(SourceLine, SiteCost)> {
    let (line, cost) = parse_line_entry(entry)?;
    let (rmrs, stalls) = cost.split_once('/')?;
    Some((line, SiteCost { rmrs: rmrs.parse().ok()?, stalls: stalls.parse().ok()? }))
}

/// `FILE:LINE=VALUE`
fn line_entry(line: SourceLine, value: impl std::fmt::Display) -> String {
    format!("{}:{}={value}", line.file, line.number)
}

fn parse_line_entry(entry: &str) -> Option<(SourceLine, &str)> {
    let (line, value) = entry.split_once('=')?;
    let (file, number) = line.split_once(':')?;
    Some((SourceLine { file: file.parse().ok()?, number: number.parse().ok()? }, value))
}
