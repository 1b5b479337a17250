//! Tests the error messages for notation from papers that the language lacks, and for notation that is misused.

use super::{assert_refused, refusal, with_declarations, with_entry};
use crate::testing::compile;

#[test]
fn what_the_language_lacks_gets_a_line_that_shows_what_to_write() {
    for (entry, help) in [
        ("v := LL(X)", "help: write `load_linked(X)`"),
        ("await SC(X, 1)", "help: write `store_conditional(X, v)`"),
        ("fetch_or(X, 1)", "help: write `fetch_and_or(X, v)`"),
        ("Fence()", "help: write `fence`, with no brackets"),
        ("fence()", "help: write `fence`, with no brackets"),
        ("while B { pause }", "help: leave it out, as the scheduler may delay a process anywhere"),
        ("foreach q in 0..N-1 { }", "help: write `for q in 0..N-1 { ... }`"),
        ("do { X := 1 } while B", "help: for `do ... while c`, write `repeat { ... } until not c`"),
        ("atomic { X := 1 }", "help: one step touches one cell: write `fetch_and_phi(X, old => e)`"),
        ("X := v := 0", "help: assign one variable at a time"),
        ("(v, X) := (1, 2)", "help: take a pair apart with `let (a, b) := e`"),
        ("let t := (1, 2, 3)", "help: pack two of the values into one"),
        ("let (a, b, c) := v", "help: pack two of the values into one"),
        ("X := max(A)", "help: over an array, write `max q in 0..N-1: A[q]`"),
        ("let a", "help: every variable needs an initial value: `let x := 0`"),
        ("let a[i in 0..1] := 0", "help: declare it at the top level of the file: `private a[i in 0..N-1] := 0`"),
    ] {
        assert_refused(&with_entry(entry), help);
    }
    for (declarations, help) in [
        ("shared W[i in 0..1] := [1, 0]", "help: give each element its value by its index"),
        ("shared W", "help: every variable needs an initial value, from which its type is inferred: add `:= 0`"),
        ("shared W[i in 0..N-1][k in 0..i] := 0", "help: give every row the greatest length"),
    ] {
        assert_refused(&with_declarations(declarations), help);
    }
}

#[test]
fn an_unknown_word_that_begins_a_statement_is_never_just_told_to_assign() {
    for entry in ["frobnicate", "frobnicate X", "unless B { }", "signal A[0]", "A[0]", "repeat\nX := 1", "until B"] {
        let message = refusal(&with_entry(entry));
        assert!(message.contains("is not a statement") && message.contains("help: "), "{message}");
        assert!(!message.contains("expected `:=`"), "{message}");
    }
}

#[test]
fn misused_constructs_are_named() {
    for (entry, expected) in [
        ("repeat { X := 1 }", "write `repeat { ... } until c`"),
        ("repeat { if B { continue }; let a := X } until a == 0", "this `continue` skips the declaration of `a`"),
        ("repeat { let a := X } until B\nv := a", "ended with its block"),
        ("doorway { if B { goto on }; let a := X }\non: v := a", "this `goto` skips the declaration of `a`"),
        ("either { X := 1 }", "write `either { ... } or { ... }`"),
        ("await forall q in 0..1: A[q]", "expected a boolean, found an integer"),
        ("await forall q in 0..1 A[q] == 0", "expected `:`"),
        ("v := max q in 0..1: B", "expected an integer, found a boolean"),
        ("await (forall q in 0..1: true) and q == 0", "ended with its block"),
        ("await (1, true) < (1, false)", "a pair (integer, boolean) has no order"),
        ("await (1, 2) < 3", "expected a pair (integer, integer), found an integer"),
        ("await X in { true }", "expected an integer, found a boolean"),
        ("await X in { }", "this set is empty"),
        ("await X in 0..1", "a set is written in braces"),
        ("await ~B", "`~` flips the bits of an integer; write `not`"),
        ("await B => B", "write `a implies b`"),
        ("await B → B", "write `a implies b`"),
        ("X := &A[p]", "there are no addresses"),
        ("X := max(A[0], ..., A[N-1])", "write `max q in 0..N-1: A[q]`"),
        ("await forall q, r in 0..1: B", "for two indices, nest them"),
        ("inf := 1", "cannot be assigned"),
        ("load_linked(v)", "`v` is not shared"),
        ("X := store_conditional(X, 1)", "expected an integer, found a boolean"),
        ("await in_cs(0)", "only an `invariant` can look at a process"),
        ("X := v@0", "only an `invariant` can look at a process"),
    ] {
        assert_refused(&with_entry(entry), expected);
    }
}

#[test]
fn misused_records_and_enums_are_named() {
    let record = "shared R[i in 0..1] { a := 0; b := false }";
    for (declarations, expected) in [
        (format!("{record}\nfn f() {{ X := R[0].c }}"), "it has `.a`, `.b`"),
        (format!("{record}\nfn f() {{ X := R[0] }}"), "add one of `.a`, `.b`"),
        (format!("{record}\nfn f() {{ X := R.a }}"), "`R` is an array, and needs one index"),
        (format!("{record}\nfn f() {{ X := R[0].a.b }}"), "a field has no fields"),
        (format!("{record}\nfn f(R) {{ }}"), "`R` is already a record"),
        (format!("{record} wraps 2"), "a whole record cannot wrap"),
        ("shared R { a := 0; a := 1 }".to_owned(), "`R.a` is declared twice"),
        ("shared R { a[k in 0..1] := 0 }".to_owned(), "a field is one cell"),
        ("shared W[i in 1 downto 0] := 0".to_owned(), "an array's range counts up"),
        ("enum { P, X }".to_owned(), "`X` is declared twice"),
        ("enum State { P }".to_owned(), "write `enum { IDLE, WANT }`"),
        ("const D := max q in 0..1: q".to_owned(), "a declaration cannot use a quantifier"),
        ("fn f(a) { return a < a }\nfn g() { f(true) }".to_owned(), "expected an integer, found a boolean"),
        ("fn f() { either { } or { }; return 1 }\nfn g() { fetch_and_phi(X, _ => f()) }".to_owned(), "`either`"),
    ] {
        assert_refused(&with_declarations(&declarations), expected);
    }
}

#[test]
fn an_invariant_can_only_look() {
    for (declarations, expected) in [
        ("invariant X", "expected a boolean"),
        ("invariant A[p] == 0", "it has no `p`"),
        ("invariant v == 0", "`x@q`"),
        ("invariant X@0 == 0", "`X` is not declared `private`"),
        ("invariant test_and_set(B)", "an invariant can only read"),
        ("fn f() { X := 1; return true }\ninvariant f()", "an invariant can only read"),
        ("fn f() { return p == 0 }\nfn g() { return f() }\ninvariant g()", "it has no `p`"),
        ("invariant at(0, nowhere)", "there is no label `nowhere`"),
        ("fn f() { here: X := 1 }\nfn g() { here: X := 2 }\ninvariant at(0, here)", "labels both line 7 and line 8"),
        ("invariant at(0, CS)", "for a section, write `in_cs(q)`"),
        ("claims invariant", "`invariant` is claimed, but there is none"),
    ] {
        assert_refused(&with_declarations(declarations), expected);
    }
    let peeking = "lock t\nfn busy() { return in_cs(0) }\nentry { await not busy() }\nexit { }";
    assert_refused(peeking, "only an `invariant` can look at a process");
}

#[test]
fn asking_about_a_label_that_nobody_can_be_at_gets_a_warning() {
    let warnings = |entry: &str| {
        let source = with_entry(entry) + "invariant not at(0, here)";
        compile(&source, 2).definition.warnings()
    };
    let warning =
        "test.lock:8: the statement labelled `here` takes no step or is never run, so no process is ever `at` it";
    assert_eq!(warnings("here: v := 1; X := 1"), [warning]);
    assert_eq!(warnings("X := 1; here:"), [warning]);
    assert!(warnings("here: v := X").is_empty());

    let functions = "fn f() { here: X := 1 }\nfn g() { f() }\ninvariant not at(0, here)";
    let warning_count = |entry| compile(&(with_entry(entry) + functions), 2).definition.warnings().len();
    assert_eq!((warning_count("g()"), warning_count("")), (0, 1));
}

#[test]
fn a_downto_that_seems_to_count_up_gets_a_warning() {
    let warnings = |entry: &str| compile(&with_entry(entry), 2).definition.warnings().join("");
    assert!(warnings("for q in 0 downto N-1 { }").contains("never counts up"));
    assert_eq!(warnings("for q in N-1 downto 0 { }"), "");
}
