//! Lowering fences, both the lock's own and those that a plan adds. Without a plan there are none.

use super::Lowering;
use crate::lang::code::{Instruction, Pc};
use crate::lang::definition::fences::{FencePlace, PlaceKind};
use crate::lang::source::Span;

impl Lowering<'_> {
    pub(super) fn own_fence(&mut self, span: Span) {
        let Some(plan) = self.fences else { return };
        let place = self.definition.fence_place(span, PlaceKind::Own);
        self.code.fence_places.push((self.here(), place));
        if !plan.left_out.contains(&place) {
            self.emit(Instruction::Fence(self.section), span);
        }
    }

    pub(super) fn leaves_out(&self, own_fence: Span) -> bool {
        self.fences.is_some_and(|plan| plan.left_out.contains(&self.definition.fence_place(own_fence, PlaceKind::Own)))
    }

    /// The write of the assignment at `span` has just been emitted. The lock that a queue runs under is not the
    /// user's text, and so has no places.
    pub(super) fn place_after_assignment(&mut self, span: Span) {
        let is_in_wrapper = self.definition.is_queue() && self.activation.module == self.definition.lock;
        if self.fences.is_some() && !is_in_wrapper {
            self.place_for_a_fence(self.definition.fence_place(span, PlaceKind::AfterAssignment), span);
        }
    }

    /// Of the statement at `span`, which has just been lowered. A fence that a plan adds after an assignment is no
    /// part of it, just as it would not be in the text.
    pub(super) fn end_of(&self, span: Span) -> Pc {
        match self.code.fence_places.last() {
            Some(&(write, place)) if place == self.definition.fence_place(span, PlaceKind::AfterAssignment) => {
                Pc(write.0 + 1)
            }
            _ => self.here(),
        }
    }

    /// The CS has just been emitted.
    pub(super) fn place_at_start_of_exit(&mut self, span: Span) {
        if self.fences.is_some() {
            self.place_for_a_fence(self.definition.start_of_exit(), span);
        }
    }

    fn place_for_a_fence(&mut self, place: FencePlace, span: Span) {
        self.code.fence_places.push((Pc(self.here().0 - 1), place));
        if self.fences.is_some_and(|plan| plan.added.contains(&place)) {
            self.emit(Instruction::Fence(self.section), span);
        }
    }
}
