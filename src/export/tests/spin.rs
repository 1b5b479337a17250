//! Checks that SPIN gives the verdict and the worst case of `verify` on the exported models of generated locks.

use super::{given_lock, shell};
use crate::export::promela::to_promela;
use crate::machine::Machine;
use crate::program::Program;
use crate::spec::Property;
use crate::testing::generated::{ExtendedLock, Options, Size, any_extended_lock, any_lock};
use crate::testing::{any_machine, compile, machine, tally_cases};
use crate::verify::{Answer, Passages, Query, Topic, Unwatched, verify};
use proptest::prelude::*;

const PASSAGES: u64 = 2;

/// A model whose verifier has been compiled. The verifier takes its bound on RMRs from the environment.
struct Verifier(tempfile::TempDir);

impl Verifier {
    /// Compiles the model with a variable that chooses the bound, and whether exclusion is asserted, at each run.
    fn of(program: &Program, machine: &Machine) -> Verifier {
        let model = to_promela(program, Some(machine))
            .unwrap()
            .replace("assert(in_cs == 0", "assert(bound < 1000 || in_cs == 0");
        let model =
            model.replace("        place_cells();", "c_code { now.bound = atoi(getenv(\"BOUND\")); };\nplace_cells();");
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("lock.pml"), format!("int bound;\n{model}")).unwrap();
        shell(
            folder.path(),
            &format!("spin -DPASSAGES={PASSAGES} -DBOUND=bound -a lock.pml && gcc -w -DSAFETY -o pan pan.c"),
        );
        Verifier(folder)
    }

    /// Returns the assertion that SPIN finds violated, if any. Exclusion is asserted only if `bound` is 1000.
    fn violation(&self, bound: u64) -> Option<String> {
        let output = shell(self.0.path(), &format!("BOUND={bound} ./pan -n -m300000 -w18"));
        assert!(
            output.contains("errors: 1") || (output.contains("errors: 0") && !output.contains("too small")),
            "{output}"
        );
        output.lines().find(|line| line.starts_with("pan:1:")).map(str::to_owned)
    }
}

/// Compares SPIN with `verify`, and returns labels for what was compared.
fn compare(program: &Program, machine: Machine) -> Vec<&'static str> {
    let topics = [Topic::Property(Property::MutualExclusion), Topic::WorstCase(0)];
    let query =
        Query { passages: Passages::AtMost(PASSAGES), max_states: Some(20_000), ..Query::new(vec![machine], &topics) };
    let result = verify(program, &query, &Unwatched);
    if result.limit.is_some() {
        return vec!["too large"];
    }
    let verifier = Verifier::of(program, &query.machines[0]);
    let exceeds = |bound| verifier.violation(bound).inspect(|it| assert!(it.contains("rmrs"), "{it}")).is_some();
    let Answer::Exactly(most, _) = *result.answer(topics[1]) else {
        assert!(exceeds(12));
        return vec!["unbounded"];
    };
    assert!(!exceeds(most) && (most == 0 || exceeds(most - 1)), "the worst case is {most}");

    let violation = verifier.violation(1000).inspect(|it| assert!(it.contains("in_cs"), "{it}"));
    assert_eq!(violation.is_some(), result.answer(topics[0]).is_violated());
    vec![if violation.is_some() { "exclusion is violated" } else { "exclusion holds" }]
}

#[test]
#[ignore = "needs SPIN: `.ci/run` runs it"]
fn spin_agrees_on_generated_locks_and_machines() {
    let plain = |source| ExtendedLock { source, disruptions: Default::default() };
    let locks = prop_oneof![
        any_lock(Options::of_size(Size::SMALL)).prop_map(move |lock| plain(lock.source)),
        any_extended_lock(Size::SMALL)
    ];
    let tally = tally_cases(24, (locks, any_machine()), |(lock, machine)| {
        compare(&compile(&lock.source, 2).disrupted(lock.disruptions).unwrap(), machine)
    });
    ["exclusion is violated", "exclusion holds", "unbounded"]
        .into_iter()
        .for_each(|label| tally.assert_at_least(label, 1.0));
}

#[test]
#[ignore = "needs SPIN: `.ci/run` runs it"]
fn arithmetic_and_names_keep_their_meaning() {
    assert_eq!(compare(&given_lock("arithmetic", 1), machine("cc")), ["exclusion holds"]);
    assert_eq!(compare(&given_lock("awkward-names", 2), machine("cc-cas-reads")), ["exclusion holds"]);
}

#[test]
#[ignore = "needs SPIN: `.ci/run` runs it"]
fn a_value_that_outgrows_32_bits_fails_an_assertion() {
    let lock = compile("lock t\nshared X := 70000\nentry { X := X * X }\nexit { }", 1);
    assert!(Verifier::of(&lock, &machine("dsm")).violation(1000).unwrap().contains("2147483647"));
}
