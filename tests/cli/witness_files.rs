//! Tests that each run keeps its own witness file, and that a sweep's folder holds no witness of another sweep.

use crate::support::{Row, Sandbox, csv_rows, rmrsim};
use std::collections::BTreeSet;

const WRAP: &str = "run --lock mqfi-wrap -n 3 --machine cc --scheduler adversary";

fn saved_rows(sandbox: &Sandbox, folder: &str) -> Vec<Row> {
    csv_rows(&sandbox.read(&format!("{folder}/results.csv")))
}

fn witness_text(sandbox: &Sandbox, folder: &str, row: &Row) -> String {
    sandbox.read(&format!("{folder}/{}", row["witness"]))
}

fn witness_names(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    sandbox.files(&format!("{folder}/witnesses")).into_keys().collect()
}

/// Runs two sweeps into the folders `a` and `b`, and checks that their witness files have the same names.
fn two_sweeps(command: &str, flags: [&str; 2]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (folder, flags) in ["a", "b"].into_iter().zip(flags) {
        sandbox.run(&format!("{command} {flags} --out {folder}"));
    }
    assert_eq!(witness_names(&sandbox, "a"), witness_names(&sandbox, "b"));
    sandbox
}

/// Makes a folder `old` that has the rows of both sweeps, but only the witness of the second.
fn merge_with_one_file_overwritten(sandbox: &Sandbox) {
    let name = &saved_rows(sandbox, "b")[0]["witness"];
    sandbox.write("old/results.csv", sandbox.read("a/results.csv") + &sandbox.read("b/results.csv"));
    sandbox.write(&format!("old/{name}"), sandbox.read(&format!("b/{name}")));
}

#[test]
fn runs_that_differ_in_any_setting_keep_their_own_witnesses_when_merged() {
    let broken = "run --lock check-then-set -n 3 --machine cc --scheduler pct";
    for (command, flags) in [
        (WRAP, ["--set MODULUS=4", "--set MODULUS=6"]),
        (broken, ["--passages 500", "--passages 900"]),
        (broken, ["--depth 2", "--depth 5"]),
        (broken, ["--max-steps 100000", "--max-steps 200000"]),
    ] {
        let sandbox = two_sweeps(command, flags);
        let originals = ["a", "b"].map(|folder| witness_text(&sandbox, folder, &saved_rows(&sandbox, folder)[0]));
        for out in ["ab", "a"] {
            sandbox.run(&format!("plot a b --out {out}")).exits(1);
            let merged: Vec<_> = saved_rows(&sandbox, out).iter().map(|row| witness_text(&sandbox, out, row)).collect();
            assert_eq!(merged, originals, "{flags:?}");
            assert_eq!(witness_names(&sandbox, out).len(), 2, "{flags:?}");
        }
    }
}

#[test]
fn a_row_is_not_given_the_witness_of_another_run() {
    let sandbox = two_sweeps(WRAP, ["--set MODULUS=4", "--set MODULUS=6"]);
    merge_with_one_file_overwritten(&sandbox);
    let output =
        sandbox.run("plot old --out new").exits(1).warns("1 row left without a witness").prints("to repeat it");
    assert!(!output.stdout.contains("rmrsim replay"), "{}", output.stdout);
    let rows = saved_rows(&sandbox, "new");
    assert_eq!((rows[0]["set"].as_str(), rows[0]["witness"].as_str()), ("MODULUS=4", ""));
    sandbox.run(&format!("replay new/{}", rows[1]["witness"])).exits(0).prints("pays 10 RMRs");

    // The row is mended by any copy of it that still has its witness, or by running it again.
    sandbox.run("plot old a --out mended").exits(1).prints("rmrsim replay");
    sandbox.run(&format!("{WRAP} --set MODULUS=4 --out old --resume")).exits(1).warns("0 of 1 runs");
}

#[test]
fn a_witness_that_may_be_of_either_of_two_runs_is_given_to_neither() {
    let sandbox = two_sweeps("run --lock check-then-set -n 3 --machine cc --scheduler pct", ["--depth 2", "--depth 5"]);
    merge_with_one_file_overwritten(&sandbox);
    assert_eq!(sandbox.run("plot old --out new --format csv").exits(1).warns("2 rows left").column("witness"), " ");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn every_kind_of_witness_is_recognised_as_its_own_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("faulty.lock", "lock faulty\nshared A[i in 0..N-1] := 0\nentry { A[p + 1] := 1 }\nexit { }");
    let locks = "mqfs,clh,yang-anderson,mcs-late-flag,check-then-set,faulty.lock";
    sandbox.run(&format!("run --lock {locks} --scheduler random,adversary -n 2 --out o")).exits(1);
    sandbox.run("plot o --out again").exits(1);
    assert_eq!(witness_names(&sandbox, "o").len(), 18);
    assert!(sandbox.files("o/witnesses") == sandbox.files("again/witnesses"));
}

#[test]
fn a_sweep_removes_the_witnesses_of_earlier_ones_and_nothing_else() {
    let sandbox = Sandbox::new();
    let sweep = |n: u32| sandbox.run(&format!("run --lock check-then-set --machine cc -n {n} --out o"));
    let name = |n: u32| format!("check-then-set.cc.random.n{n}-seed1-cs2-ncs0.json");
    sweep(2).exits(1);
    sandbox.write("o/witnesses/kept.json", sandbox.read(&format!("o/witnesses/{}", name(2))));
    sandbox.write(&format!("o/witnesses/{}", name(9)), "my notes");
    sweep(3).exits(1).warns("removed 1 witness");
    let expected = [name(3), name(9), "kept.json".to_owned()];
    assert_eq!(witness_names(&sandbox, "o"), expected);

    sandbox.run("plot o --out o").exits(1);
    sandbox.run("run --lock check-then-set --machine cc -n 3 --out o --resume").exits(1).warns("1 of 1 runs");
    assert_eq!(witness_names(&sandbox, "o"), expected);

    // A sweep that cannot save its results removes nothing.
    std::fs::remove_file(sandbox.path("o/tables.md")).unwrap();
    std::fs::create_dir(sandbox.path("o/tables.md")).unwrap();
    sweep(4).exits(2);
    assert_eq!(witness_names(&sandbox, "o"), expected);
    std::fs::remove_dir(sandbox.path("o/tables.md")).unwrap();

    sandbox.write("o/earlier.csv", sandbox.read("o/results.csv"));
    sweep(4).exits(1);
    assert_eq!(witness_names(&sandbox, "o"), [name(3), name(4), name(9), "kept.json".to_owned()]);
}

#[test]
fn every_file_has_a_name_that_windows_and_macos_can_hold() {
    let sandbox = Sandbox::new();
    sandbox.write("m.toml", "model = \"cc\"").write("other/M.toml", "model = \"dsm\"");
    let plots = ["con", "É", "é"].map(|name| format!("[[plot]]\nname = \"{name}\"\nmetric = \"rmr_max\"\n")).concat();
    sandbox.write("a.lock", rmrsim("show check-then-set").stdout.replace("lock check-then-set", "lock aux"));
    sandbox.write("s.toml", format!("locks = \"a.lock\"\nmachines = [\"m.toml\", \"other/M.toml\"]\nn = 2\n{plots}"));
    sandbox.run("run s.toml --out o").exits(1).warns("the plot `con` is saved as con_.svg");
    sandbox.run("verify mcs --check rmr --machine m.toml,other/M.toml --out w").exits(0);

    for (folder, count) in [("o", 11), ("o/witnesses", 2), ("w", 3)] {
        let names: BTreeSet<_> = sandbox.files(folder).keys().map(|name| name.to_lowercase()).collect();
        assert_eq!(names.len(), count, "{names:?}");
        assert!(names.iter().all(|name| !name.starts_with("con.") && !name.starts_with("aux.")), "{names:?}");
    }
}
