//! Tests that exports keep numbers exact and escape users' text, and that an unreadable results file gets a clear
//! error.

use crate::support::{Row, Sandbox, csv_rows, sweep};

/// Returns a sandbox in which `r.csv` holds the row of one run, as changed by `edit`.
fn edited_results(edit: impl FnOnce(&mut Row)) -> Sandbox {
    let mut row = sweep("--lock mcs --machine cc -n 2 --passages 5").rows().remove(0);
    edit(&mut row);
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(row.keys()).unwrap();
    writer.write_record(row.values()).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("r.csv", writer.into_inner().unwrap());
    sandbox
}

#[test]
fn no_column_is_written_back_as_a_formula() {
    let columns = [
        "lock",
        "machine",
        "detail",
        "witness",
        "set",
        "lock_source",
        "lock_digest",
        "provenance",
        "machine_source",
        "rmr_histogram",
        "line_costs",
        "version",
    ];
    let sandbox = edited_results(|row| row.extend(columns.map(|column| (column.to_owned(), "=1+1".to_owned()))));
    sandbox.run("plot r.csv --out o").exits(0);
    let read_back = sandbox.run("plot o --out again --format json").exits(0).json();
    let written = csv_rows(&sandbox.read("again/results.csv"));
    for column in columns {
        assert_eq!((written[0][column].as_str(), read_back[0][column].as_str()), ("'=1+1", Some("=1+1")), "{column}");
    }
}

#[test]
fn a_cell_that_cannot_be_read_is_named_with_its_column_and_the_cause() {
    for (column, cell, cause) in [
        ("scheduler", "fifo", "is none of solo, random, lockstep"),
        ("status", "fine", "is none of ok, violation"),
        ("model", "tso", "is none of dsm, cc"),
        ("failed_cas", "1", "is none of rmw, read"),
        ("queue", "ring", "is none of variable, module, bus"),
        ("snooping", "WAHR", "is none of true, false"),
        ("rmr_max", "many", "is not a number"),
        ("rmr_max", "99999999999999999999", "is too large"),
    ] {
        edited_results(|row| row.extend([(column.to_owned(), cell.to_owned())]))
            .run("plot r.csv --out o")
            .exits(2)
            .warns(&format!("r.csv:2: `{cell}` in the column `{column}` {cause}"));
    }
}

#[test]
fn a_row_of_totals_is_called_one() {
    let results = sweep("--lock mcs --machine cc -n 2 --passages 5").stdout;
    let empty_cells = ",".repeat(results.lines().next().unwrap().split(',').count() - 6);
    for totals in [format!("Total,,,2,1,10{empty_cells}"), format!(",,,,,10{empty_cells}"), "Summe,,,2".to_owned()] {
        Sandbox::new()
            .write("r.csv", format!("{results}{totals}\n"))
            .run("plot r.csv --out o")
            .exits(2)
            .warns("r.csv:3: the column `scheduler` is empty")
            .warns("a row of totals");
    }
}

#[test]
fn text_in_an_unknown_code_page_gets_a_note() {
    let sandbox = edited_results(|row| row.extend([("detail".to_owned(), "café".to_owned())]));
    let latin1: Vec<_> = sandbox.read("r.csv").chars().map(|c| u8::try_from(c).unwrap()).collect();
    sandbox.write("r.csv", latin1).run("plot r.csv --out o").exits(0).warns("r.csv:2 is not UTF-8");
}

#[test]
fn a_seed_that_no_float_can_hold_stays_exact() {
    let sandbox = Sandbox::new();
    let seed = (1_u64 << 53) + 1;
    sandbox.run(&format!("run --lock mcs -n 2 --seed {seed} --out o")).exits(0);
    assert_eq!(sandbox.run("plot o --out again --jobs 1 --format json").exits(0).json()[0]["seed"], seed);
    let report = sandbox.read("again/report.html");
    assert!(report.contains(&format!("<dd>{seed}</dd>")) && report.contains(&format!("ncs 0, seed {seed}")));
    // The seed must not appear as a JSON number, which the page's scripts would round.
    assert!(!report.contains(&format!(":{seed}")) && !report.contains(&(seed - 1).to_string()));
}

#[test]
fn characters_that_the_font_of_a_png_lacks_get_a_note() {
    let run = |name: &str| {
        let scenario = format!("n = 2\n[[variant]]\nname = \"{name}\"\nlock = \"mcs\"");
        Sandbox::new().write("s.toml", scenario).run("run s.toml").exits(0)
    };
    run("队列锁").warns("the font of the PNG files lacks 队列锁");
    assert!(!run("φ-замок").stderr.contains("font"));
}

#[test]
fn latex_is_ascii_whatever_the_names_and_notes() {
    let sandbox = Sandbox::new();
    sandbox.write("greek.toml", include_str!("../data/faults/greek.toml")).run("run greek.toml --out o").exits(0);
    let tables = sandbox.read("o/tables.tex");
    assert!(tables.is_ascii());
    assert!(tables.contains(r"fetch-and-\ensuremath{{\phi}}: \ensuremath{{\Theta}}(1) for N \ensuremath{{\geq}} 2"));
}

#[test]
fn a_dry_run_checks_everything_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run("run --lock mcs,clh -n 2,4 --out o --dry-run").exits(0).prints("8 runs to do");
    sandbox.run("run paper --set NOSUCH=1 --dry-run").exits(2).warns("NOSUCH");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 0);
}
