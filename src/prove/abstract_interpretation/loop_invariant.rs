//! A candidate loop invariant: an abstract state at the head of a loop, which grows until it covers every iteration.
//!
//! It starts as the state in which the loop was entered. Each register that the loop assigns is replaced by an unknown,
//! and a cell stays known only if it is still known at the end of every iteration.

use super::interpreter::Path;
use super::state::{KnownCell, State};
use crate::lang::code::Register;
use crate::machine::CacheState;
use crate::prove::algebra::{AbstractValue, Algebra, Term, ValueDomain, Widening};
use crate::prove::declarations::Cell;

#[derive(Clone)]
pub struct LoopInvariant {
    /// The state in which the loop was entered. Its known cells have been moved to `cells`.
    entry: State,
    variables: Vec<(Register, Widening)>,
    cells: Vec<InvariantCell>,
}

#[derive(Clone)]
struct InvariantCell {
    cell: Cell,
    copy: CacheState,
    value_at_entry: Term,
    /// The values that the cell may have, or `None` while every iteration has left it with its value at entry.
    widening: Option<Widening>,
}

impl LoopInvariant {
    /// Starts from the state `entry`. `variables` are the registers that may differ between iterations.
    pub fn new(mut entry: State, variables: impl IntoIterator<Item = Register>, domain: &ValueDomain) -> LoopInvariant {
        let at_entry = |register| (register, Widening::new(value_of(register, &entry, domain)));
        let variables = variables.into_iter().map(at_entry).collect();
        let keep =
            |KnownCell { cell, value, copy }| InvariantCell { cell, copy, value_at_entry: value, widening: None };
        let cells = std::mem::take(&mut entry.known_cells).into_iter().map(keep).collect();
        LoopInvariant { entry, variables, cells }
    }

    /// Returns a state for the start of an arbitrary iteration. Each call creates new unknowns.
    pub fn state(&self, domain: &mut ValueDomain) -> State {
        let mut state = self.entry.clone();
        for (register, widening) in &self.variables {
            state.assign(*register, domain.unknown_among(widening.values()));
        }
        for kept in &self.cells {
            let value = kept.widening.as_ref().map_or(kept.value_at_entry.clone(), |all| domain.one_of(all.values()));
            state.known_cells.push(KnownCell { cell: kept.cell.clone(), value, copy: kept.copy });
        }
        state
    }

    pub fn copy_of(&self, cell: &Cell) -> Option<CacheState> {
        self.cells.iter().find(|kept| kept.cell == *cell).map(|kept| kept.copy)
    }

    /// Whether some value has been widened, so that the invariant may cover many states that no iteration reaches.
    pub fn has_widened(&self) -> bool {
        let of_cells = self.cells.iter().filter_map(|kept| kept.widening.as_ref());
        self.variables.iter().map(|(_, widening)| widening).chain(of_cells).any(Widening::has_widened)
    }

    /// Weakens the invariant until it covers the final states of `repeats`. Returns whether it had to change.
    pub fn cover(&mut self, repeats: &[Path], domain: &ValueDomain) -> bool {
        if repeats.is_empty() {
            return false;
        }
        let (algebra, states) = (&domain.algebra, || repeats.iter().map(|path| &path.state));
        let mut has_changed = false;
        for (register, widening) in &mut self.variables {
            let values = union_of(states().map(|state| value_of(*register, state, domain)), algebra);
            has_changed |= widening.add(&values, algebra);
        }

        let count = self.cells.len();
        self.cells.retain(|kept| states().all(|state| state.known_cell(&kept.cell).is_some()));
        has_changed |= self.cells.len() != count;
        for kept in &mut self.cells {
            has_changed |= kept.cover(&self.entry, repeats, domain);
        }
        has_changed
    }
}

impl InvariantCell {
    /// Covers the cell as each of `repeats` leaves it, and returns whether anything changed. The cell must be known on
    /// all of those paths.
    fn cover(&mut self, entry: &State, repeats: &[Path], domain: &ValueDomain) -> bool {
        let cell = self.cell.clone();
        let left = || repeats.iter().filter_map(|path| Some((&path.state.facts, path.state.known_cell(&cell)?)));
        let copy = left().map(|(_, known)| known.copy).fold(self.copy, CacheState::min);
        let mut has_changed = std::mem::replace(&mut self.copy, copy) != copy;

        if self.widening.is_none() && left().any(|(_, known)| known.value != self.value_at_entry) {
            self.widening = Some(Widening::new(domain.abstract_value(&entry.facts, &self.value_at_entry)));
            has_changed = true;
        }
        if let Some(widening) = &mut self.widening {
            let values =
                union_of(left().map(|(facts, known)| domain.abstract_value(facts, &known.value)), &domain.algebra);
            has_changed |= widening.add(&values, &domain.algebra);
        }
        has_changed
    }
}

fn value_of(register: Register, state: &State, domain: &ValueDomain) -> AbstractValue {
    state.registers.get(&register).map_or(AbstractValue::anything(), |term| domain.abstract_value(&state.facts, term))
}

fn union_of(all: impl Iterator<Item = AbstractValue>, algebra: &Algebra) -> AbstractValue {
    all.reduce(|union, more| union.union(&more, algebra)).unwrap_or(AbstractValue::nothing())
}
