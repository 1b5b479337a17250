//! A table of plain text, and its Markdown form. `terminal.rs`, `latex/` and `html/` write the other forms.

use super::text::{joined, printable};
use std::ops::Range;

#[derive(Default)]
pub struct Table {
    pub title: String,
    pub columns: Vec<Column>,
    /// The rows, each with one cell of plain text for each column.
    pub rows: Vec<Vec<String>>,
    pub notes: Vec<String>,
}

pub struct Column {
    /// A heading that neighbouring columns share, such as a machine's name. It may be empty.
    pub group: String,
    pub heading: String,
    pub numeric: bool,
    /// Whether the cells are sentences, which a web page wraps. It keeps any other cell on one line.
    pub is_prose: bool,
}

impl Column {
    pub fn text(heading: &str) -> Column {
        Column { group: String::new(), heading: heading.to_owned(), numeric: false, is_prose: false }
    }

    pub fn number(heading: &str) -> Column {
        Column { numeric: true, ..Column::text(heading) }
    }

    pub fn prose(heading: &str) -> Column {
        Column { is_prose: true, ..Column::text(heading) }
    }

    /// Puts the column in the group that has the heading `group`.
    pub fn under(self, group: &str) -> Column {
        Column { group: group.to_owned(), ..self }
    }
}

/// Neighbouring columns that share a heading.
#[derive(Clone)]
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

    pub fn to_markdown(&self) -> String {
        let mut blocks = Vec::new();
        if !self.title.is_empty() {
            blocks.push(format!("**{}**\n", markdown_text(&self.title)));
        }
        if self.has_grid() {
            blocks.push(self.markdown_grid());
        }
        blocks.extend(self.notes.iter().map(|note| markdown_text(note) + "\n"));
        blocks.join("\n")
    }

    fn markdown_grid(&self) -> String {
        // A Markdown cell cannot span columns, so each heading repeats the name of its group.
        let headings =
            self.columns.iter().map(|column| markdown_text(format!("{} {}", column.group, column.heading).trim()));
        let alignments = self.columns.iter().map(|column| if column.numeric { "---:" } else { "---" });
        let mut text = format!("| {} |\n| {} |\n", joined(headings, " | "), joined(alignments, " | "));
        for row in &self.rows {
            text += &format!("| {} |\n", joined(row.iter().map(|cell| markdown_text(cell)), " | "));
        }
        text
    }
}

/// Writes each table with `form`, such as [`Table::to_markdown`], and puts a blank line between them.
pub fn join_tables(tables: &[Table], form: fn(&Table) -> String) -> String {
    joined(tables.iter().map(form), "\n")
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
