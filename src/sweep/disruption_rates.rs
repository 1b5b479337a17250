//! Reads and checks what users give for a sweep's abort rates, crash rates and mixes of modes.

use crate::input::{InputError, OneOrMany, TextFile, did_you_mean};
use crate::lang::Definition;
use crate::sim::{Odds, Share};
use crate::spec::DisruptionOptions;
use crate::vocabulary::Mode;
use std::fmt;
use std::str::FromStr;
use toml::{Spanned, Value};

pub fn check_crash_rate(rate: Share) -> Result<Share, &'static str> {
    if rate < Share::ALL { Ok(rate) } else { Err("a crash rate must be below 1, or no process ever gets through") }
}

/// The weight of each mode by name, such as `read=9,write=1`. A passage never picks a mode that the mix leaves out.
#[derive(Clone, Debug)]
pub struct Mix(Vec<(String, u32)>);

impl Mix {
    pub fn new(weights: Vec<(String, u32)>) -> Result<Mix, String> {
        let is_repeated = |position: &usize| weights[..*position].iter().any(|(name, _)| *name == weights[*position].0);
        if let Some(position) = (0..weights.len()).find(is_repeated) {
            return Err(format!("the mix names `{}` twice", weights[position].0));
        }
        if weights.iter().all(|&(_, weight)| weight == 0) {
            return Err("the mix gives no mode a chance".to_owned());
        }
        Ok(Mix(weights))
    }

    /// Returns the odds that this mix gives to the lock's modes, or `None` if the mix names none of them.
    /// A mix that names some of the lock's modes and also other modes is an error.
    pub(super) fn odds_for(&self, definition: &Definition) -> Result<Option<Odds>, InputError> {
        if self.0.iter().all(|(name, _)| definition.mode_named(name).is_none()) {
            return Ok(None);
        }
        let mut odds = Odds([0; Mode::MOST]);
        for (name, weight) in &self.0 {
            let mode = definition.mode_named(name).ok_or_else(|| {
                InputError::new(format!("the mix names `{name}`, which is no mode of {}", definition.name()))
                    .maybe_hint(did_you_mean(name, definition.mode_names()))
            })?;
            odds.0[mode.index()] = *weight;
        }
        Ok(Some(odds))
    }
}

impl FromStr for Mix {
    type Err = String;

    fn from_str(text: &str) -> Result<Mix, String> {
        let weight = |entry: &str| {
            let (name, weight) = entry.split_once('=')?;
            Some((name.trim().to_owned(), weight.trim().parse().ok()?))
        };
        let weights = text.split(',').map(weight).collect::<Option<_>>();
        Mix::new(weights.ok_or("write each mode with a whole number, as in read=9,write=1")?)
    }
}

impl fmt::Display for Mix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().map(|(name, weight)| format!("{name}={weight}"))).join(","))
    }
}

pub type WrittenRates = Option<Spanned<OneOrMany<f64>>>;

/// Reads a scenario's list of rates. Each rate must be from 0 to 1, and must also pass `check`.
pub fn read_rates(
    written: WrittenRates,
    check: fn(Share) -> Result<Share, &'static str>,
    file: &TextFile,
) -> Result<Vec<Share>, InputError> {
    let Some(written) = written else { return Ok(Vec::new()) };
    let rates = written.get_ref().0.iter().map(|&number| Share::try_from(number).and_then(check));
    rates.collect::<Result<_, _>>().map_err(|problem| file.locate(InputError::new(problem), written.span()))
}

/// Reads a scenario's mix, or its list of mixes. Each mix is a TOML table, or a string as `--mix` takes it.
pub fn read_mixes(written: Option<Spanned<Value>>, file: &TextFile) -> Result<Vec<Mix>, InputError> {
    let Some(written) = written else { return Ok(Vec::new()) };
    let all = written.get_ref().as_array().map_or(std::slice::from_ref(written.get_ref()), Vec::as_slice);
    let mixes: Result<_, _> = all.iter().map(read_mix).collect();
    mixes.map_err(|problem| file.locate(InputError::new(problem), written.span()))
}

fn read_mix(written: &Value) -> Result<Mix, String> {
    if let Some(text) = written.as_str() {
        return text.parse();
    }
    let weight = |(name, weight): (&String, &Value)| Some((name.clone(), weight.as_integer()?.try_into().ok()?));
    let weights = written.as_table().and_then(|table| table.iter().map(weight).collect::<Option<_>>());
    Mix::new(weights.ok_or("write each mode with a whole number, as in { read = 9, write = 1 }")?)
}

/// Reads the keys `aborts` and `crashes`, which a scenario and each of its expectations may have.
pub fn read_disruptions(
    aborts: Option<&Spanned<Value>>,
    crashes: Option<&Spanned<u32>>,
    file: &TextFile,
) -> Result<DisruptionOptions, InputError> {
    let is_on = |written: &Spanned<Value>| match written.get_ref() {
        Value::Boolean(is_on) => Ok(*is_on),
        Value::Integer(number @ (0 | 1)) => Ok(*number == 1),
        _ => Err(file.locate(InputError::new("`aborts` is 0 for no signals, or 1 for any number"), written.span())),
    };
    let options =
        DisruptionOptions { aborts: aborts.map(is_on).transpose()?, crashes: crashes.map(|most| *most.get_ref()) };
    options.check().map_err(|error| file.locate(error, crashes.map_or(0..0, Spanned::span)))
}
