//! A simulation with no scheduler, for replays and for the adversary.

use super::{Simulation, Workload};
use crate::machine::{General, Machine};
use crate::program::{Course, Pending, Program};
use crate::sim::observers::Observer;
use crate::sim::parked_steps::{Blocked, ParkedSteps};
use crate::sim::parking::NeverParks;
use crate::sim::rates::Rates;
use crate::sim::schedulers::Scheduler;
use crate::sim::world::Performed;
use crate::sim::{Event, System};
use crate::spec::Property;
use crate::vocabulary::{Action, Move};

/// A simulation whose caller picks every move.
pub type ManualSimulation<'a, O> = Simulation<'a, O, NeverParks>;

impl<'a, O: Observer> ManualSimulation<'a, O> {
    pub fn manual(program: &'a Program, machine: &Machine, monitored: &[Property], observer: O) -> Self {
        let unlimited = Workload { passages: u64::MAX, cs_turns: 0, ncs_turns: 0, seed: 0, rates: Rates::UNDISTURBED };
        Simulation::new(program, machine, unlimited, monitored, observer)
    }

    /// Makes a move that is offered, at once and with no stall. Gives its access, if it is a step or the flush of a cell.
    pub fn make_move(&mut self, made @ Move { process, action }: Move) -> Option<Performed> {
        assert!(self.world().offers(made), "the caller makes only moves that are offered");
        let (pending, scheduler) = (self.world().pending(process), &mut Unscheduled(Blocked));
        match action {
            Action::Flush(position) => return self.flush::<General>(process, position.into(), scheduler),
            Action::Proceed if self.world().course(process) != Course::Ordinary => {
                return Some(self.step_in_buffer::<General>(process, scheduler));
            }
            Action::Proceed if pending.is_fence() => self.pass_fence(process, scheduler),
            Action::Proceed if pending.is_step() => return Some(self.take_step(process, false, scheduler)),
            Action::Proceed if pending == Pending::RESTART => self.restart(process, scheduler),
            Action::Proceed => self.stay_or_leave::<General>(process, pending.section, None, scheduler),
            Action::Begin(mode) => self.stay_or_leave::<General>(process, pending.section, Some(mode), scheduler),
            Action::Signal => self.signal(process),
            Action::Crash => self.crash(process, scheduler),
            Action::Branch(branch) => self.take_branch(process, branch, scheduler),
        }
        None
    }
}

/// Stands in for the scheduler when the caller picks the moves.
struct Unscheduled(Blocked);

impl Scheduler for Unscheduled {
    fn enable(&mut self, _: Event, _: &System) {}

    fn pick(&mut self, _: &System) -> Option<Event> {
        None
    }

    fn parked_steps(&mut self) -> &mut impl ParkedSteps {
        &mut self.0
    }
}
