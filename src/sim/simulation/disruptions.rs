//! The events that modes, signals and crashes add or change.
//!
//! When a passage begins, random draws decide its mode, whether it will be signalled, whether it will crash, and after
//! how many turns. If the process would end its entry (for a signal) or its passage (for a crash) sooner, the
//! disruption comes just before that move. Each rate is therefore the share of passages that are disrupted, however
//! short they are. A process does not park while its turns are being counted, so parking changes none of this.

use super::Simulation;
use crate::machine::General;
use crate::program::{Fault, Program};
use crate::sim::Event;
use crate::sim::schedulers::Scheduler;
use crate::sim::statistics::Charges;
use crate::vocabulary::{Action, Intent, Mode, Move, ProcessId, Section};

/// A signal or crash is planned a random number of turns into a part of the passage. The range is the number of
/// accesses in that part's code, plus this many turns to allow for waiting.
const TURNS_OF_WAITING: usize = 4;

/// The plan for each process's passage. It is empty unless the program has modes, signals or crashes.
#[derive(Default)]
pub(super) struct PlannedPassages {
    by_process: Vec<PlannedPassage>,
    /// The exclusive upper bound, for each [`Stage`], on the number of turns before a disruption.
    turns: [usize; 3],
}

/// The plan for a process's current passage or, in the NCS, for its previous one.
#[derive(Clone, Copy, Default)]
struct PlannedPassage {
    intent: Intent,
    /// The number of turns that are left in the entry before the signal, if one is planned.
    signal: Option<u32>,
    /// The stage of the planned crash, if any, and the number of turns that are left in that stage before it.
    crash: Option<(Stage, u32)>,
}

/// The part of a passage in which a disruption happens.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Entry,
    Cs,
    Exit,
}

impl Stage {
    const ALL: [Stage; 3] = [Stage::Entry, Stage::Cs, Stage::Exit];

    fn of(section: Section) -> Option<Stage> {
        match section {
            Section::Ncs => None,
            Section::Doorway | Section::Waiting => Some(Stage::Entry),
            Section::Cs => Some(Stage::Cs),
            Section::Exit => Some(Stage::Exit),
        }
    }
}

impl PlannedPassages {
    pub(super) fn for_program(program: &Program) -> PlannedPassages {
        if !program.has_modes_or_disruptions() {
            return PlannedPassages::default();
        }
        let turns_in = |stage| match stage {
            Stage::Cs => 1,
            _ => {
                TURNS_OF_WAITING
                    + program.sections_of_accesses().filter(|&section| Stage::of(section) == Some(stage)).count()
            }
        };
        PlannedPassages {
            by_process: vec![PlannedPassage::default(); program.n() as usize],
            turns: Stage::ALL.map(turns_in),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn are_in_use(&self) -> bool {
        !self.by_process.is_empty()
    }

    /// Returns the mode and abort signal of `p`. Unlike `World::intent`, they outlast the entry and the passage.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn intent(&self, p: ProcessId) -> Intent {
        self.by_process.get(p.index()).map_or(Intent::default(), |planned| planned.intent)
    }

    /// Whether the turns of `p` in `section` count down to a planned signal or crash.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn counts_turns(&self, p: ProcessId, section: Section) -> bool {
        self.by_process.get(p.index()).is_some_and(|planned| {
            (planned.signal.is_some() && section.is_entry())
                || planned.crash.is_some_and(|(stage, _)| Some(stage) <= Stage::of(section))
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_pending_crash(&self, p: ProcessId) -> bool {
        self.by_process.get(p.index()).is_some_and(|planned| planned.crash.is_some())
    }
}

/// Counts `turns` down by one, and returns whether it was already zero.
fn spend_turn(turns: &mut u32) -> bool {
    let none_was_left = *turns == 0;
    *turns = turns.saturating_sub(1);
    none_was_left
}

impl Simulation<'_> {
    /// Applies any restart, signal or crash that is due before `event`. Returns whether that replaces the event.
    #[inline(never)]
    pub(super) fn fire_with_disruptions(&mut self, event: Event, scheduler: &mut dyn Scheduler) -> bool {
        let mover = match event {
            Event::Advance(p) => Some(p),
            Event::Serve(queue) => {
                self.system.queues.first(queue).filter(|&first| self.world().owner_of_flush(first).is_none())
            }
            Event::Flush(_) => None,
        };
        let Some(p) = mover.filter(|&p| self.world().section(p) != Section::Ncs) else { return false };
        if self.world().pending(p).begins_passage() {
            self.restart(p, scheduler);
            return true;
        }
        self.signal_if_due(p, event);
        if !self.is_crash_due(p, event) {
            return false;
        }
        if let Event::Serve(queue) = event {
            // The crash discards the queued access.
            let (_, behind) = self.dequeue::<General>(queue, scheduler);
            behind.into_iter().for_each(|_| scheduler.enable(event, &self.system));
        }
        self.crash(p, scheduler);
        true
    }

    /// Delivers the planned signal of `p`, if it is due before the `event` that moves `p`.
    #[inline(never)]
    pub(super) fn signal_if_due(&mut self, p: ProcessId, event: Event) {
        if self.is_signal_due(p, event) {
            self.signal(p);
        }
    }

    fn is_signal_due(&mut self, p: ProcessId, event: Event) -> bool {
        let is_in_entry = self.world().section(p).is_entry();
        let Some(turns) = self.planned_passages.by_process[p.index()].signal.as_mut().filter(|_| is_in_entry) else {
            return false;
        };
        (event == Event::Advance(p) && spend_turn(turns)) || self.may_enter(p, event, |section| !section.is_entry())
    }

    fn is_crash_due(&mut self, p: ProcessId, event: Event) -> bool {
        let now = Stage::of(self.world().section(p));
        let Some((stage, turns)) = &mut self.planned_passages.by_process[p.index()].crash else { return false };
        let is_time = now > Some(*stage) || (now == Some(*stage) && event == Event::Advance(p) && spend_turn(turns));
        (is_time || self.may_enter(p, event, |section| section == Section::Ncs))
            && self.world().offers(Move { process: p, action: Action::Crash })
    }

    /// Whether `event` could take `p` into a section in which it is too late for the planned disruption.
    fn may_enter(&self, p: ProcessId, event: Event, is_too_late: fn(Section) -> bool) -> bool {
        let only_issues = event == Event::Advance(p) && self.world().next_is_remote(p);
        !only_issues && self.world().next_move_may_reach(p, is_too_late)
    }

    fn plan_passage(&mut self, p: ProcessId, mode: Mode) {
        let (rates, allowed, rng) = (&self.rates, self.system.world.program.disruptions, &mut self.branch_rng);
        let turns = self.planned_passages.turns;
        let signal =
            (allowed.signals && rates.abort_rate.happens(rng)).then(|| rng.below(turns[Stage::Entry as usize]) as u32);
        let stage = (allowed.has_crashes() && rates.crash_rate.happens(rng)).then(|| rng.pick(&Stage::ALL));
        let crash = stage.map(|stage| (stage, rng.below(turns[stage as usize]) as u32));
        // A signal may arrive between a crash and the restart, so the new plan keeps it.
        let intent = Intent { mode, ..self.system.world.intent(p) };
        self.planned_passages.by_process[p.index()] = PlannedPassage { intent, signal, crash };
    }

    /// Lets `p` leave the NCS in the `given` mode, or else in a random one. Returns the fault, if `p` faults.
    #[inline(never)]
    pub(super) fn leave_ncs_as_planned(&mut self, p: ProcessId, given: Option<Mode>) -> Option<Box<Fault>> {
        let modes = self.world().program.definition.modes().len();
        let mode = given.or_else(|| (modes > 0).then(|| self.rates.odds.pick(modes, &mut self.branch_rng)));
        self.plan_passage(p, mode.unwrap_or_default());
        self.system.record(Move { process: p, action: mode.map_or(Action::Proceed, Action::Begin) });
        self.system.world.begin(p, mode.unwrap_or_default())
    }

    pub(super) fn signal(&mut self, p: ProcessId) {
        let (planned, process) = (&mut self.planned_passages.by_process[p.index()], &mut self.processes[p.index()]);
        (planned.signal, planned.intent.is_signalled) = (None, true);
        self.monitors.stop_waiting(planned.intent.mode, &mut process.arrival);
        process.parking.reset();
        self.statistics.signals += 1;
        self.system.record(Move { process: p, action: Action::Signal });
        self.system.world.signal(p);
    }

    /// Crashes `p` and counts its passage. The process's record keeps that passage's RMRs until it restarts.
    pub(super) fn crash(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) {
        let (pending, mode) = (self.world().pending(p), self.planned_passages.intent(p).mode);
        let process = &mut self.processes[p.index()];
        let cost = if pending.begins_passage() { Charges::default() } else { process.cost };
        self.statistics.add_passage(mode, cost);
        self.statistics.crashes += 1;
        self.section_changes += 1;
        process.turns_left = 0;
        process.parking.reset();

        self.response_times.crashed(&mut process.stopwatch, pending.section);
        self.system.record(Move { process: p, action: Action::Crash });
        self.monitors.observe_crash(p, mode, pending.section);
        self.system.world.crash(p);
        scheduler.crashed(p);
        scheduler.enable(Event::Advance(p), &self.system);
    }

    pub(super) fn restart(&mut self, p: ProcessId, scheduler: &mut dyn Scheduler) {
        self.processes[p.index()].cost = Charges::default();
        self.plan_passage(p, self.planned_passages.intent(p).mode);
        self.system.record(Move::proceeding(p));
        let fault = self.system.world.leave(p);
        self.after_free_move(p, Section::Waiting, fault, scheduler);
    }
}
