//! Tests the commands `rmrsim verify` and `rmrsim replay`.
//!
//! `expected.csv` and `exact.csv` hold the results of a separate implementation of the model.

use crate::support::{Output, Row, Sandbox, csv_rows, project_file, rmrsim};
use serde_json::{Value, json};

const MACHINES: [&str; 4] = ["dsm", "cc", "cc-write-through", "cc-write-back"];
const PROPERTIES: [&str; 6] =
    ["mutual_exclusion", "deadlock_freedom", "lockout_freedom", "fcfs", "bounded_exit", "linearizability"];

fn data(name: &str) -> Vec<Row> {
    csv_rows(&std::fs::read_to_string(project_file("tests/data").join(name)).unwrap())
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Verifies the lock that `row` names, checks its worst cases against the row, and returns the output.
fn verify_row(row: &Row, n: &str) -> Output {
    let optional = |flag: &str| {
        row.get(flag).filter(|value| !value.is_empty()).map_or(String::new(), |value| format!("--{flag} {value}"))
    };
    let output = rmrsim(&format!(
        "verify {} -n {n} --machine {} --format json {} {}",
        row["lock"],
        MACHINES.join(","),
        optional("passages"),
        optional("set")
    ));
    for machine in MACHINES.iter().filter(|machine| !row[**machine].is_empty()) {
        assert_eq!(
            plain(&output.json()["worst_rmr"][machine]),
            row[*machine],
            "{} at N = {n} on {machine}",
            row["lock"]
        );
    }
    assert_eq!(plain(&output.json()["passages"]).replace("null", ""), row["passages"]);
    output
}

#[test]
fn every_expected_verdict_is_reproduced() {
    for row in data("expected.csv") {
        let result = verify_row(&row, &row["n"]).exits((row["mutual_exclusion"] == "violated").into()).json();
        for property in PROPERTIES.iter().filter(|property| !row[**property].is_empty()) {
            assert_eq!(result["properties"][property], row[*property], "{row:?}");
        }
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn every_exact_worst_case_is_reproduced() {
    for row in data("exact.csv") {
        for n in row["n"].split(' ') {
            let result = verify_row(&row, n).exits(0).json();
            let violated: Vec<_> =
                PROPERTIES.into_iter().filter(|property| result["properties"][property] == "violated").collect();
            assert_eq!(violated.join(" "), row["fails"], "{} at N = {n}", row["lock"]);
        }
    }
}

fn claiming(claim: &str, lock: &str) -> String {
    rmrsim(&format!("show {lock}")).stdout + &format!("claims {claim}\n")
}

#[test]
fn each_property_has_a_lock_that_violates_it_with_a_witness_that_replays() {
    let spinning_doorway =
        "lock d\nclaims fcfs\nshared L := false\nentry { doorway { await not test_and_set(L) } }\nexit { L := false }";
    let stepless_doorway =
        "lock d\nclaims fcfs\nshared L := false\nentry { doorway { }; await not test_and_set(L) }\nexit { L := false }";
    for (property, still_holds, source, flags) in [
        ("mutual_exclusion", None, rmrsim("show mqfi-wrap").stdout, "-n 3 --set MODULUS=4"),
        ("deadlock_freedom", Some("mutual_exclusion"), rmrsim("show mcs-late-flag").stdout, ""),
        ("lockout_freedom", Some("deadlock_freedom"), claiming("lockout_freedom", "tas"), ""),
        ("fcfs", Some("deadlock_freedom"), spinning_doorway.to_owned(), ""),
        ("fcfs", Some("deadlock_freedom"), stepless_doorway.to_owned(), ""),
        ("bounded_exit", Some("lockout_freedom"), claiming("bounded_exit", "mcs"), ""),
        ("linearizability", Some("mutual_exclusion"), rmrsim("show mq-blind").stdout, ""),
    ] {
        let sandbox = Sandbox::new();
        let result = sandbox
            .write("x.lock", source)
            .run(&format!("verify x.lock {flags} --out w --format json"))
            .exits(1)
            .json();
        assert_eq!(result["properties"][property], "violated");
        assert!(still_holds.is_none_or(|other| result["properties"][other] == "holds"), "{result}");
        std::fs::remove_file(sandbox.path("x.lock")).unwrap();
        assert!(sandbox.path(&format!("w/{property}.json")).exists());
        for name in sandbox.files("w").keys().filter(|name| name.ends_with(".json")) {
            sandbox.run(&format!("replay w/{name}")).exits(0).prints("Confirmed");
        }
    }
}

#[test]
fn a_witness_that_does_not_show_what_it_says_is_refuted() {
    let sandbox = Sandbox::new();
    sandbox.run("verify mcs --out w").exits(0);
    sandbox.run("verify clh --check rmr --out w --machine dsm").exits(0);
    for (name, key, forged, why) in [
        ("rmr-cc", "shows", json!({"kind": "rmrs", "process": 0, "count": 11}), "but p0 pays"),
        ("rmr-cc", "shows", json!({"kind": "two_in_cs"}), "no two processes"),
        ("rmr-cc", "shows", json!({"kind": "deadlock"}), "has no loop"),
        ("rmr-cc", "shows", json!({"kind": "not_linearizable"}), "is linearizable"),
        ("bounded_exit", "shows", json!({"kind": "deadlock"}), "not fair"),
        ("bounded_exit", "shows", json!({"kind": "unbounded_rmrs", "process": 0}), "nothing"),
        ("rmr-dsm", "loop", json!([0, 1]), "does not end in the state"),
    ] {
        let mut witness: Value = serde_json::from_str(&sandbox.read(&format!("w/{name}.json"))).unwrap();
        witness[key] = forged;
        sandbox
            .write("forged.json", witness.to_string())
            .run("replay forged.json")
            .exits(1)
            .prints("Not confirmed")
            .prints(why);
    }
    sandbox
        .write("far.json", sandbox.read("w/rmr-cc.json").replace("\"schedule\": [", "\"schedule\": [7, "))
        .run("replay far.json")
        .exits(2)
        .warns("process 7");
    sandbox
        .write("new.json", sandbox.read("w/rmr-cc.json").replace("\"version\": 1", "\"version\": 9"))
        .run("replay new.json")
        .exits(2)
        .warns("version 9");
}

#[test]
fn a_safety_witness_is_a_shortest_one_and_shows_why_each_rmr_is_paid() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "racy.lock",
        "lock racy\nshared L := false\nentry {\n    await not L\n    L := true\n}\nexit { L := false }",
    );
    let output = sandbox
        .run("verify racy.lock -n 3 --check mutual_exclusion --machine cc")
        .exits(1)
        .prints("[RMR 1: cold miss]")
        .prints("L: false → true");
    assert_eq!(output.stdout.matches("racy.lock:").count(), 4);
    rmrsim("verify mcs --check rmr --machine dsm,cc").exits(0).prints("invalidated by p").prints("remote home, at p");
}

#[test]
fn what_a_run_finds_is_saved_and_replays() {
    for flags in [
        "--lock mqfi-wrap --set MODULUS=4 -n 3",
        "--lock mcs-late-flag -n 2",
        "--lock stuck.lock -n 3",
        "--lock faulty.lock -n 2",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("stuck.lock", "lock stuck\nshared L := false\nentry { await not test_and_set(L) }\nexit { }");
        sandbox.write("faulty.lock", "lock faulty\nclaims deadlock_freedom\nshared C := 0\nentry { assert fetch_and_increment(C) < 5 }\nexit { }");
        for row in sandbox.run(&format!("run {flags} --out o --format csv")).exits(1).rows() {
            sandbox.run(&format!("replay o/{}", row["witness"])).exits(0);
            assert!(sandbox.read(&format!("o/{}", row["witness"])).len() < 10_000, "{flags}");
        }
    }
}

#[test]
fn a_growing_value_is_named_and_every_verdict_carries_the_bound() {
    let text =
        rmrsim("verify bakery -n 2").exits(0).prints("`Number` seems to grow").prints("this proves little").stdout;
    assert!(
        text.lines()
            .filter(|line| line.contains(" holds") || line.contains("exactly"))
            .all(|line| line.contains("passages each"))
    );
    let result = rmrsim("verify ticket -n 3 --symmetry off --format json").exits(0).json();
    assert_eq!((&result["worst_rmr"]["cc"], result["passages"].is_u64()), (&json!(5), true));
}

#[test]
fn a_fault_that_needs_more_passages_than_any_fallback_is_still_found() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "late.lock",
        rmrsim("show ticket").stdout.replace("Serving := ticket + 1", "Serving := ticket + 1; assert ticket < 40"),
    );
    let result = sandbox.run("verify late.lock --format json --out w").exits(1).json();
    assert!(result["fault"].as_str().unwrap().contains("ticket = 40"));
    assert_eq!(result["properties"]["mutual_exclusion"], "undecided");
    sandbox.run("replay w/fault.json").exits(0);
}

#[test]
fn a_value_that_grows_within_a_passage_leaves_the_search_undecided() {
    let sandbox = Sandbox::new();
    sandbox.write("count.lock", "lock count\nshared L := false\nentry { let tries := 0; while test_and_set(L) { tries := tries + 1 } }\nexit { L := false }");
    let result = sandbox.run("verify count.lock -n 3 --check mutual_exclusion --format json").exits(3).json();
    assert_eq!((&result["growing"], &result["properties"]["mutual_exclusion"]), (&json!("tries"), &json!("undecided")));
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn at_the_memory_limit_it_reports_what_is_decided_and_no_more() {
    let result = rmrsim("verify mqfs -n 7 --max-memory 10M --format json").exits(3).json();
    assert!(PROPERTIES.iter().all(|property| result["properties"][property] == "undecided"), "{result}");
    let result = rmrsim("verify mqfs -n 4 --max-memory 5M --format json").exits(3).json();
    assert_eq!(
        (&result["properties"]["mutual_exclusion"], &result["worst_rmr"]["cc"]),
        (&json!("holds"), &json!("undecided"))
    );
    rmrsim("verify mqfs -n 100000").exits(3).prints("too large to search");
}

#[test]
fn results_and_witnesses_do_not_depend_on_the_number_of_jobs() {
    let sandbox = Sandbox::new();
    for lock in ["mqfs -n 3", "mcs -n 4", "mqfi-wrap -n 4 --set MODULUS=5"] {
        let [one, three] =
            [1, 3].map(|jobs| sandbox.run(&format!("verify {lock} --jobs {jobs} --out w{jobs} --format json")).stdout);
        assert_eq!(one, three);
        assert!(sandbox.files("w1") == sandbox.files("w3"));
    }
}
