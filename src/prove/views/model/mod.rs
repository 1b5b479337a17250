//! The form of a lock that the fixpoint works on: simple operations on private variables and shared fields.
//!
//! A process rests only at a `Pause`, and one move runs from a pause to the next. So an atomic step such as a swap is a
//! `Load` and a `Store` with no pause between them. The passes of [`super::translation`] build a model and then
//! simplify it.

mod expression;
mod liveness;
mod operations;
mod sort;

pub use expression::{Affine, Expression};
pub use liveness::{VariableSet, live_variables, remove_dead_code};
pub use operations::{Charge, Failure, FieldId, Instruction, Label, Op, Operand, Owner, Place, VariableId};
pub use sort::{BEYOND, Domain, Sort, SortId, SortKind};

use crate::lang::code::{Comparison, Pc};
use crate::lang::{BinaryOp, ValueFormat};
use crate::vocabulary::{Section, Word};
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Variable {
    /// The name that messages use. A temporary has none.
    pub name: Option<String>,
    /// The initial value. It may be missing only if the variable is dead in the NCS.
    pub initial: Option<Expression>,
    /// Whether the variable is live at every pause, as when other processes can `Peek` at it.
    pub is_always_live: bool,
    /// Whether no operation assigns the variable, so that it keeps its initial value.
    pub is_constant: bool,
    pub sort: SortId,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// The name that messages use, with `[_]` in place of each index.
    pub name: String,
    pub dimensions: Vec<Domain>,
    pub initial: Expression,
    /// Whether the field is added by the proof. Messages leave it out.
    pub is_ghost: bool,
    pub format: Option<ValueFormat>,
    pub sort: SortId,
    pub index_sorts: Vec<SortId>,
}

/// An expression of a declaration, or of the code, that must have a value at every N and for all its arguments.
pub struct Obligation {
    pub expression: Expression,
    pub arguments: Vec<Domain>,
    pub described: Unmodelled,
}

/// A construct that the method cannot model.
#[derive(Clone, Debug)]
pub struct Unmodelled {
    /// A noun phrase that names the construct.
    pub construct: String,
    pub source: Option<Pc>,
}

impl Unmodelled {
    pub fn new(construct: impl Into<String>, source: Option<Pc>) -> Unmodelled {
        Unmodelled { construct: construct.into(), source }
    }
}

/// The ghosts that record the order of arrival. The tickets from `head` up to but excluding `tail` are held.
#[derive(Clone, Copy)]
pub struct Tickets {
    pub head: FieldId,
    pub tail: FieldId,
    /// The process's ticket, which is a name, or the number `NIL` if it holds none.
    pub held: VariableId,
}

/// The ghosts that the conditions for progress read.
#[derive(Clone, Copy)]
pub struct ProgressGhosts {
    pub tickets: Option<Tickets>,
    /// The last process to have entered the CS, or `NIL` if there is none or its passage has ended.
    pub last: FieldId,
    /// The process's own name, in the sort of `last`.
    pub identity: VariableId,
}

#[derive(Default)]
pub struct Model {
    pub instructions: Vec<Instruction>,
    pub variables: Vec<Variable>,
    pub fields: Vec<Field>,
    /// The sorts, once they have been inferred. The first is that of data.
    pub sorts: Vec<Sort>,
    /// The variable that holds the mode of a passage, if the lock has modes.
    pub mode: Option<VariableId>,
    /// The variable that says whether this passage's cost is counted, if the model counts one.
    pub is_measured: Option<VariableId>,
    pub progress: Option<ProgressGhosts>,
    /// The labels at which the invariants begin.
    pub invariants: Vec<Label>,
    /// The `requires` conditions.
    pub requirements: Vec<Expression>,
    pub obligations: Vec<Obligation>,
    /// The name that a variable has over a range of source instructions, until each use has a variable of its own.
    pub bindings: Vec<(VariableId, Range<Pc>, String)>,
    label_count: usize,
    /// The source that `emit` gives to new instructions.
    pub source: Pc,
}

impl Model {
    pub fn variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId(self.variables.len() - 1)
    }

    pub fn temporary(&mut self) -> VariableId {
        self.variable(Variable::default())
    }

    /// Adds a private variable that the lock does not have.
    pub fn ghost_variable(&mut self, initial: Word) -> VariableId {
        self.variable(Variable { initial: Some(Expression::Number(initial)), ..Variable::default() })
    }

    pub fn field(&mut self, field: Field) -> FieldId {
        self.fields.push(field);
        FieldId(self.fields.len() - 1)
    }

    /// Adds a shared field that the lock does not have.
    pub fn ghost_field(&mut self, name: &str, dimensions: Vec<Domain>, initial: Expression) -> FieldId {
        let (name, sort) = (name.to_owned(), SortId::DATA);
        self.field(Field { name, dimensions, initial, is_ghost: true, format: None, sort, index_sorts: Vec::new() })
    }

    /// Adds a ghost scalar to a model whose sorts have been inferred.
    pub fn ghost_scalar(&mut self, name: &str, initial: Expression, sort: SortId) -> FieldId {
        let scalar = self.ghost_field(name, Vec::new(), initial);
        self.fields[scalar.0].sort = sort;
        scalar
    }

    pub fn sort(&mut self, kind: SortKind) -> SortId {
        self.sorts.push(Sort { kind, owner: None });
        SortId(self.sorts.len() - 1)
    }

    pub fn label(&mut self) -> Label {
        self.label_count += 1;
        Label(self.label_count - 1)
    }

    pub fn emit(&mut self, op: Op) {
        self.instructions.push(Instruction { op, source: self.source });
    }

    pub fn assign(&mut self, to: VariableId, from: impl Into<Operand>) {
        self.emit(Op::Move { to, from: from.into() });
    }

    /// Copies a value into a new temporary.
    pub fn copy(&mut self, from: impl Into<Operand>) -> VariableId {
        let to = self.temporary();
        self.assign(to, from);
        to
    }

    pub fn compute(&mut self, op: BinaryOp, left: impl Into<Operand>, right: impl Into<Operand>) -> VariableId {
        let to = self.temporary();
        self.emit(Op::Compute { op, to, left: left.into(), right: right.into() });
        to
    }

    /// Loads a cell into a new temporary, which has the field's sort if that is known yet.
    pub fn load(&mut self, place: impl Into<Place>) -> VariableId {
        let place = place.into();
        let to = self.variable(Variable { sort: self.fields[place.field.0].sort, ..Variable::default() });
        self.emit(Op::Load { to, place });
        to
    }

    /// Adds 1 to a scalar of a sort that keeps an order, and returns its old value.
    pub fn increment(&mut self, scalar: FieldId) -> VariableId {
        let old = self.load(scalar);
        let new = self.variable(self.variables[old.0].clone());
        self.emit(Op::Step { to: new, from: old.into(), is_up: true });
        self.store(scalar, new);
        old
    }

    pub fn store(&mut self, place: impl Into<Place>, from: impl Into<Operand>) {
        self.emit(Op::Store { place: place.into(), from: from.into() });
    }

    pub fn branch(&mut self, left: impl Into<Operand>, when: Comparison, right: impl Into<Operand>, to: Label) {
        self.emit(Op::Branch { when, left: left.into(), right: right.into(), to });
    }

    /// Emits `if left when right { body(true) } else { body(false) }`.
    pub fn if_else(
        &mut self,
        left: impl Into<Operand>,
        when: Comparison,
        right: impl Into<Operand>,
        body: &mut dyn FnMut(&mut Model, bool),
    ) {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(left, when.negated(), right, otherwise);
        body(self, true);
        self.emit(Op::Jump(end));
        self.emit(Op::Label(otherwise));
        body(self, false);
        self.emit(Op::Label(end));
    }

    /// Emits `if left when right { body }`.
    pub fn only_if(
        &mut self,
        left: impl Into<Operand>,
        when: Comparison,
        right: impl Into<Operand>,
        body: &mut dyn FnMut(&mut Model),
    ) {
        let past = self.label();
        self.branch(left, when.negated(), right, past);
        body(self);
        self.emit(Op::Label(past));
    }

    /// Emits code that runs `otherwise`, which is a `Stop` or a `Fail`, unless the comparison holds.
    pub fn require(&mut self, left: impl Into<Operand>, when: Comparison, right: impl Into<Operand>, otherwise: Op) {
        self.only_if(left, when.negated(), right, &mut |model| model.emit(otherwise.clone()));
    }

    /// Emits code that may run `body` or skip it.
    pub fn maybe(&mut self, body: &mut dyn FnMut(&mut Model)) {
        let past = self.label();
        self.emit(Op::Choose(past));
        body(self);
        self.emit(Op::Label(past));
    }

    /// Replaces each operation by those that `replace` emits for it. An error names a construct that is not modelled.
    pub fn rewrite(&mut self, replace: &mut dyn FnMut(&mut Model, Op) -> Result<(), String>) -> Result<(), Unmodelled> {
        for Instruction { op, source } in std::mem::take(&mut self.instructions) {
            self.source = source;
            replace(self, op).map_err(|construct| Unmodelled::new(construct, Some(source)))?;
        }
        Ok(())
    }

    /// Does what [`Model::rewrite`] does, for a pass that refuses nothing.
    pub fn replace_each(&mut self, replace: &mut dyn FnMut(&mut Model, Op)) {
        for Instruction { op, source } in std::mem::take(&mut self.instructions) {
            self.source = source;
            replace(self, op);
        }
    }

    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.instructions.iter().map(|instruction| &instruction.op)
    }

    /// Returns the position of each label among the instructions.
    pub fn label_positions(&self) -> Vec<usize> {
        let mut positions = vec![usize::MAX; self.label_count];
        for (position, op) in self.ops().enumerate() {
            if let Op::Label(label) = op {
                positions[label.0] = position;
            }
        }
        positions
    }

    /// Returns the positions of the instructions that can follow each instruction.
    pub fn successors(&self) -> Vec<Vec<usize>> {
        let labels = self.label_positions();
        let of = |(position, op): (usize, &Op)| match op {
            Op::Jump(to) => vec![labels[to.0]],
            Op::Branch { to, .. } | Op::Choose(to) => vec![position + 1, labels[to.0]],
            Op::Stop | Op::Fail(_) => Vec::new(),
            _ => vec![position + 1],
        };
        self.ops().enumerate().map(of).collect()
    }

    /// Marks the instructions that can be reached from `starts` without going on from one that is a `barrier`.
    pub fn reachable(&self, mut starts: Vec<usize>, barrier: &dyn Fn(&Op) -> bool) -> Vec<bool> {
        let (successors, mut reached) = (self.successors(), vec![false; self.instructions.len()]);
        while let Some(position) = starts.pop() {
            if !std::mem::replace(&mut reached[position], true) && !barrier(&self.instructions[position].op) {
                starts.extend(&successors[position]);
            }
        }
        reached
    }

    /// Returns the position of the pause in the NCS.
    pub fn ncs(&self) -> usize {
        self.ops().position(|op| *op == Op::Pause(Section::Ncs)).expect("every lock has an NCS")
    }
}
