//! Writes rows as CSV or as JSON. No text from a user can become a formula when a spreadsheet opens the CSV.

use super::row::{ExtraColumns, Row};
use serde_json::{Map, Value};

pub const RESULTS_FILE: &str = "results.csv";

/// Put before a cell, it makes a spreadsheet take the cell as text.
const GUARD: char = '\'';
/// A spreadsheet would run a cell that begins with one of these. The guard itself is here so that it can always be
/// taken off again.
const GUARDED_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', GUARD];

pub fn to_csv(rows: &[Row]) -> String {
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    let extras = ExtraColumns::used_by(rows);
    writer.write_record(Row::column_names(&extras)).expect("memory takes any write");
    for row in rows {
        let mut row = row.clone();
        add_formula_guards(&mut row);
        // `csv` cannot flatten a struct, but it writes a tuple of structs as one record.
        let Row {
            run,
            measured,
            end,
            timed,
            parameters,
            machine,
            sources,
            packed,
            memory,
            passage_kinds,
            layout,
            added,
            only_mode: _,
        } = row;
        let parts = (run, measured, end, timed, parameters, machine, sources, packed, memory);
        // An empty list adds no cell.
        let (passage_kinds, layout) = (
            Vec::from_iter(extras.passage_kinds.then_some(passage_kinds)),
            Vec::from_iter(extras.layout.then_some(layout)),
        );
        let added = Vec::from_iter(added.cells().filter(|(name, _)| extras.added.contains(name)).map(|(_, cell)| cell));
        writer.serialize((parts, passage_kinds, layout, added)).expect("each part is flat, and memory takes any write");
    }
    String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("rows hold only text")
}

fn add_formula_guards(row: &mut Row) {
    for text in free_text(row) {
        if text.starts_with(GUARDED_STARTS) {
            text.insert(0, GUARD);
        }
    }
}

pub fn remove_formula_guards(row: &mut Row) {
    for text in free_text(row) {
        if text.strip_prefix(GUARD).is_some_and(|rest| rest.starts_with(GUARDED_STARTS)) {
            text.remove(0);
        }
    }
}

/// Every cell that holds free text. `plot` writes back whatever it read, so none of them can be trusted.
fn free_text(row: &mut Row) -> impl Iterator<Item = &mut String> {
    let required = [&mut row.run.lock, &mut row.run.machine];
    let optional = [
        &mut row.end.detail,
        &mut row.end.witness,
        &mut row.parameters.set,
        &mut row.sources.lock_source,
        &mut row.sources.lock_digest,
        &mut row.sources.provenance,
        &mut row.sources.machine_source,
        &mut row.packed.rmr_histogram,
        &mut row.packed.line_costs,
        &mut row.packed.version,
        &mut row.packed.loop_peaks,
        &mut row.passage_kinds.mix,
        &mut row.passage_kinds.rmr_by_mode,
    ];
    required.into_iter().chain(optional.into_iter().flatten())
}

/// Every object has the same keys, which are the columns that the CSV would have.
pub fn to_json(rows: &[Row]) -> String {
    let names = Row::column_names(&ExtraColumns::used_by(rows));
    let object = |row: &Row| -> Map<String, Value> {
        let mut cells = row.cells();
        names.iter().map(|name| (name.clone(), cells.swap_remove(name).unwrap_or_default())).collect()
    };
    serde_json::to_string_pretty(&Vec::from_iter(rows.iter().map(object))).expect("rows are plain data") + "\n"
}
