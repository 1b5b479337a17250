//! Saves the files of `verify --out` and `prove --out`: a witness for each result, and a page that steps through them.

use super::console;
use super::output_files::OutputFolder;
use crate::crosscheck::{CheckedProofs, ConfirmedSearch, EveryN};
use crate::history::Witness;
use crate::input::InputError;
use crate::lang::Definition;
use crate::machine::Machine;
use crate::report::{OutputFile, histories_page};
use crate::sorting;
use crate::verify::Topic;

const PAGE: &str = "witnesses.html";

pub fn save_witnesses(
    folder: &OutputFolder,
    definition: &Definition,
    search: &ConfirmedSearch,
) -> Result<(), InputError> {
    let modes = Vec::from_iter(definition.mode_names());
    let name_of = |topic: Topic| topic.witness_file_name(&search.query.machines, &modes);
    let named: Vec<_> = search.witnesses.iter().map(|replayed| (name_of(replayed.topic), &replayed.witness)).collect();
    save_with_page(folder, &named)?;

    // The notes begin with the properties and the fault, and end with the overall worst cases.
    let mut topics = Vec::from_iter(search.result.answers.keys().copied());
    sorting::sort_by_key(&mut topics, |topic| {
        (matches!(topic, Topic::WorstCase(_) | Topic::Fences), !matches!(topic, Topic::Property(_) | Topic::Fault))
    });
    note_earlier_files(folder, topics.into_iter().filter(|&topic| search.replayed(topic).is_none()).map(name_of));
    Ok(())
}

/// Saves the history of each violation, and the history that is shown with each bound.
pub fn save_witnesses_for_every_n(
    folder: &OutputFolder,
    found: &EveryN,
    machines: &[Machine],
) -> Result<(), InputError> {
    let modes = Vec::from_iter(found.setup.definition.mode_names());
    let name_of = |topic: Topic| topic.witness_file_name(machines, &modes);
    let mut named = Vec::from_iter(found.witnesses().map(|(_, replayed)| (name_of(replayed.topic), &replayed.witness)));
    named.extend(found.bounds.iter().flat_map(histories_of_proofs));
    save_with_page(folder, &named)?;

    let topics = found.topics.iter().copied().chain([Topic::Fault]);
    note_earlier_files(folder, topics.filter(|&topic| found.violation(topic).is_none()).map(name_of));
    Ok(())
}

/// Tells the user of each file in `names` that exists. A witness that was saved before the lock was fixed would
/// contradict the new verdict.
fn note_earlier_files(folder: &OutputFolder, names: impl Iterator<Item = String>) {
    for path in names.map(|name| folder.path.join(name)).filter(|path| path.exists()) {
        console::note(&format!("{} is from an earlier search, and was left as it is", path.display()));
    }
}

/// Saves the history that is shown with each proof.
pub fn save_histories_of_proofs(folder: &OutputFolder, bounds: &[CheckedProofs]) -> Result<(), InputError> {
    save_with_page(folder, &Vec::from_iter(bounds.iter().flat_map(histories_of_proofs)))
}

fn histories_of_proofs(CheckedProofs { metric, proofs, .. }: &CheckedProofs) -> Vec<(String, &Witness)> {
    let machines: Vec<_> = proofs.iter().map(|proof| proof.machine.clone()).collect();
    let mut named = Vec::new();
    for (position, proof) in proofs.iter().enumerate() {
        if let Some(history) = proof.best_history() {
            named.push((Topic::worst(*metric, position).witness_file_name(&machines, &[]), &history.witness));
        }
    }
    named
}

fn save_with_page(folder: &OutputFolder, named: &[(String, &Witness)]) -> Result<(), InputError> {
    let mut files: Vec<_> =
        named.iter().map(|(name, witness)| OutputFile::new(name.clone(), witness.to_json())).collect();
    let witnesses: Vec<_> = named.iter().map(|(_, witness)| *witness).collect();
    if let Some(first) = witnesses.first() {
        let mut title = format!("Histories of {}", first.lock);
        if witnesses.iter().all(|witness| witness.n == first.n) {
            title += &format!(" at N = {}", first.n);
        }
        files.push(OutputFile::new(PAGE, histories_page(&title, &witnesses)?));
        console::note(&format!("{} steps through the witnesses", folder.path.join(PAGE).display()));
    }
    folder.save(&files)
}
