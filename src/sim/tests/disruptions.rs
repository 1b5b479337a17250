//! Tests of runs with signals, crashes and modes.

use super::{SCHEDULERS, run};
use crate::program::Program;
use crate::sim::{Ending, Odds, Rates, RunSettings, Share};
use crate::spec::{DisruptionOptions, Disruptions};
use crate::testing::{builtin, compile};

fn with_any_number_of_crashes(program: Program) -> Program {
    program.disrupted(DisruptionOptions { aborts: None, crashes: Some(Disruptions::ANY_NUMBER) }).unwrap()
}

#[track_caller]
fn assert_share(count: u64, passages: u64, expected: f64) {
    let share = count as f64 / passages as f64;
    assert!((share - expected).abs() < 0.025, "{count} of {passages} is not a share of {expected}");
}

#[test]
fn each_rate_is_the_share_of_the_passages_under_every_scheduler() {
    let mut odds = Odds::EQUAL;
    odds.0[0] = 9;
    let rates = Rates { abort_rate: Share::of(3, 10), crash_rate: Share::of(1, 5), odds };
    for scheduler in SCHEDULERS {
        let statistics_of = |program: &Program| {
            let outcome = run(program, "cc", RunSettings { rates, ..RunSettings::new(scheduler, 1000) });
            assert_eq!(outcome.ending, Ending::Completed, "{} under {scheduler:?}", program.definition.name());
            outcome.statistics
        };
        let signalled = statistics_of(&builtin("jayanti", 4));
        assert_share(signalled.signals, signalled.passages, 0.3);
        assert!(signalled.aborts <= signalled.signals);

        for name in ["owner", "chan-woelfel"] {
            let crashed = statistics_of(&with_any_number_of_crashes(builtin(name, 4)));
            assert_share(crashed.crashes, crashed.passages, 0.2);
            assert_eq!(crashed.passages, 4000 + crashed.crashes);
        }

        let mixed = statistics_of(&builtin("phase-fair", 4));
        assert_share(mixed.by_mode[0].passages, mixed.passages, 0.9);
        assert_eq!(mixed.by_mode[0].rmrs.sum + mixed.by_mode[1].rmrs.sum, mixed.rmrs.sum);
    }
}

#[test]
fn a_crash_empties_the_cache() {
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0\nentry { let _ := X }\nexit { }";
    let settings = RunSettings::new(SCHEDULERS[0], 500);
    assert_eq!(run(&compile(source, 1), "cc", settings).statistics.rmrs.sum, 1);

    // Only a crash that comes before the copy is fetched again costs nothing more.
    let statistics = run(&with_any_number_of_crashes(compile(source, 1)), "cc", settings).statistics;
    let crashes = u128::from(statistics.crashes);
    assert!(crashes > 20 && (crashes * 3 / 4..=crashes + 1).contains(&statistics.rmrs.sum), "{statistics:?}");
}
