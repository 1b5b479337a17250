//! Finds the read-modify-write primitives that a lock uses, and judges the claim that it uses exactly some list of
//! them.

use super::judgement::{Judgement, Verdict};
use crate::input::Named;
use crate::lang::Primitive;
use crate::program::Program;
use crate::results::{ConfiguredLock, Row};
use crate::vocabulary::distinct;

/// A branch on N can hide a primitive, so the lock is compiled at these sizes besides those of its rows.
const FURTHER_SIZES: [u32; 12] = [2, 3, 4, 5, 6, 7, 8, 16, 32, 64, 256, 1024];
const ATOMIC_QUEUE: &str = "an atomic MutexQueue";

/// Returns the names of the primitives that `program` uses, in the language's order.
pub fn primitives_of(program: &Program) -> Vec<String> {
    let mut names: Vec<_> = program.primitives().iter().map(|primitive| primitive.name().to_owned()).collect();
    if program.has_atomic_queue() {
        names.push(ATOMIC_QUEUE.to_owned());
    }
    names
}

pub fn list_primitives(names: &[String]) -> String {
    if names.is_empty() { "only reads and writes".to_owned() } else { names.join(", ") }
}

/// Judges the claim that `lock` uses exactly the primitives `expected`. Also returns those that it uses at any size.
pub fn judge_primitives(expected: &[String], lock: &ConfiguredLock, rows: &[Row]) -> (Judgement, Vec<String>) {
    let row_sizes = rows.iter().filter(|row| row.run.lock == lock.label).map(|row| row.run.n);
    let used_at = |n| Some((n, primitives_of(&lock.setup.compile(n).ok()?)));
    let by_size: Vec<_> = distinct(row_sizes.chain(FURTHER_SIZES)).into_iter().filter_map(used_at).collect();
    let used = distinct(by_size.iter().flat_map(|(_, names)| names).cloned());

    let expected = distinct(expected.iter().map(|name| instruction_for(name).to_owned()));
    if let Some((n, names)) = by_size.iter().find(|(_, names)| names.iter().any(|name| !expected.contains(name))) {
        let evidence = format!("at N = {n} the program uses {}", list_primitives(names));
        return (Judgement::exact(Verdict::Missed, evidence), used);
    }

    // The lock uses no unexpected primitive at these sizes. It remains to check that it uses every expected one.
    let uses_all = used.len() == expected.len();
    let largest = by_size.iter().map(|&(n, _)| n).max().unwrap_or(0);
    let uses = format!("the program uses {}", list_primitives(&used));
    let Some(name) = unseen_primitive(lock, &used) else {
        return (Judgement::exact(Verdict::met_if(uses_all), format!("up to N = {largest} {uses}")), used);
    };
    let seen = format!("observed at {} sizes up to N = {largest}: {uses}", by_size.len());
    let verdict = if uses_all { Verdict::NotRefuted } else { Verdict::Undecided };
    (Judgement::observed(verdict, format!("{seen}; at some other N it may use {name}")), used)
}

/// Names a primitive besides `used` in the code that is compiled with N left open, which has those of every size.
fn unseen_primitive(lock: &ConfiguredLock, used: &[String]) -> Option<&'static str> {
    let code = lock.setup.definition.compile_symbolic(&lock.setup.settings).ok()?;
    code.passage.primitives().into_iter().map(Primitive::name).find(|name| !used.iter().any(|it| it == name))
}

/// Returns the name under which a primitive is counted. For example, `compare_exchange` counts as `compare_and_swap`.
fn instruction_for(name: &str) -> &str {
    name.parse().map_or(name, |primitive: Primitive| primitive.instruction().name())
}
