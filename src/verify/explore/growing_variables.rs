//! Explains which variable made a search too large, and which wrap-arounds a bounded search did not reach.

use crate::program::{Program, Ranges};
use crate::verify::answer::{Growth, GrowthKind, UnreachedWrap};
use crate::verify::automaton::Automaton;
use crate::verify::automaton::value_counts::Variable;
use crate::vocabulary::CellId;

/// A report that a variable took more distinct values than the search allowed.
#[derive(Clone, Copy)]
pub struct TooManyValues {
    pub variable: Variable,
    /// The number of distinct values that was allowed.
    pub values: usize,
    pub despite_bound: bool,
}

/// Picks the variable to blame for too many values. A shared cell is preferred to the private copies that grow with it,
/// but a cell with a finite range is never preferred to a variable without one.
pub fn growing_variable(automaton: &Automaton, ranges: &Ranges) -> Variable {
    let value_counts = &automaton.value_counts;
    let may_grow = |variable: Variable| variable.range(ranges).size().is_none();
    let most_varied_may_grow =
        may_grow(value_counts.most_varied) && !is_loop_index(automaton.program, value_counts.most_varied);
    automaton
        .cell_value_counts()
        .map(|(cell, count)| (Variable::Shared(cell), count))
        .filter(|&(cell, count)| count * 4 >= value_counts.most_values && value_counts.counts(cell))
        .filter(|&(cell, _)| may_grow(cell) || !most_varied_may_grow)
        .max_by_key(|&(cell, count)| (may_grow(cell), count))
        .map_or(value_counts.most_varied, |(cell, _)| cell)
}

pub fn describe(program: &Program, ranges: &Ranges, excess: TooManyValues) -> Growth {
    let TooManyValues { variable, values, despite_bound } = excess;
    let modulus = match variable {
        Variable::Shared(cell) => program.variable_of(cell).modulus,
        Variable::Private { .. } => None,
    };
    let kind = match (modulus, variable.range(ranges).size()) {
        (Some(modulus), _) => GrowthKind::Wraps { modulus: modulus.cast_unsigned() },
        (None, Some(size)) => GrowthKind::Finite { size },
        (None, None) if is_loop_index(program, variable) => GrowthKind::LoopIndex,
        (None, None) => GrowthKind::Endless,
    };
    Growth { variable: variable.name(program), kind, values, despite_bound }
}

fn is_loop_index(program: &Program, variable: Variable) -> bool {
    match variable {
        Variable::Shared(_) => false,
        Variable::Private { pending, slot } => {
            program.binding(pending, slot).is_some_and(|binding| binding.is_loop_index)
        }
    }
}

/// Returns the variables that can wrap around, but did so in no step that `automaton` has learned. The candidates are
/// the cells that are declared with `wraps`, and `growing`, which may wrap by `mod` or by a mask.
pub fn unreached_wraps(automaton: &Automaton, ranges: &Ranges, growing: Option<Variable>) -> Vec<UnreachedWrap> {
    let program = automaton.program;
    let declared = program.shared_variables().iter().filter_map(|variable| {
        let first_cell = Variable::Shared(CellId(variable.extent.first));
        let modulus = variable.modulus?.cast_unsigned();
        let can_wrap = variable.extent.element_count() > 0 && first_cell.range(ranges).size()? > modulus / 2;
        can_wrap.then_some(first_cell)
    });
    let mut unreached: Vec<UnreachedWrap> = Vec::new();
    for variable in declared.chain(growing) {
        let name = variable.name(program);
        if let Some(size) = variable.range(ranges).size()
            && size > 1
            && !has_wrapped(automaton, ranges, variable)
            && unreached.iter().all(|known| known.variable != name)
        {
            unreached.push(UnreachedWrap { variable: name, size });
        }
    }
    unreached
}

fn has_wrapped(automaton: &Automaton, ranges: &Ranges, variable: Variable) -> bool {
    let range = variable.range(ranges);
    match variable {
        Variable::Shared(cell) => {
            let first_cell = |cell| automaton.program.variable_of(cell).extent.first;
            let mut changes = automaton.changes().filter(|change| first_cell(change.cell) == first_cell(cell));
            changes.any(|change| range.are_far_apart(change.before, change.after))
        }
        Variable::Private { pending, slot } => {
            let values: Vec<_> = automaton.private_values(pending.pc, slot).collect();
            let extremes = values.iter().min().zip(values.iter().max());
            extremes.is_some_and(|(&least, &most)| {
                values.iter().any(|&value| range.are_far_apart(least, value) || range.are_far_apart(most, value))
            })
        }
    }
}
