//! Generates invariants for a lock that is otherwise complete. An invariant may be true, be false, or fault.

use super::edits::Lines;
use super::options::Feature::Core;
use super::writer::Type::{self, Boolean, Integer};
use super::writer::{Rule, Writer, flat};

pub const INVARIANTS: &[Rule] = &[
    flat("invariant of each process", Core, 4, |w, _| {
        format!("forall q in 0..N-1: {} implies {}", about(w, "q"), about(w, "q"))
    }),
    flat("invariant of two processes", Core, 3, |w, _| {
        let [first, second] = ["q", "r"].map(|process| about(w, process));
        format!("forall q in 0..N-1: forall r in 0..N-1 where r != q: not ({first} and {second})")
    }),
    flat("invariant of some process", Core, 2, |w, _| {
        format!("exists q in 0..N-1: {} or not {}", about(w, "q"), about(w, "q"))
    }),
    // This invariant is never false, but it can fault, because `q + 1` is not a process when `q` is the last one.
    flat("invariant that may have no value", Core, 1, |w, _| {
        format!("forall q in 0..N-1: {} implies (in_cs(q + 1) or true)", about(w, "q"))
    }),
];

/// The rules for a condition about one process, for which `#` is a placeholder.
pub const OBSERVATIONS: &[Rule] = &[
    flat("section of a process", Core, 4, |w, _| format!("in_{}(#)", w.choices.pick(&["cs", "entry", "exit", "ncs"]))),
    flat("label of a process", Core, 3, |w, _| format!("at(#, {LABEL}{})", w.choices.below(LABEL_COUNT))),
    flat("variable of a process", Core, 8, |w, _| compared(w, Writer::any_private_of, "@#"))
        .only_if(|w, _| w.has_private_variable()),
    flat("cell in an invariant", Core, 3, |w, _| compared(w, Writer::any_cell_of, ""))
        .only_if(|w, _| w.has_shared_variable()),
];

const LABEL: &str = "mark";
const LABEL_COUNT: usize = 2;

/// Adds labels to the sections, and declares one or two invariants. Some are drawn from `known`, which lists invariants
/// that held before the lock was edited.
pub fn declare(w: &mut Writer, known: &[&str], mut sections: [&mut Lines; 2]) {
    for label in 0..LABEL_COUNT {
        let lines = &mut sections[w.choices.below(2)];
        let line = w.choices.below(lines.len());
        lines.insert(line, format!("{LABEL}{label}:"));
    }
    for _ in 0..w.choices.between(1, 2) {
        let is_known = !known.is_empty() && w.choices.chance(65);
        let invariant = if is_known { w.choices.pick(known).into() } else { w.apply(INVARIANTS, Boolean) };
        w.declarations.push(format!("invariant {invariant}"));
    }
}

fn about(w: &mut Writer, process: &str) -> String {
    w.apply(OBSERVATIONS, Boolean).replace('#', process)
}

fn compared(w: &mut Writer, pick: fn(&mut Writer, &str) -> (String, Type), suffix: &str) -> String {
    let (place, of_type) = pick(w, "#");
    let value = if of_type == Integer && w.choices.chance(25) { "#".into() } else { w.constant(of_type) };
    format!("({place}{suffix} {} {value})", w.choices.pick(&["==", "!="]))
}
