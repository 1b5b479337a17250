//! The abort rates, crash rates and mixes of modes that a sweep gives to each lock.

use super::options::{RunOptions, ascending};
use crate::input::{InputError, did_you_mean};
use crate::lang::Definition;
use crate::sim::{Odds, Rates, Share};
use crate::spec::{DisruptionOptions, Disruptions};
use crate::vocabulary::{Mode, distinct};
use std::fmt;
use std::str::FromStr;

pub fn check_crash_rate(rate: Share) -> Result<Share, &'static str> {
    if rate < Share::ALL { Ok(rate) } else { Err("a crash rate must be below 1, or no process ever gets through") }
}

/// The disruptions that a run with these rates needs. The adversary places crashes itself, so it needs a limit on them.
pub(super) fn disruptions_of(rates: Rates, is_for_adversary: bool) -> DisruptionOptions {
    let most = if is_for_adversary { Disruptions::USUAL_CRASHES } else { Disruptions::ANY_NUMBER };
    let crashes = if rates.crash_rate > Share::NONE { most } else { 0 };
    Disruptions { signals: rates.abort_rate > Share::NONE, crashes }.into()
}

fn has_positive(rates: &[Share]) -> bool {
    rates.iter().any(|&rate| rate > Share::NONE)
}

impl RunOptions {
    /// The disruptions of the searches that check claims. Where the options name none, the rates turn them on or off.
    pub(super) fn disruptions_of_searches(&self) -> DisruptionOptions {
        let is_on = |rates: &[Share]| (!rates.is_empty()).then(|| has_positive(rates));
        let crashes = is_on(&self.crash_rates).map(|is_on| if is_on { Disruptions::USUAL_CRASHES } else { 0 });
        self.disruptions.or(DisruptionOptions { aborts: is_on(&self.abort_rates), crashes })
    }

    /// Whether a crash rate applies to the lock, because the lock can recover or the options ask for crashes.
    pub(super) fn has_crash_rate(&self, definition: &Definition) -> bool {
        definition.disruptions(self.disruptions).has_crashes()
            || definition.is_recoverable()
            || has_positive(&self.crash_rates)
    }

    /// Every combination of rates and mix that makes a difference to the lock. There is at least one.
    pub(super) fn rates_for(&self, definition: &Definition) -> Result<Vec<Rates>, InputError> {
        let usual = definition.disruptions(self.disruptions);
        let rates = |given: &[Share], is_on: bool, applies: bool| match given {
            _ if !applies => vec![Share::NONE],
            [] => vec![if is_on { Share::USUAL } else { Share::NONE }],
            _ => ascending(given),
        };
        let mut mixes = Vec::new();
        for mix in &self.mixes {
            mixes.extend(mix.odds_for(definition)?);
        }
        if mixes.is_empty() {
            mixes.push(Odds::EQUAL);
        }

        let mut all = Vec::new();
        for abort_rate in rates(&self.abort_rates, usual.signals, definition.is_abortable()) {
            for crash_rate in rates(&self.crash_rates, usual.has_crashes(), self.has_crash_rate(definition)) {
                all.extend(mixes.iter().map(|&odds| Rates { abort_rate, crash_rate, odds }));
            }
        }
        Ok(distinct(all))
    }

    /// Refuses a mix that fits none of the locks, and returns a note if the abort rate applies to none of them.
    pub fn check_rates(&self, definitions: &[&Definition]) -> Result<Option<String>, InputError> {
        let fits = |mix: &&Mix| definitions.iter().any(|definition| !matches!(mix.odds_for(definition), Ok(None)));
        if let Some(unused) = self.mixes.iter().find(|mix| !fits(mix)) {
            return Err(InputError::new(format!("the mix `{unused}` names no mode of any lock here")));
        }
        let is_unused = has_positive(&self.abort_rates) && !definitions.iter().any(|lock| lock.is_abortable());
        Ok(is_unused.then(|| "the abort rate has no effect, as no lock here mentions `aborting`".to_owned()))
    }
}

/// The weight of each mode by name, as a user gives it. A mode that the mix does not name is never picked.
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

    /// Returns `None` if the mix names none of the lock's modes. It is an error to name both its modes and others.
    fn odds_for(&self, definition: &Definition) -> Result<Option<Odds>, InputError> {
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

/// Parses a mix such as `read=9,write=1`.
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
