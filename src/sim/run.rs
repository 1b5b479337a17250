//! Runs a simulation under a scheduler until it completes, finds a violation or reaches a limit.

use super::deadlock::DeadlockDetector;
use super::schedulers::{Jitter, Lockstep, Pct, Random, Scheduler, SchedulerKind, Solo, Timed, Timing};
use super::{Ending, Event, Finding, Outcome, RunSettings, Simulation, World};
use crate::machine::Machine;
use crate::program::Program;
use crate::vocabulary::ProcessId;
use std::time::Instant;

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
    /// Creates a simulation that monitors the lock's claims, and uses the fastest event loop that fits the run.
    pub(super) fn simulation<'a>(&self, program: &'a Program, machine: &Machine) -> Simulation<'a> {
        Simulation::new(program, machine, self, &program.definition.claims()).specialised(machine)
    }

    pub(super) fn timed_scheduler(&self, world: &World, machine: &Machine) -> Timed {
        let jitter = Jitter { most_cycles: self.jitter, seed: self.seed };
        Timed::new(world, machine.settings.latency, self.cs, self.ncs, jitter)
    }

    /// Runs `simulation` under the scheduler that these settings name.
    pub(super) fn drive(
        &self,
        simulation: &mut Simulation,
        machine: &Machine,
        progress: &mut dyn FnMut(u64),
    ) -> (Ending, Option<Timing>) {
        let n = simulation.world().program.n();
        let ending = match self.scheduler {
            SchedulerKind::Solo => run(simulation, &mut Solo::default(), self, progress),
            SchedulerKind::Random => run(simulation, &mut Random::new(self.seed), self, progress),
            SchedulerKind::Lockstep => run(simulation, &mut Lockstep::new(n, false), self, progress),
            SchedulerKind::Burst => run(simulation, &mut Lockstep::new(n, true), self, progress),
            SchedulerKind::Pct => run(simulation, &mut Pct::new(n, self.depth, self.seed), self, progress),
            SchedulerKind::Timed => {
                let mut timed = self.timed_scheduler(simulation.world(), machine);
                return (run(simulation, &mut timed, self, progress), Some(timed.timing()));
            }
        };
        (ending, None)
    }
}

/// Fires the events that `scheduler` picks, until the run ends. Only the limits of `settings` are used here.
#[inline(never)]
pub(super) fn run(
    simulation: &mut Simulation,
    scheduler: &mut impl Scheduler,
    settings: &RunSettings,
    progress: &mut dyn FnMut(u64),
) -> Ending {
    let program = simulation.world().program;
    ProcessId::all(program.n()).for_each(|p| scheduler.enable(Event::Advance(p), &simulation.system));
    let step_limit = settings.max_steps.unwrap_or(u64::MAX);
    // A check for deadlock may copy the whole state, so checks are rarer when the state is larger.
    let events_between_checks = 4096 + 8 * (program.n() as usize + program.cell_count());
    let mut deadlocks = DeadlockDetector::default();
    loop {
        for _ in 0..events_between_checks {
            let Some(event) = scheduler.pick(&simulation.system) else {
                // Every process outside the NCS is parked. That is a deadlock, as the rest may stay in the NCS.
                let is_complete = simulation.system.in_passage == 0;
                return if is_complete { Ending::Completed } else { Ending::Found(Finding::Deadlock) };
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
        let is_late = settings.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        // A loop of `either` choices may take no step at all, so the step budget also limits free moves.
        if is_late || simulation.statistics.free_moves >= step_limit {
            return Ending::OutOfSteps;
        }
        let moves = simulation.statistics.steps_and_free_moves();
        let gives_up = settings.max_steps.is_none();
        if let Some(ending) = deadlocks.check(simulation.world(), moves, simulation.section_changes, gives_up) {
            return ending;
        }
    }
}
