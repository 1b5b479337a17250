//! Checks that no history pays more than a proved bound. The histories come from searches at N = 1 to 3 and from runs
//! at a few larger N. Each lock is tried under all four cost models, with each rule for a failed compare-and-swap, and
//! on two NUMA nodes.

use super::mutants::any_mutant;
use super::random_programs::any_near_miss;
use super::try_to_prove;
use crate::history::Shows;
use crate::input::Named;
use crate::machine::{CostRules, FailedCas, Machine, MachineSettings, Model, NumaNodes};
use crate::prove::{Attempt, Bound};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{RunSettings, simulate};
use crate::spec::Consistency;
use crate::testing::generated::{Options, Size, any_extended_lock, any_lock, any_packing, any_queue};
use crate::testing::{Tally, any_buffering, machine, tally_cases, try_compile};
use crate::verify::{Budget, quick_costs};
use crate::vocabulary::distinct;
use proptest::prelude::*;

/// The most states of one search, unless the environment variable `STATES_PER_SEARCH` is set. A search that reaches the
/// limit is not exhaustive, but its histories are still real.
const STATES: u64 = 4000;
const SIMULATED_SIZES: [u32; 2] = [5, 18];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Case {
    DoesNotCompile,
    GivenUp,
    BoundedOnDsm,
    BoundedOnCc,
    BoundedOnSomeMachine,
    /// The lock has a proved bound that some history with two or more processes pays exactly, so the test would catch a
    /// bound one lower.
    Tight,
    /// Some machine has no bound, yet the search at N = 2 finds no unbounded cost on it. A better proof might exist.
    PerhapsProvable,
}

fn all_rules() -> Vec<CostRules> {
    let models = [Model::Dsm, Model::Cc, Model::CcWriteThrough, Model::CcWriteBack];
    let with_each_rule = |model| {
        FailedCas::ALL.iter().map(move |&failed_cas| CostRules { model, failed_cas, nodes: NumaNodes::default() })
    };
    let on_two_nodes = |model| CostRules { model, failed_cas: FailedCas::Read, nodes: NumaNodes(2.try_into().ok()) };
    models
        .into_iter()
        .flat_map(with_each_rule)
        .chain([Model::Dsm, Model::Cc, Model::CcWriteBack].map(on_two_nodes))
        .collect()
}

/// Returns the highest cost of a passage that was found under each of `rules`, or `u64::MAX` if it is unbounded.
fn most_found(source: &str, consistency: Consistency, n: u32, rules: &[CostRules]) -> Vec<u64> {
    let Ok(program) = try_compile(source, n).map(|program| program.under(consistency)) else {
        return vec![0; rules.len()];
    };
    if SIMULATED_SIZES.contains(&n) {
        let cc = machine("cc");
        let settings = RunSettings { max_steps: Some(1500), ..RunSettings::new(SchedulerKind::Random, 10) };
        let run = |&CostRules { model, failed_cas, nodes }| {
            let machine =
                Machine { settings: MachineSettings { model, failed_cas, nodes, ..cc.settings }, ..cc.clone() };
            simulate(&program, &machine, &settings, &mut |_| {}).statistics.rmrs.max
        };
        return rules.iter().map(run).collect();
    }
    let states = std::env::var("STATES_PER_SEARCH").map_or(STATES, |states| states.parse().unwrap());
    let cost = |shows| if let Shows::Rmrs { count, .. } = shows { count } else { u64::MAX };
    let found = quick_costs(&program, Budget { passages: None, states }, rules).histories;
    found.iter().map(|of_each| of_each.iter().map(|evidence| cost(evidence.shows)).max().unwrap_or(0)).collect()
}

/// Panics if some history exceeds one of `bounds`. Returns whether some history with two or more processes pays exactly
/// a bound that is not 0.
fn check_bounds(source: &str, consistency: Consistency, bounds: &[(CostRules, Bound)]) -> bool {
    let rules: Vec<_> = bounds.iter().map(|(rules, _)| *rules).collect();
    let mut is_tight = false;
    for n in [1, 2, 3].into_iter().chain(SIMULATED_SIZES).filter(|_| !bounds.is_empty()) {
        for ((rules, bound), found) in bounds.iter().zip(most_found(source, consistency, n, &rules)) {
            let most = bound.at(n).unwrap_or(u64::MAX - 1);
            assert!(
                found <= most,
                "the bound under {rules:?} is {bound}, but at N = {n} a passage pays {found}:\n{source}"
            );
            is_tight |= n > 1 && found == most && most > 0;
        }
    }
    is_tight
}

fn check(source: &str, consistency: Consistency) -> Vec<Case> {
    let Ok(attempts) = try_to_prove(source, &all_rules()) else { return vec![Case::DoesNotCompile] };
    let (mut cases, mut bounds, mut unproved) = (Vec::new(), Vec::new(), Vec::new());
    for (rules, attempt) in all_rules().into_iter().zip(attempts) {
        let is_usual = rules.failed_cas == FailedCas::Rmw;
        match attempt {
            Attempt::Proved(argument) => {
                cases.push(Case::BoundedOnSomeMachine);
                cases.extend((is_usual && rules.model == Model::Dsm).then_some(Case::BoundedOnDsm));
                cases.extend((is_usual && rules.model == Model::Cc).then_some(Case::BoundedOnCc));
                bounds.push((rules, argument.bound));
            }
            Attempt::Obstructed(_) if is_usual && matches!(rules.model, Model::Dsm | Model::Cc) => unproved.push(rules),
            Attempt::Obstructed(_) => {}
            Attempt::GivenUp => cases.push(Case::GivenUp),
        }
    }
    cases.extend(check_bounds(source, consistency, &bounds).then_some(Case::Tight));
    if !unproved.is_empty() && most_found(source, consistency, 2, &unproved).iter().any(|&found| found < u64::MAX) {
        cases.push(Case::PerhapsProvable);
    }
    distinct(cases)
}

fn check_all(cases: u32, sources: impl Strategy<Value = String>) -> Tally<Case> {
    let tally = tally_cases(cases, sources, |source| check(&source, Consistency::SEQUENTIAL));
    tally.assert_at_most(Case::GivenUp, 2.0);
    tally.assert_at_least(Case::Tight, 25.0);
    tally
}

#[test]
fn no_history_of_a_generated_lock_is_above_its_bound() {
    let options = Options::of_size(Size::SMALL);
    let sources =
        prop_oneof![3 => any_lock(options), 1 => any_queue(options), 1 => any_lock(Options::of_size(Size::LARGE))];
    let tally = check_all(40, sources.prop_map(|generated| generated.source));
    tally.assert_at_most(Case::DoesNotCompile, 0.0);
    tally.assert_at_least(Case::BoundedOnSomeMachine, 40.0);
}

#[test]
fn no_history_of_a_mutant_of_a_built_in_lock_is_above_its_bound() {
    check_all(30, any_mutant()).assert_at_least(Case::BoundedOnSomeMachine, 60.0);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn no_history_of_a_near_miss_is_above_its_bound() {
    let tally = check_all(60, any_near_miss());
    tally.assert_at_most(Case::DoesNotCompile, 0.0);
    tally.assert_at_least(Case::BoundedOnSomeMachine, 40.0);
}

#[test]
fn no_history_is_above_a_bound_however_the_cells_are_packed() {
    let sources = (prop_oneof![any_mutant(), any_near_miss()], any_packing())
        .prop_filter_map("it is not packed", |(source, packing)| {
            Some(packing.apply(&source)).filter(|packed| packed.contains("line Packed"))
        });
    tally_cases(30, sources, |source| check(&source, Consistency::SEQUENTIAL))
        .assert_at_least(Case::BoundedOnSomeMachine, 30.0);
}

#[test]
fn no_history_with_store_buffers_is_above_a_bound() {
    let generated = any_lock(Options::of_size(Size::SMALL)).prop_map(|generated| generated.source);
    let sources = prop_oneof![1 => generated, 1 => any_mutant(), 2 => any_near_miss()];
    let tally =
        tally_cases(30, (sources, any_buffering()), |(source, buffering)| check(&source, buffering.consistency));
    tally.assert_at_least(Case::BoundedOnSomeMachine, 40.0);
    tally.assert_at_least(Case::Tight, 25.0);
}

/// A lock crashes in this test only if it has a `recover` section. Its bound must hold with any number of crashes.
#[test]
fn no_history_with_aborts_crashes_or_modes_is_above_a_bound() {
    let sources =
        prop_oneof![any_extended_lock(Size::TINY), any_extended_lock(Size::SMALL)].prop_map(|lock| lock.source);
    check_all(30, sources).assert_at_least(Case::BoundedOnSomeMachine, 30.0);
}

#[test]
#[should_panic(expected = "is 9, but at N = 2 a passage pays 10")]
fn a_bound_that_is_one_too_low_is_caught() {
    let source = crate::testing::builtin("mcs", 2).definition.files()[0].text.clone();
    check_bounds(&source, Consistency::SEQUENTIAL, &[(machine("cc").rules(), Bound::of_number(9))]);
}
