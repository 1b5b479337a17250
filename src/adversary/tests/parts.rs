//! The parts of an attack, one at a time.

use super::moves_of;
use crate::adversary::loops::find_paying_loop;
use crate::adversary::openings::rare_paths;
use crate::adversary::play::{Quota, WHOLE_CROWD, play};
use crate::adversary::pump::pump;
use crate::adversary::script::{Crowd, Members, Order, Rivals, Script, Victim};
use crate::adversary::trial::Passage;
use crate::program::Program;
use crate::sim::World;
use crate::testing::{builtin, compile, machine};
use crate::vocabulary::ProcessId;

const VICTIM: ProcessId = ProcessId(0);

fn world<'a>(program: &'a Program, on: &str) -> World<'a> {
    World::new(program, machine(on).rules())
}

#[test]
fn a_crowd_arrives_in_its_order_without_the_victim_or_the_absent() {
    let arrivals = |crowd: Crowd| crowd.line_up(7, ProcessId(2)).map(|p| p.0).collect::<Vec<_>>();
    assert_eq!(arrivals(Crowd { order: Order::FromBothEnds, ..Crowd::default() }), [0, 6, 1, 5, 4, 3]);
    assert_eq!(arrivals(Crowd { members: Members::LikeVictim(2), ..Crowd::default() }), [0, 4, 6]);
    assert_eq!(
        arrivals(Crowd { order: Order::Descending, absent: vec![ProcessId(5)], ..Crowd::default() }),
        [6, 4, 3, 1, 0]
    );
}

#[test]
fn one_script_means_the_same_for_a_crowd_of_any_size() {
    let script = Script::behind(Rivals::AllNewcomers, Victim::Last);
    let cost = |n, quota| play(&script, &world(&builtin("ticket", n), "cc"), quota).cost();
    let with_nobody_ahead = cost(1, WHOLE_CROWD);
    assert_eq!(cost(5, WHOLE_CROWD), with_nobody_ahead + 4);
    assert_eq!(cost(50, WHOLE_CROWD), with_nobody_ahead + 49);
    assert_eq!(cost(50, Quota { rivals: 7, ..WHOLE_CROWD }), with_nobody_ahead + 7);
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
fn pumping_goes_on_until_the_lock_ends_the_loop_or_the_moves_run_out() {
    let pumped = |condition: &str| {
        let source =
            format!("lock t\nshared X := 0\nentry {{ while fetch_and_add(X, 1) {condition} {{ }} }}\nexit {{ }}");
        let program = compile(&source, 1);
        let passage = Passage { process: VICTIM, rmrs: 4, moves: 0..5 };
        let pumped = pump(world(&program, "dsm"), &moves_of(&[0; 5]), &passage, 1000).unwrap();
        (pumped.moves.len(), pumped.is_endless)
    };
    // One move leaves the NCS, and the steps see 0 to 30.
    assert_eq!(pumped("< 30"), (32, false));
    assert_eq!(pumped(">= 0"), (1000, true));
}

#[test]
fn a_rare_path_comes_with_the_passages_that_lead_up_to_it() {
    let paths = |entry: &str| {
        let source = format!("lock t\nshared X := 0\nprivate k := 0\nentry {{ {entry} }}\nexit {{ }}");
        rare_paths(&compile(&source, 1), machine("dsm").rules())
    };
    assert!(paths("X := 1").is_empty());
    // Each of the nine passages before it leaves the NCS, takes one step and leaves the CS.
    let [path] = &paths("X := 1; k := (k + 1) mod 10; if k == 0 { X := 2 }")[..] else { panic!("one path is rare") };
    assert_eq!((path.lead_in.len(), path.previous_passage), (27, 24));
}
