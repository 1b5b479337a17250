//! Saves each run as soon as it finishes, so that a sweep that was stopped can be resumed.
//!
//! The journal has one line of JSON for each run, and is only ever appended to. A line that is incomplete, because the
//! process was killed or the disk was full, is skipped when the journal is read.

use super::planned_run::PlannedRun;
use crate::history::Witness;
use crate::input::{InputError, TextFile};
use crate::results::{RESULTS_FILE, Row, RunResult, SavedRow, read_results, saved_witness};
use crate::vocabulary::{counted, distinct};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const JOURNAL_FILE: &str = "unfinished.jsonl";
const FIRST_RELEASE: &str = "rmrsim 0.1.0";
const EARLIER_RELEASES: [&str; 2] = [FIRST_RELEASE, "rmrsim 0.2.0"];

#[derive(Serialize, Deserialize)]
struct JournalEntry {
    row: Row,
    /// The text of the witness's file.
    witness: Option<String>,
}

pub struct Journal {
    folder: PathBuf,
    /// The journal's file, which is opened when the first run finishes.
    file: Mutex<Option<File>>,
}

/// The results of an earlier sweep that `--resume` can reuse.
pub struct Recovered {
    /// The saved result of each planned run, or `None` if the run must be done.
    pub results: Vec<Option<RunResult>>,
    /// Phrases such as "the lock mcs", each naming something that has changed and made saved results unusable.
    pub changed: Vec<String>,
}

impl Journal {
    pub fn in_folder(folder: &Path) -> Journal {
        Journal { folder: folder.to_owned(), file: Mutex::new(None) }
    }

    fn path(&self) -> PathBuf {
        self.folder.join(JOURNAL_FILE)
    }

    pub fn append(&self, result: &RunResult) -> Result<(), InputError> {
        let entry = JournalEntry { row: result.row.clone(), witness: result.witness.as_ref().map(Witness::to_json) };
        // The newline comes first, so that this entry starts a line even if the previous entry is incomplete.
        let line = format!("\n{}", serde_json::to_string(&entry).expect("an entry is plain data"));
        self.write(&line).map_err(|cause| {
            InputError::io("write", &self.path(), &cause)
                .hint("the runs finished so far are kept: make room, and add --resume")
        })
    }

    fn write(&self, line: &str) -> io::Result<()> {
        let mut guard = self.file.lock().expect("no thread panics while it writes");
        let file = match &mut *guard {
            Some(file) => file,
            None => guard.insert(File::options().create(true).append(true).open(self.path())?),
        };
        file.write_all(line.as_bytes())
    }

    /// Reads the journal's entries, and skips unreadable lines. A missing journal has no entries.
    fn entries(&self) -> impl Iterator<Item = JournalEntry> + use<> {
        let file = File::open(self.path()).ok();
        let lines = file.into_iter().flat_map(|file| BufReader::new(file).split(b'\n'));
        lines.map_while(Result::ok).filter_map(|line| serde_json::from_slice(&line).ok())
    }

    /// Finds which of `runs` were already done by an earlier sweep in this folder, whether or not that sweep finished.
    pub fn recover(&self, runs: &[PlannedRun]) -> Recovered {
        let mut saved = self.saved_results();
        let mut results = Vec::new();
        let mut changed = Vec::new();
        for run in runs {
            let planned = run.blank_row();
            let mut copies = saved.remove(&planned.key()).unwrap_or_default();
            let usable = copies.iter().position(|copy| what_changed(&copy.row, &planned).is_none());
            if usable.is_none()
                && let Some(first) = copies.first()
            {
                changed.extend(what_changed(&first.row, &planned));
            }
            results.push(usable.map(|position| with_current_sources(copies.swap_remove(position), run)));
        }
        Recovered { results, changed: distinct(changed) }
    }

    /// Returns the saved results for each [`Row::key`]: first the one in `results.csv`, then the ones in the journal.
    fn saved_results(&self) -> FxHashMap<String, Vec<RunResult>> {
        let mut results = Vec::new();
        for SavedRow { row, .. } in read_results(&self.folder.join(RESULTS_FILE)).unwrap_or_default() {
            results.push(RunResult { witness: saved_witness(&row, &self.folder).ok(), row });
        }
        for JournalEntry { row, witness } in self.entries() {
            let file = witness.map(|text| TextFile { name: String::new(), text, path: None, is_legacy: false });
            results.push(RunResult { row, witness: file.and_then(|file| Witness::parse(&file).ok()) });
        }

        let mut by_run = FxHashMap::<String, Vec<RunResult>>::default();
        for result in results {
            // A result whose witness file is lost is dropped, so that its run is done again.
            if result.row.end.witness.is_some() == result.witness.is_some() {
                by_run.entry(result.row.key()).or_default().push(result);
            }
        }
        by_run
    }

    /// Deletes the journal once `rows` have been saved, unless the journal also holds runs of another sweep.
    pub fn finish(self, rows: &[Row]) {
        let saved: FxHashSet<_> = rows.iter().map(Row::key).collect();
        if self.entries().all(|entry| saved.contains(&entry.row.key())) {
            // A journal that cannot be deleted does no harm.
            _ = std::fs::remove_file(self.path());
        }
    }
}

/// Updates the paths, the provenance and the lock's source text in a reused result. A file may have moved, or its
/// comments may have changed, with no effect on any figure.
fn with_current_sources(mut result: RunResult, run: &PlannedRun) -> RunResult {
    result.row.sources = run.blank_row().sources;
    if let Some(witness) = &mut result.witness {
        witness.sources = run.lock.setup.definition.stored_sources();
    }
    result
}

fn is_from_first_release(row: &Row) -> bool {
    row.packed.version.as_deref() == Some(FIRST_RELEASE)
}

/// Returns a warning if release 0.1.0 computed some of the rows, because some of its figures can be wrong.
pub fn note_on_first_release(rows: &[Row]) -> Option<String> {
    let count = rows.iter().filter(|row| is_from_first_release(row)).count();
    (count > 0).then(|| {
        format!(
            "{FIRST_RELEASE} made {} here. Its response times, its figures under `timed` and its adversary's \
             maxima can be wrong: run the sweep afresh to replace them",
            counted(count, "run")
        )
    })
}

/// Names what has changed since the row was saved, or returns `None` if the row can be reused for the planned run.
/// A row of an earlier release is reused, because it is a real history that may have taken days, and it names its
/// version.
fn what_changed(saved: &Row, planned: &Row) -> Option<String> {
    let is_released = saved.packed.version.as_deref().is_some_and(|version| EARLIER_RELEASES.contains(&version));
    if saved.packed.version != planned.packed.version && !is_released {
        Some("the version of rmrsim".to_owned())
    } else if saved.sources.lock_digest != planned.sources.lock_digest {
        Some(format!("the lock {}", planned.run.lock))
    } else if saved.machine_settings() != planned.machine_settings() {
        Some(format!("the machine {}", planned.run.machine))
    } else {
        None
    }
}
