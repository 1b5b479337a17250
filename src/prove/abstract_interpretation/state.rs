//! The abstract state: what is known about one process at one point of its code, whatever the others have done.

use crate::lang::code::{Register, RegisterSet};
use crate::machine::CacheState;
use crate::prove::algebra::{Facts, Term, ValueDomain};
use crate::prove::declarations::Cell;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most cells that a state remembers. Beyond that, the least recently accessed cell is forgotten.
const MOST_KNOWN_CELLS: usize = 16;

/// A cell as the process left it at its latest access. Other processes may have accessed the cell since.
#[derive(Clone)]
pub struct KnownCell {
    pub cell: Cell,
    pub value: Term,
    /// The weakest cached copy that the process may have held after the access.
    pub copy: CacheState,
}

/// An abstract state. A register or a cell that is missing may hold anything, so forgetting one is always sound.
#[derive(Clone, Default)]
pub struct State {
    pub registers: BTreeMap<Register, Term>,
    /// The registers that hold an address, which is an array with its first few indices.
    pub addresses: BTreeMap<Register, Cell>,
    /// The cell of the `fetch_and_phi` whose function is being evaluated.
    pub phi_cell: Option<Cell>,
    /// The cells that the process has accessed in this passage, with the most recent last.
    pub known_cells: Vec<KnownCell>,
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

    pub fn known_cell(&self, cell: &Cell) -> Option<&KnownCell> {
        self.known_cells.iter().find(|known| known.cell == *cell)
    }

    pub fn remember(&mut self, latest: KnownCell) {
        self.known_cells.retain(|known| known.cell != latest.cell);
        if self.known_cells.len() == MOST_KNOWN_CELLS {
            self.known_cells.remove(0);
        }
        self.known_cells.push(latest);
    }

    pub fn has_the_copies_of(&self, other: &State) -> bool {
        let is_in_other =
            |known: &KnownCell| other.known_cell(&known.cell).is_some_and(|theirs| theirs.copy == known.copy);
        self.known_cells.len() == other.known_cells.len() && self.known_cells.iter().all(is_in_other)
    }

    /// Returns the join of two states, which covers every concrete state that either covers.
    pub fn joined(&self, other: &State, domain: &mut ValueDomain) -> State {
        let mut joiner = Joiner { domain, facts: [&self.facts, &other.facts], made: FxHashMap::default() };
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
        for ours in &self.known_cells {
            if let Some(theirs) = other.known_cell(&ours.cell) {
                let value = joiner.term(&ours.value, &theirs.value);
                joined.known_cells.push(KnownCell { cell: ours.cell.clone(), value, copy: ours.copy.min(theirs.copy) });
            }
        }
        joined.facts = self.facts.in_common(&other.facts, &domain.algebra);
        joined
    }
}

/// Joins the terms of two states. Each pair of differing terms gets one new unknown, so that two variables that are
/// equal on both paths are still equal after the join.
struct Joiner<'a> {
    domain: &'a mut ValueDomain,
    facts: [&'a Facts; 2],
    made: FxHashMap<(Term, Term), Term>,
}

impl Joiner<'_> {
    fn term(&mut self, ours: &Term, theirs: &Term) -> Term {
        if ours == theirs {
            return ours.clone();
        }
        let Joiner { domain, facts, made } = self;
        let either = || {
            let values =
                domain.abstract_value(facts[0], ours).union(&domain.abstract_value(facts[1], theirs), &domain.algebra);
            domain.one_of(&values)
        };
        made.entry((ours.clone(), theirs.clone())).or_insert_with(either).clone()
    }

    fn cell(&mut self, ours: &Cell, theirs: &Cell) -> Cell {
        let indices = ours.indices.iter().zip(&theirs.indices).map(|(ours, theirs)| self.term(ours, theirs)).collect();
        Cell { variable: ours.variable, indices }
    }
}
