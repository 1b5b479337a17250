//! Litmus tests: what a few reads and writes can and cannot see under each memory model.

use crate::spec::{Consistency, MemoryModel, Property};
use crate::testing::compile;
use crate::verify::{Passages, Query, Topic, Unwatched, verify};

/// Each test has a name, the operations of each process, and the memory models under which that outcome can happen.
/// `Wx1` writes 1 to x, `Rx0` reads 0 from x, `Sx1` swaps 1 into x, and `F` is a fence. Cells start at 0.
const TESTS: &[(&str, &str, &[MemoryModel])] = {
    use MemoryModel::{Pso, Sc, Tso};
    &[
        ("any interleaving", "Wx1 Ry1 / Wy1 Rx1", &[Sc, Tso, Pso]),
        ("SB", "Wx1 Ry0 / Wy1 Rx0", &[Tso, Pso]),
        ("SB, one fence", "Wx1 F Ry0 / Wy1 Rx0", &[Tso, Pso]),
        ("SB, two fences", "Wx1 F Ry0 / Wy1 F Rx0", &[]),
        ("SB, own reads", "Wx1 Rx1 Ry0 / Wy1 Ry1 Rx0", &[Tso, Pso]),
        ("MP", "Wx1 Wy1 / Ry1 Rx0", &[Pso]),
        ("MP, fenced", "Wx1 F Wy1 / Ry1 Rx0", &[]),
        ("MP with a swap", "Wx1 Sy1 / Ry1 Rx0", &[Pso]),
        ("one cell in order", "Wx1 Wx2 / Rx2 Rx1", &[]),
        ("a swap after a write to its cell", "Wx1 Sx2 / Rx2 Rx1", &[]),
        ("the newest own write", "Wx1 Wx2 Rx1", &[]),
        ("LB", "Rx1 Wy1 / Ry1 Wx1", &[]),
        ("WRC", "Wx1 / Rx1 Wy1 / Ry1 Rx0", &[]),
        ("IRIW", "Wx1 / Wy1 / Rx1 Ry0 / Ry1 Rx0", &[]),
        ("SB with swaps", "Sx1 Ry0 / Sy1 Rx0", &[]),
    ]
};

fn statement(operation: &str) -> String {
    match operation.chars().collect::<Vec<_>>()[..] {
        ['F'] => "fence".to_owned(),
        ['W', cell, value] => format!("{cell} := {value}"),
        ['S', cell, value] => format!("swap({cell}, {value})"),
        ['R', cell, value] => format!("if {cell} != {value} {{ return }}"),
        _ => panic!("{operation} is no operation"),
    }
}

/// Runs the test as a lock with one passage each, whose invariant is broken if every read returns what the test says.
fn can_happen(test: &str, model: MemoryModel) -> bool {
    let code_of = |(p, operations): (usize, &str)| {
        let statements: Vec<_> = operations.split_whitespace().map(statement).collect();
        format!("if p == {p} {{ {} }}\n", statements.join("; "))
    };
    let source = format!(
        "lock litmus\nclaims deadlock_freedom\nshared x := 0; shared y := 0; private matched := false
        invariant exists q in 0..N-1: not matched@q\nentry {{\n{}matched := true }}\nexit {{ }}",
        test.split('/').enumerate().map(code_of).collect::<String>()
    );
    let program = compile(&source, test.split('/').count() as u32).under(Consistency::with_usual_buffer(model));
    let query = Query::new(Vec::new(), &[Topic::Property(Property::Invariant)]);
    let result =
        verify(&program, &Query { passages: Passages::AtMost(1), max_memory: Some(1 << 30), ..query }, &Unwatched);
    assert!(result.is_all_decided());
    result.verdict(Property::Invariant).evidence().is_some()
}

#[test]
fn each_outcome_can_happen_under_the_models_that_allow_it_and_no_other() {
    for &(name, test, allowing) in TESTS {
        for model in [MemoryModel::Sc, MemoryModel::Tso, MemoryModel::Pso] {
            assert_eq!(can_happen(test, model), allowing.contains(&model), "{name} under {model:?}");
        }
    }
}
