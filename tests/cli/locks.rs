//! Verifies and simulates every built-in lock, and runs every built-in scenario.

use crate::support::{Output, Sandbox, project_file, rmrsim};
use std::process::Command;

fn names_in(folder: &str) -> Vec<String> {
    let paths = std::fs::read_dir(project_file(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file());
    paths.map(|path| path.file_stem().unwrap().to_string_lossy().into_owned()).collect()
}

fn is_for_two(lock: &str) -> bool {
    rmrsim(&format!("show {lock}")).stdout.contains("requires N == 2")
}

fn verifies(lock: &str, n: u32, flags: &str) -> serde_json::Value {
    let source = rmrsim(&format!("show {lock}")).stdout;
    let claims = source.lines().find_map(|line| line.strip_prefix("claims ")).unwrap().replace(' ', "");
    let result = rmrsim(&format!("verify {lock} -n {n} --check {claims} --format json {flags}")).exits(0).json();
    let is_set_aside = |property: &str| property == "cs_reentry" && flags.contains("--crashes 0");
    assert!(
        result["properties"]
            .as_object()
            .unwrap()
            .iter()
            .all(|(property, verdict)| verdict == "holds" || is_set_aside(property)),
        "{result}"
    );
    result
}

fn meets_its_claims(lock: &str, n: u32) {
    if (lock, n) == ("fetch-and-phi-dsm", 3) {
        // This lock has 25 million states, and a search of them for cycles would take over a minute.
        rmrsim("verify fetch-and-phi-dsm -n 3 --passages 1 --check mutual_exclusion").exits(0).prints("holds");
        return;
    }
    // Without these bounds the states do not fit in memory.
    let bound = match (lock, n) {
        ("fetch-and-phi-dsm", 2) => "--passages 2",
        ("one-swap", 3) => "--passages 2",
        ("chan-woelfel", 2) | ("jayanti", 3) => "--passages 1",
        ("chan-woelfel", 3) => "--passages 1 --crashes 0",
        _ => "",
    };
    let result = verifies(lock, n, bound);
    assert_eq!(result["growing"].is_string(), lock.starts_with("bakery"), "{lock}");
}

/// The locks that have millions of states at N = 3.
const LARGEST_LOCKS: [&str; 3] = ["kim-anderson", "fetch-and-phi", "fetch-and-phi-dsm"];

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn every_correct_lock_meets_its_claims_at_two_processes_and_all_but_the_largest_at_three() {
    for lock in names_in("locks") {
        meets_its_claims(&lock, 2);
        if !is_for_two(&lock) && !LARGEST_LOCKS.contains(&lock.as_str()) {
            meets_its_claims(&lock, 3);
        }
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_largest_locks_meet_their_claims_at_three_processes() {
    for lock in LARGEST_LOCKS {
        meets_its_claims(lock, 3);
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn every_correct_lock_simulates_cleanly() {
    let locks = names_in("locks").join(",");
    rmrsim(&format!("run --lock {locks} -n 1,2,3,37 --passages 3 --scheduler solo,random,burst,pct")).exits(0);
    rmrsim(&format!("run --lock {locks} --machine cc -n 256 --passages 1")).exits(0);
}

#[test]
fn the_generic_lock_works_with_either_primitive_and_breaks_with_too_low_a_rank() {
    verifies("fetch-and-phi", 2, "--set SWAP=true");
    verifies("fetch-and-phi-dsm", 2, "--set SWAP=true --passages 1");
    rmrsim("run --lock fetch-and-phi,fetch-and-phi-dsm --set SWAP=true -n 2,3,5 --passages 200 --scheduler random,pct")
        .exits(0);
    rmrsim("verify fetch-and-phi --set RANK=2 --check mutual_exclusion").exits(1).prints("violated");
}

#[test]
fn the_queue_inside_mcs_is_linearizable_without_a_bounded_exit() {
    let properties = &rmrsim("verify mq-mcs -n 3 --format json").exits(0).json()["properties"];
    assert_eq!(
        (properties["linearizability"].as_str(), properties["bounded_exit"].as_str()),
        (Some("holds"), Some("violated"))
    );
}

/// Each broken lock, with the one claim that the comment at its head says it breaks.
const BROKEN_CLAIMS: [(&str, &str); 9] = [
    ("bakery-no-choosing", "mutual_exclusion"),
    ("check-then-set", "mutual_exclusion"),
    ("flags-only", "deadlock_freedom"),
    ("hyman", "mutual_exclusion"),
    ("mcs-late-flag", "deadlock_freedom"),
    ("mq-blind", "linearizability"),
    ("peterson-swapped", "mutual_exclusion"),
    ("take-turns", "deadlock_freedom"),
    ("ticket-timeout", "deadlock_freedom"),
];

#[test]
fn every_wrong_lock_breaks_the_claim_that_it_is_meant_to_and_no_other() {
    let mut locks = names_in("locks/broken");
    locks.sort();
    assert_eq!(locks, BROKEN_CLAIMS.map(|(lock, _)| lock));
    for (lock, broken) in BROKEN_CLAIMS {
        rmrsim(&format!("verify {lock}")).exits(1).prints("Replayed on the simulator");
        let result = rmrsim(&format!("verify {lock} --format json")).exits(1).json();
        let claims = result["claims"].as_array().unwrap().iter().map(|claim| claim.as_str().unwrap());
        let violated: Vec<_> = claims.filter(|&claim| result["properties"][claim] == "violated").collect();
        assert_eq!(violated, [broken], "{lock}");
    }
}

#[test]
fn a_lock_can_use_a_part_beside_it_and_its_witness_carries_that_part() {
    let sandbox = Sandbox::new();
    sandbox.write("in/flag.lock", "part flag\nparam START := false\nshared Held := START\nfn take() { await not test_and_set(Held) }\nfn give() { Held := false }");
    let lock = "lock two\nuses \"flag.lock\" as A\nuses \"flag.lock\"(START := N > 2) as B\nentry { A.take(); B.take() }\nexit { B.give(); A.give() }";
    sandbox.write("in/two.lock", lock).run("verify in/two.lock -n 2").exits(0);
    sandbox.run("verify in/two.lock -n 3 --out w").exits(1);
    std::fs::remove_dir_all(sandbox.path("in")).unwrap();
    sandbox.run("replay w/deadlock_freedom.json").exits(0).prints("B.Held stays true");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_page_of_locks_is_what_the_tool_writes() {
    let page = std::fs::read_to_string(project_file("docs/reference/locks.md")).unwrap();
    assert!(
        rmrsim("list --format markdown").exits(0).stdout == page,
        "run `rmrsim list --format markdown > docs/reference/locks.md`"
    );
}

#[test]
fn the_papers_claims_are_met_and_summed_up_in_a_few_lines() {
    let output = rmrsim("run paper -n 3,16,64").exits(0);
    let ending = output.stdout.split_once("86 of 86 claims met").unwrap().1;
    let of_mqfs = ending.lines().find(|line| line.starts_with("mqfs")).unwrap();
    assert!(ending.lines().count() < 16 && of_mqfs.contains("at most 8, proved for every N"), "{ending}");
    assert!(ending.contains("│ for every N ") && of_mqfs.contains("ME DF LF FCFS BE LIN"), "{ending}");
}

#[test]
#[ignore = "slow, and needs pdflatex: `.ci/run` runs it"]
fn every_scenario_meets_its_expectations_and_its_tables_fit_the_page() {
    for scenario in names_in("scenarios") {
        // The larger sizes take most of a minute in a test build, and `adversary.rs` covers them.
        let sizes = match scenario.as_str() {
            "table1" => "",
            // The claims of these scenarios name their own sizes, so the sweep itself can be small.
            "aborts" | "crashes" | "readers" | "padding" | "numa" | "contention" => "-n 4",
            _ => "-n 3,16,64",
        };
        let sandbox = Sandbox::new();
        let output = sandbox.run(&format!("run {scenario} {sizes} --out out")).exits(0);
        Output::of(Command::new(project_file("tests/latex/compile.sh")).arg(sandbox.path("out"))).exits(0);
        if scenario == "table1" {
            output.prints("70 of 70 claims met (49 proved, 21 exact)").prints("m-lock†");
        }
    }
}
