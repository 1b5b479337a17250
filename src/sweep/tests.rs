//! Tests which runs a scenario expands to, and how shards divide those runs.

use super::*;
use crate::results::SchedulerChoice;

fn runs() -> Vec<PlannedRun> {
    let scenario = Scenario {
        locks: vec![Reference::typed("mcs").into()],
        machines: vec![Reference::typed("cc")],
        options: RunOptions {
            schedulers: vec![SchedulerChoice::Pct, SchedulerChoice::Adversary],
            sizes: vec![64],
            cs: vec![5, 0, 5],
            seeds: 2,
            ..RunOptions::default()
        },
        ..Scenario::default()
    };
    Plan::new(&scenario).unwrap().runs
}

#[test]
fn the_adversary_is_run_once_for_each_seed_and_its_rows_state_no_workload() {
    let settings = runs().into_iter().map(|run| {
        let row = run.blank_row();
        (row.run.seed, row.parameters.cs, row.parameters.passages_each, row.parameters.depth)
    });
    let pct = |seed, cs| (seed, Some(cs), Some(512), Some(3));
    let expected = [pct(1, 0), pct(2, 0), pct(1, 5), pct(2, 5), (1, None, None, None), (2, None, None, None)];
    assert_eq!(Vec::from_iter(settings), expected);
}

#[test]
fn shards_share_the_work_evenly_and_keep_the_order_of_the_runs() {
    let runs = runs();
    let positions_in = |number| {
        let position = |own: &PlannedRun| runs.iter().position(|run| run.blank_row() == own.blank_row()).unwrap();
        Vec::from_iter(Shard { number, count: 2 }.select(&runs).iter().map(position))
    };
    assert_eq!([1, 2].map(positions_in), [[0, 2, 4], [1, 3, 5]]);
}
