//! The loops of a passage, and how they lie within each other.
//!
//! A loop is the instructions from the target of a backward jump to the last jump there. Where two overlap, as
//! `goto`s allow, the earlier is extended over the later. So every backward jump goes to the head of a loop that
//! it is in, though a forward jump may enter a loop anywhere.

use crate::lang::code::{Instruction, Pc, Register};
use crate::lang::symbolic::{Counter, Passage};
use std::collections::{BTreeMap, BTreeSet};

pub struct Loop {
    pub head: Pc,
    pub last: Pc,
    /// The outermost of those within it, in order.
    inner: Vec<Loop>,
    /// The registers that it assigns, of those that are live at its head.
    pub variables: BTreeSet<Register>,
    pub counter: Option<Counter>,
    /// The most loops that an instruction of it is in, itself included.
    pub depth: usize,
}

impl Loop {
    /// The loop whose round is a passage. `None` if loops are nested more than `most_depth` deep.
    pub fn of_passages(passage: &Passage, most_depth: usize) -> Option<Loop> {
        let mut last_jumps = BTreeMap::new();
        for (instruction, from) in passage.instructions.iter().zip(0..) {
            if let Instruction::Jump(to) | Instruction::Branch { to, .. } = *instruction
                && to <= Pc(from)
            {
                last_jumps.insert(to, Pc(from));
            }
        }
        // The loops that start later than the current one and are in no other, the first on top.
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
        // A loop that was extended may take in other uses of its registers, and then it no longer counts its rounds.
        let counts_its_rounds =
            |counter: &&Counter| assignments(counter.index) == 1 && assignments(counter.last.register) == 0;
        let counter = passage.counters.iter().find(|counter| counter.head == head).filter(counts_its_rounds).copied();
        let variables =
            assigned.iter().copied().filter(|&register| passage.live[head.index()].contains(register)).collect();
        let depth = 1 + inner.iter().map(|within| within.depth).max().unwrap_or(0);
        Loop { head, last, inner, variables, counter, depth }
    }

    pub fn contains(&self, pc: Pc) -> bool {
        (self.head..=self.last).contains(&pc)
    }

    /// The outermost loop within this one that `pc` is in.
    pub fn inner_at(&self, pc: Pc) -> Option<&Loop> {
        let candidate = self.inner.get(self.inner.partition_point(|within| within.last < pc))?;
        candidate.contains(pc).then_some(candidate)
    }
}
