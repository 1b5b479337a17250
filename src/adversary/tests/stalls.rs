//! Tests of the stall adversary against the exact search and the ordinary schedulers.

use crate::adversary::attack_stalls;
use crate::history::{Evidence, Shows};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind::{Burst, Lockstep, Random};
use crate::sim::{Ending, RunSettings, Simulation, record_moves_with_issues, replay, simulate};
use crate::spec::{Consistency, DisruptionOptions};
use crate::testing::generated::{Options, Size, any_extended_lock, any_lock};
use crate::testing::{any_machine, builtin, compile, machine, tally_cases};
use crate::verify::{Query, Topic, Unwatched, verify};
use proptest::prelude::*;

/// Attacks the lock, and checks that the witness replays and shows the figure. Returns `None` for unbounded stalls.
fn most_stalls(program: &Program, machine: &Machine, max_steps: Option<u64>) -> (Option<u64>, Ending) {
    let found = attack_stalls(program, machine, &RunSettings { max_steps, ..RunSettings::new(Random, 1) });
    let figure = (!found.is_unbounded).then_some(found.outcome.statistics.stalls.max);
    let evidence: Evidence = found.evidence.unwrap();
    replay(program, machine, &evidence).verdict.unwrap();
    match evidence.shows {
        Shows::Stalls { count, .. } => assert_eq!(figure, Some(count)),
        Shows::UnboundedStalls { .. } => assert_eq!(figure, None),
        _ => assert!(matches!(found.outcome.ending, Ending::Found(_))),
    }
    (figure, found.outcome.ending)
}

fn generated_sources() -> impl Strategy<Value = String> {
    let plain = any_lock(Options::of_size(Size::TINY)).prop_map(|lock| lock.source);
    prop_oneof![plain, any_extended_lock(Size::TINY).prop_map(|lock| lock.source)]
}

fn without_crashes(source: &str, n: u32) -> Program {
    let options = DisruptionOptions { aborts: None, crashes: Some(0) };
    compile(source, n).setup.with_model(Consistency::SEQUENTIAL, options).unwrap().compile(n).unwrap()
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    NoFigure,
    Below,
    Equal,
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn it_never_exceeds_the_exact_search_on_generated_locks() {
    let tally = tally_cases(40, (generated_sources(), 2..4u32, any_machine()), |(source, n, machine)| {
        let program = without_crashes(&source, n);
        let (found, ending) = most_stalls(&program, &machine, Some(5000));
        let query = Query { max_memory: Some(16 << 20), ..Query::new(vec![machine], &[Topic::Stalls(0)]) };
        let result = verify(&program, &query, &Unwatched);
        let exact = result.answer(Topic::Stalls(0)).count().filter(|_| result.passages.is_none());
        let Some(exact) = exact else { return vec![Case::NoFigure] };
        assert!(found.is_some_and(|found| found <= exact), "it found {found:?}, and the worst case is {exact}");
        assert!(found == Some(exact) || matches!(ending, Ending::Found(_)), "it found {found:?} of {exact}");
        vec![if found == Some(exact) { Case::Equal } else { Case::Below }]
    });
    tally.assert_at_least(Case::Equal, 15.0);
}

#[test]
fn a_run_that_is_recorded_with_its_issues_replays_to_the_same_stalls() {
    let schedulers = prop::sample::select(&[Burst, Lockstep, Random][..]);
    let tally = tally_cases(100, (generated_sources(), any_machine(), schedulers), |(source, machine, scheduler)| {
        let program = without_crashes(&source, 4);
        let settings = RunSettings { max_steps: Some(1000), ..RunSettings::new(scheduler, 10) };
        let expected = simulate(&program, &machine, &settings, &mut |_| {}).statistics.stalls;
        let mut simulation = Simulation::manual(&program, &machine, &[]);
        for made in record_moves_with_issues(&program, &machine, &settings) {
            simulation.make_move(made);
        }
        let stalls = simulation.final_statistics().stalls;
        assert_eq!((stalls.max, stalls.sum), (expected.max, expected.sum));
        vec![if stalls.max > 0 { Case::Equal } else { Case::NoFigure }]
    });
    tally.assert_at_least(Case::Equal, 30.0);
}

#[test]
fn it_passes_up_a_gathering_that_rules_out_a_better_one() {
    // The victim's swap and its compare-and-swap can each wait behind all 19 rivals, and three other accesses behind
    // one. A successor that stalls the victim's read of `Next` would make it skip the compare-and-swap.
    assert_eq!(most_stalls(&builtin("mcs", 20), &machine("cc"), None), (Some(41), Ending::Completed));
}

#[test]
fn it_finds_a_loop_that_needs_more_processes_than_its_exact_searches_have() {
    // Only the processes from p5 up spin, so the searches among the first three see no loop.
    let source = "lock t\nclaims bounded_exit\nshared X := false
        entry { if p >= 5 { await not test_and_set(X) } }\nexit { if p >= 5 { X := false } }";
    assert_eq!(most_stalls(&compile(source, 100), &machine("dsm"), None), (None, Ending::Completed));
}

#[test]
fn a_search_that_was_cut_short_still_gives_histories() {
    // The searches among a few processes run out of states for this lock, and leave out steps of queued processes.
    assert!(most_stalls(&builtin("jayanti", 16), &machine("cc"), None).0.is_none_or(|stalls| stalls >= 15));
}

#[test]
fn a_run_that_may_be_the_best_is_finished_at_a_large_n() {
    // Only a process's third passage touches `X`, and no plan covers more than the victim's first.
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0\nshared Y[i in 0..N-1] := 0\nprivate count := 0
        entry { count := count + 1; for i in 1..300 { Y[p] := i }; if count == 3 { X := p } }\nexit { }";
    let (program, machine) = (compile(source, 200), machine("dsm"));
    let burst = simulate(&program, &machine, &RunSettings::usual(Burst, 200), &mut |_| {}).statistics.stalls.max;
    let found = attack_stalls(&program, &machine, &RunSettings::new(Random, 1));
    assert_eq!((burst, found.outcome.statistics.stalls.max, found.outcome.ending), (199, 199, Ending::Completed));
}
