//! Rows as JSON.

use super::row::{ExtraColumns, Row};
use serde_json::{Map, Value};

/// Every object has the same keys, which are the columns that the CSV would have.
pub fn to_json(rows: &[Row]) -> String {
    let names = Row::column_names(ExtraColumns::used_by(rows));
    let object = |row: &Row| -> Map<String, Value> {
        let mut cells = row.cells();
        names.iter().map(|name| (name.clone(), cells.swap_remove(name).unwrap_or_default())).collect()
    };
    serde_json::to_string_pretty(&Vec::from_iter(rows.iter().map(object))).expect("rows are plain data") + "\n"
}
