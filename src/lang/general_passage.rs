//! What the lowering gives for a lock that is compiled [with N left open](super::general).

use super::ast::Direction;
use super::code::{Instruction, Operand, Origin, Pc, Register, RegisterSet};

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

/// How a `for` or a quantifier counts. `head` is reached only with `index` not past `last`, and the one
/// way back to it moves `index` on by 1.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    pub head: Pc,
    pub index: Register,
    pub last: Operand,
    pub direction: Direction,
}
