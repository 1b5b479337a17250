//! The flags that several commands share, and the parsers of flags' values. Clap appends a parser's error to its own
//! message.

use super::console;
use crate::input::{InputError, Named, same_name};
use crate::lang::{Definition, MAX_PROCESSES, Settings};
use crate::machine::Machine;
use crate::program::Setup;
use crate::sim::Share;
use crate::sorting::map_of;
use crate::spec::{Consistency, DisruptionOptions, Disruptions, MemoryModel};
use crate::sweep::{Reference, check_crash_rate, load_machines};
use crate::verify::Passages;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

// These flags choose a lock, its params, its memory model and its disruptions. A doc comment would become help text.
#[derive(clap::Args)]
pub struct SetupFlags {
    /// A built-in lock or a .lock file
    lock: String,
    #[command(flatten)]
    model: ModelFlags,
}

#[derive(clap::Args)]
pub struct ModelFlags {
    /// The memory model: sc, or tso or pso, in which writes wait in store buffers
    #[arg(long, value_name = "MODEL", default_value = "sc")]
    memory: String,
    /// The most writes that a store buffer holds, up to 200 [default: 4]
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = positive)]
    buffer: Option<u64>,
    /// 0 for no signals to abort [default: 1, which is any number for a lock that mentions `aborting`]
    #[arg(long, value_name = "0|1", value_parser = on_or_off)]
    aborts: Option<bool>,
    /// The most crashes in a history [default: 2 for a lock that has `recover` or claims cs_reentry, else 0]
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=i64::from(Disruptions::MOST_CRASHES)))]
    crashes: Option<u32>,
    /// A value for a `param`
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = setting)]
    set: Vec<(String, String)>,
}

impl SetupFlags {
    pub fn load(&self) -> Result<Setup, InputError> {
        self.model.load(&self.lock)
    }
}

impl ModelFlags {
    pub fn load(&self, lock: &str) -> Result<Setup, InputError> {
        let definition = Arc::new(Definition::open(lock, Path::new(""))?);
        let consistency = Consistency::new(MemoryModel::from_name(&self.memory)?, self.buffer)?;
        if self.buffer.is_some() && !consistency.has_buffers() {
            console::note("--buffer has no effect under sequential consistency; add --memory tso or --memory pso");
        }
        let disruptions = DisruptionOptions { aborts: self.aborts, crashes: self.crashes };
        Setup::new(definition, settings(&self.set)).with_model(consistency, disruptions)
    }
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum TableOrJson {
    #[default]
    #[value(alias = "text")]
    Table,
    Json,
}

pub fn on_or_off(typed: &str) -> Result<bool, String> {
    match typed.trim() {
        "0" | "off" | "false" => Ok(false),
        "1" | "on" | "true" => Ok(true),
        _ => Err("write 0 for no signals, or 1 for any number".to_owned()),
    }
}

pub fn rate(typed: &str) -> Result<Share, &'static str> {
    Share::try_from(typed.trim().parse().unwrap_or(f64::NAN))
}

pub fn crash_rate(typed: &str) -> Result<Share, &'static str> {
    rate(typed).and_then(check_crash_rate)
}

pub fn setting(typed: &str) -> Result<(String, String), String> {
    match typed.split_once('=') {
        Some((name, value)) => Ok((name.trim().to_owned(), value.trim().to_owned())),
        None => Err("write NAME=VALUE, as in MODULUS=4".to_owned()),
    }
}

pub fn settings(given: &[(String, String)]) -> Settings {
    map_of(given.iter().cloned())
}

pub fn process_count(typed: &str) -> Result<u32, String> {
    let count = typed.trim().parse().ok().filter(|count| (1..=MAX_PROCESSES).contains(count));
    count.ok_or_else(|| {
        format!("N must be a whole number from 1 to the limit of {MAX_PROCESSES}; `run` takes a list, as in 2,4,8")
    })
}

/// The value of `-n` for `verify`.
#[derive(Clone, Copy, PartialEq)]
pub enum Sizes {
    One(u32),
    All,
}

pub fn process_count_or_all(typed: &str) -> Result<Sizes, String> {
    if same_name(typed.trim(), "all") {
        return Ok(Sizes::All);
    }
    process_count(typed).map(Sizes::One).map_err(|error| format!("{error}; `all` means every N"))
}

/// Parses one item of a list of values of N, as `run` takes.
pub fn listed_process_count(typed: &str) -> Result<u32, String> {
    process_count(typed).map_err(|_| format!("each N must be a whole number from 1 to the limit of {MAX_PROCESSES}"))
}

pub fn machines(typed: &[String]) -> Result<Vec<Machine>, InputError> {
    let references: Vec<_> = typed.iter().map(|machine| Reference::typed(machine)).collect();
    Ok(load_machines(&references)?.iter().map(|loaded| loaded.machine.clone()).collect())
}

pub fn positive(typed: &str) -> Result<u64, String> {
    match typed.trim().replace('_', "").parse() {
        Ok(count) if count > 0 => Ok(count),
        _ => Err("it must be a whole number from 1 up".to_owned()),
    }
}

pub fn passages(typed: &str) -> Result<Passages, String> {
    if same_name(typed, "unlimited") { Ok(Passages::Unlimited) } else { positive(typed).map(Passages::AtMost) }
}

/// Parses a size such as `500M`, `8 GiB` or `1.5g`, and returns it in bytes.
pub fn memory_size(typed: &str) -> Result<u64, String> {
    let typed = typed.to_lowercase();
    let (number, unit) = typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
    if let Ok(number) = number.trim().parse::<f64>()
        && number > 0.0
        && let Some(bytes) = bytes_in_unit(unit, number)
    {
        return Ok((number * bytes as f64) as u64);
    }
    Err("write a size such as 500M or 8G".to_owned())
}

fn bytes_in_unit(unit: &str, number: f64) -> Option<u64> {
    match unit {
        // A bare number counts megabytes if it is below a million, and bytes otherwise.
        "" if number < 1e6 => Some(1 << 20),
        "" | "b" => Some(1),
        "k" | "kb" | "kib" => Some(1 << 10),
        "m" | "mb" | "mib" => Some(1 << 20),
        "g" | "gb" | "gib" => Some(1 << 30),
        "t" | "tb" | "tib" => Some(1 << 40),
        _ => None,
    }
}

/// Parses a time such as `20`, `90s`, `1.5m` or `2h`. A bare number counts seconds.
pub fn duration(typed: &str) -> Result<Duration, String> {
    let typed = typed.to_lowercase();
    let (number, unit) = typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
    let seconds_each = match unit {
        "ms" => Some(0.001),
        "" | "s" | "sec" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    };
    let seconds = number.trim().parse::<f64>().ok().zip(seconds_each).map(|(number, each)| number * each);
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).filter(|time| !time.is_zero());
    time.ok_or_else(|| "write a number of seconds, or a time such as 90s, 5m or 2h".to_owned())
}

pub fn jobs() -> clap::builder::RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=1024)
}

pub fn named<T: Named>(typed: &[String]) -> Result<Vec<T>, InputError> {
    typed.iter().map(|name| T::from_name(name)).collect()
}
