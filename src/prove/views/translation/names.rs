//! Rewrites a model whose sorts are known, so that its operations suit those sorts.
//!
//! Afterwards every fixed operand is a number. A fixed value that depends on `p` is held in a constant variable, and
//! any other that is not a number is held in a scalar that nobody writes. The initial views then give them their
//! values.

use super::sorts::{LARGEST_STEP, NameArithmetic, Unreduced};
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::prove::views::model::{
    Affine, BEYOND, Expression, FieldId, Label, Model, Op, Operand, Owner, Place, SortId, SortKind, Unmodelled,
    Variable, VariableId,
};
use crate::vocabulary::Word;

pub fn specialise(model: &mut Model, unreduced: &Unreduced) -> Result<(), Unmodelled> {
    for id in (0..unreduced.variables.len()).filter(|&id| unreduced.variables[id]) {
        let Variable { initial, sort, .. } = model.variables[id].clone();
        model.variables[id].initial = initial.map(|value| reduced(model, value, sort));
    }
    for id in (0..unreduced.fields.len()).filter(|&id| unreduced.fields[id]) {
        model.fields[id].initial = reduced(model, model.fields[id].initial.clone(), model.fields[id].sort);
    }
    let mut specialiser = Specialiser { unreduced, scalars: Vec::new() };
    model.rewrite(&mut |model, op| specialiser.rewrite(model, op))
}

/// Returns the residue that stands for `value` in a ring.
fn reduced(model: &Model, value: Expression, ring: SortId) -> Expression {
    let domain = model.sorts[ring.0].kind.domain().expect("a ring has a domain");
    value.apply(BinaryOp::Modulo, domain.high.plus(1).expression())
}

/// Adds a temporary of the given sort.
pub fn temporary(model: &mut Model, sort: SortId) -> VariableId {
    model.variable(Variable { sort, ..Variable::default() })
}

struct Specialiser<'a> {
    unreduced: &'a Unreduced,
    /// The scalars that hold fixed values.
    scalars: Vec<FieldId>,
}

impl Specialiser<'_> {
    fn rewrite(&mut self, model: &mut Model, op: Op) -> Result<(), String> {
        let sort_of = |model: &Model, variable: VariableId| model.variables[variable.0].sort;
        if let Some((arithmetic, to, from)) = NameArithmetic::of(&op).filter(|it| sort_of(model, it.1) != SortId::DATA)
        {
            self.arithmetic(model, arithmetic, to, from);
            return Ok(());
        }
        let op = match op {
            Op::Move { to, from } => {
                Op::Move { to, from: self.stored(model, from, sort_of(model, to), self.unreduced.variables[to.0]) }
            }
            Op::Compute { op, to, left, right } => {
                let [left, right] = [left, right].map(|operand| self.operand(model, operand, SortId::DATA));
                Op::Compute { op, to, left, right }
            }
            Op::Branch { when, left, right, to } => return self.branch(model, left, when, right, to),
            Op::CheckIndex { field, dimension, index } => {
                Op::CheckName(self.exact(model, index, model.fields[field.0].index_sorts[dimension])?)
            }
            Op::Load { to, place } => Op::Load { to, place: self.place(model, place)? },
            Op::Store { place, from } => {
                let from =
                    self.stored(model, from, model.fields[place.field.0].sort, self.unreduced.fields[place.field.0]);
                Op::Store { place: self.place(model, place)?, from }
            }
            Op::Keep(Operand::Fixed(_)) => return Ok(()),
            Op::Keep(Operand::Variable(half)) if self.may_grow(model, half) => {
                return Err("a counter in a pair, where it would overflow at 2^31".to_owned());
            }
            Op::Peek { to, owner, variable } => Op::Peek { to, owner: self.owner(model, owner)?, variable },
            Op::IsAt { to, owner, pauses } => Op::IsAt { to, owner: self.owner(model, owner)?, pauses },
            Op::Pick { to, identity } => Op::Pick { to, identity: self.operand(model, identity, sort_of(model, to)) },
            op => op,
        };
        model.emit(op);
        Ok(())
    }

    fn may_grow(&self, model: &Model, variable: VariableId) -> bool {
        let kind = model.sorts[model.variables[variable.0].sort.0].kind;
        self.unreduced.variables[variable.0] || (kind != SortKind::Data && kind.domain().is_none())
    }

    fn arithmetic(&self, model: &mut Model, arithmetic: NameArithmetic, to: VariableId, from: VariableId) {
        let sort = model.variables[to.0].sort;
        if matches!(model.sorts[sort.0].kind, SortKind::Ring(_)) {
            // A number outside the ring, such as `nil`, has a residue that no view knows.
            model.emit(Op::CheckName(from.into()));
        }
        let value = match arithmetic {
            NameArithmetic::Add(amount) if amount.n == 0 => stepped(model, from.into(), amount.constant, sort),
            NameArithmetic::Add(_) | NameArithmetic::Reduce(_) => from.into(),
        };
        model.assign(to, value);
    }

    fn place(&mut self, model: &mut Model, Place { field, indices }: Place) -> Result<Place, String> {
        let sorted = indices.into_iter().zip(model.fields[field.0].index_sorts.clone());
        let indices: Result<_, _> = sorted.map(|(index, sort)| self.exact(model, index, sort)).collect();
        Ok(Place { field, indices: indices? })
    }

    fn owner(&mut self, model: &mut Model, Owner { name, identity }: Owner) -> Result<Owner, String> {
        let variable = name.as_variable().ok_or("a look at a process that is given by a constant or by `p`")?;
        let sort = model.variables[variable.0].sort;
        Ok(Owner { name: self.exact(model, name, sort)?, identity: self.operand(model, identity, sort) })
    }

    fn branch(
        &mut self,
        model: &mut Model,
        left: Operand,
        when: Comparison,
        right: Operand,
        to: Label,
    ) -> Result<(), String> {
        let (variable, when, right) = match (left, right) {
            (Operand::Variable(variable), right) => (variable, when, right),
            (left, Operand::Variable(variable)) => (variable, when.mirrored(), left),
            (Operand::Fixed(left), Operand::Fixed(right)) => {
                match self.operand(model, left.compare(when, right).into(), SortId::DATA) {
                    holds if holds.as_number() == Some(0) => {}
                    holds if holds.as_number() == Some(1) => model.emit(Op::Jump(to)),
                    holds => model.branch(holds, Comparison::UNEQUAL, 0, to),
                }
                return Ok(());
            }
        };
        let sort = model.variables[variable.0].sort;
        let kind = model.sorts[sort.0].kind;
        let (when, right) = outside_the_domain(kind, when, right);
        let is_a_point_of_a_ring = right.as_fixed().is_some_and(|value| {
            let is_outside = as_number(kind, value).is_some() && !self.unreduced.variables[variable.0];
            matches!(kind, SortKind::Ring(_)) && !value.mentions(&Expression::P) && !is_outside
        });
        if is_a_point_of_a_ring {
            // Keeping where such a constant lies on the ring would multiply the views, so both outcomes are allowed.
            model.emit(Op::Choose(to));
        } else {
            let (left, right) = (self.exact(model, variable.into(), sort)?, self.exact(model, right, sort)?);
            model.branch(left, when, right, to);
        }
        Ok(())
    }

    /// Converts an operand whose exact value is needed, and not only its residue.
    fn exact(&mut self, model: &mut Model, operand: Operand, sort: SortId) -> Result<Operand, String> {
        if operand.as_variable().is_some_and(|variable| self.unreduced.variables[variable.0]) {
            return Err("a counter that is reduced `mod` a term in N elsewhere, but not here".to_owned());
        }
        Ok(self.operand(model, operand, sort))
    }

    /// Converts an operand that is stored in a variable or a field.
    fn stored(&mut self, model: &mut Model, operand: Operand, sort: SortId, is_unreduced: bool) -> Operand {
        match operand {
            Operand::Fixed(value) if is_unreduced => self.operand(model, reduced(model, value, sort).into(), sort),
            operand => self.operand(model, operand, sort),
        }
    }

    fn operand(&mut self, model: &mut Model, operand: Operand, sort: SortId) -> Operand {
        let Operand::Fixed(value) = operand else { return operand };
        let (kind, value) = (model.sorts[sort.0].kind, value.affine().map_or(value, Affine::expression));
        if let Some(number) = as_number(kind, &value) {
            return number.into();
        }
        if let Some((base, steps)) = steps_to(kind, &value) {
            let base = self.operand(model, base.into(), sort);
            return stepped(model, base, steps, sort);
        }
        if value.mentions(&Expression::P) {
            return constant_variable(model, value, sort).into();
        }
        let holds_it = |id: &&FieldId| model.fields[id.0].sort == sort && model.fields[id.0].initial == value;
        let known = self.scalars.iter().find(holds_it).copied();
        let scalar = known.unwrap_or_else(|| *self.scalars.push_mut(model.ghost_scalar("a constant", value, sort)));
        model.load(scalar).into()
    }
}

/// Returns the number that stands for `value`, if it is data or lies outside the domain of its sort at every N.
fn as_number(kind: SortKind, value: &Expression) -> Option<Word> {
    let below =
        value.as_number().filter(|&number| kind == SortKind::Data || kind.low().is_some_and(|low| number < low));
    let distance = || value.affine()?.distance_from(kind.domain()?.high);
    below.or_else(|| distance().filter(|&distance| distance > 0).map(|distance| BEYOND.saturating_add(distance)))
}

/// Describes a value of an ordered sort as a few steps from `p` or from just outside the domain. The steps give every
/// place that the value could have among the names of a view, so that no view needs to keep it.
fn steps_to(kind: SortKind, value: &Expression) -> Option<(Expression, Word)> {
    let SortKind::Ordered { low, high } = kind else { return None };
    let bases = [Expression::P, Expression::Number(low - 1)].into_iter().chain(high.map(|it| it.plus(1).expression()));
    let mut distances = bases.filter_map(|base| Some((value.affine()?.distance_from(base.affine()?)?, base)));
    distances.find(|(steps, _)| (1..=LARGEST_STEP).contains(&steps.saturating_abs())).map(|(steps, base)| (base, steps))
}

fn stepped(model: &mut Model, from: Operand, steps: Word, sort: SortId) -> Operand {
    (0..steps.abs()).fold(from, |from, _| {
        let to = temporary(model, sort);
        model.emit(Op::Step { to, from, is_up: steps > 0 });
        to.into()
    })
}

/// Rewrites a comparison with an end of the domain, such as `x >= 0`, to one with a number outside it, as in `x > -1`.
fn outside_the_domain(kind: SortKind, when: Comparison, right: Operand) -> (Comparison, Operand) {
    let Some(end) = right.affine() else { return (when, right) };
    let is_low = kind.low().is_some() && end.as_number() == kind.low();
    let is_high = kind.domain().is_some_and(|domain| domain.high == end);
    let (when, shift) = match when {
        Comparison::LESS if is_low => (Comparison::AT_MOST, -1),
        Comparison::AT_LEAST if is_low => (Comparison::GREATER, -1),
        Comparison::AT_MOST if is_high => (Comparison::LESS, 1),
        Comparison::GREATER if is_high => (Comparison::AT_LEAST, 1),
        _ => return (when, right),
    };
    (when, end.plus(shift).expression().into())
}

/// Finds or adds the constant variable that holds `value`. The first of a sort that is `p` plus a constant gives the
/// names of that sort their owners.
pub fn constant_variable(model: &mut Model, value: Expression, sort: SortId) -> VariableId {
    let holds_it = |it: &Variable| it.is_constant && it.sort == sort && it.initial.as_ref() == Some(&value);
    if let Some(id) = model.variables.iter().position(holds_it) {
        return VariableId(id);
    }
    let offset = value.affine().filter(|it| it.p == 1 && it.n == 0 && sort != SortId::DATA).map(|it| it.constant);
    let variable = Variable { name: None, initial: Some(value), is_always_live: true, is_constant: true, sort };
    let (id, owner) = (model.variable(variable), &mut model.sorts[sort.0].owner);
    // The processes that `Peek` looks at are found by `p` itself, so that takes the place of any other owner.
    if offset == Some(0) || owner.is_none() {
        *owner = offset.map(|offset| (id, offset));
    }
    id
}
