//! Learns a move by running the program once, and numbers the local state, the cell value and the label that result.
//!
//! Every move reads and changes at most one field besides its process's local state. A store buffer is part of the
//! local state, so a flush accesses one cell, and a step that stays in the buffer accesses none. A signal or a crash
//! accesses only the field that counts the crashes.

use super::cell_states::CellState;
use super::value_counts::Variable;
use super::{Automaton, Effect, LocalInfo, LocalState, MoveId, MoveTable, Situation, Transition};
use crate::program::{Course, MoveKind, Pending, Program, Setup};
use crate::rng::SeededRng;
use crate::verify::graph::{Label, LabelId, LabelledStep, ProcessStatus};
use crate::verify::state::{Field, GlobalState, Ordinal, UnpackedState};
use crate::vocabulary::{AccessKind, Action, CellId, ProcessId, Section};

/// A random walk takes an available disruption once in this many moves. Otherwise it would explore little else.
const MOVES_FOR_EACH_DISRUPTION: usize = 12;

/// The cells that a process has load-linked since its last crash, in that order, or `None` if it has not crashed.
/// A crash breaks the process's links, but those are stored with their cells, which a crash does not access. So the
/// process treats each of its links to a cell outside this list as broken.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct LinksSinceCrash(pub Option<Vec<CellId>>);

impl LinksSinceCrash {
    /// Returns `cell` without a link of `p` that a crash has broken, and records the link if `access` makes one.
    fn before_access(&mut self, program: &Program, p: ProcessId, access: Pending, cell: &CellState) -> CellState {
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
    /// Runs a move from the given local state and cell value, and records its transition unless that is known.
    pub fn learn(&mut self, situation: Situation) {
        let (table, key) = (situation.move_id.0, (situation.local, situation.value));
        if !self.tables[table].transitions.contains_key(&key) {
            let transition = self.run(situation);
            self.tables[table].transitions.insert(key, transition);
        }
    }

    fn run(&mut self, situation @ Situation { move_id, status, local, value }: Situation) -> Transition {
        let MoveTable { participant, made, .. } = self.tables[move_id.0];
        let mut state = self.locals[participant][local as usize].clone();
        let (mut label, section) = (Label::staying(made, status), status.section);
        let unchanged = |label, effect| Transition { local, value, label, effect };
        let is_offered = self.is_available(&state, made.action) || self.may_disrupt(&state, made.action, value);
        if !is_offered || self.instructions() >= self.max_instructions {
            return unchanged(self.number_label(label), Effect::Unavailable);
        }

        self.host.returns.clear();
        label.begins_passage = made.action.runs_code() && state.pending.begins_passage();
        let move_kind = self.program.kind_of_move(state.pending, &state.buffer, made.action);
        let mut next = match move_kind {
            MoveKind::Issue => unreachable!("a program offers no issue"),
            MoveKind::Signal | MoveKind::Crash => return self.run_disruption(situation, state, label),
            MoveKind::Begin(mode) => {
                label.intent.mode = mode;
                self.program.take_mode(mode, &mut state.frame);
                self.program.leave(state.pending, &mut state.frame, &mut self.host)
            }
            MoveKind::Flush(position) => return self.run_flush(situation, state, position, label),
            MoveKind::Branch(branch) => self.program.branch(state.pending, branch, &mut state.frame, &mut self.host),
            MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => {
                let Pending { cell, kind, .. } = state.pending;
                label.step =
                    Some(LabelledStep { cell, kind, section, within: None, is_in_buffer: true, is_counted: true });
                label.adds_to_buffer = move_kind == MoveKind::WriteToBuffer;
                self.program.step_in_buffer(state.pending, &mut state.frame, &mut state.buffer, (), &mut self.host)
            }
            MoveKind::Step => Ok(state.pending),
            MoveKind::Leave | MoveKind::Fence | MoveKind::Restart => {
                label.passes_fence = move_kind == MoveKind::Fence;
                label.adds_to_buffer = self.program.buffer_data_of_the_cs(section, &state.frame, &mut state.buffer, ());
                self.program.leave(state.pending, &mut state.frame, &mut self.host)
            }
        };
        let mut new_value = value;
        if let (Ok(access), Some(position)) = (next, self.position_of_cell_accessed(move_id, local)) {
            let before = state.links.before_access(self.program, made.process, access, self.cells[position].get(value));
            let mut word = self.host.open(access.cell, &before);
            let stepped = self.program.step(access, &mut state.frame, &mut word, &mut self.host);
            let (within, is_counted) = (self.program.queue_op_at(access.pc), self.program.is_counted(access.pc));
            let Pending { cell, section, .. } = access;
            label.step =
                Some(LabelledStep { cell, kind: stepped.kind, section, within, is_in_buffer: false, is_counted });
            let after = self.host.close(access.cell, word);
            new_value = self.number_value(position, access.cell, after);
            next = stepped.next;
        }

        state.pending = match next {
            Ok(pending) => pending,
            Err(failure) => {
                self.met_endless_loop |= failure.is_endless_loop();
                return unchanged(self.number_label(label), Effect::Faults);
            }
        };
        label.to = state.pending.section;
        label.returns = std::mem::take(&mut self.host.returns);
        if label.to == Section::Ncs && self.passage_bound.is_some() {
            state.passages += 1;
        }
        let local = self.number_local(participant, state);
        Transition { local, value: new_value, label: self.number_label(label), effect: Effect::Moves }
    }

    /// Returns the index in `cells` of the cell that the move accesses, or `None` if it accesses no cell.
    fn position_of_cell_accessed(&self, move_id: MoveId, local: Ordinal) -> Option<usize> {
        let field = self.tables[move_id.0].by_local[local as usize].field as Field;
        field.checked_sub(self.first_cell_field())
    }

    pub(super) fn is_finished(&self, state: &LocalState) -> bool {
        self.passage_bound == Some(state.passages)
    }

    /// Returns whether the process can take `action`. Signals and crashes are decided by `may_disrupt` instead.
    fn is_available(&self, state: &LocalState, action: Action) -> bool {
        (action.is_flush() || !self.is_finished(state)) && self.program.offers(state.pending, &state.buffer, action)
    }

    fn number_label(&mut self, label: Label) -> LabelId {
        LabelId(self.labels.insert_full(label).0 as u32)
    }

    /// Returns the number that stands for this state of `cell` in global states. `position` is its index in `cells`.
    pub(super) fn number_value(&mut self, position: usize, cell: CellId, state: CellState) -> Ordinal {
        let ordinal = self.cells[position].number(state);
        self.tell_reducer(self.first_cell_field() + position, ordinal);
        if !self.program.is_atomic_queue(cell) {
            self.value_counts.note_count(Variable::Shared(cell), self.cells[position].distinct_values);
        }
        ordinal
    }

    pub(super) fn number_local(&mut self, participant: usize, state: LocalState) -> Ordinal {
        let state = self.without_dead_variables(participant, state);
        if let Some(ordinal) = self.locals[participant].get_index_of(&state) {
            return ordinal as Ordinal;
        }
        for slot in self.program.live_slots(state.pending) {
            self.value_counts.note_private_value(state.pending, slot, state.frame[slot]);
        }
        self.met_full_buffer |= self.program.course(state.pending, &state.buffer) == Course::WaitsForRoom;
        let status = ProcessStatus {
            section: state.pending.section,
            buffered: state.buffer.0.len() as u8,
            intent: self.program.intent(&state.frame),
        };
        for id in self.moves_of(participant) {
            let field = match self.cell_accessed(&state, self.move_with(id).action) {
                Some(cell) => self.field_of(cell),
                None => self.crash_field(),
            };
            self.tables[id.0].by_local.push(LocalInfo { field: field as u32, status });
        }
        let ordinal = self.locals[participant].insert_full(state).0 as Ordinal;
        self.tell_reducer(participant, ordinal);
        ordinal
    }

    fn without_dead_variables(&self, participant: usize, state: LocalState) -> LocalState {
        let mut frame = self.program.blank_frame(self.processes[participant]);
        for slot in self.live_slots(participant, &state) {
            frame[slot] = state.frame[slot];
        }
        LocalState { frame, ..state }
    }

    /// Returns the frame slots that the process, or an invariant, may read before they are overwritten.
    pub(super) fn live_slots(&self, participant: usize, state: &LocalState) -> impl Iterator<Item = usize> {
        let is_ever_read = !self.is_finished(state) || self.program.definition.has_invariants();
        let is_live = self.live_elements.get(participant).map(|live| live.at(state.pending.pc, &state.frame));
        let slots = self.program.live_slots(state.pending);
        slots.filter(move |&slot| is_ever_read && is_live.as_ref().is_none_or(|is_live| is_live(slot)))
    }

    /// Returns the cell that the transition by `action` accesses, if it accesses one.
    fn cell_accessed(&mut self, state: &LocalState, action: Action) -> Option<CellId> {
        if !self.is_available(state, action) {
            return None;
        }
        match self.program.kind_of_move(state.pending, &state.buffer, action) {
            MoveKind::Step => Some(state.pending.cell),
            MoveKind::Flush(position) => state.buffer.0[position].cell(),
            MoveKind::Leave if self.joins_leaving_to_a_step() => {
                self.step_joined_to_leaving(state).map(|access| access.cell)
            }
            _ => None,
        }
    }

    fn joins_leaving_to_a_step(&self) -> bool {
        let Setup { definition, consistency, disruptions, .. } = &self.program.setup;
        let may_be_interrupted = disruptions.signals || disruptions.has_crashes() || definition.can_abort();
        !definition.has_invariants() && !consistency.has_buffers() && !may_be_interrupted
    }

    /// Returns the first step after the NCS or the CS, unless a choice, the end of a doorway or the return of a queue
    /// operation comes before that step.
    fn step_joined_to_leaving(&mut self, state: &LocalState) -> Option<Pending> {
        self.host.returns.clear();
        let next = self.program.leave(state.pending, &mut state.frame.clone(), &mut self.host).ok()?;
        let ends_doorway = next.section == Section::Waiting && self.program.definition.has_doorway();
        (next.is_step() && !ends_doorway && self.host.returns.is_empty()).then_some(next)
    }
    /// Returns whether the buffer of `writer` holds writes from a CS that conflicts with the passage of `other`.
    pub fn holds_data_against(&self, state: &impl GlobalState, writer: usize, other: usize) -> bool {
        let [writer, other] =
            [writer, other].map(|participant| &self.locals[participant][state.get(participant) as usize]);
        writer.buffer.holds_data_of_the_cs()
            && writer.buffer.holds_data_against(self.program.intent(&other.frame).mode, self.conflicts)
    }

    /// Flushes the write at `position` of the buffer. `state` and `label` describe the process before the move.
    fn run_flush(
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
            let (kind, section) = (AccessKind::Write, label.from);
            label.step =
                Some(LabelledStep { cell, kind, section, within: None, is_in_buffer: false, is_counted: true });
        }
        let local = self.number_local(self.tables[situation.move_id.0].participant, state);
        Transition { local, value, label: self.number_label(label), effect: Effect::Moves }
    }
    fn may_disrupt(&self, state: &LocalState, action: Action, crashes: u32) -> bool {
        self.program.may_disrupt(state.pending, &state.frame, action, crashes)
    }

    /// Sometimes picks a signal or a crash of `participant`. A random number is drawn only if one is possible.
    pub(super) fn random_disruption(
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

    /// Delivers a signal or a crash. `state` and `label` describe the process before the move.
    fn run_disruption(&mut self, situation: Situation, mut state: LocalState, mut label: Label) -> Transition {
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
