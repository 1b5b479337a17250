//! Modes, signals and crashes: the moves in which the scheduler decides something for a process.

use super::frames::owner_of;
use super::{Pending, Program};
use crate::lang::SourceLine;
use crate::lang::code::{Access, Code, Decision, Instruction, Pc};
use crate::spec::Disruptions;
use crate::vocabulary::{Action, Intent, Mode, Section, Word};
use std::collections::BTreeSet;

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn intent_in(code: &Code, frame: &[Word]) -> Intent {
    code.intent.map_or(Intent::default(), |register| Intent::from_word(frame[register.index()]))
}

impl Program {
    /// The lines on which `aborting` is read, but only before a signal can have come: ahead of the entry's first move.
    pub fn lines_that_read_the_signal_too_early(&self) -> BTreeSet<SourceLine> {
        let flow = &self.flows[0];
        let is_in_entry = |pc: &Pc| match flow[pc.index()].instruction {
            Instruction::Access(Access { section, .. })
            | Instruction::Choose { section, .. }
            | Instruction::Fence(section) => section.is_entry(),
            _ => *pc == Pc::NCS && self.disruptions.has_crashes(),
        };
        let all = || (0..flow.len() as u32).map(Pc);
        let (mut reached, mut unexplored) = (BTreeSet::new(), Vec::from_iter(all().filter(is_in_entry)));
        while let Some(pc) = unexplored.pop() {
            let linked = &flow[pc.index()];
            let branches =
                if let Instruction::Choose { branches, .. } = linked.instruction { branches.into() } else { 0 };
            let later = [linked.next, linked.branch].into_iter().chain((1..=branches).map(|branch| Pc(pc.0 + branch)));
            let goes_on =
                |next: &Pc| flow.get(next.index()).is_some_and(|it| !matches!(it.instruction, Instruction::Rest(_)));
            unexplored.extend(later.filter(goes_on).filter(|&next| reached.insert(next)));
        }
        let reads_signal = |pc: &Pc| {
            matches!(flow[pc.index()].instruction, Instruction::ReadDecision { decision: Decision::Signal, .. })
        };
        let seeing: BTreeSet<_> = reached.into_iter().filter(reads_signal).map(|pc| self.source_line(pc)).collect();
        &self.code.lines_reading_the_signal() - &seeing
    }

    /// Whether a passage can be of more than one kind, or end in more than one way.
    pub fn has_modes_or_disruptions(&self) -> bool {
        self.code.intent.is_some() || self.definition.can_abort() || self.disruptions.has_crashes()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn intent(&self, frame: &[Word]) -> Intent {
        intent_in(&self.code, frame)
    }

    fn set_intent(&self, frame: &mut [Word], intent: Intent) {
        if let Some(register) = self.code.intent {
            frame[register.index()] = intent.to_word();
        }
    }

    /// Every intent that a process can have, in the order of their words.
    pub fn intents(&self) -> impl Iterator<Item = Intent> + use<> {
        let count = if self.code.intent.is_some() { 2 * self.definition.modes().len().max(1) } else { 1 };
        (0..count as Word).map(Intent::from_word)
    }

    /// Every signal and crash that a process can ever get.
    pub(super) fn disruptive_actions(&self) -> impl Iterator<Item = Action> + use<> {
        let Disruptions { signals, crashes } = self.disruptions;
        signals.then_some(Action::Signal).into_iter().chain((crashes > 0).then_some(Action::Crash))
    }

    /// Whether `action` is a signal or a crash that can happen to a process at `pending`. `crashes_so_far` counts the
    /// crashes of all processes.
    #[inline]
    pub fn may_disrupt(&self, pending: Pending, frame: &[Word], action: Action, crashes_so_far: u32) -> bool {
        let Disruptions { signals, crashes: most } = self.disruptions;
        match action {
            Action::Signal => signals && pending.section.is_entry() && !self.intent(frame).is_signalled,
            Action::Crash => {
                pending.section != Section::Ncs && (crashes_so_far < most || most == Disruptions::ANY_NUMBER)
            }
            _ => false,
        }
    }

    /// For a process that is about to leave the NCS.
    pub fn take_mode(&self, mode: Mode, frame: &mut [Word]) {
        self.set_intent(frame, Intent { mode, is_signalled: false });
    }

    pub fn signal(&self, frame: &mut [Word]) {
        self.set_intent(frame, Intent { is_signalled: true, ..self.intent(frame) });
    }

    /// The process keeps only its mode. The caller must take away its cache and its links.
    pub fn crash(&self, frame: &mut [Word]) -> Pending {
        let (p, mode) = (owner_of(frame), self.intent(frame).mode);
        frame.fill(0);
        self.initialise_frame(p, frame);
        self.set_intent(frame, Intent { mode, is_signalled: false });
        Pending::RESTART
    }
}
