//! A table of plain text, and its Markdown form. `terminal.rs`, `latex/` and `html/` write the other forms.

use super::text::printable;
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub title: String,
    pub columns: Vec<Column>,
    /// The rows, each with one cell of plain text for each column.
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
    /// Returns the groups of columns from left to right. Every column is in exactly one group.
    pub fn groups(&self) -> Vec<ColumnGroup<'_>> {
        let mut groups = Vec::new();
        let mut start = 0;
        for columns in self.columns.chunk_by(|a, b| a.group == b.group) {
            groups.push(ColumnGroup { heading: &columns[0].group, positions: start..start + columns.len() });
            start += columns.len();
        }
        groups
    }

    /// Whether the table has any rows. A table with none is shown as only its title and notes.
    pub fn has_grid(&self) -> bool {
        !self.rows.is_empty()
    }

    pub fn has_groups(&self) -> bool {
        self.columns.iter().any(|column| !column.group.is_empty())
    }
}

/// Writes each table with `form`, such as [`Table::to_markdown`], and puts a blank line between them.
pub fn join_tables(tables: &[Table], form: fn(&Table) -> String) -> String {
    tables.iter().map(form).collect::<Vec<_>>().join("\n")
}

/// Escapes whatever Markdown could take for markup.
pub fn markdown_text(text: &str) -> String {
    const ALWAYS_ESCAPED: &str = "\\`*[]<>|&#~$!";
    let characters: Vec<char> = printable(text).chars().collect();
    let mut escaped = String::new();
    for (position, &character) in characters.iter().enumerate() {
        // An underscore within a word is never emphasis.
        if ALWAYS_ESCAPED.contains(character) || (character == '_' && !is_within_word(&characters, position)) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

fn is_within_word(characters: &[char], position: usize) -> bool {
    let neighbours = [characters[..position].last(), characters.get(position + 1)];
    neighbours.iter().all(|neighbour| neighbour.is_some_and(|character| character.is_alphanumeric()))
}

impl Table {
    pub fn to_markdown(&self) -> String {
        let title = (!self.title.is_empty()).then(|| format!("**{}**\n", markdown_text(&self.title)));
        let grid = self.has_grid().then(|| self.markdown_grid());
        let notes = self.notes.iter().map(|note| markdown_text(note) + "\n");
        title.into_iter().chain(grid).chain(notes).collect::<Vec<_>>().join("\n")
    }

    fn markdown_grid(&self) -> String {
        let mut text = markdown_row(self.columns.iter().map(markdown_heading));
        text += &markdown_row(self.columns.iter().map(markdown_alignment));
        for row in &self.rows {
            text += &markdown_row(row.iter().map(|cell| markdown_text(cell)));
        }
        text
    }
}

/// Returns a column's heading with its group's name in front, because a Markdown cell cannot span columns.
fn markdown_heading(column: &Column) -> String {
    markdown_text(format!("{} {}", column.group, column.heading).trim())
}

fn markdown_alignment(column: &Column) -> String {
    String::from(if column.numeric { "---:" } else { "---" })
}

fn markdown_row(cells: impl Iterator<Item = String>) -> String {
    format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
}
