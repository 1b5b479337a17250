//! Tests that input files give the same results after an editor, Windows, a PDF reader or a spreadsheet has altered
//! them.

use crate::support::{Sandbox, rmrsim};

/// Returns the bytes of `text` in each way that it might be saved. The text has an `é` in a comment or an unused
/// column.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let latin1 = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
    let plain = [
        marked.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace("    ", "\t"),
        text.trim_end().to_owned(),
    ];
    plain
        .map(String::into_bytes)
        .into_iter()
        .chain([
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            latin1,
        ])
        .collect()
}

#[track_caller]
fn assert_all_read_alike(file: &str, command: &str, clean: &str, others: Vec<Vec<u8>>) {
    let sandbox = Sandbox::new();
    let expected = sandbox.write(file, clean).run(command).exits(0).stdout;
    for other in others {
        let output = sandbox.write(file, &other).run(command);
        assert_eq!(output.stdout, expected, "{}\n{}", output.stderr, String::from_utf8_lossy(&other));
    }
}

const LOCK: &str = "# café
lock flagged
requires N >= 2 and N <= 2
shared flag[i in 0..1] := false at i
shared first := 0
entry {
    flag[p] := true
    first := 1 - p
    if p != 0 {
        await not flag[1 - p] or first == p
    } else {
        await not flag[1] or first == p
    }
}
exit { flag[p] := false }
";

#[test]
fn a_lock_reads_alike_however_it_is_saved_pasted_or_laid_out() {
    let symbols = [
        (":=", "←"),
        ("!=", "≠"),
        ("<=", "≤"),
        (">=", "≥"),
        ("not ", "¬"),
        (" and ", " ∧ "),
        (" or ", " ∨ "),
        (" - ", " − "),
    ];
    let retyped = [
        symbols.iter().fold(LOCK.to_owned(), |text, (ascii, printed)| text.replace(ascii, printed)),
        LOCK.replace(' ', "\u{a0}"),
        LOCK.replacen("fl", "ﬂ", 3).replacen("fi", "ﬁ", 2),
        LOCK.replace(" {", "\n{").replace("} else", "}\nelse"),
        LOCK.replace(" or ", "\n or "),
        LOCK.replace(" or ", " or\n "),
    ];
    let others = savings(LOCK).into_iter().chain(retyped.map(String::into_bytes)).collect();
    assert_all_read_alike("x.lock", "run --lock x.lock -n 2 --passages 50", LOCK, others);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn toml_files_read_alike_however_they_are_saved() {
    let machine = "# café\nmodel = \"cc-write-back\"\n[latency]\n    remote = 7\n";
    let others = savings(machine)
        .into_iter()
        .chain([
            machine.replace(' ', "\u{a0}").into_bytes(),
            machine.replace("cc-write-back", "CC_Write_Back").into_bytes(),
        ])
        .collect();
    assert_all_read_alike(
        "m.toml",
        "run --lock mcs -n 2 --passages 9 --scheduler timed --machine m.toml --format csv",
        machine,
        others,
    );
    let scenario = "# café\nlocks = [\n    \"mcs\",\n]\nn = 2\npassages = 9\n[[plot]]\nmetric = \"rmr_max\"\n";
    assert_all_read_alike("s.toml", "run s.toml --format csv", scenario, savings(scenario));
}

#[test]
fn built_in_names_match_in_any_case_with_either_dash() {
    let run = |names| rmrsim(&format!("run -n 2 --passages 5 --format csv {names}")).exits(0).stdout;
    assert_eq!(
        run("--lock MQFI_Wrap --machine CC_WRITE_BACK --scheduler Random"),
        run("--lock mqfi-wrap --machine cc-write-back --scheduler random")
    );
    rmrsim("verify MCS --check Mutual-Exclusion,RMR").exits(0).prints("exactly 10");
}

fn results() -> String {
    rmrsim("run --lock mqfs,clh --machine cc -n 3,8 --passages 8 --format csv").exits(0).stdout
}

fn with_cells(results: &str, separator: &str, edit: impl Fn(usize, Vec<String>) -> Vec<String>) -> String {
    results
        .lines()
        .enumerate()
        .map(|(row, line)| edit(row, line.split(',').map(str::to_owned).collect()).join(separator) + "\n")
        .collect()
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn results_read_alike_after_a_spreadsheet_has_saved_them() {
    let clean = results();
    let decimal_comma = |cell: String| if cell.parse::<f64>().is_ok() { cell.replace('.', ",") } else { cell };
    let extra_column = with_cells(&clean, ",", |row, cells| {
        [vec![if row == 0 { "notes" } else { "café" }.to_owned()], cells].concat()
    });
    let resaved = [
        with_cells(&clean, ";", |_, cells| cells.into_iter().map(decimal_comma).collect()),
        with_cells(&clean, ",", |_, cells| {
            cells.into_iter().map(|cell| format!("\"{}\"", decimal_comma(cell))).collect()
        }),
        with_cells(&clean, "\t", |_, cells| cells.into_iter().rev().collect()),
        format!("My results,,\n\n{}", clean.replace('\n', "\n,,,\n\n")),
        format!("sep=,\n{}", clean.replace("false", "FALSE").replace("rmr_max", "RMR Max")),
    ];
    let others = savings(&extra_column).into_iter().chain(resaved.map(String::into_bytes)).collect();
    assert_all_read_alike("r.csv", "plot r.csv --out o --format csv", &clean, others);
}

#[test]
fn results_that_are_ambiguous_or_cut_short_get_a_message_with_the_line() {
    let clean = results();
    let with = |column: usize, value: &str| {
        with_cells(&clean, ",", |row, mut cells| {
            if row == 2 {
                cells[column] = value.to_owned();
            }
            cells
        })
    };
    for (text, message) in [
        (
            with(7, "\"1,234\""),
            "r.csv:3: `1,234` in the column `rmr_mean` could have a decimal comma or a thousands comma",
        ),
        (with(3, "8.000"), "r.csv:3: `8.000` in the column `n` could be"),
        (with(15, "1.2E+11"), "scientific notation"),
        (with(7, "7,25"), "more cells than the header"),
        (with(16, "fine"), "`fine`"),
        (clean[..clean.len() - 60].to_owned(), "r.csv:5: this row ends before"),
        (clean.replace("rmr_max", "rmr_mx"), "the column `rmr_max` is missing"),
        (LOCK.to_owned(), "not a results file"),
    ] {
        Sandbox::new().write("r.csv", text).run("plot r.csv --out o").exits(2).warns(message);
    }
    let latin1: Vec<_> = with(0, "café").chars().map(|c| u8::try_from(c).unwrap()).collect();
    Sandbox::new()
        .write("r.csv", latin1)
        .run("plot r.csv --out o")
        .exits(2)
        .warns("r.csv:3: a name here is in some legacy code page");
}
