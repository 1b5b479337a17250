//! Manages a sweep's folder `witnesses/`: names each file, checks that a file belongs to the row that names it, and
//! finds the files that no row needs any more.

use super::cost::Cost;
use super::csv_reader::read_results;
use super::row::{Row, RunName, RunParameters, RunResult};
use super::scheduler::SchedulerChoice;
use super::status::Status;
use crate::history::{Shows, Witness};
use crate::input::{Named, WantedFile, avoiding_device_names, distinct_stems, file_name_part, ignoring_case};
use crate::lang::Definition;
use crate::sim::Share;
use rustc_hash::FxHashSet;
use std::path::{Path, PathBuf};

const FOLDER: &str = "witnesses";

/// Returns the default file name of a run's witness. [`name_witnesses`] changes the name if two runs would share it.
pub fn usual_witness_name(row: &Row) -> String {
    name_of(&avoiding_device_names(&usual_stem(row)))
}

fn name_of(stem: &str) -> String {
    format!("{FOLDER}/{stem}.json")
}

/// Returns the default file name without folder or extension, such as `mcs.cc.random.n8-seed1-cs2-ncs0`.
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
fn is_generated_name(name: &str) -> bool {
    let [_lock, _machine, scheduler, run, "json"] = name.split('.').collect::<Vec<_>>()[..] else { return false };
    let (settings, digest) = run.split_once('~').unwrap_or((run, ""));
    let mut labels: Vec<_> =
        settings.split('-').map(|part| part.trim_end_matches(|c: char| c.is_ascii_digit())).collect();
    labels.pop_if(|last| matches!(*last, "tso" | "pso"));
    SchedulerChoice::from_name(scheduler).is_ok()
        && matches!(labels[..], ["n", "seed"] | ["n", "seed", "cs", "ncs"])
        && digest.chars().all(|c| c.is_ascii_hexdigit())
}

/// Gives each witness a unique file name, so that all the results can be saved in one folder.
pub fn name_witnesses(results: &mut [RunResult]) {
    let (with_witness, without): (Vec<_>, Vec<_>) = results.iter_mut().partition(|result| result.witness.is_some());
    let wanted: Vec<_> = with_witness
        .iter()
        .map(|result| WantedFile { stem: usual_stem(&result.row), identity: result.row.key() })
        .collect();
    let mut taken = FxHashSet::default();
    for (result, stem) in with_witness.into_iter().zip(distinct_stems(&wanted)) {
        taken.insert(ignoring_case(&name_of(&stem)));
        result.row.end.witness = Some(name_of(&stem));
    }
    // A row whose witness is lost must not keep a name that now belongs to another row's witness.
    for result in without {
        result.row.end.witness.take_if(|name| taken.contains(&ignoring_case(name)));
    }
}

/// The reason why a saved row has no witness.
pub enum NoWitness {
    /// The row names no file, or the file is missing or is not a valid witness.
    Missing,
    OfAnotherRun,
}

/// Opens the witness of a row that was saved in `folder`, and checks that the witness belongs to that row.
pub fn saved_witness(row: &Row, folder: &Path) -> Result<Witness, NoWitness> {
    let name = row.end.witness.as_ref().filter(|name| is_in_witness_folder(name)).ok_or(NoWitness::Missing)?;
    match Witness::load(folder.join(name)) {
        Ok(witness) if has_settings_of(&witness, row) && shows_outcome_of(&witness, row) => Ok(witness),
        Ok(_) => Err(NoWitness::OfAnotherRun),
        Err(_) => Err(NoWitness::Missing),
    }
}

/// Whether `name` is a JSON file directly inside `witnesses/`. A results file must not make rmrsim open any other path.
fn is_in_witness_folder(name: &str) -> bool {
    let Some((FOLDER, file)) = name.split_once('/') else { return false };
    !file.contains(['/', '\\']) && file.ends_with(".json")
}

/// Whether the witness has the row's lock, params, machine, N, memory model and crashes. A user may edit the labels in
/// a row, so the lock is compared by its digest, and the machine by its settings if the row has them.
fn has_settings_of(witness: &Witness, row: &Row) -> bool {
    let same_machine = match row.machine_settings() {
        Some(settings) => settings == witness.machine.settings,
        None => row.run.machine == witness.machine.name,
    };
    let same_lock = row.sources.lock_digest.as_ref().is_none_or(|digest| {
        Definition::from_stored(&witness.sources).is_ok_and(|definition| definition.digest() == *digest)
    });
    // An empty `set` means "no params" only if the row has a digest. Otherwise the file may lack both columns.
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
        Shows::Stalls { count, .. } => found_nothing_wrong && row.most_stalls() == Cost::Finite(count),
        Shows::UnboundedStalls { .. } => found_nothing_wrong && row.most_stalls() == Cost::Unbounded,
        Shows::Deadlock => row.end.status == Status::Deadlock,
        Shows::Fault => row.end.status == Status::Fault,
        _ => row.end.status == Status::Violation,
    }
}

/// Lists the witnesses that earlier sweeps left in `folder`, into which `results` have just been saved. A file is
/// listed only if its name has the form that sweeps generate, it is a valid witness, and no row in the folder needs it.
pub fn stale_witnesses(folder: &Path, results: &[RunResult]) -> Vec<PathBuf> {
    // A symbolic link may lead to a folder that several sweeps share, so nothing there counts as stale.
    if folder.join(FOLDER).is_symlink() {
        return Vec::new();
    }
    let mut stale = files_not_just_saved(folder, results);
    if !stale.is_empty() {
        keep_files_of_other_results(folder, &mut stale);
    }
    stale.into_iter().map(|name| folder.join(name)).filter(|path| Witness::load(path).is_ok()).collect()
}

/// Lists the witness files with generated names that none of `results` wrote, as paths relative to `folder`.
fn files_not_just_saved(folder: &Path, results: &[RunResult]) -> FxHashSet<String> {
    let files = plain_files(&folder.join(FOLDER)).filter(|file| is_generated_name(file));
    let mut names: FxHashSet<_> = files.map(|file| format!("{FOLDER}/{file}")).collect();
    let just_saved = results.iter().filter(|result| result.witness.is_some());
    for name in just_saved.filter_map(|result| result.row.end.witness.as_ref()) {
        // On a file system that ignores letter case, a new file may keep the spelling of the file that it replaced.
        if !names.remove(name) {
            names.retain(|listed| !listed.eq_ignore_ascii_case(name));
        }
    }
    names
}

/// Removes from `stale` the witnesses that other CSV files in the folder need, such as a copy of earlier results.
fn keep_files_of_other_results(folder: &Path, stale: &mut FxHashSet<String>) {
    for table in plain_files(folder).filter(|file| file.to_lowercase().ends_with(".csv")) {
        for saved in read_results(&folder.join(table)).unwrap_or_default() {
            if let Some(name) = &saved.row.end.witness
                && stale.contains(name)
                && saved_witness(&saved.row, folder).is_ok()
            {
                stale.remove(name);
            }
        }
    }
}

/// Lists the names of the regular files in a folder. Links, pipes and subfolders are left out.
fn plain_files(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()))
        .filter_map(|entry| entry.file_name().into_string().ok())
}
