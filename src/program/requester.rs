//! A process in the middle of a move: the [`AccessRequest`] that it makes of memory, and how it resumes
//! with the answer, computing in private up to its next move.

use super::disruptions::intent_in;
use super::fault::{Cause, MAX_PRIVATE_INSTRUCTIONS, RawFault};
use super::flow::Linked;
use super::{Host, Links, Pending, Program, frames};
use crate::lang::code::{Access, Address, Code, Decision, Instruction, Operation, Pc};
use crate::lang::{BinaryOp, unpack};
use crate::spec::QueueOp;
use crate::vocabulary::{AccessKind, CellId, ProcessId, Section, Word};

/// What a process asks memory to do to the cell of its pending access, with every operand evaluated.
#[derive(Clone, Copy)]
pub(super) enum AccessRequest {
    /// A read, or else a write or a swap of `value`. They are one case so that a random schedule,
    /// in which they come in no order, costs the host no mispredicted branch.
    Plain {
        stores: bool,
        value: Word,
    },
    Add {
        amount: Word,
        modulus: Option<Word>,
    },
    CompareAndSwap {
        expected: Word,
        new: Word,
        returns_old: bool,
    },
    /// `fetch_and_phi`: store what [`Requester::new_value`] makes of the old value.
    Apply,
    Queue(QueueOp),
    /// The cell may have links, so [`Requester::linkable_request`] says what is wanted. Keeping those apart
    /// spares every other access the cost of links.
    OnLinkableCell,
}

pub(super) enum LinkableRequest {
    LoadLinked,
    StoreConditional(Word),
    Other(AccessRequest),
}

/// What memory did with a request.
pub(super) struct AccessAnswer {
    pub kind: AccessKind,
    /// What the access gives the process.
    pub result: Result<Word, RawFault>,
}

/// A process in the middle of a move.
pub(super) struct Requester<'a, H> {
    flow: &'a [Linked],
    /// The instruction of `pending`.
    linked: &'a Linked,
    code: &'a Code,
    pub pending: Pending,
    frame: &'a mut [Word],
    host: &'a mut H,
}

impl<'a, H: Host> Requester<'a, H> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(program: &'a Program, pending: Pending, frame: &'a mut [Word], host: &'a mut H) -> Self {
        let flow = &program.flows[usize::from(host.is_listening())][..];
        Requester { flow, linked: &flow[pending.pc.index()], code: &program.code, pending, frame, host }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn access(&self) -> &'a Access {
        match &self.linked.instruction {
            Instruction::Access(access) => access,
            _ => unreachable!("the next move is no step"),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn request(&self) -> AccessRequest {
        if let Some(value) = self.linked.plain_access {
            return AccessRequest::Plain {
                stores: self.pending.kind != AccessKind::Read,
                value: value.read(self.frame),
            };
        }
        if self.access().is_linkable { AccessRequest::OnLinkableCell } else { self.ordinary_request() }
    }

    pub fn linkable_request(&self) -> LinkableRequest {
        let Access { operation, modulus, .. } = *self.access();
        match operation {
            Operation::LoadLinked => LinkableRequest::LoadLinked,
            Operation::StoreConditional(value) => {
                LinkableRequest::StoreConditional(wrapped(value.read(self.frame), modulus))
            }
            _ => LinkableRequest::Other(self.ordinary_request()),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ordinary_request(&self) -> AccessRequest {
        let Access { operation, modulus, .. } = *self.access();
        match operation {
            Operation::Read => AccessRequest::Plain { stores: false, value: 0 },
            Operation::Write(value) | Operation::Swap(value) => {
                AccessRequest::Plain { stores: true, value: wrapped(value.read(self.frame), modulus) }
            }
            Operation::Add(amount) => AccessRequest::Add { amount: amount.read(self.frame), modulus },
            Operation::CompareAndSwap { expected, new, returns_old } => AccessRequest::CompareAndSwap {
                returns_old,
                expected: expected.read(self.frame),
                new: wrapped(new.read(self.frame), modulus),
            },
            Operation::Phi => AccessRequest::Apply,
            Operation::Queue(op) => AccessRequest::Queue(op),
            Operation::LoadLinked | Operation::StoreConditional(_) => AccessRequest::OnLinkableCell,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn resume(&mut self, result: Word) -> Result<Pending, RawFault> {
        self.frame[self.access().result.index()] = result;
        self.go_on()
    }

    /// As `resume`, where one more copy of the interpreter is not worth its size.
    #[inline(never)]
    pub fn resume_slowly(&mut self, result: Word) -> Result<Pending, RawFault> {
        self.resume(result)
    }

    /// `None` unless the pending access is a plain write.
    #[inline]
    pub fn value_to_write(&self) -> Option<Word> {
        let Access { operation: Operation::Write(value), modulus, .. } = *self.access() else { return None };
        Some(wrapped(value.read(self.frame), modulus))
    }

    /// Computes from the end of this move up to the next.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn go_on(&mut self) -> Result<Pending, RawFault> {
        self.compute(self.linked.next)
    }

    /// Runs the function of a `fetch_and_phi` on `old`.
    #[inline(never)]
    pub fn new_value(&mut self, old: Word) -> Result<Word, RawFault> {
        let access = self.access();
        self.frame[access.result.index()] = old;
        let end = self.compute(self.linked.branch)?.pc;
        match self.flow[end.index()].instruction {
            Instruction::EndPhi(value) => Ok(wrapped(value.read(self.frame), access.modulus)),
            _ => unreachable!("the checker allows no access in such a function"),
        }
    }

    /// Gives the response of the atomic MutexQueue.
    pub fn apply_to_queue(&mut self, op: QueueOp, cell: &mut Word) -> Result<Word, RawFault> {
        self.host.apply(self.process(), op, cell).ok_or(self.failure(Cause::BrokenQueue(op)))
    }

    pub fn process(&self) -> ProcessId {
        frames::owner_of(self.frame)
    }

    pub fn links(&mut self) -> &mut Links {
        self.host.links()
    }

    pub fn failure(&self, cause: Cause) -> RawFault {
        RawFault { pc: self.pending.pc, cause }
    }

    /// Runs private code from `pc`, up to the next move, the end of the function of a `fetch_and_phi`, or
    /// what only an invariant does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn compute(&mut self, mut pc: Pc) -> Result<Pending, RawFault> {
        let (flow, frame, arrays) = (self.flow, &mut *self.frame, self.code.register_count as usize);
        let mut fuel = MAX_PRIVATE_INSTRUCTIONS;
        loop {
            let fail = move |cause| RawFault { pc, cause };
            let locate = |address: &Address, frame: &[Word], stride| position(address, frame, stride).map_err(fail);
            let linked = &flow[pc.index()];
            let mut next = linked.next;
            match &linked.instruction {
                Instruction::Rest(section) | Instruction::Fence(section) => {
                    return Ok(Pending::before_free_move(pc, *section, 1));
                }
                Instruction::Choose { branches, section } => {
                    return Ok(Pending::before_free_move(pc, *section, *branches));
                }
                Instruction::Access(access) => {
                    let cell = CellId(locate(&access.address, frame, 1)? as u32);
                    return Ok(Pending { pc, section: access.section, cell, kind: linked.kind, free_moves: 0 });
                }
                Instruction::EndPhi(_) | Instruction::Inspect { .. } | Instruction::EndInvariant(_) => {
                    return Ok(Pending { pc, ..self.pending });
                }
                Instruction::ReadDecision { to, decision, .. } => {
                    frame[to.index()] = sense(self.code, *decision, self.pending, frame)
                }
                Instruction::ClearIntent(bits) => {
                    self.code.intent.into_iter().for_each(|intent| frame[intent.index()] &= !bits)
                }
                Instruction::Move { to, from } => frame[to.index()] = from.read(frame),
                // Pairs are common, and this spares them a second dispatch.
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
                        next = linked.branch;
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

/// `pending` is where the process was as its move began.
#[inline(never)]
pub(super) fn sense(code: &Code, decision: Decision, pending: Pending, frame: &[Word]) -> Word {
    let intent = intent_in(code, frame);
    match decision {
        Decision::Mode => intent.mode.0.into(),
        Decision::Signal => intent.is_signalled.into(),
        Decision::Restart => (pending.section != Section::Ncs).into(),
    }
}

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

/// What a cell stores for `value`, if it is declared with `wraps modulus`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn wrapped(value: Word, modulus: Option<Word>) -> Word {
    modulus.map_or(value, |modulus| value.rem_euclid(modulus))
}
