//! Seeded random walks before a search. They teach the automaton most of its tables, so that the
//! first packing of states usually lasts, and they find a growing variable far sooner than a
//! breadth-first search would. No verdict rests on them.

use crate::rng::SeededRng;
use crate::spec::Occupancy;
use crate::verify::automaton::{Automaton, Effect};
use crate::verify::reduction::Workspace;
use crate::verify::state::UnpackedState;

/// What ended the walks.
#[derive(PartialEq)]
pub enum WalkResult {
    Nothing,
    /// A variable took more than the allowed number of values.
    Growth,
    /// So a search for it will end, however many states there are.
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
    max_variety: usize,
    state: UnpackedState,
    occupancy: Occupancy,
    steps_left: usize,
    rng: SeededRng,
    workspace: Workspace,
}

/// Each of the three kinds of walk takes at least `steps`, and goes on while new values keep coming.
pub fn walk(automaton: &mut Automaton, steps: usize, max_variety: usize) -> WalkResult {
    let mut walker = Walker {
        occupancy: Occupancy::empty(automaton.conflicts),
        automaton,
        max_variety,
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

    fn participant_count(&self) -> usize {
        self.automaton.processes().len()
    }

    /// Goes on, `steps` at a time, until those bring few new values.
    fn walk_far(&mut self, steps: usize, turns: Turns) -> Result<(), WalkResult> {
        const FEW_VALUES: usize = 16;
        let count = self.participant_count();
        self.restart();
        loop {
            let variety = self.automaton.variety();
            for turn in 0..steps {
                let participant = match turns {
                    Turns::AtRandom => self.rng.below(count),
                    Turns::RoundRobin => turn % count,
                };
                self.step(participant)?;
            }
            if self.automaton.variety() < variety + FEW_VALUES {
                return Ok(());
            }
        }
    }

    /// Short walks from the start, in which each process takes a few steps at a time, meet the rarer races.
    fn walk_in_bursts(&mut self, bursts: usize) -> Result<(), WalkResult> {
        let count = self.participant_count();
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

    /// A process that counts its own spins shows it only when it is left to spin.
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
        } else if self.automaton.variety() > self.max_variety {
            Err(WalkResult::Growth)
        } else if self.steps_left == 0 {
            Err(WalkResult::Nothing)
        } else {
            Ok(())
        }
    }
}
