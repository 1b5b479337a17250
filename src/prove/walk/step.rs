//! One instruction, on one path.
//!
//! A fault ends the history. So a path goes on as if there were none, and may assume that an index is in range.

use super::{Path, WalkOutcome, Walker};
use crate::lang::code::{Address, Comparison, Instruction, Operand, Pc};
use crate::lang::symbolic::VariableId;
use crate::prove::algebra::{Interval, Term, ValueSet};
use crate::prove::state::{Cell, State};
use crate::prove::values::Impossible;

impl Walker<'_> {
    pub(super) fn step(&mut self, pc: Pc, mut path: Path) -> WalkOutcome {
        let mut outcome = WalkOutcome::default();
        match self.code.passage.instructions[pc.index()] {
            Instruction::Jump(to) => outcome.exits.push((to, path.clone())),
            Instruction::Choose { branches, .. } => {
                outcome.exits.extend((1..=branches.into()).map(|branch: u32| (Pc(pc.0 + branch), path.clone())));
            }
            Instruction::Branch { when, left, right, to } => {
                outcome.exits.extend(self.path_where(&path, left, when, right).map(|path| (to, path)));
                outcome.exits.extend(self.path_where(&path, left, when.negated(), right).map(|path| (pc.next(), path)));
            }
            Instruction::FailAssertion(_) | Instruction::FailEmptyRange => {}
            Instruction::Access(access) => {
                let paths = self.access(pc, &access, &path, &mut outcome.findings);
                outcome.exits.extend(paths.into_iter().map(|path| (pc.next(), path)));
            }
            private => {
                if self.compute(pc, private, &mut path.state, &mut outcome).is_ok() {
                    outcome.exits.push((pc.next(), path));
                    return outcome;
                }
            }
        }
        // A path that only may fault needs no note: it also goes on, and can only pay more.
        if outcome.exits.is_empty() {
            outcome.findings.heaviest_unfinished = path.tally;
        }
        outcome
    }

    fn path_where(&mut self, path: &Path, left: Operand, comparison: Comparison, right: Operand) -> Option<Path> {
        let (left, right) = (self.read(&path.state, left), self.read(&path.state, right));
        let mut path = path.clone();
        self.values.assume(&mut path.state.facts, &left, comparison, &right).ok()?;
        Some(path)
    }

    /// An instruction that is no access, and goes on to the next.
    fn compute(
        &mut self,
        pc: Pc,
        instruction: Instruction,
        state: &mut State,
        outcome: &mut WalkOutcome,
    ) -> Result<(), Impossible> {
        match instruction {
            Instruction::Move { to, from } => {
                let value = self.read(state, from);
                state.assign(to, value);
            }
            Instruction::Binary { op, to, left, right } => {
                let (left, right) = (self.read(state, left), self.read(state, right));
                state.assign(to, self.values.definite(self.values.algebra.apply(op, &left, &right)));
            }
            Instruction::Unpack { first, second, pair } => {
                let pair = self.read(state, pair);
                for (register, half) in [first, second].into_iter().zip(self.values.algebra.halves(&pair)) {
                    state.assign(register, self.values.definite(half));
                }
            }
            Instruction::Locate { to, address, .. } => {
                let address = self.locate(state, &address)?;
                state.assign_address(to, address);
            }
            Instruction::LoadPrivate { to, address } => {
                let element = self.locate(state, &address)?;
                let value = self.load_private(state, element);
                state.assign(to, value);
            }
            Instruction::StorePrivate { address, from } => {
                let (element, value) = (self.locate(state, &address)?, self.read(state, from));
                outcome.findings.footprints.push(self.store_private(pc, state, element, value));
            }
            Instruction::EndPhi(value) => {
                let value = self.read(state, value);
                outcome.findings.footprints.push(self.finish_phi(pc, state, value));
            }
            Instruction::ReadDecision { to, most, .. } => {
                let range = Interval::new(Term::number(0), Term::number(most.into()));
                state.assign(to, self.values.unknown(range.into()));
            }
            Instruction::Rest(_) | Instruction::ClearIntent(_) | Instruction::QueueReturn { .. } => {}
            Instruction::Inspect { .. } | Instruction::EndInvariant(_) => {
                unreachable!("general code has no invariants")
            }
            Instruction::Jump(_)
            | Instruction::Fence(_)
            | Instruction::Choose { .. }
            | Instruction::Branch { .. }
            | Instruction::FailAssertion(_)
            | Instruction::FailEmptyRange
            | Instruction::Access(_) => unreachable!("`step` takes these itself"),
        }
        Ok(())
    }

    pub(super) fn read(&mut self, state: &State, operand: Operand) -> Term {
        if let Some(constant) = operand.as_constant() {
            return Term::word(constant);
        }
        let known = self.declarations.fixed(operand.register).or_else(|| state.registers.get(&operand.register));
        known.cloned().unwrap_or_else(|| self.values.unknown(ValueSet::any()))
    }

    /// The cell at `address`, or as many of its indices as that gives.
    pub(super) fn locate(&mut self, state: &mut State, address: &Address) -> Result<Cell, Impossible> {
        let mut cell = match address.base.as_constant() {
            Some(variable) => Cell { variable: VariableId(variable as usize), indices: Vec::new() },
            None => state.addresses[&address.base.register].clone(),
        };
        let dimensions = self.declarations.dimensions(cell.variable, &self.values.algebra);
        if let Some(dimension) = dimensions.into_iter().nth(cell.indices.len()) {
            let index = self.read(state, address.index);
            if !index.is_fixed() {
                self.values.confine(&mut state.facts, &index, &dimension.into())?;
            }
            cell.indices.push(index);
        }
        Ok(cell)
    }
}
