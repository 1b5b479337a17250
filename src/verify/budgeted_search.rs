//! The most expensive histories among a few processes of many, from a given state, within a budget. What it
//! finds are histories for the simulator to run.

use super::answer::Answer;
use super::automaton::{Automaton, Start};
use super::cost::own_cache::OwnCache;
use super::cost::worst_case;
use super::explore::build_graph::build_graph;
use super::explore::random_walks::walk;
use super::explore::search::{Goal, Invariants, StateSpace, search};
use super::graph::Graph;
use super::limits::{Allowance, Unwatched};
use crate::history::{Evidence, History};
use crate::machine::CostRules;
use crate::program::Program;
use crate::spec::Property;

/// Fixed, so that what is found does not depend on the machine that finds it.
const MAX_MEMORY: u64 = 256 << 20;
/// Pairing states with caches can multiply them without end, so that has a budget too.
const BYTES_PER_STATE_WITH_CACHES: u64 = 400;
const WALK_STEPS: usize = 1000;
const MOST_RESTARTS: u32 = 8;
/// The private instructions that a glance may run. A count of states alone does not bound the time, since one move can
/// run millions of them.
const INSTRUCTIONS_OF_A_GLANCE: u64 = 20_000_000;

#[derive(Clone, Copy)]
pub struct Budget {
    /// For each participant.
    pub passages: Option<u64>,
    pub states: u64,
}

/// A history that breaks the lock if one is met, and otherwise the most expensive for each participant.
pub fn most_expensive_histories(program: &Program, start: Start, budget: Budget, rules: CostRules) -> Vec<History> {
    let stops_at_two_in_cs = program.definition.claims().contains(&Property::MutualExclusion);
    let (automaton, mut space) = search_within(program, start, budget, u64::MAX, stops_at_two_in_cs);
    let two_in_cs = space.two_in_cs.take().filter(|_| stops_at_two_in_cs).map(|evidence| evidence.history);
    if let Some(broken) = two_in_cs.or(space.fault.take()) {
        return vec![broken];
    }
    let Some(graph) = graph_of(&automaton, space) else { return Vec::new() };
    worst_of_each(program, &graph, rules, budget).into_iter().map(|evidence| evidence.history).collect()
}

/// What a search of all N processes, within a budget, has seen of a lock's cost.
pub struct Glance {
    /// For each of the rules that were asked about, the most expensive history that was found for each process.
    pub histories: Vec<Vec<Evidence>>,
    /// The lock faults, or loses the mutual exclusion that it claims.
    pub is_broken: bool,
}

/// Unlike [`most_expensive_histories`], it goes on where mutual exclusion is lost.
pub fn glance(program: &Program, budget: Budget, rules: &[CostRules]) -> Glance {
    let (automaton, space) = search_within(program, Start::initial(program), budget, INSTRUCTIONS_OF_A_GLANCE, false);
    let claims_exclusion = program.definition.claims().contains(&Property::MutualExclusion);
    let is_broken = space.fault.is_some() || (claims_exclusion && space.two_in_cs.is_some());
    let graph = if space.fault.is_some() { None } else { graph_of(&automaton, space) };
    let under = |&rules| graph.as_ref().map_or(Vec::new(), |graph| worst_of_each(program, graph, rules, budget));
    Glance { histories: rules.iter().map(under).collect(), is_broken }
}

/// The private computation that a search has run.
pub struct PrivateWork {
    pub instructions: u64,
    /// The number of distinct moves that ran those instructions.
    pub moves: u64,
}

/// Measures how much a lock computes in private, by a search among its first few processes that stops learning moves after
/// `max_instructions`.
pub fn private_work(program: &Program, budget: Budget, max_instructions: u64) -> PrivateWork {
    const MOST_PARTICIPANTS: usize = 6;
    let mut start = Start::initial(program);
    start.frames.truncate(MOST_PARTICIPANTS);
    let (automaton, _) = search_within(program, start, budget, max_instructions, false);
    PrivateWork { instructions: automaton.instructions(), moves: automaton.learned_count() as u64 }
}

fn search_within<'a>(
    program: &'a Program,
    start: Start<'a>,
    budget: Budget,
    max_instructions: u64,
    stops_at_two_in_cs: bool,
) -> (Automaton<'a>, StateSpace) {
    let mut automaton = Automaton::new(program, start, budget.passages);
    automaton.max_instructions = max_instructions;
    walk(&mut automaton, WALK_STEPS, WALK_STEPS / 8);
    let goal = Goal {
        stops_at_two_in_cs,
        invariants: Invariants::Ignored,
        keeps_states: true,
        max_states: budget.states,
        max_memory: MAX_MEMORY,
        max_restarts: MOST_RESTARTS,
    };
    let space = search(&mut automaton, goal, &Unwatched);
    (automaton, space)
}

fn graph_of(automaton: &Automaton, space: StateSpace) -> Option<Graph> {
    if space.states.is_empty() {
        None
    } else {
        build_graph(automaton, space, Allowance { memory: MAX_MEMORY, watcher: &Unwatched }).ok()
    }
}

/// Or only one history, if its cost is unbounded.
fn worst_of_each(program: &Program, graph: &Graph, rules: CostRules, budget: Budget) -> Vec<Evidence> {
    let allowance = Allowance { memory: budget.states * BYTES_PER_STATE_WITH_CACHES, watcher: &Unwatched };
    let mut found = Vec::new();
    for participant in 0..graph.processes.len() {
        let cache = OwnCache::new(graph, participant, rules, program.placement());
        match worst_case::of_participant(graph, participant, None, &cache, allowance) {
            Ok(Answer::Unbounded(evidence)) => return vec![evidence],
            Ok(Answer::Exactly(_, evidence)) => found.push(evidence),
            Ok(_) | Err(_) => {}
        }
    }
    found
}
