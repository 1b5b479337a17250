//! Opens the locks and machines of a sweep, drops those that are named twice, and gives each a label of its own.

use super::scenario::{LockChoice, Scenario};
use crate::input::{InputError, Kind, OneOrMany, TextFile, did_you_mean};
use crate::lang::{Definition, Settings};
use crate::machine::Machine;
use crate::program::Setup;
use crate::results::ConfiguredLock;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

#[derive(Debug)]
pub struct LoadedLock {
    pub lock: Arc<ConfiguredLock>,
    /// The name of its `[[variant]]`, if it is one. That is also its label, unless the name was taken.
    pub variant_name: Option<String>,
}

#[derive(Debug)]
pub struct LoadedMachine {
    /// Its name is its label.
    pub machine: Machine,
    /// The built-in name or the path that opens its file again.
    pub source: String,
}

pub fn load_locks(scenario: &Scenario) -> Result<Vec<LoadedLock>, InputError> {
    let mut loaded: Vec<LoadedLock> = Vec::new();
    for choice in &scenario.locks {
        let mut lock = configure(choice, &scenario.settings)?;
        let is_same = |earlier: &LoadedLock| {
            earlier.lock.source() == lock.source() && earlier.lock.setup.settings == lock.setup.settings
        };
        if choice.name.is_none() && loaded.iter().any(is_same) {
            continue;
        }
        let taken: Vec<_> = loaded.iter().map(|earlier| earlier.lock.label.as_str()).collect();
        lock.label = free_label(&lock.label, &lock.setup.definition.files()[0], &choice.reference, &taken)?;
        loaded.push(LoadedLock { lock: Arc::new(lock), variant_name: choice.name.clone() });
    }
    check_params_exist(&scenario.settings, &loaded)?;
    Ok(loaded)
}

/// A lock takes those of the sweep's settings that it has a param for, and then its own.
fn configure(choice: &LockChoice, sweep_settings: &Settings) -> Result<ConfiguredLock, InputError> {
    let definition = Definition::from_file(choice.reference.open(Kind::Lock)?)?;
    let mut settings = sweep_settings.clone();
    settings.retain(|name, _| definition.params().any(|param| param == name));
    settings.extend(choice.settings.clone());
    let label = choice.name.as_deref().unwrap_or(definition.name()).to_owned();
    Ok(ConfiguredLock::new(label, Setup::new(Arc::new(definition), settings)))
}

fn check_params_exist(settings: &Settings, locks: &[LoadedLock]) -> Result<(), InputError> {
    let params: Vec<_> = locks.iter().flat_map(|loaded| loaded.lock.setup.definition.params()).collect();
    for name in settings.keys() {
        if !params.contains(&name.as_str()) {
            let error = InputError::new(format!("no lock in this run has a param `{name}`"));
            return Err(error.maybe_hint(did_you_mean(name, params)));
        }
    }
    Ok(())
}

pub fn load_machines(references: &[Reference]) -> Result<Vec<Arc<LoadedMachine>>, InputError> {
    let mut loaded: Vec<Arc<LoadedMachine>> = Vec::new();
    for reference in references {
        let file = reference.open(Kind::Machine)?;
        let mut machine = Machine::from_file(&file)?;
        if loaded.iter().any(|earlier| earlier.source == file.reference()) {
            continue;
        }
        let taken: Vec<_> = loaded.iter().map(|earlier| earlier.machine.name()).collect();
        machine.name = free_label(&machine.name, &file, reference, &taken)?;
        loaded.push(Arc::new(LoadedMachine { machine, source: file.reference().to_owned() }));
    }
    Ok(loaded)
}

/// An edited copy often keeps its original's name. It then goes by its path.
fn free_label(name: &str, file: &TextFile, reference: &Reference, taken: &[&str]) -> Result<String, InputError> {
    let fallback = if file.path.is_some() { reference.text.clone() } else { format!("{name} (built in)") };
    let free = [name.to_owned(), fallback].into_iter().find(|label| !taken.contains(&label.as_str()));
    free.ok_or_else(|| reference.blame(InputError::new(format!("two things in this run are called `{name}`"))))
}

#[derive(Clone, Debug)]
pub struct Reference {
    pub text: String,
    /// `None` if it was typed on the command line.
    written_at: Option<FileSpan>,
}

#[derive(Clone, Debug)]
struct FileSpan {
    file: Arc<TextFile>,
    span: Range<usize>,
}

impl Reference {
    pub fn typed(text: &str) -> Reference {
        Reference { text: text.trim().to_owned(), written_at: None }
    }

    pub(super) fn written(name: &Spanned<String>, file: &Arc<TextFile>) -> Reference {
        let written_at = Some(FileSpan { file: file.clone(), span: name.span() });
        Reference { written_at, ..Reference::typed(name.get_ref()) }
    }

    /// A path in a file is relative to that file's folder. A name in a built-in scenario never means a file.
    pub fn open(&self, kind: Kind) -> Result<TextFile, InputError> {
        let is_in_a_builtin = self.written_at.as_ref().is_some_and(|place| place.file.path.is_none());
        if is_in_a_builtin && let Some(builtin) = kind.builtin(&self.text) {
            return Ok(builtin.file());
        }
        let folder = self.written_at.as_ref().map_or(Path::new(""), |place| place.file.folder());
        kind.open(&self.text, folder).map_err(|error| self.blame(error))
    }

    /// Points `error` at the place where this was written.
    pub fn blame(&self, error: InputError) -> InputError {
        match &self.written_at {
            Some(place) => place.file.locate(error, place.span.clone()),
            None => error,
        }
    }
}

pub type WrittenNames = Spanned<OneOrMany<String>>;

pub fn references(names: WrittenNames, file: &Arc<TextFile>) -> Vec<Reference> {
    file.items(names).iter().map(|name| Reference::written(name, file)).collect()
}
