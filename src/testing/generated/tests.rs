//! Tests that the generator covers every construct and writes valid locks. Tests under `verify/tests/` measure how
//! those locks behave.

use super::writer::Rule;
use super::{Feature, Generated, Options, Size, any_lock, any_queue, arbitrary_lock};
use super::{
    edits, expressions, functions, invariants, locks_and_queues, ranges, real_algorithms, statements, variables,
};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, Finding, RunSettings, simulate};
use crate::testing::{Tally, compile, machine, seeded, tally_cases};
use proptest::prelude::*;

fn names<Output>(table: &[Rule<Output>]) -> Vec<&'static str> {
    table.iter().map(|rule| rule.name).collect()
}

fn constructs_of_locks() -> Vec<&'static str> {
    [
        names(statements::STATEMENTS),
        names(ranges::RANGES),
        names(invariants::INVARIANTS),
        names(invariants::OBSERVATIONS),
        vec![
            ranges::DOWNTO,
            ranges::WHERE,
            variables::RECORD,
            locks_and_queues::LET_OF_DOORWAY,
            locks_and_queues::INVARIANT,
        ],
        names(expressions::OPERANDS),
        names(expressions::ACCESSES),
        names(expressions::PRIMITIVES),
        names(expressions::VALUES),
        names(expressions::CONDITIONS),
        names(variables::SHAPES),
        names(variables::HOMES),
        names(variables::ARRAY_HOMES),
        names(variables::MODULI),
        names(variables::INDICES),
        vec![
            variables::PRIVATE_ARRAY,
            functions::PARAMETER,
            functions::SECOND_CALL,
            locks_and_queues::DOORWAY,
            locks_and_queues::NO_DOORWAY,
        ],
        real_algorithms::LOCKS.iter().map(|lock| lock.name).collect(),
        edits::EDITS.iter().map(|edit| edit.name).collect(),
    ]
    .concat()
}

fn tally_constructs(cases: u32, texts: impl Strategy<Value = Generated>) -> Tally<&'static str> {
    tally_cases(cases, texts, |text| text.constructs.into_iter().collect())
}

#[test]
fn each_construct_is_in_one_small_lock_of_a_hundred() {
    let tally = tally_constructs(6000, any_lock(Options::of_size(Size::SMALL)));
    for construct in constructs_of_locks() {
        tally.assert_at_least(construct, 1.0);
    }
}

#[test]
fn each_real_queue_and_each_edit_is_in_one_small_queue_of_a_hundred() {
    let tally = tally_constructs(1000, any_queue(Options::of_size(Size::SMALL)));
    for queue in real_algorithms::QUEUES {
        tally.assert_at_least(queue.name, 1.0);
    }
    for edit in edits::EDITS {
        tally.assert_at_least(edit.name, 1.0);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// Large locks have too many states to search, so this test simulates them instead.
    #[test]
    fn large_texts_compile_and_run_with_no_fault(
        text in prop_oneof![3 => any_lock(Options::of_size(Size::LARGE)), 1 => any_queue(Options::of_size(Size::LARGE))],
        n in 1..7u32,
        seed: u64,
    ) {
        let settings = RunSettings { max_steps: Some(1000), seed, ..RunSettings::new(SchedulerKind::Random, 10) };
        let ending = simulate(&compile(&text.source, n), &machine("cc"), &settings, &mut |_| {}).ending;
        prop_assert!(!matches!(ending, Ending::Found(Finding::Fault(_))), "{:?}", ending);
    }

    #[test]
    fn features_that_are_not_asked_for_are_left_out(
        lock in arbitrary_lock(Options { size: Size::LARGE, features: &[Feature::ForLoops] }),
    ) {
        for text in ["[", "fn ", "let ", "await", "while", "goto", "break", "swap", "fetch_and", "(p", " p ", " at 0"] {
            prop_assert!(!lock.source.contains(text), "it has `{}`", text);
        }
    }
}
