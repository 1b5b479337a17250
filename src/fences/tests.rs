//! Checks that counterexamples rule out only sets that do fail, by verifying the lock with every set of fences.

use super::*;
use crate::spec::{Consistency, MemoryModel};
use crate::testing::generated::{Edits, Options, Size, edited_lock, extended_lock};
use crate::testing::{any_buffering, builtin, compile, tally_cases, with_fences_where};
use crate::verify::verify;
use proptest::sample::subsequence;
use proptest::strategy::Strategy;

const MOST_PLACES: usize = 6;
const MEMORY: u64 = 8 << 20;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    NoSet,
    NeedsNone,
    NeedsOne,
    NeedsMore,
    HasSeveralSets,
}

fn report_on(program: &Program, max_memory: u64) -> FenceReport {
    find_fences(program, Query { max_memory: Some(max_memory), ..claims_query(program) }, SetsWanted::All, &Unwatched)
}

/// Returns `None` if the search is too large.
fn keeps_claims(program: &Program, report: &FenceReport, set: &FenceSet) -> Option<bool> {
    let claims = Vec::from_iter(report.claims.iter().copied().map(Topic::Property));
    let query = Query { max_memory: Some(MEMORY), ..Query::new(Vec::new(), &claims) };
    let result = verify(&with_fences_where(program, |place| set.contains(place)), &query, &Unwatched);
    let is_broken = result.has_violation();
    (is_broken || result.limit.is_none()).then_some(!is_broken)
}

fn smallest_sets_by_trying_all(program: &Program, report: &FenceReport) -> Option<Vec<FenceSet>> {
    let mut enough = Vec::new();
    for size in 0..=report.places.len() as u32 {
        for bits in (0..1u32 << report.places.len()).filter(|bits| bits.count_ones() == size) {
            let chosen = report.places.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
            let set = chosen.map(|(_, &place)| place).collect();
            if keeps_claims(program, report, &set)? {
                enough.push(set);
            }
        }
        if !enough.is_empty() {
            break;
        }
    }
    enough.sort();
    Some(enough)
}

fn compare(program: &Program) -> Vec<Case> {
    if places_of(program, |_| true).len() > MOST_PLACES {
        return vec![Case::Skipped];
    }
    let report = report_on(program, MEMORY);
    assert_eq!(report.bounds.disputes, [""; 0]);
    let found = match &report.answer {
        FenceAnswer::Sets(sets) => sets.clone(),
        FenceAnswer::NoSet(_) => Vec::new(),
        FenceAnswer::Undecided { .. } => return vec![Case::Skipped],
    };
    let Some(expected) = smallest_sets_by_trying_all(program, &report) else { return vec![Case::Skipped] };
    assert_eq!(found, expected);
    let size = match found.first().map(FenceSet::len) {
        None => Case::NoSet,
        Some(0) => Case::NeedsNone,
        Some(1) => Case::NeedsOne,
        Some(_) => Case::NeedsMore,
    };
    [size].into_iter().chain((found.len() > 1).then_some(Case::HasSeveralSets)).collect()
}

#[test]
fn edited_locks_get_the_sets_that_trying_every_subset_gives() {
    let claims = subsequence(&["mutual_exclusion", "deadlock_freedom", "lockout_freedom"][..], 1..3);
    let locks = edited_lock(Options::of_size(Size::TINY), Edits::Any);
    let tally = tally_cases(40, (locks, claims, any_buffering()), |(lock, claims, buffering)| {
        let source = lock.source.replace("claims deadlock_freedom", &format!("claims {}", claims.join(", ")));
        compare(&compile(&source, 2).under(buffering.consistency))
    });
    tally.assert_at_most(Case::Skipped, 50.0);
    for case in [Case::NoSet, Case::NeedsNone, Case::NeedsOne] {
        tally.assert_at_least(case, 5.0);
    }
}

#[test]
fn locks_with_aborts_and_modes_get_the_sets_that_trying_every_subset_gives() {
    let claims = subsequence(&["mutual_exclusion", "deadlock_freedom", "lockout_freedom"][..], 1..3);
    let locks = extended_lock(edited_lock(Options::of_size(Size::TINY), Edits::Any).prop_map(|lock| lock.source));
    let tally = tally_cases(20, (locks, claims, any_buffering()), |(mut lock, claims, buffering)| {
        lock.source = lock.source.replace("claims deadlock_freedom", &format!("claims {}", claims.join(", ")));
        compare(&lock.without_crashes().program(2).under(buffering.consistency))
    });
    tally.assert_at_most(Case::Skipped, 60.0);
}

#[test]
fn built_in_locks_get_the_sets_that_trying_every_subset_gives() {
    for (name, model) in [("peterson", MemoryModel::Pso), ("dekker", MemoryModel::Tso), ("mcs", MemoryModel::Pso)] {
        let cases = compare(&builtin(name, 2).under(Consistency::new(model, Some(2)).unwrap()));
        assert!(cases.contains(&Case::NeedsMore), "{name}");
    }
}

#[test]
fn a_fence_after_a_labelled_assignment_is_not_at_that_label() {
    let cases = compare(&builtin("szymanski", 2).under(Consistency::with_usual_buffer(MemoryModel::Tso)));
    assert!(cases.contains(&Case::NeedsMore));
}

#[test]
fn a_fence_that_may_go_after_either_of_two_writes_gives_two_sets() {
    let source = "lock t\nclaims mutual_exclusion\nshared Want[i in 0..1] := false; shared Note := 0
        entry {\nWant[p] := true\nNote := 1\nawait not Want[1 - p]\n}\nexit { Want[p] := false }";
    let cases = compare(&compile(source, 2).under(Consistency::with_usual_buffer(MemoryModel::Tso)));
    assert_eq!(cases, [Case::NeedsOne, Case::HasSeveralSets]);
}

#[test]
fn a_fence_can_break_an_invariant_that_fewer_fences_keep() {
    // With a fence after `Note := 1`, a process is seen between that write and `noted := true`.
    let source =
        "lock t\nclaims mutual_exclusion\nshared Want[i in 0..1] := false; shared Note := 0; private noted := false
        invariant Note == 1 implies noted@0 or noted@1
        entry {\nWant[p] := true\nNote := 1\nnoted := true\nawait not Want[1 - p]\n}\nexit { Want[p] := false }";
    let cases = compare(&compile(source, 2).under(Consistency::with_usual_buffer(MemoryModel::Tso)));
    assert_eq!(cases, [Case::NeedsOne]);
}

#[test]
fn a_fence_can_let_a_process_be_overtaken_that_is_not_without_it() {
    let source = "lock t\nclaims fcfs\nshared Next := 0 wraps N; shared Serving := 0 wraps N
        entry { doorway { let t := fetch_and_increment(Next) }; await Serving == t; Serving := t + 1 }\nexit { }";
    assert_eq!(compare(&compile(source, 2).under(Consistency::with_usual_buffer(MemoryModel::Tso))), [Case::NeedsNone]);
}

#[test]
fn counterexamples_spare_most_of_the_searches() {
    let report =
        report_on(&builtin("lamport-fast", 2).under(Consistency::with_usual_buffer(MemoryModel::Tso)), 1 << 30);
    let places = report.places.len();
    let sets_of_at_most_two = 1 + places + places * (places - 1) / 2;
    assert!(matches!(&report.answer, FenceAnswer::Sets(sets) if sets[0].len() == 2));
    assert!(2 * report.searches < sets_of_at_most_two, "{} searches for {places} places", report.searches);
}
