//! Plays generated locks by picking among the moves that are offered, as a user of the workbench does.

use crate::history::{Witness, move_as_json, parse_schedule};
use crate::rng::SeededRng;
use crate::sim::Played;
use crate::testing::generated::{Size, any_extended_lock};
use crate::testing::{any_buffering, any_machine, compile, tally_cases};
use crate::vocabulary::{Action, Move, ProcessId};
use proptest::prelude::*;

const MOVES: usize = 30;

#[test]
fn every_offered_move_can_be_played_and_every_schedule_is_a_witness() {
    let cases = (any_extended_lock(Size::SMALL), any_machine(), proptest::option::of(any_buffering()), any::<u64>());
    let tally = tally_cases(150, cases, |(lock, machine, buffering, seed)| {
        let plain = compile(&lock.source, 3).disrupted(lock.disruptions).unwrap();
        let program = buffering.map_or_else(|| plain.recompile(&plain), |it| plain.under(it.consistency));
        let has_stalls = program.check_stalls_are_modelled().is_ok();
        let (mut rng, mut schedule) = (SeededRng::new(seed), Vec::new());
        for _ in 0..MOVES {
            let played = Played::schedule(&program, &machine, &schedule);
            assert!(
                played.refusal.is_none() && played.replay.verdict.is_ok(),
                "{:?} {:?}",
                played.refusal,
                played.replay.verdict
            );
            let of_each = played.processes.iter().zip(ProcessId::all(3));
            let offers =
                of_each.flat_map(|(it, process)| it.offers.iter().map(move |&(action, _)| Move { process, action }));
            schedule.push(rng.pick(&Vec::from_iter(offers.filter(|made| has_stalls || made.action != Action::Issue))));
        }

        let written = Vec::from_iter(schedule.iter().map(|&made| move_as_json(made))).join(",");
        let played = Played::schedule(&program, &machine, &parse_schedule(&written).unwrap());
        assert_eq!(played.evidence.history.stem, schedule);
        assert!(Witness::new(&program, &machine, played.evidence.clone()).replays().unwrap());
        vec![if played.violation().is_some() { "a violation" } else { "a cost" }]
    });
    ["a violation", "a cost"].into_iter().for_each(|label| tally.assert_at_least(label, 10.0));
}
