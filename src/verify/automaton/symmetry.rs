//! Tells the [`Reducer`] what the automaton's ordinals stand for, and how a shift or a renaming changes each of them.

use super::cell_states::CellState;
use super::{Automaton, LocalState};
use crate::program::{Part, Renaming, Shift, Symmetry};
use crate::sorting::set_of;
use crate::verify::reduction::{Description, Reducer, Unknown, Workspace};
use crate::verify::state::{Field, GlobalState, Ordinal, UnpackedState};
use crate::vocabulary::{CellId, ProcessId, Word};
use std::sync::Arc;

/// What a field of a global state holds. A search that uses symmetry has a field for each of the N processes.
enum FieldKind {
    Process(ProcessId),
    Crashes,
    /// The state of a cell. The number is the cell's index in `Automaton::cells`.
    Cell(CellId, usize),
}

impl Automaton<'_> {
    /// Creates the reducer, if the symmetry can merge any states. This must be called before any state is numbered.
    /// Under a bound on passages the counters cannot advance far, so they are not shifted.
    pub(super) fn prepare_reducer(&mut self, symmetry: &Arc<Symmetry>) {
        let anchors = symmetry.counters.iter().enumerate().filter(|_| self.passage_bound.is_none());
        let anchors: Vec<_> = anchors.filter_map(|(group, counters)| Some((counters.anchor?, group))).collect();
        if symmetry.sorts.is_empty() && anchors.is_empty() {
            return;
        }
        // A renaming or a shift also changes cells that have not been accessed, so each gets its field at the start.
        for cell in self.program.cells_affected_by(symmetry) {
            self.field_of(cell);
        }
        let anchors = anchors.into_iter().map(|(cell, group)| (self.field_of(cell), group)).collect();
        self.reducer = Some(Reducer::new(symmetry.clone(), self.field_count(), anchors));
        for field in self.crash_field()..self.field_count() {
            self.tell_reducer(field, 0);
        }
    }

    /// Returns the symmetry of the search, if that symmetry renames anything.
    pub fn renaming_symmetry(&self) -> Option<&Arc<Symmetry>> {
        self.reducer.as_ref().filter(|reducer| reducer.renames()).map(|reducer| &reducer.symmetry)
    }

    /// Tells the symmetry reducer what a newly numbered value of `field` holds. Every new value must pass through here.
    pub(super) fn tell_reducer(&mut self, field: Field, ordinal: Ordinal) {
        let Some(reducer) = self.reducer.as_ref().filter(|reducer| reducer.lacks(field, ordinal)) else { return };
        let description = self.describe(&reducer.symmetry, field, ordinal);
        self.reducer.as_mut().expect("it was just seen").add(field, description);
    }

    /// Learns every move and every reduction that is needed to find the stored successors of `state`.
    pub fn learn_successors(&mut self, state: &impl GlobalState, field_count: usize) {
        let (before, mut workspace) = (UnpackedState::copy_of(state, field_count), Workspace::default());
        for id in self.move_ids() {
            let mut after = before.clone();
            if self.advance_learning(&mut after, id).1 {
                self.learn_until_done(&mut workspace, |reducer, workspace| reducer.reduce(&mut after, workspace));
            }
        }
    }

    /// Shifts the counters in `state` back, so that they do not grow during a random walk.
    pub fn shift_back(&mut self, state: &mut UnpackedState, workspace: &mut Workspace) {
        self.learn_until_done(workspace, |reducer, workspace| reducer.shift_back(state, workspace));
    }

    fn learn_until_done(
        &mut self,
        workspace: &mut Workspace,
        mut attempt: impl FnMut(&Reducer, &mut Workspace) -> Result<(), Unknown>,
    ) {
        while let Some(reducer) = &self.reducer
            && let Err(unknown) = attempt(reducer, workspace)
        {
            let symmetry = reducer.symmetry.clone();
            match unknown {
                Unknown::Shifted(field, ordinal, shift) => {
                    let image = self.shifted(&symmetry, field, ordinal, shift);
                    self.reducer.as_mut().expect("it asked").learn_shifted(field, ordinal, shift, image);
                }
                Unknown::Renamed(field, ordinal) => {
                    let image = self.renamed(&symmetry, field, ordinal, &workspace.renaming);
                    self.reducer.as_mut().expect("it asked").learn_renamed(workspace, image);
                }
            }
        }
    }

    fn kind_of_field(&self, field: Field) -> FieldKind {
        match field.checked_sub(self.first_cell_field()) {
            Some(position) => FieldKind::Cell(*self.cells.get_index(position).expect("it has a field").0, position),
            None => self.processes.get(field).map_or(FieldKind::Crashes, |&p| FieldKind::Process(p)),
        }
    }

    /// Describes one value of a field for the reducer. Its first word tells processes, crashes and variables apart.
    fn describe(&self, symmetry: &Symmetry, field: Field, ordinal: Ordinal) -> Description {
        let mut writer = DescriptionWriter { symmetry, description: Description::default() };
        match self.kind_of_field(field) {
            FieldKind::Process(p) => self.describe_local(&mut writer, p, &self.locals[field][ordinal as usize]),
            FieldKind::Crashes => writer.plain([-2, ordinal.into()]),
            FieldKind::Cell(cell, position) => self.describe_cell(&mut writer, cell, self.cells[position].get(ordinal)),
        }
        writer.description
    }

    fn describe_local(&self, writer: &mut DescriptionWriter, p: ProcessId, state: &LocalState) {
        let (symmetry, pending) = (writer.symmetry, state.pending);
        writer.plain([-1, pending.pc.index() as Word, pending.section as Word, state.passages as Word]);
        writer.process(p);
        if pending.is_step() {
            writer.word(symmetry.indices_of(pending.cell), pending.cell.0.into());
        }
        for slot in self.live_slots(p.index(), state) {
            writer.plain([slot as Word]);
            writer.word(symmetry.parts_of_slot(pending.pc, slot), state.frame[slot]);
        }
        for write in &state.buffer.0 {
            // The marker of a buffered write is negative, so it cannot be mistaken for a slot number.
            writer.plain([-1 - Word::from(write.cell().is_some())]);
            if let Some(cell) = write.cell() {
                writer.word(symmetry.indices_of(cell), cell.0.into());
                writer.word(symmetry.parts_of_cell(cell), write.value);
            } else {
                writer.plain([write.value]);
            }
        }
        if let Some(linked) = &state.links.0 {
            writer.plain([-3]);
            linked.iter().for_each(|&cell| writer.word(symmetry.indices_of(cell), cell.0.into()));
        }
    }

    fn describe_cell(&self, writer: &mut DescriptionWriter, cell: CellId, state: &CellState) {
        let symmetry = writer.symmetry;
        writer.description.value = state.value;
        writer.word(symmetry.indices_of(cell), cell.0.into());
        if self.program.is_atomic_queue(cell) {
            let queue = self.host.queue(state.value);
            writer.plain([queue.is_broken().into()]);
            for &p in queue.order() {
                writer.process(p);
                writer.plain([queue.is_visible(p).into()]);
            }
            return;
        }
        writer.word(symmetry.parts_of_cell(cell), state.value);
        for &p in &state.linked {
            match symmetry.element_of_process(p) {
                Some(element) => writer.description.unordered.push(element),
                None => writer.plain([p.0.into()]),
            }
        }
        // The number of links is written too, so that symmetry reduction tells sets of different sizes apart.
        writer.plain([state.linked.len() as Word]);
    }

    fn shifted(&mut self, symmetry: &Symmetry, field: Field, ordinal: Ordinal, shift: Shift) -> Ordinal {
        let shifted = |parts: &[Part], word| symmetry.shifted(parts, word, shift);
        match self.kind_of_field(field) {
            FieldKind::Process(_) => self.number_local(field, self.changed_local(symmetry, field, ordinal, shifted)),
            FieldKind::Crashes => ordinal,
            FieldKind::Cell(cell, position) => {
                let state = self.cells[position].get(ordinal).clone();
                let value = shifted(symmetry.parts_of_cell(cell), state.value);
                self.number_value(position, cell, CellState { value, ..state })
            }
        }
    }

    fn renamed(
        &mut self,
        symmetry: &Symmetry,
        field: Field,
        ordinal: Ordinal,
        renaming: &Renaming,
    ) -> (Field, Ordinal) {
        let renamed = |parts: &[Part], word| symmetry.renamed(parts, word, renaming);
        let process = |p| symmetry.renamed_process(p, renaming);
        match self.kind_of_field(field) {
            FieldKind::Process(p) => {
                let mut state = self.changed_local(symmetry, field, ordinal, renamed);
                if state.pending.is_step() {
                    state.pending.cell = symmetry.renamed_cell(state.pending.cell, renaming);
                }
                for write in &mut state.buffer.0 {
                    if let Some(cell) = write.cell() {
                        write.redirect(symmetry.renamed_cell(cell, renaming));
                    }
                }
                for cell in state.links.0.iter_mut().flatten() {
                    *cell = symmetry.renamed_cell(*cell, renaming);
                }
                (process(p).index(), self.number_local(process(p).index(), state))
            }
            FieldKind::Crashes => (field, ordinal),
            FieldKind::Cell(cell, position) => {
                let CellState { value, linked } = self.cells[position].get(ordinal).clone();
                let value = if self.program.is_atomic_queue(cell) {
                    self.host.number_queue(self.host.queue(value).renamed(process))
                } else {
                    renamed(symmetry.parts_of_cell(cell), value)
                };
                let state = CellState { value, linked: set_of(linked.into_iter().map(process)) };
                let cell = symmetry.renamed_cell(cell, renaming);
                let field = self.field_of(cell);
                (field, self.number_value(field - self.first_cell_field(), cell, state))
            }
        }
    }

    /// Returns a local state with `change` applied to each live slot, and to each value in the store buffer.
    fn changed_local(
        &self,
        symmetry: &Symmetry,
        participant: usize,
        ordinal: Ordinal,
        change: impl Fn(&[Part], Word) -> Word,
    ) -> LocalState {
        let before = &self.locals[participant][ordinal as usize];
        let mut after = before.clone();
        for slot in self.live_slots(participant, before) {
            after.frame[slot] = change(symmetry.parts_of_slot(before.pending.pc, slot), before.frame[slot]);
        }
        for write in &mut after.buffer.0 {
            write.value = change(write.cell().map_or(&[], |cell| symmetry.parts_of_cell(cell)), write.value);
        }
        after
    }
}

struct DescriptionWriter<'a> {
    symmetry: &'a Symmetry,
    description: Description,
}

impl DescriptionWriter<'_> {
    fn plain(&mut self, words: impl IntoIterator<Item = Word>) {
        self.description.form.extend(words);
    }

    fn word(&mut self, parts: &[Part], word: Word) {
        self.description.elements.extend(parts.iter().filter_map(|part| self.symmetry.element_in(part, word)));
        self.description.form.push(self.symmetry.blanked(parts, word));
    }

    fn process(&mut self, p: ProcessId) {
        self.word(self.symmetry.parts_of_process(), p.0.into());
    }
}
