//! A scenario says what a sweep is to do. This file reads one from TOML, whose keys `docs/formats.md` describes.

use super::expectations::{ScenarioExpectation, WrittenExpectation};
use super::loading::{Reference, WrittenNames, references};
use super::options::{RunOptions, check_depth};
use super::plot_spec::{PlotSpec, WrittenPlot};
use super::rates::{Mix, check_crash_rate};
use crate::input::{InputError, Kind, Named, OneOrMany, TextFile};
use crate::lang::Settings;
use crate::sim::Share;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;
use toml::{Spanned, Value};

/// What a sweep is asked to do, by a scenario file, by flags, or by both.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The name of the scenario's file without its extension, if there is a file.
    pub name: Option<String>,
    pub title: Option<String>,
    pub locks: Vec<LockChoice>,
    pub machines: Vec<Reference>,
    /// The values of params, which each lock takes if it has the param.
    pub settings: Settings,
    pub options: RunOptions,
    pub plots: Vec<PlotSpec>,
    pub expectations: Vec<ScenarioExpectation>,
    /// Whether flags replaced the locks, machines or memory models. An expectation may then be about one that is not run.
    pub is_narrowed: bool,
}

impl Default for Scenario {
    fn default() -> Self {
        Scenario {
            name: None,
            title: None,
            locks: Vec::new(),
            machines: ["dsm", "cc"].map(Reference::typed).into(),
            settings: Settings::new(),
            options: RunOptions::default(),
            plots: Vec::new(),
            expectations: Vec::new(),
            is_narrowed: false,
        }
    }
}

/// A lock, perhaps under a name and with settings of its own, so that one sweep can hold two forms of it.
#[derive(Clone, Debug)]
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

type WrittenRates = Option<Spanned<OneOrMany<f64>>>;
type WrittenSettings = BTreeMap<String, Value>;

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
    pub fn open(name_or_path: &str) -> Result<Scenario, InputError> {
        if names_a_lock(name_or_path) {
            return Err(InputError::new(format!("`{name_or_path}` is a lock, not a scenario"))
                .hint(format!("write `--lock {name_or_path}`")));
        }
        let file = Arc::new(Kind::Scenario.open(name_or_path, Path::new(""))?);
        let written: ScenarioFile = file.parse_toml()?;
        written.check_ranges(&file)?;
        written.into_scenario(&file)
    }
}

fn names_a_lock(name_or_path: &str) -> bool {
    let is_builtin_lock = Kind::Lock.builtin(name_or_path).is_some() && !Path::new(name_or_path).is_file();
    is_builtin_lock || name_or_path.ends_with(".lock")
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
            abort_rates: rates(self.abort_rate, Ok, file)?,
            crash_rates: rates(self.crash_rate, check_crash_rate, file)?,
            mixes: mixes(self.mix, file)?,
            disruptions: disruptions(self.aborts.as_ref(), self.crashes.as_ref(), file)?,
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
            machines: self.machines.map_or(Scenario::default().machines, |names| references(names, file)),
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

/// Lists the plain locks, and then the variants.
fn lock_choices(locks: Option<WrittenNames>, variants: Vec<WrittenVariant>, file: &Arc<TextFile>) -> Vec<LockChoice> {
    let plain = locks.map_or(Vec::new(), |names| references(names, file));
    let mut choices: Vec<_> = plain.into_iter().map(LockChoice::from).collect();
    for variant in variants {
        let reference = Reference::written(&variant.lock, file);
        choices.push(LockChoice { reference, name: Some(variant.name), settings: settings(variant.set) });
    }
    choices
}

/// Keeps each value as text, because only its `param` knows which type to read it as.
fn settings(written: WrittenSettings) -> Settings {
    let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    written.into_iter().map(|(name, value)| (name, text(value))).collect()
}

/// Reads a list of rates. Each must be from 0 to 1, and must also pass `check`.
fn rates(
    written: WrittenRates,
    check: fn(Share) -> Result<Share, &'static str>,
    file: &TextFile,
) -> Result<Vec<Share>, InputError> {
    let Some(written) = written else { return Ok(Vec::new()) };
    let rates = written.get_ref().0.iter().map(|&number| Share::try_from(number).and_then(check));
    rates.collect::<Result<_, _>>().map_err(|problem| file.locate(InputError::new(problem), written.span()))
}

/// Reads one mix or a list of them. A mix is a table, or a string as `--mix` takes it.
fn mixes(written: Option<Spanned<Value>>, file: &TextFile) -> Result<Vec<Mix>, InputError> {
    let Some(written) = written else { return Ok(Vec::new()) };
    let all = written.get_ref().as_array().map_or(std::slice::from_ref(written.get_ref()), Vec::as_slice);
    all.iter()
        .map(mix)
        .collect::<Result<_, _>>()
        .map_err(|problem| file.locate(InputError::new(problem), written.span()))
}

fn mix(written: &Value) -> Result<Mix, String> {
    if let Some(text) = written.as_str() {
        return text.parse();
    }
    let weight = |(name, weight): (&String, &Value)| Some((name.clone(), weight.as_integer()?.try_into().ok()?));
    let weights = written.as_table().and_then(|table| table.iter().map(weight).collect::<Option<_>>());
    Mix::new(weights.ok_or("write each mode with a whole number, as in { read = 9, write = 1 }")?)
}

/// Reads the keys `aborts` and `crashes`, of the scenario or of one expectation.
pub(super) fn disruptions(
    aborts: Option<&Spanned<Value>>,
    crashes: Option<&Spanned<u32>>,
    file: &TextFile,
) -> Result<DisruptionOptions, InputError> {
    let is_on = |written: &Spanned<Value>| match written.get_ref() {
        Value::Boolean(is_on) => Ok(*is_on),
        Value::Integer(number @ (0 | 1)) => Ok(*number == 1),
        _ => Err(file.locate(InputError::new("`aborts` is 0 for no signals, or 1 for any number"), written.span())),
    };
    let options =
        DisruptionOptions { aborts: aborts.map(is_on).transpose()?, crashes: crashes.map(|most| *most.get_ref()) };
    options.check().map_err(|error| file.locate(error, crashes.map_or(0..0, Spanned::span)))
}
