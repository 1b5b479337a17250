//! Lists the columns of a results file, and finds the header of a file that is read. A spreadsheet may have changed the
//! delimiter, put a title above the header, changed the letter case of the names, and moved or added columns.

use super::columns::{LayoutColumns, cells_of, is_unused};
use super::disruption_columns::PassageKindColumns;
use super::row::{OptionalSettings, Row};
use crate::input::{InputError, TextFile, did_you_mean};
use csv::StringRecord;
use rustc_hash::FxHashSet;
use serde::Serialize;
use std::sync::LazyLock;

/// The number of columns, counted from the start of a row, that every results file must have.
const REQUIRED_COLUMNS: usize = 17;
/// The number of records that are searched for the header, which may follow a title and blank rows.
const MOST_ROWS_BEFORE_HEADER: usize = 20;
const DELIMITERS: [u8; 4] = *b",;\t|";

/// The columns that a file has only if some row uses them, in order.
pub static OPTIONAL_COLUMNS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let settings = names_in(&OptionalSettings::ALL_ON);
    [names_in(&PassageKindColumns::default()), names_in(&LayoutColumns::default()), settings].concat()
});

/// Every column that a file may have, in order.
static KNOWN_COLUMNS: LazyLock<Vec<String>> =
    LazyLock::new(|| [names_in(&Row::default()), OPTIONAL_COLUMNS.clone()].concat());

pub fn is_known(column: &str) -> bool {
    KNOWN_COLUMNS.iter().any(|known| known == column)
}

/// Lists the columns of a file that holds `rows`: those that are always written, and the optional ones in use.
pub fn columns_for(rows: &[Row]) -> Vec<String> {
    let mut used = FxHashSet::from_iter(names_in(&Row::default()));
    if rows.iter().any(|row| !is_unused(&row.passage_kinds)) {
        used.extend(names_in(&PassageKindColumns::default()));
    }
    if rows.iter().any(|row| !is_unused(&row.layout)) {
        used.extend(names_in(&LayoutColumns::default()));
    }
    used.extend(rows.iter().flat_map(|row| names_in(&row.optional)));
    KNOWN_COLUMNS.iter().filter(|name| used.contains(*name)).cloned().collect()
}

fn names_in(group: &impl Serialize) -> Vec<String> {
    cells_of(group).keys().cloned().collect()
}

pub struct CsvHeader {
    pub delimiter: u8,
    /// The number of records before the header.
    pub position: usize,
    /// The names of the columns, in lower case and with `_` for spaces and hyphens.
    pub names: StringRecord,
}

impl CsvHeader {
    /// Finds the header by trying each delimiter. The header is the first record that names the most required columns.
    pub fn find(file: &TextFile) -> Result<CsvHeader, InputError> {
        let mut best = None;
        // A header must name at least two columns, because one cell could match by chance.
        let mut most_named = 1;
        for delimiter in DELIMITERS {
            let first_records = records(file, delimiter).take(MOST_ROWS_BEFORE_HEADER).map_while(Result::ok);
            for (position, record) in first_records.enumerate() {
                let candidate = CsvHeader { delimiter, position, names: as_column_names(&record) };
                let named = KNOWN_COLUMNS[..REQUIRED_COLUMNS].iter().filter(|name| candidate.count(name) > 0).count();
                if named > most_named {
                    most_named = named;
                    best = Some(candidate);
                }
            }
        }

        let Some(header) = best else {
            let problem = "this is not a results file: no row names the columns `lock`, `machine`, `scheduler`, ...";
            return Err(InputError::new(format!("{}: {problem}", file.name)));
        };
        header.check(&file.name)?;
        Ok(header)
    }

    fn check(&self, file_name: &str) -> Result<(), InputError> {
        if let Some(missing) = KNOWN_COLUMNS[..REQUIRED_COLUMNS].iter().find(|name| self.count(name) == 0) {
            let unknown = self.names.iter().filter(|name| !is_known(name));
            let hint =
                did_you_mean(missing, unknown).map(|hint| hint.replace("did you mean", "should it be the column"));
            return Err(InputError::new(format!("{file_name}: the column `{missing}` is missing")).maybe_hint(hint));
        }
        if let Some(repeated) = KNOWN_COLUMNS.iter().find(|name| self.count(name) > 1) {
            return Err(InputError::new(format!("{file_name}: there are two columns called `{repeated}`")));
        }
        Ok(())
    }

    fn count(&self, column: &str) -> usize {
        self.names.iter().filter(|name| *name == column).count()
    }

    /// Whether `record` repeats this header, as happens when results files are concatenated.
    pub fn is_repeated_by(&self, record: &StringRecord) -> bool {
        as_column_names(record) == self.names
    }
}

/// Reads every record of the file, and allows the records to differ in length.
pub fn records(file: &TextFile, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(file.text.as_bytes())
        .into_records()
}

fn as_column_names(record: &StringRecord) -> StringRecord {
    record.iter().map(|cell| cell.trim().trim_matches('"').to_lowercase().replace([' ', '-'], "_")).collect()
}
