//! Translates a lock's symbolic code into a [`Model`].
//!
//! Every pass keeps the behaviour of the lock, or adds behaviours to it, or refuses the lock.
//!
//! 1. [`instructions`] turns each instruction into operations. [`accesses`] does so for the steps, with the ghosts
//!    of [`costs`], [`stalls`] or [`linearization`], and [`invariants`] for what only invariants have.
//! 2. [`variables`] gives each use of a register a variable of its own, and finds the values that are fixed.
//! 3. [`splitting`] replaces pairs, and names that come in twos, by two values each.
//! 4. [`arrays`] replaces small dimensions by separate fields, and some arrays by private variables.
//! 5. [`sorts`] decides how much a view keeps of each value, and [`names`] rewrites the operations to suit.
//! 6. [`counting`] adds the one fact about counters that no view can hold.
//! 7. [`order`] and [`credit`] add the ghosts for fairness, progress and linear bounds.

mod accesses;
mod arrays;
mod atomic_queue;
mod costs;
mod counting;
mod credit;
mod instructions;
mod invariants;
mod linearization;
mod names;
mod order;
mod sorts;
mod splitting;
mod stalls;
mod variables;

pub use linearization::LinearizationPoints;
pub use order::Draw;
pub use stalls::WideFields;

use super::cases::holds_everywhere;
use super::lemma::Lemma;
use super::model::{Domain, Expression, Model, Obligation, Op, Operand, Unmodelled, remove_dead_code};
use crate::lang::code::Pc;
use crate::lang::symbolic::SymbolicCode;
use crate::program::Setup;

/// The most instructions of a lock that is translated.
const MOST_INSTRUCTIONS: usize = 3000;

/// Builds the model of a lock, with the ghosts that `lemma` needs.
pub fn translate(setup: &Setup, code: &SymbolicCode, lemma: Lemma) -> Result<Model, Unmodelled> {
    if code.passage.instructions.len() > MOST_INSTRUCTIONS {
        return Err(Unmodelled::new(format!("a lock of more than {MOST_INSTRUCTIONS} instructions"), None));
    }
    let mut model = instructions::translate(setup, code, lemma)?;
    variables::separate_uses(&mut model);
    variables::propagate_fixed_values(&mut model);
    splitting::split_pairs(&mut model)?;
    splitting::split_twins(&mut model)?;
    variables::propagate_copies(&mut model);
    remove_dead_code(&mut model);
    arrays::expand_constant_dimensions(&mut model)?;
    if let Some(step) = arrays::step_of_a_loop_over_processes(&model) {
        arrays::make_owned_arrays_private(&mut model);
        check_loop_over_processes(&model, lemma, step)?;
    }
    check_obligations(&model)?;
    let unreduced = sorts::infer(&mut model)?;
    let counters = counting::counters_drawn_once(&model, &code.passage);
    names::specialise(&mut model, &unreduced)?;
    counting::add_ghosts(&mut model, &counters);
    match lemma {
        Lemma::Progress(draw) => order::add_progress_ghosts(&mut model, draw),
        Lemma::Cost { credit: Some(credit), .. } => credit::add_credit(&mut model, credit),
        _ => {}
    }
    remove_dead_code(&mut model);
    check_peeks(&model)?;
    Ok(model)
}

/// Refuses the lemmas that are out of reach for a lock that loops over the processes, with `step` stepping the index.
fn check_loop_over_processes(model: &Model, lemma: Lemma, step: Pc) -> Result<(), Unmodelled> {
    // The conditions for progress need every change that another process can see to be a write to memory.
    let peeks = model.ops().any(|op| matches!(op, Op::Peek { .. }));
    let construct = match lemma {
        Lemma::Cost { .. } | Lemma::Stalls { .. } => "the cost of a loop over the processes",
        Lemma::Progress(_) | Lemma::Linearization(_) if peeks => {
            "the order of processes that loop over each other's cells"
        }
        _ => return Ok(()),
    };
    Err(Unmodelled::new(construct, Some(step)))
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
