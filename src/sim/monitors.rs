//! The safety properties that one finite history can refute.

use crate::history::Shows;
use crate::program::Fault;
use crate::spec::{Occupancy, Property};
use crate::vocabulary::{ProcessId, Section};
use std::collections::VecDeque;
use std::fmt;

/// What is wrong with a history.
#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    BothInCs { inside: ProcessId, entering: ProcessId },
    UnflushedData { writer: ProcessId, entering: ProcessId },
    Overtaken { waiter: ProcessId, by: ProcessId },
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
    /// How many had ended when its own did.
    rank: u64,
}

#[derive(Clone)]
pub struct Monitors {
    checks_exclusion: bool,
    checks_fcfs: bool,
    occupancy: Occupancy,
    /// Those whose doorways have ended, in that order, from the earliest that is still waiting. One that
    /// has since entered the CS is `None`.
    waiters: VecDeque<Option<ProcessId>>,
    /// The rank of the first of `waiters`.
    first_rank: u64,
}

impl Monitors {
    pub fn new(properties: &[Property]) -> Self {
        Monitors {
            checks_exclusion: properties.contains(&Property::MutualExclusion),
            checks_fcfs: properties.contains(&Property::Fcfs),
            occupancy: Occupancy::default(),
            waiters: VecDeque::new(),
            first_rank: 0,
        }
    }

    pub fn checks_exclusion(&self) -> bool {
        self.checks_exclusion
    }

    /// `p` has moved from one section to another, perhaps through sections that took no step.
    #[inline(always)]
    pub fn observe(&mut self, p: ProcessId, arrival: &mut Arrival, from: Section, to: Section) -> Option<Finding> {
        let overtaken = if self.checks_fcfs { self.observe_order(p, arrival, from, to) } else { None };
        if let Some(inside) = self.occupancy.follow(p, from, to)
            && self.checks_exclusion
        {
            return Some(Finding::BothInCs { inside, entering: p });
        }
        overtaken.map(|waiter| Finding::Overtaken { waiter, by: p })
    }

    /// The waiter that `p` has overtaken, if any. Only the one whose doorway ended first can matter.
    #[inline(always)]
    fn observe_order(&mut self, p: ProcessId, arrival: &mut Arrival, from: Section, to: Section) -> Option<ProcessId> {
        let doorways_ended = self.first_rank + self.waiters.len() as u64;
        if from == Section::Ncs {
            arrival.doorways_before = doorways_ended;
        }
        if to == Section::Waiting {
            arrival.rank = doorways_ended;
            self.waiters.push_back(Some(p));
        }
        if to != Section::Cs {
            return None;
        }
        let overtaken = self.waiters.front().copied().flatten().filter(|_| self.first_rank < arrival.doorways_before);
        if from == Section::Waiting {
            self.waiters[(arrival.rank - self.first_rank) as usize] = None;
            while self.waiters.pop_front_if(|waiter| waiter.is_none()).is_some() {
                self.first_rank += 1;
            }
        }
        overtaken
    }
}
