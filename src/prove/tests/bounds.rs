//! Checks the exact text of the bounds that are proved for small locks and for the built-in ones.

use super::{answer, lock, lock_that_waits, try_to_prove};
use crate::prove::{Attempt, LoopLimit};
use crate::testing::{builtin, machine};

fn source_of(name: &str) -> String {
    builtin(name, 2).definition.files()[0].text.clone()
}

#[test]
fn the_local_spin_locks_have_their_constants() {
    let expected = [
        ("gqme", "4", "7"),
        ("mqfs", "5", "8"),
        ("mq-2n", "5", "8"),
        ("craig", "5", "8"),
        ("mqfi", "7", "10"),
        ("mqfi-wrap", "7", "10"),
        ("mqfi-subtract", "8", "11"),
        ("mcs", "4", "11"),
        ("mq-mcs", "4", "11"),
        ("one-swap", "4", "11"),
        ("mcs-swap", "5", "12"),
        ("reciprocating", "4", "7"),
    ];
    for (name, dsm, cc) in expected {
        assert_eq!(["dsm", "cc"].map(|machine| answer(&source_of(name), machine)), [dsm, cc], "{name}");
    }
    assert_eq!(answer(&source_of("yang-anderson"), "dsm"), "10 * log2_ceil(N)");
}

#[test]
fn a_loop_that_counts_pays_in_each_round() {
    let expected = [
        ("for q in 0..N-1 { X := q }", "N"),
        ("for q in N-1 downto p+1 { X := q; X := 0 }", "2 * N - 2"),
        ("for i in 1..N { for j in 1..log2_ceil(N) { X := 1 } }; X := 0", "N * log2_ceil(N) + 1"),
        ("for i in 1..N-5 { X := 1 }", "max(N - 5, 0)"),
        ("let from := X; for i in from..from + 2 { X := i }", "4"),
        ("for i in 1..fetch_and_increment(X) mod 4 { X := X + 1 }", "7"),
        ("let _ := max q in 0..N-1: X", "N"),
        ("let i := 0; while i < N { X := 1; i := i + 1 }", "N"),
        ("let i := N; repeat { X := 1; i := i - 1 } until i <= 0", "N"),
        ("let i := 0; again: if i < 10 { X := 1; i := i + 2; goto again }", "5"),
        ("let node := (1 << log2_ceil(N)) + p; while node > 1 { X := 1; node := node / 2 }", "log2_ceil(N)"),
        ("let span := 1; while span < N { X := 1; span := 2 * span }", "log2_ceil(N)"),
        ("let v := N + p; repeat { v := v / 2; X := v } until v <= 1", "log2_ceil(((2 * N - 1) / 4) + 1) + 1"),
        ("let v := N - 1 + p; while v > 0 { v := (v - 1) / 2; X := v }", "log2_ceil(N)"),
        ("let v := (1 << log2_ceil(N)) + p; while v != 1 { v := v >> 1; X := v }", "log2_ceil(N)"),
        ("let rivals := N; while rivals > 1 { X := 1; rivals := (rivals + 1) / 2 }", "log2_ceil(N)"),
        ("let level := 0; while (1 << level) < N { X := 1; level := level + 1 }", "log2_ceil(N)"),
        ("let i := 0; while i != N { X := 1; i := i + 1 }", "N"),
        ("let i := N; while i != p { X := 1; i := i - 1 }", "N"),
        ("let i := 0; while i != N { X := 1; i := i + 2 }", "line 3: X has no home"),
        ("let i := 2 * p; while i != N { X := 1; i := i + 1 }", "line 3: X has no home"),
        ("let v := p; while v != 1 { X := 1; v := v / 2 }", "line 3: X has no home"),
        ("let v := N; while v > 0 { X := 1; v := (v + 1) / 2 }", "line 3: X has no home"),
        ("for tries in 1..3 { if compare_and_swap(X, 0, 1) { break } }", "3"),
    ];
    for (entry, bound) in expected {
        assert_eq!(answer(&lock("shared X := 0", entry, ""), "dsm"), bound, "{entry}");
    }
}

#[test]
fn a_wait_costs_two_however_it_is_written() {
    let declarations = "shared Go[i in 0..N-1] := false at i; shared Stop := false; private me[i in 0..0] := p";
    let waits = [
        "await Go[p]",
        "while not Go[p] { }",
        "repeat { let seen := Go[p] } until seen",
        "loop { let is_closed := Go[p] == false; for i in 1..N { }; if not is_closed { break } }",
        "let rounds := 0; until_open: rounds := rounds + 1; if not Go[p] { goto until_open }",
        "goto test; loop { either { } or { }; test: if Go[p] { break } }",
        "await Go[me[0]]",
    ];
    for wait in waits {
        let source = lock_that_waits(declarations, wait, "Go[(p + 1) mod N] := true");
        assert_eq!(["dsm", "cc"].map(|machine| answer(&source, machine)), ["1", "3"], "{wait}");
    }
    assert_eq!(answer(&lock_that_waits(declarations, "await Go[p] or Stop", "Go[0] := true; Stop := true"), "cc"), "5");
    let on_both = "await (if Go[p] then 1 else 0) + (if Stop then 1 else 0) > 0";
    assert_eq!(answer(&lock_that_waits(declarations, on_both, "Go[0] := true; Stop := true"), "cc"), "6");
    let in_a_loop = "for q in 0..N-1 { await Go[(2 * q + 1) mod N] }";
    assert_eq!(answer(&lock_that_waits(declarations, in_a_loop, "Go[p] := true"), "cc"), "2 * N + 1");
}

#[test]
fn a_wait_on_a_pair_or_by_an_rmw_is_bounded_where_the_machine_allows() {
    let on_pair = "loop { let (_, go) := Cell[p]; if go { break } }; Cell[p] := (p, false)";
    assert_eq!(
        answer(&lock_that_waits("shared Cell[i in 0..N-1] := (i, false)", on_pair, "Cell[0] := (p, true)"), "cc"),
        "4"
    );

    let by_cas = lock_that_waits("shared Go[i in 0..N-1] := 0", "await compare_and_swap(Go[p], 1, 0)", "Go[0] := 1");
    assert_eq!(["cc-cas-reads", "cc-write-back"].map(|machine| answer(&by_cas, machine)), ["3", "3"]);
    assert_eq!(answer(&by_cas, "cc"), "line 3: each RMW of Go[p] is an RMR");
}

#[test]
fn a_cell_is_known_to_be_a_process_s_own_by_arithmetic() {
    let layouts = [
        ("shared Go[i in 0..3*N-1] := false at i / 3; private k := 0", "3 * p + k", "k := (k + 1) mod 3"),
        ("shared Go[i in 0..2*N-1] := false at i mod N; private k := 0", "p + N * k", "k := 1 - k"),
        ("shared Go[i in 0..2*N-1] := false at i >> 1; private k := 0", "p << 1 | k", "k := k ^ 1"),
        ("shared Go[i in 0..N] := false at if i < N then i else nil; private me := p", "me", ""),
        ("shared Go[i in 1..N] := false at i - 1", "p + 1", ""),
        ("shared Go[i in 0..N*N-1] := false at i / N; private k := 0", "p * N + k", "k := (k + 1) mod N"),
    ];
    for (declarations, index, update) in layouts {
        let entry = format!("Go[{index}] := false; await Go[{index}]");
        let source = lock_that_waits(declarations, &entry, &format!("Go[1] := true; {update}"));
        assert_eq!(["dsm", "cc"].map(|machine| answer(&source, machine)), ["1", "4"], "{index}");
    }
    assert_eq!(answer(&lock_that_waits("shared Go := false at 0", "if p == 0 { await Go }", "Go := true"), "dsm"), "1");
}

#[test]
fn paths_that_exclude_each_other_are_not_added() {
    let source = lock(
        "shared X := 0; private heads := false",
        "heads := X == 0; if heads { X := 1 }",
        "if not heads { X := 0 }",
    );
    assert_eq!(answer(&source, "dsm"), "2");
}

#[test]
fn a_lock_that_is_too_deep_to_follow_is_given_up() {
    let labels: String = (0..60).map(|label| format!("l{label}: X := 0; ")).collect();
    let jumps: String = (0..60).map(|label| format!("if X == 1 {{ goto l{label} }}; ")).collect();
    assert_eq!(answer(&lock("shared X := 0", &(labels + &jumps), "X := 1"), "dsm"), "given up");
}

#[test]
fn a_bound_says_when_only_the_range_of_a_variable_limits_a_loop() {
    let limit_of = |entry: &str| {
        let source = lock("shared Count := 0 wraps 1 << 32; shared Log := 0", entry, "fetch_and_increment(Count)");
        let attempts = try_to_prove(&source, &[machine("dsm").rules()]).unwrap();
        let Attempt::Proved(argument) = &attempts[0] else { panic!("no bound for {entry}") };
        argument.loop_limit
    };
    for entry in [
        "for k in 1..Count { Log := 0 }",
        "for k in 1..min(Count, 64) { Log := 0 }",
        "let left := Count; while left > 0 { Log := 0; left := left - 1 }",
        "let ahead := Count; let k := 0; while k < ahead { Log := 0; k := k + 1 }",
        "let k := 0; while k < Count { k := k + 1 }",
        "for k in 1..Count mod 1000 { Log := 0 }; for k in 1..2 { Log := 0 }",
    ] {
        assert!(matches!(limit_of(entry), LoopLimit::RangeOfVariable(line) if line.number == 3), "{entry}");
    }
    assert_eq!(limit_of("for k in 1..1000 { Log := 0 }"), LoopLimit::Long);
    assert_eq!(limit_of("let k := 0; while k < 1000 and Count != 0 { k := k + 1 }"), LoopLimit::Long);
    assert_eq!(limit_of("for k in 1..Count mod 4 { Log := 0 }"), LoopLimit::Short);
    assert_eq!(limit_of("for k in 1..Count mod N { Log := 0 }"), LoopLimit::Short);
}
