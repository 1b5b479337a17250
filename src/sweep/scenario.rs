//! Defines a scenario, which says what a sweep is to do, and reads one from TOML. `docs/reference/formats.md` lists the
//! keys.

use super::disruption_rates::{WrittenRates, check_crash_rate, read_disruptions, read_mixes, read_rates};
use super::expectations::{ScenarioExpectation, WrittenExpectation};
use super::locks_and_machines::{LockChoice, Reference, WrittenNames, references};
use super::options::{RunOptions, check_depth};
use super::plot_spec::{PlotSpec, WrittenPlot};
use crate::input::{InputError, Kind, Named, OneOrMany, TextFile};
use crate::lang::Settings;
use crate::sorting::map_of;
use crate::spec::{Consistency, MemoryModel};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;
use toml::{Spanned, Value};

/// What a sweep is asked to do, by a scenario file, by flags, or by both.
#[derive(Default)]
pub struct Scenario {
    /// The name of the scenario's file without its extension, if there is a file.
    pub name: Option<String>,
    pub title: Option<String>,
    pub locks: Vec<LockChoice>,
    pub machines: Vec<Reference>,
    /// The values of params. Each lock takes the values of the params that it declares.
    pub settings: Settings,
    pub options: RunOptions,
    pub plots: Vec<PlotSpec>,
    pub expectations: Vec<ScenarioExpectation>,
    /// Whether flags replaced the scenario's locks, machines or memory models. An expectation about one that is no
    /// longer run is then skipped, and is not an error.
    pub is_narrowed: bool,
}

type WrittenSettings = BTreeMap<String, Value>;

/// The keys of a scenario file, as they are written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScenarioFile {
    title: Option<String>,
    #[serde(alias = "lock")]
    locks: Option<WrittenNames>,
    #[serde(default, rename = "variant")]
    variants: Vec<WrittenVariant>,
    #[serde(alias = "machine")]
    machines: Option<WrittenNames>,
    #[serde(alias = "scheduler")]
    schedulers: Option<WrittenNames>,
    #[serde(alias = "memories")]
    memory: Option<WrittenNames>,
    buffer: Option<Spanned<u64>>,
    #[serde(alias = "abort-rate")]
    abort_rate: WrittenRates,
    #[serde(alias = "crash-rate")]
    crash_rate: WrittenRates,
    mix: Option<Spanned<Value>>,
    aborts: Option<Spanned<Value>>,
    crashes: Option<Spanned<u32>>,
    n: Option<Spanned<OneOrMany<u32>>>,
    passages: Option<NonZeroU64>,
    seed: Option<u64>,
    seeds: Option<NonZeroU64>,
    cs: Option<OneOrMany<u32>>,
    ncs: Option<OneOrMany<u32>>,
    jitter: Option<OneOrMany<u32>>,
    #[serde(default)]
    set: WrittenSettings,
    #[serde(alias = "max-steps")]
    max_steps: Option<NonZeroU64>,
    depth: Option<Spanned<u32>>,
    #[serde(default, rename = "expect")]
    expectations: Vec<WrittenExpectation>,
    #[serde(default, rename = "plot")]
    plots: Vec<WrittenPlot>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenVariant {
    name: String,
    lock: Spanned<String>,
    #[serde(default)]
    set: WrittenSettings,
}

impl Scenario {
    /// Returns the scenario that flags are laid over when no file is named.
    pub fn without_file() -> Scenario {
        Scenario { machines: ["dsm", "cc"].map(Reference::typed).into(), ..Scenario::default() }
    }

    pub fn open(name_or_path: &str) -> Result<Scenario, InputError> {
        let is_builtin_lock = Kind::Lock.builtin(name_or_path).is_some() && !Path::new(name_or_path).is_file();
        if is_builtin_lock || name_or_path.ends_with(".lock") {
            return Err(InputError::new(format!("`{name_or_path}` is a lock, not a scenario"))
                .hint(format!("write `--lock {name_or_path}`")));
        }
        let file = Arc::new(Kind::Scenario.open(name_or_path, Path::new(""))?);
        let written: ScenarioFile = file.parse_toml()?;
        written.check_ranges(&file)?;
        written.into_scenario(&file)
    }
}

impl ScenarioFile {
    fn check_ranges(&self, file: &TextFile) -> Result<(), InputError> {
        if let Some(sizes) = &self.n
            && sizes.get_ref().0.contains(&0)
        {
            return Err(file.locate(InputError::new("N = 0 is not allowed: N must be at least 1"), sizes.span()));
        }
        if let Some(buffer) = &self.buffer {
            Consistency::new(MemoryModel::Tso, Some(*buffer.get_ref()))
                .map_err(|error| file.locate(error, buffer.span()))?;
        }
        if let Some(depth) = &self.depth {
            check_depth(*depth.get_ref()).map_err(|error| file.locate(error, depth.span()))?;
        }
        Ok(())
    }

    fn into_scenario(self, file: &Arc<TextFile>) -> Result<Scenario, InputError> {
        let mut expectations = Vec::new();
        for written in self.expectations {
            expectations.extend(written.expand(file)?);
        }
        let defaults = RunOptions::default();
        let options = RunOptions {
            schedulers: choices(self.schedulers, defaults.schedulers, file)?,
            memories: choices(self.memory, defaults.memories, file)?,
            buffer: self.buffer.map(Spanned::into_inner),
            abort_rates: read_rates(self.abort_rate, Ok, file)?,
            crash_rates: read_rates(self.crash_rate, check_crash_rate, file)?,
            mixes: read_mixes(self.mix, file)?,
            disruptions: read_disruptions(self.aborts.as_ref(), self.crashes.as_ref(), file)?,
            sizes: self.n.map_or(defaults.sizes, |sizes| sizes.into_inner().0),
            passages: self.passages.map(u64::from),
            seed: self.seed.unwrap_or(defaults.seed),
            seeds: self.seeds.map_or(defaults.seeds, u64::from),
            cs: self.cs.map_or(defaults.cs, |turns| turns.0),
            ncs: self.ncs.map_or(defaults.ncs, |turns| turns.0),
            jitter: self.jitter.map_or(defaults.jitter, |cycles| cycles.0),
            max_steps: self.max_steps.map(u64::from),
            depth: self.depth.map_or(defaults.depth, Spanned::into_inner),
        };
        Ok(Scenario {
            name: Some(file.stem().to_owned()),
            title: self.title,
            locks: lock_choices(self.locks, self.variants, file),
            machines: self.machines.map_or(Scenario::without_file().machines, |names| references(names, file)),
            settings: settings(self.set),
            options,
            plots: PlotSpec::read_all(self.plots, file)?,
            expectations,
            is_narrowed: false,
        })
    }
}

fn choices<T: Named>(names: Option<WrittenNames>, default: Vec<T>, file: &TextFile) -> Result<Vec<T>, InputError> {
    names.map_or(Ok(default), |names| file.items(names).iter().map(|name| file.choice(name)).collect())
}

/// Lists the locks of the key `locks`, and then those of the `[[variant]]` tables.
fn lock_choices(locks: Option<WrittenNames>, variants: Vec<WrittenVariant>, file: &Arc<TextFile>) -> Vec<LockChoice> {
    let plain = locks.map_or(Vec::new(), |names| references(names, file));
    let mut choices: Vec<_> = plain.into_iter().map(LockChoice::from).collect();
    for variant in variants {
        let reference = Reference::written(&variant.lock, file);
        choices.push(LockChoice { reference, name: Some(variant.name), settings: settings(variant.set) });
    }
    choices
}

/// Converts the values of a `set` table to text, because only the lock knows the type of each `param`.
fn settings(written: WrittenSettings) -> Settings {
    let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    map_of(written.into_iter().map(|(name, value)| (name, text(value))))
}
