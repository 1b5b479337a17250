//! Checks that no search up to N = 4 refutes the fairness, progress, linearizability or linear bound that views prove
//! of generated locks, queues and mutants.

use super::every_n::{as_written, programs, search_on, source_of, try_setup};
use super::view_mutants::any_progress_mutant;
use crate::machine::Machine;
use crate::program::Setup;
use crate::prove::{Goal, ViewLimits, ViewProof, ViewProver};
use crate::spec::{Consistency, Property};
use crate::testing::generated::{Edits, ExtendedLock, Options, Size, any_lock, any_queue, edited_lock, extended_lock};
use crate::testing::{Tally, any_machine, machine, tally_cases};
use crate::verify::{Answer, Topic};
use proptest::prelude::*;
use std::cell::Cell;

const PROPERTIES: [Property; 5] = [
    Property::Fcfs,
    Property::DeadlockFreedom,
    Property::LockoutFreedom,
    Property::BoundedExit,
    Property::Linearizability,
];
const STATES: u64 = 20_000;
const LARGEST_SEARCHED: u32 = 4;
/// The proofs of one lock are stopped when they have asked this many times whether to stop.
const MOST_POLLS: u32 = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    DoesNotCompile,
    Proved(Property),
    LinearBound,
    /// Something was proved, and the search at this N decided all of it.
    ConfirmedAt(u32),
}

/// Sets the lock up with no claim of mutual exclusion, since a search stops when it finds that claim broken.
fn setup_for(lock: &ExtendedLock) -> Option<Setup> {
    let lines = lock.source.lines().filter(|line| !line.starts_with("claims "));
    let source = Vec::from_iter(lines.chain(["claims deadlock_freedom"])).join("\n");
    let setup = try_setup(&source).ok()?.with_model(Consistency::SEQUENTIAL, lock.disruptions).ok()?;
    setup.compile(2).is_ok().then_some(setup)
}

/// Returns each topic that is proved. The cost is among them only if its bound is linear.
fn proofs_of(setup: &Setup, machine: &Machine) -> Vec<(Topic, ViewProof)> {
    let polls = Cell::new(0);
    let should_stop = || polls.replace(polls.get() + 1) >= MOST_POLLS;
    let Ok(prover) = ViewProver::new(setup, ViewLimits { should_stop: &should_stop, ..ViewLimits::NONE }) else {
        return Vec::new();
    };
    let proof_of = |property| Some((Topic::Property(property), prover.prove(Goal::Property(property)).ok()?));
    let mut proofs = Vec::from_iter(PROPERTIES.into_iter().filter_map(proof_of));
    if proofs.iter().any(|(topic, _)| *topic == Topic::Property(Property::LockoutFreedom)) {
        let cost = prover.prove(Goal::LinearCost { rules: machine.rules(), below: Some(12) }).ok();
        proofs.extend(cost.filter(|proof| proof.per_rival > 0).map(|proof| (Topic::WorstCase(0), proof)));
    }
    proofs
}

/// Panics if a search refutes one of `proofs`. Returns the sizes at which a search decided them all.
fn confirmed_sizes(setup: &Setup, machine: &Machine, proofs: &[(Topic, ViewProof)]) -> Vec<u32> {
    let mut sizes = Vec::new();
    for program in programs(setup, 2..=LARGEST_SEARCHED) {
        let n = program.n();
        let covering = Vec::from_iter(proofs.iter().filter(|(_, proof)| proof.least_n <= n));
        if covering.is_empty() {
            continue;
        }
        let found = search_on(&program, machine, &Vec::from_iter(covering.iter().map(|(topic, _)| *topic)), STATES);
        for (topic, proof) in covering {
            let answer = found.answer(*topic);
            let exceeds_the_bound = topic.is_cost()
                && *answer != Answer::Undecided
                && answer.count().is_none_or(|paid| Some(paid) > proof.bound().at(n));
            let is_refuted = answer.is_violated() || exceeds_the_bound || found.has_fault();
            assert!(!is_refuted, "{topic:?} is proved, but a search at N = {n} refutes it");
        }
        if !found.is_all_decided() {
            break;
        }
        sizes.push(n);
    }
    sizes
}

fn check(lock: &ExtendedLock, machine: &Machine) -> Vec<Case> {
    let Some(setup) = setup_for(lock) else { return vec![Case::DoesNotCompile] };
    let proofs = proofs_of(&setup, machine);
    let case =
        |(topic, _): &(Topic, _)| if let Topic::Property(it) = topic { Case::Proved(*it) } else { Case::LinearBound };
    proofs
        .iter()
        .map(case)
        .chain(confirmed_sizes(&setup, machine, &proofs).into_iter().map(Case::ConfirmedAt))
        .collect()
}

fn check_all(cases: u32, locks: impl Strategy<Value = ExtendedLock>) -> Tally<Case> {
    tally_cases(cases, (locks, any_machine()), |(lock, machine)| check(&lock, &machine))
}

#[test]
fn no_search_of_a_generated_lock_or_queue_refutes_a_proof() {
    let options = Options::of_size(Size::TINY);
    let plain = prop_oneof![any_lock(options), edited_lock(options, Edits::Harmless)].prop_map(|it| it.source);
    let locks = prop_oneof![
        2 => plain.clone().prop_map(as_written),
        1 => extended_lock(plain),
        1 => any_queue(options).prop_map(|generated| as_written(generated.source)),
    ];
    let tally = check_all(40, locks);
    tally.assert_at_most(Case::DoesNotCompile, 0.0);
    tally.assert_at_least(Case::Proved(Property::DeadlockFreedom), 10.0);
}

#[test]
fn no_search_of_a_mutant_refutes_a_proof() {
    let tally = check_all(40, any_progress_mutant().prop_map(as_written));
    tally.assert_at_most(Case::DoesNotCompile, 30.0);
    PROPERTIES.into_iter().for_each(|property| tally.assert_at_least(Case::Proved(property), 2.0));
    tally.assert_at_least(Case::ConfirmedAt(3), 20.0);
}

#[test]
#[should_panic(expected = "is proved, but a search at N = 3 refutes it")]
fn a_false_proof_is_caught() {
    let setup = try_setup(&source_of("conditions/wrong-successor")).unwrap();
    confirmed_sizes(&setup, &machine("cc"), &[(Topic::Property(Property::Linearizability), ViewProof::default())]);
}

#[test]
#[should_panic(expected = "is proved, but a search at N = 4 refutes it")]
fn a_linear_bound_that_grows_too_slowly_is_caught() {
    let proof = ViewProof { constant: 6, per_rival: 1, ..ViewProof::default() };
    let setup = try_setup(&source_of("ticket-that-is-woken-twice")).unwrap();
    confirmed_sizes(&setup, &machine("cc"), &[(Topic::WorstCase(0), proof)]);
}
