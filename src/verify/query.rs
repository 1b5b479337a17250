//! Defines what an exhaustive search is asked: its topics, its machines and its limits.

use crate::input::{InputError, Named, WantedFile, did_you_mean, distinct_stems, file_name_part};
use crate::lang::Definition;
use crate::machine::Machine;
use crate::program::Program;
use crate::sorting::set_of;
use crate::spec::Property;
use crate::vocabulary::{CostMetric, Mode};
use std::collections::BTreeSet;

/// One thing that a search can answer. Answers and their histories are listed in the order of the variants.
///
/// A `usize` is the position of a machine in [`Query::machines`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Property(Property),
    /// Lockout freedom of the passages in one mode.
    LockoutIn(Mode),
    /// Whether some history faults. Every result has this topic. The answer is `Violated` if the search met a fault,
    /// and otherwise `Undecided`, even after a complete search.
    Fault,
    /// The most RMRs that one passage pays.
    WorstCase(usize),
    /// The most RMRs that one passage in this mode pays.
    WorstCaseIn(Mode, usize),
    /// The most fences that one passage executes.
    Fences,
    /// The greatest long-run ratio of the RMRs that all processes pay to the passages that they begin.
    Amortized(usize),
    /// The most stalls that one passage incurs.
    Stalls(usize),
}

impl Topic {
    /// Parses the name of a property, or of lockout freedom in one mode, as in `lockout_freedom(write)`.
    pub fn property_named(name: &str, definition: &Definition) -> Result<Topic, InputError> {
        let Some((property, mode)) = name.strip_suffix(')').and_then(|name| name.split_once('(')) else {
            return Property::from_name(name).map(Topic::Property);
        };
        if Property::from_name(property)? != Property::LockoutFreedom {
            return Err(InputError::new("only `lockout_freedom` can be checked for one mode"));
        }
        definition.mode_named(mode).map(Topic::LockoutIn).ok_or_else(|| {
            InputError::new(format!("{} has no mode `{mode}`", definition.name()))
                .maybe_hint(did_you_mean(mode, definition.mode_names()))
        })
    }

    /// The worst case of `metric` on the machine at this position.
    pub fn worst(metric: CostMetric, machine: usize) -> Topic {
        match metric {
            CostMetric::Rmrs => Topic::WorstCase(machine),
            CostMetric::Stalls => Topic::Stalls(machine),
        }
    }

    /// Whether the topic is a property, of the whole lock or of one mode.
    pub fn is_property(self) -> bool {
        matches!(self, Topic::Property(_) | Topic::LockoutIn(_))
    }

    pub fn is_cost(self) -> bool {
        !self.is_property() && self != Topic::Fault
    }

    /// Whether the lock's `claims` line names this very topic.
    pub fn is_claimed_by(self, definition: &Definition) -> bool {
        matches!(self, Topic::Property(property) if definition.claims().contains(&property))
            || matches!(self, Topic::LockoutIn(mode) if definition.claimed_modes().contains(&mode))
    }

    /// The position of the machine that the answer depends on, if it depends on one.
    pub fn machine(self) -> Option<usize> {
        match self {
            Topic::WorstCase(machine)
            | Topic::WorstCaseIn(_, machine)
            | Topic::Amortized(machine)
            | Topic::Stalls(machine) => Some(machine),
            Topic::Property(_) | Topic::LockoutIn(_) | Topic::Fault | Topic::Fences => None,
        }
    }

    pub(super) fn applies_to(self, program: &Program) -> bool {
        match self {
            Topic::Property(property) => program.applies(property),
            Topic::Fences => program.consistency.has_buffers(),
            Topic::Stalls(_) => program.setup.check_stalls_are_modelled().is_ok(),
            Topic::LockoutIn(_) | Topic::Fault | Topic::WorstCase(_) | Topic::WorstCaseIn(..) | Topic::Amortized(_) => {
                true
            }
        }
    }

    /// The other topics that a search answers whenever it is asked this one.
    pub fn implied_topics(self, definition: &Definition) -> Vec<Topic> {
        match self {
            Topic::Property(Property::LockoutFreedom) => definition.modes().map(Topic::LockoutIn).collect(),
            Topic::WorstCase(machine) => {
                definition.modes().map(|mode| Topic::WorstCaseIn(mode, machine)).chain([Topic::Fences]).collect()
            }
            Topic::Property(_)
            | Topic::LockoutIn(_)
            | Topic::Fault
            | Topic::WorstCaseIn(..)
            | Topic::Fences
            | Topic::Amortized(_)
            | Topic::Stalls(_) => Vec::new(),
        }
    }

    /// The name under which the topic's witness is saved. `modes` has the names of all the lock's modes.
    pub fn witness_file_name(self, machines: &[Machine], modes: &[&str]) -> String {
        let stems = |prefix: &str, names: &[&str]| {
            let wanted = names.iter().map(|name| WantedFile::named(format!("{prefix}-{}", file_name_part(name))));
            distinct_stems(&Vec::from_iter(wanted))
        };
        let names = Vec::from_iter(machines.iter().map(Machine::name));
        let rmr_stems = stems("rmr", &names);
        let lockout_stems = stems(Property::LockoutFreedom.name(), modes);
        match self {
            Topic::Property(property) => format!("{property}.json"),
            Topic::LockoutIn(mode) => format!("{}.json", lockout_stems[mode.index()]),
            Topic::Fault => "fault.json".to_owned(),
            Topic::WorstCase(machine) => format!("{}.json", rmr_stems[machine]),
            Topic::WorstCaseIn(mode, machine) => {
                let (_, mode) = lockout_stems[mode.index()].split_once('-').expect("a hyphen follows the prefix");
                format!("{}.{mode}.json", rmr_stems[machine])
            }
            Topic::Stalls(machine) => format!("{}.json", stems("stalls", &names)[machine]),
            Topic::Fences => "fences.json".to_owned(),
            Topic::Amortized(machine) => format!("amortized-{}.json", rmr_stems[machine]),
        }
    }
}

/// How many passages each process may make in an exhaustive search.
// The library exports this type as `PassageBound`, so its variants must stay compatible.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Passages {
    /// Passages are unlimited, unless a variable takes too many values. Then the search chooses a bound.
    #[default]
    Automatic,
    /// Passages are always unlimited. If a variable grows for ever, the search ends only at a limit.
    Unlimited,
    /// Each process makes at most this many passages, which must be at least 1.
    AtMost(u64),
}

/// Everything that is asked of one lock at one N.
#[derive(Clone, Debug)]
pub struct Query {
    /// The topics to answer. A search also answers [`Topic::Fault`], and the topics that these imply.
    pub topics: BTreeSet<Topic>,
    /// The machines that the topics refer to. The first one also prices the histories of topics that have no machine.
    pub machines: Vec<Machine>,
    pub passages: Passages,
    /// The memory limit in bytes. `verify` takes `None` as no limit, but `crosscheck` first fills in a default.
    pub max_memory: Option<u64>,
    pub max_states: Option<u64>,
    /// Whether to use symmetry, and the other reductions that change no answer.
    pub uses_symmetry: bool,
}

impl Query {
    /// Asks for `topics`, with the default limits.
    pub fn new(machines: Vec<Machine>, topics: &[Topic]) -> Query {
        Query {
            topics: set_of(topics.iter().copied()),
            machines,
            passages: Passages::Automatic,
            max_memory: None,
            max_states: None,
            uses_symmetry: true,
        }
    }

    /// Asks for each property, and each cost on each machine, that `is_wanted` accepts.
    pub fn selecting(machines: Vec<Machine>, is_wanted: &dyn Fn(Topic) -> bool) -> Query {
        let mut topics = Vec::from_iter(Property::ALL.iter().copied().map(Topic::Property));
        for machine in 0..machines.len() {
            topics.extend([Topic::WorstCase(machine), Topic::Amortized(machine), Topic::Stalls(machine)]);
        }
        topics.retain(|&topic| is_wanted(topic));
        Query::new(machines, &topics)
    }

    /// Asks what `rmrsim verify` asks by default: every property, and the worst case on each machine.
    pub fn usual(machines: Vec<Machine>) -> Query {
        Query::selecting(machines, &|topic| matches!(topic, Topic::Property(_) | Topic::WorstCase(_)))
    }

    /// The properties that are asked of the whole lock.
    pub fn properties(&self) -> impl Iterator<Item = Property> {
        Property::ALL.iter().copied().filter(|&property| self.topics.contains(&Topic::Property(property)))
    }

    /// The machine that prices the history of `topic`.
    pub fn machine_for(&self, topic: Topic) -> &Machine {
        &self.machines[topic.machine().unwrap_or(0)]
    }
}
