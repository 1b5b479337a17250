//! Tests the invariants that a lock declares in its source.

use crate::support::{Output, Sandbox};

const LOCK: &str = "lock t
shared L := false
shared Owner := nil
private holding := false
private seen[k in 0..1] := 0
fn take() { grab: await not test_and_set(L) }
entry {
    take()
    holding := true
    note: Owner := p
    seen[1] := 7
}
exit {
    Owner := nil
    L := false
    holding := false
}
";

/// Returns a sandbox with `t.lock`, in which `invariants` start on line 18.
fn with_invariants(invariants: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", format!("{LOCK}{invariants}"));
    sandbox
}

fn verify(invariant: &str) -> Output {
    with_invariants(&format!("invariant {invariant}")).run("verify t.lock --out w --format json")
}

/// Verifies a lock whose `invariant` is false, replays the witness, and returns the number of its moves.
fn shortest_violation(invariant: &str) -> usize {
    let sandbox = with_invariants(&format!("invariant {invariant}"));
    sandbox.run("verify t.lock --out w").exits(1);
    sandbox.run("replay w/invariant.json").exits(0).prints("Confirmed: the invariant at t.lock:18");
    let witness: serde_json::Value = serde_json::from_str(&sandbox.read("w/invariant.json")).unwrap();
    assert_eq!(witness["version"], 1);
    witness["schedule"].as_array().unwrap().len()
}

#[test]
fn true_invariants_hold_and_are_always_claimed() {
    for invariant in [
        "L == (exists q in 0..N-1: holding@q)",
        "forall q in 0..N-1: in_cs(q) implies Owner == q and seen[1]@q == 7",
        "forall q in 0..N-1: in_entry(q) == (at(q, grab) or at(q, note))",
        "forall q in 0..N-1: holding@q == (at(q, note) or in_cs(q) or in_exit(q))",
    ] {
        let found = verify(invariant).exits(0).json();
        assert_eq!(found["properties"]["invariant"], "holds", "{invariant}");
        assert_eq!(found["claims"][2], "invariant");
    }
}

#[test]
fn a_violation_has_a_shortest_witness_even_in_a_state_just_after_leaving_the_ncs_or_the_cs() {
    assert_eq!(shortest_violation("L"), 0);
    assert_eq!(shortest_violation("in_ncs(1)"), 1);
    assert_eq!(shortest_violation("not at(0, note)"), 2);
    assert_eq!(shortest_violation("not (in_exit(0) and Owner == 0)"), 4);
    assert_eq!(shortest_violation("not (in_ncs(1) and seen[1]@1 == 7)"), 6);
}

#[test]
fn a_violation_names_its_line_and_the_values_for_which_it_is_false() {
    let sandbox = with_invariants("invariant true\ninvariant forall q in 0..1: forall r in 0..1: Owner != 1 or q == r");
    sandbox.run("verify t.lock").exits(1).prints("the invariant at t.lock:19 is false for q = 0, r = 1");
    let found = sandbox.run("verify t.lock --format json").json();
    assert_eq!(found["broken_invariant"]["line"], 19);
    assert_eq!(found["properties"]["mutual_exclusion"], "holds");
}

#[test]
fn an_invariant_that_cannot_be_evaluated_is_violated_and_says_why() {
    for (invariant, cause) in [
        ("holding@Owner", "there is no process nil"),
        ("in_cs(N)", "there is no process 2; they are 0..1"),
        ("seen[2]@0 == 0", "index 2 is out of range for `seen`"),
        ("(max q in 0..1 where in_cs(q): q) == 0", "over no value at all"),
    ] {
        let found = verify(invariant).exits(1).json();
        assert!(found["broken_invariant"]["message"].as_str().unwrap().contains(cause), "{found}");
    }
}

#[test]
fn an_invariant_may_call_a_function_that_only_reads() {
    let counting = "fn holders() { let sum := 0; for q in 0..N-1 where holding@q { sum := sum + 1 }; return sum }";
    with_invariants(&format!("{counting}\ninvariant holders() == if L then 1 else 0"))
        .run("verify t.lock -n 3")
        .exits(0);
    with_invariants(&format!("{counting}\ninvariant holders() == 0")).run("verify t.lock -n 3").exits(1);
}

#[test]
fn a_process_that_has_used_up_its_passages_keeps_its_variables() {
    let sandbox = with_invariants("invariant not (forall q in 0..1: in_ncs(q) and seen[1]@q == 7)");
    sandbox.run("verify t.lock --passages 1").exits(1);
}

#[test]
fn the_invariants_of_a_part_are_checked_too() {
    let part = |most| {
        format!("part c\nshared K := 0\nfn bump() {{ fetch_and_phi(K, k => min(k + 1, 3)) }}\ninvariant K <= {most}")
    };
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", "lock t\nclaims deadlock_freedom\nuses \"c.lock\" as C\nentry { C.bump() }\nexit { }");
    sandbox.write("c.lock", part(3)).run("verify t.lock").exits(0);
    sandbox.write("c.lock", part(2)).run("verify t.lock").exits(1).prints("the invariant of C at c.lock:4 is false");
}

#[test]
fn it_can_be_checked_alone_or_left_out_and_run_says_that_it_does_not_check_it() {
    let sandbox = with_invariants("invariant not L");
    sandbox.run("verify t.lock --check invariant").exits(1);
    sandbox.run("verify t.lock --check mutual_exclusion").exits(0);
    sandbox.run("run --lock t.lock -n 2").exits(0).warns("`run` does not check the invariants of t");
    with_invariants("").run("verify t.lock --check invariant").exits(0).prints("none is declared");
}

#[test]
fn an_invariant_that_a_growing_counter_breaks_only_beyond_the_chosen_bound_is_violated() {
    let sandbox = Sandbox::new();
    let lock = "lock t\nshared L := false\nshared X := 0
        entry { await not test_and_set(L); X := X + 1 }\nexit { L := false }\n";
    sandbox.write("t.lock", format!("{lock}invariant X < 100")).run("verify t.lock").exits(1).prints("is false");
    sandbox.run("verify t.lock --passages 4").exits(0);
    let found =
        sandbox.write("t.lock", format!("{lock}invariant X >= 0")).run("verify t.lock --format json").exits(0).json();
    assert_eq!((&found["properties"]["invariant"], &found["passages"]), (&"holds".into(), &4.into()));
}

#[test]
fn an_invariant_about_all_pairs_keeps_the_symmetry_unless_its_range_orders_them() {
    for (range, processes) in [("0..N-1 where r != q", 3), ("0..q-1", 0)] {
        let source = format!(
            "lock t\nshared L := false\nentry {{ await not test_and_set(L) }}\nexit {{ L := false }}
            invariant forall q in 0..N-1: forall r in {range}: not (in_cs(q) and in_cs(r))"
        );
        let found = Sandbox::new().write("t.lock", source).run("verify t.lock -n 3 --format json").exits(0).json();
        assert_eq!(found["symmetry"]["processes"], processes, "{range}");
    }
}
