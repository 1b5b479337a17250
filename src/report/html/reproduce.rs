//! Builds the last section of a sweep's HTML report, which lists the commands and settings that reproduce the sweep.

use crate::input::Named;
use crate::report::shell_commands::repeat_command;
use crate::results::{Axis, Row};
use crate::sweep::Manifest;
use crate::vocabulary::distinct;

const MOST_COMMANDS: usize = 20;
const MOST_VALUES: usize = 40;

/// Returns the sweep's command. If no single command made the rows, returns a command for each of the first rows.
pub fn commands(manifest: &Manifest, rows: &[Row]) -> Vec<String> {
    match &manifest.command {
        Some(command) => vec![command.clone()],
        None => rows.iter().take(MOST_COMMANDS).map(repeat_command).collect(),
    }
}

/// Returns each setting's name with its distinct values among the rows. A setting that no row states is left out.
pub fn settings(rows: &[Row]) -> Vec<(String, String)> {
    let mut settings = Vec::new();
    let mut add = |name: &str, value_of: &dyn Fn(&Row) -> Option<String>| {
        settings.push((name.to_owned(), values(rows, value_of)));
    };
    add("locks", &lock);
    add("params", &|row| row.parameters.set.clone());
    add("machines", &machine);
    add("memory", &|row| Some(row.consistency().in_full()));
    add("schedulers", &|row| Some(row.run.scheduler.name().to_owned()));
    add("N, with passages each", &|row| Some(format!("{} with {}", row.run.n, row.parameters.passages_each?)));
    for axis in Axis::OF_THE_WORKLOAD {
        match axis {
            Axis::Mix => add("mix", &|row| row.passage_kinds.mix.clone()),
            _ => add(&axis.name().replace('_', " "), &|row| axis.text_of(row)),
        }
    }
    add("seeds", &|row| Some(row.run.seed.to_string()));
    add("made by", &|row| row.packed.version.clone());
    settings.retain(|(_, values)| !values.is_empty());
    settings
}

fn values(rows: &[Row], value_of: &dyn Fn(&Row) -> Option<String>) -> String {
    let mut values = distinct(rows.iter().filter_map(value_of));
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
