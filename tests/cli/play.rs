//! Tests `rmrsim replay --lock`, which plays a schedule that is given on the command line.

use crate::support::{Output, Sandbox, rmrsim};

/// Plays `schedule`, which may have spaces.
fn play(sandbox: &Sandbox, flags: &str, schedule: &str) -> Output {
    Output::of(
        sandbox.command().args(format!("replay --lock {flags}").split_whitespace()).args(["--schedule", schedule]),
    )
}

#[test]
fn the_total_covers_every_passage_and_depends_on_the_machine() {
    // p0 makes two passages, and p1 reads the lock three times while p0 first holds it.
    let flags = "replay --lock ttas -n 3 --schedule 0,0,0,1,1,1,1,0,0,0,0,0,0,0 --machine";
    rmrsim(&format!("{flags} cc")).exits(0).prints("p0          5\np1          1\np2          0\ntotal       6\n");
    rmrsim(&format!("{flags} dsm")).exits(0).prints("p0          6\np1          3\np2          0\ntotal       9\n");
}

#[test]
fn a_violation_gives_exit_code_1_and_a_witness_that_confirms_it() {
    let sandbox = Sandbox::new();
    play(&sandbox, "check-then-set --out w.json", "0,1,0,1,0,1").exits(1).prints("p1 enters the CS while p0 is in it");
    sandbox.run("replay w.json").exits(0).prints("Confirmed: mutual_exclusion is violated");
    play(&sandbox, "check-then-set --out w.json --html w.html", "[0, 0, 0, 1, 1]").exits(0);
    sandbox.run("replay w.json").exits(0).prints("Confirmed: p0 pays 2 RMRs in one passage");
}

#[test]
fn every_kind_of_move_can_be_given() {
    let sandbox = Sandbox::new();
    let lock = "lock t\nmode a\nmode b\nshared X := 0\nentry { either { X := 1 } or { X := 2 }; if aborting { abort } }\nexit { }";
    sandbox.write("t.lock", lock);
    let moves = r#"0 mode 2, "0 branch 2", 0 signal, 0"#;
    play(&sandbox, "t.lock", moves).exits(0).prints("X: 0 → 2").prints("aborts");
    play(&sandbox, "t.lock --memory tso", &format!("{moves}, 0 flush 1")).exits(0).prints("total       1");
    play(&sandbox, "t.lock --crashes 1", "0 mode 1, 0 crash, 0").exits(0).prints("starts again");
    play(&sandbox, "tas", "0, 1, 0 issue, 1 issue, 0, 1").exits(0).prints("total       2       1");
}

#[test]
fn a_move_that_is_misspelled_or_not_possible_is_named() {
    let sandbox = Sandbox::new();
    play(&sandbox, "tas", "0,one").exits(2).warns("move 2 of the schedule is `one`");
    play(&sandbox, "tas", "0,0,2").exits(2).warns("move 3 is one of p2, but N is 2");
    play(&sandbox, "tas", "0,0 branch 1").exits(2).warns("move 2, of p0, names a branch, and is at no `either`");
    rmrsim("replay --lock tas").exits(2).warns("--schedule");
    rmrsim("replay w.json -n 3").exits(2).warns("cannot be used with");
}
