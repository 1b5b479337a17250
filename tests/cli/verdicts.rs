//! Tests that each verdict of `verify` states its assumptions, and what the search did not reach.

use crate::support::{Sandbox, rmrsim};
use serde_json::{Value, json};

const MODEL: &str = "sequential consistency";
const BACKOFF: &str = include_str!("../data/faults/backoff.lock");
const WAKE_WRAP: &str = include_str!("../data/faults/ticket-wake-wrap.lock");

fn with_lock(source: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("x.lock", source);
    sandbox
}

/// Returns a sandbox with a test-and-set lock that does `waiting` after each failure, and `leaving` in its exit.
fn spinning_lock(declarations: &str, waiting: &str, leaving: &str) -> Sandbox {
    with_lock(&format!(
        "lock x\nshared Held := false\n{declarations}
        entry {{ while test_and_set(Held) {{ {waiting} }} }}\nexit {{ {leaving}\nHeld := false }}"
    ))
}

#[test]
fn verify_and_replay_name_the_memory_model() {
    let sandbox = Sandbox::new();
    for flags in ["--out w", "--check rmr"] {
        let output = sandbox.run(&format!("verify peterson {flags}")).exits(0);
        assert!(output.stdout.lines().next().unwrap().ends_with(MODEL), "{}", output.stdout);
    }
    assert_eq!(sandbox.run("verify peterson --format json").json()["memory"], "sc");
    assert!(sandbox.read("w/witnesses.html").contains(MODEL));
    sandbox.run("replay w/rmr-cc.json").exits(0).prints(MODEL);
}

#[test]
fn each_table_plot_and_report_of_a_sweep_names_the_memory_model() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", "locks = \"mcs\"\nschedulers = \"adversary\"\nn = 2\n[[expect]]\nlock = \"mcs\"\nmachine = \"cc\"\nat_most = 10");
    assert_eq!(sandbox.run("run s.toml --out o").exits(0).stdout.matches(MODEL).count(), 2);
    for (file, tables) in [("tables.md", 3), ("tables.tex", 3), ("rmr.svg", 1)] {
        assert_eq!(sandbox.read(&format!("o/{file}")).matches(MODEL).count(), tables, "{file}");
    }
    assert!(sandbox.read("o/report.html").contains(&format!("deadlock or fault under {MODEL}")));
}

#[test]
fn a_fence_in_any_file_of_a_lock_gets_a_note() {
    let sandbox = spinning_lock("uses \"barrier.lock\" as B", "", "B.full()");
    sandbox.write("barrier.lock", "part barrier\nfn full() { fence }");
    let note = "barrier.lock:2: `fence` did nothing";
    sandbox.run("verify x.lock").exits(0).prints(note);
    assert!(sandbox.run("verify x.lock --format json").json()["notes"][0].as_str().unwrap().starts_with(note));
    sandbox.run("run --lock x.lock -n 2").exits(0).warns(note);

    let in_a_comment = spinning_lock("# fence", "", "").run("verify x.lock").exits(0);
    assert!(!(in_a_comment.stdout + &in_a_comment.stderr).contains("fence"));
}

#[test]
fn a_wrap_that_the_search_never_reached_leaves_the_lock_undecided() {
    let sandbox = with_lock(WAKE_WRAP);
    let output = sandbox
        .run("verify x.lock --set BITS=32")
        .exits(3)
        .prints("`Next` wraps at 4,294,967,296")
        .prints("was never reached")
        .prints("a small width, or a start near the top");
    assert!(!output.stdout.contains("for ever") && !output.stdout.contains("`wraps`"), "{}", output.stdout);
    let result = sandbox.run("verify x.lock --set BITS=32 --format json").exits(3).json();
    assert_eq!(result["growing"], Value::Null);
    assert_eq!(result["wide_range"], "Next");
    assert_eq!(result["unreached_wraps"], json!(["Next", "Now"]));
}

#[test]
fn both_ways_of_trying_the_wrap_find_the_deadlock_and_pass_the_mended_lock() {
    let sandbox = with_lock(WAKE_WRAP);
    for settings in ["BITS=3", "BITS=32,START=4294967294"] {
        let broken = sandbox.run(&format!("verify x.lock --set {settings} --format json")).exits(1).json();
        assert_eq!(broken["properties"]["deadlock_freedom"], "violated");
        let mended = sandbox.run(&format!("verify x.lock --set {settings},FIXED=true --format json")).exits(0).json();
        assert_eq!(mended["unreached_wraps"], json!([]));
    }
}

#[test]
fn a_bound_that_the_user_gives_is_decided_but_still_names_the_wrap_it_misses() {
    for bits in [8, 32] {
        with_lock(WAKE_WRAP)
            .run(&format!("verify x.lock --set BITS={bits} --passages 2"))
            .exits(0)
            .prints("was never reached");
    }
}

#[test]
fn a_counter_that_wraps_by_arithmetic_is_treated_like_one_that_is_declared_to() {
    for (declaration, step) in [
        ("shared Count := 0", "Count := (Count + 1) mod 1000000"),
        ("shared Count := (0, 0)", "let (tag, _) := Count; Count := ((tag + 1) & 1048575, p)"),
        ("private Count := 0", "Count := (Count + 1) mod 1000000"),
    ] {
        let result = spinning_lock(declaration, "", step).run("verify x.lock --format json").exits(3).json();
        assert_eq!((&result["growing"], &result["unreached_wraps"]), (&Value::Null, &json!(["Count"])), "{step}");
    }
}

#[test]
fn a_variable_with_a_small_range_is_searched_in_full() {
    for sandbox in [
        with_lock(BACKOFF),
        spinning_lock("shared Count := 0", "", "Count := (Count + 1) mod 6000"),
        spinning_lock("", "let left := 6000; while left > 0 and Held { left := left - 1 }", ""),
    ] {
        let result = sandbox.run("verify x.lock --format json").exits(0).json();
        assert_eq!(result["properties"]["deadlock_freedom"], "holds");
        assert!(["passages", "growing", "wide_range"].iter().all(|key| result[key].is_null()), "{result}");
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_finite_range_that_is_too_large_to_search_is_not_said_to_grow() {
    let unknown_end = "let end := 9000 * fetch_and_increment(Waiters) + 9000
        for i in 1..end { if not Held { break } }
        fetch_and_add(Waiters, -1)";
    for (sandbox, flags, cause) in [
        (with_lock(BACKOFF), "--max-memory 20M", "`i` has up to 6,000 values"),
        (with_lock(&BACKOFF.replace("6000", "1000000")), "", "`i` has up to 1,000,000 values"),
        (spinning_lock("shared Waiters := 0", unknown_end, ""), "", "The `for` index `i` took over 5,000 values"),
    ] {
        let output =
            sandbox.run(&format!("verify x.lock -n 3 --check mutual_exclusion {flags}")).exits(3).prints(cause);
        assert!(!output.stdout.contains("for ever") && !output.stdout.contains("no search"), "{}", output.stdout);
    }
}

#[test]
fn a_cell_that_wraps_is_not_blamed_for_a_variable_that_grows_beside_it() {
    let sandbox = spinning_lock(
        "shared Turn := 0 wraps 4096\nprivate total := 0",
        "",
        "fetch_and_increment(Turn); total := total + 1",
    );
    assert_eq!(sandbox.run("verify x.lock --format json").json()["growing"], "total");
    assert_eq!(rmrsim("verify ticket --symmetry off --format json").exits(0).json()["growing"], "Next");
}

#[test]
fn a_deadlock_breaks_a_claim_of_lockout_freedom_that_was_not_checked() {
    let sandbox = with_lock(include_str!("../data/faults/mcs-orders.lock"));
    let command = "verify x.lock --memory pso --check deadlock_freedom";
    sandbox.run(&format!("{command} --set LINK=false")).exits(1).prints("violates the lock's claim of lockout_freedom");
    sandbox.run(command).exits(0);
}

#[test]
fn a_violation_breaks_just_the_claims_that_its_loop_violates() {
    let writers_hang = "mode read shared\nmode write\nentry { await mode == read or X }\nexit { X := false }";
    let exit_hangs = "entry { X := false }\nexit { await X }";
    let starves = "entry { await not test_and_set(X) }\nexit { X := false }";
    let overtakes = "shared D := 0\nentry { doorway { D := 0 }; await not test_and_set(X) }\nexit { X := false }";
    for (code, claim, checked, exit_code) in [
        (writers_hang, "lockout_freedom(write)", "deadlock_freedom", 1),
        (writers_hang, "lockout_freedom(read)", "deadlock_freedom", 0),
        (writers_hang, "lockout_freedom(read)", "lockout_freedom(write)", 0),
        (writers_hang, "lockout_freedom", "lockout_freedom(write)", 1),
        (writers_hang, "concurrent_entering", "deadlock_freedom", 0),
        (writers_hang, "bounded_exit", "deadlock_freedom", 0),
        (exit_hangs, "bounded_exit", "deadlock_freedom", 1),
        (exit_hangs, "deadlock_freedom", "lockout_freedom", 1),
        (starves, "deadlock_freedom", "lockout_freedom", 0),
        (overtakes, "fcfs", "lockout_freedom", 1),
    ] {
        let sandbox = with_lock(&format!("lock x\nclaims {claim}\nshared X := false\n{code}"));
        sandbox.run(&format!("verify x.lock --check {checked}")).exits(exit_code).prints("violated");
    }
    // The exit of MCS is unbounded only in a loop that is not fair.
    rmrsim("verify mcs --check bounded_exit").exits(0).prints("violated");
}

#[test]
fn a_loop_of_choices_or_fences_violates_bounded_abort_and_concurrent_entering() {
    for (body, verdict) in
        [("", "holds"), ("loop { either { break } or { } }", "violated"), ("loop { fence }", "violated")]
    {
        let entry = format!("let _ := X; if aborting {{ X := 1 }}; {body}");
        let lock =
            format!("lock x\nclaims bounded_exit\nmode read shared\nshared X := 0\nentry {{ {entry} }}\nexit {{ }}");
        let command = "verify x.lock --memory tso --check bounded_abort,concurrent_entering --format json";
        let properties = &with_lock(&lock).run(command).exits(0).json()["properties"];
        assert_eq!([&properties["bounded_abort"], &properties["concurrent_entering"]], [verdict; 2], "{body}");
    }
}
