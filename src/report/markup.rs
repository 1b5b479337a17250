//! Tables as Markdown. Every cell is plain text.

use super::table::{Column, Table};
use super::text::printable;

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
        let mut text = line(self.columns.iter().map(heading));
        text += &line(self.columns.iter().map(alignment));
        for row in &self.rows {
            text += &line(row.iter().map(|cell| markdown_text(cell)));
        }
        text
    }
}

/// Markdown has no cell that spans columns, so each heading repeats its group's.
fn heading(column: &Column) -> String {
    markdown_text(format!("{} {}", column.group, column.heading).trim())
}

fn alignment(column: &Column) -> String {
    String::from(if column.numeric { "---:" } else { "---" })
}

fn line(cells: impl Iterator<Item = String>) -> String {
    format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
}
