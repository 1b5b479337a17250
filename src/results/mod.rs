//! Holds the result of each run as a row, and reads and writes `results.csv` and the witness files beside it.

mod columns;
mod cost;
mod csv_header;
mod csv_reader;
mod disruption_columns;
mod metric;
mod packed_columns;
mod row;
mod saved_definitions;
mod scheduler;
mod spreadsheet_cells;
mod status;
mod witness_files;
mod writer;

pub use columns::{LayoutColumns, MachineColumns, MemoryColumns, SourceColumns, to_four_decimals};
pub use cost::Cost;
pub use csv_reader::{SavedRow, read_results};
pub use metric::Metric;
pub use packed_columns::PackedColumns;
pub use row::{Axis, Row, RunName, RunResult};
pub use saved_definitions::{ConfiguredLock, Inventory};
pub use scheduler::SchedulerChoice;
pub use status::Status;
pub use witness_files::{NoWitness, name_witnesses, saved_witness, stale_witnesses, usual_witness_name};
pub use writer::{RESULTS_FILE, to_csv, to_json};

#[cfg(test)]
mod tests;
