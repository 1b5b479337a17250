//! Computes what holds at the start of every passage, and then the cost of a passage that starts there.
//!
//! What a process may do depends on what it may read, which depends on what every process may do. So the first pass
//! assumes that no process accesses anything, and passes are repeated until one finds no access and no state beyond
//! those that it assumed.
//!
//! That assumption then holds in every history, by induction on the steps of the history. If all steps so far are
//! within the assumption, each process is in a state that the last pass covered. So its next step is one that the pass
//! found, and is within the assumption too.

use super::access_summaries::{AccessSummaries, AccessSummary, WidenedSummaries};
use super::interpreter::{Interpreter, LoopLimit, Path, TooLarge, UnboundedLoop};
use super::iteration::{Context, Iteration};
use super::loop_invariant::LoopInvariant;
use super::loop_nesting::Loop;
use super::path_cost::PathCost;
use super::state::State;
use crate::lang::code::Pc;
use crate::lang::symbolic::SymbolicCode;
use crate::machine::CostRules;
use crate::prove::algebra::SizeRange;

/// The deepest nesting of loops that the proof follows. Deeper nesting could overflow the stack.
const MOST_DEPTH: usize = 48;

/// An invariant for the start of every passage of every process, with an interpreter whose summaries cover every
/// access.
pub struct PassageFixpoint<'a> {
    interpreter: Interpreter<'a>,
    passages: Loop,
    invariant: LoopInvariant,
}

pub struct PassageCost {
    /// The cost of the heaviest path. It bounds a passage only if `unbounded_loops` is empty.
    pub heaviest: PathCost,
    pub unbounded_loops: Vec<UnboundedLoop>,
    pub loop_limit: LoopLimit,
}

impl<'a> PassageFixpoint<'a> {
    pub fn of(code: &'a SymbolicCode, sizes: SizeRange) -> Result<PassageFixpoint<'a>, TooLarge> {
        let passages = Loop::of_passages(&code.passage, MOST_DEPTH).ok_or(TooLarge)?;
        let mut interpreter = Interpreter::new(code, sizes);
        interpreter.begin_pass(None);
        let at_entry = LoopInvariant::new(interpreter.initial_state(), passages.variables.clone(), &interpreter.domain);
        let mut fixpoint = PassageFixpoint { interpreter, passages, invariant: at_entry.clone() };

        let stable = fixpoint.widen_until_stable()?;
        // Narrow twice. A pass that covers every history finds all real accesses and states. So its findings are a
        // sound assumption too, and may be tighter than the widened one.
        fixpoint.assume_only(at_entry.clone(), &stable);
        let narrower = fixpoint.interpret_passage()?;
        fixpoint.assume_only(at_entry, &narrower);
        Ok(fixpoint)
    }

    /// Repeats passes, and returns the first that finds nothing beyond what it assumed.
    fn widen_until_stable(&mut self) -> Result<Iteration, TooLarge> {
        let mut widened = WidenedSummaries::default();
        loop {
            let iteration = self.interpret_passage()?;
            let domain = &self.interpreter.domain;
            let has_new_states = self.invariant.cover(&iteration.repeats, domain);
            let has_new_accesses = widened.add(&iteration.outcome.findings.summaries, &domain.algebra);
            if !has_new_states && !has_new_accesses {
                return Ok(iteration);
            }
            self.interpreter.assume(&widened.summaries());
        }
    }

    /// Replaces the assumption by the findings of `iteration`, which must cover every passage of every history.
    fn assume_only(&mut self, at_entry: LoopInvariant, iteration: &Iteration) {
        self.invariant = at_entry;
        self.invariant.cover(&iteration.repeats, &self.interpreter.domain);
        self.interpreter.assume(&iteration.outcome.findings.summaries);
    }

    fn interpret_passage(&mut self) -> Result<Iteration, TooLarge> {
        let path = Path { state: self.invariant.state(&mut self.interpreter.domain), cost: PathCost::default() };
        self.interpreter.interpret_iteration(&self.passages, Context::Passage, Pc::NCS, path)
    }

    pub fn cost(&mut self, rules: CostRules) -> Result<PassageCost, TooLarge> {
        self.interpreter.begin_pass(Some(rules));
        let Iteration { repeats, outcome } = self.interpret_passage()?;
        let algebra = &self.interpreter.domain.algebra;
        let finished =
            repeats.into_iter().rev().fold(PathCost::default(), |most, path| most.heavier(path.cost, algebra));
        let heaviest = finished.heavier(outcome.findings.heaviest_unfinished, algebra);
        let unbounded_loops = outcome.findings.unbounded_loops;
        if unbounded_loops.is_empty() && !heaviest.total.is_definite() {
            return Err(TooLarge);
        }
        Ok(PassageCost { heaviest, unbounded_loops, loop_limit: outcome.findings.loop_limit })
    }
}

impl Interpreter<'_> {
    fn initial_state(&mut self) -> State {
        let mut state = State::default();
        for (register, initial) in &self.code.private_scalars {
            let value = self.declarations.evaluate(initial, &[self.domain.algebra.p()], &self.domain.algebra);
            state.assign(*register, self.domain.definite(value));
        }
        state
    }

    fn assume(&mut self, summaries: &[AccessSummary]) {
        self.summaries = AccessSummaries::new(summaries, self.code, &self.domain);
    }
}
