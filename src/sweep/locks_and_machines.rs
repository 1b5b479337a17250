//! Opens the locks and machines that a sweep names, drops duplicates, and gives each a unique label for its rows.

use crate::input::{InputError, Kind, OneOrMany, TextFile, did_you_mean};
use crate::lang::{Definition, Settings};
use crate::machine::Machine;
use crate::program::Setup;
use crate::results::ConfiguredLock;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

/// The name or path of a lock or machine (or the name of a memory model), with the place where the user gave it.
#[derive(Clone)]
pub struct Reference {
    pub text: String,
    /// The scenario file and the byte range of the text in it, or `None` for text from the command line.
    written_at: Option<(Arc<TextFile>, Range<usize>)>,
}

impl Reference {
    /// Makes a reference from text that was typed on the command line.
    pub fn typed(text: &str) -> Reference {
        Reference { text: text.trim().to_owned(), written_at: None }
    }

    pub(super) fn written(name: &Spanned<String>, file: &Arc<TextFile>) -> Reference {
        Reference { written_at: Some((file.clone(), name.span())), ..Reference::typed(name.get_ref()) }
    }

    /// Opens the built-in or the file that is named. A path in a scenario file is relative to that file's folder.
    /// In a built-in scenario, a built-in name wins over a file of the same name.
    fn open(&self, kind: Kind) -> Result<TextFile, InputError> {
        let scenario = self.written_at.as_ref().map(|(file, _)| file);
        let is_in_a_builtin = scenario.is_some_and(|file| file.path.is_none());
        if is_in_a_builtin && let Some(builtin) = kind.builtin(&self.text) {
            return Ok(builtin.file());
        }
        let folder = scenario.map_or(Path::new(""), |file| file.folder());
        kind.open(&self.text, folder).map_err(|error| self.locate(error))
    }

    /// Makes `error` point at this reference in its scenario file, if there is such a file.
    pub(super) fn locate(&self, error: InputError) -> InputError {
        match &self.written_at {
            Some((file, span)) => file.locate(error, span.clone()),
            None => error,
        }
    }
}

pub type WrittenNames = Spanned<OneOrMany<String>>;

pub fn references(names: WrittenNames, file: &Arc<TextFile>) -> Vec<Reference> {
    file.items(names).iter().map(|name| Reference::written(name, file)).collect()
}

/// A lock that a sweep is to run. A `[[variant]]` gives it a name and param values of its own, so that one sweep can
/// compare two forms of the same lock.
#[derive(Clone)]
pub struct LockChoice {
    pub reference: Reference,
    pub name: Option<String>,
    pub settings: Settings,
}

impl From<Reference> for LockChoice {
    fn from(reference: Reference) -> Self {
        LockChoice { reference, name: None, settings: Settings::new() }
    }
}

pub struct LoadedLock {
    pub lock: Arc<ConfiguredLock>,
    /// The name of the lock's `[[variant]]` table, if any. The lock has this name as its label, unless it was taken.
    pub variant_name: Option<String>,
}

pub struct LoadedMachine {
    /// The machine, whose name has been replaced by a label that is unique in the sweep.
    pub machine: Machine,
    /// The built-in name or the path that opens the machine's file again.
    pub source: String,
}

pub fn load_locks(choices: &[LockChoice], settings: &Settings) -> Result<Vec<LoadedLock>, InputError> {
    let mut loaded: Vec<LoadedLock> = Vec::new();
    for choice in choices {
        let mut lock = configure(choice, settings)?;
        let is_same = |earlier: &LoadedLock| {
            earlier.lock.source() == lock.source() && earlier.lock.setup.settings == lock.setup.settings
        };
        if choice.name.is_none() && loaded.iter().any(is_same) {
            continue;
        }
        let taken: Vec<_> = loaded.iter().map(|earlier| earlier.lock.label.as_str()).collect();
        lock.label = unused_label(&lock.label, &lock.setup.definition.files()[0], &choice.reference, &taken)?;
        loaded.push(LoadedLock { lock: Arc::new(lock), variant_name: choice.name.clone() });
    }
    check_params_exist(settings, &loaded)?;
    Ok(loaded)
}

/// Opens a lock and sets its params. The lock takes the sweep's value for each param that it declares, and the values
/// in `choice` override those.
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
    let Some(unknown) = settings.keys().find(|name| !params.contains(&name.as_str())) else { return Ok(()) };
    let error = InputError::new(format!("no lock in this run has a param `{unknown}`"));
    Err(error.maybe_hint(did_you_mean(unknown, params)))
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
        machine.name = unused_label(&machine.name, &file, reference, &taken)?;
        loaded.push(Arc::new(LoadedMachine { machine, source: file.reference().to_owned() }));
    }
    Ok(loaded)
}

/// Returns `name` as a label or, if that is taken, the file's path. A name is often taken because an edited copy of a
/// lock or machine keeps the name of its original.
fn unused_label(name: &str, file: &TextFile, reference: &Reference, taken: &[&str]) -> Result<String, InputError> {
    let fallback = if file.path.is_some() { reference.text.clone() } else { format!("{name} (built in)") };
    let free = [name.to_owned(), fallback].into_iter().find(|label| !taken.contains(&label.as_str()));
    free.ok_or_else(|| reference.locate(InputError::new(format!("two things in this run are called `{name}`"))))
}
