//! The folder `witnesses/` of a sweep: what each file is called, which row it belongs to, and which
//! files no row needs any more.

use super::cost::Cost;
use super::csv_reader::read_results;
use super::row::{Row, RunResult};
use super::scheduler::SchedulerChoice;
use super::settings::{RunName, RunParameters};
use super::status::Status;
use crate::history::{Shows, Witness};
use crate::input::{Named, WantedFile, avoiding_device_names, distinct_stems, file_name_part, ignoring_case};
use crate::lang::Definition;
use crate::sim::Share;
use rustc_hash::FxHashSet;
use std::path::{Path, PathBuf};

const FOLDER: &str = "witnesses";

/// What a run's witness is called, unless another run in the same folder would have that name too.
pub fn usual_witness_name(row: &Row) -> String {
    name_of(&avoiding_device_names(&usual_stem(row)))
}

fn name_of(stem: &str) -> String {
    format!("{FOLDER}/{stem}.json")
}

/// `mcs.cc.random.n8-seed1-cs2-ncs0`
fn usual_stem(row: &Row) -> String {
    let RunName { lock, machine, scheduler, n, seed } = &row.run;
    let mut stem = format!("{}.{}.{}.n{n}-seed{seed}", file_name_part(lock), file_name_part(machine), scheduler.name());
    if let (Some(cs), Some(ncs)) = (row.parameters.cs, row.parameters.ncs) {
        stem += &format!("-cs{cs}-ncs{ncs}");
    }
    if let Some(buffer) = row.consistency().buffer() {
        stem += &format!("-{}{buffer}", row.consistency().model().name());
    }
    stem
}

/// Whether a file's name has the form that [`name_witnesses`] gives.
fn is_sweeps_file_name(name: &str) -> bool {
    let [_lock, _machine, scheduler, run, "json"] = name.split('.').collect::<Vec<_>>()[..] else { return false };
    let (settings, digest) = run.split_once('~').unwrap_or((run, ""));
    let mut labels: Vec<_> =
        settings.split('-').map(|part| part.trim_end_matches(|c: char| c.is_ascii_digit())).collect();
    labels.pop_if(|last| matches!(*last, "tso" | "pso"));
    SchedulerChoice::from_name(scheduler).is_ok()
        && matches!(labels[..], ["n", "seed"] | ["n", "seed", "cs", "ncs"])
        && digest.chars().all(|c| c.is_ascii_hexdigit())
}

/// Gives each witness a file of its own, for results that are to share a folder.
pub fn name_witnesses(results: &mut [RunResult]) {
    let (with_witness, without): (Vec<_>, Vec<_>) = results.iter_mut().partition(|result| result.witness.is_some());
    let wanted: Vec<_> = with_witness
        .iter()
        .map(|result| WantedFile { stem: usual_stem(&result.row), identity: result.row.key().identity() })
        .collect();
    let mut taken = FxHashSet::default();
    for (result, stem) in with_witness.into_iter().zip(distinct_stems(&wanted)) {
        taken.insert(ignoring_case(&name_of(&stem)));
        result.row.end.witness = Some(name_of(&stem));
    }
    // A row whose own file is lost must not point at another's.
    for result in without {
        result.row.end.witness.take_if(|name| taken.contains(&ignoring_case(name)));
    }
}

/// What lies under the name that a saved row gives for its witness.
pub enum SavedWitness {
    Own(Box<Witness>),
    OfAnotherRun,
    /// The row names none, or the file is gone or is no witness.
    Missing,
}

impl SavedWitness {
    /// For a row of the results in `folder`.
    pub fn of(row: &Row, folder: &Path) -> SavedWitness {
        let Some(name) = &row.end.witness else { return SavedWitness::Missing };
        if !is_in_witness_folder(name) {
            return SavedWitness::Missing;
        }
        match Witness::load(folder.join(name)) {
            Ok(witness) if has_setting_of(&witness, row) && shows_outcome_of(&witness, row) => {
                SavedWitness::Own(Box::new(witness))
            }
            Ok(_) => SavedWitness::OfAnotherRun,
            Err(_) => SavedWitness::Missing,
        }
    }

    /// The history, if it is the row's own.
    pub fn own(self) -> Option<Witness> {
        match self {
            SavedWitness::Own(witness) => Some(*witness),
            SavedWitness::OfAnotherRun | SavedWitness::Missing => None,
        }
    }
}

/// A row may name only a JSON file directly inside the folder, so that a results file cannot lead anywhere else.
fn is_in_witness_folder(name: &str) -> bool {
    let Some((FOLDER, file)) = name.split_once('/') else { return false };
    !file.contains(['/', '\\']) && file.ends_with(".json")
}

/// Labels are not compared where the row has something better, since a user may edit them.
fn has_setting_of(witness: &Witness, row: &Row) -> bool {
    let same_machine = match row.machine_settings() {
        Some(settings) => settings == witness.machine.settings,
        None => row.run.machine == witness.machine.name,
    };
    let same_lock = row.sources.lock_digest.as_ref().is_none_or(|digest| {
        Definition::from_stored(&witness.sources).is_ok_and(|definition| definition.digest() == *digest)
    });
    // In a file without the later columns, an empty `set` says nothing.
    let states_params = row.parameters.set.is_some() || row.sources.lock_digest.is_some();
    let same_params = !states_params || row.parameters.set == RunParameters::set_cell(&witness.settings);
    let same_crashes =
        witness.disruptions.crashes.unwrap_or(0) == 0 || row.passage_kinds.crash_rate > Some(Share::NONE);
    witness.n == row.run.n
        && same_crashes
        && witness.consistency == row.consistency()
        && same_machine
        && same_lock
        && same_params
}

fn shows_outcome_of(witness: &Witness, row: &Row) -> bool {
    let found_nothing_wrong = !row.end.status.shows_broken_lock();
    match witness.evidence.shows {
        Shows::Rmrs { count, .. } => found_nothing_wrong && row.measured.rmr_max == Cost::Finite(count),
        Shows::UnboundedRmrs { .. } => found_nothing_wrong && row.measured.rmr_max == Cost::Unbounded,
        Shows::Deadlock => row.end.status == Status::Deadlock,
        Shows::Fault => row.end.status == Status::Fault,
        _ => row.end.status == Status::Violation,
    }
}

/// The witnesses that earlier sweeps left in `folder`, into which `results` have just been saved.
/// A file counts only if it has a sweep's kind of name, is a witness, and belongs to no row in the folder.
pub fn stale_witnesses(folder: &Path, results: &[RunResult]) -> Vec<PathBuf> {
    // A link may lead to a folder that several sweeps share.
    if folder.join(FOLDER).is_symlink() {
        return Vec::new();
    }
    let mut stale = files_not_just_saved(folder, results);
    if !stale.is_empty() {
        spare_files_of_other_results(folder, &mut stale);
    }
    stale.into_iter().map(|name| folder.join(name)).filter(|path| Witness::load(path).is_ok()).collect()
}

/// The files with a sweep's kind of name that none of `results` wrote, named as rows name them.
fn files_not_just_saved(folder: &Path, results: &[RunResult]) -> FxHashSet<String> {
    let files = plain_files(&folder.join(FOLDER)).filter(|file| is_sweeps_file_name(file));
    let mut names: FxHashSet<_> = files.map(|file| format!("{FOLDER}/{file}")).collect();
    let just_saved = results.iter().filter(|result| result.witness.is_some());
    for name in just_saved.filter_map(|result| result.row.end.witness.as_ref()) {
        // Where letter case is ignored, a new file may be listed under the spelling of the one that it replaced.
        if !names.remove(name) {
            names.retain(|listed| !listed.eq_ignore_ascii_case(name));
        }
    }
    names
}

/// The user may keep a copy of earlier results in the folder, and their witnesses must stay too.
fn spare_files_of_other_results(folder: &Path, stale: &mut FxHashSet<String>) {
    for table in plain_files(folder).filter(|file| file.to_lowercase().ends_with(".csv")) {
        for saved in read_results(&folder.join(table)).unwrap_or_default() {
            if let Some(name) = &saved.row.end.witness
                && stale.contains(name)
                && SavedWitness::of(&saved.row, folder).own().is_some()
            {
                stale.remove(name);
            }
        }
    }
}

/// The names of a folder's files, without links, pipes or folders.
fn plain_files(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()))
        .filter_map(|entry| entry.file_name().into_string().ok())
}
