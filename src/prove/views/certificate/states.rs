//! Declares the three states that a certificate speaks of.
//!
//! The place of a process, each variable and each field is a function whose first argument chooses the state. The state
//! after a move differs from the one before it by the constants whose names begin with `new`.

use super::arithmetic::evaluate;
use super::moves::{Move, Path};
use super::state_terms::{BEFORE, INITIAL, cell};
use super::term::{Term, harmless, parameters, term};
use crate::prove::views::fixpoint::layout::Layout;
use crate::prove::views::model::{FieldId, VariableId};
use crate::sorting::{map_of, set_of};
use std::collections::{BTreeMap, BTreeSet};

pub struct States<'a> {
    layout: &'a Layout<'a>,
    /// The variables that some view has. Each of the others may hold anything at the start of a move.
    kept: BTreeSet<VariableId>,
    /// The most stores to each field in one move.
    most_stores: BTreeMap<FieldId, usize>,
}

impl<'a> States<'a> {
    pub fn new(layout: &'a Layout<'a>, moves: &[Move]) -> States<'a> {
        let paths = || moves.iter().flat_map(|it| &it.paths);
        let most = |field| (field, paths().map(|path| path.stores_to(field).count()).max().unwrap_or(0));
        let fields = layout.scalars.iter().chain(&layout.arrays).chain(layout.matrices.iter().map(|(field, _)| field));
        let kept = set_of(layout.locations.iter().flat_map(|location| &location.variables).copied());
        States { layout, kept, most_stores: map_of(fields.copied().map(most)) }
    }

    pub fn declarations(&self) -> Vec<String> {
        let model = self.layout.model;
        let mut lines = private("pause", &Term::Number(model.ncs() as i64));
        for (id, variable) in model.variables.iter().enumerate() {
            let initial = variable.initial.as_ref().map(|initial| evaluate(initial, &[term!("p")]));
            let name = variable.name.as_ref().filter(|_| self.kept.contains(&VariableId(id)));
            lines.extend(name.map(|name| format!("; v{id} is {}.", harmless(name))));
            match (initial, self.kept.contains(&VariableId(id))) {
                (Some(value), true) if variable.is_constant => {
                    lines.push(format!("(define-fun v{id} ((t Int) (p Int)) Int {value})"));
                }
                (value, true) => lines.extend(private(&format!("v{id}"), &value.unwrap_or(term!("(open 6 {id} p)")))),
                (_, false) => lines.push(format!("(declare-fun v{id} (Int Int) Int)")),
            }
        }
        lines.extend(self.most_stores.iter().flat_map(|(&field, &stores)| self.shared(field, stores)));
        lines
    }

    fn shared(&self, id: FieldId, stores: usize) -> Vec<String> {
        let (field, name) = (&self.layout.model.fields[id.0], format!("f{}", id.0));
        let indices = Vec::from_iter((0..field.dimensions.len()).map(|dimension| term!("i{dimension}")));
        let mut lines = vec![format!("; {name} is {}.", harmless(&field.name))];
        lines.push(format!("(declare-fun old_{name} ({}) Int)", vec!["Int"; indices.len()].join(" ")));
        let mut before = Term::apply(format!("old_{name}"), indices.clone());
        if let Some(values) = self.values_of(id) {
            before = term!("(ite {} {before} {})", is_one_of(&before, &values), values[0]);
        }
        let mut after = before.clone();
        for store in (0..stores).map(|store| store_name(id, store)) {
            lines.push(format!("(declare-const {store} Int) (declare-const {store}_is_made Bool)"));
            lines.extend(indices.iter().map(|index| format!("(declare-const {store}_{index} Int)")));
            let is_there = Term::all(indices.iter().map(|index| term!("(= {index} {store}_{index})")));
            after = term!("(ite (and {store}_is_made {is_there}) {store} {after})");
        }
        let by_state = by_state(&evaluate(&field.initial, &indices), &before, &after);
        lines.push(format!("(define-fun {name} ((t Int) {}) Int {by_state})", parameters(&indices)));
        lines
    }

    /// Lists the values that the cells of a matrix are taken to have before a move, if the views rely on that.
    fn values_of(&self, id: FieldId) -> Option<Vec<Term>> {
        let values = self.layout.matrices.iter().find(|(field, _)| *field == id)?.1.as_ref()?;
        let kind = self.layout.model.sorts[self.layout.model.fields[id.0].sort.0].kind;
        values.iter().map(|value| Some(Term::of_number(value.as_number()?, kind))).collect()
    }

    /// Says that the cell at `row` and `column` of each such matrix has one of its values.
    pub fn matrices_have_their_values(&self, state: &Term) -> Term {
        let has_its_values =
            |&id| Some(is_one_of(&cell(state, id, &[term!("row"), term!("column")]), &self.values_of(id)?));
        Term::all(self.most_stores.keys().filter_map(has_its_values))
    }

    /// Says that the mover takes a path, and that the state after the move is the result.
    pub fn follows(&self, path: &Path) -> Term {
        let mut facts = vec![path.condition.clone(), term!("(= new_pause {})", path.position)];
        for &id in self.kept.iter().filter(|id| !self.layout.model.variables[id.0].is_constant) {
            facts.push(term!("(= new_v{} {})", id.0, path.value_of(id)));
        }
        for (&field, &most) in &self.most_stores {
            let mut stores = path.stores_to(field);
            for name in (0..most).map(|store| store_name(field, store)) {
                let Some(store) = stores.next() else {
                    facts.push(term!("(not {name}_is_made)"));
                    continue;
                };
                facts.extend([term!("{name}_is_made"), term!("(= {name} {})", store.value)]);
                facts.extend(store.indices.iter().enumerate().map(|(at, index)| term!("(= {name}_i{at} {index})")));
            }
        }
        Term::all(facts)
    }
}

/// Declares a function of the state and the process, which a move changes only for the mover.
fn private(name: &str, initial: &Term) -> Vec<String> {
    let before = term!("(old_{name} p)");
    let by_state = by_state(initial, &before, &term!("(ite (= p mover) new_{name} {before})"));
    vec![
        format!("(declare-fun old_{name} (Int) Int) (declare-const new_{name} Int)"),
        format!("(define-fun {name} ((t Int) (p Int)) Int {by_state})"),
    ]
}

fn by_state(initial: &Term, before: &Term, after: &Term) -> Term {
    term!("(ite (= t {INITIAL}) {initial} (ite (= t {BEFORE}) {before} {after}))")
}

fn store_name(field: FieldId, store: usize) -> String {
    format!("new_f{}_{store}", field.0)
}

fn is_one_of(value: &Term, values: &[Term]) -> Term {
    Term::any(values.iter().map(|known| term!("(= {value} {known})")))
}
