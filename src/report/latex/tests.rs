//! Tests how LaTeX tables are cut to fit a page, and how their text is escaped and broken into lines.

use super::column_widths::{PADDING, PAGE_WIDTH, divide};
use super::text::Text;
use super::{EM, PAGE_LINES};
use crate::report::table::{Column, Table};

/// Builds a table in which every figure is different and has six digits.
fn table(machines: usize, rows: usize) -> Table {
    let mut columns = vec![Column::text("lock")];
    for machine in 0..machines {
        let group = format!("machine-{machine}");
        columns.extend(["RMR mean", "max", "stalls max"].map(|heading| Column::number(heading).under(&group)));
    }
    let row = |row: usize| {
        let figures = (0..3 * machines).map(|column| (100_000 + 100 * row + column).to_string());
        [format!("lock{row}")].into_iter().chain(figures).collect()
    };
    Table { title: "Costs".to_owned(), columns, rows: (0..rows).map(row).collect(), notes: vec!["A note.".to_owned()] }
}

#[test]
fn a_wide_table_is_divided_between_machines_and_each_part_names_the_locks() {
    let parts = divide(&table(5, 1));
    let positions: Vec<Vec<_>> = parts.iter().map(|part| part.iter().map(|column| column.position).collect()).collect();
    assert_eq!(positions, [vec![0, 1, 2, 3, 4, 5, 6], vec![0, 7, 8, 9, 10, 11, 12], vec![0, 13, 14, 15]]);
    for part in parts {
        assert!(part.iter().map(|column| column.width + 2 * PADDING).sum::<u32>() <= PAGE_WIDTH);
    }
}

#[test]
fn a_long_table_is_cut_into_pages_and_loses_no_figure() {
    let table = table(5, 200);
    let source = table.to_latex();
    let floats: Vec<_> = source.split("\\begin{table}").skip(1).collect();
    assert_eq!((floats.len(), source.matches("\\clearpage").count()), (18, 1));
    for float in floats {
        assert!(float.matches("\\\\\n").count() <= PAGE_LINES && float.contains("A note."), "{float}");
    }
    for figure in table.rows.iter().flat_map(|row| &row[1..]) {
        assert_eq!(source.matches(figure).count(), 1, "{figure}");
    }
}

#[test]
fn text_breaks_between_words_and_within_one_only_if_it_must() {
    let lines = |text, ems| Text::new(text).lines(ems * EM).iter().map(Text::source).collect::<Vec<_>>();
    assert_eq!(lines("one two three", 4), ["one two", "three"]);
    assert_eq!(lines("fetch-and-phi", 3), ["fetch-", "and-", "phi"]);
    assert_eq!(lines("0123456789", 2), ["0123", "4567", "89"]);
    assert_eq!(lines("5 at N = 3", 4), ["5 at", "N = 3"]);
    assert_eq!(lines("", 2), [""]);
}

#[test]
fn every_character_becomes_ascii() {
    let source = Text::new("φ ≥ é e\u{301} ï N² 锁 --").source();
    let expected = r#"\ensuremath{{\phi}} \ensuremath{{\geq}} \'{e} \'{e} \"{\i} N\ensuremath{{^2}} {[U+9501]} -{}-"#;
    assert_eq!(source, expected);
    assert!(Text::new(&('\0'..='\u{1ffff}').collect::<String>()).source().is_ascii());
}
