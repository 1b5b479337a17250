//! Reads `results.csv`, even after a spreadsheet has reformatted and saved it.

use super::csv_header::{CsvHeader, OPTIONAL_COLUMNS, is_known, records};
use super::row::Row;
use super::scheduler::SchedulerChoice;
use super::spreadsheet_cells::{Comma, plain_cell, shows_decimal_comma};
use crate::input::{InputError, Named, TextFile, has_legacy_code_page};
use csv::StringRecord;
use serde::de::DeserializeOwned;
use std::path::Path;

const MAX_BYTES: u64 = 128 << 20;
const NEVER_EMPTY: [&str; 8] = ["scheduler", "n", "seed", "passages", "rmr_max", "stalls_max", "steps", "status"];
/// A spreadsheet may drop the empty cells at the end of a record. Only these columns and the optional ones can be
/// dropped in that way, because `version` and `memory`, which come before them, are always filled.
const MAY_BE_LEFT_OUT: &[&str] = &["loop_peaks", "buffer", "fences_mean", "fences_max", "buffer_filled"];

pub struct SavedRow {
    pub row: Row,
    /// The file and line that the row was read from, such as `results.csv:7`.
    pub place: String,
}

pub fn read_results(path: &Path) -> Result<Vec<SavedRow>, InputError> {
    let rows = parse_results(&TextFile::read_up_to(path, MAX_BYTES)?)?;
    let has_non_ascii_name = |saved: &&SavedRow| !saved.row.run.lock.is_ascii() || !saved.row.run.machine.is_ascii();
    if let Some(SavedRow { place, .. }) = rows.iter().find(has_non_ascii_name)
        && path.is_file()
        && has_legacy_code_page(path)
    {
        let message = format!("{place}: a name here is in some legacy code page, and the file does not say which");
        return Err(InputError::new(message).hint("save it as CSV UTF-8"));
    }
    Ok(rows)
}

pub(super) fn parse_results(file: &TextFile) -> Result<Vec<SavedRow>, InputError> {
    let header = CsvHeader::find(file)?;
    let columns = header.names.iter().filter(|name| is_known(name)).collect();
    let reader = RowReader { header: &header, columns, comma: meaning_of_comma(file, &header) };
    let mut rows = Vec::new();
    for record in records(file, header.delimiter).skip(header.position + 1) {
        let record = record.map_err(|cause| InputError::new(format!("{}: {cause}", file.name)))?;
        if record.iter().all(is_blank) || header.is_repeated_by(&record) {
            continue;
        }
        let place = format!("{}:{}", file.name, line_of(file, &record));
        match reader.read(&record) {
            Ok(row) => rows.push(SavedRow { row, place }),
            Err(problem) => {
                return Err(InputError::new(format!("{place}: {problem}")).maybe_hint(totals_hint(&header, &record)));
            }
        }
    }
    Ok(rows)
}

fn is_blank(cell: &str) -> bool {
    cell.trim().is_empty()
}

/// Returns the record's line number. The `csv` crate's position is that of any blank lines before the record.
fn line_of(file: &TextFile, record: &StringRecord) -> u64 {
    let Some(position) = record.position() else { return 0 };
    let blank_lines = file.text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
    position.line() + blank_lines as u64
}

/// Decides whether a comma in a number is a decimal mark. It is one if cells are separated by `;`, as spreadsheets do
/// in locales with decimal commas, or if some cell has a comma that cannot be grouping thousands.
fn meaning_of_comma(file: &TextFile, header: &CsvHeader) -> Comma {
    if header.delimiter == b';' {
        return Comma::Decimal;
    }
    for record in records(file, header.delimiter).map_while(Result::ok) {
        if header.names.iter().zip(&record).any(|(column, cell)| shows_decimal_comma(column, cell)) {
            return Comma::Decimal;
        }
    }
    Comma::Unknown
}

/// Returns a hint if an unreadable record looks like a row of totals that a user added. Such a record has a number and
/// no scheduler, and it either has a label such as "Total" or leaves the columns `machine` and `scheduler` blank.
fn totals_hint(header: &CsvHeader, record: &StringRecord) -> Option<String> {
    const LABELS: [&str; 6] = ["total", "subtotal", "grand total", "sum", "average", "mean"];
    let is_label = |cell: &str| LABELS.iter().any(|label| cell.trim().to_lowercase().starts_with(label));
    let mut settings = header.names.iter().zip(record).filter(|(column, _)| matches!(*column, "machine" | "scheduler"));

    let has_label = record.iter().any(is_label);
    let lacks_settings = settings.all(|(_, cell)| is_blank(cell));
    let has_number = record.iter().any(|cell| cell.trim().starts_with(|c: char| c.is_ascii_digit()));
    let names_a_scheduler = record.iter().any(|cell| SchedulerChoice::from_name(cell).is_ok());
    let is_totals = has_number && !names_a_scheduler && (has_label || lacks_settings);
    is_totals.then(|| "this looks like a row of totals, but each row must be one run; delete it".to_owned())
}

/// Converts the records of one file to rows. Each error is a sentence about the record, without its file and line.
struct RowReader<'a> {
    header: &'a CsvHeader,
    /// The names in the header that are columns of a [`Row`]. Other columns of the file are ignored.
    columns: StringRecord,
    comma: Comma,
}

impl RowReader<'_> {
    fn read(&self, record: &StringRecord) -> Result<Row, String> {
        let row = self.plain_cells(record).and_then(|cells| self.to_row(&cells));
        // Empty cells beyond the last column are allowed if the row can be read. If it cannot, a stray delimiter has
        // probably shifted the cells.
        let surplus: Vec<_> = record.iter().skip(self.header.names.len()).collect();
        let is_harmless = surplus.is_empty() || (row.is_ok() && surplus.into_iter().all(is_blank));
        if !is_harmless {
            let problem =
                "this row has more cells than the header; is there a comma in a number that is not in quotes?";
            return Err(problem.to_owned());
        }
        row
    }

    /// Returns the record's cell in each of `self.columns`, with a spreadsheet's changes undone.
    fn plain_cells(&self, record: &StringRecord) -> Result<StringRecord, String> {
        let known = self.header.names.iter().enumerate().filter(|(_, column)| is_known(column));
        known.map(|(position, column)| self.plain_cell(column, record.get(position))).collect()
    }

    fn plain_cell(&self, column: &str, cell: Option<&str>) -> Result<String, String> {
        match cell {
            None if MAY_BE_LEFT_OUT.contains(&column) || OPTIONAL_COLUMNS.iter().any(|name| name == column) => {
                Ok(String::new())
            }
            None => Err(format!("this row ends before the column `{column}`; was the file cut short?")),
            Some(cell) if is_blank(cell) && NEVER_EMPTY.contains(&column) => {
                Err(format!("the column `{column}` is empty"))
            }
            Some(cell) => plain_cell(column, cell.trim(), self.comma)
                .map_err(|problem| format!("`{cell}` in the column `{column}` {problem}")),
        }
    }

    fn to_row(&self, cells: &StringRecord) -> Result<Row, String> {
        let row = Row {
            run: self.group(cells)?,
            measured: self.group(cells)?,
            end: self.group(cells)?,
            timed: self.group(cells)?,
            parameters: self.group(cells)?,
            machine: self.group(cells)?,
            sources: self.group(cells)?,
            packed: self.group(cells)?,
            memory: self.group(cells)?,
            passage_kinds: self.group(cells)?,
            layout: self.group(cells)?,
            optional: self.group(cells)?,
            only_mode: None,
        };
        if row.run.n == 0 {
            return Err("the column `n` is 0, but N must be at least 1".to_owned());
        }
        Ok(row)
    }

    /// Reads one group of columns of a [`Row`]. The group takes the columns that its fields name, and ignores the rest.
    fn group<Group: DeserializeOwned>(&self, cells: &StringRecord) -> Result<Group, String> {
        cells.deserialize(Some(&self.columns)).map_err(|error| self.explain(&error, cells))
    }

    fn explain(&self, error: &csv::Error, cells: &StringRecord) -> String {
        let csv::ErrorKind::Deserialize { err, .. } = error.kind() else { return error.to_string() };
        let Some(field) = err.field() else { return err.kind().to_string() };
        format!("`{}` does not fit the column `{}`", &cells[field as usize], &self.columns[field as usize])
    }
}
