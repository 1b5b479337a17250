//! Tests the scheduler `stall-adversary`.

use crate::support::{Sandbox, csv_rows, project_file, rmrsim, sweep};

const RUN: &str = "run --scheduler stall-adversary";

fn most_stalls(flags: &str) -> String {
    sweep(&format!("--scheduler stall-adversary {flags}")).column("stalls_max")
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn it_reaches_every_known_exact_figure() {
    for row in csv_rows(&std::fs::read_to_string(project_file("tests/data/stalls.csv")).unwrap()) {
        let [lock, n, model, queue, snooping, figure] =
            ["lock", "n", "model", "queue", "snooping", "worst_stalls"].map(|column| &row[column]);
        let sandbox = Sandbox::new();
        sandbox.write("m.toml", format!("model = \"{model}\"\nqueue = \"{queue}\"\nsnooping = {snooping}\n"));
        let found = sandbox.run(&format!("{RUN} --lock {lock} -n {n} --machine m.toml --format csv")).exits(0);
        assert_eq!(&found.column("stalls_max"), figure, "{row:?}");
    }
}

#[test]
fn it_brings_in_every_process() {
    assert_eq!(most_stalls("--lock mcs --machine dsm,cc -n 64,1024"), "126 2046 129 2049");
    assert_eq!(most_stalls("--lock mqfs --machine dsm -n 64"), "65");
    assert_eq!(most_stalls("--lock clh,ticket --machine cc -n 64"), "65 4032");
}

#[test]
fn it_follows_the_queues_of_the_machine() {
    assert_eq!(most_stalls("--lock mcs --machine dsm-modules,cc-bus,cc-snooping,two-socket -n 16"), "32 135 120 22");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn it_is_not_below_the_ordinary_schedulers() {
    let locks = "anderson-packed,hemlock,phase-fair,try-lock,yang-anderson";
    let flags = "--machine cc,two-socket -n 12 --seed 7 --scheduler burst,lockstep,random,stall-adversary";
    for runs in sweep(&format!("--lock {locks} {flags}")).rows().chunks(4) {
        let stalls = Vec::from_iter(runs.iter().map(|row| row["stalls_max"].parse().unwrap_or(u64::MAX)));
        assert_eq!(stalls.iter().max(), stalls.last(), "{runs:?}");
    }
}

#[test]
fn its_results_are_saved_replayed_and_resumed() {
    let sandbox = Sandbox::new();
    let command = format!("{RUN} --lock ticket --machine dsm,cc -n 16 --out o");
    sandbox.run(&command).exits(0).prints("Most stalls observed in one passage").prints("unbounded");
    let saved = sandbox.read("o/results.csv");
    let rows = csv_rows(&saved);
    assert_eq!([&rows[0]["stalls_max"], &rows[1]["stalls_max"]], ["unbounded", "240"]);
    for (row, confirmed) in rows.iter().zip(["can incur any number of stalls", "incurs 240 stalls"]) {
        sandbox.run(&format!("replay o/{}", row["witness"])).exits(0).prints(confirmed);
    }
    assert!(!sandbox.read("o/tables.md").contains("RMR max"));

    let witnesses = sandbox.files("o/witnesses");
    sandbox.run(&format!("{command} --resume")).exits(0);
    sandbox.run("plot o/results.csv --out p").exits(0);
    assert_eq!((sandbox.read("o/results.csv"), sandbox.files("p/witnesses")), (saved, witnesses));
}

#[test]
fn a_figure_that_the_budget_set_says_so() {
    let sandbox = Sandbox::new();
    let status =
        |flags: &str| sandbox.run(&format!("{RUN} --machine dsm --format csv {flags}")).exits(3).column("status");
    assert_eq!(status("--lock mcs -n 64 --max-steps 100"), "budget");
}

#[test]
fn a_broken_lock_is_reported_with_a_witness() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.lock",
        "lock t\nclaims mutual_exclusion\nshared X := 0\nentry { await X == 0; X := 1 }\nexit { X := 0 }",
    );
    let rows = sandbox.run(&format!("{RUN} --lock t.lock --machine cc -n 40 --out o --format csv")).exits(1).rows();
    assert_eq!(rows[0]["status"], "violation");
    sandbox.run(&format!("replay o/{}", rows[0]["witness"])).prints("Confirmed");
}

#[test]
fn store_buffers_and_crashes_are_refused_before_any_run() {
    let refused = |flags: &str| rmrsim(&format!("run --scheduler random,stall-adversary -n 2 {flags}")).exits(2);
    refused("--lock mcs --memory sc,tso").warns("not modelled with store buffers").warns("--memory sc");
    refused("--lock mcs,owner").warns("cannot run owner").warns("--crash-rate 0");
    assert_eq!(most_stalls("--lock owner --machine cc -n 2 --crash-rate 0"), "unbounded");
}

#[test]
fn a_shell_completes_its_name() {
    rmrsim("completions bash").exits(0).prints("pct adversary stall-adversary");
}
