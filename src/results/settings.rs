//! The settings of a run as its row holds them: their columns, the key that identifies the run, the flags that repeat
//! it, and the axes that tables and plots show them on. A new option of `run` needs no other edit in `results/`
//! if its value is a whole number. `spreadsheet.rs` lists the columns of other types.

use super::columns::spaced_cell;
use super::row::Row;
use super::scheduler::SchedulerChoice;
use crate::input::Named;
use crate::lang::Settings;
use crate::program::Setup;
use crate::sim::{Rates, RunSettings, Share};
use crate::spec::Consistency;
use serde::{Deserialize, Serialize};
use std::fmt;
use strum::{IntoStaticStr, VariantArray};

/// What a reader calls a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RunName {
    pub lock: String,
    pub machine: String,
    pub scheduler: SchedulerChoice,
    pub n: u32,
    pub seed: u64,
}

/// `mqfs on cc, random, N = 8, seed 1`
impl fmt::Display for RunName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} on {}, {}, N = {}, seed {}", self.lock, self.machine, self.scheduler.name(), self.n, self.seed)
    }
}

/// The settings that decide a run, besides its [`RunName`]. One that has no effect on the run is `None`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RunParameters {
    pub passages_each: Option<u64>,
    pub cs: Option<u32>,
    pub ncs: Option<u32>,
    pub set: Option<String>,
    pub max_steps: Option<u64>,
    pub depth: Option<u32>,
}

impl RunParameters {
    /// The column `set`: `FAST=true MODULUS=4`.
    pub fn set_cell(settings: &Settings) -> Option<String> {
        spaced_cell(settings.iter().map(|(name, value)| format!("{name}={value}")))
    }
}

/// The last columns of a row, where a new setting goes. A file has each only if some row turns that setting on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AddedSettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    jitter: Option<u32>,
}

impl AddedSettings {
    /// The name and the text of each column, in order.
    pub(super) fn cells(&self) -> impl Iterator<Item = (&'static str, Option<String>)> + use<> {
        let AddedSettings { jitter } = self;
        [("jitter", text(jitter))].into_iter()
    }
}

fn text(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

impl Row {
    /// Fills in the settings that affect this run, and leaves the others empty. The row's [`RunName`] must be set.
    pub fn record_settings(&mut self, setup: &Setup, settings: &RunSettings, has_crash_rate: bool) {
        let RunSettings { scheduler: _, passages, seed: _, cs, ncs, jitter, max_steps, depth, rates, deadline: _ } =
            *settings;
        let scheduler = self.run.scheduler;
        self.parameters = RunParameters {
            passages_each: scheduler.has_workload().then_some(passages),
            cs: scheduler.has_workload().then_some(cs),
            ncs: scheduler.has_workload().then_some(ncs),
            set: RunParameters::set_cell(&setup.settings),
            max_steps,
            depth: (scheduler == SchedulerChoice::Pct).then_some(depth),
        };
        self.added = AddedSettings { jitter: (scheduler == SchedulerChoice::Timed && jitter > 0).then_some(jitter) };

        let Rates { abort_rate, crash_rate, odds } = rates;
        let definition = &setup.definition;
        let weights = definition.modes().map(|mode| format!("{}={}", definition.mode_name(mode), odds.0[mode.index()]));
        self.passage_kinds.abort_rate = definition.is_abortable().then_some(abort_rate);
        self.passage_kinds.crash_rate = has_crash_rate.then_some(crash_rate);
        self.passage_kinds.mix = spaced_cell(weights);
    }

    /// The most cycles of jitter, which may be 0. It is `None` unless the scheduler is `timed`.
    pub fn jitter(&self) -> Option<u32> {
        (self.run.scheduler == SchedulerChoice::Timed).then_some(self.added.jitter.unwrap_or(0))
    }

    pub fn key(&self) -> RunKey {
        let AddedSettings { jitter } = self.added;
        RunKey {
            name: self.run.clone(),
            parameters: self.parameters.clone(),
            consistency: self.consistency(),
            abort_rate: self.passage_kinds.abort_rate,
            crash_rate: self.passage_kinds.crash_rate,
            mix: self.passage_kinds.mix.clone(),
            jitter: jitter.filter(|&cycles| cycles > 0 && self.run.scheduler == SchedulerChoice::Timed),
        }
    }
}

/// Identifies a run for `--resume` and for merging. Equal keys mean the same run, unless a lock or machine has changed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RunKey {
    name: RunName,
    parameters: RunParameters,
    consistency: Consistency,
    abort_rate: Option<Share>,
    crash_rate: Option<Share>,
    mix: Option<String>,
    jitter: Option<u32>,
}

impl RunKey {
    /// The text whose digest tells apart two witness files that would have one name.
    ///
    /// Users' folders hold those names, so the text for a given run must never change, and a test pins it.
    /// A new setting may add to it only in the runs that turn that setting on.
    pub fn identity(&self) -> String {
        let RunKey { name, parameters, consistency, abort_rate, crash_rate, mix, jitter } = self;
        let RunName { lock, machine, scheduler, n, seed } = name;
        let RunParameters { passages_each, cs, ncs, set, max_steps, depth } = parameters;
        let fields =
            format!("{:?}", (lock, set, machine, scheduler, n, seed, passages_each, cs, ncs, depth, max_steps));
        let suffixes = [
            consistency.buffer().map(|buffer| format!(" {} {buffer}", consistency.model().name())),
            abort_rate.map(|rate| format!(" aborts {rate}")),
            crash_rate.map(|rate| format!(" crashes {rate}")),
            mix.as_ref().map(|mix| format!(" {mix}")),
            jitter.map(|cycles| format!(" jitter {cycles}")),
        ];
        format!("RunKey({fields:?}){}", String::from_iter(suffixes.into_iter().flatten()))
    }

    /// Orders the runs of one scheduler at one N as a sweep plans them. Mixes have no order but the user's.
    pub fn order(&self) -> impl Ord + use<> {
        let RunKey { name: _, parameters, consistency: _, abort_rate, crash_rate, mix: _, jitter } = self;
        (parameters.cs, parameters.ncs, *jitter, *abort_rate, *crash_rate)
    }

    /// The flags of `rmrsim run` that repeat this run, besides `--lock` and `--machine`. `None` leaves a flag out.
    pub fn flags(&self) -> Vec<(&'static str, Option<String>)> {
        let RunKey { name, parameters, consistency, abort_rate, crash_rate, mix, jitter } = self;
        let RunName { lock: _, machine: _, scheduler, n, seed } = name;
        let RunParameters { passages_each, cs, ncs, set, max_steps, depth } = parameters;
        let mut flags = vec![
            ("--scheduler", Some(scheduler.name().to_owned())),
            ("--memory", consistency.has_buffers().then(|| consistency.model().name().to_owned())),
            ("--buffer", text(&consistency.buffer())),
            ("--abort-rate", text(abort_rate)),
            ("--crash-rate", text(crash_rate)),
            ("--mix", mix.as_ref().map(|mix| mix.replace(' ', ","))),
            ("-n", Some(n.to_string())),
            ("--passages", text(passages_each)),
            ("--seed", Some(seed.to_string())),
            ("--cs", text(cs)),
            ("--ncs", text(ncs)),
            ("--jitter", text(jitter)),
            ("--depth", text(depth)),
            ("--max-steps", text(max_steps)),
        ];
        flags.extend(set.iter().flat_map(|set| set.split(' ')).map(|setting| ("--set", Some(setting.to_owned()))));
        flags
    }
}

/// A setting that a sweep can vary. Tables keep its values apart, and a plot can have it on the x axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Axis {
    N,
    Cs,
    Ncs,
    AbortRate,
    CrashRate,
    Mix,
    Jitter,
}

impl Named for Axis {
    const NOUN: &'static str = "axis";
}

impl Axis {
    /// All but N.
    pub const OF_THE_WORKLOAD: [Axis; 6] =
        [Axis::Cs, Axis::Ncs, Axis::Jitter, Axis::AbortRate, Axis::CrashRate, Axis::Mix];

    /// Whether its values are shares of the passages, in millionths. That of a mix is the share of the first mode.
    pub fn is_share(self) -> bool {
        matches!(self, Self::AbortRate | Self::CrashRate | Self::Mix)
    }

    pub fn of(self, row: &Row) -> Option<u32> {
        match self {
            Self::N => Some(row.run.n),
            Self::Cs => row.parameters.cs,
            Self::Ncs => row.parameters.ncs,
            Self::Jitter => row.jitter(),
            Self::AbortRate => row.passage_kinds.abort_rate.map(Share::millionths),
            Self::CrashRate => row.passage_kinds.crash_rate.map(Share::millionths),
            Self::Mix => row.passage_kinds.first_mode().map(|(_, share)| share.millionths()),
        }
    }

    /// As its flag takes it.
    pub fn text_of(self, row: &Row) -> Option<String> {
        match self {
            Self::N | Self::Cs | Self::Ncs | Self::Jitter => self.of(row).map(|value| value.to_string()),
            Self::AbortRate => row.passage_kinds.abort_rate.map(|rate| rate.to_string()),
            Self::CrashRate => row.passage_kinds.crash_rate.map(|rate| rate.to_string()),
            Self::Mix => row.passage_kinds.mix.as_ref().map(|mix| mix.replace(' ', ",")),
        }
    }
}
