//! What is known of one process at one point of its code, whatever the others have done.

use super::algebra::{Term, UnknownId};
use super::values::{Facts, Values};
use crate::lang::code::{Register, RegisterSet};
use crate::lang::symbolic::VariableId;
use crate::machine::CacheState;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Beyond this many, the cell that was accessed longest ago is forgotten.
const MOST_SEEN_CELLS: usize = 16;

/// A shared cell, or an element of a private array. Two that are equal are the same cell. Two that differ may be too.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub variable: VariableId,
    pub indices: Vec<Term>,
}

impl Cell {
    pub fn is_older_than(&self, unknown: UnknownId) -> bool {
        self.indices.iter().all(|index| index.newest_unknown() < Some(unknown))
    }
}

/// How the process left a cell, at its latest access to it. Others may have accessed the cell since.
#[derive(Clone, Debug)]
pub struct SeenCell {
    pub cell: Cell,
    pub value: Term,
    /// The least that the process held.
    pub copy: CacheState,
}

/// Whatever is missing from it is simply not known.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub registers: BTreeMap<Register, Term>,
    /// The registers that hold an array with its first few indices.
    pub addresses: BTreeMap<Register, Cell>,
    /// The cell of the `fetch_and_phi` whose function is running.
    pub phi_cell: Option<Cell>,
    /// In this passage, the latest last.
    pub seen: Vec<SeenCell>,
    pub facts: Facts,
}

impl State {
    pub fn assign(&mut self, register: Register, value: Term) {
        if register != Register::DISCARD {
            self.addresses.remove(&register);
            self.registers.insert(register, value);
        }
    }

    pub fn assign_address(&mut self, register: Register, address: Cell) {
        self.registers.remove(&register);
        self.addresses.insert(register, address);
    }

    pub fn keep_only(&mut self, live: &RegisterSet) {
        self.registers.retain(|&register, _| live.contains(register));
        self.addresses.retain(|&register, _| live.contains(register));
    }

    pub fn seen(&self, cell: &Cell) -> Option<&SeenCell> {
        self.seen.iter().find(|seen| seen.cell == *cell)
    }

    pub fn see(&mut self, latest: SeenCell) {
        self.seen.retain(|seen| seen.cell != latest.cell);
        if self.seen.len() == MOST_SEEN_CELLS {
            self.seen.remove(0);
        }
        self.seen.push(latest);
    }

    pub fn has_the_copies_of(&self, other: &State) -> bool {
        let is_in_other = |seen: &SeenCell| other.seen(&seen.cell).is_some_and(|theirs| theirs.copy == seen.copy);
        self.seen.len() == other.seen.len() && self.seen.iter().all(is_in_other)
    }

    /// A state that holds wherever either does.
    pub fn joined(&self, other: &State, values: &mut Values) -> State {
        let mut joiner = Joiner { values, facts: [&self.facts, &other.facts], made: FxHashMap::default() };
        let mut joined = State::default();
        for (register, ours) in &self.registers {
            if let Some(theirs) = other.registers.get(register) {
                joined.registers.insert(*register, joiner.term(ours, theirs));
            }
        }
        for (register, ours) in &self.addresses {
            if let Some(theirs) = other.addresses.get(register).filter(|theirs| theirs.variable == ours.variable) {
                joined.addresses.insert(*register, joiner.cell(ours, theirs));
            }
        }
        joined.phi_cell =
            self.phi_cell.as_ref().zip(other.phi_cell.as_ref()).map(|(ours, theirs)| joiner.cell(ours, theirs));
        for ours in &self.seen {
            if let Some(theirs) = other.seen(&ours.cell) {
                let value = joiner.term(&ours.value, &theirs.value);
                joined.seen.push(SeenCell { cell: ours.cell.clone(), value, copy: ours.copy.min(theirs.copy) });
            }
        }
        joined.facts = self.facts.in_common(&other.facts, &values.algebra);
        joined
    }
}

/// Gives each two terms that differ one new unknown, so that variables that are equal on both paths stay equal.
struct Joiner<'a> {
    values: &'a mut Values,
    facts: [&'a Facts; 2],
    made: FxHashMap<(Term, Term), Term>,
}

impl Joiner<'_> {
    fn term(&mut self, ours: &Term, theirs: &Term) -> Term {
        if ours == theirs {
            return ours.clone();
        }
        let Joiner { values, facts, made } = self;
        let either = || {
            let contents = values.contents(facts[0], ours).union(&values.contents(facts[1], theirs), &values.algebra);
            values.one_of(&contents)
        };
        made.entry((ours.clone(), theirs.clone())).or_insert_with(either).clone()
    }

    fn cell(&mut self, ours: &Cell, theirs: &Cell) -> Cell {
        let indices = ours.indices.iter().zip(&theirs.indices).map(|(ours, theirs)| self.term(ours, theirs)).collect();
        Cell { variable: ours.variable, indices }
    }
}
