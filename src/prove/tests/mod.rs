//! Tests of `prove`, and the helpers that they share.

mod bounds;
mod certificates;
mod every_n;
mod late_flaws;
mod late_waits;
mod misleading_locks;
mod mutants;
mod progress_conditions;
mod progress_soundness;
mod proved_by_views;
mod random_programs;
mod soundness;
mod stall_soundness;
mod view_mutants;
mod view_soundness;

use super::{AllowedSizes, Attempt, prove};
use crate::input::{InputError, TextFile};
use crate::lang::{Definition, Settings};
use crate::machine::CostRules;
use crate::testing::machine;

fn try_to_prove(source: &str, rules: &[CostRules]) -> Result<Vec<Attempt>, InputError> {
    let definition = Definition::from_file(TextFile::in_memory("test.lock", source)?)?;
    let settings = Settings::new();
    prove(&definition, &settings, &AllowedSizes::of(&definition, &settings)?, rules)
}

/// Returns the bound on a built-in machine as text, or else the reason why there is none.
fn answer(source: &str, machine_name: &str) -> String {
    let attempts = try_to_prove(source, &[machine(machine_name).rules()]).unwrap_or_else(|error| panic!("{error}"));
    match &attempts[0] {
        Attempt::Proved(argument) => argument.bound.to_string(),
        Attempt::Obstructed(loops) => format!("line {}: {}", loops[0].line.number, loops[0].reason),
        Attempt::GivenUp => "given up".to_owned(),
    }
}

/// Builds the source of a lock, with its declarations on line 2, its entry on line 3, and its exit on line 4.
fn lock(declarations: &str, entry: &str, exit: &str) -> String {
    format!("lock test; claims deadlock_freedom\n{declarations}\nentry {{ {entry} }}\nexit {{ {exit} }}\n")
}

/// Builds a lock in which a process may skip `wait`. Otherwise no process would reach the exit, whose writes end the
/// waits.
fn lock_that_waits(declarations: &str, wait: &str, exit: &str) -> String {
    lock(declarations, &format!("either {{ {wait} }} or {{ }}"), exit)
}
