//! What a sweep says of signals, crashes and modes, and what that comes to for each lock.

use super::mix::Mix;
use crate::input::InputError;
use crate::lang::Definition;
use crate::results::{PassageKindColumns, spaced_cell};
use crate::sim::{Odds, Rates, Share};
use crate::spec::{DisruptionOptions, Disruptions};
use crate::vocabulary::distinct;
use std::collections::BTreeSet;

pub fn check_crash_rate(rate: Share) -> Result<Share, &'static str> {
    if rate < Share::ALL { Ok(rate) } else { Err("a crash rate must be below 1, or no process ever gets through") }
}

/// Where a list is empty, each lock has what is usual for it.
#[derive(Clone, Debug, Default)]
pub struct RateLists {
    pub abort_rates: Vec<Share>,
    pub crash_rates: Vec<Share>,
    pub mixes: Vec<Mix>,
    /// As `verify` has them. They are for the searches that claims need, and stand in for rates that are not given.
    pub disruptions: DisruptionOptions,
}

/// Those of one run. A rate is `None` if it does not bear on the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RunRates {
    abort_rate: Option<Share>,
    crash_rate: Option<Share>,
    odds: Odds,
}

impl RateLists {
    /// The most runs that they can make of one.
    pub fn count(&self) -> u64 {
        [self.abort_rates.len(), self.crash_rates.len(), self.mixes.len()]
            .into_iter()
            .fold(1, |count: u64, length| count.saturating_mul(length.max(1) as u64))
    }

    pub fn for_searches(&self) -> DisruptionOptions {
        let is_on = |rates: &[Share]| rates.iter().max().map(|&greatest| greatest > Share::NONE);
        let crashes = is_on(&self.crash_rates).map(|is_on| if is_on { Disruptions::USUAL_CRASHES } else { 0 });
        self.disruptions.or(DisruptionOptions { aborts: is_on(&self.abort_rates), crashes })
    }

    /// Every combination that makes a difference to the lock. There is at least one.
    pub fn for_lock(&self, definition: &Definition) -> Result<Vec<RunRates>, InputError> {
        let usual = definition.disruptions(self.disruptions);
        let rates = |given: &[Share], is_on: bool, bears_on_it: bool| match BTreeSet::from_iter(given.iter().copied()) {
            _ if !bears_on_it => vec![None],
            none if none.is_empty() => vec![Some(if is_on { Share::USUAL } else { Share::NONE })],
            given => given.into_iter().map(Some).collect(),
        };
        let may_crash = usual.has_crashes()
            || definition.is_recoverable()
            || self.crash_rates.iter().any(|&rate| rate > Share::NONE);
        let mut mixes = Vec::new();
        for mix in &self.mixes {
            mixes.extend(mix.odds_for(definition)?);
        }
        if mixes.is_empty() {
            mixes.push(Odds::EQUAL);
        }

        let mut all = Vec::new();
        for abort_rate in rates(&self.abort_rates, usual.signals, definition.is_abortable()) {
            for crash_rate in rates(&self.crash_rates, usual.has_crashes(), may_crash) {
                all.extend(mixes.iter().map(|&odds| RunRates { abort_rate, crash_rate, odds }));
            }
        }
        Ok(distinct(all))
    }

    /// An error for a mix that fits none of the locks. Gives a note for a rate that does not.
    pub fn check_against(&self, definitions: &[&Definition]) -> Result<Option<String>, InputError> {
        let fits = |mix: &&Mix| definitions.iter().any(|definition| !matches!(mix.odds_for(definition), Ok(None)));
        if let Some(unused) = self.mixes.iter().find(|mix| !fits(mix)) {
            return Err(unused.fits_no_lock());
        }
        let is_unused =
            self.abort_rates.iter().any(|&rate| rate > Share::NONE) && !definitions.iter().any(|it| it.is_abortable());
        Ok(is_unused.then(|| "the abort rate has no effect, as no lock here mentions `aborting`".to_owned()))
    }
}

impl RunRates {
    pub const PLAIN: RunRates = RunRates { abort_rate: None, crash_rate: None, odds: Odds::EQUAL };

    pub fn in_simulator(self) -> Rates {
        let [abort_rate, crash_rate] = [self.abort_rate, self.crash_rate].map(|rate| rate.unwrap_or(Share::NONE));
        Rates { abort_rate, crash_rate, odds: self.odds }
    }

    /// The adversary decides for itself when they come, and needs a most for crashes.
    pub fn disruptions(self, is_for_adversary: bool) -> DisruptionOptions {
        let Rates { abort_rate, crash_rate, .. } = self.in_simulator();
        let most = if is_for_adversary { Disruptions::USUAL_CRASHES } else { Disruptions::ANY_NUMBER };
        Disruptions { signals: abort_rate > Share::NONE, crashes: if crash_rate > Share::NONE { most } else { 0 } }
            .into()
    }

    /// Those that are known before the run.
    pub fn columns(self, definition: &Definition) -> PassageKindColumns {
        let weights =
            definition.modes().map(|mode| format!("{}={}", definition.mode_name(mode), self.odds.0[mode.index()]));
        PassageKindColumns {
            abort_rate: self.abort_rate,
            crash_rate: self.crash_rate,
            mix: spaced_cell(weights),
            ..PassageKindColumns::default()
        }
    }
}
