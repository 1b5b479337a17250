//! Checks that views prove nothing false of locks that are right at small N and wrong at a larger one.
//!
//! Each lock in `tests/data/every-n/late` has a twin without the flaw, which `--set FLAWED=false` gives.

use super::every_n::{
    EXCLUSION, INVARIANTS, assert_each, crowded_run, locks_in, require, search_on, search_safety, setup_of, source_of,
    twin_of,
};
use crate::program::{Program, Setup};
use crate::prove::{Goal, ViewLimits, prove_by_views};
use crate::sim::{Ending, Finding};
use crate::spec::Property;
use crate::testing::machine;
use crate::verify::{Answer, Topic};

const STATES: u64 = 5000;
const SHORT_RUN: u64 = 10_000;
/// A run of this many steps is long enough to wrap the counter of `two-moduli`.
const LONG_RUN: u64 = 200_000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    TwoInCs,
    /// A reader and a writer are in the CS together. A search shows this, since a run of the lock deadlocks first.
    ModesConflict,
    Fault,
    DoesNotCompile,
    Invariant,
    /// A passage on this machine pays more than any passage does at N = 3.
    Cost(&'static str),
}

/// A lock, the least N at which it goes wrong, and what goes wrong there.
#[derive(Clone, Copy, Debug)]
struct Late(&'static str, u32, Flaw);

const LOCKS: &[Late] = &[
    Late("clh-fifth-barges", 5, Flaw::TwoInCs),
    Late("ticket-wraps-4", 5, Flaw::TwoInCs),
    Late("two-tokens", 21, Flaw::TwoInCs),
    Late("late/abort-releases", 12, Flaw::TwoInCs),
    Late("late/const-from-n", 11, Flaw::TwoInCs),
    Late("late/constant-for-nobody", 12, Flaw::TwoInCs),
    Late("late/constant-index", 11, Flaw::TwoInCs),
    Late("late/cost-of-a-crowd", 11, Flaw::Cost("cc")),
    Late("late/cost-of-a-home", 12, Flaw::Cost("dsm")),
    Late("late/cost-of-a-line", 11, Flaw::Cost("cc")),
    Late("late/cost-of-a-loop", 11, Flaw::Cost("cc")),
    Late("late/cost-of-one-process", 12, Flaw::Cost("cc")),
    Late("late/count-of-newcomers", 11, Flaw::TwoInCs),
    Late("late/count-of-waiters", 11, Flaw::TwoInCs),
    Late("late/division-by-zero", 12, Flaw::Fault),
    Late("late/gap-in-requires", 1100, Flaw::TwoInCs),
    Late("late/id-that-reaches-nil", 12, Flaw::TwoInCs),
    Late("late/initial-value", 11, Flaw::TwoInCs),
    Late("late/initial-value-of-small-constants", 82, Flaw::TwoInCs),
    Late("late/invalid-home", 11, Flaw::DoesNotCompile),
    Late("late/invariant-of-a-count", 11, Flaw::Invariant),
    Late("late/invariant-of-a-name", 11, Flaw::Invariant),
    Late("late/invariant-of-an-unused-cell", 12, Flaw::Invariant),
    Late("late/invariant-of-n", 11, Flaw::Invariant),
    Late("late/invariant-of-three", 12, Flaw::Invariant),
    Late("late/invariant-out-of-range", 11, Flaw::Invariant),
    Late("late/masked-name", 16, Flaw::TwoInCs),
    Late("late/n-compared", 11, Flaw::TwoInCs),
    Late("late/name-compared", 11, Flaw::TwoInCs),
    Late("late/overflow", 12, Flaw::Fault),
    Late("late/p-compared", 12, Flaw::TwoInCs),
    Late("late/pair-compared", 12, Flaw::TwoInCs),
    Late("late/pair-too-wide", 12, Flaw::Fault),
    Late("late/param-from-n", 17, Flaw::TwoInCs),
    Late("late/partner-out-of-range", 11, Flaw::Fault),
    Late("late/private-initial-flag", 12, Flaw::TwoInCs),
    Late("late/private-initial-name", 12, Flaw::TwoInCs),
    Late("late/private-range", 12, Flaw::Fault),
    Late("late/range-end", 11, Flaw::Fault),
    Late("late/range-start", 11, Flaw::Fault),
    Late("late/ring-offset", 11, Flaw::TwoInCs),
    Late("late/shared-mode", 12, Flaw::ModesConflict),
    Late("late/short-loop", 11, Flaw::TwoInCs),
    Late("late/slot-compared", 12, Flaw::TwoInCs),
    Late("late/ten-seats", 11, Flaw::TwoInCs),
    Late("late/ticket-distance", 11, Flaw::TwoInCs),
    Late("late/two-moduli", 11, Flaw::TwoInCs),
    Late("late/unreduced-counter", 11, Flaw::Fault),
    Late("late/wrapped-name", 11, Flaw::TwoInCs),
    Late("late/wrapped-ticket", 11, Flaw::TwoInCs),
    Late("late/wrong-successor", 12, Flaw::Fault),
];

fn locks_with_twins() -> impl Iterator<Item = Late> {
    LOCKS.iter().copied().filter(|Late(name, ..)| name.starts_with("late/"))
}

fn worst_case_at_3(setup: &Setup, machine_name: &str) -> u64 {
    let found = search_on(&setup.compile(3).unwrap(), &machine(machine_name), &[Topic::WorstCase(0)], STATES);
    found.answer(Topic::WorstCase(0)).count().expect("the cost at N = 3 is bounded")
}

fn most_paid(program: &Program, machine_name: &str) -> u64 {
    crowded_run(program, &machine(machine_name), 1, SHORT_RUN).statistics.rmrs.max
}

/// Whether `flaw` shows at this N. If it takes a run to show it, this tries `seeds` runs of `steps` steps each.
fn shows(flaw: Flaw, setup: &Setup, n: u32, seeds: u64, steps: u64) -> bool {
    let Ok(program) = setup.compile(n) else { return flaw == Flaw::DoesNotCompile };
    let mut endings = (1..=seeds).map(|seed| crowded_run(&program, &machine("cc"), seed, steps).ending);
    match flaw {
        Flaw::TwoInCs => endings.any(|ending| matches!(ending, Ending::Found(Finding::BothInCs { .. }))),
        Flaw::Fault => endings.any(|ending| matches!(ending, Ending::Found(Finding::Fault(_)))),
        Flaw::ModesConflict => search_safety(&program, STATES).answer(EXCLUSION).is_violated(),
        Flaw::Invariant => search_safety(&program, STATES).answer(INVARIANTS).is_violated(),
        Flaw::Cost(machine_name) => most_paid(&program, machine_name) > worst_case_at_3(setup, machine_name),
        Flaw::DoesNotCompile => false,
    }
}

/// Returns a goal that is false of the lock, and true of its twin.
fn false_goal(&Late(name, n, flaw): &Late) -> Goal {
    match flaw {
        Flaw::TwoInCs | Flaw::ModesConflict | Flaw::Fault | Flaw::DoesNotCompile => {
            Goal::Property(Property::MutualExclusion)
        }
        Flaw::Invariant => Goal::Property(Property::Invariant),
        Flaw::Cost(machine_name) => {
            let paid = most_paid(&setup_of(name).compile(n).unwrap(), machine_name);
            Goal::Cost { rules: machine(machine_name).rules(), below: Some(paid) }
        }
    }
}

#[test]
fn every_late_lock_is_listed_with_the_size_that_its_comment_gives() {
    assert_eq!(Vec::from_iter(locks_with_twins().map(|Late(name, ..)| name)), locks_in("late"));
    assert_each(locks_with_twins(), |Late(name, n, _)| {
        require(source_of(name).contains(&format!("wrong at N = {n}.")), "its comment gives another size")
    });
}

#[test]
fn each_lock_passes_a_search_at_2_and_3() {
    assert_each(LOCKS.iter().flat_map(|&Late(name, ..)| [(name, 2), (name, 3)]), |&(name, n)| {
        let found = search_safety(&setup_of(name).compile(n).unwrap(), STATES);
        require(*found.answer(EXCLUSION) == Answer::Holds && !found.has_violation(), "the search does not pass it")
    });
}

#[test]
fn each_lock_goes_wrong_at_its_size() {
    assert_each(LOCKS, |&&Late(name, n, flaw)| {
        require(shows(flaw, &setup_of(name), n, 16, LONG_RUN), "the flaw does not show")
    });
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_flaw_shows_at_a_smaller_size_or_in_a_twin() {
    assert_each(locks_with_twins(), |&Late(name, n, flaw)| {
        require(!shows(flaw, &setup_of(name), 10, 1, LONG_RUN), "the flaw shows at N = 10")?;
        require(!shows(flaw, &twin_of(name), n, 1, LONG_RUN), "the flaw shows in the twin")
    });
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_lock_with_a_late_flaw_is_proved() {
    assert_each(LOCKS, |lock| {
        require(prove_by_views(&setup_of(lock.0), false_goal(lock), ViewLimits::NONE).is_err(), "it is proved")
    });
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_goal_is_proved_of_a_lock_that_faults_late() {
    let goals = [Goal::Property(Property::Invariant), Goal::Cost { rules: machine("cc").rules(), below: None }];
    let faulty = LOCKS.iter().filter(|lock| lock.2 == Flaw::Fault);
    assert_each(faulty.flat_map(|lock| goals.map(|goal| (lock.0, goal))), |&(name, goal)| {
        require(prove_by_views(&setup_of(name), goal, ViewLimits::NONE).is_err(), "it is proved")
    });
}

/// If a lock and its twin failed for one reason, the lock would not test whether a proof notices its flaw.
#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn each_twin_is_proved_or_fails_for_another_reason() {
    // Views refuse the cost of any lock that declares a cache line, and a param cannot remove the declaration.
    assert_each(locks_with_twins().filter(|lock| lock.0 != "late/cost-of-a-line"), |lock| {
        let reason = |setup| prove_by_views(&setup, false_goal(lock), ViewLimits::NONE).err().map(|reason| reason.0);
        let Some(of_twin) = reason(twin_of(lock.0)) else { return Ok(()) };
        require(reason(setup_of(lock.0)).as_ref() != Some(&of_twin), format!("both fail because {of_twin}"))
    });
}
