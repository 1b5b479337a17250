//! Tests of the separate parts of the adversary.

use super::moves_of;
use crate::adversary::evaluation::repeatable_parts::{find_paying_loop, repeat_a_round};
use crate::adversary::evaluation::trial::Passage;
use crate::adversary::scripts::interpreter::{ALL_RIVALS, ScriptLimits, run_script};
use crate::adversary::scripts::script::{Arrivals, Members, Order, Rivals, Script, Victim};
use crate::adversary::start_states::rare_paths;
use crate::program::Program;
use crate::sim::World;
use crate::testing::{builtin, compile, machine};
use crate::vocabulary::ProcessId;

const VICTIM: ProcessId = ProcessId(0);

fn world<'a>(program: &'a Program, on: &str) -> World<'a> {
    World::new(program, machine(on).rules())
}

#[test]
fn rivals_arrive_in_their_order_without_the_victim_or_the_absent() {
    let arrivals = |arrivals: Arrivals| arrivals.rivals_in_order(7, ProcessId(2)).map(|p| p.0).collect::<Vec<_>>();
    assert_eq!(arrivals(Arrivals { order: Order::FromBothEnds, ..Arrivals::default() }), [0, 6, 1, 5, 4, 3]);
    assert_eq!(arrivals(Arrivals { members: Members::LikeVictim(2), ..Arrivals::default() }), [0, 4, 6]);
    assert_eq!(
        arrivals(Arrivals { order: Order::Descending, absent: vec![ProcessId(5)], ..Arrivals::default() }),
        [6, 4, 3, 1, 0]
    );
}

#[test]
fn one_script_applies_to_any_number_of_rivals() {
    let script = Script::behind(Rivals::AllNewcomers, Victim::Last);
    let cost = |n, limits| run_script(&script, &world(&builtin("ticket", n), "cc"), limits).cost();
    let with_nobody_ahead = cost(1, ALL_RIVALS);
    assert_eq!(cost(5, ALL_RIVALS), with_nobody_ahead + 4);
    assert_eq!(cost(50, ALL_RIVALS), with_nobody_ahead + 49);
    assert_eq!(cost(50, ScriptLimits { rivals: 7, ..ALL_RIVALS }), with_nobody_ahead + 7);
}

#[test]
fn a_loop_is_found_only_if_the_victim_pays_in_it() {
    let program = compile("lock t\nshared Go := false\nentry { await Go }\nexit { }", 1);
    let moves = moves_of(&[0; 6]);
    let history = find_paying_loop(world(&program, "dsm"), &moves, 0, VICTIM).unwrap();
    assert_eq!((history.stem.len(), history.cycle.len()), (1, 1));
    assert_eq!(find_paying_loop(world(&program, "cc"), &moves, 0, VICTIM), None);
}

#[test]
fn a_round_is_repeated_until_the_lock_ends_the_loop_or_the_moves_run_out() {
    let repeated = |condition: &str| {
        let source =
            format!("lock t\nshared X := 0\nentry {{ while fetch_and_add(X, 1) {condition} {{ }} }}\nexit {{ }}");
        let program = compile(&source, 1);
        let passage = Passage { process: VICTIM, rmrs: 4, moves: 0..5 };
        let repeated = repeat_a_round(world(&program, "dsm"), &moves_of(&[0; 5]), &passage, 1000).unwrap();
        (repeated.moves.len(), repeated.is_endless)
    };
    // One move leaves the NCS, and the steps see 0 to 30.
    assert_eq!(repeated("< 30"), (32, false));
    assert_eq!(repeated(">= 0"), (1000, true));
}

#[test]
fn a_rare_path_comes_with_the_passages_that_lead_up_to_it() {
    let paths = |entry: &str| {
        let source = format!("lock t\nshared X := 0\nprivate k := 0\nentry {{ {entry} }}\nexit {{ }}");
        rare_paths(&compile(&source, 1), machine("dsm").rules())
    };
    assert!(paths("X := 1").is_empty());
    // Each of the nine earlier passages has three moves: it leaves the NCS, takes one step and leaves the CS.
    let [path] = &paths("X := 1; k := (k + 1) mod 10; if k == 0 { X := 2 }")[..] else { panic!("one path is rare") };
    assert_eq!((path.lead_in.len(), path.previous_passage), (27, 24));
}
