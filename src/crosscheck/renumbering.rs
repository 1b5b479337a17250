//! A search with symmetry may tell a history of p4 and p2 where p0 and p1 would do. A reader prefers the second.
//!
//! Homes and initial values need not be symmetric, so a history is renumbered only if it still shows the same.

use crate::history::{Evidence, History};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::replay;
use crate::vocabulary::{Move, ProcessId, distinct};

/// The process that it is about becomes p0, and the others follow in the order in which they first move.
pub fn renumber_if_sound(evidence: &mut Evidence, program: &Program, machine: &Machine) {
    let Evidence { shows, history: History { stem, cycle } } = &*evidence;
    let order = distinct(shows.process().into_iter().chain(stem.iter().chain(cycle).map(|made| made.process)));
    let number = |p| ProcessId(order.iter().position(|&other| other == p).expect("it is among them") as u32);
    let renumbered =
        |moves: &[Move]| moves.iter().map(|&made| Move { process: number(made.process), ..made }).collect();
    let candidate = Evidence {
        shows: shows.renamed(number),
        history: History { stem: renumbered(stem), cycle: renumbered(cycle) },
    };
    if candidate != *evidence && replay(program, machine, &candidate).verdict.is_ok() {
        *evidence = candidate;
    }
}
