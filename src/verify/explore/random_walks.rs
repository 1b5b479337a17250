//! Takes seeded random walks before a search. No verdict rests on them.
//!
//! The walks fill in most of the automaton's tables, so that the first packing of states usually lasts. They also find
//! a growing variable far sooner than a breadth-first search would.

use crate::rng::SeededRng;
use crate::spec::Occupancy;
use crate::verify::automaton::{Automaton, Effect};
use crate::verify::reduction::Workspace;
use crate::verify::state::UnpackedState;

pub enum WalkResult {
    Nothing,
    /// A variable took more distinct values than allowed, and so may grow for ever.
    Growth,
    /// A move faulted. A search will therefore end at a fault, even if there are infinitely many states.
    Fault,
    TwoInCs,
}

#[derive(Clone, Copy)]
enum Turns {
    AtRandom,
    RoundRobin,
}

struct Walker<'a, 'p> {
    automaton: &'a mut Automaton<'p>,
    max_values: usize,
    state: UnpackedState,
    occupancy: Occupancy,
    steps_left: usize,
    rng: SeededRng,
    workspace: Workspace,
}

/// Walks in three ways: at random, in round-robin order and in bursts. Each takes at least `steps` moves, and goes on
/// while new values keep appearing. The walks stop once a variable has taken more than `max_values` values.
pub fn walk(automaton: &mut Automaton, steps: usize, max_values: usize) -> WalkResult {
    let mut walker = Walker {
        occupancy: Occupancy::empty(automaton.conflicts),
        automaton,
        max_values,
        state: UnpackedState::default(),
        steps_left: 100 * steps,
        rng: SeededRng::new(0),
        workspace: Workspace::default(),
    };
    walker.walk_every_way(steps).err().unwrap_or(WalkResult::Nothing)
}

impl Walker<'_, '_> {
    fn walk_every_way(&mut self, steps: usize) -> Result<(), WalkResult> {
        self.walk_far(steps, Turns::AtRandom)?;
        self.walk_far(steps, Turns::RoundRobin)?;
        self.walk_in_bursts(steps / 4)
    }

    /// Takes one long walk from the initial state. After every `steps` moves, it stops unless those moves have clearly
    /// raised the greatest number of distinct values that any variable has taken.
    fn walk_far(&mut self, steps: usize, turns: Turns) -> Result<(), WalkResult> {
        const FEW_VALUES: usize = 16;
        let count = self.automaton.processes().len();
        self.restart();
        loop {
            let known_values = self.automaton.most_values();
            for turn in 0..steps {
                let participant = match turns {
                    Turns::AtRandom => self.rng.below(count),
                    Turns::RoundRobin => turn % count,
                };
                self.step(participant)?;
            }
            if self.automaton.most_values() < known_values + FEW_VALUES {
                return Ok(());
            }
        }
    }

    /// Takes short walks from the initial state in which a process makes a few moves in a row, to meet rarer races.
    fn walk_in_bursts(&mut self, bursts: usize) -> Result<(), WalkResult> {
        let count = self.automaton.processes().len();
        for burst in 0..bursts {
            if burst % (32 * count) == 0 {
                self.restart();
            }
            let participant = self.rng.below(count);
            for _ in 0..=self.rng.below(6) {
                self.step(participant)?;
            }
            if self.rng.below(32) == 0 {
                self.run_alone(participant)?;
            }
        }
        Ok(())
    }

    /// Runs one process alone while it keeps reaching new transitions, as a spin counter grows only in a long spin.
    fn run_alone(&mut self, participant: usize) -> Result<(), WalkResult> {
        const ROUND: usize = 32;
        loop {
            let learned = self.automaton.learned_count();
            for _ in 0..ROUND {
                self.step(participant)?;
            }
            if self.automaton.learned_count() < learned + ROUND / 2 {
                return Ok(());
            }
        }
    }

    fn restart(&mut self) {
        self.state = UnpackedState::default();
        self.occupancy = Occupancy::empty(self.automaton.conflicts);
    }

    fn step(&mut self, participant: usize) -> Result<(), WalkResult> {
        self.steps_left -= 1;
        let (transition, _) = self.automaton.advance_at_random(&mut self.state, participant, &mut self.rng);
        self.automaton.shift_back(&mut self.state, &mut self.workspace);
        let label = self.automaton.label(transition.label);
        if transition.effect == Effect::Faults {
            Err(WalkResult::Fault)
        } else if self.occupancy.follow(label.intent.mode, label.from, label.to) {
            Err(WalkResult::TwoInCs)
        } else if self.automaton.most_values() > self.max_values {
            Err(WalkResult::Growth)
        } else if self.steps_left == 0 {
            Err(WalkResult::Nothing)
        } else {
            Ok(())
        }
    }
}
