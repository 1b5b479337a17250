//! The last section of a sweep's page: the commands and the settings that make it again.

use crate::input::Named;
use crate::report::commands::repeat_command;
use crate::results::Row;
use crate::sweep::Manifest;
use crate::vocabulary::distinct;

const MOST_COMMANDS: usize = 20;
const MOST_VALUES: usize = 40;

/// The sweep's own command or, if no one command made the rows, one for each of the first of them.
pub fn commands(manifest: &Manifest, rows: &[Row]) -> Vec<String> {
    match &manifest.command {
        Some(command) => vec![command.clone()],
        None => rows.iter().take(MOST_COMMANDS).map(repeat_command).collect(),
    }
}

/// Each setting's name, with the values that it has among the rows. One that no row states is left out.
pub fn settings(rows: &[Row]) -> Vec<(&'static str, String)> {
    let mut settings = vec![
        ("locks", values(rows, lock)),
        ("params", values(rows, |row| row.parameters.set.clone())),
        ("machines", values(rows, machine)),
        ("memory", values(rows, |row| Some(row.consistency().in_full()))),
        ("schedulers", values(rows, |row| Some(row.run.scheduler.name()))),
        ("N, with passages each", values(rows, size)),
        ("cs", values(rows, |row| row.parameters.cs)),
        ("ncs", values(rows, |row| row.parameters.ncs)),
        ("jitter", values(rows, Row::jitter)),
        ("abort rate", values(rows, |row| row.passage_kinds.abort_rate)),
        ("crash rate", values(rows, |row| row.passage_kinds.crash_rate)),
        ("mix", values(rows, |row| row.passage_kinds.mix.clone())),
        ("seeds", values(rows, |row| Some(row.run.seed))),
        ("made by", values(rows, |row| row.packed.version.clone())),
    ];
    settings.retain(|(_, values)| !values.is_empty());
    settings
}

fn values<T: ToString>(rows: &[Row], value_of: fn(&Row) -> Option<T>) -> String {
    let mut values = distinct(rows.iter().filter_map(value_of).map(|value| value.to_string()));
    if values.len() > MOST_VALUES {
        values.truncate(MOST_VALUES);
        values.push("...".to_owned());
    }
    values.join("; ")
}

fn lock(row: &Row) -> Option<String> {
    Some(format!("{} ({})", row.sources.lock_source.as_ref()?, row.sources.lock_digest.as_ref()?))
}

fn machine(row: &Row) -> Option<String> {
    let settings = row.machine_settings()?;
    let latency = settings.latency;
    let latencies = format!("{}, {}, {}", latency.local, latency.remote, latency.stall);
    Some(format!("{} ({}; latencies {latencies})", row.run.machine, settings.describe()))
}

fn size(row: &Row) -> Option<String> {
    Some(format!("{} with {}", row.run.n, row.parameters.passages_each?))
}
