//! Interprets a whole loop, with any number of iterations.
//!
//! The iterations are divided into *phases*, as in loop peeling. An iteration that returns to the head with a cached
//! copy of one more cell ends its phase, and the next phase starts with that copy. So the first read of a wait is
//! charged once, and not in every iteration.
//!
//! Within a phase there are three cases. If no repeating iteration pays, only the last iteration is charged. If the
//! paying iterations [can be bounded](super::loop_bounds), each is charged as much as the heaviest. Otherwise the loop
//! is recorded as unbounded, and there is no proof.

use super::interpreter::{Interpreter, Outcome, Path, TooLarge, UnboundedLoop};
use super::iteration::{Context, Iteration};
use super::loop_invariant::LoopInvariant;
use super::loop_nesting::Loop;
use super::path_cost::{ChargeKind, PathCost, PricedAccess};
use super::state::{KnownCell, State};
use crate::lang::code::Pc;
use crate::machine::CacheState;
use crate::prove::algebra::{Term, UnknownId};
use std::sync::Arc;

/// The most phases that may follow the first phase of a loop.
const MOST_LATER_PHASES: u32 = 3;
/// A loop with more levels of nesting than this gets only one phase, since the phases of nested loops multiply.
const DEEPEST_WAIT: usize = 2;
/// The most paths that are kept apart at the start of a phase.
const MOST_NEXT_PHASES: usize = 3;

/// A loop, with the settings under which one of its phases is interpreted.
#[derive(Clone, Copy)]
struct Phase<'a> {
    body: &'a Loop,
    context: Context,
    /// The number of phases that may still follow this one.
    later_phases: u32,
}

/// An iteration from a state that covers the start of every iteration of a phase.
pub struct AnyIteration {
    pub start: State,
    /// The paths that return to the head and stay in the phase.
    pub repeats: Vec<Path>,
    /// The paths that return to the head and begin the next phase.
    to_next_phase: Vec<Path>,
    pub outcome: Outcome,
}

impl Interpreter<'_> {
    /// Interprets the loop `body`, which `path` enters at the instruction `at`. `context` applies around the loop.
    pub fn enter_loop(&mut self, body: &Loop, context: Context, at: Pc, path: Path) -> Result<Outcome, TooLarge> {
        let context =
            if body.counter.is_none() || context == Context::Wait { Context::Wait } else { Context::CountedLoop };
        let may_be_a_wait = body.counter.is_none() && body.depth <= DEEPEST_WAIT;
        let later_phases = if may_be_a_wait && self.has_caches() { MOST_LATER_PHASES } else { 0 };
        let mut outcome = Outcome::default();
        outcome.findings.heaviest_unfinished = path.cost.clone();

        let mut arrivals = vec![path];
        if at != body.head {
            let Iteration { repeats, outcome: of_first } =
                self.interpret_iteration(body, context, at, arrivals.remove(0))?;
            outcome.include(of_first, &PathCost::default(), &self.domain.algebra);
            arrivals = repeats;
        }
        self.interpret_phases(Phase { body, context, later_phases }, arrivals, &mut outcome)?;
        Ok(outcome)
    }

    /// Interprets `phase` and the later phases for each of the `arrivals` at the head, and adds the results to
    /// `outcome`.
    fn interpret_phases(&mut self, phase: Phase, arrivals: Vec<Path>, outcome: &mut Outcome) -> Result<(), TooLarge> {
        for Path { state, cost } in self.join_alike(phase.body.head, arrivals, phase.context, MOST_NEXT_PHASES) {
            let of_phase = self.interpret_phase(phase, state)?;
            outcome.include(of_phase, &cost, &self.domain.algebra);
        }
        Ok(())
    }

    /// Interprets `phase` from the state `entry`, and then the phases that follow it.
    fn interpret_phase(&mut self, phase: Phase, entry: State) -> Result<Outcome, TooLarge> {
        let mut iteration = self.any_iteration(phase, &entry)?;
        let paying: Vec<_> = iteration.repeats.iter().filter(|path| !path.cost.is_free()).collect();
        let heaviest =
            paying.iter().fold(PathCost::default(), |most, path| most.heavier(path.cost.clone(), &self.domain.algebra));

        // These bound the cost of the iterations before the last one, and before one that pays but never finishes.
        let (mut before_last, mut before_unfinished) = (PathCost::default(), PathCost::default());
        if let Some(path) = paying.first() {
            match self.bound_loop(phase.body, &entry, &iteration) {
                Some(bound) => {
                    let findings = &mut iteration.outcome.findings;
                    findings.loop_limit = findings.loop_limit.max(bound.limit(phase.body.head));
                    let repeated = |times| self.repeated_cost(phase.body.head, &bound.in_all, &heaviest, times);
                    (before_last, before_unfinished) =
                        (repeated(&bound.before_last), repeated(&bound.before_unfinished));
                }
                None => {
                    let unbounded_loop = self.unbounded_loop(phase.body, path);
                    iteration.outcome.findings.unbounded_loops.push(unbounded_loop);
                }
            }
        } else if iteration.to_next_phase.is_empty() && phase.body.counter.is_none() {
            iteration.outcome.exits.iter_mut().for_each(|(_, path)| mark_as_ending_a_wait(&mut path.cost));
        }

        let algebra = &self.domain.algebra;
        let Outcome { exits, findings } = iteration.outcome;
        let mut outcome = Outcome::default();
        outcome.findings.heaviest_unfinished = before_last.clone();
        outcome.findings.include(findings, &before_unfinished, algebra);
        outcome.findings.note_unfinished(before_unfinished.followed_by(&heaviest), algebra);

        let mut last_iteration = Outcome { exits, ..Outcome::default() };
        let next = Phase { later_phases: phase.later_phases.saturating_sub(1), ..phase };
        self.interpret_phases(next, iteration.to_next_phase, &mut last_iteration)?;
        outcome.include(last_iteration, &before_last, &self.domain.algebra);
        Ok(outcome)
    }

    /// Returns the cost of `times` iterations, preceded by a note that at most `in_all` iterations pay.
    fn repeated_cost(&self, head: Pc, in_all: &Term, iteration: &PathCost, times: &Term) -> PathCost {
        let mut heading = PathCost::default();
        heading.add(head, ChargeKind::Iterations(in_all.clone()));
        heading.followed_by(&iteration.repeated(times, &self.domain.algebra))
    }

    /// Finds an inductive loop invariant by widening, and returns an iteration that starts from it.
    fn any_iteration(&mut self, phase: Phase, entry: &State) -> Result<AnyIteration, TooLarge> {
        let first_unknown = self.domain.next_unknown();
        let mut start = entry.clone();
        let mut variables = phase.body.variables.clone();
        if let Some(counter) = &phase.body.counter {
            let index = self.any_index(counter, entry);
            start.assign(counter.index, index);
            variables.remove(&counter.index);
        }

        let at_entry = LoopInvariant::new(start, variables, &self.domain);
        let mut invariant = at_entry.clone();
        let mut iteration = self.iteration_from(phase, &invariant, first_unknown)?;
        while invariant.cover(&iteration.repeats, &self.domain) {
            iteration = self.iteration_from(phase, &invariant, first_unknown)?;
        }
        if invariant.has_widened() {
            // Narrowing: the entry state and the states that this iteration returns often form a tighter invariant. It
            // is used only if another iteration confirms that it is inductive.
            let mut narrower = at_entry;
            narrower.cover(&iteration.repeats, &self.domain);
            let from_narrower = self.iteration_from(phase, &narrower, first_unknown)?;
            if !narrower.cover(&from_narrower.repeats, &self.domain) {
                return Ok(from_narrower);
            }
        }
        Ok(iteration)
    }

    /// Interprets one iteration from `invariant`. A copy of a cell can begin a new phase only if the cell's indices are
    /// older than `first_unknown`. Otherwise the same access may reach another cell in the next iteration.
    fn iteration_from(
        &mut self,
        phase: Phase,
        invariant: &LoopInvariant,
        first_unknown: UnknownId,
    ) -> Result<AnyIteration, TooLarge> {
        let start = invariant.state(&mut self.domain);
        let path = Path { state: start.clone(), cost: PathCost::default() };
        let Iteration { repeats, outcome } =
            self.interpret_iteration(phase.body, phase.context, phase.body.head, path)?;

        let is_new_copy = |known: &KnownCell| {
            let is_private = !self.declarations.variable(known.cell.variable).is_shared;
            let is_more = match invariant.copy_of(&known.cell) {
                Some(copy) => known.copy > copy,
                None => known.copy > CacheState::Absent || is_private,
            };
            is_more && known.cell.is_older_than(first_unknown)
        };
        let (to_next_phase, repeats) = repeats
            .into_iter()
            .partition(|path| phase.later_phases > 0 && path.state.known_cells.iter().any(is_new_copy));
        Ok(AnyIteration { start, repeats, to_next_phase, outcome })
    }

    /// Describes a loop that has no bound. `path` is an iteration that pays and returns to the head.
    fn unbounded_loop(&self, body: &Loop, path: &Path) -> UnboundedLoop {
        let mut paid = path.cost.charges.iter().filter_map(|charge| Some((charge.pc, charge.as_paid_access()?)));
        let disturbed = paid.clone().find(|(_, access)| !access.disturbed_by.is_empty());
        let access =
            disturbed.or_else(|| paid.next()).map(|(pc, access)| (pc, self.with_relevant_stores_only(access, path)));
        UnboundedLoop { head: body.head, is_counted: body.counter.is_some(), access }
    }

    /// Removes from `disturbed_by` each store of a value with which `path` cannot be taken, unless none would remain.
    fn with_relevant_stores_only(&self, access: &PricedAccess, path: &Path) -> PricedAccess {
        let found = self.domain.abstract_value(&path.state.facts, &access.found);
        let mut relevant = access.disturbed_by.clone();
        relevant.retain(|other| {
            other.stored.as_ref().is_none_or(|stored| stored.may_overlap(&found, &self.domain.algebra))
        });
        if relevant.is_empty() { access.clone() } else { PricedAccess { disturbed_by: relevant, ..access.clone() } }
    }
}

/// Marks each access that pays because its copy was lost, for the explanation. `cost` must belong to an iteration that
/// leaves a loop in which no paying iteration repeats.
fn mark_as_ending_a_wait(cost: &mut PathCost) {
    for charge in &mut cost.charges {
        if let Some(access) = charge.as_paid_access().filter(|access| !access.disturbed_by.is_empty()) {
            charge.kind = Arc::new(ChargeKind::Access(PricedAccess { ends_wait: true, ..access.clone() }));
        }
    }
}
