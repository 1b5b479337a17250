//! The event loop: runs a simulation under a scheduler until it ends, one way or another.

use super::deadlock::DeadlockDetector;
use super::schedulers::{self, Scheduler, SchedulerKind, Timing};
use super::simulation::Workload;
use super::{Event, Finding, RunSettings, Simulation, Statistics};
use crate::machine::Machine;
use crate::program::Program;
use crate::vocabulary::ProcessId;
use std::time::Instant;

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Completed,
    Found(Finding),
    /// The step budget or the time limit ran out.
    OutOfSteps,
    /// The run had no step budget, and gave up after this many steps with no change of section and no repeated state.
    NoProgress(u64),
    /// The adversary kept one passage paying RMRs until the budget ran out, but no state repeated.
    KeptPaying,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub ending: Ending,
    pub statistics: Statistics,
    pub timing: Option<Timing>,
    /// Whether the history ends in a loop in which one passage pays RMRs for ever.
    pub unbounded: bool,
}

/// Runs one simulation to its end. `progress` is called now and then with the number of completed passages.
pub fn simulate(
    program: &Program,
    machine: &Machine,
    settings: &RunSettings,
    progress: &mut dyn FnMut(u64),
) -> Outcome {
    let mut simulation = settings.simulation(program, machine);
    let (ending, timing) = settings.drive(&mut simulation, machine, progress);
    Outcome { ending, statistics: simulation.final_statistics(), timing, unbounded: false }
}

impl RunSettings {
    pub(super) fn simulation<'a>(&self, program: &'a Program, machine: &Machine) -> Simulation<'a> {
        self.general_simulation(program, machine).specialised(machine)
    }

    pub(super) fn general_simulation<'a>(&self, program: &'a Program, machine: &Machine) -> Simulation<'a> {
        // Under `timed`, the scheduler itself keeps processes in the CS and the NCS, for cycles instead of turns.
        let turns = |count| if self.scheduler == SchedulerKind::Timed { 0 } else { count };
        let workload = Workload {
            passages: self.passages,
            cs_turns: turns(self.cs),
            ncs_turns: turns(self.ncs),
            seed: self.seed,
            rates: self.rates,
        };
        Simulation::new(program, machine, workload, &program.definition.claims())
    }

    /// Runs `simulation` under the scheduler that these settings name.
    pub(super) fn drive(
        &self,
        simulation: &mut Simulation,
        machine: &Machine,
        progress: &mut dyn FnMut(u64),
    ) -> (Ending, Option<Timing>) {
        let limit = Limits { steps: self.max_steps, deadline: self.deadline };
        let n = simulation.world().program.n();
        let ending = match self.scheduler {
            SchedulerKind::Solo => run(simulation, &mut schedulers::Solo::default(), limit, progress),
            SchedulerKind::Random => run(simulation, &mut schedulers::Random::new(self.seed), limit, progress),
            SchedulerKind::Lockstep => run(simulation, &mut schedulers::Lockstep::new(n, false), limit, progress),
            SchedulerKind::Burst => run(simulation, &mut schedulers::Lockstep::new(n, true), limit, progress),
            SchedulerKind::Pct => run(simulation, &mut schedulers::Pct::new(n, self.depth, self.seed), limit, progress),
            SchedulerKind::Timed => {
                let mut timed = schedulers::Timed::new(simulation.world(), machine.settings.latency, self);
                return (run(simulation, &mut timed, limit, progress), Some(timed.timing()));
            }
        };
        (ending, None)
    }
}

/// The limits that can end a run early.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    pub steps: Option<u64>,
    pub deadline: Option<Instant>,
}

/// Fires the events that `scheduler` picks, until the run completes, finds a violation or reaches a limit.
#[inline(never)]
pub(super) fn run(
    simulation: &mut Simulation,
    scheduler: &mut impl Scheduler,
    limits: Limits,
    progress: &mut dyn FnMut(u64),
) -> Ending {
    let program = simulation.world().program;
    ProcessId::all(program.n()).for_each(|p| scheduler.enable(Event::Advance(p), &simulation.system));
    let step_limit = limits.steps.unwrap_or(u64::MAX);
    // A check for deadlock may copy the whole state, so checks are rarer when the state is larger.
    let events_between_checks = 4096 + 8 * (program.n() as usize + program.cell_count());
    let mut deadlocks = DeadlockDetector::new(limits.steps.is_none());
    loop {
        for _ in 0..events_between_checks {
            let Some(event) = scheduler.pick(&simulation.system) else {
                // Every process outside the NCS is parked. That is a deadlock, as the rest may stay in the NCS.
                return if simulation.system.in_passage == 0 {
                    Ending::Completed
                } else {
                    Ending::Found(Finding::Deadlock)
                };
            };
            if simulation.statistics.steps >= step_limit {
                return Ending::OutOfSteps;
            }
            simulation.fire(event, scheduler);
            if let Some(finding) = &simulation.finding {
                return Ending::Found(finding.clone());
            }
        }
        progress(simulation.statistics.passages);
        // A loop of `either` choices may take no step at all, so the step budget also limits free moves.
        if simulation.statistics.free_moves >= step_limit || limits.deadline.is_some_and(|time| Instant::now() >= time)
        {
            return Ending::OutOfSteps;
        }
        let moves = simulation.statistics.steps_and_free_moves();
        if let Some(ending) = deadlocks.check(simulation.world(), moves, simulation.section_changes()) {
            return ending;
        }
    }
}
