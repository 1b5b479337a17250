//! Checks the exact steps of each notation that papers use. In every test, `A` holds 2, 1, 0, and `p` is 1.

use super::steps;

#[track_caller]
fn assert_steps(declarations: &str, cases: &[(&str, &str)]) {
    for (entry, expected) in cases {
        assert_eq!(steps(declarations, entry), *expected, "{entry}");
    }
}

#[test]
fn repeat_tests_after_each_round_and_sees_the_lets_of_its_block() {
    assert_steps(
        "",
        &[
            ("repeat { B := true } until true", "w B=true"),
            ("repeat { let a := fetch_and_increment(X) } until a == 1", "u X=1, u X=2"),
            ("repeat { X := 1; continue; X := 2 } until X == 1", "w X=1, r X"),
            ("repeat { break } until B", ""),
            ("for i in 0..1 { repeat { continue } until true; X := i }", "w X=0, w X=1"),
        ],
    );
}

#[test]
fn a_range_counts_down_and_skips() {
    assert_steps(
        "",
        &[
            ("for q in 2 downto 0 { X := q }", "w X=2, w X=1, w X=0"),
            ("for q in 0 downto 1 { X := q }", ""),
            ("for q in A[0] downto A[1] { A[1] := 9 }", "r A[0], r A[1], w A[1]=9, w A[1]=9"),
            ("for q in 0..N-1 where q != p { X := q }", "w X=0, w X=2"),
            ("for q in 2 downto 0 where A[q] > 0 { X := q; break }", "r A[2], r A[1], w X=1"),
        ],
    );
}

#[test]
fn forall_and_exists_stop_at_the_first_that_settles_them() {
    assert_steps(
        "",
        &[
            ("B := forall q in 0..2: A[q] >= 0", "r A[0], r A[1], r A[2], w B=true"),
            ("B := forall q in 0..2: A[q] == 2", "r A[0], r A[1], w B=false"),
            ("B := exists q in 0..2: A[q] == 1", "r A[0], r A[1], w B=true"),
            ("B := ∃ q ∈ 2 downto 0 where q ≠ p: A[q] == 1", "r A[2], r A[0], w B=false"),
            ("B := ∀q in 1..0: false; B := exists q in 1..0: true", "w B=true, w B=false"),
            ("B := forall q in 0..1: A[q] == 2 or X == 0", "r A[0], r A[1], r X, w B=true"),
            ("if not exists q in 0..1: exists r in 0..q: A[r] == 1 { X := 1 }", "r A[0], r A[0], r A[1]"),
        ],
    );
}

#[test]
fn await_forall_starts_again_from_the_first_unlike_a_for_round_an_await() {
    let second_try = "A[q] == 2 or fetch_and_increment(X) == 1";
    assert_steps(
        "",
        &[
            (&format!("await forall q in 0..1: {second_try}"), "r A[0], r A[1], u X=1, r A[0], r A[1], u X=2"),
            (&format!("for q in 0..1 {{ await {second_try} }}"), "r A[0], r A[1], u X=1, r A[1], u X=2"),
        ],
    );
}

#[test]
fn max_and_min_read_the_whole_range_and_fault_over_nothing() {
    assert_steps(
        "shared P := (0, 0)\nprivate v := 5",
        &[
            ("X := max q in 0..2: A[q]", "r A[0], r A[1], r A[2], w X=2"),
            ("X := min q in 2 downto 0 where q < 2: A[q] + 4", "r A[1], r A[0], w X=5"),
            ("X := max q in 0..1: -5 - q", "w X=-5"),
            ("v := max q in 0..2: v + q; X := v", "w X=7"),
            ("P := min q in 0..2: (A[q] / 2, -q)", "r A[0], r A[1], r A[2], w P=(0, -2)"),
        ],
    );
    for entry in ["X := max q in 1..0: q", "X := min q in 0..2 where false: q"] {
        assert!(steps("", entry).ends_with("a `max` or a `min` is over no value at all"), "{entry}");
    }
}

#[test]
fn pairs_compare_lexicographically() {
    assert_steps(
        "fn before(a, b) { return a < b }",
        &[
            ("B := (A[0], X) < (A[1], 9)", "r A[0], r X, r A[1], w B=false"),
            ("B := (1, nil) < (1, 0); B := (nil, inf) < (0, -9)", "w B=true, w B=true"),
            ("B := (1, 2) <= (1, 2); B := (1, 2) > (1, 2); B := (2, 0) >= (1, 9)", "w B=true, w B=false, w B=true"),
            ("B := max((0, 1), (1, nil)) == (1, nil) and min((0, 1), (0, nil)) == (0, nil)", "w B=true"),
            ("B := before((0, 3), (0, 4))", "w B=true"),
        ],
    );
}

#[test]
fn membership_evaluates_its_value_once_and_implies_skips_its_conclusion() {
    assert_steps(
        "private v := 1\nfn bump() { v := v + 1; return v }\nconst EVEN := N in { 2, 4 }",
        &[
            ("B := A[0] in { 0, 1, 2 }", "r A[0], w B=true"),
            ("B := A[1] ∈ { X, A[1], A[2] }", "r A[1], r X, r A[1], w B=true"),
            ("B := X + 1 not in { 1 }; B := X ∉ { 1, 2 }", "r X, w B=false, r X, w B=true"),
            ("B := v in { bump() }; B := EVEN", "w B=false, w B=false"),
            ("B := B implies X == 1", "r B, w B=true"),
            ("B := not B implies X == 1", "r B, r X, w B=false"),
            ("B := true or false implies false", "w B=false"),
            ("B := false implies false implies false", "w B=true"),
        ],
    );
}

#[test]
fn a_member_of_an_enum_is_shown_by_name_in_a_cell_that_holds_nothing_computed() {
    let enums = "enum { IDLE, WANT, IN }\nenum { RED, GREEN }\nshared S := IDLE\nshared T := nil
        fn set(state) { T := state }";
    assert_steps(
        enums,
        &[
            ("S := IN; X := GREEN", "w S=IN, w X=GREEN"),
            ("let old := swap(S, if B then IN else WANT); set(old); T := nil", "r B, u S=WANT, w T=IDLE, w T=nil"),
            ("S := WANT + 1", "w S=2"),
            ("S := GREEN", "w S=GREEN"),
            ("S := WANT; if false { fetch_and_increment(S) }", "w S=1"),
        ],
    );
}

#[test]
fn each_field_of_a_record_is_a_cell_of_its_own() {
    let records = "shared Node[i in 0..N-1] { next := (i + 1) mod N; locked := false } at i
        shared Pair { turn := 0 wraps 2\n at := 5 }\nprivate mine[k in 0..1] { seen := p + k }";
    assert_steps(
        records,
        &[
            ("Node[Node[p].next].locked := true", "r Node[1].next, w Node[2].locked=true"),
            ("swap(Node[0].next, nil); X := Pair.at", "u Node[0].next=nil, r Pair.at, w X=5"),
            ("fetch_and_add(Pair.turn, 3)", "u Pair.turn=1"),
            ("mine[0].seen := mine[1].seen * 3; X := mine[0].seen", "w X=6"),
        ],
    );
    assert!(steps(records, "X := Node[nil].next").contains("index -1 is out of range for `Node`"));
}

#[test]
fn complement_bottom_and_infinity_are_values() {
    assert_steps(
        "shared P := (0, 0)",
        &[
            ("X := ~5 & 7; X := ~X", "w X=2, r X, w X=-3"),
            ("X := ⊥; X := inf; P := (∞, p)", "w X=nil, w X=inf, w P=(inf, 1)"),
            ("X := 2147483647", "w X=2147483647"),
        ],
    );
}

#[test]
fn a_choice_is_a_move_of_its_own_and_no_step() {
    assert_steps(
        "",
        &[
            ("X := 1; either { X := 2 } or { X := 3 } or { X := 4 }; X := 5", "w X=1, c, w X=4, w X=5"),
            ("either { X := 1 } or { }", "c"),
            ("loop { either { } or { either { } or { break } } }; B := true", "c, c, w B=true"),
        ],
    );
}

#[test]
fn a_let_of_the_doorway_lasts_until_the_end_of_the_entry() {
    assert_steps(
        "const C := 7",
        &[
            ("doorway { let a := A[0]; let (b, c) := (3, 4) }; let d := A[1]; X := a + c + d", "r A[0], r A[1], w X=7"),
            ("doorway { let a := 1; let a := a + 1 }; a := a * 3; X := a", "w X=6"),
            ("doorway { let C := 1; X := C }; X := C", "w X=1, w X=C"),
        ],
    );
}

#[test]
fn each_further_primitive_stores_and_returns_what_it_should() {
    assert_steps(
        "shared W := 0 wraps 4",
        &[
            ("X := compare_exchange(A[0], 2, 9)", "u A[0]=9, w X=2"),
            ("X := compare_exchange(A[0], 5, 9)", "u A[0]=2, w X=2"),
            ("X := fetch_and_or(A[A[2]], A[1])", "r A[2], r A[1], u A[0]=3, w X=2"),
            ("X := fetch_and_and(A[0], ~2)", "u A[0]=0, w X=2"),
            ("B := fetch_and_or(B, true); fetch_and_or(W, 6)", "u B=true, w B=false, u W=2"),
            ("X := load_linked(A[0]); B := store_conditional(A[0], 4)", "r A[0], w X=2, u A[0]=4, w B=true"),
            ("load_linked(W); store_conditional(W, 7)", "r W, u W=3"),
        ],
    );
}

#[test]
fn a_link_lasts_until_its_cell_is_stored_to() {
    let between = |middle: &str| steps("", &format!("load_linked(X); {middle}; store_conditional(X, 9)"));
    for keeps in ["let _ := X", "B := true", "load_linked(B)", "compare_and_swap(X, 5, 6)", "compare_exchange(X, 5, 6)"]
    {
        assert!(between(keeps).ends_with("u X=9"), "{keeps}");
    }
    for breaks in
        ["X := 0", "fetch_and_add(X, 0)", "compare_and_swap(X, 0, 0)", "store_conditional(X, 0)", "swap(X, 0)"]
    {
        assert!(between(breaks).ends_with("f X"), "{breaks}");
    }
    assert_steps("", &[("load_linked(A[0]); B := store_conditional(A[1], 9)", "r A[0], f A[1], w B=false")]);
}

#[test]
fn no_new_word_is_reserved() {
    let words = "repeat until downto where forall exists max min sum in implies enum inf either invariant at in_ncs \
        in_entry in_cs in_exit compare_exchange fetch_and_or fetch_and_and load_linked store_conditional mode line abort";
    for w in words.split_whitespace() {
        let uses = format!("{w} := {w} + 1\n{w} := {w}\nif {w} > 0 {{ for q in {w}..{w} {{ X := {w} }} }}");
        assert_eq!(steps(&format!("private {w} := 4"), &uses), "w X=5", "{w}");
        assert_eq!(steps("", &format!("let {w} := 4\n{uses}")), "w X=5", "{w}");
        let array = format!("shared {w}[{w} in 0..1] := {w}");
        assert_eq!(steps(&array, &format!("B := true\n{w}[0] := {w}[1]")), format!("w B=true, r {w}[1], w {w}[0]=1"));
        let constant = format!("const {w} := 1\nshared Y := {w} at {w} wraps {w}");
        assert_eq!(steps(&constant, &format!("X := if true then {w} else {w}")), format!("w X={w}"));
        assert_eq!(steps("", &format!("goto {w}\nB := true\n{w}: X := 1")), "w X=1", "{w}");
        if !["max", "min"].contains(&w) {
            let function = format!("fn {w}({w}) {{ X := {w}; return {w} }}");
            assert_eq!(steps(&function, &format!("B := true\n{w}({w}(3) + 1)")), "w B=true, w X=3, w X=4", "{w}");
        }
    }
}
