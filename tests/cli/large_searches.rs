//! Tests symmetry reduction, and searches that a limit cuts short.

use crate::support::{Output, Sandbox, project_file, rmrsim};
use serde_json::json;
use std::process::{Command, Stdio};

#[test]
fn the_output_names_the_symmetry_or_the_line_that_rules_it_out() {
    rmrsim("verify clh -n 3").exits(0).prints("Symmetry: the 3 processes; 4 indices of Busy.");
    let symmetry = &rmrsim("verify ticket -n 3 --format json").exits(0).json()["symmetry"];
    assert_eq!(symmetry["processes"], 3);
    assert_eq!(symmetry["counters"], json!([{ "variables": ["Next", "Serving"], "period": 1 }]));

    let sandbox = Sandbox::new();
    sandbox.write(
        "t.lock",
        "lock t\nshared L := 0\nentry { await swap(L, 1) == 0 }\nexit { if p == 0 { L := 2 }; L := 0 }",
    );
    let note = "Symmetry: 2 of the 3 processes. The processes differ, as t.lock:4 singles out some of their numbers: exit { if p == 0";
    sandbox.run("verify t.lock -n 3").exits(0).prints(note);
    let symmetry = &sandbox.run("verify t.lock -n 3 --format json").json()["symmetry"];
    assert_eq!(symmetry["ruled_out_by"], json!({ "file": "t.lock", "line": 4 }));
}

#[test]
fn with_symmetry_off_every_state_is_stored_and_the_answers_are_the_same() {
    let [on, off] = ["on", "off"]
        .map(|switch| rmrsim(&format!("verify mcs -n 4 --symmetry {switch} --format json")).exits(0).json());
    assert_eq!([&on["states"], &off["symmetry"]], [&json!(633), &json!(null)]);
    assert!(off["states"].as_u64().unwrap() > 12_000);
    assert_eq!([&on["properties"], &on["worst_rmr"]], [&off["properties"], &off["worst_rmr"]]);
}

#[test]
fn a_counter_that_cannot_be_shifted_is_explained() {
    rmrsim("verify bakery --check mutual_exclusion").exits(0).prints("It cannot be shifted back, as bakery.lock:");
}

#[test]
fn a_witness_whose_loop_moves_a_counter_on_is_saved_and_replays() {
    let sandbox = Sandbox::new();
    let source = "lock t\nshared L := false; shared Entries := 0\nentry { await not test_and_set(L); Entries := Entries + 1 }\nexit { L := false }";
    sandbox.write("t.lock", source).run("verify t.lock --out w").prints("unlimited passages");
    sandbox
        .run("replay w/lockout_freedom.json")
        .exits(0)
        .prints("(each round adds 1 to Entries, which changes no later step)");
}

fn verify_fault(lock: &str, flags: &str) -> serde_json::Value {
    let mut command = Sandbox::new().command();
    command
        .current_dir(project_file("tests/data/faults"))
        .args(["verify", lock, "--format", "json"])
        .args(flags.split(' '));
    Output::of(&mut command).exits(0).json()
}

#[test]
fn locks_with_no_symmetry_need_neither_dead_elements_nor_whole_caches() {
    let aravind = verify_fault("aravind-f4.lock", "-n 3 --check mutual_exclusion");
    assert!(aravind["states"].as_u64().unwrap() < 200_000);
    // This search would take gigabytes if each state held the caches of all processes.
    let dijkstra = verify_fault("dijkstra.lock", "-n 4 --check rmr --machine cc --max-memory 100M");
    assert_eq!(dijkstra["worst_rmr"]["cc"], "unbounded");
}

#[test]
fn a_search_that_runs_out_of_memory_falls_back_on_fewer_passages() {
    let command = "verify fetch-and-phi-dsm --check mutual_exclusion,bounded_exit,rmr --machine dsm --max-memory 24M";
    let found = rmrsim(&format!("{command} --format json")).exits(3).json();
    assert_eq!([&found["stopped_by"], &found["worst_rmr"]["dsm"]], ["memory", "undecided"]);
    // A property that is violated with one passage each is also violated with any number of passages.
    assert_eq!(found["properties"], json!({ "mutual_exclusion": "undecided", "bounded_exit": "violated" }));
    let bounded = &found["up_to"];
    assert_eq!([&bounded["passages"], &bounded["worst_rmr"]["dsm"]], [1, 63]);
    assert_eq!(bounded["properties"]["mutual_exclusion"], "holds");
}

#[test]
fn a_search_ends_undecided_when_its_time_is_up() {
    let found = rmrsim("verify mqfs -n 9 --max-time 0.2 --format json").exits(3).json();
    assert_eq!([&found["stopped_by"], &found["properties"]["mutual_exclusion"]], ["time", "undecided"]);
    assert_eq!(rmrsim("verify mqfs --max-time 1h --format json").exits(0).json()["up_to"], json!(null));
    for time in ["0", "-1", "soon", "5x", "nan", "1e400"] {
        rmrsim(&format!("verify mqfs --max-time {time}")).exits(2).warns("write a number of seconds");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_a_search_with_what_was_decided() {
    let sandbox = Sandbox::new();
    let search =
        sandbox.command().args("verify mqfs -n 9 --max-time 5m".split(' ')).stdout(Stdio::piped()).spawn().unwrap();
    let catches_ctrl_c = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", search.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(caught.trim(), 16).unwrap() & 2 != 0
    };
    while !catches_ctrl_c() {
        std::thread::yield_now();
    }
    Command::new("sh").args(["-c", &format!("sleep 0.2; kill -INT {}", search.id())]).status().unwrap();
    let output = search.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stdout).contains("Stopped by Ctrl-C."));
}

#[test]
fn unbounded_fences_and_amortized_cost_stand_when_a_search_is_cut_short() {
    // `Callers` encodes the order of past passages, so the lock has many states, but only after many passages.
    let source = "lock t\nshared L := false; shared Callers := 0
        entry { while test_and_set(L) { fence } }\nexit { Callers := (2 * Callers + p) mod 1000000007; L := false }";
    let sandbox = Sandbox::new();
    let command = "verify t.lock --memory tso --passages 30 --max-memory 8M --machine dsm --amortized --format json";
    let found = sandbox.write("t.lock", source).run(command).exits(3).json();
    assert!(found["stopped_by"].is_string() && found["up_to"].is_object(), "{found}");
    assert_eq!([&found["worst_fences"], &found["worst_rmr"]["dsm"], &found["amortized_rmr"]["dsm"]], ["unbounded"; 3]);
}

#[test]
fn a_deadlock_near_the_start_is_found_though_a_counter_leaks() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", include_str!("../data/faults/go-rwmutex.lock"));
    let found = sandbox.run("verify t.lock --set TIMEOUT=true --max-memory 200M --format json --out w").exits(1).json();
    assert_eq!(found["properties"]["deadlock_freedom"], "violated");
    assert!(found["stopped_by"].is_null() && found["growing"].is_string(), "{found}");
    sandbox.run("replay w/deadlock_freedom.json").exits(0);
}

#[test]
fn a_deadlock_just_beyond_the_chosen_bound_on_passages_is_found() {
    // This lock deadlocks only if p0 makes 21 passages before p1 makes any.
    let source = "lock t\nshared L := false; shared Count[i in 0..1] := 0\nentry { await not test_and_set(L) }
        exit { if fetch_and_increment(Count[p]) != 20 or Count[1] > 0 { L := false } }";
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", source);
    let found = sandbox.run("verify t.lock --format json").exits(1).json();
    assert_eq!(found["properties"]["deadlock_freedom"], "violated");
    assert!(found["passages"].is_u64(), "{found}");
}
