//! Writes the views as one predicate, in which each view ends on a line of its own.

use super::roots::{Root, are_distinct};
use super::state_terms::{self, BEFORE};
use super::term::{Term, parameters, term};
use crate::prove::views::fixpoint::layout::Layout;
use crate::prove::views::fixpoint::state::{Name, State, Value};
use crate::prove::views::fixpoint::views::{Heap, Projection, Skeleton, SkeletonId, ViewSet, orders};
use crate::prove::views::model::{SortId, SortKind};
use std::collections::{BTreeMap, BTreeSet};

/// The predicate `listed`. Its parameters are the *readings*: the terms over a state `t` and the roots `x0`, `x1` and
/// so on whose values the views speak of. That keeps `ite` out of its body, which z3 4.8 would take exponential time
/// to read.
pub struct Listing {
    readings: BTreeSet<Term>,
    /// The facts of each view, in only one order of its roots.
    rows: Vec<Vec<Term>>,
}

impl Listing {
    pub fn new(layout: &Layout, views: &ViewSet, roots: &[usize]) -> Listing {
        let (mut readings, mut rows) = (BTreeSet::new(), Vec::new());
        for (id, skeleton) in views.skeletons.iter().enumerate() {
            let heaps =
                skeleton.found.iter().filter(|heap| is_in_its_first_order(layout, views, roots, SkeletonId(id), heap));
            rows.extend(heaps.map(|heap| Description::of(layout, skeleton, heap, &mut readings)));
        }
        rows.sort();
        Listing { readings, rows }
    }

    pub fn definition(&self) -> Vec<String> {
        let parameters = parameters(&Vec::from_iter(self.readings.iter().map(parameter)));
        let mut lines = vec![format!("(define-fun listed ({parameters}) Bool (or false")];
        write_tree(&self.rows, 0, &mut lines);
        lines.push("))".to_owned());
        lines
    }

    /// Says that the roots, in some order, have one of the views in a state.
    pub fn has(&self, state: Term, roots: &[Root]) -> Term {
        let listed = Term::apply("listed", self.readings.iter().cloned());
        let in_order = |order: Vec<usize>| {
            let roots = order.iter().map(|&root| &roots[root]).enumerate();
            let bound =
                String::from_iter(roots.map(|(at, it)| format!(" (s{at} {}) (x{at} {})", it.sort, it.identity)));
            term!("(let ((t {state}){bound}) {listed})")
        };
        Term::any(orders(&Vec::from_iter(0..roots.len())).into_iter().map(in_order))
    }
}

/// Returns the parameter for a reading, whose name is the reading's own text.
fn parameter(reading: &Term) -> Term {
    term!("|{reading}|")
}

/// Chooses one of the views that differ only in the order of their roots.
fn is_in_its_first_order(layout: &Layout, views: &ViewSet, roots: &[usize], id: SkeletonId, heap: &Heap) -> bool {
    let Ok(state) = views.skeletons[id.0].with_heap(heap) else { return true };
    let mut projection = Projection::new();
    orders(roots).iter().all(|order| {
        projection.fill(layout, &state, order);
        (Some(id), heap) <= (views.find(&projection), &projection.heap[..])
    })
}

/// Writes alternatives for sorted rows of facts, from the fact at `depth` on. Rows that begin alike share those facts.
fn write_tree(rows: &[Vec<Term>], depth: usize, lines: &mut Vec<String>) {
    for group in rows.chunk_by(|one, other| one.get(depth) == other.get(depth)) {
        let (first, last) = (&group[0][depth..], &group[group.len() - 1][depth..]);
        let shared = first.iter().zip(last).take_while(|(one, other)| one == other).count();
        let facts = Term::all(first[..shared].iter().cloned());
        if first == last {
            lines.push(format!("{facts} ; view"));
        } else {
            lines.push(format!("(and {facts} (or false"));
            write_tree(group, depth + shared, lines);
            lines.push("))".to_owned());
        }
    }
}

/// The facts that one view states.
struct Description<'a> {
    layout: &'a Layout<'a>,
    readings: &'a mut BTreeSet<Term>,
    facts: Vec<Term>,
    /// The sort of each name, and the first reading that has it as its value.
    names: BTreeMap<Name, (SortId, Term)>,
}

impl Description<'_> {
    fn of(layout: &Layout, skeleton: &Skeleton, heap: &Heap, readings: &mut BTreeSet<Term>) -> Vec<Term> {
        let (model, state, time) = (layout.model, &skeleton.state, term!("t"));
        let mut it = Description { layout, readings, facts: Vec::new(), names: BTreeMap::new() };
        let roots = state.roots[..state.root_count].iter().enumerate();
        let roots = roots.map(|(at, root)| (at, root, &layout.locations[usize::from(root.location)]));
        for (at, _, location) in roots.clone() {
            let (sort, pause) = (it.read(term!("s{at}")), it.read(state_terms::pause(&time, &term!("x{at}"))));
            it.facts.push(match location.pause {
                Some((position, _)) => term!("(and (= {sort} 0) (= {pause} {position}))"),
                None => term!("(= {sort} {})", location.sorts[0].0),
            });
        }
        for (&scalar, &value) in layout.scalars.iter().zip(&state.scalars) {
            it.add_value(state_terms::cell(&time, scalar, &[]), value, model.fields[scalar.0].sort);
        }
        for (at, root, location) in roots {
            for (register, &sort) in location.sorts.iter().enumerate() {
                let variable =
                    location.variables.get(register).map(|&id| state_terms::variable(&time, id, &term!("x{at}")));
                it.add_value(variable.unwrap_or(term!("x{at}")), root.registers[register], sort);
            }
        }
        (0..model.sorts.len()).for_each(|sort| it.add_order(state, SortId(sort)));
        for (&cell, &value) in skeleton.cells.iter().zip(heap) {
            let indices = Vec::from_iter([cell.row].iter().chain(&cell.column).map(|name| it.names[name].1.clone()));
            let field = layout.field_of(cell);
            it.add_value(state_terms::cell(&time, field, &indices), Value(value), model.fields[field.0].sort);
        }
        it.facts
    }

    fn read(&mut self, reading: Term) -> Term {
        let parameter = parameter(&reading);
        self.readings.insert(reading);
        parameter
    }

    fn add_value(&mut self, reading: Term, value: Value, sort: SortId) {
        let (holder, kind) = (self.read(reading.clone()), self.layout.model.sorts[sort.0].kind);
        let named = value.as_name().and_then(|name| self.names.get(&name)).map(|(_, first)| parameter(first));
        if let Some(known) = named.or(value.as_number().map(|number| Term::of_number(number, kind))) {
            return self.facts.push(term!("(= {holder} {known})"));
        }
        let others = self.names.values().filter(|(its_sort, _)| *its_sort == sort);
        let is_new = others.map(|(_, other)| term!("(distinct {holder} {})", parameter(other)));
        self.facts.push(Term::all([holder.is_a_name(kind)].into_iter().chain(is_new)));
        self.names.extend(value.as_name().map(|name| (name, (sort, reading))));
    }

    /// States the order of the names of a sort, and which of them are adjacent, as far as the sort keeps that.
    fn add_order(&mut self, state: &State, sort: SortId) {
        let kind = self.layout.model.sorts[sort.0].kind;
        let first = self.names.iter().find(|(_, (its_sort, _))| *its_sort == sort).map(|(&name, _)| name);
        let Some(start) = self.layout.end_markers[sort.0].or(first).filter(|_| kind.keeps_order()) else { return };
        let mut rising =
            Vec::from_iter(state.names_after(start).filter_map(|it| Some((it, self.names.get(&it)?.1.clone()))));
        if let SortKind::Ring(domain) = kind {
            // The ring is unrolled from `start` to one turn above it.
            let (base, size) = (self.names[&start].1.clone(), Term::of_bound(domain.high.plus(1)));
            rising.iter_mut().for_each(|(_, it)| *it = term!("(ite (<= {it} {base}) (+ {it} {size}) {it})"));
            rising.insert(0, (start, base));
        }
        for ((name, lower), (_, higher)) in rising.iter().zip(rising.iter().skip(1)) {
            let (lower, higher) = (self.read(lower.clone()), self.read(higher.clone()));
            self.facts.push(match (state.facts(*name).is_adjacent, kind.keeps_adjacency()) {
                (true, _) => term!("(= (+ {lower} 1) {higher})"),
                (false, true) => term!("(< (+ {lower} 1) {higher})"),
                (false, false) => term!("(< {lower} {higher})"),
            });
        }
    }
}

/// Gives the induction hypothesis for each view in which `extra` takes the place of one of the roots.
pub fn hypotheses_with(layout: &Layout, listing: &Listing, roots: &[Root], extra: &Root) -> Vec<Term> {
    let without = |left_out| {
        let mut roots = roots.to_vec();
        roots[left_out] = extra.clone();
        term!("(=> {} {})", are_distinct(layout, &roots), listing.has(BEFORE, &roots))
    };
    (0..roots.len()).map(without).collect()
}
