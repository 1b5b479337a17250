//! Checks that `verify` and the unreduced graph agree on each property of a lock, and on each number.

use super::graph::Graph;
use crate::history::Shows;
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::replay;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel, Property};
use crate::testing::generated::Generated;
use crate::testing::generated::{Options, Size, any_extended_lock, any_lock, any_queue, lock_with_choices_or_links};
use crate::testing::{Feature, Shown, Tally, any_buffering, any_machine, builtin, compile, machine, tally_cases};
use crate::verify::tests::TooLarge;
use crate::verify::tests::{figure_of, moves_to_break_invariant, verify_everything};
use crate::verify::{Answer, Query, Topic, Unwatched, Verification, verify};
use crate::vocabulary::Section;
use proptest::prelude::*;
use std::collections::BTreeSet;
use strum::VariantArray;

const MOST_STATES_OF_A_GENERATED_LOCK: usize = 20_000;
const MOST_STATES_OF_A_REAL_LOCK: usize = 200_000;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Skipped,
    MutuallyExclusive,
    BoundedWorstCase,
    UnboundedWorstCase,
    InvariantsHold,
    InvariantIsBroken,
    HasChoices,
    HasLinks,
    HasFences,
    BufferFilled,
    Holds(Property),
    Violated(Property),
    LockoutDependsOnMode,
    CostDependsOnMode,
    AmortizedFraction,
}

fn verdict_name(is_violated: bool) -> &'static str {
    if is_violated { "violated" } else { "holds" }
}

/// Panics if `verify` and the unreduced graph disagree. Returns the labels under which the case is tallied.
fn compare(program: &Program, machine: &Machine, most_states: usize) -> Result<Vec<Label>, TooLarge> {
    let graph = Graph::explore(program, machine, most_states)?;
    let result = verify_everything(program, machine).expect("it has no more states than the whole graph");
    let assert_verdict = |property, expected| assert_eq!(result.verdict(property).name(), expected, "{property}");

    assert_verdict(Property::MutualExclusion, verdict_name(graph.has_two_in_cs()));
    assert_verdict(Property::DeadlockFreedom, verdict_name(graph.has_deadlock()));
    assert_verdict(Property::LockoutFreedom, verdict_name(graph.has_lockout(None)));

    let exit_steps = graph.most_steps_in(Section::Exit);
    assert_verdict(Property::BoundedExit, verdict_name(exit_steps.is_none()));
    assert_eq!(result.exit_steps, exit_steps, "steps of the exit");

    if program.definition.has_doorway() && !program.disruptions.has_crashes() {
        let doorway_steps = graph.most_steps_in(Section::Doorway);
        assert_verdict(Property::Fcfs, verdict_name(doorway_steps.is_none() || graph.has_overtaking()));
        assert_eq!(result.doorway_steps, doorway_steps, "steps of the doorway");
    } else {
        assert_verdict(Property::Fcfs, "not_applicable");
    }

    let worst_case = figure_of(result.answer(Topic::WorstCase(0)));
    assert_eq!(worst_case, graph.most_rmrs(None), "worst case");

    let mut labels = vec![if worst_case.is_some() { Label::BoundedWorstCase } else { Label::UnboundedWorstCase }];
    if !graph.has_two_in_cs() {
        labels.push(Label::MutuallyExclusive);
    }
    if program.definition.has_invariants() {
        let fewest_moves = graph.first_broken.map(|state| graph.distances[state]);
        assert_eq!(moves_to_break_invariant(&result), fewest_moves, "moves to a broken invariant");
        labels.push(if fewest_moves.is_some() { Label::InvariantIsBroken } else { Label::InvariantsHold });
    } else {
        assert_verdict(Property::Invariant, "not_applicable");
    }
    if program.consistency.has_buffers() {
        assert_eq!(figure_of(result.answer(Topic::Fences)), graph.most_fences(), "most fences");
        assert_eq!(result.buffer_filled, graph.has_write_that_waits, "whether a buffer filled");
        labels.extend((graph.most_fences() != Some(0)).then_some(Label::HasFences));
        labels.extend(result.buffer_filled.then_some(Label::BufferFilled));
    }
    labels.extend(program.definition.has_choices().then_some(Label::HasChoices));
    labels.extend(program.has_links().then_some(Label::HasLinks));
    labels.extend(compare_abort_crash_and_mode_properties(program, &graph, &result));
    labels.extend(compare_by_mode(program, &graph, &result));
    Ok(labels)
}

fn compare_abort_crash_and_mode_properties(program: &Program, graph: &Graph, result: &Verification) -> Vec<Label> {
    let abort_steps = program.definition.is_abortable().then(|| graph.most_steps_after_signal());
    if program.disruptions.signals {
        assert_eq!(result.abort_steps, abort_steps.flatten(), "steps after a signal");
    }
    let violations = [
        (Property::BoundedAbort, abort_steps.map(|most| most.is_none())),
        (Property::CsReentry, program.disruptions.has_crashes().then(|| graph.has_intrusion())),
        (Property::ConcurrentEntering, (!graph.shared_modes.is_empty()).then(|| graph.has_needless_wait())),
    ];
    let mut labels = Vec::new();
    for (property, is_violated) in violations {
        assert_eq!(result.verdict(property).name(), is_violated.map_or("not_applicable", verdict_name), "{property}");
        labels.extend(is_violated.map(|is| if is { Label::Violated(property) } else { Label::Holds(property) }));
    }
    labels
}

fn compare_by_mode(program: &Program, graph: &Graph, result: &Verification) -> Vec<Label> {
    let (mut lockouts, mut costs) = (BTreeSet::new(), BTreeSet::new());
    for mode in program.definition.modes() {
        let (has_lockout, cost) = (graph.has_lockout(Some(mode)), graph.most_rmrs(Some(mode)));
        assert_eq!(result.answer(Topic::LockoutIn(mode)).name(), verdict_name(has_lockout), "lockout in {mode:?}");
        assert_eq!(figure_of(result.answer(Topic::WorstCaseIn(mode, 0))), cost, "worst case in {mode:?}");
        lockouts.insert(has_lockout);
        costs.insert(cost);
    }
    let differences = [(lockouts.len(), Label::LockoutDependsOnMode), (costs.len(), Label::CostDependsOnMode)];
    differences.into_iter().filter(|(count, _)| *count > 1).map(|(_, label)| label).collect()
}

/// Checks the amortized cost from both sides: its witness must replay, and no cycle of the unreduced graph may beat it.
fn compare_amortized(program: &Program, machine: &Machine) -> Result<Vec<Label>, TooLarge> {
    let graph = Graph::explore(program, machine, MOST_STATES_OF_A_GENERATED_LOCK)?;
    let query = Query { max_memory: Some(1 << 30), ..Query::new(vec![machine.clone()], &[Topic::Amortized(0)]) };
    let (evidence, labels) = match verify(program, &query, &Unwatched).answer(Topic::Amortized(0)).clone() {
        Answer::Ratio(ratio, evidence) => {
            let (rmrs, passages) = (ratio.numerator(), ratio.denominator());
            assert!(!graph.has_cycle_that_gains(passages as i64, -(rmrs as i64)), "some cycle is above {ratio}");
            assert_eq!(evidence.shows, Shows::Amortized { rmrs, passages });
            (
                evidence,
                [Label::BoundedWorstCase]
                    .into_iter()
                    .chain((passages > 1).then_some(Label::AmortizedFraction))
                    .collect(),
            )
        }
        Answer::Unbounded(evidence) => (evidence, vec![Label::UnboundedWorstCase]),
        Answer::NotApplicable => {
            assert!(!graph.has_cycle_that_gains(1, 1), "some cycle pays, or begins a passage");
            return Ok(Vec::new());
        }
        other => panic!("the amortized cost is {}", other.name()),
    };
    let verdict = replay(program, machine, &evidence).verdict;
    assert!(verdict.is_ok(), "{}, but {verdict:?}", evidence.shows);
    Ok(labels)
}

fn compare_real(name: &str, n: u32, on: &str) {
    // The output of a failing test includes this line, which names the lock.
    println!("{name} at N = {n} on {on}");
    compare(&builtin(name, n), &machine(on), MOST_STATES_OF_A_REAL_LOCK).expect("no real lock may be skipped");
}

fn compare_generated(cases: u32, texts: impl Strategy<Value = Generated>, n: u32) -> Tally<Label> {
    let most_states = if n > 2 { 2 * MOST_STATES_OF_A_GENERATED_LOCK } else { MOST_STATES_OF_A_GENERATED_LOCK };
    tally_cases(cases, (texts, any_machine()), |(text, machine)| {
        or_skipped(compare(&compile(&text.source, n), &machine, most_states))
    })
}

#[test]
fn real_locks_get_the_same_answers_at_n_2() {
    for name in ["mcs", "clh", "anderson", "ttas", "mqfi-wrap", "mcs-late-flag", "gqme", "peterson", "dekker"] {
        compare_real(name, 2, "dsm");
        compare_real(name, 2, "cc");
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn real_locks_get_the_same_answers_at_n_3() {
    for name in ["mcs", "anderson", "tas", "ttas", "mcs-late-flag", "gqme"] {
        compare_real(name, 3, "dsm");
    }
    for name in ["ttas", "gqme"] {
        compare_real(name, 3, "cc");
    }
    compare_real("ttas", 3, "cc-write-back");
}

/// Locks in each of which an answer depends on one rule that few generated locks exercise.
const DELICATE_LOCKS: &[&str] = &[
    // These two have a loop of nothing but choices, one in the exit and one in the doorway.
    "entry { X := 1 }\nexit { loop { either { break } or { } } }",
    "entry { doorway { loop { either { } or { break } } }; X := 1 }\nexit { }",
    // Only the last of three branches is expensive.
    "entry { either { } or { X := 1 } or { X := 1; X := 0 } }\nexit { }",
    // A load-linked by another process does not break a process's link.
    "invariant won@(N - 1)\nentry { load_linked(X); if p == N - 1 { won := store_conditional(X, 0) } }\nexit { }",
    // A write of the same value breaks a link.
    "invariant won@0\nentry { if p == 0 { load_linked(X); won := store_conditional(X, 0) } else { X := 0 } }\nexit { }",
    // These two invariants are false only just after leaving the NCS, and just after leaving the CS.
    "invariant not in_entry(1)\nentry { X := 1 }\nexit { X := 0 }",
    "invariant not in_exit(1)\nentry { X := 1 }\nexit { X := 0 }",
];

#[test]
fn delicate_locks_get_the_same_answers() {
    for code in DELICATE_LOCKS {
        let source = format!("lock t\nclaims deadlock_freedom\nshared X := 0\nprivate won := true\n{code}");
        println!("{source}");
        for (n, on) in [(2, "cc"), (3, "dsm")] {
            compare(&compile(&source, n), &machine(on), MOST_STATES_OF_A_REAL_LOCK).expect("none may be skipped");
        }
    }
}

#[test]
fn generated_locks_get_the_same_answers_at_n_2() {
    let tally = compare_generated(200, any_lock(Options::of_size(Size::SMALL)), 2);
    tally.assert_at_most(Label::Skipped, 10.0);
    tally.assert_at_least(Label::MutuallyExclusive, 20.0);
    tally.assert_at_least(Label::BoundedWorstCase, 25.0);
    tally.assert_at_least(Label::UnboundedWorstCase, 15.0);
    for label in [Label::InvariantsHold, Label::InvariantIsBroken, Label::HasChoices, Label::HasLinks] {
        tally.assert_at_least(label, 5.0);
    }
}

#[test]
fn generated_locks_get_the_same_answers_at_n_3() {
    // Choices and links multiply the states, so they are left to the next test.
    let features = Feature::VARIANTS.iter().copied().filter(|it| !matches!(it, Feature::Choices | Feature::Links));
    let tally =
        compare_generated(60, any_lock(Options { size: Size::TINY, features: Vec::from_iter(features).leak() }), 3);
    tally.assert_at_most(Label::Skipped, 35.0);
    tally.assert_at_least(Label::MutuallyExclusive, 10.0);
    tally.assert_at_least(Label::BoundedWorstCase, 25.0);
    tally.assert_at_least(Label::UnboundedWorstCase, 10.0);
}

/// Two rivals can link to one cell only if N = 3. The test uses DSM, whose lack of caches keeps more graphs small.
#[test]
fn generated_locks_with_choices_or_links_get_the_same_answers_at_n_3() {
    let tally = tally_cases(40, lock_with_choices_or_links(Size::TINY), |lock| {
        or_skipped(compare(&compile(&lock.source, 3), &machine("dsm"), MOST_STATES_OF_A_GENERATED_LOCK))
    });
    tally.assert_at_most(Label::Skipped, 55.0);
    tally.assert_at_least(Label::HasChoices, 5.0);
    tally.assert_at_least(Label::HasLinks, 10.0);
}

#[test]
fn generated_queues_get_the_same_answers_as_locks() {
    let tally = compare_generated(30, any_queue(Options::of_size(Size::TINY)), 2);
    tally.assert_at_most(Label::Skipped, 25.0);
}

#[test]
fn real_locks_get_the_same_answers_with_store_buffers() {
    let under_tso = (MemoryModel::Tso, "cc", &["mcs", "clh", "ttas", "gqme", "peterson-fenced"][..]);
    for (model, on, names) in [under_tso, (MemoryModel::Pso, "dsm", &["mcs", "ttas", "peterson-fenced"])] {
        for name in names {
            println!("{name} under {model:?} on {on}");
            // With no claim of mutual exclusion, the search does not stop at two in the CS.
            let source = builtin(name, 2).definition.files()[0].text.replace("claims mutual_exclusion, ", "claims ");
            let program = compile(&source, 2).under(Consistency::new(model, Some(2)).unwrap());
            compare(&program, &machine(on), MOST_STATES_OF_A_REAL_LOCK).expect("no real lock may be skipped");
        }
    }
}

#[test]
fn generated_locks_get_the_same_answers_with_store_buffers() {
    let options = Options::of_size(Size::TINY);
    let texts = prop_oneof![4 => any_lock(options), 1 => any_queue(options)];
    let tally = tally_cases(120, (texts, any_buffering(), any_machine()), |(text, buffering, machine)| {
        let program = buffering.apply(&compile(&text.source, 2));
        or_skipped(compare(&program, &machine, MOST_STATES_OF_A_GENERATED_LOCK))
    });
    tally.assert_at_most(Label::Skipped, 30.0);
    for label in [Label::MutuallyExclusive, Label::BoundedWorstCase, Label::HasFences, Label::BufferFilled] {
        tally.assert_at_least(label, 10.0);
    }
}

fn or_skipped(outcome: Result<Vec<Label>, TooLarge>) -> Vec<Label> {
    outcome.unwrap_or_else(|TooLarge| vec![Label::Skipped])
}

#[test]
fn real_locks_with_aborts_crashes_and_modes_get_the_same_answers() {
    for name in ["try-lock", "owner", "readers-first", "group-ticket"] {
        compare_real(name, 2, "cc");
    }
    // Signals are turned off, because with them the unreduced graph of this lock has too many states.
    let unsignalled =
        builtin("jayanti", 2).disrupted(DisruptionOptions { aborts: Some(false), crashes: None }).unwrap();
    compare(&unsignalled, &machine("dsm"), MOST_STATES_OF_A_REAL_LOCK).expect("no real lock may be skipped");
    compare_real("owner", 3, "cc-write-back");
    compare_real("try-lock", 3, "dsm");
}

#[test]
fn generated_locks_with_aborts_crashes_and_modes_get_the_same_answers() {
    let sizes = prop_oneof![1 => Just(1), 7 => Just(2), 1 => Just(3)];
    let tally = tally_cases(150, (any_extended_lock(Size::TINY), sizes, any_machine()), |(lock, n, machine)| {
        or_skipped(compare(&lock.program(n), &machine, MOST_STATES_OF_A_GENERATED_LOCK / 2))
    });
    tally.assert_at_most(Label::Skipped, 30.0);
    for property in [Property::BoundedAbort, Property::CsReentry, Property::ConcurrentEntering] {
        tally.assert_at_least(Label::Holds(property), 4.0);
        tally.assert_at_least(Label::Violated(property), 4.0);
    }
    tally.assert_at_least(Label::LockoutDependsOnMode, 4.0);
    tally.assert_at_least(Label::CostDependsOnMode, 10.0);
}

#[test]
fn generated_locks_with_aborts_and_modes_get_the_same_answers_with_store_buffers() {
    let tally =
        tally_cases(50, (any_extended_lock(Size::TINY), any_buffering(), any_machine()), |(lock, buffering, on)| {
            let program = buffering.apply(&lock.without_crashes().program(2));
            or_skipped(compare(&program, &on, MOST_STATES_OF_A_GENERATED_LOCK))
        });
    tally.assert_at_most(Label::Skipped, 55.0);
}

#[test]
fn the_amortized_cost_is_that_of_the_heaviest_cycle_in_the_whole_graph() {
    let plain = || any_lock(Options::of_size(Size::TINY));
    let programs = prop_oneof![
        3 => (plain(), 1..4u32).prop_map(|(lock, n)| Shown(compile(&lock.source, n))),
        3 => any_extended_lock(Size::TINY).prop_map(|lock| Shown(lock.program(2))),
        1 => (plain(), any_buffering()).prop_map(|(lock, buffering)| Shown(buffering.apply(&compile(&lock.source, 2)))),
    ];
    let tally =
        tally_cases(100, (programs, any_machine()), |(program, on)| or_skipped(compare_amortized(&program.0, &on)));
    tally.assert_at_most(Label::Skipped, 25.0);
    tally.assert_at_least(Label::BoundedWorstCase, 35.0);
    tally.assert_at_least(Label::UnboundedWorstCase, 10.0);
    tally.assert_at_least(Label::AmortizedFraction, 1.0);
}

#[test]
fn an_amortized_cost_that_is_too_low_is_caught() {
    let graph = Graph::explore(&builtin("mcs", 2), &machine("dsm"), MOST_STATES_OF_A_REAL_LOCK).unwrap();
    assert!(!graph.has_cycle_that_gains(1, -4) && graph.has_cycle_that_gains(100, -399));
}
