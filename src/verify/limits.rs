//! Keeps a search within its limits on memory and time, and reports its progress.

/// What cut a search short. JSON output uses the names of the variants.
#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Limit {
    Memory,
    /// The cap on stored states, which the query may set, and the search sets if a variable takes too many values.
    States,
    /// One state has too many bits, or too many processes, to be packed into the widest key.
    #[strum(serialize = "state_size")]
    Width,
    /// A loop was found that is too long to replay, and so was not reported.
    LoopLength,
    Time,
    /// The user, or the code that started the search, has ended it.
    Interrupt,
}

impl Limit {
    /// Whether the limit comes from a [`Watcher`], and so would also stop any further search.
    pub fn is_alarm(self) -> bool {
        matches!(self, Limit::Time | Limit::Interrupt)
    }
}

/// The phase that a search is in, and how far it has got.
#[derive(Clone, Copy)]
pub enum Progress {
    Searching { states: u64, depth: usize, bytes: u64 },
    Linking { states: u64 },
    Analysing { done: usize, of: usize },
}

/// The caller's view of a running search. A watcher is told the progress, and can stop the search.
pub trait Watcher: Sync {
    fn hear(&self, _progress: Progress) {}

    /// Returns a limit if the search must stop. The search calls this many times a second, and once it has returned a
    /// limit, every later call must return one too.
    fn alarm(&self) -> Option<Limit> {
        None
    }
}

/// A watcher that ignores progress, and lets a search run to its end.
pub struct Unwatched;

impl Watcher for Unwatched {}

/// The memory that one analysis of a graph may use, and the watcher that may stop it.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    /// The memory limit in bytes.
    pub memory: u64,
    pub watcher: &'a dyn Watcher,
}

impl Allowance<'_> {
    pub fn afford(self, bytes: u64) -> Result<(), Limit> {
        if bytes <= self.memory { Ok(()) } else { Err(Limit::Memory) }
    }

    /// Returns the allowance that is left once `bytes` are in use.
    pub fn less(self, bytes: u64) -> Self {
        Allowance { memory: self.memory.saturating_sub(bytes), ..self }
    }

    pub fn check_alarm(self) -> Result<(), Limit> {
        self.watcher.alarm().map_or(Ok(()), Err)
    }

    /// Checks whether the search must stop, but only for a few values of the counter, so that a hot loop can call this.
    #[inline]
    pub fn check_alarm_now_and_then(self, round: usize) -> Result<(), Limit> {
        if round.is_multiple_of(8192) { self.check_alarm() } else { Ok(()) }
    }
}
