//! The shared cells of a program: their names, initial values and placement.

use super::{Program, Symmetry};
use crate::lang::{Code, SharedVariable};
use crate::vocabulary::{CellId, Placement, ProcessId, Word};

impl Program {
    pub fn cell_count(&self) -> usize {
        self.code.layout.homes.len()
    }

    pub fn initial_values(&self) -> &[Word] {
        &self.code.layout.initial_values
    }

    #[inline]
    pub fn placement(&self) -> Placement<'_> {
        Placement::new(&self.code.layout.homes, &self.code.layout.lines)
    }

    /// Returns `, with cells that share cache lines` if that is so, and otherwise an empty string.
    pub fn lines_phrase(&self) -> &'static str {
        if self.placement().shares_lines() { ", with cells that share cache lines" } else { "" }
    }

    pub fn shared_variables(&self) -> &[SharedVariable] {
        &self.code.layout.shared
    }

    pub fn variable_of(&self, cell: CellId) -> &SharedVariable {
        let shared = self.shared_variables();
        &shared[shared.partition_point(|variable| variable.extent.first <= cell.0) - 1]
    }

    /// Names a cell as the lock's text would, as in `Next[3]`.
    pub fn cell_name(&self, cell: CellId) -> String {
        self.variable_of(cell).extent.element_name(cell.0)
    }

    /// Writes the initial value of a cell as the lock's text would.
    pub fn initial_text(&self, cell: CellId) -> String {
        if self.is_atomic_queue(cell) {
            return "[]".to_owned();
        }
        self.variable_of(cell).value_format.show(self.initial_values()[cell.index()])
    }

    /// Guesses which process a cell belongs to: its home if it has one, and otherwise its first index.
    pub fn owner_of(&self, cell: CellId) -> Option<ProcessId> {
        self.placement().home(cell).process().or_else(|| {
            let index = self.variable_of(cell).extent.first_index_of(cell.0)?;
            u32::try_from(index).ok().filter(|&index| index < self.n()).map(ProcessId)
        })
    }

    /// Whether the lock uses `load_linked` or `store_conditional` on any cell.
    pub fn has_links(&self) -> bool {
        self.shared_variables().iter().any(|variable| variable.is_linkable)
    }

    /// Lists the cells that `symmetry` may move or change, perhaps with duplicates. Cells with links and the atomic
    /// queue are included if processes are renamed, since their states name processes.
    pub fn cells_affected_by<'a>(&'a self, symmetry: &'a Symmetry) -> impl Iterator<Item = CellId> {
        let linkable =
            self.shared_variables().iter().filter(|variable| variable.is_linkable).map(|variable| &variable.extent);
        let linkable = linkable.flat_map(|extent| extent.first..extent.first + extent.element_count()).map(CellId);
        let renames_processes = !symmetry.parts_of_process().is_empty();
        let holding_processes = linkable.chain(self.code.layout.queue_cell).take_while(move |_| renames_processes);
        symmetry.affected_cells().chain(holding_processes)
    }

    /// Whether the lock calls an atomic MutexQueue, and not one that is written in the language.
    pub fn has_atomic_queue(&self) -> bool {
        self.code.layout.queue_cell.is_some()
    }

    /// Whether `cell` stands for the atomic MutexQueue, whose state does not fit in a word.
    pub fn is_atomic_queue(&self, cell: CellId) -> bool {
        self.code.layout.queue_cell == Some(cell)
    }
}

pub(super) fn initial_cells<'a>(code: &'a Code, variable: &SharedVariable) -> &'a [Word] {
    &code.layout.initial_values[variable.extent.first as usize..][..variable.extent.element_count() as usize]
}
