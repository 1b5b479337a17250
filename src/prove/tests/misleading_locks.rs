//! Checks locks that are designed to trick the prover into a bound that is too low.

use super::{answer, lock, lock_that_waits};

const GO: &str = "shared Go[i in 0..N-1] := 0 at i";

#[test]
fn a_cost_that_only_some_size_process_or_passage_pays_is_counted() {
    let rare = [
        "N >= 50",
        "N > 5000000000",
        "p == 37",
        "p == N - 1 and p > 1000",
        "count == 100",
        "count mod 100 == 99",
        "counts[p mod 2] == 100",
        "log2_ceil(N) == 9",
        "LARGE",
    ];
    let declarations = "const LARGE := N / 7 > 9; shared X := 0; private count := 0; private counts[i in 0..1] := 0";
    let counting = "count := count + 1; counts[p mod 2] := counts[p mod 2] + 1";
    for condition in rare {
        let source = lock(declarations, &format!("X := 1; if {condition} {{ for q in 1..N {{ X := q }} }}"), counting);
        assert_eq!(["dsm", "cc"].map(|machine| answer(&source, machine)), ["N + 1"; 2], "{condition}");
    }
    let by_ticket = "if fetch_and_increment(X) == 99 { for q in 1..N { X := X } }";
    assert_eq!(answer(&lock("shared X := 0", by_ticket, ""), "dsm"), "2 * N + 1");
}

#[test]
fn a_cost_that_only_one_process_alone_pays_is_counted() {
    assert_eq!(answer(&lock("shared X := 0", "if N == 1 { X := 1; X := 2 }", "X := 0"), "dsm"), "3");
    assert_eq!(answer(&lock("shared X := 0", "for q in 2..N-1 { X := 1 }", ""), "dsm"), "max(N - 2, 0)");
    assert_eq!(answer(&lock("shared X := 0", "if N == 1 { await X == 1 }", ""), "dsm"), "line 3: X has no home");
}

#[test]
fn a_passage_that_faults_or_never_ends_costs_too() {
    for end in ["assert false", "loop { either { } or { } }", "await Go[p] == 7", "let _ := Go[X - 5]"] {
        let source = lock(&format!("{GO}; shared X := 0"), &format!("either {{ X := 0; X := 0; {end} }} or {{ }}"), "");
        assert!(answer(&source, "dsm").parse::<u32>().unwrap() >= 2, "{end}");
    }
    let faults_late = "let i := 0; loop { X := 0; Row[i] := 0; i := i + 1 }";
    assert_eq!(answer(&lock("shared X := 0; private Row[i in 0..N-1] := 0", faults_late, ""), "dsm"), "N + 1");
}

#[test]
fn whatever_destroys_a_copy_without_ending_the_wait_defeats_the_proof() {
    let disturbances = [
        ("compare_and_swap(Go[0], 5, 1)", "failed compare-and-swap"),
        ("let _ := store_conditional(Go[0], 1)", "failed store_conditional"),
        ("Go[0] := 0", "write of 0"),
        ("Go[0] := Go[0]", "write of 0 or 1"),
        ("fetch_and_add(Go[0], 0)", "write of 0 or 1"),
        ("fetch_and_or(Go[0], 0)", "write of 0 or 1"),
        ("fetch_and_phi(Go[0], old => old)", "write of 0 or 1"),
        ("if p == 37 { Go[0] := 0 }", "write of 0"),
        ("if N >= 50 { Go[p / 50] := 0 }", "write of 0"),
        ("Go[(p + N - 1) mod N] := 0", "write of 0"),
        ("Go[if p == 37 then 36 else p] := 0", "write of 0"),
    ];
    for (disturbance, named) in disturbances {
        let source = lock_that_waits(GO, "await Go[p] != 0", &format!("{disturbance}; Go[0] := 1"));
        let expected =
            format!("line 3: another's {named} on line 4 may take away p's copy of Go[p] without ending the loop");
        assert_eq!(answer(&source, "cc"), expected, "{disturbance}");
    }
}

#[test]
fn what_disturbs_a_wait_depends_on_the_machine() {
    let with_failed_cas = lock_that_waits(GO, "await Go[p] != 0", "Go[0] := 1; compare_and_swap(Go[0], 5, 1)");
    assert_eq!(answer(&with_failed_cas, "cc-cas-reads"), "4");

    let writing = |exit| answer(&lock_that_waits(GO, "await swap(Go[p], 0) != 0", exit), "cc-write-back");
    assert_eq!(writing("Go[0] := 1"), "3");
    assert!(writing("Go[0] := 1; let _ := Go[0]").contains("another's read on line 4"));
}

#[test]
fn a_value_that_wraps_or_is_passed_on_is_followed() {
    let wait = "await Go[p] != 0";
    let is_defeated =
        |declarations: &str, exit| answer(&lock_that_waits(declarations, wait, exit), "cc").starts_with("line 3");
    assert!(is_defeated(&format!("{GO} wraps 100"), "Go[0] := 100"));
    assert!(is_defeated(&format!("{GO} wraps 100"), "fetch_and_increment(Go[0])"));
    assert!(!is_defeated(GO, "fetch_and_increment(Go[0])"));
    assert!(is_defeated(&format!("{GO}; private left := 100"), "Go[0] := left; left := left - 1"));
    assert!(is_defeated(GO, "Go[0] := p - 37"));
    let relay = format!("{GO}; shared A := 1; shared B := 1; shared C := 1");
    assert!(is_defeated(&relay, "Go[0] := C; C := B; B := A; A := 0"));
    assert!(!is_defeated(&relay, "Go[0] := C; C := B; B := A; A := 2"));
}

#[test]
fn a_home_that_is_not_what_it_seems_is_not_trusted() {
    let homes =
        ["if i == 37 then 0 else i", "i mod 64", "if N < 50 then i else nil", "min(i, 99)", "N - 1 - i", "i / 2 * 2"];
    for home in homes {
        let source =
            lock_that_waits(&format!("shared Go[i in 0..N-1] := 0 at {home}"), "await Go[p] != 0", "Go[0] := 1");
        assert_eq!(answer(&source, "dsm"), format!("line 3: the home of Go[p], `at {home}`, may not be p"));
    }
}

#[test]
fn an_own_cell_that_is_not_what_it_seems_is_not_trusted() {
    let changes = [
        "count := count + 1; if count == 100 { me := (me + 1) mod N }",
        "if p == 37 { me := 0 }",
        "me := swap(Spare, me)",
        "me := me mod 64",
        "if N >= 50 { me := me ^ 1 }",
    ];
    for change in changes {
        let declarations = format!("{GO}; shared Spare := 0; private me := p; private count := 0");
        let source = lock_that_waits(&declarations, "Go[me] := 0; await Go[me] != 0", &format!("Go[0] := 1; {change}"));
        assert!(["dsm", "cc"].iter().all(|machine| answer(&source, machine).starts_with("line 3")), "{change}");
    }
}

#[test]
fn a_wait_that_moves_from_cell_to_cell_has_no_copy_to_rely_on() {
    let scanning = lock_that_waits(GO, "let q := 0; while Go[q] == 0 { q := (q + 1) mod N }", "Go[0] := 1");
    assert_eq!(answer(&scanning, "cc"), "line 3: p may have no copy of Go[q] left from the round before");
    let both = lock_that_waits(&format!("{GO}; shared Y := 0"), "await Y == 1 and Go[p] == 1", "Go[0] := 1; Y := 1");
    assert!(answer(&both, "cc").contains("p's copy of Y"));
}

#[test]
fn a_counter_that_may_stall_or_go_back_bounds_nothing() {
    let loops = [
        "let i := 0; while i < N { if X == 0 { i := i + 1 } }",
        "let i := 0; while i < N { X := 1; i := i + 1; if p == 37 { i := 0 } }",
        "let i := 0; while i < N { i := i + X }",
        "let i := 0; while i != 2 * N + 1 { X := 1; i := i + 2 }",
        "let i := p; while i < N { X := 1; i := 2 * i }",
        "let i := N; while i >= 0 { X := 1; i := i / 2 }",
        "let i := 0; while i < N { either { i := i - 1 } or { X := 1; i := i + 1 } }",
        "for i in 1..fetch_and_increment(X) { X := X }",
    ];
    for entry in loops {
        assert!(answer(&lock("shared X := 0", entry, "X := 1"), "dsm").starts_with("line 3"), "{entry}");
    }
}
