//! Time limits. A search is told to stop at the deadline, and any other work is abandoned on its own threads.

use super::memory::STACK_BYTES;
use crate::verify::{Limit, Progress, Watcher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::time::{Duration, Instant};

/// The time by which a command must have its answer, if it has a limit.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    pub const NONE: Deadline = Deadline(None);

    /// Returns the deadline `max_time` from now. A time that overflows the clock counts as no limit.
    pub fn after(max_time: Option<Duration>) -> Deadline {
        Deadline(max_time.and_then(|time| Instant::now().checked_add(time)))
    }

    pub fn instant(self) -> Option<Instant> {
        self.0
    }

    pub fn time_left(self) -> Option<Duration> {
        self.0.map(|instant| instant.saturating_duration_since(Instant::now()))
    }

    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|instant| Instant::now() >= instant)
    }

    /// Returns the result of `work`, or `None` if the deadline comes first. Abandoned work goes on until it ends or the
    /// process does, so it must print nothing and replace no file.
    ///
    /// The work has as many threads as the caller's pool. If the system refuses them, it runs to its end on this
    /// thread.
    pub fn within<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let Some(instant) = self.0 else { return Some(work()) };
        if self.has_passed() {
            return None;
        }
        let builder = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES as usize);
        let Ok(pool) = builder.num_threads(rayon::current_num_threads()).build() else { return Some(work()) };
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
        let result = receiver.recv_timeout(instant.saturating_duration_since(Instant::now())).ok()?;
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// A watcher that acts like another one, and also stops the search at a deadline.
pub struct WithDeadline<'a> {
    pub watcher: &'a dyn Watcher,
    pub deadline: Deadline,
}

impl Watcher for WithDeadline<'_> {
    fn hear(&self, progress: Progress) {
        self.watcher.hear(progress);
    }

    fn alarm(&self) -> Option<Limit> {
        self.watcher.alarm().or_else(|| self.deadline.has_passed().then_some(Limit::Time))
    }
}
