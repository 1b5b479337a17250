//! Builds the unreduced graph: every state that the simulator can reach, with each of its moves as an edge.

use super::state::{WholeState, after_move, moves_of};
use crate::machine::Machine;
use crate::program::{Course, Pending, Program};
use crate::sim::World;
use crate::spec::MemoryModel;
use crate::verify::tests::TooLarge;
use crate::vocabulary::AccessKind::Write;
use crate::vocabulary::{Action, Intent, Mode, Move, ProcessId, Section};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::collections::VecDeque;

/// States are numbered in the order in which they were found.
pub type StateNumber = usize;

pub const INITIAL_STATE: StateNumber = 0;

pub struct Edge {
    pub mover: ProcessId,
    pub action: Action,
    /// The mover's intent before the move, but with the mode that it picks if it leaves the NCS.
    pub intent: Intent,
    pub begins_passage: bool,
    /// The mover's section before the move, and after it.
    pub from: Section,
    pub to: Section,
    /// Whether the move accesses a cell as a step. Leaving the NCS or the CS, a choice, a fence and a flush do not.
    pub is_step: bool,
    pub is_remote: bool,
    pub is_fence: bool,
    /// The buffer position of the write that is flushed, if the move is a flush.
    pub flushed: Option<u8>,
    /// The length of the mover's buffer before the move.
    pub buffered: usize,
    pub adds_to_buffer: bool,
    pub target: StateNumber,
}

impl Edge {
    fn new(world: &World, Move { process: mover, action }: Move, next: &World, target: StateNumber) -> Edge {
        let (pending, buffer) = (world.pending(mover), &world.buffer(mover).0);
        let flushed = if let Action::Flush(position) = action { Some(position) } else { None };
        let is_step = pending.is_step() && action.runs_code();
        let is_remote = match flushed {
            Some(position) => {
                buffer[position as usize].cell().is_some_and(|cell| world.memory.is_remote(mover, cell, Write))
            }
            None => is_step && world.next_is_remote(mover),
        };
        Edge {
            mover,
            action,
            intent: if let Action::Begin(mode) = action {
                Intent { mode, is_signalled: false }
            } else {
                world.intent(mover)
            },
            begins_passage: action.runs_code() && (pending.section == Section::Ncs || pending == Pending::RESTART),
            from: pending.section,
            to: next.section(mover),
            is_step,
            is_remote,
            is_fence: pending.is_fence() && action.runs_code(),
            flushed,
            buffered: buffer.len(),
            adds_to_buffer: next.buffer(mover).0.len() > buffer.len(),
            target,
        }
    }
}

pub struct Graph {
    pub n: u32,
    pub shared_modes: Vec<Mode>,
    /// The edges from each state, in the order of their movers.
    pub edges: Vec<Vec<Edge>>,
    /// The fewest moves that lead to each state. The list is sorted, since the search is breadth first.
    pub distances: Vec<usize>,
    /// The first state in which an invariant is false, or cannot be evaluated.
    pub first_broken: Option<StateNumber>,
    /// Whether in some state a process is in the CS while another's conflicting writes from the CS are still buffered.
    pub has_unflushed_data: bool,
    pub has_write_that_waits: bool,
}

impl Graph {
    pub fn explore(program: &Program, machine: &Machine, most_states: usize) -> Result<Graph, TooLarge> {
        let start = World::new(program, machine.rules());
        let mut numbers = IndexSet::<_, FxBuildHasher>::from_iter([WholeState::of(&start)]);
        let mut unexplored = VecDeque::from([start]);
        let mut graph = Graph {
            n: program.n(),
            shared_modes: program
                .definition
                .modes()
                .filter(|&mode| program.definition.conflicts().is_shared(mode))
                .collect(),
            edges: Vec::new(),
            distances: vec![0],
            first_broken: None,
            has_unflushed_data: false,
            has_write_that_waits: false,
        };

        while let Some(world) = unexplored.pop_front() {
            let (state, mut edges) = (graph.edges.len(), Vec::new());
            if graph.first_broken.is_none() && program.broken_invariant(&world, &mut Vec::new()).is_some() {
                graph.first_broken = Some(state);
            }
            for p in graph.processes() {
                // The buffered write that stands for the data of a CS holds the mode, or -1 if it stands for several
                // modes.
                let conflicts = |value| {
                    u8::try_from(value).map_or(true, |mode| graph.are_in_conflict(Mode(mode), world.intent(p).mode))
                };
                let holds_data = |q| {
                    q != p && world.buffer(q).0.iter().any(|write| write.cell().is_none() && conflicts(write.value))
                };
                graph.has_unflushed_data |= world.section(p) == Section::Cs && graph.processes().any(holds_data);
                graph.has_write_that_waits |= world.course(p) == Course::WaitsForRoom;
            }
            for made in graph.processes().flat_map(|p| moves_of(&world, p)) {
                let next = after_move(&world, made);
                let (target, is_new) = numbers.insert_full(WholeState::of(&next));
                let edge = Edge::new(&world, made, &next, target);
                if edge.from == Section::Cs && edge.action.runs_code() {
                    let holds_data = |world: &World| world.buffer(edge.mover).holds_data_of_the_cs();
                    let is_reader = graph.shared_modes.iter().eq([&edge.intent.mode]);
                    let writes = program.consistency.model() == MemoryModel::Pso && !is_reader;
                    assert_eq!(holds_data(&next), writes || holds_data(&world), "only a reader's CS writes nothing");
                }
                edges.push(edge);
                if is_new {
                    graph.distances.push(graph.distances[state] + 1);
                    unexplored.push_back(next);
                }
            }
            graph.edges.push(edges);
            if numbers.len() > most_states {
                return Err(TooLarge);
            }
        }
        Ok(graph)
    }

    pub fn processes(&self) -> impl Iterator<Item = ProcessId> + use<> {
        ProcessId::all(self.n)
    }

    pub fn states(&self) -> std::ops::Range<StateNumber> {
        0..self.edges.len()
    }

    pub fn section(&self, state: StateNumber, p: ProcessId) -> Section {
        self.first_edge_of(state, p).from
    }

    /// Returns the mode of the passage of `p`, which must be outside the NCS.
    pub fn mode(&self, state: StateNumber, p: ProcessId) -> Mode {
        self.first_edge_of(state, p).intent.mode
    }

    pub fn are_in_conflict(&self, one: Mode, other: Mode) -> bool {
        !(one == other && self.shared_modes.contains(&one))
    }

    pub fn has_empty_buffer(&self, state: StateNumber, p: ProcessId) -> bool {
        self.first_edge_of(state, p).buffered == 0
    }

    fn first_edge_of(&self, state: StateNumber, p: ProcessId) -> &Edge {
        self.edges[state].iter().find(|edge| edge.mover == p).expect("every process has a move or a flush")
    }
}
