//! Gives a partial answer when a search is cut short.
//!
//! While the main search is slow, *bounded* searches with 1, 2, ... passages for each process run beside it. If the
//! main search is then cut short, the finished bounded search with the most passages is reported with it.

use super::deadline::{Deadline, WithDeadline};
use super::memory::{STACK_BYTES, default_max_memory};
use super::search::ConfirmedSearch;
use crate::program::Program;
use crate::verify::{Limit, Passages, Query, Topic, Watcher};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The main search counts as slow after this long, or after a quarter of its time limit.
const SLOW: Duration = Duration::from_secs(2);
/// The bounded searches run on one thread, for this share of the time that the main search takes.
const SHARE_OF_TIME: f64 = 1.0 / 3.0;
/// The bounded searches get one of this many equal parts of the memory.
const PARTS_OF_MEMORY: u64 = 8;
/// A main search with less memory than this soon ends, so the bounded searches can wait until then.
const LEAST_MEMORY_TO_SHARE: u64 = 256 << 20;
/// Once the main search is out of memory, further bounded searches get half of its time, but at least this long.
const LEAST_TIME_AFTERWARDS: Duration = Duration::from_secs(2);

pub struct SearchWithFallback<'a> {
    pub program: &'a Program,
    pub query: &'a Query,
    /// The time limit for all the searches together.
    pub max_time: Option<Duration>,
    /// The watcher is told the progress of the main search only, but can stop every search.
    pub watcher: &'a dyn Watcher,
    /// The function to call with each bounded search that finishes.
    pub on_bounded_result: &'a (dyn Fn(&ConfirmedSearch) + Sync),
}

impl SearchWithFallback<'_> {
    pub fn run(&self) -> ConfirmedSearch {
        let memory = self.query.max_memory.unwrap_or_else(default_max_memory);
        let start = Instant::now();
        let main = WithDeadline { watcher: self.watcher, deadline: Deadline::after(self.max_time) };
        let runs_both = self.allows_more_than(1) && (memory >= LEAST_MEMORY_TO_SHARE || self.max_time.is_some());
        let (mut search, mut best) = if runs_both {
            self.run_both_at_once(memory, &main, start)
        } else {
            (self.search(self.query.passages, memory, &main), None)
        };
        search.query.max_memory = Some(memory);

        if search.result.limit == Some(Limit::Memory) {
            let time = LEAST_TIME_AFTERWARDS.max(start.elapsed() / 2);
            let watcher = &WithoutProgress(&main);
            let first = best.or_else(|| self.bounded_search(1, memory, watcher));
            let deadline = Deadline::after(Some(time));
            best = first.map(|first| self.raise_bound(first, memory, &WithDeadline { watcher, deadline }));
        }
        if let Some(best) = best.filter(|_| search.result.limit.is_some()) {
            search.fall_back_on(best, self.program);
        }
        search
    }

    fn allows_more_than(&self, passages: u64) -> bool {
        !matches!(self.query.passages, Passages::AtMost(bound) if bound <= passages)
    }

    fn search(&self, passages: Passages, memory: u64, watcher: &dyn Watcher) -> ConfirmedSearch {
        let mut query = Query { passages, max_memory: Some(memory), ..self.query.clone() };
        if passages != self.query.passages {
            // A bounded search can only find an amortized cost to be unbounded, which its worst case shows more
            // cheaply.
            query.topics.retain(|topic| !matches!(topic, Topic::Amortized(_)));
        }
        ConfirmedSearch::run(self.program, query, watcher)
    }

    /// Returns the main search, and the last bounded search that finished. If the system refuses a thread, only the
    /// main search runs.
    fn run_both_at_once(
        &self,
        memory: u64,
        main: &dyn Watcher,
        start: Instant,
    ) -> (ConfirmedSearch, Option<ConfirmedSearch>) {
        let (is_running, ended) = mpsc::channel();
        let run_bounded_when_slow = move || {
            let throttle = Throttle { main, start, pause: Mutex::new(Pause { ended, total: Duration::ZERO }) };
            throttle.pause(self.max_time.map_or(SLOW, |time| SLOW.min(time / 4))).ok()?;
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_BYTES as usize).build().ok()?;
            let share = memory / PARTS_OF_MEMORY;
            pool.install(|| Some(self.raise_bound(self.bounded_search(1, share, &throttle)?, share, &throttle)))
        };
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().spawn_scoped(scope, run_bounded_when_slow);
            let search = self.search(self.query.passages, memory - memory / PARTS_OF_MEMORY, main);
            drop::<mpsc::Sender<()>>(is_running);
            let joined =
                thread.ok().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            (search, joined.flatten())
        })
    }

    /// Searches with at most `passages` each. Returns `None` if that is cut short, or is no fewer than the main search
    /// has.
    fn bounded_search(&self, passages: u64, memory: u64, watcher: &dyn Watcher) -> Option<ConfirmedSearch> {
        let search = self.allows_more_than(passages).then(|| self.search(Passages::AtMost(passages), memory, watcher));
        search.filter(|search| search.result.limit.is_none()).inspect(self.on_bounded_result)
    }

    /// Adds one passage at a time to the bound of `best`, until a search is cut short or finds the lock broken.
    fn raise_bound(&self, mut best: ConfirmedSearch, memory: u64, watcher: &dyn Watcher) -> ConfirmedSearch {
        while best.result.is_all_decided()
            && let Some(passages) = best.result.passages
            && let Some(next) = self.bounded_search(passages + 1, memory, watcher)
        {
            best = next;
        }
        best
    }
}

/// A watcher that stops a search when another watcher would, but passes no progress on to it.
struct WithoutProgress<'a>(&'a dyn Watcher);

impl Watcher for WithoutProgress<'_> {
    fn alarm(&self) -> Option<Limit> {
        self.0.alarm()
    }
}

/// A watcher that pauses the bounded searches to keep them to their share of time, and stops them with the main search.
struct Throttle<'a> {
    main: &'a dyn Watcher,
    /// The time at which the main search began.
    start: Instant,
    pause: Mutex<Pause>,
}

struct Pause {
    /// A channel that carries nothing, and is closed when the main search ends.
    ended: Receiver<()>,
    /// The time spent in all pauses so far.
    total: Duration,
}

impl Throttle<'_> {
    /// Sleeps for `time`, but returns an error as soon as the main search has ended.
    fn pause(&self, time: Duration) -> Result<(), Limit> {
        let mut pause = self.pause.lock().unwrap_or_else(PoisonError::into_inner);
        pause.total += time;
        if pause.ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout) { Ok(()) } else { Err(Limit::Interrupt) }
    }
}

impl Watcher for Throttle<'_> {
    fn alarm(&self) -> Option<Limit> {
        let elapsed = self.start.elapsed();
        let paused = self.pause.lock().unwrap_or_else(PoisonError::into_inner).total;
        let due = elapsed.saturating_sub(paused).div_f64(SHARE_OF_TIME).saturating_sub(elapsed);
        self.pause(due).err().or_else(|| self.main.alarm())
    }
}
