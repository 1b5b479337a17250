//! The source lines on which a worst case pays its RMRs, and why.

use crate::history::Shows;
use crate::lang::SourceLine;
use crate::program::Program;
use crate::sim::{Replay, TracedMove, buffered_passage_paying};
use crate::vocabulary::ProcessId;
use indexmap::IndexMap;

pub struct BilledLine {
    pub line: SourceLine,
    /// One for each RMR.
    pub reasons: Vec<String>,
}

/// What is paid in the passage that a witness is about or, if the history loops, in one round of the loop. If it is about one
/// process, only that one's RMRs count.
/// The lines are in the order in which they first pay.
pub fn bill(program: &Program, replay: &Replay, shows: Shows) -> Vec<BilledLine> {
    let billed: Vec<_> = match shows {
        Shows::Rmrs { process, count } if program.consistency.has_buffers() => {
            buffered_passage(&replay.moves, process, count)
        }
        Shows::Rmrs { process, .. } => latest_passage(&replay.moves, process).iter().collect(),
        _ => replay.steady_round.iter().collect(),
    };
    let mut lines = IndexMap::<SourceLine, Vec<String>>::new();
    for traced in billed.iter().filter(|traced| shows.process().is_none_or(|payer| traced.process == payer)) {
        if let Some(step) = &traced.step
            && let Some(reason) = step.reason
        {
            lines.entry(program.source_line(step.pc)).or_default().push(reason.to_string());
        }
    }
    lines.into_iter().map(|(line, reasons)| BilledLine { line, reasons }).collect()
}

/// All moves since `process` last began a passage.
fn latest_passage(moves: &[TracedMove], process: ProcessId) -> &[TracedMove] {
    let start = moves.iter().rposition(|traced| traced.process == process && traced.begins_passage);
    &moves[start.unwrap_or(0)..]
}

/// Its moves, with the flushes of its writes.
fn buffered_passage(moves: &[TracedMove], process: ProcessId, count: u64) -> Vec<&TracedMove> {
    let wanted = buffered_passage_paying(moves, process, count);
    moves.iter().filter(|traced| traced.buffer.as_ref().map(|buffer| buffer.passage) == wanted).collect()
}
