//! A [`World`] together with its stall queues, monitors and statistics.
//!
//! [`events`] dispatches each event, [`steps`] carries out accesses, [`spinners`] parks and wakes processes, and
//! [`sections`] carries out the other moves. Two modules add optional features: [`store_buffers`], and [`disruptions`]
//! for modes, signals and crashes. [`manual_stepping`] lets a caller pick the moves in place of a scheduler, and
//! [`manual_queues`] lets it pick the issues and services too.

mod disruptions;
mod events;
mod manual_queues;
mod manual_stepping;
mod sections;
mod spinners;
mod steps;
mod store_buffers;

use super::monitors::{Arrival, Monitors};
use super::parking::Parking;
use super::response_time::{ResponseTimes, Stopwatch};
use super::schedulers::SchedulerKind;
use super::statistics::{Charges, ModeCost, Statistics};
use super::world::World;
use super::{Finding, Rates, RunSettings, System};
use crate::machine::{Machine, StallQueues};
use crate::program::{Fused, Program};
use crate::rng::SeededRng;
use crate::spec::{Disruptions, Property};
use crate::vocabulary::{ProcessId, mix};
use disruptions::PlannedPassages;
use manual_queues::IssuedAccesses;
use spinners::Spinner;
use store_buffers::BufferRecords;

/// The simulation's record of one process. Keeping its parts together saves cache misses on the host at large N.
#[derive(Clone, Default)]
struct ProcessRecord {
    passages_left: u64,
    /// The turns that the process must still spend in the NCS or the CS before it leaves.
    turns_left: u32,
    /// The cost of the current passage or, in the NCS, of the previous one.
    cost: Charges,
    arrival: Arrival,
    parking: Parking,
    stopwatch: Stopwatch,
    /// The process that parked next after this one last did. A fair lock usually wakes the two in that order too, so
    /// waking this process prefetches the data of that one. No figure depends on it.
    parked_next: Spinner,
}

/// Which compiled version of the events a simulation uses. There is one for each set of
/// [features](crate::machine::Features).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum EventLoop {
    Plain,
    PlainWithBuffers,
    General,
}

pub struct Simulation<'a> {
    pub system: System<'a>,
    /// Whether spinning processes are parked. Tests turn this off to check that no figure depends on parking.
    pub(super) parks_spinners: bool,
    /// Whether the history, if one is recorded, includes the issues that a scheduler picks.
    pub(super) records_issues: bool,
    response_times: ResponseTimes,
    /// The extra turns that a process spends in the CS. `ncs_turns` is the same for the NCS.
    cs_turns: u32,
    ncs_turns: u32,
    rates: Rates,
    processes: Vec<ProcessRecord>,
    last_parked: ProcessId,
    buffers: BufferRecords,
    issued: IssuedAccesses,
    planned_passages: PlannedPassages,
    pub(super) event_loop: EventLoop,
    /// The lock's private code in fused blocks, which only the plain event loops use. It is empty in the general loop.
    fused: Fused,
    monitors: Monitors,
    pub(super) section_changes: u64,
    /// The generator that picks the branch of each `either`, and the mode and the disruptions of each passage.
    branch_rng: SeededRng,
    /// The statistics so far. [`Simulation::final_statistics`] adds the response times and the unfinished passages.
    pub statistics: Statistics,
    /// The first violation or fault that was found. The simulation must not go on after a fault.
    pub finding: Option<Finding>,
}

impl<'a> Simulation<'a> {
    /// Creates a simulation that uses the general event loop, and checks the `monitored` properties.
    pub fn new(program: &'a Program, machine: &Machine, settings: &RunSettings, monitored: &[Property]) -> Self {
        // Under `timed`, the scheduler itself keeps processes in the CS and the NCS, for cycles instead of turns.
        let (cs_turns, ncs_turns) =
            if settings.scheduler == SchedulerKind::Timed { (0, 0) } else { (settings.cs, settings.ncs) };
        let process = ProcessRecord { passages_left: settings.passages, turns_left: ncs_turns, ..Default::default() };
        let buffer_count = if program.consistency.has_buffers() { program.n() } else { 0 };
        let system = System {
            world: World::new(program, machine.rules()),
            queues: StallQueues::new(&machine.settings, program.n(), buffer_count, program.cell_count()),
            in_passage: 0,
            history: None,
        };
        Simulation {
            system,
            parks_spinners: true,
            records_issues: false,
            response_times: ResponseTimes::default(),
            cs_turns,
            ncs_turns,
            rates: settings.rates,
            processes: vec![process; program.n() as usize],
            last_parked: ProcessId(0),
            buffers: BufferRecords::for_processes(buffer_count),
            issued: IssuedAccesses::default(),
            planned_passages: PlannedPassages::for_program(program),
            event_loop: EventLoop::General,
            fused: Fused::default(),
            monitors: Monitors::new(program, monitored),
            section_changes: 0,
            // The scheduler's generator may have the same seed, so this one is mixed to give different numbers.
            branch_rng: SeededRng::new(mix(settings.seed, 0)),
            statistics: Statistics {
                by_mode: vec![ModeCost::default(); program.definition.modes().len()],
                sites: vec![Charges::default(); program.instruction_count()],
                ..Statistics::default()
            },
            finding: None,
        }
    }

    /// Switches to a faster event loop if the run has plain features. No figure changes. `machine` must be the one that
    /// was given to [`Simulation::new`].
    pub fn specialised(mut self, machine: &Machine) -> Self {
        let world = &mut self.system.world;
        let is_plain = machine.settings.are_plain()
            && !world.memory.placement.shares_lines()
            && world.program.disruptions == Disruptions::default();
        if is_plain && let Some(fused) = Fused::of(world.program) {
            world.make_room_for_windows();
            self.event_loop = if world.has_buffers() { EventLoop::PlainWithBuffers } else { EventLoop::Plain };
            self.fused = fused;
        }
        self
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn world(&self) -> &World<'a> {
        &self.system.world
    }

    /// Returns the RMRs of the current passage of `p` or, if `p` is in the NCS, of its previous one.
    pub fn rmrs_of(&self, p: ProcessId) -> u64 {
        self.processes[p.index()].cost.rmrs
    }

    /// Returns the stalls of the same passage as [`Simulation::rmrs_of`] does.
    pub fn stalls_of(&self, p: ProcessId) -> u64 {
        self.processes[p.index()].cost.stalls
    }

    /// Returns the complete statistics. Unfinished passages count towards the maxima of RMRs and stalls.
    pub fn final_statistics(&self) -> Statistics {
        let mut statistics = self.statistics.clone();
        for (p, process) in (0..).map(ProcessId).zip(&self.processes) {
            if let Some(of_mode) = statistics.by_mode.get_mut(self.planned_passages.intent(p).mode.index()) {
                of_mode.rmrs.max = of_mode.rmrs.max.max(process.cost.rmrs);
            }
            statistics.rmrs.max = statistics.rmrs.max.max(process.cost.rmrs);
            statistics.stalls.max = statistics.stalls.max.max(process.cost.stalls);
        }
        self.buffers.report(&mut statistics);
        statistics.response = self.response_times.tally;
        statistics
    }
}
