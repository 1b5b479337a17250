//! Tests terminal and Markdown tables, the tables of a sweep, and the formatting of numbers and commands.

use super::{row, with};
use crate::report::shell_commands::repeat_command;
use crate::report::sweep::run_tables::{detailed_table, overview_tables};
use crate::report::table::{Column, Table, markdown_text};
use crate::report::text::{memory_size, printable, statistic};
use crate::results::{Cost, SchedulerChoice, Status};

fn sample() -> Table {
    let columns = vec![
        Column::text("lock"),
        Column::number("N").under("dsm-modules"),
        Column::number("max").under("cc"),
        Column::text("status").under("cc"),
    ];
    let rows = [["mcs", "4", "12", "ok"], ["锁", "1,024", "-", "budget"]].map(|row| row.map(String::from).into());
    Table { title: "Costs".to_owned(), columns, rows: rows.into(), notes: vec!["A *note*.".to_owned()] }
}

fn headings(table: &Table) -> Vec<String> {
    table.columns.iter().map(|column| format!("{} {}", column.group, column.heading).trim().to_owned()).collect()
}

#[test]
fn a_terminal_table_aligns_wide_characters_and_widens_a_group_for_its_heading() {
    let expected = "\
Costs
     │ dsm-modules │ cc
lock │           N │ max  status
─────┼─────────────┼────────────
mcs  │           4 │  12  ok
锁   │       1,024 │   -  budget
A *note*.
";
    assert_eq!(sample().to_terminal(), expected);
}

#[test]
fn a_terminal_table_wraps_its_text_but_never_its_names_or_numbers() {
    let table = Table {
        title: "A title that is longer than a line".to_owned(),
        columns: vec![Column::text("lock"), Column::number("RMRs"), Column::text("why")],
        rows: vec![["yang-anderson", "2 * N", "it spins on 锁锁锁锁锁锁锁 for ever"].map(String::from).into()],
        notes: vec!["A note that is longer than a line, too.".to_owned()],
    };
    let expected = "\
A title that is longer than a
line
lock            RMRs  why
─────────────────────────────────
yang-anderson  2 * N  it spins on
                      锁锁锁锁锁
                      锁锁 for
                      ever
A note that is longer than a
line, too.
";
    assert_eq!(table.to_terminal_of_width(33), expected);
    assert!(table.to_terminal_of_width(36).contains("  锁锁锁锁锁锁锁\n"));
    assert!(table.to_terminal_of_width(1).contains("yang-anderson  2 * N  it spins on 锁锁锁锁锁锁锁 for ever\n"));
}

#[test]
fn a_table_without_rows_is_its_title_and_notes() {
    let table =
        Table { title: "Proved".to_owned(), notes: vec!["By a search.".to_owned()], rows: Vec::new(), ..sample() };
    assert_eq!(table.to_markdown(), "**Proved**\n\nBy a search.\n");
    let latex = table.to_latex();
    assert!(latex.contains("\\caption{Proved.}") && latex.contains("By a search."), "{latex}");
    assert!(!latex.contains("tabular"), "{latex}");
}

#[test]
fn a_markdown_table_repeats_each_group_in_its_headings() {
    let expected = r"**Costs**

| lock | dsm-modules N | cc max | cc status |
| --- | ---: | ---: | --- |
| mcs | 4 | 12 | ok |
| 锁 | 1,024 | - | budget |

A \*note\*.
";
    assert_eq!(sample().to_markdown(), expected);
}

#[test]
fn users_text_can_neither_become_markup_nor_drive_a_terminal() {
    assert_eq!(markdown_text("_a_b_ | <i> [x](y) $1"), r"\_a_b\_ \| \<i\> \[x\](y) \$1");
    assert_eq!(printable("a\tb\n\u{1b}[2J"), "a b \u{fffd}[2J");
}

#[test]
fn numbers_have_no_more_digits_than_a_reader_can_use() {
    let values = [0.0, 4.0, 3.456, 99.5, 100.4, 1234.5, f64::INFINITY];
    assert_eq!(values.map(statistic), ["0", "4", "3.46", "99.50", "100", "1,235", "unbounded"]);
    assert_eq!([2048, 1 << 20, 3 << 29].map(memory_size), ["2 KiB", "1 MiB", "1.5 GiB"]);
}

#[test]
fn seeds_are_combined_by_their_greatest_maximum_and_their_mean_over_all_passages() {
    let longer_run = with(row("mcs", "cc", 2, 8), |row| row.measured.passages = 30);
    let table = detailed_table(&[row("mcs", "cc", 2, 4), longer_run]);
    assert_eq!(headings(&table), ["lock", "scheduler", "N", "cc RMR mean", "cc max", "cc stalls max"]);
    assert_eq!(table.rows, [["mcs", "random", "2", "7", "8", "0"]]);
    assert_eq!(table.notes, ["All figures assume sequential consistency."]);
}

#[test]
fn a_setting_gets_a_column_if_it_varies_and_so_does_the_status_if_a_run_failed() {
    let short = with(row("mcs", "cc", 2, 4), |row| row.parameters.cs = Some(0));
    let long = with(row("mcs", "dsm", 2, 3), |row| {
        row.parameters.cs = Some(1000);
        row.end.status = Status::Budget;
    });
    let table = detailed_table(&[short, long]);
    assert_eq!(headings(&table)[3..8], ["cs", "cc RMR mean", "cc max", "cc stalls max", "cc status"]);
    assert_eq!(table.rows[0][3..], ["0", "4", "4", "0", "ok", "-", "-", "-", "-"]);
    assert_eq!(table.rows[1][3..], ["1,000", "-", "-", "-", "-", "3", "3", "0", "budget"]);
}

#[test]
fn of_the_adversarys_figures_only_the_maximum_is_shown() {
    let table = detailed_table(&[with(row("tas", "cc", 2, 9), |row| {
        row.run.scheduler = SchedulerChoice::Adversary;
        row.measured.rmr_max = Cost::Unbounded;
    })]);
    assert_eq!(table.title, "Most RMRs observed in one passage");
    assert_eq!(headings(&table), ["lock", "scheduler", "N", "cc RMR max"]);
    assert_eq!(table.rows, [["tas", "adversary", "2", "unbounded"]]);
}

#[test]
fn the_overview_spreads_a_few_sizes_and_shows_trouble_in_place_of_a_figure() {
    let mut rows = Vec::from([1, 2, 4, 8, 16, 32, 64, 128].map(|n| row("a", "cc", n, n.into())));
    rows.push(with(row("b", "cc", 8, 5), |row| {
        row.end.status = Status::Deadlock;
        row.sources.provenance = Some("reconstruction".to_owned());
        row.parameters.set = Some("K=2".to_owned());
    }));
    let table = overview_tables(&rows).remove(0);
    assert_eq!(headings(&table), ["lock", "cc N=2", "cc N=8", "cc N=32", "cc N=128"]);
    assert_eq!(table.rows, [["a", "2", "8", "32", "128"], ["b† (K=2)", "-", "deadlock", "-", "-"]]);
    assert_eq!(table.notes[1], "† A reconstruction: its figures are not its authors' own.");
}

#[test]
fn the_command_that_repeats_a_row_is_safe_in_a_shell() {
    let row = with(row("mcs", "cc", 2, 4), |row| {
        row.sources.lock_source = Some("-it's.lock".to_owned());
        row.parameters.cs = Some(0);
        row.parameters.set = Some("A=1 B=true".to_owned());
    });
    let expected = r"rmrsim run --lock './-it'\''s.lock' --machine cc --scheduler random -n 2 --seed 1 --cs 0 --set A=1 --set B=true";
    assert_eq!(repeat_command(&row), expected);
}
