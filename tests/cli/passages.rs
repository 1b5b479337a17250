//! Tests aborts, crashes, modes and amortized cost, in each command and in the output files.

use crate::support::{Sandbox, project_file, rmrsim, sweep};
use serde_json::json;

/// A lock that checks for the signal to abort only before it begins to wait.
const DEAF: &str = "lock t\nclaims mutual_exclusion, bounded_abort\nshared L := false
    entry { if aborting { abort }; await not test_and_set(L) }\nexit { L := false }";
/// A lock in which a process that crashed in the CS frees the lock, and then competes for it again.
const FORGETFUL: &str = "lock t\nclaims mutual_exclusion, cs_reentry\nshared Owner := nil
    recover { compare_and_swap(Owner, p, nil) }\nentry { await compare_and_swap(Owner, nil, p) }\nexit { Owner := nil }";
/// A reader-writer lock that admits only one reader at a time.
const ONE_READER: &str =
    "lock t\nmode read shared\nmode write\nclaims mutual_exclusion, concurrent_entering\nshared L := false
    entry { await not test_and_set(L) }\nexit { L := false }";
/// A broken reader-writer lock, in which readers take no lock at all.
const CARELESS: &str = "lock t\nmode read shared\nmode write\nshared L := false
    entry { if mode == write { await not test_and_set(L) } }\nexit { if mode == write { L := false } }";

fn with_lock(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", text);
    sandbox
}

fn claiming(lock: &str, claim: &str) -> String {
    rmrsim(&format!("show {lock}")).stdout.replace("claims ", &format!("claims {claim}, "))
}

/// Returns a lock that claims FCFS, although its readers overtake waiting writers.
fn queue_jumper() -> String {
    claiming("readers-first", "fcfs").replace("entry {", "entry {\ndoorway { let _ := Count }")
}

#[test]
fn each_property_has_a_lock_that_violates_it_with_a_witness_that_replays() {
    for (lock, property, file) in [
        (DEAF, "bounded_abort", "bounded_abort"),
        (FORGETFUL, "cs_reentry", "cs_reentry"),
        (ONE_READER, "concurrent_entering", "concurrent_entering"),
        (CARELESS, "mutual_exclusion", "mutual_exclusion"),
        (&queue_jumper(), "fcfs", "fcfs"),
        (&claiming("readers-first", "lockout_freedom(write)"), "lockout_freedom(write)", "lockout_freedom-write"),
    ] {
        let sandbox = with_lock(lock);
        let json = sandbox.run("verify t.lock --out w --format json").exits(1).json();
        assert_eq!(json["properties"][property], "violated", "{property}");
        sandbox.run(&format!("replay w/{file}.json --html w.html --perfetto w.trace")).exits(0).prints("Confirmed");
    }
}

#[test]
fn a_run_finds_what_a_finite_history_can_show() {
    let timeout = rmrsim("show ticket-timeout").stdout;
    for (lock, found) in
        [(FORGETFUL, "cs_reentry"), (CARELESS, "mutual_exclusion"), (&queue_jumper(), "fcfs"), (&timeout, "deadlock")]
    {
        let sandbox = with_lock(lock);
        let output =
            sandbox.run("run --lock t.lock --machine cc -n 4 --scheduler random,pct --out o --format csv").exits(1);
        for row in output.rows() {
            assert!(row["detail"].starts_with(found), "{row:?}");
            sandbox.run(&format!("replay o/{}", row["witness"])).exits(0).prints("Confirmed");
        }
    }
}

#[test]
fn turning_a_disruption_off_hides_what_needs_it() {
    rmrsim("verify ticket-timeout --aborts 0").exits(0).prints("with no signals");
    sweep("--lock ticket-timeout --abort-rate 0 -n 4");
    with_lock(FORGETFUL).run("verify t.lock --crashes 0").exits(0).prints("not applicable  there are no crashes");
    with_lock(FORGETFUL).run("run --lock t.lock --crash-rate 0 -n 4").exits(0);
    with_lock(CARELESS).run("run --lock t.lock --mix read=1 -n 4").exits(0);
}

#[test]
fn a_claim_that_crashes_set_aside_leaves_the_exit_code_alone() {
    let lock = "lock t\nclaims fcfs\nshared X := 0\nentry { doorway { X := 1 } }\nexit { }";
    let json = with_lock(lock).run("verify t.lock --crashes 1 --format json").exits(0).json();
    assert_eq!((&json["properties"]["fcfs"], &json["crashes"]), (&json!("not_applicable"), &json!(1)));
}

#[test]
fn a_lock_with_none_of_them_has_no_row_column_or_key_for_them() {
    let outputs = [
        "verify mcs",
        "verify mcs --format json",
        "run --lock mcs -n 2",
        "run --lock mcs -n 2 --format csv",
        "prove mqfs",
    ];
    for command in outputs {
        let text = rmrsim(command).exits(0).stdout;
        for word in ["abort", "crash", "signal", "reentry", "concurrent", "by_mode", "mortized", "mix"] {
            assert!(!text.contains(word), "`{command}` mentions {word}");
        }
    }
}

#[test]
fn an_amortized_cost_is_a_fraction_in_the_table_and_its_witness_is_checked() {
    // In this lock, only every third passage of a process pays an RMR.
    let sandbox = with_lock(
        "lock t\nclaims deadlock_freedom\nshared X := 0\nprivate k := 0\nentry { k := (k + 1) mod 3; if k == 0 { X := 1 } }\nexit { }",
    );
    sandbox.run("verify t.lock --amortized --out w").exits(0).prints("Amortized RMRs per passage on cc: exactly 1/3");
    assert_eq!(sandbox.run("verify t.lock --amortized --format json").json()["amortized_rmr"]["dsm"], 0.3333);
    let bounded =
        sandbox.run("verify t.lock --amortized --passages 2 --check deadlock_freedom --format json").exits(3).json();
    assert_eq!(
        (&bounded["amortized_rmr"]["cc"], &bounded["machines"]["cc"]["model"]),
        (&json!("undecided"), &json!("cc"))
    );

    sandbox.run("replay w/amortized-rmr-cc.json").exits(0).prints("Confirmed");
    let witness = sandbox.read("w/amortized-rmr-cc.json");
    assert!(witness.contains("\"passages\": 3"));
    sandbox.write("w.json", witness.replace("\"passages\": 3", "\"passages\": 2")).run("replay w.json").exits(1);
}

#[test]
fn a_scenario_can_expect_an_amortized_cost() {
    let sandbox = Sandbox::new();
    for (expected, code) in [("7", 0), ("'14/2'", 0), ("6.5", 1), ("'unbounded'", 1), ("-1", 2)] {
        let scenario = format!(
            "locks = 'jayanti'\nmachines = 'dsm'\nn = 2\npassages = 1\n[[expect]]\nlock = 'jayanti'\nmachine = 'dsm'\nn = 2\namortized = {expected}"
        );
        sandbox.write("s.toml", scenario).run("run s.toml").exits(code);
    }
}

/// Runs a scenario of one lock on `dsm` at N = 2, and gives the verdict of each of its claims.
fn verdicts(lock: &str, settings: &str, claims: &[&str]) -> Vec<String> {
    let expectations: String =
        claims.iter().map(|claim| format!("[[expect]]\nlock = 't'\nmachine = 'dsm'\n{claim}\n")).collect();
    let scenario = format!("locks = 't.lock'\nmachines = 'dsm'\nn = 2\npassages = 2\n{settings}\n{expectations}");
    let sandbox = with_lock(&format!(
        "lock t\nclaims bounded_exit\nshared X := 0\nshared C := 0 wraps 30000\n{lock}\nexit {{ }}"
    ));
    let output = sandbox.write("s.toml", scenario).run("run s.toml");
    let last_words = output.stdout.lines().filter_map(|line| line.rsplit(' ').next());
    last_words.filter(|word| ["met", "MISSED", "undecided"].contains(word)).map(str::to_owned).collect()
}

#[test]
fn an_attack_with_fewer_signals_or_crashes_does_not_stand_in_for_that_of_a_claim() {
    let on_signal = "entry { X := 1; if aborting { loop { X := 0 } } }";
    let claims = ["at_most = 1", "at_most = 1\naborts = 1"];
    assert_eq!(verdicts(on_signal, "schedulers = 'adversary'\nabort_rate = 0", &claims), ["met", "MISSED"]);
    let on_third_crash =
        "recover { if fetch_and_phi(C, c => min(c + 1, 3)) >= 2 { loop { X := 0 } } }\nentry { X := 1 }";
    assert_eq!(verdicts(on_third_crash, "schedulers = 'adversary'\ncrashes = 5", &["at_most = 2"]), ["MISSED"]);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_history_bears_on_just_the_claims_that_allow_its_crashes() {
    let on_second_crash =
        "recover { if fetch_and_phi(C, c => min(c + 1, 2)) >= 1 { loop { X := 0 } } }\nentry { X := 1 }";
    let claims = ["at_most = 2\ncrashes = 1", "at_most = 2"];
    assert_eq!(verdicts(on_second_crash, "schedulers = 'adversary'", &claims), ["met", "MISSED"]);

    // Only the exhaustive search finds this endless loop, and its history has no crashes.
    let rare = "entry { if fetch_and_increment(C) == 29999 { loop { X := 0 } } }";
    let claims = ["exact = 'unbounded'\nn = 1", "at_most = 1\ncrashes = 1"];
    assert_eq!(verdicts(rare, "schedulers = 'solo'", &claims), ["met", "MISSED"]);
}

#[test]
fn a_test_of_the_signal_that_comes_too_soon_gets_a_note() {
    with_lock(DEAF).run("verify t.lock").prints("t.lock:4: `aborting` is always false here");
    for lock in ["jayanti", "ticket-timeout"] {
        assert!(!rmrsim(&format!("verify {lock}")).stdout.contains("always false"), "{lock}");
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_sweep_keeps_its_rates_and_mixes_apart_and_so_does_plot() {
    let sandbox = Sandbox::new();
    let flags =
        "--lock jayanti,phase-fair,mcs --machine cc -n 4 --passages 50 --abort-rate 0,1 --mix read=1 --mix write=1";
    let output = sandbox.run(&format!("run {flags} --out a --format csv")).exits(0);
    let column = |name: &str| output.rows().iter().map(|row| row[name].clone()).collect::<Vec<_>>();
    assert_eq!(column("signals"), ["0", "200", "", "", ""]);
    assert_eq!(column("mix"), ["", "", "read=1 write=0", "read=0 write=1", ""]);
    assert_eq!(column("rmr_by_mode")[2], "read=200/2/2 write=0/0/0");
    assert_eq!(sandbox.run("plot a/results.csv --out b --format csv").exits(0).rows(), output.rows());
    sandbox.run(&format!("run {flags} --out a --resume")).exits(0).warns("5 of 5 runs");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_adversary_picks_modes_signals_and_crashes() {
    let most = |flags: &str| sweep(&format!("--machine cc --scheduler adversary {flags}")).column("rmr_max");
    assert_eq!(most("--lock phase-fair -n 3"), "10");
    assert_eq!(most("--lock jayanti -n 3,64 --abort-rate 0,0.1"), "9 unbounded 9 unbounded");

    let sandbox = with_lock(
        "lock t\nclaims deadlock_freedom\nshared X := 0\nrecover { X := 1; X := 2 }\nentry { X := 0 }\nexit { }",
    );
    assert_eq!(
        sandbox.run("run --lock t.lock --machine cc --scheduler adversary -n 64 --format csv").column("rmr_max"),
        "3"
    );
    assert_eq!(sandbox.run("prove t.lock --format json").exits(0).json()["proofs"]["cc"]["bound"], "3");
}

#[test]
fn what_is_not_supported_or_makes_no_sense_is_refused() {
    for (command, message) in [
        ("verify owner --memory tso", "crashes with store buffers are not supported"),
        ("run --lock owner --memory sc,pso", "crashes with store buffers are not supported"),
        ("fences owner", "crashes with store buffers are not supported"),
        ("verify owner --crashes 1001", "not in 0..=1000"),
        ("run --lock owner --crash-rate 1", "below 1"),
        ("run --lock jayanti --abort-rate 1.5", "from 0 to 1"),
        ("run --lock phase-fair --mix read=1,wrte=1", "did you mean `write`"),
        ("run --lock mcs --mix read=1", "names no mode"),
        ("run --lock phase-fair --mix read=0", "no mode a chance"),
        ("verify phase-fair --check lockout_freedom(red)", "red"),
    ] {
        rmrsim(command).exits(2).warns(message);
    }
    rmrsim("verify owner --memory tso --crashes 0").exits(0);
}

#[test]
fn a_misplaced_construct_is_an_error_that_names_its_line() {
    for (code, message) in [
        ("entry { X := 1 }\nexit { abort }", "t.lock:4"),
        ("fn f() { abort }\nentry { X := 1 }\nexit { f() }", "abort"),
        ("claims bounded_abort\nentry { X := 1 }\nexit { }", "nothing reads `aborting`"),
        ("claims concurrent_entering\nmode a\nentry { X := 1 }\nexit { }", "no mode is shared"),
        ("claims lockout_freedom(b)\nmode a\nentry { X := 1 }\nexit { }", "there is no mode `b`"),
        ("mode a\nentry { X := 1; mode := a }\nexit { }", "t.lock:4"),
    ] {
        with_lock(&format!("lock t\nshared X := 0\n{code}")).run("verify t.lock").exits(2).warns(message);
    }
}

#[test]
fn the_new_words_are_still_names_in_a_lock_that_declares_them() {
    let lock = "lock t\nshared mode := 0\nshared aborting := false\nprivate abort := 0\nfn recover() { mode := 0 }
        entry { await not test_and_set(aborting); abort := mode }\nexit { recover(); aborting := false }";
    assert!(with_lock(lock).run("verify t.lock --format json").exits(0).json().get("aborts").is_none());
}

#[test]
fn stored_files_open_and_a_witness_is_held_to_its_settings() {
    let fixture = |name: &str| std::fs::read_to_string(project_file("tests/data/v2").join(name)).unwrap();
    let (sandbox, witness) = (Sandbox::new(), fixture("crash.json"));
    sandbox.write("w.json", &witness).run("replay w.json").exits(0).prints("Confirmed");
    assert!(witness.contains("\"crashes\": 2"));
    sandbox.write("w.json", witness.replace("\"crashes\": 2", "\"crashes\": 0")).run("replay w.json").exits(1);

    let stored = fixture("passages.csv");
    let output = sandbox.write("results.csv", &stored).run("plot results.csv --out o --format csv").exits(0);
    for (new, old) in output.rows().iter().zip(crate::support::csv_rows(&stored)) {
        assert!(old.iter().all(|(column, cell)| new[column] == *cell), "{new:?}");
    }
}

#[test]
fn a_fault_before_the_first_access_is_not_shown_as_an_abort() {
    let sandbox = Sandbox::new();
    sandbox.write("early.lock", "lock early\nshared X := 0\nentry { assert p == 0\nX := 1 }\nexit { }");
    let output = sandbox.run("verify early.lock").exits(1).prints("leaves the NCS").prints("p1 faults");
    assert!(!output.stdout.contains("aborts") && !output.stdout.contains("back in the NCS"), "{}", output.stdout);
}

#[test]
fn every_row_in_json_has_the_columns_of_the_csv() {
    let run = "run --lock tas,phase-fair,ticket-one-line --machine cc -n 2 --scheduler random --passages 2 --format";
    let csv = rmrsim(&format!("{run} csv")).exits(0).stdout;
    let json = rmrsim(&format!("{run} json")).exits(0).json();
    let keys = |row: &serde_json::Value| Vec::from_iter(row.as_object().unwrap().keys().cloned()).join(",");
    assert_eq!(Vec::from_iter(json.as_array().unwrap().iter().map(keys)), [csv.lines().next().unwrap(); 3]);
}

#[test]
fn the_note_on_the_adversary_names_only_what_the_lock_has() {
    rmrsim("run --lock phase-fair --scheduler adversary -n 2 --machine cc").prints("itself picks the modes.");
}
