//! Measures each proposed history on the simulator, and keeps the most expensive.

pub mod loop_peaks;
pub mod paying_loop;
pub mod repetition;
pub mod trial;

use super::Attack;
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Ending, Outcome, RunSettings, World, evidence_of, record_finding, record_moves, replay, simulate};
use crate::vocabulary::{Move, ProcessId, distinct};
use loop_peaks::PeakMeter;
use paying_loop::find_paying_loop;
use repetition::repeat_a_round;
use trial::{Passage, Trial};

/// The signal to stop proposing histories, because the lock is broken or nothing can cost more than what has been
/// found.
pub struct Settled;

/// The simulator's result for one history.
struct Measured {
    outcome: Outcome,
    evidence: Option<Evidence>,
}

impl Measured {
    fn settles_it(&self) -> bool {
        self.outcome.unbounded || matches!(self.outcome.ending, Ending::Found(_) | Ending::KeptPaying)
    }

    /// Ranks histories by cost. At equal cost, one in which a passage ends is easier to read, so it ranks higher.
    fn rank(&self) -> (u64, bool) {
        (self.outcome.statistics.rmrs.max, self.outcome.statistics.passages > 0)
    }
}

pub struct Evaluator<'a> {
    program: &'a Program,
    machine: &'a Machine,
    max_steps: Option<u64>,
    best: Option<Measured>,
    meter: PeakMeter,
    /// Whether some history would have cost more if it had been allowed to be longer.
    was_cut_off: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, machine: &'a Machine, max_steps: Option<u64>) -> Self {
        Evaluator { program, machine, max_steps, best: None, meter: PeakMeter::new(program), was_cut_off: false }
    }

    pub fn conclude(self) -> Attack {
        let Measured { mut outcome, evidence } = self.best.expect("some history is always proposed");
        if self.was_cut_off && outcome.ending == Ending::Completed && !outcome.unbounded {
            outcome.ending = Ending::OutOfSteps;
        }
        Attack { outcome, evidence, loop_peaks: self.meter.by_line(self.program) }
    }

    /// Records that a budget, and not the lock, has limited the cost of some history.
    pub fn note_cut_off(&mut self) {
        self.was_cut_off = true;
    }

    /// Returns the most RMRs that one passage has paid in the histories measured so far.
    pub fn most_paid(&self) -> u64 {
        self.best.as_ref().map_or(0, |best| best.outcome.statistics.rmrs.max)
    }

    pub fn some_loop_paid_more_than_a_wait(&self) -> bool {
        self.meter.some_loop_paid_more_than_a_wait()
    }

    pub fn consider(&mut self, history: History) -> Result<(), Settled> {
        self.consider_and_locate(history).map(|_| ())
    }

    /// Measures `history` as `consider` does, and returns its most expensive passage.
    pub fn consider_and_locate(&mut self, history: History) -> Result<Passage, Settled> {
        for p in distinct(history.cycle.iter().map(|made| made.process)) {
            self.settle_if_endless(p, &history)?;
        }
        let trial = self.measure(&history.stem)?;
        if trial.meter.some_loop_paid_more_than_a_wait() {
            self.settle_if_looping(&trial)?;
            self.consider_repetition(&trial)?;
        }
        Ok(trial.most_expensive)
    }

    fn consider_repetition(&mut self, trial: &Trial) -> Result<(), Settled> {
        let Some(repeated) = repeat_a_round(self.initial_world(), &trial.moves, &trial.most_expensive, self.patience())
        else {
            return Ok(());
        };
        let longer = self.measure(&repeated.moves)?;
        self.settle_if_looping(&longer)?;
        if repeated.is_endless { self.keep(self.conclusion(&longer, Ending::KeptPaying)) } else { Ok(()) }
    }

    /// Runs an ordinary scheduler, and keeps its history if that costs more than the best so far or breaks the lock.
    pub fn consider_run(&mut self, settings: &RunSettings) -> Result<(), Settled> {
        let (program, machine) = (self.program, self.machine);
        let outcome = simulate(program, machine, settings, &mut |_| {});
        if matches!(outcome.ending, Ending::Found(_)) {
            let evidence = record_finding(program, machine, settings, &outcome);
            return self.keep(Measured { outcome, evidence });
        }
        if outcome.statistics.rmrs.max <= self.most_paid() {
            return Ok(());
        }
        self.consider(History::finite(record_moves(program, machine, settings)))
    }

    /// Makes the moves, lets the most expensive passage continue by itself, and keeps the result if it is the best so
    /// far.
    fn measure(&mut self, moves: &[Move]) -> Result<Trial<'a>, Settled> {
        let mut trial = self.trial(moves);
        let keeps_paying = trial.leave_victim_alone(self.patience());
        self.meter.include(&trial.meter);
        if keeps_paying {
            self.settle_if_looping(&trial)?;
        }
        self.keep(self.conclusion(&trial, if keeps_paying { Ending::KeptPaying } else { Ending::Completed }))?;
        Ok(trial)
    }

    /// Returns the number of moves after which a passage that is still paying is taken never to stop. It is quadratic
    /// because a solo passage of the filter lock takes about N^2 steps.
    fn patience(&self) -> usize {
        (100_000 + 4 * u64::from(self.program.n()).pow(2)).min(20_000_000) as usize
    }

    fn initial_world(&self) -> World<'a> {
        World::new(self.program, self.machine.rules())
    }

    fn trial(&self, moves: &[Move]) -> Trial<'a> {
        let mut trial = Trial::new(self.program, self.machine, self.max_steps);
        trial.run(moves);
        trial
    }

    fn keep(&mut self, measured: Measured) -> Result<(), Settled> {
        let settles_it = measured.settles_it();
        if settles_it || self.best.as_ref().is_none_or(|best| measured.rank() > best.rank()) {
            self.best = Some(measured);
        }
        if settles_it { Err(Settled) } else { Ok(()) }
    }

    /// Turns a trial into a result. `ending` is used unless the trial broke the lock or ran out of steps.
    fn conclusion(&self, trial: &Trial, ending: Ending) -> Measured {
        if let Some(finding) = &trial.simulation.finding {
            let evidence = evidence_of(finding, self.program, self.machine, trial.moves.clone());
            return Measured { outcome: trial.outcome(Ending::Found(finding.clone())), evidence };
        }
        let Passage { process, rmrs, moves } = &trial.most_expensive;
        let evidence = Some(Evidence {
            shows: Shows::Rmrs { process: *process, count: *rmrs },
            history: History::finite(trial.moves[..moves.end].to_vec()),
        });
        let ending = if trial.is_out_of_steps() { Ending::OutOfSteps } else { ending };
        Measured { outcome: trial.outcome(ending), evidence }
    }

    /// Ends the attack if the trial's most expensive passage contains a loop of states in which it pays.
    fn settle_if_looping(&mut self, trial: &Trial) -> Result<(), Settled> {
        let Passage { process, moves, .. } = &trial.most_expensive;
        match find_paying_loop(self.initial_world(), &trial.moves[..moves.end], moves.start, *process) {
            Some(history) => self.settle_if_endless(*process, &history),
            None => Ok(()),
        }
    }

    /// Ends the attack if a replay confirms that `process` pays each time round the history's loop.
    fn settle_if_endless(&mut self, process: ProcessId, history: &History) -> Result<(), Settled> {
        let evidence = Evidence { shows: Shows::UnboundedRmrs { process }, history: history.clone() };
        if replay(self.program, self.machine, &evidence).verdict.is_err() {
            return Ok(());
        }
        let trial = self.trial(&[&history.stem[..], &history.cycle].concat());
        if trial.simulation.finding.is_some() {
            return self.keep(self.conclusion(&trial, Ending::Completed));
        }
        let outcome = Outcome { unbounded: true, ..trial.outcome(Ending::Completed) };
        self.keep(Measured { outcome, evidence: Some(evidence) })
    }
}
