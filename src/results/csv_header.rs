//! Finding the header of a results file. A spreadsheet may have changed the delimiter, put a title above the header,
//! changed the case of its names, and moved or added columns.

use super::row::{ExtraColumns, Row};
use crate::input::{InputError, TextFile, did_you_mean};
use csv::StringRecord;

/// The first columns of a row, which every results file has.
const REQUIRED_COLUMNS: usize = 17;
/// The header may follow a title and blank rows.
const MOST_ROWS_BEFORE_HEADER: usize = 20;
const DELIMITERS: [u8; 4] = *b",;\t|";

pub struct CsvHeader {
    pub delimiter: u8,
    /// How many records come before it.
    pub position: usize,
    /// Spelled as rmrsim spells them.
    pub names: StringRecord,
}

impl CsvHeader {
    /// The first record, under any delimiter, that names the most of the required columns.
    pub fn find(file: &TextFile) -> Result<CsvHeader, InputError> {
        let known = Row::column_names(&ExtraColumns::all());
        let mut best = None;
        // One name alone may be there by chance.
        let mut most_named = 1;
        for delimiter in DELIMITERS {
            let first_records = records(file, delimiter).take(MOST_ROWS_BEFORE_HEADER).map_while(Result::ok);
            for (position, record) in first_records.enumerate() {
                let candidate = CsvHeader { delimiter, position, names: as_column_names(&record) };
                let named = known[..REQUIRED_COLUMNS].iter().filter(|name| candidate.count(name) > 0).count();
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
        header.check(&known, &file.name)?;
        Ok(header)
    }

    fn check(&self, known: &[String], file_name: &str) -> Result<(), InputError> {
        if let Some(missing) = known[..REQUIRED_COLUMNS].iter().find(|name| self.count(name) == 0) {
            let unknown = self.names.iter().filter(|name| !known.iter().any(|known| known == name));
            let hint =
                did_you_mean(missing, unknown).map(|hint| hint.replace("did you mean", "should it be the column"));
            return Err(InputError::new(format!("{file_name}: the column `{missing}` is missing")).maybe_hint(hint));
        }
        if let Some(repeated) = known.iter().find(|name| self.count(name) > 1) {
            return Err(InputError::new(format!("{file_name}: there are two columns called `{repeated}`")));
        }
        Ok(())
    }

    fn count(&self, column: &str) -> usize {
        self.names.iter().filter(|name| *name == column).count()
    }

    /// A repeated header comes of joining files end to end.
    pub fn is_repeated_by(&self, record: &StringRecord) -> bool {
        as_column_names(record) == self.names
    }
}

/// Every record of the file, whatever its length.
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
