//! The page `docs/locks.md`. Its figures are computed as it is written.

use super::catalogue::{BROKEN, BuiltinLock, CORRECT, text_table};
use super::table::markdown_text;
use super::text::{NO_FIGURE, bound_phrase};
use super::trace::trace;
use crate::crosscheck::{CheckedProofs, ConfirmedSearch, Deadline, Questions, Topic};
use crate::fences::{FenceAnswer, FenceQuestion, find_fences};
use crate::input::{InputError, Named};
use crate::machine::Machine;
use crate::program::Program;
use crate::spec::{Consistency, MemoryModel};
use crate::verify::Unwatched;
use crate::verify::{Limit, Passages, WorstCase};
use rayon::prelude::*;

/// A search that needs more memory than this is not quick.
const QUICK_MEMORY: u64 = 128 << 20;

const PAGE_HEAD: &str = "# The built-in locks

`rmrsim list --format markdown` writes this page, and a test keeps it current. `rmrsim show NAME`
prints a lock's source.

| provenance | meaning |
| --- | --- |
| paper | a figure of Golab's paper |
| secondary | restated from the published listing or implementation that is named, not from the original paper |
| reconstruction | rebuilt from a description or from memory; its figures are not its authors' own |

All figures are RMRs per passage, under sequential consistency. The columns `every N` give the upper bound that
[`rmrsim prove`](proofs.md) finds, if any. The others give what `rmrsim verify` finds at N = 2: the exact worst
case, and the properties that the lock does not have. Passages are unlimited unless a bound is shown. An abortable
lock gets [signals](passages.md), a recoverable one up to 2 crashes, and one with modes is given for the mode that costs most.
";

const FENCES_HEAD: &str = "## Fences

The fewest fences just after writes (or, under PSO, just after the CS) that keep each lock's claims with
[store buffers](buffers.md), as `rmrsim fences` finds them at N = 2 with buffers of 4 and no crashes. A lock's own fences are set
aside, and fewer may be enough in other places. Passages are unlimited unless a bound is shown; more passages, or more processes, may
need more fences. So may ARM, RISC-V and C11, which allow more reorderings than PSO.
";

pub fn locks_page() -> Result<String, InputError> {
    let machines = [Machine::load("dsm")?, Machine::load("cc")?];
    let correct = BuiltinLock::all_in(CORRECT)?;
    let broken = BuiltinLock::all_in(BROKEN)?;

    let rows = correct.par_iter().map(|lock| summary_row(lock, &machines)).collect::<Result<_, _>>()?;
    let headings =
        ["lock", "provenance", "primitives", "dsm, every N", "cc, every N", "dsm", "cc", "violates", "bound"];
    let summary = text_table("", &headings, rows).to_markdown();
    let rows = correct.par_iter().map(fences_row).collect();
    let fences = text_table("", &["lock", "tso", "pso"], rows).to_markdown();
    let correct: String = correct.iter().map(entry).collect();
    let broken: String = broken.par_iter().map(|lock| entry(lock) + &first_violation(lock, &machines)).collect();
    Ok(format!(
        "{PAGE_HEAD}\n{summary}\n{FENCES_HEAD}\n{fences}\n## Correct locks\n{correct}\n## Wrong locks, for teaching\n{broken}"
    ))
}

/// With no bound on passages if that is quick, and otherwise with one passage each.
fn verify_quickly(program: &Program, machines: &[Machine]) -> ConfirmedSearch {
    let questions = Questions { max_memory: Some(QUICK_MEMORY), ..Questions::everything(machines.to_vec()) };
    let search = ConfirmedSearch::run(program, &questions, &Unwatched);
    if search.result.limit != Some(Limit::Memory) {
        return search;
    }
    ConfirmedSearch::run(program, &Questions { passages: Passages::AtMost(1), ..questions }, &Unwatched)
}

fn summary_row(lock: &BuiltinLock, machines: &[Machine]) -> Result<Vec<String>, InputError> {
    let result = verify_quickly(&lock.program, machines).result;
    let mut cells = lock.first_cells();
    cells.extend(proved_bounds(&lock.program, machines)?);
    for worst_case in &result.worst_cases {
        cells.push(match worst_case {
            WorstCase::Exactly(rmrs, _) => rmrs.to_string(),
            WorstCase::Unbounded(_) => "unbounded".to_owned(),
            WorstCase::Undecided => "undecided".to_owned(),
        });
    }

    let mut violated = Vec::new();
    for (property, verdict) in &result.properties {
        if verdict.evidence().is_some() {
            violated.push(property.name());
        }
    }
    cells.push(violated.join(", "));
    cells.push(result.passages.map_or(String::new(), bound_phrase));
    Ok(cells)
}

fn fences_row(lock: &BuiltinLock) -> Vec<String> {
    // What is too few under TSO is too few under PSO.
    let mut least = 0;
    let under = |model| {
        let setup = lock.program.setup.under(Consistency::with_usual_buffer(model));
        fewest_fences(&lock.program.recompile(&setup), &mut least)
    };
    [lock.builtin.name.to_owned()].into_iter().chain([MemoryModel::Tso, MemoryModel::Pso].map(under)).collect()
}

/// With as many passages as are quick. It raises `least`, which is how many are known to be needed.
fn fewest_fences(program: &Program, least: &mut usize) -> String {
    let max_memory = Some(QUICK_MEMORY / 8);
    for passages in [Passages::Automatic, Passages::AtMost(2), Passages::AtMost(1)] {
        let report =
            find_fences(&FenceQuestion { program, passages, max_memory, wants_all: false, watcher: &Unwatched });
        let bound = report.scope.passages.map_or(String::new(), |bound| format!(", for {}", bound_phrase(bound)));
        match report.answer {
            // More passages have shown that to be too few.
            FenceAnswer::Sets(sets) if sets[0].len() < *least => break,
            FenceAnswer::Sets(sets) => {
                *least = sets[0].len();
                return format!("{least}{bound}");
            }
            FenceAnswer::NoSet(_) => return "none is enough".to_owned(),
            FenceAnswer::Undecided { at_least, .. } => *least = at_least.max(*least),
        }
    }
    if *least == 0 { "undecided".to_owned() } else { format!("at least {least}") }
}

fn proved_bounds(program: &Program, machines: &[Machine]) -> Result<Vec<String>, InputError> {
    let checked = CheckedProofs::attempt(&program.setup, machines, Deadline::NONE)?;
    let quote = |bound| match program.definition.requirements().join(" and ") {
        conditions if conditions.is_empty() => format!("{bound}"),
        conditions => format!("{bound}, with {conditions}"),
    };
    Ok(checked.proofs.iter().map(|proof| proof.bound().map_or(NO_FIGURE.to_owned(), quote)).collect())
}

/// A heading, the comment that opens the lock's file, and a list of what the file declares.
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

/// The history that violates the first of the lock's claims to be violated, or nothing.
fn first_violation(lock: &BuiltinLock, machines: &[Machine]) -> String {
    let program = &lock.program;
    let search = verify_quickly(program, machines);
    for claim in program.definition.claims() {
        if let Some(replayed) = search.replayed(Topic::Property(claim)) {
            let history = trace(program, &replayed.replay, usize::MAX);
            return format!("\nIt violates {claim} at N = {}:\n\n```text\n{history}```\n", program.n());
        }
    }
    String::new()
}
