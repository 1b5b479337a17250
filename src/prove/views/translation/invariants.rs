//! Translates the instructions that only invariants have.
//!
//! A quantifier over the processes either goes through its whole range, or ends early at one process. So its loop is
//! replaced by a choice between skipping the loop and running one round of it for any process. Every real evaluation
//! of the invariant, and every fault in it, is then among the evaluations of the model.

use super::instructions::Translator;
use crate::lang::Direction;
use crate::lang::code::{self, Comparison, Instruction, Pc, Probe, Register};
use crate::lang::symbolic::Counter;
use crate::prove::views::model::{Domain, Expression, Failure, Op, Operand, Owner, VariableId};
use crate::vocabulary::Section;

impl Translator<'_> {
    pub fn is_in_an_invariant(&self) -> bool {
        self.code.passage.invariants.first().is_some_and(|first| self.model.source >= first.start)
    }

    /// Translates the instruction at `pc` if it begins or ends a round of a quantifier over the processes, and says
    /// whether it did.
    pub fn quantifier_instruction(&mut self, pc: Pc) -> Result<bool, String> {
        let passage = &self.code.passage;
        let is_over_processes = |counter: &&Counter| !self.has_constant_ends(counter);
        for counter in
            Vec::from_iter(passage.counters.iter().filter(|_| self.is_in_an_invariant()).filter(is_over_processes))
        {
            // The loop's first test, which comes just before its head, jumps to its end. Its last three instructions
            // test the index, step it and jump back.
            let Instruction::Branch { to: end, .. } = passage.instructions[counter.head.index() - 1] else {
                unreachable!("a counted loop begins with a test")
            };
            if pc == counter.head {
                self.check_rounds_are_independent(counter, end)?;
                self.begin_round(counter, end);
                return Ok(true);
            } else if (end.0 - 3..end.0).contains(&pc.0) {
                self.model.emit(Op::Stop);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the loop runs between two numbers, so that it can simply be run.
    fn has_constant_ends(&self, counter: &Counter) -> bool {
        let start = counter.head.index().checked_sub(2).map(|at| self.code.passage.instructions[at]);
        let starts_at_a_number = matches!(start, Some(Instruction::Move { to, from }) if to == counter.index && from.as_constant().is_some());
        starts_at_a_number && counter.last.as_constant().is_some()
    }

    /// Refuses a loop in which one round leaves a value for the next round, or for the code after the whole range.
    fn check_rounds_are_independent(&self, counter: &Counter, end: Pc) -> Result<(), String> {
        let passage = &self.code.passage;
        let is_carried = |register: Register| {
            register != counter.index
                && [counter.head, end].iter().any(|at| passage.live[at.index()].contains(register))
        };
        let mut written = passage.instructions[counter.head.index()..end.index()].iter().flat_map(Instruction::written);
        if written.any(is_carried) { Err("a sum, a `max` or a `min` in an invariant".to_owned()) } else { Ok(()) }
    }

    fn begin_round(&mut self, counter: &Counter, end: Pc) {
        let index = self.variable(counter.index);
        let (first, last) = (Operand::from(self.model.copy(index)), self.operand(counter.last));
        let (low, high) = if counter.direction == Direction::Up { (first, last) } else { (last, first) };
        self.model.require(low.clone(), Comparison::AT_LEAST, 0, Op::Fail(Failure::RangeOfQuantifier));
        self.model.require(high.clone(), Comparison::LESS, Expression::N, Op::Fail(Failure::RangeOfQuantifier));
        self.model.emit(Op::Choose(self.labels[end.index()]));
        self.model.emit(Op::Pick { to: index, identity: Operand::P });
        self.check_is_a_process(index);
        self.model.require(index, Comparison::AT_LEAST, low, Op::Stop);
        self.model.require(index, Comparison::AT_MOST, high, Op::Stop);
    }

    fn check_is_a_process(&mut self, name: VariableId) {
        let field = self.model.ghost_field("the processes", vec![Domain::PROCESSES], Expression::Number(0));
        self.model.emit(Op::CheckIndex { field, dimension: 0, index: name.into() });
    }

    pub fn inspect(&mut self, to: Register, process: code::Operand, probe: Probe) -> Result<(), String> {
        let (to, process) = (self.variable(to), self.operand(process));
        let name = self.model.copy(process);
        self.check_is_a_process(name);
        let owner = Owner { name: name.into(), identity: Operand::P };
        let inspected = match probe {
            Probe::Register(register) => Some(self.variable(register)),
            Probe::Intent(decision) => self.holder_of(decision),
            Probe::Element(_) => return Err("a private array in an invariant".to_owned()),
            Probe::Sections(_) | Probe::Label(_) => None,
        };
        let op = match (inspected, probe) {
            (Some(variable), _) => {
                self.model.variables[variable.0].is_always_live = true;
                Op::Peek { to, owner, variable }
            }
            (_, Probe::Sections(sections)) => Op::IsAt { to, owner, pauses: self.pauses_in(sections) },
            (_, Probe::Label(label)) => Op::IsAt { to, owner, pauses: self.code.passage.labelled[label].clone() },
            _ => Op::Move { to, from: 0.into() },
        };
        self.model.emit(op);
        Ok(())
    }

    fn pauses_in(&self, sections: &[Section]) -> Vec<Pc> {
        let is_in_one = |(_, instruction): &(u32, &Instruction)| match instruction {
            Instruction::Rest(section) | Instruction::Fence(section) | Instruction::Choose { section, .. } => {
                sections.contains(section)
            }
            Instruction::Access(access) => sections.contains(&access.section),
            _ => false,
        };
        (0..).zip(&self.code.passage.instructions).filter(is_in_one).map(|(at, _)| Pc(at)).collect()
    }
}
