//! Writes the page `docs/reference/locks.md`, which describes every built-in lock.

use super::builtin_lists::{BuiltinLock, text_table};
use super::table::markdown_text;
use super::text::bound_phrase;
use super::trace::trace;
use crate::crosscheck::{CheckedProof, CheckedProofs, ConfirmedSearch, EveryN, Finding, Grounds, ProofStatus};
use crate::fences::FenceCount;
use crate::input::Named;
use crate::spec::Property;
use crate::verify::{Answer, Topic};

/// The properties that have a column in the table of what is proved for every N.
pub const PROVED_PROPERTIES: [Property; 7] = [
    Property::MutualExclusion,
    Property::DeadlockFreedom,
    Property::LockoutFreedom,
    Property::Fcfs,
    Property::BoundedExit,
    Property::Linearizability,
    Property::Invariant,
];

const PAGE_HEAD: &str = "# The built-in locks

`rmrsim list --format markdown` writes this page, and a test keeps it current. `rmrsim show NAME`
prints a lock's source.

| provenance | meaning |
| --- | --- |
| paper | a figure of Golab's paper |
| secondary | restated from the published listing or implementation that is named, not from the original paper |
| reconstruction | rebuilt from a description or from memory; its figures are not its authors' own |

All figures are RMRs per passage, under sequential consistency. An abortable lock gets [signals](passages.md), a
recoverable one up to 2 crashes, and one with modes is given for the mode that costs most.

## At N = 2

This table gives what `rmrsim verify` finds at N = 2: the exact worst case, and the properties that the lock does not
have. Passages are unlimited unless a bound is shown.
";

const EVERY_N_HEAD: &str = "## For every N

These tables give what is proved for every N that the lock allows, with unlimited passages: the properties by
[`rmrsim verify -n all`](proofs.md), and the upper bounds by [`rmrsim prove`](proofs.md#bounds-on-cost).

| entry | meaning |
| --- | --- |
| a bound | no passage pays more. One that is marked `views` or `search` was not read off the text, and does not cover store buffers or crashes |
| unbounded | at some small N, a history that was replayed pays for ever, so there is no bound to prove |
| not proved | rmrsim has neither a proof nor such a history. The property may hold, and a bound may exist |
| violated | a search at some small N found a history that violates the property |
| empty | the property does not apply to the lock, or the lock allows every N |
";

const FENCES_HEAD: &str = "## Fences

The fewest fences just after writes (or, under PSO, just after the CS) that keep each lock's claims with
[store buffers](store-buffers.md), as `rmrsim fences` finds them at N = 2 with buffers of 4 and no crashes. A lock's own fences are set
aside, and fewer may be enough in other places. Passages are unlimited unless a bound is shown; more passages, or more processes, may
need more fences. So may ARM, RISC-V and C11, which allow more reorderings than PSO.
";

/// The results that the page shows for a correct lock. The search and the proofs are for the machines dsm and cc.
pub struct LockFigures<'a> {
    pub lock: &'a BuiltinLock,
    pub search: ConfirmedSearch,
    pub proofs: CheckedProofs,
    /// What is established of [`PROVED_PROPERTIES`] for every N.
    pub properties: EveryN,
    /// The fences that the lock needs under TSO and under PSO.
    pub fences: [FenceCount; 2],
}

/// Writes the page. `broken` pairs each of the deliberately wrong locks with a search of it.
pub fn locks_page(correct: &[LockFigures], broken: &[(&BuiltinLock, ConfirmedSearch)]) -> String {
    let headings = ["lock", "provenance", "primitives", "dsm", "cc", "violates", "bound"];
    let summary = text_table("", &headings, correct.iter().map(summary_row).collect()).to_markdown();
    let headings = Vec::from_iter(["lock"].into_iter().chain(PROVED_PROPERTIES.map(Property::name)));
    let properties = text_table("", &headings, correct.iter().map(properties_row).collect()).to_markdown();
    let headings = ["lock", "dsm", "cc", "requires"];
    let bounds = text_table("", &headings, correct.iter().map(bounds_row).collect()).to_markdown();
    let fences = text_table("", &["lock", "tso", "pso"], correct.iter().map(fences_row).collect()).to_markdown();
    let correct: String = correct.iter().map(|figures| entry(figures.lock)).collect();
    let broken: String = broken.iter().map(|(lock, search)| entry(lock) + &first_violation(lock, search)).collect();
    format!(
        "{PAGE_HEAD}\n{summary}\n{EVERY_N_HEAD}\n{properties}\n{bounds}\n{FENCES_HEAD}\n{fences}\n\
         ## Correct locks\n{correct}\n## Wrong locks, for teaching\n{broken}"
    )
}

fn summary_row(LockFigures { lock, search, .. }: &LockFigures) -> Vec<String> {
    let mut cells = lock.first_cells();
    for position in 0..search.query.machines.len() {
        cells.push(match search.result.answer(Topic::WorstCase(position)) {
            Answer::Exactly(rmrs, _) => rmrs.to_string(),
            other => other.name().to_owned(),
        });
    }
    let violated = search.result.properties().filter(|(_, verdict)| verdict.is_violated());
    cells.push(Vec::from_iter(violated.map(|(property, _)| property.name())).join(", "));
    cells.push(search.result.passages.map_or(String::new(), bound_phrase));
    cells
}

fn properties_row(LockFigures { lock, search, properties, .. }: &LockFigures) -> Vec<String> {
    let cell = |topic| match properties.finding(topic) {
        Finding::Holds => "holds".to_owned(),
        Finding::ViolatedAt(_) => "violated".to_owned(),
        Finding::Undecided(_) if search.replayed(topic).is_some() => "violated".to_owned(),
        Finding::Undecided(_) => "not proved".to_owned(),
        Finding::NotApplicable => String::new(),
    };
    [lock.builtin.name.to_owned()].into_iter().chain(PROVED_PROPERTIES.map(Topic::Property).map(cell)).collect()
}

fn bounds_row(LockFigures { lock, search, proofs, .. }: &LockFigures) -> Vec<String> {
    let mut cells = vec![lock.builtin.name.to_owned()];
    for (position, proof) in proofs.proofs.iter().enumerate() {
        cells.push(bound_cell(proof, search.result.answer(Topic::WorstCase(position))));
    }
    cells.push(lock.program.definition.requirements().join(" and "));
    cells
}

/// Quotes the bound of `proof`. The full search that gave `searched` may have found a loop that the quick ones missed.
fn bound_cell(proof: &CheckedProof, searched: &Answer) -> String {
    match (&proof.grounds, proof.bound()) {
        (Grounds::Views(_), Some(bound)) => format!("{bound} (views)"),
        (Grounds::Exhaustion(..), Some(bound)) => format!("{bound} (search)"),
        (_, Some(bound)) => bound.to_string(),
        _ if proof.status() == ProofStatus::Unbounded || matches!(searched, Answer::Unbounded(_)) => {
            "unbounded".to_owned()
        }
        _ => "not proved".to_owned(),
    }
}

fn fences_row(figures: &LockFigures) -> Vec<String> {
    let cell = |count: &FenceCount| match *count {
        FenceCount::Exactly { fences, passages: None } => fences.to_string(),
        FenceCount::Exactly { fences, passages: Some(bound) } => format!("{fences}, for {}", bound_phrase(bound)),
        FenceCount::AtLeast(0) => "undecided".to_owned(),
        FenceCount::AtLeast(least) => format!("at least {least}"),
        FenceCount::NoneIsEnough => "none is enough".to_owned(),
    };
    [figures.lock.builtin.name.to_owned()].into_iter().chain(figures.fences.iter().map(cell)).collect()
}

/// Writes a lock's section: a heading, the comment that opens the lock's file, and a list of what the file declares.
fn entry(lock: &BuiltinLock) -> String {
    let definition = &lock.program.definition;
    let provenance = match definition.provenance() {
        Some(provenance) => format!("{}; {}", provenance.sourcing.name(), provenance.note),
        None => String::new(),
    };
    let facts = [
        ("Provenance", provenance),
        ("Claims", lock.claims()),
        ("Requires", definition.requirements().join(" and ")),
        ("Params", definition.params().collect::<Vec<_>>().join(", ")),
    ];

    let mut text = format!("\n### {}\n\n{}\n\n", lock.builtin.name, lock.builtin.file().opening_comment());
    for (name, fact) in facts {
        if !fact.is_empty() {
            text += &format!("- {name}: {}\n", markdown_text(&fact));
        }
    }
    text
}

/// Shows the history that violates the first violated claim of the lock. Returns an empty string if none is violated.
fn first_violation(lock: &BuiltinLock, search: &ConfirmedSearch) -> String {
    let program = &lock.program;
    for claim in program.definition.claims() {
        if let Some(replayed) = search.replayed(Topic::Property(claim)) {
            let history = trace(program, &replayed.replay, usize::MAX);
            return format!("\nIt violates {claim} at N = {}:\n\n```text\n{history}```\n", program.n());
        }
    }
    String::new()
}
