//! The state of a run: the memory and each process's local state. It decides which moves are possible and their cost.

mod buffers;
mod disruptions;
mod moves;

pub use buffers::Flushed;
pub use moves::{Performed, Step};

use crate::machine::{CostRules, FailedCas, Memory};
use crate::program::{Course, Host, Links, MoveKind, Pending, Program, Snapshot};
use crate::rng::SeededRng;
use crate::spec::{MutexQueue, QueueOp};
use crate::vocabulary::{AccessKind, Action, CellId, Mode, Move, ProcessId, Section, Word};
use buffers::Buffers;
use prefetch_index::prefetch_index;
use rustc_hash::FxHashSet;

#[derive(Clone)]
pub struct World<'a> {
    pub program: &'a Program,
    pub memory: Memory<'a>,
    /// The next move of each process. With store buffers, N more entries hold the accesses of queued flushes.
    pendings: Vec<Pending>,
    /// The frames of all processes, one after another.
    frames: Vec<Word>,
    frame_length: usize,
    host: HostState,
    buffers: Buffers,
    pub crash_count: u32,
    /// The cells that each process may have a copy of, so that a crash need not search every cell. The list is empty
    /// unless the run has both crashes and private caches.
    fetched: Vec<FxHashSet<CellId>>,
    /// The processes for which the latest access may have changed the value or the price of a local read.
    pub disturbed: Vec<ProcessId>,
}

/// The shared state that is not in the cells: the links of `load_linked`, and the atomic MutexQueue.
#[derive(Clone)]
struct HostState {
    links: Links,
    queue: MutexQueue,
    /// The queue operations that have returned since the log was last taken, or `None` if no log is kept.
    returns: Option<Vec<(QueueOp, Word)>>,
}

impl Host for HostState {
    fn links(&mut self) -> &mut Links {
        &mut self.links
    }

    fn apply(&mut self, p: ProcessId, op: QueueOp, _cell: &mut Word) -> Option<Word> {
        self.queue.apply(p, op)
    }

    #[inline]
    fn returned(&mut self, op: QueueOp, value: Word) {
        if let Some(returns) = &mut self.returns {
            returns.push((op, value));
        }
    }

    #[inline]
    fn is_listening(&self) -> bool {
        self.returns.is_some()
    }
}

impl<'a> World<'a> {
    pub fn new(program: &'a Program, rules: CostRules) -> Self {
        let (n, frame_length) = (program.n(), program.frame_length());
        let mut frames = vec![0; n as usize * frame_length];
        for (p, frame) in ProcessId::all(n).zip(frames.chunks_exact_mut(frame_length)) {
            program.initialise_frame(p, frame);
        }
        let buffer_count = if program.consistency.has_buffers() { n } else { 0 };
        let loses_caches = program.disruptions.has_crashes() && rules.empties_cache(Action::Crash);
        World {
            program,
            memory: Memory::new(rules, program.initial_values(), program.placement()),
            pendings: vec![Pending::NCS; (n + buffer_count) as usize],
            buffers: Buffers::for_processes(buffer_count),
            crash_count: 0,
            fetched: vec![FxHashSet::default(); if loses_caches { n as usize } else { 0 }],
            frames,
            frame_length,
            host: HostState {
                queue: MutexQueue::new(if program.has_atomic_queue() { n } else { 0 }),
                returns: None,
                links: Links::default(),
            },
            disturbed: Vec::new(),
        }
    }

    #[inline]
    pub fn pending(&self, p: ProcessId) -> Pending {
        self.pendings[p.index()]
    }

    #[inline]
    pub fn section(&self, p: ProcessId) -> Section {
        self.pending(p).section
    }

    #[inline]
    pub fn frame(&self, p: ProcessId) -> &[Word] {
        &self.frames[p.index() * self.frame_length..][..self.frame_length]
    }

    fn frame_mut(&mut self, p: ProcessId) -> &mut [Word] {
        &mut self.frames[p.index() * self.frame_length..][..self.frame_length]
    }

    #[inline]
    pub fn prefetch(&self, p: ProcessId) {
        prefetch_index(&self.pendings, p.index());
        prefetch_index(&self.frames, p.index() * self.frame_length);
        prefetch_index(&self.frames, (p.index() + 1) * self.frame_length - 1);
        if self.has_buffers() {
            self.buffers.prefetch(p);
        }
    }

    pub fn local_state(&self, p: ProcessId) -> (Pending, &[Word]) {
        (self.pending(p), self.frame(p))
    }

    pub fn processes_in_a_passage(&self) -> Vec<ProcessId> {
        ProcessId::all(self.program.n()).filter(|&p| self.section(p) != Section::Ncs).collect()
    }

    pub fn atomic_queue(&self) -> &MutexQueue {
        &self.host.queue
    }

    /// Starts the log that [`World::take_queue_returns`] reads.
    pub fn listen_to_queue(&mut self) {
        self.host.returns = Some(Vec::new());
    }

    /// Returns the queue operations that have returned since the previous call.
    pub fn take_queue_returns(&mut self) -> Vec<(QueueOp, Word)> {
        self.host.returns.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Whether the next move of `p` is a step, and would be an RMR if it took effect now.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn next_is_remote(&self, p: ProcessId) -> bool {
        let pending = self.pending(p);
        pending.is_step() && (!self.has_buffers() || self.course(p) == Course::Ordinary) && self.is_remote(p, pending)
    }

    /// Whether `pending`, the next access of `p`, would be an RMR if it took effect now.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_remote(&self, p: ProcessId, pending: Pending) -> bool {
        let failing_matters = self.memory.rules.failed_cas != FailedCas::Rmw;
        let kind = if failing_matters { self.predict(p, pending) } else { pending.kind };
        self.memory.is_remote(p, pending.cell, kind)
    }

    /// Returns the kind that `pending`, the next access of `p`, would have if it took effect now.
    #[inline]
    pub fn predict(&self, p: ProcessId, pending: Pending) -> AccessKind {
        self.program.predict(pending, self.frame(p), self.memory.value(pending.cell), self.links())
    }

    pub fn links(&self) -> &Links {
        &self.host.links
    }

    pub fn offers(&self, Move { process, action }: Move) -> bool {
        let pending = self.pending(process);
        self.program.offers(pending, self.buffer(process), action)
            || self.program.may_disrupt(pending, self.frame(process), action, self.crash_count)
    }

    /// Says which kind of move `made` is. Its process must be able to make it now.
    #[inline]
    pub fn kind_of(&self, made: Move) -> MoveKind {
        self.program.kind_of_move(self.pending(made.process), self.buffer(made.process), made.action)
    }

    /// Returns the move by which `p` continues its code. If there is a choice of branch or mode, `pick` is called with
    /// the pending move and the number of options.
    #[inline]
    pub fn next_move(&self, p: ProcessId, pick: impl FnOnce(Pending, u8) -> u8) -> Move {
        let action = match self.pending(p) {
            pending if pending.is_choice() => Action::Branch(pick(pending, pending.free_moves)),
            pending if self.program.picks_mode(pending) => {
                Action::Begin(Mode(pick(pending, self.program.definition.modes().len() as u8)))
            }
            _ => Action::Proceed,
        };
        Move { process: p, action }
    }

    /// Returns a next move of `p`, drawing from `rng` only if there is a choice.
    pub fn random_move(&self, p: ProcessId, rng: &mut SeededRng) -> Move {
        self.next_move(p, |_, count| rng.below(count.into()) as u8)
    }

    /// Returns a hash of the live local state of `p`. Different states almost always have different hashes.
    pub fn local_fingerprint(&self, p: ProcessId) -> u64 {
        let (pending, frame) = self.local_state(p);
        let mix = |hash: u64, slot: usize| {
            (hash.rotate_left(29) ^ frame[slot].cast_unsigned()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        self.program.live_slots(pending).fold(u64::from(pending.pc.0) << 20 | 1, mix)
    }

    /// Whether this world and `other` allow the same futures, given that only `movers` have moved between the two.
    /// Caches are ignored, because they decide only prices.
    pub fn same_state(&self, other: &World, movers: &[ProcessId]) -> bool {
        let has_same_buffer = |p| self.buffer(p).holds_the_same_as(other.buffer(p));
        movers.iter().all(|&p| self.program.same_local_state(self.local_state(p), other.local_state(p)))
            && self.memory.values().eq(other.memory.values())
            && self.has_same_host_state(other)
            && (!self.has_buffers() || ProcessId::all(self.program.n()).all(has_same_buffer))
    }

    /// Whether both worlds have the same atomic queue, the same links and the same number of crashes.
    pub(super) fn has_same_host_state(&self, other: &World) -> bool {
        self.host.queue == other.host.queue && self.links() == other.links() && self.crash_count == other.crash_count
    }
}

impl Snapshot for World<'_> {
    fn value(&self, cell: CellId) -> Word {
        self.memory.value(cell)
    }

    fn local_state(&self, p: ProcessId) -> (Pending, &[Word]) {
        World::local_state(self, p)
    }
}
