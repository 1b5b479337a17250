//! Tests that each mistake in a lock gets its own error message, which points at the right place.

mod notation;

use crate::testing::try_compile;

const DECLARATIONS: &str =
    "lock t\nconst C := 1\nshared X := 0\nshared B := false\nshared A[i in 0..N-1] := 0\nprivate v := 0\n";

fn refusal(source: &str) -> String {
    try_compile(source, 2).err().unwrap_or_else(|| panic!("this compiles:\n{source}")).to_string()
}

#[track_caller]
fn assert_refused(source: &str, expected: &str) {
    let message = refusal(source);
    assert!(
        message.contains(expected) && message.contains("test.lock:") && message.contains('^'),
        "{source}\nwanted: {expected}\ngot: {message}"
    );
}

fn with_entry(entry: &str) -> String {
    format!("{DECLARATIONS}entry {{\n{entry}\n}}\nexit {{ }}\n")
}

fn with_declarations(declarations: &str) -> String {
    format!("{DECLARATIONS}{declarations}\nentry {{ }}\nexit {{ }}\n")
}

#[test]
fn an_error_shows_the_file_the_line_a_caret_and_a_hint() {
    let source = "lock t\nshared Tail := nil\nentry {\n    swap(Tial, p)\n}\nexit { }";
    let expected = "\
error: unknown name `Tial`
 --> test.lock:4:10
  |
4 |     swap(Tial, p)
  |          ^^^^
  |
  = help: did you mean `Tail`?";
    assert_eq!(refusal(source), expected);
}

#[test]
fn mistakes_in_statements_are_named() {
    for (entry, expected) in [
        ("X := true", "expected an integer, found a boolean"),
        ("await X", "an integer is not a truth value"),
        ("let (a, b) := X", "expected a pair"),
        ("let a := ((1, 2), 3)", "expected an integer or a boolean, found a pair"),
        ("test_and_set(X)", "expected a boolean, found an integer"),
        ("swap(v, 1)", "`v` is not shared"),
        ("swap(X)", "write `swap(X, v)`"),
        ("fetch_and_phi(X, old => old + A[0])", "cannot touch a shared cell"),
        ("A := 1", "needs one index"),
        ("X[0] := 1", "is not an array"),
        ("C := 2", "cannot be assigned"),
        ("for i in 0..1 { i := 1 }", "cannot be assigned"),
        ("let X := 1", "already a shared variable"),
        ("doorway { if B { let a := X } }\nv := a", "ended with its block"),
        ("v := 1\ndoorway { }", "first statement of `entry`"),
        ("doorway { back: X := 1 }\ngoto back", "back into the doorway"),
        ("goto nowhere", "no label `nowhere`"),
        ("goto on\nlet a := X\non: v := a", "skips the declaration of `a`"),
        ("break", "outside any loop"),
        ("return 1", "returns no value"),
        ("X := 1 X := 2", "expected the end of the line"),
        ("X :=\nv := 1", "expected a value, found the end of the line"),
        ("await 0 < X < 2", "cannot be chained"),
        ("X := 99999999999999999999", "does not fit 64 bits"),
        ("if B { X := 1", "never closed"),
        ("awiat B", "did you mean `await`?"),
        ("enqueue()", "add `uses queue`"),
        ("for p in 0..1 { }", "`p` is always the calling process"),
    ] {
        assert_refused(&with_entry(entry), expected);
    }
}

#[test]
fn habits_from_other_languages_get_their_fix() {
    for (entry, fix) in [
        ("X = 1", "write `:=`"),
        ("let a = 1", "write `:=`"),
        ("X <- 1", "write `:=`"),
        ("if X = 1 { }", "write `==`"),
        ("await B && B", "write `and`"),
        ("await B || B", "write `or`"),
        ("await !B", "write `not`"),
        ("v := v % 2", "write `mod`"),
        ("v := 1 // one", "a comment starts with `#`"),
        ("v += 1", "write `x := x + d`"),
        ("await X <> 1", "write `!=`"),
        ("await B == True", "did you mean `true`?"),
        ("v := null", "write `nil`"),
        ("await compare_and_swap(X, 0, 1) == 0", "whether it succeeded"),
        ("await forall j: A[j] == 0", "write `forall q in 0..N-1"),
        ("CAS(X, 0, 1)", "compare_and_swap"),
        ("A[0, 1] := 1", "its own brackets"),
        ("A[0].next := 1", "`A` is not a record"),
        ("if B { } elif B { }", "write `else if`"),
        ("for (i = 0; i < N; i) { }", "`i in 0..N-1`"),
    ] {
        assert_refused(&with_entry(entry), fix);
    }
    assert_refused(&with_declarations("shared W[i in 0..N] := 0 at i"), "`0..N-1`");
    assert_refused(&with_declarations("shared W[N] := 0"), "`W[i in 0..N-1]`");
}

#[test]
fn mistakes_in_declarations_are_named() {
    for (declarations, expected) in [
        ("shared X := 1", "declared twice"),
        ("claims mutual_exclusoin", "did you mean `mutual_exclusion`?"),
        ("claims fcfs", "there is no doorway"),
        ("claims linearizability", "only a queue"),
        ("const D := E\nconst E := 1", "used before it is declared"),
        ("const D := X", "only constants"),
        ("const D := 1 / (N - 2)", "division by zero"),
        ("shared W := p", "`p` has no meaning here"),
        ("shared W := 0 wraps 0", "positive modulus"),
        ("shared W", "needs an initial value"),
        ("requires N == 3", "does not allow N = 2"),
        ("fn f() { g() }\nfn g() { f() }", "recursive"),
        ("fn f() { if B { return 1 } }", "without returning a value"),
        ("fn f(a) { X := a }\nfn g() { f(true) }", "expected an integer"),
        ("fn f() { return X }\nfn g() { fetch_and_phi(X, old => f()) }", "cannot touch a shared cell"),
        ("uses no-such-part as P", "unknown lock `no-such-part`"),
        ("uses mcs as P", "begins with `part NAME`"),
        ("shraed W := 0", "did you mean `shared`?"),
    ] {
        assert_refused(&with_declarations(declarations), expected);
    }
    assert_refused("", "`lock NAME` or `queue NAME`");
    assert_refused("lock t\nentry { }", "has no `exit`");
    assert_refused("queue q\nfn enqueue() { }\nfn dequeue() { return nil }", "no function `is_head`");
    assert_refused(
        "queue q\nfn enqueue() { }\nfn is_head() { return 1 }\nfn dequeue() { return nil }",
        "expected a boolean",
    );
}

#[test]
fn a_size_that_is_ruled_out_is_refused_before_the_constants_that_it_would_break() {
    assert_refused(&with_declarations("const D := 1 / (N - 2)\nrequires N > 2"), "does not allow N = 2");
}

#[test]
fn a_queues_names_never_clash_with_those_of_gqme() {
    let queue = "queue q\nshared Wait := 0\nprivate next := 0\nfn enqueue() { Wait := 1 }\nfn is_head() { return true }\nfn dequeue() { return nil }";
    let names: Vec<_> =
        try_compile(queue, 2).unwrap().shared_variables().iter().map(|variable| variable.extent.name.clone()).collect();
    assert_eq!(names, ["Wait", "gqme.Wait"]);
}

#[test]
fn what_is_legal_but_probably_not_meant_gets_a_warning() {
    let warnings = |source: String| try_compile(&source, 2).unwrap().definition.warnings().join("\n");
    assert_eq!(warnings(with_entry("for j in 0..N-1 { X := j ^ 2 }")), "");
    assert!(warnings(with_entry("X := 2^N")).starts_with("test.lock:8: `^` is exclusive or"));
    assert!(warnings(with_entry("for j in N-1..0 { }")).contains("never counts down"));
    assert!(warnings(with_declarations("claims lockout_freedom")).contains("does not claim mutual_exclusion"));
}
