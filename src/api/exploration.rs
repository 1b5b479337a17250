//! The result of an exhaustive search.

use crate::crosscheck::{ConfirmedSearch, Topic};
use crate::history::Witness;
use crate::lang::Definition;
use crate::machine::Machine;
use crate::results::Cost;
use crate::spec::Property;
use crate::verify;
use crate::vocabulary::Ratio;
use std::sync::Arc;

/// What an exhaustive search says of one property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds in every history within [`Exploration::passage_bound`].
    Holds,
    /// Some history violates it.
    Violated,
    /// The search stopped first: at a limit, a fault, or a loss of mutual exclusion. Or it was not asked.
    Undecided,
    /// It means nothing for this lock.
    NotApplicable,
}

impl Verdict {
    fn of(found: Option<&verify::Verdict>) -> Verdict {
        match found {
            Some(verify::Verdict::Holds) => Verdict::Holds,
            Some(verify::Verdict::Violated(_)) => Verdict::Violated,
            Some(verify::Verdict::NotApplicable) => Verdict::NotApplicable,
            Some(verify::Verdict::Undecided) | None => Verdict::Undecided,
        }
    }
}

/// The greatest long-run ratio of the RMRs that all processes pay to the passages that they begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AmortizedCost {
    /// Some loop has just this ratio, and none has more.
    Finite(Ratio),
    /// Some loop pays, and begins no passage.
    Unbounded,
}

/// What cut an exhaustive search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchLimit {
    /// The budget of [`VerifyOptions::max_memory`](crate::VerifyOptions::max_memory).
    Memory,
    /// The cap on states that is set when a variable takes too many values even with passages bounded.
    States,
    /// One state is too large to search. A search is for a handful of processes.
    StateSize,
    /// That of [`VerifyOptions::max_time`](crate::VerifyOptions::max_time).
    Time,
    /// A loop was found that is too long to replay.
    LoopLength,
}

/// What an exhaustive search found.
pub struct Exploration {
    search: ConfirmedSearch,
    definition: Arc<Definition>,
    /// In the order of the search's worst cases.
    machines: Vec<Machine>,
    up_to: Option<Box<Exploration>>,
}

impl Exploration {
    pub(super) fn new(mut search: ConfirmedSearch, definition: &Arc<Definition>, machines: &[Machine]) -> Exploration {
        let up_to = search.up_to.take().map(|bounded| Box::new(Exploration::new(*bounded, definition, machines)));
        Exploration { search, definition: definition.clone(), machines: machines.to_vec(), up_to }
    }

    /// How many states were stored. With symmetry, each stands for many.
    pub fn states(&self) -> u64 {
        self.search.result.states
    }

    /// How many processes the search took to be interchangeable: none, or at least two.
    pub fn interchangeable_processes(&self) -> usize {
        self.search.result.reduction.as_ref().map_or(0, |reduction| reduction.processes)
    }

    /// If the search was cut short: of those with fewer passages that were finished meanwhile, the one with the most.
    ///
    /// ```
    /// use rmrsim::{Lock, Machine, Property, Verdict, VerifyOptions};
    ///
    /// let options = VerifyOptions::new(&Machine::load("dsm")?).max_memory(24 << 20);
    /// let exploration = Lock::load("fetch-and-phi-dsm")?.verify_with(2, &options)?;
    /// assert_eq!(exploration.verdict(Property::MutualExclusion), Verdict::Undecided);
    ///
    /// let bounded = exploration.up_to().unwrap();
    /// assert_eq!(bounded.passage_bound(), Some(1));
    /// assert_eq!(bounded.verdict(Property::MutualExclusion), Verdict::Holds);
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn up_to(&self) -> Option<&Exploration> {
        self.up_to.as_deref()
    }

    /// The most passages of each process in the histories explored, if there was a bound.
    pub fn passage_bound(&self) -> Option<u64> {
        self.search.result.passages
    }

    /// Whether `property` holds.
    pub fn verdict(&self, property: Property) -> Verdict {
        Verdict::of(self.search.result.properties.get(&property))
    }

    /// Whether lockout freedom holds for the passages in the mode with this name.
    pub fn lockout_freedom_in(&self, mode: &str) -> Verdict {
        let verdict_in = |mode| Verdict::of(self.search.result.lockout_by_mode.get(&mode));
        self.definition.mode_named(mode).map_or(Verdict::NotApplicable, verdict_in)
    }

    /// A history that locks out a passage in the mode with this name.
    pub fn lockout_in(&self, mode: &str) -> Option<&Witness> {
        self.witness(Topic::LockoutIn(self.definition.mode_named(mode)?))
    }

    /// A history that violates `property`.
    pub fn violation(&self, property: Property) -> Option<&Witness> {
        self.witness(Topic::Property(property))
    }

    /// Which invariant does not hold at the end of the violation of [`Property::Invariant`], in a sentence.
    ///
    /// ```
    /// use rmrsim::{Lock, Machine, Property, Verdict};
    ///
    /// let source = "lock t\nshared L := false\ninvariant not L
    ///     entry { await not test_and_set(L) }\nexit { L := false }";
    /// let exploration = Lock::parse("t.lock", source)?.verify(2, &Machine::load("cc")?, None)?;
    /// assert_eq!(exploration.verdict(Property::Invariant), Verdict::Violated);
    /// assert_eq!(exploration.broken_invariant().unwrap(), "the invariant at t.lock:3 is false");
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn broken_invariant(&self) -> Option<String> {
        let replay = &self.search.replayed(Topic::Property(Property::Invariant))?.replay;
        replay.broken_invariant.as_ref().map(ToString::to_string)
    }

    /// A history in which the lock faults.
    pub fn fault(&self) -> Option<&Witness> {
        self.witness(Topic::Fault)
    }

    /// The exact worst case of one passage on the first machine, with a history that pays it.
    /// `None` if it is undecided, or was not asked for.
    pub fn worst_case(&self) -> Option<(Cost, &Witness)> {
        self.worst_case_at(0)
    }

    /// As [`Exploration::worst_case`], on any machine of the search. `None` for any other machine.
    pub fn worst_case_on(&self, machine: &Machine) -> Option<(Cost, &Witness)> {
        self.worst_case_at(self.position_of(machine)?)
    }

    /// As [`Exploration::worst_case_on`], for the passages in the mode with this name.
    pub fn worst_case_in(&self, mode: &str, machine: &Machine) -> Option<(Cost, &Witness)> {
        let (mode, position) = (self.definition.mode_named(mode)?, self.position_of(machine)?);
        let cost = Cost::of_worst_case(self.search.result.worst_by_mode.get(&(mode, position))?)?;
        Some((cost, self.witness(Topic::WorstCaseIn(mode, position))?))
    }

    /// With a loop that has it. `None` if it was not asked for or is undecided, or if no history goes on for ever.
    ///
    /// ```
    /// use rmrsim::{AmortizedCost, Lock, Machine, VerifyOptions};
    ///
    /// let dsm = Machine::load("dsm")?;
    /// let exploration = Lock::load("jayanti")?.verify_with(2, &VerifyOptions::new(&dsm).amortized(true))?;
    /// let Some((AmortizedCost::Finite(ratio), _)) = exploration.amortized_on(&dsm) else { panic!() };
    /// assert_eq!(ratio.to_string(), "7");
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn amortized_on(&self, machine: &Machine) -> Option<(AmortizedCost, &Witness)> {
        let position = self.position_of(machine)?;
        let cost = match self.search.result.amortized.get(position)? {
            verify::Amortized::Exactly(ratio, _) => AmortizedCost::Finite(*ratio),
            verify::Amortized::Unbounded(_) => AmortizedCost::Unbounded,
            verify::Amortized::NoLoop | verify::Amortized::Undecided => return None,
        };
        Some((cost, self.witness(Topic::Amortized(position))?))
    }

    fn position_of(&self, machine: &Machine) -> Option<usize> {
        self.machines.iter().position(|searched| searched == machine)
    }

    /// The most fences in one passage, with a history that passes so many. `None` under sequential consistency, and as
    /// for [`Exploration::worst_case`].
    ///
    /// ```
    /// use rmrsim::{Cost, Lock, Machine, MemoryModel, Property, Verdict, VerifyOptions};
    ///
    /// let tso = VerifyOptions::new(&Machine::load("cc")?).memory(MemoryModel::Tso);
    /// assert_eq!(Lock::load("peterson")?.verify_with(2, &tso)?.verdict(Property::MutualExclusion), Verdict::Violated);
    /// assert_eq!(Lock::load("peterson-fenced")?.verify_with(2, &tso)?.worst_fences().unwrap().0, Cost::Finite(3));
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn worst_fences(&self) -> Option<(Cost, &Witness)> {
        Some((Cost::of_worst_case(self.search.result.worst_fences.as_ref()?)?, self.witness(Topic::Fences)?))
    }

    /// Whether some write had to wait for room in its store buffer. If so, larger buffers may allow more.
    pub fn buffer_filled(&self) -> bool {
        self.search.result.buffer_filled
    }

    /// What cut the search short, if anything did. A violation that it had found by then stands.
    ///
    /// ```
    /// use rmrsim::{Lock, Machine, Property, SearchLimit, Verdict, VerifyOptions};
    ///
    /// let options = VerifyOptions::new(&Machine::load("cc")?).max_memory(1 << 20);
    /// let exploration = Lock::load("mcs")?.verify_with(9, &options)?;
    /// assert_eq!(exploration.limit(), Some(SearchLimit::Memory));
    /// assert_eq!(exploration.verdict(Property::MutualExclusion), Verdict::Undecided);
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn limit(&self) -> Option<SearchLimit> {
        Some(match self.search.result.limit? {
            verify::Limit::Memory => SearchLimit::Memory,
            verify::Limit::States => SearchLimit::States,
            verify::Limit::Width => SearchLimit::StateSize,
            verify::Limit::LoopLength => SearchLimit::LoopLength,
            // Only the command line listens for Ctrl-C.
            verify::Limit::Time | verify::Limit::Interrupt => SearchLimit::Time,
        })
    }

    /// The variables that can go round their range, but did so in no history within
    /// [`Exploration::passage_bound`]. No verdict covers what happens when they do.
    pub fn unreached_wraps(&self) -> Vec<&str> {
        self.search.result.unreached_wraps.iter().map(|wrap| wrap.variable.as_str()).collect()
    }

    /// A sentence for each history that the search found and the simulator did not confirm. Each is a bug in
    /// rmrsim, and what the history was to show is left undecided.
    pub fn disputes(&self) -> &[String] {
        &self.search.disputes
    }

    fn worst_case_at(&self, position: usize) -> Option<(Cost, &Witness)> {
        let cost = Cost::of_worst_case(self.search.result.worst_cases.get(position)?)?;
        Some((cost, self.witness(Topic::WorstCase(position))?))
    }

    fn witness(&self, topic: Topic) -> Option<&Witness> {
        self.search.replayed(topic).map(|replayed| &replayed.witness)
    }
}
