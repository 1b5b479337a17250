//! Checks `verify` against invariants that are written a second time in Rust, since the unreduced graph evaluates a
//! lock's invariants with the same code as `verify`. `verify` is asked nothing else, so it stops at the first broken
//! one.

use super::graph::Graph;
use crate::program::Program;
use crate::spec::Property;
use crate::testing::generated::{Options, Size, any_lock};
use crate::testing::{compile, machine, tally_cases};
use crate::verify::Unwatched;
use crate::verify::tests::moves_to_break_invariant;
use crate::verify::{Passages, Query, Topic, verify};
use crate::vocabulary::ProcessId;
use crate::vocabulary::Section::{self, Cs, Exit, Ncs};
use proptest::sample::select;

/// The text of an invariant at N = 2, and whether it holds with the processes in these sections.
type Invariant = (&'static str, fn([Section; 2]) -> bool);

const INVARIANTS: &[Invariant] = &[
    ("forall q in 0..N-1: in_cs(q) implies not in_cs(1 - q)", |sections| sections != [Cs, Cs]),
    ("exists q in N-1 downto 0: not in_exit(q)", |sections| sections != [Exit, Exit]),
    ("in_entry(0) implies in_ncs(1) or in_entry(1)", |[a, b]| !a.is_entry() || b == Ncs || b.is_entry()),
    ("(max q in 0..1: if in_exit(q) then q else nil) != 1", |[_, b]| b != Exit),
    // There is no process 2, so this invariant cannot be evaluated once process 1 is in the CS.
    ("forall q in 0..1 where in_cs(q): in_cs(q + 1) or true", |[_, b]| b != Cs),
];

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    Holds,
    Broken,
}

fn with_only(invariant: &str, source: &str) -> Program {
    let others: Vec<_> = source.lines().filter(|line| !line.starts_with("invariant ")).collect();
    compile(&format!("{}\ninvariant {invariant}", others.join("\n")), 2)
}

fn compare(source: &str, (text, holds): Invariant) -> Case {
    let program = with_only(text, source);
    let Ok(graph) = Graph::explore(&program, &machine("dsm"), 5000) else { return Case::Skipped };
    let sections = |state| [0, 1].map(|p| graph.section(state, ProcessId(p)));
    let expected = graph.states().find(|&state| !holds(sections(state))).map(|state| graph.distances[state]);

    let query = Query::new(Vec::new(), &[Topic::Property(Property::Invariant)]);
    let query = Query { passages: Passages::Unlimited, max_memory: Some(1 << 30), ..query };
    assert_eq!(moves_to_break_invariant(&verify(&program, &query, &Unwatched)), expected);
    if expected.is_some() { Case::Broken } else { Case::Holds }
}

#[test]
fn an_invariant_about_sections_is_first_broken_where_its_twin_in_rust_is() {
    let cases = (any_lock(Options::of_size(Size::TINY)), select(INVARIANTS));
    let tally = tally_cases(100, cases, |(lock, invariant)| vec![compare(&lock.source, invariant)]);
    tally.assert_at_most(Case::Skipped, 10.0);
    tally.assert_at_least(Case::Holds, 15.0);
    tally.assert_at_least(Case::Broken, 30.0);
}
