//! Every history at a small N: the properties, and the exact worst-case RMR.
//!
//! 1. [`automaton`] turns the lock into tables, by running each move once for each situation.
//! 2. [`explore`] visits every global [`state`], packing each into a few words. That decides mutual
//!    exclusion and invariants, and finds faults. If a variable grows for ever, it bounds the passages.
//!    Of states that are symmetric, [`reduction`] picks one to store.
//! 3. [`build_graph`] joins the states into a [`graph`], whose edges say how they rename. [`graph::fixed_process`] follows one process
//!    through those renamings.
//! 4. [`analysis`] asks the other [`questions`] of that graph: [`properties`] and [`cost`].
//! 5. If the states seem never to end, [`near_start`] looks for violations among the first of them, with no bound.

mod analysis;
mod automaton;
mod budgeted_search;
mod cost;
mod explore;
mod graph;
mod near_start;
mod properties;
mod questions;
mod reduction;
mod state;
mod verdict;
mod watcher;

pub use automaton::{Automaton, Effect, Start};
pub use budgeted_search::{Budget, glance, most_expensive_histories, private_work};
pub use graph::label::LabelId;
pub use reduction::{Reduction, ShiftedCounters, SortOfIndices};
pub use state::{Numbering, UnpackedState};
pub use verdict::{
    Amortized, Growth, GrowthKind, Limit, Passages, Progress, Request, UnreachedWrap, Verdict, Verification, WorstCase,
};
pub use watcher::{Unwatched, Watcher};

use crate::history::{Evidence, Shows};
use crate::lang::SourceLine;
use crate::program::{Asymmetry, AsymmetryKind, Program};
use crate::spec::Property;
use crate::vocabulary::Mode;
use explore::build_graph::build_graph;
use explore::growth;
use explore::passage_bound::{self, Explored};
use explore::search::{Goal, Invariants};
use near_start::NearStart;
use reduction::Equivalence;
use watcher::Allowance;

pub fn verify(program: &Program, request: &Request, watcher: &dyn Watcher) -> Verification {
    let goal = goal_of(program, request);
    let reduces = request.reduces && program.n() <= passage_bound::MOST_PROCESSES;
    let mut equivalence = reduces.then(|| Equivalence::of(program, goal.invariants != Invariants::Ignored));
    loop {
        match verify_with(program, request, goal, equivalence.as_ref(), watcher) {
            Ok(result) => return result,
            Err(line) => {
                let symmetry = &mut equivalence.as_mut().expect("only a renaming troubles an invariant").symmetry;
                *symmetry = symmetry.without_sorts(Asymmetry { line, kind: AsymmetryKind::MayFaultInSomeOrder }).into();
            }
        }
    }
}

/// The error is the line of an invariant that cannot be judged from a renamed state.
fn verify_with(
    program: &Program,
    request: &Request,
    goal: Goal,
    equivalence: Option<&Equivalence>,
    watcher: &dyn Watcher,
) -> Result<Verification, SourceLine> {
    let ranges = program.ranges();
    let near_start = NearStart::new(program, request, equivalence, watcher);
    let Explored { automaton, mut space, excess } =
        passage_bound::explore(program, &ranges, equivalence, request.passages, goal, watcher, &|| {
            near_start.settles_the_lock()
        })?;
    let is_broken = space.shows_breakage(goal);
    let mut result = Verification {
        passages: automaton.passage_bound(),
        growth: excess.map(|excess| growth::describe(program, &ranges, excess)),
        states: space.state_count,
        limit: space.limit,
        buffer_filled: automaton.met_full_buffer,
        fault: space.fault.take().map(|history| Evidence { shows: Shows::Fault, history }),
        ..undecided(program, request)
    };
    let growing = result.growth.as_ref().map(|growth| growth.variable.as_str());
    result.reduction =
        equivalence.map(|equivalence| Reduction::of(&equivalence.symmetry, result.passages.is_none(), growing));

    let saw_every_state = !is_broken && space.limit.is_none();
    if saw_every_state && result.passages.is_some() {
        result.unreached_wraps = growth::unreached_wraps(&automaton, &ranges, excess.map(|excess| excess.variable));
    }
    let mut decide = |property, violation: Option<Evidence>| {
        let Some(verdict @ Verdict::Undecided) = result.properties.get_mut(&property) else { return };
        match violation {
            Some(evidence) => *verdict = Verdict::Violated(evidence),
            None if saw_every_state => *verdict = Verdict::Holds,
            None => {}
        }
    };
    decide(Property::MutualExclusion, space.two_in_cs.take());
    decide(
        Property::Invariant,
        space.broken_invariant.take().map(|history| Evidence { shows: Shows::BrokenInvariant, history }),
    );

    // Part of the graph can still refute a property, though it can prove none.
    if goal.keeps_states && !is_broken && matches!(space.limit, None | Some(Limit::States)) {
        watcher.hear(Progress::Linking { states: space.state_count });
        let allowance = Allowance { memory: request.max_memory, watcher };
        match build_graph(&automaton, space, allowance) {
            Ok(graph) => analysis::decide(program, &graph, request, &mut result, allowance),
            Err(limit) => result.limit = Some(limit),
        }
    }
    if request.passages == Passages::Automatic && result.growth.is_some() && !is_broken {
        near_start.add_violations_to(&mut result);
    }
    Ok(result)
}

fn goal_of(program: &Program, request: &Request) -> Goal {
    let definition = &program.definition;
    let is_about_one_state = |property| matches!(property, Property::MutualExclusion | Property::Invariant);
    let needs_graph = |&property: &Property| !is_about_one_state(property) && program.applies(property);
    let asks_only_properties =
        request.machines.is_empty() && request.amortized_on.is_empty() && request.lockout_modes.is_empty();
    let invariants = if !request.properties.contains(&Property::Invariant) || !definition.has_invariants() {
        Invariants::Ignored
    } else if request.properties.len() == 1 && asks_only_properties {
        Invariants::TheOnlyQuestion
    } else {
        Invariants::Checked
    };
    Goal {
        invariants,
        // Once a lock has lost the mutual exclusion that it claims, nothing else about it matters.
        stops_at_two_in_cs: request.properties.contains(&Property::MutualExclusion)
            && definition.claims().contains(&Property::MutualExclusion),
        keeps_states: !asks_only_properties || request.properties.iter().any(needs_graph),
        max_states: request.max_states.unwrap_or(u64::MAX),
        max_memory: request.max_memory,
        max_restarts: u32::MAX,
    }
}

/// What is known before any search.
fn undecided(program: &Program, request: &Request) -> Verification {
    let verdict = |property| if program.applies(property) { Verdict::Undecided } else { Verdict::NotApplicable };
    let modes = program.definition.modes();
    let is_asked_about =
        |mode: &Mode| request.properties.contains(&Property::LockoutFreedom) || request.lockout_modes.contains(mode);
    let on_each_machine =
        |mode| (0..request.machines.len()).map(move |machine| ((mode, machine), WorstCase::Undecided));
    Verification {
        lockout_by_mode: modes.clone().filter(is_asked_about).map(|mode| (mode, Verdict::Undecided)).collect(),
        worst_by_mode: modes.flat_map(on_each_machine).collect(),
        amortized: vec![Amortized::Undecided; request.amortized_on.len()],
        abort_steps: None,
        passages: None,
        growth: None,
        unreached_wraps: Vec::new(),
        reduction: None,
        states: 0,
        limit: None,
        fault: None,
        properties: request.properties.iter().map(|&property| (property, verdict(property))).collect(),
        exit_steps: None,
        doorway_steps: None,
        worst_cases: vec![WorstCase::Undecided; request.machines.len()],
        worst_fences: (program.consistency.has_buffers() && !request.machines.is_empty())
            .then_some(WorstCase::Undecided),
        buffer_filled: false,
    }
}

#[cfg(test)]
mod tests;
