//! Fixes the choices of a schedule: the mode of a passage, the branch of each `either`, and where a process is
//! signalled to abort. The victim has one set of choices, and all its rivals share another.

use crate::lang::code::Pc;
use crate::program::Program;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::vocabulary::{Action, Mode, Move, ProcessId};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Victim,
    Rival,
}

impl Role {
    pub fn of(p: ProcessId, victim: ProcessId) -> Role {
        if p == victim { Role::Victim } else { Role::Rival }
    }
}

/// The choices of each role at each instruction. Where none is recorded, the first branch or mode is taken.
#[derive(Clone, Default, PartialEq)]
pub struct Branches {
    picks: BTreeMap<(Role, Pc), u8>,
    /// A process is signalled to abort as soon as it comes to one of these instructions.
    signals: BTreeSet<(Role, Pc)>,
}

impl Branches {
    pub fn at_random(program: &Program, rng: &mut SeededRng) -> Branches {
        let mut branches = Branches::default();
        for (pc, count) in program.choices() {
            for role in [Role::Victim, Role::Rival] {
                branches.picks.insert((role, pc), rng.below(count.into()) as u8);
            }
        }
        branches
    }

    /// Lists the ways in which each role takes either the first branch everywhere or the last branch everywhere.
    pub fn uniform(program: &Program) -> Vec<Branches> {
        if program.choices().next().is_none() {
            return vec![Branches::default()];
        }
        let everywhere = |(victim_takes_last, rival_takes_last): (bool, bool)| {
            let mut branches = Branches::default();
            for (pc, count) in program.choices() {
                branches.picks.insert((Role::Victim, pc), if victim_takes_last { count - 1 } else { 0 });
                branches.picks.insert((Role::Rival, pc), if rival_takes_last { count - 1 } else { 0 });
            }
            branches
        };
        Vec::from([(false, false), (true, true), (false, true), (true, false)].map(everywhere))
    }

    /// Says whether the program has any choice to make or signal to place.
    pub fn matter_to(program: &Program) -> bool {
        program.choices().next().is_some() || program.disruptions.signals
    }

    /// Changes one choice or signal at random. The program must [have some](Branches::matter_to).
    pub fn change_one(&mut self, program: &Program, rng: &mut SeededRng) {
        let (choices, loops) = (Vec::from_iter(program.choices()), program.accesses_in_loops());
        if !choices.is_empty() && (!program.disruptions.signals || rng.below(2) == 0) {
            let (pc, count) = rng.pick(&choices);
            self.picks.insert((rng.pick(&[Role::Victim, Role::Rival]), pc), rng.below(count.into()) as u8);
        } else if !loops.is_empty() {
            let place = (rng.pick(&[Role::Victim, Role::Rival, Role::Rival]), rng.pick(&loops));
            if !self.signals.remove(&place) {
                self.signals.insert(place);
            }
        }
    }

    /// Records `action` as what `role` does at `pc` from now on.
    pub fn imitate(&mut self, role: Role, pc: Pc, action: Action) {
        match action {
            Action::Branch(pick) | Action::Begin(Mode(pick)) => _ = self.picks.insert((role, pc), pick),
            Action::Signal if role == Role::Rival => _ = self.signals.insert((role, pc)),
            _ => {}
        }
    }

    #[inline]
    pub fn next_move(&self, world: &World, p: ProcessId, role: Role) -> Move {
        let signal = Move { process: p, action: Action::Signal };
        if self.signals.contains(&(role, world.pending(p).pc)) && world.offers(signal) {
            return signal;
        }
        world.next_move(p, |pending, _| self.picks.get(&(role, pending.pc)).copied().unwrap_or(0))
    }
}
