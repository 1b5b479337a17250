//! Measures each proposed history on the simulator, and keeps the most expensive.

use super::Attack;
use super::loops::find_paying_loop;
use super::peaks::PeakMeter;
use super::pump::pump;
use super::trial::{Passage, Trial};
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Ending, Outcome, RunSettings, World, evidence_of, record_finding, record_moves, replay, simulate};
use crate::vocabulary::{Move, ProcessId, distinct};

/// Nothing can cost more than what has been found, or the lock is broken.
pub struct Settled;

/// What the simulator made of one history.
struct Measured {
    outcome: Outcome,
    evidence: Option<Evidence>,
}

impl Measured {
    fn settles_it(&self) -> bool {
        self.outcome.unbounded || matches!(self.outcome.ending, Ending::Found(_) | Ending::KeptPaying)
    }

    /// Of two that cost the same, a reader would rather see a passage end.
    fn rank(&self) -> (u64, bool) {
        (self.outcome.statistics.rmrs.max, self.outcome.statistics.passages > 0)
    }
}

pub struct Judge<'a> {
    program: &'a Program,
    machine: &'a Machine,
    max_steps: Option<u64>,
    best: Option<Measured>,
    meter: PeakMeter,
    /// Some history would have cost more, had it been allowed to be longer.
    was_cut_off: bool,
}

impl<'a> Judge<'a> {
    pub fn new(program: &'a Program, machine: &'a Machine, max_steps: Option<u64>) -> Self {
        Judge { program, machine, max_steps, best: None, meter: PeakMeter::new(program), was_cut_off: false }
    }

    pub fn conclude(self) -> Attack {
        let Measured { mut outcome, evidence } = self.best.expect("some history is always proposed");
        if self.was_cut_off && outcome.ending == Ending::Completed && !outcome.unbounded {
            outcome.ending = Ending::OutOfSteps;
        }
        Attack { outcome, evidence, loop_peaks: self.meter.by_line(self.program) }
    }

    /// The budget, and not the lock, has set the cost of some history.
    pub fn note_cut_off(&mut self) {
        self.was_cut_off = true;
    }

    /// In one passage, so far.
    pub fn most_paid(&self) -> u64 {
        self.best.as_ref().map_or(0, |best| best.outcome.statistics.rmrs.max)
    }

    pub fn some_loop_paid_more_than_a_wait(&self) -> bool {
        self.meter.some_loop_paid_more_than_a_wait()
    }

    pub fn consider(&mut self, history: History) -> Result<(), Settled> {
        self.consider_and_locate(history).map(|_| ())
    }

    /// As `consider`, and gives the history's most expensive passage.
    pub fn consider_and_locate(&mut self, history: History) -> Result<Passage, Settled> {
        for p in distinct(history.cycle.iter().map(|made| made.process)) {
            self.settle_if_endless(p, &history)?;
        }
        let trial = self.measure(&history.stem)?;
        if trial.meter.some_loop_paid_more_than_a_wait() {
            self.settle_if_looping(&trial)?;
            self.consider_pumped(&trial)?;
        }
        Ok(trial.most_expensive)
    }

    fn consider_pumped(&mut self, trial: &Trial) -> Result<(), Settled> {
        let Some(pumped) = pump(self.initial_world(), &trial.moves, &trial.most_expensive, self.patience()) else {
            return Ok(());
        };
        let longer = self.measure(&pumped.moves)?;
        self.settle_if_looping(&longer)?;
        if pumped.is_endless { self.keep(self.conclusion(&longer, Ending::KeptPaying)) } else { Ok(()) }
    }

    /// Runs an ordinary scheduler, and takes up its history if that costs more or is broken.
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

    /// Runs the moves, lets their most expensive passage go on by itself, and keeps that if it is the best.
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

    /// The moves after which a passage that is still paying is taken never to stop. The filter lock
    /// takes some N^2 steps by itself.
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

    /// `ending` is that of a trial in which nothing went wrong.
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

    /// Settles it if the trial's most expensive passage holds a loop of states that pays.
    fn settle_if_looping(&mut self, trial: &Trial) -> Result<(), Settled> {
        let Passage { process, moves, .. } = &trial.most_expensive;
        match find_paying_loop(self.initial_world(), &trial.moves[..moves.end], moves.start, *process) {
            Some(history) => self.settle_if_endless(*process, &history),
            None => Ok(()),
        }
    }

    /// Settles it if a replay shows that `process` pays each time round the history's loop.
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
