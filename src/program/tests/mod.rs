//! Checks the steps that compiled code takes, their order, and its faults.

mod notation;

use super::Pending;
use crate::program::NoQueue;
use crate::testing::compile;
use crate::vocabulary::{AccessKind, ProcessId, Section};

/// Runs the entry of p1 alone, at N = 3. Writes each read as `r X`, write as `w X=1` and RMW as `u X=1`, and then any
/// fault. A failed `store_conditional` is `f X`. At an `either`, the process takes the last branch, which is written
/// `c`.
fn steps(declarations: &str, entry: &str) -> String {
    let source = format!(
        "lock t\nshared X := 0\nshared B := false\nshared A[i in 0..N-1] := 2 - i\n{declarations}\nentry {{ {entry} }}\nexit {{ }}"
    );
    let program = compile(&source, 3);
    let (mut values, mut frame) = (program.code.layout.initial_values.clone(), program.initial_frame(ProcessId(1)));
    let (mut log, mut host) = (Vec::new(), NoQueue::default());
    let mut next = program.leave(Pending::NCS, &mut frame, &mut host);
    while let Some(pending) = next.ok().filter(|pending| pending.section != Section::Cs) {
        if pending.is_choice() {
            log.push("c".to_owned());
            next = program.branch(pending, pending.free_moves - 1, &mut frame, &mut host);
            continue;
        }
        let stepped = program.step(pending, &mut frame, &mut values[pending.cell.index()], &mut host);
        let (cell, value) = (
            program.cell_name(pending.cell),
            program.variable_of(pending.cell).value_format.show(values[pending.cell.index()]),
        );
        log.push(match stepped.kind {
            AccessKind::Read => format!("r {cell}"),
            AccessKind::Write => format!("w {cell}={value}"),
            AccessKind::FailedCas if program.uses_link(pending.pc) => format!("f {cell}"),
            AccessKind::Rmw | AccessKind::FailedCas => format!("u {cell}={value}"),
        });
        next = stepped.next;
    }
    log.extend(next.err().map(|fault| program.explain(fault, &frame).to_string()));
    log.join(", ")
}

#[test]
fn each_mention_of_a_cell_is_one_step_from_left_to_right() {
    for (entry, expected) in [
        ("X := X + 1", "r X, w X=1"),
        ("X := X * 0 + X", "r X, r X, w X=0"),
        ("A[A[2]] := X", "r A[2], r X, w A[0]=0"),
        ("let _ := X", "r X"),
        ("swap(A[X], A[p])", "r X, r A[1], u A[0]=1"),
        ("if B and X == 0 { }", "r B"),
        ("if B or X == 0 { }", "r B, r X"),
        ("B := not B or X == 0", "r B, w B=true"),
        ("X := if B then A[0] else A[1]", "r B, r A[1], w X=1"),
        ("for i in X..A[1] { A[1] := 9 }", "r X, r A[1], w A[1]=9, w A[1]=9"),
        ("fence", ""),
    ] {
        assert_eq!(steps("", entry), expected, "{entry}");
    }
}

#[test]
fn each_primitive_stores_and_returns_what_it_should() {
    for (entry, expected) in [
        ("X := swap(A[0], 7)", "u A[0]=7, w X=2"),
        ("X := fetch_and_increment(A[0])", "u A[0]=3, w X=2"),
        ("X := fetch_and_add(A[0], -N)", "u A[0]=-1, w X=2"),
        ("B := test_and_set(B)", "u B=true, w B=false"),
        ("B := compare_and_swap(X, 0, 5)", "u X=5, w B=true"),
        ("B := compare_and_swap(X, 1, 5)", "u X=0, w B=false"),
        ("X := fetch_and_phi(A[0], old => if old > 1 then old * 10 + p else 0)", "u A[0]=21, w X=2"),
    ] {
        assert_eq!(steps("", entry), expected, "{entry}");
    }
    assert_eq!(steps("shared W := 7 wraps 4", "X := fetch_and_increment(W); W := -1"), "u W=0, w X=3, w W=3");
    assert_eq!(
        steps("shared P := (nil, true)", "let (a, b) := swap(P, (p, false)); X := a; B := b"),
        "u P=(1, false), w X=nil, w B=true"
    );
}

#[test]
fn operators_bind_as_the_table_says() {
    for (expression, value) in [
        ("2 + 3 * 4", 14),
        ("10 - 4 - 3", 3),
        ("-7 / 2", -4),
        ("-7 mod N", 2),
        ("1 << p + 1", 4),
        ("6 | 1 ^ 3 & 2", 7),
        ("if not p == 2 and true or false then 5 else 6 + 1", 5),
        ("max(p, 2) + min(p, 2) + log2_ceil(N)", 5),
    ] {
        assert_eq!(steps("", &format!("X := {expression}")), format!("w X={value}"), "{expression}");
    }
}

#[test]
fn control_flow_goes_where_it_says() {
    for (entry, expected) in [
        ("for i in 1..5 { if i == 2 { continue } else if i == 4 { break }; X := i }", "w X=1, w X=3"),
        ("for i in 1..0 { X := i }", ""),
        ("let i := 0; top: i := i + 1; if i < 3 { goto top }; X := i", "w X=3"),
        ("goto end; let a := X; end: B := true", "w B=true"),
        ("loop { if X == 1 { return }; X := 1 }", "r X, w X=1, r X"),
        ("let a := 1; if true { let a := 2 }; X := a", "w X=1"),
    ] {
        assert_eq!(steps("", entry), expected, "{entry}");
    }
}

#[test]
fn a_call_takes_its_arguments_by_value_and_in_order() {
    let functions = "private v := 1\nfn bump() { v := v + 10; return v }\nfn twice(a) { a := a * 2; if a > 5 { return 0 }; return a }";
    assert_eq!(steps(functions, "X := v + bump() + v"), "w X=23");
    assert_eq!(steps(functions, "A[v] := bump()"), "w A[1]=11");
    assert_eq!(steps(functions, "X := twice(twice(v)) + v"), "w X=5");
}

#[test]
fn arrays_take_any_bounds_and_several_dimensions() {
    let arrays = "shared M[i in 1..2][k in -1..1] := 10 * i + k\nprivate a[i in 2..3][k in 0..1] := p + i + k\nshared Empty[i in 1..0] := 0";
    assert_eq!(
        steps(arrays, "X := M[2][-1]; a[2][1] := a[3][1] * 2; X := a[2][1] + a[3][0]"),
        "r M[2][-1], w X=19, w X=14"
    );
}

#[test]
fn a_fault_names_the_process_the_line_and_the_values() {
    assert_eq!(
        steps("", "A[nil] := 0"),
        "p1 faults at test.lock:6, `entry { A[nil] := 0 }`: index -1 is out of range for `A`, which has 0..2 (nil is -1)"
    );
    for (entry, cause) in [
        ("for i in 0..N { A[i] := 0 }", "write `0..N-1`, not `0..N`"),
        ("X := 1 / X", "division by zero in 1 / 0"),
        ("X := 9223372036854775807; fetch_and_increment(X)", "overflow in 9223372036854775807 + 1"),
        ("let pair := (1 << 40, 0)", "must fit 32 bits"),
        ("let a := A[0]; assert a == p", "the assertion fails, a = 2"),
        ("loop { }", "reached no shared access"),
    ] {
        assert!(steps("", entry).contains(cause), "{entry}: {}", steps("", entry));
    }
}
