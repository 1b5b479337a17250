//! The lock as look-up tables.
//!
//! What a move does depends only on its process's local state and on the value of the one cell that it
//! accesses. So the program is run once for each such pair that a search meets, and the result is
//! *learned*. [`Automaton::advance`] applies a learned move to a [global state](super::state), and is the
//! one successor function: the search, the graph, the walks and the adversary's climb all go through it.
//!
//! Leaving the NCS or the CS is joined to the step that follows, unless something that a property
//! can see happens in between. That loses no history: nothing else depends on when a process leaves.
//! An invariant can see the state in between, so in a lock that has one, nothing is joined.
//! Nor is it with store buffers, where the step may have to wait, or if a signal, a crash or an abort may come in between.

mod buffered;
mod disrupted;
mod images;
mod learned;

pub use learned::Decoded;

use super::cell_states::{CellState, CellStates, LearningHost};
use super::census::{Census, Variable};
use super::label::{Label, LabelId, LabelledStep, Posture};
use super::reduction::{Likeness, Reducer};
use super::state::{Field, GlobalState, Numbering, Ordinal, UnpackedState};
use crate::dice::Dice;
use crate::program::{Course, LiveElements, Pending, Program, StoreBuffer};
use crate::spec::Conflicts;
use crate::vocabulary::{AccessKind, Action, CellId, Move, ProcessId, Section, Word};
use disrupted::LinksSinceCrash;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Where a search starts: some processes, all in the NCS, and the memory. These processes are its
/// *participants*, numbered from 0 in this order. The others never move.
pub struct Start<'a> {
    pub frames: Vec<(ProcessId, Vec<Word>)>,
    pub values: &'a [Word],
}

impl<'a> Start<'a> {
    pub fn initial(program: &'a Program) -> Self {
        let with_frame = |p| {
            let mut frame = vec![0; program.frame_length()];
            program.initialise_frame(p, &mut frame);
            (p, frame)
        };
        Start { frames: ProcessId::all(program.n()).map(with_frame).collect(), values: program.initial_values() }
    }
}

/// One of the program's actions, by one participant. Those of a participant are numbered in a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct MoveId(pub usize);

/// A move, with all that its effect depends on.
#[derive(Clone, Copy)]
pub struct Situation {
    pub move_id: MoveId,
    /// The mover's.
    pub posture: Posture,
    local: Ordinal,
    value: Ordinal,
}

#[derive(Clone, Copy)]
pub struct Transition {
    local: Ordinal,
    value: Ordinal,
    pub label: LabelId,
    pub effect: Effect,
}

/// Only `Moves` can change the state.
#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    Moves,
    /// The process cannot take this action here, or has used up its passages.
    Unavailable,
    Faults,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct LocalState {
    pending: Pending,
    /// With every slot cleared that does not matter.
    frame: Vec<Word>,
    /// Counted only under a bound.
    passages: u64,
    buffer: StoreBuffer,
    links: LinksSinceCrash,
}

/// All that has been learned of one [`MoveId`].
struct MoveTable {
    participant: usize,
    made: Move,
    /// By the ordinal of the participant's local state.
    outlooks: Vec<Outlook>,
    /// By the ordinals of that local state and of the value read.
    transitions: FxHashMap<(Ordinal, Ordinal), Transition>,
}

/// What is known of a move from the local state alone.
#[derive(Clone, Copy)]
struct Outlook {
    /// The field that it reads.
    field: u32,
    posture: Posture,
}

pub struct Automaton<'a> {
    pub program: &'a Program,
    pub conflicts: Conflicts,
    passage_bound: Option<u64>,
    initial_values: &'a [Word],
    /// By participant.
    processes: Vec<ProcessId>,
    locals: Vec<Numbering<LocalState>>,
    /// By `MoveId`.
    tables: Vec<MoveTable>,
    actions_each: usize,
    /// In the order of their fields.
    cells: IndexMap<CellId, CellStates, FxBuildHasher>,
    pub labels: Numbering<Label>,
    host: LearningHost,
    pub census: Census<'a>,
    /// `None` if no symmetry is used.
    pub reducer: Option<Reducer>,
    /// By participant. If it is empty, every element of a private array is taken to matter.
    live_elements: &'a [LiveElements],
    /// Some move has faulted by computing for ever, which takes long to find out.
    pub met_endless_loop: bool,
    /// In some state that it has met, a write has to wait for room.
    pub met_full_buffer: bool,
}

impl<'a> Automaton<'a> {
    pub fn new(program: &'a Program, start: Start<'a>, passage_bound: Option<u64>) -> Self {
        Automaton::starting_at(program, start, passage_bound, None)
    }

    /// Of all the processes, from the initial state. States that are alike by `likeness` are taken as one.
    pub fn of_everyone(program: &'a Program, passage_bound: Option<u64>, likeness: Option<&'a Likeness>) -> Self {
        Automaton::starting_at(program, Start::initial(program), passage_bound, likeness)
    }

    fn starting_at(
        program: &'a Program,
        start: Start<'a>,
        passage_bound: Option<u64>,
        likeness: Option<&'a Likeness>,
    ) -> Self {
        let processes: Vec<_> = start.frames.iter().map(|&(process, _)| process).collect();
        let actions = program.actions();
        let mut tables = Vec::new();
        for (participant, &process) in processes.iter().enumerate() {
            tables.extend(actions.iter().map(|&action| MoveTable {
                participant,
                made: Move { process, action },
                outlooks: Vec::new(),
                transitions: FxHashMap::default(),
            }));
        }
        let mut automaton = Automaton {
            program,
            conflicts: program.definition.conflicts(),
            passage_bound,
            initial_values: start.values,
            locals: vec![Numbering::default(); processes.len()],
            processes,
            tables,
            actions_each: actions.len(),
            cells: IndexMap::default(),
            labels: Numbering::default(),
            host: LearningHost::new(program.n()),
            census: Census::new(program, None),
            reducer: None,
            live_elements: likeness.map_or(&[], |likeness| &likeness.live_elements),
            met_endless_loop: false,
            met_full_buffer: false,
        };
        if let Some(likeness) = likeness {
            automaton.prepare_reducer(&likeness.symmetry);
        }
        for (participant, (_, frame)) in start.frames.into_iter().enumerate() {
            automaton.number_local(
                participant,
                LocalState {
                    pending: Pending::NCS,
                    frame,
                    passages: 0,
                    buffer: StoreBuffer::default(),
                    links: LinksSinceCrash::default(),
                },
            );
        }
        automaton
    }

    pub fn passage_bound(&self) -> Option<u64> {
        self.passage_bound
    }

    /// By participant.
    pub fn processes(&self) -> &[ProcessId] {
        &self.processes
    }

    pub fn move_ids(&self) -> impl ExactSizeIterator<Item = MoveId> + use<> {
        (0..self.tables.len()).map(MoveId)
    }

    #[inline]
    pub fn moves_of(&self, participant: usize) -> impl Iterator<Item = MoveId> + use<> {
        (participant * self.actions_each..(participant + 1) * self.actions_each).map(MoveId)
    }

    pub fn move_with(&self, id: MoveId) -> Move {
        self.tables[id.0].made
    }

    pub fn label(&self, id: LabelId) -> &Label {
        &self.labels[id.index()]
    }

    pub fn pending(&self, state: &impl GlobalState, participant: usize) -> Pending {
        self.locals[participant][state.get(participant) as usize].pending
    }

    /// Makes a move, if it has been learned. Otherwise the state stays as it is.
    #[inline(always)]
    pub fn advance(&self, state: &mut impl GlobalState, move_id: MoveId) -> (Situation, Option<Transition>) {
        let table = &self.tables[move_id.0];
        let local = state.get(table.participant);
        let Outlook { field, posture } = table.outlooks[local as usize];
        let value = state.get(field as Field);
        let transition = table.transitions.get(&(local, value)).copied();
        if let Some(transition) = transition {
            state.change(table.participant, local, transition.local);
            state.change(field as Field, value, transition.value);
        }
        (Situation { move_id, posture, local, value }, transition)
    }

    /// Makes one of the moves that `participant` has, learning it first if need be. Also says whether
    /// the state changed.
    #[inline]
    pub fn advance_at_random(
        &mut self,
        state: &mut UnpackedState,
        participant: usize,
        dice: &mut Dice,
    ) -> (Transition, bool) {
        let move_id = self.pick_move(state, participant, dice);
        self.advance_learning(state, move_id)
    }

    #[inline]
    fn advance_learning(&mut self, state: &mut UnpackedState, move_id: MoveId) -> (Transition, bool) {
        state.widen(self.field_count());
        loop {
            match self.advance(state, move_id) {
                (before, Some(after)) => return (after, (before.local, before.value) != (after.local, after.value)),
                (situation, None) => self.learn(situation),
            }
        }
    }

    /// The dice are thrown only if there is a choice.
    #[inline]
    fn pick_move(&self, state: &UnpackedState, participant: usize, dice: &mut Dice) -> MoveId {
        if self.actions_each == 1 {
            return MoveId(participant);
        }
        if let Some(disruption) = self.disruption_by_chance(state, participant, dice) {
            return disruption;
        }
        let LocalState { pending, buffer, .. } = &self.locals[participant][state.get(participant) as usize];
        let is_offered = |id: &MoveId| self.program.offers_with(*pending, buffer, self.move_with(*id).action);
        match self.moves_of(participant).filter(is_offered).collect::<Vec<_>>()[..] {
            [only] => only,
            ref several => dice.pick(several),
        }
    }

    /// Runs the program for this situation, unless that has been done.
    pub fn learn(&mut self, situation: Situation) {
        let (table, key) = (situation.move_id.0, (situation.local, situation.value));
        if !self.tables[table].transitions.contains_key(&key) {
            let transition = self.run(situation);
            self.tables[table].transitions.insert(key, transition);
        }
    }

    fn run(&mut self, situation @ Situation { move_id, posture, local, value }: Situation) -> Transition {
        let MoveTable { participant, made, .. } = self.tables[move_id.0];
        let mut state = self.locals[participant][local as usize].clone();
        let (mut label, section) = (Label::staying(made, posture), posture.section);
        let unchanged = |label, effect| Transition { local, value, label, effect };
        if !self.is_available(&state, made.action) && !self.may_disrupt(&state, made.action, value) {
            return unchanged(self.number_label(label), Effect::Unavailable);
        }

        self.host.returns.clear();
        label.begins_passage = made.action.runs_code() && state.pending.begins_passage();
        let mut next = match made.action {
            Action::Signal | Action::Crash => return self.run_disruption(situation, state, label),
            Action::Begin(mode) => {
                label.intent.mode = mode;
                self.program.take_mode(mode, &mut state.frame);
                self.program.leave(state.pending, &mut state.frame, &mut self.host)
            }
            Action::Flush(position) => return self.run_flush(situation, state, position.into(), label),
            Action::Branch(branch) => self.program.branch(state.pending, branch, &mut state.frame, &mut self.host),
            Action::Proceed if self.program.course(state.pending, &state.buffer) != Course::Ordinary => {
                let Pending { cell, kind, .. } = state.pending;
                label.step = Some(LabelledStep { cell, kind, section, within: None, is_in_buffer: true });
                label.adds_to_buffer = kind == AccessKind::Write;
                self.program.step_in_buffer(state.pending, &mut state.frame, &mut state.buffer, (), &mut self.host)
            }
            Action::Proceed if state.pending.is_step() => Ok(state.pending),
            Action::Proceed => {
                label.passes_fence = state.pending.is_fence();
                label.adds_to_buffer = self.program.buffer_data_of_the_cs(section, &state.frame, &mut state.buffer, ());
                self.program.leave(state.pending, &mut state.frame, &mut self.host)
            }
        };
        let mut new_value = value;
        if let (Ok(access), Some(position)) = (next, self.position_of_cell_accessed(move_id, local)) {
            let before = state.links.before_access(self.program, made.process, access, self.cells[position].get(value));
            let mut word = self.host.open(access.cell, &before);
            let stepped = self.program.step(access, &mut state.frame, &mut word, &mut self.host);
            let within = self.program.queue_op_at(access.pc);
            label.step = Some(LabelledStep {
                cell: access.cell,
                kind: stepped.kind,
                section: access.section,
                within,
                is_in_buffer: false,
            });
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

    /// In `cells`. `None` if the transition has no step.
    fn position_of_cell_accessed(&self, move_id: MoveId, local: Ordinal) -> Option<usize> {
        let field = self.tables[move_id.0].outlooks[local as usize].field as Field;
        field.checked_sub(self.first_cell_field())
    }

    fn is_finished(&self, state: &LocalState) -> bool {
        self.passage_bound == Some(state.passages)
    }

    /// For any action but a signal or a crash.
    fn is_available(&self, state: &LocalState, action: Action) -> bool {
        (action.is_flush() || !self.is_finished(state))
            && self.program.offers_with(state.pending, &state.buffer, action)
    }

    fn number_label(&mut self, label: Label) -> LabelId {
        LabelId(self.labels.insert_full(label).0 as u32)
    }

    /// `position` is that of `cell` in `cells`.
    fn number_value(&mut self, position: usize, cell: CellId, state: CellState) -> Ordinal {
        let ordinal = self.cells[position].number(state);
        self.tell_reducer(self.first_cell_field() + position, ordinal);
        if !self.program.is_atomic_queue(cell) {
            self.census.note_variety(Variable::Shared(cell), self.cells[position].distinct_values());
        }
        ordinal
    }

    fn number_local(&mut self, participant: usize, state: LocalState) -> Ordinal {
        let state = self.without_dead_variables(participant, state);
        if let Some(ordinal) = self.locals[participant].get_index_of(&state) {
            return ordinal as Ordinal;
        }
        for slot in self.program.live_slots(state.pending) {
            self.census.note_private_value(state.pending, slot, state.frame[slot]);
        }
        self.met_full_buffer |= self.program.course(state.pending, &state.buffer) == Course::WaitsForRoom;
        let posture = Posture {
            section: state.pending.section,
            buffered: state.buffer.0.len() as u8,
            intent: self.program.intent(&state.frame),
        };
        for id in self.moves_of(participant) {
            let field = match self.cell_accessed(&state, self.move_with(id).action) {
                Some(cell) => self.field_of(cell),
                None => self.crash_field(),
            };
            self.tables[id.0].outlooks.push(Outlook { field: field as u32, posture });
        }
        let ordinal = self.locals[participant].insert_full(state).0 as Ordinal;
        self.tell_reducer(participant, ordinal);
        ordinal
    }

    fn without_dead_variables(&self, participant: usize, state: LocalState) -> LocalState {
        let mut frame = self.program.blank_frame(self.processes[participant]);
        for slot in self.slots_that_matter(participant, &state) {
            frame[slot] = state.frame[slot];
        }
        LocalState { frame, ..state }
    }

    /// Those that the process, or an invariant, may read before they are overwritten.
    fn slots_that_matter(&self, participant: usize, state: &LocalState) -> impl Iterator<Item = usize> {
        let is_ever_read = !self.is_finished(state) || self.program.definition.has_invariants();
        let is_live = self.live_elements.get(participant).map(|live| live.at(state.pending.pc, &state.frame));
        let slots = self.program.live_slots(state.pending);
        slots.filter(move |&slot| is_ever_read && is_live.as_ref().is_none_or(|is_live| is_live(slot)))
    }

    /// The cell that the transition by `action` accesses, if it accesses one.
    fn cell_accessed(&mut self, state: &LocalState, action: Action) -> Option<CellId> {
        if !self.is_available(state, action) {
            return None;
        }
        match action {
            Action::Branch(_) | Action::Begin(_) | Action::Signal | Action::Crash => None,
            Action::Flush(position) => state.buffer.0[usize::from(position)].cell(),
            Action::Proceed if self.program.course(state.pending, &state.buffer) != Course::Ordinary => None,
            Action::Proceed if state.pending.is_step() => Some(state.pending.cell),
            Action::Proceed if !self.joins_leaving_to_a_step() => None,
            Action::Proceed => self.step_joined_to_leaving(state).map(|access| access.cell),
        }
    }

    fn joins_leaving_to_a_step(&self) -> bool {
        let Program { definition, consistency, disruptions, .. } = self.program;
        let may_be_interrupted = disruptions.signals || disruptions.has_crashes() || definition.can_abort();
        !definition.has_invariants() && !consistency.has_buffers() && !may_be_interrupted
    }

    /// The first step after the NCS or the CS, unless a choice, the end of a doorway or the return of a queue's
    /// operation comes before it.
    fn step_joined_to_leaving(&mut self, state: &LocalState) -> Option<Pending> {
        self.host.returns.clear();
        let next = self.program.leave(state.pending, &mut state.frame.clone(), &mut self.host).ok()?;
        let ends_doorway = next.section == Section::Waiting && self.program.definition.has_doorway();
        (next.is_step() && !ends_doorway && self.host.returns.is_empty()).then_some(next)
    }

    /// Gives the cell a field, if it has none yet.
    fn field_of(&mut self, cell: CellId) -> Field {
        let entry = self.cells.entry(cell);
        let position = entry.index();
        entry.or_insert_with(|| CellStates::new(self.initial_values[cell.index()]));
        self.first_cell_field() + position
    }

    fn crash_field(&self) -> Field {
        self.processes.len()
    }

    fn first_cell_field(&self) -> Field {
        self.crash_field() + 1
    }
}
