//! Compares `verify` with the simulator: each witness must replay from its file, and no run or attack may cost more
//! than the worst case.

use super::{TooLarge, figure_of, verify_everything};
use crate::adversary::attack;
use crate::history::{Evidence, Witness};
use crate::input::TextFile;
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind::{Burst, Lockstep, Pct, Random, Solo, Timed};
use crate::sim::{Ending, Finding, Rates, RunSettings, Share, record_finding, replay, simulate};
use crate::spec::Property;
use crate::testing::generated::{ExtendedLock, Options, Size, any_extended_lock, any_lock, lock_with_choices_or_links};
use crate::testing::{any_buffering, any_machine, compile, tally_cases};
use crate::verify::{Topic, Verification};
use proptest::prelude::*;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    Compared,
}

fn assert_replays_from_its_file(program: &Program, machine: &Machine, evidence: &Evidence) {
    let written = Witness::new(program, machine, evidence.clone());
    let read = Witness::parse(&TextFile::in_memory("witness.json", &written.to_json()).unwrap()).unwrap();
    assert_eq!(read, written);
    let verdict = replay(&read.program().unwrap(), &read.machine, &read.evidence).verdict;
    assert!(verdict.is_ok(), "{evidence:?}: {verdict:?}");
}

fn assert_witnesses_replay(program: &Program, machine: &Machine, result: &Verification) {
    for (_, evidence) in result.histories() {
        assert_replays_from_its_file(program, machine, evidence);
    }
}

fn assert_no_run_costs_more(program: &Program, machine: &Machine, most: u64, seed: u64) {
    for scheduler in [Random, Burst, Timed] {
        let settings = RunSettings { max_steps: Some(3000), seed, ..RunSettings::new(scheduler, 50) };
        let observed = simulate(program, machine, &settings, &mut |_| {}).statistics.rmrs.max;
        assert!(observed <= most, "{scheduler:?} saw {observed} RMRs, but the worst case is {most}");
    }
}

fn compare(program: &Program, machine: &Machine, seed: u64) -> Case {
    let result = match verify_everything(program, machine) {
        Ok(result) => result,
        Err(TooLarge) => return Case::Skipped,
    };
    assert_witnesses_replay(program, machine, &result);
    if let Some(most) = figure_of(result.answer(Topic::WorstCase(0))) {
        assert_no_run_costs_more(program, machine, most, seed);
    }
    Case::Compared
}

#[test]
fn no_simulated_passage_costs_more_than_the_worst_case_and_its_witness_costs_exactly_that() {
    let lock_and_n = prop_oneof![
        1 => (any_lock(Options::of_size(Size::SMALL)), Just(1)),
        3 => (any_lock(Options::of_size(Size::SMALL)), Just(2)),
        1 => (any_lock(Options::of_size(Size::TINY)), Just(3)),
    ];
    let tally = tally_cases(160, (lock_and_n, any_machine(), any::<u64>()), |((lock, n), machine, seed)| {
        vec![compare(&compile(&lock.source, n), &machine, seed)]
    });
    tally.assert_at_most(Case::Skipped, 3.0);
}

fn compare_with_buffers(program: &Program, machine: &Machine, seed: u64) -> Case {
    let Ok(result) = verify_everything(program, machine) else { return Case::Skipped };
    let [rmrs, fences] = [Topic::WorstCase(0), Topic::Fences].map(|topic| figure_of(result.answer(topic)));
    let runs = [Solo, Random, Lockstep, Burst, Timed, Pct].map(|scheduler| {
        let settings = RunSettings { max_steps: Some(2000), seed, ..RunSettings::new(scheduler, 50) };
        simulate(program, machine, &settings, &mut |_| {})
    });
    let attacked = attack(program, machine, seed, Some(2000));
    for outcome in runs.iter().chain([&attacked.outcome]) {
        let statistics = &outcome.statistics;
        assert!(rmrs.is_none_or(|most| statistics.rmrs.max <= most && !outcome.unbounded), "{rmrs:?}: {outcome:?}");
        assert!(fences.is_none_or(|most| statistics.fences.max <= most), "{fences:?}: {outcome:?}");
        assert!(result.buffer_filled || !statistics.buffer_filled);
        if outcome.ending == Ending::Found(Finding::Deadlock) {
            assert!(result.verdict(Property::LockoutFreedom).evidence().is_some());
        }
    }
    assert_witnesses_replay(program, machine, &result);
    attacked.evidence.iter().for_each(|evidence| assert_replays_from_its_file(program, machine, evidence));
    Case::Compared
}

#[test]
fn with_store_buffers_no_run_or_attack_has_more_rmrs_or_fences_than_the_worst_case() {
    let cases = (any_lock(Options::of_size(Size::TINY)), 1..3u32, any_buffering(), any_machine(), any::<u64>());
    let tally = tally_cases(80, cases, |(lock, n, buffering, machine, seed)| {
        vec![compare_with_buffers(&buffering.apply(&compile(&lock.source, n)), &machine, seed)]
    });
    tally.assert_at_most(Case::Skipped, 10.0);
}

fn compare_with_an_attack(program: &Program, machine: &Machine, seed: u64) -> Case {
    let Ok(result) = verify_everything(program, machine) else { return Case::Skipped };
    let found = attack(program, machine, seed, Some(5000));
    if let Some(evidence) = &found.evidence {
        assert_replays_from_its_file(program, machine, evidence);
    }
    if let Some(most) = result.answer(Topic::WorstCase(0)).count() {
        let observed = found.outcome.statistics.rmrs.max;
        assert!(!found.outcome.unbounded, "the adversary found no bound, but the worst case is {most}");
        assert!(observed <= most, "the adversary saw {observed} RMRs, but the worst case is {most}");
    }
    Case::Compared
}

#[test]
fn no_attack_on_a_lock_with_choices_or_links_costs_more_than_the_worst_case() {
    let locks = lock_with_choices_or_links(Size::TINY);
    let tally = tally_cases(20, (locks, 2..4u32, any_machine(), any::<u64>()), |(lock, n, machine, seed)| {
        vec![compare_with_an_attack(&compile(&lock.source, n), &machine, seed)]
    });
    tally.assert_at_most(Case::Skipped, 15.0);
}

/// Compares runs that have signals and crashes. A run keeps to the program's limit on crashes, so the search covers it.
fn compare_with_disruptions(program: &Program, machine: &Machine, seed: u64) -> Case {
    let Ok(result) = verify_everything(program, machine) else { return Case::Skipped };
    assert_witnesses_replay(program, machine, &result);
    let rates = Rates { abort_rate: Share::of(1, 2), crash_rate: Share::of(1, 5), ..Rates::USUAL };
    let runs = [Solo, Random, Lockstep, Burst, Timed, Pct].map(|scheduler| {
        let settings = RunSettings { max_steps: Some(1500), seed, rates, ..RunSettings::new(scheduler, 30) };
        let outcome = simulate(program, machine, &settings, &mut |_| {});
        (record_finding(program, machine, &settings, &outcome), outcome)
    });
    let attacked = attack(program, machine, seed, Some(1500));
    for (evidence, outcome) in runs.into_iter().chain([(attacked.evidence, attacked.outcome)]) {
        evidence.iter().for_each(|evidence| assert_replays_from_its_file(program, machine, evidence));
        let is_within = |observed: u64, worst| figure_of(worst).is_none_or(|most| observed <= most);
        assert!(
            is_within(
                if outcome.unbounded { u64::MAX } else { outcome.statistics.rmrs.max },
                result.answer(Topic::WorstCase(0))
            ),
            "{outcome:?}"
        );
        for (mode, cost) in program.definition.modes().zip(&outcome.statistics.by_mode) {
            assert!(is_within(cost.rmrs.max, result.answer(Topic::WorstCaseIn(mode, 0))), "{mode:?}: {outcome:?}");
        }
        let refuted = match &outcome.ending {
            Ending::Found(Finding::Deadlock) => Property::LockoutFreedom,
            Ending::Found(Finding::Overtaken { .. }) => Property::Fcfs,
            Ending::Found(Finding::Intrusion { .. }) => Property::CsReentry,
            Ending::Found(other) => panic!("{other}"),
            _ => continue,
        };
        assert!(result.verdict(refuted).evidence().is_some(), "{outcome:?}");
    }
    Case::Compared
}

#[test]
fn with_aborts_crashes_and_modes_no_run_or_attack_finds_what_the_search_does_not() {
    let buffering = prop::option::weighted(0.25, any_buffering());
    let cases = (
        any_extended_lock(Size::TINY),
        prop_oneof![1 => Just(1), 5 => Just(2), 1 => Just(3)],
        buffering,
        any_machine(),
        any::<u64>(),
    );
    let tally = tally_cases(100, cases, |(mut lock, n, buffering, machine, seed)| {
        // A run checks only the properties that the lock claims, so the claim is added here.
        if lock.source.contains("doorway") {
            lock.source = lock.source.replace("claims ", "claims fcfs, ");
        }
        let program = match buffering {
            Some(buffering) => buffering.apply(&lock.without_crashes().program(n.min(2))),
            None if lock.disruptions.crashes.is_some() => {
                ExtendedLock { source: lock.source.replace("claims ", "claims cs_reentry, "), ..lock }.program(n)
            }
            None => lock.program(n),
        };
        vec![compare_with_disruptions(&program, &machine, seed)]
    });
    tally.assert_at_most(Case::Skipped, 20.0);
}
