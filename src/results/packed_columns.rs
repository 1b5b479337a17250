//! Writes and reads the columns that pack a list into one cell, such as the histogram of RMRs.
//!
//! A row keeps each such cell as text, so that `plot` writes back exactly what it read.

use super::columns::spaced_cell;
use crate::adversary::LoopPeaks;
use crate::lang::SourceLine;
use crate::lang::code::Pc;
use crate::program::Program;
use crate::sim::{Charges, Histogram, Statistics};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The column `loop_peaks` has this word for a line that the adversary never reached.
const UNREACHED: &str = "unreached";
const NO_LOOPS: &str = "none";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PackedColumns {
    /// The number of passages at each cost: `4=10 5=22` means that 10 passages cost 4 RMRs, and 22 cost 5. Widely
    /// spread costs are grouped into ranges, as in `0-99=10 100-199=22`.
    pub rmr_histogram: Option<String>,
    /// The total cost of each source line: `0:12=100/3` means that line 12 of file 0 made 100 RMRs and 3 stalls.
    pub line_costs: Option<String>,
    /// The release of rmrsim that made the run.
    pub version: Option<String>,
    /// The adversary's result for each access in a loop: `0:12=3` means that an access on line 12 of file 0 made up to
    /// 3 RMRs in one passage.
    pub loop_peaks: Option<String>,
}

impl PackedColumns {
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

    /// Parses `rmr_histogram` into ranges of RMRs, each with its number of passages. Unreadable entries are skipped.
    pub fn histogram(&self) -> Vec<(&str, u64)> {
        let cell = self.rmr_histogram.as_deref().unwrap_or_default();
        cell.split(' ').filter_map(parse_bin).collect()
    }

    /// Parses `line_costs` into the cost of each source line. Unreadable entries are skipped.
    pub fn costs_by_line(&self) -> Vec<(SourceLine, Charges)> {
        let cell = self.line_costs.as_deref().unwrap_or_default();
        cell.split(' ').filter_map(parse_line_cost).collect()
    }

    /// Parses `loop_peaks`. Returns `None` if the row is not the adversary's, or if any entry is unreadable.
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

/// Returns the smallest width among 1, 2, 5, 10, 20, ... that divides a range of `spread` into at most 40 bins.
fn bin_width(spread: u64) -> Option<u64> {
    const MOST_BINS: u64 = 40;
    let mut round_widths = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    round_widths.find(|width| spread / width < MOST_BINS)
}

fn parse_bin(entry: &str) -> Option<(&str, u64)> {
    let (range, count) = entry.split_once('=')?;
    Some((range, count.parse().ok()?))
}

fn line_costs_cell(program: &Program, sites: &[Charges]) -> Option<String> {
    let mut lines = BTreeMap::<SourceLine, Charges>::new();
    for (pc, site) in (0..).map(Pc).zip(sites) {
        if *site != Charges::default() {
            let line = lines.entry(program.source_line(pc)).or_default();
            line.rmrs += site.rmrs;
            line.stalls += site.stalls;
        }
    }
    spaced_cell(lines.into_iter().map(|(line, cost)| line_entry(line, format!("{}/{}", cost.rmrs, cost.stalls))))
}

fn parse_line_cost(entry: &str) -> Option<(SourceLine, Charges)> {
    let (line, cost) = parse_line_entry(entry)?;
    let (rmrs, stalls) = cost.split_once('/')?;
    Some((line, Charges { rmrs: rmrs.parse().ok()?, stalls: stalls.parse().ok()? }))
}

/// Formats one entry of a packed cell as `FILE:LINE=VALUE`.
fn line_entry(line: SourceLine, value: impl std::fmt::Display) -> String {
    format!("{}:{}={value}", line.file, line.number)
}

fn parse_line_entry(entry: &str) -> Option<(SourceLine, &str)> {
    let (line, value) = entry.split_once('=')?;
    let (file, number) = line.split_once(':')?;
    Some((SourceLine { file: file.parse().ok()?, number: number.parse().ok()? }, value))
}
