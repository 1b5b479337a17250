//! Writes rows as CSV or as JSON. Both formats have the same columns, in the same order.

use super::csv_header::columns_for;
use super::row::Row;
use super::spreadsheet_cells::add_formula_guard;
use serde_json::{Map, Value};

pub const RESULTS_FILE: &str = "results.csv";

pub fn to_csv(rows: &[Row]) -> String {
    let columns = columns_for(rows);
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    writer.write_record(&columns).expect("memory takes any write");
    for row in rows {
        let mut record = values_in(row, &columns);
        // Every cell of text is guarded, because `plot` writes back whatever it read from a file.
        for cell in &mut record {
            if let Value::String(text) = cell {
                add_formula_guard(text);
            }
        }
        writer.serialize(record).expect("no cell is nested, and memory takes any write");
    }
    String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("rows hold only text")
}

/// Writes the rows as a JSON array of objects that all have the same keys.
pub fn to_json(rows: &[Row]) -> String {
    let columns = columns_for(rows);
    let object = |row| Map::from_iter(columns.iter().cloned().zip(values_in(row, &columns)));
    serde_json::to_string_pretty(&Vec::from_iter(rows.iter().map(object))).expect("rows are plain data") + "\n"
}

/// Returns the row's value in each of `columns`, with null for an optional column that the row does not use.
fn values_in(row: &Row, columns: &[String]) -> Vec<Value> {
    let mut cells = row.cells();
    columns.iter().map(|name| cells.swap_remove(name).unwrap_or_default()).collect()
}
