//! Checks which locks views prove: the small locks of `tests/data/every-n/correct`, and the built-in ones.

use super::every_n::{EXCLUSION, assert_each, locks_in, require, search_safety, setup_of, try_setup};
use super::lock;
use crate::program::Setup;
use crate::prove::{Goal, ViewLimits, ViewProof, ViewProver, prove_by_views};
use crate::spec::Property;
use crate::testing::{builtin, machine};
use crate::verify::Answer;

/// The built-in locks whose mutual exclusion has a quick proof.
pub const QUICK: [&str; 10] = ["gqme", "mcs", "craig", "clh", "m-lock", "anderson", "hemlock", "ticket", "tas", "ttas"];
pub const SLOW: [&str; 11] = [
    "mqfs",
    "mqfi",
    "mqfi-wrap",
    "mcs-swap",
    "mq-mcs",
    "mq-2n",
    "one-swap",
    "graunke-thakkar",
    "reciprocating",
    "bakery",
    "burns-lynch",
];

fn built_in(name: &str) -> Setup {
    builtin(name, 2).setup
}

fn proof_of(setup: &Setup, goal: Goal) -> Result<ViewProof, String> {
    prove_by_views(setup, goal, ViewLimits::NONE).map_err(|reason| format!("it is not proved, because {}", reason.0))
}

fn assert_exclusion_is_proved(names: &[&str]) {
    assert_each(names, |name| proof_of(&built_in(name), Goal::Property(Property::MutualExclusion)).map(drop));
}

fn assert_bounds_on_cc(bounds: &[(&str, u64)]) {
    let goal = Goal::Cost { rules: machine("cc").rules(), below: None };
    assert_each(bounds, |&&(name, bound)| {
        let found = proof_of(&built_in(name), goal)?.constant;
        require(found == bound, format!("the bound is {found}"))
    });
}

#[test]
fn each_correct_lock_passes_a_search() {
    assert_each(locks_in("correct"), |name| {
        let found = search_safety(&setup_of(name).compile(3).unwrap(), 20_000);
        require(*found.answer(EXCLUSION) == Answer::Holds && !found.has_violation(), "the search does not pass it")
    });
}

#[test]
fn each_correct_lock_is_proved() {
    assert_each(locks_in("correct"), |name| {
        proof_of(&setup_of(name), Goal::Property(Property::MutualExclusion)).map(drop)
    });
}

#[test]
fn true_invariants_of_one_two_and_three_processes_are_proved() {
    let names = ["one", "two", "three"].map(|count| format!("correct/invariant-of-{count}"));
    assert_each(names, |name| proof_of(&setup_of(name), Goal::Property(Property::Invariant)).map(drop));
}

#[test]
fn the_simpler_built_in_locks_are_proved() {
    assert_exclusion_is_proved(&QUICK);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_larger_built_in_locks_are_proved() {
    assert_exclusion_is_proved(&SLOW);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_lock_that_exchanges_two_private_names_is_proved() {
    proof_of(&setup_of("one-swap-two-nodes"), Goal::Property(Property::MutualExclusion)).unwrap();
}

/// Asserts that each property about order and progress is proved of each lock just if it is true.
fn assert_claims_are_proved(names: &[&str]) {
    use Property::{BoundedExit, DeadlockFreedom, Fcfs, Linearizability, LockoutFreedom};
    assert_each(names, |name| {
        let setup = built_in(name);
        let (claims, prover) = (setup.definition.claims(), ViewProver::new(&setup, ViewLimits::NONE).unwrap());
        let is_true = |property| match property {
            DeadlockFreedom => true,
            BoundedExit => !["mcs", "hemlock", "mq-mcs"].contains(name),
            _ => claims.contains(&property),
        };
        [Fcfs, DeadlockFreedom, LockoutFreedom, BoundedExit, Linearizability].into_iter().try_for_each(|property| {
            match prover.prove(Goal::Property(property)) {
                Ok(_) => require(is_true(property), format!("{property} is proved")),
                Err(reason) => require(!is_true(property), format!("{property} is not proved, because {}", reason.0)),
            }
        })
    });
}

#[test]
fn the_order_and_progress_of_the_simpler_locks_are_proved() {
    assert_claims_are_proved(&[&QUICK[..], &["mqfs", "mq-mcs"]].concat());
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_order_and_progress_of_the_larger_locks_are_proved() {
    assert_claims_are_proved(&["mqfi", "mqfi-subtract", "mq-2n", "one-swap", "graunke-thakkar"]);
}

#[test]
fn no_broken_built_in_lock_has_its_broken_property_proved() {
    let broken = [
        ("flags-only", Property::DeadlockFreedom),
        ("take-turns", Property::DeadlockFreedom),
        ("mcs-late-flag", Property::DeadlockFreedom),
        ("mcs-late-flag", Property::LockoutFreedom),
        ("ticket-timeout", Property::DeadlockFreedom),
        ("mq-blind", Property::Fcfs),
        ("mq-blind", Property::Linearizability),
    ];
    assert_each(broken, |&(name, property)| {
        require(proof_of(&built_in(name), Goal::Property(property)).is_err(), "it is proved")
    });
}

#[test]
fn a_lock_with_no_doorway_or_no_loop_can_be_free_of_lockout() {
    for setup in [built_in("mq-blind"), built_in("try-lock")] {
        proof_of(&setup, Goal::Property(Property::LockoutFreedom)).unwrap();
    }
}

#[test]
fn a_for_loop_over_the_processes_is_a_bounded_exit() {
    let exit = "for q in 0..N-1 { Seen[q] := false }; Held := false";
    let source = lock("shared Held := false; shared Seen[i in 0..N-1] := false", "await not test_and_set(Held)", exit);
    proof_of(&try_setup(&source).unwrap(), Goal::Property(Property::BoundedExit)).unwrap();
}

#[test]
fn a_waiter_that_pays_a_constant_for_each_passage_ahead_gets_a_linear_bound() {
    let bound = |setup: Setup, on| {
        let proof = proof_of(&setup, Goal::LinearCost { rules: machine(on).rules(), below: Some(12) });
        proof.ok().map(|proof| proof.bound().to_string())
    };
    assert_eq!(bound(built_in("ticket"), "cc").as_deref(), Some("N + 2"));
    assert_eq!(bound(setup_of("ticket-that-is-woken-twice"), "cc").as_deref(), Some("2 * N + 3"));
    assert_eq!(bound(built_in("clh"), "cc").as_deref(), Some("5"));
    assert_eq!((bound(built_in("ticket"), "dsm"), bound(built_in("ttas"), "cc")), (None, None));
}

#[test]
fn the_bounds_of_the_simpler_queue_locks_are_exact() {
    assert_bounds_on_cc(&[("clh", 5), ("m-lock", 6), ("hemlock", 8)]);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_bounds_of_the_larger_queue_locks_are_exact() {
    assert_bounds_on_cc(&[("graunke-thakkar", 5), ("anderson", 6), ("mcs", 10), ("mcs-swap", 11)]);
}

#[test]
fn a_cost_that_grows_or_is_unbounded_gets_no_bound() {
    assert_each([("ticket", "cc"), ("tas", "cc"), ("ttas", "cc"), ("clh", "dsm")], |&(name, machine_name)| {
        let goal = Goal::Cost { rules: machine(machine_name).rules(), below: None };
        require(proof_of(&built_in(name), goal).is_err(), "it gets a bound")
    });
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_built_in_lock_that_loses_mutual_exclusion_is_proved() {
    assert_each(["bakery-no-choosing", "check-then-set", "hyman", "peterson-swapped"], |name| {
        require(proof_of(&built_in(name), Goal::Property(Property::MutualExclusion)).is_err(), "it is proved")
    });
}

/// The counter of `mqfi-wrap` is right only if N divides its modulus.
#[test]
fn a_built_in_lock_that_a_param_breaks_is_not_proved() {
    let mut setup = built_in("mqfi-wrap");
    setup.settings.insert("MODULUS".to_owned(), "12".to_owned());
    assert!(proof_of(&setup, Goal::Property(Property::MutualExclusion)).is_err());
}

#[test]
fn a_lock_that_the_views_cannot_describe_is_refused() {
    assert_each(locks_in("refused"), |name| {
        let setup = setup_of(name);
        let goal = if setup.definition.has_invariants() {
            Goal::Property(Property::Invariant)
        } else {
            Goal::Property(Property::MutualExclusion)
        };
        require(proof_of(&setup, goal).is_err(), "it is proved")
    });
}
