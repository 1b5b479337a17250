//! Writes tables for a terminal: it pads the columns, draws a rule between groups, and wraps long text.

use super::table::{ColumnGroup, Table};
use super::text::{joined, printable};
use std::sync::OnceLock;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const BETWEEN_COLUMNS: &str = "  ";
const BETWEEN_GROUPS: &str = " │ ";
/// Text is never wrapped to fewer columns than this.
const NARROWEST_TEXT: usize = 10;

/// The width of standard output. Only the command line sets it, and nothing is wrapped until it does.
static OUTPUT_WIDTH: OnceLock<usize> = OnceLock::new();

/// Makes all later tables wrap to `width` columns. Only the first call counts.
pub fn wrap_to_width(width: usize) {
    _ = OUTPUT_WIDTH.set(width);
}

fn output_width() -> usize {
    OUTPUT_WIDTH.get().copied().unwrap_or(usize::MAX)
}

impl Table {
    pub fn to_terminal(&self) -> String {
        self.to_terminal_of_width(output_width())
    }

    pub(super) fn to_terminal_of_width(&self, width: usize) -> String {
        let grid = TerminalGrid::new(self, width);
        let headings: Vec<_> = self.columns.iter().map(|column| column.heading.clone()).collect();

        let mut lines = Vec::new();
        if !self.title.is_empty() {
            lines.extend(wrap(&self.title, width));
        }
        if self.has_groups() {
            lines.push(grid.group_headings());
        }
        grid.add_row(&mut lines, &headings);
        lines.push(grid.rule());
        for row in &self.rows {
            grid.add_row(&mut lines, row);
        }
        for note in &self.notes {
            lines.extend(wrap(note, width));
        }
        join_lines(&lines)
    }

    /// Returns the heading of a column, followed by its cells.
    fn texts_in(&self, column: usize) -> impl Iterator<Item = &str> {
        [self.columns[column].heading.as_str()].into_iter().chain(self.rows.iter().map(move |row| row[column].as_str()))
    }
}

/// A table with a width for each column.
#[derive(Clone)]
struct TerminalGrid<'a> {
    table: &'a Table,
    groups: Vec<ColumnGroup<'a>>,
    widths: Vec<usize>,
}

impl<'a> TerminalGrid<'a> {
    /// Narrows the text columns until the table fits `most_width`, breaking words only if nothing else is enough. A
    /// table that cannot be made to fit keeps each row on one line.
    fn new(table: &'a Table, most_width: usize) -> Self {
        let widest = |column| table.texts_in(column).map(shown_width).max().unwrap_or(0);
        let mut grid =
            TerminalGrid { table, groups: table.groups(), widths: (0..table.columns.len()).map(widest).collect() };
        // A heading that is wider than its group widens the group's first column.
        for group in &grid.groups {
            let excess = shown_width(group.heading).saturating_sub(grid.width_of(group));
            grid.widths[group.positions.start] += excess;
        }
        grid.narrowed(most_width, false).or_else(|| grid.narrowed(most_width, true)).unwrap_or(grid)
    }

    /// Shrinks the widest column that has room, one character at a time. Returns `None` if the table cannot fit.
    fn narrowed(&self, most_width: usize, breaks_words: bool) -> Option<Self> {
        let mut grid = self.clone();
        let excess = self.rule().width().saturating_sub(most_width);
        if excess == 0 {
            return Some(grid);
        }
        let least: Vec<_> = (0..self.widths.len()).map(|column| self.least_width(column, breaks_words)).collect();
        for _ in 0..excess {
            let roomy = grid.groups.iter().filter(|group| grid.width_of(group) > shown_width(group.heading));
            let columns = roomy.flat_map(|group| group.positions.clone());
            let can_shrink = columns.filter(|&column| grid.widths[column] > least[column]);
            let widest = can_shrink.max_by_key(|&column| grid.widths[column])?;
            grid.widths[widest] -= 1;
        }
        Some(grid)
    }

    /// Returns the narrowest that a column may become. A column of numbers or single words is never narrowed.
    fn least_width(&self, column: usize, breaks_words: bool) -> usize {
        let texts = || self.table.texts_in(column);
        if self.table.columns[column].numeric || !texts().any(|text| text.contains(' ')) {
            self.widths[column]
        } else if breaks_words {
            NARROWEST_TEXT
        } else {
            texts().flat_map(|text| text.split(' ')).map(shown_width).fold(NARROWEST_TEXT, usize::max)
        }
    }

    fn width_of(&self, group: &ColumnGroup) -> usize {
        let widths = &self.widths[group.positions.clone()];
        widths.iter().sum::<usize>() + BETWEEN_COLUMNS.len() * (widths.len() - 1)
    }

    fn group_headings(&self) -> String {
        joined(self.groups.iter().map(|group| align_left(group.heading, self.width_of(group))), BETWEEN_GROUPS)
    }

    fn rule(&self) -> String {
        joined(self.groups.iter().map(|group| "─".repeat(self.width_of(group))), "─┼─")
    }

    /// Wraps the cells of one row, and adds as many lines to `lines` as its tallest cell needs.
    fn add_row(&self, lines: &mut Vec<String>, cells: &[String]) {
        let wrapped: Vec<_> = cells.iter().zip(&self.widths).map(|(cell, &width)| wrap(cell, width)).collect();
        for index in 0..wrapped.iter().map(Vec::len).max().unwrap_or(1) {
            let piece = |column: usize| self.padded(wrapped[column].get(index).map_or("", String::as_str), column);
            let groups = self.groups.iter().map(|group| joined(group.positions.clone().map(piece), BETWEEN_COLUMNS));
            lines.push(joined(groups, BETWEEN_GROUPS));
        }
    }

    fn padded(&self, cell: &str, column: usize) -> String {
        let width = self.widths[column];
        if self.table.columns[column].numeric {
            padding(cell, width) + &printable(cell)
        } else {
            align_left(cell, width)
        }
    }
}

/// Breaks `text` at spaces into lines of at most `width` columns. A word is broken only if it is longer than a line.
fn wrap(text: &str, width: usize) -> Vec<String> {
    let text = printable(text);
    let (mut lines, mut rest) = (Vec::new(), text.as_str());
    while rest.width() > width {
        let mut used = 0;
        let overflow = rest.find(|c: char| {
            used += c.width().unwrap_or(0);
            used > width.max(NARROWEST_TEXT)
        });
        let Some(overflow) = overflow else { break };
        let last_space = if rest[overflow..].starts_with(' ') { None } else { rest[..overflow].rfind(' ') };
        let (line, after) = rest.split_at(last_space.unwrap_or(overflow));
        lines.push(line.trim_end().to_owned());
        rest = after.trim_start();
    }
    lines.push(rest.to_owned());
    lines
}

/// Wraps each line to the output's width, and joins the lines. A row of a trace continues in its own lane.
pub fn wrapped_lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    joined(lines.into_iter().map(|line| wrapped_line(line.as_ref())), "")
}

fn wrapped_line(line: &str) -> String {
    let text = line.rsplit('│').next().unwrap_or(line).trim_start();
    let mut margin = printable(&line[..line.len() - text.len()]);
    let mut pieces = wrap(text, output_width().saturating_sub(margin.width()));
    for piece in &mut pieces {
        piece.insert_str(0, &margin);
        margin = margin.replace(|c| c != '│', " ");
    }
    join_lines(&pieces)
}

/// Returns the number of terminal columns that the text takes. A Chinese character takes two.
pub fn shown_width(text: &str) -> usize {
    printable(text).width()
}

pub fn align_left(text: &str, width: usize) -> String {
    printable(text) + &padding(text, width)
}

fn padding(text: &str, width: usize) -> String {
    " ".repeat(width.saturating_sub(shown_width(text)))
}

/// Removes the trailing spaces of each line, and ends it with a newline.
pub fn join_lines(lines: &[String]) -> String {
    lines.iter().map(|line| line.trim_end().to_owned() + "\n").collect()
}
