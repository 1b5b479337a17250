//! What may happen to a process against its will: a signal to abort, and a crash.

use super::Consistency;
use crate::input::InputError;
use crate::vocabulary::counted;
use serde::{Deserialize, Serialize};

/// Which of them the histories of a program have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Disruptions {
    /// Only an abortable lock gets any.
    pub signals: bool,
    /// The most in one history, of all processes together.
    pub crashes: u32,
}

impl Disruptions {
    /// For a lock that is meant to recover.
    pub const USUAL_CRASHES: u32 = 2;
    /// That can be asked of a search.
    pub const MOST_CRASHES: u32 = 1000;
    /// A simulation has a rate of crashes, and no most.
    pub const ANY_NUMBER: u32 = u32::MAX;

    pub fn has_crashes(self) -> bool {
        self.crashes > 0
    }

    pub fn check_under(self, consistency: Consistency) -> Result<(), InputError> {
        if self.has_crashes() && consistency.has_buffers() {
            let error = InputError::new("crashes with store buffers are not supported");
            return Err(error.hint("turn them off with `--crashes 0`, or in `run` with `--crash-rate 0`"));
        }
        Ok(())
    }

    /// `up to 2 crashes`, `crashes` or `no crashes`
    pub fn crashes_phrase(self) -> String {
        match self.crashes {
            0 => "no crashes".to_owned(),
            Disruptions::ANY_NUMBER => "crashes".to_owned(),
            most => format!("up to {}", counted(most, "crash")),
        }
    }

    /// Whether every history that has only `others` is one that has only these.
    pub fn include(self, others: Disruptions) -> bool {
        self.signals >= others.signals && self.crashes >= others.crashes
    }
}

/// What a user has said of them. Where that is nothing, the lock's text decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct DisruptionOptions {
    pub aborts: Option<bool>,
    pub crashes: Option<u32>,
}

impl DisruptionOptions {
    pub fn says_nothing(&self) -> bool {
        *self == DisruptionOptions::default()
    }

    /// For a number that a user has given.
    pub fn check(self) -> Result<Self, InputError> {
        if self.crashes > Some(Disruptions::MOST_CRASHES) {
            return Err(InputError::new(format!("the most crashes must be from 0 to {}", Disruptions::MOST_CRASHES)));
        }
        Ok(self)
    }

    /// With `others` wherever these say nothing.
    pub fn or(self, others: DisruptionOptions) -> DisruptionOptions {
        DisruptionOptions { aborts: self.aborts.or(others.aborts), crashes: self.crashes.or(others.crashes) }
    }
}

impl From<Disruptions> for DisruptionOptions {
    fn from(Disruptions { signals, crashes }: Disruptions) -> DisruptionOptions {
        DisruptionOptions { aborts: Some(signals), crashes: Some(crashes) }
    }
}
