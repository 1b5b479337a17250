//! Removes the arrays, and the dimensions of arrays, that views can do without.

use crate::lang::BinaryOp;
use crate::lang::code::{Comparison, Pc};
use crate::prove::views::model::{
    Domain, Expression, Failure, Field, FieldId, Model, Op, Operand, Owner, Place, Unmodelled, Variable,
};
use crate::vocabulary::Word;
use rustc_hash::FxHashMap;

/// The most fields that the constant dimensions of one array are expanded into.
const MOST_PARTS: Word = 16;

/// Replaces each dimension whose range does not depend on N by one field for each index.
pub fn expand_constant_dimensions(model: &mut Model) -> Result<(), Unmodelled> {
    let mut parts = FxHashMap::default();
    model.rewrite(&mut |model, op| {
        if let Op::Load { place, .. } | Op::Store { place, .. } = &op {
            let field = &model.fields[place.field.0];
            let ranges = field.dimensions.iter().filter(|dimension| !dimension.grows_with_n());
            if ranges.fold(1, |count, it| Word::saturating_mul(count, it.high.constant - it.low + 1)) > MOST_PARTS {
                return Err(format!("an array of more than {MOST_PARTS} cells whose size does not depend on N"));
            }
        }
        expand(model, op, &mut parts);
        Ok(())
    })
}

/// `parts` has the field for each value of the first constant dimension of each field.
fn expand(model: &mut Model, op: Op, parts: &mut FxHashMap<(FieldId, Word), FieldId>) {
    let place = match &op {
        Op::CheckIndex { field, dimension, index } if !model.fields[field.0].dimensions[*dimension].grows_with_n() => {
            let Domain { low, high } = model.fields[field.0].dimensions[*dimension];
            model.require(index.clone(), Comparison::AT_LEAST, low, Op::Fail(Failure::IndexOutOfRange));
            model.require(index.clone(), Comparison::AT_MOST, high.constant, Op::Fail(Failure::IndexOutOfRange));
            return;
        }
        Op::Load { place, .. } | Op::Store { place, .. } => place.clone(),
        _ => return model.emit(op),
    };
    let dimensions = &model.fields[place.field.0].dimensions;
    let Some(dimension) = dimensions.iter().position(|it| !it.grows_with_n()) else { return model.emit(op) };
    let (Domain { low, high }, index, end) = (dimensions[dimension], &place.indices[dimension], model.label());
    for value in (low..=high.constant).filter(|&value| index.as_number().is_none_or(|known| known == value)) {
        let mut narrowed = op.clone();
        if let Op::Load { place, .. } | Op::Store { place, .. } = &mut narrowed {
            place.field =
                *parts.entry((place.field, value)).or_insert_with(|| part_of(model, place.field, dimension, value));
            place.indices.remove(dimension);
        }
        let next = model.label();
        model.branch(index.clone(), Comparison::UNEQUAL, value, next);
        expand(model, narrowed, parts);
        model.emit(Op::Jump(end));
        model.emit(Op::Label(next));
    }
    model.emit(Op::Fail(Failure::IndexOutOfRange));
    model.emit(Op::Label(end));
}

/// Adds the field that holds the cells of `whole` whose index in one dimension is `value`.
fn part_of(model: &mut Model, whole: FieldId, dimension: usize, value: Word) -> FieldId {
    let Field { mut name, mut dimensions, initial, .. } = model.fields[whole.0].clone();
    dimensions.remove(dimension);
    let mut arguments = Vec::from_iter((0..dimensions.len()).map(Expression::Argument));
    arguments.insert(dimension, Expression::Number(value));
    if let Some((start, placeholder)) = name.match_indices("[_]").nth(dimension).map(|(at, text)| (at, text.len())) {
        name.replace_range(start..start + placeholder, &format!("[{value}]"));
    }
    let initial = initial.with_arguments(&arguments);
    model.field(Field { name, dimensions, initial, ..model.fields[whole.0].clone() })
}

/// Finds the instruction that steps the index of a loop over the processes, if the lock has such a loop.
pub fn step_of_a_loop_over_processes(model: &Model) -> Option<Pc> {
    let is_compared_with_an_end = |index: &Operand| {
        model.ops().any(|op| match op {
            Op::Branch { when, left, right, .. } if left == index && !when.is_equality() => {
                right.affine().is_some_and(|end| end.as_number().is_none())
            }
            _ => false,
        })
    };
    let steps_an_index = |op: &Op| match op {
        Op::Compute { op: BinaryOp::Add | BinaryOp::Subtract, to, left, right } => {
            left.as_variable() == Some(*to) && right.as_number() == Some(1) && is_compared_with_an_end(left)
        }
        _ => false,
    };
    model.instructions.iter().find(|instruction| steps_an_index(&instruction.op)).map(|step| step.source)
}

/// Turns each array with one cell for each process, which only that process writes, into a private variable that the
/// others can peek at. A view then holds no cells for the index of a loop.
pub fn make_owned_arrays_private(model: &mut Model) {
    let mut variables = Vec::new();
    for (id, field) in model.fields.clone().into_iter().enumerate() {
        let is_written_by_others =
            |op: &Op| matches!(op, Op::Store { place, .. } if place.field.0 == id && place.indices != [Operand::P]);
        let is_loaded = |op: &Op| matches!(op, Op::Load { place, .. } if place.field.0 == id);
        let is_owned = field.dimensions == [Domain::PROCESSES] && !model.ops().any(is_written_by_others);
        variables.push((is_owned && model.ops().any(is_loaded)).then(|| {
            let (name, initial) = (Some(field.name), Some(field.initial));
            model.variable(Variable { name, initial, is_always_live: true, ..Variable::default() })
        }));
    }
    model.replace_each(&mut |model, op| {
        let owned = |place: &Place| variables[place.field.0];
        model.emit(match op {
            Op::Store { place, from } if let Some(to) = owned(&place) => Op::Move { to, from },
            Op::Load { to, mut place } if let Some(variable) = owned(&place) => match place.indices.remove(0) {
                Operand::Fixed(Expression::Argument(0)) => Op::Move { to, from: variable.into() },
                name => Op::Peek { to, owner: Owner { name, identity: Operand::P }, variable },
            },
            op => op,
        });
    });
}
