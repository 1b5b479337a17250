//! Defines what an exhaustive search finds: an answer for each topic, and the bounds under which the answers hold.

use super::limits::Limit;
use super::query::{Query, Topic};
use super::reduction::Reduction;
use crate::history::Evidence;
use crate::program::Program;
use crate::sorting::map_of;
use crate::spec::Property;
use crate::vocabulary::Ratio;
use std::collections::BTreeMap;

/// What a search found out about one [`Topic`].
#[derive(Clone, Debug, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Answer {
    Holds,
    Violated(Evidence),
    /// The greatest count in any passage, with a history that reaches it.
    #[strum(serialize = "exact")]
    Exactly(u64, Evidence),
    /// The greatest long-run cost per passage, with a loop that has that cost.
    #[strum(serialize = "exact")]
    Ratio(Ratio, Evidence),
    /// The cost has no maximum, as the loop in the evidence shows.
    Unbounded(Evidence),
    /// The topic means nothing for this lock. For an amortized cost, no history pays or begins passages for ever.
    NotApplicable,
    Undecided,
}

impl Answer {
    /// The name of the kind of answer, as JSON output spells it.
    pub fn name(&self) -> &'static str {
        self.into()
    }

    pub fn evidence(&self) -> Option<&Evidence> {
        match self {
            Answer::Violated(it) | Answer::Exactly(_, it) | Answer::Ratio(_, it) | Answer::Unbounded(it) => Some(it),
            Answer::Holds | Answer::NotApplicable | Answer::Undecided => None,
        }
    }

    pub fn evidence_mut(&mut self) -> Option<&mut Evidence> {
        match self {
            Answer::Violated(it) | Answer::Exactly(_, it) | Answer::Ratio(_, it) | Answer::Unbounded(it) => Some(it),
            Answer::Holds | Answer::NotApplicable | Answer::Undecided => None,
        }
    }

    pub fn count(&self) -> Option<u64> {
        if let Answer::Exactly(count, _) = self { Some(*count) } else { None }
    }

    pub fn is_violated(&self) -> bool {
        matches!(self, Answer::Violated(_))
    }

    /// Whether one history proves the answer, so that it stands even if the search missed other histories.
    pub fn is_counterexample(&self) -> bool {
        matches!(self, Answer::Violated(_) | Answer::Unbounded(_))
    }
}

#[derive(Default)]
pub struct Verification {
    /// An answer for each topic of the query, for each topic that those imply, and for [`Topic::Fault`].
    pub answers: BTreeMap<Topic, Answer>,
    /// The bound on each process's passages, if there was one. Only counterexamples are valid beyond it.
    pub passages: Option<u64>,
    pub growth: Option<Growth>,
    pub unreached_wraps: Vec<UnreachedWrap>,
    /// The symmetry that the search used, or `None` if symmetry was switched off.
    pub reduction: Option<Reduction>,
    /// The number of states that the search stored.
    pub states: u64,
    /// The limit that cut the search or one of its analyses short, if any did.
    pub limit: Option<Limit>,
    /// The most steps that an exit takes, if a bound was found.
    pub exit_steps: Option<u64>,
    /// The most steps that a doorway takes, if a bound was found.
    pub doorway_steps: Option<u64>,
    /// The most steps that an entry takes after a signal to abort, if a bound was found.
    pub abort_steps: Option<u64>,
    /// Whether some write had to wait for room in its store buffer. If none did, the answers hold for any buffer size.
    pub buffer_filled: bool,
}

impl Verification {
    /// Returns what is known before any search: every topic that applies to the lock is undecided.
    pub(super) fn undecided(program: &Program, query: &Query) -> Verification {
        let mut answers = map_of([(Topic::Fault, Answer::Undecided)]);
        for &asked in &query.topics {
            for topic in asked.implied_topics(&program.definition).into_iter().chain([asked]) {
                answers
                    .insert(topic, if topic.applies_to(program) { Answer::Undecided } else { Answer::NotApplicable });
            }
        }
        Verification { answers, ..Verification::default() }
    }

    /// Returns the answer to `topic`, which is `Undecided` if the topic was not asked for.
    pub fn answer(&self, topic: Topic) -> &Answer {
        self.answers.get(&topic).unwrap_or(&Answer::Undecided)
    }

    pub fn verdict(&self, property: Property) -> &Answer {
        self.answer(Topic::Property(property))
    }

    /// The verdicts on the properties of the whole lock.
    pub fn properties(&self) -> impl Iterator<Item = (Property, &Answer)> {
        self.answers.iter().filter_map(|(topic, answer)| {
            if let Topic::Property(property) = *topic { Some((property, answer)) } else { None }
        })
    }

    /// The history behind each answer that has one.
    pub fn histories(&self) -> impl Iterator<Item = (Topic, &Evidence)> {
        self.answers.iter().filter_map(|(&topic, answer)| Some((topic, answer.evidence()?)))
    }

    pub fn has_fault(&self) -> bool {
        self.answer(Topic::Fault).is_violated()
    }

    /// Whether the lock faults, or violates any property that was asked for.
    pub fn has_violation(&self) -> bool {
        self.answers.values().any(Answer::is_violated)
    }

    pub fn is_all_decided(&self) -> bool {
        self.answers.iter().all(|(&topic, answer)| topic == Topic::Fault || *answer != Answer::Undecided)
    }
}

/// A variable that takes too many values for a search of every history.
pub struct Growth {
    pub variable: String,
    pub kind: GrowthKind,
    /// The variable took more than this many distinct values.
    pub values: usize,
    /// Whether the variable takes too many values even with passages bounded, so that the search was cut short.
    pub despite_bound: bool,
}

/// What the lock's code shows about the range of a variable that takes too many values.
#[derive(Clone, Copy, PartialEq)]
pub enum GrowthKind {
    /// The code shows no bound, so the variable seems to grow for ever.
    Endless,
    /// The variable is declared with `wraps`.
    Wraps { modulus: u64 },
    /// The variable has at most this many values.
    Finite { size: u64 },
    /// The variable is the index of a `for` loop whose end has no known bound.
    LoopIndex,
}

/// A variable that can wrap around its range, but does so in no history within the bound on passages.
#[derive(Clone)]
pub struct UnreachedWrap {
    pub variable: String,
    /// The number of values in the variable's range.
    pub size: u64,
}
