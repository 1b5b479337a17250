//! How a search tells of its progress, and is told to stop.

use super::verdict::{Limit, Progress};

pub trait Watcher: Sync {
    fn hear(&self, _progress: Progress) {}

    /// It is asked many times a second. Once it gives a limit it must go on doing so, and the search ends there.
    fn alarm(&self) -> Option<Limit> {
        None
    }
}

/// Hears nothing, and lets a search run to its end.
pub struct Unwatched;

impl Watcher for Unwatched {}

/// What one piece of work on a graph may take.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    /// In bytes.
    pub memory: u64,
    pub watcher: &'a dyn Watcher,
}

impl Allowance<'_> {
    pub fn afford(self, bytes: u64) -> Result<(), Limit> {
        if bytes <= self.memory { Ok(()) } else { Err(Limit::Memory) }
    }

    /// What is left once `bytes` are in use.
    pub fn less(self, bytes: u64) -> Self {
        Allowance { memory: self.memory.saturating_sub(bytes), ..self }
    }

    pub fn check_alarm(self) -> Result<(), Limit> {
        self.watcher.alarm().map_or(Ok(()), Err)
    }

    /// For each round of a loop whose rounds are quick. `round` counts them.
    #[inline]
    pub fn check_alarm_now_and_then(self, round: usize) -> Result<(), Limit> {
        if round.is_multiple_of(8192) { self.check_alarm() } else { Ok(()) }
    }
}
