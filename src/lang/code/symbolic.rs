//! The compiled form of a lock when N is *symbolic*, that is, left unknown. Proofs about every N work on this form.
//!
//! Symbolic code comes from the same lowering as [`Code`](super::Code), so it makes the same accesses in the same
//! order. There are three differences:
//! - N, and each constant that depends on it, is in a register that no instruction assigns.
//! - Variables are not laid out. The base of an address is a [`VariableId`], or a register in which a `Locate` has left
//!   a variable with its first few indices. Dimensions and moduli are found in the [`Variable`].
//! - Each loop begins with an instruction of its own that does nothing, and whose origin is the whole loop.

pub use super::constants::Formula;

use super::{Binding, Instruction, Invariant, Operand, Origin, Pc, Register, RegisterSet, reachable};
use crate::lang::{Direction, Primitive, Span, ValueFormat};
use crate::sorting::set_of;
use std::collections::BTreeSet;

#[derive(Debug)]
pub struct SymbolicCode {
    pub passage: Passage,
    /// The register that holds N.
    pub n: Register,
    /// The constants that depend on N. The formula of each may use the earlier ones.
    pub constants: Vec<(Register, Formula)>,
    /// The `requires` conditions that depend on N.
    pub requirements: Vec<Formula>,
    /// The register of each private scalar, with the formula of its initial value. The formula's one argument is `p`.
    pub private_scalars: Vec<(Register, Formula)>,
    pub variables: Vec<Variable>,
}

/// A position in [`SymbolicCode::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

/// A shared variable, or a private array. The arguments of its formulas are its indices, and then `p`.
#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub is_shared: bool,
    /// The lower and the upper bound of each index.
    pub dimensions: Vec<[Formula; 2]>,
    pub initial: Formula,
    /// The formula that gives each cell's home process, with its position in the source.
    pub home: Option<(Formula, Span)>,
    pub modulus: Option<Formula>,
    pub value_format: ValueFormat,
    pub line: Option<SymbolicLine>,
}

/// A variable's `line` clause, which gives the cache line of each of its cells.
#[derive(Debug)]
pub struct SymbolicLine {
    /// The index of the module that declares the cache line, and the line's name in that module.
    pub name: (usize, String),
    pub indices: Vec<Formula>,
}

/// The instructions of one passage. The first is the NCS, and the passage ends by jumping back to it.
#[derive(Debug)]
pub struct Passage {
    pub instructions: Vec<Instruction>,
    /// The source of each instruction.
    pub origins: Vec<Origin>,
    /// The live registers at each instruction, which are those whose values may still be used.
    pub live: Vec<RegisterSet>,
    pub counters: Vec<Counter>,
    /// The names of the private scalars and the local variables.
    pub bindings: Vec<Binding>,
    /// The invariants, if the code was compiled with them. Their instructions follow those of the passage.
    pub invariants: Vec<Invariant>,
    /// The pauses of the statement that each `at` of an invariant refers to.
    pub labelled: Vec<Vec<Pc>>,
}

impl Passage {
    /// Returns the read-modify-write primitives that a process may use at some N.
    pub fn primitives(&self) -> BTreeSet<Primitive> {
        set_of(reachable(&self.instructions).filter_map(|at| self.origins[at].primitive))
    }
}

/// The index of a `for` loop or a quantifier. Whenever a process reaches `head`, `index` has not passed `last`. The
/// only way back to `head` steps `index` by 1 in `direction`.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    pub head: Pc,
    pub index: Register,
    pub last: Operand,
    pub direction: Direction,
}
