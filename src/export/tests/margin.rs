//! Checks the RMRs in the margin of a listing against the worst case of a whole passage.

use crate::export::latex::{Listing, RmrsByPart, Unanswered};
use crate::machine::Machine;
use crate::program::Program;
use crate::testing::generated::{Size, any_extended_lock};
use crate::testing::{any_machine, builtin, compile, machine, tally_cases};
use crate::verify::{Passages, Query, Unwatched};

fn margin(program: &Program, machine: Machine, uses_symmetry: bool) -> Option<RmrsByPart> {
    let query = Query {
        passages: Passages::AtMost(2),
        max_states: Some(3_000),
        uses_symmetry,
        ..Query::new(vec![machine], &[])
    };
    match RmrsByPart::search(program, &Listing::of(program).parts(), query, &Unwatched) {
        Err(Unanswered::Stopped(_)) => None,
        result => Some(result.unwrap()),
    }
}

/// Returns the figures of the lines that have an access, and then that of a whole passage.
fn figures(program: &Program, on: &str) -> String {
    let found = margin(program, machine(on), true).unwrap();
    let lines = Listing::of(program).parts().into_iter().filter_map(|part| Some(found.of_parts.get(&part)?[0]));
    Vec::from_iter(lines.chain(found.totals.clone()).map(|cost| cost.to_string())).join(" ")
}

#[test]
fn each_line_has_its_own_most_even_if_no_passage_pays_them_all() {
    let branches = "lock t\nshared X := 0\nentry { either { X := 1 } or { X := X } }\nexit { }";
    assert_eq!(figures(&compile(branches, 2), "dsm"), "1 2 2");
    assert_eq!(figures(&builtin("mcs", 2), "cc"), "1 1 1 1 2 1 1 1 1 10");
    assert_eq!(figures(&builtin("tas", 2), "cc"), "unbounded 1 unbounded");
}

#[test]
fn on_generated_locks_the_lines_cover_the_passage_and_no_reduction_changes_them() {
    let tally = tally_cases(60, (any_extended_lock(Size::TINY), any_machine()), |(lock, machine)| {
        let program = compile(&lock.source, 2).disrupted(lock.disruptions).unwrap();
        let Some(plain) = margin(&program, machine.clone(), false) else { return vec!["too large"] };
        assert_eq!(margin(&program, machine, true).unwrap().of_parts, plain.of_parts);

        let (lines, whole) = (plain.of_parts.values().map(|costs| costs[0].as_f64()), plain.totals[0].as_f64());
        assert!(lines.clone().all(|line| line <= whole) && lines.sum::<f64>() >= whole);
        vec!["compared"]
    });
    tally.assert_at_least("compared", 50.0);
}
