//! The state of a run: the memory and each process's local state. It decides which moves are possible and their cost.

mod buffers;
mod disruptions;

pub use buffers::Flushed;

use crate::machine::{CostRules, FailedCas, Features, General, Memory, Plain, RmrCause};
use crate::program::{
    Course, Fallback, Fault, Fused, Host, Links, MoveKind, Pending, Program, RawFault, Snapshot, Window,
};
use crate::rng::SeededRng;
use crate::spec::{MutexQueue, QueueOp};
use crate::vocabulary::{AccessKind, Action, CellId, Mode, Move, ProcessId, Section, Word};
use buffers::Buffers;
use disruptions::Crashes;
use prefetch_index::prefetch_index;

#[derive(Clone)]
pub struct World<'a> {
    pub program: &'a Program,
    pub memory: Memory<'a>,
    /// The next move of each process. With store buffers, N more entries hold the accesses of queued flushes.
    pendings: Vec<Pending>,
    /// The frames of all processes, one after another.
    frames: Vec<Word>,
    frame_length: usize,
    hosted: Hosted,
    buffers: Buffers,
    crashes: Crashes,
    /// The processes whose local reads the last step may have changed.
    pub disturbed: Vec<ProcessId>,
}

/// The shared state that is not in the cells.
#[derive(Clone)]
struct Hosted {
    links: Links,
    queue: MutexQueue,
    /// The queue operations that have returned since the log was last taken, or `None` if no log is kept.
    returns: Option<Vec<(QueueOp, Word)>>,
}

impl Host for Hosted {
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

/// An access that has taken effect.
#[derive(Clone, Copy)]
pub struct Performed {
    pub access: Pending,
    /// The kind that the access turned out to have. Unlike `access.kind`, it distinguishes a failed compare-and-swap.
    pub kind: AccessKind,
    pub cause: Option<RmrCause>,
}

impl Performed {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_rmr(self) -> bool {
        self.cause.is_some()
    }
}

/// The result of one access and of the private computation after it.
pub struct Step {
    pub performed: Performed,
    /// The next move of the process. After a fault it is still the access that was just made.
    pub next: Pending,
    pub fault: Option<Box<Fault>>,
}

impl<'a> World<'a> {
    pub fn new(program: &'a Program, rules: CostRules) -> Self {
        let (n, frame_length) = (program.n(), program.frame_length());
        let mut frames = vec![0; n as usize * frame_length];
        for (p, frame) in ProcessId::all(n).zip(frames.chunks_exact_mut(frame_length)) {
            program.initialise_frame(p, frame);
        }
        let buffer_count = if program.consistency.has_buffers() { n } else { 0 };
        World {
            program,
            memory: Memory::new(rules, program.initial_values(), program.placement()),
            pendings: vec![Pending::NCS; (n + buffer_count) as usize],
            buffers: Buffers::for_processes(buffer_count),
            crashes: Crashes::none_yet(program, rules.empties_cache(Action::Crash)),
            frames,
            frame_length,
            hosted: Hosted {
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
        &self.hosted.queue
    }

    /// Starts the log that [`World::take_queue_returns`] reads.
    pub fn listen_to_queue(&mut self) {
        self.hosted.returns = Some(Vec::new());
    }

    /// Returns the queue operations that have returned since the previous call.
    pub fn take_queue_returns(&mut self) -> Vec<(QueueOp, Word)> {
        self.hosted.returns.as_mut().map(std::mem::take).unwrap_or_default()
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
        &self.hosted.links
    }

    pub fn offers(&self, Move { process, action }: Move) -> bool {
        let pending = self.pending(process);
        self.program.offers(pending, self.buffer(process), action)
            || self.program.may_disrupt(pending, self.frame(process), action, self.crashes.count)
    }

    /// Says which kind of move `made` is. The move must be offered.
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

    /// Lets `p` take an offered branch of an `either`. Returns the fault, if `p` faults.
    pub fn branch(&mut self, p: ProcessId, branch: u8) -> Option<Box<Fault>> {
        self.move_freely(p, |program, pending, frame, host| program.branch(pending, branch, frame, host))
    }

    /// Runs the private code of `p` up to its next move, using `compute`. Returns the fault, if `p` faults.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn move_freely(
        &mut self,
        p: ProcessId,
        compute: impl FnOnce(&Program, Pending, &mut [Word], &mut Hosted) -> Result<Pending, RawFault>,
    ) -> Option<Box<Fault>> {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let pending = &mut self.pendings[p.index()];
        match compute(self.program, *pending, frame, &mut self.hosted) {
            Ok(next) => *pending = next,
            Err(failure) => return Some(self.program.explain(failure, frame)),
        }
        None
    }

    /// Lets `p` leave the NCS or the CS, pass a fence, or restart after a crash. Returns the fault, if `p` faults.
    pub fn leave(&mut self, p: ProcessId) -> Option<Box<Fault>> {
        if self.has_buffers() {
            self.before_leaving(p);
        }
        self.move_freely(p, Program::leave)
    }

    /// Performs and prices the pending access of `p`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step(&mut self, p: ProcessId) -> Step {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let pending = &mut self.pendings[p.index()];
        let access = *pending;
        let stepped = self.program.step(access, frame, self.memory.value_mut(access.cell), &mut self.hosted);
        self.disturbed.clear();
        let cause = self.memory.settle(p, access.cell, stepped.kind, &mut self.disturbed);
        if !self.crashes.fetched.is_empty() && cause.is_some() {
            self.crashes.note_fetch(p, access.cell);
        }
        let (next, fault) = match stepped.next {
            Ok(next) => (next, None),
            Err(failure) => (access, Some(self.program.explain(failure, frame))),
        };
        *pending = next;
        Step { performed: Performed { access, kind: stepped.kind, cause }, next, fault }
    }

    /// Replays a local read that `p` has made before from the same local state. The read returns `value` whatever the
    /// cell holds now, and memory is not changed.
    pub fn repeat_read(&mut self, p: ProcessId, mut value: Word) {
        let frame = &mut self.frames[p.index() * self.frame_length..][..self.frame_length];
        let pending = &mut self.pendings[p.index()];
        let Ok(next) = self.program.step(*pending, frame, &mut value, &mut self.hosted).next else {
            unreachable!("this step has been taken before, with no fault")
        };
        *pending = next;
    }

    /// Makes the move if it is offered. Returns whether it was offered and did not fault.
    pub fn try_move(&mut self, made @ Move { process, .. }: Move) -> bool {
        if !self.offers(made) {
            return false;
        }
        let mut fault = None;
        match self.kind_of(made) {
            MoveKind::Step => fault = self.step(process).fault,
            MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => fault = self.step_in_buffer(process).fault,
            MoveKind::Leave | MoveKind::Fence | MoveKind::Restart => fault = self.leave(process),
            MoveKind::Begin(mode) => fault = self.begin(process, mode),
            MoveKind::Branch(branch) => fault = self.branch(process, branch),
            MoveKind::Flush(position) => _ = self.flush::<General>(process, position),
            MoveKind::Signal => self.signal(process),
            MoveKind::Crash => self.crash(process),
        }
        fault.is_none()
    }

    /// Makes a move that is known to be offered and not to fault, and panics otherwise.
    pub fn make_move(&mut self, made: Move) {
        assert!(self.try_move(made), "this history has been run before, with no fault");
    }

    pub fn make_moves(&mut self, moves: &[Move]) {
        for &made in moves {
            self.make_move(made);
        }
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
        movers.iter().all(|&p| self.program.same_local_state(self.local_state(p), other.local_state(p)))
            && self.memory.values().eq(other.memory.values())
            && self.hosts_the_same(other)
            && self.buffers.hold_the_same_as(&other.buffers)
    }

    /// Whether both worlds have the same atomic queue, the same links and the same number of crashes.
    pub(super) fn hosts_the_same(&self, other: &World) -> bool {
        self.hosted.queue == other.hosted.queue
            && self.links() == other.links()
            && self.crashes.count == other.crashes.count
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn window(frames: &mut [Word], start: usize) -> &mut Window {
    frames[start..].first_chunk_mut().expect("there is room for a window")
}

/// The faster forms of the moves, which run [`Fused`] code on a machine with plain features.
impl World<'_> {
    /// Pads the frames so that a full window fits after the last one. Call this before `step_by` or `leave_by`.
    pub fn make_room_for_windows(&mut self) {
        self.frames.reserve_exact(Fused::WINDOW_LENGTH);
        self.frames.resize(self.frames.len() + Fused::WINDOW_LENGTH, 0);
    }

    /// Does what [`World::step`] does. Returns `None`, and changes nothing, if `fused` does not cover the access.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step_by(&mut self, fused: &Fused, p: ProcessId) -> Option<Step> {
        let pending = &mut self.pendings[p.index()];
        let (access, window) = (*pending, window(&mut self.frames, p.index() * self.frame_length));
        let computed = fused.step(pending, window, self.memory.value_mut(access.cell))?;
        self.disturbed.clear();
        let cause = self.memory.settle_on::<Plain>(p, access.cell, access.kind, &mut self.disturbed);
        let fault = computed.err().and_then(|rest| self.compute_from(rest, p));
        Some(Step { performed: Performed { access, kind: access.kind, cause }, next: self.pending(p), fault })
    }

    /// Does what [`World::leave`] does, with fused code.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn leave_by<F: Features>(&mut self, fused: &Fused, p: ProcessId) -> Option<Box<Fault>> {
        if F::MAY_BUFFER && self.has_buffers() {
            self.before_leaving(p);
        }
        let computed =
            fused.leave(&mut self.pendings[p.index()], window(&mut self.frames, p.index() * self.frame_length));
        computed.err().and_then(|rest| self.compute_from(rest, p))
    }

    #[cold]
    #[inline(never)]
    fn compute_from(&mut self, rest: Fallback, p: ProcessId) -> Option<Box<Fault>> {
        self.move_freely(p, |program, pending, frame, host| program.compute_from(rest, pending, frame, host))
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
