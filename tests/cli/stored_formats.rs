//! Tests that files saved by one release open in every later one. `tests/data/v1` holds one file of each
//! kind as format version 1 wrote it. Those files are never to be changed.

use crate::support::{Output, Row, Sandbox, project_file};

fn in_v1(sandbox: &Sandbox, arguments: &str) -> Output {
    Output::of(
        sandbox
            .command()
            .current_dir(project_file("tests/data/v1"))
            .args(arguments.split(' '))
            .arg(sandbox.path("out")),
    )
}

/// The columns that a run measures, and that depend on the order or the time of its events.
const MEASURED_COLUMNS: [&str; 16] = [
    "rmr_min",
    "rmr_mean",
    "rmr_p50",
    "rmr_p99",
    "rmr_max",
    "rmr_histogram",
    "line_costs",
    "stalls_mean",
    "stalls_max",
    "response_mean",
    "response_max",
    "steps",
    "cycles_mean",
    "cycles_max",
    "cycles_total",
    "throughput",
];

fn assert_keeps_every_stored_cell(output: &Output) {
    assert_keeps_stored_cells(output, |_, _| false);
}

/// Checks that `output` has every cell of the stored results. It may have more columns and another `version`. A cell
/// for which `is_exempt` holds may differ, but must not be empty.
fn assert_keeps_stored_cells(output: &Output, is_exempt: impl Fn(&Row, &str) -> bool) {
    let stored = crate::support::csv_rows(&std::fs::read_to_string(project_file("tests/data/v1/results.csv")).unwrap());
    assert_eq!(output.rows().len(), stored.len());
    for (new, old) in output.rows().iter().zip(&stored) {
        for (column, cell) in old.iter().filter(|(column, _)| *column != "version") {
            if is_exempt(old, column) {
                assert_ne!(new[column], "", "{column}");
            } else {
                assert_eq!(&new[column], cell, "{column}");
            }
        }
    }
}

#[test]
fn version_1_results_open_whole() {
    assert_keeps_every_stored_cell(
        &in_v1(&Sandbox::new(), "plot results.csv --format csv --out").exits(0).warns("3 of 3 claims met"),
    );
}

#[test]
fn a_version_1_scenario_with_its_lock_and_machine_gives_the_same_rows() {
    // The stored figures of `timed` are wrong: they depended on parking, and let some accesses be
    // served sooner than the latencies allow. A fresh run gives the right ones.
    let is_corrected = |row: &Row, column: &str| row["scheduler"] == "timed" && MEASURED_COLUMNS.contains(&column);
    assert_keeps_stored_cells(&in_v1(&Sandbox::new(), "run scenario.toml --format csv --out").exits(0), is_corrected);
}

#[test]
fn a_version_1_journal_is_resumed() {
    let sandbox = Sandbox::new();
    let journal = std::fs::read_to_string(project_file("tests/data/v1/unfinished.jsonl")).unwrap();
    sandbox
        .write("out/unfinished.jsonl", journal.replace("rmrsim 0.1.0", concat!("rmrsim ", env!("CARGO_PKG_VERSION"))));
    assert_keeps_every_stored_cell(
        &in_v1(&sandbox, "run scenario.toml --resume --format csv --out").exits(0).warns("8 of 8 runs"),
    );
}

#[test]
fn version_1_witnesses_replay() {
    for witness in ["rmr-cc.json", "bounded_exit.json"] {
        in_v1(&Sandbox::new(), &format!("replay {witness} --html")).exits(0).prints("Confirmed");
    }
}

#[test]
fn version_3_witnesses_replay() {
    for (name, shown) in [("stalls.json", "incurs 7 stalls"), ("unbounded-stalls.json", "any number of stalls")] {
        let path = project_file(&format!("tests/data/v3/{name}"));
        Output::of(Sandbox::new().command().arg("replay").arg(path)).exits(0).prints("Confirmed").prints(shown);
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_name_that_was_built_in_after_the_first_release_still_means_the_users_file() {
    let sandbox = Sandbox::new();
    let mine = "lock mine\nshared X := 0\nentry { X := 1 }\nexit { }";
    sandbox.write("cohort", mine).write("mcs", mine).write("numa", "");
    sandbox.write("s.toml", "locks = [\"cohort\"]\nmachines = [\"cc\"]\nschedulers = [\"solo\"]\nn = [2]");
    sandbox.run("prove cohort").exits(0).prints("mine:");
    assert_eq!(sandbox.run("run s.toml --format csv").exits(0).column("lock"), "mine");

    sandbox.run("prove mcs").exits(0).prints("mcs:");
    let locks = sandbox.run("run numa -n 4 --format csv").exits(0).column("lock");
    assert!(locks.contains("cohort") && !locks.contains("mine"), "{locks}");
}
