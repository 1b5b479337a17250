//! Reading a scenario's TOML file. `docs/formats.md` describes its keys.

use super::plot_spec::{PlotSpec, WrittenPlot};
use super::rate_lists::{RateLists, check_crash_rate};
use super::reference::Reference;
use super::scenario::{LockChoice, Scenario};
use super::strategy::check_depth;
use super::written_expectation::{WrittenExpectation, WrittenNames, references};
use super::written_rates::{WrittenRates, disruptions, mixes, rates};
use crate::input::{InputError, Kind, Named, OneOrMany, TextFile};
use crate::lang::Settings;
use crate::spec::{Consistency, MemoryModel};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

type WrittenSettings = BTreeMap<String, toml::Value>;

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
    mix: Option<Spanned<toml::Value>>,
    aborts: Option<Spanned<toml::Value>>,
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
        let defaults = Scenario::default();
        let mut expectations = Vec::new();
        for written in self.expectations {
            expectations.extend(written.expand(file)?);
        }
        Ok(Scenario {
            name: Some(file.stem().to_owned()),
            title: self.title,
            locks: lock_choices(self.locks, self.variants, file),
            machines: self.machines.map_or(defaults.machines, |names| references(names, file)),
            schedulers: choices(self.schedulers, defaults.schedulers, file)?,
            memories: choices(self.memory, defaults.memories, file)?,
            buffer: self.buffer.map(Spanned::into_inner),
            rates: RateLists {
                abort_rates: rates(self.abort_rate, Ok, file)?,
                crash_rates: rates(self.crash_rate, check_crash_rate, file)?,
                mixes: mixes(self.mix, file)?,
                disruptions: disruptions(self.aborts.as_ref(), self.crashes.as_ref(), file)?,
            },
            sizes: self.n.map_or(defaults.sizes, |sizes| sizes.into_inner().0),
            passages: self.passages.map(u64::from),
            seed: self.seed.unwrap_or(defaults.seed),
            seeds: self.seeds.map_or(defaults.seeds, u64::from),
            cs: self.cs.map_or(defaults.cs, |turns| turns.0),
            ncs: self.ncs.map_or(defaults.ncs, |turns| turns.0),
            jitter: self.jitter.map_or(defaults.jitter, |cycles| cycles.0),
            settings: settings(self.set),
            max_steps: self.max_steps.map(u64::from),
            depth: self.depth.map_or(defaults.depth, Spanned::into_inner),
            plots: PlotSpec::read_all(self.plots, file)?,
            expectations,
            is_narrowed: false,
        })
    }
}

fn choices<T: Named>(names: Option<WrittenNames>, default: Vec<T>, file: &TextFile) -> Result<Vec<T>, InputError> {
    names.map_or(Ok(default), |names| file.items(names).iter().map(|name| file.choice(name)).collect())
}

/// The plain locks, and then the variants.
fn lock_choices(locks: Option<WrittenNames>, variants: Vec<WrittenVariant>, file: &Arc<TextFile>) -> Vec<LockChoice> {
    let plain = locks.map_or(Vec::new(), |names| references(names, file));
    let mut choices: Vec<_> = plain.into_iter().map(LockChoice::from).collect();
    for variant in variants {
        let reference = Reference::written(&variant.lock, file);
        choices.push(LockChoice { reference, name: Some(variant.name), settings: settings(variant.set) });
    }
    choices
}

/// Settings are kept as text, and read by the type of the `param` that they are for.
fn settings(written: WrittenSettings) -> Settings {
    let text = |value: toml::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    written.into_iter().map(|(name, value)| (name, text(value))).collect()
}
