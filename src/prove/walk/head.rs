//! A state at the head of a loop that grows until it covers every round.
//!
//! It is the state in which the loop was entered, but for what a round may change: each register that the loop
//! assigns holds a new unknown, and a cell stays seen only if every round leaves it so.

use super::Path;
use crate::lang::code::Register;
use crate::machine::CacheState;
use crate::prove::algebra::{Algebra, Term};
use crate::prove::contents::{Accumulated, Contents};
use crate::prove::state::{Cell, SeenCell, State};
use crate::prove::values::Values;

#[derive(Clone)]
pub struct Head {
    /// Without the cells that it has seen.
    entry: State,
    variables: Vec<(Register, Accumulated)>,
    cells: Vec<KeptCell>,
}

#[derive(Clone)]
struct KeptCell {
    cell: Cell,
    copy: CacheState,
    value_at_entry: Term,
    /// `None` for as long as every round has left it with its value at entry.
    values: Option<Accumulated>,
}

impl Head {
    /// `variables` are the registers that may differ from round to round.
    pub fn new(mut entry: State, variables: impl IntoIterator<Item = Register>, values: &Values) -> Head {
        let at_entry = |register| (register, Accumulated::new(contents_of(register, &entry, values)));
        let variables = variables.into_iter().map(at_entry).collect();
        let keep = |SeenCell { cell, value, copy }| KeptCell { cell, copy, value_at_entry: value, values: None };
        let cells = std::mem::take(&mut entry.seen).into_iter().map(keep).collect();
        Head { entry, variables, cells }
    }

    /// With new unknowns each time.
    pub fn state(&self, values: &mut Values) -> State {
        let mut state = self.entry.clone();
        for (register, accumulated) in &self.variables {
            state.assign(*register, values.unknown_among(accumulated.contents()));
        }
        for kept in &self.cells {
            let value = kept.values.as_ref().map_or(kept.value_at_entry.clone(), |all| values.one_of(all.contents()));
            state.seen.push(SeenCell { cell: kept.cell.clone(), value, copy: kept.copy });
        }
        state
    }

    pub fn copy_of(&self, cell: &Cell) -> Option<CacheState> {
        self.cells.iter().find(|kept| kept.cell == *cell).map(|kept| kept.copy)
    }

    /// Whether it may cover much that no round has led to.
    pub fn has_leapt(&self) -> bool {
        let of_cells = self.cells.iter().filter_map(|kept| kept.values.as_ref());
        self.variables.iter().map(|(_, accumulated)| accumulated).chain(of_cells).any(Accumulated::has_leapt)
    }

    /// Makes it cover the states in which `repeats` come back. Says whether it had to change.
    pub fn cover(&mut self, repeats: &[Path], values: &Values) -> bool {
        if repeats.is_empty() {
            return false;
        }
        let (algebra, states) = (&values.algebra, || repeats.iter().map(|path| &path.state));
        let mut has_changed = false;
        for (register, accumulated) in &mut self.variables {
            let contents = union_of(states().map(|state| contents_of(*register, state, values)), algebra);
            has_changed |= accumulated.add(&contents, algebra);
        }

        let count = self.cells.len();
        self.cells.retain(|kept| states().all(|state| state.seen(&kept.cell).is_some()));
        has_changed |= self.cells.len() != count;
        for kept in &mut self.cells {
            has_changed |= kept.cover(&self.entry, repeats, values);
        }
        has_changed
    }
}

impl KeptCell {
    /// Each of `repeats` has seen the cell.
    fn cover(&mut self, entry: &State, repeats: &[Path], values: &Values) -> bool {
        let cell = self.cell.clone();
        let left = || repeats.iter().filter_map(|path| Some((&path.state.facts, path.state.seen(&cell)?)));
        let copy = left().map(|(_, seen)| seen.copy).fold(self.copy, CacheState::min);
        let mut has_changed = std::mem::replace(&mut self.copy, copy) != copy;

        if self.values.is_none() && left().any(|(_, seen)| seen.value != self.value_at_entry) {
            self.values = Some(Accumulated::new(values.contents(&entry.facts, &self.value_at_entry)));
            has_changed = true;
        }
        if let Some(accumulated) = &mut self.values {
            let contents = union_of(left().map(|(facts, seen)| values.contents(facts, &seen.value)), &values.algebra);
            has_changed |= accumulated.add(&contents, &values.algebra);
        }
        has_changed
    }
}

fn contents_of(register: Register, state: &State, values: &Values) -> Contents {
    state.registers.get(&register).map_or(Contents::anything(), |term| values.contents(&state.facts, term))
}

fn union_of(all: impl Iterator<Item = Contents>, algebra: &Algebra) -> Contents {
    all.reduce(|union, more| union.union(&more, algebra)).unwrap_or(Contents::nothing())
}
