//! The rows of several results files, each run once. Rows that contradict each other are refused.

use crate::history::Witness;
use crate::input::InputError;
use crate::results::{Row, RunKey, RunResult, SavedRow};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// Columns that may differ between two rows of the same run.
const INCIDENTAL: [&str; 5] = ["lock_source", "machine_source", "version", "witness", "detail"];

#[derive(Default)]
pub struct MergedRows {
    runs: IndexMap<RunKey, FirstCopy>,
    /// By label, the position in `runs` of the first row of each lock and of each machine.
    first_of_lock: FxHashMap<String, usize>,
    first_of_machine: FxHashMap<String, usize>,
}

struct FirstCopy {
    saved: SavedRow,
    witness: Option<Witness>,
}

impl MergedRows {
    pub fn add(&mut self, saved: SavedRow, witness: Option<Witness>) -> Result<(), InputError> {
        let key = saved.row.key();
        if let Some(first) = self.runs.get_mut(&key) {
            if let Some(problem) = difference_in_figures(&saved.row, &first.saved.row) {
                return Err(conflict(&saved, &first.saved, &problem));
            }
            // The first copy of a repeated row may be the one that has lost its witness.
            if first.witness.is_none() {
                first.witness = witness;
            }
            return Ok(());
        }

        self.check_labels(&saved)?;
        let position = self.runs.len();
        self.first_of_lock.entry(saved.row.run.lock.clone()).or_insert(position);
        self.first_of_machine.entry(saved.row.run.machine.clone()).or_insert(position);
        self.runs.insert(key, FirstCopy { saved, witness });
        Ok(())
    }

    /// One label must not stand for two locks, or for two machines.
    fn check_labels(&self, saved: &SavedRow) -> Result<(), InputError> {
        let row = &saved.row;
        if let Some(&position) = self.first_of_lock.get(&row.run.lock) {
            let first = &self.runs[position].saved;
            if are_known_to_differ(&row.sources.lock_digest, &first.row.sources.lock_digest) {
                let problem = format!("they are of different locks that are both called `{}`", row.run.lock);
                return Err(conflict(saved, first, &problem));
            }
        }
        if let Some(&position) = self.first_of_machine.get(&row.run.machine) {
            let first = &self.runs[position].saved;
            if are_known_to_differ(&row.machine_settings(), &first.row.machine_settings()) {
                let problem = format!("they are of different machines that are both called `{}`", row.run.machine);
                return Err(conflict(saved, first, &problem));
            }
        }
        Ok(())
    }

    /// In the order in which they were added.
    pub fn into_results(self) -> Vec<RunResult> {
        self.runs.into_values().map(|first| RunResult { row: first.saved.row, witness: first.witness }).collect()
    }
}

/// The first column in which two rows of one run disagree. An empty cell agrees with anything.
fn difference_in_figures(row: &Row, earlier: &Row) -> Option<String> {
    let earlier_cells = earlier.cells();
    for (column, ours) in row.cells() {
        // A row has no cell for an optional column that it does not use.
        let Some(theirs) = earlier_cells.get(&column) else { continue };
        if !INCIDENTAL.contains(&column.as_str()) && !ours.is_null() && !theirs.is_null() && ours != *theirs {
            return Some(format!("both are {}, but `{column}` is {ours} and {theirs}", row.run));
        }
    }
    None
}

fn are_known_to_differ<T: PartialEq>(ours: &Option<T>, theirs: &Option<T>) -> bool {
    ours.is_some() && theirs.is_some() && ours != theirs
}

fn conflict(saved: &SavedRow, earlier: &SavedRow, problem: &str) -> InputError {
    InputError::new(format!("{} conflicts with {}: {problem}", saved.place, earlier.place))
}
