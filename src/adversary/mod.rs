//! The `adversary` scheduler, which looks for the history in which one passage costs the most, for any lock at any N.
//!
//! The process that is made to pay is the *victim*, and the other processes are its *rivals*. These strategies propose
//! histories, and none of them knows any particular lock:
//! - exhaustive searches among two to four processes, while the rest stay in the NCS;
//! - [`hill_climbing`], a randomised search that continues from its most expensive states;
//! - [`scripts`], which pause the victim at any of its steps while the rivals arrive, advance or finish;
//! - [`built_up_costs`], in which rivals make many passages before the victim makes one;
//! - the default runs of `random` and `pct`, so that the adversary is not below those schedulers;
//! - [`paused_rivals`], which pauses every rival before the victim arrives and releases them while it waits;
//! - [`exhaustive`], which runs `verify` among all the processes if they are few.
//!
//! The first three also begin from [`start_states`] just before the lock's rare paths. [`evaluation`] runs every
//! proposal on the simulator, and only what it measures is reported. [`store_buffers`] adds a stage for TSO and PSO.
//! If the caller has proved a bound, the attack ends as soon as a passage pays it.
//!
//! [`stalls`] is the scheduler `stall-adversary`, which looks for stalls instead of RMRs.

mod block_detector;
mod built_up_costs;
mod evaluation;
mod exhaustive;
mod hill_climbing;
mod paused_rivals;
mod schedule_choices;
mod scripts;
mod stalls;
mod start_states;
mod store_buffers;

pub use evaluation::loop_peaks::LoopPeaks;
pub use stalls::{StallAids, StallMemos, attack_stalls, attack_stalls_with};

use crate::history::{Evidence, History};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, Outcome, RunSettings, record_moves};
use crate::verify::{Budget, Topic};
use crate::vocabulary::{Move, ProcessId, distinct};
use evaluation::trial::Task;
use evaluation::{Evaluator, Settled};
use scripts::from_examples::Example;
use start_states::{RarePath, StartState};

/// The most states that one exhaustive search among a few processes may store.
const STATES: u64 = 25_000;
/// A search among four processes, or among all of them, is the largest that is made, so it may store more states.
const STATES_FOR_THE_LARGEST_SEARCH: u64 = 120_000;

/// Up to this N, one exhaustive search has four participants, and one hill climb has all the processes.
const LARGEST_SMALL_N: u32 = 8;
/// A run under `random` or `pct` may take this many steps up to N = `MOST_FOR_LONG_RUNS`, and `SHORT_RUN_STEPS` above
/// that.
const LONG_RUN_STEPS: u64 = 4_000_000;
const SHORT_RUN_STEPS: u64 = 300_000;
const MOST_FOR_LONG_RUNS: u32 = 32;
/// This many steps of a `pct` run are always measured, to see which loops can be reached at all.
const SAMPLED_STEPS: u64 = 10_000;

/// A proved bound on the RMRs of a passage, at the N of the attack. The lock must also be known not to break
/// there, since an attack that stops at the bound could miss a history that breaks it.
pub struct ProvedRmrs {
    pub most: u64,
    /// Histories that pay the bound at this N or a smaller one.
    pub examples: Vec<Vec<Move>>,
}

/// What the adversary found.
pub struct Attack {
    /// The outcome of the history with the most expensive passage, or of a history that breaks the lock.
    pub outcome: Outcome,
    pub evidence: Option<Evidence>,
    pub loop_peaks: LoopPeaks,
}

impl Attack {
    /// Says whether nothing worse can be found, because the lock is broken or a passage never stops paying.
    fn is_settled(&self) -> bool {
        self.outcome.unbounded || matches!(self.outcome.ending, Ending::Found(_) | Ending::KeptPaying)
    }
}

/// Looks for the history with the most expensive passage. `max_steps` limits the length of each history that is tried.
pub fn attack(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    attack_up_to(None, program, machine, seed, max_steps)
}

/// Does what [`attack`] does, but stops as soon as a passage pays the `proved` bound. With store buffers, the bound is
/// not used.
pub fn attack_up_to(
    proved: Option<ProvedRmrs>,
    program: &Program,
    machine: &Machine,
    seed: u64,
    max_steps: Option<u64>,
) -> Attack {
    let task = Task { program, machine, seed, max_steps: max_steps.unwrap_or(u64::MAX) };
    let has_buffers = program.consistency.has_buffers();
    let mut found = if has_buffers { store_buffers::attack(task) } else { attack_without_buffers(task, proved) };
    found.evidence.take_if(|evidence| evidence.move_count() > Evidence::MAX_MOVES);
    found
}

/// Attacks a lock under sequential consistency. The evidence may be too long for a witness file.
fn attack_without_buffers(task: Task, proved: Option<ProvedRmrs>) -> Attack {
    let mut evaluator = Evaluator::new(task);
    // `Settled` only means that the remaining strategies could find nothing worse, so it is not passed on.
    _ = proved.map_or(Ok(()), |proved| aim_at(&mut evaluator, proved)).and_then(|()| propose_all(&mut evaluator));
    evaluator.conclude()
}

/// Makes the evaluator stop at the bound, and proposes the histories that are the most likely to reach it.
fn aim_at(evaluator: &mut Evaluator, ProvedRmrs { most, examples }: ProvedRmrs) -> Result<(), Settled> {
    let task = evaluator.task;
    evaluator.proved_most = Some(most);
    for example in examples {
        // With more processes the lock may take other paths, so that only a part of the example can be followed.
        let mut world = task.initial_world();
        evaluator.consider_moves(example.into_iter().take_while(|&made| world.try_move(made)).collect())?;
    }
    scripts::behind(evaluator, task.program.n() as usize - 1)
}

fn propose_all(evaluator: &mut Evaluator) -> Result<(), Settled> {
    let task = evaluator.task;
    let initial = StartState::after(task.initial_world(), &[]);
    // Waiting behind one rival shows a remote spin at once, however large a state is.
    scripts::behind(evaluator, 1)?;
    let examples = search_among_few(evaluator, &initial)?;
    scripts::from_the_start(evaluator, &initial.world, &examples)?;
    climb_among_more(evaluator, &initial)?;
    let sample = task.ordinary_run(SchedulerKind::Pct, SAMPLED_STEPS);
    evaluator.consider_moves(record_moves(task.program, task.machine, &sample))?;
    if evaluator.meter.some_loop_paid_more_than_a_wait() {
        built_up_costs::propose(evaluator, &initial.world)?;
    }
    run_while_it_gains(evaluator, SchedulerKind::Random)?;
    run_while_it_gains(evaluator, SchedulerKind::Pct)?;
    for path in start_states::rare_paths(task.program, task.machine.rules()) {
        search_before(evaluator, &path)?;
    }

    // The last two strategies are skipped where `prove` shows that they have nothing to find.
    let (bound, is_constant) = exhaustive::proved_bound(task);
    if !is_constant && evaluator.most_paid() < bound {
        paused_rivals::propose(evaluator, &initial.world)?;
    }
    if evaluator.most_paid() < bound {
        for history in exhaustive::worst_histories(task, Topic::WorstCase(0)) {
            evaluator.consider(&history)?;
        }
    }
    Ok(())
}

/// Searches among two, three and four processes, and returns the most expensive history for each of those sizes.
fn search_among_few(evaluator: &mut Evaluator, initial: &StartState) -> Result<Vec<Example>, Settled> {
    let n = evaluator.task.program.n();
    let [two, three, four] = [2, 3, 4].map(|count| evaluator.task.first_processes(count));
    let mut examples = Vec::from_iter(search(evaluator, initial, &two, Some(2))?);
    search(evaluator, initial, &two, None)?;
    if n >= 3 {
        examples.extend(search(evaluator, initial, &three, Some(1))?);
        examples.extend(search(evaluator, initial, &three, (n > 3).then_some(2))?);
    }
    if (4..=LARGEST_SMALL_N).contains(&n) {
        search(evaluator, initial, &four, None)?;
    }
    examples.push(climb(evaluator, initial, &four)?);
    Ok(examples)
}

fn climb_among_more(evaluator: &mut Evaluator, initial: &StartState) -> Result<(), Settled> {
    let n = evaluator.task.program.n();
    // In a tournament tree, process 0 meets each of these processes at a different level.
    let powers_of_two = (0..u32::BITS).map(|level| 1 << level).take_while(|&p| p < n);
    let by_level: Vec<_> = [0].into_iter().chain(powers_of_two).map(ProcessId).collect();
    // A tree lock loops over its levels, so at a large N this climb is made only if some loop has been expensive.
    if by_level.len() > 3 && (n <= LARGEST_SMALL_N || evaluator.meter.some_loop_paid_more_than_a_wait()) {
        climb(evaluator, initial, &by_level)?;
    }
    if (5..=LARGEST_SMALL_N).contains(&n) {
        climb(evaluator, initial, &evaluator.task.first_processes(n))?;
    }
    Ok(())
}

/// Measures a run of an ordinary scheduler. If it beats every other strategy, it is repeated at full length and then at
/// four times that length. If the cost still rises steeply, the result is marked as limited by the budget.
fn run_while_it_gains(evaluator: &mut Evaluator, scheduler: SchedulerKind) -> Result<(), Settled> {
    let steps = if evaluator.task.program.n() <= MOST_FOR_LONG_RUNS { LONG_RUN_STEPS } else { SHORT_RUN_STEPS };
    let settings = evaluator.task.ordinary_run(scheduler, steps);
    let before = evaluator.most_paid();
    evaluator.consider_run(&settings)?;
    if evaluator.most_paid() > before && steps < LONG_RUN_STEPS {
        evaluator.consider_run(&RunSettings { max_steps: Some(LONG_RUN_STEPS), ..settings })?;
    }
    let after = evaluator.most_paid();
    if built_up_costs::is_much_more(after, before) {
        let passages = 4 * settings.passages;
        evaluator.consider_run(&RunSettings { passages, max_steps: Some(2 * LONG_RUN_STEPS), ..settings })?;
        evaluator.was_cut_off |= built_up_costs::is_much_more(evaluator.most_paid(), after);
    }
    Ok(())
}

/// Searches from the states just before a rare path. Both the passage before the path and the path's own passage are
/// tried as starts, because a shared counter opens the path to any process, and a private counter only to its owner.
fn search_before(evaluator: &mut Evaluator, path: &RarePath) -> Result<(), Settled> {
    let task = evaluator.task;
    let one_passage_earlier = StartState::after(task.initial_world(), &path.lead_in[..path.previous_passage]);
    search(evaluator, &one_passage_earlier, &task.first_processes(3), Some(1))?;
    climb(evaluator, &one_passage_earlier, &task.first_processes(4))?;

    let just_before = StartState::after(task.initial_world(), &path.lead_in);
    let mut participants = distinct([path.process].into_iter().chain(task.first_processes(3)));
    participants.truncate(3);
    search(evaluator, &just_before, &participants, Some(1))?;
    scripts::from_rare_path(evaluator, &just_before, path.process)
}

/// Searches exhaustively among `participants`, and returns the most expensive history that it finds within its budget.
fn search(
    evaluator: &mut Evaluator,
    start: &StartState,
    participants: &[ProcessId],
    passages: Option<u64>,
) -> Result<Option<Example>, Settled> {
    // At N = 1 the larger budget is not needed, since `verify` and the search for rare paths go further.
    let is_full = participants.len() >= evaluator.task.program.n().clamp(2, 4) as usize;
    let budget = Budget { passages, states: if is_full { STATES_FOR_THE_LARGEST_SEARCH } else { STATES } };
    let mut found = Vec::new();
    for history in start.search(participants, budget) {
        found.push(propose(evaluator, start, history)?);
    }
    Ok(found.into_iter().max_by_key(|example| example.rmrs))
}

fn climb(evaluator: &mut Evaluator, start: &StartState, participants: &[ProcessId]) -> Result<Example, Settled> {
    let Task { program, machine, seed, .. } = evaluator.task;
    let moves = hill_climbing::climb(program, start.start(participants), machine.rules(), seed);
    propose(evaluator, start, History::finite(moves))
}

/// Measures `history`, which continues `start`, and returns it as an example.
fn propose(evaluator: &mut Evaluator, start: &StartState, history: History) -> Result<Example, Settled> {
    let passage = evaluator.consider(&History { stem: start.followed_by(&history.stem), cycle: history.cycle })?;
    Ok(Example { moves: history.stem, victim: passage.process, rmrs: passage.rmrs })
}

#[cfg(test)]
mod tests;
