//! Carries out the moves that make no access, such as leaving the NCS or taking a branch, and all changes of section.

use super::Simulation;
use crate::machine::{Features, General};
use crate::program::{Fault, Pending};
use crate::sim::monitors::Transition;
use crate::sim::schedulers::Scheduler;
use crate::sim::statistics::Charges;
use crate::sim::{Event, Finding};
use crate::vocabulary::{Action, Mode, Move, ProcessId, Section};

impl Simulation<'_> {
    /// Gives a turn to `p`, which is at an `either`, in the NCS or in the CS.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn make_free_move<F: Features>(
        &mut self,
        p: ProcessId,
        pending: Pending,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        if pending.is_choice() {
            let branch = self.branch_rng.below(pending.free_moves.into()) as u8;
            self.take_branch(p, branch, scheduler.as_dyn());
        } else {
            self.stay_or_leave::<F>(p, pending.section, None, scheduler);
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn take_branch(&mut self, p: ProcessId, branch: u8, scheduler: &mut dyn Scheduler) {
        let from = self.world().section(p);
        self.system.record(Move { process: p, action: Action::Branch(branch) });
        let fault = self.system.world.branch(p, branch);
        self.after_free_move(p, from, fault, scheduler);
    }

    /// Updates the records after `p`, in the section `from`, has taken a branch, passed a fence or restarted.
    #[inline(never)]
    pub(super) fn after_free_move(
        &mut self,
        p: ProcessId,
        from: Section,
        fault: Option<Box<Fault>>,
        scheduler: &mut dyn Scheduler,
    ) {
        self.statistics.free_moves += 1;
        // A loop that contains a choice is never parked, because another branch might end it.
        self.processes[p.index()].parking.reset();
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }
        let transition = Transition { from, to: self.world().section(p) };
        let stopwatch = &mut self.processes[p.index()].stopwatch;
        self.response_times.moved_freely(stopwatch, transition, scheduler.parked_steps());
        self.after_move::<General>(p, transition, scheduler);
    }

    /// Enables the next move of `p` after a move in its entry or exit, and handles any change of section.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn after_move<F: Features>(
        &mut self,
        p: ProcessId,
        transition: Transition,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        if transition.to == transition.from {
            scheduler.enable(Event::Advance(p), &self.system);
        } else {
            self.change_section::<F>(p, transition, scheduler);
        }
    }

    /// Lets `p` spend a turn in the NCS or the CS, or leave if it has no turns left. `given` is the mode of the new
    /// passage, if the caller has chosen one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn stay_or_leave<F: Features>(
        &mut self,
        p: ProcessId,
        from: Section,
        given: Option<Mode>,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        let process = &mut self.processes[p.index()];
        if process.turns_left > 0 {
            process.turns_left -= 1;
            return scheduler.enable(Event::Advance(p), &self.system);
        }
        if from == Section::Ncs {
            process.cost = Charges::default();
            self.system.in_passage += 1;
        }
        process.parking.reset();
        let fault = if self.planned_passages.are_in_use() && from == Section::Ncs {
            self.leave_ncs_as_planned(p, given)
        } else if F::ARE_PLAIN {
            self.system.record(Move::proceeding(p));
            self.system.world.leave_fused::<F>(&self.fused, p)
        } else {
            self.system.record(Move::proceeding(p));
            self.system.world.leave(p)
        };
        if let Some(fault) = fault {
            return self.report(Finding::Fault(fault));
        }
        let Pending { section: to, cell, .. } = self.world().pending(p);
        self.prefetch::<F>(cell);
        let transition = Transition { from, to };
        self.response_times.left(&mut self.processes[p.index()].stopwatch, transition);
        self.change_section::<F>(p, transition, scheduler);
    }

    /// Shows a change of section to the monitors, counts the passage if it has ended, and enables the next move of `p`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn change_section<F: Features>(
        &mut self,
        p: ProcessId,
        Transition { from, to }: Transition,
        scheduler: &mut (impl Scheduler + ?Sized),
    ) {
        self.section_changes += u64::from(from.differs_from(to));
        let intent = self.planned_passages.intent(p);
        let arrival = &mut self.processes[p.index()].arrival;
        if let Some(finding) = self.monitors.observe(&self.system.world, p, intent, arrival, Transition { from, to }) {
            self.report(finding);
        }
        let has_buffers = F::MAY_BUFFER && self.world().has_buffers();
        if has_buffers {
            self.change_section_with_buffers(p, to, scheduler);
        }
        let process = &mut self.processes[p.index()];
        if to == Section::Cs {
            process.turns_left = self.cs_turns;
        } else if to == Section::Ncs {
            if !has_buffers {
                self.statistics.add_passage(intent.mode, process.cost);
            }
            self.statistics.aborts += u64::from(!from.is_past_entry());
            self.system.in_passage -= 1;
            process.turns_left = self.ncs_turns;
            process.passages_left -= 1;
            scheduler.passage_ended(p);
            if process.passages_left == 0 {
                return;
            }
        }
        scheduler.enable(Event::Advance(p), &self.system);
    }
}
