//! Tests how each command handles the nondeterministic choice `either`.

use crate::support::{Sandbox, project_file};

fn lock(declarations: &str, entry: &str, exit: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let variables = "shared L := false\nshared X := 0";
    sandbox.write("t.lock", format!("lock t\n{variables}\n{declarations}\nentry {{ {entry} }}\nexit {{ {exit} }}"));
    sandbox
}

fn broken_in_its_last_branch() -> Sandbox {
    lock("", "either { await not test_and_set(L) } or { await not swap(L, true) } or { L := true }", "L := false")
}

#[test]
fn every_engine_finds_a_bug_that_only_one_branch_has() {
    let sandbox = broken_in_its_last_branch();
    sandbox.run("verify t.lock").exits(1).prints("takes branch 3");
    for scheduler in ["random", "lockstep", "timed", "pct", "adversary"] {
        let rows =
            sandbox.run(&format!("run --lock t.lock -n 3 --machine cc --scheduler {scheduler} --cs 400 --format csv"));
        assert_eq!(rows.exits(1).column("status"), "violation", "{scheduler}");
    }
}

#[test]
fn the_worst_case_takes_the_most_expensive_branch_each_time_and_a_choice_is_free() {
    let entry = "for i in 1..12 { either { } or { X := i } or { } }";
    let sandbox = lock("claims deadlock_freedom", entry, "either { X := 0 } or { }");
    let found = sandbox.run("verify t.lock -n 1 --format json").exits(0).json();
    assert_eq!((&found["worst_rmr"]["dsm"], &found["exit_steps"]), (&13.into(), &1.into()));
    let rows = sandbox.run("run --lock t.lock -n 40 --machine dsm --scheduler adversary --format csv");
    assert_eq!(rows.column("rmr_max"), "13");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_adversary_finds_a_cost_that_grows_with_n_behind_a_choice() {
    let tickets = "shared Next := 0\nshared Turn := 0\nshared Go[i in 0..N-1] := 0\nprivate t := 0";
    let entry = "t := fetch_and_increment(Next); either { await Go[t mod N] == t } or { await Turn == t }";
    let sandbox = lock(tickets, entry, "fetch_and_increment(Turn); Go[(t + 1) mod N] := t + 1");
    let rows = sandbox.run("run --lock t.lock -n 200 --machine cc --scheduler adversary --format csv");
    assert!(rows.column("rmr_max").parse::<u32>().unwrap() >= 200, "{rows:?}");
}

#[test]
fn the_seed_decides_the_branches_of_a_run() {
    let sandbox = lock("claims deadlock_freedom", "either { X := 1 } or { }", "");
    let costs = |seed| {
        let run = "run --lock t.lock -n 1 --machine dsm --scheduler solo --passages 1000 --format csv --seed";
        sandbox.run(&format!("{run} {seed}")).column("rmr_mean").parse::<f64>().unwrap()
    };
    assert_eq!(costs(1), costs(1));
    assert_ne!(costs(1), costs(2));
    assert!((0.4..0.6).contains(&costs(1)));
}

#[test]
fn fairness_makes_a_process_pick_but_does_not_govern_the_pick() {
    let verdicts = |entry: &str, exit: &str| {
        let found = lock("claims deadlock_freedom", entry, exit).run("verify t.lock -n 1 --format json").json();
        ["deadlock_freedom", "bounded_exit"].map(|property| found["properties"][property].to_string()).join(" ")
    };
    assert_eq!(verdicts("either { } or { X := 1 }", ""), r#""holds" "holds""#);
    assert_eq!(verdicts("loop { either { X := 1 } or { break } }", ""), r#""violated" "holds""#);
    assert_eq!(verdicts("", "loop { either { } or { break } }"), r#""violated" "violated""#);
}

#[test]
fn a_run_that_loops_on_choices_alone_ends() {
    let stuck = lock("", "loop { either { } or { } }", "");
    let run = "run --lock t.lock -n 2 --machine cc --format csv --scheduler";
    assert_eq!(stuck.run(&format!("{run} solo,timed --out r")).exits(1).column("status"), "deadlock deadlock");
    let counting = lock("private k := 0", "repeat { either { } or { }; k := k + 1 } until k < 0", "");
    counting.run(&format!("{run} random --max-steps 1000")).exits(3);
}

#[test]
fn a_witness_is_in_version_2_only_if_it_has_a_choice() {
    let sandbox = lock("", "await not test_and_set(L)", "either { L := false } or { swap(L, false) }");
    sandbox.run("verify t.lock --out w").exits(0);
    assert!(sandbox.read("w/rmr-dsm.json").contains("\"version\": 1,"));
    assert!(sandbox.read("w/lockout_freedom.json").contains("\"version\": 2,"));
    sandbox.run("replay w/lockout_freedom.json --perfetto t.json").exits(0).prints("takes branch");
    assert!(sandbox.read("t.json").contains(r#""cat":"choice""#));
}

fn stored_witness() -> String {
    std::fs::read_to_string(project_file("tests/data/v2/witness.json")).unwrap()
}

#[test]
fn the_stored_witness_of_version_2_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("w.json", stored_witness()).run("replay w.json").exits(0).prints("Confirmed: mutual_exclusion");
}

#[test]
fn a_witness_whose_moves_do_not_fit_the_choices_is_not_confirmed() {
    let replay_with = |schedule: &str| {
        let mut witness: serde_json::Value = serde_json::from_str(&stored_witness()).unwrap();
        witness["schedule"] = serde_json::from_str(schedule).unwrap();
        Sandbox::new().write("w.json", witness.to_string()).run("replay w.json --html w.html")
    };
    replay_with("[0, 0]").exits(1).prints("move 2, of p0, names no branch, and is at an `either`");
    replay_with(r#"["1 branch 1"]"#).exits(1).prints("move 1, of p1, names a branch, and is at no `either`");
    replay_with(r#"[0, "0 branch 4"]"#).exits(1).prints("names a branch beyond the 3 of its `either`");
    replay_with(r#"["0 branch 0"]"#).exits(2).warns("a choice such as");
    replay_with(r#"["7 branch 1"]"#).exits(2).warns("it names process 7, but N is 2");
}
