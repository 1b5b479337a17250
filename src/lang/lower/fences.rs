//! Lowers the lock's own fences and the fences that a plan adds. Without a plan, no fence is emitted.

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

    /// Records a fence place after the assignment at `span`, whose write has just been emitted. The wrapper lock of a
    /// queue gets no places, because the user cannot edit it.
    pub(super) fn place_after_assignment(&mut self, span: Span) {
        let is_in_wrapper = self.definition.is_queue() && self.activation.module == self.definition.lock;
        if self.fences.is_some() && !is_in_wrapper {
            self.place_for_a_fence(self.definition.fence_place(span, PlaceKind::AfterAssignment), span);
        }
    }

    /// Returns the end of the code of the statement at `span`, which has just been lowered. A fence that the plan adds
    /// after an assignment is excluded, because in the text it would be a separate statement.
    pub(super) fn end_of(&self, span: Span) -> Pc {
        match self.code.fence_places.last() {
            Some(&(write, place)) if place == self.definition.fence_place(span, PlaceKind::AfterAssignment) => {
                Pc(write.0 + 1)
            }
            _ => self.here(),
        }
    }

    /// Records the fence place at the start of the exit. The `Rest` of the CS must be the last instruction so far.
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
