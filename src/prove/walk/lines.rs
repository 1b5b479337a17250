//! What the others may do to the rest of a cell's cache line. That can take a copy away, and leaves the cell's value as it is.

use super::Walker;
use crate::lang::symbolic::{Formula, SymbolicLine, Variable, VariableId};
use crate::prove::algebra::{Term, ValueSet};
use crate::prove::footprints::Footprint;
use crate::prove::state::{Cell, State};
use std::sync::Arc;

impl Walker<'_> {
    /// The others' accesses that may be to another cell on the line of `cell`. None is shown as storing anything.
    pub(super) fn others_beside(&mut self, state: &State, cell: &Cell) -> Vec<Arc<Footprint>> {
        let variables = &self.code.variables;
        let Some(line) = variables[cell.variable.0].line.as_ref().filter(|_| self.has_caches()) else {
            return Vec::new();
        };
        let ours = self.indices_of_line(line, &cell.indices, state);

        let mut beside = Vec::new();
        for (variable, id) in variables.iter().zip((0..).map(VariableId)) {
            let Some(their_line) = variable.line.as_ref().filter(|theirs| theirs.name == line.name) else { continue };
            if id == cell.variable && has_one_cell_on_each_line(variable, line) {
                continue;
            }
            for other in self.footprints.others_on(id, &[], &self.values.algebra) {
                let indices: Vec<_> = other.indices.iter().map(|set| self.values.unknown(set.clone())).collect();
                let theirs = self.indices_of_line(their_line, &indices, state);
                if ours.iter().zip(&theirs).all(|(ours, theirs)| self.values.algebra.may_meet(ours, theirs)) {
                    beside.push(Arc::new(Footprint { stored: None, ..Footprint::clone(&other) }));
                }
            }
        }
        beside
    }

    /// The values that each may have, for a cell with these indices.
    fn indices_of_line(&mut self, line: &SymbolicLine, of_cell: &[Term], state: &State) -> Vec<ValueSet> {
        let range = |formula| {
            let index = self.values.definite(self.declarations.evaluate(formula, of_cell, &self.values.algebra));
            self.values.range(&state.facts, &index)
        };
        line.indices.iter().map(range).collect()
    }
}

/// It has if each of its indices is, by itself, an index of the line.
fn has_one_cell_on_each_line(variable: &Variable, line: &SymbolicLine) -> bool {
    let is_named =
        |position| line.indices.iter().any(|index| matches!(index, Formula::Argument(it) if *it == position));
    (0..variable.dimensions.len()).all(is_named)
}
