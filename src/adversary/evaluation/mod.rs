//! Measures each proposed history on the simulator, and keeps the most expensive.

pub mod loop_peaks;
pub mod repeatable_parts;
pub mod trial;

use super::Attack;
use crate::history::{Evidence, History, Shows};
use crate::sim::{Ending, Outcome, RunSettings, evidence_of, record_finding, record_moves, simulate};
use crate::vocabulary::{Move, ProcessId};
use loop_peaks::{LoopPeaks, PeakMeter};
use repeatable_parts::{find_paying_loop, repeat_a_round};
use trial::{Passage, Task, Trial};

/// The signal to stop proposing histories, because the lock is broken or nothing can cost more than what has been
/// found.
pub struct Settled;

pub struct Evaluator<'a> {
    pub task: Task<'a>,
    /// The peaks of all the histories that have been measured.
    pub meter: PeakMeter,
    /// Whether a budget, and not the lock, has limited the cost of some history.
    pub was_cut_off: bool,
    /// The proved bound at which the attack ends, if there is one.
    pub proved_most: Option<u64>,
    /// The best result so far. Its `loop_peaks` are filled in only at the end.
    best: Option<Attack>,
}

impl<'a> Evaluator<'a> {
    pub fn new(task: Task<'a>) -> Self {
        Evaluator { task, meter: PeakMeter::new(task.program), was_cut_off: false, proved_most: None, best: None }
    }

    pub fn conclude(self) -> Attack {
        let may_be_too_low = self.was_cut_off && !self.has_reached_the_bound();
        let mut best = self.best.expect("some history is always proposed");
        if may_be_too_low && best.outcome.ending == Ending::Completed && !best.outcome.unbounded {
            best.outcome.ending = Ending::OutOfSteps;
        }
        Attack { loop_peaks: self.meter.by_line(self.task.program), ..best }
    }

    /// Returns the most RMRs that one passage has paid in the histories measured so far.
    pub fn most_paid(&self) -> u64 {
        self.best.as_ref().map_or(0, |best| best.outcome.statistics.rmrs.max)
    }

    /// Whether a passage has paid the proved bound. Claims about growth need a peak for each loop, so every loop must
    /// have been reached too.
    fn has_reached_the_bound(&self) -> bool {
        Some(self.most_paid()) == self.proved_most
            && self.best.as_ref().is_some_and(|best| best.outcome.ending == Ending::Completed)
            && self.meter.has_reached_every_loop()
    }

    pub fn consider_moves(&mut self, moves: Vec<Move>) -> Result<(), Settled> {
        self.consider(&History::finite(moves)).map(|_| ())
    }

    /// Measures `history` and its continuations, keeps the best so far, and returns its most expensive passage.
    pub fn consider(&mut self, history: &History) -> Result<Passage, Settled> {
        self.settle_if_endless(history, None)?;
        let trial = self.measure(&history.stem)?;
        if trial.meter.some_loop_paid_more_than_a_wait() {
            self.settle_if_looping(&trial)?;
            let world = self.task.initial_world();
            if let Some(repeated) = repeat_a_round(world, &trial.moves, &trial.most_expensive, self.patience()) {
                let longer = self.measure(&repeated.moves)?;
                self.settle_if_looping(&longer)?;
                if repeated.is_endless {
                    self.keep_trial(&longer, Ending::KeptPaying)?;
                }
            }
        }
        Ok(trial.most_expensive)
    }

    /// Runs an ordinary scheduler, and keeps its history if that costs more than the best so far or breaks the lock.
    pub fn consider_run(&mut self, settings: &RunSettings) -> Result<(), Settled> {
        let Task { program, machine, .. } = self.task;
        let outcome = simulate(program, machine, settings, &mut |_| {});
        if matches!(outcome.ending, Ending::Found(_)) {
            let evidence = record_finding(program, machine, settings, &outcome);
            return self.keep(outcome, evidence);
        }
        if outcome.statistics.rmrs.max <= self.most_paid() {
            return Ok(());
        }
        self.consider_moves(record_moves(program, machine, settings))
    }

    /// Makes the moves, lets the most expensive passage continue by itself, and keeps the result if it is the best.
    fn measure(&mut self, moves: &[Move]) -> Result<Trial<'a>, Settled> {
        let mut trial = Trial::of(self.task, moves);
        let keeps_paying = trial.leave_victim_alone(self.patience());
        self.meter.include(&trial.meter);
        if keeps_paying {
            self.settle_if_looping(&trial)?;
        }
        self.keep_trial(&trial, if keeps_paying { Ending::KeptPaying } else { Ending::Completed })?;
        Ok(trial)
    }

    /// Returns the number of moves after which a passage that is still paying is taken never to stop. It is quadratic
    /// because a solo passage of the filter lock takes about N^2 steps.
    fn patience(&self) -> usize {
        (100_000 + 4 * u64::from(self.task.program.n()).pow(2)).min(20_000_000) as usize
    }

    /// Keeps a result if it is the best so far, and ends the attack if nothing can be worse.
    fn keep(&mut self, outcome: Outcome, evidence: Option<Evidence>) -> Result<(), Settled> {
        // At equal cost, a history in which some passage ends is easier to read, so it ranks higher.
        let rank = |found: &Attack| (found.outcome.statistics.rmrs.max, found.outcome.statistics.passages > 0);
        let found = Attack { outcome, evidence, loop_peaks: LoopPeaks::new() };
        let is_settled = found.is_settled();
        if is_settled || self.best.as_ref().is_none_or(|best| rank(&found) > rank(best)) {
            self.best = Some(found);
        }
        if is_settled || self.has_reached_the_bound() { Err(Settled) } else { Ok(()) }
    }

    /// Passes the result of a trial to `keep`. `ending` is used unless the trial broke the lock or ran out of steps.
    fn keep_trial(&mut self, trial: &Trial, ending: Ending) -> Result<(), Settled> {
        if let Some(finding) = &trial.simulation.finding {
            let evidence = evidence_of(finding, self.task.program, self.task.machine, trial.moves.clone());
            return self.keep(trial.outcome(Ending::Found(finding.clone())), evidence);
        }
        let Passage { process, rmrs, moves } = &trial.most_expensive;
        let history = History::finite(trial.moves[..moves.end].to_vec());
        let evidence = Evidence { shows: Shows::Rmrs { process: *process, count: *rmrs }, history };
        let ending = if trial.is_out_of_steps() { Ending::OutOfSteps } else { ending };
        self.keep(trial.outcome(ending), Some(evidence))
    }

    /// Ends the attack if the trial's most expensive passage contains a loop of states in which it pays.
    fn settle_if_looping(&mut self, trial: &Trial) -> Result<(), Settled> {
        let Passage { process, moves, .. } = &trial.most_expensive;
        let found = find_paying_loop(self.task.initial_world(), &trial.moves[..moves.end], moves.start, *process);
        found.map_or(Ok(()), |history| self.settle_if_endless(&history, Some(*process)))
    }

    /// Ends the attack if [`Task::confirm_loop`] finds that a process pays each time round the history's loop.
    fn settle_if_endless(&mut self, history: &History, payer: Option<ProcessId>) -> Result<(), Settled> {
        let Some(evidence) = self.task.confirm_loop(history, payer) else { return Ok(()) };
        let trial = Trial::of(self.task, &[&history.stem[..], &history.cycle].concat());
        if trial.simulation.finding.is_some() {
            return self.keep_trial(&trial, Ending::Completed);
        }
        self.keep(Outcome { unbounded: true, ..trial.outcome(Ending::Completed) }, Some(evidence))
    }
}
