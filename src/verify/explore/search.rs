//! Breadth-first search of all global states, on all threads.
//!
//! A level is taken a batch at a time. The batch is [expanded](super::successors) in parallel into buckets,
//! one for each partition of the store, and then each partition takes its buckets in order. So no result
//! depends on which thread did what.

use super::backtrack::retrace;
use super::packing::{Key, Packing, with_key_width};
use super::successors::{Expansion, first_broken};
use super::visited_set::{PARTITIONS, Partition};
use crate::history::{Evidence, History};
use crate::lang::SourceLine;
use crate::verify::automaton::Automaton;
use crate::verify::graph::label::LabelId;
use crate::verify::limits::{Limit, Progress, Watcher};
use rayon::prelude::*;

/// The states that one thread expands at a time. With a reducer each takes longer, and a level has fewer.
const CHUNK: usize = 4096;
const CHUNK_WHEN_REDUCING: usize = 256;
const MOST_CHUNKS_IN_A_BATCH: u64 = 64;
/// After a fault, the search goes on for this many states, as it may yet settle mutual exclusion.
const STATES_AFTER_A_FAULT: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub struct Goal {
    pub stops_at_two_in_cs: bool,
    pub invariants: Invariants,
    /// Whether the states are wanted afterwards, for the graph.
    pub keeps_states: bool,
    pub max_states: u64,
    pub max_memory: u64,
    /// How often it may start again because a field has outgrown its bits.
    pub max_restarts: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Invariants {
    Ignored,
    Checked,
    /// So the search ends at the first that is broken.
    TheOnlyQuestion,
}

#[derive(Default)]
pub struct StateSpace {
    pub packing: Packing,
    /// The keys, level by level, if they were to be kept.
    pub states: Vec<u64>,
    pub state_count: u64,
    pub limit: Option<Limit>,
    /// A shortest history to each.
    pub two_in_cs: Option<Evidence>,
    pub fault: Option<History>,
    pub broken_invariant: Option<History>,
    /// An invariant that cannot be judged from a renamed state. Nothing else here may then be relied on.
    pub sensitive_invariant: Option<SourceLine>,
}

impl StateSpace {
    /// Whether the search found something that ends it, and so may not have seen every state.
    pub fn shows_breakage(&self, goal: Goal) -> bool {
        self.fault.is_some()
            || (goal.stops_at_two_in_cs && self.two_in_cs.is_some())
            || (goal.invariants == Invariants::TheOnlyQuestion && self.broken_invariant.is_some())
    }

    pub fn too_wide() -> StateSpace {
        StateSpace { limit: Some(Limit::Width), ..StateSpace::default() }
    }
}

/// Why an attempt was given up.
enum Interruption {
    TooManyValues,
    NeedsWiderFields,
    /// Something was found, and the way to it is wanted.
    NeedsStatesKept,
    SensitiveInvariant(SourceLine),
}

/// Why a search ends.
#[derive(Clone, Copy, PartialEq)]
enum End {
    /// Every state has been seen, or something has been found that makes the rest of no interest.
    Settled,
    At(Limit),
}

/// However many values a variable takes.
pub fn search(automaton: &mut Automaton, goal: Goal, watcher: &dyn Watcher) -> StateSpace {
    search_up_to_variety(automaton, goal, usize::MAX, watcher).expect("no variety is too much")
}

/// `None` if some variable takes more than `max_variety` values.
pub fn search_up_to_variety(
    automaton: &mut Automaton,
    mut goal: Goal,
    max_variety: usize,
    watcher: &dyn Watcher,
) -> Option<StateSpace> {
    loop {
        let Some(packing) = Packing::new(automaton) else { return Some(StateSpace::too_wide()) };
        match with_key_width!(packing.words, attempt(automaton, packing, goal, max_variety, watcher)) {
            Ok(space) => return Some(space),
            Err(Interruption::TooManyValues) => return None,
            Err(Interruption::NeedsWiderFields) if goal.max_restarts == 0 => return Some(StateSpace::too_wide()),
            Err(Interruption::NeedsWiderFields) => goal.max_restarts -= 1,
            Err(Interruption::NeedsStatesKept) => goal.keeps_states = true,
            Err(Interruption::SensitiveInvariant(line)) => {
                return Some(StateSpace { sensitive_invariant: Some(line), ..StateSpace::too_wide() });
            }
        }
    }
}

/// One search with one packing of states.
struct Attempt<'a, 'p, const W: usize> {
    automaton: &'a mut Automaton<'p>,
    packing: Packing,
    goal: Goal,
    max_variety: usize,
    watcher: &'a dyn Watcher,
    chunk: usize,
    /// Each partition, with the states that the current batch has added to it.
    partitions: Vec<(Partition<W>, Vec<Key<W>>)>,
    /// One for each chunk of the current batch, and perhaps spare ones.
    expansions: Vec<Expansion<W>>,
    /// Every level before the one being expanded, if states are kept.
    levels: Vec<Vec<Key<W>>>,
    bytes_of_levels: u64,
    state_count: u64,
    two_in_cs: Option<Evidence>,
    fault: Option<History>,
    broken_invariant: Option<History>,
}

fn attempt<const W: usize>(
    automaton: &mut Automaton,
    packing: Packing,
    goal: Goal,
    max_variety: usize,
    watcher: &dyn Watcher,
) -> Result<StateSpace, Interruption> {
    let mut attempt = Attempt::<W> {
        chunk: if automaton.reducer.is_some() { CHUNK_WHEN_REDUCING } else { CHUNK },
        watcher,
        automaton,
        packing,
        goal,
        max_variety,
        partitions: (0..PARTITIONS).map(|_| (Partition::new(), Vec::new())).collect(),
        expansions: Vec::new(),
        levels: Vec::new(),
        bytes_of_levels: 0,
        state_count: 1,
        two_in_cs: None,
        fault: None,
        broken_invariant: None,
    };
    let end = attempt.run()?;
    Ok(attempt.into_state_space(end))
}

impl<const W: usize> Attempt<'_, '_, W> {
    fn run(&mut self) -> Result<End, Interruption> {
        let mut level = vec![[0; W]];
        let mut depth = 0;
        while !level.is_empty() {
            let mut next_level = Vec::new();
            let end = self.explore_level(&level, depth, &mut next_level)?;
            self.keep(level);
            if let Some(end) = end {
                self.levels.push(next_level);
                return Ok(end);
            }
            level = next_level;
            depth += 1;
        }
        Ok(End::Settled)
    }

    /// Adds the new successors of `level` to `next_level`, unless the search has to end first.
    fn explore_level(
        &mut self,
        level: &[Key<W>],
        depth: usize,
        next_level: &mut Vec<Key<W>>,
    ) -> Result<Option<End>, Interruption> {
        let bytes_per_chunk = (self.chunk * size_of::<Key<W>>() * self.automaton.move_ids().len()) as u64;
        let chunks_in_a_batch = (self.goal.max_memory / 32 / bytes_per_chunk).clamp(1, MOST_CHUNKS_IN_A_BATCH);
        for batch in level.chunks(self.chunk * chunks_in_a_batch as usize) {
            let chunks = batch.len().div_ceil(self.chunk);
            self.expand(batch)?;
            self.check_invariants(batch)?;
            self.note_findings(chunks)?;
            self.store(chunks, next_level);

            let store_bytes: u64 = self.partitions.iter().map(|(partition, _)| partition.bytes()).sum();
            let level_bytes = (size_of_val(level) + size_of_val(&next_level[..])) as u64;
            let bytes = store_bytes + self.bytes_of_levels + level_bytes + self.automaton.bytes();
            self.watcher.hear(Progress::Searching { states: self.state_count, depth, bytes });

            // The next batch may make the store grow by half, and fills its buffers.
            let bytes_needed = bytes + store_bytes / 2 + 4 * chunks_in_a_batch * bytes_per_chunk;
            if let Some(end) = self.reason_to_end(bytes_needed) {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    fn keep(&mut self, mut level: Vec<Key<W>>) {
        if self.goal.keeps_states {
            level.shrink_to_fit();
            self.bytes_of_levels += size_of_val(&level[..]) as u64;
            self.levels.push(level);
        }
    }

    fn reason_to_end(&self, bytes_needed: u64) -> Option<End> {
        if self.has_found_enough() {
            Some(End::Settled)
        } else if bytes_needed > self.goal.max_memory {
            Some(End::At(Limit::Memory))
        } else if self.state_count > self.goal.max_states {
            Some(End::At(Limit::States))
        } else {
            self.watcher.alarm().map(End::At)
        }
    }

    fn has_found_enough(&self) -> bool {
        if self.goal.invariants == Invariants::TheOnlyQuestion && self.broken_invariant.is_some() {
            return true;
        }
        if !self.goal.stops_at_two_in_cs {
            return self.fault.is_some();
        }
        let going_on_is_slow = self.automaton.met_endless_loop || self.state_count > STATES_AFTER_A_FAULT;
        self.two_in_cs.is_some() || (self.fault.is_some() && going_on_is_slow)
    }

    /// Threads only read the automaton. So what they find unlearned is learned here, between two passes.
    fn expand(&mut self, batch: &[Key<W>]) -> Result<(), Interruption> {
        let chunks = batch.len().div_ceil(self.chunk);
        self.expansions.resize_with(chunks.max(self.expansions.len()), Expansion::new);
        self.for_each_chunk(batch, Expansion::expand);
        if self.expansions.iter().all(Expansion::is_complete) {
            return Ok(());
        }

        for expansion in &self.expansions {
            expansion.teach(self.automaton, &self.packing);
        }
        if self.automaton.variety() > self.max_variety {
            return Err(Interruption::TooManyValues);
        }
        if !self.packing.accommodate(self.automaton) {
            return Err(Interruption::NeedsWiderFields);
        }
        self.for_each_chunk(batch, |expansion, automaton, packing, states| {
            if !expansion.is_complete() {
                expansion.complete(automaton, packing, states);
            }
        });
        Ok(())
    }

    fn for_each_chunk(&mut self, batch: &[Key<W>], work: fn(&mut Expansion<W>, &Automaton, &Packing, &[Key<W>])) {
        let (automaton, packing) = (&*self.automaton, &self.packing);
        let chunks = self.expansions.par_iter_mut().zip(batch.par_chunks(self.chunk));
        chunks.for_each(|(expansion, states)| work(expansion, automaton, packing, states));
    }

    /// Keeps a history to the first state in which one is broken.
    fn check_invariants(&mut self, batch: &[Key<W>]) -> Result<(), Interruption> {
        if self.goal.invariants == Invariants::Ignored || self.broken_invariant.is_some() {
            return Ok(());
        }
        let (automaton, packing) = (&*self.automaton, &self.packing);
        let Some(found) =
            batch.par_chunks(self.chunk).find_map_first(|states| first_broken(automaton, packing, states))
        else {
            return Ok(());
        };
        let state = found.map_err(Interruption::SensitiveInvariant)?;
        if !self.goal.keeps_states {
            return Err(Interruption::NeedsStatesKept);
        }
        self.broken_invariant = Some(self.history_to(state, None));
        Ok(())
    }

    /// Keeps a history to the first conflict and to the first fault.
    fn note_findings(&mut self, chunks: usize) -> Result<(), Interruption> {
        let expansions = &self.expansions[..chunks];
        let two_in_cs = expansions.iter().find_map(|it| it.two_in_cs).filter(|_| self.two_in_cs.is_none());
        let fault = expansions.iter().find_map(|it| it.fault).filter(|_| self.fault.is_none());
        if !self.goal.keeps_states && (two_in_cs.is_some() || fault.is_some()) {
            return Err(Interruption::NeedsStatesKept);
        }
        if let Some((state, shows)) = two_in_cs {
            self.two_in_cs = Some(Evidence { shows, history: self.history_to(state, None) });
        }
        if let Some((state, faulting)) = fault {
            self.fault = Some(self.history_to(state, Some(faulting)));
        }
        Ok(())
    }

    fn store(&mut self, chunks: usize, next_level: &mut Vec<Key<W>>) {
        let expansions = &self.expansions[..chunks];
        // Waking other threads is not worth it for so few states.
        let partitions_per_task = if chunks * self.chunk <= CHUNK { PARTITIONS } else { 1 };
        let tasks = self.partitions.par_iter_mut().enumerate().with_min_len(partitions_per_task);
        tasks.for_each(|(index, (partition, fresh))| {
            for expansion in expansions {
                partition.insert_all(&expansion.buckets[index], fresh);
            }
        });
        for (_, fresh) in &mut self.partitions {
            self.state_count += fresh.len() as u64;
            next_level.append(fresh);
        }
    }

    /// `state` is in the level being expanded. `last` is a transition from it to end with.
    fn history_to(&self, state: Key<W>, last: Option<LabelId>) -> History {
        retrace(self.automaton, &self.packing, &self.levels, state, last)
    }

    fn into_state_space(self, end: End) -> StateSpace {
        let Attempt {
            packing,
            goal,
            levels,
            state_count,
            two_in_cs,
            fault,
            broken_invariant,
            partitions,
            expansions,
            ..
        } = self;
        // Their memory is needed for the copy below.
        drop((partitions, expansions));
        let mut states = Vec::new();
        if goal.keeps_states && matches!(end, End::Settled | End::At(Limit::States)) {
            states.reserve_exact(W * levels.iter().map(Vec::len).sum::<usize>());
            for level in levels {
                states.extend_from_slice(level.as_flattened());
            }
        }
        let limit = match end {
            End::Settled => None,
            End::At(limit) => Some(limit),
        };
        StateSpace {
            packing,
            states,
            state_count,
            limit,
            two_in_cs,
            fault,
            broken_invariant,
            sensitive_invariant: None,
        }
    }
}
