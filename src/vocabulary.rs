//! The basic types of the model, which every layer uses, and a few helpers for numbers.

use serde::{Deserialize, Serialize};
use std::fmt;

/// The value of a cell or a private variable: an integer, a boolean as 0 or 1, or a packed pair.
pub type Word = i64;

/// The language's `nil`.
pub const NIL: Word = -1;

/// The language's `inf`: the greatest integer that fits half of a pair.
pub const INFINITY: Word = i32::MAX as Word;

/// One of the N processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ProcessId(pub u32);

impl ProcessId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn all(n: u32) -> impl DoubleEndedIterator<Item = ProcessId> + Clone {
        (0..n).map(ProcessId)
    }
}

impl fmt::Display for ProcessId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "p{}", self.0)
    }
}

/// One thing that can happen next. A history is a list of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Move {
    pub process: ProcessId,
    pub action: Action,
}

impl Move {
    #[inline]
    pub fn proceeding(process: ProcessId) -> Move {
        Move { process, action: Action::Proceed }
    }
}

/// What a process does in a move, or what happens to it. `Program::offers` says which actions are possible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Action {
    /// The process takes its next step, passes a fence, leaves the NCS or the CS, or restarts after a crash.
    Proceed,
    /// The process leaves the NCS in this mode. In a lock that has modes, there is no other way to leave the NCS.
    Begin(Mode),
    /// The process takes this branch of an `either`, counted from 0.
    Branch(u8),
    /// The write at this position in the process's store buffer takes effect. The oldest write is at 0.
    Flush(u8),
    /// The process is told to abort its entry.
    Signal,
    Crash,
    /// The process's remote access joins its stall queue. The process's next `Proceed` is then its service. Only a
    /// history about stalls has this action.
    Issue,
}

/// One of a lock's modes, such as reader or writer, numbered in order of declaration. A lock without modes uses 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Mode(pub u8);

impl Mode {
    pub const MOST: usize = 16;

    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// What the scheduler has decided for a passage. A process in the NCS has the default intent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Intent {
    pub mode: Mode,
    /// Whether the process has been told to abort. This is true only during the entry.
    pub is_signalled: bool,
}

impl Intent {
    /// The masks of the two fields in the word that encodes an intent.
    pub const SIGNAL: Word = 1;
    pub const MODE: Word = !Intent::SIGNAL;

    #[inline]
    pub fn from_word(word: Word) -> Intent {
        Intent { mode: Mode((word >> 1) as u8), is_signalled: word & Intent::SIGNAL != 0 }
    }

    /// Encodes the intent as a number that is less than twice the number of modes.
    #[inline]
    pub fn to_word(self) -> Word {
        Word::from(self.mode.0) << 1 | Word::from(self.is_signalled)
    }
}

/// A fairness constraint: something that a process must eventually do, if it stays able to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Duty {
    /// A process outside the NCS must make a move. At an `either` any branch will do, so fairness does not pick one.
    GoOn,
    /// The oldest write in a store buffer must be flushed. That is enough to flush every write eventually.
    FlushOldest,
}

impl Action {
    /// Returns the fairness constraint that a process in `section` satisfies by this action, if any.
    #[inline]
    pub fn duty_met(self, section: Section) -> Option<Duty> {
        match self {
            Action::Proceed | Action::Branch(_) => (section != Section::Ncs).then_some(Duty::GoOn),
            Action::Flush(position) => (position == 0).then_some(Duty::FlushOldest),
            Action::Begin(_) | Action::Signal | Action::Crash | Action::Issue => None,
        }
    }

    /// Whether the process runs its own code in this action. A flush, a signal and a crash only happen to it, and an
    /// issue leaves its code where it is.
    #[inline]
    pub fn runs_code(self) -> bool {
        matches!(self, Action::Proceed | Action::Begin(_) | Action::Branch(_))
    }

    #[inline]
    pub fn is_flush(self) -> bool {
        matches!(self, Action::Flush(_))
    }
}

/// One shared cell. Each element of a shared array is a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CellId(pub u32);

impl CellId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The process whose DSM memory module holds a cell, if any. It is smaller than an `Option`, since each cell has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Home(u32);

impl Home {
    pub const NONE: Home = Home(u32::MAX);

    #[inline]
    pub fn at(process: ProcessId) -> Home {
        Home(process.0)
    }

    #[inline]
    pub fn process(self) -> Option<ProcessId> {
        (self != Home::NONE).then_some(ProcessId(self.0))
    }
}

/// One cache line, numbered by its first cell. Caching, invalidation, stall queues and parking all work on whole lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LineId(pub u32);

impl LineId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The home and the cache line of each cell.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    homes: &'a [Home],
    lines: &'a [LineId],
}

impl<'a> Placement<'a> {
    /// Both slices are indexed by cell. `lines` is empty if each cell has a cache line to itself.
    #[inline]
    pub fn new(homes: &'a [Home], lines: &'a [LineId]) -> Self {
        Placement { homes, lines }
    }

    /// Returns the same homes, with each cell on a cache line of its own.
    pub fn padded(self) -> Self {
        Placement { lines: &[], ..self }
    }

    /// Whether any two cells are on the same cache line.
    #[inline]
    pub fn shares_lines(self) -> bool {
        !self.lines.is_empty()
    }

    #[inline]
    pub fn home(self, cell: CellId) -> Home {
        self.homes[cell.index()]
    }

    #[inline]
    pub fn line(self, cell: CellId) -> LineId {
        self.lines.get(cell.index()).copied().unwrap_or(LineId(cell.0))
    }
}

/// What is counted of a passage.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CostMetric {
    #[default]
    #[serde(rename = "rmr")]
    #[strum(serialize = "rmr")]
    Rmrs,
    Stalls,
}

impl CostMetric {
    pub fn is_rmrs(&self) -> bool {
        *self == CostMetric::Rmrs
    }

    /// The plural noun for what is counted.
    pub fn noun(self) -> &'static str {
        match self {
            CostMetric::Rmrs => "RMRs",
            CostMetric::Stalls => "stalls",
        }
    }
}

/// What a step did to its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AccessKind {
    Read,
    Write,
    Rmw,
    /// A failed compare-and-swap or `store_conditional`. It is distinct from `Rmw` because machines price it
    /// differently.
    FailedCas,
}

/// Where a process is in its cycle. The entry consists of `Doorway` and then `Waiting`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Section {
    Ncs,
    Doorway,
    Waiting,
    Cs,
    Exit,
}

impl Section {
    #[inline]
    pub fn is_entry(self) -> bool {
        matches!(self, Section::Doorway | Section::Waiting)
    }

    /// Whether this is the CS or the exit. A passage that returns to the NCS from any other section has aborted.
    #[inline]
    pub fn is_past_entry(self) -> bool {
        matches!(self, Section::Cs | Section::Exit)
    }

    /// Whether this is the entry or the exit. A process takes no steps in the NCS or the CS.
    #[inline]
    pub fn takes_steps(self) -> bool {
        !matches!(self, Section::Ncs | Section::Cs)
    }

    /// Whether the two sections differ, if the doorway and the rest of the entry count as one section.
    #[inline]
    pub fn differs_from(self, other: Section) -> bool {
        self != other && !(self.is_entry() && other.is_entry())
    }

    pub fn name(self) -> &'static str {
        match self {
            Section::Ncs => "NCS",
            Section::Doorway => "doorway",
            Section::Waiting => "entry",
            Section::Cs => "CS",
            Section::Exit => "exit",
        }
    }
}

/// Writes a count with its noun in the singular or plural, as in `1 step` and `2 steps`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    let ending = match count {
        1 => "",
        _ if noun.ends_with(['s', 'x']) || noun.ends_with("sh") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", grouped(count))
}

/// Writes a number with commas, as in `1,048,576`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Hashes two words, so that every bit of the result depends on both.
#[inline]
pub fn mix(first: u64, second: u64) -> u64 {
    let fold = |word: u64, multiplier: u128| {
        let product = u128::from(word) * multiplier;
        (product >> 64) as u64 ^ product as u64
    };
    fold(fold(first ^ 0x2545_f491_4f6c_dd1d, 0x9e37_79b9_7f4a_7c15) ^ second, 0xd6e8_feb8_6659_fd93)
}

/// Removes duplicates, and keeps the order in which the items first appear.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = rustc_hash::FxHashSet::default();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

/// Returns the greatest common divisor.
pub fn gcd(one: u64, other: u64) -> u64 {
    if other == 0 { one } else { gcd(other, one % other) }
}

/// A fraction in its lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ratio {
    numerator: u64,
    denominator: u64,
}

impl Ratio {
    /// `denominator` must not be 0.
    pub(crate) fn new(numerator: u64, denominator: u64) -> Ratio {
        let divisor = gcd(denominator, numerator);
        Ratio { numerator: numerator / divisor, denominator: denominator / divisor }
    }

    /// The numerator, in lowest terms.
    pub fn numerator(self) -> u64 {
        self.numerator
    }

    /// The denominator, in lowest terms. It is at least 1.
    pub fn denominator(self) -> u64 {
        self.denominator
    }

    /// The value of the fraction, rounded to a floating-point number.
    pub fn as_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }
}

impl Ord for Ratio {
    fn cmp(&self, other: &Ratio) -> std::cmp::Ordering {
        let scaled = |one: &Ratio, by: &Ratio| u128::from(one.numerator) * u128::from(by.denominator);
        scaled(self, other).cmp(&scaled(other, self))
    }
}

impl PartialOrd for Ratio {
    fn partial_cmp(&self, other: &Ratio) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// Writes the fraction as `15/2`, or as `7` if it is a whole number.
impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.denominator {
            1 => write!(f, "{}", self.numerator),
            denominator => write!(f, "{}/{denominator}", self.numerator),
        }
    }
}
