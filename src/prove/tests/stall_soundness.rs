//! Checks that no exact search, and no run, finds more stalls than a bound allows. Each lock is bounded on a random
//! machine, both by N - 1 for each RMR that its text allows and by views.

use super::every_n::{as_written, crowded_run, programs, try_setup};
use super::view_mutants::any_view_mutant;
use crate::machine::{Machine, Queueing};
use crate::program::{Program, Setup};
use crate::prove::{AllowedSizes, Attempt, Bound, Goal, ViewLimits, ViewProof, prove, prove_by_views};
use crate::spec::Consistency;
use crate::testing::generated::{Edits, ExtendedLock, Options, Size, any_extended_lock, any_lock, edited_lock};
use crate::testing::{Tally, any_machine, builtin, machine, tally_cases};
use crate::verify::{Answer, Passages, Query, Topic, Unwatched, verify};
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;

const LARGEST_SEARCHED: u32 = 4;
const MEMORY_OF_A_SEARCH: u64 = 4 << 20;
const SIMULATED_SIZE: u32 = 9;
const STEPS_PER_RUN: u64 = 2000;
/// A proof is stopped when it has asked this many times whether to stop. Unlike a time limit, this is repeatable.
const MOST_POLLS: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    BoundedByRmrs,
    BoundedByViews,
    /// Some history incurs exactly a bound from views that is not 0, so a bound one lower would have been caught.
    TightByViews,
}

/// Returns the most stalls that a search finds, with as many passages as fit its memory.
fn searched_stalls(program: &Program, machine: &Machine) -> u64 {
    let search = |passages| {
        let query = Query::new(vec![machine.clone()], &[Topic::Stalls(0)]);
        let found = verify(program, &Query { passages, max_memory: Some(MEMORY_OF_A_SEARCH), ..query }, &Unwatched);
        match found.answer(Topic::Stalls(0)) {
            Answer::Exactly(stalls, _) => Some(*stalls),
            Answer::Unbounded(_) => Some(u64::MAX),
            _ => None,
        }
    };
    [Passages::AtMost(1), Passages::AtMost(2), Passages::Unlimited].into_iter().map_while(search).max().unwrap_or(0)
}

/// Lists the most stalls that were found at each N.
fn found_stalls(setup: &Setup, machine: &Machine) -> Vec<(u32, u64)> {
    let searched = programs(setup, 2..=LARGEST_SEARCHED).map(|it| (it.n(), searched_stalls(&it, machine)));
    let run = |it: Program| (it.n(), crowded_run(&it, machine, 1, STEPS_PER_RUN).statistics.stalls.max);
    searched.chain(programs(setup, [SIMULATED_SIZE]).map(run)).collect()
}

/// Panics if `found` exceeds `bound` at some N from `least_n` up. Returns whether it reaches a bound that is not 0.
fn check_bound(bound: &Bound, least_n: u32, found: &[(u32, u64)]) -> bool {
    let mut is_tight = false;
    for &(n, stalls) in found.iter().filter(|(n, _)| *n >= least_n) {
        let most = bound.at(n).unwrap_or(u64::MAX);
        assert!(stalls <= most, "the bound is {bound}, but at N = {n} a passage incurs {stalls}");
        is_tight |= stalls == most && most > 0;
    }
    is_tight
}

fn by_rmrs(setup: &Setup, machine: &Machine) -> Option<Bound> {
    let sizes = AllowedSizes::of(&setup.definition, &setup.settings).ok()?;
    let attempt = prove(&setup.definition, &setup.settings, &sizes, &[machine.rules()]).ok()?.pop()?;
    if let Attempt::Proved(argument) = attempt { argument.bound.for_each_rival() } else { None }
}

fn by_views(setup: &Setup, machine: &Machine) -> Option<ViewProof> {
    let goal = Goal::Stalls { rules: machine.rules(), snooping: machine.settings.snooping, below: None };
    let polls = Cell::new(0);
    let should_stop = &|| machine.settings.queue != Queueing::Variable || polls.replace(polls.get() + 1) >= MOST_POLLS;
    prove_by_views(setup, goal, ViewLimits { should_stop, ..ViewLimits::NONE }).ok()
}

fn check(lock: &ExtendedLock, machine: &Machine) -> Option<Vec<Case>> {
    let setup = try_setup(&lock.source).ok()?.with_model(Consistency::SEQUENTIAL, lock.disruptions).ok()?;
    setup.check_stalls_are_modelled().ok()?;
    [2, 3, 4, SIMULATED_SIZE].into_iter().try_for_each(|n| setup.compile(n).ok().map(drop))?;
    let (of_rmrs, of_views) = (by_rmrs(&setup, machine), by_views(&setup, machine));
    let found = (of_rmrs.is_some() || of_views.is_some()).then(|| found_stalls(&setup, machine))?;
    let mut cases = Vec::new();
    if let Some(bound) = of_rmrs {
        check_bound(&bound, 1, &found);
        cases.push(Case::BoundedByRmrs);
    }
    if let Some(proof) = of_views {
        cases.push(Case::BoundedByViews);
        cases.extend(check_bound(&proof.bound(), proof.least_n, &found).then_some(Case::TightByViews));
    }
    Some(cases)
}

/// Most machines get a queue for each cell, since views bound the stalls on no other.
fn check_all(cases: u32, locks: impl Strategy<Value = ExtendedLock>) -> Tally<Case> {
    tally_cases(cases, (locks, any_machine(), 0..4), |(lock, mut machine, choice)| {
        if choice > 0 {
            machine.settings.queue = Queueing::Variable;
        }
        check(&lock, &machine).unwrap_or_default()
    })
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_history_of_a_generated_lock_exceeds_a_bound_on_stalls() {
    let options = Options::of_size(Size::TINY);
    let plain = prop_oneof![any_lock(options), edited_lock(options, Edits::Harmless)];
    let locks = prop_oneof![3 => plain.prop_map(|it| as_written(it.source)), 1 => any_extended_lock(Size::TINY)];
    let tally = check_all(40, locks);
    tally.assert_at_least(Case::BoundedByRmrs, 10.0);
    tally.assert_at_least(Case::TightByViews, 5.0);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_history_of_a_mutant_exceeds_a_bound_on_stalls() {
    check_all(20, any_view_mutant().prop_map(as_written)).assert_at_least(Case::BoundedByRmrs, 10.0);
}

/// Generates CLH with further accesses. Few generated locks have a cell that only some rivals can be at, and these do.
fn clh_with_further_accesses() -> impl Strategy<Value = ExtendedLock> {
    let cell = select(&["X[mine]", "X[pred]", "X[mine]", "X[pred]", "Y", "Z[p]"][..]);
    let access = select(&["@ := true", "if @ { @ := false }", "swap(@, true)", "compare_and_swap(@, false, true)"][..]);
    let statement = (cell, access).prop_map(|(cell, access)| access.replace('@', cell));
    let slot = || proptest::option::weighted(0.5, statement.clone()).prop_map(Option::unwrap_or_default);
    (slot(), slot(), slot(), slot()).prop_map(|(before, waiting, inside, after)| {
        as_written(format!(
            "lock further\nshared Busy[i in 0..N] := false\nshared X[i in 0..N] := false\nshared Y := false
            shared Z[i in 0..N-1] := false at i\nshared Tail := N\nprivate mine := p\nprivate pred := 0
            entry {{\n{before}\nBusy[mine] := true\npred := swap(Tail, mine)\n{waiting}\nawait not Busy[pred]\n}}
            exit {{\n{inside}\nBusy[mine] := false\n{after}\nmine := pred\n}}"
        ))
    })
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_history_of_a_lock_with_few_rivals_at_a_cell_exceeds_a_bound_on_stalls() {
    check_all(24, clh_with_further_accesses()).assert_at_least(Case::TightByViews, 15.0);
}

#[test]
#[should_panic(expected = "the bound is N, but at N = 2 a passage incurs 3")]
fn a_bound_that_is_one_too_low_is_caught() {
    let (setup, dsm) = (&builtin("clh", 2).setup, &machine("dsm"));
    let proof = by_views(setup, dsm).unwrap();
    check_bound(&ViewProof { constant: proof.constant - 1, ..proof }.bound(), 2, &found_stalls(setup, dsm));
}

#[test]
fn a_crowd_that_needs_more_processes_than_are_searched_is_charged_in_full() {
    let source = "lock late; claims deadlock_freedom; shared X := 0\nentry { if N > 20 { X := 1 } }\nexit { }";
    assert_eq!(by_views(&try_setup(source).unwrap(), &machine("dsm")).unwrap().bound().to_string(), "N - 1");
}
