//! The source lines on which a worst case pays its RMRs, and why.

use crate::lang::SourceLine;
use crate::program::Program;
use crate::sim::{Replay, TracedMove};
use crate::vocabulary::{ProcessId, Section};
use indexmap::IndexMap;

pub struct BilledLine {
    pub line: SourceLine,
    /// One for each RMR.
    pub reasons: Vec<String>,
}

/// What `payer` pays in the passage that a witness is about or, if the history loops, in one round of the loop.
/// The lines are in the order in which they first pay.
pub fn bill(program: &Program, replay: &Replay, payer: ProcessId) -> Vec<BilledLine> {
    let billed: Vec<_> = match replay.cycle_start {
        Some(_) => replay.steady_round.iter().collect(),
        None if program.consistency.has_buffers() => most_expensive_passage(&replay.moves, payer),
        None => latest_passage(&replay.moves, payer).iter().collect(),
    };
    let mut lines = IndexMap::<SourceLine, Vec<String>>::new();
    for traced in billed.iter().filter(|traced| traced.process == payer) {
        if let Some(step) = &traced.step
            && let Some(reason) = step.reason
        {
            lines.entry(program.source_line(step.pc)).or_default().push(reason.to_string());
        }
    }
    lines.into_iter().map(|(line, reasons)| BilledLine { line, reasons }).collect()
}

/// All moves since `process` last left the NCS.
fn latest_passage(moves: &[TracedMove], process: ProcessId) -> &[TracedMove] {
    let start = moves.iter().rposition(|traced| traced.process == process && traced.from == Section::Ncs);
    &moves[start.unwrap_or(0)..]
}

/// Its moves, with the flushes of its writes.
fn most_expensive_passage(moves: &[TracedMove], process: ProcessId) -> Vec<&TracedMove> {
    let own = moves.iter().filter(|traced| traced.process == process);
    let passage_of = |traced: &TracedMove| traced.buffer.as_ref().map(|buffer| buffer.passage);
    let wanted = own.clone().max_by_key(|traced| traced.rmrs).map(passage_of);
    own.filter(|traced| Some(passage_of(traced)) == wanted).collect()
}
