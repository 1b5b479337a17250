//! The changes to a global state that make no difference to what can happen next, read off the code.
//!
//! There are two kinds. A [`Renaming`] exchanges values of a *sort*, such as the processes, everywhere at once: in
//! cells, in private variables, and as indices. A [`Shift`] adds one amount to a whole group of [`Counters`].
//! Only the steps have to be symmetric. Initial values and homes need not be, and play no part here.
//!
//! [`usage`] finds the [`classes`] of values that flow together, and what is done with each. [`sorts`] and
//! [`counters`] say what that allows, and [`inference`] finds the [`parts`] of words that hold such values.

mod asymmetry;
mod classes;
mod counters;
mod inference;
mod parts;
mod renaming;
mod sorts;
mod usage;

pub use asymmetry::{Asymmetry, AsymmetryKind};
pub use counters::Counters;
pub use parts::Part;
pub use renaming::{Element, Renaming};

use crate::lang::code::Pc;
use crate::vocabulary::{CellId, ProcessId, Word};
use parts::PartRole;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Values that are interchangeable. There are at least two.
#[derive(Clone, Debug)]
pub struct Sort {
    /// The number of its first element.
    first: usize,
    /// In order.
    values: Vec<Word>,
    /// The shared arrays that it indexes.
    pub arrays: Vec<String>,
}

impl Sort {
    pub fn elements(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }
}

/// An amount that is added to one group of counters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shift {
    /// A position in [`Symmetry::counters`].
    pub group: usize,
    pub amount: Word,
}

#[derive(Clone, Debug)]
struct SharedParts {
    cells: Range<u32>,
    /// Of the number of a cell.
    indices: Vec<Part>,
    contents: Vec<Part>,
}

/// The default is none.
#[derive(Clone, Debug, Default)]
pub struct Symmetry {
    /// The processes are the first, if they are one.
    pub sorts: Vec<Sort>,
    pub counters: Vec<Counters>,
    /// Why not all processes are interchangeable.
    pub among_processes: Option<Asymmetry>,
    /// Shared variables by name, each with the reason why it cannot be shifted.
    pub unshifted: Vec<(String, Asymmetry)>,
    /// How `p` is a value of its sort.
    caller: Option<Part>,
    /// By shared variable.
    shared: Vec<SharedParts>,
    /// The slots of each in a frame.
    private_arrays: Vec<(Range<usize>, Vec<Part>)>,
    /// By pause and slot.
    registers: FxHashMap<(Pc, usize), Vec<Part>>,
}

impl Symmetry {
    /// The same, but with nothing to exchange.
    pub fn without_sorts(&self, reason: Asymmetry) -> Symmetry {
        Symmetry { sorts: Vec::new(), caller: None, among_processes: Some(reason), ..self.clone() }
    }

    pub fn element_count(&self) -> usize {
        self.sorts.last().map_or(0, |sort| sort.elements().end)
    }

    /// In order. There are none, or at least two.
    pub fn interchangeable_processes(&self) -> Vec<ProcessId> {
        let of_caller =
            self.caller.iter().flat_map(|caller| self.sorts[0].values.iter().map(|&value| caller.with(0, value)));
        of_caller.map(|p| ProcessId(p as u32)).collect()
    }

    fn variable_of(&self, cell: CellId) -> Option<&SharedParts> {
        self.shared.get(self.shared.partition_point(|variable| variable.cells.end <= cell.0))
    }

    /// All the cells of each variable that a renaming, or a shift of counters that have an anchor, may move or change.
    pub fn affected_cells(&self) -> impl Iterator<Item = CellId> {
        let is_acted_on = |part: &Part| match part.role {
            PartRole::Exchanged(sort) => sort < self.sorts.len(),
            PartRole::Shifted(group) => self.counters[group].anchor.is_some(),
        };
        let affected = self
            .shared
            .iter()
            .filter(move |variable| variable.indices.iter().chain(&variable.contents).any(is_acted_on));
        affected.flat_map(|variable| variable.cells.clone()).map(CellId)
    }

    /// `cells`, and all that a renaming can make of them.
    pub fn cells_like(&self, cells: impl Iterator<Item = CellId>) -> BTreeSet<CellId> {
        let blanked = |cell: CellId| self.blanked(self.indices_of(cell), cell.0.into());
        let mut cells: BTreeSet<_> = cells.collect();
        let kinds: BTreeSet<_> = cells.iter().copied().map(blanked).collect();
        cells.extend(self.affected_cells().filter(|&cell| kinds.contains(&blanked(cell))));
        cells
    }

    /// Of its number.
    pub fn indices_of(&self, cell: CellId) -> &[Part] {
        self.variable_of(cell).map_or(&[], |variable| &variable.indices)
    }

    /// Of its number.
    pub fn parts_of_process(&self) -> &[Part] {
        self.caller.as_slice()
    }

    pub fn parts_of_cell(&self, cell: CellId) -> &[Part] {
        self.variable_of(cell).map_or(&[], |variable| &variable.contents)
    }

    /// Of a slot that is live at the pause `pc`.
    pub fn parts_of_slot(&self, pc: Pc, slot: usize) -> &[Part] {
        let of_array = || self.private_arrays.iter().find(|(slots, _)| slots.contains(&slot)).map(|(_, parts)| parts);
        self.registers.get(&(pc, slot)).or_else(of_array).map_or(&[], Vec::as_slice)
    }

    /// `None` if the part holds a value that stays as it is.
    pub fn element_in(&self, part: &Part, word: Word) -> Option<Element> {
        let PartRole::Exchanged(sort) = part.role else { return None };
        let sort = self.sorts.get(sort)?;
        Some((sort.first + sort.values.binary_search(&part.get(word)).ok()?) as Element)
    }

    /// `word`, with the first element of its sort in each part that holds one. Words that a renaming can take to each
    /// other are blanked alike.
    pub fn blanked(&self, parts: &[Part], word: Word) -> Word {
        parts.iter().fold(word, |word, part| match (part.role, self.element_in(part, word)) {
            (PartRole::Exchanged(sort), Some(_)) => part.with(word, self.sorts[sort].values[0]),
            _ => word,
        })
    }

    fn value_of(&self, element: Element) -> Word {
        let element = usize::from(element);
        let sort = self.sorts.iter().find(|sort| sort.elements().contains(&element)).expect("every element has a sort");
        sort.values[element - sort.first]
    }

    pub fn element_of_process(&self, p: ProcessId) -> Option<Element> {
        self.element_in(self.caller.as_ref()?, p.0.into())
    }

    pub fn renamed(&self, parts: &[Part], word: Word, renaming: &Renaming) -> Word {
        parts.iter().fold(word, |word, part| match self.element_in(part, word) {
            Some(element) => part.with(word, self.value_of(renaming.of(element))),
            None => word,
        })
    }

    pub fn renamed_process(&self, p: ProcessId, renaming: &Renaming) -> ProcessId {
        ProcessId(self.renamed(self.parts_of_process(), p.0.into(), renaming) as u32)
    }

    pub fn renamed_cell(&self, cell: CellId, renaming: &Renaming) -> CellId {
        CellId(self.renamed(self.indices_of(cell), cell.0.into(), renaming) as u32)
    }

    /// The renaming that exchanges two interchangeable processes, and nothing else.
    pub fn exchange(&self, one: ProcessId, other: ProcessId) -> Renaming {
        let [one, other] = [one, other].map(|p| self.element_of_process(p).expect("it is interchangeable"));
        let mut renaming = Renaming::identity(self.element_count());
        renaming.0.swap(one.into(), other.into());
        renaming
    }

    /// The group of counters that a word with these parts is in. A counter is always a whole word.
    fn group_of(&self, parts: &[Part]) -> Option<usize> {
        if let [Part { role: PartRole::Shifted(group), .. }] = parts { Some(*group) } else { None }
    }

    pub fn shifted(&self, parts: &[Part], word: Word, Shift { group, amount }: Shift) -> Word {
        if self.group_of(parts) != Some(group) {
            return word;
        }
        let sum = i128::from(parts[0].get(word)) + i128::from(amount);
        parts[0].with(word, self.counters[group].modulus.map_or(sum, |modulus| sum.rem_euclid(modulus.into())) as Word)
    }

    /// The shifts that take each of some words to another, if there are such. Each word comes with its parts, and then
    /// the word that it must become. No shift is by 0.
    pub fn shifts_between<'p>(&self, words: impl Iterator<Item = (&'p [Part], Word, Word)>) -> Option<Vec<Shift>> {
        let mut amounts = BTreeMap::new();
        for (parts, before, after) in words {
            let Some(group) = self.group_of(parts) else { if before == after { continue } else { return None } };
            let Counters { period, modulus, .. } = self.counters[group];
            let distance = after.checked_sub(before)?;
            let amount = modulus.map_or(distance, |modulus| distance.rem_euclid(modulus));
            if amount % period != 0 || *amounts.entry(group).or_insert(amount) != amount {
                return None;
            }
        }
        Some(
            amounts
                .into_iter()
                .filter(|&(_, amount)| amount != 0)
                .map(|(group, amount)| Shift { group, amount })
                .collect(),
        )
    }

    /// The shift that takes the anchor of `group`, which holds `word`, as near to 0 as can be.
    pub fn normalising_shift(&self, group: usize, word: Word) -> Shift {
        Shift { group, amount: word.rem_euclid(self.counters[group].period) - word }
    }
}

#[cfg(test)]
mod tests;

/// What a symmetry must make no difference to, besides the lock's own moves.
#[derive(Clone, Copy)]
pub(super) struct Respected {
    pub invariants: bool,
    pub crashes: bool,
}
