//! Reports what the automaton has learned so far, so that a search can size its keys, estimate its memory, explain a
//! growing variable and evaluate invariants.

use super::Automaton;
use crate::lang::code::Pc;
use crate::program::{Pending, Snapshot};
use crate::verify::reduction::Reducer;
use crate::verify::state::{GlobalState, Numbering};
use crate::vocabulary::{CellId, ProcessId, Word};

/// The effect of one learned step on its cell.
pub struct Change {
    pub cell: CellId,
    pub before: Word,
    pub after: Word,
}

/// How many distinct values one field of the global state has had so far, and which fields it resembles.
pub struct FieldSize {
    pub ordinals: usize,
    pub family: Family,
}

/// A group of fields of the global state that are likely to take about the same number of distinct values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    LocalStates,
    /// The cells of the shared variable whose first cell is given.
    Variable(CellId),
    Crashes,
}

/// A view of a numbered global state that gives the real values. Every process must take part in the search.
pub struct Decoded<'a, 'p, S> {
    pub automaton: &'a Automaton<'p>,
    pub state: S,
}

impl<S: GlobalState> Snapshot for Decoded<'_, '_, S> {
    fn value(&self, cell: CellId) -> Word {
        let automaton = self.automaton;
        match automaton.cells.get_full(&cell) {
            Some((position, _, states)) => states.get(self.state.get(automaton.first_cell_field() + position)).value,
            None => automaton.initial_values[cell.index()],
        }
    }

    fn local_state(&self, p: ProcessId) -> (Pending, &[Word]) {
        let local = &self.automaton.locals[p.index()][self.state.get(p.index()) as usize];
        (local.pending, &local.frame)
    }
}

impl Automaton<'_> {
    pub fn field_count(&self) -> usize {
        self.first_cell_field() + self.cells.len()
    }

    pub fn field_sizes(&self) -> Vec<FieldSize> {
        let locals = self.locals.iter().map(|locals| FieldSize { ordinals: locals.len(), family: Family::LocalStates });
        let crashes = FieldSize { ordinals: self.program.disruptions.crashes as usize + 1, family: Family::Crashes };
        let cells = self.cells.iter().map(|(&cell, states)| {
            let first_cell = CellId(self.program.variable_of(cell).extent.first);
            FieldSize { ordinals: states.count(), family: Family::Variable(first_cell) }
        });
        locals.chain([crashes]).chain(cells).collect()
    }

    /// Returns the greatest number of distinct values that any one variable has taken.
    pub fn most_values(&self) -> usize {
        self.value_counts.most_values
    }

    /// Returns each cell that has been accessed, with the number of distinct values that it has taken.
    pub fn cell_value_counts(&self) -> impl Iterator<Item = (CellId, usize)> {
        self.cells.iter().map(|(&cell, values)| (cell, values.distinct_values))
    }

    pub fn changes(&self) -> impl Iterator<Item = Change> {
        let transitions = self.tables.iter().flat_map(|table| &table.transitions);
        transitions.filter_map(|(&(_, value), transition)| {
            let cell = self.label(transition.label).access()?.cell;
            let values = &self.cells[&cell];
            Some(Change { cell, before: values.get(value).value, after: values.get(transition.value).value })
        })
    }

    /// Returns the value of a frame slot in each known local state whose next instruction is `pc`.
    pub fn private_values(&self, pc: Pc, slot: usize) -> impl Iterator<Item = Word> {
        let at_pc = self.locals.iter().flatten().filter(move |local| local.pending.pc == pc);
        at_pc.filter(|local| !self.is_finished(local)).map(move |local| local.frame[slot])
    }

    pub fn learned_count(&self) -> usize {
        self.tables.iter().map(|table| table.transitions.len()).sum()
    }

    pub fn instructions(&self) -> u64 {
        self.host.instructions
    }

    /// Returns an estimate, from above, of the automaton's memory.
    pub fn bytes(&self) -> u64 {
        let local_states: usize = self.locals.iter().map(Numbering::len).sum();
        let for_buffer = self.program.consistency.buffer().map_or(0, |writes| 24 * (usize::from(writes) + 2));
        let for_locals = local_states * (200 + 8 * self.program.frame_length() + for_buffer);
        let for_queues = self.host.queue_state_count() * (200 + 8 * self.program.n() as usize);
        let per_transition = if self.program.has_links() { 250 } else { 100 };
        (for_locals + per_transition * self.learned_count() + for_queues) as u64
            + self.reducer.as_ref().map_or(0, Reducer::bytes)
    }
}
