//! Builders of what a simulation or a search is asked. They have the defaults of the command line, and a value that
//! is out of range is reported when the lock is run.

use crate::crosscheck::Questions;
use crate::input::InputError;
use crate::machine::Machine;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel, Property};
use crate::verify::Passages;
use std::time::Duration;

/// The options of [`Lock::prove_with`](crate::Lock::prove_with).
///
/// ```
/// use rmrsim::{Lock, Machine, ProofStatus, ProveOptions};
/// use std::time::Duration;
///
/// let options = ProveOptions::new(&Machine::load("dsm")?).max_time(Duration::from_secs(600));
/// let proof = Lock::load("mcs")?.prove_with(&options)?;
/// assert_eq!((proof.status(), proof.limit()), (ProofStatus::Proved, None));
/// # Ok::<(), rmrsim::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ProveOptions {
    pub(super) machine: Machine,
    pub(super) memory: MemoryModel,
    pub(super) max_time: Option<Duration>,
}

impl ProveOptions {
    /// A proof on `machine`, with every default.
    pub fn new(machine: &Machine) -> ProveOptions {
        ProveOptions { machine: machine.clone(), memory: MemoryModel::Sc, max_time: None }
    }

    /// By default it is sequential consistency.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.memory = model;
        self
    }

    /// Returns after this long with what is settled by then: see [`Proof::limit`](crate::Proof::limit). The search that
    /// was in progress goes on in the background until its own budget is spent.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }
}

/// How many passages each process may make in an exhaustive search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PassageBound {
    /// Any number, unless a variable takes too many values. Then the search chooses a bound.
    #[default]
    Automatic,
    /// Any number, however many values a variable takes. If one grows for ever, the search ends only at a limit.
    Unlimited,
    /// This many, from 1 up.
    AtMost(u64),
}

/// The options of [`Lock::verify_with`](crate::Lock::verify_with).
///
/// ```
/// use rmrsim::{Cost, Lock, Machine, PassageBound, Property, Verdict, VerifyOptions};
///
/// let (dsm, cc) = (Machine::load("dsm")?, Machine::load("cc")?);
/// let options = VerifyOptions::new(&dsm)
///     .also_on(&cc)
///     .properties([Property::MutualExclusion])
///     .passages(PassageBound::Unlimited)
///     .max_memory(256 << 20);
///
/// let exploration = Lock::load("clh")?.verify_with(2, &options)?;
/// assert_eq!(exploration.verdict(Property::MutualExclusion), Verdict::Holds);
/// assert_eq!(exploration.worst_case_on(&dsm).unwrap().0, Cost::Unbounded);
/// assert_eq!(exploration.worst_case_on(&cc).unwrap().0, Cost::Finite(5));
/// # Ok::<(), rmrsim::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct VerifyOptions {
    pub(super) questions: Questions,
    pub(super) max_time: Option<Duration>,
    pub(super) disruptions: DisruptionOptions,
    pub(super) memory: MemoryOptions,
}

impl VerifyOptions {
    /// Asks for every property, and for the worst case on `machine`.
    pub fn new(machine: &Machine) -> VerifyOptions {
        VerifyOptions {
            questions: Questions::everything(vec![machine.clone()]),
            max_time: None,
            disruptions: DisruptionOptions::default(),
            memory: MemoryOptions::default(),
        }
    }

    /// Asks for the worst case on one more machine. One search serves them all.
    pub fn also_on(mut self, machine: &Machine) -> Self {
        self.questions.machines.push(machine.clone());
        self
    }

    /// Decides only these properties. The others are left undecided.
    pub fn properties(mut self, properties: impl IntoIterator<Item = Property>) -> Self {
        self.questions.properties = properties.into_iter().collect();
        self
    }

    /// Whether to find the worst cases, as it does by default. Mutual exclusion alone needs much less memory.
    pub fn worst_case(mut self, is_wanted: bool) -> Self {
        self.questions.asks_worst_case = is_wanted;
        self
    }

    /// Bounds the passages of each process, or forbids the search to do so.
    pub fn passages(mut self, bound: PassageBound) -> Self {
        self.questions.passages = match bound {
            PassageBound::Automatic => Passages::Automatic,
            PassageBound::Unlimited => Passages::Unlimited,
            PassageBound::AtMost(passages) => Passages::AtMost(passages),
        };
        self
    }

    /// Stops the search before it uses more than this many bytes, from 1 up. By default that is half of what the
    /// process can have, so searches that run at once should each be given a share.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.questions.max_memory = Some(bytes);
        self
    }

    /// Stops the search after this long. [`Exploration::up_to`](crate::Exploration::up_to) may then have an answer for
    /// fewer passages.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }

    /// Whether to store one state for all that are symmetric, as it does by default. That changes no verdict and no figure.
    pub fn symmetry(mut self, is_used: bool) -> Self {
        self.questions.uses_symmetry = is_used;
        self
    }

    /// By default it is sequential consistency.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.memory.model = model;
        self
    }

    /// The most writes that a store buffer holds, from 1 to 200. By default it is 4.
    pub fn buffer(mut self, writes: u64) -> Self {
        self.memory.buffer = Some(writes);
        self
    }

    /// Whether an abortable lock gets signals, as it does by default.
    pub fn aborts(mut self, has_signals: bool) -> Self {
        self.disruptions.aborts = Some(has_signals);
        self
    }

    /// The most crashes in a history, up to 1000. By default it is 2 for a recoverable lock, and else 0.
    pub fn crashes(mut self, most: u32) -> Self {
        self.disruptions.crashes = Some(most);
        self
    }

    /// Whether to find the [amortized cost](crate::Exploration::amortized_on) on each machine. By default it does not.
    pub fn amortized(mut self, is_wanted: bool) -> Self {
        self.questions.asks_amortized = is_wanted;
        self
    }

    pub(super) fn check(&self) -> Result<(), InputError> {
        self.disruptions.check()?;
        if let Passages::AtMost(passages) = self.questions.passages {
            refuse_zero(Some(passages), PASSAGES)?;
        }
        refuse_zero(self.questions.max_memory, "the memory budget")
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MemoryOptions {
    model: MemoryModel,
    buffer: Option<u64>,
}

impl MemoryOptions {
    pub(super) fn consistency(self) -> Result<Consistency, InputError> {
        Consistency::new(self.model, self.buffer)
    }
}

const PASSAGES: &str = "the number of passages";

fn refuse_zero(value: Option<u64>, what: &str) -> Result<(), InputError> {
    if value == Some(0) { Err(InputError::new(format!("{what} must be at least 1"))) } else { Ok(()) }
}
