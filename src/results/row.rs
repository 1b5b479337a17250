//! Defines the row of `results.csv` that holds one run's result, and everything that depends on the run's settings:
//! their columns, the key that identifies the run, the flags that repeat it, and the axes of tables and plots.
//!
//! A new option of `run` needs no other edit in `results/` if its value is a whole number. `spreadsheet_cells.rs` lists
//! the columns of other types.

use super::columns::{
    LayoutColumns, MachineColumns, Measurements, MemoryColumns, RunEnd, SourceColumns, TimedMeasurements, cells_of,
    is_unused, spaced_cell,
};
use super::cost::Cost;
use super::disruption_columns::{ModeFigures, PassageKindColumns};
use super::packed_columns::PackedColumns;
use super::scheduler::SchedulerChoice;
use crate::history::Witness;
use crate::input::Named;
use crate::lang::Settings;
use crate::machine::MachineSettings;
use crate::program::{Program, Setup};
use crate::sim::{Outcome, Rates, RunSettings, Share};
use crate::spec::Consistency;
use crate::vocabulary::CostMetric;
use serde::{Deserialize, Serialize};
use std::fmt;
use strum::{IntoStaticStr, VariantArray};

/// The settings and figures of one run. Each field is a group of neighbouring columns, and the fields are in column
/// order. Files flatten the groups into one CSV record or one JSON object. A new column must come after all others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    #[serde(flatten)]
    pub run: RunName,
    #[serde(flatten)]
    pub measured: Measurements,
    #[serde(flatten)]
    pub end: RunEnd,
    #[serde(flatten)]
    pub timed: TimedMeasurements,
    #[serde(flatten)]
    pub parameters: RunParameters,
    #[serde(flatten)]
    pub machine: MachineColumns,
    #[serde(flatten)]
    pub sources: SourceColumns,
    #[serde(flatten)]
    pub packed: PackedColumns,
    #[serde(flatten)]
    pub memory: MemoryColumns,
    #[serde(flatten, skip_serializing_if = "is_unused")]
    pub passage_kinds: PassageKindColumns,
    #[serde(flatten, skip_serializing_if = "is_unused")]
    pub layout: LayoutColumns,
    #[serde(flatten)]
    pub optional: OptionalSettings,
    /// The mode that the figures are limited to, in a row made by [`Row::by_mode`]. Such a row is never saved.
    #[serde(skip)]
    pub only_mode: Option<String>,
}

#[derive(Clone, Debug)]
pub struct RunResult {
    pub row: Row,
    /// The history of a failure, or of an adversary's most expensive passage. The column `witness` names its file.
    pub witness: Option<Witness>,
}

/// The first columns of a row, by which messages name the run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunName {
    pub lock: String,
    pub machine: String,
    pub scheduler: SchedulerChoice,
    pub n: u32,
    pub seed: u64,
}

/// Writes a name such as `mqfs on cc, random, N = 8, seed 1`.
impl fmt::Display for RunName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} on {}, {}, N = {}, seed {}", self.lock, self.machine, self.scheduler.name(), self.n, self.seed)
    }
}

/// The settings that have a column in every file, besides [`RunName`]. A setting with no effect on the run is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunParameters {
    pub passages_each: Option<u64>,
    pub cs: Option<u32>,
    pub ncs: Option<u32>,
    pub set: Option<String>,
    pub max_steps: Option<u64>,
    pub depth: Option<u32>,
}

impl RunParameters {
    /// Formats the values of params for the column `set`, as in `FAST=true MODULUS=4`.
    pub fn set_cell(settings: &Settings) -> Option<String> {
        spaced_cell(settings.iter().map(|(name, value)| format!("{name}={value}")))
    }
}

/// The last columns of a row, where a new setting goes. A file has such a column only if some row turns the setting on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OptionalSettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    jitter: Option<u32>,
}

impl OptionalSettings {
    /// A value with every setting turned on, which therefore has every column.
    pub(super) const ALL_ON: OptionalSettings = OptionalSettings { jitter: Some(1) };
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
        self.optional =
            OptionalSettings { jitter: (scheduler == SchedulerChoice::Timed && jitter > 0).then_some(jitter) };

        let Rates { abort_rate, crash_rate, odds } = rates;
        let definition = &setup.definition;
        let weights = definition.modes().map(|mode| format!("{}={}", definition.mode_name(mode), odds.0[mode.index()]));
        self.passage_kinds.abort_rate = definition.is_abortable().then_some(abort_rate);
        self.passage_kinds.crash_rate = has_crash_rate.then_some(crash_rate);
        self.passage_kinds.mix = spaced_cell(weights);
    }

    /// Returns the most cycles of jitter, which may be 0, or `None` if the scheduler is not `timed`.
    pub fn jitter(&self) -> Option<u32> {
        (self.run.scheduler == SchedulerChoice::Timed).then_some(self.optional.jitter.unwrap_or(0))
    }

    /// Fills in the columns that are known only after the run.
    pub fn record(&mut self, program: &Program, outcome: &Outcome) {
        self.measured = Measurements::of(outcome);
        self.end = RunEnd::of(&outcome.ending);
        self.timed = TimedMeasurements::of(outcome);
        self.packed.record_costs(program, &outcome.statistics);
        if program.consistency.has_buffers() && self.run.scheduler.has_workload() {
            self.memory.record(&outcome.statistics);
        }
        self.passage_kinds.record(program, &outcome.statistics);
        let has_caches = self.machine_settings().is_some_and(|settings| settings.rules().has_caches());
        self.layout.shared_lines = (has_caches && program.placement().shares_lines()).then_some(true);
    }

    /// Returns the most RMRs, or the most stalls, of one passage of the run.
    pub(crate) fn most(&self, metric: CostMetric) -> Cost {
        if metric.is_rmrs() { self.measured.rmr_max } else { self.measured.stalls_max }
    }

    /// Returns the most stalls that one passage of the run incurred.
    pub fn most_stalls(&self) -> Cost {
        self.measured.stalls_max
    }

    /// Returns the settings of the row's machine, or `None` if any of their columns is empty.
    pub fn machine_settings(&self) -> Option<MachineSettings> {
        self.machine.settings(self.layout.nodes)
    }

    /// Returns a copy of this row for each mode that had a passage, with that mode's `passages`, `rmr_mean` and
    /// `rmr_max`. The other figures still cover all modes.
    pub fn by_mode(&self) -> impl Iterator<Item = Row> {
        let modes =
            self.passage_kinds.by_mode().filter(|figures| figures.passages > 0 && self.run.scheduler.has_workload());
        modes.map(|ModeFigures { mode, passages, rmr_mean, rmr_max }| Row {
            measured: Measurements { passages, rmr_mean, rmr_max: Cost::Finite(rmr_max), ..self.measured.clone() },
            only_mode: Some(mode.to_owned()),
            ..self.clone()
        })
    }

    /// Whether the run had no store buffers and no crashes.
    pub fn is_plain(&self) -> bool {
        self.consistency().is_sequential() && self.passage_kinds.crashes.unwrap_or(0) == 0
    }

    pub fn consistency(&self) -> Consistency {
        let model = self.memory.memory.unwrap_or_default();
        Consistency::new(model, self.memory.buffer.map(u64::from)).unwrap_or(Consistency::with_usual_buffer(model))
    }

    /// Names the run, as in `tas on cc, random, N = 8, seed 1, under TSO`. Sequential consistency is not mentioned.
    pub fn full_name(&self) -> String {
        match self.consistency() {
            Consistency::SEQUENTIAL => self.run.to_string(),
            buffered => format!("{}, under {buffered}", self.run),
        }
    }

    /// Says why the run failed, as in `tas on cc, random, N = 8, seed 1: the step budget ran out`.
    pub fn describe_failure(&self) -> String {
        format!("{}: {}", self.full_name(), self.end.detail.as_deref().unwrap_or(self.end.status.name()))
    }

    /// Returns each column's name and value, in order. Optional columns that this row does not use are left out.
    pub fn cells(&self) -> serde_json::Map<String, serde_json::Value> {
        cells_of(self)
    }

    /// Returns the text that identifies the run for `--resume` and for merging. Equal keys mean the same run, unless a
    /// lock or machine has changed.
    ///
    /// The key's digest is added to the name of a witness file when two runs would get the same name. Users' folders
    /// hold those names, so the key of a given run must never change, and a test pins it. A new setting may add to the
    /// key only in the runs that turn that setting on.
    pub fn key(&self) -> String {
        let RunName { lock, machine, scheduler, n, seed } = &self.run;
        let RunParameters { passages_each, cs, ncs, set, max_steps, depth } = &self.parameters;
        let PassageKindColumns { abort_rate, crash_rate, mix, .. } = &self.passage_kinds;
        let OptionalSettings { jitter } = self.optional_in_effect();
        let consistency = self.consistency();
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

    /// Returns a sort key that orders the runs of one scheduler at one N as a sweep plans them. The key leaves out the
    /// mix, because mixes stay in the order in which the user gave them.
    pub fn order(&self) -> impl Ord + use<> {
        let OptionalSettings { jitter } = self.optional_in_effect();
        (self.parameters.cs, self.parameters.ncs, jitter, self.passage_kinds.abort_rate, self.passage_kinds.crash_rate)
    }

    /// Lists the flags of `rmrsim run` that repeat this run, besides `--lock` and `--machine`. `None` omits a flag.
    pub fn flags(&self) -> Vec<(&'static str, Option<String>)> {
        let RunName { lock: _, machine: _, scheduler, n, seed } = &self.run;
        let RunParameters { passages_each, cs, ncs, set, max_steps, depth } = &self.parameters;
        let OptionalSettings { jitter } = &self.optional_in_effect();
        let consistency = self.consistency();
        let mut flags = vec![
            ("--scheduler", Some(scheduler.name().to_owned())),
            ("--memory", consistency.has_buffers().then(|| consistency.model().name().to_owned())),
            ("--buffer", text(&consistency.buffer())),
            ("--abort-rate", Axis::AbortRate.text_of(self)),
            ("--crash-rate", Axis::CrashRate.text_of(self)),
            ("--mix", Axis::Mix.text_of(self)),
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

    /// Returns the optional settings without any value that has no effect, which an edited file may hold.
    fn optional_in_effect(&self) -> OptionalSettings {
        OptionalSettings { jitter: self.jitter().filter(|&cycles| cycles > 0) }
    }
}

/// A setting that a sweep can vary. Tables show each of its values separately, and a plot can have it on the x axis.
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
    /// Every axis except N, in the order in which tables show them.
    pub const OF_THE_WORKLOAD: [Axis; 6] =
        [Axis::Cs, Axis::Ncs, Axis::Jitter, Axis::AbortRate, Axis::CrashRate, Axis::Mix];

    /// Whether the axis measures a share of the passages, in millionths. For a mix, that is the first mode's share.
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

    /// Returns the row's value on this axis, written as the axis's flag takes it.
    pub fn text_of(self, row: &Row) -> Option<String> {
        match self {
            Self::N | Self::Cs | Self::Ncs | Self::Jitter => self.of(row).map(|value| value.to_string()),
            Self::AbortRate => row.passage_kinds.abort_rate.map(|rate| rate.to_string()),
            Self::CrashRate => row.passage_kinds.crash_rate.map(|rate| rate.to_string()),
            Self::Mix => row.passage_kinds.mix.as_ref().map(|mix| mix.replace(' ', ",")),
        }
    }

    /// Returns the short name of the axis, and its label in a plot.
    pub fn name_and_label(self) -> (&'static str, &'static str) {
        match self {
            Self::N => ("N", "processes, N (log scale)"),
            Self::Cs => ("cs", "turns or cycles in the CS (log scale)"),
            Self::AbortRate => ("abort rate", "share of passages that are signalled to abort"),
            Self::CrashRate => ("crash rate", "share of passages that end in a crash"),
            Self::Mix => ("share", "share of passages in mode"),
            Self::Ncs => ("ncs", "turns or cycles in the NCS (log scale)"),
            Self::Jitter => ("jitter", "most cycles of jitter (log scale)"),
        }
    }
}
