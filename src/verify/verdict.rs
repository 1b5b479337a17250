//! What is asked of an exhaustive search, and what it answers.

use super::reduction::Reduction;
use crate::history::Evidence;
use crate::machine::CostRules;
use crate::spec::Property;
use crate::vocabulary::{Mode, Ratio};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Request {
    pub properties: BTreeSet<Property>,
    /// Those for which lockout freedom is wanted by itself. If it is among `properties`, it is wanted for all.
    pub lockout_modes: BTreeSet<Mode>,
    /// The rules of each machine whose amortized cost is wanted.
    pub amortized_on: Vec<CostRules>,
    /// The rules of each machine whose worst case is wanted.
    pub machines: Vec<CostRules>,
    pub passages: Passages,
    /// In bytes.
    pub max_memory: u64,
    pub max_states: Option<u64>,
    /// Whether to use symmetry, and the other reductions that change no verdict and no figure.
    pub reduces: bool,
}

/// How many passages each process may make.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Passages {
    /// Unlimited, unless a value turns out to grow.
    #[default]
    Automatic,
    Unlimited,
    AtMost(u64),
}

#[derive(Clone, Copy)]
pub enum Progress {
    Searching { states: u64, depth: usize, bytes: u64 },
    Linking { states: u64 },
    Analysing { done: usize, of: usize },
}

/// A variable that takes too many values for a search of every history.
#[derive(Clone, Debug, PartialEq)]
pub struct Growth {
    pub variable: String,
    pub kind: GrowthKind,
    /// It took more distinct values than this.
    pub values: usize,
    /// It takes that many even under the bound on passages, so the search was cut short.
    pub despite_bound: bool,
}

/// What the code shows of the range of such a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GrowthKind {
    /// Nothing, so it seems to grow for ever.
    Endless,
    /// It is declared with `wraps`.
    Wraps { modulus: u64 },
    /// It has at most this many values.
    Finite { size: u64 },
    /// It is the index of a `for`, whose end has no known bound.
    LoopIndex,
}

/// A variable that can go round its range, but does so in no history within the bound on passages.
#[derive(Clone, Debug, PartialEq)]
pub struct UnreachedWrap {
    pub variable: String,
    /// The number of values in its range.
    pub size: u64,
}

/// What cut a search short.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Memory,
    /// The cap that is set when a variable takes too many values.
    States,
    /// One state does not fit the widest key, or has too many processes.
    Width,
    /// A loop was found that is too long to replay, and so was not reported.
    LoopLength,
    Time,
    /// The user, or whoever started the search, has ended it.
    Interrupt,
}

impl Limit {
    /// Whether it comes from outside the search, and so would stop any other too.
    pub fn is_alarm(self) -> bool {
        matches!(self, Limit::Time | Limit::Interrupt)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Holds,
    Violated(Evidence),
    Undecided,
    NotApplicable,
}

impl Verdict {
    pub fn evidence(&self) -> Option<&Evidence> {
        if let Verdict::Violated(evidence) = self { Some(evidence) } else { None }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Holds => "holds",
            Verdict::Violated(_) => "violated",
            Verdict::Undecided => "undecided",
            Verdict::NotApplicable => "not_applicable",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum WorstCase {
    Exactly(u64, Evidence),
    Unbounded(Evidence),
    Undecided,
}

impl WorstCase {
    #[cfg(test)]
    pub fn evidence(&self) -> Option<&Evidence> {
        match self {
            WorstCase::Exactly(_, evidence) | WorstCase::Unbounded(evidence) => Some(evidence),
            WorstCase::Undecided => None,
        }
    }
}

/// The greatest long-run ratio of the RMRs that all processes pay to the passages that they begin.
#[derive(Clone, Debug, PartialEq)]
pub enum Amortized {
    Exactly(Ratio, Evidence),
    Unbounded(Evidence),
    /// No history goes on paying, or beginning passages, for ever.
    NoLoop,
    Undecided,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Verification {
    /// The bound on each process's passages that every "holds" and every number is under.
    pub passages: Option<u64>,
    pub growth: Option<Growth>,
    pub unreached_wraps: Vec<UnreachedWrap>,
    /// `None` if none was asked for.
    pub reduction: Option<Reduction>,
    /// Those that were stored.
    pub states: u64,
    pub limit: Option<Limit>,
    pub fault: Option<Evidence>,
    pub properties: BTreeMap<Property, Verdict>,
    pub lockout_by_mode: BTreeMap<Mode, Verdict>,
    /// The most steps of an exit, where it is bounded.
    pub exit_steps: Option<u64>,
    pub doorway_steps: Option<u64>,
    /// After a signal.
    pub abort_steps: Option<u64>,
    /// One for each machine of the request.
    pub worst_cases: Vec<WorstCase>,
    /// By mode, and by the position of the machine.
    pub worst_by_mode: BTreeMap<(Mode, usize), WorstCase>,
    /// One for each machine that it was asked for.
    pub amortized: Vec<Amortized>,
    /// The most fences in one passage. `None` unless there are store buffers, and worst cases were asked for.
    pub worst_fences: Option<WorstCase>,
    /// Some write had to wait for room. If not, every "holds" and every number is for buffers of any size.
    pub buffer_filled: bool,
}

impl Verification {
    pub fn is_all_decided(&self) -> bool {
        let mut worst_cases = self.worst_cases.iter().chain(self.worst_by_mode.values()).chain(&self.worst_fences);
        self.properties.values().chain(self.lockout_by_mode.values()).all(|verdict| *verdict != Verdict::Undecided)
            && worst_cases.all(|most| *most != WorstCase::Undecided)
            && !self.amortized.contains(&Amortized::Undecided)
    }
}
