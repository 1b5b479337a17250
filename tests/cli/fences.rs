//! Tests the command `rmrsim fences`.

use crate::support::{Sandbox, rmrsim};
use serde_json::json;

#[test]
fn each_place_is_a_line_of_the_text() {
    let found = rmrsim("fences peterson --memory pso --format json").exits(0).json();
    let at = |line| json!({"file": "peterson.lock", "line": line});
    assert_eq!(found["placements"], json!([[at(13), at(14), at(19)]]));
    rmrsim("fences peterson").exits(0).prints("under TSO: it needs 1 fence").prints("peterson.lock:14  Victim := p");
    rmrsim("fences mcs").exits(0).prints("it needs no fence");
}

#[test]
fn each_own_fence_is_judged_and_set_aside() {
    let found = rmrsim("fences peterson-fenced --memory tso --format json").exits(0).json();
    let holds_without = found["own_fences"].as_array().unwrap().iter().map(|fence| fence["holds_without"].clone());
    assert_eq!((&found["fewest"], &found["holds_as_written"]), (&json!(1), &json!(true)));
    assert_eq!(holds_without.collect::<Vec<_>>(), [true, false, true]);
}

#[test]
fn the_written_lock_keeps_its_claims_and_has_no_fence_to_spare() {
    let one_line = "lock t; shared W[i in 0..1] := false; shared V := 0
        entry { W[p] := true; V := p; await not W[1 - p] or V != p } # a comment\r\nexit { W[p] := false }";
    for (lock, model) in [("t.lock", "pso"), ("peterson-fenced", "tso"), ("mqfs", "pso"), ("szymanski", "tso")] {
        let sandbox = Sandbox::new();
        sandbox.write("t.lock", one_line);
        let first =
            sandbox.run(&format!("fences {lock} --memory {model} --write f.lock --format json")).exits(0).json();
        sandbox.run(&format!("verify f.lock --memory {model}")).exits(0);
        let again = sandbox.run(&format!("fences f.lock --memory {model} --format json")).exits(0).json();
        let own = again["own_fences"].as_array().unwrap();
        assert_eq!(first["fewest"], own.len(), "{lock}");
        assert!(own.iter().all(|fence| fence["holds_without"] == false), "{lock}");
    }
}

#[test]
fn an_own_fence_is_taken_out_whatever_its_spelling_and_its_label_goes_to_the_next_statement() {
    let lock = "lock t\nshared X := false; shared A[i in 0..N-1] := false
        invariant forall q in 0..N-1: at(q, here) implies A[q]
        entry {\nA[p] := true\nfenc\u{ad}e\nhere: fence\nawait not test_and_set(X)\n}\nexit { X := false }";
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", lock).run("fences t.lock --write f.lock").exits(0).prints("it needs 1 fence");
    sandbox.run("verify f.lock --memory tso").exits(0);
}

#[test]
fn a_lock_that_is_wrong_anyway_exits_1_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", "lock t\nshared L := false\nentry { await not L; L := true }\nexit { L := false }");
    sandbox.run("fences t.lock --write f.lock").exits(1).prints("no set of fences is enough").warns("was not written");
    assert!(!sandbox.path("f.lock").exists());
}

#[test]
fn a_search_that_is_cut_short_gives_no_number() {
    let found = rmrsim("fences bakery -n 4 --max-memory 1M --format json").exits(3).json();
    assert_eq!((&found["status"], &found["fewest"]), (&json!("undecided"), &json!(null)));
}

#[test]
fn sequential_consistency_is_refused() {
    rmrsim("fences peterson --memory sc").exits(2).warns("a fence does nothing");
}

#[test]
fn a_claim_that_buffers_set_aside_gets_a_note() {
    rmrsim("fences mqfs").exits(0).prints("The claim of linearizability does not apply under TSO");
}

#[test]
fn the_count_is_the_fewest_just_after_writes_and_fewer_own_fences_are_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", include_str!("../data/faults/dekker1.lock"));
    sandbox.run("fences t.lock").exits(0).prints("it needs 2 fences just after writes").prints("with 1 of them");
    let found = sandbox.run("fences t.lock --format json").json();
    assert_eq!([&found["fewest"], &found["fewer_own_fences"]], [2, 1]);
    assert_eq!(found["placed"], "just after writes");
    assert_eq!(rmrsim("fences peterson-fenced --format json").json()["fewer_own_fences"], json!(null));
    let fences = rmrsim::Lock::load(sandbox.path("t.lock").to_str().unwrap()).unwrap();
    assert_eq!(fences.fences(2, rmrsim::MemoryModel::Tso).unwrap().fewer_own_fences(), Some(1));
}

#[test]
fn two_places_on_one_line_have_columns() {
    let lock = "lock t; shared W[i in 0..1] := false; shared V := 0\n\
        entry { W[p] := true; fence; V := p; fence; await not W[1 - p] or V != p }\nexit { W[p] := false }";
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", lock);
    let found = sandbox.run("fences t.lock --memory pso --format json").exits(0).json();
    let at = |line, column| json!({"file": "t.lock", "line": line, "column": column});
    assert_eq!(found["placements"], json!([[at(2, 9), at(2, 30), at(3, 6)]]));
    assert_eq!([&found["own_fences"][0]["column"], &found["own_fences"][1]["column"]], [23, 38]);
    sandbox.run("fences t.lock --memory pso").prints("t.lock:2:9   W[p] := true\n").prints("t.lock:2:30  V := p\n");
}

#[test]
fn a_search_that_is_cut_short_does_not_say_that_there_is_no_set() {
    let output = rmrsim("fences bakery -n 4 --max-memory 1M --write f.lock").exits(3).warns("none was found in time");
    assert!(!output.stderr.contains("there is no set"));
}

#[test]
fn a_set_for_pso_comes_with_a_warning_about_weaker_hardware() {
    let warning = "ARM, RISC-V and C11 allow more";
    rmrsim("fences peterson --memory pso").prints(warning);
    rmrsim("fences peterson --memory pso --format json").prints(warning);
    assert!(!rmrsim("fences peterson").stdout.contains(warning));
}
