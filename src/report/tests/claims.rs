//! Tests the tables of claims.

use super::{assessment, exact_assessment};
use crate::claims::Verdict::{Met, Missed, NotRefuted, Undecided};
use crate::claims::{Assessment, Basis, Claim, GrowthClass, Verdict};
use crate::report::sweep::claim_tables::{claims_table, properties_table, tally};

fn primitives(lock: &str, names: &[&str]) -> Assessment {
    let names: Vec<_> = names.iter().map(|name| name.to_string()).collect();
    let mut assessment = assessment(lock, Claim::Primitives(names.clone()), Met);
    assessment.expectation.machine = None;
    assessment.primitives = Some(names);
    assessment
}

#[test]
fn each_kind_of_claim_has_a_line_and_a_note_is_given_once() {
    let mut assessments = [
        assessment("a", Claim::AtMost(5), Missed),
        exact_assessment("a", 7, None),
        assessment("a", Claim::Growth(GrowthClass::Linear), Undecided),
        primitives("a", &[]),
    ];
    for assessment in &mut assessments {
        assessment.expectation.note = Some("Theorem 1".to_owned());
    }
    assessments[1].judgement.basis = Basis::Exact;
    assessments[3].judgement.basis = Basis::Proved;
    let table = claims_table(&assessments);
    assert_eq!(
        table.title,
        "Claims about RMRs per passage: 1 of 4 claims missed, 1 undecided (the others: 1 proved, 1 exact)"
    );
    let expected = [
        ["a", "cc", "at most 5", "seen", "observed", "MISSED"],
        ["a", "cc", "worst case 7 at N = 3", "seen", "exact", "met"],
        ["a", "cc", "linear", "seen", "-", "undecided"],
        ["a", "", "only reads and writes", "seen", "proved", "met"],
    ];
    assert_eq!(table.rows, expected);
    assert_eq!(table.notes, ["a: Theorem 1"]);
}

#[test]
fn the_tally_leads_with_the_worst_news() {
    let tally_of = |verdicts: &[Verdict]| {
        let mut assessments = Vec::from_iter(verdicts.iter().map(|&it| assessment("a", Claim::AtMost(1), it)));
        assessments
            .iter_mut()
            .filter(|it| it.judgement.verdict == Met)
            .for_each(|it| it.judgement.basis = Basis::Proved);
        tally(&assessments)
    };
    assert_eq!(tally_of(&[Met]), "1 of 1 claim met (1 proved)");
    assert_eq!(tally_of(&[NotRefuted]), "1 of 1 claim not refuted (only observed)");
    assert_eq!(tally_of(&[Met, NotRefuted]), "1 of 2 claims met (1 proved), 1 not refuted (only observed)");
    assert_eq!(
        tally_of(&[Met, NotRefuted, Undecided]),
        "1 of 3 claims undecided (the others: 1 proved, 1 not refuted)"
    );
    assert_eq!(tally_of(&[Missed, Missed]), "2 of 2 claims missed");
}

#[test]
fn the_summary_names_a_growth_class_only_if_it_stands() {
    let mut assessments = vec![
        assessment("a", Claim::Growth(GrowthClass::Logarithmic), NotRefuted),
        exact_assessment("a", 7, Some(2)),
        assessment("b", Claim::Growth(GrowthClass::Constant), Missed),
    ];
    assert!(properties_table(&assessments, &[]).is_none());

    assessments.extend([primitives("a", &["swap", "compare_and_swap"]), primitives("b", &[])]);
    let expected = [
        ["a", "O(log N), not refuted", "7 at N = 3, up to 2 passages each", "swap, compare_and_swap"],
        ["b", "not as claimed", "-", "only reads and writes"],
    ];
    assert_eq!(properties_table(&assessments, &[]).unwrap().rows, expected);
}
