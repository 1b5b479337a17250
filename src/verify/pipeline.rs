//! Runs the phases of an exhaustive search in order: it visits the states, builds their graph, and analyses the graph.

use super::analysis::Analysis;
use super::answer::{Answer, Verification};
use super::explore::build_graph::build_graph;
use super::explore::growing_variables;
use super::explore::passage_bound::{self, Explored};
use super::explore::search::{Goal, Invariants, StateSpace};
use super::limits::{Allowance, Limit, Progress, Watcher};
use super::parallel_analyses::decide;
use super::query::{Passages, Query, Topic};
use super::reduction::{Equivalence, Reduction};
use crate::history::{Evidence, Shows};
use crate::lang::SourceLine;
use crate::program::{Asymmetry, AsymmetryKind, Program};
use crate::spec::Property;
use std::sync::OnceLock;

/// The size of the search near the initial state, in states for each process.
const NEAR_START_STATES_PER_PROCESS: u64 = 5_000;

/// Answers `query` by a search of every history of `program`.
pub fn verify(program: &Program, query: &Query, watcher: &dyn Watcher) -> Verification {
    let goal = goal_of(program, query);
    let reduces = query.uses_symmetry && program.n() <= passage_bound::MOST_PROCESSES;
    let mut equivalence = reduces.then(|| Equivalence::of(program, goal.invariants != Invariants::Ignored));
    loop {
        match (Pipeline { program, query, equivalence: equivalence.as_ref(), watcher }).run(goal) {
            Ok(result) => return result,
            Err(line) => {
                let symmetry = &mut equivalence.as_mut().expect("only a renaming troubles an invariant").symmetry;
                *symmetry = symmetry.without_sorts(Asymmetry { line, kind: AsymmetryKind::MayFaultInSomeOrder }).into();
            }
        }
    }
}

/// Works out what the search of states must check and keep in order to answer `query`.
pub(super) fn goal_of(program: &Program, query: &Query) -> Goal {
    let definition = &program.definition;
    let asks = |property| query.topics.contains(&Topic::Property(property));
    let needs_graph = |&topic: &Topic| topic.applies_to(program) && !Analysis::deciding(topic, definition).is_empty();
    let invariants = if !asks(Property::Invariant) || !definition.has_invariants() {
        Invariants::Ignored
    } else if query.topics.len() == 1 {
        Invariants::OnlyTopic
    } else {
        Invariants::Checked
    };
    Goal {
        invariants,
        // Once a lock has lost the mutual exclusion that it claims, nothing else about it matters.
        stops_at_two_in_cs: asks(Property::MutualExclusion) && definition.claims().contains(&Property::MutualExclusion),
        keeps_states: query.topics.iter().any(needs_graph),
        max_states: query.max_states.unwrap_or(u64::MAX),
        max_memory: query.max_memory.unwrap_or(u64::MAX),
        max_restarts: u32::MAX,
    }
}

struct Pipeline<'a> {
    program: &'a Program,
    query: &'a Query,
    equivalence: Option<&'a Equivalence>,
    watcher: &'a dyn Watcher,
}

impl Pipeline<'_> {
    /// Fails with the line of an invariant that cannot be judged from a renamed state. The caller must then try again
    /// with less symmetry.
    fn run(&self, goal: Goal) -> Result<Verification, SourceLine> {
        let &Pipeline { program, query, equivalence, watcher } = self;
        let ranges = program.ranges();
        let cached = OnceLock::new();
        let near_start = || cached.get_or_init(|| self.search_near_start(goal.max_memory / 2)).as_ref();
        let is_settled = || near_start().is_some_and(|found| self.is_settled_by(found));
        let Explored { automaton, mut space, excess } =
            passage_bound::explore(program, &ranges, equivalence, query.passages, goal, watcher, &is_settled)?;
        let mut result = Verification {
            passages: automaton.passage_bound(),
            growth: excess.map(|excess| growing_variables::describe(program, &ranges, excess)),
            states: space.state_count,
            limit: space.limit,
            buffer_filled: automaton.met_full_buffer,
            ..Verification::undecided(program, query)
        };
        let growing = result.growth.as_ref().map(|growth| growth.variable.as_str());
        result.reduction = equivalence.map(|it| Reduction::of(&it.symmetry, result.passages.is_none(), growing));

        let is_broken = space.ended_at_violation(goal);
        let saw_every_state = !is_broken && space.limit.is_none();
        if saw_every_state && result.passages.is_some() {
            result.unreached_wraps =
                growing_variables::unreached_wraps(&automaton, &ranges, excess.map(|excess| excess.variable));
        }
        answer_from_states(&mut result, &mut space, saw_every_state);

        // Part of the graph can still refute a property, though it can prove none.
        if goal.keeps_states && !is_broken && matches!(space.limit, None | Some(Limit::States)) {
            watcher.hear(Progress::Linking { states: space.state_count });
            let allowance = Allowance { memory: goal.max_memory, watcher };
            match build_graph(&automaton, space, allowance) {
                Ok(graph) => decide(program, &graph, query, &mut result, allowance),
                Err(limit) => result.limit = Some(limit),
            }
        }
        // The bound that the search chose may allow too few passages for some violation.
        let chose_a_bound = query.passages == Passages::Automatic && result.growth.is_some();
        if chose_a_bound
            && !is_broken
            && let Some(found) = near_start()
        {
            copy_violations(found, &mut result);
        }
        Ok(result)
    }

    /// Looks for violations among the first states of a search with unlimited passages, when that search may never end.
    /// Returns `None` if no property that was asked for needs the state graph.
    ///
    /// A loop in part of the graph is a loop in the whole graph. So this search can refute a property such as deadlock
    /// freedom, though it can prove none.
    fn search_near_start(&self, max_memory: u64) -> Option<Verification> {
        let mut query = Query {
            passages: Passages::Unlimited,
            max_memory: Some(max_memory),
            max_states: Some(NEAR_START_STATES_PER_PROCESS * u64::from(self.program.n())),
            ..self.query.clone()
        };
        // Invariants have a search of their own, which goes further since it needs no graph.
        query.topics.retain(|&topic| topic.is_property() && topic != Topic::Property(Property::Invariant));
        let goal = goal_of(self.program, &query);
        goal.keeps_states.then(|| Pipeline { query: &query, ..*self }.run(goal).ok())?
    }

    /// Whether the search near the initial state has found a deadlock, violated a claim, or decided all that was asked.
    fn is_settled_by(&self, found: &Verification) -> bool {
        let violates_a_claim =
            |(topic, answer): (&Topic, &Answer)| answer.is_violated() && topic.is_claimed_by(&self.program.definition);
        found.verdict(Property::DeadlockFreedom).is_violated()
            || found.answers.iter().any(violates_a_claim)
            || (found.is_all_decided() && !self.query.topics.iter().any(|topic| topic.is_cost()))
    }
}

/// Answers the topics that are about single states, and so need no graph: faults, mutual exclusion and invariants.
fn answer_from_states(result: &mut Verification, space: &mut StateSpace, saw_every_state: bool) {
    if let Some(history) = space.fault.take() {
        result.answers.insert(Topic::Fault, Answer::Violated(Evidence { shows: Shows::Fault, history }));
    }
    let broken = space.broken_invariant.take().map(|history| Evidence { shows: Shows::BrokenInvariant, history });
    for (property, violation) in [(Property::MutualExclusion, space.two_in_cs.take()), (Property::Invariant, broken)] {
        let Some(verdict @ Answer::Undecided) = result.answers.get_mut(&Topic::Property(property)) else { continue };
        match violation {
            Some(evidence) => *verdict = Answer::Violated(evidence),
            None if saw_every_state => *verdict = Answer::Holds,
            None => {}
        }
    }
}

/// Copies each violation of a property, unless `to` already has its own violation of that property.
fn copy_violations(from: &Verification, to: &mut Verification) {
    for (&topic, answer) in &mut to.answers {
        if topic.is_property() && !answer.is_violated() && from.answer(topic).is_violated() {
            *answer = from.answer(topic).clone();
        }
    }
}
