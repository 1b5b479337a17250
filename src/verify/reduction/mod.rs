//! Reduces a global state to the representative that the search stores for all the states [symmetric](Symmetry) to it.
//!
//! First each group of counters is shifted back. Then the interchangeable values, or *elements*, are renamed into a
//! [`canonical_order`]. If two symmetric states get different representatives, that only costs an extra state: each
//! transition records which renaming was made, and a witness undoes them all.
//!
//! As with the automaton's moves, the effect of a shift or a renaming on a field is computed once and then looked up.

mod canonical_order;

use super::state::{Field, GlobalState, Numbering, Ordinal};
use crate::program::{Asymmetry, Element, LiveElements, Program, Renaming, Shift, Symmetry};
use crate::vocabulary::{ProcessId, Word};
use canonical_order::{Ranking, Role};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most cells that a symmetry may affect. Every transition examines each of them, so more would not pay.
const MOST_AFFECTED_CELLS: usize = 2048;

/// All that the text of a lock shows about which states are equivalent: its symmetry, and its dead array elements.
pub struct Equivalence {
    pub symmetry: Arc<Symmetry>,
    /// The elements of its private arrays that each process may still read.
    pub live_elements: Vec<LiveElements>,
}

impl Equivalence {
    pub fn of(program: &Program, keeps_invariants: bool) -> Equivalence {
        let symmetry = Some(program.symmetry(keeps_invariants))
            .filter(|symmetry| program.cells_affected_by(symmetry).nth(MOST_AFFECTED_CELLS).is_none());
        let symmetry = symmetry.unwrap_or_default();
        let live_elements =
            (0..program.n()).into_par_iter().map(|p| program.live_elements(ProcessId(p), &symmetry)).collect();
        Equivalence { symmetry: Arc::new(symmetry), live_elements }
    }
}

/// The contents of one field of a state, split into its interchangeable values (elements) and all the rest.
#[derive(Default)]
pub struct Description {
    /// The contents without the interchangeable values, so that contents which differ only in those have one form.
    pub form: Vec<Word>,
    /// The elements that identify the field, followed by the elements that the field holds.
    pub elements: Vec<Element>,
    /// The elements that the field holds as a set, such as the processes that are linked to a cell.
    pub unordered: Vec<Element>,
    /// The value of the cell, if the field is a cell's.
    pub value: Word,
}

/// A [`Description`] in a form that is quick to rename and to look up.
struct Template {
    /// The number of the form in four bytes, followed by the elements. The unordered elements come last, and are
    /// sorted.
    key: Box<[u8]>,
    first_unordered: usize,
    /// The role of each distinct element in the field.
    roles: Box<[Role]>,
}

const FORM_BYTES: usize = size_of::<u32>();

/// The cell whose value tells how far a group of counters has advanced.
struct Anchor {
    field: Field,
    group: usize,
    /// The shift that takes the group of counters back towards zero, for each numbered value of the cell.
    shifts: Vec<Shift>,
}

/// A missing table entry: what a renaming or a shift makes of one value of a field. It is needed to reduce a state.
pub enum Unknown {
    Shifted(Field, Ordinal, Shift),
    /// The image under the renaming that the [`Workspace`] holds.
    Renamed(Field, Ordinal),
}

pub struct Reducer {
    pub symmetry: Arc<Symmetry>,
    anchors: Vec<Anchor>,
    /// The description of each numbered value of each field of a state. The symmetry does not affect later fields.
    templates: Vec<Vec<Template>>,
    forms: Numbering<Vec<Word>>,
    /// The field and the ordinal that each template key stands for.
    renamed: FxHashMap<Box<[u8]>, (Field, Ordinal)>,
    shifted: FxHashMap<(Field, Ordinal, Shift), Ordinal>,
}

/// The scratch memory in which one thread reduces states.
#[derive(Default)]
pub struct Workspace {
    /// The renaming that was applied to the state that was reduced last.
    pub renaming: Renaming,
    ranking: Ranking,
    key: Vec<u8>,
    changes: Vec<(Field, Ordinal)>,
}

impl Reducer {
    /// Returns a reducer for the first `field_count` fields of a state. `anchors` pairs each group of counters with the
    /// field that tells how far the group has advanced.
    pub fn new(symmetry: Arc<Symmetry>, field_count: usize, anchors: Vec<(Field, usize)>) -> Reducer {
        Reducer {
            symmetry,
            anchors: anchors.into_iter().map(|(field, group)| Anchor { field, group, shifts: Vec::new() }).collect(),
            templates: (0..field_count).map(|_| Vec::new()).collect(),
            forms: Numbering::default(),
            renamed: FxHashMap::default(),
            shifted: FxHashMap::default(),
        }
    }

    pub fn renames(&self) -> bool {
        !self.symmetry.sorts.is_empty()
    }

    /// Returns whether symmetry affects `field`, and `ordinal` is the next of its values that must be described.
    pub fn lacks(&self, field: Field, ordinal: Ordinal) -> bool {
        self.templates.get(field).is_some_and(|templates| templates.len() == ordinal as usize)
    }

    /// Records the description of the next ordinal of `field`.
    pub fn add(&mut self, field: Field, Description { form, elements, mut unordered, value }: Description) {
        for anchor in self.anchors.iter_mut().filter(|anchor| anchor.field == field) {
            anchor.shifts.push(self.symmetry.normalising_shift(anchor.group, value));
        }
        let form = self.forms.insert_full(form).0 as u32;
        unordered.sort_unstable();
        let key: Box<[u8]> = [&form.to_le_bytes()[..], &elements, &unordered].concat().into();
        self.renamed.entry(key.clone()).or_insert((field, self.templates[field].len() as Ordinal));
        let roles = Role::all_in(form, &elements, &unordered);
        self.templates[field].push(Template { key, first_unordered: FORM_BYTES + elements.len(), roles });
    }

    pub fn learn_shifted(&mut self, field: Field, ordinal: Ordinal, shift: Shift, image: Ordinal) {
        self.shifted.insert((field, ordinal, shift), image);
    }

    /// Records the image that the last [`Unknown::Renamed`] from `workspace` asked for.
    pub fn learn_renamed(&mut self, workspace: &Workspace, image: (Field, Ordinal)) {
        self.renamed.insert(workspace.key[..].into(), image);
    }

    /// Replaces `state` by its representative. After an error, `state` is still symmetric to what it was.
    #[inline]
    pub fn reduce(&self, state: &mut impl GlobalState, workspace: &mut Workspace) -> Result<(), Unknown> {
        self.shift_back(state, workspace)?;
        if self.renames() { self.rename(state, workspace) } else { Ok(()) }
    }

    #[inline]
    pub fn shift_back(&self, state: &mut impl GlobalState, workspace: &mut Workspace) -> Result<(), Unknown> {
        for anchor in &self.anchors {
            let shift = anchor.shifts[state.get(anchor.field) as usize];
            if shift.amount == 0 {
                continue;
            }
            workspace.changes.clear();
            for field in 0..self.templates.len() {
                let ordinal = state.get(field);
                let image =
                    self.shifted.get(&(field, ordinal, shift)).ok_or(Unknown::Shifted(field, ordinal, shift))?;
                workspace.changes.push((field, *image));
            }
            apply(&workspace.changes, state);
        }
        Ok(())
    }

    #[inline]
    fn rename(&self, state: &mut impl GlobalState, workspace: &mut Workspace) -> Result<(), Unknown> {
        let Workspace { renaming, ranking, key, changes } = workspace;
        let template = |field: Field| &self.templates[field][state.get(field) as usize];
        ranking.rank(&self.symmetry, self.templates.len(), move |field| &template(field).roles, renaming);

        changes.clear();
        for field in 0..self.templates.len() {
            let template = template(field);
            if template.roles.iter().all(|role| renaming.of(role.element) == role.element) {
                continue;
            }
            key.clear();
            key.extend_from_slice(&template.key[..FORM_BYTES]);
            key.extend(template.key[FORM_BYTES..].iter().map(|&element| renaming.of(element)));
            key[template.first_unordered..].sort_unstable();
            changes.push(*self.renamed.get(&key[..]).ok_or_else(|| Unknown::Renamed(field, state.get(field)))?);
        }
        apply(changes, state);
        Ok(())
    }

    /// Returns an estimate, from above, of the reducer's memory.
    pub fn bytes(&self) -> u64 {
        let of_forms: usize = self.forms.first().map_or(0, |form| self.forms.len() * (100 + 32 * form.len()));
        (300 * self.renamed.len() + 80 * self.shifted.len() + of_forms) as u64
    }
}

#[inline]
fn apply(changes: &[(Field, Ordinal)], state: &mut impl GlobalState) {
    for &(field, ordinal) in changes {
        state.change(field, state.get(field), ordinal);
    }
}

/// A summary, for reports, of the symmetry that a search used.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reduction {
    /// The number of interchangeable processes, which is 0 or at least 2.
    pub processes: usize,
    /// The reason why not all processes are interchangeable.
    pub among_processes: Option<Asymmetry>,
    pub indices: Vec<SortOfIndices>,
    pub counters: Vec<ShiftedCounters>,
    /// The reason why the growing variable could not be shifted.
    pub unshifted: Option<Asymmetry>,
}

/// A set of interchangeable values other than the processes.
#[derive(Clone, Debug, PartialEq)]
pub struct SortOfIndices {
    pub count: usize,
    /// The shared arrays that these values index.
    pub arrays: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ShiftedCounters {
    /// The names of the shared variables in this group of counters.
    pub names: Vec<String>,
    /// Every shift of these counters is a multiple of this number.
    pub period: Word,
}

impl Reduction {
    /// Summarises `symmetry`. `shifts` says whether counters were shifted, and `growing` names a variable that grew.
    pub fn of(symmetry: &Symmetry, shifts: bool, growing: Option<&str>) -> Reduction {
        let processes = symmetry.interchangeable_processes().len();
        let other_sorts = symmetry.sorts.iter().skip(usize::from(processes > 0));
        let shifted = symmetry.counters.iter().filter(|counters| shifts && counters.anchor.is_some());
        let unshifted = symmetry.unshifted.iter().find(|(name, _)| Some(name.as_str()) == growing);
        Reduction {
            processes,
            among_processes: symmetry.among_processes,
            indices: other_sorts
                .map(|sort| SortOfIndices { count: sort.elements().len(), arrays: sort.arrays.clone() })
                .collect(),
            counters: shifted
                .map(|counters| ShiftedCounters { names: counters.names.clone(), period: counters.period })
                .collect(),
            unshifted: unshifted.map(|&(_, asymmetry)| asymmetry),
        }
    }
}
