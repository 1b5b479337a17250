//! What each event does: issue, serve, park and wake.
//!
//! The functions of the event loop are all inlined into it, once for each scheduler and set of observers. They are
//! compiled twice over: for [`Plain`] features, which most runs have, and in [`General`].

mod buffered;
mod disrupted;
mod manual;

pub use manual::ManualSimulation;

use super::fates::Fates;
use super::monitors::{Arrival, Finding, Monitors};
use super::observers::{Observer, Passing};
use super::parked_steps::ParkedSteps;
use super::parking::Parking;
use super::schedulers::Scheduler;
use super::statistics::{ModeCost, Statistics};
use super::system::{Event, System};
use super::world::{Performed, Step, World};
use crate::dice::Dice;
use crate::machine::{Features, General, Machine, Plain, QueueId, StallQueues};
use crate::program::{Fault, Fused, Pending, Program};
use crate::spec::Property;
use crate::vocabulary::{AccessKind, Action, CellId, Intent, LineId, Mode, Move, ProcessId, Section, mix};
use buffered::BufferRecords;
use disrupted::Destinies;

/// How much each process does.
#[derive(Clone, Copy)]
pub struct Workload {
    pub passages: u64,
    pub cs_turns: u32,
    pub ncs_turns: u32,
    /// Decides which branch each `either` takes, and the fate of each passage.
    pub seed: u64,
    pub fates: Fates,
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

/// `O` keeps the optional accounts, and `P` says whether spinning processes are parked.
pub struct Simulation<'a, O: Observer, P> {
    pub system: System<'a>,
    pub observer: O,
    workload: Workload,
    processes: Vec<ProcessRecord<O::PerProcess, P>>,
    buffers: BufferRecords,
    destinies: Destinies,
    /// Whether its events are those for [`Plain`] features. Only they use `fused`.
    is_plain: bool,
    fused: Fused,
    /// There are buffers or destinies.
    has_extras: bool,
    monitors: Monitors,
    section_changes: u64,
    branch_dice: Dice,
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
            destinies: Destinies::for_program(program),
            has_extras: buffer_count > 0 || program.has_special_passages(),
            is_plain: false,
            fused: Fused::default(),
            monitors: Monitors::new(program, monitored),
            section_changes: 0,
            // A scheduler may have dice with this seed too, and the two must not agree.
            branch_dice: Dice::new(mix(workload.seed, 0)),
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
        let is_plain = machine.settings.are_plain() && !world.memory.placement.shares_lines() && !self.has_extras;
        if is_plain && let Some(fused) = Fused::of(world.program) {
            world.make_room_for_windows();
            (self.is_plain, self.fused) = (true, fused);
        }
        self
    }

    #[inline(always)]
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
            if let Some(of_mode) = statistics.by_mode.get_mut(self.destinies.intent(p).mode.index()) {
                of_mode.rmrs.max = of_mode.rmrs.max.max(process.rmrs);
            }
            statistics.rmrs.max = statistics.rmrs.max.max(process.rmrs);
            statistics.stalls.max = statistics.stalls.max.max(process.stalls);
        }
        self.buffers.report(&mut statistics);
        self.observer.report(&mut statistics);
        statistics
    }

    /// Carries out an enabled event, and tells `scheduler` of each event that is enabled by it.
    #[inline(always)]
    pub fn fire(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        self.observer.before_event(scheduler.parked_steps());
        if self.is_plain {
            self.fire_on::<Plain>(event, scheduler);
        } else {
            self.fire_in_general(event, scheduler);
        }
    }

    #[inline(never)]
    fn fire_in_general(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        self.fire_on::<General>(event, scheduler);
    }

    #[inline(always)]
    fn fire_on<F: Features>(&mut self, event: Event, scheduler: &mut impl Scheduler) {
        if !F::ARE_PLAIN && self.has_extras && self.fire_with_extras(event, scheduler) {
            return;
        }
        // Snooped reads go round again. There is one call of `take_step`, since it is inlined and large.
        loop {
            let (p, behind) = match event {
                Event::Advance(p) => match self.world().pending(p) {
                    pending if !pending.is_step() => return self.make_free_move::<F>(p, pending, scheduler),
                    pending if self.is_remote::<F>(p, pending) => return self.issue::<F>(p, pending, scheduler),
                    _ => (p, None),
                },
                Event::Serve(queue) => self.dequeue::<F>(queue, scheduler),
                Event::Flush(_) => return,
            };
            if F::ARE_PLAIN {
                self.take_plain_step(p, scheduler);
                return behind.into_iter().for_each(|_| scheduler.enable(event, &self.system));
            }
            let served = self.take_step(p, scheduler).access;
            let Some(next) = behind else { return };
            if !self.is_served_with(served, next, scheduler) || self.finding.is_some() {
                return scheduler.enable(event, &self.system);
            }
        }
    }

    /// Says whether it has dealt with `event`.
    #[inline(always)]
    fn fire_with_extras(&mut self, event: Event, scheduler: &mut impl Scheduler) -> bool {
        (self.destinies.are_kept() && self.fire_with_destinies(event, scheduler))
            || (self.world().has_buffers() && self.fire_with_buffers(event, scheduler))
    }

    #[inline(always)]
    fn is_remote<F: Features>(&self, p: ProcessId, pending: Pending) -> bool {
        if F::ARE_PLAIN {
            self.world().memory.is_remote_on::<F>(p, pending.cell, pending.kind)
        } else {
            self.world().is_remote(p, pending)
        }
    }

    /// Puts a remote access in its queue.
    #[inline(always)]
    fn issue<F: Features>(&mut self, p: ProcessId, pending: Pending, scheduler: &mut impl Scheduler) {
        let queue = self.system.queues.queue_for::<F>(pending.cell, self.world().memory.placement);
        let joined = self.system.queues.join::<F>(queue, p, pending.kind == AccessKind::Read);
        if joined.is_first {
            return scheduler.enable(Event::Serve(queue), &self.system);
        }
        self.processes[p.index()].stalls += u64::from(joined.stalls);
        self.observer.charged(pending.pc, 0, joined.stalls.into());
    }

    /// Takes the first access out of `queue`. Gives its process, and the next one's.
    #[inline(always)]
    fn dequeue<F: Features>(
        &mut self,
        queue: QueueId,
        scheduler: &mut impl Scheduler,
    ) -> (ProcessId, Option<ProcessId>) {
        let System { world, queues, .. } = &mut self.system;
        let (p, behind) = queues.serve::<F>(queue, |p| world.pending(p).kind == AccessKind::Read);
        scheduler.access_served(p);
        (p, behind)
    }

    /// Whether the access of `next` is served together with `served`, which was just ahead of it.
    #[inline(always)]
    fn is_served_with(&self, served: Pending, next: ProcessId, scheduler: &impl Scheduler) -> bool {
        let waiting = self.world().pending(next);
        self.system.queues.is_snooped::<General>(served.kind == AccessKind::Read)
            && waiting.kind == served.kind
            && self.line::<General>(waiting.cell) == self.line::<General>(served.cell)
            && scheduler.is_due(next)
            && !self.destinies.hang_over(next)
    }

    #[inline(always)]
    fn make_free_move<F: Features>(&mut self, p: ProcessId, pending: Pending, scheduler: &mut impl Scheduler) {
        if pending.is_choice() {
            let branch = self.branch_dice.below(pending.free_moves.into()) as u8;
            self.take_branch(p, branch, scheduler);
        } else {
            self.rest::<F>(p, pending.section, None, scheduler);
        }
    }

    #[inline(never)]
    fn take_branch(&mut self, p: ProcessId, branch: u8, scheduler: &mut impl Scheduler) {
        let from = self.world().section(p);
        self.observer.moved(Move { process: p, action: Action::Branch(branch) });
        let fault = self.system.world.branch(p, branch);
        self.after_free_move(p, from, fault, scheduler);
    }

    /// `p` has taken a branch, passed a fence or started again, in the section `from`.
    #[inline(never)]
    fn after_free_move(
        &mut self,
        p: ProcessId,
        from: Section,
        fault: Option<Box<Fault>>,
        scheduler: &mut impl Scheduler,
    ) {
        self.statistics.free_moves += 1;
        // So a loop with a choice in it is never parked: another branch might end it.
        self.processes[p.index()].parking.reset();
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }
        let passing = Passing { from, to: self.world().section(p) };
        self.observer.chose(&mut self.processes[p.index()].observed, passing, scheduler.parked_steps());
        self.go_on::<General>(p, passing, scheduler);
    }

    /// After a move of `p` within its entry or its exit, or out of it.
    #[inline(always)]
    fn go_on<F: Features>(&mut self, p: ProcessId, passing: Passing, scheduler: &mut impl Scheduler) {
        if passing.to == passing.from {
            scheduler.enable(Event::Advance(p), &self.system);
        } else {
            self.change_section::<F>(p, passing, scheduler);
        }
    }

    /// `p` spends a turn in the NCS or the CS, or leaves it if it has spent them all. Its mode may be `given`.
    #[inline(always)]
    fn rest<F: Features>(&mut self, p: ProcessId, from: Section, given: Option<Mode>, scheduler: &mut impl Scheduler) {
        let process = &mut self.processes[p.index()];
        if process.turns_left > 0 {
            process.turns_left -= 1;
            return scheduler.enable(Event::Advance(p), &self.system);
        }
        if from == Section::Ncs {
            (process.rmrs, process.stalls) = (0, 0);
            self.system.in_passage += 1;
        }
        process.parking.reset();
        let fault = if F::ARE_PLAIN {
            self.observer.moved(Move::proceeding(p));
            self.system.world.leave_by(&self.fused, p)
        } else if self.destinies.are_kept() && from == Section::Ncs {
            self.leave_ncs_with_destiny(p, given)
        } else {
            self.observer.moved(Move::proceeding(p));
            self.system.world.leave(p)
        };
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }
        let Pending { section: to, cell, .. } = self.world().pending(p);
        self.prefetch::<F>(cell);
        let passing = Passing { from, to };
        self.observer.left(&mut self.processes[p.index()].observed, passing);
        self.change_section::<F>(p, passing, scheduler);
    }

    /// The pending access of `p` takes effect.
    #[inline(always)]
    fn take_step(&mut self, p: ProcessId, scheduler: &mut impl Scheduler) -> Performed {
        let step = self.system.world.step(p);
        self.after_step::<General>(p, step, scheduler)
    }

    /// As `take_step`.
    #[inline(always)]
    fn take_plain_step(&mut self, p: ProcessId, scheduler: &mut impl Scheduler) {
        match self.system.world.step_by(&self.fused, p) {
            Some(step) => {
                self.after_step::<Plain>(p, step, scheduler);
            }
            None => self.take_step_slowly(p, scheduler),
        }
    }

    #[inline(never)]
    fn take_step_slowly(&mut self, p: ProcessId, scheduler: &mut impl Scheduler) {
        self.take_step(p, scheduler);
    }

    #[inline(always)]
    fn after_step<F: Features>(
        &mut self,
        p: ProcessId,
        Step { performed, next, fault }: Step,
        scheduler: &mut impl Scheduler,
    ) -> Performed {
        self.prefetch::<F>(next.cell);
        self.statistics.steps += 1;
        self.observer.charged(performed.access.pc, performed.is_rmr().into(), 0);
        if P::EVER_PARKS && !self.world().disturbed.is_empty() {
            self.wake_disturbed::<F>(self.line::<F>(performed.access.cell), scheduler);
        }
        // Only now, since the reads by which the woken have caught up belong before this write.
        self.observer.moved(Move::proceeding(p));
        self.processes[p.index()].rmrs += u64::from(performed.is_rmr());
        if let Some(fault) = fault {
            self.report(Finding::Fault(fault));
            return performed;
        }

        let passing = Passing { from: performed.access.section, to: next.section };
        let (process, world) = (&mut self.processes[p.index()], &self.system.world);
        let may_spin =
            !performed.is_rmr() && world.memory.rules.counts_as_read(performed.kind) && passing.to == passing.from;
        if !may_spin || (!F::ARE_PLAIN && self.destinies.counts_turns(p, passing.to)) {
            process.parking.reset();
        } else if process.parking.parks_after_local_read(world, p, performed.access) {
            scheduler.parked_steps().park(p);
            self.observer.stepped(&mut process.observed, passing, true, scheduler.parked_steps());
            return performed;
        }
        self.observer.stepped(&mut process.observed, passing, false, scheduler.parked_steps());
        self.go_on::<F>(p, passing, scheduler);
        performed
    }

    #[inline(always)]
    fn wake_disturbed<F: Features>(&mut self, written: LineId, scheduler: &mut impl Scheduler) {
        for position in 0..self.world().disturbed.len() {
            let other = self.world().disturbed[position];
            if self.processes[other.index()].parking.is_parked_on(written) {
                self.wake(other, scheduler);
            }
        }
    }

    /// Unparks `p`, at the point of its loop that it would have reached before the waking write.
    #[inline(always)]
    fn wake(&mut self, p: ProcessId, scheduler: &mut impl Scheduler) {
        self.world().prefetch(p);
        let process = &mut self.processes[p.index()];
        let skipped_steps = scheduler.parked_steps().unpark(p);
        self.observer.woke(&mut process.observed, p, scheduler.parked_steps());
        for &(_, value) in process.parking.wake(skipped_steps) {
            self.system.world.repeat_read(p, value);
            self.statistics.steps += 1;
            self.observer.moved(Move::proceeding(p));
        }
        scheduler.enable(Event::Advance(p), &self.system);
    }

    #[inline(always)]
    fn change_section<F: Features>(
        &mut self,
        p: ProcessId,
        Passing { from, to }: Passing,
        scheduler: &mut impl Scheduler,
    ) {
        self.section_changes += u64::from(from.differs_from(to));
        let intent = if F::ARE_PLAIN { Intent::default() } else { self.destinies.intent(p) };
        let arrival = &mut self.processes[p.index()].arrival;
        if let Some(finding) = self.monitors.observe(&self.system.world, p, intent, arrival, Passing { from, to }) {
            self.report(finding);
        }
        let has_buffers = !F::ARE_PLAIN && self.world().has_buffers();
        if has_buffers {
            self.change_section_with_buffers(p, to, scheduler);
        }
        let process = &mut self.processes[p.index()];
        if to == Section::Cs {
            process.turns_left = self.workload.cs_turns;
        } else if to == Section::Ncs {
            if !has_buffers {
                self.statistics.add_passage_in(intent.mode, process.rmrs, process.stalls);
            }
            self.statistics.aborts += u64::from(!matches!(from, Section::Cs | Section::Exit));
            self.system.in_passage -= 1;
            process.turns_left = self.workload.ncs_turns;
            process.passages_left -= 1;
            scheduler.passage_ended(p);
            if process.passages_left == 0 {
                return;
            }
        }
        scheduler.enable(Event::Advance(p), &self.system);
    }

    #[inline(always)]
    fn line<F: Features>(&self, cell: CellId) -> LineId {
        self.world().memory.line::<F>(cell)
    }

    /// At a million processes almost every cell is a cache miss of the host's, which this overlaps.
    #[inline(always)]
    fn prefetch<F: Features>(&self, cell: CellId) {
        self.world().memory.prefetch(cell);
        self.system.queues.prefetch(self.line::<F>(cell));
    }

    /// A fault replaces an earlier finding, since callers rely on it to know that they must stop.
    #[cold]
    fn report(&mut self, finding: Finding) {
        if self.finding.is_none() || matches!(finding, Finding::Fault(_)) {
            self.finding = Some(finding);
        }
    }
}
