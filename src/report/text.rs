//! Formats the numbers, standard phrases, user-supplied text and JSON that several reports share.

use crate::lang::{Definition, Settings, SourceLine, Sourcing};
use crate::program::Setup;
use crate::spec::Property;
use crate::verify::Limit;
use crate::vocabulary::{counted, grouped};
use serde_json::{Value, json};

/// The text of a table cell that has no value.
pub const NO_FIGURE: &str = "-";

/// Formats a statistic with two decimals, or none if it is whole or at least 100. Infinity is "unbounded".
pub fn statistic(value: f64) -> String {
    if value.is_infinite() {
        "unbounded".to_owned()
    } else if value.fract() == 0.0 || value >= 100.0 {
        grouped(value.round() as u64)
    } else {
        format!("{value:.2}")
    }
}

/// Joins `texts` with `separator` between them, without collecting them first.
pub fn joined(texts: impl IntoIterator<Item = impl AsRef<str>>, separator: &str) -> String {
    let (mut all, mut before) = (String::new(), "");
    for text in texts {
        all += before;
        all += text.as_ref();
        before = separator;
    }
    all
}

/// Describes a bound on passages, as in `up to 2 passages each`.
pub fn bound_phrase(passages: u64) -> String {
    format!("up to {} each", counted(passages, "passage"))
}

/// Lists the params that were set, each after a comma, as in `, MODULUS=4`.
pub fn settings_phrase(settings: &Settings) -> String {
    settings.iter().map(|(name, value)| format!(", {name}={value}")).collect()
}

/// Explains why a claimed property is not checked, as in `The claim of fcfs does not apply with crashes.`
pub fn set_aside_note(setup: &Setup, claim: Property) -> Option<String> {
    Some(format!("The claim of {claim} does not apply {}.", setup.why_not_applicable(claim)?))
}

/// Returns a warning if the lock is a reconstruction, whose steps are not known to be its authors' own.
pub fn reconstruction_caveat(definition: &Definition) -> Option<String> {
    let is_one = definition.provenance().is_some_and(|provenance| provenance.sourcing == Sourcing::Reconstruction);
    is_one.then(|| "This lock is a reconstruction: these figures are not its authors' own.".to_owned())
}

/// Explains why a search was cut short. `max_memory` is the search's budget in bytes, if that is known.
pub fn limit_note(limit: Limit, max_memory: Option<u64>) -> String {
    let budget = max_memory.map_or(String::new(), |bytes| format!(" of {}", memory_size(bytes)));
    let of_memory = format!("Stopped at the memory limit{budget}. Raise --max-memory, or lower -n or --passages.");
    match limit {
        Limit::Memory => &of_memory,
        Limit::Time => "Stopped at the time limit. Raise --max-time, or lower -n or --passages.",
        Limit::Interrupt => "Stopped by Ctrl-C.",
        Limit::LoopLength => "A loop was found that is too long to replay, so what it shows is left undecided.",
        Limit::States => "The search was cut short: it can refute a property, but not prove one.",
        Limit::Width => "One state is too large to search. `verify` is for a handful of processes; `run` takes any N.",
    }
    .to_owned()
}

/// Formats a number of bytes, as in `512 MiB`.
pub fn memory_size(bytes: u64) -> String {
    const KIB: u64 = 1 << 10;
    const MIB: u64 = 1 << 20;
    const GIB: u64 = 1 << 30;
    match bytes {
        0..MIB => format!("{} KiB", bytes / KIB),
        MIB..GIB => format!("{} MiB", bytes / MIB),
        _ => format!("{:.1} GiB", bytes as f64 / GIB as f64),
    }
}

/// Replaces the control characters that could send commands to a terminal or make an XML file invalid.
pub fn printable(text: &str) -> String {
    let safe = |c: char| match c {
        '\n' | '\t' => ' ',
        _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => '\u{fffd}',
        _ => c,
    };
    text.chars().map(safe).collect()
}

/// Returns a JSON object with the file and the number of a source line. Callers may add further keys.
pub fn line_json(definition: &Definition, line: SourceLine) -> Value {
    json!({ "file": definition.files()[line.file].base_name(), "line": line.number })
}

/// Removes from a JSON object each of the `optional` keys whose value is null. The other keys keep their order.
pub fn without_nulls(mut object: Value, optional: &[&str]) -> Value {
    let entries = object.as_object_mut().expect("only an object has keys");
    entries.retain(|key, value| !(value.is_null() && optional.contains(&key.as_str())));
    object
}
