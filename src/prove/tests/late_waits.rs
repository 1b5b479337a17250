//! Checks that views prove no fairness or progress of locks that lose it only from N = 10 up.
//!
//! Each lock in `tests/data/every-n/late-waits` claims the property that it loses. `--set FLAWED=false` gives a twin
//! without the flaw.

use super::every_n::{assert_each, crowded_run, locks_in, require, search_on, setup_of, source_of, try_setup, twin_of};
use crate::program::Setup;
use crate::prove::{Goal, ViewLimits, prove_by_views};
use crate::sim::{Ending, Finding};
use crate::spec::Property;
use crate::testing::machine;
use crate::verify::{Answer, Topic};

const FIRST_WRONG: u32 = 10;
const STATES: u64 = 200_000;
const STEPS: u64 = 30_000;

fn claim_of(setup: &Setup) -> Property {
    setup.definition.claims()[0]
}

fn searched(setup: &Setup, n: u32) -> Answer {
    let topic = Topic::Property(claim_of(setup));
    search_on(&setup.compile(n).unwrap(), &machine("dsm"), &[topic], STATES).answer(topic).clone()
}

/// Whether a run finds the lock deadlocked, or a process overtaken.
fn a_run_fails(setup: &Setup, n: u32) -> bool {
    let program = setup.compile(n).unwrap();
    let mut endings = (1..=4).map(|seed| crowded_run(&program, &machine("cc"), seed, STEPS).ending);
    endings.any(|ending| matches!(ending, Ending::Found(Finding::Deadlock | Finding::Overtaken { .. })))
}

/// Whether the claim is violated by a history in which only the first and the last process leave the NCS.
fn a_search_of_two_processes_fails(name: &str, n: u32) -> bool {
    let source = source_of(name);
    let start = if source.contains("doorway {") { "doorway {" } else { "entry {" };
    // Any other process goes back to the NCS without a step.
    let restricted = source.replacen(start, &format!("{start} if p != 0 and p != N - 1 {{ abort }};"), 1);
    searched(&try_setup(&restricted).unwrap(), n).is_violated()
}

#[test]
fn no_lock_is_proved_and_each_twin_is() {
    let is_proved = |setup: Setup| prove_by_views(&setup, Goal::Property(claim_of(&setup)), ViewLimits::NONE).is_ok();
    assert_each(locks_in("late-waits"), |name| {
        require(!is_proved(setup_of(name)), "it is proved")?;
        require(is_proved(twin_of(name)), "its twin is not proved")
    });
}

#[test]
fn each_lock_holds_at_small_sizes() {
    assert_each(locks_in("late-waits"), |name| {
        let setup = setup_of(name);
        require([2, 3].into_iter().all(|n| searched(&setup, n) == Answer::Holds), "a search does not pass it")?;
        require(!a_run_fails(&setup, FIRST_WRONG - 1), "a run fails at the size before")
    });
}

#[test]
fn each_lock_goes_wrong_at_its_size() {
    assert_each(locks_in("late-waits"), |name| {
        let shows = a_run_fails(&setup_of(name), FIRST_WRONG) || a_search_of_two_processes_fails(name, FIRST_WRONG);
        require(shows, "the flaw does not show")
    });
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_queue_that_is_linearizable_only_below_10_is_not_proved() {
    let goal = Goal::Property(Property::Linearizability);
    assert!(prove_by_views(&setup_of("late-enqueue"), goal, ViewLimits::NONE).is_err());
    assert!(prove_by_views(&twin_of("late-enqueue"), goal, ViewLimits::NONE).is_ok());
    assert!(searched(&setup_of("late-enqueue"), 2) == Answer::Holds);
    assert!(searched(&try_setup(&source_of("late-enqueue").replace("== 9", "== 1")).unwrap(), 2).is_violated());
}
