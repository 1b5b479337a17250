//! The result of one run: one row of `results.csv`.

use super::columns::{
    LayoutColumns, MachineColumns, Measurements, MemoryColumns, RunEnd, SourceColumns, TimedMeasurements,
};
use super::cost::Cost;
use super::packed_columns::PackedColumns;
use super::passage_kinds::{ModeFigures, PassageKindColumns};
use super::settings::{AddedSettings, RunName, RunParameters};
use crate::history::Witness;
use crate::input::Named;
use crate::machine::MachineSettings;
use crate::program::Program;
use crate::sim::Outcome;
use crate::spec::Consistency;
use serde::{Deserialize, Serialize};

/// The parts are in the order of their columns. Files are flat: JSON has one object for a row, and CSV one record.
///
/// A new column goes last: at the end of the last part, or in a new part after it.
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
    #[serde(flatten, skip_serializing_if = "PassageKindColumns::is_empty")]
    pub passage_kinds: PassageKindColumns,
    #[serde(flatten, skip_serializing_if = "LayoutColumns::is_empty")]
    pub layout: LayoutColumns,
    #[serde(flatten)]
    pub added: AddedSettings,
    /// Set in a row that [`Row::by_mode`] has made. No file holds such a row.
    #[serde(skip)]
    pub only_mode: Option<String>,
}

impl Row {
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

    /// `None` unless the row has all of them.
    pub fn machine_settings(&self) -> Option<MachineSettings> {
        self.machine.settings(self.layout.nodes)
    }

    /// A row for each mode that had a passage. Of their figures, only `passages`, `rmr_mean` and `rmr_max` are of that mode.
    pub fn by_mode(&self) -> impl Iterator<Item = Row> {
        let modes =
            self.passage_kinds.by_mode().filter(|figures| figures.passages > 0 && self.run.scheduler.has_workload());
        modes.map(|ModeFigures { mode, passages, rmr_mean, rmr_max }| Row {
            measured: Measurements { passages, rmr_mean, rmr_max: Cost::Finite(rmr_max), ..self.measured.clone() },
            only_mode: Some(mode.to_owned()),
            ..self.clone()
        })
    }

    /// Whether its history has no store buffers and no crashes.
    pub fn is_plain(&self) -> bool {
        self.consistency().is_sequential() && self.passage_kinds.crashes.unwrap_or(0) == 0
    }

    pub fn consistency(&self) -> Consistency {
        self.memory.consistency().unwrap_or(Consistency::with_usual_buffer(self.memory.memory.unwrap_or_default()))
    }

    /// `tas on cc, random, N = 8, seed 1, under TSO`. Sequential consistency goes without saying.
    pub fn full_name(&self) -> String {
        match self.consistency() {
            Consistency::SEQUENTIAL => self.run.to_string(),
            buffered => format!("{}, under {buffered}", self.run),
        }
    }

    /// `tas on cc, random, N = 8, seed 1: the step budget ran out`
    pub fn describe_failure(&self) -> String {
        format!("{}: {}", self.full_name(), self.end.detail.as_deref().unwrap_or(self.end.status.name()))
    }

    pub fn column_names(extras: &ExtraColumns) -> Vec<String> {
        Row::default().cells().into_iter().map(|(name, _)| name).chain(extras.names().map(str::to_owned)).collect()
    }

    /// Each column's name and value, in order.
    pub fn cells(&self) -> serde_json::Map<String, serde_json::Value> {
        match serde_json::to_value(self) {
            Ok(serde_json::Value::Object(cells)) => cells,
            _ => unreachable!("a row is a plain struct"),
        }
    }
}

/// Which of the optional columns a file has. A file has each only if some row uses it.
pub struct ExtraColumns {
    pub passage_kinds: bool,
    pub layout: bool,
    /// The names of those [`AddedSettings`] that the file has.
    pub added: Vec<&'static str>,
}

impl ExtraColumns {
    pub fn all() -> ExtraColumns {
        let added = AddedSettings::default().cells().map(|(name, _)| name).collect();
        ExtraColumns { passage_kinds: true, layout: true, added }
    }

    pub fn used_by(rows: &[Row]) -> ExtraColumns {
        let is_filled =
            |row: &Row, wanted: &str| row.added.cells().any(|(name, cell)| name == wanted && cell.is_some());
        let mut added = ExtraColumns::all().added;
        added.retain(|name| rows.iter().any(|row| is_filled(row, name)));
        ExtraColumns {
            passage_kinds: rows.iter().any(|row| !row.passage_kinds.is_empty()),
            layout: rows.iter().any(|row| !row.layout.is_empty()),
            added,
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        let passage_kinds = PassageKindColumns::NAMES.into_iter().filter(|_| self.passage_kinds);
        let layout = LayoutColumns::NAMES.into_iter().filter(|_| self.layout);
        passage_kinds.chain(layout).chain(self.added.iter().copied())
    }
}

#[derive(Clone, Debug)]
pub struct RunResult {
    pub row: Row,
    /// The history of what the run found, or the adversary's. The row's column `witness` names its file.
    pub witness: Option<Witness>,
}
