//! A lock compiled for one N: straight instructions over registers, with every call inlined.
//!
//! The code is one loop: `Rest` (the NCS), the entry, `Rest` (the CS), the exit. A process pauses
//! only at a *pause*, which is a `Rest`, an `Access`, a `Choose` or a `Fence`. Everything else is private computation.
//! A process that has crashed starts again from the first `Rest`, though it is in its entry.
//! The invariants follow that loop, and no process ever reaches them.

pub(super) mod constants;
pub(super) mod layout;
pub(super) mod liveness;
mod registers;
pub mod symbolic;
pub(super) mod value_format;

pub use crate::lang::operators::Comparison;
pub use crate::lang::syntax::ast::Decision;
pub use layout::{Dimension, Extent, Layout, Storage};
pub use registers::{Operand, Register, RegisterSet};

use super::{BinaryOp, FencePlace, Primitive, SourceLine, Span, ValueFormat};
use crate::spec::QueueOp;
use crate::vocabulary::{Section, Word};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The position of an instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pc(pub u32);

impl Pc {
    pub const NCS: Pc = Pc(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn next(self) -> Pc {
        Pc(self.0 + 1)
    }
}

/// `base + (index - low)`, with `index` checked against its dimension.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub base: Operand,
    pub index: Operand,
    pub dimension: Dimension,
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Read,
    Write(Operand),
    Swap(Operand),
    Add(Operand),
    CompareAndSwap {
        expected: Operand,
        new: Operand,
        /// If not, it returns whether it stored.
        returns_old: bool,
    },
    LoadLinked,
    StoreConditional(Operand),
    /// The instructions that follow, up to `EndPhi`, compute the new value within the same step.
    Phi,
    Queue(QueueOp),
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub result: Register,
    pub address: Address,
    pub operation: Operation,
    pub modulus: Option<Word>,
    pub section: Section,
    /// Whether processes can be linked to the cell. If not, the access has no link to break.
    pub is_linkable: bool,
}

/// What an invariant asks about a process.
#[derive(Clone, Copy, Debug)]
pub enum Probe {
    Sections(&'static [Section]),
    /// An index into `Code::labelled`.
    Label(usize),
    Register(Register),
    Intent(Decision),
    /// Of a private array.
    Element(Address),
}

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Instruction {
    Rest(Section),
    Access(Access),
    /// The scheduler picks one of the jumps that follow.
    Choose {
        branches: u8,
        section: Section,
    },
    /// Only code for a memory model with store buffers has any.
    Fence(Section),
    /// Gives a value from 0 to `most` that the scheduler has decided.
    ReadDecision {
        to: Register,
        decision: Decision,
        most: u8,
    },
    /// Clears these bits of the process's [`Intent`](crate::vocabulary::Intent).
    ClearIntent(Word),
    EndPhi(Operand),
    Move {
        to: Register,
        from: Operand,
    },
    Binary {
        op: BinaryOp,
        to: Register,
        left: Operand,
        right: Operand,
    },
    Unpack {
        first: Register,
        second: Register,
        pair: Operand,
    },
    /// `base + (index - low) * stride`: the base for an array's next dimension.
    Locate {
        to: Register,
        address: Address,
        stride: u32,
    },
    LoadPrivate {
        to: Register,
        address: Address,
    },
    StorePrivate {
        address: Address,
        from: Operand,
    },
    Jump(Pc),
    Branch {
        when: Comparison,
        left: Operand,
        right: Operand,
        to: Pc,
    },
    /// An index into `Code::assertions`.
    FailAssertion(usize),
    /// A `max` or a `min` was over nothing.
    FailEmptyRange,
    /// A function of a queue has returned to GQME.
    QueueReturn {
        op: QueueOp,
        value: Operand,
    },
    Inspect {
        to: Register,
        process: Operand,
        probe: Probe,
    },
    /// The operand says whether it holds.
    EndInvariant(Operand),
}

impl Instruction {
    pub fn is_pause(&self) -> bool {
        matches!(
            self,
            Instruction::Rest(_) | Instruction::Access(_) | Instruction::Choose { .. } | Instruction::Fence(_)
        )
    }

    /// The registers that it assigns.
    pub fn written(&self) -> impl Iterator<Item = Register> + use<> {
        let registers = match *self {
            Instruction::Access(Access { result: to, .. })
            | Instruction::ReadDecision { to, .. }
            | Instruction::Move { to, .. }
            | Instruction::Binary { to, .. }
            | Instruction::Locate { to, .. }
            | Instruction::Inspect { to, .. }
            | Instruction::LoadPrivate { to, .. } => [Some(to), None],
            Instruction::Unpack { first, second, .. } => [Some(first), Some(second)],
            _ => [None, None],
        };
        registers.into_iter().flatten()
    }
}

/// Where an instruction came from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub span: Span,
    /// The name of the variable that it indexes, if it does.
    pub variable: Span,
    pub primitive: Option<Primitive>,
    /// The function of a queue that it is inside.
    pub queue_op: Option<QueueOp>,
}

/// One inlined copy of an `assert`.
#[derive(Clone, Debug)]
pub struct Assertion {
    /// The first instruction of its condition, which runs up to its `FailAssertion`.
    pub start: Pc,
    pub mentions: Vec<Mention>,
}

/// A private variable that a failed `assert` mentions.
#[derive(Clone, Debug)]
pub struct Mention {
    pub name: String,
    pub value: Operand,
    pub value_format: ValueFormat,
}

/// The instructions over which a register holds a named variable.
#[derive(Clone, Debug)]
pub struct Binding {
    pub name: String,
    pub register: Register,
    pub instructions: std::ops::Range<Pc>,
    /// It is the index of a `for`.
    pub is_loop_index: bool,
}

#[derive(Clone, Debug)]
pub struct Invariant {
    pub start: Pc,
    /// Of a second copy, in which no quantifier stops early. If that does not fault, the invariant comes out the
    /// same in whichever order its quantifiers take their ranges.
    pub exhaustive_start: Pc,
    pub span: Span,
    /// The alias of the copy of a part that it is in, or nothing.
    pub part: String,
    /// Those of the `forall`s that it begins with. When it is false, they hold the values for which it is.
    pub indices: Vec<Binding>,
}

/// A quantifier over a fixed range, in the exhaustive copy of an invariant.
#[derive(Clone, Debug)]
pub struct QuantifierLoop {
    pub head: Pc,
    pub index: Register,
    pub range: std::ops::RangeInclusive<Word>,
    /// The instructions that start, test and step the index.
    pub counting: [Pc; 4],
}

#[derive(Debug, Default)]
pub struct Code {
    pub n: u32,
    pub layout: Layout,
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    pub origins: Vec<Origin>,
    /// For each instruction, the registers whose values may still be used when it is reached.
    pub live: Vec<RegisterSet>,
    /// For each instruction, whether it is an access that, if it leads straight back to itself,
    /// does so in the same local state.
    pub plain_spins: Vec<bool>,
    pub register_count: u32,
    /// Holds the process's `Intent`, in a lock that is abortable or has modes. No instruction names it, so it is in no
    /// set of `live`, but it always matters.
    pub intent: Option<Register>,
    pub assertions: Vec<Assertion>,
    pub bindings: Vec<Binding>,
    pub invariants: Vec<Invariant>,
    pub quantifier_loops: Vec<QuantifierLoop>,
    /// The variable that each [`Origin::variable`] names.
    pub storage_named: FxHashMap<Span, Storage>,
    /// For each `at` of an invariant: the pauses of the statement that it means, in order.
    pub labelled: Vec<Vec<Pc>>,
    /// Each place that a fence could be added at, with the pause just before it; and each own fence, with the
    /// instruction that it is or would be. It is empty for sequential consistency.
    pub fence_places: Vec<(Pc, FencePlace)>,
}

impl Code {
    /// The read-modify-write primitives that the code uses, leaving out branches that constants rule out.
    pub fn primitives(&self) -> BTreeSet<Primitive> {
        reachable(&self.instructions).filter_map(|at| self.origins[at].primitive).collect()
    }

    /// The lines that read `aborting`, leaving out branches that constants rule out.
    pub fn lines_reading_the_signal(&self) -> BTreeSet<SourceLine> {
        let reads =
            |&at: &usize| matches!(self.instructions[at], Instruction::ReadDecision { decision: Decision::Signal, .. });
        reachable(&self.instructions).filter(reads).map(|at| self.origins[at].span.source_line()).collect()
    }

    /// Those of `fence_places` that a process can come to.
    pub fn reachable_fence_places(&self) -> impl Iterator<Item = (Pc, FencePlace)> {
        let reachable: Vec<_> = reachable(&self.instructions).collect();
        self.fence_places.iter().copied().filter(move |(pc, _)| reachable.binary_search(&pc.index()).is_ok())
    }

    /// The accesses that one passage may make more than once: those that some backward jump spans.
    pub fn accesses_in_loops(&self) -> Vec<Pc> {
        let code = &self.instructions;
        // For each instruction, the last one that jumps back to it. The jump to the NCS ends a passage.
        let mut loop_ends = vec![0; code.len()];
        for from in reachable(code) {
            for to in successors(code, from).filter(|&to| to <= from && to != Pc::NCS.index()) {
                loop_ends[to] = from;
            }
        }
        let mut accesses = Vec::new();
        let mut inside_until = 0;
        for at in reachable(code) {
            inside_until = inside_until.max(loop_ends[at]);
            if at <= inside_until && matches!(code[at], Instruction::Access(_)) {
                accesses.push(Pc(at as u32));
            }
        }
        accesses
    }
}

pub fn successors(code: &[Instruction], at: usize) -> impl Iterator<Item = usize> {
    let (following, target) = match code[at] {
        Instruction::Jump(to) => (0, Some(to)),
        Instruction::Branch { to, .. } => (1, Some(to)),
        Instruction::Choose { branches, .. } => (usize::from(branches), None),
        Instruction::FailAssertion(_) | Instruction::FailEmptyRange | Instruction::EndInvariant(_) => (0, None),
        _ => (1, None),
    };
    (at + 1..=at + following).chain(target.map(Pc::index))
}

fn reachable(code: &[Instruction]) -> impl Iterator<Item = usize> {
    reachable_from(code, vec![Pc::NCS.index()])
}

/// In order.
pub fn reachable_from(code: &[Instruction], mut unexplored: Vec<usize>) -> impl Iterator<Item = usize> + use<> {
    let mut seen = vec![false; code.len()];
    while let Some(at) = unexplored.pop() {
        if !std::mem::replace(&mut seen[at], true) {
            unexplored.extend(successors(code, at));
        }
    }
    (0..code.len()).filter(move |&at| seen[at])
}
