//! Computes the successors of packed states, which is the work that a search hands to each thread.

use super::state_packing::{Key, PackedState, Packing};
use super::visited_set::{PARTITIONS, partition_of};
use crate::history::Shows;
use crate::lang::SourceLine;
use crate::program::Renaming;
use crate::spec::Occupancy;
use crate::verify::automaton::{Automaton, Decoded, Effect, MoveId, Situation, Transition};
use crate::verify::graph::LabelId;
use crate::verify::reduction::{Reducer, Workspace};
use crate::vocabulary::{Action, Section};

/// The result of trying one move in one state.
pub struct Successor<const W: usize> {
    pub situation: Situation,
    /// The move's transition, or `None` if the automaton has not learned it yet.
    pub transition: Option<Transition>,
    /// The state after the move. It is the original state unless the transition is known and has `Effect::Moves`.
    pub key: Key<W>,
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn successor<const W: usize>(automaton: &Automaton, packing: &Packing, key: &Key<W>, id: MoveId) -> Successor<W> {
    let mut state = PackedState { packing, key: *key };
    let (situation, transition) = automaton.advance(&mut state, id);
    Successor { situation, transition, key: state.key }
}

/// Returns the state that is stored for all those symmetric to `key`, or `None` if the reducer's tables lack an entry.
#[inline]
pub fn reduced<const W: usize>(
    reducer: &Reducer,
    packing: &Packing,
    key: Key<W>,
    workspace: &mut Workspace,
) -> Option<Key<W>> {
    let mut state = PackedState { packing, key };
    reducer.reduce(&mut state, workspace).ok().map(|()| state.key)
}

/// Returns the first transition that leads from one stored state to another, with the renaming that follows it.
pub fn transition_between<const W: usize>(
    automaton: &Automaton,
    packing: &Packing,
    from: &Key<W>,
    to: &Key<W>,
    workspace: &mut Workspace,
) -> Option<(LabelId, Renaming)> {
    let successors = automaton.move_ids().map(|id| successor(automaton, packing, from, id));
    let leading_there = successors.filter(|next| next.key != *from).find(|next| match &automaton.reducer {
        Some(reducer) => reduced(reducer, packing, next.key, workspace) == Some(*to),
        None => next.key == *to,
    })?;
    Some((leading_there.transition?.label, workspace.renaming.clone()))
}

/// Returns the index of the first of `states` that breaks an invariant. The error is the source line of an invariant
/// that may fault in only some of the states that a stored state represents.
pub fn first_broken<const W: usize>(
    automaton: &Automaton,
    packing: &Packing,
    states: &[Key<W>],
) -> Option<Result<usize, SourceLine>> {
    let (program, mut frame) = (automaton.program, Vec::new());
    let renames = automaton.renaming_symmetry().is_some();
    states.iter().enumerate().find_map(|(index, &key)| {
        let state = Decoded { automaton, state: PackedState { packing, key } };
        let hold = if renames {
            program.invariants_hold_in_any_order(&state, &mut frame)
        } else {
            Ok(program.broken_invariant(&state, &mut frame).is_none())
        };
        hold.map(|hold| (!hold).then_some(index)).transpose()
    })
}

/// Returns whether one process is in the CS while another's conflicting writes from the CS are still in a store buffer.
fn has_unflushed_data_beside_the_cs<const W: usize>(automaton: &Automaton, packing: &Packing, &key: &Key<W>) -> bool {
    let (state, everyone) = (PackedState { packing, key }, 0..automaton.processes().len());
    let mut inside =
        everyone.clone().filter(|&participant| automaton.pending(&state, participant).section == Section::Cs);
    inside.any(|inside| {
        everyone.clone().any(|other| other != inside && automaton.holds_data_against(&state, other, inside))
    })
}

/// The successors of one chunk of states, and whatever was found while computing them.
#[derive(Default)]
pub struct Expansion<const W: usize> {
    /// The successors, grouped by the partition of the visited set that they belong to.
    pub buckets: [Vec<Key<W>>; PARTITIONS],
    /// The moves that could not be made, because the automaton has not learned them yet.
    pub unlearned: Vec<Situation>,
    /// The states to expand again once the missing transitions are computed. Only a search with symmetry uses this.
    pub deferred: Vec<Key<W>>,
    /// The first state that violates mutual exclusion, with the kind of violation.
    pub two_in_cs: Option<(Key<W>, Shows)>,
    /// The first state in which a move faults, with the label of that move.
    pub fault: Option<(Key<W>, LabelId)>,
}

impl<const W: usize> Expansion<W> {
    pub fn is_complete(&self) -> bool {
        self.unlearned.is_empty() && self.deferred.is_empty()
    }

    /// Expands `states`, and discards the results of the previous chunk.
    pub fn expand(&mut self, automaton: &Automaton, packing: &Packing, states: &[Key<W>]) {
        self.buckets.iter_mut().for_each(Vec::clear);
        self.unlearned.clear();
        (self.two_in_cs, self.fault) = (None, None);
        match &automaton.reducer {
            Some(reducer) => self.add_reduced(automaton, reducer, packing, states),
            None => states.iter().for_each(|state| self.expand_state(automaton, packing, state, Some)),
        }
        if self.two_in_cs.is_none() && automaton.program.buffers_data_of_the_cs() {
            let found = states.iter().find(|state| has_unflushed_data_beside_the_cs(automaton, packing, state));
            self.two_in_cs = found.map(|&state| (state, Shows::UnflushedData));
        }
    }

    /// Computes the transitions and symmetry reductions that were missing from the tables when this chunk was expanded.
    pub fn learn_missing(&self, automaton: &mut Automaton, packing: &Packing) {
        for &situation in &self.unlearned {
            automaton.learn(situation);
        }
        for &key in &self.deferred {
            automaton.learn_successors(&PackedState { packing, key }, packing.field_count());
        }
    }

    /// Adds the missing successors after [`Expansion::learn_missing`]. `states` must be the chunk that was expanded.
    pub fn complete(&mut self, automaton: &Automaton, packing: &Packing, states: &[Key<W>]) {
        match &automaton.reducer {
            Some(reducer) => {
                let deferred = std::mem::take(&mut self.deferred);
                self.add_reduced(automaton, reducer, packing, &deferred);
            }
            None => self.expand(automaton, packing, states),
        }
        assert!(self.is_complete(), "the automaton has learned all that these states need");
    }

    /// Adds the successors of `states`, reduced by symmetry. That is slow, so only a state that needs a missing table
    /// entry is set aside for a second pass, and the others are not expanded again.
    fn add_reduced(&mut self, automaton: &Automaton, reducer: &Reducer, packing: &Packing, states: &[Key<W>]) {
        let mut workspace = Workspace::default();
        for state in states {
            let mut is_known = true;
            self.expand_state(automaton, packing, state, |key| {
                let stored = reduced(reducer, packing, key, &mut workspace);
                is_known &= stored.is_some();
                stored
            });
            if !is_known || !self.unlearned.is_empty() {
                self.unlearned.clear();
                self.deferred.push(*state);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn expand_state(
        &mut self,
        automaton: &Automaton,
        packing: &Packing,
        state: &Key<W>,
        mut stored_for: impl FnMut(Key<W>) -> Option<Key<W>>,
    ) {
        let mut occupancy = Occupancy::empty(automaton.conflicts);
        for id in automaton.move_ids() {
            let next = successor(automaton, packing, state, id);
            let made = automaton.move_with(id);
            // A process has several moves, so only its `Proceed` move counts it as an occupant of the CS.
            let status = next.situation.status;
            let is_in_cs = status.section == Section::Cs && made.action == Action::Proceed;
            if is_in_cs && occupancy.admit(status.intent.mode) {
                self.two_in_cs.get_or_insert((*state, Shows::TwoInCs));
            }
            match next.transition {
                None => self.unlearned.push(next.situation),
                Some(Transition { effect: Effect::Faults, label, .. }) => {
                    self.fault.get_or_insert((*state, label));
                }
                Some(_) if next.key == *state => {}
                Some(_) => {
                    if let Some(key) = stored_for(next.key) {
                        self.buckets[partition_of(&key)].push(key);
                    }
                }
            }
        }
    }
}
