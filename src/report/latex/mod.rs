//! Writes tables as LaTeX that compiles in an `article` with no packages, and fits the page.
//!
//! Without a package, a table can neither shrink nor break across pages. So the text is measured here: long
//! cells are broken into lines, and a table that is too wide or too long becomes several floats with one number.

mod characters;
mod column_widths;
mod tabular;
mod text;

use super::table::Table;
use super::text::joined;
use characters::EM;
use column_widths::{PADDING, PAGE_WIDTH};
use tabular::TablePart;
use text::Text;

/// The number of `\footnotesize` lines that fit on a page of a 12-point article, under a caption of three lines.
const PAGE_LINES: usize = 39;
/// Notes with more lines than this go once after the table, instead of under each of its floats.
const MOST_NOTE_LINES: usize = 8;
/// A `\clearpage` follows this many floats, because LaTeX can hold only about fifty floats that it has not placed.
const FLOATS_BEFORE_CLEARING: usize = 10;

/// Writes any text as source that pdfLaTeX sets with no package.
pub fn latex_text(text: &str) -> String {
    Text::new(text).source()
}

/// Does the same as [`latex_text`] for running text, in which a long word may be broken between lines.
pub fn latex_paragraph(text: &str) -> String {
    Text::new(text).paragraph_source(12 * EM)
}

impl Table {
    pub fn to_latex(&self) -> String {
        let note_lines: usize = self.notes.iter().map(|note| Text::new(note).lines(PAGE_WIDTH).len()).sum();
        // Notes go under each float, which may be quoted alone, unless they are too long for that.
        let notes_fit = note_lines <= MOST_NOTE_LINES;
        let lines_left = PAGE_LINES - if notes_fit { note_lines } else { 0 };
        let tabulars = self.tabulars(lines_left);

        let mut source = String::new();
        for (index, tabular) in tabulars.iter().enumerate() {
            source += "\\begin{table}[htbp]\n";
            source += &self.latex_caption(index, tabulars.len());
            source += "  \\centering\\footnotesize\\frenchspacing";
            source += &format!("\\setlength{{\\tabcolsep}}{{{}em}}\n{tabular}", f64::from(PADDING) / f64::from(EM));
            if notes_fit {
                source += &self.latex_notes();
            }
            source += "\\end{table}\n";
            if (index + 1) % FLOATS_BEFORE_CLEARING == 0 {
                source += "\\clearpage\n";
            }
        }
        if !notes_fit {
            source += &format!("\\clearpage\n{}", self.latex_notes());
        }
        source
    }

    /// Returns the `tabular` environment of each float, at most `most_lines` lines high.
    fn tabulars(&self, most_lines: usize) -> Vec<String> {
        if !self.has_grid() {
            return vec![String::new()];
        }
        let mut tabulars = Vec::new();
        for columns in column_widths::divide(self) {
            tabulars.extend(TablePart { table: self, columns }.tabulars(most_lines));
        }
        tabulars
    }

    fn latex_caption(&self, index: usize, count: usize) -> String {
        let title = Text::new(&self.title).source();
        let part = if count > 1 { format!(" (part {} of {count})", index + 1) } else { String::new() };
        let same_number = if index > 0 { "  \\addtocounter{table}{-1}\n" } else { "" };
        format!("{same_number}  \\caption{{{title}{part}.}}\n  \\smallskip\n")
    }

    fn latex_notes(&self) -> String {
        if self.notes.is_empty() {
            return String::new();
        }
        let notes =
            joined(self.notes.iter().map(|note| Text::new(note).paragraph_source(PAGE_WIDTH / 2)), "\\par\n    ");
        format!("  \\par\\smallskip{{\\footnotesize\\frenchspacing\\raggedright\n    {notes}\\par}}\n")
    }
}

#[cfg(test)]
mod tests;
