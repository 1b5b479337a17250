//! The adversary for the memory models that have store buffers.
//!
//! A history in which each write is flushed at once costs what it does under sequential consistency, so the adversary
//! starts from the best such history. Histories with delayed flushes then come from searches among a few processes, and
//! from the `random` and `pct` schedulers.

use super::evaluation::trial::{Task, Trial};
use super::start_states::StartState;
use super::{Attack, SHORT_RUN_STEPS, STATES, attack_without_buffers, exhaustive};
use crate::history::{Evidence, History, Shows};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, Outcome, evidence_of, record_finding, record_moves, replay, simulate};
use crate::spec::Consistency;
use crate::verify::{Budget, Topic};
use crate::vocabulary::Move;

/// The number of participants in each search, and the bound on the passages of each participant.
const SEARCHES: [(u32, Option<u64>); 3] = [(2, Some(2)), (2, None), (3, Some(1))];

pub fn attack(task @ Task { program, machine, .. }: Task) -> Attack {
    let mut best = confirmed_sequential_attack(task);
    let initial = StartState::after(task.initial_world(), &[]);
    for (size, passages) in SEARCHES.into_iter().filter(|&(size, _)| size <= program.n().max(2)) {
        for history in initial.search(&task.first_processes(size), Budget { passages, states: STATES }) {
            keep_if_better(task, &mut best, &history);
        }
    }
    for scheduler in [SchedulerKind::Random, SchedulerKind::Pct] {
        let settings = task.ordinary_run(scheduler, SHORT_RUN_STEPS.min(task.max_steps));
        let outcome = simulate(program, machine, &settings, &mut |_| {});
        if rank(&outcome) <= rank(&best.outcome) {
            continue;
        }
        if matches!(outcome.ending, Ending::Found(_)) {
            best.evidence = record_finding(program, machine, &settings, &outcome);
            best.outcome = outcome;
        } else {
            keep_if_better(task, &mut best, &History::finite(record_moves(program, machine, &settings)));
        }
    }
    if !best.is_settled() && best.outcome.statistics.rmrs.max < exhaustive::proved_bound(task).0 {
        for history in exhaustive::worst_histories(task, Topic::WorstCase(0)) {
            keep_if_better(task, &mut best, &history);
        }
    }
    best
}

/// Attacks the lock under sequential consistency, and keeps the result only if its history shows the same under the
/// task's memory model. It may not: a loop of nothing but fences is a fault only where a fence is no move.
fn confirmed_sequential_attack(task: Task) -> Attack {
    let sequential = task.program.recompile(&task.program.setup.under(Consistency::SEQUENTIAL));
    let mut found = attack_without_buffers(Task { program: &sequential, ..task }, None);
    let flushed = found.evidence.and_then(|evidence| with_prompt_flushes(task, evidence));
    found.evidence = flushed.filter(|evidence| is_confirmed(task, evidence));
    if found.evidence.is_none() {
        found.outcome = Trial::new(task).outcome(Ending::Completed);
    }
    found
}

fn is_confirmed(task: Task, evidence: &Evidence) -> bool {
    let Shows::Rmrs { count, .. } = evidence.shows else { return task.replays(evidence) };
    // A replay keeps a trace of every move, and the history of an expensive passage can be too long for that.
    let mut trial = Trial::new(Task { max_steps: u64::MAX, ..task });
    trial.follow(&evidence.history.stem)
        && trial.simulation.finding.is_none()
        && trial.simulation.final_statistics().rmrs.max == count
}

/// Turns evidence for sequential consistency into a history in which each write is flushed, and each fence is passed,
/// at once. Returns `None` if a process comes to more fences in a row than a witness can hold.
fn with_prompt_flushes(task: Task, Evidence { shows, history }: Evidence) -> Option<Evidence> {
    let mut world = task.initial_world();
    let mut with_flushes = |plain: &[Move]| {
        let mut moves = Vec::new();
        for &first in plain {
            let (mut next, most_moves) = (Some(first), moves.len() + Evidence::MAX_MOVES);
            while let Some(made) = next {
                moves.push(made);
                if moves.len() > most_moves {
                    return None;
                }
                if !world.try_move(made) {
                    return Some(moves);
                }
                moves.extend(world.drain(made.process));
                next = world.pending(made.process).is_fence().then_some(Move::proceeding(made.process));
            }
        }
        Some(moves)
    };
    Some(Evidence {
        shows,
        history: History { stem: with_flushes(&history.stem)?, cycle: with_flushes(&history.cycle)? },
    })
}

/// Ranks a history that breaks the lock highest, then one that pays for ever, and then the others by their cost.
fn rank(outcome: &Outcome) -> (u8, u64) {
    match outcome.ending {
        Ending::Found(_) => (2, 0),
        _ if outcome.unbounded => (1, 0),
        _ => (0, outcome.statistics.rmrs.max),
    }
}

fn keep_if_better(task: Task, best: &mut Attack, history: &History) {
    let trial = Trial::of(task, &[&history.stem[..], &history.cycle].concat());
    let finding = &trial.simulation.finding;
    let endless = task.confirm_loop(history, None).filter(|_| finding.is_none());
    // If a budget limited the earlier best history, the result stays marked as limited.
    let ending = finding.clone().map_or(best.outcome.ending.clone(), Ending::Found);
    let outcome = Outcome { unbounded: endless.is_some(), ..trial.outcome(ending) };
    if rank(&outcome) > rank(&best.outcome) {
        best.outcome = outcome;
        best.evidence = match finding {
            Some(finding) => evidence_of(finding, task.program, task.machine, trial.moves),
            None => endless.or_else(|| most_expensive_passage(task, trial.moves)),
        };
    }
}

/// Returns evidence for the most expensive passage of `moves`. Its history ends with the last RMR of that passage.
fn most_expensive_passage(task: Task, moves: Vec<Move>) -> Option<Evidence> {
    // Only the trace of the replay is used, so it does not matter what the evidence claims to show at first.
    let mut evidence = Evidence { shows: Shows::Fault, history: History::finite(moves) };
    let traced = replay(task.program, task.machine, &evidence).moves;
    let (position, last) = traced.iter().enumerate().min_by_key(|(_, made)| std::cmp::Reverse(made.rmrs))?;
    evidence.history.stem.truncate(position + 1);
    Some(Evidence { shows: Shows::Rmrs { process: last.process, count: last.rmrs }, ..evidence })
}
