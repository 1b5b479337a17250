//! Searches for expensive histories within a fixed budget, perhaps among only a few of the N processes. These searches
//! give no verdict: their callers run the histories on the simulator.

use super::answer::Answer;
use super::automaton::{Automaton, Start};
use super::cost::caches::OwnCache;
use super::cost::{stalls, worst_case};
use super::explore::build_graph::build_graph;
use super::explore::random_walks::walk;
use super::explore::search::{Goal, Invariants, StateSpace, search};
use super::graph::Graph;
use super::limits::{Allowance, Limit, Unwatched};
use crate::history::{Evidence, History};
use crate::machine::{CostRules, Machine};
use crate::program::Program;
use crate::spec::Property;

/// The memory limit is fixed, so that the result does not depend on the computer that runs the search.
const MAX_MEMORY: u64 = 256 << 20;
/// The memory allowed for the product with a cache, for each state of the budget. That product can be far larger.
const BYTES_PER_STATE_WITH_CACHES: u64 = 400;
/// The same for the product with every cache and every stall queue.
const BYTES_PER_STATE_WITH_QUEUES: u64 = 1000;
const WALK_STEPS: usize = 1000;
const MOST_RESTARTS: u32 = 8;
/// The most private instructions that [`quick_costs`] may run. A limit on states alone does not bound the time, since
/// one move can run millions of instructions.
const INSTRUCTIONS_FOR_QUICK_COSTS: u64 = 20_000_000;

#[derive(Clone, Copy)]
pub struct Budget {
    /// The most passages that each process may make in the search.
    pub passages: Option<u64>,
    pub states: u64,
}

/// Returns a history that breaks the lock if the search meets one, and otherwise the most expensive of each process.
pub fn most_expensive_histories(program: &Program, start: Start, budget: Budget, rules: CostRules) -> Vec<History> {
    worst_histories(program, start, budget, &|graph| worst_of_each(program, graph, rules, budget))
}

/// Does for stalls what [`most_expensive_histories`] does for RMRs.
pub fn most_stalled_histories(program: &Program, start: Start, budget: Budget, machine: &Machine) -> Vec<History> {
    let allowance = Allowance { memory: budget.states * BYTES_PER_STATE_WITH_QUEUES, watcher: &Unwatched };
    worst_histories(program, start, budget, &|graph| {
        evidence_for_each(graph, &|victim| stalls::of_participant(graph, victim, program, machine, allowance))
    })
}

fn worst_histories(
    program: &Program,
    start: Start,
    budget: Budget,
    analyse: &dyn Fn(&Graph) -> Vec<Evidence>,
) -> Vec<History> {
    let stops_at_two_in_cs = program.definition.claims().contains(&Property::MutualExclusion);
    let (automaton, mut space) = search_within(program, start, budget, u64::MAX, stops_at_two_in_cs);
    let two_in_cs = space.two_in_cs.take().filter(|_| stops_at_two_in_cs).map(|evidence| evidence.history);
    if let Some(broken) = two_in_cs.or(space.fault.take()) {
        return vec![broken];
    }
    let Some(graph) = graph_of(&automaton, space) else { return Vec::new() };
    analyse(&graph).into_iter().map(|evidence| evidence.history).collect()
}

/// What a search of all N processes has found out about a lock's cost within a budget.
pub struct QuickCosts {
    /// The most expensive history that was found for each process, in one list for each set of cost rules.
    pub histories: Vec<Vec<Evidence>>,
    /// Whether the lock faults, or violates the mutual exclusion that it claims.
    pub is_broken: bool,
}

/// Searches all N processes. Unlike [`most_expensive_histories`], it goes on after a violation of mutual exclusion.
pub fn quick_costs(program: &Program, budget: Budget, rules: &[CostRules]) -> QuickCosts {
    let (automaton, space) =
        search_within(program, Start::initial(program), budget, INSTRUCTIONS_FOR_QUICK_COSTS, false);
    let claims_exclusion = program.definition.claims().contains(&Property::MutualExclusion);
    let is_broken = space.fault.is_some() || (claims_exclusion && space.two_in_cs.is_some());
    let graph = if space.fault.is_some() { None } else { graph_of(&automaton, space) };
    let under = |&rules| graph.as_ref().map_or(Vec::new(), |graph| worst_of_each(program, graph, rules, budget));
    QuickCosts { histories: rules.iter().map(under).collect(), is_broken }
}

/// Measures how much a lock computes in private, by a search among its first few processes that stops learning moves
/// after `max_instructions`. Returns the number of instructions, and the number of distinct moves that ran them.
pub fn private_work(program: &Program, budget: Budget, max_instructions: u64) -> (u64, u64) {
    const MOST_PARTICIPANTS: usize = 6;
    let mut start = Start::initial(program);
    start.frames.truncate(MOST_PARTICIPANTS);
    let (automaton, _) = search_within(program, start, budget, max_instructions, false);
    (automaton.instructions(), automaton.learned_count() as u64)
}

fn search_within<'a>(
    program: &'a Program,
    start: Start<'a>,
    budget: Budget,
    max_instructions: u64,
    stops_at_two_in_cs: bool,
) -> (Automaton<'a>, StateSpace) {
    let mut automaton = Automaton::new(program, start, budget.passages, None);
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
    let allowance = Allowance { memory: MAX_MEMORY, watcher: &Unwatched };
    if space.states.is_empty() { None } else { build_graph(automaton, space, allowance).ok() }
}

/// Returns the most expensive history of each process, or a single history if its cost is unbounded.
fn worst_of_each(program: &Program, graph: &Graph, rules: CostRules, budget: Budget) -> Vec<Evidence> {
    let allowance = Allowance { memory: budget.states * BYTES_PER_STATE_WITH_CACHES, watcher: &Unwatched };
    evidence_for_each(graph, &|participant| {
        let cache = OwnCache::new(graph, participant, rules, program.placement());
        worst_case::of_participant(graph, participant, None, &cache, allowance)
    })
}

/// Collects the history of each participant's worst case, or returns a single history if its cost is unbounded.
fn evidence_for_each(graph: &Graph, worst_case_of: &dyn Fn(usize) -> Result<Answer, Limit>) -> Vec<Evidence> {
    let mut found = Vec::new();
    for participant in 0..graph.processes.len() {
        match worst_case_of(participant) {
            Ok(Answer::Unbounded(evidence)) => return vec![evidence],
            Ok(Answer::Exactly(_, evidence)) => found.push(evidence),
            Ok(_) | Err(_) => {}
        }
    }
    found
}
