//! The `adversary` scheduler: whatever makes one passage cost the most, for any lock at any N.
//!
//! These strategies propose histories, and know nothing of any lock:
//! - an exhaustive search among two to four processes, while the rest stay in the NCS;
//! - [`climb`], a randomised search that keeps its most expensive states and rolls back to them;
//! - [`crowd`], which pauses one victim at any of its steps while the others arrive, advance or pass
//!   through, by [`script`]s that it first learns from those searches;
//! - [`backlog`], which lets two rivals make ever more passages before the victim makes one;
//! - the runs that `random` and `pct` make by default, so that it does no worse than they do;
//! - [`paused_rivals`], which pauses every rival before the victim arrives and releases them while it waits;
//! - [`exhaustive`], which runs `verify` among all the processes if they are few.
//!
//! The first three also start from the [`openings`] just before a lock's rare paths. The [`judge`]
//! runs every proposal on the simulator, and only what it measures there is reported. Store buffers
//! add [a stage](buffered) after all of that.

mod backlog;
mod blocking;
mod branches;
mod buffered;
mod casting;
mod climb;
mod crowd;
mod exhaustive;
mod judge;
mod lessons;
mod loops;
mod openings;
mod paused_rivals;
mod peaks;
mod play;
mod proved_bound;
mod pump;
mod rehearsal;
mod roster;
mod script;
mod trial;

pub use peaks::LoopPeaks;

use crate::history::{Evidence, History};
use crate::machine::{CostRules, Machine};
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Outcome, RunSettings, record_moves};
use crate::verify::{Budget, most_expensive_histories};
use crate::vocabulary::{ProcessId, distinct};
use judge::{Judge, Settled};
use lessons::Example;
use openings::{Opening, RarePath};
use proved_bound::ProvedBound;

const STATES: u64 = 25_000;
/// A search among four, or among everybody, is the last word that a search can have, and is worth more.
const STATES_FOR_A_FULL_PARTY: u64 = 120_000;

/// Up to this N, one search has four in it and one climb has everybody.
const MOST_CLIMBERS: u32 = 8;
/// The most steps of a run under `random` or `pct`, up to `MOST_FOR_LONG_RUNS` processes and above that.
const LONG_RUN_STEPS: u64 = 4_000_000;
const SHORT_RUN_STEPS: u64 = 300_000;
const MOST_FOR_LONG_RUNS: u32 = 32;
/// So much of the `pct` run is always replayed, to see which loops can be reached at all.
const SAMPLED_STEPS: u64 = 10_000;

/// What the adversary found.
pub struct Attack {
    /// Of the history with the most expensive passage, or of one that breaks the lock.
    pub outcome: Outcome,
    pub evidence: Option<Evidence>,
    pub loop_peaks: LoopPeaks,
}

/// With `max_steps`, each history is cut short after that many steps.
pub fn attack(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let mut found = if program.consistency.has_buffers() {
        buffered::attack(program, machine, seed, max_steps)
    } else {
        attack_without_buffers(program, machine, seed, max_steps)
    };
    found.evidence.take_if(|evidence| evidence.move_count() > Evidence::MAX_MOVES);
    found
}

/// The evidence that this returns may be too long for a witness.
fn attack_without_buffers(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let judge = Judge::new(program, machine, max_steps);
    let mut adversary = Adversary { program, machine, rules: machine.rules(), seed, judge };
    // An error is the judge's word that nothing more expensive can be found.
    _ = adversary.propose_all();
    adversary.judge.conclude()
}

struct Adversary<'a> {
    program: &'a Program,
    machine: &'a Machine,
    rules: CostRules,
    seed: u64,
    judge: Judge<'a>,
}

impl Adversary<'_> {
    fn propose_all(&mut self) -> Result<(), Settled> {
        let fresh = Opening::after(self.program, self.rules, &[]);
        crowd::behind_one_rival(&mut self.judge, &fresh)?;
        let examples = self.search_growing_parties(&fresh)?;
        crowd::from_the_start(&mut self.judge, &fresh, &examples, self.seed)?;
        self.climb_with_larger_parties(&fresh)?;
        self.sample_pct()?;
        if self.judge.some_loop_paid_more_than_a_wait() {
            backlog::build_up(&mut self.judge, &fresh.world)?;
        }
        self.run_plain_schedulers()?;
        for path in openings::rare_paths(self.program, self.rules) {
            self.exploit(&path)?;
        }
        self.propose_below_the_proved_bound(&fresh)
    }

    /// Runs the strategies that are skipped where `prove` shows that they have nothing to find.
    fn propose_below_the_proved_bound(&mut self, fresh: &Opening) -> Result<(), Settled> {
        let bound = ProvedBound::of(self.program, self.rules);
        if !bound.is_constant() && !bound.is_reached_by(self.judge.most_paid()) {
            paused_rivals::propose(&mut self.judge, &fresh.world, self.seed)?;
        }
        if !bound.is_reached_by(self.judge.most_paid()) {
            for history in exhaustive::worst_histories(self.program, self.rules) {
                self.judge.consider(history)?;
            }
        }
        Ok(())
    }

    /// The first `count` processes, or all if there are fewer.
    fn first(&self, count: u32) -> Vec<ProcessId> {
        ProcessId::all(count.min(self.program.n())).collect()
    }

    /// Gives the best that was found among two processes, among three, and among four.
    fn search_growing_parties(&mut self, fresh: &Opening) -> Result<Vec<Example>, Settled> {
        let n = self.program.n();
        let mut examples = Vec::from_iter(self.search(fresh, &self.first(2), Some(2))?);
        self.search(fresh, &self.first(2), None)?;
        if n >= 3 {
            examples.extend(self.search(fresh, &self.first(3), Some(1))?);
            examples.extend(self.search(fresh, &self.first(3), (n > 3).then_some(2))?);
        }
        if (4..=MOST_CLIMBERS).contains(&n) {
            self.search(fresh, &self.first(4), None)?;
        }
        examples.push(self.climb(fresh, &self.first(4))?);
        Ok(examples)
    }

    fn climb_with_larger_parties(&mut self, fresh: &Opening) -> Result<(), Settled> {
        let n = self.program.n();
        // In a tree, process 0 meets each of these at a different level.
        let powers_of_two = (0..u32::BITS).map(|level| 1 << level).take_while(|&p| p < n);
        let by_level: Vec<_> = [0].into_iter().chain(powers_of_two).map(ProcessId).collect();
        // A loop over the levels pays at each of them.
        if by_level.len() > 3 && (n <= MOST_CLIMBERS || self.judge.some_loop_paid_more_than_a_wait()) {
            self.climb(fresh, &by_level)?;
        }
        if (5..=MOST_CLIMBERS).contains(&n) {
            self.climb(fresh, &self.first(n))?;
        }
        Ok(())
    }

    fn plain_run(&self, scheduler: SchedulerKind, steps: u64) -> RunSettings {
        RunSettings { seed: self.seed, max_steps: Some(steps), ..RunSettings::usual(scheduler, self.program.n()) }
    }

    fn sample_pct(&mut self) -> Result<(), Settled> {
        let sample = record_moves(self.program, self.machine, &self.plain_run(SchedulerKind::Pct, SAMPLED_STEPS));
        self.judge.consider(History::finite(sample))
    }

    fn run_plain_schedulers(&mut self) -> Result<(), Settled> {
        let steps = if self.program.n() <= MOST_FOR_LONG_RUNS { LONG_RUN_STEPS } else { SHORT_RUN_STEPS };
        self.run_while_it_gains(self.plain_run(SchedulerKind::Random, steps))?;
        self.run_while_it_gains(self.plain_run(SchedulerKind::Pct, steps))
    }

    /// A run that beats every other strategy is made in full, and then for four times as long. If that
    /// gains much again, it is the length of the run that sets the figure.
    fn run_while_it_gains(&mut self, settings: RunSettings) -> Result<(), Settled> {
        let before = self.judge.most_paid();
        self.judge.consider_run(&settings)?;
        if self.judge.most_paid() > before && settings.max_steps < Some(LONG_RUN_STEPS) {
            self.judge.consider_run(&RunSettings { max_steps: Some(LONG_RUN_STEPS), ..settings })?;
        }
        let after = self.judge.most_paid();
        if backlog::is_much_more(after, before) {
            let passages = 4 * settings.passages;
            self.judge.consider_run(&RunSettings { passages, max_steps: Some(2 * LONG_RUN_STEPS), ..settings })?;
            if backlog::is_much_more(self.judge.most_paid(), after) {
                self.judge.note_cut_off();
            }
        }
        Ok(())
    }

    /// A shared counter opens the path to whoever comes next, and a private one only to its own process.
    fn exploit(&mut self, path: &RarePath) -> Result<(), Settled> {
        let one_passage_earlier = Opening::after(self.program, self.rules, &path.lead_in[..path.previous_passage]);
        self.search(&one_passage_earlier, &self.first(3), Some(1))?;
        self.climb(&one_passage_earlier, &self.first(4))?;

        let just_before = Opening::after(self.program, self.rules, &path.lead_in);
        let mut party = distinct([path.process].into_iter().chain(self.first(3)));
        party.truncate(3);
        self.search(&just_before, &party, Some(1))?;
        crowd::from_opening(&mut self.judge, &just_before, path.process, self.seed)
    }

    /// Gives the most expensive history that it found, if the budget let it find any.
    fn search(
        &mut self,
        opening: &Opening,
        party: &[ProcessId],
        passages: Option<u64>,
    ) -> Result<Option<Example>, Settled> {
        let is_full = party.len() >= self.program.n().min(4) as usize;
        let budget = Budget { passages, states: if is_full { STATES_FOR_A_FULL_PARTY } else { STATES } };
        let mut found = Vec::new();
        for history in most_expensive_histories(self.program, opening.start(party), budget, self.rules) {
            found.push(self.propose(opening, history)?);
        }
        Ok(found.into_iter().max_by_key(|(rmrs, _)| *rmrs).map(|(_, example)| example))
    }

    fn climb(&mut self, opening: &Opening, party: &[ProcessId]) -> Result<Example, Settled> {
        let moves = climb::climb(self.program, opening.start(party), self.rules, self.seed);
        Ok(self.propose(opening, History::finite(moves))?.1)
    }

    /// Gives what the history's most expensive passage pays, and the history as an example.
    fn propose(&mut self, opening: &Opening, history: History) -> Result<(u64, Example), Settled> {
        let moves = history.stem.clone();
        let passage = self.judge.consider_and_locate(opening.before(history))?;
        Ok((passage.rmrs, Example { moves, victim: passage.process }))
    }
}

#[cfg(test)]
mod tests;
