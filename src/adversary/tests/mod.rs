//! Tests of the adversary. Each expected figure is derived in a comment beside its lock.

mod attacks;
mod components;
mod one_cost_rule;
mod stalls;

use crate::vocabulary::{Move, ProcessId};

fn moves_of(processes: &[u32]) -> Vec<Move> {
    processes.iter().map(|&p| Move::proceeding(ProcessId(p))).collect()
}
