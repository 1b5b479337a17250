//! Follows every path of one move, with terms over the state before it in place of values.

use super::arithmetic;
use super::state_terms::{self, BEFORE};
use super::term::{Term, term};
use crate::lang::code::Comparison;
use crate::prove::views::NotProved;
use crate::prove::views::model::{FieldId, Model, Op, Operand, Owner, Place, SortId, SortKind, VariableId};
use std::collections::BTreeMap;

/// The most operations on all the paths of one move together.
const MOST_OPERATIONS: usize = 20_000;
/// A path compares names at one branch at most this often. The solver has to show that no path does so more often.
const MOST_TURNS: usize = 5;

#[derive(Clone)]
pub struct Store {
    field: FieldId,
    pub indices: Vec<Term>,
    pub value: Term,
}

#[derive(Clone)]
pub struct Path {
    /// The position of the next instruction, which in a finished path is a pause.
    pub position: usize,
    /// The condition under which the mover takes this path.
    pub condition: Term,
    assigned: BTreeMap<VariableId, Term>,
    stores: Vec<Store>,
    /// The positions of the branches at which the path has compared names.
    turns: Vec<usize>,
}

impl Path {
    pub fn value_of(&self, id: VariableId) -> Term {
        self.assigned.get(&id).cloned().unwrap_or_else(|| state_terms::variable(&BEFORE, id, &term!("mover")))
    }

    pub fn stores_to(&self, field: FieldId) -> impl Iterator<Item = &Store> {
        self.stores.iter().filter(move |store| store.field == field)
    }
}

pub struct Move<'a> {
    model: &'a Model,
    /// The position of the pause at which the move begins.
    pub start: usize,
    /// The definitions of the values and conditions that the other terms use.
    pub definitions: Vec<String>,
    /// The paths that come to a pause.
    pub paths: Vec<Path>,
    /// The conditions under which the move faults.
    pub faults: Vec<Term>,
    /// The values that the move loads from arrays.
    pub loaded: Vec<Term>,
    /// The processes that the move peeks at.
    pub peeked: Vec<Term>,
    unfinished: Vec<Path>,
}

impl<'a> Move<'a> {
    pub fn from_pause(model: &'a Model, start: usize) -> Result<Move<'a>, NotProved> {
        let (assigned, stores, turns) = Default::default();
        let unfinished = vec![Path { position: start + 1, condition: term!("true"), assigned, stores, turns }];
        let (definitions, paths, faults, loaded, peeked) = Default::default();
        let mut found = Move { model, start, definitions, paths, faults, loaded, peeked, unfinished };
        let labels = model.label_positions();
        for _ in 0..MOST_OPERATIONS {
            let Some(path) = found.unfinished.pop() else { return Ok(found) };
            found.advance(path, &labels);
        }
        Err(NotProved("the code between two steps of the lock has too many paths for a certificate".to_owned()))
    }

    /// Runs one instruction of a path.
    fn advance(&mut self, mut path: Path, labels: &[usize]) {
        match &self.model.instructions[path.position].op {
            Op::Pause(_) => return self.paths.push(path),
            Op::Stop => return,
            Op::Fail(_) => return self.faults.push(path.condition),
            Op::Label(_) | Op::Keep(_) => {}
            Op::Jump(to) => path.position = labels[to.0],
            Op::Choose(to) => self.unfinished.push(Path { position: labels[to.0], ..path.clone() }),
            Op::Branch { when, left, right, to } => return self.branch(path, [left, right], *when, labels[to.0]),
            Op::CheckName(operand) => {
                let sort = self.sort_of(operand).unwrap_or(SortId::DATA);
                self.require(&path, &self.read(&path, operand, sort).is_a_name(self.kind(sort)));
            }
            Op::Store { place, from } => {
                let value = self.read(&path, from, self.model.fields[place.field.0].sort);
                path.stores.push(Store { field: place.field, indices: self.indices(&path, place), value });
            }
            op => {
                let to = op.results()[0];
                let value = self.result(&path, op, self.model.variables[to.0].sort);
                path.assigned.insert(to, value);
            }
        }
        path.position += 1;
        self.unfinished.push(path);
    }

    fn result(&mut self, path: &Path, op: &Op, sort: SortId) -> Term {
        match op {
            Op::Move { from, .. } => self.read(path, from, sort),
            Op::Compute { op, left, right, .. } => {
                let [left, right] = [left, right].map(|operand| self.read(path, operand, SortId::DATA));
                let result = self.define("Int", arithmetic::apply(*op, &left, &right));
                self.require(path, &arithmetic::is_safe(*op, &right, &result));
                result
            }
            Op::Step { from, is_up, .. } => self.step(path, &self.read(path, from, sort), *is_up, self.kind(sort)),
            Op::Load { place, .. } => self.load(path, place),
            Op::Peek { owner, variable, .. } => self.peek(path, owner, *variable),
            _ => unreachable!("a finished model with no costs and no invariants has no other operation"),
        }
    }

    fn branch(&mut self, mut path: Path, operands: [&Operand; 2], when: Comparison, target: usize) {
        let sort = operands.iter().find_map(|operand| self.sort_of(operand)).unwrap_or(SortId::DATA);
        let [left, right] = operands.map(|operand| self.read(&path, operand, sort));
        let next = path.position + 1;
        if let Some((left, right)) = left.as_number().zip(right.as_number()) {
            return self
                .unfinished
                .push(Path { position: if when.holds(left, right) { target } else { next }, ..path });
        }
        path.turns.extend((sort != SortId::DATA).then_some(path.position));
        if path.turns.iter().filter(|&&turn| turn == path.position).count() > MOST_TURNS {
            return self.faults.push(path.condition);
        }
        for (when, position) in [(when, target), (when.negated(), next)] {
            let condition = self.define("Bool", term!("(and {} {})", path.condition, left.compare(when, &right)));
            self.unfinished.push(Path { position, condition, ..path.clone() });
        }
    }

    fn step(&mut self, path: &Path, from: &Term, is_up: bool, kind: SortKind) -> Term {
        let next = from.plus(if is_up { 1 } else { -1 });
        let SortKind::Ring(domain) = kind else { return self.define("Int", next) };
        self.require(path, &from.is_a_name(kind));
        let (low, high) = (Term::Number(domain.low), Term::of_bound(domain.high));
        let (last, first) = if is_up { (high, low) } else { (low, high) };
        self.define("Int", term!("(ite (= {from} {last}) {first} {next})"))
    }

    fn load(&mut self, path: &Path, place: &Place) -> Term {
        let indices = self.indices(path, place);
        let mut value = state_terms::cell(&BEFORE, place.field, &indices);
        for store in path.stores_to(place.field) {
            let is_there = Term::all(indices.iter().zip(&store.indices).map(|(one, other)| term!("(= {one} {other})")));
            value = self.define("Int", term!("(ite {is_there} {} {value})", store.value));
        }
        if !indices.is_empty() {
            value = self.define("Int", value);
            self.loaded.push(value.clone());
        }
        value
    }

    fn peek(&mut self, path: &Path, owner: &Owner, variable: VariableId) -> Term {
        let sort = self.sort_of(&owner.name).unwrap_or(SortId::DATA);
        let process = self.read(path, &owner.name, sort);
        self.require(path, &process.is_a_process());
        let (own, other) = (path.value_of(variable), state_terms::variable(&BEFORE, variable, &process));
        let value = self.define("Int", term!("(ite (= {process} mover) {own} {other})"));
        self.peeked.push(process);
        value
    }

    /// Records that the move faults unless `fact` holds on this path.
    fn require(&mut self, path: &Path, fact: &Term) {
        self.faults.push(term!("(and {} (not {fact}))", path.condition));
    }

    /// Gives a term a name, so that the terms that are built from it stay short.
    fn define(&mut self, smt_sort: &str, value: Term) -> Term {
        if value.as_number().is_some() {
            return value;
        }
        let name = term!("m{}_{}", self.start, self.definitions.len());
        self.definitions.push(format!("(define-fun {name} () {smt_sort} {value})"));
        name
    }

    fn indices(&self, path: &Path, place: &Place) -> Vec<Term> {
        let sorts = &self.model.fields[place.field.0].index_sorts;
        place.indices.iter().zip(sorts).map(|(index, &sort)| self.read(path, index, sort)).collect()
    }

    fn read(&self, path: &Path, operand: &Operand, sort: SortId) -> Term {
        match operand {
            Operand::Variable(variable) => path.value_of(*variable),
            Operand::Fixed(value) => {
                Term::of_number(value.as_number().expect("a finished model has only numbers"), self.kind(sort))
            }
        }
    }

    fn sort_of(&self, operand: &Operand) -> Option<SortId> {
        operand.as_variable().map(|variable| self.model.variables[variable.0].sort)
    }

    fn kind(&self, sort: SortId) -> SortKind {
        self.model.sorts[sort.0].kind
    }
}
