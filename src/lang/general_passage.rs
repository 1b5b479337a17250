//! What the lowering gives for a lock that is compiled [with N left open](super::general).

use super::ast::{Direction, Primitive};
use super::code::{Instruction, Operand, Origin, Pc, Register, RegisterSet, reachable_from};
use std::collections::BTreeSet;

/// The instructions of one passage. The first is the NCS, and the last jumps back to it.
#[derive(Debug)]
pub struct Passage {
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    pub origins: Vec<Origin>,
    /// For each instruction, the registers whose values may still be used when it is reached.
    pub live: Vec<RegisterSet>,
    pub counters: Vec<Counter>,
}

impl Passage {
    /// The primitives that a process may use at some N.
    pub fn primitives(&self) -> BTreeSet<Primitive> {
        reachable_from(&self.instructions, vec![Pc::NCS.index()]).filter_map(|at| self.origins[at].primitive).collect()
    }
}

/// How a `for` or a quantifier counts. `head` is reached only with `index` not past `last`, and the one
/// way back to it moves `index` on by 1.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    pub head: Pc,
    pub index: Register,
    pub last: Operand,
    pub direction: Direction,
}
