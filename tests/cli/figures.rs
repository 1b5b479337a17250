//! Tests figures that can be worked out from `docs/reference/model.md`, on inputs where they are easy to get wrong.

use crate::support::{Output, Row, Sandbox, project_file};

/// Runs a sweep that must succeed, with `tests/data/faults` as the working directory.
fn sweep(flags: &str) -> Output {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command();
    command.current_dir(project_file("tests/data/faults"));
    command.arg("run").args(flags.split(' ')).args(["--format", "csv"]);
    Output::of(&mut command).exits(0)
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The two locks take the same steps, but the second counts its spins and so is never parked.
const BOTH_TICKET_LOCKS: &str = "--lock ticket,ticket-counting.lock --machine cc -n 4";

#[test]
fn the_clock_runs_while_every_waiter_is_parked() {
    let output = sweep(&format!("{BOTH_TICKET_LOCKS} --scheduler lockstep --cs 1000 --passages 5"));
    assert_eq!(output.column("response_mean"), "2703.25 2703.25");
    assert_eq!(output.column("steps"), "152 54190");
}

#[test]
fn a_parked_spin_has_the_figures_of_one_that_is_never_parked() {
    let columns = ["rmr_histogram", "stalls_mean", "stalls_max", "response_mean", "response_max", "cycles_mean"];
    for scheduler in ["lockstep", "burst", "timed"] {
        let rows = sweep(&format!("{BOTH_TICKET_LOCKS} --scheduler {scheduler} --cs 1000 --passages 5")).rows();
        for column in columns {
            assert_eq!(rows[0][column], rows[1][column], "{column} under {scheduler}");
        }
    }
}

#[test]
fn under_random_a_parked_spin_has_the_mean_response_time_of_one_that_is_never_parked() {
    let rows = sweep(&format!("{BOTH_TICKET_LOCKS} --scheduler random --cs 100 --passages 2000")).rows();
    let (parked, unparked) = (number(&rows[0], "response_mean"), number(&rows[1], "response_mean"));
    assert!((parked / unparked - 1.0).abs() < 0.01, "{parked} parked, {unparked} unparked");
}

#[test]
fn a_snooped_read_is_served_no_sooner_than_the_remote_latency() {
    // The two reads of X are issued at cycles 102 and 192, and so end their passages at 202 and 292.
    let output = sweep("--lock snoop.lock --machine cc,snooping.toml --scheduler timed -n 2 --passages 1 --cs 0");
    assert_eq!(output.column("cycles_total"), "292 292");
    assert_eq!(output.column("cycles_mean"), "247.0 247.0");
}

#[test]
fn a_lock_released_by_a_local_write_changes_hands_no_faster_than_the_remote_latency() {
    let rows = sweep("--lock clh --machine cc-write-back --scheduler timed -n 2,16 --cs 0").rows();
    let cycles_per_passage = |row| (number(row, "cycles_total") / number(row, "passages")).round();
    // At N = 16 the successor is already spinning, so the release is a remote write and then a remote read.
    assert_eq!([cycles_per_passage(&rows[0]), cycles_per_passage(&rows[1])], [152.0, 201.0]);
}
