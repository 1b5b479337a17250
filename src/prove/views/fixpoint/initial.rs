//! Finds the views of the initial states, for every N at once.

use super::layout::Layout;
use super::state::{Name, State, Value};
use super::views::Projection;
use crate::prove::views::cases::{Case, Linear, MOST_CHOICES, Undecided, for_every_case};
use crate::prove::views::model::{BEYOND, Expression, SortId, SortKind, Unmodelled};
use crate::vocabulary::Word;

/// Returns states that together have every initial view of `root_count` roots, at every N from `root_count` up.
pub fn initial_states(layout: &Layout, root_count: usize) -> Result<Vec<State>, Unmodelled> {
    // A root is a process in the NCS, or stands for a name. The order of the kinds does not matter.
    let resting = layout.locations.iter().enumerate().filter(|(_, location)| location.pause.is_none());
    let kinds = Vec::from_iter([0].into_iter().chain(resting.map(|(position, _)| position as u8)));
    let mut mixtures = vec![Vec::new()];
    for _ in 0..root_count {
        let longer = |mixture: &Vec<u8>| {
            let later = kinds.iter().filter(|kind| mixture.last().is_none_or(|last| last <= kind));
            Vec::from_iter(later.map(|&kind| [&mixture[..], &[kind]].concat()))
        };
        mixtures = mixtures.iter().flat_map(longer).collect();
    }

    let (mut states, mut culprit, mut choices_left) = (Vec::new(), None, MOST_CHOICES);
    let (mut seen, mut projection) = (rustc_hash::FxHashSet::default(), Projection::new());
    for locations in mixtures {
        let decided = for_every_case(root_count, &layout.model.requirements, &mut |case| {
            if case.n.is_less(Linear::number(root_count as Word))? {
                return Ok(());
            }
            for identities in identities(layout, case, &locations)? {
                choices_left = choices_left.checked_sub(1).ok_or(Undecided::Unsupported)?;
                let mut builder =
                    Builder { layout, case, state: State::empty(), names: Vec::new(), culprit: &mut culprit };
                builder.build(&locations, &identities, &mut projection)?;
                if seen.insert([&projection.key[..], &projection.heap[..]].concat()) {
                    states.push(builder.state);
                }
            }
            Ok(())
        });
        let construct = || {
            culprit.take().map_or("the way that this lock numbers its cells by p and N".to_owned(), |name| {
                format!("the initial value of `{name}`")
            })
        };
        decided.ok_or_else(construct).map_err(|construct| Unmodelled::new(construct, None))?;
    }
    if states.is_empty() {
        return Err(Unmodelled::new(format!("a lock that allows no N from {root_count} up"), None));
    }
    Ok(states)
}

/// Lists the choices of distinct roots at the case's positions. A process is given by its number.
fn identities(layout: &Layout, case: &Case, locations: &[u8]) -> Result<Vec<Vec<Linear>>, Undecided> {
    let mut choices = vec![Vec::<Linear>::new()];
    for (root, &location) in locations.iter().enumerate() {
        let (position, mut longer) = (case.positions[root], Vec::new());
        let candidates = match layout.locations[usize::from(location)].pause {
            Some(_) => vec![position],
            None => names_without_an_owner(layout, case, layout.locations[usize::from(location)].sorts[0], position)?,
        };
        for (earlier, &candidate) in choices.iter().flat_map(|earlier| candidates.iter().map(move |it| (earlier, it))) {
            let mut is_new = true;
            for (&other, _) in earlier.iter().zip(locations).filter(|(_, its_location)| **its_location == location) {
                is_new &= other.compare(candidate)?.is_ne();
            }
            longer.extend(is_new.then(|| [&earlier[..], &[candidate]].concat()));
        }
        choices = longer;
    }
    Ok(choices)
}

fn names_without_an_owner(
    layout: &Layout,
    case: &Case,
    sort: SortId,
    position: Linear,
) -> Result<Vec<Linear>, Undecided> {
    let sort = &layout.model.sorts[sort.0];
    let mut names = Vec::new();
    for name in case.members(sort.kind.domain().ok_or(Undecided::Unsupported)?, position)? {
        let is_owned = match sort.owner {
            Some((_, offset)) => !name.is_less(Linear::number(offset))? && name.is_less(case.n.plus(offset))?,
            None => false,
        };
        names.extend((!is_owned).then_some(name));
    }
    Ok(names)
}

struct Builder<'a> {
    layout: &'a Layout<'a>,
    case: &'a Case,
    state: State,
    /// The integer that each name stands for. An end marker stands for none.
    names: Vec<Option<Linear>>,
    /// The variable whose initial value was evaluated last.
    culprit: &'a mut Option<String>,
}

impl Builder<'_> {
    fn build(&mut self, locations: &[u8], identities: &[Linear], projection: &mut Projection) -> Result<(), Undecided> {
        let (layout, model) = (self.layout, self.layout.model);
        for sort in (0..model.sorts.len()).filter(|&sort| layout.end_markers[sort].is_some()) {
            self.add_name(SortId(sort), None)?;
        }
        for (position, field) in layout.scalars.iter().map(|scalar| &model.fields[scalar.0]).enumerate() {
            self.state.scalars[position] =
                self.evaluate(&field.initial, &[], field.sort, (!field.is_ghost).then_some(&field.name), true)?;
        }
        for (root, (&location, &identity)) in locations.iter().zip(identities).enumerate() {
            self.add_root(root, location, identity)?;
        }
        self.order_names()?;

        let roots = Vec::from_iter(0..locations.len());
        projection.fill(layout, &self.state, &roots);
        for &cell in &projection.cells {
            let indices =
                Vec::from_iter([cell.row].into_iter().chain(cell.column).filter_map(|it| self.names[usize::from(it)]));
            let field = &model.fields[layout.field_of(cell).0];
            let value = self.evaluate(&field.initial, &indices, field.sort, Some(&field.name), false)?;
            self.state.set(cell, value).map_err(|_| Undecided::Unsupported)?;
        }
        projection.fill(layout, &self.state, &roots);
        Ok(())
    }

    fn add_root(&mut self, root: usize, location: u8, identity: Linear) -> Result<(), Undecided> {
        let (model, resting) = (self.layout.model, &self.layout.locations[usize::from(location)]);
        (self.state.roots[root].location, self.state.root_count) = (location, root + 1);
        if resting.pause.is_none() {
            self.state.roots[root].registers[0] = self.value(identity, resting.sorts[0], true)?;
        }
        for (register, variable) in resting.variables.iter().map(|variable| &model.variables[variable.0]).enumerate() {
            let initial = variable.initial.as_ref().unwrap_or(&Expression::Undefined);
            let value = self.evaluate(initial, &[identity], variable.sort, variable.name.as_ref(), true)?;
            self.state.roots[root].registers[register] = value;
        }
        Ok(())
    }

    fn evaluate(
        &mut self,
        initial: &Expression,
        arguments: &[Linear],
        sort: SortId,
        name: Option<&String>,
        adds_name: bool,
    ) -> Result<Value, Undecided> {
        let value = self.case.evaluate(initial, arguments).and_then(|integer| self.value(integer, sort, adds_name));
        if value.is_err() {
            *self.culprit = name.map(|name| name.replace("[_]", ""));
        }
        value
    }

    /// Converts an integer to a value of `sort`. A name that the state lacks is added, or else is `OTHER`.
    fn value(&mut self, integer: Linear, sort: SortId, adds_name: bool) -> Result<Value, Undecided> {
        let kind = self.layout.model.sorts[sort.0].kind;
        let number = |integer: Linear| {
            integer
                .as_number()
                .filter(|it| Value::NUMBERS.contains(it))
                .map(Value::number)
                .ok_or(Undecided::Unsupported)
        };
        if kind == SortKind::Data || kind.low().map_or(Ok(false), |low| integer.is_less(Linear::number(low)))? {
            return number(integer);
        }
        if let Some(high) = kind.domain().map(|domain| self.case.high_end(domain))
            && high.is_less(integer)?
        {
            return number(integer.plus_times(-1, high).plus(BEYOND));
        }
        for (name, known) in self.names_of(sort) {
            if known.compare(integer)?.is_eq() {
                return Ok(Value::name(name));
            }
        }
        if adds_name { self.add_name(sort, Some(integer)).map(Value::name) } else { Ok(Value::OTHER) }
    }

    fn names_of(&self, sort: SortId) -> Vec<(Name, Linear)> {
        let of_the_sort = (0..self.state.name_count).filter(|&name| usize::from(self.state.facts(name).sort) == sort.0);
        of_the_sort.filter_map(|name| Some((name, self.names[usize::from(name)]?))).collect()
    }

    fn add_name(&mut self, sort: SortId, integer: Option<Linear>) -> Result<Name, Undecided> {
        self.names.push(integer);
        self.state
            .add_name(u8::try_from(sort.0).map_err(|_| Undecided::Unsupported)?)
            .map_err(|_| Undecided::Unsupported)
    }

    /// Links the names of each ordered sort in rising order.
    fn order_names(&mut self) -> Result<(), Undecided> {
        for (id, sort) in self.layout.model.sorts.iter().enumerate().filter(|(_, sort)| sort.kind.keeps_order()) {
            let mut rising: Vec<(Name, Option<Linear>)> = Vec::new();
            for (name, integer) in self.names_of(SortId(id)) {
                let smaller: Result<Vec<_>, _> =
                    rising.iter().filter_map(|it| it.1).map(|it| it.is_less(integer)).collect();
                rising.insert(smaller?.into_iter().filter(|&is_smaller| is_smaller).count(), (name, Some(integer)));
            }
            rising.extend(self.layout.end_markers[id].map(|marker| (marker, None)));
            for (position, &(name, integer)) in rising.iter().enumerate() {
                let (next, mut next_integer) = rising[(position + 1) % rising.len()];
                if let Some(domain) = sort.kind.domain().filter(|_| position + 1 == rising.len()) {
                    next_integer = next_integer.map(|first| first.plus_times(1, self.case.high_end(domain).plus(1)));
                }
                let is_adjacent = match integer.zip(next_integer).filter(|_| sort.kind.keeps_adjacency()) {
                    Some((integer, next)) => !integer.plus(1).is_less(next)?,
                    None => false,
                };
                let facts = &mut self.state.names[usize::from(name)];
                (facts.next, facts.is_adjacent) = (next, is_adjacent);
            }
        }
        Ok(())
    }
}
