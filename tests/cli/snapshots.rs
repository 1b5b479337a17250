//! Compares the output of the main commands with the files in `snapshots/`.
//!
//! After an intended change, run `UPDATE_SNAPSHOTS=1 cargo test --test cli snapshots`, and read
//! the difference in git.

use crate::support::{Output, Sandbox, project_file};

/// Flags that fix the threads and the memory limit, whose defaults depend on the computer.
const FIXED_RESOURCES: &str = "--jobs 1 --max-memory 500M";

/// Runs a command, and returns a text with the command line, its exit code, and its standard output and error.
fn transcript(sandbox: &Sandbox, arguments: &str) -> String {
    let mut command = sandbox.command();
    // Help is wrapped to `COLUMNS` when there is no terminal.
    command.args(arguments.split_whitespace()).env("COLUMNS", "100").env("NO_COLOR", "1");
    let Output { code, stdout, stderr } = Output::of(&mut command);

    let text = format!("$ rmrsim {arguments}\nexit code: {code}\n--- stdout\n{stdout}--- stderr\n{stderr}");
    if cfg!(windows) { text.replace("rmrsim.exe", "rmrsim").replace('\\', "/") } else { text }
}

#[track_caller]
fn assert_snapshot(name: &str, sandbox: &Sandbox, arguments: &str) {
    let actual = transcript(sandbox, arguments);
    let path = project_file(&format!("tests/cli/snapshots/{name}.txt"));
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&path, &actual).unwrap();
    }

    let stored = std::fs::read_to_string(&path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()));
    // Git may check the file out with Windows line ends.
    let expected = stored.replace("\r\n", "\n");
    let equal_lines = actual.lines().zip(expected.lines()).take_while(|(actual, expected)| actual == expected).count();
    assert!(
        actual == expected,
        "{name}.txt differs from line {} on. If that is meant, set UPDATE_SNAPSHOTS=1.\n\n\
         Expected:\n{expected}\nActual:\n{actual}",
        equal_lines + 1
    );
}

#[test]
fn verify_of_a_correct_lock() {
    assert_snapshot("verify-correct", &Sandbox::new(), &format!("verify mcs {FIXED_RESOURCES}"));
}

#[test]
fn verify_of_a_broken_lock() {
    assert_snapshot("verify-broken", &Sandbox::new(), &format!("verify check-then-set {FIXED_RESOURCES}"));
}

#[test]
fn verify_of_a_lock_that_deadlocks() {
    assert_snapshot("verify-deadlock", &Sandbox::new(), &format!("verify flags-only {FIXED_RESOURCES}"));
}

#[test]
fn verify_of_a_lock_with_a_counter() {
    assert_snapshot("verify-counter", &Sandbox::new(), &format!("verify ticket {FIXED_RESOURCES}"));
}

#[test]
fn prove_with_each_kind_of_answer() {
    assert_snapshot("prove-constant", &Sandbox::new(), "prove mcs");
    assert_snapshot("prove-formula", &Sandbox::new(), "prove yang-anderson -n 2,1024 --format markdown");
    assert_snapshot("prove-unbounded", &Sandbox::new(), "prove clh");
}

#[test]
fn run_with_flags() {
    let flags = "--lock mcs,ttas --machine dsm,cc --scheduler random,timed -n 2,4 --passages 5 --seed 7 --jobs 1";
    assert_snapshot("run-flags", &Sandbox::new(), &format!("run {flags}"));
}

#[test]
fn run_of_a_scenario_with_claims_met_and_missed() {
    let scenario = r#"
        title = "Two queue locks"
        locks = ["mcs", "clh"]
        machines = "dsm"
        schedulers = "random"
        n = [2, 3]
        passages = 5

        [[expect]]
        lock = "mcs"
        machine = "dsm"
        exact = 4
        n = 2
        primitives = ["swap", "compare_and_swap"]

        [[expect]]
        lock = "clh"
        machine = "dsm"
        at_most = 4
    "#;
    assert_snapshot("run-scenario", Sandbox::new().write("small.toml", scenario), "run small.toml --jobs 1");
}

#[test]
fn replay_of_a_worst_case() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("verify clh --out saved {FIXED_RESOURCES}")).exits(0);
    assert_snapshot("replay", &sandbox, "replay saved/rmr-cc.json");
}

#[test]
fn list() {
    assert_snapshot("list", &Sandbox::new(), "list");
}

#[test]
fn an_error_in_a_lock() {
    let source = "lock typo\nshared Held := false\nentry { await not test_and_set(Held) }\nexit { Hold := false }\n";
    assert_snapshot("language-error", Sandbox::new().write("typo.lock", source), "verify typo.lock");
}

#[test]
fn help_pages() {
    let sandbox = Sandbox::new();
    assert_snapshot("help", &sandbox, "--help");
    for command in ["run", "verify", "prove", "export", "serve", "replay", "plot", "list", "show", "completions"] {
        assert_snapshot(&format!("help-{command}"), &sandbox, &format!("{command} --help"));
    }
}
