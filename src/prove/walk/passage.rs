//! The outermost loop, whose round is a passage.
//!
//! What a process may do depends on what it may read, which depends on what every process may do. So the walk starts
//! by assuming that nobody accesses anything, and is repeated until it finds nothing beyond what it has assumed.
//! That assumption then holds in every history, by induction on its steps: as long as all steps so far are
//! within it, each process is in a state that the walk covers, and so its next step is within it too.

use super::head::Head;
use super::round::{Context, Round};
use super::{LoopLimit, Obstacle, Path, TooLarge, Walker};
use crate::lang::code::Pc;
use crate::machine::CostRules;
use crate::prove::footprints::{Footprint, Footprints, GatheredFootprints};
use crate::prove::nesting::Loop;
use crate::prove::state::State;
use crate::prove::tally::Tally;

/// Of loops within loops. It keeps the walk within its stack.
const MOST_DEPTH: usize = 48;

/// What holds at the start of every passage of every process.
pub struct AnyPassage<'a> {
    walker: Walker<'a>,
    passages: Loop,
    head: Head,
}

pub struct PassageCost {
    /// It is a bound only if there is no obstacle.
    pub heaviest: Tally,
    pub obstacles: Vec<Obstacle>,
    pub loop_limit: LoopLimit,
}

impl<'a> AnyPassage<'a> {
    pub fn of(mut walker: Walker<'a>) -> Result<AnyPassage<'a>, TooLarge> {
        let passages = Loop::of_passages(&walker.code.passage, MOST_DEPTH).ok_or(TooLarge)?;
        walker.begin_walk(None);
        let first_head = Head::new(walker.initial_state(), passages.variables.clone(), &walker.values);
        let mut any = AnyPassage { walker, passages, head: first_head.clone() };

        let covering = any.grow_until_covered()?;
        // That walk has covered every history. So what it found holds too, and may be less than was assumed.
        any.assume_only(first_head.clone(), &covering);
        let narrower = any.walk()?;
        any.assume_only(first_head, &narrower);
        Ok(any)
    }

    /// Gives the first walk that finds nothing beyond what it has assumed.
    fn grow_until_covered(&mut self) -> Result<Round, TooLarge> {
        let mut gathered = GatheredFootprints::default();
        loop {
            let round = self.walk()?;
            let values = &self.walker.values;
            let has_new_states = self.head.cover(&round.repeats, values);
            let has_new_accesses = gathered.add(&round.outcome.findings.footprints, &values.algebra);
            if !has_new_states && !has_new_accesses {
                return Ok(round);
            }
            self.walker.assume(&gathered.footprints());
        }
    }

    /// `round` has covered every passage of every history.
    fn assume_only(&mut self, first_head: Head, round: &Round) {
        self.head = first_head;
        self.head.cover(&round.repeats, &self.walker.values);
        self.walker.assume(&round.outcome.findings.footprints);
    }

    fn walk(&mut self) -> Result<Round, TooLarge> {
        let path = Path { state: self.head.state(&mut self.walker.values), tally: Tally::default() };
        self.walker.walk_round(&self.passages, Context::Passage, Pc::NCS, path)
    }

    pub fn cost(&mut self, rules: CostRules) -> Result<PassageCost, TooLarge> {
        self.walker.begin_walk(Some(rules));
        let Round { repeats, outcome } = self.walk()?;
        let algebra = &self.walker.values.algebra;
        let finished = repeats.into_iter().rev().fold(Tally::default(), |most, path| most.heavier(path.tally, algebra));
        let heaviest = finished.heavier(outcome.findings.heaviest_unfinished, algebra);
        let obstacles = outcome.findings.obstacles;
        if obstacles.is_empty() && !heaviest.cost.is_definite() {
            Err(TooLarge)
        } else {
            Ok(PassageCost { heaviest, obstacles, loop_limit: outcome.findings.loop_limit })
        }
    }
}

impl Walker<'_> {
    fn initial_state(&mut self) -> State {
        let mut state = State::default();
        for (register, initial) in &self.code.private_scalars {
            let value = self.declarations.evaluate(initial, &[self.values.algebra.p()], &self.values.algebra);
            state.assign(*register, self.values.definite(value));
        }
        state
    }

    fn assume(&mut self, footprints: &[Footprint]) {
        let is_shared = |variable| self.declarations.variable(variable).is_shared;
        self.footprints = Footprints::new(footprints, is_shared, &self.values);
    }
}
