//! The modes, signals and crashes of a [`World`].

use super::{HostState, World};
use crate::machine::CacheState;
use crate::program::{Fault, Links, MoveKind, Pending};
use crate::vocabulary::{CellId, Intent, Mode, ProcessId, Section};

impl World<'_> {
    #[inline]
    pub fn intent(&self, p: ProcessId) -> Intent {
        self.program.intent(self.frame(p))
    }

    /// Lets `p` leave the NCS in `mode`. Returns the fault, if `p` faults.
    pub fn begin(&mut self, p: ProcessId, mode: Mode) -> Option<Box<Fault>> {
        self.program.take_mode(mode, self.frame_mut(p));
        self.leave(p)
    }

    pub fn signal(&mut self, p: ProcessId) {
        self.program.signal(self.frame_mut(p));
    }

    pub fn crash(&mut self, p: ProcessId) {
        self.pendings[p.index()] = self.program.crash(self.frame_mut(p));
        self.crash_count = self.crash_count.saturating_add(1);
        self.host.links.break_all_of_process(p);
        self.disturbed.clear();
        for cell in self.fetched.get_mut(p.index()).map(std::mem::take).unwrap_or_default() {
            self.memory.evict(p, cell);
        }
    }

    /// Lists the cells that a crash of `p` would remove from its cache.
    pub fn cached_cells(&self, p: ProcessId) -> impl Iterator<Item = CellId> {
        let fetched = self.fetched.get(p.index()).into_iter().flatten().copied();
        fetched.filter(move |&cell| self.memory.copy_of(p, cell) != CacheState::Absent)
    }

    /// Whether the next move of `p`, if it took effect now, could take `p` to a section that `is_wanted`.
    pub fn next_move_may_reach(&self, p: ProcessId, is_wanted: fn(Section) -> bool) -> bool {
        let pending = self.pending(p);
        let branches = if pending.is_choice() { pending.free_moves } else { 1 };
        (0..branches).any(|branch| self.after_next_move(p, branch).is_some_and(|next| is_wanted(next.section)))
    }

    /// Tries the next move of `p` on a copy of its state, and returns the move after it. Returns `None` if `p` would
    /// fault or has to wait for a flush.
    fn after_next_move(&self, p: ProcessId, branch: u8) -> Option<Pending> {
        let (program, pending, frame) = (self.program, self.pending(p), &mut self.frame(p).to_vec());
        let host = &mut HostState { links: Links::default(), queue: self.host.queue.clone(), returns: None };
        if self.links().has(p, pending.cell) {
            host.links.add(p, pending.cell);
        }
        if self.course(p).waits() {
            return None;
        }
        match self.kind_of(self.next_move(p, |_, _| branch)) {
            MoveKind::Step => program.step(pending, frame, &mut self.memory.value(pending.cell), host).next,
            MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => {
                program.step_in_buffer(pending, frame, &mut self.buffer(p).clone(), Default::default(), host)
            }
            MoveKind::Branch(branch) => program.branch(pending, branch, frame, host),
            _ => program.leave(pending, frame, host),
        }
        .ok()
    }
}
