//! Tests of whole attacks on small locks.

use crate::adversary::{Attack, ProvedRmrs, attack, attack_up_to};
use crate::history::Shows;
use crate::sim::{Ending, replay};
use crate::testing::{builtin, compile, machine};

/// Attacks the lock, and checks that the witness replays if there is one.
fn attack_on(source: &str, n: u32, on: &str) -> Attack {
    let (program, machine) = (compile(source, n), machine(on));
    let found = attack(&program, &machine, 1, None);
    if let Some(evidence) = &found.evidence {
        replay(&program, &machine, evidence).verdict.unwrap();
    }
    found
}

fn shows(found: &Attack) -> Shows {
    found.evidence.as_ref().unwrap().shows
}

#[test]
fn the_last_in_a_ticket_queue_pays_for_everyone_ahead() {
    // The victim pays 1 RMR for its ticket, 1 for its first read, 1 for each of the 19 ahead, and 1 to release.
    let source = "lock t\nshared Next := 0\nshared Turn := 0\nprivate t := 0
        entry { t := fetch_and_add(Next, 1); await Turn == t }\nexit { Turn := t + 1 }";
    let found = attack_on(source, 20, "cc");
    assert!(matches!(shows(&found), Shows::Rmrs { count: 22, .. }));
    assert_eq!(found.loop_peaks.into_values().collect::<Vec<_>>(), [Some(20)]);
}

#[test]
fn a_remote_spin_is_shown_to_be_unbounded() {
    let found =
        attack_on("lock t\nshared L := false\nentry { await not test_and_set(L) }\nexit { L := false }", 9, "dsm");
    assert!(found.outcome.unbounded);
    assert!(matches!(shows(&found), Shows::UnboundedRmrs { .. }));
}

#[test]
fn a_spin_that_counts_its_rounds_keeps_paying_but_is_not_called_unbounded() {
    let source = "lock t\nshared L := false\nshared Tries := 0
        entry { while test_and_set(L) { fetch_and_add(Tries, 1) } }\nexit { L := false }";
    let outcome = attack_on(source, 2, "dsm").outcome;
    assert_eq!((outcome.ending, outcome.unbounded), (Ending::KeptPaying, false));
}

#[test]
fn a_path_that_opens_after_a_thousand_passages_is_found() {
    // A passage pays 1 RMR for the count, and 10 more once in every 1,000 passages.
    let source = "lock t\nclaims deadlock_freedom\nshared Count := 0\nshared X := 0
        entry { if fetch_and_add(Count, 1) mod 1000 == 999 { for i in 1..10 { X := i } } }\nexit { }";
    assert!(matches!(shows(&attack_on(source, 16, "dsm")), Shows::Rmrs { count: 11, .. }));
}

#[test]
fn a_broken_lock_is_reported_as_broken_and_not_priced() {
    let found = attack_on("lock t\nshared L := false\nentry { await not L; L := true }\nexit { L := false }", 30, "cc");
    assert!(matches!(found.outcome.ending, Ending::Found(_)));
    assert_eq!(shows(&found), Shows::TwoInCs);
}

#[test]
fn one_seed_always_gives_one_witness() {
    let witness = || attack(&builtin("mcs", 12), &machine("cc"), 7, None).evidence.unwrap();
    assert_eq!(witness(), witness());
}

#[test]
fn the_attack_ends_at_the_bound_that_it_is_given() {
    // The first passage pays 1 RMR and the third pays 2, so a wrong bound of 1 shows whether the attack went on.
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0\nprivate count := 0
        entry { count := (count + 1) mod 3; X := 1; if count == 0 { X := 0 } }\nexit { }";
    let most_paid = |most| {
        let proved = ProvedRmrs { most, examples: Vec::new() };
        attack_up_to(Some(proved), &compile(source, 4), &machine("dsm"), 1, None).outcome.statistics.rmrs.max
    };
    assert_eq!([1, 2, 3].map(most_paid), [1, 2, 2]);
}

#[test]
fn the_attack_goes_on_past_the_bound_until_it_has_reached_every_loop() {
    // Every passage pays 2 RMRs, but only a third passage does so in the loop.
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0\nprivate count := 0
        entry { count := (count + 1) mod 3; if count == 0 { for k in 1..2 { X := k } } else { X := 1; X := 2 } }
        exit { }";
    let proved = ProvedRmrs { most: 2, examples: Vec::new() };
    let found = attack_up_to(Some(proved), &compile(source, 4), &machine("dsm"), 1, None);
    assert_eq!(found.loop_peaks.into_values().collect::<Vec<_>>(), [Some(2)]);
}
