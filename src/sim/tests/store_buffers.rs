//! Tests of runs with store buffers.

use super::{SCHEDULERS, accesses, run};
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind::{Burst, Pct, Random, Solo};
use crate::sim::{Ending, Finding, RunSettings};
use crate::spec::Consistency;
use crate::spec::MemoryModel::{self, Pso, Tso};
use crate::testing::builtin;

fn under(program: &Program, model: MemoryModel) -> Program {
    program.under(Consistency::with_usual_buffer(model))
}

#[test]
fn every_scheduler_finishes_a_lock_that_has_its_fences_and_counts_them() {
    for (name, n, model, fences) in [("peterson-fenced", 2, Pso, 3), ("bakery-fenced", 5, Pso, 3), ("mqfs", 9, Tso, 0)]
    {
        for (scheduler, on) in SCHEDULERS.into_iter().flat_map(|it| ["dsm", "cc", "cc-write-back"].map(|on| (it, on))) {
            let outcome = run(&under(&builtin(name, n), model), on, RunSettings::new(scheduler, 20));
            let (statistics, passages) = (outcome.statistics, 20 * u64::from(n));
            assert_eq!(outcome.ending, Ending::Completed, "{name} under {scheduler:?} on {on}");
            assert_eq!((statistics.passages, statistics.fences.max), (passages, fences));
            assert_eq!(statistics.fences.sum, u128::from(passages * fences));
        }
    }
}

#[test]
fn random_and_pct_find_the_classic_bugs() {
    for (scheduler, seed) in [Random, Pct].into_iter().flat_map(|it| (1..6).map(move |seed| (it, seed))) {
        let ending = |name, model| {
            run(&under(&builtin(name, 2), model), "cc", RunSettings { seed, ..RunSettings::usual(scheduler, 2) }).ending
        };
        for name in ["peterson", "dekker", "bakery", "lamport-fast"] {
            assert!(matches!(ending(name, Tso), Ending::Found(_)), "{name} under {scheduler:?}");
        }
        assert_eq!(ending("tas", Tso), Ending::Completed);
        assert!(matches!(ending("tas", Pso), Ending::Found(Finding::UnflushedData { .. })), "{scheduler:?}");
    }
}

#[test]
fn flushes_queue_and_stall_as_writes_do_and_are_charged_to_passages_that_have_ended() {
    let statistics = run(&under(&accesses("X := 1", 64), Tso), "cc", RunSettings::new(Burst, 1)).statistics;
    assert_eq!((statistics.passages, statistics.rmrs.sum, statistics.rmrs.max), (64, 64, 1));
    assert_eq!((statistics.stalls.max, statistics.stalls.sum), (63, 64 * 63 / 2));
}

#[test]
fn alone_a_passage_costs_what_it_does_with_no_buffers() {
    for name in ["mqfs", "mcs", "bakery", "yang-anderson"] {
        let rmrs = |program: &Program| run(program, "cc", RunSettings::new(Solo, 3)).statistics.rmrs;
        assert_eq!(rmrs(&under(&builtin(name, 4), Tso)), rmrs(&builtin(name, 4)), "{name}");
    }
}

#[test]
fn a_deadlock_is_found_though_its_loop_keeps_a_buffer_busy() {
    for entry in ["X := 2; await X == 1", "await swap(X, 0) == 1", "loop { X := 1; X := 2 }", "loop { X := 1; fence }"]
    {
        for (scheduler, model) in SCHEDULERS.into_iter().flat_map(|it| [(it, Tso), (it, Pso)]) {
            let ending = run(&under(&accesses(entry, 3), model), "cc", RunSettings::new(scheduler, 2)).ending;
            assert_eq!(ending, Ending::Found(Finding::Deadlock), "{entry} under {scheduler:?} and {model:?}");
        }
    }
}
