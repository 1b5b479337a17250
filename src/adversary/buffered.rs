//! The adversary with store buffers.
//!
//! A history in which each write is flushed at once costs what it does under sequential consistency, so the best of those
//! is where it starts. Histories in which writes wait then come from searches among a few processes, and from the
//! schedulers that delay flushes.

use super::openings::Opening;
use super::{Attack, SHORT_RUN_STEPS, STATES};
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::observers::all_figures;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, ManualSimulation, Outcome, RunSettings, World};
use crate::sim::{evidence_of, record_finding, record_moves, replay, simulate};
use crate::spec::Consistency;
use crate::verify::{Budget, most_expensive_histories};
use crate::vocabulary::{Move, ProcessId, distinct};

/// How many processes take part in each search, and the passages of each.
const PARTIES: [(u32, Option<u64>); 3] = [(2, Some(2)), (2, None), (3, Some(1))];

pub fn attack(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let mut best = super::attack(&program.under(Consistency::SEQUENTIAL), machine, seed, max_steps);
    best.evidence = best.evidence.and_then(|evidence| with_prompt_flushes(program, machine, evidence));
    let mut contest = Contest { program, machine, max_steps: max_steps.unwrap_or(u64::MAX), best };

    let fresh = Opening::after(program, machine.rules(), &[]);
    for (size, passages) in PARTIES.into_iter().filter(|&(size, _)| size <= program.n().max(2)) {
        let party: Vec<_> = ProcessId::all(size.min(program.n())).collect();
        for history in
            most_expensive_histories(program, fresh.start(&party), Budget { passages, states: STATES }, machine.rules())
        {
            contest.consider(history);
        }
    }
    for scheduler in [SchedulerKind::Random, SchedulerKind::Pct] {
        let max_steps = Some(SHORT_RUN_STEPS.min(contest.max_steps));
        contest.consider_run(&RunSettings { seed, max_steps, ..RunSettings::usual(scheduler, program.n()) });
    }
    contest.best
}

/// `evidence` is for sequential consistency. `None` if it becomes too long for a witness.
fn with_prompt_flushes(
    program: &Program,
    machine: &Machine,
    Evidence { shows, history }: Evidence,
) -> Option<Evidence> {
    let mut world = World::new(program, machine.rules());
    let mut lifted = |plain: &[Move]| {
        let mut moves = Vec::new();
        for &first in plain {
            let mut next = Some(first);
            while let Some(made) = next.filter(|_| moves.len() <= Evidence::MAX_MOVES) {
                moves.push(made);
                if !world.try_move(made) {
                    return moves;
                }
                world.drain(made.process, |flush| moves.push(flush));
                next = world.pending(made.process).is_fence().then_some(Move::proceeding(made.process));
            }
        }
        moves
    };
    let evidence = Evidence { shows, history: History { stem: lifted(&history.stem), cycle: lifted(&history.cycle) } };
    (evidence.move_count() <= Evidence::MAX_MOVES).then_some(evidence)
}

/// Keeps a history that breaks the lock, or else one that pays for ever, or else the most expensive.
struct Contest<'a> {
    program: &'a Program,
    machine: &'a Machine,
    max_steps: u64,
    best: Attack,
}

impl Contest<'_> {
    fn rank(outcome: &Outcome) -> (bool, bool, u64) {
        let is_broken = matches!(outcome.ending, Ending::Found(_));
        (
            is_broken,
            !is_broken && outcome.unbounded,
            if is_broken || outcome.unbounded { 0 } else { outcome.statistics.rmrs.max },
        )
    }

    fn is_beaten_by(&self, outcome: &Outcome) -> bool {
        Self::rank(outcome) > Self::rank(&self.best.outcome)
    }

    fn consider_run(&mut self, settings: &RunSettings) {
        let outcome = simulate(self.program, self.machine, settings, &mut |_| {});
        if !self.is_beaten_by(&outcome) {
            return;
        }
        if matches!(outcome.ending, Ending::Found(_)) {
            self.best.evidence = record_finding(self.program, self.machine, settings, &outcome);
            self.best.outcome = outcome;
        } else {
            self.consider(History::finite(record_moves(self.program, self.machine, settings)));
        }
    }

    fn consider(&mut self, history: History) {
        let Contest { program, machine, .. } = *self;
        let mut simulation =
            ManualSimulation::manual(program, machine, &program.definition.claims(), all_figures(program));
        let mut moves = Vec::new();
        for &made in history.stem.iter().chain(&history.cycle) {
            if simulation.finding.is_some() || simulation.statistics.steps >= self.max_steps {
                break;
            }
            simulation.make_move(made);
            moves.push(made);
        }

        // A budget that cut the first history short still limits what is known.
        let ending = simulation.finding.clone().map_or(self.best.outcome.ending.clone(), Ending::Found);
        let endless = self.paying_loop(history).filter(|_| simulation.finding.is_none());
        let outcome =
            Outcome { ending, statistics: simulation.final_statistics(), timing: None, unbounded: endless.is_some() };
        if matches!(self.best.outcome.ending, Ending::Found(_)) || !self.is_beaten_by(&outcome) {
            return;
        }
        self.best.evidence = match &simulation.finding {
            Some(finding) => evidence_of(finding, program, machine, moves),
            None => endless.or_else(|| self.most_expensive_passage(moves)),
        };
        self.best.outcome = outcome;
    }

    fn paying_loop(&self, history: History) -> Option<Evidence> {
        let claim = |process| Evidence { shows: Shows::UnboundedRmrs { process }, history: history.clone() };
        let mut claims = distinct(history.cycle.iter().map(|made| made.process)).into_iter().map(claim);
        claims.find(|evidence| replay(self.program, self.machine, evidence).verdict.is_ok())
    }

    /// Up to the last RMR of that passage.
    fn most_expensive_passage(&self, mut moves: Vec<Move>) -> Option<Evidence> {
        // Only the trace is wanted, so any claim will do.
        let traced = replay(
            self.program,
            self.machine,
            &Evidence { shows: Shows::Fault, history: History::finite(moves.clone()) },
        )
        .moves;
        let (position, last) = traced.iter().enumerate().min_by_key(|(_, made)| std::cmp::Reverse(made.rmrs))?;
        moves.truncate(position + 1);
        Some(Evidence {
            shows: Shows::Rmrs { process: last.process, count: last.rmrs },
            history: History::finite(moves),
        })
    }
}
