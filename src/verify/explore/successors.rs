//! The successors of some packed states: one thread's share of a search.

use super::packing::{Key, PackedState, Packing};
use super::visited_set::{PARTITIONS, partition_of};
use crate::history::Shows;
use crate::lang::SourceLine;
use crate::spec::Occupancy;
use crate::verify::automaton::{Automaton, Decoded, Effect, MoveId, Situation, Transition};
use crate::verify::graph::label::LabelId;
use crate::verify::reduction::{Reducer, Workspace};
use crate::vocabulary::{Action, Section};

/// Where one move leads from one state.
pub struct Successor<const W: usize> {
    pub situation: Situation,
    /// `None` if it has not been learned.
    pub transition: Option<Transition>,
    /// The same state again, unless the transition is known and moves.
    pub key: Key<W>,
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn successor<const W: usize>(automaton: &Automaton, packing: &Packing, key: &Key<W>, id: MoveId) -> Successor<W> {
    let mut state = PackedState { packing, key: *key };
    let (situation, transition) = automaton.advance(&mut state, id);
    Successor { situation, transition, key: state.key }
}

/// The state that is stored for `key`, which a move has led to. `None` if the reducer has yet to learn that.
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

/// The first of `states` in which an invariant does not hold. The error is the line of one that may fault in some of the
/// states that a stored one stands for, and not in others.
pub fn first_broken<const W: usize>(
    automaton: &Automaton,
    packing: &Packing,
    states: &[Key<W>],
) -> Option<Result<Key<W>, SourceLine>> {
    let (program, mut frame) = (automaton.program, Vec::new());
    let renames = automaton.renaming_symmetry().is_some();
    states.iter().find_map(|&key| {
        let state = Decoded { automaton, state: PackedState { packing, key } };
        let hold = if renames {
            program.invariants_hold_in_any_order(&state, &mut frame)
        } else {
            Ok(program.broken_invariant(&state, &mut frame).is_none())
        };
        hold.map(|hold| (!hold).then_some(key)).transpose()
    })
}

/// Whether a process is in the CS while what another wrote there is still in its buffer.
fn has_unflushed_data_beside_the_cs<const W: usize>(automaton: &Automaton, packing: &Packing, &key: &Key<W>) -> bool {
    let (state, everyone) = (PackedState { packing, key }, 0..automaton.processes().len());
    let mut inside =
        everyone.clone().filter(|&participant| automaton.pending(&state, participant).section == Section::Cs);
    inside.any(|inside| {
        everyone.clone().any(|other| other != inside && automaton.holds_data_against(&state, other, inside))
    })
}

pub struct Expansion<const W: usize> {
    /// The successors, by the partition of the store that they belong in.
    pub buckets: [Vec<Key<W>>; PARTITIONS],
    /// The moves that could not be made, as the automaton has not learned them.
    pub unlearned: Vec<Situation>,
    /// With a reducer: the states for which something has yet to be learned.
    pub deferred: Vec<Key<W>>,
    /// The first state with a conflict in the CS, and its kind.
    pub two_in_cs: Option<(Key<W>, Shows)>,
    /// The first state with a move that faults, and that move.
    pub fault: Option<(Key<W>, LabelId)>,
}

impl<const W: usize> Expansion<W> {
    pub fn new() -> Self {
        Expansion {
            buckets: Default::default(),
            unlearned: Vec::new(),
            deferred: Vec::new(),
            two_in_cs: None,
            fault: None,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.unlearned.is_empty() && self.deferred.is_empty()
    }

    /// Replaces what it held.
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

    /// Teaches the automaton all that was missing.
    pub fn teach(&self, automaton: &mut Automaton, packing: &Packing) {
        for &situation in &self.unlearned {
            automaton.learn(situation);
        }
        for &key in &self.deferred {
            automaton.learn_successors(&PackedState { packing, key }, packing.field_count());
        }
    }

    /// Adds what was missing, now that it has been taught. `states` are those that it was given.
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

    /// Reducing is the slow part, so only the states that lacked something are expanded again.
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
            // A process has several moves, and must be counted once.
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
