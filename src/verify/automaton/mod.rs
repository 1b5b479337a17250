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
mod cell_states;
mod disruptions;
mod learning;
mod statistics;
mod symmetry;
pub mod value_counts;

pub use statistics::Decoded;

use super::graph::label::{Label, LabelId, ProcessStatus};
use super::reduction::{Equivalence, Reducer};
use super::state::{Field, GlobalState, Numbering, Ordinal, UnpackedState};
use crate::program::{Links, LiveElements, Pending, Program, StoreBuffer};
use crate::rng::SeededRng;
use crate::spec::Conflicts;
use crate::vocabulary::{CellId, Move, ProcessId, Word};
use cell_states::{CellState, CellStates, LearningHost};
use disruptions::LinksSinceCrash;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use value_counts::ValueCounts;

/// Where a search starts: some processes, all in the NCS, and the memory. These processes are its
/// *participants*, numbered from 0 in this order. The others never move.
#[derive(Default)]
pub struct Start<'a> {
    pub frames: Vec<(ProcessId, Vec<Word>)>,
    pub values: &'a [Word],
    /// A link outlives the passage that made it.
    pub links: Links,
}

impl<'a> Start<'a> {
    pub fn initial(program: &'a Program) -> Self {
        let with_frame = |p| {
            let mut frame = vec![0; program.frame_length()];
            program.initialise_frame(p, &mut frame);
            (p, frame)
        };
        Start {
            frames: ProcessId::all(program.n()).map(with_frame).collect(),
            values: program.initial_values(),
            links: Links::default(),
        }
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
    pub status: ProcessStatus,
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
    status: ProcessStatus,
}

pub struct Automaton<'a> {
    pub program: &'a Program,
    pub conflicts: Conflicts,
    passage_bound: Option<u64>,
    initial_values: &'a [Word],
    initial_links: Links,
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
    pub value_counts: ValueCounts<'a>,
    /// `None` if no symmetry is used.
    pub reducer: Option<Reducer>,
    /// By participant. If it is empty, every element of a private array is taken to matter.
    live_elements: &'a [LiveElements],
    /// Some move has faulted by computing for ever, which takes long to find out.
    pub met_endless_loop: bool,
    /// In some state that it has met, a write has to wait for room.
    pub met_full_buffer: bool,
    /// Once it has run this many private instructions, every move that it has not learned is unavailable. That leaves
    /// histories out, so only a search that gives no verdict may set it.
    pub max_instructions: u64,
}

impl<'a> Automaton<'a> {
    pub fn new(program: &'a Program, start: Start<'a>, passage_bound: Option<u64>) -> Self {
        Automaton::starting_at(program, start, passage_bound, None)
    }

    /// Of all the processes, from the initial state. States that are alike by `equivalence` are taken as one.
    pub fn of_everyone(program: &'a Program, passage_bound: Option<u64>, equivalence: Option<&'a Equivalence>) -> Self {
        Automaton::starting_at(program, Start::initial(program), passage_bound, equivalence)
    }

    fn starting_at(
        program: &'a Program,
        start: Start<'a>,
        passage_bound: Option<u64>,
        equivalence: Option<&'a Equivalence>,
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
            initial_links: start.links,
            locals: vec![Numbering::default(); processes.len()],
            processes,
            tables,
            actions_each: actions.len(),
            cells: IndexMap::default(),
            labels: Numbering::default(),
            host: LearningHost::new(program.n()),
            value_counts: ValueCounts::new(program, None),
            reducer: None,
            live_elements: equivalence.map_or(&[], |equivalence| &equivalence.live_elements),
            met_endless_loop: false,
            met_full_buffer: false,
            max_instructions: u64::MAX,
        };
        if let Some(equivalence) = equivalence {
            automaton.prepare_reducer(&equivalence.symmetry);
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn advance(&self, state: &mut impl GlobalState, move_id: MoveId) -> (Situation, Option<Transition>) {
        let table = &self.tables[move_id.0];
        let local = state.get(table.participant);
        let Outlook { field, status } = table.outlooks[local as usize];
        let value = state.get(field as Field);
        let transition = table.transitions.get(&(local, value)).copied();
        if let Some(transition) = transition {
            state.change(table.participant, local, transition.local);
            state.change(field as Field, value, transition.value);
        }
        (Situation { move_id, status, local, value }, transition)
    }

    /// Makes one of the moves that `participant` has, learning it first if need be. Also says whether
    /// the state changed.
    #[inline]
    pub fn advance_at_random(
        &mut self,
        state: &mut UnpackedState,
        participant: usize,
        rng: &mut SeededRng,
    ) -> (Transition, bool) {
        let move_id = self.pick_move(state, participant, rng);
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

    /// The rng are thrown only if there is a choice.
    #[inline]
    fn pick_move(&self, state: &UnpackedState, participant: usize, rng: &mut SeededRng) -> MoveId {
        if self.actions_each == 1 {
            return MoveId(participant);
        }
        if let Some(disruption) = self.disruption_by_chance(state, participant, rng) {
            return disruption;
        }
        let LocalState { pending, buffer, .. } = &self.locals[participant][state.get(participant) as usize];
        let is_offered = |id: &MoveId| self.program.offers(*pending, buffer, self.move_with(*id).action);
        match self.moves_of(participant).filter(is_offered).collect::<Vec<_>>()[..] {
            [only] => only,
            ref several => rng.pick(several),
        }
    }

    /// Gives the cell a field, if it has none yet.
    fn field_of(&mut self, cell: CellId) -> Field {
        let entry = self.cells.entry(cell);
        let position = entry.index();
        entry.or_insert_with(|| {
            CellStates::new(CellState {
                value: self.initial_values[cell.index()],
                linked: self.initial_links.to(cell).clone(),
            })
        });
        self.first_cell_field() + position
    }

    fn crash_field(&self) -> Field {
        self.processes.len()
    }

    fn first_cell_field(&self) -> Field {
        self.crash_field() + 1
    }
}
