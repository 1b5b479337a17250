//! A faster way to run the private code between two moves, for long simulations: it is fused into blocks.
//!
//! A block is a run of simple operations, at most one branch, and the address of the access that follows. Registers are
//! bytes that index a [`Window`], so none needs a bounds check. At any instruction that a block does not cover, or that
//! would fault, it falls back to [the interpreter](super::interpreter). So the interpreter alone defines what code
//! means.

use super::fault::RawFault;
use super::interpreter::Interpreter;
use super::interpreter_instructions::Prepared;
use super::{Host, Pending, Program};
use crate::lang::code::{Access, Address, Comparison, Instruction, Operand, Pc, Register};
use crate::lang::{BinaryOp, unpack};
use crate::vocabulary::{AccessKind, CellId, Word};
use std::hint::{cold_path, select_unpredictable};

/// A fixed number of words that begins with a frame. The words beyond the end of the frame are never touched.
pub type Window = [Word; Fused::WINDOW_LENGTH];

const MOST_OPERATIONS: usize = 16;
/// After this many blocks in one move, the interpreter takes over, since it can detect an endless loop.
const MOST_BLOCKS: u32 = 64;

#[derive(Default)]
pub struct Fused {
    /// The block for each instruction. For an instruction at which a process waits to move, it runs the code after it.
    /// An instruction that no block leads to has a block that only falls back to the interpreter.
    blocks: Vec<FusedBlock>,
}

/// The instruction at which the interpreter must take over, through [`Program::compute_from`].
#[derive(Clone, Copy)]
pub struct Fallback(Pc);

/// The private code from one instruction up to the next branch or move.
pub struct FusedBlock {
    /// The access that the process was paused at before this block, if it is a plain one.
    access: Option<PlainAccess>,
    operations: Box<[Computation]>,
    test: Option<Test>,
    /// Where the block leads. The second exit is taken if `test` holds, and the first otherwise.
    exits: [Exit; 2],
}

/// A read, a write or a swap.
struct PlainAccess {
    stores: bool,
    value: Source,
    result: u8,
}

/// An operand, whose value is a register plus a constant.
#[derive(Clone, Copy)]
struct Source {
    register: u8,
    constant: Word,
}

struct Test {
    when: Comparison,
    left: Source,
    right: Source,
}

struct Computation {
    kind: ComputationKind,
    to: u8,
    left: Source,
    right: Source,
    pc: Pc,
}

/// What a computation does. The commonest operators have cases of their own, which saves a second dispatch.
#[derive(Clone, Copy)]
#[repr(u8)]
enum ComputationKind {
    Move,
    Pair,
    Unpack { second: u8 },
    Compare(Comparison),
    Binary(BinaryOp),
}

#[derive(Clone, Copy)]
#[repr(u8)]
enum Exit {
    /// The process stops before its next move. An access is to cell `base + offset` if `offset < length`; others use 0.
    Pause { pending: Pending, base: Source, offset: Source, length: u32 },
    /// The block of this instruction runs next.
    Block(Pc),
    /// The interpreter takes over at this instruction.
    Fallback(Pc),
}

impl Source {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(self, window: &Window) -> Word {
        window[usize::from(self.register)].wrapping_add(self.constant)
    }
}

impl Fused {
    pub const WINDOW_LENGTH: usize = 256;

    /// Fuses the code for a host that does not listen to queue operations. Returns `None` if a window is too small for
    /// the registers.
    pub fn of(program: &Program) -> Option<Fused> {
        if program.code.register_count as usize > Fused::WINDOW_LENGTH {
            return None;
        }
        let prepared = &program.prepared[0];
        let mut blocks: Vec<Option<FusedBlock>> = prepared.iter().map(|_| None).collect();
        let mut wanted: Vec<_> =
            (0..prepared.len() as u32).map(Pc).filter(|pc| prepared[pc.index()].instruction.is_pause()).collect();
        while let Some(pc) = wanted.pop() {
            if blocks[pc.index()].is_none() {
                let block = FusedBlock::at(pc, prepared);
                wanted.extend(
                    block.exits.iter().filter_map(|exit| if let Exit::Block(next) = exit { Some(next) } else { None }),
                );
                blocks[pc.index()] = Some(block);
            }
        }
        let or_fallback = |(block, at): (Option<FusedBlock>, u32)| {
            block.unwrap_or_else(|| FusedBlock::leading_to(Exit::Fallback(Pc(at))))
        };
        Some(Fused { blocks: blocks.into_iter().zip(0..).map(or_fallback).collect() })
    }

    /// Makes the access at `pc` as [`Program::step`] does, and returns the block of the code after it. Returns
    /// `None` and does nothing unless the access is plain.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn access(&self, pc: Pc, window: &mut Window, cell: &mut Word) -> Option<&FusedBlock> {
        let block = self.block_after(pc);
        let PlainAccess { stores, value, result } = block.access.as_ref()?;
        let old = *cell;
        *cell = select_unpredictable(*stores, value.read(window), old);
        window[usize::from(*result)] = old;
        Some(block)
    }

    /// Returns the block of the code after the move at `pc`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn block_after(&self, pc: Pc) -> &FusedBlock {
        &self.blocks[pc.index()]
    }

    /// Runs private code from `block` on, and returns the next move of the process.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn run<'a>(&'a self, mut block: &'a FusedBlock, window: &mut Window) -> Result<Pending, Fallback> {
        let mut blocks_left = MOST_BLOCKS;
        loop {
            for operation in &block.operations {
                operation.apply(window).ok_or(Fallback(operation.pc))?;
            }
            let exit = match &block.test {
                Some(test) if test.when.holds(test.left.read(window), test.right.read(window)) => {
                    // The hint makes the compiler emit a branch. The host then runs ahead on its prediction, and does
                    // not wait for the test.
                    cold_path();
                    &block.exits[1]
                }
                _ => &block.exits[0],
            };
            match exit {
                Exit::Pause { pending, base, offset, length } => {
                    let offset = offset.read(window);
                    if offset.cast_unsigned() >= u64::from(*length) {
                        cold_path();
                        return Err(Fallback(pending.pc));
                    }
                    return Ok(Pending { cell: CellId((base.read(window) + offset) as u32), ..*pending });
                }
                Exit::Block(pc) if blocks_left > 0 => {
                    (block, blocks_left) = (&self.blocks[pc.index()], blocks_left - 1)
                }
                &(Exit::Block(pc) | Exit::Fallback(pc)) => {
                    cold_path();
                    return Err(Fallback(pc));
                }
            }
        }
    }
}

impl Computation {
    /// Runs the computation. If it would fault, this returns `None` and changes nothing.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(&self, window: &mut Window) -> Option<()> {
        let (left, right) = (self.left.read(window), self.right.read(window));
        window[usize::from(self.to)] = match self.kind {
            ComputationKind::Move => left,
            ComputationKind::Pair => BinaryOp::Pair.apply(left, right)?,
            ComputationKind::Compare(comparison) => comparison.holds(left, right).into(),
            ComputationKind::Binary(op) => apply_slowly(op, left, right)?,
            ComputationKind::Unpack { second } => {
                (window[usize::from(self.to)], window[usize::from(second)]) = unpack(left);
                return Some(());
            }
        };
        Some(())
    }

    /// Translates an instruction, or returns `None` if a block cannot run it as a computation.
    fn of(pc: Pc, instruction: &Instruction) -> Option<Computation> {
        let (kind, to, left, right) = match *instruction {
            Instruction::Move { to, from } => (ComputationKind::Move, to, from, from),
            Instruction::Unpack { first, second, pair } => {
                (ComputationKind::Unpack { second: byte(second) }, first, pair, pair)
            }
            Instruction::Binary { op: BinaryOp::Pair, to, left, right } => (ComputationKind::Pair, to, left, right),
            Instruction::Binary { op: BinaryOp::Compare(when), to, left, right } => {
                (ComputationKind::Compare(when), to, left, right)
            }
            Instruction::Binary { op, to, left, right } => (ComputationKind::Binary(op), to, left, right),
            _ => return None,
        };
        Some(Computation { kind, to: byte(to), left: source(left), right: source(right), pc })
    }
}

#[cold]
#[inline(never)]
fn apply_slowly(op: BinaryOp, left: Word, right: Word) -> Option<Word> {
    op.apply(left, right)
}

fn byte(register: Register) -> u8 {
    register.0.try_into().expect("the registers fit a window")
}

fn source(operand: Operand) -> Source {
    Source { register: byte(operand.register), constant: operand.as_constant().unwrap_or(0) }
}

impl FusedBlock {
    fn leading_to(exit: Exit) -> FusedBlock {
        FusedBlock { access: None, operations: Box::new([]), test: None, exits: [exit; 2] }
    }

    fn at(start: Pc, prepared: &[Prepared]) -> FusedBlock {
        let first = &prepared[start.index()];
        let access = match (first.instruction, first.plain_access) {
            (Instruction::Access(Access { result, .. }), Some(value)) => {
                Some(PlainAccess { stores: first.kind != AccessKind::Read, value: source(value), result: byte(result) })
            }
            _ => None,
        };
        let mut pc = if first.instruction.is_pause() { first.next } else { start };
        let mut operations = Vec::new();
        while operations.len() < MOST_OPERATIONS
            && let Some(operation) = Computation::of(pc, &prepared[pc.index()].instruction)
        {
            operations.push(operation);
            pc = prepared[pc.index()].next;
        }

        let last = &prepared[pc.index()];
        let (test, exits) = match last.instruction {
            Instruction::Branch { when, left, right, .. } => (
                Some(Test { when, left: source(left), right: source(right) }),
                [last.next, last.branch].map(|to| Exit::to(to, prepared)),
            ),
            _ => (None, [Exit::to(pc, prepared); 2]),
        };
        FusedBlock { access, operations: operations.into(), test, exits }
    }
}

impl Exit {
    fn to(pc: Pc, prepared: &[Prepared]) -> Exit {
        let current = &prepared[pc.index()];
        match current.instruction {
            Instruction::Access(Access { address: Address { base, index, dimension }, section, .. }) => Exit::Pause {
                pending: Pending { pc, section, cell: CellId(0), kind: current.kind, free_moves: 0 },
                base: source(base),
                // The offset wraps round only for an index that is out of range, and it never wraps into the range.
                offset: Source { constant: source(index).constant.wrapping_sub(dimension.low), ..source(index) },
                length: dimension.length,
            },
            Instruction::Rest(section) => {
                let zero = source(Operand::constant(0));
                Exit::Pause { pending: Pending::before_free_move(pc, section, 1), base: zero, offset: zero, length: 1 }
            }
            Instruction::Branch { .. } => Exit::Block(pc),
            ref other if Computation::of(pc, other).is_some() => Exit::Block(pc),
            _ => Exit::Fallback(pc),
        }
    }
}

impl Program {
    /// Interprets the rest of a move that began at `pending` and that fused code could not finish.
    #[inline(never)]
    pub fn compute_from(
        &self,
        Fallback(pc): Fallback,
        pending: Pending,
        frame: &mut [Word],
        host: &mut impl Host,
    ) -> Result<Pending, RawFault> {
        Interpreter::new(self, pending, frame, host).compute(pc)
    }
}
