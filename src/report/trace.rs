//! Writes a history as text for a terminal, with a lane (a column) for each process.
//!
//! Only one process acts in each row, so its text may run on over the lanes to its right.

use super::moves::{buffer_change, consequences, lanes, line_and_effect, rmr_reason, staleness, stall_price};
use super::terminal::{align_left, join_lines, shown_width};
use super::text::printable;
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Replay, TracedMove};
use crate::vocabulary::{ProcessId, counted};

/// A trace with more processes than this has no lanes, and names the process in each row instead.
const MOST_LANES: usize = 16;
/// The number of terminal columns that the lanes share, within the limits on the width of one lane.
const TOTAL_WIDTH: usize = 72;
const NARROWEST_LANE: usize = 6;
const WIDEST_LANE: usize = 30;

/// Writes the last `most_moves` moves of a replayed history.
pub fn trace(program: &Program, replay: &Replay, most_moves: usize) -> String {
    let skipped = replay.moves.len().saturating_sub(most_moves);
    let layout = LaneLayout::new(&replay.moves[skipped..], replay.moves.len());

    let mut rows = Vec::new();
    if skipped > 0 {
        rows.push(format!("({} not shown)", counted(skipped, "earlier move")));
    }
    rows.push(layout.heading());
    for (position, traced) in replay.moves.iter().enumerate().skip(skipped) {
        if replay.cycle_start == Some(position) {
            rows.push(format!("{} from here on, for ever {}", "═".repeat(layout.margin), "═".repeat(40)));
        }
        for (index, text) in describe(program, traced).iter().enumerate() {
            let number = if index == 0 { (position + 1).to_string() } else { String::new() };
            rows.push(layout.row(&number, traced.process, text));
        }
    }
    join_lines(&rows)
}

struct LaneLayout {
    lanes: Vec<ProcessId>,
    lane_width: usize,
    /// The width of the left margin, which holds the move numbers.
    margin: usize,
}

impl LaneLayout {
    fn new(shown: &[TracedMove], last_number: usize) -> LaneLayout {
        let mut lanes = lanes(shown);
        if lanes.len() > MOST_LANES {
            lanes.clear();
        }
        let lane_width = (TOTAL_WIDTH / lanes.len().max(1)).clamp(NARROWEST_LANE, WIDEST_LANE);
        LaneLayout { lanes, lane_width, margin: last_number.to_string().len().max(3) }
    }

    fn heading(&self) -> String {
        let names: String = self.lanes.iter().map(|p| align_left(&format!("│ {p}"), self.lane_width)).collect();
        format!("{} {names}", " ".repeat(self.margin))
    }

    fn row(&self, number: &str, process: ProcessId, text: &str) -> String {
        let margin = self.margin;
        let text = format!("│ {text}");
        let Ok(lane) = self.lanes.binary_search(&process) else {
            return format!("{number:>margin$} {:7}{}", process.to_string(), align_left(&text, 0));
        };

        let lanes_covered = shown_width(&text) / self.lane_width + 1;
        let left = self.empty_lanes(lane);
        let text = align_left(&text, lanes_covered * self.lane_width);
        let right = self.empty_lanes(self.lanes.len().saturating_sub(lane + lanes_covered));
        format!("{number:>margin$} {left}{text}{right}")
    }

    fn empty_lanes(&self, count: usize) -> String {
        align_left("│", self.lane_width).repeat(count)
    }
}

/// Returns the rows of text for one move: its source line, its access and price, and its other effects.
fn describe(program: &Program, traced: &TracedMove) -> Vec<String> {
    let mut rows = Vec::new();
    if let Some((line, effect)) = line_and_effect(program, traced) {
        // The flush of the data that was written in the CS has no source line.
        if traced.step.is_some() || !traced.action.is_flush() {
            rows.push(format!("{}  {}", program.definition.line_label(line), program.definition.line_text(line)));
        }
        let price = rmr_reason(traced).map(|reason| format!("RMR {}: {reason}", traced.rmrs)).or(stall_price(traced));
        let price = price.map_or(String::new(), |price| format!("  [{price}]"));
        rows.push(format!("  {effect}{price}"));
    }
    rows.extend(staleness(program, traced).map(|stale| format!("  ! {stale}")));
    let mut consequences = consequences(program, traced);
    consequences.extend(buffer_change(program, traced));
    if !consequences.is_empty() {
        rows.push(format!("» {}", consequences.join("; ")));
    }
    rows
}

/// Writes a history under a heading, followed by what its replay on the simulator showed.
pub fn replayed_history(program: &Program, machine: &Machine, replay: &Replay) -> String {
    const MOST_MOVES: usize = 200;
    let moves = trace(program, replay, MOST_MOVES);
    let (Ok(seen) | Err(seen)) = &replay.verdict;
    let (machine, seen) = (printable(&machine.name), printable(seen));
    format!("\nA history, priced on {machine}:\n{moves}Replayed on the simulator: {seen}.\n")
}
