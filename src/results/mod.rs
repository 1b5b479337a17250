//! What runs come to, and how that is stored: a row for each run, `results.csv`, and the witness files beside it.

mod columns;
mod cost;
mod csv_header;
mod csv_reader;
mod csv_writer;
mod inventory;
mod json_writer;
mod layout_columns;
mod metric;
mod packed_columns;
mod passage_kinds;
mod row;
mod scheduler;
mod spreadsheet;
mod status;
mod witness_files;

pub use columns::{
    JitterColumn, MachineColumns, MemoryColumns, RunName, RunParameters, SourceColumns, spaced_cell, to_four_decimals,
};
pub use cost::Cost;
pub use csv_reader::{SavedRow, read_results};
pub use csv_writer::{RESULTS_FILE, to_csv};
pub use inventory::{ConfiguredLock, Inventory};
pub use json_writer::to_json;
pub use layout_columns::LayoutColumns;
pub use metric::{Axis, Metric};
pub use packed_columns::PackedColumns;
pub use passage_kinds::PassageKindColumns;
pub use row::{Row, RunKey, RunResult};
pub use scheduler::SchedulerChoice;
pub use status::Status;
pub use witness_files::{SavedWitness, name_witnesses, stale_witnesses, usual_witness_name};

#[cfg(test)]
mod tests;
