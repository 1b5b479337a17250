//! The library's interface to `verify`: the options of an exhaustive search, and its result.

use super::every_n::EveryNVerdicts;
use super::verify_enums::{AmortizedCost, SearchLimit, Verdict};
use crate::crosscheck::{ConfirmedSearch, EveryNQuery, SearchWithFallback};
use crate::history::Witness;
use crate::input::{InputError, Named};
use crate::lang::Definition;
use crate::machine::Machine;
use crate::program::Setup;
use crate::results::Cost;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel, Property};
use crate::verify::{Answer, Passages as PassageBound, Query, Topic, Unwatched};
use std::sync::Arc;
use std::time::Duration;

/// The options of [`Lock::verify_with`](crate::Lock::verify_with). They have the defaults of the command line, and a
/// value that is out of range is reported when the search starts.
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
    /// The machines and the limits. The topics are chosen when the search starts, once all the machines are known.
    query: Query,
    properties: Vec<Property>,
    asks_worst_cases: bool,
    asks_amortized_costs: bool,
    asks_stalls: bool,
    max_time: Option<Duration>,
    disruptions: DisruptionOptions,
    memory: MemoryModel,
    buffer: Option<u64>,
}

impl VerifyOptions {
    /// Asks for every property, and for the worst case on `machine`.
    pub fn new(machine: &Machine) -> VerifyOptions {
        VerifyOptions {
            query: Query::new(vec![machine.clone()], &[]),
            properties: Property::ALL.to_vec(),
            asks_worst_cases: true,
            asks_amortized_costs: false,
            asks_stalls: false,
            max_time: None,
            disruptions: DisruptionOptions::default(),
            memory: MemoryModel::Sc,
            buffer: None,
        }
    }

    /// Asks for the worst case on one more machine. One search serves them all.
    pub fn also_on(mut self, machine: &Machine) -> Self {
        self.query.machines.push(machine.clone());
        self
    }

    /// Decides only these properties. The others are left undecided.
    pub fn properties(mut self, properties: impl IntoIterator<Item = Property>) -> Self {
        self.properties = properties.into_iter().collect();
        self
    }

    /// Sets whether to find the worst cases, which is the default. Mutual exclusion alone needs much less memory.
    pub fn worst_case(mut self, is_wanted: bool) -> Self {
        self.asks_worst_cases = is_wanted;
        self
    }

    /// Bounds the passages of each process, or forbids the search to do so.
    pub fn passages(mut self, bound: PassageBound) -> Self {
        self.query.passages = bound;
        self
    }

    /// Stops the search before it uses more than this many bytes, from 1 up. By default that is half of what the
    /// process can have, so searches that run at once should each be given a share.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.query.max_memory = Some(bytes);
        self
    }

    /// Stops the search after this long. [`Exploration::up_to`](crate::Exploration::up_to) may then have an answer for
    /// fewer passages.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }

    /// Sets whether to store one state for all that are symmetric, which is the default. That changes no answer.
    pub fn symmetry(mut self, is_used: bool) -> Self {
        self.query.uses_symmetry = is_used;
        self
    }

    /// Sets the memory model. By default it is sequential consistency.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.memory = model;
        self
    }

    /// Sets the most writes that a store buffer holds, from 1 to 200. By default it is 4.
    pub fn buffer(mut self, writes: u64) -> Self {
        self.buffer = Some(writes);
        self
    }

    /// Sets whether an abortable lock gets signals to abort, which is the default.
    pub fn aborts(mut self, has_signals: bool) -> Self {
        self.disruptions.aborts = Some(has_signals);
        self
    }

    /// Sets the most crashes in a history, up to 1000. By default it is 2 for a recoverable lock, and else 0.
    pub fn crashes(mut self, most: u32) -> Self {
        self.disruptions.crashes = Some(most);
        self
    }

    /// Sets whether to find the [amortized cost](Exploration::amortized_on) on each machine, which is off by default.
    pub fn amortized(mut self, is_wanted: bool) -> Self {
        self.asks_amortized_costs = is_wanted;
        self
    }

    /// Sets whether to find the [worst-case stalls](Exploration::worst_stalls_on) on each machine, which is off by
    /// default. It is an error to ask for them with store buffers or crashes.
    pub fn stalls(mut self, is_wanted: bool) -> Self {
        self.asks_stalls = is_wanted;
        self
    }

    pub(super) fn explore(&self, setup: &Setup, n: u32) -> Result<Exploration, InputError> {
        let (program, query, max_time) = (&self.applied_to(setup)?.compile(n)?, &self.to_query(), self.max_time);
        let search = SearchWithFallback { program, query, max_time, watcher: &Unwatched, on_bounded_result: &|_| {} };
        Ok(Exploration::new(search.run(), &setup.definition))
    }

    pub(super) fn decide_for_every_n(&self, setup: &Setup) -> Result<EveryNVerdicts, InputError> {
        if matches!(self.query.passages, PassageBound::AtMost(_)) {
            return Err(InputError::new(
                "a verdict for every N is about unlimited passages, so they cannot be bounded",
            ));
        }
        if self.asks_amortized_costs {
            return Err(InputError::new("the amortized cost can be found only at one N"));
        }
        let asked = EveryNQuery {
            setup: &self.applied_to(setup)?,
            query: &self.to_query(),
            max_time: self.max_time,
            wants_certificate: false,
            watcher: &Unwatched,
            on_stage: &|_| {},
        };
        asked.run().map(EveryNVerdicts)
    }

    /// Checks the options, and returns `setup` with their memory model, signals and crashes.
    fn applied_to(&self, setup: &Setup) -> Result<Setup, InputError> {
        self.disruptions.check()?;
        if self.query.passages == PassageBound::AtMost(0) {
            return Err(InputError::new("the number of passages must be at least 1"));
        }
        if self.query.max_memory == Some(0) {
            return Err(InputError::new("the memory budget must be at least 1"));
        }
        let setup = setup.with_model(Consistency::new(self.memory, self.buffer)?, self.disruptions)?;
        if self.asks_stalls {
            setup.check_stalls_are_modelled()?;
        }
        Ok(setup)
    }

    fn to_query(&self) -> Query {
        let Query { topics, .. } = Query::selecting(self.query.machines.clone(), &|topic| match topic {
            Topic::Property(property) => self.properties.contains(&property),
            Topic::WorstCase(_) => self.asks_worst_cases,
            Topic::Amortized(_) => self.asks_amortized_costs,
            Topic::Stalls(_) => self.asks_stalls,
            // These topics have no option, since other topics imply them.
            Topic::LockoutIn(_) | Topic::Fault | Topic::WorstCaseIn(..) | Topic::Fences => false,
        });
        Query { topics, ..self.query.clone() }
    }
}

/// What an exhaustive search found.
pub struct Exploration {
    search: ConfirmedSearch,
    definition: Arc<Definition>,
    up_to: Option<Box<Exploration>>,
}

impl Exploration {
    fn new(mut search: ConfirmedSearch, definition: &Arc<Definition>) -> Exploration {
        let up_to = search.up_to.take().map(|bounded| Box::new(Exploration::new(*bounded, definition)));
        Exploration { search, definition: definition.clone(), up_to }
    }

    /// The number of states that the search stored. With symmetry, each stored state stands for many.
    pub fn states(&self) -> u64 {
        self.search.result.states
    }

    /// How many processes the search took to be interchangeable: none, or at least two.
    pub fn interchangeable_processes(&self) -> usize {
        self.search.result.reduction.as_ref().map_or(0, |reduction| reduction.processes)
    }

    /// The finished search with the most passages, if this search was cut short and one with fewer passages was not.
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
        Verdict::of(self.search.result.verdict(property))
    }

    /// Whether lockout freedom holds for the passages in the mode with this name.
    pub fn lockout_freedom_in(&self, mode: &str) -> Verdict {
        let verdict_in = |mode| Verdict::of(self.search.result.answer(Topic::LockoutIn(mode)));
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
        replay.broken_invariant.as_ref().map(|broken| broken.description.clone())
    }

    /// A history in which the lock faults.
    pub fn fault(&self) -> Option<&Witness> {
        self.witness(Topic::Fault)
    }

    /// The exact worst case of one passage on the first machine, with a history that pays it.
    /// Returns `None` if it is undecided, or was not asked for.
    pub fn worst_case(&self) -> Option<(Cost, &Witness)> {
        self.cost(Topic::WorstCase(0))
    }

    /// The same as [`Exploration::worst_case`], on any machine of the search. Returns `None` for any other machine.
    pub fn worst_case_on(&self, machine: &Machine) -> Option<(Cost, &Witness)> {
        self.cost(Topic::WorstCase(self.position_of(machine)?))
    }

    /// The same as [`Exploration::worst_case_on`], for the passages in the mode with this name.
    pub fn worst_case_in(&self, mode: &str, machine: &Machine) -> Option<(Cost, &Witness)> {
        self.cost(Topic::WorstCaseIn(self.definition.mode_named(mode)?, self.position_of(machine)?))
    }

    /// The most stalls that one passage incurs on `machine`, with a history that incurs them. Returns `None` if that
    /// was not asked for or is undecided.
    ///
    /// ```
    /// use rmrsim::{Cost, Lock, Machine, VerifyOptions};
    ///
    /// let cc = Machine::load("cc")?;
    /// let exploration = Lock::load("ticket")?.verify_with(3, &VerifyOptions::new(&cc).stalls(true))?;
    /// assert_eq!(exploration.worst_stalls_on(&cc).unwrap().0, Cost::Finite(6));
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn worst_stalls_on(&self, machine: &Machine) -> Option<(Cost, &Witness)> {
        self.cost(Topic::Stalls(self.position_of(machine)?))
    }

    /// The amortized cost on `machine`, with a loop that has that cost. Returns `None` if it was not asked for or is
    /// undecided, or if no history goes on for ever.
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
        let topic = Topic::Amortized(self.position_of(machine)?);
        let cost = match self.search.result.answer(topic) {
            Answer::Ratio(ratio, _) => AmortizedCost::Finite(*ratio),
            Answer::Unbounded(_) => AmortizedCost::Unbounded,
            _ => return None,
        };
        Some((cost, self.witness(topic)?))
    }

    fn position_of(&self, machine: &Machine) -> Option<usize> {
        self.search.query.machines.iter().position(|searched| searched == machine)
    }

    /// The most fences in one passage, with a history that passes so many. Returns `None` under sequential
    /// consistency, and whenever the worst case was not asked for or the count is undecided.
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
        self.cost(Topic::Fences)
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
        self.search.result.limit.map(SearchLimit::of)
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

    fn cost(&self, topic: Topic) -> Option<(Cost, &Witness)> {
        Some((Cost::of_worst_case(self.search.result.answer(topic))?, self.witness(topic)?))
    }

    fn witness(&self, topic: Topic) -> Option<&Witness> {
        self.search.replayed(topic).map(|replayed| &replayed.witness)
    }
}
