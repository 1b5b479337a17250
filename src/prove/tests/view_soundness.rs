//! Checks that no history refutes what views prove of generated locks and mutants. The histories come from searches up
//! to N = 5, and from runs at a few larger N. Each lock's cost is proved on a random machine.
//!
//! The share of the seemingly correct locks that is proved is `SeemsCorrectAndProved` over `SeemsCorrect`.

use super::every_n::{EXCLUSION, as_written, crowded_run, programs, search_on, search_safety, source_of, try_setup};
use super::mutants::any_mutant;
use super::view_mutants::any_view_mutant;
use crate::history::{Evidence, Shows};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::prove::{Goal, ViewLimits, prove_by_views};
use crate::sim::{Ending, Finding};
use crate::spec::{Consistency, Property};
use crate::testing::generated::{
    Edits, ExtendedLock, Options, Size, any_extended_lock, any_lock, any_queue, edited_lock, extended_lock,
};
use crate::testing::{Tally, any_machine, machine, tally_cases};
use crate::verify::{Answer, Budget, Topic, quick_costs};
use proptest::prelude::*;
use std::cell::Cell;

/// The most states of one search, unless the environment variable `STATES_PER_SEARCH` is set.
const STATES: u64 = 4000;
const LARGEST_SEARCHED: u32 = 5;
const SIMULATED_SIZES: [u32; 3] = [5, 12, 19];
const STEPS_PER_RUN: u64 = 3000;
/// A proof is stopped when it has asked this many times whether to stop. Unlike a time limit, this is repeatable.
const MOST_POLLS: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    DoesNotCompile,
    /// The searches at N = 2 and 3 find no fault, and no two processes in the CS.
    SeemsCorrect,
    SeemsCorrectAndProved,
    InvariantsProved,
    Bounded,
    /// Some history pays exactly a bound that is not 0, so a bound one lower would have been caught.
    Tight,
    /// Some proof reached `MOST_POLLS`.
    Stopped,
}

fn states_per_search() -> u64 {
    std::env::var("STATES_PER_SEARCH").map_or(STATES, |states| states.parse().unwrap())
}

/// A goal that was proved from `least_n` up. If the goal is a cost, `rmrs` is its bound.
#[derive(Clone, Copy, Debug)]
struct Proved {
    goal: Goal,
    least_n: u32,
    rmrs: u64,
}

fn cost_shown_by(evidence: &Evidence) -> u64 {
    if let Shows::Rmrs { count, .. } = evidence.shows { count } else { u64::MAX }
}

/// Panics if a search refutes the proof of a property or finds a fault. Returns the highest cost that it found.
fn check_by_search(program: &Program, machine: &Machine, goal: Goal) -> u64 {
    let topic = match goal {
        Goal::Property(property) => Topic::Property(property),
        Goal::Cost { .. } | Goal::LinearCost { .. } => Topic::WorstCase(0),
        Goal::Stalls { .. } => Topic::Stalls(0),
    };
    let states = states_per_search();
    let found = search_on(program, machine, &[topic], states);
    assert!(!found.has_violation(), "{goal:?} is proved, but a search at N = {} refutes it", program.n());
    match (goal, found.answer(topic)) {
        // A search that was cut short gives no cost, but the histories in its part of the graph still have one.
        (Goal::Cost { rules, .. }, Answer::Undecided) => {
            let partial = quick_costs(program, Budget { passages: None, states }, &[rules]);
            partial.histories.iter().flatten().map(cost_shown_by).max().unwrap_or(0)
        }
        (_, answer) => answer.evidence().map_or(0, cost_shown_by),
    }
}

/// Panics if a run refutes the proof of mutual exclusion or finds a fault. Returns the highest cost that it found.
fn check_by_run(program: &Program, machine: &Machine, goal: Goal) -> u64 {
    let outcome = crowded_run(program, machine, 1, STEPS_PER_RUN);
    if let (_, Ending::Found(finding @ Finding::Fault(_)))
    | (Goal::Property(Property::MutualExclusion), Ending::Found(finding @ Finding::BothInCs { .. })) =
        (goal, &outcome.ending)
    {
        panic!("{goal:?} is proved, but a run at N = {} refutes it: {finding}", program.n());
    }
    outcome.statistics.rmrs.max
}

/// Panics if some history refutes `proved`. Returns whether some history pays exactly its bound.
fn check_proof(setup: &Setup, machine: &Machine, Proved { goal, least_n, rmrs }: Proved) -> bool {
    let searched = programs(setup, least_n..=LARGEST_SEARCHED).map(|it| (it.n(), check_by_search(&it, machine, goal)));
    let simulated = programs(setup, SIMULATED_SIZES).map(|it| (it.n(), check_by_run(&it, machine, goal)));
    let mut is_tight = false;
    for (n, paid) in searched.chain(simulated) {
        if matches!(goal, Goal::Cost { .. }) {
            assert!(paid <= rmrs, "the bound for {goal:?} is {rmrs}, but at N = {n} a passage pays {paid}");
            is_tight |= paid == rmrs && rmrs > 0;
        }
    }
    is_tight
}

/// Returns the proof of `goal` if one is found, and whether the attempt was stopped.
fn attempt(setup: &Setup, goal: Goal) -> (Option<Proved>, bool) {
    let polls = Cell::new(0);
    let should_stop = || polls.replace(polls.get() + 1) >= MOST_POLLS;
    let proof = prove_by_views(setup, goal, ViewLimits { should_stop: &should_stop, ..ViewLimits::NONE });
    (proof.ok().map(|proof| Proved { goal, least_n: proof.least_n, rmrs: proof.constant }), polls.get() > MOST_POLLS)
}

fn seems_correct(setup: &Setup) -> bool {
    [2, 3].into_iter().filter_map(|n| setup.compile(n).ok()).all(|program| {
        let found = search_safety(&program, states_per_search() / 2);
        !found.has_fault() && !found.answer(EXCLUSION).is_violated()
    })
}

/// Sets the lock up with a claim of mutual exclusion, since a run checks only what is claimed.
fn setup_for(lock: &ExtendedLock) -> Option<Setup> {
    let is_claimed = lock.source.contains("claims mutual_exclusion");
    let source = lock.source.replacen("\nclaims ", "\nclaims mutual_exclusion, ", usize::from(!is_claimed));
    let setup = try_setup(&source).ok()?.with_model(Consistency::SEQUENTIAL, lock.disruptions).ok()?;
    setup.compile(2).is_ok().then_some(setup)
}

fn check(lock: &ExtendedLock, machine: &Machine) -> Vec<Case> {
    let Some(setup) = setup_for(lock) else { return vec![Case::DoesNotCompile] };
    let seems_correct = seems_correct(&setup);
    let mut cases = Vec::from_iter(seems_correct.then_some(Case::SeemsCorrect));
    let mut goals = vec![
        (Goal::Property(Property::MutualExclusion), Case::SeemsCorrectAndProved),
        (Goal::Cost { rules: machine.rules(), below: None }, Case::Bounded),
    ];
    goals.extend(
        setup.definition.has_invariants().then_some((Goal::Property(Property::Invariant), Case::InvariantsProved)),
    );
    for (goal, case_if_proved) in goals {
        let (proved, was_stopped) = attempt(&setup, goal);
        cases.extend((was_stopped && !cases.contains(&Case::Stopped)).then_some(Case::Stopped));
        if let Some(proved) = proved {
            cases.extend(check_proof(&setup, machine, proved).then_some(Case::Tight));
            cases.extend((seems_correct || case_if_proved != Case::SeemsCorrectAndProved).then_some(case_if_proved));
        }
    }
    cases
}

fn check_all(cases: u32, locks: impl Strategy<Value = ExtendedLock>) -> Tally<Case> {
    tally_cases(cases, (locks, any_machine()), |(lock, machine)| check(&lock, &machine))
}

#[test]
fn no_history_of_a_generated_lock_or_queue_refutes_a_proof() {
    let options = Options::of_size(Size::SMALL);
    let locks = prop_oneof![
        2 => any_lock(Options::of_size(Size::TINY)),
        2 => any_lock(options),
        2 => edited_lock(options, Edits::Harmless),
        1 => any_queue(options),
    ];
    let tally = check_all(40, locks.prop_map(|generated| as_written(generated.source)));
    tally.assert_at_most(Case::DoesNotCompile, 0.0);
    tally.assert_at_least(Case::SeemsCorrectAndProved, 5.0);
}

#[test]
fn no_history_of_a_mutant_refutes_a_proof() {
    let tally = check_all(60, prop_oneof![5 => any_view_mutant(), 1 => any_mutant()].prop_map(as_written));
    tally.assert_at_most(Case::DoesNotCompile, 30.0);
    tally.assert_at_least(Case::SeemsCorrectAndProved, 20.0);
    tally.assert_at_least(Case::Tight, 5.0);
}

#[test]
fn no_history_with_aborts_crashes_or_modes_refutes_a_proof() {
    let correct = edited_lock(Options::of_size(Size::TINY), Edits::Harmless).prop_map(|generated| generated.source);
    let tally = check_all(40, prop_oneof![any_extended_lock(Size::TINY), extended_lock(correct)]);
    tally.assert_at_most(Case::DoesNotCompile, 0.0);
    tally.assert_at_least(Case::SeemsCorrectAndProved, 2.0);
}

fn check_false_proof(name: &str, goal: Goal, rmrs: u64) {
    check_proof(&try_setup(&source_of(name)).unwrap(), &machine("cc"), Proved { goal, least_n: 2, rmrs });
}

#[test]
#[should_panic(expected = "a search at N = 5 refutes it")]
fn a_false_proof_is_caught_by_a_search() {
    check_false_proof("ticket-wraps-4", Goal::Property(Property::MutualExclusion), 0);
}

#[test]
#[should_panic(expected = "a run at N = 12 refutes it")]
fn a_false_proof_is_caught_by_a_run() {
    check_false_proof("late/n-compared", Goal::Property(Property::MutualExclusion), 0);
}

#[test]
#[should_panic(expected = "is 4, but at N = 2 a passage pays 5")]
fn a_bound_that_is_one_too_low_is_caught() {
    check_false_proof("correct/dummy-node", Goal::Cost { rules: machine("cc").rules(), below: None }, 4);
}
