//! The interpreter, which takes one process through one move: its access, if it makes one, and then its private code
//! up to its next move.
//!
//! An access that reaches memory takes effect at once, on the only copy of its cell. Caches decide only its price.

use super::disruptions::intent_in;
use super::fault::{Cause, MAX_PRIVATE_INSTRUCTIONS, RawFault};
use super::frames::process_of;
use super::interpreter_instructions::Prepared;
use super::{Host, Pending, Program};
use crate::lang::code::{Access, Address, Code, Decision, Instruction, Operation, Pc};
use crate::lang::{BinaryOp, unpack};
use crate::vocabulary::{AccessKind, CellId, Section, Word};
use std::mem::replace;

/// What an access turned out to be, and the value that it returns to the process.
type AccessOutcome = (AccessKind, Result<Word, RawFault>);

/// A process in the middle of a move.
pub(super) struct Interpreter<'a, H> {
    prepared: &'a [Prepared],
    /// The instruction at `pending.pc`.
    current: &'a Prepared,
    code: &'a Code,
    /// Where the process was when the move began.
    pending: Pending,
    frame: &'a mut [Word],
    host: &'a mut H,
}

impl<'a, H: Host> Interpreter<'a, H> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(program: &'a Program, pending: Pending, frame: &'a mut [Word], host: &'a mut H) -> Self {
        let prepared = &program.prepared[usize::from(host.is_listening())][..];
        Interpreter { prepared, current: &prepared[pending.pc.index()], code: &program.code, pending, frame, host }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn access(&self) -> &'a Access {
        match &self.current.instruction {
            Instruction::Access(access) => access,
            _ => unreachable!("the next move is no step"),
        }
    }

    /// Makes the pending access on `cell`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn access_memory(&mut self, cell: &mut Word) -> AccessOutcome {
        // A random schedule mixes reads, writes and swaps, so a branch between them would often be mispredicted.
        if let Some(value) = self.current.plain_access {
            let (kind, old) = (self.pending.kind, *cell);
            *cell = std::hint::select_unpredictable(kind != AccessKind::Read, value.read(self.frame), old);
            return (kind, Ok(old));
        }
        if self.access().is_linkable { self.access_linkable_cell(cell) } else { self.apply_operation(cell) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_operation(&mut self, cell: &mut Word) -> AccessOutcome {
        let Access { operation, modulus, .. } = *self.access();
        let (mut kind, old) = (self.pending.kind, *cell);
        let result = match operation {
            Operation::Read => Ok(old),
            Operation::Write(value) | Operation::Swap(value) => {
                Ok(replace(cell, wrapped(value.read(self.frame), modulus)))
            }
            Operation::Add(amount) => {
                let amount = amount.read(self.frame);
                match sum(old, amount, modulus) {
                    Some(sum) => Ok(replace(cell, sum)),
                    None => Err(self.fault(Cause::AddOverflow { old, amount })),
                }
            }
            Operation::CompareAndSwap { expected, new, returns_old } => {
                let succeeds = old == expected.read(self.frame);
                if succeeds {
                    *cell = wrapped(new.read(self.frame), modulus);
                } else {
                    kind = AccessKind::FailedCas;
                }
                Ok(if returns_old { old } else { succeeds.into() })
            }
            Operation::Phi => self.new_value(old).map(|new| replace(cell, new)),
            Operation::Queue(op) => {
                self.host.apply(process_of(self.frame), op, cell).ok_or(self.fault(Cause::BrokenQueue(op)))
            }
            Operation::LoadLinked | Operation::StoreConditional(_) => return self.access_linkable_cell(cell),
        };
        (kind, result)
    }

    /// Accesses a cell that processes can be linked to. It is out of line so that other accesses pay nothing for links.
    #[inline(never)]
    fn access_linkable_cell(&mut self, cell: &mut Word) -> AccessOutcome {
        let (p, id, access) = (process_of(self.frame), self.pending.cell, self.access());
        let (kind, result) = match access.operation {
            Operation::LoadLinked => {
                self.host.links().add(p, id);
                (AccessKind::Read, Ok(*cell))
            }
            Operation::StoreConditional(value) if self.host.links().has(p, id) => {
                *cell = wrapped(value.read(self.frame), access.modulus);
                (AccessKind::Rmw, Ok(true.into()))
            }
            Operation::StoreConditional(_) => (AccessKind::FailedCas, Ok(false.into())),
            _ => self.apply_operation(cell),
        };
        // A store breaks the links even if it leaves the value unchanged.
        if matches!(kind, AccessKind::Write | AccessKind::Rmw) {
            self.host.links().break_all(id);
        }
        (kind, result)
    }

    /// Gives the process the `result` of its access, and computes up to its next move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn resume(&mut self, result: Word) -> Result<Pending, RawFault> {
        self.frame[self.access().result.index()] = result;
        self.go_on()
    }

    /// Calls `resume` out of line, for callers that do not justify another inlined copy of the interpreter.
    #[inline(never)]
    pub fn resume_slowly(&mut self, result: Word) -> Result<Pending, RawFault> {
        self.resume(result)
    }

    /// Returns the value that the pending access stores, or `None` if that access is not a write.
    #[inline]
    pub fn value_to_write(&self) -> Option<Word> {
        let Access { operation: Operation::Write(value), modulus, .. } = *self.access() else { return None };
        Some(wrapped(value.read(self.frame), modulus))
    }

    /// Runs the private code that follows the current instruction, up to the next move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn go_on(&mut self) -> Result<Pending, RawFault> {
        self.compute(self.current.next)
    }

    /// Runs the function of a `fetch_and_phi` on `old`, and returns the value to store.
    #[inline(never)]
    fn new_value(&mut self, old: Word) -> Result<Word, RawFault> {
        let access = self.access();
        self.frame[access.result.index()] = old;
        let end = self.compute(self.current.branch)?.pc;
        match self.prepared[end.index()].instruction {
            Instruction::EndPhi(value) => Ok(wrapped(value.read(self.frame), access.modulus)),
            _ => unreachable!("the checker allows no access in such a function"),
        }
    }

    fn fault(&self, cause: Cause) -> RawFault {
        RawFault { pc: self.pending.pc, cause }
    }

    /// Runs private code from `pc` up to the next move. It also stops at the end of the function of a `fetch_and_phi`,
    /// and at the instructions that only invariants have.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn compute(&mut self, mut pc: Pc) -> Result<Pending, RawFault> {
        let (prepared, frame, arrays) = (self.prepared, &mut *self.frame, self.code.register_count as usize);
        let mut fuel = MAX_PRIVATE_INSTRUCTIONS;
        loop {
            let fail = move |cause| RawFault { pc, cause };
            let locate = |address: &Address, frame: &[Word], stride| position(address, frame, stride).map_err(fail);
            let current = &prepared[pc.index()];
            let mut next = current.next;
            match &current.instruction {
                Instruction::Rest(section) | Instruction::Fence(section) => {
                    return Ok(Pending::before_free_move(pc, *section, 1));
                }
                Instruction::Choose { branches, section } => {
                    return Ok(Pending::before_free_move(pc, *section, *branches));
                }
                Instruction::Access(access) => {
                    let cell = CellId(locate(&access.address, frame, 1)? as u32);
                    return Ok(Pending { pc, section: access.section, cell, kind: current.kind, free_moves: 0 });
                }
                Instruction::EndPhi(_) | Instruction::Inspect { .. } | Instruction::EndInvariant(_) => {
                    return Ok(Pending { pc, ..self.pending });
                }
                Instruction::ReadDecision { to, decision, .. } => {
                    frame[to.index()] = read_decision(self.code, *decision, self.pending, frame)
                }
                Instruction::ClearIntent(bits) => {
                    self.code.intent.into_iter().for_each(|intent| frame[intent.index()] &= !bits)
                }
                Instruction::Move { to, from } => frame[to.index()] = from.read(frame),
                // Building a pair is common, so it has a case of its own, which saves a second dispatch on the
                // operator.
                Instruction::Binary { op: BinaryOp::Pair, to, left, right }
                    if let Some(pair) = BinaryOp::Pair.apply(left.read(frame), right.read(frame)) =>
                {
                    frame[to.index()] = pair;
                }
                Instruction::Binary { op, to, left, right } => {
                    let (left, right) = (left.read(frame), right.read(frame));
                    frame[to.index()] =
                        op.apply(left, right).ok_or_else(|| fail(Cause::Arithmetic { op: *op, left, right }))?;
                }
                Instruction::Unpack { first, second, pair } => {
                    (frame[first.index()], frame[second.index()]) = unpack(pair.read(frame))
                }
                Instruction::Locate { to, address, stride } => frame[to.index()] = locate(address, frame, *stride)?,
                Instruction::LoadPrivate { to, address } => {
                    frame[to.index()] = frame[arrays + locate(address, frame, 1)? as usize]
                }
                Instruction::StorePrivate { address, from } => {
                    frame[arrays + locate(address, frame, 1)? as usize] = from.read(frame)
                }
                Instruction::Jump(_) => {}
                Instruction::Branch { when, left, right, .. } => {
                    if when.holds(left.read(frame), right.read(frame)) {
                        next = current.branch;
                    }
                }
                Instruction::FailAssertion(index) => return Err(fail(Cause::Assertion(*index))),
                Instruction::FailEmptyRange => return Err(fail(Cause::EmptyRange)),
                Instruction::QueueReturn { op, value } => self.host.returned(*op, value.read(frame)),
            }
            self.host.count_instruction();
            fuel -= 1;
            if fuel == 0 {
                return Err(fail(Cause::EndlessLoop));
            }
            pc = next;
        }
    }
}

/// Reads a process's mode, its signal, or whether it is restarting. `pending` is where it was when its move began.
#[inline(never)]
pub(super) fn read_decision(code: &Code, decision: Decision, pending: Pending, frame: &[Word]) -> Word {
    let intent = intent_in(code, frame);
    match decision {
        Decision::Mode => intent.mode.0.into(),
        Decision::Signal => intent.is_signalled.into(),
        Decision::Restart => (pending.section != Section::Ncs).into(),
    }
}

/// Computes the position that `address` refers to, or fails if its index is out of range.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn position(address: &Address, frame: &[Word], stride: u32) -> Result<Word, Cause> {
    let index = address.index.read(frame);
    match index.checked_sub(address.dimension.low) {
        Some(offset) if offset.cast_unsigned() < address.dimension.length.into() => {
            Ok(address.base.read(frame) + offset * Word::from(stride))
        }
        _ => Err(Cause::Index { index, dimension: address.dimension }),
    }
}

/// Returns what a cell stores for `value`, which is the remainder if the cell is declared with `wraps modulus`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn wrapped(value: Word, modulus: Option<Word>) -> Word {
    modulus.map_or(value, |modulus| value.rem_euclid(modulus))
}

/// Returns the value that a `fetch_and_add` stores, or `None` if the sum overflows a cell that does not wrap.
#[cfg_attr(not(debug_assertions), inline(always))]
fn sum(old: Word, amount: Word, modulus: Option<Word>) -> Option<Word> {
    match old.checked_add(amount) {
        Some(sum) => Some(wrapped(sum, modulus)),
        None => Some((i128::from(old) + i128::from(amount)).rem_euclid(modulus?.into()) as Word),
    }
}
