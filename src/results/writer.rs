//! Writes rows as CSV or as JSON. No text from a user can become a formula when a spreadsheet opens the CSV.

use super::columns::LayoutColumns;
use super::csv_header::{column_names, optional_columns};
use super::passage_kinds::PassageKindColumns;
use super::row::Row;
use rustc_hash::FxHashSet;
use serde_json::{Map, Value};

pub const RESULTS_FILE: &str = "results.csv";

/// A spreadsheet treats a cell that begins with this character as text.
const GUARD: char = '\'';
/// A spreadsheet could run a cell that begins with one of these characters as a formula, so such a cell gets a guard.
/// The list includes the guard itself, so that reading a file can always tell which guards were added.
const GUARDED_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', GUARD];

/// Lists the optional columns that some row uses, in order.
fn used_optional_columns(rows: &[Row]) -> Vec<&'static str> {
    let mut used = FxHashSet::default();
    for row in rows {
        if !row.passage_kinds.is_empty() {
            used.extend(PassageKindColumns::NAMES);
        }
        if !row.layout.is_empty() {
            used.extend(LayoutColumns::NAMES);
        }
        used.extend(row.optional.cells().into_iter().filter_map(|(name, cell)| cell.map(|_| name)));
    }
    optional_columns().into_iter().filter(|name| used.contains(name)).collect()
}

pub fn to_csv(rows: &[Row]) -> String {
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    let used = used_optional_columns(rows);
    writer.write_record(column_names(&used)).expect("memory takes any write");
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
            optional,
            only_mode: _,
        } = row;
        let parts = (run, measured, end, timed, parameters, machine, sources, packed, memory);
        // Each optional part is put in a list, which is empty and writes no cell if the file lacks the part's columns.
        let passage_kinds = Vec::from_iter(used.contains(&PassageKindColumns::NAMES[0]).then_some(passage_kinds));
        let layout = Vec::from_iter(used.contains(&LayoutColumns::NAMES[0]).then_some(layout));
        let optional = optional.cells().into_iter().filter(|(name, _)| used.contains(name)).map(|(_, cell)| cell);
        let record = (parts, passage_kinds, layout, Vec::from_iter(optional));
        writer.serialize(record).expect("each part is flat, and memory takes any write");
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

/// Returns every cell that holds text. All need guards, because `plot` writes back whatever it read from a file.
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

/// Writes the rows as a JSON array. Every object has the same keys, which are the columns that the CSV would have.
pub fn to_json(rows: &[Row]) -> String {
    let names = column_names(&used_optional_columns(rows));
    let object = |row: &Row| -> Map<String, Value> {
        let mut cells = row.cells();
        names.iter().map(|name| (name.clone(), cells.swap_remove(name).unwrap_or_default())).collect()
    };
    serde_json::to_string_pretty(&Vec::from_iter(rows.iter().map(object))).expect("rows are plain data") + "\n"
}
