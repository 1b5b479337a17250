//! Groups and labels the rows of a sweep's results, and writes the footnotes that its tables and plots share.

use super::text::joined;
use crate::input::Named;
use crate::lang::Sourcing;
use crate::results::{Axis, Row, SchedulerChoice};
use crate::spec::{Consistency, Disruptions};
use crate::vocabulary::distinct;
use indexmap::IndexMap;

/// Rows that are grouped by a key. The groups are in the order of their first rows, and none is empty.
pub type RowGroups<'a> = IndexMap<String, Vec<&'a Row>>;

/// Groups `rows` by `key`. Keys are always text, so that only one kind of map is compiled. A key that has several
/// parts is the `Debug` form of their tuple.
pub fn grouped_by<'a>(rows: &[&'a Row], key: &dyn Fn(&Row) -> String) -> RowGroups<'a> {
    let mut groups = RowGroups::new();
    for row in rows {
        groups.entry(key(row)).or_default().push(row);
    }
    groups
}

pub fn grouped_by_lock<'a>(rows: &[&'a Row]) -> RowGroups<'a> {
    grouped_by(rows, &|row| row.run.lock.clone())
}

pub fn grouped_by_machine<'a>(rows: &[&'a Row]) -> RowGroups<'a> {
    grouped_by(rows, &|row| row.run.machine.clone())
}

/// Returns the distinct texts that `text_of` gives for the rows, in the order in which they first occur.
pub fn distinct_texts(rows: &[&Row], text_of: &dyn Fn(&Row) -> Option<String>) -> Vec<String> {
    distinct(rows.iter().filter_map(|row| text_of(row)))
}

/// Splits each row into one for each of its lock's modes. A lock without modes contributes no row.
pub fn rows_by_mode(rows: &[Row]) -> Vec<Row> {
    rows.iter().flat_map(Row::by_mode).collect()
}

pub fn schedulers_of(rows: &[&Row]) -> Vec<&'static str> {
    distinct(rows.iter().map(|row| row.run.scheduler.name()))
}

/// Returns the distinct values of N among the rows, in rising order.
pub fn sizes_of(rows: &[&Row]) -> Vec<u32> {
    let mut sizes = distinct(rows.iter().map(|row| row.run.n));
    sizes.sort_unstable();
    sizes
}

/// Returns the `axes` that take more than one value among the rows.
pub fn varied_axes(axes: &[Axis], rows: &[&Row]) -> Vec<Axis> {
    let mut varied = axes.to_vec();
    varied.retain(|axis| distinct_texts(rows, &|row| axis.text_of(row)).len() > 1);
    varied
}

/// Labels a row's lock with its params, its memory model and its mode, as in `kim-anderson† (K=2) (tso)`.
pub fn lock_label(row: &Row) -> String {
    lock_name(row)
        + &memory_mark(row.consistency())
        + &row.only_mode.as_ref().map_or(String::new(), |mode| format!(", {mode}"))
}

/// Labels a row's lock with its params only, as in `kim-anderson† (K=2)`. The dagger marks a reconstruction.
pub fn lock_name(row: &Row) -> String {
    let mut label = row.run.lock.clone();
    if is_reconstruction(row) {
        label += "†";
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

fn is_reconstruction(row: &Row) -> bool {
    row.sources.provenance.as_deref() == Some(Sourcing::Reconstruction.name())
}

/// Returns the footnote that explains the dagger, if the lock of some row has one.
pub fn reconstruction_note(rows: &[&Row]) -> Option<String> {
    let note = "† A reconstruction: its figures are not its authors' own.";
    rows.iter().any(|row| is_reconstruction(row)).then(|| note.to_owned())
}

/// Says which memory models the figures assume. Every table and plot has this note, since each may be quoted alone.
pub fn memory_model_note(rows: &[&Row]) -> String {
    let mut buffered = distinct(rows.iter().map(|row| row.consistency()));
    let has_sequential = buffered.iter().any(Consistency::is_sequential);
    buffered.retain(|model| !model.is_sequential());
    let marks = buffered.iter().map(|&model| format!("{} is {}", memory_mark(model).trim(), model.in_full()));
    match (&buffered[..], has_sequential) {
        ([], _) => format!("All figures assume {}.", Consistency::SEQUENTIAL),
        ([only], false) => format!("All figures assume {}.", only.in_full()),
        (_, false) => format!("{}.", joined(marks, "; ")),
        (_, true) => format!("{}; the other figures assume {}.", joined(marks, "; "), Consistency::SEQUENTIAL),
    }
}

/// Lists the abort rates, crash rates and mixes of modes that were used, as in `Abort rate of jayanti: 0, 0.1.` Locks
/// that have the same values share a note.
pub fn rate_notes(rows: &[&Row]) -> Vec<String> {
    let by_lock = grouped_by_lock(rows);
    let mut notes = Vec::new();
    for (axis, title, separator) in
        [(Axis::AbortRate, "Abort rate", ", "), (Axis::CrashRate, "Crash rate", ", "), (Axis::Mix, "Mix", "; ")]
    {
        let mut locks_by_values = IndexMap::<_, Vec<_>>::new();
        for (lock, runs) in &by_lock {
            locks_by_values.entry(distinct_texts(runs, &|row| axis.text_of(row))).or_default().push(lock);
        }
        for (values, locks) in locks_by_values.iter().filter(|(values, _)| !values.is_empty()) {
            notes.push(format!("{title} of {}: {}.", joined(locks, ", "), values.join(separator)));
        }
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
    if rows.iter().any(|row| row.run.scheduler == SchedulerChoice::Adversary && row.passage_kinds.crash_rate.is_some())
    {
        picks.push(format!("up to {} crashes, unless their rate is 0", Disruptions::USUAL_CRASHES));
    }
    (!picks.is_empty()).then(|| format!("The adversary itself picks {}.", picks.join("; ")))
}

/// Says how many cycles of jitter the timed scheduler added. Returns `None` if no row has any jitter.
pub fn jitter_note(rows: &[&Row]) -> Option<String> {
    let mut jitters = distinct(rows.iter().filter_map(|row| row.jitter()));
    jitters.sort_unstable();
    let most = jitters.pop().filter(|&most| most > 0)?;
    let others = joined(jitters.iter().map(u32::to_string), ", ");
    let amounts = if others.is_empty() { most.to_string() } else { format!("{others} or {most}") };
    let unit = if most == 1 { "cycle" } else { "cycles" };
    Some(format!("Under timed, a jitter of up to {amounts} {unit} is added to each remote access, CS and NCS."))
}

/// Names the locks in which several cells share a cache line. Returns `None` if there are none.
pub fn lines_note(rows: &[&Row]) -> Option<String> {
    let locks = distinct_texts(rows, &|row| (row.layout.shared_lines == Some(true)).then(|| row.run.lock.clone()));
    (!locks.is_empty()).then(|| format!("Some cells share a cache line in {}.", locks.join(", ")))
}

/// Describes each unusual machine: one that has NUMA nodes, or that counts a failed compare-and-swap as remote.
pub fn machine_notes(rows: &[&Row]) -> Vec<String> {
    distinct_texts(rows, &|row| {
        let settings = row.machine_settings().filter(|settings| !settings.are_in_version_1())?;
        Some(format!("{}: {}.", row.run.machine, settings.rules().describe()))
    })
}
