//! Observers collect the optional results of a run: response times, costs by instruction, and the history itself.
//!
//! A [`Simulation`](super::Simulation) is compiled for the observers that it is given, so one that is
//! left out costs nothing. A pair of observers is an observer, and so is `()`.

mod response_times;
mod virtual_clock;

pub use response_times::ResponseTimes;

use super::parked_steps::ParkedSteps;
use super::{SiteCost, Statistics};
use crate::lang::code::Pc;
use crate::program::Program;
use crate::vocabulary::{Move, ProcessId, Section};

/// The observers that a row of results needs.
pub type AllFigures = (ResponseTimes, InstructionCosts);

pub fn all_figures(program: &Program) -> AllFigures {
    (ResponseTimes::default(), InstructionCosts::new(program))
}

/// The section of a process before and after a move. The two are equal if it stayed in its section.
#[derive(Clone, Copy)]
pub struct Transition {
    pub from: Section,
    pub to: Section,
}

/// A listener that is told what happens in a simulation, and cannot change it.
#[allow(unused_variables)]
pub trait Observer {
    /// The observer's data for each process. The simulation stores it inside its own record of the process, so that at
    /// large N it costs the host no extra cache miss.
    type PerProcess: Clone + Default;

    /// Called after the scheduler has picked an event, before the event is carried out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn before_event(&mut self, parked: &mut impl ParkedSteps) {}

    /// Called when a move has taken effect, even if the process then faulted.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved(&mut self, made: Move) {}

    /// Called when the access at `pc` is charged further RMRs or stalls.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn charged(&mut self, pc: Pc, rmrs: u64, stalls: u64) {}

    /// Called when a process has left the NCS or the CS.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn left(&mut self, own: &mut Self::PerProcess, transition: Transition) {}

    /// Called when a process has taken a step. If the process `parks`, `parked` has already been told.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stepped(
        &mut self,
        own: &mut Self::PerProcess,
        transition: Transition,
        parks: bool,
        parked: &mut impl ParkedSteps,
    ) {
    }

    /// Called when a process has taken a branch of an `either`, passed a fence, or restarted after a crash.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved_freely(&mut self, own: &mut Self::PerProcess, transition: Transition, parked: &mut impl ParkedSteps) {}

    /// Called when a process has crashed in the section `from`.
    fn crashed(&mut self, own: &mut Self::PerProcess, from: Section) {}

    /// Called when the parked process `p` has woken.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn woke(&mut self, own: &mut Self::PerProcess, p: ProcessId, parked: &mut impl ParkedSteps) {}

    /// Adds the observer's figures to the statistics of the run.
    fn report(&self, statistics: &mut Statistics) {}
}

impl Observer for () {
    type PerProcess = ();
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    type PerProcess = (A::PerProcess, B::PerProcess);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn before_event(&mut self, parked: &mut impl ParkedSteps) {
        self.0.before_event(parked);
        self.1.before_event(parked);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved(&mut self, made: Move) {
        self.0.moved(made);
        self.1.moved(made);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn charged(&mut self, pc: Pc, rmrs: u64, stalls: u64) {
        self.0.charged(pc, rmrs, stalls);
        self.1.charged(pc, rmrs, stalls);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn left(&mut self, own: &mut Self::PerProcess, transition: Transition) {
        self.0.left(&mut own.0, transition);
        self.1.left(&mut own.1, transition);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stepped(
        &mut self,
        own: &mut Self::PerProcess,
        transition: Transition,
        parks: bool,
        parked: &mut impl ParkedSteps,
    ) {
        self.0.stepped(&mut own.0, transition, parks, parked);
        self.1.stepped(&mut own.1, transition, parks, parked);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved_freely(&mut self, own: &mut Self::PerProcess, transition: Transition, parked: &mut impl ParkedSteps) {
        self.0.moved_freely(&mut own.0, transition, parked);
        self.1.moved_freely(&mut own.1, transition, parked);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn woke(&mut self, own: &mut Self::PerProcess, p: ProcessId, parked: &mut impl ParkedSteps) {
        self.0.woke(&mut own.0, p, parked);
        self.1.woke(&mut own.1, p, parked);
    }

    fn crashed(&mut self, own: &mut Self::PerProcess, from: Section) {
        self.0.crashed(&mut own.0, from);
        self.1.crashed(&mut own.1, from);
    }

    fn report(&self, statistics: &mut Statistics) {
        self.0.report(statistics);
        self.1.report(statistics);
    }
}

/// Adds up what each instruction pays, from which reports give the cost of each source line.
pub struct InstructionCosts {
    sites: Vec<SiteCost>,
}

impl InstructionCosts {
    pub fn new(program: &Program) -> Self {
        InstructionCosts { sites: vec![SiteCost::default(); program.instruction_count()] }
    }
}

impl Observer for InstructionCosts {
    type PerProcess = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn charged(&mut self, pc: Pc, rmrs: u64, stalls: u64) {
        let site = &mut self.sites[pc.index()];
        site.rmrs += rmrs;
        site.stalls += stalls;
    }

    fn report(&self, statistics: &mut Statistics) {
        statistics.sites.clone_from(&self.sites);
    }
}

/// Records the moves of a run, in the order in which they take effect.
#[derive(Default)]
pub struct HistoryRecorder {
    pub moves: Vec<Move>,
}

impl Observer for HistoryRecorder {
    type PerProcess = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved(&mut self, made: Move) {
        self.moves.push(made);
    }
}
