//! Tests how each command handles store buffers, and how the output files record them.

use crate::support::{Sandbox, project_file, rmrsim};

/// A lock that can fill its store buffer, since it never waits for a flush.
const WRITER: &str = "lock t\nclaims deadlock_freedom\nshared X := 0\nentry { X := 1 }\nexit { X := 0 }";

fn fixture(name: &str) -> String {
    std::fs::read_to_string(project_file("tests/data/v2").join(name)).unwrap()
}

#[test]
fn a_trace_shows_a_write_waiting_and_the_read_that_passed_it() {
    rmrsim("verify peterson --memory tso")
        .exits(1)
        .prints("under TSO")
        .prints("buffers Want[0] := true")
        .prints("! stale: Want[0] := true is still in the buffer of p0");
    rmrsim("verify tas --memory pso").exits(1).prints("while what p0 wrote there is still in its buffer");
}

#[test]
fn results_are_for_any_buffer_only_if_none_filled() {
    rmrsim("verify mcs --memory tso").exits(0).prints("the results hold for buffers of any size");
    let sandbox = Sandbox::new();
    sandbox
        .write("t.lock", WRITER)
        .run("verify t.lock --memory tso --buffer 2")
        .exits(0)
        .prints("holds with up to 2 buffered writes")
        .prints("exactly 2 with up to 2 buffered writes");
    let json = sandbox.run("verify t.lock --memory pso --buffer 2 --format json").json();
    assert_eq!((&json["memory"], &json["buffer"], &json["buffer_filled"]), (&"pso".into(), &2.into(), &true.into()));
    assert!(rmrsim("verify mcs --format json").json().get("buffer_filled").is_none());
}

#[test]
fn linearizability_does_not_apply_and_leaves_the_exit_code_alone() {
    let json = rmrsim("verify mqfs --memory tso --format json").exits(0).json();
    assert_eq!(json["properties"]["linearizability"], "not_applicable");
    rmrsim("verify mqfs --memory tso").exits(0).prints("not applicable  there are store buffers");
}

#[test]
fn the_fenced_locks_keep_their_claims_under_both_models() {
    for (lock, fences) in [("peterson-fenced", 3), ("bakery-fenced --passages 2", 3), ("tournament-fenced", 4)] {
        for model in ["tso", "pso"] {
            let json = rmrsim(&format!("verify {lock} --memory {model} --machine dsm --format json")).exits(0).json();
            assert_eq!(json["worst_fences"], fences, "{lock} under {model}");
        }
    }
}

#[test]
fn a_fence_in_a_wait_can_be_passed_any_number_of_times() {
    let sandbox = Sandbox::new();
    sandbox
        .write("t.lock", "lock t\nshared L := false\nentry { while test_and_set(L) { fence } }\nexit { L := false }");
    assert_eq!(sandbox.run("verify t.lock --memory tso --out w --format json").json()["worst_fences"], "unbounded");
    sandbox.run("replay w/fences.json").exits(0).prints("Confirmed");
}

#[test]
fn a_sweep_keeps_its_memory_models_apart_and_so_does_plot() {
    let sandbox = Sandbox::new();
    let sweep = "run --lock peterson-fenced,tas --memory sc,tso,pso --machine cc -n 2 --out a --format csv";
    let output = sandbox.run(sweep).exits(1);
    assert_eq!(output.column("memory"), "sc tso pso sc tso pso");
    assert_eq!(output.column("status"), "ok ok ok ok ok violation");
    assert_eq!(output.rows().iter().map(|row| &row["fences_max"]).collect::<Vec<_>>(), ["", "3", "3", "", "0", "0"]);
    assert_eq!(sandbox.run("plot a/results.csv --out b --format csv").exits(1).rows(), output.rows());
    sandbox.run(&format!("replay b/{}", output.rows()[5]["witness"])).exits(0).prints("under PSO");
    assert!(sandbox.read("b/rmr.svg").contains("peterson-fenced† (pso)"));
}

#[test]
fn a_claim_is_judged_under_each_memory_model_that_it_is_about() {
    // A third RMR needs both processes to take the expensive branch, which happens only if a read overtakes a write.
    let lock = "lock t\nrequires N == 2\nclaims deadlock_freedom\nshared F[i in 0..1] := false at i; shared Seen := 0; private done := false
        entry { if not done { done := true; F[p] := true; if not F[1 - p] and fetch_and_increment(Seen) == 1 { swap(Seen, 2) } } }
        exit { }";
    let scenario = |only: &str| {
        format!(
            "locks = 't.lock'\nmachines = 'dsm'\nmemory = ['sc', 'tso']\nn = 2\npassages = 2
            [[expect]]\nlock = 't'\nmachine = 'dsm'\nexact = 2\nn = 2\n{only}"
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", lock);
    sandbox.write("s.toml", scenario("")).run("run s.toml").exits(1).prints("1 of 2 claims missed");
    sandbox.write("s.toml", scenario("memory = 'sc'")).run("run s.toml").exits(0).prints("1 of 1 claim");
    sandbox.write("s.toml", scenario("memory = 'pso'")).run("run s.toml").exits(2).warns("does not list");
}

#[test]
fn a_bound_from_the_text_holds_with_buffers() {
    let json = rmrsim("prove mqfs --memory tso --format json").exits(0).json();
    assert_eq!((&json["memory"], &json["proofs"]["cc"]["bound"]), (&"tso".into(), &"8".into()));
}

#[test]
fn a_bad_model_or_size_is_refused() {
    rmrsim("verify mcs --memory arm").exits(2).warns("memory model");
    rmrsim("verify mcs --memory tso --buffer 201").exits(2).warns("from 1 to 200");
    rmrsim("run --lock mcs --memory tso --buffer 0").exits(2);
    rmrsim("verify mcs --buffer 2").exits(0).warns("no effect under sequential consistency");
}

#[test]
fn a_stored_witness_replays_but_not_with_a_move_that_its_model_forbids() {
    let (sandbox, witness) = (Sandbox::new(), fixture("buffers.json"));
    sandbox.write("w.json", &witness).run("replay w.json").exits(0).prints("Confirmed");
    for (old, new) in [
        ("\"memory\": \"tso\"", "\"memory\": \"sc\""),
        ("\"buffer\": 4", "\"buffer\": 1"),
        ("[0, 0, 0,", "[0, 0, 0, \"0 flush 2\","),
        ("[0, 0, 0,", "[0, \"0 flush 1\", 0, 0,"),
    ] {
        assert!(witness.contains(old));
        sandbox.write("w.json", witness.replace(old, new)).run("replay w.json").exits(1);
    }
}

#[test]
fn stored_results_keep_their_memory_models() {
    let sandbox = Sandbox::new();
    let output =
        sandbox.write("results.csv", fixture("results.csv")).run("plot results.csv --out o --format csv").exits(0);
    assert_eq!((output.column("memory"), &output.rows()[1]["fences_max"][..]), ("sc tso".to_owned(), "3"));
}

const READER_WRITES_NOTHING: &str = include_str!("../data/faults/reader-writes-nothing.lock");

#[test]
fn the_only_shared_mode_writes_nothing_in_its_cs_and_every_other_mode_does() {
    let sandbox = Sandbox::new();
    let group = READER_WRITES_NOTHING.replace("mode write", "mode write shared");
    let unfenced_writer = READER_WRITES_NOTHING.replace("fence; ", "");
    for (source, code) in [(READER_WRITES_NOTHING, 0), (&group, 1), (&unfenced_writer, 1)] {
        sandbox.write("t.lock", source);
        let verified = sandbox.run("verify t.lock --memory pso").exits(code);
        assert_eq!(verified.stdout.contains("wrote there is still in its buffer"), code == 1);
        sandbox.run("run --lock t.lock -n 3 --memory pso --scheduler random,pct --passages 200").exits(code);
    }
}

#[test]
fn a_reader_needs_no_fence_before_its_release() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", READER_WRITES_NOTHING);
    let found = sandbox.run("fences t.lock --memory pso --format json").exits(0).json();
    assert_eq!(found["holds_as_written"], true);
    sandbox.write("t.lock", READER_WRITES_NOTHING.replace("mode write", "mode write shared"));
    assert_eq!(sandbox.run("fences t.lock --memory pso --format json").json()["holds_as_written"], false);
}

#[test]
fn a_stored_witness_that_flushes_the_data_of_a_reader_still_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("w.json", include_str!("../data/faults/reader-flushes.json"));
    sandbox.run("replay w.json --html w.html").exits(0).prints("flushes what it wrote in the CS").prints("Confirmed");
}

#[test]
fn a_stored_witness_that_blames_the_data_of_a_reader_is_not_confirmed() {
    let sandbox = Sandbox::new();
    sandbox.write("w.json", include_str!("../data/faults/reader-blamed.json"));
    sandbox.run("replay w.json").exits(1).prints("no process enters the CS before another's data is flushed");
}

#[test]
fn a_model_that_is_weaker_than_pso_is_refused_with_the_reason() {
    let reason = "ARM, RISC-V and C11 allow more reorderings than PSO";
    for (command, model) in [("verify", "arm"), ("fences", "RISC-V"), ("prove", "power"), ("run --lock", "c11")] {
        rmrsim(&format!("{command} mcs --memory {model}")).exits(2).warns(reason);
    }
    let sandbox = Sandbox::new();
    let expectation = "[[expect]]\nlock = \"mcs\"\nmachine = \"cc\"\nat_most = 10\n";
    for rest in ["", expectation] {
        sandbox.write("s.toml", format!("locks = \"mcs\"\n{rest}memory = \"aarch64\""));
        sandbox.run("run s.toml").exits(2).warns(reason);
    }
    assert!(!rmrsim("verify mcs --memory tos").exits(2).stderr.contains(reason));
}
