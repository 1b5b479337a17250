//! Runs chosen moves on the simulator, and notes for each what it did and why it cost what it did.

use super::buffer_log::BufferLog;
use super::queue_log::{QueueLog, why_queues_forbid};
use super::traced_move::{Reason, TracedIssue, TracedMove, TracedStep};
use crate::machine::{Machine, Memory, RmrCause};
use crate::program::{MoveKind, Pending, Program};
use crate::sim::world::Performed;
use crate::sim::{Finding, Simulation, World};
use crate::spec::Property;
use crate::vocabulary::{AccessKind, Action, CellId, Intent, LineId, Move, ProcessId, Word};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Tracer<'a> {
    pub simulation: Simulation<'a>,
    pub moves: Vec<TracedMove>,
    /// Why the next move could not be made, if it could not.
    pub refusal: Option<String>,
    /// The position in `moves` of the crash or the access by which each cache last lost its copy of each line.
    losses: FxHashMap<(ProcessId, LineId), usize>,
    buffers: BufferLog,
    queues: QueueLog,
}

/// The value of a cell at some moment, with the state of the atomic MutexQueue if the cell stands for that.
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
            queues: QueueLog::default(),
        }
    }

    pub fn world(&self) -> &World<'a> {
        self.simulation.world()
    }

    pub fn has_stopped(&self) -> bool {
        self.refusal.is_some() || self.has_faulted()
    }

    pub fn has_faulted(&self) -> bool {
        matches!(self.simulation.finding, Some(Finding::Fault(_)))
    }

    /// Makes and traces the moves. Tracing stops at a fault, or at a move that is not offered.
    pub fn run(&mut self, moves: &[Move]) {
        for &made in moves {
            if self.has_stopped() {
                return;
            }
            let n = self.world().program.n();
            if made.process.0 >= n {
                self.refusal = Some(format!("move {} is one of {}, but N is {n}", self.moves.len() + 1, made.process));
            } else if self.simulation.offers(made) {
                self.trace(made);
            } else {
                self.refusal = Some(self.why_not(made));
            }
        }
    }

    fn why_not(&self, made @ Move { process, action }: Move) -> String {
        let pending = self.world().pending(process);
        let problem = match action {
            _ if let Some(problem) = why_queues_forbid(&self.simulation, made) => problem,
            Action::Issue => unreachable!("only the queues rule an issue out"),
            Action::Flush(_) => "flushes a write that is not in its buffer, or is not next".to_owned(),
            Action::Proceed if self.world().course(process).waits() => "has to wait for a flush".to_owned(),
            Action::Signal => "is a signal, which needs an abortable lock, and an entry that has had none".to_owned(),
            Action::Crash => "is a crash in the NCS, or one more than is allowed".to_owned(),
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
        let (pending, kind) = (self.world().pending(process), self.world().kind_of(made));
        let intent = if let Action::Begin(mode) = action {
            Intent { mode, is_signalled: false }
        } else {
            self.world().intent(process)
        };
        if action == Action::Crash {
            let world = self.simulation.world();
            let lines = world.cached_cells(process).map(|cell| world.memory.placement.line(cell));
            self.losses.extend(lines.map(|line| ((process, line), self.moves.len())));
        }
        let access = self.access_of(process, kind);
        let before = access.map(|access| self.content(access.cell));
        let unlinked = access.map_or(Vec::new(), |access| self.links_to_be_broken(process, kind, access));

        let is_service = kind == MoveKind::Step && self.simulation.is_queued(process);
        if is_service {
            self.queues.serve(process, &mut self.moves);
        }
        let issue = (action == Action::Issue).then(|| self.queues.issue(&self.simulation, process, self.moves.len()));
        let stalls_before = self.simulation.stalls_of(process);
        let performed = self.simulation.make_move(made);
        let step =
            performed.zip(before).map(|(performed, before)| self.trace_step(process, performed, before, unlinked));
        let stalls = self.simulation.stalls_of(process);
        let mut traced = TracedMove {
            process,
            action,
            kind,
            intent,
            begins_passage: action.runs_code() && pending.begins_passage(),
            faults: self.has_faulted(),
            pc: access.unwrap_or(pending).pc,
            from: pending.section,
            to: self.world().section(process),
            step,
            returns: self.simulation.system.world.take_queue_returns(),
            rmrs: self.simulation.rmrs_of(process),
            stalls,
            issue: issue.flatten().map(|issue| Box::new(TracedIssue { stalls: stalls - stalls_before, ..issue })),
            is_service,
            buffer: None,
        };
        if self.world().has_buffers() {
            self.buffers.complete(&mut traced, self.simulation.world(), self.moves.len());
        }
        self.moves.push(traced);
        self.add_reads_to_failed_assertion(process);
    }

    /// Adds to a failed `assert` the values that it read. They come from the trace, as the process keeps no copy.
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
            let value = program.variable_of(step.cell).value_format.show(step.before);
            format!("{} = {value}", program.cell_name(step.cell))
        };
        let mut reads: Vec<_> = reads.map(describe).collect();
        reads.reverse();
        if !reads.is_empty() {
            fault.description += &format!(", having read {}", reads.join(", "));
        }
    }

    /// Returns the access that a move would make, if the move is a step or the flush of a cell.
    fn access_of(&self, process: ProcessId, kind: MoveKind) -> Option<Pending> {
        let world = self.world();
        match kind {
            MoveKind::Flush(position) => world.access_of_flush(process, &world.buffer(process).0[position]),
            MoveKind::Step | MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => Some(world.pending(process)),
            _ => None,
        }
    }

    fn links_to_be_broken(&self, process: ProcessId, kind: MoveKind, access: Pending) -> Vec<ProcessId> {
        let world = self.world();
        let stores = match kind {
            MoveKind::Flush(_) => true,
            MoveKind::Step => matches!(world.predict(process, access), AccessKind::Write | AccessKind::Rmw),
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
            cell,
            kind: performed.kind,
            before: before.value,
            after: after.value,
            queue_states: before.queue_state.zip(after.queue_state).map(|states| Box::new(states.into())),
            reason: performed.cause.map(|cause| self.reason(p, cell, cause)),
            copy: memory.copy_of(p, cell),
            invalidated: memory.invalidated_holders(&self.world().disturbed).to_vec(),
            uses_link: self.world().program.uses_link(performed.access.pc),
            unlinked,
        };
        for &holder in &step.invalidated {
            self.losses.insert((holder, line), self.moves.len());
        }
        step
    }

    fn reason(&self, p: ProcessId, cell: CellId, cause: RmrCause) -> Reason {
        let Memory { placement, rules, .. } = self.world().memory;
        match cause {
            RmrCause::NotAtHome => placement.home(cell).process().map_or(Reason::NoHome, Reason::RemoteHome),
            RmrCause::NoCopy => match self.losses.get(&(rules.nodes.leader_of(p), placement.line(cell))) {
                None => Reason::ColdMiss,
                Some(&at) => match &self.moves[at].step {
                    None => Reason::LostInCrash,
                    Some(step) if step.cell == cell => Reason::Invalidated { by: self.moves[at].process, at },
                    Some(_) => Reason::FalseSharing { by: self.moves[at].process, at },
                },
            },
            RmrCause::FailedCas => Reason::FailedCas,
            RmrCause::Write => Reason::Write,
            RmrCause::NotExclusive => Reason::WriteWithoutOwnership,
        }
    }
}
