//! Tests the jitter (random extra delay) of the timed scheduler.

use crate::support::{Sandbox, rmrsim, sweep};
use rmrsim::{Lock, Machine, Scheduler, SimulateOptions};
use std::collections::BTreeSet;

const SMALL: &str = "--lock mcs --machine two-socket --scheduler timed -n 4 --passages 20";
const IN_STEP: &str = "can fall into step";

fn numbers(column: &str) -> Vec<f64> {
    column.split(' ').map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn jitter_keeps_processes_from_falling_into_step() {
    let flags = "--lock mcs --machine two-socket --scheduler timed -n 16 --passages 200 --cs 2,3,4,5 --seeds 5";
    let spread = |column: String| {
        // Each length of the CS has five consecutive rows, one for each seed.
        let throughputs: Vec<f64> = numbers(&column).chunks(5).map(|seeds| seeds.iter().sum()).collect();
        throughputs.iter().copied().fold(0.0, f64::max) / throughputs.iter().copied().fold(f64::MAX, f64::min)
    };
    assert!(spread(sweep(flags).warns(IN_STEP).column("throughput")) > 7.0);
    let with_jitter = sweep(&format!("{flags} --jitter 20"));
    assert!(spread(with_jitter.column("throughput")) < 1.5);
    assert_eq!(with_jitter.stderr, "");
}

#[test]
fn each_remote_access_flush_cs_and_ncs_gets_from_0_to_j_more_cycles() {
    let sandbox = Sandbox::new();
    let totals = |entry: &str, flags: &str| {
        let shared = "shared X := 0\nshared Mine := 0 at 0";
        sandbox.write("t.lock", format!("lock t\n{shared}\nentry {{ {entry} }}\nexit {{ }}"));
        let run = "run --lock t.lock --machine dsm --scheduler timed -n 1 --passages 1 --seeds 200 --format csv";
        let column = sandbox.run(&format!("{run} {flags}")).exits(0).column("cycles_total");
        BTreeSet::from_iter(numbers(&column).into_iter().map(|cycles| cycles as u64))
    };
    // The CS and the NCS are two delays, and each remote access is one more.
    for (entry, memory, delays) in [("Mine := 1", "sc", 2), ("X := 1", "sc", 3), ("X := 1; fence", "tso", 3)] {
        let least = totals(entry, &format!("--memory {memory}")).pop_first().unwrap();
        let expected = BTreeSet::from_iter(least..=least + delays);
        assert_eq!(totals(entry, &format!("--memory {memory} --jitter 1")), expected, "{entry}");
    }
}

#[test]
fn only_a_run_under_timed_with_jitter_has_the_column() {
    assert_eq!(sweep(&format!("{SMALL} --jitter 0")).stdout, sweep(SMALL).stdout);
    assert!(!sweep(SMALL).stdout.contains("jitter"));
    let mixed = sweep(&format!("{SMALL} --scheduler random --jitter 7,0"));
    assert!(mixed.stdout.lines().next().unwrap().ends_with(",jitter"));
    assert_eq!([mixed.column("scheduler"), mixed.column("jitter")], ["timed timed random", " 7 "]);
    assert_eq!(rmrsim(&format!("run {SMALL} --jitter 7 --format json")).json()[0]["jitter"], 7);

    let untimed = "--lock mcs -n 2 --passages 5";
    let ignored = sweep(&format!("{untimed} --jitter 7")).warns("jitter has no effect without the scheduler `timed`");
    assert_eq!(ignored.stdout, sweep(untimed).stdout);
    rmrsim(&format!("run {SMALL} --jitter -1")).exits(2).warns("--jitter");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn runs_with_different_jitter_are_never_taken_for_each_other() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("run {SMALL} --out none")).exits(0);
    sandbox.run(&format!("run {SMALL} --jitter 5 --out some")).exits(0).prints("a jitter of up to 5 cycles");
    assert!(sandbox.read("some/rmr.svg").contains("jitter") && !sandbox.read("none/rmr.svg").contains("jitter"));
    assert!(sandbox.read("some/report.html").contains("--jitter 5"));

    let merged = sandbox.run("plot some none --out both").exits(0).prints("up to 0 or 5 cycles");
    assert_eq!(merged.stdout.lines().filter(|line| line.starts_with("mcs")).count(), 2);
    assert!(sandbox.read("both/rmr.svg").contains("mcs, jitter=5"));
    assert!(sandbox.read("both/report.html").contains("--jitter 5"));

    sandbox.run(&format!("run {SMALL} --jitter 6 --out some --resume")).exits(0).warns("0 of 1 runs");
    sandbox.run(&format!("run {SMALL} --jitter 0,5 --out none --resume")).exits(0).warns("1 of 2 runs");
    assert_eq!(sandbox.read("none/results.csv"), sandbox.read("both/results.csv"));

    // A 0 that a user has typed into an empty cell means the same run.
    sandbox.write("typed/results.csv", sandbox.read("both/results.csv").replace(",\n", ",0\n"));
    assert_eq!(sandbox.run("plot both typed --out again --format csv").exits(0).rows().len(), 2);
}

#[test]
fn a_scenario_and_the_library_give_the_figures_of_the_flag() {
    let by_flag = sweep(&format!("{SMALL} --jitter 300"));
    let scenario = "locks = 'mcs'\nmachines = 'two-socket'\nschedulers = 'timed'\nn = 4\npassages = 20\njitter = 300";
    assert_eq!(Sandbox::new().write("s.toml", scenario).run("run s.toml --format csv").exits(0).stdout, by_flag.stdout);

    let options = SimulateOptions::new(&Machine::load("two-socket").unwrap()).scheduler(Scheduler::Timed).passages(20);
    let mean = |options| Lock::load("mcs").unwrap().simulate_with(4, &options).unwrap().rmr_mean().unwrap();
    assert_eq!([mean(options.clone().jitter(300))], numbers(&by_flag.column("rmr_mean"))[..]);
    assert_ne!(mean(options.clone().jitter(300)), mean(options));
}

#[test]
fn the_built_in_scenario_under_timed_has_jitter() {
    assert_eq!(rmrsim("run contention --dry-run").exits(0).stderr, "");
}
