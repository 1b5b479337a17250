//! Writes the `tabular` environments of a table, and splits its rows to fit the height of a page.

use super::characters::Width;
use super::column_widths::{PADDING, PlacedColumn};
use super::text::Text;
use crate::report::table::Table;
use crate::report::text::joined;

/// The limits on the lines of a heading and of a cell ensure that any row fits a page, with the headings and notes.
const MOST_HEADING_LINES: usize = 4;
const MOST_CELL_LINES: usize = 22;

/// A cell or a row of a `tabular`.
struct Typeset {
    source: String,
    /// The height, in lines of text.
    height: usize,
}

impl Typeset {
    /// Sets several lines as a nested table, aligned with its neighbours at the top (`anchor` is `t`) or bottom (`b`).
    fn cell(lines: &[Text], alignment: char, anchor: char) -> Typeset {
        let mut source = joined(lines.iter().map(Text::source), "\\\\");
        if lines.len() > 1 {
            source = format!("\\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{source}\\end{{tabular}}");
        }
        Typeset { source, height: lines.len() }
    }

    fn row(cells: &[Typeset]) -> Typeset {
        let source = format!("    {} \\\\\n", joined(cells.iter().map(|cell| &cell.source), " & "));
        Typeset { source, height: cells.iter().map(|cell| cell.height).max().unwrap_or(1) }
    }
}

/// A subset of a table's columns that fits the width of a page.
pub struct TablePart<'a> {
    pub table: &'a Table,
    pub columns: Vec<PlacedColumn>,
}

impl TablePart<'_> {
    /// Writes all rows in `tabular`s that are at most `most_lines` high. Each `tabular` repeats the headings.
    pub fn tabulars(&self, most_lines: usize) -> Vec<String> {
        let mut headings = self.row(&|position| &self.table.columns[position].heading, MOST_HEADING_LINES, 'b');
        if self.table.has_groups() {
            let groups = self.group_row();
            headings = Typeset { source: groups.source + &headings.source, height: groups.height + headings.height };
        }
        let top =
            format!("  \\begin{{tabular}}{{{}}}\n    \\hline\n{}    \\hline\n", self.alignments(), headings.source);
        let tabular_of = |body: &str| format!("{top}{body}    \\hline\n  \\end{{tabular}}\n");

        let mut tabulars = Vec::new();
        let (mut body, mut height) = (String::new(), headings.height);
        for cells in &self.table.rows {
            let row = self.row(&|position| &cells[position], MOST_CELL_LINES, 't');
            if height + row.height > most_lines {
                tabulars.push(tabular_of(&body));
                (body, height) = (String::new(), headings.height);
            }
            body += &row.source;
            height += row.height;
        }
        tabulars.push(tabular_of(&body));
        tabulars
    }

    /// Returns the column specification, as in `l|rr|rr`: a letter for each column, and a rule between groups.
    fn alignments(&self) -> String {
        joined(self.groups().map(|group| String::from_iter(group.iter().map(|column| self.alignment(column)))), "|")
    }

    fn groups(&self) -> impl Iterator<Item = &[PlacedColumn]> {
        self.columns.chunk_by(|a, b| self.table.columns[a.position].group == self.table.columns[b.position].group)
    }

    fn alignment(&self, column: &PlacedColumn) -> char {
        if self.table.columns[column.position].numeric { 'r' } else { 'l' }
    }

    fn group_row(&self) -> Typeset {
        let count = self.groups().count();
        let mut cells = Vec::new();
        for (index, group) in self.groups().enumerate() {
            let width = group.iter().map(|column| column.width + 2 * PADDING).sum::<Width>() - 2 * PADDING;
            let name = Text::new(&self.table.columns[group[0].position].group);
            let cell = Typeset::cell(&name.at_most_lines(width, MOST_HEADING_LINES), 'c', 'b');
            let rule = if index + 1 < count { "|" } else { "" };
            let source = format!("\\multicolumn{{{}}}{{c{rule}}}{{{}}}", group.len(), cell.source);
            cells.push(Typeset { source, height: cell.height });
        }
        Typeset::row(&cells)
    }

    /// Sets one row. `text_at` gives the text for a column of the whole table, and is cut to `most_lines`.
    fn row<'t>(&self, text_at: &dyn Fn(usize) -> &'t String, most_lines: usize, anchor: char) -> Typeset {
        let mut cells = Vec::new();
        for column in &self.columns {
            let lines = Text::new(text_at(column.position)).at_most_lines(column.width, most_lines);
            cells.push(Typeset::cell(&lines, self.alignment(column), anchor));
        }
        Typeset::row(&cells)
    }
}
