//! A simulation with no scheduler, for replays and for the adversary.

use super::Simulation;
use crate::machine::{General, Machine};
use crate::program::{MoveKind, Program};
use crate::sim::schedulers::{Scheduler, SchedulerKind};
use crate::sim::world::Performed;
use crate::sim::{Event, Rates, RunSettings, System};
use crate::spec::Property;
use crate::vocabulary::{Mode, Move, ProcessId};

impl<'a> Simulation<'a> {
    /// Creates a simulation whose caller picks every move. No process parks in it.
    pub fn manual(program: &'a Program, machine: &Machine, monitored: &[Property]) -> Self {
        let unlimited = RunSettings { rates: Rates::NO_DISRUPTIONS, ..RunSettings::new(SchedulerKind::Solo, u64::MAX) };
        Simulation { parks_spinners: false, ..Simulation::new(program, machine, &unlimited, monitored) }
    }

    /// Makes a move that is [offered](Simulation::offers). Returns its access if it is a step or the flush of a cell.
    pub fn make_move(&mut self, made @ Move { process, .. }: Move) -> Option<Performed> {
        assert!(self.offers(made), "the caller makes only moves that are offered");
        let scheduler: &mut dyn Scheduler = &mut Unscheduled;
        match self.world().kind_of(made) {
            MoveKind::Issue => self.issue_manually(process, scheduler),
            MoveKind::Step if self.is_queued(process) => return Some(self.serve_manually(process, scheduler)),
            MoveKind::Step => return Some(self.take_interpreted_step(process, scheduler)),
            MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => {
                return Some(self.step_in_buffer::<General>(process, scheduler));
            }
            MoveKind::Flush(position) => return self.flush::<General>(process, position, scheduler),
            MoveKind::Fence => self.pass_fence(process, scheduler),
            MoveKind::Leave => self.leave(process, None, scheduler),
            MoveKind::Begin(mode) => self.leave(process, Some(mode), scheduler),
            MoveKind::Restart => self.restart(process, scheduler),
            MoveKind::Branch(branch) => self.take_branch(process, branch, scheduler),
            MoveKind::Signal => self.signal(process),
            MoveKind::Crash => self.crash(process, scheduler),
        }
        None
    }

    #[inline(never)]
    fn leave(&mut self, p: ProcessId, mode: Option<Mode>, scheduler: &mut dyn Scheduler) {
        self.stay_or_leave::<General>(p, self.world().section(p), mode, scheduler);
    }
}

/// A scheduler that does nothing, for use when the caller picks the moves.
struct Unscheduled;

impl Scheduler for Unscheduled {
    fn enable(&mut self, _: Event, _: &System) {}

    fn pick(&mut self, _: &System) -> Option<Event> {
        None
    }
}
