//! Replaces some values by two values each.
//!
//! A pair becomes its two halves. A value `x` to which the lock applies `^ 1` becomes `x` and its *twin* `x ^ 1`, so
//! that the operator only exchanges the two. Dead code removal later drops each twin that is never needed.

use super::sorts::Flows;
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::program::Holder;
use crate::prove::views::model::{
    Expression, Field, FieldId, Label, Model, Op, Operand, Place, Unmodelled, Variable, VariableId,
};

#[derive(Clone, Copy, PartialEq)]
enum Split {
    Pairs,
    Twins,
}

pub fn split_pairs(model: &mut Model) -> Result<(), Unmodelled> {
    let flows = Flows::of(model);
    let mut wide =
        Vec::from_iter(flows.fixed_values(model).into_iter().filter(|it| it.value.is_pair()).map(|it| it.class));
    for op in model.ops() {
        match op {
            Op::Compute { op: BinaryOp::Pair, to: pair, .. } | Op::Unpack { pair: Operand::Variable(pair), .. } => {
                wide.push(flows.variable(*pair));
            }
            _ => {}
        }
    }
    Splitter::new(model, Split::Pairs, &flows, &wide).rewrite(model)
}

pub fn split_twins(model: &mut Model) -> Result<(), Unmodelled> {
    let flips = Vec::from_iter(model.ops().filter_map(as_flip));
    let mut flows = Flows::of(model);
    flips.iter().for_each(|&(to, from)| flows.unify_variables(to, from));
    let wide = Vec::from_iter(flips.iter().map(|&(to, _)| flows.variable(to)));
    Splitter::new(model, Split::Twins, &flows, &wide).rewrite(model)
}

/// Returns the result and the operand of `x ^ 1`.
fn as_flip(op: &Op) -> Option<(VariableId, VariableId)> {
    match op {
        Op::Compute { op: BinaryOp::BitXor, to, left, right } if right.as_number() == Some(1) => {
            Some((*to, left.as_variable()?))
        }
        _ => None,
    }
}

struct Splitter {
    split: Split,
    /// The second part of each variable and field that is split. The original holds the first part.
    second_variables: Vec<Option<VariableId>>,
    second_fields: Vec<Option<FieldId>>,
}

impl Splitter {
    fn new(model: &mut Model, split: Split, flows: &Flows, wide: &[Holder]) -> Splitter {
        let mut splitter = Splitter { split, second_variables: Vec::new(), second_fields: Vec::new() };
        for id in (0..model.variables.len()).map(VariableId) {
            let second = wide.contains(&flows.variable(id)).then(|| splitter.split_variable(model, id));
            splitter.second_variables.push(second);
        }
        for id in (0..model.fields.len()).map(FieldId) {
            let second = wide.contains(&flows.contents(id)).then(|| splitter.split_field(model, id));
            splitter.second_fields.push(second);
        }
        splitter
    }

    fn split_variable(&self, model: &mut Model, id: VariableId) -> VariableId {
        let whole = model.variables[id.0].clone();
        let [first, second] = [0, 1].map(|part| Variable {
            name: whole.name.as_ref().map(|name| self.name_of(name, part)),
            initial: whole.initial.as_ref().map(|initial| self.parts_of(initial)[part].clone()),
            ..whole.clone()
        });
        model.variables[id.0] = first;
        model.variable(second)
    }

    fn split_field(&self, model: &mut Model, id: FieldId) -> FieldId {
        let whole = model.fields[id.0].clone();
        let [first, second] = [0, 1].map(|part| Field {
            name: self.name_of(&whole.name, part),
            initial: self.parts_of(&whole.initial)[part].clone(),
            format: None,
            ..whole.clone()
        });
        model.fields[id.0] = first;
        model.field(second)
    }

    fn name_of(&self, whole: &str, part: usize) -> String {
        match (self.split, part) {
            (Split::Pairs, _) => format!("{}({whole})", ["first", "second"][part]),
            (Split::Twins, 0) => whole.to_owned(),
            (Split::Twins, _) => format!("({whole} ^ 1)"),
        }
    }

    fn parts_of(&self, whole: &Expression) -> [Expression; 2] {
        match self.split {
            Split::Pairs => whole.halves(),
            Split::Twins => [whole.clone(), whole.clone().apply(BinaryOp::BitXor, Expression::Number(1))],
        }
    }

    fn is_wide(&self, operand: &Operand) -> bool {
        match operand {
            Operand::Variable(variable) => self.second_variables[variable.0].is_some(),
            Operand::Fixed(value) => self.split == Split::Pairs && value.is_pair(),
        }
    }

    fn variable_parts(&self, variable: VariableId) -> [VariableId; 2] {
        [variable, self.second_variables[variable.0].expect("values that flow together are split together")]
    }

    fn operand_parts(&self, operand: &Operand) -> [Operand; 2] {
        match operand {
            Operand::Variable(variable) => self.variable_parts(*variable).map(Operand::from),
            Operand::Fixed(value) => self.parts_of(value).map(Operand::from),
        }
    }

    fn place_parts(&self, place: Place) -> [Place; 2] {
        let field = self.second_fields[place.field.0].expect("values that flow together are split together");
        [place.clone(), Place { field, ..place }]
    }

    fn rewrite(&self, model: &mut Model) -> Result<(), Unmodelled> {
        model.rewrite(&mut |model, op| self.rewrite_op(model, op))
    }

    fn rewrite_op(&self, model: &mut Model, op: Op) -> Result<(), String> {
        let wide_result = op.results().into_iter().find(|&result| self.is_wide(&result.into()));
        match (op, wide_result.map(|result| self.variable_parts(result))) {
            (Op::Move { from, .. }, Some(to)) => assign_both(model, to, self.operand_parts(&from)),
            (Op::Load { place, .. }, Some(to)) => {
                to.into_iter().zip(self.place_parts(place)).for_each(|(to, place)| model.emit(Op::Load { to, place }));
            }
            (Op::Peek { owner, variable, .. }, Some(to)) => {
                for (to, variable) in to.into_iter().zip(self.variable_parts(variable)) {
                    model.emit(Op::Peek { to, owner: owner.clone(), variable });
                }
            }
            (Op::Store { place, from }, _) if self.second_fields[place.field.0].is_some() => {
                let parts = self.place_parts(place).into_iter().zip(self.operand_parts(&from));
                parts.for_each(|(place, from)| model.store(place, from));
            }
            (op, to) if self.split == Split::Pairs => return self.rewrite_pair_op(model, op, to),
            (op, Some(to)) if let Some((_, from)) = as_flip(&op) => {
                let [value, twin] = self.operand_parts(&from.into());
                assign_both(model, to, [twin, value]);
            }
            (op, to) => {
                model.emit(op);
                if let Some([value, twin]) = to {
                    model.emit(Op::Compute { op: BinaryOp::BitXor, to: twin, left: value.into(), right: 1.into() });
                }
            }
        }
        Ok(())
    }

    fn rewrite_pair_op(&self, model: &mut Model, op: Op, result: Option<[VariableId; 2]>) -> Result<(), String> {
        let has_wide_operand = op.operands().iter().any(|operand| self.is_wide(operand));
        match (op, result) {
            (Op::Compute { op: BinaryOp::Pair, left, right, .. }, Some(to)) if !has_wide_operand => {
                // Building a pair faults if a half is too large, even if the pair is never used.
                let variables = [&left, &right].into_iter().filter(|half| half.as_variable().is_some());
                variables.for_each(|half| model.emit(Op::Keep(half.clone())));
                assign_both(model, to, [left, right]);
            }
            (Op::Unpack { to, pair }, None) => assign_both(model, to, self.operand_parts(&pair)),
            (Op::Branch { when, left, right, to }, _) if has_wide_operand => {
                compare_pairs(model, self.operand_parts(&left), when, self.operand_parts(&right), to);
            }
            (op, None) if !has_wide_operand => model.emit(op),
            _ => return Err("a number of this size".to_owned()),
        }
        Ok(())
    }
}

/// Assigns two values at once, so that they may be the old values of the same two variables.
fn assign_both(model: &mut Model, to: [VariableId; 2], [first, mut second]: [Operand; 2]) {
    if second.as_variable() == Some(to[0]) {
        second = model.copy(second).into();
    }
    model.assign(to[0], first);
    model.assign(to[1], second);
}

/// Emits a lexicographic comparison.
fn compare_pairs(model: &mut Model, left: [Operand; 2], when: Comparison, right: [Operand; 2], to: Label) {
    model.if_else(left[0].clone(), Comparison::EQUAL, right[0].clone(), &mut |model, firsts_are_equal| {
        let deciding = usize::from(firsts_are_equal);
        model.branch(left[deciding].clone(), when, right[deciding].clone(), to);
    });
}
