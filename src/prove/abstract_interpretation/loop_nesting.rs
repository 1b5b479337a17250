//! Finds the loops of a passage, and how they are nested.
//!
//! A loop consists of the instructions from the target of a backward jump to the last jump to that target. If two loops
//! overlap, as `goto` allows, the earlier is extended to contain the later. So every backward jump goes to the head of
//! a loop that contains it, though a forward jump may enter a loop anywhere.

use crate::lang::code::{Instruction, Pc, Register};
use crate::lang::symbolic::{Counter, Passage};
use crate::sorting::set_of;
use std::collections::{BTreeMap, BTreeSet};

pub struct Loop {
    pub head: Pc,
    pub last: Pc,
    /// The loops directly inside this loop, in the order of the code.
    inner: Vec<Loop>,
    /// The registers that the loop assigns and that are live at its head.
    pub variables: BTreeSet<Register>,
    pub counter: Option<Counter>,
    /// The number of levels of nesting in this loop. It is 1 if the loop has no inner loop.
    pub depth: usize,
}

impl Loop {
    /// Returns the outermost loop, in which each iteration is one passage. Returns `None` if loops are nested more than
    /// `most_depth` deep.
    pub fn of_passages(passage: &Passage, most_depth: usize) -> Option<Loop> {
        let mut last_jumps = BTreeMap::new();
        for (instruction, from) in passage.instructions.iter().zip(0..) {
            if let Instruction::Jump(to) | Instruction::Branch { to, .. } = *instruction
                && to <= Pc(from)
            {
                last_jumps.insert(to, Pc(from));
            }
        }
        // Loops are built from the last head to the first. This stack holds those that have no parent yet, with the
        // earliest on top.
        let mut outermost: Vec<Loop> = Vec::new();
        for (head, mut last) in last_jumps.into_iter().rev() {
            let mut inner = Vec::new();
            while let Some(within) = outermost.pop_if(|later| later.head <= last) {
                last = last.max(within.last);
                inner.push(within);
            }
            outermost.push(Some(Loop::new(passage, head, last, inner)).filter(|new| new.depth <= most_depth)?);
        }
        outermost.pop()
    }

    fn new(passage: &Passage, head: Pc, last: Pc, inner: Vec<Loop>) -> Loop {
        let assigned: Vec<_> =
            passage.instructions[head.index()..=last.index()].iter().flat_map(Instruction::written).collect();
        let assignments = |register| assigned.iter().filter(|&&other| other == register).count();
        // An extended loop may contain other assignments to the registers of its counter. The counter then no longer
        // counts the iterations, and must be ignored.
        let is_still_a_counter =
            |counter: &&Counter| assignments(counter.index) == 1 && assignments(counter.last.register) == 0;
        let counter = passage.counters.iter().find(|counter| counter.head == head).filter(is_still_a_counter).copied();
        let variables =
            set_of(assigned.iter().copied().filter(|&register| passage.live[head.index()].contains(register)));
        let depth = 1 + inner.iter().map(|within| within.depth).max().unwrap_or(0);
        Loop { head, last, inner, variables, counter, depth }
    }

    pub fn contains(&self, pc: Pc) -> bool {
        (self.head..=self.last).contains(&pc)
    }

    /// Returns the loop directly inside this one that contains `pc`, if there is one.
    pub fn inner_at(&self, pc: Pc) -> Option<&Loop> {
        let candidate = self.inner.get(self.inner.partition_point(|within| within.last < pc))?;
        candidate.contains(pc).then_some(candidate)
    }
}
