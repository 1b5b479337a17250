//! A table as a value. `terminal.rs`, `markup.rs`, `latex/` and `html/` each give it a form.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub title: String,
    pub columns: Vec<Column>,
    /// Each has a cell of plain text for each column.
    pub rows: Vec<Vec<String>>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// A heading that neighbouring columns share, such as a machine's name. It may be empty.
    pub group: String,
    pub heading: String,
    pub numeric: bool,
}

impl Column {
    pub fn text(heading: &str) -> Column {
        Column { group: String::new(), heading: heading.to_owned(), numeric: false }
    }

    pub fn number(heading: &str) -> Column {
        Column { numeric: true, ..Column::text(heading) }
    }

    pub fn under(self, group: &str) -> Column {
        Column { group: group.to_owned(), ..self }
    }
}

/// Neighbouring columns that share a heading.
#[derive(Clone, Debug, PartialEq)]
pub struct ColumnGroup<'a> {
    pub heading: &'a str,
    pub positions: Range<usize>,
}

impl Table {
    /// From left to right. Every column is in one.
    pub fn groups(&self) -> Vec<ColumnGroup<'_>> {
        let mut groups = Vec::new();
        let mut start = 0;
        for columns in self.columns.chunk_by(|a, b| a.group == b.group) {
            groups.push(ColumnGroup { heading: &columns[0].group, positions: start..start + columns.len() });
            start += columns.len();
        }
        groups
    }

    /// Without rows there is only a title and notes, and no form may draw an empty grid.
    pub fn has_grid(&self) -> bool {
        !self.rows.is_empty()
    }

    pub fn has_groups(&self) -> bool {
        self.columns.iter().any(|column| !column.group.is_empty())
    }
}

/// The tables in one form, such as [`Table::to_markdown`], with a blank line between them.
pub fn join_tables(tables: &[Table], form: fn(&Table) -> String) -> String {
    tables.iter().map(form).collect::<Vec<_>>().join("\n")
}
