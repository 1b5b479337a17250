//! From the uses of each class to a [`Symmetry`]: which classes are exchanged or shifted, and where their values lie.

use super::asymmetry::{Asymmetry, AsymmetryKind};
use super::classes::{Classes, Holder, Membership};
use super::counters::{Counters, Shiftable, shiftable};
use super::parts::{Part, PartRole, Place};
use super::renaming::Element;
use super::sorts::{ClassUse, interchangeable, range_indexed};
use super::usage::{ArrayHolders, LARGEST_STEP, Usage, Use};
use super::{Respected, SharedParts, Sort, Symmetry};
use crate::lang::code::{Code, Extent, Pc, Register};
use crate::vocabulary::{CellId, Word};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Over all instructions. A lock with more is too large to be worth the attempt.
const MOST_LIVE_REGISTERS: usize = 2_000_000;

impl Symmetry {
    pub(in crate::program) fn of(code: &Code, respected: Respected) -> Symmetry {
        if code.live.iter().map(|live| live.iter().count()).sum::<usize>() > MOST_LIVE_REGISTERS {
            return Symmetry::default();
        }
        let usage = Usage::of(code, respected);
        let mut inference = Inference::new(code, &usage);
        inference.find_sorts();
        inference.find_counters();
        inference.finish()
    }
}

struct Inference<'a> {
    code: &'a Code,
    usage: &'a Usage,
    /// By class. It leaves out those whose holders are so far apart that one might overflow.
    uses: BTreeMap<Holder, Vec<ClassUse<'a>>>,
    /// By class: its role, and what must be added to its values to give those of its sort or group.
    roles: FxHashMap<Holder, (PartRole, Word)>,
    found: Symmetry,
}

impl<'a> Inference<'a> {
    fn new(code: &'a Code, usage: &'a Usage) -> Inference<'a> {
        let members = || usage.classes.holders().map(|holder| usage.classes.of(holder));
        let mut uses: BTreeMap<_, Vec<_>> = members().map(|member| (member.class, Vec::new())).collect();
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

    fn asymmetry(&self, (pc, kind): (Pc, AsymmetryKind)) -> Asymmetry {
        let kind = if pc == Pc::NCS { AsymmetryKind::ResetByCrash } else { kind };
        Asymmetry { line: self.code.origins[pc.index()].span.source_line(), kind }
    }

    /// The processes come first.
    fn find_sorts(&mut self) {
        let Membership { class: of_processes, offset } = self.usage.classes.of(self.usage.caller);
        if let Some(uses) = self.uses.get(&of_processes) {
            let found = interchangeable(-offset..=Word::from(self.code.n) - 1 - offset, uses);
            self.found.among_processes = found.obstacle.map(|obstacle| self.asymmetry(obstacle));
            self.add_sort(of_processes, found.values);
        }
        let indices = self.usage.shared.iter().flat_map(|variable| &variable.indices);
        for class in indices.map(|&index| self.class_of(index)).collect::<Vec<_>>() {
            if class != of_processes
                && !self.roles.contains_key(&class)
                && let Some(uses) = self.uses.get(&class)
                && let Some(candidates) = range_indexed(uses)
            {
                self.add_sort(class, interchangeable(candidates, uses).values);
            }
        }
    }

    fn add_sort(&mut self, class: Holder, values: Vec<Word>) {
        let first = self.found.element_count();
        if values.len() < 2 || first + values.len() > Element::MAX.into() {
            return;
        }
        let arrays = self.names_where(|holders| holders.indices.iter().any(|&index| self.class_of(index) == class));
        self.roles.insert(class, (PartRole::Exchanged(self.found.sorts.len()), 0));
        self.found.sorts.push(Sort { first, values, arrays });
    }

    fn names_where(&self, is_wanted: impl Fn(&ArrayHolders) -> bool) -> Vec<String> {
        let variables = self.code.layout.shared.iter().zip(&self.usage.shared);
        variables.filter(|(_, holders)| is_wanted(holders)).map(|(variable, _)| variable.extent.name.clone()).collect()
    }

    /// The classes, joined wherever one is stored in a cell of another that wraps.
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
        // Half of a pair would soon overflow, and `p` is never anything else.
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
        let variables = self.code.layout.shared.iter().zip(&self.usage.shared);
        variables
            .filter(|(_, holders)| group.contains(&self.class_of(holders.contents)))
            .map(|(variable, _)| &variable.extent)
    }

    /// Counters that wrap must start as if they had, and others far from an overflow.
    fn start_in_range(&self, group: &[Holder], shiftable: &Shiftable) -> bool {
        let allowed = shiftable.modulus.map_or(-LARGEST_STEP..LARGEST_STEP, |modulus| 0..modulus);
        self.initial_values().all(|(holder, values)| {
            let Membership { class, offset } = self.usage.classes.of(holder);
            let Some(position) = group.iter().position(|&other| other == class) else { return true };
            let is_allowed = |value: &Word| {
                value.checked_add(shiftable.offsets[position] - offset).is_some_and(|value| allowed.contains(&value))
            };
            values.iter().all(is_allowed)
        })
    }

    /// Of every holder that has a value at the start.
    fn initial_values(&self) -> impl Iterator<Item = (Holder, &'a [Word])> {
        let (layout, usage, n) = (&self.code.layout, self.usage, self.code.n as usize);
        let span = |extent: &Extent| extent.first as usize..(extent.first + extent.element_count()) as usize;
        let shared = layout
            .shared
            .iter()
            .zip(&usage.shared)
            .map(move |(variable, holders)| (holders.contents, &layout.initial_values[span(&variable.extent)]));
        let (scalars, elements) = layout.initial_privates.split_at(layout.private_scalars.len() * n);
        let arrays = layout
            .private_arrays
            .iter()
            .zip(&usage.private_arrays)
            .map(move |(array, holders)| (holders.contents, &elements[span(array).start * n..span(array).end * n]));
        let registers = self.code.live[Pc::NCS.index()].iter().map(move |register| {
            let of_scalar = scalars.chunks(n).nth(register.index() - Register::FIRST_FREE.index());
            (usage.registers[&(Pc::NCS, register)], of_scalar.unwrap_or(&[0]))
        });
        shared.chain(arrays).chain(registers)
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
            return self
                .part(first, Place::FirstHalf)
                .into_iter()
                .chain(self.part(second, Place::SecondHalf))
                .collect();
        }
        match self.usage.addresses.iter().find(|&&(address, ..)| self.class_of(address) == self.class_of(holder)) {
            Some(&(_, variable, depth)) => self.parts_of_address(variable, depth),
            None => Vec::from_iter(self.part(holder, Place::Whole)),
        }
    }

    /// The first `depth` indices of a cell of this shared variable.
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
