//! Enumerates every history of a queue's operations, up to a number of passages.
//!
//! `verify` keeps the states of the queue type that a history allows, and forgets the history. Here the whole history
//! is part of the state. As `docs/reference/model.md` defines it, an operation lasts from its first step to its last,
//! and an operation with no step happens at any moment before its process next moves.

use super::linearizable::QueueHistory;
use super::state::{WholeState, after_move, moves_of};
use crate::program::Program;
use crate::sim::World;
use crate::spec::QueueOp;
use crate::testing::machine;
use crate::verify::tests::TooLarge;
use crate::vocabulary::{Move, ProcessId, Section, Word};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::VecDeque;

/// Whether every history with at most `most_passages` for each process is linearizable.
pub fn all_are_linearizable(program: &Program, most_passages: u64, most_vertices: usize) -> Result<bool, TooLarge> {
    let mut worlds = Worlds::new(program);
    let mut records = Records::new(program.n());
    let mut vertices = IndexSet::<_, FxBuildHasher>::from_iter([Vertex { world: 0, record: 0 }]);

    // The search is breadth first, since a history that is not linearizable is usually short.
    let mut explored = 0;
    while let Some(&vertex) = vertices.get_index(explored) {
        for p in ProcessId::all(program.n()) {
            let record = &records.numbered[vertex.record];
            if !record.postponed[p.index()].is_empty() {
                vertices
                    .insert(Vertex { record: records.after(vertex.record, p, Event::PostponedOperation), ..vertex });
            } else if record.passages[p.index()] < most_passages {
                for made in moves_of(&worlds.numbered[vertex.world], p) {
                    let (world, seen) = worlds.after(vertex.world, made);
                    vertices.insert(Vertex { world, record: records.after(vertex.record, p, Event::Move(seen)) });
                }
            }
        }
        if !records.are_all_linearizable {
            return Ok(false);
        }
        if vertices.len() > most_vertices {
            return Err(TooLarge);
        }
        explored += 1;
    }
    Ok(true)
}

/// The number of a state of the simulator, and the number of the record of a history that reaches it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Vertex {
    world: usize,
    record: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Event {
    Move(SeenMove),
    PostponedOperation,
}

/// What the queue's history needs to know of a move.
#[derive(Clone, PartialEq, Eq, Hash)]
struct SeenMove {
    step_of: Option<QueueOp>,
    /// The operations that then return, in order.
    returns: Vec<(QueueOp, Word)>,
    ends_passage: bool,
}

/// The simulator's states, numbered. Many histories lead to each state, so its moves are memoised.
struct Worlds<'a> {
    numbered: IndexMap<WholeState, World<'a>, FxBuildHasher>,
    moves: FxHashMap<(usize, Move), (usize, SeenMove)>,
}

impl<'a> Worlds<'a> {
    fn new(program: &'a Program) -> Worlds<'a> {
        // Costs play no part, and DSM has no caches to tell states apart.
        let mut start = World::new(program, machine("dsm").rules());
        // The world records the returns of queue operations only after this call.
        start.listen_to_queue();
        Worlds { numbered: IndexMap::from_iter([(WholeState::of(&start), start)]), moves: FxHashMap::default() }
    }

    fn after(&mut self, number: usize, made: Move) -> (usize, SeenMove) {
        let p = made.process;
        let make_move = || {
            let world = &self.numbered[number];
            let pending = world.pending(p);
            let step_of = if pending.is_step() { world.program.queue_op_at(pending.pc) } else { None };

            let mut next = after_move(world, made);
            let ends_passage = next.section(p) == Section::Ncs;
            let seen = SeenMove { step_of, returns: next.take_queue_returns(), ends_passage };
            (self.numbered.insert_full(WholeState::of(&next), next).0, seen)
        };
        self.moves.entry((number, made)).or_insert_with(make_move).clone()
    }
}

/// The part of a history that decides whether it and its continuations are linearizable.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Record {
    operations: QueueHistory,
    /// The operations with no step that each process has computed, but that have yet to take effect.
    postponed: Vec<VecDeque<(QueueOp, Word)>>,
    /// The number of passages that each process has finished.
    passages: Vec<u64>,
}

impl Record {
    fn add_postponed_operation(&mut self, process: usize) {
        let (op, response) = self.postponed[process].pop_front().expect("there is one");
        self.operations.begin(process, op);
        self.operations.end(process, op, response);
    }

    fn add_move(&mut self, process: usize, seen: &SeenMove) {
        if let Some(op) = seen.step_of
            && !self.operations.has_pending_operation(process)
        {
            self.operations.begin(process, op);
        }
        for &(op, response) in &seen.returns {
            if self.operations.has_pending_operation(process) {
                self.operations.end(process, op, response);
            } else {
                self.postponed[process].push_back((op, response));
            }
        }
        self.passages[process] += u64::from(seen.ends_passage);
    }
}

/// The distinct records, numbered. Each record is checked for linearizability when it is first met.
struct Records {
    numbered: IndexSet<Record, FxBuildHasher>,
    successors: FxHashMap<(usize, ProcessId, Event), usize>,
    are_all_linearizable: bool,
}

impl Records {
    fn new(n: u32) -> Records {
        let empty = Record {
            operations: QueueHistory::new(n),
            postponed: vec![VecDeque::new(); n as usize],
            passages: vec![0; n as usize],
        };
        Records { numbered: IndexSet::from_iter([empty]), successors: FxHashMap::default(), are_all_linearizable: true }
    }

    fn after(&mut self, number: usize, p: ProcessId, event: Event) -> usize {
        *self.successors.entry((number, p, event)).or_insert_with_key(|(_, _, event)| {
            let mut record = self.numbered[number].clone();
            match event {
                Event::Move(seen) => record.add_move(p.index(), seen),
                Event::PostponedOperation => record.add_postponed_operation(p.index()),
            }

            let (next, is_new) = self.numbered.insert_full(record);
            if is_new && !self.numbered[next].operations.is_linearizable() {
                self.are_all_linearizable = false;
            }
            next
        })
    }
}
