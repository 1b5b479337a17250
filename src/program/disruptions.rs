//! Modes, signals and crashes, which are the things that the scheduler decides for a passage.

use super::frames::process_of;
use super::{Pending, Program};
use crate::lang::SourceLine;
use crate::lang::code::{Access, Code, Decision, Instruction, Pc, reachable};
use crate::sorting::set_of;
use crate::spec::Disruptions;
use crate::vocabulary::{Action, Intent, Mode, Section, Word};
use std::collections::BTreeSet;

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn intent_in(code: &Code, frame: &[Word]) -> Intent {
    code.intent.map_or(Intent::default(), |register| Intent::from_word(frame[register.index()]))
}

impl Program {
    /// Finds the source lines that read `aborting` only before the entry's first move, when no signal can have come
    /// yet.
    pub fn lines_that_read_the_signal_too_early(&self) -> BTreeSet<SourceLine> {
        let prepared = &self.prepared[0];
        let is_in_entry = |pc: &Pc| match prepared[pc.index()].instruction {
            Instruction::Access(Access { section, .. })
            | Instruction::Choose { section, .. }
            | Instruction::Fence(section) => section.is_entry(),
            _ => *pc == Pc::NCS && self.disruptions.has_crashes(),
        };
        let all = || (0..prepared.len() as u32).map(Pc);
        let (mut reached, mut unexplored) = (BTreeSet::new(), Vec::from_iter(all().filter(is_in_entry)));
        while let Some(pc) = unexplored.pop() {
            let current = &prepared[pc.index()];
            let branches =
                if let Instruction::Choose { branches, .. } = current.instruction { branches.into() } else { 0 };
            let later =
                [current.next, current.branch].into_iter().chain((1..=branches).map(|branch| Pc(pc.0 + branch)));
            let goes_on = |next: &Pc| {
                prepared.get(next.index()).is_some_and(|it| !matches!(it.instruction, Instruction::Rest(_)))
            };
            unexplored.extend(later.filter(goes_on).filter(|&next| reached.insert(next)));
        }
        let reads_signal = |pc: &Pc| {
            matches!(prepared[pc.index()].instruction, Instruction::ReadDecision { decision: Decision::Signal, .. })
        };
        let lines_of = |pcs: BTreeSet<Pc>| set_of(pcs.into_iter().filter(reads_signal).map(|pc| self.source_line(pc)));
        let reading: BTreeSet<_> = lines_of(set_of(reachable(&self.code.instructions).map(|at| Pc(at as u32))));
        &reading - &lines_of(reached)
    }

    /// Whether passages can differ in their mode, or can end in an abort or a crash.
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

    /// Lists every combination of mode and abort signal that a passage can have, in the order of [`Intent::to_word`].
    pub fn intents(&self) -> impl Iterator<Item = Intent> + use<> {
        let count = if self.code.intent.is_some() { 2 * self.definition.modes().len().max(1) } else { 1 };
        (0..count as Word).map(Intent::from_word)
    }

    /// Lists the disruptions that this program allows, as actions.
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

    /// Sets the mode of the passage that a process is about to begin.
    pub fn take_mode(&self, mode: Mode, frame: &mut [Word]) {
        self.set_intent(frame, Intent { mode, is_signalled: false });
    }

    pub fn signal(&self, frame: &mut [Word]) {
        self.set_intent(frame, Intent { is_signalled: true, ..self.intent(frame) });
    }

    /// Resets the frame of a crashed process, except for its mode. The caller must break the process's links, and ask
    /// `CostRules::empties_cache` about its cache.
    pub fn crash(&self, frame: &mut [Word]) -> Pending {
        let (p, mode) = (process_of(frame), self.intent(frame).mode);
        frame.fill(0);
        self.initialise_frame(p, frame);
        self.set_intent(frame, Intent { mode, is_signalled: false });
        Pending::RESTART
    }
}
