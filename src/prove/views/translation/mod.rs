//! Translates a lock's symbolic code into a [`Model`].
//!
//! Every pass keeps the behaviour of the lock, or adds behaviours to it, or refuses the lock.
//!
//! 1. [`instructions`] turns each instruction into operations. [`accesses`] and [`costs`] do so for the steps, and
//!    [`invariants`] for what only invariants have.
//! 2. [`variables`] gives each use of a register a variable of its own, and finds the values that are fixed.
//! 3. [`splitting`] replaces pairs, and names that come in twos, by two values each.
//! 4. [`arrays`] replaces small dimensions by separate fields, and some arrays by private variables.
//! 5. [`sorts`] decides how much a view keeps of each value, and [`names`] rewrites the operations to suit.
//! 6. [`counting`] adds the one fact about counters that no view can hold.

mod accesses;
mod arrays;
mod atomic_queue;
mod costs;
mod counting;
mod instructions;
mod invariants;
mod names;
mod sorts;
mod splitting;
mod variables;

use super::cases::holds_everywhere;
use super::model::{Domain, Expression, Model, Obligation, Op, Operand, Unmodelled, remove_dead_code};
use crate::lang::symbolic::SymbolicCode;
use crate::machine::CostRules;
use crate::program::Setup;

/// The most instructions of a lock that is translated.
const MOST_INSTRUCTIONS: usize = 3000;

/// Builds the model of a lock. With `rules`, it also counts the RMRs of one passage, which may be any passage.
pub fn translate(setup: &Setup, code: &SymbolicCode, rules: Option<CostRules>) -> Result<Model, Unmodelled> {
    if code.passage.instructions.len() > MOST_INSTRUCTIONS {
        return Err(Unmodelled::new(format!("a lock of more than {MOST_INSTRUCTIONS} instructions"), None));
    }
    let mut model = instructions::translate(setup, code, rules)?;
    variables::separate_uses(&mut model);
    variables::propagate_fixed_values(&mut model);
    splitting::split_pairs(&mut model)?;
    splitting::split_twins(&mut model)?;
    variables::propagate_copies(&mut model);
    remove_dead_code(&mut model);
    arrays::expand_constant_dimensions(&mut model)?;
    if let Some(step) = arrays::step_of_a_loop_over_processes(&model) {
        if rules.is_some() {
            return Err(Unmodelled::new("the cost of a loop over the processes", Some(step)));
        }
        arrays::make_owned_arrays_private(&mut model);
    }
    check_obligations(&model)?;
    let unreduced = sorts::infer(&mut model)?;
    let counters = counting::counters_drawn_once(&model, &code.passage);
    names::specialise(&mut model, &unreduced)?;
    counting::add_ghosts(&mut model, &counters)?;
    remove_dead_code(&mut model);
    check_peeks(&model)?;
    Ok(model)
}

/// Records that each fixed operand of the code must have a value, even if its operation turns out to be dead.
fn oblige_fixed_operands(model: &mut Model) {
    for instruction in &model.instructions {
        for operand in instruction.op.operands() {
            if let Operand::Fixed(expression) = operand {
                let described = Unmodelled::new("this value, or this computation on N or p", Some(instruction.source));
                model.obligations.push(Obligation { expression, arguments: vec![Domain::PROCESSES], described });
            }
        }
    }
}

fn check_obligations(model: &Model) -> Result<(), Unmodelled> {
    for Obligation { expression, arguments, described } in &model.obligations {
        let has_a_value = |part: &Expression| holds_everywhere(part, arguments, &model.requirements, &|_| true);
        if !if expression.is_pair() { expression.halves().iter().all(has_a_value) } else { has_a_value(expression) } {
            return Err(described.clone());
        }
    }
    Ok(())
}

/// Refuses a move that looks at another process's variable and also writes to memory. Its effect on a view could depend
/// on two processes outside the view.
fn check_peeks(model: &Model) -> Result<(), Unmodelled> {
    let peeks = model.ops().enumerate().filter(|(_, op)| matches!(op, Op::Peek { .. }));
    let after = model.reachable(peeks.map(|(position, _)| position).collect(), &|op| matches!(op, Op::Pause(_)));
    match model.instructions.iter().zip(after).find(|(it, is_after)| *is_after && matches!(it.op, Op::Store { .. })) {
        Some((store, _)) => Err(Unmodelled::new("this write within a loop over the processes", Some(store.source))),
        None => Ok(()),
    }
}
