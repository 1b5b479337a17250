//! The labels, footnotes and grouping of result rows that a sweep's tables, plots and page share.

use crate::input::Named;
use crate::lang::Sourcing;
use crate::results::{Axis, Row};
use crate::spec::{Consistency, Disruptions};
use crate::vocabulary::distinct;
use indexmap::IndexMap;
use std::hash::Hash;

/// The mark after the name of a lock whose steps are not known to be its authors' own.
const RECONSTRUCTION_MARK: &str = "†";

/// Returns the footnote that explains the reconstruction mark, if the lock of some row has that mark.
pub fn reconstruction_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let note = "† A reconstruction: its figures are not its authors' own.";
    rows.into_iter().any(is_reconstruction).then(|| note.to_owned())
}

fn is_reconstruction(row: &Row) -> bool {
    row.sources.provenance.as_deref() == Some(Sourcing::Reconstruction.name())
}

/// Labels a row's lock with its params, its memory model and its mode, as in `kim-anderson† (K=2) (tso)`.
pub fn lock_label(row: &Row) -> String {
    lock_name(row)
        + &memory_mark(row.consistency())
        + &row.only_mode.as_ref().map_or(String::new(), |mode| format!(", {mode}"))
}

/// Labels a row's lock with its params only, as in `kim-anderson† (K=2)`.
pub fn lock_name(row: &Row) -> String {
    let mut label = row.run.lock.clone();
    if is_reconstruction(row) {
        label += RECONSTRUCTION_MARK;
    }
    if let Some(set) = &row.parameters.set {
        label += &format!(" ({set})");
    }
    label
}

/// Returns the suffix that marks a lock as run with store buffers, as in ` (tso)` or ` (pso, buffer 2)`.
pub fn memory_mark(consistency: Consistency) -> String {
    match (consistency.model().name(), consistency.buffer()) {
        (_, None) => String::new(),
        (model, Some(Consistency::USUAL_BUFFER)) => format!(" ({model})"),
        (model, Some(buffer)) => format!(" ({model}, buffer {buffer})"),
    }
}

/// Names the memory models of the rows, as in `sequential consistency or TSO`.
pub fn memory_models_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    let models = distinct(rows.into_iter().map(|row| row.consistency().to_string()));
    if models.is_empty() { Consistency::SEQUENTIAL.to_string() } else { models.join(" or ") }
}

/// Says which memory models the figures assume. Every table and plot has this note, since each may be quoted alone.
pub fn memory_model_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    let (sequential, buffered): (Vec<_>, Vec<_>) =
        distinct(rows.into_iter().map(Row::consistency)).into_iter().partition(Consistency::is_sequential);
    let marks: Vec<_> =
        buffered.iter().map(|&marked| format!("{} is {}", memory_mark(marked).trim(), marked.in_full())).collect();
    match (&buffered[..], sequential.is_empty()) {
        ([], _) => format!("All figures assume {}.", Consistency::SEQUENTIAL),
        ([only], true) => format!("All figures assume {}.", only.in_full()),
        (_, true) => format!("{}.", marks.join("; ")),
        (_, false) => format!("{}; the other figures assume {}.", marks.join("; "), Consistency::SEQUENTIAL),
    }
}

/// Lists the abort rates, crash rates and mixes of modes that were used, as in `Abort rate of jayanti: 0, 0.1.` Locks
/// that have the same values share a note.
pub fn rate_notes(rows: &[&Row]) -> Vec<String> {
    let mut notes = Vec::new();
    for (axis, title, separator) in
        [(Axis::AbortRate, "Abort rate", ", "), (Axis::CrashRate, "Crash rate", ", "), (Axis::Mix, "Mix", "; ")]
    {
        let mut locks_by_values = IndexMap::<_, Vec<_>>::new();
        for (lock, runs) in grouped_by(rows.iter().copied(), |row| row.run.lock.as_str()) {
            locks_by_values.entry(distinct(runs.iter().filter_map(|row| axis.text_of(row)))).or_default().push(lock);
        }
        locks_by_values.retain(|values, _| !values.is_empty());
        notes.extend(
            locks_by_values
                .iter()
                .map(|(values, locks)| format!("{title} of {}: {}.", locks.join(", "), values.join(separator))),
        );
    }
    notes.extend(adversary_note(rows));
    notes
}

/// Says which settings the adversary chooses for itself, as in `The adversary itself picks the modes.`
fn adversary_note(rows: &[&Row]) -> Option<String> {
    let attacked = || rows.iter().filter(|row| !row.run.scheduler.has_workload()).map(|row| &row.passage_kinds);
    let mut picks = Vec::new();
    if attacked().any(|columns| columns.mix.is_some()) {
        picks.push("the modes".to_owned());
    }
    if attacked().any(|columns| columns.abort_rate.is_some()) {
        picks.push("any signals, unless their rate is 0".to_owned());
    }
    if attacked().any(|columns| columns.crash_rate.is_some()) {
        picks.push(format!("up to {} crashes, unless their rate is 0", Disruptions::USUAL_CRASHES));
    }
    (!picks.is_empty()).then(|| format!("The adversary itself picks {}.", picks.join("; ")))
}

/// Says how many cycles of jitter the timed scheduler added. Returns `None` if no row has any jitter.
pub fn jitter_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let mut jitters = distinct(rows.into_iter().filter_map(Row::jitter));
    jitters.sort_unstable();
    let most = jitters.pop().filter(|&most| most > 0)?;
    let others = Vec::from_iter(jitters.iter().map(u32::to_string)).join(", ");
    let amounts = if others.is_empty() { most.to_string() } else { format!("{others} or {most}") };
    let unit = if most == 1 { "cycle" } else { "cycles" };
    Some(format!("Under timed, a jitter of up to {amounts} {unit} is added to each remote access, CS and NCS."))
}

/// Names the locks in which several cells share a cache line. Returns `None` if there are none.
pub fn lines_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let packed = rows.into_iter().filter(|row| row.layout.shared_lines == Some(true));
    let locks = distinct(packed.map(|row| row.run.lock.as_str()));
    (!locks.is_empty()).then(|| format!("Some cells share a cache line in {}.", locks.join(", ")))
}

/// Describes each unusual machine: one that has nodes, or that counts a failed compare-and-swap as remote.
pub fn machine_notes(rows: &[&Row]) -> Vec<String> {
    let settings = rows.iter().filter_map(|row| Some((&row.run.machine, row.machine_settings()?)));
    let unusual = settings.filter(|(_, settings)| !settings.are_in_version_1());
    distinct(unusual.map(|(machine, settings)| format!("{machine}: {}.", settings.rules().describe())))
}

/// Groups `rows` by `key`. The groups are in the order of their first rows, and none is empty.
pub fn grouped_by<'a, T, Key: Eq + Hash>(
    rows: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&'a T) -> Key,
) -> IndexMap<Key, Vec<&'a T>> {
    let mut groups = IndexMap::<Key, Vec<&T>>::new();
    for row in rows {
        groups.entry(key(row)).or_default().push(row);
    }
    groups
}

/// Returns the `axes` that take more than one value among the rows.
pub fn varied_axes(axes: &[Axis], rows: &[&Row]) -> Vec<Axis> {
    let varies = |axis: &Axis| distinct(rows.iter().filter_map(|row| axis.text_of(row))).len() > 1;
    axes.iter().copied().filter(varies).collect()
}
