//! Checks that `verify` and the enumeration of all histories agree on linearizability. There are infinitely many
//! histories, so both get a bound on passages.

use super::histories::all_are_linearizable;
use crate::program::Program;
use crate::spec::Property;
use crate::testing::generated::{Options, Size, any_queue};
use crate::testing::{Tally, builtin, compile, tally_cases};
use crate::verify::Unwatched;
use crate::verify::tests::TooLarge;
use crate::verify::{Answer, Passages, Query, Topic, verify};

const MOST_VERTICES_OF_A_GENERATED_QUEUE: usize = 300_000;
const MOST_VERTICES_OF_A_REAL_QUEUE: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    Linearizable,
    NotLinearizable,
}

fn verdict_of_verify(program: &Program, passages: u64) -> Case {
    let property = Property::Linearizability;
    let passages = Passages::AtMost(passages);
    let query = Query { passages, max_memory: Some(1 << 30), ..Query::new(Vec::new(), &[Topic::Property(property)]) };
    match verify(program, &query, &Unwatched).verdict(property) {
        Answer::Holds => Case::Linearizable,
        Answer::Violated(_) => Case::NotLinearizable,
        other => panic!("linearizability is {}", other.name()),
    }
}

/// Panics if `verify` and the enumeration of histories disagree.
fn compare(program: &Program, passages: u64, most_vertices: usize) -> Case {
    let expected = match all_are_linearizable(program, passages, most_vertices) {
        Ok(true) => Case::Linearizable,
        Ok(false) => Case::NotLinearizable,
        Err(TooLarge) => return Case::Skipped,
    };
    assert_eq!(verdict_of_verify(program, passages), expected);
    expected
}

fn compare_generated(cases: u32, n: u32, passages: u64) -> Tally<Case> {
    tally_cases(cases, any_queue(Options::of_size(Size::TINY)), |queue| {
        vec![compare(&compile(&queue.source, n), passages, MOST_VERTICES_OF_A_GENERATED_QUEUE)]
    })
}

fn compare_built_in(linearizable: &[&str], n: u32, passages: u64) {
    let compare_one = |name| compare(&builtin(name, n), passages, MOST_VERTICES_OF_A_REAL_QUEUE);
    for &name in linearizable {
        assert_eq!(compare_one(name), Case::Linearizable, "{name}");
    }
    assert_eq!(compare_one("mq-blind"), Case::NotLinearizable);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn built_in_queues_get_the_same_verdict_at_n_2() {
    compare_built_in(&["mqfi", "mqfi-wrap", "mqfi-subtract", "mqfs", "mq-2n", "mq-mcs"], 2, 2);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn built_in_queues_get_the_same_verdict_at_n_3() {
    compare_built_in(&["mqfi", "mqfs", "mq-mcs"], 3, 1);
}

/// Here `enqueue` also makes its caller visible, so `dequeue` can name a process that has yet to call
/// `is_head`. That is wrong only because `is_head`, which has no step, may happen late.
#[test]
fn an_operation_with_no_step_may_happen_late() {
    let source = "queue eager
        shared Line := (nil, nil)
        private first := false
        fn enqueue() {
            first := fetch_and_phi(Line, old => if old == (nil, nil) then (p, nil) else (1 - p, p)) == (nil, nil)
        }
        fn is_head() { return first }
        fn dequeue() {
            let (_, next) := fetch_and_phi(Line, old => if old == (p, nil) then (nil, nil) else (1 - p, nil))
            return next
        }";
    assert_eq!(compare(&compile(source, 2), 1, MOST_VERTICES_OF_A_REAL_QUEUE), Case::NotLinearizable);
}

#[test]
fn generated_queues_get_the_same_verdict_at_n_2_with_one_passage() {
    let tally = compare_generated(120, 2, 1);
    tally.assert_at_most(Case::Skipped, 1.0);
    tally.assert_at_least(Case::Linearizable, 35.0);
    tally.assert_at_least(Case::NotLinearizable, 25.0);
}

#[test]
fn generated_queues_get_the_same_verdict_at_n_2_with_two_passages() {
    let tally = compare_generated(10, 2, 2);
    tally.assert_at_most(Case::Skipped, 20.0);
    tally.assert_at_least(Case::Linearizable, 25.0);
    tally.assert_at_least(Case::NotLinearizable, 20.0);
}

#[test]
fn generated_queues_get_the_same_verdict_at_n_3() {
    let tally = compare_generated(8, 3, 1);
    tally.assert_at_most(Case::Skipped, 35.0);
    tally.assert_at_least(Case::Linearizable, 15.0);
    tally.assert_at_least(Case::NotLinearizable, 15.0);
}
