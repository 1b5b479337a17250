//! Undoes a spreadsheet's changes to a cell: letter case, thousands separators, decimal commas and added decimals.
//! It also guards cells of text, so that no text from a user becomes a formula when a spreadsheet opens the file.
//!
//! A cell that could be read in two ways is refused. Each error is the end of a sentence that begins with the cell.

use super::scheduler::SchedulerChoice;
use super::status::Status;
use crate::input::{Named, same_name};
use crate::machine::{FailedCas, Model, Queueing};
use crate::spec::{Consistency, MemoryModel};

const DECIMAL_COLUMNS: [&str; 8] = [
    "abort_rate",
    "crash_rate",
    "fences_mean",
    "rmr_mean",
    "stalls_mean",
    "response_mean",
    "cycles_mean",
    "throughput",
];

/// A spreadsheet treats a cell that begins with this character as text.
const GUARD: char = '\'';
/// A spreadsheet could run a cell that begins with one of these characters as a formula, so such a cell gets a guard.
/// The list includes the guard itself, so that reading a file can always tell which guards were added.
const GUARDED_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', GUARD];

pub fn add_formula_guard(text: &mut String) {
    if text.starts_with(GUARDED_STARTS) {
        text.insert(0, GUARD);
    }
}

fn without_formula_guard(text: &str) -> &str {
    text.strip_prefix(GUARD).filter(|rest| rest.starts_with(GUARDED_STARTS)).unwrap_or(text)
}

/// The meaning of a comma in the numbers of one file, as far as the file reveals it.
#[derive(Clone, Copy, PartialEq)]
pub enum Comma {
    Decimal,
    /// A comma may be a decimal mark or a thousands separator.
    Unknown,
}

/// Whether the cell is a decimal number whose comma cannot be a thousands separator, as in `2,5`.
pub fn shows_decimal_comma(column: &str, cell: &str) -> bool {
    let Some((_, after_comma)) = cell.trim().rsplit_once(',') else { return false };
    DECIMAL_COLUMNS.contains(&column) && after_comma.len() != 3 && !after_comma.contains('.')
}

fn buffer_size(number: String) -> Result<String, String> {
    match Consistency::new(MemoryModel::Tso, Some(number.parse().unwrap_or(0))) {
        Ok(_) => Ok(number),
        Err(_) => Err(format!("is not from 1 to {}", Consistency::LARGEST_BUFFER)),
    }
}

/// Returns the cell's value in the form that rmrsim writes, or an error that says what is wrong with the cell.
pub fn plain_cell(column: &str, cell: &str, comma: Comma) -> Result<String, String> {
    match column {
        _ if cell.is_empty() => Ok(String::new()),
        _ if DECIMAL_COLUMNS.contains(&column) => Ok(decimal(cell, comma)?),
        "lock" | "machine" | "detail" | "witness" | "set" | "lock_source" | "lock_digest" | "machine_source"
        | "rmr_histogram" | "line_costs" | "version" | "loop_peaks" | "mix" | "rmr_by_mode" => {
            Ok(without_formula_guard(cell).to_owned())
        }
        "scheduler" => one_of(cell, &names_of::<SchedulerChoice>()),
        "status" => one_of(cell, &names_of::<Status>()),
        "model" => one_of(cell, &names_of::<Model>()),
        "failed_cas" => one_of(cell, &names_of::<FailedCas>()),
        "queue" => one_of(cell, &names_of::<Queueing>()),
        "memory" => one_of(cell, &names_of::<MemoryModel>()),
        "buffer" => Ok(whole_number(cell)?).and_then(buffer_size),
        "snooping" | "buffer_filled" | "shared_lines" => one_of(cell, &["true", "false"]),
        "provenance" => Ok(without_formula_guard(cell).to_lowercase()),
        "rmr_max" | "stalls_max" if same_name(cell, "unbounded") => Ok(cell.to_lowercase()),
        _ => Ok(whole_number(cell)?),
    }
}

fn names_of<T: Named>() -> Vec<&'static str> {
    T::ALL.iter().map(|choice| choice.name()).collect()
}

fn one_of(cell: &str, choices: &[&str]) -> Result<String, String> {
    match choices.iter().find(|choice| same_name(choice, cell)) {
        Some(choice) => Ok((*choice).to_owned()),
        None => Err(format!("is none of {}", choices.join(", "))),
    }
}

/// A number split at its points and commas. `1,234.5` has the groups `1`, `234` and `5`, and the marks `,` and `.`.
struct DigitGroups {
    /// The runs of digits. There is always at least one.
    groups: Vec<String>,
    marks: Vec<char>,
}

impl DigitGroups {
    fn split(cell: &str) -> Result<DigitGroups, &'static str> {
        // Spaces and apostrophes only ever group thousands.
        let cell = cell.replace([' ', '\u{a0}', '\u{202f}', '\'', '’'], "");
        let groups: Vec<_> = cell.split(['.', ',']).map(str::to_owned).collect();
        let is_digits = |group: &String| !group.is_empty() && group.bytes().all(|byte| byte.is_ascii_digit());
        if groups.iter().all(is_digits) {
            Ok(DigitGroups { groups, marks: cell.chars().filter(|c| matches!(c, '.' | ',')).collect() })
        } else if cell.contains(['e', 'E']) && cell.contains('+') {
            Err("has lost digits to scientific notation")
        } else {
            Err("is not a number from 0 up")
        }
    }
}

/// Whether the mark between two groups of digits could be a thousands separator, as in `8,000`.
fn could_be_thousands(first: &str, second: &str) -> bool {
    first.len() <= 3 && first != "0" && second.len() == 3
}

/// Whether each group but the first has three digits.
fn are_grouped_by_thousands(groups: &[String]) -> bool {
    groups[1..].iter().all(|group| group.len() == 3)
}

/// Returns the digits of a whole number. `8.0` and `8,00` are read as 8, but `8.000` is refused as it could be 8000.
fn whole_number(cell: &str) -> Result<String, &'static str> {
    let mut groups = DigitGroups::split(cell)?.groups;
    if let [first, last] = &groups[..]
        && last == "000"
        && could_be_thousands(first, last)
    {
        return Err("could be a whole number with decimals or with thousands; save it with neither");
    }
    if let [_, .., decimals] = &groups[..]
        && decimals.len() != 3
        && decimals.bytes().all(|digit| digit == b'0')
    {
        groups.pop();
    }
    if !are_grouped_by_thousands(&groups) {
        return Err("is not a whole number");
    }
    let digits = groups.concat();
    if digits.parse::<u64>().is_ok() { Ok(digits) } else { Err("is too large") }
}

/// Rewrites a decimal number with a point and no separators. A single point is always a decimal mark, as rmrsim writes
/// it. A single comma that could also separate thousands is refused, unless the file is known to use decimal commas.
fn decimal(cell: &str, comma: Comma) -> Result<String, &'static str> {
    if let Some(value) = scientific(cell) {
        return Ok(value.to_string());
    }
    let DigitGroups { groups, marks } = DigitGroups::split(cell)?;
    let (last, leading) = groups.split_last().ok_or("is empty")?;
    match marks[..] {
        [] => Ok(last.clone()),
        [','] if comma == Comma::Unknown && could_be_thousands(&leading[0], last) => {
            Err("could have a decimal comma or a thousands comma; save it with four decimals")
        }
        _ if !are_grouped_by_thousands(leading) => Err("is not a number"),
        // A mark that occurs twice must be a thousands separator.
        [.., before, mark] if before == mark => Ok(groups.concat()),
        _ => Ok(format!("{}.{last}", leading.concat())),
    }
}

/// Parses scientific notation such as `1.5E+06`, with a decimal point or a decimal comma.
fn scientific(cell: &str) -> Option<f64> {
    let value: f64 = cell.replace(',', ".").parse().ok()?;
    (cell.contains(['e', 'E']) && value.is_finite() && value >= 0.0).then_some(value)
}
