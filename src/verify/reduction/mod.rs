//! Takes a global state to the one that a search stores for it, and for all that are [symmetric](Symmetry) to it.
//!
//! First each group of counters is shifted back, and then the elements of each sort are put in order by
//! [`canonical_order`]. If two symmetric states come out differently, that costs a state and nothing else: whoever
//! follows a transition is told which renaming was made, and [`naming`] undoes them all for a witness.
//!
//! Like the moves of the automaton, what a shift or a renaming does to a field is worked out once and then looked up.

mod canonical_order;
mod summary;

pub use summary::{Reduction, ShiftedCounters, SortOfIndices};

use super::state::{Field, GlobalState, Numbering, Ordinal};
use crate::program::{Element, LiveElements, Program, Renaming, Shift, Symmetry};
use crate::vocabulary::{ProcessId, Word};
use canonical_order::{Ranking, Role};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Each of these cells is looked at in every transition, so with more a symmetry costs more than it saves.
const MOST_AFFECTED_CELLS: usize = 2048;

/// All that the text of a lock shows about which of its states are alike.
pub struct Equivalence {
    pub symmetry: Arc<Symmetry>,
    /// By process.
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

/// One ordinal of one field, taken apart into the elements that it mentions and all the rest.
#[derive(Default)]
pub struct Description {
    /// Two ordinals have the same form exactly if they differ in nothing but their elements.
    pub form: Vec<Word>,
    /// Those that say which field it is, and then those that it holds.
    pub elements: Vec<Element>,
    /// Those that it holds as a set.
    pub unordered: Vec<Element>,
    /// Of a cell.
    pub value: Word,
}

/// A [`Description`], ready for use.
struct Shape {
    /// The number of its form in four bytes, and then its elements, with the unordered ones last and sorted.
    key: Box<[u8]>,
    first_unordered: usize,
    /// One for each distinct element.
    roles: Box<[Role]>,
}

const FORM_BYTES: usize = size_of::<u32>();

/// The cell that shows how far a group of counters has run.
struct Anchor {
    field: Field,
    group: usize,
    /// By its ordinal: the shift that takes the group back.
    shifts: Vec<Shift>,
}

/// What must be worked out before a state can be reduced.
pub enum Unknown {
    Shifted(Field, Ordinal, Shift),
    /// By the renaming that is in the [`Workspace`].
    Renamed(Field, Ordinal),
}

pub struct Reducer {
    pub symmetry: Arc<Symmetry>,
    anchors: Vec<Anchor>,
    /// By field, then by ordinal. A symmetry does nothing to any later field.
    shapes: Vec<Vec<Shape>>,
    forms: Numbering<Vec<Word>>,
    /// By the key of a shape.
    renamed: FxHashMap<Box<[u8]>, (Field, Ordinal)>,
    shifted: FxHashMap<(Field, Ordinal, Shift), Ordinal>,
}

/// Room for one thread to reduce states in.
#[derive(Default)]
pub struct Workspace {
    /// That of the latest state.
    pub renaming: Renaming,
    ranking: Ranking,
    key: Vec<u8>,
    changes: Vec<(Field, Ordinal)>,
}

impl Reducer {
    /// It acts on the first `field_count` fields. `anchors` has the field and the group of each that is to be used.
    pub fn new(symmetry: Arc<Symmetry>, field_count: usize, anchors: Vec<(Field, usize)>) -> Reducer {
        Reducer {
            symmetry,
            anchors: anchors.into_iter().map(|(field, group)| Anchor { field, group, shifts: Vec::new() }).collect(),
            shapes: (0..field_count).map(|_| Vec::new()).collect(),
            forms: Numbering::default(),
            renamed: FxHashMap::default(),
            shifted: FxHashMap::default(),
        }
    }

    pub fn renames(&self) -> bool {
        !self.symmetry.sorts.is_empty()
    }

    /// Whether this is the next ordinal of a field that it acts on.
    pub fn lacks(&self, field: Field, ordinal: Ordinal) -> bool {
        self.shapes.get(field).is_some_and(|shapes| shapes.len() == ordinal as usize)
    }

    /// Takes in the next ordinal of `field`.
    pub fn add(&mut self, field: Field, Description { form, elements, mut unordered, value }: Description) {
        for anchor in self.anchors.iter_mut().filter(|anchor| anchor.field == field) {
            anchor.shifts.push(self.symmetry.normalising_shift(anchor.group, value));
        }
        let form = self.forms.insert_full(form).0 as u32;
        unordered.sort_unstable();
        let key: Box<[u8]> = [&form.to_le_bytes()[..], &elements, &unordered].concat().into();
        self.renamed.entry(key.clone()).or_insert((field, self.shapes[field].len() as Ordinal));
        let roles = Role::all_in(form, &elements, &unordered);
        self.shapes[field].push(Shape { key, first_unordered: FORM_BYTES + elements.len(), roles });
    }

    pub fn learn_shifted(&mut self, field: Field, ordinal: Ordinal, shift: Shift, image: Ordinal) {
        self.shifted.insert((field, ordinal, shift), image);
    }

    /// The answer to the latest [`Unknown::Renamed`] from `workspace`.
    pub fn learn_renamed(&mut self, workspace: &Workspace, image: (Field, Ordinal)) {
        self.renamed.insert(workspace.key[..].into(), image);
    }

    /// After an error, `state` is still one that is symmetric to what it was.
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
            for field in 0..self.shapes.len() {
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
        let shape = |field: Field| &self.shapes[field][state.get(field) as usize];
        ranking.rank(&self.symmetry, self.shapes.len(), |field| &shape(field).roles, renaming);

        changes.clear();
        for field in 0..self.shapes.len() {
            let shape = shape(field);
            if shape.roles.iter().all(|role| renaming.of(role.element) == role.element) {
                continue;
            }
            key.clear();
            key.extend_from_slice(&shape.key[..FORM_BYTES]);
            key.extend(shape.key[FORM_BYTES..].iter().map(|&element| renaming.of(element)));
            key[shape.first_unordered..].sort_unstable();
            changes.push(*self.renamed.get(&key[..]).ok_or_else(|| Unknown::Renamed(field, state.get(field)))?);
        }
        apply(changes, state);
        Ok(())
    }

    /// An estimate of its memory, from above.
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
