//! Tests that input beyond a limit gets a clear error, and that the program behaves well in a shell.

use crate::support::{Output, Sandbox, rmrsim};
use std::process::Stdio;

#[test]
fn each_limit_is_refused_by_name() {
    let lock = |declarations: &str, entry: &str| {
        format!("lock big\nshared X := 0\n{declarations}\nentry {{ {entry} }}\nexit {{ }}")
    };
    let chain = |count: usize, calls: usize| {
        (1..=count)
            .map(|i| format!("fn f{i}() {{ {} }}\n", format!("f{}(); ", i - 1).repeat(calls)))
            .collect::<String>()
            + "fn f0() { X := 1 }"
    };
    let fields: String = (0..1100).map(|i| format!("f{i} := 0; ")).collect();
    for (source, message) in [
        (lock(&"# comment\n".repeat(120_000), ""), "limit of 1 MiB"),
        (lock("", &"X:=1;".repeat(60_000)), "limit of 200000 tokens"),
        (lock("", &("if true {".repeat(70) + &"}".repeat(70))), "limit of 64 levels"),
        (lock("", &format!("X := {}1{}", "(".repeat(9000), ")".repeat(9000))), "limit of 64 levels"),
        (lock("", &format!("X := {}1", "- ".repeat(9000))), "limit of 64 levels"),
        (lock("", &format!("X := X{}", " + X".repeat(9000))), "limit of 512 terms"),
        (lock("", &format!("await {}true", "forall q in 0..1: ".repeat(9000))), "limit of 64 levels"),
        (lock("", &format!("X := {}1{}", "max q in 0..".repeat(9000), ": q".repeat(9000))), "limit of 64 levels"),
        (lock("", &format!("await true{}", " implies true".repeat(9000))), "limit of 64 levels"),
        (lock("", &format!("await X in {{ 0{} }}", ", 1".repeat(9000))), "limit of 512 terms"),
        (lock("", &format!("await true{}", " and (forall q in 0..1: true)".repeat(200))), "limit of 512 terms"),
        (lock("", &("repeat {".repeat(70) + &"} until true\n".repeat(70))), "limit of 64 levels"),
        (lock("", &format!("either {{ }}{}", " or { }".repeat(32))), "limit of 32 branches"),
        (lock(&format!("shared R {{ {fields} }}"), ""), "limit of 1024 declarations"),
        (lock("shared R[i in 1..1 << 25] { a := 0; b := 0; c := 0 }", ""), "limit of 67,108,864 shared cells"),
        (lock(&format!("shared R{} {{ a := 0 }}", "[_ in 0..1]".repeat(9)), ""), "limit of 8 dimensions"),
        (lock(&chain(30, 2), "f30()"), "with its calls inlined"),
        (lock(&chain(40, 1), "f40()"), "limit of 32"),
        (lock("", &"let a := X\n".repeat(1100)), "limit of 1024 private variables"),
        (lock("shared A[i in 0..1 << 40][k in 0..1 << 40] := 0", ""), "limit of 67,108,864 shared cells"),
        (lock("private a[i in 0..1 << 40] := 0", ""), "limit of 134,217,728 words"),
        (lock("uses \"self.lock\" as A", ""), "does a part use itself?"),
    ] {
        Sandbox::new()
            .write("self.lock", "part self\nuses \"self.lock\" as A")
            .write("big.lock", source)
            .run("run --lock big.lock -n 2")
            .exits(2)
            .warns(message);
    }
    rmrsim("run --lock mcs -n 4194305").exits(2).warns("limit of 4194304");
    rmrsim("run --lock mcs --seeds 99999999999").exits(2).warns("limit of 100,000");
}

#[test]
fn a_million_processes_are_within_the_limits() {
    rmrsim("run --lock mcs --machine cc --scheduler solo -n 1048576 --passages 1").exits(0).prints("1,048,576");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let sandbox = Sandbox::new();
    for arguments in
        ["list", "show mcs", "run --lock mcs -n 2 --format csv", "verify mcs", "completions bash", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            Output::of(sandbox.command().args(arguments.split(' ')).stdout(Stdio::from(writer))).exits(0).stderr,
            "",
            "{arguments}"
        );
    }
}

#[test]
fn every_command_has_examples_in_its_help_and_is_completed() {
    let completions = rmrsim("completions bash").exits(0).stdout;
    for command in ["run", "verify", "replay", "plot", "list", "show", "completions"] {
        rmrsim(&format!("{command} --help")).exits(0).prints("Examples:\n  rmrsim ");
        assert!(completions.contains(command));
    }
}

#[test]
fn no_color_wins_over_a_request_for_colour() {
    let sandbox = Sandbox::new();
    let is_coloured = |no_color| {
        Output::of(sandbox.command().args(["show", "x"]).env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color))
            .stderr
            .contains('\u{1b}')
    };
    assert_eq!((is_coloured(""), is_coloured("1")), (true, false));
}
