//! Measures each proposed history on the simulator, and keeps the one with the most stalls in a passage.

use super::StallAttack;
use crate::adversary::evaluation::Settled;
use crate::adversary::evaluation::trial::Task;
use crate::history::{Evidence, History, Shows};
use crate::sim::{
    Ending, Outcome, RunSettings, Simulation, evidence_of, record_finding, record_moves_with_issues, simulate,
};
use crate::vocabulary::{Move, ProcessId, distinct};
use std::ops::Range;

/// The passage with the most stalls in one history.
pub struct StalledPassage {
    pub process: ProcessId,
    pub stalls: u64,
    /// The indices in the history from the passage's first move to its last.
    pub moves: Range<usize>,
}

pub struct Evaluator<'a> {
    pub task: Task<'a>,
    /// Whether a budget, and not the lock, has limited the stalls of some history.
    pub was_cut_off: bool,
    best: Option<StallAttack>,
}

impl<'a> Evaluator<'a> {
    pub fn new(task: Task<'a>) -> Self {
        Evaluator { task, was_cut_off: false, best: None }
    }

    pub fn conclude(self) -> StallAttack {
        let mut best = self.best.expect("some history is always proposed");
        if self.was_cut_off && best.outcome.ending == Ending::Completed && !best.is_unbounded {
            best.outcome.ending = Ending::OutOfSteps;
        }
        best
    }

    /// Measures `history`, keeps it if it is the best so far, and returns its passage with the most stalls.
    pub fn consider(&mut self, history: &History) -> Result<StalledPassage, Settled> {
        self.settle_if_endless(history, None)?;
        let (outcome, passage) = self.measure(&history.stem)?;
        self.was_cut_off |= outcome.ending == Ending::OutOfSteps;
        if self.is_beaten_by(&outcome) {
            let evidence = evidence_of_stalls(&history.stem, &passage);
            self.best = Some(StallAttack { outcome, is_unbounded: false, evidence });
        }
        Ok(passage)
    }

    /// Runs an ordinary scheduler, and ends the attack if the run breaks the lock.
    pub fn check_run(&mut self, settings: &RunSettings) -> Result<Outcome, Settled> {
        let Task { program, machine, .. } = self.task;
        let outcome = simulate(program, machine, settings, &mut |_| {});
        if !matches!(outcome.ending, Ending::Found(_)) {
            return Ok(outcome);
        }
        let evidence = record_finding(program, machine, settings, &outcome);
        Err(self.settle(StallAttack { outcome, is_unbounded: false, evidence }))
    }

    /// Runs an ordinary scheduler, and keeps the run if it is the best so far. It has evidence if the passage with the
    /// most stalls comes early enough for a witness. If the run was cut short, its ending says so.
    pub fn consider_run(&mut self, settings: &RunSettings) -> Result<(), Settled> {
        let outcome = self.check_run(settings)?;
        if self.is_beaten_by(&outcome) {
            let max_steps = settings.max_steps.map(|steps| steps.min(Evidence::MAX_MOVES as u64));
            let shortened = RunSettings { max_steps, ..*settings };
            let moves = record_moves_with_issues(self.task.program, self.task.machine, &shortened);
            let (_, passage) = self.measure(&moves)?;
            let is_whole = passage.stalls == outcome.statistics.stalls.max;
            let evidence = evidence_of_stalls(&moves, &passage).filter(|_| is_whole);
            self.best = Some(StallAttack { outcome, is_unbounded: false, evidence });
        }
        Ok(())
    }

    /// Ends the attack if a replay confirms that `victim` incurs a stall each time round the history's loop. If
    /// `victim` is `None`, each process that moves in the loop is tried.
    pub fn settle_if_endless(&mut self, history: &History, victim: Option<ProcessId>) -> Result<(), Settled> {
        let victims = victim.map_or_else(|| distinct(history.cycle.iter().map(|made| made.process)), |p| vec![p]);
        let claim = |process| Evidence { shows: Shows::UnboundedStalls { process }, history: history.clone() };
        let is_confirmed = |it: &Evidence| it.move_count() <= Evidence::MAX_MOVES && self.task.replays(it);
        let Some(evidence) = victims.into_iter().map(claim).find(is_confirmed) else { return Ok(()) };
        let (outcome, _) = self.measure(&[&history.stem[..], &history.cycle].concat())?;
        let outcome = Outcome { ending: Ending::Completed, ..outcome };
        Err(self.settle(StallAttack { outcome, is_unbounded: true, evidence: Some(evidence) }))
    }

    /// Returns the most stalls that one passage has incurred in the histories measured so far.
    pub fn most_stalls(&self) -> u64 {
        self.best.as_ref().map_or(0, |best| best.outcome.statistics.stalls.max)
    }

    fn is_beaten_by(&self, outcome: &Outcome) -> bool {
        self.best.is_none() || outcome.statistics.stalls.max > self.most_stalls()
    }

    fn settle(&mut self, found: StallAttack) -> Settled {
        self.best = Some(found);
        Settled
    }

    /// Makes the moves with the monitors on, as far as the simulator offers them and the limit on steps allows. It ends
    /// the attack if they break the lock.
    fn measure(&mut self, moves: &[Move]) -> Result<(Outcome, StalledPassage), Settled> {
        let Task { program, machine, max_steps, .. } = self.task;
        let mut simulation = Simulation::manual(program, machine, &program.definition.claims());
        let (made, passage) = follow(&mut simulation, moves, max_steps);
        let outcome =
            |ending| Outcome { ending, statistics: simulation.final_statistics(), timing: None, unbounded: false };
        if let Some(finding) = &simulation.finding {
            let evidence = evidence_of(finding, program, machine, moves[..made].to_vec());
            let outcome = outcome(Ending::Found(finding.clone()));
            return Err(self.settle(StallAttack { outcome, is_unbounded: false, evidence }));
        }
        let is_cut_short = made < moves.len() && simulation.statistics.steps >= max_steps;
        Ok((outcome(if is_cut_short { Ending::OutOfSteps } else { Ending::Completed }), passage))
    }
}

/// Returns the number of `moves` that could be made, and the passage with the most stalls among those.
fn follow(simulation: &mut Simulation, moves: &[Move], max_steps: u64) -> (usize, StalledPassage) {
    let mut began = vec![0; simulation.world().program.n() as usize];
    let mut most = StalledPassage { process: ProcessId(0), stalls: 0, moves: 0..0 };
    for (position, &made @ Move { process, .. }) in moves.iter().enumerate() {
        if simulation.finding.is_some() || simulation.statistics.steps >= max_steps || !simulation.offers(made) {
            return (position, most);
        }
        if simulation.world().pending(process).begins_passage() {
            began[process.index()] = position;
        }
        simulation.make_move(made);
        let (stalls, start) = (simulation.stalls_of(process), began[process.index()]);
        if stalls > most.stalls || (process == most.process && start == most.moves.start) {
            most = StalledPassage { process, stalls, moves: start..position + 1 };
        }
    }
    (moves.len(), most)
}

/// Returns the history up to the end of `passage`, or `None` if that is too long for a witness.
fn evidence_of_stalls(moves: &[Move], passage: &StalledPassage) -> Option<Evidence> {
    let shows = Shows::Stalls { process: passage.process, count: passage.stalls };
    let moves = &moves[..passage.moves.end];
    (moves.len() <= Evidence::MAX_MOVES).then(|| Evidence { shows, history: History::finite(moves.to_vec()) })
}
