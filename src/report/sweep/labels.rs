//! What the tables, the plots and the page of a sweep all do with rows: name their locks, and group them.

use crate::input::Named;
use crate::lang::Sourcing;
use crate::results::{Axis, Row};
use crate::spec::{Consistency, Disruptions};
use crate::vocabulary::distinct;
use indexmap::IndexMap;
use std::collections::BTreeSet;
use std::hash::Hash;

/// Marks a lock whose steps are not known to be its authors' own.
const RECONSTRUCTION_MARK: &str = "†";
pub const RECONSTRUCTION_NOTE: &str = "† A reconstruction: its figures are not its authors' own.";

pub fn is_reconstruction(row: &Row) -> bool {
    row.sources.provenance.as_deref() == Some(Sourcing::Reconstruction.name())
}

/// A row's lock as a reader sees it: `kim-anderson† (K=2)`.
pub fn lock_label(row: &Row) -> String {
    lock_name(row)
        + &memory_mark(row.consistency())
        + &row.only_mode.as_ref().map_or(String::new(), |mode| format!(", {mode}"))
}

/// Its label, whatever the memory model.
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

/// What follows the name of a lock that has store buffers: ` (tso)`, or ` (pso, buffer 2)`.
pub fn memory_mark(consistency: Consistency) -> String {
    match (consistency.model().name(), consistency.buffer()) {
        (_, None) => String::new(),
        (model, Some(Consistency::USUAL_BUFFER)) => format!(" ({model})"),
        (model, Some(buffer)) => format!(" ({model}, buffer {buffer})"),
    }
}

/// `sequential consistency`, or `sequential consistency or TSO`
pub fn memory_models_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    let models = distinct(rows.into_iter().map(|row| row.consistency().to_string()));
    if models.is_empty() { Consistency::SEQUENTIAL.to_string() } else { models.join(" or ") }
}

/// Goes with every table and plot of a sweep, since each may be quoted alone.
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

/// `Abort rate of jayanti: 0, 0.1.` There is one for each kind of setting, and each set of values that some locks have.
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

/// `The adversary itself picks the modes.`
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

/// `Under timed, a jitter of up to 20 cycles is added to each remote access, CS and NCS.` It is `None` if no row has any.
pub fn jitter_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let mut jitters = BTreeSet::from_iter(rows.into_iter().filter_map(Row::jitter));
    let most = jitters.pop_last().filter(|&most| most > 0)?;
    let others = Vec::from_iter(jitters.iter().map(u32::to_string)).join(", ");
    let amounts = if others.is_empty() { most.to_string() } else { format!("{others} or {most}") };
    let unit = if most == 1 { "cycle" } else { "cycles" };
    Some(format!("Under timed, a jitter of up to {amounts} {unit} is added to each remote access, CS and NCS."))
}

/// `Some cells share a cache line in ticket-one-line.`
pub fn lines_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let packed = rows.into_iter().filter(|row| row.layout.shared_lines == Some(true));
    let locks = distinct(packed.map(|row| row.run.lock.as_str()));
    (!locks.is_empty()).then(|| format!("Some cells share a cache line in {}.", locks.join(", ")))
}

/// For each machine that has nodes, or counts a failed compare-and-swap as remote.
pub fn machine_notes(rows: &[&Row]) -> Vec<String> {
    let settings = rows.iter().filter_map(|row| Some((&row.run.machine, row.machine_settings()?)));
    let unusual = settings.filter(|(_, settings)| !settings.are_in_version_1());
    distinct(unusual.map(|(machine, settings)| format!("{machine}: {}.", settings.rules().describe())))
}

/// The groups are in the order of their first rows, and none is empty.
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

/// Those of `axes` that have more than one value among the rows.
pub fn varied_axes(axes: &[Axis], rows: &[&Row]) -> Vec<Axis> {
    let varies = |axis: &Axis| distinct(rows.iter().filter_map(|row| axis.text_of(row))).len() > 1;
    axes.iter().copied().filter(varies).collect()
}
