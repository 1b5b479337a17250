//! The odds of each mode, by name, as a user gives them.

use crate::input::{InputError, did_you_mean};
use crate::lang::Definition;
use crate::sim::Odds;
use crate::vocabulary::Mode;
use std::fmt;
use std::str::FromStr;

/// A mode that it does not name has no chance.
#[derive(Clone, Debug, PartialEq)]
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

    /// `None` if it names none of the lock's modes. It must name only those, if it names any.
    pub fn odds_for(&self, definition: &Definition) -> Result<Option<Odds>, InputError> {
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

    pub fn fits_no_lock(&self) -> InputError {
        InputError::new(format!("the mix `{self}` names no mode of any lock here"))
    }
}

/// `read=9,write=1`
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
