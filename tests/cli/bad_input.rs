//! Tests that on bad input a command exits with code 2, names the cause, and damages no file.

use crate::support::{Sandbox, rmrsim};

#[test]
fn unknown_names_and_bad_values_get_a_cause_and_the_nearest_name() {
    for (arguments, expected) in [
        ("run --lock mqsf", "did you mean `mqfs`?"),
        ("run --lock mqfs --machine cc-writeback", "did you mean `cc-write-back`?"),
        ("run --lock mqfs --scheduler randm", "did you mean `random`?"),
        ("run papre", "did you mean `paper`?"),
        ("show tiket", "did you mean `ticket`?"),
        ("run --lock mqfi-wrap --set MODULO=4", "did you mean `MODULUS`?"),
        ("run --lock mqfi-wrap --set MODULUS=four", "must be an integer"),
        ("run --lock mqfs -n 0", "N must be"),
        ("run --lock mqfs --passages 0", "from 1 up"),
        ("run --lock missing.lock", "there is no file missing.lock"),
        ("run mqfs", "write `--lock mqfs`"),
        ("run", "no lock is given"),
    ] {
        assert_eq!(rmrsim(arguments).exits(2).warns(expected).stdout, "");
    }
}

#[test]
fn a_mistake_in_a_toml_file_is_shown_in_its_line() {
    let sandbox = Sandbox::new();
    for (scenario, place, expected) in [
        ("locks = [\"mqfs\"]\npasages = 3", "s.toml:2:1", "did you mean `passages`?"),
        ("locks = [\"mqfs\", \"mqfo\"]", "s.toml:1:18", "unknown lock `mqfo`"),
        ("locks = \"mqfs\"\nn = [2, 0]", "s.toml:2:5", "N = 0"),
        ("locks = \"mqfs\"\nn = [2, -1]", "s.toml:2:9", "a whole number"),
        ("locks = \"mqfs\"\n[[plot]]\nmetric = \"rmr\"", "s.toml:3:10", "unknown metric"),
        ("locks = \"mqfs\"\n[[plot]]\nmetric = \"rmr_max\"\nname = \"../x\"", "s.toml:4:8", "only letters"),
        ("locks = [“mqfs”]", "s.toml:1:10", "straight quotes"),
    ] {
        sandbox.write("s.toml", scenario).run("run s.toml").exits(2).warns(place).warns(expected);
    }
    for (machine, expected) in [
        ("model = \"dms\"", "did you mean `dsm`?"),
        ("model = \"cc\"\nsnoping = true", "did you mean `snooping`?"),
        ("", "missing key `model`"),
    ] {
        sandbox
            .write("m.toml", machine)
            .run("run --lock mqfs --machine m.toml")
            .exits(2)
            .warns("m.toml:")
            .warns(expected);
    }
    assert!(!sandbox.path("plots").exists());
}

#[test]
fn bad_input_is_found_before_any_long_work_and_leaves_earlier_results_alone() {
    let sandbox = Sandbox::new();
    sandbox.run("run --lock mqfs -n 2 --out results").exits(0);
    let before = sandbox.files("results");
    let endless = "--passages 1000000000000";
    sandbox.write("bad.lock", "lock bad\nshared X := 1 / (N - 3)\nentry { }\nexit { }");
    sandbox.run(&format!("run --lock mqfs,bad.lock -n 2,3 {endless} --out results")).exits(2).warns("bad.lock:2");
    sandbox
        .run(&format!("run --lock mqfs {endless} --out bad.lock/results"))
        .exits(2)
        .warns("cannot write to the folder");
    assert!(before == sandbox.files("results"));
}
