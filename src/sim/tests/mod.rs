//! Tests of whole runs, and the helpers that the other tests of the simulator share.

mod disruptions;
mod latencies;
mod parking;
mod played_schedules;
mod reference_model;
mod specialised_loops;
mod store_buffers;

use super::schedulers::SchedulerKind::{self, Burst, Lockstep, Pct, Random, Solo, Timed};
use super::{Ending, Finding, Outcome, RunSettings, record_moves, simulate};
use crate::machine::{Latency, Machine};
use crate::program::Program;
use crate::testing::{any_machine, builtin, compile, machine};
use proptest::prelude::*;
use proptest::sample::select;
use std::num::NonZeroU32;

const SCHEDULERS: [SchedulerKind; 6] = [Solo, Random, Lockstep, Burst, Timed, Pct];

fn run(program: &Program, on: &str, settings: RunSettings) -> Outcome {
    simulate(program, &machine(on), &settings, &mut |_| {})
}

/// Generates machines whose latencies are small and often 0, so that many events fall in the same cycle.
fn machine_with_any_latency() -> impl Strategy<Value = Machine> {
    let remote = select(&[0, 1, 2, 5, 12, 31][..]);
    let stall = select(&[0, 1, 3, 8][..]);
    (any_machine(), 1..6u32, remote, stall).prop_map(|(mut machine, local, remote, stall)| {
        machine.settings.latency = Latency { local: NonZeroU32::new(local).unwrap(), remote, stall };
        machine
    })
}

/// Compiles a program that only runs `entry`. It is not a real lock, and makes no claim that a run could refute.
fn accesses(entry: &str, n: u32) -> Program {
    compile(&format!("lock t\nclaims deadlock_freedom\nshared X := 0\nentry {{ {entry} }}\nexit {{ }}"), n)
}

#[test]
fn n_simultaneous_accesses_stall_0_to_n_minus_1_times() {
    for (entry, on) in [("X := 1", "cc"), ("let x := X", "cc"), ("swap(X, 1)", "dsm"), ("X := 1", "cc-snooping")] {
        for n in [1, 2, 5, 64] {
            let stalls = run(&accesses(entry, n), on, RunSettings::new(Burst, 1)).statistics.stalls;
            assert_eq!((stalls.max, stalls.sum), (u64::from(n - 1), u128::from(n * (n - 1) / 2)), "{entry} on {on}");
        }
    }
}

#[test]
fn with_snooping_simultaneous_reads_do_not_stall_and_are_served_together() {
    let program = accesses("let x := X", 64);
    let statistics = run(&program, "cc-snooping", RunSettings::new(Burst, 1)).statistics;
    assert_eq!((statistics.stalls.max, statistics.rmrs.sum), (0, 64));
    assert_eq!(run(&program, "cc-snooping", RunSettings::new(Timed, 1)).timing.unwrap().total_cycles, 101);
}

#[test]
fn timed_adds_up_the_latencies() {
    // Three writes are issued at cycle 1 and served at 101, 121 and 141. Each CS then takes 7.
    let timing = run(&accesses("X := 1", 3), "cc", RunSettings { cs: 7, ..RunSettings::new(Timed, 1) }).timing.unwrap();
    assert_eq!((timing.passage_cycles.sum, timing.total_cycles), (108 + 128 + 148, 148));
    // Alone, mqfs takes 4 steps, each remote, and rests 50 cycles before each passage.
    let timing = run(&builtin("mqfs", 1), "dsm", RunSettings { ncs: 50, ..RunSettings::new(Timed, 2) }).timing.unwrap();
    assert_eq!((timing.passage_cycles.max, timing.total_cycles), (404, 908));
}

#[test]
fn alone_the_response_time_is_the_number_of_entry_steps() {
    let response = run(&builtin("mqfs", 4), "cc", RunSettings::new(Solo, 5)).statistics.response;
    assert_eq!((response.max, response.sum), (3, 60));
}

fn ticket_lock(wait: &str) -> String {
    format!(
        "lock t\nshared Next := 0\nshared Turn := 0\nshared Never := false\nprivate t := 0\nentry {{ t := fetch_and_increment(Next)\n{wait} }}\nexit {{ Turn := t + 1 }}"
    )
}

#[test]
fn a_local_spin_is_parked_however_it_is_written() {
    for wait in [
        "await Turn == t",
        "while Turn != t { }",
        "loop { let seen := Turn; if seen == t { break } }",
        "again: if Turn != t { goto again }",
        "await Never or Turn == t",
        "let flip := 0; while Turn != t { flip := 1 - flip }",
        "while Turn != t { for i in 1..3 { let x := Never } }",
    ] {
        let outcome =
            run(&compile(&ticket_lock(wait), 2), "cc", RunSettings { cs: 10_000, ..RunSettings::new(Random, 3) });
        assert_eq!(outcome.ending, Ending::Completed, "{wait}");
        assert!(outcome.statistics.steps < 200, "{wait}: {} steps", outcome.statistics.steps);
    }
}

#[test]
fn a_remote_spin_is_never_parked_and_a_long_one_is_not_called_stuck() {
    let outcome = run(
        &compile(&ticket_lock("await Turn == t"), 2),
        "dsm",
        RunSettings { cs: 100_000, ..RunSettings::new(Lockstep, 1) },
    );
    assert_eq!(outcome.ending, Ending::Completed);
    assert!(outcome.statistics.rmrs.max > 100_000);
    let slow = accesses("for i in 1..200000 { X := i }", 2);
    assert_eq!(run(&slow, "dsm", RunSettings::new(Random, 1)).ending, Ending::Completed);
}

#[test]
fn a_deadlock_is_found_whether_its_spins_are_local_remote_or_writes() {
    for entry in ["await X == 1", "await swap(X, 0) == 1", "loop { X := 1; X := 2 }"] {
        for scheduler in SCHEDULERS {
            for on in ["dsm", "cc"] {
                assert_eq!(
                    run(&accesses(entry, 3), on, RunSettings::new(scheduler, 2)).ending,
                    Ending::Found(Finding::Deadlock),
                    "{entry} {scheduler:?} {on}"
                );
            }
        }
    }
}

#[test]
fn a_run_cut_short_counts_its_unfinished_passages_in_the_maxima() {
    let outcome =
        run(&accesses("await X == 1", 1), "dsm", RunSettings { max_steps: Some(50), ..RunSettings::new(Solo, 1) });
    assert_eq!((outcome.ending, outcome.statistics.passages, outcome.statistics.rmrs.max), (Ending::OutOfSteps, 0, 50));
}

#[test]
fn the_monitors_catch_a_lock_that_breaks_its_claims() {
    let racy = "lock t\nshared L := false\nentry { await not L; L := true }\nexit { L := false }";
    assert!(matches!(
        run(&compile(racy, 2), "cc", RunSettings::new(Random, 100)).ending,
        Ending::Found(Finding::BothInCs { .. })
    ));
    let unfair = "lock t\nclaims mutual_exclusion, fcfs\nshared L := false\nentry { doorway { let x := L }; await not test_and_set(L) }\nexit { L := false }";
    assert!(matches!(
        run(&compile(unfair, 3), "cc", RunSettings::new(Random, 100)).ending,
        Ending::Found(Finding::Overtaken { .. })
    ));
    assert_eq!(
        run(&compile(&unfair.replace(", fcfs", ""), 3), "cc", RunSettings::new(Random, 100)).ending,
        Ending::Completed
    );
}

#[test]
fn processes_move_by_place_and_being_served_sends_one_to_the_back() {
    // Each leaves the NCS, takes two steps and leaves the CS. Only the first step of p0 is remote.
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0\nshared Mine[i in 0..N-1] := 0 at i
        entry { if p == 0 { X := 1 } else { Mine[p] := 1 }\nMine[p] := 2 }\nexit { }";
    let mut dsm = machine("dsm");
    dsm.settings.latency.remote = 1;
    let movers = |scheduler| {
        let moves = record_moves(&compile(source, 3), &dsm, &RunSettings::new(scheduler, 1));
        moves.iter().map(|made| made.process.0).collect::<Vec<_>>()
    };
    for scheduler in [Lockstep, Burst] {
        assert_eq!(movers(scheduler), [0, 1, 2, 1, 2, 0, 1, 2, 0, 1, 2, 0]);
    }
    // In cycle 2, p0 is served first. Then each of the others takes its second step, and leaves the CS at once.
    assert_eq!(movers(Timed), [0, 1, 2, 1, 2, 0, 1, 1, 2, 2, 0, 0]);
}
