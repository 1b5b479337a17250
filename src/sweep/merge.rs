//! Reads saved results files, such as the files of shards, and merges them into the results of one sweep.

use super::manifest::{MANIFEST_FILE, Manifest};
use crate::history::Witness;
use crate::input::{InputError, has_legacy_code_page};
use crate::results::{NoWitness, RESULTS_FILE, Row, RunResult, SavedRow, name_witnesses, read_results, saved_witness};
use crate::sorting;
use crate::vocabulary::counted;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};

pub struct MergedSweep {
    pub manifest: Manifest,
    pub results: Vec<RunResult>,
    pub notes: Vec<String>,
}

/// Merges the results at `paths`. Each path is a results file, or a folder that holds `results.csv`.
pub fn merge(paths: &[PathBuf]) -> Result<MergedSweep, InputError> {
    let mut merger = Merger::default();
    for path in paths {
        let file = if path.is_dir() { path.join(RESULTS_FILE) } else { path.clone() };
        merger.add_file(&file)?;
    }
    merger.finish()
}

#[derive(Default)]
struct Merger {
    /// The first row that was read for each [`Row::key`], with its witness.
    runs: IndexMap<String, (SavedRow, Option<Witness>)>,
    /// The position in `runs` of the first row of each lock, by the lock's label.
    first_of_lock: FxHashMap<String, usize>,
    first_of_machine: FxHashMap<String, usize>,
    manifests: Vec<Manifest>,
    /// The file and line of each row whose witness was dropped, because the witness may belong to another run.
    dropped_witnesses: Vec<String>,
    notes: Vec<String>,
}

impl Merger {
    fn add_file(&mut self, path: &Path) -> Result<(), InputError> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let rows = read_results(path)?;
        self.notes.extend(code_page_note(path, &rows));

        let manifest_path = folder.join(MANIFEST_FILE);
        if manifest_path.is_file() {
            let manifest = Manifest::load(&manifest_path)?;
            // A results file may have been put beside some other sweep's manifest.
            if rows.iter().all(|saved| manifest.describes(&saved.row)) {
                self.manifests.push(manifest);
            }
        }
        self.add_rows(rows, folder)
    }

    /// Adds the rows with their witnesses from `folder`. If a witness file may belong to another run, the row's column
    /// `witness` is cleared.
    fn add_rows(&mut self, rows: Vec<SavedRow>, folder: &Path) -> Result<(), InputError> {
        let files: Vec<_> = rows.iter().map(|saved| saved_witness(&saved.row, folder)).collect();
        let ambiguous = ambiguous_files(&rows, &files);
        for (mut saved, file) in rows.into_iter().zip(files) {
            let is_ambiguous = saved.row.end.witness.as_ref().is_some_and(|name| ambiguous.contains(name));
            let witness = match file {
                Ok(witness) if !is_ambiguous => Some(witness),
                Err(NoWitness::Missing) => None,
                Ok(_) | Err(NoWitness::OfAnotherRun) => {
                    saved.row.end.witness = None;
                    self.dropped_witnesses.push(saved.place.clone());
                    None
                }
            };
            self.add_row(saved, witness)?;
        }
        Ok(())
    }

    /// Adds one row. A second row of the same run is dropped if its figures agree with the first, and else is an error.
    fn add_row(&mut self, saved: SavedRow, witness: Option<Witness>) -> Result<(), InputError> {
        let key = saved.row.key();
        if let Some((first, first_witness)) = self.runs.get_mut(&key) {
            if let Some(problem) = difference_in_figures(&saved.row, &first.row) {
                return Err(conflict(&saved, first, &problem));
            }
            // The first copy of a repeated row may be the one that has lost its witness.
            if first_witness.is_none() {
                *first_witness = witness;
            }
            return Ok(());
        }

        let (position, _) = self.runs.insert_full(key, (saved, witness));
        self.check_labels(position)
    }

    /// Refuses the row at `position` if the first row with its label for the lock or machine is about a different one.
    fn check_labels(&mut self, position: usize) -> Result<(), InputError> {
        let (saved @ SavedRow { row, .. }, _) = &self.runs[position];
        let (first, _) = &self.runs[*self.first_of_lock.entry(row.run.lock.clone()).or_insert(position)];
        if are_known_to_differ(&row.sources.lock_digest, &first.row.sources.lock_digest) {
            let problem = format!("they are of different locks that are both called `{}`", row.run.lock);
            return Err(conflict(saved, first, &problem));
        }
        let (first, _) = &self.runs[*self.first_of_machine.entry(row.run.machine.clone()).or_insert(position)];
        if are_known_to_differ(&row.machine_settings(), &first.row.machine_settings()) {
            let problem = format!("they are of different machines that are both called `{}`", row.run.machine);
            return Err(conflict(saved, first, &problem));
        }
        Ok(())
    }

    fn finish(self) -> Result<MergedSweep, InputError> {
        let Merger { runs, manifests, dropped_witnesses, mut notes, .. } = self;
        let mut results: Vec<_> =
            runs.into_values().map(|(saved, witness)| RunResult { row: saved.row, witness }).collect();
        if results.is_empty() {
            return Err(InputError::new("there is nothing to plot: the results have no rows"));
        }
        let mut manifest = manifests.into_iter().reduce(Manifest::join).unwrap_or_default();
        // The user may have deleted all of a lock's rows in a spreadsheet. Its expectations are then dropped too.
        let has_rows = |lock: &str| results.iter().any(|result| result.row.run.lock == lock);
        manifest.expectations.retain(|expectation| has_rows(&expectation.lock));
        sort_as_planned(&mut results, &manifest);
        name_witnesses(&mut results);

        if let Some(first) = dropped_witnesses.first() {
            notes.push(format!(
                "{} left without a witness, as the file named may hold another run's history; the first is {first}",
                counted(dropped_witnesses.len(), "row")
            ));
        }
        if results.len() < manifest.run_count {
            notes.push(format!(
                "these results hold only {} of the sweep's {} runs, so its claims are not checked",
                results.len(),
                manifest.run_count
            ));
            manifest.expectations.clear();
        }
        Ok(MergedSweep { manifest, results, notes })
    }
}

/// Returns the witness files that match several rows with different outcomes. A witness does not record its run's
/// passages, depth or step budget, so there is no way to tell which of those rows it belongs to.
fn ambiguous_files(rows: &[SavedRow], files: &[Result<Witness, NoWitness>]) -> FxHashSet<String> {
    let outcome = |row: &Row| (row.measured.steps, row.measured.passages, row.end.detail.clone());
    let mut first_rows = FxHashMap::<&str, &Row>::default();
    let mut ambiguous = FxHashSet::default();
    for (SavedRow { row, .. }, file) in rows.iter().zip(files) {
        let (Ok(_), Some(name)) = (file, &row.end.witness) else { continue };
        let first = first_rows.entry(name).or_insert(row);
        if outcome(first) != outcome(row) {
            ambiguous.insert(name.clone());
        }
    }
    ambiguous
}

/// Returns a warning if the file is not UTF-8 and has non-ASCII text. `read_results` has already refused such text in
/// the name of a lock or machine. Other text affects no figure, so a warning is enough.
fn code_page_note(path: &Path, rows: &[SavedRow]) -> Option<String> {
    if !path.is_file() || !has_legacy_code_page(path) {
        return None;
    }
    let place = &rows.iter().find(|saved| has_non_ascii_text(&saved.row))?.place;
    Some(format!("{place} is not UTF-8, so its text was read as Windows-1252 and may be garbled; save it as CSV UTF-8"))
}

fn has_non_ascii_text(row: &Row) -> bool {
    row.cells().values().filter_map(|cell| cell.as_str()).any(|text| !text.is_ascii())
}

/// Sorts the results into the order in which a single sweep would have planned them. Locks, machines and schedulers
/// that the manifest does not list come last.
fn sort_as_planned(results: &mut [RunResult], manifest: &Manifest) {
    let inventory = &manifest.inventory;
    let mut locks: IndexSet<_> = inventory.locks.iter().map(|lock| lock.label.clone()).collect();
    let mut machines: IndexSet<_> = inventory.machines.iter().map(|machine| machine.name.clone()).collect();
    let mut schedulers: IndexSet<_> = manifest.schedulers.iter().copied().collect();
    for RunResult { row, .. } in results.iter() {
        locks.insert(row.run.lock.clone());
        machines.insert(row.run.machine.clone());
        schedulers.insert(row.run.scheduler);
    }

    sorting::sort_by_key(results, |result| {
        let run = &result.row.run;
        let lock = locks.get_index_of(&run.lock);
        let machine = machines.get_index_of(&run.machine);
        let scheduler = schedulers.get_index_of(&run.scheduler);
        (lock, result.row.consistency(), machine, scheduler, run.n, result.row.order(), run.seed)
    });
}

/// Describes the first column in which two rows of the same run disagree, if any. An empty cell agrees with anything.
fn difference_in_figures(row: &Row, earlier: &Row) -> Option<String> {
    const MAY_DIFFER: [&str; 6] = ["provenance", "lock_source", "machine_source", "version", "witness", "detail"];
    let earlier_cells = earlier.cells();
    for (column, ours) in row.cells() {
        // A row has no cell for an optional column that it does not use.
        let Some(theirs) = earlier_cells.get(&column) else { continue };
        if !MAY_DIFFER.contains(&column.as_str()) && !ours.is_null() && !theirs.is_null() && ours != *theirs {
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
