//! Compares a search with symmetry to one without. Every verdict and figure must agree, and every witness must replay.

use crate::history::Evidence;
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::replay;
use crate::spec::Property;
use crate::testing::generated::{Options, Size, any_lock, any_queue, extended_lock, symmetric_lock};
use crate::testing::{Shown, Tally, any_buffering, any_machine, builtin, compile, machine, tally_cases};
use crate::verify::automaton::{Automaton, Start};
use crate::verify::explore::{build_graph::build_graph, search};
use crate::verify::graph::{Components, Graph};
use crate::verify::limits::Allowance;
use crate::verify::pipeline::goal_of;
use crate::verify::reduction::Equivalence;
use crate::verify::{Answer, Limit, Passages, Query, Topic, Unwatched, Verification, verify};
use crate::vocabulary::distinct;
use proptest::prelude::*;

/// The memory limit of the search without symmetry. Set `MEMORY_PER_SEARCH`, in MiB, to raise it for a longer campaign.
const MEMORY: u64 = 6 << 20;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    Faults,
    AllProcesses,
    SomeProcesses,
    Indices,
    ShiftedCounters,
    /// The search with symmetry needed no bound on passages, although the search without it did.
    MadeExact,
    FewerStates,
    Holds(Property),
    Violated(Property),
    BoundedCost,
    UnboundedCost,
}

fn query(machines: &[Machine], passages: Passages, max_memory: u64, uses_symmetry: bool) -> Query {
    Query { passages, max_memory: Some(max_memory), uses_symmetry, ..Query::usual(machines.to_vec()) }
}

/// Runs a search, and panics unless each of its witnesses replays on the simulator.
fn search_and_replay(program: &Program, query: &Query) -> Verification {
    let result = verify(program, query, &Unwatched);
    for (topic, evidence) in result.histories() {
        let verdict = replay(program, query.machine_for(topic), evidence).verdict;
        assert!(verdict.is_ok(), "{}, but {verdict:?}", evidence.shows);
    }
    result
}

/// Returns the number in each worst case, with `u64::MAX` for an unbounded one and `None` for an undecided one.
fn costs(result: &Verification) -> Vec<Option<u64>> {
    let costs = result.answers.iter().filter(|(topic, cost)| topic.is_cost() && **cost != Answer::NotApplicable);
    costs.map(|(_, cost)| if matches!(cost, Answer::Unbounded(_)) { Some(u64::MAX) } else { cost.count() }).collect()
}

fn verdicts(result: &Verification) -> Vec<(Topic, &'static str)> {
    let verdicts = result.answers.iter().filter(|(topic, _)| topic.is_property());
    verdicts.map(|(&topic, verdict)| (topic, verdict.name())).collect()
}

fn compare(program: &Program, machines: &[Machine], passages: Passages, memory: u64) -> Vec<Case> {
    let search = |passages, memory, reduces| search_and_replay(program, &query(machines, passages, memory, reduces));
    let plain = search(passages, memory, false);
    if plain.limit.is_some() {
        return vec![Case::Skipped];
    }
    let as_plain = plain.passages.map_or(Passages::Unlimited, Passages::AtMost);
    let reduced = search(as_plain, 16 * memory, true);
    assert_eq!((reduced.limit, reduced.has_fault()), (None, plain.has_fault()));
    if plain.has_fault() {
        return vec![Case::Faults];
    }
    assert_eq!((verdicts(&reduced), costs(&reduced)), (verdicts(&plain), costs(&plain)));
    assert_eq!((reduced.exit_steps, reduced.doorway_steps), (plain.exit_steps, plain.doorway_steps));
    assert_eq!((reduced.abort_steps, reduced.buffer_filled), (plain.abort_steps, plain.buffer_filled));

    let mut cases = cases_of(program, &reduced);
    cases.extend((reduced.states < plain.states).then_some(Case::FewerStates));
    if plain.growth.is_some() {
        let unlimited = search(Passages::Automatic, memory, true);
        if unlimited.passages.is_none() && unlimited.is_all_decided() {
            assert_covers(&unlimited, &plain);
            cases.push(Case::MadeExact);
        }
    }
    cases
}

/// Asserts that the search with unlimited passages found every violation and every cost that the bounded search found.
/// Its own findings need no check here, since they have been replayed.
fn assert_covers(unlimited: &Verification, bounded: &Verification) {
    for (property, verdict) in bounded.properties() {
        assert!(verdict.evidence().is_none() || unlimited.verdict(property).evidence().is_some(), "{property}");
    }
    assert!(costs(unlimited).into_iter().zip(costs(bounded)).all(|(unlimited, bounded)| unlimited >= bounded));
}

fn cases_of(program: &Program, result: &Verification) -> Vec<Case> {
    let reduction = result.reduction.as_ref().unwrap();
    let is_unbounded = costs(result).contains(&Some(u64::MAX));
    let mut cases = vec![if is_unbounded { Case::UnboundedCost } else { Case::BoundedCost }];
    cases.extend((reduction.processes == program.n() as usize).then_some(Case::AllProcesses));
    cases.extend((2..program.n() as usize).contains(&reduction.processes).then_some(Case::SomeProcesses));
    cases.extend((!reduction.indices.is_empty()).then_some(Case::Indices));
    cases.extend((!reduction.counters.is_empty()).then_some(Case::ShiftedCounters));
    for (property, verdict) in result.properties() {
        cases.extend((*verdict == Answer::Holds).then_some(Case::Holds(property)));
        cases.extend(verdict.evidence().map(|_| Case::Violated(property)));
    }
    cases
}

fn memory_per_search() -> u64 {
    std::env::var("MEMORY_PER_SEARCH").map_or(MEMORY, |mebibytes| mebibytes.parse::<u64>().unwrap() << 20)
}

fn compare_generated(cases: u32, sources: impl Strategy<Value = String>) -> Tally<Case> {
    let passages = prop_oneof![5 => Just(Passages::Automatic), 1 => Just(Passages::AtMost(2))];
    tally_cases(cases, (sources, 2..=3u32, any_machine(), passages), |(source, n, cached, passages)| {
        compare(&compile(&source, n), &[machine("dsm"), cached], passages, memory_per_search())
    })
}

#[test]
fn symmetric_locks_get_the_same_answers() {
    let tally = compare_generated(120, symmetric_lock(false));
    tally.assert_at_most(Case::Skipped, 35.0);
    tally.assert_at_least(Case::AllProcesses, 55.0);
    tally.assert_at_least(Case::FewerStates, 55.0);
    for case in [Case::Indices, Case::ShiftedCounters, Case::BoundedCost, Case::UnboundedCost] {
        tally.assert_at_least(case, 5.0);
    }
    tally.assert_at_least(Case::MadeExact, 1.0);
    for property in [Property::MutualExclusion, Property::DeadlockFreedom, Property::LockoutFreedom, Property::Fcfs] {
        tally.assert_at_least(Case::Holds(property), 5.0);
        tally.assert_at_least(Case::Violated(property), 5.0);
    }
}

#[test]
fn locks_that_are_almost_symmetric_get_the_same_answers() {
    let tally = compare_generated(120, symmetric_lock(true));
    tally.assert_at_most(Case::Skipped, 45.0);
    tally.assert_at_least(Case::SomeProcesses, 2.0);
    tally.assert_at_least(Case::AllProcesses, 10.0);
}

#[test]
fn locks_and_queues_from_the_grammar_get_the_same_answers() {
    let options = Options::of_size(Size::TINY);
    let tally =
        compare_generated(60, prop_oneof![3 => any_lock(options), 1 => any_queue(options)].prop_map(|it| it.source));
    tally.assert_at_most(Case::Skipped, 45.0);
    tally.assert_at_least(Case::FewerStates, 15.0);
}

#[test]
fn locks_with_store_buffers_get_the_same_answers() {
    let sources = prop_oneof![2 => symmetric_lock(false), 1 => symmetric_lock(true)];
    let sizes = prop_oneof![4 => Just(2), 1 => Just(3)];
    let tally = tally_cases(80, (sources, sizes, any_buffering(), any_machine()), |(source, n, buffering, on)| {
        compare(&buffering.apply(&compile(&source, n)), &[on], Passages::Automatic, memory_per_search())
    });
    tally.assert_at_most(Case::Skipped, 45.0);
    tally.assert_at_least(Case::FewerStates, 30.0);
}

#[test]
fn locks_with_aborts_crashes_and_modes_get_the_same_answers() {
    let locks = extended_lock(prop_oneof![3 => symmetric_lock(false), 1 => symmetric_lock(true)]);
    let sizes = prop_oneof![2 => Just(2), 1 => Just(3)];
    let passages = prop_oneof![3 => Just(Passages::Automatic), 1 => Just(Passages::AtMost(2))];
    let tally = tally_cases(100, (locks, sizes, any_machine(), passages), |(lock, n, on, passages)| {
        compare(&lock.program(n), &[on], passages, memory_per_search())
    });
    tally.assert_at_most(Case::Skipped, 50.0);
    tally.assert_at_least(Case::FewerStates, 30.0);
}

#[test]
fn the_amortized_cost_is_the_same() {
    let plain = || prop_oneof![3 => symmetric_lock(false), 1 => symmetric_lock(true)];
    let programs = prop_oneof![
        (plain(), 2..4u32).prop_map(|(source, n)| Shown(compile(&source, n))),
        extended_lock(plain()).prop_map(|lock| Shown(lock.program(2))),
    ];
    let tally = tally_cases(60, (programs, any_machine()), |(Shown(program), on)| {
        let search = |max_memory, uses_symmetry| {
            let query = Query::new(vec![on.clone()], &[Topic::Amortized(0)]);
            search_and_replay(&program, &Query { max_memory: Some(max_memory), uses_symmetry, ..query })
        };
        let figure = |result: &Verification| {
            assert!(result.is_all_decided());
            result.answer(Topic::Amortized(0)).evidence().map(|evidence| evidence.shows)
        };
        let plain = search(memory_per_search(), false);
        if !plain.is_all_decided() {
            return vec![Case::Skipped];
        }
        let reduced = search(1 << 30, true);
        assert_eq!(figure(&reduced), figure(&plain));
        Vec::from_iter((reduced.states < plain.states).then_some(Case::FewerStates))
    });
    tally.assert_at_most(Case::Skipped, 50.0);
    tally.assert_at_least(Case::FewerStates, 30.0);
}

#[test]
fn built_in_locks_of_each_kind_get_the_same_answers_at_n_3() {
    let machines = ["dsm", "cc", "cc-write-back"].map(machine);
    for name in ["gqme", "mcs", "clh", "craig", "ll-sc", "ticket", "mqfi-wrap"] {
        let cases = compare(&builtin(name, 3), &machines, Passages::Automatic, 1 << 30);
        assert!(cases.contains(&Case::FewerStates), "{name}");
    }
}

fn everything(program: &Program) -> Verification {
    let machines = ["dsm", "cc"].map(machine);
    search_and_replay(program, &query(&machines, Passages::Automatic, 1 << 30, true))
}

/// The orbits were counted by Rumur 2022.08.20, with `--symmetry-reduction exhaustive`, on the models in
/// `benches/peers`.
#[test]
fn one_state_is_stored_for_each_orbit() {
    for (name, n, orbits) in [("mcs", 4, 633), ("mcs", 5, 2862), ("mcs", 6, 12_710), ("mqfs", 3, 584)] {
        let query = Query {
            max_memory: Some(1 << 30),
            ..Query::new(Vec::new(), &[Topic::Property(Property::MutualExclusion)])
        };
        let states = verify(&builtin(name, n), &query, &Unwatched).states;
        // The initial state is stored without being reduced, so its orbit may be stored twice.
        assert!((orbits..=orbits + 1).contains(&states), "{name} at N = {n} has {states} states");
    }
}

#[test]
fn counters_that_grow_for_ever_are_searched_with_unlimited_passages() {
    for (name, expected) in [("mqfi", [Some(7), Some(10)]), ("ticket", [Some(u64::MAX), Some(5)])] {
        let result = everything(&builtin(name, 3));
        assert_eq!((result.passages, costs(&result)), (None, expected.to_vec()), "{name}");
        assert_eq!(result.verdict(Property::LockoutFreedom), &Answer::Holds, "{name}");
    }
}

fn lockout_in(result: &Verification) -> Option<&Evidence> {
    result.verdict(Property::LockoutFreedom).evidence()
}

/// A lock in which no process may enter twice in a row while another waits.
const TAKING_TURNS: &str = "lock t
    shared Held := false; shared Last := nil; shared Waiting := 0
    entry {
        fetch_and_add(Waiting, 1)
        await (Last != p or Waiting == 1) and not test_and_set(Held)
        Last := p
        fetch_and_add(Waiting, -1)
    }
    exit { Held := false }";

#[test]
fn a_process_that_starves_only_while_two_others_change_places_is_found() {
    assert!(lockout_in(&everything(&compile(TAKING_TURNS, 2))).is_none());

    let program = compile(TAKING_TURNS, 3);
    assert!(compare(&program, &[machine("dsm")], Passages::Automatic, 1 << 30).contains(&Case::AllProcesses));
    let cycle = lockout_in(&everything(&program)).expect("it starves").history.cycle.clone();
    assert_eq!(distinct(cycle.iter().map(|made| made.process)).len(), 3);
}

#[test]
fn a_lockout_whose_loop_moves_the_counters_on_is_found() {
    let source = "lock t\nshared Held := false; shared Entries := 0; shared Exits := 0
        entry { await not test_and_set(Held); fetch_and_add(Entries, 1) }
        exit { Exits := Exits + 1; assert Exits == Entries; Held := false }";
    let (program, dsm) = (compile(source, 2), machine("dsm"));
    let result = everything(&program);
    let verdict = replay(&program, &dsm, lockout_in(&result).expect("it starves")).verdict.unwrap();
    assert!(verdict.ends_with("(each round adds 1 to Entries and Exits, which changes no later step)"), "{verdict}");

    // The same moves do not form a loop if the counters cannot be shifted, or if one of them falls behind.
    for (old, new) in [
        ("assert Exits == Entries", "assert Exits != 1000"),
        ("Exits + 1; assert Exits ==", "Exits + 0; assert Exits !="),
    ] {
        let verdict = replay(&compile(&source.replace(old, new), 2), &dsm, lockout_in(&result).unwrap()).verdict;
        assert_eq!(verdict, Err("the loop does not end in the state where it began".to_owned()), "{new}");
    }
}

fn graph_of(program: &Program) -> Graph {
    let equivalence = Equivalence::of(program, false);
    let mut automaton = Automaton::new(program, Start::initial(program), None, Some(&equivalence));
    let goal = goal_of(program, &query(&[], Passages::Unlimited, u64::MAX, true));
    let space = search::search(&mut automaton, goal, &Unwatched);
    build_graph(&automaton, space, Allowance { memory: u64::MAX, watcher: &Unwatched }).unwrap()
}

#[test]
fn a_loop_that_looks_fair_only_because_the_processes_change_places_is_no_deadlock() {
    // While the holder stands still, the waiter goes through many local states, so the two keep swapping names.
    let program = compile(
        "lock t\nshared Held := false; shared Idle := 0
         entry { while test_and_set(Held) { for i in 1..30 { Idle := 0 } } }\nexit { Idle := 0; Idle := 0; Held := false }",
        2,
    );
    let (graph, mut looks_fair) = (graph_of(&program), false);
    let no_progress = graph.labels_where(|label| !label.changes_section());
    let allowance = Allowance { memory: u64::MAX, watcher: &Unwatched };
    Components::find(
        &graph,
        no_progress,
        |_| true,
        allowance,
        |components, members| {
            let moves = |participant| {
                members.iter().any(|&vertex| components.is_internal(vertex, graph.edges_of(vertex, participant)[0]))
            };
            looks_fair |= moves(0) && moves(1);
        },
    )
    .unwrap();
    assert!(looks_fair);
    assert_eq!(everything(&program).verdict(Property::DeadlockFreedom), &Answer::Holds);
}

#[test]
fn an_invariant_that_faults_in_one_order_only_is_judged_without_renaming() {
    // The invariant holds while p0 is in the NCS. It reads `Flag[nil]`, and faults, only if p1 is there instead.
    let source = "lock t\nshared Flag[i in 0..N-1] := false; shared Held := false; private peer := nil
        invariant exists q in 0..N-1: in_ncs(q) or Flag[peer@q]\nentry { await not test_and_set(Held) }\nexit { Held := false }";
    let program = compile(source, 2);
    let cases = compare(&program, &[machine("dsm")], Passages::Automatic, 1 << 30);
    assert!(cases.contains(&Case::Violated(Property::Invariant)) && !cases.contains(&Case::AllProcesses));
}

#[test]
fn a_cost_that_only_a_warm_cache_can_have_is_not_overstated() {
    // The expensive path is taken only in a second passage, by which time `Warm` is cached for good.
    let source = "lock t\nclaims deadlock_freedom\nshared Warm := 0; shared X := 0; private again := false
        entry { let _ := Warm; if again { X := p * p; X := 0 } }\nexit { again := true }";
    let result = everything(&compile(source, 2));
    assert_eq!(costs(&result), [Some(3), Some(2)]);
}

#[test]
fn a_loop_closes_though_its_dead_elements_were_found_from_another_process_s_start() {
    let source = "lock t\nclaims deadlock_freedom
        shared I := 0; shared Go := false; private fresh := true; private i := p; private a[k in 0..N-1] := 0
        entry {
            if fresh { i := I; for k in 0..N-1 { a[k] := 0 } }
            while not Go { assert a[i] == 0; a[1] := 1 - (if fresh then 0 else 1) }
        }
        exit { }";
    assert!(
        compare(&compile(source, 3), &[machine("dsm")], Passages::Automatic, 1 << 30).contains(&Case::AllProcesses)
    );
}

#[test]
fn a_loop_that_takes_too_many_rounds_to_close_is_left_undecided() {
    let mut source = "lock t\nshared Held := false\n".to_owned();
    let mut exit = String::new();
    for size in [3, 5, 7, 11, 13, 17] {
        source += &format!("shared Ring{size}[i in 0..{size} - 1] := (i + 1) mod {size}; shared At{size} := 0\n");
        exit += &format!("At{size} := Ring{size}[At{size}]; ");
    }
    let program =
        compile(&format!("{source}entry {{ await not test_and_set(Held) }}\nexit {{ {exit}Held := false }}"), 2);
    let result = verify(&program, &query(&[], Passages::Automatic, 1 << 30, true), &Unwatched);
    assert_eq!((result.limit, result.verdict(Property::LockoutFreedom)), (Some(Limit::LoopLength), &Answer::Undecided));
}

#[test]
fn a_search_that_ends_before_it_can_shift_a_counter_leaves_the_cost_undecided() {
    let source = "lock t\nclaims bounded_exit\nshared Next := 0\nshared Serving := 0\nprivate ticket := 0
        entry { doorway { ticket := fetch_and_increment(Next) } }\nexit { Serving := ticket + 2 }";
    let query = Query::new(vec![machine("dsm")], &[Topic::WorstCase(0)]);
    let query = Query { passages: Passages::Unlimited, max_states: Some(4000), ..query };
    for n in 2..=5 {
        let found = verify(&compile(source, n), &query, &Unwatched);
        assert!(*found.answer(Topic::WorstCase(0)) == Answer::Undecided, "N = {n}");
    }
}
