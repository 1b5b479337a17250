//! Finds the read-modify-write primitives that a lock uses, and judges the claim that it uses exactly some list of
//! them.

use super::judgement::{Judgement, Verdict};
use crate::input::Named;
use crate::lang::Primitive;
use crate::program::Program;
use crate::results::ConfiguredLock;
use crate::vocabulary::distinct;
use indexmap::IndexMap;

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

/// The primitives that a lock uses at each size at which it was compiled.
pub struct UsedPrimitives {
    by_size: IndexMap<u32, Vec<String>>,
    /// The primitives in the code that is compiled with N left open. They include those of every size.
    in_symbolic_code: Vec<Primitive>,
}

impl UsedPrimitives {
    pub fn of(lock: &ConfiguredLock, sizes: impl Iterator<Item = u32>) -> UsedPrimitives {
        let mut by_size = IndexMap::new();
        for n in distinct(sizes.chain(FURTHER_SIZES)) {
            if let Ok(program) = lock.setup.compile(n) {
                by_size.insert(n, primitives_of(&program));
            }
        }
        let code = lock.setup.definition.compile_symbolic(&lock.setup.settings);
        UsedPrimitives { by_size, in_symbolic_code: code.iter().flat_map(|code| code.passage.primitives()).collect() }
    }

    pub fn at_any_size(&self) -> Vec<String> {
        distinct(self.by_size.values().flatten().cloned())
    }

    pub fn judge(&self, expected: &[String]) -> Judgement {
        let expected = distinct(expected.iter().map(|name| instruction_for(name).to_owned()));
        for (n, names) in &self.by_size {
            if names.iter().any(|name| !expected.contains(name)) {
                let evidence = format!("at N = {n} the program uses {}", list_primitives(names));
                return Judgement::exact(Verdict::Missed, evidence);
            }
        }
        // The lock uses no unexpected primitive at these sizes. It remains to check that it uses every expected one.
        let used = self.at_any_size();
        let largest = self.by_size.keys().max().unwrap_or(&0);
        let used_names = list_primitives(&used);
        let unseen = self.in_symbolic_code.iter().map(|it| it.name()).find(|name| !used.iter().any(|it| it == name));
        let uses_all = used.len() == expected.len();
        let Some(name) = unseen else {
            return Judgement::exact(
                Verdict::met_if(uses_all),
                format!("up to N = {largest} the program uses {used_names}"),
            );
        };
        let sizes = self.by_size.len();
        let seen = format!("observed at {sizes} sizes up to N = {largest}: the program uses {used_names}");
        let verdict = if uses_all { Verdict::NotRefuted } else { Verdict::Undecided };
        Judgement::observed(verdict, format!("{seen}; at some other N it may use {name}"))
    }
}

/// Returns the name under which a primitive is counted. For example, `compare_exchange` counts as `compare_and_swap`.
fn instruction_for(name: &str) -> &str {
    let primitive = Primitive::ALL.iter().find(|primitive| primitive.name() == name);
    primitive.map_or(name, |primitive| primitive.instruction().name())
}
