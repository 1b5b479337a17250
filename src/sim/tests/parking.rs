//! Tests that no figure but `steps` depends on parking, by comparing runs with parking on and off.

use super::{machine_with_any_latency, ticket_lock};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind::{Burst, Lockstep, Random, Timed};
use crate::sim::schedulers::Timing;
use crate::sim::{Ending, Rates, RunSettings, Share, Simulation, Statistics};
use crate::testing::generated::extended_lock;
use crate::testing::{any_buffering, builtin, compile, generated_lock, machine, seeded};
use crate::vocabulary::Move;
use proptest::prelude::*;
use proptest::sample::select;

/// Correct locks, with spins on one cell and on several.
const BUILT_IN: &[&str] = &[
    "anderson",
    "bakery",
    "clh",
    "filter",
    "gqme",
    "group-ticket",
    "hemlock",
    "jayanti",
    "lamport-fast",
    "mcs",
    "mqfi",
    "mqfs",
    "phase-fair",
    "ticket",
    "ttas",
    "yang-anderson",
];

/// Wait loops for `ticket_lock`. A process's position within such a loop decides when it notices its turn.
const LONG_LOOPS: &[&str] = &[
    "await Never or Turn == t",
    "while Turn != t { for i in 1..4 { let _ := Never } }",
    "let flip := 0; while Turn != t { flip := 1 - flip; if flip == 1 { let _ := Next } }",
    "loop { let seen := Turn; let _ := Next; let _ := Never; if seen == t { break } }",
    "while Turn != t { compare_and_swap(Never, true, true) }",
    "await load_linked(Turn) == t",
    "while load_linked(Turn) != t { let _ := Never }",
    "while Turn != t { store_conditional(Never, true) }",
    "load_linked(Next); await Never or Turn == t; if store_conditional(Next, Next) { let _ := Never }",
    "while Turn != t { either { } or { let _ := Never } }",
    "either { await Turn == t } or { await Never or Turn == t }; either { } or { }",
];

struct Run {
    ending: Ending,
    statistics: Statistics,
    timing: Option<Timing>,
    moves: Vec<Move>,
}

fn run(program: &Program, machine: &Machine, settings: &RunSettings, parks_spinners: bool) -> Run {
    let mut simulation = settings.simulation(program, machine);
    simulation.parks_spinners = parks_spinners;
    simulation.system.history = Some(Vec::new());
    let (ending, timing) = settings.drive(&mut simulation, machine, &mut |_| {});
    Run { ending, statistics: simulation.final_statistics(), timing, moves: simulation.system.history.unwrap() }
}

fn assert_history_replays(program: &Program, machine: &Machine, run: &Run) {
    let mut replayed = Simulation::manual(program, machine, &program.definition.claims());
    for &made in &run.moves {
        replayed.make_move(made);
    }
    assert_eq!(replayed.finding, None);
    let figures = |statistics: &Statistics| (statistics.steps, statistics.rmrs, statistics.rmr_histogram.clone());
    assert_eq!(figures(&replayed.final_statistics()), figures(&run.statistics));
}

fn assert_same_figures(parked: &Run, unparked: &Run) {
    assert_eq!(parked.ending, unparked.ending);
    if parked.ending == Ending::Completed {
        assert_eq!(parked.timing, unparked.timing);
        assert_eq!(Statistics { steps: unparked.statistics.steps, ..parked.statistics.clone() }, unparked.statistics);
    } else {
        // A deadlock is noticed later without parking, so only the finished passages can be compared.
        let figures = |Run { statistics, timing, .. }: &Run| {
            let cycles = timing.map(|timing| timing.passage_cycles);
            (statistics.rmr_histogram.clone(), statistics.stalls.sum, statistics.response, cycles)
        };
        assert_eq!(figures(parked), figures(unparked));
    }
}

/// Compares runs under `lockstep`, `burst` and `timed`. Returns the ending of each run that had parking on.
fn compare_under_periodic_schedulers(program: &Program, machine: &Machine, settings: RunSettings) -> [Ending; 3] {
    [Lockstep, Burst, Timed].map(|scheduler| {
        let settings = RunSettings { scheduler, ..settings };
        let parked = run(program, machine, &settings, true);
        assert_history_replays(program, machine, &parked);

        // Where a step budget cuts a run short does depend on parking.
        if parked.ending != Ending::OutOfSteps {
            let unparked = run(program, machine, &RunSettings { max_steps: None, ..settings }, false);
            assert_same_figures(&parked, &unparked);
        }
        parked.ending
    })
}

/// Adds a ticket lock around the CS of a generated lock.
fn with_ticket_lock(source: &str, wait: &str) -> String {
    let declarations = "shared Next := 0\nshared Turn := 0\nshared Never := false\nprivate t := 0";
    let (before_exit, exit) = source.split_once("}\nexit {").unwrap();
    let before_exit = before_exit.replacen("entry {", &format!("{declarations}\nentry {{"), 1);
    format!("{before_exit}t := fetch_and_increment(Next)\n{wait}\n}}\nexit {{\nTurn := t + 1{exit}")
}

fn any_workload() -> impl Strategy<Value = RunSettings> {
    let rest = || select(&[0, 0, 1, 2, 7, 40][..]);
    (1..5u64, rest(), rest(), rest()).prop_map(|(passages, cs, ncs, jitter)| RunSettings {
        cs,
        ncs,
        jitter,
        ..RunSettings::new(Lockstep, passages)
    })
}

const ALL_COMPLETED: [Ending; 3] = [Ending::Completed, Ending::Completed, Ending::Completed];

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn generated_locks_have_the_same_figures_unparked(
        source in generated_lock(),
        n in 1..6u32,
        machine in machine_with_any_latency(),
        workload in any_workload(),
    ) {
        let settings = RunSettings { max_steps: Some(3000), ..workload };
        compare_under_periodic_schedulers(&compile(&source, n), &machine, settings);
    }

    /// Few generated locks both wait and finish, so these take a ticket lock after their own entry.
    #[test]
    fn generated_locks_that_queue_have_the_same_figures_unparked(
        source in generated_lock(),
        wait in select(LONG_LOOPS),
        n in 2..6u32,
        machine in machine_with_any_latency(),
        workload in any_workload(),
    ) {
        let settings = RunSettings { max_steps: Some(3000), ..workload };
        compare_under_periodic_schedulers(&compile(&with_ticket_lock(&source, wait), n), &machine, settings);
    }

    #[test]
    fn locks_with_store_buffers_have_the_same_figures_unparked(
        source in generated_lock(),
        wait in select(LONG_LOOPS),
        buffering in any_buffering(),
        n in 2..5u32,
        machine in machine_with_any_latency(),
        workload in any_workload(),
    ) {
        let program = buffering.apply(&compile(&with_ticket_lock(&source, wait), n));
        compare_under_periodic_schedulers(&program, &machine, RunSettings { max_steps: Some(1500), ..workload });
    }

    /// Branches and disruptions are drawn from one generator, in an order that parking must not change.
    #[test]
    fn locks_with_aborts_crashes_and_modes_have_the_same_figures_unparked(
        lock in extended_lock((generated_lock(), select(LONG_LOOPS)).prop_map(|(source, wait)| with_ticket_lock(&source, wait))),
        n in 2..5u32,
        machine in machine_with_any_latency(),
        workload in any_workload(),
    ) {
        let rates = Rates { abort_rate: Share::of(1, 3), ..Rates::USUAL };
        compare_under_periodic_schedulers(&lock.program(n), &machine, RunSettings { max_steps: Some(1500), rates, ..workload });
    }

    #[test]
    fn built_in_locks_have_the_same_figures_unparked(
        name in select(BUILT_IN),
        n in 2..8u32,
        machine in machine_with_any_latency(),
        workload in any_workload(),
    ) {
        assert_eq!(compare_under_periodic_schedulers(&builtin(name, n), &machine, workload), ALL_COMPLETED);
    }

    #[test]
    fn loops_of_several_reads_have_the_same_figures_unparked(
        wait in select(LONG_LOOPS),
        n in 2..7u32,
        machine in machine_with_any_latency(),
        workload in any_workload(),
    ) {
        let program = compile(&ticket_lock(wait), n);
        assert_eq!(compare_under_periodic_schedulers(&program, &machine, workload), ALL_COMPLETED);
    }
}

#[test]
fn a_long_gap_under_timed_is_skipped_and_still_counted() {
    // p1 waits out the CS of p0, alone in its entry, so the clock ticks in every one of those cycles.
    let response = |cs| {
        let settings = RunSettings { cs, ..RunSettings::new(Timed, 1) };
        let statistics = run(&builtin("ticket", 2), &machine("cc"), &settings, true).statistics;
        assert!(statistics.steps < 20);
        statistics.response.max
    };
    assert_eq!(response(4_000_001_000) - response(1000), 4_000_000_000);
}

#[test]
fn under_random_the_mean_response_time_is_that_of_an_unparked_run() {
    let cases = [
        ("ticket", "cc", 2, 0, 0),
        ("ticket", "cc", 4, 30, 0),
        ("mcs", "dsm", 3, 0, 10),
        ("mqfs", "cc", 12, 0, 0),
        ("clh", "cc-write-back", 6, 5, 40),
    ];
    for (name, on, n, cs, ncs) in cases {
        let settings = RunSettings { cs, ncs, ..RunSettings::new(Random, 24_000 / u64::from(n)) };
        let [parked, unparked] = [true, false].map(|parks_spinners| {
            let statistics = run(&builtin(name, n), &machine(on), &settings, parks_spinners).statistics;
            statistics.mean(statistics.response).unwrap()
        });
        assert!((parked / unparked - 1.0).abs() < 0.01, "{name} at N = {n}: {parked} parked, {unparked} unparked");
    }
}
