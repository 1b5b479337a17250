//! The adversary for the memory models that have store buffers.
//!
//! A history in which each write is flushed at once costs what it does under sequential consistency, so the adversary
//! starts from the best such history. Histories with delayed flushes then come from searches among a few processes, and
//! from the `random` and `pct` schedulers.

use super::proved_bound::ProvedBound;
use super::start_states::StartState;
use super::{Attack, SHORT_RUN_STEPS, STATES, attack_without_buffers, exhaustive};
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, Outcome, RunSettings, Simulation, World};
use crate::sim::{evidence_of, record_finding, record_moves, replay, simulate};
use crate::spec::Consistency;
use crate::verify::{Budget, most_expensive_histories};
use crate::vocabulary::{Move, ProcessId, distinct};

/// The number of participants in each search, and the bound on the passages of each participant.
const SEARCHES: [(u32, Option<u64>); 3] = [(2, Some(2)), (2, None), (3, Some(1))];

pub fn attack(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let best = confirmed_sequential_attack(program, machine, seed, max_steps);
    let mut best = BestHistory { program, machine, max_steps: max_steps.unwrap_or(u64::MAX), best };

    let initial = StartState::after(program, machine.rules(), &[]);
    for (size, passages) in SEARCHES.into_iter().filter(|&(size, _)| size <= program.n().max(2)) {
        let participants: Vec<_> = ProcessId::all(size.min(program.n())).collect();
        for history in most_expensive_histories(
            program,
            initial.start(&participants),
            Budget { passages, states: STATES },
            machine.rules(),
        ) {
            best.consider(history);
        }
    }
    for scheduler in [SchedulerKind::Random, SchedulerKind::Pct] {
        let max_steps = Some(SHORT_RUN_STEPS.min(best.max_steps));
        best.consider_run(&RunSettings { seed, max_steps, ..RunSettings::usual(scheduler, program.n()) });
    }
    let Outcome { ending, statistics, unbounded, .. } = &best.best.outcome;
    let is_settled = *unbounded || matches!(ending, Ending::Found(_) | Ending::KeptPaying);
    if !is_settled && !ProvedBound::of(program, machine.rules()).is_reached_by(statistics.rmrs.max) {
        for history in exhaustive::worst_histories(program, machine) {
            best.consider(history);
        }
    }
    best.best
}

/// Attacks the lock under sequential consistency, and keeps the result only if its history shows the same under the
/// memory model of `program`. It may not: a loop of nothing but fences is a fault only where a fence is no move.
fn confirmed_sequential_attack(program: &Program, machine: &Machine, seed: u64, max_steps: Option<u64>) -> Attack {
    let sequential = program.recompile(&program.setup.under(Consistency::SEQUENTIAL));
    let Attack { outcome, evidence, loop_peaks } = attack_without_buffers(&sequential, machine, seed, max_steps);
    let evidence = evidence
        .and_then(|evidence| with_prompt_flushes(program, machine, evidence))
        .filter(|evidence| is_confirmed(program, machine, evidence));
    if evidence.is_some() {
        return Attack { outcome, evidence, loop_peaks };
    }
    let statistics = new_simulation(program, machine).final_statistics();
    let outcome = Outcome { ending: Ending::Completed, statistics, timing: None, unbounded: false };
    Attack { outcome, evidence, loop_peaks }
}

fn new_simulation<'a>(program: &'a Program, machine: &Machine) -> Simulation<'a> {
    Simulation::manual(program, machine, &program.definition.claims())
}

fn is_confirmed(program: &Program, machine: &Machine, evidence: &Evidence) -> bool {
    let Shows::Rmrs { count, .. } = evidence.shows else { return replay(program, machine, evidence).verdict.is_ok() };
    // A replay keeps a trace of every move, and the history of an expensive passage can be too long for that.
    let mut simulation = new_simulation(program, machine);
    for &made in &evidence.history.stem {
        if simulation.finding.is_some() || !simulation.world().offers(made) {
            return false;
        }
        simulation.make_move(made);
    }
    simulation.finding.is_none() && simulation.final_statistics().rmrs.max == count
}

/// Turns evidence for sequential consistency into a history in which each write is flushed, and each fence is passed,
/// at once. Returns `None` if a process comes to more fences in a row than a witness can hold.
fn with_prompt_flushes(
    program: &Program,
    machine: &Machine,
    Evidence { shows, history }: Evidence,
) -> Option<Evidence> {
    let mut world = World::new(program, machine.rules());
    let mut lifted = |plain: &[Move]| {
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
    Some(Evidence { shows, history: History { stem: lifted(&history.stem)?, cycle: lifted(&history.cycle)? } })
}

/// The best history so far. One that breaks the lock ranks first, then one that pays for ever, and then the most
/// expensive.
struct BestHistory<'a> {
    program: &'a Program,
    machine: &'a Machine,
    max_steps: u64,
    best: Attack,
}

impl BestHistory<'_> {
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
        let BestHistory { program, machine, .. } = *self;
        let mut simulation = new_simulation(program, machine);
        let mut moves = Vec::new();
        for &made in history.stem.iter().chain(&history.cycle) {
            if simulation.finding.is_some() || simulation.statistics.steps >= self.max_steps {
                break;
            }
            simulation.make_move(made);
            moves.push(made);
        }

        // If a budget limited the earlier best history, the result stays marked as limited.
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

    /// Returns evidence for the most expensive passage of `moves`. Its history ends with the last RMR of that passage.
    fn most_expensive_passage(&self, mut moves: Vec<Move>) -> Option<Evidence> {
        // Only the trace of the replay is used, so it does not matter what the evidence claims to show.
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
