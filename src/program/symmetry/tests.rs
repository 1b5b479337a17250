//! Checks which symmetries are inferred from a lock's text. The tests of `verify` check that they are sound.

use super::AsymmetryKind::{self, Computes, IndexesPrivateArray, Orders, SinglesOut};
use super::Symmetry;
use crate::testing::{builtin, compile};

const DECLARATIONS: &str = "lock t
    shared Owner := nil; shared Flag[i in 0..N-1] := false at i; shared Both := (nil, false); shared Ticket := 0
    shared Serving := 0; shared Small := 0 wraps 8; private row[i in 0..N-1] := 0; private start := p * p";

/// Infers the symmetry at N = 4 of a lock with this entry, which is on line 4 of its text.
fn of_entry(entry: &str) -> Symmetry {
    compile(&format!("{DECLARATIONS}\nentry {{ {entry} }}\nexit {{ }}"), 4).symmetry(true)
}

fn processes(symmetry: &Symmetry) -> Vec<u32> {
    symmetry.interchangeable_processes().iter().map(|p| p.0).collect()
}

#[test]
fn processes_that_are_only_copied_compared_and_used_as_indices_are_interchangeable() {
    let entries = [
        "let other := swap(Owner, p); if other != nil and other != p { Flag[other] := Flag[p] }",
        "Both := (p, true); let (who, _) := Both; Owner := who",
        "Owner := p + 1; Flag[Owner - 1] := true",
        "Owner := p; if Owner >= 0 { Flag[Owner] := true }",
        "row[0] := p; Ticket := start",
    ];
    for entry in entries {
        let symmetry = of_entry(entry);
        assert_eq!((processes(&symmetry), symmetry.among_processes), (vec![0, 1, 2, 3], None), "{entry}");
    }
}

#[test]
fn anything_else_rules_out_some_or_all_of_them_and_is_named() {
    let entries: [(&str, &[u32], AsymmetryKind); 9] = [
        ("if p == 0 { Ticket := 1 }", &[1, 2, 3], SinglesOut),
        ("Owner := p; Owner := 2", &[0, 1, 3], SinglesOut),
        ("Flag[p] := Flag[3]", &[0, 1, 2], SinglesOut),
        ("if p > 0 { Ticket := 1 }", &[1, 2, 3], SinglesOut),
        ("if Both == (1, true) { Both := (p, true) }", &[0, 2, 3], SinglesOut),
        ("if Owner < p { Ticket := 1 }", &[], Orders),
        ("Flag[(p + 1) mod N] := true", &[], Computes),
        ("Flag[p] := exists q in 0..N-1: Flag[q]", &[], Computes),
        ("row[p] := 1", &[], IndexesPrivateArray),
    ];
    for (entry, expected, kind) in entries {
        let symmetry = of_entry(entry);
        let obstacle = symmetry.among_processes.expect(entry);
        assert_eq!((&processes(&symmetry)[..], obstacle.line.number, obstacle.kind), (expected, 4, kind), "{entry}");
    }
}

#[test]
fn an_invariant_counts_only_if_it_is_checked() {
    let program = compile(&format!("{DECLARATIONS}\ninvariant not in_cs(0)\nentry {{ Owner := p }}\nexit {{ }}"), 4);
    assert_eq!([true, false].map(|is_checked| processes(&program.symmetry(is_checked)).len()), [3, 4]);
}

#[test]
fn the_numbers_of_cells_are_a_sort_of_their_own() {
    for (name, array) in [("mqfs", "Queue"), ("clh", "Busy")] {
        let sorts = builtin(name, 3).symmetry(true).sorts;
        assert_eq!(sorts.iter().map(|sort| sort.elements().len()).collect::<Vec<_>>(), [3, 4], "{name}");
        assert_eq!(sorts[1].arrays, [array]);
    }
}

#[test]
fn counters_are_shifted_by_a_multiple_of_each_divisor_or_not_at_all() {
    let entries = [
        ("let mine := fetch_and_increment(Ticket); await Serving == mine; Serving := mine + 1", Some(1)),
        ("let mine := fetch_and_increment(Ticket); await mine - Serving < 2; fetch_and_add(Serving, 1)", Some(1)),
        ("Flag[fetch_and_increment(Ticket) mod N] := Ticket mod 6 == 0", Some(12)),
        ("Flag[fetch_and_increment(Small) & 3] := true", Some(4)),
        ("Flag[fetch_and_increment(Small) mod 3] := true", None),
        ("await fetch_and_increment(Small) < Small", None),
        ("await fetch_and_increment(Small) + 1 == Small", None),
        ("await fetch_and_increment(Ticket) != 100", None),
        ("await fetch_and_increment(Ticket) < 100", None),
        ("fetch_and_increment(Ticket); Ticket := 0", None),
        ("Serving := 2 * fetch_and_increment(Ticket)", None),
        ("Both := (fetch_and_increment(Ticket), true)", None),
    ];
    let near_overflow = "lock t\nshared X := 0 wraps 0x7fffffffffffffff\nentry { X := X + 2 }\nexit { }";
    assert!(compile(near_overflow, 2).symmetry(true).counters.is_empty());
    for (entry, period) in entries {
        let shifted = of_entry(entry).counters.into_iter().find(|counters| counters.anchor.is_some());
        assert_eq!(shifted.map(|counters| counters.period), period, "{entry}");
    }
}
