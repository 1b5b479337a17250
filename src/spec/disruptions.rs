//! Disruptions are the two things that can interrupt a passage: a signal to abort, and a crash.

use super::Consistency;
use crate::input::InputError;
use crate::vocabulary::counted;
use serde::{Deserialize, Serialize};

/// The signals and crashes that the histories of a program may contain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Disruptions {
    /// Whether a process may be signalled to abort. This is true only for an abortable lock.
    pub signals: bool,
    /// The most crashes in one history, counted over all processes.
    pub crashes: u32,
}

impl Disruptions {
    /// The default limit on crashes for a lock that is meant to recover from them.
    pub const USUAL_CRASHES: u32 = 2;
    /// The highest limit on crashes that a user can ask for.
    pub const MOST_CRASHES: u32 = 1000;
    /// Stands for no limit on crashes. A simulation has a crash rate instead of a limit.
    pub const ANY_NUMBER: u32 = u32::MAX;

    pub fn has_crashes(self) -> bool {
        self.crashes > 0
    }

    /// Refuses crashes together with store buffers, which no engine models.
    pub fn check_under(self, consistency: Consistency) -> Result<(), InputError> {
        if self.has_crashes() && consistency.has_buffers() {
            let error = InputError::new("crashes with store buffers are not supported");
            return Err(error.hint("turn them off with `--crashes 0`, or in `run` with `--crash-rate 0`"));
        }
        Ok(())
    }

    /// Describes the limit on crashes as `up to 2 crashes`, `crashes` or `no crashes`.
    pub fn crashes_phrase(self) -> String {
        match self.crashes {
            0 => "no crashes".to_owned(),
            Disruptions::ANY_NUMBER => "crashes".to_owned(),
            most => format!("up to {}", counted(most, "crash")),
        }
    }

    /// Whether these limits allow every history that `others` allows.
    pub fn include(self, others: Disruptions) -> bool {
        self.signals >= others.signals && self.crashes >= others.crashes
    }
}

/// The user's choice of signals and crashes. Where a field is `None`, the lock's text decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct DisruptionOptions {
    pub aborts: Option<bool>,
    pub crashes: Option<u32>,
}

impl DisruptionOptions {
    pub fn says_nothing(&self) -> bool {
        *self == DisruptionOptions::default()
    }

    /// Refuses a limit on crashes that is too high.
    pub fn check(self) -> Result<Self, InputError> {
        if self.crashes > Some(Disruptions::MOST_CRASHES) {
            return Err(InputError::new(format!("the most crashes must be from 0 to {}", Disruptions::MOST_CRASHES)));
        }
        Ok(self)
    }

    /// Fills each field that is `None` from `others`.
    pub fn or(self, others: DisruptionOptions) -> DisruptionOptions {
        DisruptionOptions { aborts: self.aborts.or(others.aborts), crashes: self.crashes.or(others.crashes) }
    }
}

impl From<Disruptions> for DisruptionOptions {
    fn from(Disruptions { signals, crashes }: Disruptions) -> DisruptionOptions {
        DisruptionOptions { aborts: Some(signals), crashes: Some(crashes) }
    }
}
