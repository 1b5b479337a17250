//! Lowers the outer loop of a lock: the NCS, `recover`, `entry`, the CS and `exit`, with the extra instructions that
//! aborts, crashes and modes need between them.

use super::{Label, Lowering};
use crate::lang::code::{Comparison, Instruction, Operand, Register};
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Block, Decision, Item, Name};
use crate::vocabulary::{Intent, Section, Word};

/// The label of the NCS, which is the first label that the lowering creates.
const NCS: Label = Label(0);

impl<'a> Lowering<'a> {
    pub(super) fn lock_name(&self) -> Span {
        self.definition.syntax(self.definition.lock).name.span
    }

    /// Allocates the register for [`Code::intent`](crate::lang::Code::intent), if the lock needs one.
    pub(super) fn reserve_intent(&mut self) -> Compiled<Option<Register>> {
        let is_needed = self.definition.is_abortable() || self.definition.has_modes();
        is_needed.then(|| self.temporary(self.lock_name())).transpose()
    }

    pub(super) fn passage(&mut self) -> Compiled<()> {
        let file = self.definition.syntax(self.definition.lock);
        let [entry, exit] = [&file.entry, &file.exit].map(|body| body.as_ref().expect("the checker demands both"));
        self.label_here();
        self.emit(Instruction::Rest(Section::Ncs), entry.end);
        self.section = Section::Waiting;
        if let Some(first) = file.modes.first() {
            self.mode = self.temporary(first.name.span)?;
            self.read_decision(Decision::Mode, self.mode, first.name.span);
        }
        file.recover.iter().try_for_each(|body| self.recovery(body))?;
        self.section_body(entry)?;

        self.clear_intent(if self.definition.is_abortable() { Intent::SIGNAL } else { 0 }, entry.end);
        self.emit(Instruction::Rest(Section::Cs), exit.end);
        self.section = Section::Exit;
        self.place_at_start_of_exit(exit.start);
        self.section_body(exit)?;
        self.end_passage(self.lock_name());
        Ok(())
    }

    fn section_body(&mut self, body: &'a Block) -> Compiled<()> {
        self.inline(self.definition.lock, body, Vec::new(), Register::DISCARD)
    }

    /// Lowers `recover` as a conditional block at the start of every passage. Any analysis that follows the control
    /// flow therefore covers recovery too.
    fn recovery(&mut self, body: &'a Block) -> Compiled<()> {
        let past = self.label();
        self.scoped(body.start, |lowering| {
            let restarts = lowering.temporary(body.start)?;
            lowering.read_decision(Decision::Restart, restarts, body.start);
            lowering.jump_if(Comparison::EQUAL, restarts.into(), Operand::constant(0), past, body.start);
            Ok(())
        })?;
        self.section_body(body)?;
        self.place_label(past);
        Ok(())
    }

    /// Emits the return to the NCS, at the end of the exit or at an `abort`.
    pub(super) fn end_passage(&mut self, span: Span) {
        let signal = if self.definition.is_abortable() && self.section.is_entry() { Intent::SIGNAL } else { 0 };
        self.clear_intent(signal | if self.definition.has_modes() { Intent::MODE } else { 0 }, span);
        self.jump(NCS, span);
    }

    fn clear_intent(&mut self, bits: Word, span: Span) {
        if bits != 0 {
            self.emit(Instruction::ClearIntent(bits), span);
        }
    }

    pub(super) fn read_decision(&mut self, decision: Decision, to: Register, span: Span) {
        let most = if decision == Decision::Mode { self.definition.modes().len() as u8 - 1 } else { 1 };
        self.emit(Instruction::ReadDecision { to, decision, most }, span);
    }

    /// Returns the decision that `name` reads, if it is the built-in `mode` or `aborting` and no local hides it.
    pub(super) fn decision_named(&self, name: &Name) -> Option<Decision> {
        let is_hidden = self.activation.locals.iter().any(|local| local.name.text == name.text);
        match self.definition.syntax(self.activation.module).names.get(&name.text) {
            Some(&Item::Decision(decision, _)) if !is_hidden => Some(decision),
            _ => None,
        }
    }
}
