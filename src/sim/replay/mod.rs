//! Runs a history on the simulator, and checks that it shows what it is said to show.

mod buffer_log;
mod loops;
mod play;
mod queue_log;
mod traced_move;
mod tracer;

pub use loops::LoopViolations;
pub use play::{Played, PlayedProcess};
pub use traced_move::{Reason, TracedIssue, TracedMove, TracedStep, WaitingWrite};

use super::{Finding, World};
use crate::history::{Evidence, Shows};
use crate::machine::Machine;
use crate::program::{BrokenInvariant, MoveKind, Program};
use crate::spec::{LinearizabilityMonitor, Property};
use crate::vocabulary::{ProcessId, Section, counted};
use loops::LoopRound;
use rustc_hash::FxHashMap;
use tracer::Tracer;

/// The largest N at which linearizability is checked. The monitor grows factorially, and no search gets this far.
const MOST_LINEARIZED_PROCESSES: u32 = 9;

#[derive(Clone)]
pub struct Replay {
    /// The traced moves up to the history's loop, followed by one iteration of that loop.
    pub moves: Vec<TracedMove>,
    /// The position in `moves` where the loop starts, if there is one.
    pub cycle_start: Option<usize>,
    /// The loop's second iteration, whose prices repeat for ever. The first may meet a cold cache.
    pub steady_round: Vec<TracedMove>,
    /// A sentence that says what the simulator saw. It is `Ok` if that matches the claim.
    pub verdict: Result<String, String>,
    /// The invariant that is false in the last state, if the evidence claims a broken invariant.
    pub broken_invariant: Option<BrokenInvariant>,
}

impl Replay {
    /// Puts `shows` into words, with the details that only the replayed loop can give.
    pub fn statement(&self, program: &Program, shows: Shows) -> String {
        if self.verdict.is_ok() { statement(program, shows, &self.steady_round) } else { shows.to_string() }
    }
}

/// Puts `shows` into words. For a lockout, it names the section and the mode that the process has in `round`.
fn statement(program: &Program, shows: Shows, round: &[TracedMove]) -> String {
    let Shows::Lockout { process } = shows else { return shows.to_string() };
    let own = || round.iter().filter(|made| made.process == process && made.action.runs_code());
    let Some(first) = own().next() else { return shows.to_string() };
    let section = match (own().any(|made| made.from.is_entry()), own().any(|made| made.from == Section::Exit)) {
        (true, true) => "passage",
        (true, false) => "entry",
        (false, _) => "exit",
    };
    let definition = &program.definition;
    let mode = if definition.has_modes() {
        format!(" in mode {}", definition.mode_name(first.intent.mode))
    } else {
        String::new()
    };
    format!("in a fair loop, {process} never gets through its {section}{mode}")
}

/// The result of checking a claim. `Err` says what the simulator saw instead.
type Check = Result<(), String>;

/// Runs the history of `evidence` on the simulator, and judges whether it shows its claim.
pub fn replay(program: &Program, machine: &Machine, evidence: &Evidence) -> Replay {
    let monitored: &[Property] = match evidence.shows {
        Shows::TwoInCs | Shows::UnflushedData => &[Property::MutualExclusion],
        Shows::Overtaking => &[Property::Fcfs],
        Shows::Intrusion => &[Property::CsReentry],
        _ => &[],
    };
    let replay = replay_on(Tracer::new(program, machine, monitored), evidence);
    if replay.verdict.is_ok() || !may_flush_for_readers(program) {
        return replay;
    }
    let mut tracer = Tracer::new(program, machine, monitored);
    tracer.simulation.system.world.buffer_entries_for_readers();
    let as_old_witness = replay_on(tracer, evidence);
    let fits_better = as_old_witness.verdict.is_ok() || as_old_witness.moves.len() > replay.moves.len();
    if fits_better { as_old_witness } else { replay }
}

/// Whether a witness for `program` may follow the rule of earlier releases, which buffered a write for the CS of a
/// reader too. Such a witness may flush that write, and counts it in the positions of other flushes. Nothing in the
/// file tells it from a newer witness.
fn may_flush_for_readers(program: &Program) -> bool {
    let conflicts = program.definition.conflicts();
    program.buffers_data_of_the_cs() && program.definition.modes().any(|mode| conflicts.is_read_only(mode))
}

fn replay_on(mut tracer: Tracer, evidence: &Evidence) -> Replay {
    let program = tracer.world().program;
    let history = &evidence.history;
    tracer.run(&history.stem);

    let reaches_loop = !history.cycle.is_empty() && !tracer.has_stopped();
    let at_cycle = reaches_loop.then(|| tracer.world().clone());
    let cycle_start = reaches_loop.then_some(tracer.moves.len());
    tracer.run(&history.cycle);

    let shown = tracer.moves.len();
    let is_about_invariants = evidence.shows == Shows::BrokenInvariant && !tracer.has_stopped();
    let broken_invariant =
        is_about_invariants.then(|| program.broken_invariant(tracer.world(), &mut Vec::new())).flatten();
    let verdict = match &broken_invariant {
        Some(broken) => Ok(broken.description.clone()),
        None => judge(&mut tracer, evidence, at_cycle.as_ref()),
    };
    let steady_round = tracer.moves.split_off(shown);
    Replay { moves: tracer.moves, cycle_start, steady_round, verdict, broken_invariant }
}

/// Decides whether the history shows its claim. `tracer` must have run the stem and one round of the loop, and
/// `at_cycle` is the state in which the loop began.
fn judge(tracer: &mut Tracer, evidence: &Evidence, at_cycle: Option<&World>) -> Result<String, String> {
    let shows = evidence.shows;
    if let Some(refusal) = &tracer.refusal {
        return Err(refusal.clone());
    }
    match &tracer.simulation.finding {
        Some(finding) if finding.shows() == shows => return Ok(finding.to_string()),
        Some(fault @ Finding::Fault(_)) => return Err(fault.to_string()),
        _ => {}
    }
    match shows {
        Shows::TwoInCs => return Err("no two processes are in the CS together".to_owned()),
        Shows::UnflushedData => return Err("no process enters the CS before another's data is flushed".to_owned()),
        Shows::Overtaking => return Err("no process is overtaken".to_owned()),
        Shows::Intrusion => return Err("no process enters the CS before one that crashed there".to_owned()),
        Shows::Fault => return Err("nothing faults".to_owned()),
        Shows::BrokenInvariant => return Err("every invariant holds at its end".to_owned()),
        Shows::NotLinearizable if tracer.world().has_buffers() || tracer.world().program.disruptions.has_crashes() => {
            return Err("linearizability means nothing with store buffers or crashes".to_owned());
        }
        Shows::NotLinearizable => check_not_linearizable(tracer)?,
        Shows::Rmrs { process, count } if tracer.world().has_buffers() => {
            let paid =
                tracer.moves.iter().filter(|made| made.process == process).map(|made| made.rmrs).max().unwrap_or(0);
            let is_paid = paid == count || buffered_passage_paying(&tracer.moves, process, count).is_some();
            require(is_paid, &format!("{process} pays {} in its most expensive passage", counted(paid, "RMR")))?;
        }
        Shows::Fences { process, count } => {
            let own = tracer.moves.iter().rev().filter(|made| made.process == process);
            let latest_passage = own.take_while(|made| !made.begins_passage);
            let passed = latest_passage.filter(|made| made.kind == MoveKind::Fence).count() as u64;
            require(passed == count, &format!("{process} passes {} in its latest passage", counted(passed, "fence")))?;
        }
        Shows::Rmrs { process, count } => {
            let paid = tracer.simulation.rmrs_of(process);
            require(paid == count, &format!("{process} pays {} in its latest passage", counted(paid, "RMR")))?;
        }
        Shows::Stalls { process, count } => {
            let stalls = tracer.simulation.stalls_of(process);
            require(stalls == count, &format!("{process} incurs {} in its latest passage", counted(stalls, "stall")))?;
        }
        _ => {
            let start = at_cycle.ok_or("the history has no loop")?;
            let round = LoopRound::repeat(tracer, start, &evidence.history.cycle)?;
            round.check(shows)?;
            return Ok(statement(start.program, shows, round.moves) + &round.note_on_counters());
        }
    }
    Ok(shows.to_string())
}

/// Returns the number of the latest passage of `process` that pays exactly `count` RMRs, including its flushes. It
/// finds one only in a trace with store buffers.
pub fn buffered_passage_paying(moves: &[TracedMove], process: ProcessId, count: u64) -> Option<u32> {
    let own = moves.iter().filter(|made| made.process == process);
    // The last move of each passage has its total.
    let totals: FxHashMap<_, _> = own.filter_map(|made| Some((made.buffer.as_ref()?.passage, made.rmrs))).collect();
    totals.into_iter().filter(|&(passage, total)| passage > 0 && total == count).map(|(passage, _)| passage).max()
}

fn check_not_linearizable(tracer: &Tracer) -> Check {
    let program = tracer.world().program;
    if program.n() > MOST_LINEARIZED_PROCESSES {
        return Err(format!("linearizability is checked only up to N = {MOST_LINEARIZED_PROCESSES}"));
    }
    let mut monitor = LinearizabilityMonitor::new(program.n());
    for made in &tracer.moves {
        let within = program.queue_op_at(made.pc).filter(|_| made.step.is_some());
        monitor.observe(made.process, within, &made.returns);
        if !monitor.holds() {
            return Ok(());
        }
    }
    Err("the history is linearizable".to_owned())
}

fn require(condition: bool, otherwise: &str) -> Check {
    if condition { Ok(()) } else { Err(otherwise.to_owned()) }
}
