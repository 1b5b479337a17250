//! Writes the `tabular` environments of a table, and splits its rows to fit the height of a page.

use super::characters::Width;
use super::column_widths::{PADDING, PlacedColumn};
use super::text::Text;
use crate::report::table::Table;

/// The limits on the lines of a heading and of a cell ensure that any row fits a page, with the headings and notes.
const MOST_HEADING_LINES: usize = 4;
const MOST_CELL_LINES: usize = 22;

/// One row of a `tabular`.
struct LatexRow {
    source: String,
    /// The height of the row, in lines of text.
    height: usize,
}

impl LatexRow {
    fn of(cells: Vec<LatexCell>) -> LatexRow {
        let sources: Vec<_> = cells.iter().map(|cell| cell.source.as_str()).collect();
        let height = cells.iter().map(|cell| cell.height).max().unwrap_or(1);
        LatexRow { source: format!("    {} \\\\\n", sources.join(" & ")), height }
    }
}

struct LatexCell {
    source: String,
    height: usize,
}

impl LatexCell {
    /// Sets several lines as a nested table, aligned with its neighbours at the top (`anchor` is `t`) or bottom (`b`).
    fn new(lines: &[Text], alignment: char, anchor: char) -> LatexCell {
        let mut source = lines.iter().map(Text::source).collect::<Vec<_>>().join("\\\\");
        if lines.len() > 1 {
            source = format!("\\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{source}\\end{{tabular}}");
        }
        LatexCell { source, height: lines.len() }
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
        let mut headings = Vec::new();
        if self.table.has_groups() {
            headings.push(self.group_row());
        }
        headings.push(self.heading_row());
        let room = most_lines - headings.iter().map(|row| row.height).sum::<usize>();

        let alignments = self.alignments();
        let headings: String = headings.into_iter().map(|row| row.source).collect();
        let top = format!("  \\begin{{tabular}}{{{alignments}}}\n    \\hline\n{headings}    \\hline\n");
        self.bodies(room).iter().map(|body| format!("{top}{body}    \\hline\n  \\end{{tabular}}\n")).collect()
    }

    /// Returns the source of the rows, cut into pieces of at most `room` lines.
    fn bodies(&self, room: usize) -> Vec<String> {
        let mut bodies = Vec::new();
        let mut body = String::new();
        let mut height = 0;
        for cells in &self.table.rows {
            let row = self.body_row(cells);
            if height + row.height > room {
                bodies.push(std::mem::take(&mut body));
                height = 0;
            }
            body += &row.source;
            height += row.height;
        }
        bodies.push(body);
        bodies
    }

    /// Returns the column specification, as in `l|rr|rr`: a letter for each column, and a rule between groups.
    fn alignments(&self) -> String {
        let mut groups = Vec::<String>::new();
        for group in self.groups() {
            groups.push(group.iter().map(|column| self.alignment(column)).collect());
        }
        groups.join("|")
    }

    fn groups(&self) -> impl Iterator<Item = &[PlacedColumn]> {
        self.columns.chunk_by(|a, b| self.table.columns[a.position].group == self.table.columns[b.position].group)
    }

    fn alignment(&self, column: &PlacedColumn) -> char {
        if self.table.columns[column.position].numeric { 'r' } else { 'l' }
    }

    fn group_row(&self) -> LatexRow {
        let count = self.groups().count();
        let mut cells = Vec::new();
        for (index, group) in self.groups().enumerate() {
            let width = group.iter().map(|column| column.width + 2 * PADDING).sum::<Width>() - 2 * PADDING;
            let name = Text::new(&self.table.columns[group[0].position].group);
            let cell = LatexCell::new(&name.at_most_lines(width, MOST_HEADING_LINES), 'c', 'b');
            let rule = if index + 1 < count { "|" } else { "" };
            let source = format!("\\multicolumn{{{}}}{{c{rule}}}{{{}}}", group.len(), cell.source);
            cells.push(LatexCell { source, height: cell.height });
        }
        LatexRow::of(cells)
    }

    fn heading_row(&self) -> LatexRow {
        let mut cells = Vec::new();
        for column in &self.columns {
            let heading = Text::new(&self.table.columns[column.position].heading);
            let lines = heading.at_most_lines(column.width, MOST_HEADING_LINES);
            cells.push(LatexCell::new(&lines, self.alignment(column), 'b'));
        }
        LatexRow::of(cells)
    }

    fn body_row(&self, row: &[String]) -> LatexRow {
        let mut cells = Vec::new();
        for column in &self.columns {
            let lines = Text::new(&row[column.position]).at_most_lines(column.width, MOST_CELL_LINES);
            cells.push(LatexCell::new(&lines, self.alignment(column), 't'));
        }
        LatexRow::of(cells)
    }
}
