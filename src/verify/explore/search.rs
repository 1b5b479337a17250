//! Visits all global states breadth first, on all threads.
//!
//! Each level is processed in batches. The threads [expand](super::successors) a batch into buckets, one for each
//! partition of the visited set, and then each partition inserts its buckets in order. So no result depends on which
//! thread did what.

use super::state_packing::{Key, Packing, with_key_width};
use super::successors::{Expansion, first_broken, transition_between};
use super::visited_set::{PARTITIONS, Partition};
use crate::history::{Evidence, History};
use crate::lang::SourceLine;
use crate::verify::automaton::Automaton;
use crate::verify::graph::{LabelId, RealNames};
use crate::verify::limits::{Limit, Progress, Watcher};
use crate::verify::reduction::Workspace;
use rayon::prelude::*;
use std::ops::Range;

/// The number of states that one thread expands at a time.
const CHUNK: usize = 4096;
/// A thread expands fewer states at a time under symmetry, since each takes longer and there are fewer at each depth.
const CHUNK_WHEN_REDUCING: usize = 256;
const MOST_CHUNKS_IN_A_BATCH: u64 = 64;
/// After a fault, the search goes on up to this many states, since it may still find a violation of mutual exclusion.
const STATES_AFTER_A_FAULT: u64 = 1_000_000;

/// What a search looks for, and the limits within which it must stay.
#[derive(Clone, Copy)]
pub struct Goal {
    pub stops_at_two_in_cs: bool,
    pub invariants: Invariants,
    /// Whether the search must return its states, so that the graph can be built from them.
    pub keeps_states: bool,
    pub max_states: u64,
    pub max_memory: u64,
    /// How often the search may start again because a part of the state has more values than its packed bits can hold.
    pub max_restarts: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Invariants {
    Ignored,
    Checked,
    /// Nothing but the invariants was asked about, so the search ends at the first state that breaks one.
    OnlyTopic,
}

/// The result of a search. Each history in it is a shortest one to its violation.
#[derive(Default)]
pub struct StateSpace {
    pub packing: Packing,
    /// The words of the packed states in breadth-first order, if the goal asked to keep them.
    pub states: Vec<u64>,
    pub state_count: u64,
    pub limit: Option<Limit>,
    pub two_in_cs: Option<Evidence>,
    pub fault: Option<History>,
    pub broken_invariant: Option<History>,
    /// The line of an invariant that cannot be judged from a renamed state. If it is set, the other fields are invalid.
    pub order_dependent_invariant: Option<SourceLine>,
}

impl StateSpace {
    /// Returns whether the search found a violation that ends it early, so that it may not have visited every state.
    pub fn ended_at_violation(&self, goal: Goal) -> bool {
        self.fault.is_some()
            || (goal.stops_at_two_in_cs && self.two_in_cs.is_some())
            || (goal.invariants == Invariants::OnlyTopic && self.broken_invariant.is_some())
    }

    pub fn too_wide() -> StateSpace {
        StateSpace { limit: Some(Limit::Width), ..StateSpace::default() }
    }
}

enum Interruption {
    TooManyValues,
    NeedsWiderFields,
    /// A violation was found, but its history can be recovered only by a new search that keeps all its states.
    NeedsStatesKept,
    OrderDependentInvariant(SourceLine),
}

/// Searches with no limit on the number of values that a variable takes.
pub fn search(automaton: &mut Automaton, goal: Goal, watcher: &dyn Watcher) -> StateSpace {
    search_with_max_values(automaton, goal, usize::MAX, watcher).expect("the number of values has no limit")
}

/// Searches, but returns `None` as soon as some variable takes more than `max_values` distinct values.
pub fn search_with_max_values(
    automaton: &mut Automaton,
    mut goal: Goal,
    max_values: usize,
    watcher: &dyn Watcher,
) -> Option<StateSpace> {
    loop {
        let Some(packing) = Packing::new(automaton) else { return Some(StateSpace::too_wide()) };
        match with_key_width!(packing.words, attempt(automaton, packing, goal, max_values, watcher)) {
            Ok(space) => return Some(space),
            Err(Interruption::TooManyValues) => return None,
            Err(Interruption::NeedsWiderFields) if goal.max_restarts == 0 => return Some(StateSpace::too_wide()),
            Err(Interruption::NeedsWiderFields) => goal.max_restarts -= 1,
            Err(Interruption::NeedsStatesKept) => goal.keeps_states = true,
            Err(Interruption::OrderDependentInvariant(line)) => {
                return Some(StateSpace { order_dependent_invariant: Some(line), ..StateSpace::too_wide() });
            }
        }
    }
}

/// One attempt at the search, with a fixed packing of states into `W` words.
struct Attempt<'a, 'p, const W: usize> {
    automaton: &'a mut Automaton<'p>,
    goal: Goal,
    max_values: usize,
    watcher: &'a dyn Watcher,
    chunk: usize,
    /// Each partition of the visited set, with the states that the current batch has added to it.
    partitions: Vec<(Partition<W>, Vec<Key<W>>)>,
    /// The successors that each thread's chunk of states produced, followed by spare buffers from larger batches.
    expansions: Vec<Expansion<W>>,
    /// The states at each earlier depth of the breadth-first search, if states are kept.
    levels: Vec<Vec<Key<W>>>,
    bytes_of_levels: u64,
    /// The result so far. Its `states` are filled in only at the end.
    space: StateSpace,
}

fn attempt<const W: usize>(
    automaton: &mut Automaton,
    packing: Packing,
    goal: Goal,
    max_values: usize,
    watcher: &dyn Watcher,
) -> Result<StateSpace, Interruption> {
    let mut attempt = Attempt::<W> {
        chunk: if automaton.reducer.is_some() { CHUNK_WHEN_REDUCING } else { CHUNK },
        watcher,
        automaton,
        goal,
        max_values,
        partitions: (0..PARTITIONS).map(|_| (Partition::new(), Vec::new())).collect(),
        expansions: Vec::new(),
        levels: Vec::new(),
        bytes_of_levels: 0,
        space: StateSpace { packing, state_count: 1, ..StateSpace::default() },
    };
    attempt.run()?;
    Ok(attempt.into_state_space())
}

impl<const W: usize> Attempt<'_, '_, W> {
    fn run(&mut self) -> Result<(), Interruption> {
        let mut level = vec![[0; W]];
        let mut depth = 0;
        while !level.is_empty() {
            let mut next_level = Vec::new();
            let has_ended = self.explore_level(&level, depth, &mut next_level)?;
            self.keep(level);
            if has_ended {
                self.levels.push(next_level);
                break;
            }
            level = next_level;
            depth += 1;
        }
        Ok(())
    }

    /// Adds the unvisited successors of the states at one depth to `next_level`. Returns true if the search must end.
    fn explore_level(
        &mut self,
        level: &[Key<W>],
        depth: usize,
        next_level: &mut Vec<Key<W>>,
    ) -> Result<bool, Interruption> {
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
            self.watcher.hear(Progress::Searching { states: self.space.state_count, depth, bytes });
            if self.has_found_enough() {
                return Ok(true);
            }

            // The next batch may grow the visited set by half, and also needs memory for its buckets.
            self.space.limit = self.limit_reached(bytes + store_bytes / 2 + 4 * chunks_in_a_batch * bytes_per_chunk);
            if self.space.limit.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn keep(&mut self, mut level: Vec<Key<W>>) {
        if self.goal.keeps_states {
            level.shrink_to_fit();
            self.bytes_of_levels += size_of_val(&level[..]) as u64;
            self.levels.push(level);
        }
    }

    fn limit_reached(&self, bytes_needed: u64) -> Option<Limit> {
        if bytes_needed > self.goal.max_memory {
            Some(Limit::Memory)
        } else if self.space.state_count > self.goal.max_states {
            Some(Limit::States)
        } else {
            self.watcher.alarm()
        }
    }

    fn has_found_enough(&self) -> bool {
        let space = &self.space;
        if self.goal.invariants == Invariants::OnlyTopic && space.broken_invariant.is_some() {
            return true;
        }
        if !self.goal.stops_at_two_in_cs {
            return space.fault.is_some();
        }
        let going_on_is_slow = self.automaton.met_endless_loop || space.state_count > STATES_AFTER_A_FAULT;
        space.two_in_cs.is_some() || (space.fault.is_some() && going_on_is_slow)
    }

    /// Expands a batch in parallel. The threads only read the automaton, so the moves that they find unlearned are
    /// learned here on one thread, and a second pass then completes the batch.
    fn expand(&mut self, batch: &[Key<W>]) -> Result<(), Interruption> {
        let chunks = batch.len().div_ceil(self.chunk);
        self.expansions.resize_with(chunks.max(self.expansions.len()), Expansion::default);
        self.for_each_chunk(batch, Expansion::expand);
        if self.expansions.iter().all(Expansion::is_complete) {
            return Ok(());
        }

        for expansion in &self.expansions {
            expansion.learn_missing(self.automaton, &self.space.packing);
        }
        if self.automaton.most_values() > self.max_values {
            return Err(Interruption::TooManyValues);
        }
        if !self.space.packing.accommodate(self.automaton) {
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
        let (automaton, packing) = (&*self.automaton, &self.space.packing);
        let chunks = self.expansions.par_iter_mut().zip(batch.par_chunks(self.chunk));
        chunks.for_each(|(expansion, states)| work(expansion, automaton, packing, states));
    }

    /// Records a history to the first state that breaks an invariant.
    fn check_invariants(&mut self, batch: &[Key<W>]) -> Result<(), Interruption> {
        if self.goal.invariants == Invariants::Ignored || self.space.broken_invariant.is_some() {
            return Ok(());
        }
        let (automaton, packing) = (&*self.automaton, &self.space.packing);
        let found = find_first(batch.len(), self.chunk, &|range| {
            Some(first_broken(automaton, packing, &batch[range.clone()])?.map(|index| range.start + index))
        });
        let Some(found) = found else { return Ok(()) };
        let state = batch[found.map_err(Interruption::OrderDependentInvariant)?];
        if !self.goal.keeps_states {
            return Err(Interruption::NeedsStatesKept);
        }
        self.space.broken_invariant = Some(self.history_to(state, None));
        Ok(())
    }

    /// Records a history to the first violation of mutual exclusion, and one to the first fault.
    fn note_findings(&mut self, chunks: usize) -> Result<(), Interruption> {
        let expansions = &self.expansions[..chunks];
        let two_in_cs = expansions.iter().find_map(|it| it.two_in_cs).filter(|_| self.space.two_in_cs.is_none());
        let fault = expansions.iter().find_map(|it| it.fault).filter(|_| self.space.fault.is_none());
        if !self.goal.keeps_states && (two_in_cs.is_some() || fault.is_some()) {
            return Err(Interruption::NeedsStatesKept);
        }
        if let Some((state, shows)) = two_in_cs {
            self.space.two_in_cs = Some(Evidence { shows, history: self.history_to(state, None) });
        }
        if let Some((state, faulting)) = fault {
            self.space.fault = Some(self.history_to(state, Some(faulting)));
        }
        Ok(())
    }

    fn store(&mut self, chunks: usize, next_level: &mut Vec<Key<W>>) {
        let expansions = &self.expansions[..chunks];
        // A small batch is inserted by one task, because waking other threads would cost more than it saves.
        let partitions_per_task = if chunks * self.chunk <= CHUNK { PARTITIONS } else { 1 };
        let tasks = self.partitions.par_iter_mut().enumerate().with_min_len(partitions_per_task);
        tasks.for_each(|(index, (partition, fresh))| {
            for expansion in expansions {
                partition.insert_all(&expansion.buckets[index], fresh);
            }
        });
        for (_, fresh) in &mut self.partitions {
            self.space.state_count += fresh.len() as u64;
            next_level.append(fresh);
        }
    }

    /// Returns a shortest history to `state`, which is in the level being expanded, followed by the transition `last`.
    /// The search stores no parent pointers, so each parent is found by expanding the previous level again.
    fn history_to(&self, mut state: Key<W>, last: Option<LabelId>) -> History {
        let (automaton, packing) = (&*self.automaton, &self.space.packing);
        let mut backwards = Vec::new();
        for level in self.levels.iter().rev() {
            let first_parent = find_first(level.len(), 1024, &|mut range| {
                let mut workspace = Workspace::default();
                let mut transition_from = |from| transition_between(automaton, packing, from, &state, &mut workspace);
                range.find_map(|index| Some((index, transition_from(&level[index])?)))
            });
            let (parent, transition) = first_parent.expect("every state has a parent in the level before");
            backwards.push(transition);
            state = level[parent];
        }

        let mut names = RealNames::new(automaton.renaming_symmetry().map(|symmetry| &**symmetry));
        let mut moves = Vec::new();
        for (label, renaming) in backwards.into_iter().rev() {
            moves.extend(names.real_moves(automaton.label(label)));
            names.follow(&renaming);
        }
        moves.extend(last.into_iter().flat_map(|label| names.real_moves(automaton.label(label))));
        History::finite(moves)
    }

    fn into_state_space(self) -> StateSpace {
        let Attempt { goal, levels, mut space, partitions, expansions, .. } = self;
        // The visited set and the buckets are freed first, because the copy below needs their memory.
        drop((partitions, expansions));
        if goal.keeps_states && matches!(space.limit, None | Some(Limit::States)) {
            space.states.reserve_exact(W * levels.iter().map(Vec::len).sum::<usize>());
            for level in levels {
                space.states.extend_from_slice(level.as_flattened());
            }
        }
        space
    }
}

/// Runs `find` in parallel on the chunks of `0..count`, and returns the result of the earliest chunk that has one.
/// Working on indices keeps this function from being compiled once for each width of key.
fn find_first<T: Send>(count: usize, chunk: usize, find: &(dyn Fn(Range<usize>) -> Option<T> + Sync)) -> Option<T> {
    let chunks = (0..count.div_ceil(chunk)).into_par_iter();
    chunks.find_map_first(|index| find(index * chunk..count.min((index + 1) * chunk)))
}
