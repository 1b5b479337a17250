//! The roots that a query speaks of.

use super::moves::Move;
use super::state_terms::{self, BEFORE};
use super::term::{Term, term};
use crate::prove::views::fixpoint::layout::Layout;
use crate::prove::views::model::SortId;
use crate::sorting::set_of;
use std::collections::BTreeSet;

/// A process, or a name that no process owns.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Root {
    /// The number of the name's sort. It is 0 for a process, since data has no names.
    pub sort: usize,
    pub identity: Term,
}

impl Root {
    pub fn process(identity: Term) -> Root {
        Root { sort: 0, identity }
    }

    pub fn is_a_process(&self) -> bool {
        self.sort == 0
    }

    fn exists(&self, layout: &Layout) -> Term {
        if self.is_a_process() {
            return self.identity.is_a_process();
        }
        let sort = &layout.model.sorts[self.sort];
        let is_unowned = sort.owner.map(|(_, offset)| term!("(not {})", self.identity.plus(-offset).is_a_process()));
        Term::all([self.identity.is_a_name(sort.kind)].into_iter().chain(is_unowned))
    }
}

/// Lists the mixtures of processes and names that `count` roots can be, with the processes first in each.
pub fn mixtures(layout: &Layout, count: usize) -> Vec<Vec<Root>> {
    let sorts = Vec::from_iter([0].into_iter().chain(layout.rooted_sorts.iter().map(|sort| sort.0)));
    (0..count).fold(vec![Vec::new()], |shorter, at| {
        let longer = |roots: &Vec<Root>| {
            let later = sorts.iter().filter(|&&sort| roots.last().is_none_or(|last| last.sort <= sort));
            Vec::from_iter(later.map(|&sort| [&roots[..], &[Root { sort, identity: term!("root{at}") }]].concat()))
        };
        shorter.iter().flat_map(longer).collect()
    })
}

/// Says that the roots exist, and that no two of them are the same.
pub fn are_distinct(layout: &Layout, roots: &[Root]) -> Term {
    let mut facts = Vec::from_iter(roots.iter().map(|root| root.exists(layout)));
    for (at, root) in roots.iter().enumerate() {
        let alike = roots[..at].iter().filter(|other| other.sort == root.sort);
        facts.extend(alike.map(|other| term!("(distinct {} {})", root.identity, other.identity)));
    }
    Term::all(facts)
}

/// Lists the roots outside a view that the move of one of its roots may depend on: those that it peeks at, and those
/// for the names that it gets. The hypothesis holds for all roots, so a wrong choice here cannot prove too much.
pub fn extra_roots(layout: &Layout, of: &Move) -> BTreeSet<Root> {
    let location = |position: usize| &layout.locations[usize::from(layout.location_at[position])];
    let start = location(of.start);
    let before = |row: usize| state_terms::variable(&BEFORE, start.variables[row], &term!("mover"));
    let of_variables = start.cells.iter().filter(|it| it.column.is_none()).map(|it| (it.field, before(it.row)));
    let of_scalars =
        layout.scalar_cells.iter().map(|&(at, field)| (field, state_terms::cell(&BEFORE, layout.scalars[at], &[])));
    let in_view = Vec::from_iter(of_variables.chain(of_scalars));

    let mut extras = set_of(of.peeked.iter().cloned().map(Root::process));
    for (path, end) in of.paths.iter().map(|path| (path, location(path.position))) {
        for (register, value) in end.variables.iter().map(|&variable| path.value_of(variable)).enumerate() {
            let mut cells = end.cells.iter().filter(|it| it.row == register && it.column.is_none());
            if of.loaded.contains(&value) || cells.any(|it| !in_view.contains(&(it.field, value.clone()))) {
                extras.extend(roots_for(layout, end.sorts[register], value));
            }
        }
    }
    extras
}

fn roots_for(layout: &Layout, sort: SortId, name: Term) -> impl Iterator<Item = Root> {
    let owner = layout.model.sorts[sort.0].owner.map(|(_, offset)| Root::process(name.plus(-offset)));
    owner.into_iter().chain(layout.rooted_sorts.contains(&sort).then_some(Root { sort: sort.0, identity: name }))
}
