//! A world with its queues, its monitors and its accounts. [`events`] says what each event does to them, [`buffered`] and
//! [`disrupted`] what store buffers and special passages add, and [`manual`] how a caller can pick the moves itself.

mod disruptions;
mod events;
mod manual;
mod store_buffers;

pub use manual::ManualSimulation;

use super::System;
use super::monitors::{Arrival, Finding, Monitors};
use super::observers::Observer;
use super::parking::Parking;
use super::rates::Rates;
use super::statistics::{ModeCost, Statistics};
use super::world::World;
use crate::machine::{Machine, StallQueues};
use crate::program::{Fused, Program};
use crate::rng::SeededRng;
use crate::spec::{Disruptions, Property};
use crate::vocabulary::{ProcessId, mix};
use disruptions::PlannedPassages;
use store_buffers::BufferRecords;

/// How much each process does.
#[derive(Clone, Copy)]
pub struct Workload {
    pub passages: u64,
    pub cs_turns: u32,
    pub ncs_turns: u32,
    /// Decides which branch each `either` takes, and the fate of each passage.
    pub seed: u64,
    pub rates: Rates,
}

/// The simulation's record of one process.
#[derive(Clone, Default)]
struct ProcessRecord<Observed, P> {
    passages_left: u64,
    /// Before it leaves the NCS or the CS.
    turns_left: u32,
    /// Of its present passage or, in the NCS, of its last.
    rmrs: u64,
    stalls: u64,
    arrival: Arrival,
    parking: P,
    observed: Observed,
}

/// The [features](crate::machine::Features) for which the events of a simulation were compiled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum EventLoop {
    Plain,
    PlainWithBuffers,
    General,
}

/// `O` keeps the optional accounts, and `P` says whether spinning processes are parked.
pub struct Simulation<'a, O: Observer, P> {
    pub system: System<'a>,
    pub observer: O,
    workload: Workload,
    processes: Vec<ProcessRecord<O::PerProcess, P>>,
    buffers: BufferRecords,
    planned_passages: PlannedPassages,
    pub(super) event_loop: EventLoop,
    /// Empty in the general loop.
    fused: Fused,
    monitors: Monitors,
    section_changes: u64,
    branch_rng: SeededRng,
    /// Without the observers' figures.
    pub statistics: Statistics,
    /// The first thing found wrong. The simulation must not go on after a fault.
    pub finding: Option<Finding>,
}

impl<'a, O: Observer, P: Parking> Simulation<'a, O, P> {
    pub fn new(
        program: &'a Program,
        machine: &Machine,
        workload: Workload,
        monitored: &[Property],
        observer: O,
    ) -> Self {
        let process =
            ProcessRecord { passages_left: workload.passages, turns_left: workload.ncs_turns, ..Default::default() };
        let buffer_count = if program.consistency.has_buffers() { program.n() } else { 0 };
        let system = System {
            world: World::new(program, machine.rules()),
            queues: StallQueues::new(&machine.settings, program.n(), program.cell_count()).with_room_for(buffer_count),
            in_passage: 0,
        };
        Simulation {
            system,
            observer,
            workload,
            processes: vec![process; program.n() as usize],
            buffers: BufferRecords::for_processes(buffer_count),
            planned_passages: PlannedPassages::for_program(program),
            event_loop: EventLoop::General,
            fused: Fused::default(),
            monitors: Monitors::new(program, monitored),
            section_changes: 0,
            // A scheduler may have rng with this seed too, and the two must not agree.
            branch_rng: SeededRng::new(mix(workload.seed, 0)),
            statistics: Statistics {
                by_mode: vec![ModeCost::default(); program.definition.modes().len()],
                ..Statistics::default()
            },
            finding: None,
        }
    }

    /// Makes its events faster, if its features are plain. No figure changes. `machine` is the one that it was made for.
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

    pub fn section_changes(&self) -> u64 {
        self.section_changes
    }

    /// The RMRs of the passage that `p` is in or, in the NCS, of its last.
    pub fn rmrs_of(&self, p: ProcessId) -> u64 {
        self.processes[p.index()].rmrs
    }

    /// The statistics, with unfinished passages counted in the maxima of RMRs and stalls.
    pub fn final_statistics(&self) -> Statistics {
        let mut statistics = self.statistics.clone();
        for (p, process) in (0..).map(ProcessId).zip(&self.processes) {
            if let Some(of_mode) = statistics.by_mode.get_mut(self.planned_passages.intent(p).mode.index()) {
                of_mode.rmrs.max = of_mode.rmrs.max.max(process.rmrs);
            }
            statistics.rmrs.max = statistics.rmrs.max.max(process.rmrs);
            statistics.stalls.max = statistics.stalls.max.max(process.stalls);
        }
        self.buffers.report(&mut statistics);
        self.observer.report(&mut statistics);
        statistics
    }
}
