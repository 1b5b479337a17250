//! Infers the sort of every value, from the values that it flows together with and the operations on them.
//!
//! Values that are copied to each other or compared form a *class*. Classes that differ only by a small step or a
//! reduction modulo a term in N form a *group*, and each group has one sort. Data is kept exactly, so it is always a
//! safe choice. Any other sort is chosen only if it models every operation of its group.

use crate::lang::BinaryOp;
use crate::lang::code::Pc;
use crate::program::{Classes, Holder};
use crate::prove::views::cases::{LEAST_N, holds_everywhere};
use crate::prove::views::model::{
    Affine, Domain, Expression, FieldId, Instruction, Model, Op, Operand, Sort, SortId, SortKind, Unmodelled,
    VariableId,
};
use crate::vocabulary::Word;
use indexmap::IndexMap;

/// The largest constant, and the largest multiple of N, that is added to a name.
pub const LARGEST_STEP: Word = 3;
const MOST_SORTS: usize = 16;

/// The classes of values that flow together.
pub struct Flows {
    classes: Classes,
    variables: Vec<Holder>,
    contents: Vec<Holder>,
    indices: Vec<Vec<Holder>>,
}

/// A fixed value that flows into a class.
pub struct FixedValue {
    pub class: Holder,
    pub value: Expression,
    arguments: Vec<Domain>,
    /// Whether it is an initial value, and not an operand of the code.
    is_initial: bool,
}

impl Flows {
    pub fn of(model: &Model) -> Flows {
        let mut classes = Classes::default();
        let variables = model.variables.iter().map(|_| classes.holder()).collect();
        let contents = model.fields.iter().map(|_| classes.holder()).collect();
        let indices = model.fields.iter().map(|it| it.dimensions.iter().map(|_| classes.holder()).collect()).collect();
        let mut flows = Flows { classes, variables, contents, indices };
        for op in model.ops() {
            for (class, operand) in flows.copies(op) {
                if let Operand::Variable(variable) = operand {
                    flows.classes.unify(class, flows.variables[variable.0]);
                }
            }
        }
        flows
    }

    /// Lists the operands of `op` that belong to a class because they are copied to it, compared with it or index it.
    fn copies(&self, op: &Op) -> Vec<(Holder, Operand)> {
        let both = |left: &Operand, right: &Operand| match (left.as_variable(), right.as_variable()) {
            (Some(variable), _) => vec![(self.variable(variable), right.clone())],
            (_, Some(variable)) => vec![(self.variable(variable), left.clone())],
            _ => Vec::new(),
        };
        let access = |field: FieldId, indices: &[Operand], value: Operand| {
            let classes = (0..indices.len()).map(|dimension| self.index(field, dimension));
            classes.zip(indices.iter().cloned()).chain([(self.contents(field), value)]).collect()
        };
        match op {
            Op::Move { to, from } | Op::Pick { to, identity: from } => both(&(*to).into(), from),
            Op::Branch { left, right, .. } => both(left, right),
            Op::CheckIndex { field, dimension, index } => vec![(self.index(*field, *dimension), index.clone())],
            Op::Load { to, place } => access(place.field, &place.indices, (*to).into()),
            Op::Store { place, from } => access(place.field, &place.indices, from.clone()),
            Op::Peek { to, owner, variable } => {
                [both(&(*to).into(), &(*variable).into()), both(&owner.name, &owner.identity)].concat()
            }
            Op::IsAt { owner, .. } => both(&owner.name, &owner.identity),
            _ => Vec::new(),
        }
    }

    pub fn unify_variables(&mut self, one: VariableId, other: VariableId) {
        self.classes.unify(self.variables[one.0], self.variables[other.0]);
    }

    pub fn variable(&self, variable: VariableId) -> Holder {
        self.classes.of(self.variables[variable.0]).class
    }

    pub fn contents(&self, field: FieldId) -> Holder {
        self.classes.of(self.contents[field.0]).class
    }

    fn index(&self, field: FieldId, dimension: usize) -> Holder {
        self.classes.of(self.indices[field.0][dimension]).class
    }

    pub fn fixed_values(&self, model: &Model) -> Vec<FixedValue> {
        let of_p =
            |class, value, is_initial| FixedValue { class, value, arguments: vec![Domain::PROCESSES], is_initial };
        let mut values = Vec::new();
        for (class, operand) in model.ops().flat_map(|op| self.copies(op)) {
            values.extend(operand.as_fixed().map(|value| of_p(class, value.clone(), false)));
        }
        for (id, variable) in model.variables.iter().enumerate() {
            values.extend(variable.initial.clone().map(|value| of_p(self.variable(VariableId(id)), value, true)));
        }
        for (id, field) in model.fields.iter().enumerate() {
            let (class, value) = (self.contents(FieldId(id)), field.initial.clone());
            values.push(FixedValue { class, value, arguments: field.dimensions.clone(), is_initial: true });
        }
        values
    }
}

/// Arithmetic that names can undergo.
pub enum NameArithmetic {
    /// Adds this amount, which is a small constant or grows with N.
    Add(Affine),
    /// Takes the remainder modulo this term in N.
    Reduce(Affine),
}

impl NameArithmetic {
    /// Recognises such arithmetic, and returns it with its result and its operand.
    pub fn of(op: &Op) -> Option<(NameArithmetic, VariableId, VariableId)> {
        let Op::Compute { op, to, left, right } = op else { return None };
        let is_small = |term: Word| (-LARGEST_STEP..=LARGEST_STEP).contains(&term);
        let amount = right.affine().filter(|it| it.p == 0 && is_small(it.n) && is_small(it.constant))?;
        let arithmetic = match op {
            BinaryOp::Add => NameArithmetic::Add(amount),
            BinaryOp::Subtract => NameArithmetic::Add(Affine { p: 0, n: -amount.n, constant: -amount.constant }),
            BinaryOp::Modulo if amount.n > 0 => NameArithmetic::Reduce(amount),
            _ => return None,
        };
        Some((arithmetic, *to, left.as_variable()?))
    }
}

/// What the code does with the values of one group. Each `Pc` is the first instruction that does so.
#[derive(Default)]
struct Usage {
    /// The ranges of the dimensions that the values index.
    indexed: Vec<Domain>,
    fixed: Vec<FixedValue>,
    moduli: Vec<Affine>,
    /// The terms in N that are added to the values.
    large_steps: Vec<Affine>,
    small_step: Option<Pc>,
    other_arithmetic: Option<Pc>,
    /// Whether two values, neither of which is a constant, are compared for order.
    is_ordered: bool,
    /// Whether two variables are compared in any way.
    is_compared: bool,
    is_in_an_array: bool,
    first_use: Option<Pc>,
}

/// The variables and the fields of a ring that may hold a value that has not been reduced.
pub struct Unreduced {
    pub variables: Vec<bool>,
    pub fields: Vec<bool>,
}

/// Gives every variable, field and dimension of the model its sort.
pub fn infer(model: &mut Model) -> Result<Unreduced, Unmodelled> {
    let mut groups = Flows::of(model);
    for (_, to, from) in model.ops().filter_map(NameArithmetic::of) {
        groups.unify_variables(to, from);
    }
    model.sorts = vec![Sort { kind: SortKind::Data, owner: None }];
    let mut sorts = IndexMap::new();
    for (group, usage) in usages(model, &groups) {
        let kind = usage.sort(&model.requirements)?;
        if kind != SortKind::Data {
            sorts.insert(group, SortId(model.sorts.len()));
            model.sorts.push(Sort { kind, owner: None });
        }
    }
    let sort_of = |group| sorts.get(&group).copied().unwrap_or(SortId::DATA);
    for (id, variable) in model.variables.iter_mut().enumerate() {
        variable.sort = sort_of(groups.variable(VariableId(id)));
    }
    for (id, field) in model.fields.iter_mut().enumerate() {
        field.sort = sort_of(groups.contents(FieldId(id)));
        field.index_sorts = (0..field.dimensions.len()).map(|it| sort_of(groups.index(FieldId(id), it))).collect();
    }
    if model.mode.is_some_and(|mode| model.variables[mode.0].sort != SortId::DATA) {
        return Err(Unmodelled::new("a mode that is used as an index or as a counter", None));
    }
    if model.sorts.len() > MOST_SORTS {
        return Err(Unmodelled::new("so many kinds of index and counter", None));
    }
    Ok(unreduced(model))
}

fn unreduced(model: &Model) -> Unreduced {
    let flows = Flows::of(model);
    let mut classes = Vec::new();
    for (arithmetic, to, _) in model.ops().filter_map(NameArithmetic::of) {
        let SortKind::Ring(domain) = model.sorts[model.variables[to.0].sort.0].kind else { continue };
        if !matches!(arithmetic, NameArithmetic::Reduce(modulus) if modulus == domain.high.plus(1)) {
            classes.push(flows.variable(to));
        }
    }
    Unreduced {
        variables: (0..model.variables.len()).map(|id| classes.contains(&flows.variable(VariableId(id)))).collect(),
        fields: (0..model.fields.len()).map(|id| classes.contains(&flows.contents(FieldId(id)))).collect(),
    }
}

/// Returns the usage of each group that some operation touches.
fn usages(model: &Model, groups: &Flows) -> IndexMap<Holder, Usage> {
    let mut usages = IndexMap::<Holder, Usage>::new();
    for Instruction { op, source } in &model.instructions {
        let variables = op.operands().iter().filter_map(Operand::as_variable).chain(op.results()).collect::<Vec<_>>();
        let copies = groups.copies(op).into_iter().map(|(group, _)| group);
        for group in variables.iter().map(|&variable| groups.variable(variable)).chain(copies) {
            usages.entry(group).or_default().first_use.get_or_insert(*source);
        }
        match op {
            Op::Compute { .. } => {
                let arithmetic = NameArithmetic::of(op).map(|(arithmetic, ..)| arithmetic);
                variables.iter().for_each(|&it| usages[&groups.variable(it)].note_arithmetic(&arithmetic, *source));
            }
            Op::Branch { when, left, right, .. } if let Some(&variable) = variables.first() => {
                let varies = |it: &Operand| it.as_fixed().is_none_or(|value| value.mentions(&Expression::P));
                let usage = &mut usages[&groups.variable(variable)];
                usage.is_compared |= variables.len() == 2;
                usage.is_ordered |= !when.is_equality() && varies(left) && varies(right);
            }
            Op::CheckIndex { field, dimension, .. } => {
                usages[&groups.index(*field, *dimension)].indexed.push(model.fields[field.0].dimensions[*dimension]);
            }
            Op::Load { place, .. } | Op::Store { place, .. } => {
                usages[&groups.contents(place.field)].is_in_an_array |= !place.indices.is_empty();
                for (dimension, &domain) in model.fields[place.field.0].dimensions.iter().enumerate() {
                    usages[&groups.index(place.field, dimension)].indexed.push(domain);
                }
            }
            _ => {}
        }
    }
    for value in groups.fixed_values(model) {
        usages.entry(value.class).and_modify(|usage| usage.fixed.push(value));
    }
    usages
}

impl Usage {
    fn note_arithmetic(&mut self, arithmetic: &Option<NameArithmetic>, source: Pc) {
        match arithmetic {
            Some(NameArithmetic::Add(amount)) if amount.n == 0 => _ = self.small_step.get_or_insert(source),
            Some(NameArithmetic::Add(amount)) => self.large_steps.push(*amount),
            Some(NameArithmetic::Reduce(modulus)) => self.moduli.push(*modulus),
            None => _ = self.other_arithmetic.get_or_insert(source),
        }
    }

    fn sort(&self, requirements: &[Expression]) -> Result<SortKind, Unmodelled> {
        let is_bounded = |it: &FixedValue| {
            it.value.as_number().is_some()
                || holds_everywhere(&it.value, &it.arguments, requirements, &|value| value.as_number().is_some())
        };
        if self.indexed.is_empty() && self.moduli.is_empty() && self.fixed.iter().all(is_bounded) {
            return Ok(self.counter_or_data());
        }
        let refuse = |construct: &str, source: Option<Pc>| Err(Unmodelled::new(construct, source.or(self.first_use)));
        if self.other_arithmetic.is_some() {
            return refuse("this arithmetic on a value whose range depends on N", self.other_arithmetic);
        }
        let Some(domain) = self.domain() else {
            return refuse("an index into arrays whose ranges differ or may be empty", None);
        };
        let size = domain.high.plus(1);
        let keeps_residue = |term: &Affine| !self.moduli.is_empty() && term.is_multiple_of(size);
        if !self.moduli.iter().chain(&self.large_steps).all(keeps_residue) {
            return refuse("a value that is reduced or moved by different terms in N", None);
        }
        match (self.moduli.is_empty(), self.small_step.is_some(), self.is_in_an_array) {
            (false, _, false) => Ok(SortKind::Ring(domain)),
            (true, false, true) => Ok(SortKind::Opaque(domain)),
            (true, false, false) if !self.is_ordered => Ok(SortKind::Opaque(domain)),
            (true, _, false) => Ok(SortKind::Ordered { low: domain.low, high: Some(domain.high) }),
            (_, _, true) => refuse("counting with a value that is also stored in an array", self.small_step),
        }
    }

    /// Chooses the sort of a group in which nothing depends on N. A counter that is only compared with others would
    /// grow for ever as data.
    fn counter_or_data(&self) -> SortKind {
        let only_counts = self.small_step.is_some() && self.other_arithmetic.is_none() && self.large_steps.is_empty();
        if !only_counts || !self.is_compared || self.is_in_an_array {
            SortKind::Data
        } else if self.fixed.iter().all(|fixed| fixed.is_initial) {
            SortKind::Counter
        } else if self.fixed.iter().all(|fixed| fixed.value.as_number().is_some_and(|value| value <= 1)) {
            SortKind::Ordered { low: 1, high: None }
        } else {
            SortKind::Data
        }
    }

    /// Chooses the range of the names. It must be within the range of every dimension that they index.
    fn domain(&self) -> Option<Domain> {
        let mut rings = self.moduli.iter().map(|size| Domain { low: 0, high: size.plus(-1) }).collect::<Vec<_>>();
        rings.sort_unstable_by_key(|ring| (ring.high.n, ring.high.constant));
        let offsets = self.fixed.iter().filter_map(|fixed| fixed.value.affine()).filter(|it| it.p == 1 && it.n == 0);
        let offset = offsets.map(|it| it.constant).find(|offset| (0..=LARGEST_STEP).contains(offset)).unwrap_or(0);
        let mut candidates = match (rings.first(), self.indexed.is_empty()) {
            (Some(&ring), _) => vec![ring],
            (None, false) => self.indexed.clone(),
            (None, true) => vec![Domain { low: offset, high: Affine::N.plus(offset - 1) }],
        };
        candidates.retain(|&candidate| self.indexed.iter().all(|range| range.contains(candidate)));
        // If a domain were empty at some N, one integer could be both below it and above it.
        candidates.into_iter().find(|domain| domain.low <= LEAST_N * domain.high.n + domain.high.constant)
    }
}
