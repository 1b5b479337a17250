//! Infers a lock's symmetries from its code: the changes to a global state that do not affect what can happen next.
//!
//! There are two kinds. A [`Renaming`] exchanges values of a *sort*, such as the processes, everywhere at once: in
//! cells, in private variables, and as indices. A [`Shift`] adds one amount to a whole group of [`Counters`].
//! Only the steps have to be symmetric. Initial values and homes need not be, and play no part here.
//!
//! [`usage`] finds the [`classes`] of values that flow together, and what is done with each. [`criteria`] decides which
//! symmetries those uses allow, and [`inference`] finds each [`Part`] of a word that holds such a value.

mod classes;
mod criteria;
mod inference;
mod usage;

pub use classes::{Classes, Holder};
pub use criteria::{Asymmetry, AsymmetryKind};

use crate::lang::code::Pc;
use crate::lang::{BinaryOp, unpack};
use crate::sorting::set_of;
use crate::vocabulary::{CellId, ProcessId, Word};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The number of one interchangeable value, such as a process. The values of all sorts are numbered consecutively.
pub type Element = u8;

/// A permutation of interchangeable values. It maps processes to processes, and an array's indices to its indices.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Renaming(pub Vec<Element>);

impl Renaming {
    pub fn identity(element_count: usize) -> Renaming {
        Renaming((0..element_count).map(|element| element as Element).collect())
    }

    #[inline]
    pub fn of(&self, element: Element) -> Element {
        self.0[usize::from(element)]
    }

    /// Composes two renamings, so that this one is applied first and `later` second.
    pub fn then(&self, later: &Renaming) -> Renaming {
        Renaming(self.0.iter().map(|&image| later.of(image)).collect())
    }

    pub fn inverse(&self) -> Renaming {
        let mut inverse = self.clone();
        for (element, &image) in self.0.iter().enumerate() {
            inverse.0[usize::from(image)] = element as Element;
        }
        inverse
    }
}

/// A set of at least two values that are interchangeable, such as the processes or the indices of an array.
#[derive(Clone, Debug)]
pub struct Sort {
    /// The [`Element`] that stands for the first value.
    first: usize,
    /// The values, in rising order.
    values: Vec<Word>,
    /// The names of the shared arrays that these values index.
    pub arrays: Vec<String>,
}

impl Sort {
    pub fn elements(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }
}

/// A group of counters that can all be shifted by the same amount.
#[derive(Clone, Debug)]
pub struct Counters {
    /// Every shift must be a multiple of this period.
    pub period: Word,
    /// The modulus, if the counters are declared with `wraps`.
    pub modulus: Option<Word>,
    /// A scalar cell from which a search reads how far the counters have run. It is `None` if the group is not worth
    /// shifting, because it has no such cell or never counts.
    pub anchor: Option<CellId>,
    /// The names of the shared variables in the group.
    pub names: Vec<String>,
}

/// An amount that is added to one group of counters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shift {
    /// The index of the group in [`Symmetry::counters`].
    pub group: usize,
    pub amount: Word,
}

/// Where in a word lies a value that symmetry changes.
#[derive(Clone, Copy, Debug)]
enum Place {
    /// The part is the whole word.
    Whole,
    /// The word is a pair, and the part is its first half.
    FirstHalf,
    /// The word is a pair, and the part is its second half.
    SecondHalf,
    /// The word is the number of a cell in an array, and the part is one of that cell's indices.
    Index { first_cell: Word, stride: Word, length: Word, low: Word },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum PartRole {
    /// Symmetry permutes the value. The number says which set in [`Symmetry::sorts`] it belongs to.
    Exchanged(usize),
    /// Symmetry adds an amount to the value. The number says which group in [`Symmetry::counters`] it belongs to.
    Shifted(usize),
}

/// A part of a word that a symmetry acts on: the whole word, half of a pair, or one index of a cell.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    place: Place,
    role: PartRole,
    /// The constant that is added to the value before it is stored. It is 1 in a variable that holds `p + 1`.
    offset: Word,
}

impl Part {
    /// Extracts this part from `word`, less its offset. Only extreme values overflow, and no symmetry changes them.
    fn get(&self, word: Word) -> Word {
        let held = match self.place {
            Place::Whole => word,
            Place::FirstHalf => unpack(word).0,
            Place::SecondHalf => unpack(word).1,
            Place::Index { first_cell, stride, length, low } => (word - first_cell) / stride % length + low,
        };
        held.wrapping_sub(self.offset)
    }

    /// Returns `word` with this part set to `value` plus the offset.
    fn with(&self, word: Word, value: Word) -> Word {
        let held = value.wrapping_add(self.offset);
        let pair = |first, second| BinaryOp::Pair.apply(first, second).expect("the values of a sort are small");
        match self.place {
            Place::Whole => held,
            Place::FirstHalf => pair(held, unpack(word).1),
            Place::SecondHalf => pair(unpack(word).0, held),
            Place::Index { stride, .. } => word + (value - self.get(word)) * stride,
        }
    }
}

/// How the symmetries act on one shared variable.
#[derive(Clone, Debug)]
struct SharedParts {
    cells: Range<u32>,
    /// The parts of a cell's number that a renaming changes, which are indices of the array.
    indices: Vec<Part>,
    contents: Vec<Part>,
}

/// The symmetries of one program. The default value has none.
#[derive(Clone, Debug, Default)]
pub struct Symmetry {
    /// The sets of interchangeable values. If processes are interchangeable, they are the first sort.
    pub sorts: Vec<Sort>,
    pub counters: Vec<Counters>,
    /// The reason why some processes are not interchangeable, if there is one.
    pub among_processes: Option<Asymmetry>,
    /// Shared variables by name, each with the reason why it cannot be shifted.
    pub unshifted: Vec<(String, Asymmetry)>,
    /// How a renaming changes `p`, the process's own number, if processes are interchangeable.
    caller: Option<Part>,
    /// What symmetry changes in the values and the indices of each shared variable, in the order of their cells.
    shared: Vec<SharedParts>,
    /// The slots of each private array in a frame, and what symmetry changes in its elements.
    private_arrays: Vec<(Range<usize>, Vec<Part>)>,
    /// What symmetry changes in each live register, keyed by the instruction of the next move and the register's slot.
    registers: FxHashMap<(Pc, usize), Vec<Part>>,
}

impl Symmetry {
    /// Returns a symmetry that keeps the shifts but exchanges nothing, for the given `reason`.
    pub fn without_sorts(&self, reason: Asymmetry) -> Symmetry {
        Symmetry { sorts: Vec::new(), caller: None, among_processes: Some(reason), ..self.clone() }
    }

    pub fn element_count(&self) -> usize {
        self.sorts.last().map_or(0, |sort| sort.elements().end)
    }

    /// Lists the interchangeable processes in rising order. There are either none or at least two.
    pub fn interchangeable_processes(&self) -> Vec<ProcessId> {
        let of_caller =
            self.caller.iter().flat_map(|caller| self.sorts[0].values.iter().map(|&value| caller.with(0, value)));
        of_caller.map(|p| ProcessId(p as u32)).collect()
    }

    fn variable_of(&self, cell: CellId) -> Option<&SharedParts> {
        self.shared.get(self.shared.partition_point(|variable| variable.cells.end <= cell.0))
    }

    /// Lists all the cells of each variable that a search may affect when it renames values or shifts counters.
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

    /// Returns `cells` together with every cell that a renaming can map one of them to.
    pub fn cells_like(&self, cells: impl Iterator<Item = CellId>) -> BTreeSet<CellId> {
        let blanked = |cell: CellId| self.blanked(self.indices_of(cell), cell.0.into());
        let mut cells = set_of(cells);
        let kinds = set_of(cells.iter().copied().map(blanked));
        cells.extend(self.affected_cells().filter(|&cell| kinds.contains(&blanked(cell))));
        cells
    }

    /// Returns the parts of the number of `cell` that a renaming changes, which are indices of its array.
    pub fn indices_of(&self, cell: CellId) -> &[Part] {
        self.variable_of(cell).map_or(&[], |variable| &variable.indices)
    }

    /// Returns the parts of a process's number that a renaming changes.
    pub fn parts_of_process(&self) -> &[Part] {
        self.caller.as_slice()
    }

    pub fn parts_of_cell(&self, cell: CellId) -> &[Part] {
        self.variable_of(cell).map_or(&[], |variable| &variable.contents)
    }

    /// Describes what symmetry changes in the private variable in `slot`, which must be live before the move at `pc`.
    pub fn parts_of_slot(&self, pc: Pc, slot: usize) -> &[Part] {
        let of_array = || self.private_arrays.iter().find(|(slots, _)| slots.contains(&slot)).map(|(_, parts)| parts);
        self.registers.get(&(pc, slot)).or_else(of_array).map_or(&[], Vec::as_slice)
    }

    /// Returns the interchangeable value in this part of `word`, or `None` if no renaming changes what the part holds.
    pub fn element_in(&self, part: &Part, word: Word) -> Option<Element> {
        let PartRole::Exchanged(sort) = part.role else { return None };
        let sort = self.sorts.get(sort)?;
        Some((sort.first + sort.values.binary_search(&part.get(word)).ok()?) as Element)
    }

    /// Replaces each interchangeable value in `word` by the first of its set, so that symmetric words become equal.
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

    /// Returns the renaming that exchanges two interchangeable processes, and nothing else.
    pub fn exchange(&self, one: ProcessId, other: ProcessId) -> Renaming {
        let [one, other] = [one, other].map(|p| self.element_of_process(p).expect("it is interchangeable"));
        let mut renaming = Renaming::identity(self.element_count());
        renaming.0.swap(one.into(), other.into());
        renaming
    }

    /// Returns the group of counters that a word with these parts belongs to. A counter is always a whole word.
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

    /// Finds shifts that turn every old word into its new word, if there are any. Each item of `words` holds the parts,
    /// the old word and the new word. Shifts by 0 are left out.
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
        amounts.retain(|_, amount| *amount != 0);
        Some(amounts.into_iter().map(|(group, amount)| Shift { group, amount }).collect())
    }

    /// Returns the shift that brings the reference cell of a group of counters, which holds `word`, into `0..period`.
    pub fn normalising_shift(&self, group: usize, word: Word) -> Shift {
        Shift { group, amount: word.rem_euclid(self.counters[group].period) - word }
    }
}

#[cfg(test)]
mod tests;
