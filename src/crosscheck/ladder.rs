//! Always an answer. Beside a search that is slow, a *ladder* of others is run, with 1, 2, ... passages each. If the
//! main search is cut short, the highest rung that was finished is reported with it.

use super::memory::{STACK_BYTES, default_max_memory};
use super::search::{ConfirmedSearch, Questions};
use crate::program::Program;
use crate::verify::{Limit, Passages, Progress, Watcher};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A search is slow after this long, or after a quarter of its time.
const SLOW: Duration = Duration::from_secs(2);
/// Beside the main search, the ladder has one thread for this share of the time.
const SHARE_OF_TIME: f64 = 1.0 / 3.0;
/// And one part in this many of the memory.
const PARTS_OF_MEMORY: u64 = 8;
/// A search with less memory than this soon ends, and its ladder can wait until then.
const LEAST_MEMORY_TO_SHARE: u64 = 256 << 20;
/// After the memory limit, the rungs above the first may take half as long as the search did, or this long.
const LEAST_TIME_AFTERWARDS: Duration = Duration::from_secs(2);

pub struct Ladder<'a> {
    pub program: &'a Program,
    pub questions: &'a Questions,
    /// For the main search and the ladder together.
    pub max_time: Option<Duration>,
    /// It hears only of the main search, but can stop both.
    pub watcher: &'a dyn Watcher,
    /// Is given each rung that is finished.
    pub on_rung: &'a (dyn Fn(&ConfirmedSearch) + Sync),
}

impl Ladder<'_> {
    pub fn search(&self) -> ConfirmedSearch {
        let memory = self.questions.max_memory.unwrap_or_else(default_max_memory);
        let main = Timed::from_now(self.watcher, self.max_time);
        let shares = self.has_rung(1) && (memory >= LEAST_MEMORY_TO_SHARE || self.max_time.is_some());
        let (mut search, mut best) = if shares {
            self.search_beside_ladder(memory, &main)
        } else {
            (self.run(self.questions.passages, memory, &main), None)
        };
        search.max_memory = memory;

        if search.result.limit == Some(Limit::Memory) {
            let time = LEAST_TIME_AFTERWARDS.max(main.start.elapsed() / 2);
            let first = best.or_else(|| self.rung(1, memory, &Quiet(&main)));
            best = first.map(|first| self.climb(first, memory, &Timed::from_now(&Quiet(&main), Some(time))));
        }
        if let Some(best) = best.filter(|_| search.result.limit.is_some()) {
            search.fall_back_on(best, self.program);
        }
        search
    }

    fn has_rung(&self, passages: u64) -> bool {
        !matches!(self.questions.passages, Passages::AtMost(bound) if bound <= passages)
    }

    fn run(&self, passages: Passages, memory: u64, watcher: &dyn Watcher) -> ConfirmedSearch {
        // A bounded search can only find an amortized cost to be unbounded, which its worst case shows more cheaply.
        let asks_amortized = self.questions.asks_amortized && passages == self.questions.passages;
        let questions = Questions { passages, asks_amortized, max_memory: Some(memory), ..self.questions.clone() };
        ConfirmedSearch::run(self.program, &questions, watcher)
    }

    /// Also gives the highest rung. There is none if no thread can be had.
    fn search_beside_ladder(&self, memory: u64, main: &Timed) -> (ConfirmedSearch, Option<ConfirmedSearch>) {
        let (is_running, ended) = mpsc::channel();
        let climb_when_slow = move || {
            let aside = Aside { main, pause: Mutex::new(Pause { ended, total: Duration::ZERO }) };
            aside.pause(self.max_time.map_or(SLOW, |time| SLOW.min(time / 4))).ok()?;
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_BYTES as usize).build().ok()?;
            let share = memory / PARTS_OF_MEMORY;
            pool.install(|| Some(self.climb(self.rung(1, share, &aside)?, share, &aside)))
        };
        std::thread::scope(|scope| {
            let ladder = std::thread::Builder::new().spawn_scoped(scope, climb_when_slow);
            let search = self.run(self.questions.passages, memory - memory / PARTS_OF_MEMORY, main);
            drop::<mpsc::Sender<()>>(is_running);
            let joined =
                ladder.ok().map(|ladder| ladder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            (search, joined.flatten())
        })
    }

    /// `None` if there is no such rung, or it is cut short.
    fn rung(&self, passages: u64, memory: u64, watcher: &dyn Watcher) -> Option<ConfirmedSearch> {
        let rung = self.has_rung(passages).then(|| self.run(Passages::AtMost(passages), memory, watcher));
        rung.filter(|rung| rung.result.limit.is_none()).inspect(self.on_rung)
    }

    /// From the rung above `best`, until one is cut short or finds the lock broken.
    fn climb(&self, mut best: ConfirmedSearch, memory: u64, watcher: &dyn Watcher) -> ConfirmedSearch {
        while best.result.is_all_decided()
            && let Some(higher) = best.result.passages.and_then(|passages| self.rung(passages + 1, memory, watcher))
        {
            best = higher;
        }
        best
    }
}

/// Adds a limit on time to another watcher.
pub struct Timed<'a> {
    watcher: &'a dyn Watcher,
    start: Instant,
    max_time: Option<Duration>,
}

impl<'a> Timed<'a> {
    pub fn from_now(watcher: &'a dyn Watcher, max_time: Option<Duration>) -> Timed<'a> {
        Timed { watcher, start: Instant::now(), max_time }
    }
}

impl Watcher for Timed<'_> {
    fn hear(&self, progress: Progress) {
        self.watcher.hear(progress);
    }

    fn alarm(&self) -> Option<Limit> {
        self.watcher.alarm().or_else(|| (self.start.elapsed() >= self.max_time?).then_some(Limit::Time))
    }
}

/// Has the alarm of another watcher, and tells it nothing.
struct Quiet<'a>(&'a dyn Watcher);

impl Watcher for Quiet<'_> {
    fn alarm(&self) -> Option<Limit> {
        self.0.alarm()
    }
}

/// Holds the ladder to its share of the time by pausing it, and stops it when the main search ends.
struct Aside<'a> {
    main: &'a Timed<'a>,
    pause: Mutex<Pause>,
}

struct Pause {
    /// Nothing is sent on it. It is closed when the main search ends.
    ended: Receiver<()>,
    total: Duration,
}

impl Aside<'_> {
    /// The error comes at once, when the main search has ended.
    fn pause(&self, time: Duration) -> Result<(), Limit> {
        let mut pause = self.pause.lock().unwrap_or_else(PoisonError::into_inner);
        pause.total += time;
        if pause.ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout) { Ok(()) } else { Err(Limit::Interrupt) }
    }
}

impl Watcher for Aside<'_> {
    fn alarm(&self) -> Option<Limit> {
        let (elapsed, paused) =
            (self.main.start.elapsed(), self.pause.lock().unwrap_or_else(PoisonError::into_inner).total);
        let due = elapsed.saturating_sub(paused).div_f64(SHARE_OF_TIME).saturating_sub(elapsed);
        self.pause(due).err().or_else(|| self.main.alarm())
    }
}
