//! Tests the time limits of `prove` and `run`, and the budget of work that ends `prove` when it has no time limit.

use crate::support::{Sandbox, csv_rows, project_file, rmrsim};
use rmrsim::{Lock, Machine, ProofStatus, ProveOptions, Scheduler, SearchLimit, SimulateOptions, Status};
use std::time::Duration;

/// This limit has passed before any work begins.
const NO_TIME: &str = "--max-time 0.000001ms";
/// A lock whose passage takes two steps with one process. With more processes, a run would take hours.
const SLOW_WITH_RIVALS: &str = "lock slow\nclaims deadlock_freedom\nshared X := 0
entry { X := 1; for i in 1..(N - 1) * 1000000000 { X := i; for k in 1..1000000 { } } }\nexit { X := 0 }";

fn pausing_lock() -> String {
    std::fs::read_to_string(project_file("tests/data/faults/pause.lock")).unwrap()
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn private_computation_counts_against_the_budget_of_every_search_of_prove() {
    // These requirements make `prove` use its quick search, its exhaustive search, and the adversary, in that order.
    for requirement in ["", "requires N == 2", "requires N >= 8"] {
        let sandbox = Sandbox::new();
        sandbox.write("pause.lock", pausing_lock().replace("shared Next", &format!("{requirement}\nshared Next")));
        let result = sandbox.run("prove pause.lock --machine cc --set PAUSE=1000000 --format json").exits(3).json();
        assert_eq!(result["proofs"]["cc"]["status"], "undecided");
        assert!(result["limit"].is_null());
    }
}

#[test]
fn a_search_that_spends_its_instructions_keeps_the_histories_that_it_found() {
    let sandbox = Sandbox::new();
    sandbox.write("pause.lock", pausing_lock());
    for memory in ["sc", "tso"] {
        let prove = format!("prove pause.lock --machine dsm --set PAUSE=3000000 --memory {memory}");
        sandbox.run(&prove).exits(0).prints("On dsm: unbounded");
    }
}

#[test]
fn prove_says_what_the_time_limit_left_unsettled() {
    rmrsim(&format!("prove mcs {NO_TIME}")).exits(3).prints("On cc: not proved").prints("Raise --max-time");
    assert_eq!(rmrsim(&format!("prove mcs {NO_TIME} --format json")).exits(3).json()["limit"], "time");
    rmrsim(&format!("prove mcs {NO_TIME} --set TRIES=1")).exits(2).warns("has no param `TRIES`");
    rmrsim("prove mcs --max-time soon").exits(2).warns("a time such as 90s");
}

#[test]
fn a_limit_that_is_not_reached_changes_nothing() {
    for command in ["prove peterson", "prove clh", "run --lock mcs --scheduler random,adversary -n 2,3 --passages 9"] {
        let (limited, unlimited) = (rmrsim(&format!("{command} --max-time 9h")), rmrsim(command));
        assert_eq!(
            (limited.code, limited.stdout, limited.stderr),
            (unlimited.code, unlimited.stdout, unlimited.stderr)
        );
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn run_abandons_the_runs_in_progress_and_keeps_those_that_are_finished() {
    let sandbox = Sandbox::new();
    let scenario =
        "locks = 'slow.lock'\nmachines = 'cc'\nschedulers = ['random', 'adversary']\nn = [1, 2]\npassages = 1";
    let false_claim = "[[expect]]\nlock = 'slow'\nmachine = 'cc'\nat_most = 1";
    sandbox.write("slow.lock", SLOW_WITH_RIVALS).write("s.toml", scenario);
    sandbox.run("run s.toml -n 1 --out o").exits(0);
    sandbox.write("s.toml", format!("{scenario}\n{false_claim}"));
    let output = sandbox.run("run s.toml --out o --resume --max-time 0.2 --format csv").exits(3);
    let output = output.warns("with 2 of 4 runs finished, so the claims are not checked; add --resume");
    assert_eq!(output.column("n"), "1 1");
    assert_eq!(csv_rows(&sandbox.read("o/results.csv")), output.rows());
    sandbox.run("plot o --out p").exits(0).warns("only 2 of the sweep's 4 runs");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn resume_finishes_a_sweep_that_was_stopped() {
    let sandbox = Sandbox::new();
    let run = "run --lock mcs --machine cc --passages 9";
    sandbox.run(&format!("{run} -n 2,3 --out whole")).exits(0);
    sandbox.run(&format!("{run} -n 2 --out cut")).exits(0);
    let earlier = sandbox.files("cut");
    sandbox.run(&format!("{run} -n 2,3 --out cut {NO_TIME}")).exits(3).warns("with 0 of 2 runs finished");
    assert!(sandbox.files("cut") == earlier);
    sandbox.run(&format!("{run} -n 2,3 --out cut --resume {NO_TIME}")).exits(3).warns("with 1 of 2 runs finished");
    sandbox.run(&format!("{run} -n 2,3 --out cut --resume")).exits(0).warns("1 of 2 runs are already done");
    assert!(sandbox.files("cut") == sandbox.files("whole"));
}

#[test]
fn the_library_has_both_limits() {
    let (lock, cc) = (Lock::load("mcs").unwrap(), Machine::load("cc").unwrap());
    let proof = lock.prove_with(&ProveOptions::new(&cc).max_time(Duration::ZERO)).unwrap();
    assert_eq!((proof.status(), proof.limit()), (ProofStatus::Undecided, Some(SearchLimit::Time)));
    assert_eq!(lock.prove_with(&ProveOptions::new(&cc).max_time(Duration::MAX)).unwrap().limit(), None);

    let endless = SimulateOptions::new(&cc).scheduler(Scheduler::Timed).passages(1 << 50);
    let observation = lock.simulate_with(4, &endless.max_time(Duration::from_millis(20))).unwrap();
    assert_eq!((observation.status(), observation.passages()), (Status::Budget, 0));
}

#[test]
fn the_limit_of_run_covers_the_judging_of_claims() {
    let sandbox = Sandbox::new();
    let scenario = "locks = 'bakery'\nmachines = 'cc'\nn = 2\npassages = 2\n";
    let claim = "[[expect]]\nlock = 'bakery'\nmachine = 'cc'\nexact = 1\nn = 6";
    sandbox.write("s.toml", scenario).run("run s.toml").exits(0);
    let output = sandbox.write("s.toml", format!("{scenario}{claim}")).run("run s.toml --resume --max-time 0.2");
    output.exits(3).prints("bakery").warns("after the last run, so the claims are not checked");
}
