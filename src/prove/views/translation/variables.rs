//! Separates the unrelated uses of a register, and removes the variables that only repeat another value.

use super::oblige_fixed_operands;
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::program::{Classes, Holder};
use crate::prove::views::model::{
    Expression, Field, Model, Op, Operand, Variable, VariableId, live_variables, remove_dead_code,
};
use crate::vocabulary::Word;
use rustc_hash::FxHashMap;

/// Gives a new variable to each set of assignments and uses that are connected. The compiler reuses a register for
/// values of different sorts.
pub fn separate_uses(model: &mut Model) {
    oblige_fixed_operands(model);
    remove_dead_code(model);
    let (live, successors) = (live_variables(model), model.successors());
    let mut uses = Uses::default();
    for (position, op) in model.ops().enumerate() {
        let results = op.results();
        for &next in &successors[position] {
            for &variable in live[next].iter().filter(|variable| !results.contains(variable)) {
                let (before, after) = (uses.holder(position, variable), uses.holder(next, variable));
                uses.classes.unify(before, after);
            }
        }
    }
    for position in 0..model.instructions.len() {
        let mut op = model.instructions[position].op.clone();
        for operand in op.operands_mut() {
            if let Operand::Variable(variable) = operand {
                *variable = uses.renamed(model, position, *variable);
            }
        }
        op.results_mut().iter_mut().for_each(|result| *result = uses.renamed(model, position + 1, *result));
        model.instructions[position].op = op;
    }
    let ncs = model.ncs();
    for &variable in &live[ncs] {
        let renamed = uses.renamed(model, ncs, variable);
        model.variables[renamed.0].initial = model.variables[variable.0].initial.clone();
    }
}

#[derive(Default)]
struct Uses {
    classes: Classes,
    /// The value of each variable just before each instruction.
    holders: FxHashMap<(usize, VariableId), Holder>,
    renamed: FxHashMap<Holder, VariableId>,
}

impl Uses {
    fn holder(&mut self, position: usize, variable: VariableId) -> Holder {
        *self.holders.entry((position, variable)).or_insert_with(|| self.classes.holder())
    }

    fn renamed(&mut self, model: &mut Model, position: usize, variable: VariableId) -> VariableId {
        if model.variables[variable.0].is_always_live || model.mode == Some(variable) {
            return variable;
        }
        let holder = self.holder(position, variable);
        let renamed = *self.renamed.entry(self.classes.of(holder).class).or_insert_with(|| model.temporary());
        let source = model.instructions[position].source;
        let binding = model.bindings.iter().find(|(bound, range, _)| *bound == variable && range.contains(&source));
        if let Some((.., name)) = binding {
            model.variables[renamed.0].name = Some(name.clone());
        }
        renamed
    }
}

/// Replaces each variable that can have only one value, given N and `p`, by an expression for that value. It then turns
/// comparisons, `min` and `max` into branches.
pub fn propagate_fixed_values(model: &mut Model) {
    let mut assignments = vec![0; model.variables.len()];
    model.ops().flat_map(Op::results).for_each(|variable| assignments[variable.0] += 1);
    let can_be_fixed = |id: usize| !model.variables[id].is_always_live && model.mode != Some(VariableId(id));
    let is_assigned_once: Vec<_> = (0..assignments.len())
        .map(|id| can_be_fixed(id) && assignments[id] == 1 && model.variables[id].initial.is_none())
        .collect();
    let initial = |(id, variable): (usize, &Variable)| {
        variable.initial.clone().filter(|_| can_be_fixed(id) && assignments[id] == 0)
    };
    let mut values: Vec<_> = model.variables.iter().enumerate().map(initial).collect();

    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for instruction in &mut model.instructions {
            substitute(&mut instruction.op, &|variable| values[variable.0].clone().map(Operand::from), &model.fields);
            for (result, value) in instruction.op.results().into_iter().zip(fixed_results(&instruction.op)) {
                if is_assigned_once[result.0] && values[result.0].replace(value).is_none() {
                    has_changed = true;
                }
            }
        }
    }
    model.replace_each(&mut simplify);
    oblige_fixed_operands(model);
}

/// Replaces each temporary by the operand that was copied to it, wherever both are sure to be unchanged. A view would
/// otherwise hold the cells at the copy, which the process is about to forget.
pub fn propagate_copies(model: &mut Model) {
    let (successors, labels) = (model.successors(), model.label_positions());
    // The copies that hold before each instruction, or `None` where no path has been followed yet.
    let mut copies: Vec<Option<Vec<(VariableId, Operand)>>> = vec![None; successors.len()];
    let starts = model.invariants.iter().map(|label| labels[label.0]).chain([model.ncs()]);
    let mut arrivals = Vec::from_iter(starts.map(|start| (start, Vec::new())));
    while let Some((position, mut holding)) = arrivals.pop() {
        if let Some(known) = &copies[position] {
            holding.retain(|copy| known.contains(copy));
            if holding.len() == known.len() {
                continue;
            }
        }
        copies[position] = Some(holding.clone());
        let op = &model.instructions[position].op;
        for result in op.results() {
            holding.retain(|(copy, original)| *copy != result && original.as_variable() != Some(result));
        }
        if let Op::Move { to, from } = op
            && model.variables[to.0].name.is_none()
            && from.as_variable() != Some(*to)
        {
            holding.push((*to, from.clone()));
        }
        arrivals.extend(successors[position].iter().map(|&next| (next, holding.clone())));
    }
    for (instruction, holding) in model.instructions.iter_mut().zip(copies) {
        let original = |variable| holding.iter().flatten().find(|(copy, _)| *copy == variable).map(|it| it.1.clone());
        // The later passes rely on arithmetic having a variable as its first operand wherever it has one now.
        if !matches!(instruction.op, Op::Compute { .. }) {
            substitute(&mut instruction.op, &original, &model.fields);
        }
    }
}

/// Replaces the variables that `op` reads. An index that is neither in a small range nor a function of `p` stays a
/// variable, so that its cell is in view while the process rests before the access. So does the name of a process that
/// is looked at.
fn substitute(op: &mut Op, replacement: &dyn Fn(VariableId) -> Option<Operand>, fields: &[Field]) {
    let mut is_a_large_index = Vec::new();
    if let Op::Load { place, .. } | Op::Store { place, .. } = op {
        is_a_large_index.extend(fields[place.field.0].dimensions.iter().map(|dimension| dimension.grows_with_n()));
    }
    let looks_at_a_process = matches!(op, Op::Peek { .. } | Op::IsAt { .. });
    for (position, operand) in op.operands_mut().into_iter().enumerate() {
        let Some(new) = operand.as_variable().and_then(replacement) else { continue };
        let is_a_constant = new.as_fixed().is_some_and(|value| !value.mentions(&Expression::P));
        if !(is_a_constant && (looks_at_a_process || is_a_large_index.get(position) == Some(&true))) {
            *operand = new;
        }
    }
}

/// Returns the value of each result of the operation if its operands are fixed, and nothing otherwise.
fn fixed_results(op: &Op) -> Vec<Expression> {
    match op.clone() {
        Op::Move { from: Operand::Fixed(value), .. } => vec![value],
        Op::Compute { op, left: Operand::Fixed(left), right: Operand::Fixed(right), .. } => vec![left.apply(op, right)],
        Op::Unpack { pair: Operand::Fixed(pair), .. } => pair.halves().into(),
        _ => Vec::new(),
    }
}

fn simplify(model: &mut Model, op: Op) {
    let values = fixed_results(&op);
    if !values.is_empty() {
        return op.results().into_iter().zip(values).for_each(|(to, value)| model.assign(to, value));
    }
    match op {
        Op::Compute { op: BinaryOp::Compare(when), to, left, right } => {
            model.if_else(left, when, right, &mut |model, holds| model.assign(to, Word::from(holds)));
        }
        Op::Compute { op: op @ (BinaryOp::Min | BinaryOp::Max), to, left, right } => {
            let when = if op == BinaryOp::Min { Comparison::LESS } else { Comparison::GREATER };
            model.if_else(left.clone(), when, right.clone(), &mut |model, holds| {
                model.assign(to, if holds { left.clone() } else { right.clone() });
            });
        }
        Op::Compute { op: op @ (BinaryOp::Add | BinaryOp::BitXor), to, left: left @ Operand::Fixed(_), right } => {
            model.emit(Op::Compute { op, to, left: right, right: left });
        }
        op => model.emit(op),
    }
}
