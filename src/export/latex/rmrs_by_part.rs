//! Finds the most RMRs that one passage can pay in each of some parts of a lock's text.
//!
//! Each part has a search of its own, in which only its accesses are counted. The maxima of two parts may come from
//! different histories, so they can add up to more than the worst case of a whole passage.

use crate::crosscheck::ConfirmedSearch;
use crate::history::Evidence;
use crate::lang::Span;
use crate::machine::Machine;
use crate::program::Program;
use crate::results::Cost;
use crate::sim::replay;
use crate::verify::{Answer, Limit, Passages, Query, Topic, Verification, Watcher, verify};
use rustc_hash::FxHashMap;

pub struct RmrsByPart {
    pub n: u32,
    pub machines: Vec<Machine>,
    /// The bound on each process's passages, if the searches had one.
    pub passages: Option<u64>,
    /// The worst case of a whole passage on each machine.
    pub totals: Vec<Cost>,
    /// The worst case on each machine of each part that has an access.
    pub of_parts: FxHashMap<Span, Vec<Cost>>,
}

/// Why the searches gave no figures.
#[derive(Debug)]
pub enum Unanswered {
    Fault,
    Stopped(Limit),
    /// The simulator did not confirm a history, which is a bug in rmrsim.
    Disputed(String),
}

impl RmrsByPart {
    /// Searches `program`, which must have no store buffers, on the machines and within the limits of `query`.
    pub fn search(
        program: &Program,
        parts: &[Span],
        query: Query,
        watcher: &dyn Watcher,
    ) -> Result<RmrsByPart, Unanswered> {
        let topics = (0..query.machines.len()).map(Topic::WorstCase).collect();
        let whole = ConfirmedSearch::run(program, Query { topics, ..query }, watcher);
        if let Some(dispute) = whole.disputes.first() {
            return Err(Unanswered::Disputed(dispute.clone()));
        }
        let (totals, passages) = (worst_cases(&whole.result, &whole.query)?, whole.result.passages);
        let query = Query { passages: passages.map_or(Passages::Unlimited, Passages::AtMost), ..whole.query };

        let mut of_parts = FxHashMap::default();
        for &part in parts {
            let Some(counting) = program.counting_only(part) else { continue };
            let result = verify(&counting, &query, watcher);
            of_parts.insert(part, worst_cases(&result, &query)?);
            for (position, machine) in query.machines.iter().enumerate() {
                confirm(&counting, machine, result.answer(Topic::WorstCase(position)))?;
            }
        }
        Ok(RmrsByPart { n: program.n(), machines: query.machines, passages, totals, of_parts })
    }
}

fn worst_cases(result: &Verification, query: &Query) -> Result<Vec<Cost>, Unanswered> {
    let worst_case = |machine| match result.answer(Topic::WorstCase(machine)) {
        _ if result.answer(Topic::Fault).is_violated() => Err(Unanswered::Fault),
        Answer::Exactly(most, _) => Ok(Cost::Finite(*most)),
        Answer::Unbounded(_) => Ok(Cost::Unbounded),
        _ => Err(Unanswered::Stopped(result.limit.unwrap_or(Limit::Memory))),
    };
    (0..query.machines.len()).map(worst_case).collect()
}

/// Replays the history of a part's worst case, and checks that the counted accesses pay what the search found.
fn confirm(program: &Program, machine: &Machine, answer: &Answer) -> Result<(), Unanswered> {
    let Some(evidence @ Evidence { shows, .. }) = answer.evidence() else { return Ok(()) };
    let replayed = replay(program, machine, evidence);
    let moves = if replayed.cycle_start.is_some() { &replayed.steady_round } else { &replayed.moves };
    let own = moves.iter().rev().filter(|made| Some(made.process) == shows.process());
    let paid =
        own.take_while(|made| !made.begins_passage).filter(|made| made.is_rmr() && program.is_counted(made.pc)).count()
            as u64;
    match answer {
        Answer::Exactly(most, _) if paid == *most => Ok(()),
        Answer::Unbounded(_) if paid > 0 => Ok(()),
        _ => Err(Unanswered::Disputed(format!(
            "the search of one line found that {shows}, but on the simulator that line pays {paid}; this is a bug in rmrsim"
        ))),
    }
}
