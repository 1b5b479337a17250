//! The moves that store buffers add or change. A buffer is part of its process's local state, so each of these too reads
//! and changes at most one cell: a flush does, and a step that stays in the buffer does not.

use super::{Automaton, Effect, LocalState, Situation, Transition};
use crate::verify::graph::label::{Label, LabelledStep};
use crate::verify::state::GlobalState;
use crate::vocabulary::AccessKind;

impl Automaton<'_> {
    /// Whether the buffer of `writer` holds what it wrote in a CS that conflicts with the passage of `other`.
    pub fn holds_data_against(&self, state: &impl GlobalState, writer: usize, other: usize) -> bool {
        let [writer, other] =
            [writer, other].map(|participant| &self.locals[participant][state.get(participant) as usize]);
        writer.buffer.holds_data_of_the_cs()
            && writer.buffer.holds_data_against(self.program.intent(&other.frame).mode, self.conflicts)
    }

    /// `state` and `label` are those from before the move.
    pub(super) fn run_flush(
        &mut self,
        situation: Situation,
        mut state: LocalState,
        position: usize,
        mut label: Label,
    ) -> Transition {
        let (write, mut value) = (state.buffer.0.remove(position), situation.value);
        if let Some((cell, at)) = write.cell().zip(self.position_of_cell_accessed(situation.move_id, situation.local)) {
            let mut word = self.host.open(cell, self.cells[at].get(value));
            write.commit(&mut word, &mut self.host);
            let after = self.host.close(cell, word);
            value = self.number_value(at, cell, after);
            label.step = Some(LabelledStep {
                cell,
                kind: AccessKind::Write,
                section: label.from,
                within: None,
                is_in_buffer: false,
            });
        }
        let local = self.number_local(self.tables[situation.move_id.0].participant, state);
        Transition { local, value, label: self.number_label(label), effect: Effect::Moves }
    }
}
