//! Builds a [`Symmetry`] from the uses of each class: which classes are exchanged or shifted, and where their values
//! lie.

use super::classes::{Classes, Holder, Membership};
use super::criteria::{ClassUse, Obstacle, Shiftable, interchangeable, range_indexed, shiftable};
use super::usage::{ArrayHolders, LARGEST_STEP, Usage, Use};
use super::{Asymmetry, AsymmetryKind, Counters, Element, Part, PartRole, Place, SharedParts, Sort, Symmetry};
use crate::lang::code::{Code, Extent, Pc};
use crate::program::Program;
use crate::program::cells::initial_cells;
use crate::program::frames::{initial_elements, initial_scalars};
use crate::sorting::map_of;
use crate::vocabulary::{CellId, Word};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// The limit on live registers, summed over all instructions. A larger lock is treated as having no symmetry.
const MOST_LIVE_REGISTERS: usize = 2_000_000;

impl Program {
    /// Finds the changes to a state that make no difference to what can happen next. With `keeps_invariants`, they must
    /// make no difference to the invariants either.
    pub fn symmetry(&self, keeps_invariants: bool) -> Symmetry {
        let code = &self.code;
        if code.live.iter().map(|live| live.iter().count()).sum::<usize>() > MOST_LIVE_REGISTERS {
            return Symmetry::default();
        }
        let usage = Usage::of(self, keeps_invariants);
        let mut inference = Inference::new(code, &usage);
        inference.find_sorts();
        inference.find_counters();
        inference.finish()
    }
}

struct Inference<'a> {
    code: &'a Code,
    usage: &'a Usage,
    /// The uses of each class of variables whose values flow together, unless its members differ enough to overflow.
    uses: BTreeMap<Holder, Vec<ClassUse<'a>>>,
    /// Whether each class of variables is renamed or shifted, and its offset from the others that change with it.
    roles: FxHashMap<Holder, (PartRole, Word)>,
    found: Symmetry,
}

impl<'a> Inference<'a> {
    fn new(code: &'a Code, usage: &'a Usage) -> Inference<'a> {
        let members = || usage.classes.holders().map(|holder| usage.classes.of(holder));
        let mut uses: BTreeMap<_, Vec<_>> = map_of(members().map(|member| (member.class, Vec::new())));
        for (holder, used, pc) in &usage.uses {
            let Membership { class, offset } = usage.classes.of(*holder);
            uses.entry(class).or_default().push(ClassUse { used, offset, pc: *pc });
        }
        for far in members().filter(|member| member.offset.abs() > LARGEST_STEP) {
            uses.remove(&far.class);
        }
        Inference { code, usage, uses, roles: FxHashMap::default(), found: Symmetry::default() }
    }

    fn class_of(&self, holder: Holder) -> Holder {
        self.usage.classes.of(holder).class
    }

    fn asymmetry(&self, (pc, kind): Obstacle) -> Asymmetry {
        let kind = if pc == Pc::NCS { AsymmetryKind::ResetByCrash } else { kind };
        Asymmetry { line: self.code.origins[pc.index()].span.source_line(), kind }
    }

    /// Finds the sets of interchangeable values: first the processes, and then the indices of shared arrays.
    fn find_sorts(&mut self) {
        let Membership { class: of_processes, offset } = self.usage.classes.of(self.usage.caller);
        if let Some(uses) = self.uses.get(&of_processes) {
            let (values, obstacle) = interchangeable(-offset..=Word::from(self.code.n) - 1 - offset, uses);
            self.found.among_processes = obstacle.map(|obstacle| self.asymmetry(obstacle));
            self.add_sort(of_processes, values);
        }
        let indices = self.usage.shared.iter().flat_map(|variable| &variable.indices);
        for class in indices.map(|&index| self.class_of(index)).collect::<Vec<_>>() {
            if class != of_processes
                && !self.roles.contains_key(&class)
                && let Some(uses) = self.uses.get(&class)
                && let Some(candidates) = range_indexed(uses)
            {
                let (values, _) = interchangeable(candidates, uses);
                self.add_sort(class, values);
            }
        }
    }

    fn add_sort(&mut self, class: Holder, values: Vec<Word>) {
        let first = self.found.element_count();
        if values.len() < 2 || first + values.len() > Element::MAX.into() {
            return;
        }
        let is_indexed = |holders: &ArrayHolders| holders.indices.iter().any(|&index| self.class_of(index) == class);
        let arrays = self.shared_where(is_indexed).map(|extent| extent.name.clone()).collect();
        self.roles.insert(class, (PartRole::Exchanged(self.found.sorts.len()), 0));
        self.found.sorts.push(Sort { first, values, arrays });
    }

    fn shared_where(&self, is_wanted: impl Fn(&ArrayHolders) -> bool) -> impl Iterator<Item = &'a Extent> {
        let variables = self.code.layout.shared.iter().zip(&self.usage.shared);
        variables.filter(move |(_, holders)| is_wanted(holders)).map(|(variable, _)| &variable.extent)
    }

    /// Groups the classes of variables that must be shifted by the same amount. Two classes are grouped if the code
    /// stores a value of one into a cell of the other that is declared with `wraps`, and so counts modulo a constant.
    fn groups(&self) -> Vec<Vec<Holder>> {
        let mut joined = Classes::default();
        let twins: FxHashMap<_, _> = self.usage.classes.holders().map(|holder| (holder, joined.holder())).collect();
        for (holder, used, _) in &self.usage.uses {
            if let Use::WrappedInto(cell) = used {
                joined.unify(twins[&self.class_of(*holder)], twins[&self.class_of(*cell)]);
            }
        }
        let mut groups = BTreeMap::<Holder, Vec<Holder>>::new();
        for class in self.usage.classes.holders().filter(|&holder| self.class_of(holder) == holder) {
            groups.entry(joined.of(twins[&class]).class).or_default().push(class);
        }
        groups.into_values().collect()
    }

    fn find_counters(&mut self) {
        // Pairs are never shifted, since a half would soon overflow. Nor are addresses, or the process's own number.
        let classes = &self.usage.classes;
        let pairs = classes
            .holders()
            .filter_map(|holder| classes.known_halves(holder).map(|[first, second]| [holder, first, second]));
        let addresses = self.usage.addresses.iter().map(|&(holder, ..)| holder);
        let fixed: FxHashSet<_> =
            pairs.flatten().chain(addresses).chain([self.usage.caller]).map(|holder| self.class_of(holder)).collect();

        for group in self.groups() {
            let uses_of = |class| self.uses.get(class).filter(|_| !fixed.contains(class)).map(Vec::as_slice);
            let Some(uses) = group.iter().map(uses_of).collect::<Option<Vec<_>>>() else { continue };
            if uses.iter().all(|uses| uses.is_empty()) && self.shared_in(&group).next().is_none() {
                continue;
            }
            match shiftable(&uses) {
                Ok(shiftable) if self.start_in_range(&group, &shiftable) => self.add_counters(&group, &shiftable),
                Err(Some(obstacle)) => {
                    let asymmetry = self.asymmetry(obstacle);
                    let unshifted: Vec<_> =
                        self.shared_in(&group).map(|extent| (extent.name.clone(), asymmetry)).collect();
                    self.found.unshifted.extend(unshifted);
                }
                Ok(_) | Err(None) => {}
            }
        }
    }

    fn shared_in(&self, group: &[Holder]) -> impl Iterator<Item = &'a Extent> {
        self.shared_where(|holders| group.contains(&self.class_of(holders.contents)))
    }

    /// Whether the initial values allow a shift. They must be in `0..modulus` if the counters wrap, and otherwise
    /// small.
    fn start_in_range(&self, group: &[Holder], shiftable: &Shiftable) -> bool {
        let allowed = shiftable.modulus.map_or(-LARGEST_STEP..LARGEST_STEP, |modulus| 0..modulus);
        self.initial_values().into_iter().all(|(holder, values)| {
            let Membership { class, offset } = self.usage.classes.of(holder);
            let Some(position) = group.iter().position(|&other| other == class) else { return true };
            let is_allowed = |value: &Word| {
                value.checked_add(shiftable.offsets[position] - offset).is_some_and(|value| allowed.contains(&value))
            };
            values.iter().all(is_allowed)
        })
    }

    /// Lists every variable or other holder of values that is set in the initial state, with its initial values.
    fn initial_values(&self) -> Vec<(Holder, &'a [Word])> {
        let (code, usage, mut found) = (self.code, self.usage, Vec::new());
        for (variable, holders) in code.layout.shared.iter().zip(&usage.shared) {
            found.push((holders.contents, initial_cells(code, variable)));
        }
        for (array, holders) in code.layout.private_arrays.iter().zip(&usage.private_arrays) {
            found.push((holders.contents, initial_elements(code, array)));
        }
        for register in code.live[Pc::NCS.index()].iter() {
            let declared = initial_scalars(code).find(|&(scalar, _)| scalar == register);
            found.push((usage.registers[&(Pc::NCS, register)], declared.map_or(&[0], |(_, values)| values)));
        }
        found
    }

    fn add_counters(&mut self, group: &[Holder], shiftable: &Shiftable) {
        let &Shiftable { period, modulus, counts, .. } = shiftable;
        let anchor = self
            .shared_in(group)
            .find(|extent| counts && extent.dimensions.is_empty())
            .map(|extent| CellId(extent.first));
        let names = self.shared_in(group).map(|extent| extent.name.clone()).collect();
        let role = PartRole::Shifted(self.found.counters.len());
        self.roles.extend(group.iter().zip(&shiftable.offsets).map(|(&class, &offset)| (class, (role, offset))));
        self.found.counters.push(Counters { period, modulus, anchor, names });
    }

    fn part(&self, holder: Holder, place: Place) -> Option<Part> {
        let Membership { class, offset } = self.usage.classes.of(holder);
        self.roles.get(&class).map(|&(role, base)| Part { place, role, offset: offset - base })
    }

    fn parts_of_value(&self, holder: Holder) -> Vec<Part> {
        if let Some([first, second]) = self.usage.classes.known_halves(holder) {
            let halves = [self.part(first, Place::FirstHalf), self.part(second, Place::SecondHalf)];
            return halves.into_iter().flatten().collect();
        }
        match self.usage.addresses.iter().find(|&&(address, ..)| self.class_of(address) == self.class_of(holder)) {
            Some(&(_, variable, depth)) => self.parts_of_address(variable, depth),
            None => Vec::from_iter(self.part(holder, Place::Whole)),
        }
    }

    /// Describes how symmetry changes the first `depth` array indices in the address of a cell of this shared variable.
    fn parts_of_address(&self, variable: usize, depth: usize) -> Vec<Part> {
        let extent = &self.code.layout.shared[variable].extent;
        let mut stride = Word::from(extent.element_count());
        let mut parts = Vec::new();
        for (dimension, &index) in extent.dimensions.iter().zip(&self.usage.shared[variable].indices).take(depth) {
            let length = Word::from(dimension.length.max(1));
            stride = (stride / length).max(1);
            parts.extend(
                self.part(index, Place::Index { first_cell: extent.first.into(), stride, length, low: dimension.low }),
            );
        }
        parts
    }

    fn finish(self) -> Symmetry {
        let (code, usage) = (self.code, self.usage);
        let of_variable = |(position, holders): (usize, &ArrayHolders)| {
            let extent = &code.layout.shared[position].extent;
            SharedParts {
                cells: extent.first..extent.first + extent.element_count(),
                indices: self.parts_of_address(position, usize::MAX),
                contents: self.parts_of_value(holders.contents),
            }
        };
        let of_array = |(array, holders): (&Extent, &ArrayHolders)| {
            let first = (code.register_count + array.first) as usize;
            (first..first + array.element_count() as usize, self.parts_of_value(holders.contents))
        };
        let at_pauses = usage.registers.iter().filter(|((pc, _), _)| code.instructions[pc.index()].is_pause());
        Symmetry {
            caller: self.part(usage.caller, Place::Whole),
            shared: usage.shared.iter().enumerate().map(of_variable).collect(),
            private_arrays: code.layout.private_arrays.iter().zip(&usage.private_arrays).map(of_array).collect(),
            registers: at_pauses
                .map(|(&(pc, register), &holder)| ((pc, register.index()), self.parts_of_value(holder)))
                .collect(),
            ..self.found
        }
    }
}
