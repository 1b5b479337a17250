//! The compiled form of a lock for one N: a flat list of instructions over registers, with every call inlined.
//!
//! The code is one loop: a `Rest` for the NCS, the entry, a `Rest` for the CS, and the exit. A process stops only at a
//! *pause*, which is a `Rest`, an `Access`, a `Choose` or a `Fence`. All other instructions are private computation. A
//! process that crashes starts again from the first `Rest`, but counts as being in its entry.
//!
//! The code of the invariants comes after the loop, where no process reaches it.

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

use super::{BinaryOp, FencePlace, Primitive, Span, ValueFormat};
use crate::spec::QueueOp;
use crate::vocabulary::{Section, Word};
use rustc_hash::FxHashMap;

/// A program counter, which is an index into `Code::instructions`.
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

/// The address `base + (index - dimension.low)`. An index outside the dimension is a fault.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub base: Operand,
    pub index: Operand,
    pub dimension: Dimension,
}

/// What an access does to its cell.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Read,
    Write(Operand),
    Swap(Operand),
    Add(Operand),
    CompareAndSwap {
        expected: Operand,
        new: Operand,
        /// Whether the result is the old value. Otherwise the result says whether the swap succeeded.
        returns_old: bool,
    },
    LoadLinked,
    StoreConditional(Operand),
    /// A `fetch_and_phi`. The instructions that follow, up to `EndPhi`, compute the new value within the same step.
    Phi,
    Queue(QueueOp),
}

/// One step: an atomic operation on one shared cell.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub result: Register,
    pub address: Address,
    pub operation: Operation,
    pub modulus: Option<Word>,
    pub section: Section,
    /// Whether the cell is ever used with `load_linked` or `store_conditional`. If not, a write has no links to break.
    pub is_linkable: bool,
}

/// The part of a process's local state that an `Inspect` instruction reads.
#[derive(Clone, Copy, Debug)]
pub enum Probe {
    Sections(&'static [Section]),
    /// Whether the process is at a labelled statement. The number is an index into `Code::labelled`.
    Label(usize),
    Register(Register),
    Intent(Decision),
    /// An element of a private array.
    Element(Address),
}

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Instruction {
    /// The process stays in the NCS or the CS until it is next scheduled.
    Rest(Section),
    Access(Access),
    /// An `either`. One jump follows for each branch, and the scheduler picks among them.
    Choose {
        branches: u8,
        section: Section,
    },
    /// A fence. Code has fences only when it is compiled for a memory model with store buffers.
    Fence(Section),
    /// Reads a decision of the scheduler, which is a value from 0 to `most`.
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
    /// Computes `base + (index - low) * stride`, which is the base address for an array's next dimension.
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
    /// Reports a failed `assert`. The number is an index into `Code::assertions`.
    FailAssertion(usize),
    /// Reports that a `max` or a `min` ran over no values.
    FailEmptyRange,
    /// Records that one of a queue's functions has returned `value` to the wrapper lock, GQME.
    QueueReturn {
        op: QueueOp,
        value: Operand,
    },
    Inspect {
        to: Register,
        process: Operand,
        probe: Probe,
    },
    /// Ends the code of an invariant. The operand says whether the invariant holds.
    EndInvariant(Operand),
}

impl Instruction {
    pub fn is_pause(&self) -> bool {
        matches!(
            self,
            Instruction::Rest(_) | Instruction::Access(_) | Instruction::Choose { .. } | Instruction::Fence(_)
        )
    }

    /// Returns the registers that the instruction assigns.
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

/// The source code that an instruction was compiled from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub span: Span,
    /// The span of the name of the variable that the instruction accesses. If there is none, this equals `span`.
    pub variable: Span,
    pub primitive: Option<Primitive>,
    /// The queue operation whose function contains the instruction, if any.
    pub queue_op: Option<QueueOp>,
}

/// One inlined copy of an `assert`.
#[derive(Clone, Debug)]
pub struct Assertion {
    /// The first instruction of the condition. The condition's code runs from here to the `FailAssertion`.
    pub start: Pc,
    pub mentions: Vec<Mention>,
}

/// A private variable or a constant that an `assert` mentions. The failure message shows its value.
#[derive(Clone, Debug)]
pub struct Mention {
    pub name: String,
    pub value: Operand,
    pub value_format: ValueFormat,
}

/// A named variable, with the register that holds it and the instructions during which it is in scope.
#[derive(Clone, Debug)]
pub struct Binding {
    pub name: String,
    pub register: Register,
    pub instructions: std::ops::Range<Pc>,
    /// Whether the variable is the index of a `for` or of a quantifier.
    pub is_loop_index: bool,
}

#[derive(Clone, Debug)]
pub struct Invariant {
    pub start: Pc,
    /// The start of a second copy of the invariant, in which no quantifier stops early. If this copy does not fault,
    /// then the invariant's value does not depend on the order in which its quantifiers visit their ranges.
    pub exhaustive_start: Pc,
    pub span: Span,
    /// The alias of the part that declares the invariant, or the empty string if it is not in a part.
    pub part: String,
    /// The variables that the invariant's leading `forall`s bind, such as `q` in `forall q in 0..N-1: ...`. When the
    /// invariant is false, their values are reported as the counterexample.
    pub indices: Vec<Binding>,
}

/// The loop of a quantifier whose bounds are constants, in the copy of an invariant that never stops early.
#[derive(Clone, Debug)]
pub struct QuantifierLoop {
    pub head: Pc,
    pub index: Register,
    pub range: std::ops::RangeInclusive<Word>,
    /// The four instructions that initialise the index, test it before the loop, test it after a round, and step it.
    pub counting: [Pc; 4],
}

#[derive(Debug, Default)]
pub struct Code {
    pub n: u32,
    pub layout: Layout,
    pub instructions: Vec<Instruction>,
    /// The source of each instruction.
    pub origins: Vec<Origin>,
    /// The live registers at each instruction, which are those whose values may still be used.
    pub live: Vec<RegisterSet>,
    /// Whether each instruction is a plain spin: an access that leaves the local state unchanged whenever it leads
    /// straight back to itself.
    pub plain_spins: Vec<bool>,
    pub register_count: u32,
    /// The register that holds the process's `Intent`, if the lock is abortable or has modes. It is always live, but it
    /// is missing from `live` because no instruction names it.
    pub intent: Option<Register>,
    pub assertions: Vec<Assertion>,
    pub bindings: Vec<Binding>,
    pub invariants: Vec<Invariant>,
    pub quantifier_loops: Vec<QuantifierLoop>,
    /// The storage of the variable that each [`Origin::variable`] names.
    pub storage_named: FxHashMap<Span, Storage>,
    /// The pauses of the labelled statement that each `at` in an invariant refers to, in increasing order.
    pub labelled: Vec<Vec<Pc>>,
    /// The places that have or could have a fence. A `fence` statement comes with the position of its instruction, or
    /// the position that it would have if the plan leaves it out. Any other place comes with the pause just before it.
    /// The list is empty under sequential consistency.
    pub fence_places: Vec<(Pc, FencePlace)>,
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

/// Returns, in increasing order, the instructions that a process can reach.
pub fn reachable(code: &[Instruction]) -> impl Iterator<Item = usize> {
    reachable_from(code, vec![Pc::NCS.index()])
}

/// Returns, in increasing order, the instructions that can be reached from those in `unexplored`.
pub fn reachable_from(code: &[Instruction], mut unexplored: Vec<usize>) -> impl Iterator<Item = usize> + use<> {
    let mut seen = vec![false; code.len()];
    while let Some(at) = unexplored.pop() {
        if !std::mem::replace(&mut seen[at], true) {
            unexplored.extend(successors(code, at));
        }
    }
    (0..code.len()).filter(move |&at| seen[at])
}
