//! The few words of the model that every layer uses.

use serde::{Deserialize, Serialize};
use std::fmt;

/// What a cell or a private variable holds: an integer, a boolean as 0 or 1, or a packed pair.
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

/// What a process does in a move. `Program::offers` says which it can do at a given point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Action {
    /// It takes its next step, passes a fence, leaves the NCS or the CS, or starts again after a crash.
    Proceed,
    /// It leaves the NCS in this mode. That is the only way for a lock that has modes.
    Begin(Mode),
    /// It takes this branch of an `either`, counted from 0.
    Branch(u8),
    /// The write at this position in its store buffer takes effect. The oldest is at 0.
    Flush(u8),
    /// It is told to abort its entry.
    Signal,
    Crash,
}

/// One of a lock's modes, counted from 0 in the order of their declaration. A lock that declares none has just the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Mode(pub u8);

impl Mode {
    pub const MOST: usize = 16;

    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// What the scheduler has decided for a passage. In the NCS it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Intent {
    pub mode: Mode,
    /// Only in the entry.
    pub is_signalled: bool,
}

impl Intent {
    /// The bits of the word that holds one.
    pub const SIGNAL: Word = 1;
    pub const MODE: Word = !Intent::SIGNAL;

    #[inline]
    pub fn from_word(word: Word) -> Intent {
        Intent { mode: Mode((word >> 1) as u8), is_signalled: word & Intent::SIGNAL != 0 }
    }

    /// It is below twice the number of modes.
    #[inline]
    pub fn to_word(self) -> Word {
        Word::from(self.mode.0) << 1 | Word::from(self.is_signalled)
    }
}

/// Something that a process must do again and again in a fair history, for as long as it has it to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Duty {
    /// Outside the NCS. Any branch will do, so fairness does not govern the pick.
    GoOn,
    /// While its buffer holds anything. Every write is then the oldest in the end, or has been flushed.
    FlushOldest,
}

impl Action {
    /// The duty that a process in `section` meets by this action, if any.
    #[inline]
    pub fn duty_met(self, section: Section) -> Option<Duty> {
        match self {
            Action::Proceed | Action::Branch(_) => (section != Section::Ncs).then_some(Duty::GoOn),
            Action::Flush(position) => (position == 0).then_some(Duty::FlushOldest),
            Action::Begin(_) | Action::Signal | Action::Crash => None,
        }
    }

    /// Whether the process runs its own code in it. The other actions only happen to it.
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

/// The process whose DSM memory module holds a cell, if any. Four bytes, as there is one per cell.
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

/// One cache line: what a cache holds, a write destroys, an access queues for, and a parked process
/// watches. It has the number of its first cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LineId(pub u32);

impl LineId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where each cell lies in the machine.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    homes: &'a [Home],
    lines: &'a [LineId],
}

impl<'a> Placement<'a> {
    /// Both are by cell. `lines` is empty if each cell has a line to itself.
    #[inline]
    pub fn new(homes: &'a [Home], lines: &'a [LineId]) -> Self {
        Placement { homes, lines }
    }

    /// With a line for each cell.
    pub fn padded(self) -> Self {
        Placement { lines: &[], ..self }
    }

    /// Whether any two cells are on one line.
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

/// What a step did to its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AccessKind {
    Read,
    Write,
    Rmw,
    /// Or a failed `store_conditional`. Kept apart from `Rmw` because machines differ on what it costs.
    FailedCas,
}

/// Where a process is in its cycle. The entry is `Doorway`, then `Waiting`.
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

    /// Whether it is the CS or the exit. A passage that returns to the NCS from any other has aborted.
    #[inline]
    pub fn is_past_entry(self) -> bool {
        matches!(self, Section::Cs | Section::Exit)
    }

    /// Whether it is the entry or the exit. In the NCS and the CS a process takes none.
    #[inline]
    pub fn takes_steps(self) -> bool {
        !matches!(self, Section::Ncs | Section::Cs)
    }

    /// Whether the two are different sections of the model, where the entry is one section.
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

/// `1 step`, `2 steps`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    let ending = match count {
        1 => "",
        _ if noun.ends_with(['s', 'x']) || noun.ends_with("sh") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", grouped(count))
}

/// `1,048,576`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A hash of two words, in which every bit depends on both.
#[inline]
pub fn mix(first: u64, second: u64) -> u64 {
    let fold = |word: u64, multiplier: u128| {
        let product = u128::from(word) * multiplier;
        (product >> 64) as u64 ^ product as u64
    };
    fold(fold(first ^ 0x2545_f491_4f6c_dd1d, 0x9e37_79b9_7f4a_7c15) ^ second, 0xd6e8_feb8_6659_fd93)
}

/// The distinct items, in the order in which they first come.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = rustc_hash::FxHashSet::default();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

/// A fraction in its lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ratio {
    numerator: u64,
    denominator: u64,
}

impl Ratio {
    /// `denominator` is not 0.
    pub(crate) fn new(numerator: u64, denominator: u64) -> Ratio {
        let (mut divisor, mut rest) = (denominator, numerator);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Ratio { numerator: numerator / divisor, denominator: denominator / divisor }
    }

    /// The number above the line.
    pub fn numerator(self) -> u64 {
        self.numerator
    }

    /// The number below the line, which is at least 1.
    pub fn denominator(self) -> u64 {
        self.denominator
    }

    /// Its value, as nearly as that type has it.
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

/// `7`, or `15/2`
impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.denominator {
            1 => write!(f, "{}", self.numerator),
            denominator => write!(f, "{}/{denominator}", self.numerator),
        }
    }
}
