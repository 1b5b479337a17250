//! Checks a run, as it goes, for violations of mutual exclusion, FCFS and CS re-entry.

use super::{Finding, World};
use crate::program::Program;
use crate::spec::{Conflicts, Occupancy, Property};
use crate::vocabulary::{Intent, Mode, ProcessId, Section};
use std::collections::VecDeque;

/// The section of a process before and after a move. The two are equal if the process stayed in its section.
#[derive(Clone, Copy)]
pub struct Transition {
    pub from: Section,
    pub to: Section,
}

/// The position of one process in the order of doorways, which the FCFS check uses.
#[derive(Clone, Copy, Default)]
pub struct Arrival {
    /// The number of doorways that had ended when the process left the NCS.
    doorways_before: u64,
    /// The position of the process in its mode's [`WaiterQueue`], counted from 1, or 0 if it is not waiting.
    place: u64,
}

/// The processes of one mode in the order in which their doorways ended, from the earliest that is still waiting.
#[derive(Clone, Default)]
struct WaiterQueue {
    /// Each waiter, with the number of doorways that ended before its own. `None` marks one that has stopped waiting.
    waiters: VecDeque<Option<(ProcessId, u64)>>,
    /// The number of entries that have been removed from the front.
    gone: u64,
}

pub struct Monitors {
    pub checks_exclusion: bool,
    checks_fcfs: bool,
    checks_reentry: bool,
    conflicts: Conflicts,
    occupancy: Occupancy,
    doorways_ended: u64,
    /// The queue of waiters for each mode.
    queues: Vec<WaiterQueue>,
    /// The processes that crashed in the CS and have not re-entered it, with the mode that each had there.
    crashed_in_cs: Vec<(ProcessId, Mode)>,
}

impl Monitors {
    pub fn new(program: &Program, properties: &[Property]) -> Self {
        let checks = |property| properties.contains(&property) && program.applies(property);
        let conflicts = program.definition.conflicts();
        Monitors {
            checks_exclusion: checks(Property::MutualExclusion),
            checks_fcfs: checks(Property::Fcfs),
            checks_reentry: checks(Property::CsReentry),
            conflicts,
            occupancy: Occupancy::empty(conflicts),
            doorways_ended: 0,
            queues: vec![WaiterQueue::default(); program.definition.modes().len().max(1)],
            crashed_in_cs: Vec::new(),
        }
    }

    /// Checks a change of section by `p`, which may skip sections in which it took no step. Returns any violation.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn observe(
        &mut self,
        world: &World,
        p: ProcessId,
        intent: Intent,
        arrival: &mut Arrival,
        transition: Transition,
    ) -> Option<Finding> {
        let overtaken = if self.checks_fcfs { self.observe_order(p, intent, arrival, transition) } else { None };
        if self.occupancy.follow(intent.mode, transition.from, transition.to) && self.checks_exclusion {
            return both_in_cs(world, p);
        }
        if !self.crashed_in_cs.is_empty()
            && transition.to == Section::Cs
            && let Some(finding) = self.observe_reentry(p, intent.mode)
        {
            return Some(finding);
        }
        overtaken.map(|waiter| Finding::Overtaken { waiter, by: p })
    }

    /// Records that `p` has crashed in `section`.
    pub fn observe_crash(&mut self, p: ProcessId, mode: Mode, section: Section) {
        self.occupancy.follow(mode, section, Section::Waiting);
        if self.checks_reentry && section == Section::Cs {
            self.crashed_in_cs.push((p, mode));
        }
    }

    #[cold]
    #[inline(never)]
    fn observe_reentry(&mut self, entering: ProcessId, mode: Mode) -> Option<Finding> {
        self.crashed_in_cs.retain(|&(crashed, _)| crashed != entering);
        let rivals = self.crashed_in_cs.iter().filter(|&&(_, theirs)| self.conflicts.between(mode, theirs));
        let crashed = rivals.map(|&(crashed, _)| crashed).min()?;
        Some(Finding::Intrusion { crashed, entering })
    }

    /// Updates the order of doorways, and returns the waiter that `p` has overtaken, if any. Only the first waiter of
    /// each queue needs to be checked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn observe_order(
        &mut self,
        p: ProcessId,
        intent: Intent,
        arrival: &mut Arrival,
        Transition { from, to }: Transition,
    ) -> Option<ProcessId> {
        if from == Section::Ncs {
            arrival.doorways_before = self.doorways_ended;
        }
        if to != Section::Waiting {
            self.stop_waiting(intent.mode, arrival);
        } else if !intent.is_signalled {
            let queue = &mut self.queues[intent.mode.index()];
            queue.waiters.push_back(Some((p, self.doorways_ended)));
            arrival.place = queue.gone + queue.waiters.len() as u64;
            self.doorways_ended += 1;
        }
        if to != Section::Cs {
            return None;
        }
        let rivals = (0..).map(Mode).zip(&self.queues).filter(|&(mode, _)| self.conflicts.between(mode, intent.mode));
        let mut firsts = rivals.filter_map(|(_, queue)| *queue.waiters.front()?);
        firsts.find(|&(_, rank)| rank < arrival.doorways_before).map(|(waiter, _)| waiter)
    }

    /// Removes a process from its queue, because FCFS no longer protects it once its entry ends or it is signalled.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn stop_waiting(&mut self, mode: Mode, arrival: &mut Arrival) {
        let Some(earlier) = std::mem::take(&mut arrival.place).checked_sub(1) else { return };
        let queue = &mut self.queues[mode.index()];
        queue.waiters[(earlier - queue.gone) as usize] = None;
        while queue.waiters.pop_front_if(|waiter| waiter.is_none()).is_some() {
            queue.gone += 1;
        }
    }
}

#[cold]
fn both_in_cs(world: &World, entering: ProcessId) -> Option<Finding> {
    let inside =
        ProcessId::all(world.program.n()).find(|&other| other != entering && world.section(other) == Section::Cs)?;
    Some(Finding::BothInCs { inside, entering })
}
