//! Describes a schedule by what the rivals do at each of the victim's instructions, so that it applies at any N.

use super::evaluator::StalledPassage;
use crate::adversary::schedule_choices::{Branches, Role};
use crate::lang::code::Pc;
use crate::program::Program;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::vocabulary::{Action, Move};
use std::collections::{BTreeMap, BTreeSet};

/// What the rivals do before a move of the victim, and before they are gathered for it.
#[derive(Clone, Copy, PartialEq)]
pub enum Preparation {
    /// A rival writes to the line that the victim is about to access.
    Disturb,
    /// One rival goes as far as the CS.
    OneEnters,
    /// Every rival goes on until it is in the CS or blocked.
    AllEnter,
    /// Every rival that is in a passage finishes it, unless it is blocked.
    AllFinish,
    /// Every rival makes a new passage, unless it is blocked.
    AllPass,
}

/// The default plan gathers every rival that it can for every remote access of the victim, and prepares nothing.
#[derive(Clone, Default, PartialEq)]
pub struct Plan {
    /// Whether the victim is the last of the processes that take part, and not the first.
    pub victim_is_last: bool,
    /// Whether the rivals have their turns from the highest number down.
    pub is_descending: bool,
    /// Whether a rival may begin two passages on its way to a queue, and not just one.
    pub allows_second_passage: bool,
    pub branches: Branches,
    pub preparations: BTreeMap<Pc, Preparation>,
    /// The victim's instructions for which no rival is gathered.
    pub ungathered: BTreeSet<Pc>,
    /// The meetings at which a rival does not stop, so that it is gathered at a later access or not at all.
    pub avoided: BTreeSet<Meeting>,
}

/// The instructions of the victim and of a rival whose accesses join one queue.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Meeting {
    pub victim: Pc,
    pub rival: Pc,
}

/// The places that one execution came to. Only a change to the plan at one of these can make a difference.
#[derive(Clone, Default)]
pub struct Visited {
    pub instructions: BTreeSet<Pc>,
    pub meetings: BTreeSet<Meeting>,
}

impl Plan {
    /// Returns a plan that makes the choices of `moves`, and gathers rivals only where `passage` waits behind one.
    pub fn imitating(mut world: World, moves: &[Move], passage: &StalledPassage) -> Plan {
        let mut plan = Plan { victim_is_last: passage.process.0 > 0, ..Plan::default() };
        let mut stalled = BTreeSet::new();
        for (position, &made) in moves[..passage.moves.end].iter().enumerate() {
            let (pc, role) = (world.pending(made.process).pc, Role::of(made.process, passage.process));
            plan.branches.imitate(role, pc, made.action);
            if role == Role::Victim && passage.moves.contains(&position) {
                // An exact history has an issue of the victim only where some rival is queued too.
                if made.action == Action::Issue { &mut stalled } else { &mut plan.ungathered }.insert(pc);
            }
            if made.action != Action::Issue {
                world.make_move(made);
            }
        }
        plan.ungathered.retain(|pc| !stalled.contains(pc));
        plan
    }

    /// Changes one thing at random, at a place that an execution of this plan has visited.
    pub fn change_one(&mut self, program: &Program, visited: &Visited, rng: &mut SeededRng) {
        use Preparation::{AllEnter, AllFinish, AllPass, Disturb, OneEnters};
        let instructions = Vec::from_iter(visited.instructions.iter().copied());
        let meetings = Vec::from_iter(visited.meetings.union(&self.avoided).copied());
        let pc = if instructions.is_empty() { Pc::NCS } else { rng.pick(&instructions) };
        match rng.below(16) {
            0 => self.victim_is_last ^= true,
            1 => self.is_descending ^= true,
            2 => self.allows_second_passage ^= true,
            3..6 if Branches::matter_to(program) => self.branches.change_one(program, rng),
            6..9 if !meetings.is_empty() => toggle(&mut self.avoided, rng.pick(&meetings)),
            3..12 => toggle(&mut self.ungathered, pc),
            _ if self.preparations.remove(&pc).is_some() => {}
            _ => _ = self.preparations.insert(pc, rng.pick(&[Disturb, OneEnters, AllEnter, AllFinish, AllPass])),
        }
    }
}

fn toggle<T: Ord>(set: &mut BTreeSet<T>, item: T) {
    if !set.remove(&item) {
        set.insert(item);
    }
}
