//! Tests cache lines, NUMA nodes and the rule `failed_cas = "remote"`, in each command and in the output files.

use crate::support::{Sandbox, project_file, rmrsim, sweep};
use serde_json::json;

/// Returns a lock in which p0 spins on `Go[0]` while every process writes `Noise`. The arguments say which cache lines
/// the two variables are on.
fn waiter(line_of_go: &str, line_of_noise: &str) -> String {
    format!(
        "lock t\nclaims deadlock_freedom\nshared Go[i in 0..N-1] := false {line_of_go}\nshared Noise := 0 {line_of_noise}
        entry {{ Noise := 1; if p == 0 {{ await Go[0] }} }}\nexit {{ }}"
    )
}

#[test]
fn a_miss_that_another_cell_causes_is_shown_as_false_sharing_but_not_in_dsm() {
    let false_sharing = "false sharing, invalidated by p";
    rmrsim("verify ticket-one-line -n 3 --machine cc")
        .exits(0)
        .prints("with cells that share cache lines")
        .prints(false_sharing);
    for command in ["verify ticket -n 3 --machine cc --trace", "verify ticket-one-line -n 3 --machine dsm --trace"] {
        assert!(!rmrsim(command).exits(0).stdout.contains(false_sharing), "{command}");
    }
    let figures =
        |lock| sweep(&format!("--lock {lock} --machine dsm -n 8 --scheduler random,burst,timed")).column("stalls_mean");
    assert_eq!(figures("ticket-one-line"), figures("ticket"));
}

#[test]
fn the_adversary_makes_each_arrival_cost_a_waiter_on_a_shared_line() {
    assert_eq!(
        sweep("--lock ticket,ticket-one-line --machine cc --scheduler adversary -n 32").column("rmr_max"),
        "34 63"
    );
}

#[test]
fn a_write_beside_the_cell_of_a_wait_defeats_its_proof() {
    let sandbox = Sandbox::new();
    for (of_go, of_noise, status) in [
        ("", "", "proved"),
        ("line L[i]", "line M[0]", "proved"),
        ("line L[i]", "line L[1]", "proved"),
        ("line L[i]", "line L[0]", "unbounded"),
        ("line L[i / 2]", "line L[0]", "unbounded"),
        // This false sharing begins at N = 50, which is too large for any search.
        ("line L[i]", "line L[if N < 50 then 1 else 0]", "undecided"),
    ] {
        let json =
            sandbox.write("t.lock", waiter(of_go, of_noise)).run("prove t.lock --machine cc --format json").json();
        assert_eq!(json["proofs"]["cc"]["status"], status, "{of_go} and {of_noise}");
    }
    sandbox.run("prove t.lock --machine cc").exits(3).prints("another's write to the same cache line on line 5");
}

#[test]
fn a_neighbour_that_leaves_the_copy_in_place_still_wakes_a_waiter() {
    let sandbox = Sandbox::new();
    for model in ["dsm", "cc", "cc-write-back"] {
        sandbox.write(&format!("{model}.toml"), format!("model = '{model}'\nnodes = 1"));
    }
    let machines = "dsm.toml,cc.toml,cc-write-back.toml,two-socket";
    let flags = "-n 5 --passages 20 --scheduler random,lockstep,timed,pct";
    sandbox.run(&format!("run --lock mcs,bakery,cohort,anderson-packed --machine {machines} {flags}")).exits(0);
}

#[test]
fn a_cohort_lock_leaves_its_node_less_often() {
    let means = sweep("--lock cohort,mcs --machine two-socket -n 32").column("rmr_mean");
    let means: Vec<f64> = means.split(' ').map(|mean| mean.parse().unwrap()).collect();
    assert!(4.0 * means[0] < means[1], "{means:?}");
}

#[test]
fn no_crash_empties_the_cache_of_a_node() {
    // Only a passage that restarts after a crash reads `X` twice, and the process had cached `X` before the crash.
    let lock = "lock t\nclaims deadlock_freedom\nshared X := 0\nshared Seen := false
        recover { if Seen { let _ := X; Seen := true; Seen := true } }\nentry { let _ := X; Seen := true }\nexit { }";
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", lock).write("node.toml", "model = 'cc'\nnodes = 1");
    let json = sandbox.run("verify t.lock -n 1 --machine cc,node.toml --format json").exits(0).json();
    assert_eq!(json["worst_rmr"], json!({ "cc": 5, "node": 4 }));
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn every_result_names_its_nodes_and_its_lines() {
    let json = rmrsim("verify ticket-one-line --machine cc,two-socket --format json").exits(0).json();
    assert_eq!((&json["shared_lines"], &json["machines"]["two-socket"]["nodes"]), (&json!(true), &json!(2)));
    assert!(json["machines"]["cc"].get("nodes").is_none());

    let sandbox = Sandbox::new();
    let flags = "--lock ticket,ticket-one-line --machine cc,two-socket -n 3 --scheduler adversary --out a";
    let rows = sandbox.run(&format!("run {flags} --format csv")).exits(0).rows();
    let layouts: Vec<_> = rows.iter().map(|row| format!("{}/{}", row["nodes"], row["shared_lines"])).collect();
    assert_eq!(layouts, ["/", "2/", "/true", "2/true"]);
    assert_eq!(sandbox.run("plot a/results.csv --out b --format csv").exits(0).rows(), rows);
    sandbox
        .run(&format!("run {flags} --resume"))
        .exits(0)
        .warns("4 of 4 runs")
        .prints("2 nodes")
        .prints("share a cache line");
    sandbox.run(&format!("replay b/{}", rows[3]["witness"])).exits(0).prints("2 nodes").prints("share cache lines");
    assert!(sandbox.read("b/rmr.svg").contains("nodes"));
    assert!(!sweep("--lock ticket -n 2").stdout.contains("nodes"));
}

#[test]
fn a_failed_compare_and_swap_that_is_remote_pays_and_disturbs_nobody() {
    let lock = "lock t\nclaims deadlock_freedom\nshared X := 0
        entry { if p == 0 { await X == 1 } else { compare_and_swap(X, 5, 6); compare_and_swap(X, 5, 6) } }\nexit { }";
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", lock);
    let machines = "--machine cc,cc-cas-reads,cc-cas-remote --format json";
    let exact = sandbox.run(&format!("verify t.lock --check rmr {machines}")).json();
    assert_eq!(exact["worst_rmr"], json!({ "cc": "unbounded", "cc-cas-reads": 1, "cc-cas-remote": 2 }));
    assert_eq!(sandbox.run(&format!("prove t.lock {machines}")).json()["proofs"]["cc-cas-remote"]["bound"], "2");
}

#[test]
fn a_bad_line_or_number_of_nodes_is_refused_at_its_place() {
    let sandbox = Sandbox::new();
    for (declaration, message) in [
        ("shared X := 0 line", "the name of a cache line"),
        ("shared X := 0 line L line M", "`line` is given twice"),
        ("private X := 0 line L", "only for shared variables"),
        ("shared X := 0 line L[p]", "t.lock:2"),
        ("shared X := 0 line L[true]", "t.lock:2"),
        ("shared X := 0 line L[1 / (N - 2)]", "division by zero"),
        ("shared X := 0 line L; shared Y := 0 line L[0]", "the number of indices of `L`"),
    ] {
        let lock = format!("lock t\n{declaration}\nentry {{ X := 1 }}\nexit {{ }}");
        sandbox.write("t.lock", lock).run("verify t.lock").exits(2).warns(message);
    }
    for nodes in ["0", "-1", "4294967296", "'two'", "1.5"] {
        sandbox
            .write("m.toml", format!("model = 'cc'\nnodes = {nodes}"))
            .run("verify mcs --machine m.toml")
            .exits(2)
            .warns("m.toml:2");
    }
}

#[test]
fn line_is_still_a_name() {
    let lock = "lock t\nshared line := 0\nshared R { a := 0\nline := false }\nentry { await not test_and_set(R.line); line := 1 }\nexit { R.line := false }";
    Sandbox::new().write("t.lock", lock).run("verify t.lock").exits(0);
}

#[test]
fn a_stored_witness_is_priced_on_its_own_nodes() {
    let witness = std::fs::read_to_string(project_file("tests/data/v2/nodes.json")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("w.json", &witness).run("replay w.json").exits(0).prints("false sharing");
    sandbox.write("w.json", witness.replace("\"nodes\": 2", "\"nodes\": 1")).run("replay w.json").exits(1);
    sandbox.write("w.json", witness.replace("\"nodes\": 2", "\"nodes\": 0")).run("replay w.json").exits(2);
}
