//! The `stall-adversary` scheduler, which looks for the history in which one passage incurs the most stalls.
//!
//! These strategies propose histories, and none of them knows any particular lock:
//! - exact searches among two and three processes, while the rest stay in the NCS;
//! - [`exhaustive`], which runs `verify --stalls` among all the processes if they are few;
//! - [`plan`]s, which say for which of the victim's accesses the rivals are gathered. [`plan_search`] improves them at
//!   a small N, and [`execution`] carries them out, with a [`lookahead`] to find the moves that the rivals must make;
//! - the [`ordinary_runs`] of `burst`, `lockstep` and `random`, so that the adversary is not below those schedulers.
//!
//! The [`evaluator`] runs every proposal on the simulator, and only what it measures is reported.

mod evaluator;
mod execution;
mod lookahead;
mod loop_candidates;
mod ordinary_runs;
mod plan;
mod plan_search;

use super::evaluation::Settled;
use super::evaluation::trial::Task;
use super::exhaustive;
use super::start_states::StartState;
use crate::history::{Evidence, History};
use crate::machine::Machine;
use crate::memo::Memo;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Outcome, Rates, RunSettings};
use crate::verify::{Budget, Topic, most_stalled_histories};
use evaluator::Evaluator;
use execution::{End, Execution, Limits};
use plan::Plan;
use plan_search::{Climbs, Rated, SMALL_N};

/// The budget of an exact search among two processes, and of one among three.
const AMONG_FEW: [(u32, Budget); 2] =
    [(2, Budget { passages: None, states: 3_000 }), (3, Budget { passages: Some(1), states: 3_000 })];
/// The length of the first run, which is made only to see whether the lock is plainly broken.
const FIRST_RUN_STEPS: u64 = 50_000;

/// The work that the attacks on one lock and one machine share, whatever their N.
#[derive(Default)]
pub struct StallMemos {
    climbs: Memo<Climbs, Vec<Rated>>,
    /// The most stalls in a run at some N, if the run completed.
    ordinary_runs: Memo<(u32, RunSettings), Option<u64>>,
}

/// What a caller can supply to save the stall adversary work.
#[derive(Clone, Copy)]
pub struct StallAids<'a> {
    pub memos: &'a StallMemos,
    /// Tries to prove a bound on the stalls at this N. It is called only where reaching the bound saves a long run.
    pub prove: &'a dyn Fn() -> Option<u64>,
}

/// What the stall adversary found.
pub struct StallAttack {
    /// The outcome of the history with the most stalls in a passage, or of a history that breaks the lock.
    pub outcome: Outcome,
    /// Whether the history ends in a loop in which one passage incurs stalls for ever.
    pub is_unbounded: bool,
    /// The history, unless it is too long for a witness.
    pub evidence: Option<Evidence>,
}

/// Looks for the history with the most stalls in one passage. Of `settings`, only the seed, the rates and the limit on
/// the steps of each history are used. The program must have no store buffers and no crashes.
pub fn attack_stalls(program: &Program, machine: &Machine, settings: &RunSettings) -> StallAttack {
    attack_stalls_with(StallAids { memos: &StallMemos::default(), prove: &|| None }, program, machine, settings)
}

/// Does what [`attack_stalls`] does, with less work.
pub fn attack_stalls_with(
    aids: StallAids,
    program: &Program,
    machine: &Machine,
    settings: &RunSettings,
) -> StallAttack {
    let task = Task { program, machine, seed: settings.seed, max_steps: settings.max_steps.unwrap_or(u64::MAX) };
    let mut evaluator = Evaluator::new(task);
    // `Settled` only means that the remaining strategies could find nothing worse, so it is not passed on.
    _ = propose_all(&mut evaluator, settings.rates, aids);
    evaluator.conclude()
}

fn propose_all(evaluator: &mut Evaluator, rates: Rates, aids: StallAids) -> Result<(), Settled> {
    let task = evaluator.task;
    let first_run = task.ordinary_run(SchedulerKind::Random, FIRST_RUN_STEPS.min(task.max_steps));
    evaluator.check_run(&RunSettings { rates, ..first_run })?;
    let examples = search_among_few(evaluator)?;
    for (plan, may_be_endless) in plan_search::best_plans(task, examples, &aids.memos.climbs) {
        if may_be_endless {
            try_plan(evaluator, &plan, SMALL_N.min(task.program.n()), Limits::SMALL)?;
        }
        let end = try_plan(evaluator, &plan, task.program.n(), Limits::full(task.program.n()))?;
        evaluator.was_cut_off |= end != End::Finished;
    }
    for history in exhaustive::worst_histories(task, Topic::Stalls(0)) {
        evaluator.consider(&history)?;
    }
    ordinary_runs::propose(evaluator, rates, aids)
}

/// Searches among the first two and three processes, and returns a plan that imitates each history that it finds.
fn search_among_few(evaluator: &mut Evaluator) -> Result<Vec<Plan>, Settled> {
    let task = evaluator.task;
    let initial = StartState::after(task.initial_world(), &[]);
    let mut plans = Vec::new();
    for (count, budget) in AMONG_FEW.into_iter().filter(|&(count, _)| count <= task.program.n()) {
        let start = initial.start(&task.first_processes(count));
        for history in most_stalled_histories(task.program, start, budget, task.machine) {
            let passage = evaluator.consider(&history)?;
            plans.push(Plan::imitating(task.initial_world(), &history.stem, &passage));
        }
    }
    Ok(plans)
}

/// Carries out `plan` among the first `count` processes, and proposes its history and any loops in that.
fn try_plan(evaluator: &mut Evaluator, plan: &Plan, count: u32, limits: Limits) -> Result<End, Settled> {
    let execution = Execution::of(evaluator.task, plan, count, limits);
    if execution.end != End::Finished {
        for history in execution.marks.candidate_loops(&execution.moves) {
            evaluator.settle_if_endless(&history, Some(execution.victim))?;
        }
    }
    evaluator.consider(&History::finite(execution.moves))?;
    Ok(execution.end)
}
