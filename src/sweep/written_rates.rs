//! A scenario's keys about signals, crashes and modes.

use super::mix::Mix;
use crate::input::{InputError, OneOrMany, TextFile};
use crate::sim::Share;
use crate::spec::DisruptionOptions;
use toml::{Spanned, Value};

pub type WrittenRates = Option<Spanned<OneOrMany<f64>>>;

/// `check` may refuse more than a share does.
pub fn rates(
    written: WrittenRates,
    check: fn(Share) -> Result<Share, &'static str>,
    file: &TextFile,
) -> Result<Vec<Share>, InputError> {
    let Some(written) = written else { return Ok(Vec::new()) };
    let rates = written.get_ref().0.iter().map(|&number| Share::try_from(number).and_then(check));
    rates.collect::<Result<_, _>>().map_err(|problem| file.locate(InputError::new(problem), written.span()))
}

/// One is a table, or text as the flag takes it. There may be a list of them.
pub fn mixes(written: Option<Spanned<Value>>, file: &TextFile) -> Result<Vec<Mix>, InputError> {
    let Some(written) = written else { return Ok(Vec::new()) };
    let all = written.get_ref().as_array().map_or(std::slice::from_ref(written.get_ref()), Vec::as_slice);
    all.iter()
        .map(mix)
        .collect::<Result<_, _>>()
        .map_err(|problem| file.locate(InputError::new(problem), written.span()))
}

fn mix(written: &Value) -> Result<Mix, String> {
    if let Some(text) = written.as_str() {
        return text.parse();
    }
    let weight = |(name, weight): (&String, &Value)| Some((name.clone(), weight.as_integer()?.try_into().ok()?));
    let weights = written.as_table().and_then(|table| table.iter().map(weight).collect::<Option<_>>());
    Mix::new(weights.ok_or("write each mode with a whole number, as in { read = 9, write = 1 }")?)
}

pub fn disruptions(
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
