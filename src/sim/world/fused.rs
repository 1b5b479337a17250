//! The moves of a [`World`] on a plain machine, by [`Fused`] code.

use super::{Performed, Step, World};
use crate::machine::{Features, Plain};
use crate::program::{Fault, Fused, HandOver, Window};
use crate::vocabulary::{ProcessId, Word};

#[cfg_attr(not(debug_assertions), inline(always))]
fn window(frames: &mut [Word], start: usize) -> &mut Window {
    frames[start..].first_chunk_mut().expect("there is room for a window")
}

impl World<'_> {
    /// It must be called before the other methods here.
    pub fn make_room_for_windows(&mut self) {
        self.frames.reserve_exact(Fused::WINDOW_LENGTH);
        self.frames.resize(self.frames.len() + Fused::WINDOW_LENGTH, 0);
    }

    /// As [`World::step`]. `None`, with nothing done, for an access that `fused` does not cover.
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

    /// As [`World::leave`].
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
    fn compute_from(&mut self, rest: HandOver, p: ProcessId) -> Option<Box<Fault>> {
        self.move_freely(p, |program, pending, frame, host| program.compute_from(rest, pending, frame, host))
    }
}
