//! The helpers that the tests of proofs by views share, and the locks of `tests/data/every-n`.

use crate::input::{InputError, TextFile};
use crate::lang::{Definition, Settings};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Outcome, RunSettings, simulate};
use crate::spec::{DisruptionOptions, Property};
use crate::testing::generated::ExtendedLock;
use crate::testing::machine;
use crate::verify::{Passages, Query, Topic, Unwatched, Verification, verify};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const EXCLUSION: Topic = Topic::Property(Property::MutualExclusion);
pub const INVARIANTS: Topic = Topic::Property(Property::Invariant);

fn data_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/every-n")
}

/// Returns the names of the locks in one folder, such as `late/overflow`, in alphabetical order.
pub fn locks_in(folder: &str) -> Vec<String> {
    let paths = std::fs::read_dir(data_folder().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut names = Vec::from_iter(paths.map(|path| format!("{folder}/{}", path.file_stem().unwrap().display())));
    names.sort();
    names
}

pub fn source_of(name: &str) -> String {
    std::fs::read_to_string(data_folder().join(format!("{name}.lock"))).unwrap()
}

pub fn try_setup(source: &str) -> Result<Setup, InputError> {
    let definition = Definition::from_file(TextFile::in_memory("test.lock", source)?)?;
    Ok(Setup::new(Arc::new(definition), Settings::new()))
}

pub fn setup_of(name: &str) -> Setup {
    try_setup(&source_of(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// Sets up a lock with a late flaw so that it does not have the flaw.
pub fn twin_of(name: &str) -> Setup {
    let mut setup = setup_of(name);
    setup.settings.insert("FLAWED".to_owned(), "false".to_owned());
    setup
}

pub fn as_written(source: String) -> ExtendedLock {
    ExtendedLock { source, disruptions: DisruptionOptions::default() }
}

/// Compiles the lock at each of `sizes` that it allows. A proof covers all of those, so each must compile.
pub fn programs(setup: &Setup, sizes: impl IntoIterator<Item = u32>) -> impl Iterator<Item = Program> {
    let is_allowed = |&n: &u32| !matches!(setup.definition.ruled_out_by(n, &setup.settings), Ok(Some(_)));
    let compile = |n| setup.compile(n).unwrap_or_else(|error| panic!("a proof covers N = {n}, but {error}"));
    sizes.into_iter().filter(is_allowed).map(compile)
}

/// Searches with unlimited passages. A search that reaches `max_states` decides nothing, but its histories are real.
pub fn search_on(program: &Program, machine: &Machine, topics: &[Topic], max_states: u64) -> Verification {
    let query = Query::new(vec![machine.clone()], topics);
    verify(program, &Query { passages: Passages::Unlimited, max_states: Some(max_states), ..query }, &Unwatched)
}

/// Searches for a fault, for two processes in the CS, and for a broken invariant.
pub fn search_safety(program: &Program, max_states: u64) -> Verification {
    search_on(program, &machine("cc"), &[EXCLUSION, INVARIANTS], max_states)
}

/// Runs the lock at random with a long CS, so that all the other processes come to wait at once.
pub fn crowded_run(program: &Program, machine: &Machine, seed: u64, steps: u64) -> Outcome {
    let settings = RunSettings { seed, cs: 30, max_steps: Some(steps), ..RunSettings::new(SchedulerKind::Random, 250) };
    simulate(program, machine, &settings, &mut |_| {})
}

/// Applies `check` to every case before it panics, so that one run of a test lists all the cases that fail.
#[track_caller]
pub fn assert_each<Case: std::fmt::Debug>(
    cases: impl IntoIterator<Item = Case>,
    check: impl Fn(&Case) -> Result<(), String>,
) {
    let failure = |case| check(&case).err().map(|problem| format!("{case:?}: {problem}"));
    let failures = Vec::from_iter(cases.into_iter().filter_map(failure));
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

pub fn require(is_met: bool, problem: impl Into<String>) -> Result<(), String> {
    if is_met { Ok(()) } else { Err(problem.into()) }
}
