//! The `adversary` scheduler, which looks for the history in which one passage costs the most, for any lock at any N.
//!
//! The process that is made to pay is the *victim*, and the other processes are its *rivals*. These strategies propose
//! histories, and none of them knows any particular lock:
//! - exhaustive searches among two to four processes, while the rest stay in the NCS;
//! - [`hill_climbing`], a randomised search that continues from its most expensive states;
//! - [`scripts`], which pause the victim at any of its steps while the rivals arrive, advance or finish;
//! - [`long_prefixes`], in which rivals make many passages before the victim makes one;
//! - the default runs of `random` and `pct`, so that the adversary is not below those schedulers;
//! - [`paused_rivals`], which pauses every rival before the victim arrives and releases them while it waits;
//! - [`exhaustive`], which runs `verify` among all the processes if they are few.
//!
//! The first three also begin from [`start_states`] just before the lock's rare paths. [`evaluation`] runs every
//! proposal on the simulator, and only what it measures is reported. [`store_buffers`] adds a stage for TSO and PSO.

mod blocking;
mod branches;
mod evaluation;
mod exhaustive;
mod hill_climbing;
mod long_prefixes;
mod paused_rivals;
mod proved_bound;
mod scripts;
mod start_states;
mod store_buffers;

pub use evaluation::loop_peaks::LoopPeaks;

use crate::history::{Evidence, History};
use crate::machine::{CostRules, Machine};
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Outcome, RunSettings, record_moves};
use crate::verify::{Budget, most_expensive_histories};
use crate::vocabulary::{ProcessId, distinct};
use evaluation::{Evaluator, Settled};
use proved_bound::ProvedBound;
use scripts::from_examples::Example;
use start_states::{RarePath, StartState};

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

/// What the adversary found.
pub struct Attack {
    /// The outcome of the history with the most expensive passage, or of a history that breaks the lock.
    pub outcome: Outcome,
    pub evidence: Option<Evidence>,
    pub loop_peaks: LoopPeaks,
}

/// Looks for the history with the most expensive passage. `max_steps` limits the length of each history that is tried.
pub fn attack(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let mut found = if program.consistency.has_buffers() {
        store_buffers::attack(program, machine, seed, max_steps)
    } else {
        attack_without_buffers(program, machine, seed, max_steps)
    };
    found.evidence.take_if(|evidence| evidence.move_count() > Evidence::MAX_MOVES);
    found
}

/// Attacks a lock under sequential consistency. The evidence may be too long for a witness file.
fn attack_without_buffers(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let evaluator = Evaluator::new(program, machine, max_steps);
    let mut adversary = Adversary { program, machine, rules: machine.rules(), seed, evaluator };
    // `Settled` only means that the remaining strategies could find nothing worse, so it is not passed on.
    _ = adversary.propose_all();
    adversary.evaluator.conclude()
}

struct Adversary<'a> {
    program: &'a Program,
    machine: &'a Machine,
    rules: CostRules,
    seed: u64,
    evaluator: Evaluator<'a>,
}

impl Adversary<'_> {
    fn propose_all(&mut self) -> Result<(), Settled> {
        let initial = StartState::after(self.program, self.rules, &[]);
        scripts::behind_one_rival(&mut self.evaluator, &initial)?;
        let examples = self.search_among_few(&initial)?;
        scripts::from_the_start(&mut self.evaluator, &initial, &examples, self.seed)?;
        self.climb_among_more(&initial)?;
        self.sample_pct()?;
        if self.evaluator.some_loop_paid_more_than_a_wait() {
            long_prefixes::propose(&mut self.evaluator, &initial.world)?;
        }
        self.run_plain_schedulers()?;
        for path in start_states::rare_paths(self.program, self.rules) {
            self.search_before(&path)?;
        }
        self.propose_below_the_proved_bound(&initial)
    }

    /// Runs the strategies that are skipped where `prove` shows that they have nothing to find.
    fn propose_below_the_proved_bound(&mut self, initial: &StartState) -> Result<(), Settled> {
        let bound = ProvedBound::of(self.program, self.rules);
        if !bound.is_constant() && !bound.is_reached_by(self.evaluator.most_paid()) {
            paused_rivals::propose(&mut self.evaluator, &initial.world, self.seed)?;
        }
        if !bound.is_reached_by(self.evaluator.most_paid()) {
            for history in exhaustive::worst_histories(self.program, self.machine) {
                self.evaluator.consider(history)?;
            }
        }
        Ok(())
    }

    /// Lists the first `count` processes, or all of them if there are fewer.
    fn first(&self, count: u32) -> Vec<ProcessId> {
        ProcessId::all(count.min(self.program.n())).collect()
    }

    /// Searches among two, three and four processes, and returns the most expensive history for each of those sizes.
    fn search_among_few(&mut self, initial: &StartState) -> Result<Vec<Example>, Settled> {
        let n = self.program.n();
        let mut examples = Vec::from_iter(self.search(initial, &self.first(2), Some(2))?);
        self.search(initial, &self.first(2), None)?;
        if n >= 3 {
            examples.extend(self.search(initial, &self.first(3), Some(1))?);
            examples.extend(self.search(initial, &self.first(3), (n > 3).then_some(2))?);
        }
        if (4..=LARGEST_SMALL_N).contains(&n) {
            self.search(initial, &self.first(4), None)?;
        }
        examples.push(self.climb(initial, &self.first(4))?);
        Ok(examples)
    }

    fn climb_among_more(&mut self, initial: &StartState) -> Result<(), Settled> {
        let n = self.program.n();
        // In a tournament tree, process 0 meets each of these processes at a different level.
        let powers_of_two = (0..u32::BITS).map(|level| 1 << level).take_while(|&p| p < n);
        let by_level: Vec<_> = [0].into_iter().chain(powers_of_two).map(ProcessId).collect();
        // A tree lock loops over its levels, so at a large N this climb is made only if some loop has been expensive.
        if by_level.len() > 3 && (n <= LARGEST_SMALL_N || self.evaluator.some_loop_paid_more_than_a_wait()) {
            self.climb(initial, &by_level)?;
        }
        if (5..=LARGEST_SMALL_N).contains(&n) {
            self.climb(initial, &self.first(n))?;
        }
        Ok(())
    }

    fn plain_run(&self, scheduler: SchedulerKind, steps: u64) -> RunSettings {
        RunSettings { seed: self.seed, max_steps: Some(steps), ..RunSettings::usual(scheduler, self.program.n()) }
    }

    fn sample_pct(&mut self) -> Result<(), Settled> {
        let sample = record_moves(self.program, self.machine, &self.plain_run(SchedulerKind::Pct, SAMPLED_STEPS));
        self.evaluator.consider(History::finite(sample))
    }

    fn run_plain_schedulers(&mut self) -> Result<(), Settled> {
        let steps = if self.program.n() <= MOST_FOR_LONG_RUNS { LONG_RUN_STEPS } else { SHORT_RUN_STEPS };
        self.run_while_it_gains(self.plain_run(SchedulerKind::Random, steps))?;
        self.run_while_it_gains(self.plain_run(SchedulerKind::Pct, steps))
    }

    /// Measures a run of an ordinary scheduler. If it beats every other strategy, it is repeated at full length and
    /// then at four times that length. If the cost still rises steeply, the result is marked as limited by the budget.
    fn run_while_it_gains(&mut self, settings: RunSettings) -> Result<(), Settled> {
        let before = self.evaluator.most_paid();
        self.evaluator.consider_run(&settings)?;
        if self.evaluator.most_paid() > before && settings.max_steps < Some(LONG_RUN_STEPS) {
            self.evaluator.consider_run(&RunSettings { max_steps: Some(LONG_RUN_STEPS), ..settings })?;
        }
        let after = self.evaluator.most_paid();
        if long_prefixes::is_much_more(after, before) {
            let passages = 4 * settings.passages;
            self.evaluator.consider_run(&RunSettings { passages, max_steps: Some(2 * LONG_RUN_STEPS), ..settings })?;
            if long_prefixes::is_much_more(self.evaluator.most_paid(), after) {
                self.evaluator.note_cut_off();
            }
        }
        Ok(())
    }

    /// Searches from the states just before a rare path. Both the passage before the path and the path's own passage
    /// are tried as starts, because a shared counter opens the path to any process, and a private counter only to its
    /// owner.
    fn search_before(&mut self, path: &RarePath) -> Result<(), Settled> {
        let one_passage_earlier = StartState::after(self.program, self.rules, &path.lead_in[..path.previous_passage]);
        self.search(&one_passage_earlier, &self.first(3), Some(1))?;
        self.climb(&one_passage_earlier, &self.first(4))?;

        let just_before = StartState::after(self.program, self.rules, &path.lead_in);
        let mut participants = distinct([path.process].into_iter().chain(self.first(3)));
        participants.truncate(3);
        self.search(&just_before, &participants, Some(1))?;
        scripts::from_rare_path(&mut self.evaluator, &just_before, path.process, self.seed)
    }

    /// Searches exhaustively among `participants`, and returns the most expensive history that it finds within its
    /// budget.
    fn search(
        &mut self,
        start: &StartState,
        participants: &[ProcessId],
        passages: Option<u64>,
    ) -> Result<Option<Example>, Settled> {
        let is_full = participants.len() >= self.program.n().min(4) as usize;
        let budget = Budget { passages, states: if is_full { STATES_FOR_THE_LARGEST_SEARCH } else { STATES } };
        let mut found = Vec::new();
        for history in most_expensive_histories(self.program, start.start(participants), budget, self.rules) {
            found.push(self.propose(start, history)?);
        }
        Ok(found.into_iter().max_by_key(|(rmrs, _)| *rmrs).map(|(_, example)| example))
    }

    fn climb(&mut self, start: &StartState, participants: &[ProcessId]) -> Result<Example, Settled> {
        let moves = hill_climbing::climb(self.program, start.start(participants), self.rules, self.seed);
        Ok(self.propose(start, History::finite(moves))?.1)
    }

    /// Measures `history`, which continues `start`. Returns the RMRs of its most expensive passage, and the history as
    /// an example.
    fn propose(&mut self, start: &StartState, history: History) -> Result<(u64, Example), Settled> {
        let moves = history.stem.clone();
        let passage = self.evaluator.consider_and_locate(start.before(history))?;
        Ok((passage.rmrs, Example { moves, victim: passage.process }))
    }
}

#[cfg(test)]
mod tests;
