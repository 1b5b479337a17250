//! Tests `rmrsim verify -n all`.

use crate::support::{Output, Sandbox, rmrsim};
use serde_json::json;

const EXCLUSION: &str = "-n all --check mutual_exclusion";

const TAS: &str = "shared Held := false\nentry { await not test_and_set(Held) }\nexit { Held := false }\n";

/// At N = 5, two processes hold the same ticket.
const TICKET_THAT_WRAPS: &str = "lock t
    shared Next := 0 wraps 4
    shared Serving := 0 wraps 4
    private ticket := 0
    entry {
        ticket := fetch_and_increment(Next)
        await Serving == ticket
    }
    exit { Serving := ticket + 1 }";

fn verify_source(source: &str, flags: &str) -> Output {
    Sandbox::new().write("t.lock", source).run(&format!("verify t.lock {flags}"))
}

#[test]
fn a_proved_lock_is_searched_only_below_the_proof() {
    rmrsim(&format!("verify clh {EXCLUSION}")).exits(0).prints("holds for every N");
    let json = rmrsim(&format!("verify clh {EXCLUSION} --format json")).exits(0).json();
    assert_eq!((&json["n"], &json["properties"]), (&json!("all"), &json!({"mutual_exclusion": "holds"})));
    assert_eq!((&json["searched_up_to"], &json["proofs"], &json["reasons"]), (&json!(1), &json!({}), &json!({})));
}

#[test]
fn every_theorem_about_a_queue_is_proved() {
    let json = rmrsim("verify mqfs -n all --format json").exits(0).json();
    for property in
        ["mutual_exclusion", "deadlock_freedom", "lockout_freedom", "fcfs", "bounded_exit", "linearizability"]
    {
        assert_eq!(json["properties"][property], "holds", "{property}");
    }
    assert_eq!((&json["searched_up_to"], &json["proofs"]["cc"]["bound"]), (&json!(1), &json!("8")));
}

#[test]
fn one_property_is_proved_while_another_is_refuted() {
    let json = rmrsim("verify ttas -n all --format json").exits(0).json();
    assert_eq!(json["properties"]["deadlock_freedom"], "holds");
    assert_eq!(json["violated_at"], json!({"lockout_freedom": 2}));
}

#[test]
fn a_proof_of_lockout_freedom_covers_each_mode() {
    let source = rmrsim("show clh").stdout + "\nmode read shared\nmode write\n";
    let json = verify_source(&source, "-n all --check lockout_freedom(write) --format json").exits(0).json();
    assert_eq!(json["properties"]["lockout_freedom(write)"], "holds");
}

#[test]
fn finitely_many_sizes_are_decided_by_search_and_the_table_ends_with_the_bounds() {
    let output = rmrsim("verify peterson -n all --machine cc").exits(0).prints("RMRs per passage on cc: proved for");
    let row = output.stdout.lines().find(|line| line.starts_with("lockout_freedom")).unwrap();
    assert!(row.contains("holds for every N with N == 2"), "{row}");

    let json = rmrsim("verify peterson -n all --format json").exits(0).json();
    assert_eq!(json["proofs"], rmrsim("prove peterson --format json").json()["proofs"]);
}

#[test]
fn a_condition_of_a_part_is_shown_beside_the_verdict() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.lock", "part pair\nrequires N == 2\n");
    sandbox.write("t.lock", format!("lock t\nuses \"pair.lock\" as Pair\n{TAS}"));
    sandbox.run(&format!("verify t.lock {EXCLUSION}")).exits(0).prints("holds for every N with N == 2");
}

#[test]
fn a_violation_names_its_size_and_its_witness_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", TICKET_THAT_WRAPS);
    let output = sandbox.run(&format!("verify t.lock {EXCLUSION} --out w --format json")).exits(1);
    assert_eq!(output.json()["violated_at"], json!({"mutual_exclusion": 5}));
    sandbox.run("replay w/mutual_exclusion.json").exits(0);
    rmrsim(&format!("verify check-then-set {EXCLUSION}")).exits(1).prints("violated at N = 2").prints("Replayed");
}

#[test]
fn a_violation_below_the_proof_is_found() {
    let output = verify_source(&format!("lock t\ninvariant N > 1\n{TAS}"), "-n all --check invariant");
    output.exits(1).prints("violated at N = 1");
}

#[test]
fn only_an_undecided_claim_gives_exit_code_3() {
    let flags = "-n all --max-memory 1M --max-time 0.3";
    let json = rmrsim(&format!("verify ll-sc {flags} --check deadlock_freedom --format json")).exits(3).json();
    assert_eq!(json["properties"]["deadlock_freedom"], "undecided");
    assert!(json["reasons"]["deadlock_freedom"].is_string() && json["stopped_by"].is_string());
    rmrsim(&format!("verify owner {flags} --check bounded_exit")).exits(0).prints("not proved");
}

#[test]
fn a_fault_at_any_size_gives_exit_code_1() {
    let source = "lock t\nshared A[i in 0..1] := false\nshared Held := false
        entry {\nA[p] := true\nawait not test_and_set(Held)\n}\nexit { Held := false }";
    let json = verify_source(source, &format!("{EXCLUSION} --format json")).exits(1).json();
    assert_eq!((&json["fault_at"], &json["properties"]["mutual_exclusion"]), (&json!(3), &json!("undecided")));
    verify_source(source, EXCLUSION).exits(1).prints("no fault").prints("violated at N = 3");
}

#[test]
fn a_lock_that_does_not_compile_at_an_allowed_size_does_not_hold() {
    for declarations in ["const K := 6 / (N - 3)", "requires N <= 4\nconst K := 6 / (N - 3)"] {
        let output = verify_source(&format!("lock t\n{declarations}\n{TAS}"), &format!("{EXCLUSION} --max-time 0.4"));
        output.exits(3).prints("does not compile at N = 3");
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn searches_with_bounded_passages_say_so_and_prove_nothing() {
    let source = format!("{}\nrequires N <= 2\n", rmrsim("show bakery").stdout);
    let output = verify_source(&source, "-n all --check lockout_freedom").exits(3);
    output.prints("not proved; holds at N = 1, and at N = 2 with up to").prints("had to bound the passages");
}

#[test]
fn the_memory_model_and_the_crashes_are_not_ignored() {
    rmrsim(&format!("verify peterson {EXCLUSION} --memory tso")).exits(1).prints("violated at N = 2");
    rmrsim(&format!("verify peterson-fenced {EXCLUSION} --memory tso")).exits(0).prints("holds for every N");
    rmrsim(&format!("verify tas {EXCLUSION} --crashes 1 --max-time 0.3")).exits(3).prints("not proved");

    let source = "lock t\nrequires N == 1\nshared A := 0\nentry {\nA := 1\nA := 2\n}\nexit { A := 0 }";
    verify_source(source, &format!("{EXCLUSION} --memory tso --buffer 1")).exits(3).prints("filled a store buffer");
}

#[test]
fn lockout_freedom_is_decided_for_each_mode() {
    let json = rmrsim("verify readers-first -n all --check lockout_freedom(write) --format json").exits(0).json();
    assert_eq!(json["violated_at"], json!({"lockout_freedom(write)": 2}));
}

#[test]
fn a_certificate_replaces_a_file_only_if_there_is_a_proof() {
    let sandbox = Sandbox::new();
    sandbox.write("c.smt2", "old");
    let flags = format!("{EXCLUSION} --certificate c.smt2");
    sandbox.run(&format!("verify check-then-set {flags}")).exits(1).warns("c.smt2 was not written");
    assert_eq!(sandbox.read("c.smt2"), "old");
    sandbox.run(&format!("verify clh {flags}")).exits(0);
    assert!(sandbox.read("c.smt2").contains("(check-sat)"));
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    for (flags, message) in [
        ("-n all --passages 2", "--passages"),
        ("-n all --amortized", "--amortized"),
        ("--certificate c.smt2", "-n all"),
        ("-n all --check fcfs --certificate c.smt2", "mutual_exclusion"),
        ("-n every", "`all`"),
    ] {
        rmrsim(&format!("verify mcs {flags}")).exits(2).warns(message);
    }
}
