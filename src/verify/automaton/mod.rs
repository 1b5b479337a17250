//! Turns a lock into look-up tables of transitions, which are filled in on demand.
//!
//! The effect of a move depends only on its process's local state and on the value of the one cell that it accesses. So
//! the program is run once for each such pair that a search meets, and the result is *learned*. [`Automaton::advance`]
//! applies a learned move to a [global state](super::state). It is the only successor function: the search, the graph,
//! the random walks and the adversary all use it.
//!
//! Leaving the NCS or the CS is joined to the step that follows, unless something that a property can observe happens
//! in between. That loses no history, since nothing else depends on when a process leaves. Nothing is joined in a lock
//! with an invariant, which can observe the state in between; nor with store buffers, where the step may have to wait;
//! nor if a signal, a crash or an abort may come in between.

mod cell_states;

mod learning;
mod statistics;
mod symmetry;
pub mod value_counts;

pub use statistics::Decoded;

use super::graph::{Label, LabelId, ProcessStatus};
use super::reduction::{Equivalence, Reducer};
use super::state::{Field, GlobalState, Numbering, Ordinal, UnpackedState};
use crate::program::{Links, LiveElements, Pending, Program, StoreBuffer};
use crate::rng::SeededRng;
use crate::spec::Conflicts;
use crate::vocabulary::{CellId, Move, ProcessId, Word};
use cell_states::{CellState, CellStates, LearningHost};
use indexmap::IndexMap;
use learning::LinksSinceCrash;
use rustc_hash::{FxBuildHasher, FxHashMap};
use value_counts::ValueCounts;

/// The state in which a search starts: the memory, and some processes that are all in the NCS. These processes are the
/// search's *participants*, and are numbered from 0 in the order of `frames`. The other processes never move.
#[derive(Default)]
pub struct Start<'a> {
    pub frames: Vec<(ProcessId, Vec<Word>)>,
    pub values: &'a [Word],
    /// The load-linked reservations at the start. A reservation outlives the passage that made it.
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

/// Identifies one action of one process in the search. The moves of a process have consecutive numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct MoveId(pub usize);

/// A move, together with the local state and the cell value that decide its effect.
#[derive(Clone, Copy)]
pub struct Situation {
    pub move_id: MoveId,
    /// The status of the moving process before the move.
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

/// The outcome of trying a move. Only `Moves` can change the state.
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
    /// The process's private variables, with every dead slot cleared.
    frame: Vec<Word>,
    /// The number of passages that the process has finished. It stays 0 unless passages are bounded.
    passages: u64,
    buffer: StoreBuffer,
    links: LinksSinceCrash,
}

/// All that the automaton has learned about one [`MoveId`].
struct MoveTable {
    participant: usize,
    made: Move,
    /// What is known about the move in each local state of its process, indexed by that state's number.
    by_local: Vec<LocalInfo>,
    /// The transitions found so far, keyed by the numbers of the local state and of the value that the move reads.
    transitions: FxHashMap<(Ordinal, Ordinal), Transition>,
}

/// What the local state alone says about a move.
#[derive(Clone, Copy)]
struct LocalInfo {
    /// The field of the global state that the move reads.
    field: u32,
    status: ProcessStatus,
}

pub struct Automaton<'a> {
    pub program: &'a Program,
    pub conflicts: Conflicts,
    passage_bound: Option<u64>,
    initial_values: &'a [Word],
    initial_links: Links,
    /// The processes that move in this search. A "participant" is an index into this list, and into `locals`.
    processes: Vec<ProcessId>,
    locals: Vec<Numbering<LocalState>>,
    /// The table of each move, indexed by `MoveId`.
    tables: Vec<MoveTable>,
    actions_each: usize,
    /// The cells that the global state holds so far, in the order of their fields in that state.
    cells: IndexMap<CellId, CellStates, FxBuildHasher>,
    pub labels: Numbering<Label>,
    host: LearningHost,
    pub value_counts: ValueCounts<'a>,
    /// The reducer for symmetric states, or `None` if the search uses no symmetry.
    pub reducer: Option<Reducer>,
    /// The private array elements that each process may still read. If the slice is empty, it may read any.
    live_elements: &'a [LiveElements],
    /// Whether some move has faulted by computing for ever. Detecting such a fault is slow.
    pub met_endless_loop: bool,
    /// Whether a write has to wait for room in its store buffer in some local state that the automaton has met.
    pub met_full_buffer: bool,
    /// Once the automaton has run this many private instructions, every move that it has not learned is unavailable.
    /// That leaves histories out, so only a search that gives no verdict may set this limit.
    pub max_instructions: u64,
}

impl<'a> Automaton<'a> {
    /// Returns an automaton that has learned nothing yet. If `equivalence` is given, equivalent states are merged, and
    /// `start` must be the initial state of all the processes.
    pub fn new(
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
                by_local: Vec::new(),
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
            let (buffer, links) = Default::default();
            let initial = LocalState { pending: Pending::NCS, frame, passages: 0, buffer, links };
            automaton.number_local(participant, initial);
        }
        automaton
    }

    pub fn passage_bound(&self) -> Option<u64> {
        self.passage_bound
    }

    /// Lists the processes that move in this search. A "participant" is an index into this list.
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

    /// Applies a move to `state`. If the move is not learned yet, the transition is `None` and `state` is unchanged.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn advance(&self, state: &mut impl GlobalState, move_id: MoveId) -> (Situation, Option<Transition>) {
        let table = &self.tables[move_id.0];
        let local = state.get(table.participant);
        let LocalInfo { field, status } = table.by_local[local as usize];
        let value = state.get(field as Field);
        let transition = table.transitions.get(&(local, value)).copied();
        if let Some(transition) = transition {
            state.change(table.participant, local, transition.local);
            state.change(field as Field, value, transition.value);
        }
        (Situation { move_id, status, local, value }, transition)
    }

    /// Makes a random move of `participant`, and learns it first if necessary. Also returns whether the state changed.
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

    /// Picks one of the moves that `participant` can make. A random number is drawn only if there is a choice.
    #[inline]
    fn pick_move(&self, state: &UnpackedState, participant: usize, rng: &mut SeededRng) -> MoveId {
        if self.actions_each == 1 {
            return MoveId(participant);
        }
        if let Some(disruption) = self.random_disruption(state, participant, rng) {
            return disruption;
        }
        let LocalState { pending, buffer, .. } = &self.locals[participant][state.get(participant) as usize];
        let is_offered = |id: &MoveId| self.program.offers(*pending, buffer, self.move_with(*id).action);
        match self.moves_of(participant).filter(is_offered).collect::<Vec<_>>()[..] {
            [only] => only,
            ref several => rng.pick(several),
        }
    }

    /// Returns the position of `cell` in a global state, and extends the state if the cell has no position yet.
    fn field_of(&mut self, cell: CellId) -> Field {
        let entry = self.cells.entry(cell);
        let position = entry.index();
        let (value, linked) = (self.initial_values[cell.index()], self.initial_links.to(cell));
        entry.or_insert_with(|| CellStates::new(CellState { value, linked: linked.clone() }));
        self.first_cell_field() + position
    }

    fn crash_field(&self) -> Field {
        self.processes.len()
    }

    fn first_cell_field(&self) -> Field {
        self.crash_field() + 1
    }
}
