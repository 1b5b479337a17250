//! Attributes the RMRs of a worst-case history to the source lines that pay them.

use crate::history::Shows;
use crate::lang::SourceLine;
use crate::program::Program;
use crate::sim::{Replay, TracedMove, buffered_passage_paying};
use crate::vocabulary::ProcessId;
use indexmap::IndexMap;

pub struct BilledLine {
    pub line: SourceLine,
    /// The reason for each RMR that the line pays.
    pub reasons: Vec<String>,
}

/// Groups by source line the RMRs of the witness's passage or, if the history loops, of one round of its loop. If the
/// witness is about one process, only that process's RMRs count. Lines come in the order of their first RMR.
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

/// Returns the moves of all processes since `process` last began a passage.
fn latest_passage(moves: &[TracedMove], process: ProcessId) -> &[TracedMove] {
    let start = moves.iter().rposition(|traced| traced.process == process && traced.begins_passage);
    &moves[start.unwrap_or(0)..]
}

/// Selects the moves of the passage in which `process` pays `count` RMRs, including the later flushes of its writes.
fn buffered_passage(moves: &[TracedMove], process: ProcessId, count: u64) -> Vec<&TracedMove> {
    let wanted = buffered_passage_paying(moves, process, count);
    moves.iter().filter(|traced| traced.buffer.as_ref().map(|buffer| buffer.passage) == wanted).collect()
}
