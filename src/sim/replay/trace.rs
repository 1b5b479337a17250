//! Runs chosen moves on the simulator, and notes for each what it did and why it cost what it did.

use super::buffer_trace::{BufferLog, BufferRoute, TracedBuffer};
use crate::lang::code::Pc;
use crate::machine::{CacheState, Machine, Memory, RmrCause};
use crate::program::{MoveKind, Pending, Program};
use crate::sim::world::Performed;
use crate::sim::{Finding, Simulation, World};
use crate::spec::{Property, QueueOp};
use crate::vocabulary::{AccessKind, Action, CellId, Intent, LineId, Move, ProcessId, Section, Word};
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt;

#[derive(Clone, Debug)]
pub struct TracedMove {
    pub process: ProcessId,
    pub action: Action,
    pub from: Section,
    pub to: Section,
    /// The process's intent during the move. It includes a mode that the move picks, but not a signal that it delivers.
    pub intent: Intent,
    /// Whether the move leaves the NCS or restarts after a crash.
    pub begins_passage: bool,
    /// Whether the process faults in this move, and so stays in its section.
    pub faults: bool,
    /// The instruction that the process was at or, for a flush, the one that issued the write.
    pub pc: Pc,
    /// The access, if the move is a step or the flush of a cell.
    pub step: Option<TracedStep>,
    /// The queue operations that returned in this move, with their results.
    pub returns: Vec<(QueueOp, Word)>,
    /// The RMRs so far of this passage or, for a flush, of the one that issued the write.
    pub rmrs: u64,
    /// What the move did with store buffers, or `None` under sequential consistency.
    pub buffer: Option<Box<TracedBuffer>>,
}

impl TracedMove {
    pub fn route(&self) -> BufferRoute {
        self.buffer.as_ref().map_or(BufferRoute::Ordinary, |buffer| buffer.route)
    }

    /// Whether the move leaves the NCS or the CS.
    pub fn is_leaving(&self) -> bool {
        !self.from.takes_steps() && self.action.runs_code()
    }

    /// Returns the move's access to memory. A step that only used the store buffer has none.
    pub fn access(&self) -> Option<&TracedStep> {
        self.step.as_ref().filter(|_| !matches!(self.route(), BufferRoute::IntoBuffer | BufferRoute::FromBuffer))
    }
}

#[derive(Clone, Debug)]
pub struct TracedStep {
    pub pc: Pc,
    pub cell: CellId,
    pub kind: AccessKind,
    pub before: Word,
    pub after: Word,
    /// The state of the atomic MutexQueue before and after, if the access is to it. That state does not fit in a word.
    pub queue_states: Option<Box<[String; 2]>>,
    /// Why the access was an RMR, or `None` if it was local.
    pub reason: Option<Reason>,
    /// The state of the cell's line in the cache of the process, or of its node, after the access.
    pub copy: CacheState,
    /// The processes whose cached copies the access invalidated. A node is listed as its leader.
    pub invalidated: Vec<ProcessId>,
    /// Whether the access was a `load_linked` or a `store_conditional`.
    pub uses_link: bool,
    /// The processes whose links to the cell the access broke. They may include the accessing process.
    pub unlinked: Vec<ProcessId>,
}

impl TracedStep {
    /// Whether the process learns something of the value `before`.
    pub fn reads_a_word(&self) -> bool {
        self.kind != AccessKind::Write && self.queue_states.is_none() && (!self.uses_link || self.is_load_linked())
    }

    pub fn is_load_linked(&self) -> bool {
        self.uses_link && self.kind == AccessKind::Read
    }
}

/// Why an access was an RMR: the cost rule's [`RmrCause`], with details from this history.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    RemoteHome(ProcessId),
    NoHome,
    ColdMiss,
    LostInCrash,
    /// The cached copy was invalidated by the move at position `at` in the history.
    Invalidated {
        by: ProcessId,
        at: usize,
        /// Whether the invalidating move accessed a different cell of the same line.
        is_false_sharing: bool,
    },
    FailedCas,
    Write,
    WriteWithoutOwnership,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Reason::RemoteHome(home) => write!(f, "remote home, at {home}"),
            Reason::NoHome => write!(f, "remote, no home"),
            Reason::ColdMiss => write!(f, "cold miss"),
            Reason::LostInCrash => write!(f, "copy lost in its crash"),
            Reason::Invalidated { by, is_false_sharing: true, .. } => write!(f, "false sharing, invalidated by {by}"),
            Reason::FailedCas => write!(f, "failed compare-and-swap"),
            Reason::Invalidated { by, .. } => write!(f, "invalidated by {by}"),
            Reason::Write => write!(f, "write"),
            Reason::WriteWithoutOwnership => write!(f, "write, copy not exclusive"),
        }
    }
}

pub struct Tracer<'a> {
    pub simulation: Simulation<'a>,
    pub moves: Vec<TracedMove>,
    /// Why the next move could not be made, if it could not.
    pub refusal: Option<String>,
    /// How each cache last lost its copy of each line.
    losses: FxHashMap<(ProcessId, LineId), Loss>,
    buffers: BufferLog,
}

#[derive(Clone, Copy)]
enum Loss {
    InCrash,
    /// The copy was invalidated by an access to the cell `of`, at position `at` in the history.
    ToWrite {
        by: ProcessId,
        at: usize,
        of: CellId,
    },
}

/// What a cell held at some moment.
struct Content {
    value: Word,
    queue_state: Option<String>,
}

impl<'a> Tracer<'a> {
    pub fn new(program: &'a Program, machine: &Machine, monitored: &[Property]) -> Self {
        let mut simulation = Simulation::manual(program, machine, monitored);
        simulation.system.world.listen_to_queue();
        Tracer {
            simulation,
            moves: Vec::new(),
            refusal: None,
            losses: FxHashMap::default(),
            buffers: BufferLog::default(),
        }
    }

    pub fn world(&self) -> &World<'a> {
        self.simulation.world()
    }

    pub fn has_stopped(&self) -> bool {
        self.refusal.is_some() || self.has_faulted()
    }

    fn has_faulted(&self) -> bool {
        matches!(self.simulation.finding, Some(Finding::Fault(_)))
    }

    /// Makes and traces the moves. It stops at a fault, or at a move that is not offered.
    pub fn run(&mut self, moves: &[Move]) {
        for &made in moves {
            if self.has_stopped() {
                return;
            }
            if self.world().offers(made) {
                self.trace(made);
            } else {
                self.refusal = Some(self.why_not(made));
            }
        }
    }

    fn why_not(&self, Move { process, action }: Move) -> String {
        let pending = self.world().pending(process);
        let problem = match action {
            Action::Flush(_) => "flushes a write that is not in its buffer, or is not next".to_owned(),
            Action::Proceed if self.world().course(process).waits() => "has to wait for a flush".to_owned(),
            Action::Signal => "is a signal, which needs an abortable lock, and an entry that has had none".to_owned(),
            Action::Crash => "is a crash in the NCS, or one more than the witness allows".to_owned(),
            Action::Begin(_) => "names a mode that the lock does not have, or outside the NCS".to_owned(),
            Action::Proceed if self.world().program.picks_mode(pending) => {
                "leaves the NCS, and names no mode".to_owned()
            }
            Action::Proceed => "names no branch, and is at an `either`".to_owned(),
            Action::Branch(_) if !pending.is_choice() => "names a branch, and is at no `either`".to_owned(),
            Action::Branch(_) => format!("names a branch beyond the {} of its `either`", pending.free_moves),
        };
        format!("move {}, of {process}, {problem}", self.moves.len() + 1)
    }

    fn trace(&mut self, made: Move) {
        let Move { process, action } = made;
        let pending = self.world().pending(process);
        let intent = if let Action::Begin(mode) = action {
            Intent { mode, is_signalled: false }
        } else {
            self.world().intent(process)
        };
        if action == Action::Crash {
            let world = self.simulation.world();
            let lines = world.cached_cells(process).map(|cell| world.memory.placement.line(cell));
            self.losses.extend(lines.map(|line| ((process, line), Loss::InCrash)));
        }
        let access = self.access_of(made);
        let before = access.map(|access| self.content(access.cell));
        let unlinked = access.map_or(Vec::new(), |access| self.links_to_be_broken(made, access));
        let noted = self.world().has_buffers().then(|| self.buffers.before(self.world(), made));

        let performed = self.simulation.make_move(made);
        let mut step =
            performed.zip(before).map(|(performed, before)| self.trace_step(process, performed, before, unlinked));
        let (world, position) = (self.simulation.world(), self.moves.len());
        let buffer = noted.map(|noted| Box::new(self.buffers.after(world, made, noted, step.as_mut(), position)));
        self.moves.push(TracedMove {
            process,
            action,
            intent,
            begins_passage: action.runs_code() && pending.begins_passage(),
            faults: self.has_faulted(),
            pc: access.unwrap_or(pending).pc,
            from: pending.section,
            to: self.world().section(process),
            step,
            returns: self.simulation.system.world.take_queue_returns(),
            rmrs: buffer.as_ref().map_or(self.simulation.rmrs_of(process), |buffer| buffer.rmrs),
            buffer,
        });
        self.add_reads_to_failed_assertion(process);
    }

    /// Adds to a failed `assert` the values that it read. The process keeps no copy of them, so they come from the
    /// trace.
    fn add_reads_to_failed_assertion(&mut self, process: ProcessId) {
        const MOST_READS: usize = 4;
        let program = self.world().program;
        let Some(Finding::Fault(fault)) = &mut self.simulation.finding else { return };
        let Some(condition) = fault.assertion.clone() else { return };
        let own = self.moves.iter().rev().filter(|made| made.process == process && made.action.runs_code());
        let steps = own.take_while(|made| condition.contains(&made.pc)).filter_map(|made| made.step.as_ref());
        // A cell that was read twice is given with its later value, as the earlier may be from another round of a loop.
        let mut seen = FxHashSet::default();
        let reads = steps.filter(|step| step.reads_a_word() && seen.insert(step.cell)).take(MOST_READS);
        let describe = |step: &TracedStep| {
            format!(
                "{} = {}",
                program.cell_name(step.cell),
                program.variable_of(step.cell).value_format.show(step.before)
            )
        };
        let mut reads: Vec<_> = reads.map(describe).collect();
        reads.reverse();
        fault.add_reads(&reads);
    }

    /// Returns the access that a move would make, if the move is a step or the flush of a cell.
    fn access_of(&self, made @ Move { process, .. }: Move) -> Option<Pending> {
        let world = self.world();
        match world.kind_of(made) {
            MoveKind::Flush(position) => world.access_of_flush(process, &world.buffer(process).0[position]),
            MoveKind::Step | MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => Some(world.pending(process)),
            _ => None,
        }
    }

    fn links_to_be_broken(&self, made: Move, access: Pending) -> Vec<ProcessId> {
        let world = self.world();
        let stores = match world.kind_of(made) {
            MoveKind::Flush(_) => true,
            MoveKind::Step => matches!(world.predict(made.process, access), AccessKind::Write | AccessKind::Rmw),
            _ => false,
        };
        if stores { world.links().to(access.cell).iter().copied().collect() } else { Vec::new() }
    }

    fn content(&self, cell: CellId) -> Content {
        let world = self.world();
        let queue_state = world.program.is_atomic_queue(cell).then(|| world.atomic_queue().to_string());
        Content { value: world.memory.value(cell), queue_state }
    }

    /// Describes the access that `p` has just made to a cell that held `before`.
    fn trace_step(
        &mut self,
        p: ProcessId,
        performed: Performed,
        before: Content,
        unlinked: Vec<ProcessId>,
    ) -> TracedStep {
        let cell = performed.access.cell;
        let memory = &self.world().memory;
        let line = memory.placement.line(cell);
        let after = self.content(cell);
        let step = TracedStep {
            pc: performed.access.pc,
            cell,
            kind: performed.kind,
            before: before.value,
            after: after.value,
            queue_states: before.queue_state.zip(after.queue_state).map(|states| Box::new(states.into())),
            reason: performed.cause.map(|cause| self.reason(p, cell, cause)),
            copy: memory.copy_of(p, cell),
            invalidated: memory.losers(&self.world().disturbed).to_vec(),
            uses_link: self.world().program.uses_link(performed.access.pc),
            unlinked,
        };
        for &loser in &step.invalidated {
            self.losses.insert((loser, line), Loss::ToWrite { by: p, at: self.moves.len(), of: cell });
        }
        step
    }

    fn reason(&self, p: ProcessId, cell: CellId, cause: RmrCause) -> Reason {
        let Memory { placement, rules, .. } = self.world().memory;
        match cause {
            RmrCause::NotAtHome => placement.home(cell).process().map_or(Reason::NoHome, Reason::RemoteHome),
            RmrCause::NoCopy => match self.losses.get(&(rules.nodes.leader_of(p), placement.line(cell))) {
                None => Reason::ColdMiss,
                Some(Loss::InCrash) => Reason::LostInCrash,
                Some(&Loss::ToWrite { by, at, of }) => Reason::Invalidated { by, at, is_false_sharing: of != cell },
            },
            RmrCause::FailedCas => Reason::FailedCas,
            RmrCause::Write => Reason::Write,
            RmrCause::NotExclusive => Reason::WriteWithoutOwnership,
        }
    }
}
