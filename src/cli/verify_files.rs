//! The files of `rmrsim verify --out` and `rmrsim prove --out`: a witness for each result, and a page that steps through them.

use super::console;
use super::output_files::OutputFolder;
use crate::crosscheck::{CheckedProof, ConfirmedSearch, Questions, Topic};
use crate::history::Witness;
use crate::input::{InputError, Named, WantedFile, distinct_stems, file_name_part};
use crate::lang::Definition;
use crate::machine::Machine;
use crate::report::{OutputFile, histories_page};
use crate::spec::Property;
use crate::verify::Verification;

const PAGE: &str = "witnesses.html";

pub fn save_witnesses(
    folder: &OutputFolder,
    definition: &Definition,
    questions: &Questions,
    search: &ConfirmedSearch,
) -> Result<(), InputError> {
    let names = WitnessNames::new(&questions.machines, definition.mode_names());
    let named: Vec<_> = search.witnesses.iter().map(|replayed| (names.of(replayed.topic), &replayed.witness)).collect();
    save_with_page(folder, &named)?;

    // A witness left from before the lock was mended would contradict the new verdict.
    for topic in topics_asked(questions, &search.result) {
        let path = folder.path.join(names.of(topic));
        if search.replayed(topic).is_none() && path.exists() {
            console::note(&format!("{} is from an earlier search, and was left as it is", path.display()));
        }
    }
    Ok(())
}

/// The history that each proof is shown with.
pub fn save_histories_of_proofs(folder: &OutputFolder, proofs: &[CheckedProof]) -> Result<(), InputError> {
    let machines: Vec<_> = proofs.iter().map(|proof| proof.machine.clone()).collect();
    let names = WitnessNames::new(&machines, std::iter::empty());
    let mut named = Vec::new();
    for (position, proof) in proofs.iter().enumerate() {
        if let Some(history) = proof.best_history() {
            named.push((names.of(Topic::WorstCase(position)), &history.witness));
        }
    }
    save_with_page(folder, &named)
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

fn topics_asked(questions: &Questions, result: &Verification) -> Vec<Topic> {
    let mut topics: Vec<_> = questions.properties.iter().copied().map(Topic::Property).collect();
    topics.push(Topic::Fault);
    topics.extend(result.lockout_by_mode.keys().copied().map(Topic::LockoutIn));
    topics.extend(result.worst_by_mode.keys().map(|&(mode, position)| Topic::WorstCaseIn(mode, position)));
    topics.extend((0..result.amortized.len()).map(Topic::Amortized));
    if questions.asks_worst_case {
        topics.extend((0..questions.machines.len()).map(Topic::WorstCase).chain([Topic::Fences]));
    }
    topics
}

struct WitnessNames {
    /// `rmr-cc`, for each machine.
    worst_case_stems: Vec<String>,
    /// `lockout_freedom-write`, for each mode.
    lockout_stems: Vec<String>,
}

impl WitnessNames {
    fn new<'a>(machines: &[Machine], modes: impl Iterator<Item = &'a str>) -> WitnessNames {
        let stems = |prefix: &str, names: Vec<&str>| {
            distinct_stems(&Vec::from_iter(
                names.into_iter().map(|name| WantedFile::named(format!("{prefix}-{}", file_name_part(name)))),
            ))
        };
        WitnessNames {
            worst_case_stems: stems("rmr", machines.iter().map(Machine::name).collect()),
            lockout_stems: stems(Property::LockoutFreedom.name(), modes.collect()),
        }
    }

    fn of(&self, topic: Topic) -> String {
        match topic {
            Topic::Fences => "fences.json".to_owned(),
            Topic::LockoutIn(mode) => format!("{}.json", self.lockout_stems[mode.index()]),
            Topic::WorstCaseIn(mode, position) => {
                let (_, mode) = self.lockout_stems[mode.index()].split_once('-').expect("its prefix ends with one");
                format!("{}.{mode}.json", self.worst_case_stems[position])
            }
            Topic::Amortized(position) => format!("amortized-{}.json", self.worst_case_stems[position]),
            Topic::Fault => "fault.json".to_owned(),
            Topic::Property(property) => format!("{property}.json"),
            Topic::WorstCase(position) => format!("{}.json", self.worst_case_stems[position]),
        }
    }
}
