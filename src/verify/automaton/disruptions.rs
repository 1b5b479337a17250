//! Signals and crashes. Each reads and changes only its process's local state, and the field that counts the crashes.

use super::cell_states::CellState;
use super::{Automaton, Effect, LocalState, MoveId, Situation, Transition};
use crate::program::{Pending, Program};
use crate::rng::SeededRng;
use crate::verify::graph::label::Label;
use crate::verify::state::{GlobalState, UnpackedState};
use crate::vocabulary::{AccessKind, Action, CellId, ProcessId};

/// A walk that took a disruption whenever it could would see little else.
const MOVES_FOR_EACH_DISRUPTION: usize = 12;

/// Links are kept with their cells, which a crash cannot reach. So a process that has crashed remembers which cells it has
/// linked to since, in that order, and takes any other link of its own to be broken.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct LinksSinceCrash(pub Option<Vec<CellId>>);

impl LinksSinceCrash {
    /// The cell as `p` finds it.
    pub(super) fn before_access(
        &mut self,
        program: &Program,
        p: ProcessId,
        access: Pending,
        cell: &CellState,
    ) -> CellState {
        let mut cell = cell.clone();
        if let Some(linked) = self.0.as_mut().filter(|linked| !linked.contains(&access.cell)) {
            cell.linked.remove(&p);
            if program.uses_link(access.pc) && access.kind == AccessKind::Read {
                linked.push(access.cell);
            }
        }
        cell
    }
}

impl Automaton<'_> {
    /// `crashes` are those so far.
    pub(super) fn may_disrupt(&self, state: &LocalState, action: Action, crashes: u32) -> bool {
        self.program.may_disrupt(state.pending, &state.frame, action, crashes)
    }

    /// The rng are thrown only if there is one to be had.
    pub(super) fn disruption_by_chance(
        &self,
        state: &UnpackedState,
        participant: usize,
        rng: &mut SeededRng,
    ) -> Option<MoveId> {
        let (local, crashes) =
            (&self.locals[participant][state.get(participant) as usize], state.get(self.crash_field()));
        let mut possible =
            self.moves_of(participant).filter(|&id| self.may_disrupt(local, self.move_with(id).action, crashes));
        possible.find(|_| rng.below(MOVES_FOR_EACH_DISRUPTION) == 0)
    }

    /// `state` and `label` are those from before the move.
    pub(super) fn run_disruption(
        &mut self,
        situation: Situation,
        mut state: LocalState,
        mut label: Label,
    ) -> Transition {
        let mut crashes = situation.value;
        if label.action == Action::Signal {
            self.program.signal(&mut state.frame);
        } else {
            state.pending = self.program.crash(&mut state.frame);
            state.links = LinksSinceCrash(self.program.has_links().then(Vec::new));
            crashes += 1;
            self.tell_reducer(self.crash_field(), crashes);
        }
        label.to = state.pending.section;
        let local = self.number_local(self.tables[situation.move_id.0].participant, state);
        Transition { local, value: crashes, label: self.number_label(label), effect: Effect::Moves }
    }
}
