//! The safety properties that one finite history can refute.

use super::World;
use super::observers::Transition;
use crate::history::Shows;
use crate::program::{Fault, Program};
use crate::spec::{Conflicts, Occupancy, Property};
use crate::vocabulary::{Intent, Mode, ProcessId, Section};
use std::collections::{BTreeMap, VecDeque};
use std::fmt;

/// What is wrong with a history.
#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    BothInCs { inside: ProcessId, entering: ProcessId },
    UnflushedData { writer: ProcessId, entering: ProcessId },
    Overtaken { waiter: ProcessId, by: ProcessId },
    Intrusion { crashed: ProcessId, entering: ProcessId },
    Deadlock,
    Fault(Box<Fault>),
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Finding::BothInCs { inside, entering } => {
                write!(f, "mutual_exclusion is violated: {entering} enters the CS while {inside} is in it")
            }
            Finding::UnflushedData { writer, entering } => write!(
                f,
                "mutual_exclusion is violated: {entering} enters the CS while what {writer} wrote there is still in its buffer"
            ),
            Finding::Overtaken { waiter, by } => {
                write!(
                    f,
                    "fcfs is violated: {by} enters the CS ahead of {waiter}, whose doorway ended before {by} left the NCS"
                )
            }
            Finding::Intrusion { crashed, entering } => {
                write!(
                    f,
                    "cs_reentry is violated: {entering} enters the CS before {crashed}, which crashed there, is back"
                )
            }
            Finding::Deadlock => {
                write!(f, "deadlock: the processes outside the NCS can go on for ever without one changing section")
            }
            Finding::Fault(fault) => fault.fmt(f),
        }
    }
}

impl Finding {
    pub fn shows(&self) -> Shows {
        match self {
            Finding::BothInCs { .. } => Shows::TwoInCs,
            Finding::UnflushedData { .. } => Shows::UnflushedData,
            Finding::Overtaken { .. } => Shows::Overtaking,
            Finding::Intrusion { .. } => Shows::Intrusion,
            Finding::Deadlock => Shows::Deadlock,
            Finding::Fault(_) => Shows::Fault,
        }
    }
}

/// One process's place in the order of doorways.
#[derive(Clone, Copy, Default)]
pub struct Arrival {
    /// How many doorways had ended when it left the NCS.
    doorways_before: u64,
    /// In the queue of its mode, counted from 1. It is 0 unless it is there.
    place: u64,
}

/// Those of one mode whose doorways have ended, in that order, from the earliest that is still waiting.
#[derive(Clone, Default)]
struct WaiterQueue {
    /// Each with how many doorways had ended before its own. One that waits no longer is `None`.
    waiters: VecDeque<Option<(ProcessId, u64)>>,
    /// How many have been taken off the front.
    gone: u64,
}

#[derive(Clone)]
pub struct Monitors {
    checks_exclusion: bool,
    checks_fcfs: bool,
    checks_reentry: bool,
    conflicts: Conflicts,
    occupancy: Occupancy,
    doorways_ended: u64,
    /// By mode.
    queues: Vec<WaiterQueue>,
    /// Those that have crashed in the CS and are not back, with the mode that each had there.
    crashed_in_cs: BTreeMap<ProcessId, Mode>,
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
            crashed_in_cs: BTreeMap::new(),
        }
    }

    pub fn checks_exclusion(&self) -> bool {
        self.checks_exclusion
    }

    /// `p` has moved from one section to another, perhaps through sections that took no step.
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

    /// `p` was in `section`.
    pub fn observe_crash(&mut self, p: ProcessId, mode: Mode, section: Section) {
        self.occupancy.follow(mode, section, Section::Waiting);
        if self.checks_reentry && section == Section::Cs {
            self.crashed_in_cs.insert(p, mode);
        }
    }

    #[inline(never)]
    fn observe_reentry(&mut self, entering: ProcessId, mode: Mode) -> Option<Finding> {
        self.crashed_in_cs.remove(&entering);
        let (&crashed, _) = self.crashed_in_cs.iter().find(|&(_, &theirs)| self.conflicts.between(mode, theirs))?;
        Some(Finding::Intrusion { crashed, entering })
    }

    /// The waiter that `p` has overtaken, if any. In each queue only the one whose doorway ended first can matter.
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

    /// It is promised nothing more: it has ended its entry, or has been signalled.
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
