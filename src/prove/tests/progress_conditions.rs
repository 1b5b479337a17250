//! Checks that each condition of the arguments for fairness, progress and linearizability is needed.
//!
//! Each lock in `tests/data/every-n/conditions` breaks the properties that it claims. If the condition that its row
//! names were left out of the prover, the lock would be proved, or would be refused for another reason.

use super::every_n::{assert_each, locks_in, require, setup_of};
use crate::prove::{Goal, ViewLimits, prove_by_views};
use crate::spec::Property::{self, BoundedExit, DeadlockFreedom, Fcfs, Linearizability, LockoutFreedom};
use crate::testing::machine;
use crate::verify::{Query, Topic, Unwatched, verify};

const STATES: u64 = 50_000;
const ALL_WAIT: &str = "every process in a passage waits for ever";
const WRONG_RESPONSE: &str = "returns what a MutexQueue would not";

/// A lock, a property that it breaks, a size at which a search shows that, and a part of the prover's reason.
#[derive(Debug)]
struct Broken(&'static str, Property, Option<u32>, &'static str);

const LOCKS: &[Broken] = &[
    // A process enters only with the lowest ticket, and draws it within its doorway.
    Broken("overtaking", Fcfs, Some(2), "enters the CS ahead of a process that came first"),
    // No process returns to the NCS with a ticket.
    Broken("abort-with-a-ticket", DeadlockFreedom, Some(2), ALL_WAIT),
    // The doorway, or the exit, has no loop move.
    Broken("doorway-that-loops", Fcfs, Some(2), "in its doorway"),
    Broken("exit-of-choices", BoundedExit, Some(2), "in its exit"),
    // A `for` loop counts as bounded only if its range is. No finite search can refute this lock.
    Broken("exit-of-growing-length", BoundedExit, None, "in its exit"),
    // No loop move changes memory.
    Broken("livelock", DeadlockFreedom, Some(2), "keeps changing memory"),
    // The first in the order is not stuck while nobody is the last to have entered, or while that one is stuck too.
    Broken("nobody-to-wake-the-first", DeadlockFreedom, Some(2), ALL_WAIT),
    Broken("each-waits-for-the-other", DeadlockFreedom, Some(2), ALL_WAIT),
    // When no ticket is out, any process counts as the first.
    Broken("exit-waits-for-an-arrival", DeadlockFreedom, Some(2), ALL_WAIT),
    // A process is stuck if its run is too long to follow, or leaves the view.
    Broken("long-loop", DeadlockFreedom, Some(2), ALL_WAIT),
    Broken("loop-that-leaves-the-view", DeadlockFreedom, Some(5), ALL_WAIT),
    // A process whose ticket the view does not hold may be the first.
    Broken("loop-with-no-way-out", DeadlockFreedom, Some(2), ALL_WAIT),
    Broken("no-way-to-the-cs", DeadlockFreedom, Some(2), ALL_WAIT),
    // In the entry, only a process with a ticket makes loop moves.
    Broken("doorway-that-loops", LockoutFreedom, Some(2), "while others enter the CS ahead of it"),
    // In the exit, only the last process to enter makes loop moves.
    Broken("exit-that-starves", LockoutFreedom, Some(2), "after another has entered the CS"),
    // If there is a loop move, no passage aborts.
    Broken("starved-by-aborts", LockoutFreedom, Some(2), "while others abort"),
    // Each response is that of the ghost queue, and the only operation with no step is an `is_head` of the head.
    Broken("no-successor", Linearizability, Some(2), WRONG_RESPONSE),
    Broken("wrong-successor", Linearizability, Some(3), WRONG_RESPONSE),
    Broken("is-head-with-no-step", Linearizability, Some(2), WRONG_RESPONSE),
];

#[test]
fn every_lock_is_listed_and_is_broken() {
    assert_each(locks_in("conditions"), |name| {
        require(LOCKS.iter().any(|lock| *name == format!("conditions/{}", lock.0)), "it is not listed")
    });
    assert_each(LOCKS, |&&Broken(name, property, n, _)| {
        let Some(n) = n else { return Ok(()) };
        let (program, topic) = (setup_of(&format!("conditions/{name}")).compile(n).unwrap(), Topic::Property(property));
        let query = Query { max_states: Some(STATES), ..Query::new(vec![machine("dsm")], &[topic]) };
        require(verify(&program, &query, &Unwatched).answer(topic).is_violated(), "the search finds no violation")
    });
}

#[test]
fn each_lock_fails_its_own_condition() {
    assert_each(LOCKS, |&&Broken(name, property, _, condition)| {
        match prove_by_views(&setup_of(&format!("conditions/{name}")), Goal::Property(property), ViewLimits::NONE) {
            Ok(_) => Err("it is proved".to_owned()),
            Err(reason) => require(reason.0.contains(condition), reason.0),
        }
    });
}
