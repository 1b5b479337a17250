//! Measures how generated locks and queues behave. A comparison on them proves little unless each verdict is common, so
//! these tests assert the share of each. Each search also shows that the lock never faults, and has finitely many
//! states.

use super::{TooLarge, verify_everything};
use crate::spec::Property::{
    self, BoundedExit, DeadlockFreedom, Fcfs, Invariant, Linearizability, LockoutFreedom, MutualExclusion,
};
use crate::testing::generated::{Edits, Generated, Options, Size, any_lock, any_queue, edited_lock, edited_queue};
use crate::testing::{Tally, any_machine, compile, tally_cases};
use crate::verify::{Answer, Topic, Verification};
use proptest::strategy::Strategy;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Skipped,
    Holds(Property),
    Violated(Property),
    BoundedWorstCase,
    UnboundedWorstCase,
    /// The lock has mutual exclusion, lockout freedom and a bounded worst case, all together.
    CorrectAndBounded,
}

fn labels(result: &Verification) -> Vec<Label> {
    let mut labels = Vec::new();
    for (property, verdict) in result.properties() {
        match verdict {
            Answer::Holds => labels.push(Label::Holds(property)),
            Answer::Violated(_) => labels.push(Label::Violated(property)),
            Answer::NotApplicable => {}
            other => panic!("{property} is {}", other.name()),
        }
    }
    labels.push(match result.answer(Topic::WorstCase(0)) {
        Answer::Exactly(..) => Label::BoundedWorstCase,
        Answer::Unbounded(_) => Label::UnboundedWorstCase,
        other => panic!("the worst case is {}", other.name()),
    });

    let parts = [Label::Holds(MutualExclusion), Label::Holds(LockoutFreedom), Label::BoundedWorstCase];
    if parts.iter().all(|part| labels.contains(part)) {
        labels.push(Label::CorrectAndBounded);
    }
    labels
}

fn tally_at_n_2(cases: u32, texts: impl Strategy<Value = Generated>) -> Tally<Label> {
    let tally = tally_cases(cases, (texts, any_machine()), |(text, machine)| {
        match verify_everything(&compile(&text.source, 2), &machine) {
            Ok(result) => labels(&result),
            Err(TooLarge) => vec![Label::Skipped],
        }
    });
    tally.assert_at_most(Label::Skipped, 2.0);
    tally
}

#[test]
fn each_property_of_generated_locks_comes_out_both_ways() {
    let tally = tally_at_n_2(400, any_lock(Options::of_size(Size::SMALL)));
    for property in [MutualExclusion, DeadlockFreedom, LockoutFreedom, Fcfs, BoundedExit] {
        tally.assert_at_least(Label::Holds(property), 20.0);
        tally.assert_at_least(Label::Violated(property), 8.0);
    }
    tally.assert_at_least(Label::Holds(Invariant), 5.0);
    tally.assert_at_least(Label::Violated(Invariant), 8.0);
    tally.assert_at_least(Label::BoundedWorstCase, 40.0);
    tally.assert_at_least(Label::UnboundedWorstCase, 20.0);
    tally.assert_at_least(Label::CorrectAndBounded, 10.0);
}

#[test]
fn the_linearizability_of_generated_queues_comes_out_both_ways() {
    let tally = tally_at_n_2(80, any_queue(Options::of_size(Size::TINY)));
    tally.assert_at_least(Label::Holds(Linearizability), 30.0);
    tally.assert_at_least(Label::Violated(Linearizability), 25.0);
}

#[test]
fn harmless_edits_leave_a_lock_correct() {
    let tally = tally_at_n_2(80, edited_lock(Options::of_size(Size::SMALL), Edits::Harmless));
    tally.assert_at_most(Label::Violated(MutualExclusion), 0.0);
    tally.assert_at_most(Label::Violated(DeadlockFreedom), 0.0);
}

#[test]
fn harmless_edits_leave_a_queue_linearizable() {
    let tally = tally_at_n_2(30, edited_queue(Options::of_size(Size::TINY), Edits::Harmless));
    tally.assert_at_most(Label::Violated(Linearizability), 0.0);
}
